//! Tracers: concentrations c that the gas carries. Each is stored as ρc, and its flux is the mass flux times c upwind.

use super::lanes::Lanes;
use super::state::{State, VELOCITY};

/// The least and the most that a tracer starts with, or can be given.
pub type Range<V> = [V; 2];

/// How far what stays in a cell may be made to move, against how far what leaves it does.
///
/// A share φ of the cell's mass leaves in a step. If that is richer than the cell by δ, the rest is poorer by δ·φ/(1 − φ).
/// This is (1 − φ)/φ for a generous φ: halfway from the Courant number of the flow to 1. `ratios` are dt/h.
#[inline(always)]
pub fn leeway<V: Lanes>(w: &State<V>, ratios: &[V; 3]) -> V {
    let one = ratios[0].splat(1.0);
    let courant = ratios[0] * w[VELOCITY].abs() + ratios[1] * w[VELOCITY + 1].abs() + ratios[2] * w[VELOCITY + 2].abs();
    ((one - courant) / (one + courant)).max(one.splat(0.0))
}

/// The least and the most that a face's value may differ from its cell's, `mean`, if all is to stay in range.
#[inline(always)]
pub fn room_at_faces<V: Lanes>(mean: V, [least, most]: Range<V>, leeway: V) -> [V; 2] {
    let down = (least - mean).min(mean.splat(0.0));
    let up = (most - mean).max(mean.splat(0.0));
    [down.max(-(up * leeway)), up.min(-(down * leeway))]
}

#[inline(always)]
pub fn upwind_flux<V: Lanes>(mass_flux: V, left: V, right: V) -> V {
    mass_flux * V::select(mass_flux.below(left.splat(0.0)), right, left)
}

/// Turns children's predicted concentrations into ones that hold their parent's amount, and keep in range.
pub fn balance<V: Lanes>(parent: V, children: &mut [V], densities: &[V], range: Range<V>) {
    let zero = parent.splat(0.0);
    let mass = densities.iter().fold(zero, |sum, &rho| sum + rho);
    let excess = children.iter().zip(densities).fold(zero, |sum, (&c, &rho)| sum + rho * (c - parent)) / mass;
    let [down, up] = room_at_faces(parent, range, parent.splat(1e30));
    let mut factor = parent.splat(1.0);
    for child in &mut *children {
        *child = (*child - parent) - excess;
        let room = V::select(child.below(zero), -down, up);
        factor = V::select(room.below(child.abs() * factor), room / child.abs(), factor);
    }
    children.iter_mut().for_each(|child| *child = parent + factor * *child);
}

/// A concentration at a cell's lower and upper face. `drift` is its change over half a step, or 0.
#[inline(always)]
pub fn at_faces<V: Lanes>(mean: V, drift: V, half_slope: V, [down, up]: [V; 2]) -> [V; 2] {
    [mean + (drift - half_slope).max(down).min(up), mean + (drift + half_slope).max(down).min(up)]
}
