//! `scheme.adiabatic_below_beta`: at a low beta the pressure follows its own equation, which other codes call dual energy.
//!
//! ```text
//! ∂p/∂t = −∇·(p u) − (γ − 1) p ∇·u
//! ```
//!
//! The energy's pressure is a small difference there, and takes up the whole error of the field's energy. So a stage finds this
//! one too, from its own mass fluxes, and puts the difference into E. Nothing more is stored. Shocks keep to the energy, which alone
//! knows their heat.

use super::background::{Gas, total};
use super::lanes::Lanes;
use super::predict::LEAST_SHARE;
use super::state::{ENERGY, FIELD, MOMENTUM, PRESSURE, RHO, State, dot};

/// A cell counts as a shock from where its faces close in at this share of the sound speed, and fully from twice that.
pub const SHOCK_MACH: f64 = 0.1;
/// They must close in at this share of the change of B₁/√ρ across the cell, too. That share is near 1 in a fast shock across the
/// field, and far more in a slow one. The error of an uneven field alone squeezes cold gas faster than sound, but not that much.
pub const SHOCK_AGAINST_FIELD: f64 = 0.15;

/// 0 up to 1, and 1 from 2 on. A sharp switch would let round-off decide between two results.
#[inline(always)]
fn ramp<V: Lanes>(ratio: V) -> V {
    (ratio - ratio.splat(1.0)).max(ratio.splat(0.0)).min(ratio.splat(1.0))
}

/// How far a total primitive state follows its pressure: wholly under the beta `below`, and not at all from twice that on.
#[inline(always)]
pub fn share<V: Lanes>(w: &State<V>, below: f64) -> V {
    let limit = dot(w, FIELD, FIELD).times(0.5 * below);
    let is_low = w[PRESSURE].below(limit + limit);
    V::select(is_low, limit.splat(1.0) - ramp(w[PRESSURE] / limit), limit.splat(0.0))
}

/// The whole ρ and p that the cells below and above a face show to it, and the mean of their B₁.
#[derive(Clone, Copy)]
pub struct FaceGas<V> {
    pub densities: [V; 2],
    pub pressures: [V; 2],
    pub field: [V; 3],
}

impl<V: Lanes> FaceGas<V> {
    /// The velocity and the pressure of what a mass flux carries through.
    #[inline(always)]
    fn crossing(&self, mass_flux: V) -> [V; 2] {
        let from_above = mass_flux.below(mass_flux.splat(0.0));
        let density = V::select(from_above, self.densities[1], self.densities[0]);
        [mass_flux / density, V::select(from_above, self.pressures[1], self.pressures[0])]
    }

    #[inline(always)]
    fn coldest(&self) -> V {
        (self.pressures[0] / self.densities[0]).min(self.pressures[1] / self.densities[1])
    }
}

/// What the flow through a cell's faces does to its gas in a stage.
#[derive(Clone, Copy)]
pub struct Flow<V> {
    /// dt·∂p/∂t.
    pub gain: V,
    /// dt·∇·u.
    pub expansion: V,
    /// dt²·|∇B₁|².
    pub unevenness: V,
    /// The least temperature at any face.
    pub coldest: V,
}

impl<V: Lanes> Flow<V> {
    /// Through a cell's lower and upper face on one axis. `ratio` is dt/h.
    #[inline(always)]
    pub fn across([lower, upper]: [&FaceGas<V>; 2], mass_fluxes: [V; 2], ratio: V, gamma: V) -> Self {
        let [u_lower, p_lower] = lower.crossing(mass_fluxes[0]);
        let [u_upper, p_upper] = upper.crossing(mass_fluxes[1]);
        let expansion = ratio * (u_upper - u_lower);
        // Hancock's faces are half a step on, and so this is too.
        let own = (lower.pressures[1] + upper.pressures[0]).times(0.5);
        let mut squares = ratio.splat(0.0);
        for component in 0..3 {
            let change = upper.field[component] - lower.field[component];
            squares = squares + change * change;
        }
        Self {
            gain: ratio * (u_lower * p_lower - u_upper * p_upper) - (gamma - ratio.splat(1.0)) * own * expansion,
            expansion,
            unevenness: ratio * ratio * squares,
            coldest: lower.coldest().min(upper.coldest()),
        }
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            gain: self.gain + other.gain,
            expansion: self.expansion + other.expansion,
            unevenness: self.unevenness + other.unevenness,
            coldest: self.coldest.min(other.coldest),
        }
    }

    /// How far it is that of a shock, in a cell whose total primitive state is `w`. `ratio` is dt over the cell's longest side.
    #[inline(always)]
    pub fn as_shock(&self, w: &State<V>, ratio: V, gamma: V) -> V {
        let sound_speed = (gamma * w[PRESSURE] / w[RHO]).sqrt();
        let by_field = (self.unevenness / w[RHO]).sqrt().times(SHOCK_AGAINST_FIELD);
        ramp(-self.expansion / (ratio * sound_speed).times(SHOCK_MACH).max(by_field))
    }
}

/// What a cell's pressure should be, from the two that the stage has found. All are deviations.
///
/// `cold` is the pressure at the least temperature around: no shock leaves its gas colder than that. Resistivity and viscosity
/// heat through the energy alone, so where they act, `may_heat`, it may always give more.
#[inline(always)]
pub fn pressure<V: Lanes>([by_energy, adiabatic, cold]: [V; 3], as_shock: V, may_heat: bool) -> V {
    let blend = adiabatic + as_shock * (by_energy - adiabatic);
    let bounded = blend.max(adiabatic.min(cold));
    if may_heat { bounded.max(by_energy) } else { bounded }
}

/// The kinetic and magnetic part of a stored energy, at the whole density `rho`.
#[inline(always)]
pub fn motion<V: Lanes>(u: &State<V>, rho: V) -> V {
    (dot(u, MOMENTUM, MOMENTUM) / rho + dot(u, FIELD, FIELD)).times(0.5)
}

/// The share of a stored state over its background.
#[inline(always)]
pub fn share_of_stored<V: Lanes>(gas: &Gas<V>, [u, background]: [&State<V>; 2], below: f64) -> V {
    share(&total(&gas.deviation(u, background), background), below)
}

/// Gives a projected cell its children's mean heat, without the energy of their differences. `motions` is the mean of theirs.
#[inline(always)]
pub fn keep_heat_in_parent<V: Lanes>(gas: &Gas<V>, parent: &mut State<V>, ground: &State<V>, motions: V, below: f64) {
    let lost = motions - motion(parent, ground[RHO] + parent[RHO]);
    let mut cool = *parent;
    cool[ENERGY] = parent[ENERGY] - lost;
    parent[ENERGY] = parent[ENERGY] - share_of_stored(gas, [&cool, ground], below) * lost;
}

/// Gives predicted cells the predicted heat, where they would have the predicted energy. `motions` is the prediction of those.
pub fn keep_heat_in_children<V: Lanes>(
    gas: &Gas<V>,
    parent: [&State<V>; 2],
    children: &mut [State<V>],
    (grounds, motions): (&[State<V>], &[V]),
    below: f64,
) {
    let share = share_of_stored(gas, parent, below);
    // A child's density is limited only after this.
    let thinnest = (parent[0][RHO] + parent[1][RHO]).times(LEAST_SHARE);
    for ((child, ground), &predicted) in children.iter_mut().zip(grounds).zip(motions) {
        let own = motion(child, (ground[RHO] + child[RHO]).max(thinnest));
        child[ENERGY] = child[ENERGY] + share * (own - predicted);
    }
}
