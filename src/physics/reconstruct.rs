//! Limited linear profiles within a cell.
//!
//! Van Leer, "Towards the ultimate conservative difference scheme", parts II and IV,
//! J. Comput. Phys. 14 (1974) and 23 (1977).

use super::lanes::Lanes;

/// The shape of the primitive variables within a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Profile {
    Constant,
    Mc,
    Minmod,
    VanLeer,
}

/// The change from a cell's centre to its upper face.
#[inline(always)]
pub fn half_slope<V: Lanes>(profile: Profile, below: V, centre: V, above: V) -> V {
    limit_differences(profile, centre - below, above - centre)
}

/// The same from the differences to the cell below and to the one above.
#[inline(always)]
pub fn limit_differences<V: Lanes>(profile: Profile, down: V, up: V) -> V {
    let zero = down.splat(0.0);
    // At an extremum both are zero; elsewhere one is the smaller difference.
    let (least, most) = (down.max(up).min(zero), down.min(up).max(zero));
    match profile {
        Profile::Constant => zero,
        Profile::Mc => (down + up).times(0.25).max(least).min(most),
        Profile::Minmod => (least + most).times(0.5),
        Profile::VanLeer => V::select(zero.below(down * up), down * up / (down + up), zero),
    }
}
