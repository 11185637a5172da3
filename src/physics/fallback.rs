//! What happens to a cell that a stage leaves without a positive density or pressure.
//!
//! First its faces get a first-order Lax-Friedrichs flux, which is conservative. Only what that
//! does not cure is raised to a floor.

use super::background::{Gas, Ground};
use super::glm::{Cleaning, Pair};
use super::hlld::conserved_and_flux;
use super::lanes::{Lanes, Real};
use super::state::{
    ENERGY, FIELD, MOMENTUM, PRESSURE, PSI, RHO, State, dot, each_variable, thermal_energy, wave_speed,
};

/// A changed flux can harm the cell on its other side, which then gets a round of its own.
pub const ROUNDS: u32 = 2;

/// The least density and thermal energy of a sound cell: one that is admissible, in other codes' words.
#[derive(Clone, Copy, Debug)]
pub struct Floors<V> {
    pub density: V,
    pub thermal_energy: V,
}

impl<V: Lanes> Floors<V> {
    /// False also for a state that is not finite, or whose pressure is lost in the round-off of E.
    #[inline(always)]
    pub fn accept(&self, u: &State<V>) -> V::Mask {
        let least = self.thermal_energy.max(u[ENERGY].times(2.0 * V::EPSILON));
        let finite = (u[RHO] + u[PSI].abs()).below(least.splat(f64::INFINITY));
        finite & self.density.below(u[RHO]) & least.below(thermal_energy(u))
    }
}

impl<R: Real> Floors<R> {
    pub fn of(floors: &Floors<f64>) -> Self {
        Self { density: R::of(floors.density), thermal_energy: R::of(floors.thermal_energy) }
    }

    /// Makes a finite state sound.
    pub fn raise(&self, u: &mut State<R>) {
        let zero = R::of(0.0);
        if u[RHO] <= zero {
            // Without mass there is no velocity or temperature to keep.
            u[MOMENTUM..MOMENTUM + 3].fill(zero);
            u[ENERGY] = zero;
        }
        u[RHO] = u[RHO].max(self.density.times(2.0));
        let other = (dot(u, MOMENTUM, MOMENTUM) / u[RHO] + dot(u, FIELD, FIELD)).times(0.5);
        u[ENERGY] = u[ENERGY].max(other + self.thermal_energy.times(2.0).max(other.times(8.0 * R::EPSILON)));
    }
}

/// The Lax-Friedrichs flux between primitive states in the face's frame:
///
/// ```text
/// F = (F_L + F_R)/2 − s (U_R − U_L)/2
/// ```
///
/// One speed, s, at least the cleaning's, diffuses every variable: were Bn diffused faster than E,
/// the pressure would pay for it.
pub fn lax_friedrichs<R: Real>(
    left: &State<R>,
    right: &State<R>,
    ground: &impl Ground<R>,
    gas: &Gas<R>,
    cleaning: &Cleaning<R>,
) -> State<R> {
    let [(u_left, f_left, speed_left), (u_right, f_right, speed_right)] = [left, right].map(|w| {
        let (u, mut flux) = conserved_and_flux(w, ground, gas);
        cleaning.add_flux(Pair { normal_field: w[FIELD], psi: w[PSI] }, &mut flux);
        let mut whole = *w;
        whole[PRESSURE] = ground.pressure(w[PRESSURE]);
        (0..3).for_each(|component| whole[FIELD + component] = ground.field(component, w[FIELD + component]));
        (u, flux, wave_speed(&whole, gas.gamma, 0))
    });
    let speed = speed_left.max(speed_right).max(cleaning.speed);
    each_variable!(v => ((f_left[v] + f_right[v]) - speed * (u_right[v] - u_left[v])).times(0.5))
}
