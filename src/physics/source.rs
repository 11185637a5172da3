//! What `[source]` does to a cell over a step, or over half of one.
//!
//! The fluxes alone would take the cell from `start` to `end`. The sources are evaluated midway, and added to `end`.

use super::background::{Gas, POTENTIAL};
use super::lanes::Lanes;
use super::state::{ENERGY, MOMENTUM, PRESSURE, RHO, State, VARIABLES, VELOCITY};

/// What the sources add to a unit of volume.
#[derive(Clone, Copy)]
pub struct Kick<V> {
    pub mass: V,
    /// Of the force alone.
    pub impulse: [V; 3],
    pub heat: V,
}

impl<V: Lanes> Kick<V> {
    #[inline(always)]
    pub fn none(zero: V) -> Self {
        Self { mass: zero, impulse: [zero; 3], heat: zero }
    }

    /// Adds a share of it to a primitive state or deviation, whose whole density is `rho`.
    ///
    /// New mass joins at the local velocity, and brings no heat.
    #[inline(always)]
    pub fn add_to_primitive(&self, w: &mut State<V>, rho: V, share: f64, gas: &Gas<V>) {
        let mass = self.mass.times(share);
        let volume = (rho + mass).inverse().times(share);
        w[RHO] = w[RHO] + mass;
        for axis in 0..3 {
            w[VELOCITY + axis] = w[VELOCITY + axis] + self.impulse[axis] * volume;
        }
        w[PRESSURE] = w[PRESSURE]
            + match gas.isothermal {
                Some(c_squared) => c_squared * mass,
                None => (gas.gamma - rho.splat(1.0)) * self.heat.times(share),
            };
    }

    /// As a change of the stored state, for a cell whose primitive state at mid-step is `middle`.
    #[inline(always)]
    pub fn stored(&self, middle: &State<V>, background: &State<V>) -> State<V> {
        let mut change = [self.mass.splat(0.0); VARIABLES];
        change[RHO] = self.mass;
        change[ENERGY] = self.heat + self.mass * background[POTENTIAL];
        for axis in 0..3 {
            let u = middle[VELOCITY + axis];
            change[MOMENTUM + axis] = self.impulse[axis] + self.mass * u;
            // New mass takes the mean of u² over the step, while the force changes u by `gain`.
            let gain = self.impulse[axis] / middle[RHO];
            change[ENERGY] =
                change[ENERGY] + u * self.impulse[axis] + self.mass * ((u * u).times(0.5) + (gain * gain).times(0.125));
        }
        change
    }
}
