//! What a run takes from its initial state: its units, its floors, and the sizes of its background and tracers.

use super::refusals;
use crate::case::Case;
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::background::POTENTIAL;
use crate::physics::ripples::Variation;
use crate::physics::state::{
    ENERGY, FIELD, MOST_TRACERS, PRESSURE, PSI, RHO, State, Stored, each_variable, thermal_energy,
};
use crate::snapshot::{BackgroundScales, Scales};
use crate::units::Units;
use rayon::prelude::*;

/// The floors, as shares of the least initial density and pressure: one adiabatic expansion reaches both.
const DENSITY_FLOOR: f64 = 1e-6;
const PRESSURE_FLOOR: f64 = 1e-10;

/// The least and the most of something.
type Range = [f64; 2];
const NO_RANGE: Range = [f64::INFINITY, f64::NEG_INFINITY];

fn joined(a: Range, b: Range) -> Range {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// What is known of some tiles.
struct Survey {
    density: Range,
    energy: Range,
    thermal_energy: Range,
    concentrations: [Range; MOST_TRACERS],
    /// Its integral.
    total_energy: f64,
    background: BackgroundScales,
    /// The largest magnitude of each stored variable.
    stored: State<f64>,
}

impl Survey {
    fn none() -> Self {
        Self {
            density: NO_RANGE,
            energy: NO_RANGE,
            thermal_energy: NO_RANGE,
            concentrations: [NO_RANGE; MOST_TRACERS],
            total_energy: 0.0,
            background: BackgroundScales::default(),
            stored: State::default(),
        }
    }

    fn of_tile(case: &Case, key: TileKey, states: &[State<f64>], amounts: &[f64]) -> Result<Self> {
        let gas = case.gas();
        let tracers = case.tracers.len();
        let mut survey = Self::none();
        for (cell, (stored, background)) in states.iter().zip(case.background_tile(key, [0; 3])?).enumerate() {
            let mut total = if case.stores_totals() { *stored } else { gas.conserved_total(stored, &background) };
            let whole = gas.whole_gas(stored, &background);
            // An isothermal gas has no thermal energy, and its pressure stands in.
            let pressure = gas.isothermal.map(|c_squared| c_squared * total[RHO]);
            total[ENERGY] += pressure.unwrap_or(0.0);
            let thermal = pressure.unwrap_or_else(|| thermal_energy(&whole).max(whole[ENERGY] * f64::EPSILON));
            survey.density = joined(survey.density, [total[RHO]; 2]);
            survey.energy = joined(survey.energy, [total[ENERGY]; 2]);
            survey.thermal_energy = joined(survey.thermal_energy, [thermal; 2]);
            survey.total_energy += total[ENERGY];
            survey.stored = each_variable!(v => survey.stored[v].max(stored[v].abs()));
            for (range, amount) in survey.concentrations.iter_mut().zip(&amounts[cell * tracers..][..tracers]) {
                *range = joined(*range, [amount / total[RHO]; 2]);
            }

            let mut alone =
                each_variable!(v => if v == RHO || (FIELD..PSI).contains(&v) { background[v] } else { 0.0 });
            alone[ENERGY] = pressure.unwrap_or(background[PRESSURE] * gas.heat_capacity);
            survey.background.sizes = each_variable!(v => survey.background.sizes[v].max(alone[v].abs()));
            let mut conserved = alone;
            conserved[ENERGY] = background[PRESSURE] * gas.heat_capacity
                + 0.5 * alone[FIELD..PSI].iter().map(|part| part * part).sum::<f64>();
            survey.background.integrals = each_variable!(v => survey.background.integrals[v] + conserved[v]);
            survey.background.potential_energy += background[RHO] * background[POTENTIAL];
        }
        let volume = case.grid.cell_volume(key.level);
        survey.total_energy *= volume;
        survey.background.integrals = survey.background.integrals.map(|sum| sum * volume);
        survey.background.potential_energy *= volume;
        Ok(survey)
    }

    fn join(self, other: Self) -> Self {
        let [ours, theirs] = [self.background, other.background];
        Self {
            density: joined(self.density, other.density),
            energy: joined(self.energy, other.energy),
            thermal_energy: joined(self.thermal_energy, other.thermal_energy),
            concentrations: std::array::from_fn(|tracer| {
                joined(self.concentrations[tracer], other.concentrations[tracer])
            }),
            total_energy: self.total_energy + other.total_energy,
            background: BackgroundScales {
                sizes: each_variable!(v => ours.sizes[v].max(theirs.sizes[v])),
                integrals: each_variable!(v => ours.integrals[v] + theirs.integrals[v]),
                potential_energy: ours.potential_energy + theirs.potential_energy,
                departure: 0.0,
            },
            stored: each_variable!(v => self.stored[v].max(other.stored[v])),
        }
    }
}

pub fn scales_of(case: &Case, leaves: &[TileKey], stored: &Stored) -> Result<Scales> {
    let cells = case.grid.tile_cells();
    let amounts = cells * case.tracers.len();
    let of_tile = |tile: usize| {
        Survey::of_tile(
            case,
            leaves[tile],
            &stored.states[tile * cells..][..cells],
            &stored.tracers[tile * amounts..][..amounts],
        )
    };
    let mut survey = Survey::none();
    // In order, so that the sums do not depend on the threads.
    for first in (0..leaves.len()).step_by(1024) {
        for part in (first..leaves.len().min(first + 1024)).into_par_iter().map(of_tile).collect::<Vec<_>>() {
            survey = survey.join(part?);
        }
    }
    if case.background.is_some() {
        let largest = each_variable!(v => survey.stored[v] + survey.background.sizes[v]);
        survey.background.departure = Variation::of(&largest, &survey.stored).0;
    }
    let length = case.grid.longest_side();
    refusals::within_range(length, survey.density[1], survey.energy[1])?;
    Ok(Scales {
        units: Units::near(length, survey.density[1], survey.energy[1]),
        density_floor: DENSITY_FLOOR * survey.density[0],
        pressure_floor: PRESSURE_FLOOR * (case.physics.gamma - 1.0) * survey.thermal_energy[0],
        initial_energy: survey.total_energy,
        background: survey.background,
        tracer_ranges: survey.concentrations.map(|range| if range == NO_RANGE { [0.0; 2] } else { range }),
    })
}
