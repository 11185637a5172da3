//! Details, the differences between cells and their prediction, and the size at which they count.
//!
//! Gomes et al. call a cell significant where a detail, over its variable's largest value, exceeds a threshold.

use super::background::{Gas, POTENTIAL};
use super::lanes::{Lanes, Real};
use super::state::{ENERGY, FIELD, MOMENTUM, PRESSURE, RHO, State, VELOCITY, dot, each_variable, total_pressure};

/// A detail under this many roundings of its variable's natural size counts as none.
pub const ROUNDINGS: f64 = 8.0;

/// The largest ratio of a detail to its limit that is reported; it fits in f16.
pub const LARGEST_RATIO: f64 = 60000.0;

/// By group: ρ; E; momentum along the mesh's axes; the rest of it; B along the axes; the rest of it.
pub type Groups<V> = [V; 6];

/// The inverse of the size at which each group's detail is significant.
///
/// `largest` is the largest magnitude of each conserved variable on any leaf. As shares of a group's natural
/// size, its scale is at most `most_scale` and its limit at least `least_detail`.
pub fn inverse_limits<R: Real>(
    largest: &State<R>,
    dims: usize,
    threshold: R,
    most_scale: R,
    least_detail: R,
) -> Groups<R> {
    let most = |from: usize, to: usize| largest[from..to].iter().fold(R::of(0.0), |most, &value| most.max(value));
    let rho = largest[RHO];
    let energy = largest[ENERGY];
    // Noise must not refine the mesh, so a group that is next to nothing borrows a scale.
    let momentum = (rho * energy).sqrt();
    let field = most(FIELD, FIELD + 3).max(energy.sqrt().times(1e-6));
    let least_field = field.times(0.01).max(energy.sqrt().times(1e-6));
    let limit =
        |scale: R, natural: R| (threshold * scale.min(most_scale * natural)).max(least_detail * natural).inverse();
    [
        limit(rho, rho),
        limit(energy, energy),
        limit(most(MOMENTUM, MOMENTUM + dims).max(momentum.times(0.01)), momentum),
        limit(most(MOMENTUM + dims, MOMENTUM + 3).max(momentum.times(0.01)), momentum),
        limit(most(FIELD, FIELD + dims).max(least_field), field),
        limit(most(FIELD + dims, FIELD + 3).max(least_field), field),
    ]
}

/// The square of the largest ratio of a group's detail to its limit.
#[inline(always)]
pub fn ratio_squared<V: Lanes>(actual: &State<V>, predicted: &State<V>, inverse_limits: &Groups<V>, dims: usize) -> V {
    let mut groups = [actual[RHO].splat(0.0); 6];
    macro_rules! add {
        ($group:expr, $v:expr) => {{
            let ratio = (actual[$v] - predicted[$v]) * inverse_limits[$group];
            groups[$group] = groups[$group] + ratio * ratio;
        }};
    }
    add!(0, RHO);
    add!(1, ENERGY);
    for axis in 0..3 {
        if axis < dims {
            add!(2, MOMENTUM + axis);
            add!(4, FIELD + axis);
        } else {
            add!(3, MOMENTUM + axis);
            add!(5, FIELD + axis);
        }
    }
    groups[0].max(groups[1]).max(groups[2].max(groups[3])).max(groups[4].max(groups[5]))
}

/// The same for `mesh.scale = "local"`: each primitive variable is judged against the cell's own state, `w`.
///
/// `detail` is that of the stored variables, which are `stored`. The pressure's includes the heat
/// that averaging would make of the rest. `limits` are the threshold, and the least detail that is not round-off.
#[inline(always)]
pub fn local_ratio_squared<V: Lanes>(
    detail: &State<V>,
    w: &State<V>,
    [stored, background]: [&State<V>; 2],
    gas: &Gas<V>,
    [threshold, least]: [V; 2],
) -> V {
    let mut change = *detail;
    let mut work = detail[RHO] * (background[POTENTIAL] - dot(w, VELOCITY, VELOCITY).times(0.5));
    for axis in 0..3 {
        change[VELOCITY + axis] = (detail[MOMENTUM + axis] - w[VELOCITY + axis] * detail[RHO]) / w[RHO];
        work = work + w[VELOCITY + axis] * detail[MOMENTUM + axis] + stored[FIELD + axis] * detail[FIELD + axis];
    }
    let motion = w[RHO] * dot(&change, VELOCITY, VELOCITY);
    let field = dot(detail, FIELD, FIELD);
    let heat = (detail[ENERGY] - work).abs() + (motion + field).times(0.5);

    let limit = threshold.max(least);
    let stiffness = gas.gamma * w[PRESSURE] + dot(w, FIELD, FIELD);
    let of_density = detail[RHO] / (limit * w[RHO]);
    let of_pressure = (gas.gamma - limit.splat(1.0)) * heat / (limit * w[PRESSURE]).max(least * stored[ENERGY].abs());
    let of_others = (motion / stiffness).max(field / total_pressure(w)) / (limit * limit);
    (of_density * of_density).max(of_pressure * of_pressure).max(of_others)
}

/// What a relative variation in a cell counts for, in a background whose largest pressure is `largest`.
///
/// A wave that keeps its energy then varies by as much at the base of an atmosphere as at its top, and is resolved at both.
#[inline(always)]
pub fn weight_in_background<V: Lanes>(background: &State<V>, largest: f64) -> V {
    background[PRESSURE].times(largest.recip()).sqrt()
}

/// A stored state over the sizes that its background gives it, and weighed: so much does it vary, for `mesh.scale = "local"`.
pub fn against_background<R: Real>(stored: &State<R>, background: &State<R>, largest: f64) -> State<R> {
    let weight = weight_in_background(background, largest);
    let momentum = (background[RHO] * background[PRESSURE]).sqrt();
    let field = total_pressure(background).sqrt();
    let energy = stored[ENERGY] - stored[RHO] * background[POTENTIAL];
    each_variable!(v => weight * match v {
        RHO => stored[v] / background[RHO],
        ENERGY => energy / background[PRESSURE],
        MOMENTUM..FIELD => stored[v] / momentum,
        _ => stored[v] / field,
    })
}
