//! The Hall term: the electric field gains d·J×B/ρ, where d is the ion inertial length at ρ = 1.
//!
//! It makes whistlers, whose frequency is a·k², with a = d·|B|/ρ. Nothing in the ideal fluxes is fast enough to damp the
//! shortest, so B diffuses by its fourth derivative, in proportion to a. That error is of second order too.

use super::lanes::Lanes;
use super::state::{FIELD, RHO, State, dot};

/// The diffusivity of the shortest waves, over 4a. Twice as much widens a current sheet, and can stall its reconnection.
pub const DAMPING: f64 = 1.0 / 64.0;
/// The inverse of a stable step, in units of a/h² on the shortest side. With that damping, RK2 needs 4.2, and 4.6 in 3D.
pub const STIFFNESS: f64 = 5.5;

/// a, from a primitive state with its background.
#[inline(always)]
pub fn dispersion<V: Lanes>(w: &State<V>, hall: f64) -> V {
    dot(w, FIELD, FIELD).sqrt().times(hall) / w[RHO]
}

/// In any right-handed frame.
#[inline(always)]
pub fn electric_field<V: Lanes>([jx, jy, jz]: [V; 3], [bx, by, bz]: [V; 3], factor: V) -> [V; 3] {
    [factor * (jy * bz - jz * by), factor * (jz * bx - jx * bz), factor * (jx * by - jy * bx)]
}

/// The flux that damps a component of B, from its values in the two cells on each side of a face. `speed` is a/h.
#[inline(always)]
pub fn damping_flux<V: Lanes>([a, b, c, d]: [V; 4], speed: V) -> V {
    ((d - a) - (c - b).times(3.0)) * speed.times(DAMPING)
}
