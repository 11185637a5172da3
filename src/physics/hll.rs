//! The HLL flux: one mean state between the two fast waves. It smears contacts and shear, which HLLD keeps.
//!
//! ```text
//! F = (S_R F_L − S_L F_R + S_L S_R (U_R − U_L)) / (S_R − S_L),   with S_L ≤ 0 ≤ S_R
//! ```

use super::background::{Gas, Ground};
use super::glm::Cleaning;
use super::hlld::{conserved_and_flux, fast_speeds, sides};
use super::lanes::Lanes;
use super::state::{FIELD, State, each_variable};

/// The flux between primitive states in the face's frame, the cleaning's part included.
#[inline(always)]
pub fn hll<V: Lanes>(
    left: &State<V>,
    right: &State<V>,
    ground: &impl Ground<V>,
    gas: &Gas<V>,
    cleaning: &Cleaning<V>,
) -> State<V> {
    let gamma = gas.gamma;
    let sides = sides(left, right, ground, gamma, cleaning);
    let speeds = fast_speeds(left, right, &sides);
    let (u_left, f_left) = conserved_and_flux(&with_normal_field(left, sides.pair.normal_field), ground, gas);
    let (u_right, f_right) = conserved_and_flux(&with_normal_field(right, sides.pair.normal_field), ground, gas);
    let s_left = speeds[0].min(gamma.splat(0.0));
    let s_right = speeds[1].max(gamma.splat(0.0));
    let weight = (s_right - s_left).inverse();
    let mut flux = each_variable!(v =>
        ((s_right * f_left[v] - s_left * f_right[v]) + (s_left * s_right) * (u_right[v] - u_left[v])) * weight
    );
    cleaning.add_flux(sides.pair, &mut flux);
    flux
}

#[inline(always)]
fn with_normal_field<V: Lanes>(w: &State<V>, normal_field: V) -> State<V> {
    each_variable!(v => if v == FIELD { normal_field } else { w[v] })
}
