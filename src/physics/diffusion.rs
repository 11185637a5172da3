//! Resistivity and viscosity, as fluxes through a face. With n the face's normal:
//!
//! ```text
//! B:  η (∇Bn − ∂B/∂n)        ρu:  −ρν (∇un + ∂u/∂n − ⅔ n ∇·u)        E:  B·(B's flux) + u·(ρu's flux)
//! ```

use super::block::Block;
use super::lanes::Lanes;
use super::state::{ENERGY, FIELD, MOMENTUM, RHO, State, VARIABLES, VELOCITY};

/// ρν at a face. With the arithmetic mean, a light cell beside a dense one would diffuse faster than the step allows.
#[inline(always)]
pub fn dynamic_viscosity<V: Lanes>(left: &State<V>, right: &State<V>, viscosity: V) -> V {
    (left[RHO].inverse() + right[RHO].inverse()).inverse() * viscosity.times(2.0)
}

/// J at the lower face of cell `above` across `axis`, in the face's frame.
#[inline(always)]
pub fn current_at_face<V: Lanes>(block: &Block<V>, inverse_size: &[V; 3], above: usize, axis: usize) -> [V; 3] {
    let below = block.below(above, axis);
    let [t, s] = [(axis + 1) % 3, (axis + 2) % 3];
    macro_rules! change {
        (of $component:expr, across) => {
            (block.cells[above][FIELD + $component] - block.cells[below][FIELD + $component]) * inverse_size[axis]
        };
        (of $component:expr, along $other:expr) => {
            (block.derivative(inverse_size, below, FIELD + $component, $other)
                + block.derivative(inverse_size, above, FIELD + $component, $other))
            .times(0.5)
        };
    }
    [
        change!(of s, along t) - change!(of t, along s),
        change!(of axis, along s) - change!(of s, across),
        change!(of t, across) - change!(of axis, along t),
    ]
}

/// Adds the fluxes of B and E that an electric field gives. All is in the face's frame, where the field's mean is `field`.
#[inline(always)]
pub fn add_electric_field<V: Lanes>(flux: &mut State<V>, electric: [V; 3], field: [V; 3]) {
    flux[FIELD + 1] = flux[FIELD + 1] - electric[2];
    flux[FIELD + 2] = flux[FIELD + 2] + electric[1];
    flux[ENERGY] = flux[ENERGY] + (electric[1] * field[2] - electric[2] * field[1]);
}

/// The diffusive flux, in the face's frame, through the lower face of cell `above` across `axis`.
#[inline(always)]
pub fn diffusive_flux<V: Lanes>(
    block: &Block<V>,
    inverse_size: &[V; 3],
    above: usize,
    axis: usize,
    resistivity: V,
    dynamic_viscosity: V,
) -> State<V> {
    let below = block.below(above, axis);
    let (left, right) = (&block.cells[below], &block.cells[above]);
    macro_rules! at_face {
        (mean $v:expr) => {
            (left[$v] + right[$v]).times(0.5)
        };
        (normal $v:expr) => {
            (right[$v] - left[$v]) * inverse_size[axis]
        };
        (along $t:expr, $v:expr) => {
            (block.derivative(inverse_size, below, $v, $t) + block.derivative(inverse_size, above, $v, $t)).times(0.5)
        };
    }
    let mut flux = [resistivity.splat(0.0); VARIABLES];
    let mut transverse_divergence = resistivity.splat(0.0);
    for k in 1..3 {
        let t = (axis + k) % 3;
        flux[FIELD + k] = resistivity * (at_face!(along t, FIELD + axis) - at_face!(normal FIELD + t));
        flux[MOMENTUM + k] = -dynamic_viscosity * (at_face!(along t, VELOCITY + axis) + at_face!(normal VELOCITY + t));
        flux[ENERGY] = flux[ENERGY]
            + (flux[FIELD + k] * at_face!(mean FIELD + t) + flux[MOMENTUM + k] * at_face!(mean VELOCITY + t));
        transverse_divergence = transverse_divergence + at_face!(along t, VELOCITY + t);
    }
    flux[MOMENTUM] =
        dynamic_viscosity * (transverse_divergence - at_face!(normal VELOCITY + axis).times(2.0)).times(2.0 / 3.0);
    flux[ENERGY] = flux[ENERGY] + flux[MOMENTUM] * at_face!(mean VELOCITY + axis);
    flux
}
