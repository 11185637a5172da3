//! The state at a point between the centres of cells.

use super::lanes::Real;
use super::state::{PSI, State, each_variable};

/// Where a probe's state tells that a leaf holds it. The concentrations follow that state.
pub const FOUND: usize = PSI;

/// Linear along each axis, and kept within the values that it is made of.
///
/// It reads only cells that share a face with the point's own, since those are there beside any leaf. Each of
/// `beside` is such a cell on the point's side, with the share of the way to its centre.
pub fn between_cells<R: Real>(own: &State<R>, beside: &[(State<R>, R)]) -> State<R> {
    each_variable!(v => {
        let linear = beside.iter().fold(own[v], |sum, (other, share)| sum + *share * (other[v] - own[v]));
        let least = beside.iter().fold(own[v], |least, (other, _)| least.min(other[v]));
        let most = beside.iter().fold(own[v], |most, (other, _)| most.max(other[v]));
        linear.max(least).min(most)
    })
}
