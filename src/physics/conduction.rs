//! Thermal conduction. With T = p/ρ, and b the unit vector along B, the heat flux is
//!
//! ```text
//! q = −κ∇T − κ∥ b (b·∇T)
//! ```
//!
//! It can be far stiffer than the waves, so it takes half a step before them and half a step after, each in one
//! *super step*: the Runge-Kutta-Gegenbauer method of second order, whose reach grows with the square of its stages.
//! That damps the shortest scales more than Legendre's does, which lets a ring of hot gas cool its surroundings.

use super::lanes::{Lanes, Real};

/// More stages would reach further, but gather round-off and let features smaller than that reach ring.
pub const MOST_STAGES: u32 = 31;
/// The share by which conduction may grow stiffer within a step. Beyond it, it is cut to what the stages can carry.
pub const MARGIN: f64 = 1.25;
/// A step is no longer than 2/[`MARGIN`] explicit ones and this share of the run's age, in which a rough start has grown smooth.
pub const RAMP: f64 = 0.1;

/// The length of a super step of so many stages, in explicit steps.
pub fn reach<R: Real>(stages: u32) -> R {
    R::of(f64::from((stages + 4) * (stages - 1))) / R::of(6.0)
}

/// The stages that half a step needs. `rate` is the inverse of an explicit step.
pub fn stages_for<R: Real>(dt: R, rate: R) -> u32 {
    let needed = (dt * rate).times(0.5 * MARGIN);
    (2..MOST_STAGES).find(|&stages| reach::<R>(stages) >= needed).unwrap_or(MOST_STAGES)
}

/// A stage's gain of heat is the sum of these times: the last gain, the one before, the present inflow, and the first.
pub fn weights<R: Real>(stage: u32, stages: u32, span: R) -> [R; 4] {
    let whole = |n: u32| R::of(f64::from(n));
    let time = span / reach(stages);
    let scale = |j: u32| match j {
        0 | 1 => whole(1) / whole(1 + 2 * j),
        _ => whole(4 * (j - 1) * (j + 4)) / whole(3 * j * (j + 1) * (j + 2) * (j + 3)),
    };
    if stage == 1 {
        return [whole(0), whole(0), time, whole(0)];
    }
    let last = whole(2 * stage + 1) / whole(stage) * scale(stage) / scale(stage - 1);
    let before = -whole(stage + 1) / whole(stage) * scale(stage) / scale(stage - 2);
    let of_first = whole(stage * (stage + 1) / 2) * scale(stage - 1) - whole(1);
    [last, before, last * time, last * time * of_first]
}

/// The mean of two differences, but at most `most` times either, and 0 at an extremum.
#[inline(always)]
pub fn limited<V: Lanes>(a: V, b: V, most: f64) -> V {
    let zero = a.splat(0.0);
    (a + b).times(0.5).max(a.max(b).min(zero).times(most)).min(a.min(b).max(zero).times(most))
}

/// The change of T along a face, from three cells in a line on each side of it.
///
/// Were it not limited, heat would flow out of the coldest cell and into the hottest.
#[inline(always)]
pub fn along_face<V: Lanes>([a, b]: [[V; 3]; 2]) -> V {
    limited(limited(a[1] - a[0], a[2] - a[1], 2.0), limited(b[1] - b[0], b[2] - b[1], 2.0), 2.0)
}

/// What a child's temperature differs by from its parent's along one axis. All axes together keep it within the neighbours'.
#[inline(always)]
pub fn to_upper_child<V: Lanes>([below, own, above]: [V; 3], dims: usize) -> V {
    limited(own - below, above - own, 4.0 / dims.max(2) as f64).times(0.25)
}

/// The heat, over the heat capacity, that each child of a new tile must gain to keep within the temperatures `around` its parent.
///
/// Prediction overshoots at the foot of a front, and conduction would spread that. The gains add up to 0.
pub fn against_overshoot<R: Real, const CORNERS: usize>(
    temperatures: [R; CORNERS],
    densities: [R; CORNERS],
    around: impl Iterator<Item = R>,
) -> [R; CORNERS] {
    let zero = R::of(0.0);
    let heat = (0..CORNERS).fold(zero, |sum, child| sum + densities[child] * temperatures[child]);
    let mean = heat / densities.into_iter().fold(zero, |sum, rho| sum + rho);
    let [least, most] = around.fold([mean; 2], |[least, most], other| [least.min(other), most.max(other)]);
    let allowed =
        |own: R| if own < least || own > most { (own.max(least).min(most) - mean) / (own - mean) } else { R::of(1.0) };
    let factor = temperatures.into_iter().map(allowed).fold(R::of(1.0), |least, share| least.min(share));
    std::array::from_fn(|child| (factor - R::of(1.0)) * densities[child] * (temperatures[child] - mean))
}

/// The components of b, each times the first, from those of B. Without a field they are 0.
#[inline(always)]
pub fn guidance<V: Lanes>([n, t, s]: [V; 3]) -> [V; 3] {
    let factor = n / (n * n + (t * t + s * s)).max(n.splat(1e-36));
    [factor * n, factor * t, factor * s]
}
