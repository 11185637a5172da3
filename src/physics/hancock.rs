//! The predictor of the MUSCL-Hancock step: a cell's primitive state half a step on, from its own slopes.
//!
//! These are the equations of `glm.rs` and ideal MHD in primitive form, with J = ∇×B:
//!
//! ```text
//! ∂ρ/∂t = −u·∇ρ − ρ∇·u         ∂u/∂t = −u·∇u − (∇p − J×B)/ρ           ∂ψ/∂t = −c_h² ∇·B
//! ∂p/∂t = −u·∇p − γp∇·u        ∂B/∂t = −u·∇B + B·∇u − B∇·u − ∇ψ
//! ```

use super::lanes::Lanes;
use super::state::{FIELD, PRESSURE, PSI, RHO, State, VELOCITY, each_variable};

/// The terms of −∂w/∂t with a derivative along `axis`, for which `slope` stands.
#[inline(always)]
fn outflow_along<V: Lanes>(w: &State<V>, slope: &State<V>, axis: usize, gamma: V, cleaning_speed: V) -> State<V> {
    let u = w[VELOCITY + axis];
    let bn = w[FIELD + axis];
    let volume = w[RHO].inverse();
    let expansion = slope[VELOCITY + axis];
    let across = [(axis + 1) % 3, (axis + 2) % 3];
    let magnetic_pressure =
        w[FIELD + across[0]] * slope[FIELD + across[0]] + w[FIELD + across[1]] * slope[FIELD + across[1]];

    let mut terms = each_variable!(v => u * slope[v]);
    terms[RHO] = terms[RHO] + w[RHO] * expansion;
    terms[PRESSURE] = terms[PRESSURE] + gamma * w[PRESSURE] * expansion;
    terms[VELOCITY + axis] = terms[VELOCITY + axis] + (slope[PRESSURE] + magnetic_pressure) * volume;
    terms[FIELD + axis] = terms[FIELD + axis] + slope[PSI];
    for t in across {
        terms[VELOCITY + t] = terms[VELOCITY + t] - bn * volume * slope[FIELD + t];
        terms[FIELD + t] = terms[FIELD + t] + (w[FIELD + t] * expansion - bn * slope[VELOCITY + t]);
    }
    terms[PSI] = cleaning_speed * cleaning_speed * slope[FIELD + axis];
    terms
}

/// The state at a cell's centre half a step on. `start` is `w`, or its deviation from a background.
///
/// By axis, `half_slopes` are the changes from the centre to the upper face, and `ratios` are dt/h.
#[inline(always)]
pub fn half_step<V: Lanes, const DIMS: usize>(
    start: &State<V>,
    w: &State<V>,
    half_slopes: [&State<V>; DIMS],
    ratios: &[V; 3],
    gamma: V,
    cleaning_speed: V,
) -> State<V> {
    let along_x = outflow_along(w, half_slopes[0], 0, gamma, cleaning_speed);
    let mut loss = each_variable!(v => ratios[0] * along_x[v]);
    if DIMS > 1 {
        let along_y = outflow_along(w, half_slopes[1], 1, gamma, cleaning_speed);
        loss = each_variable!(v => loss[v] + ratios[1] * along_y[v]);
    }
    if DIMS > 2 {
        let along_z = outflow_along(w, half_slopes[2], 2, gamma, cleaning_speed);
        loss = each_variable!(v => loss[v] + ratios[2] * along_z[v]);
    }
    each_variable!(v => start[v] - loss[v])
}

/// Whether ρ and p are positive on all the faces of a cell. One where they are not keeps its mean on all of them.
#[inline(always)]
pub fn has_positive_faces<V: Lanes, const DIMS: usize>(centre: &State<V>, half_slopes: [&State<V>; DIMS]) -> V::Mask {
    let mut density = half_slopes[0][RHO].abs();
    let mut pressure = half_slopes[0][PRESSURE].abs();
    for slope in &half_slopes[1..] {
        density = density.max(slope[RHO].abs());
        pressure = pressure.max(slope[PRESSURE].abs());
    }
    density.below(centre[RHO]) & pressure.below(centre[PRESSURE])
}
