//! What a run takes from its initial state: its units, its floors, and the sizes of its background and tracers.

use super::refusals;
use crate::case::Case;
use crate::error::Result;
use crate::exact_sum::ExactSum;
use crate::grid::TileKey;
use crate::physics::background::POTENTIAL;
use crate::physics::ripples::Variation;
use crate::physics::state::{
    ENERGY, FIELD, MOST_TRACERS, PRESSURE, PSI, RHO, State, VARIABLES, each_variable, thermal_energy,
};
use crate::ranks::World;
use crate::snapshot::{BackgroundScales, Scales, Snapshot};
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

/// The integrals of each variable of the background, of its ρ₀Φ, and of the total energy.
type Integrals = [f64; VARIABLES + 2];
const OF_POTENTIAL: usize = VARIABLES;
const OF_ENERGY: usize = VARIABLES + 1;

/// The extremes in some tiles.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Survey {
    density: Range,
    energy: Range,
    thermal_energy: Range,
    concentrations: [Range; MOST_TRACERS],
    /// The largest magnitude of each variable of the background.
    sizes: State<f64>,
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
            sizes: State::default(),
            stored: State::default(),
        }
    }

    fn of_tile(case: &Case, key: TileKey, (states, amounts): (&[State<f64>], &[f64])) -> Result<(Self, Integrals)> {
        let gas = case.gas();
        let tracers = case.tracers.len();
        let mut survey = Self::none();
        let mut sums = Integrals::default();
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
            sums[OF_ENERGY] += total[ENERGY];
            survey.stored = each_variable!(v => survey.stored[v].max(stored[v].abs()));
            for (range, amount) in survey.concentrations.iter_mut().zip(&amounts[cell * tracers..][..tracers]) {
                *range = joined(*range, [amount / total[RHO]; 2]);
            }

            let mut alone =
                each_variable!(v => if v == RHO || (FIELD..PSI).contains(&v) { background[v] } else { 0.0 });
            alone[ENERGY] = pressure.unwrap_or(background[PRESSURE] * gas.heat_capacity);
            survey.sizes = each_variable!(v => survey.sizes[v].max(alone[v].abs()));
            let mut conserved = alone;
            conserved[ENERGY] = background[PRESSURE] * gas.heat_capacity
                + 0.5 * alone[FIELD..PSI].iter().map(|part| part * part).sum::<f64>();
            sums.iter_mut().zip(conserved).for_each(|(sum, term)| *sum += term);
            sums[OF_POTENTIAL] += background[RHO] * background[POTENTIAL];
        }
        let volume = case.grid.cell_volume(key.level);
        Ok((survey, sums.map(|sum| sum * volume)))
    }

    fn join(self, other: Self) -> Self {
        Self {
            density: joined(self.density, other.density),
            energy: joined(self.energy, other.energy),
            thermal_energy: joined(self.thermal_energy, other.thermal_energy),
            concentrations: std::array::from_fn(|tracer| {
                joined(self.concentrations[tracer], other.concentrations[tracer])
            }),
            sizes: each_variable!(v => self.sizes[v].max(other.sizes[v])),
            stored: each_variable!(v => self.stored[v].max(other.stored[v])),
        }
    }
}

/// Each rank looks at a share of the snapshot's leaves. Its own scales are not used.
pub fn scales_of(snapshot: &Snapshot, world: &World) -> Result<Scales> {
    let case = &snapshot.case;
    let of_tile =
        |leaf: usize| snapshot.with_leaf(leaf, |cells| Survey::of_tile(case, snapshot.leaves[leaf], cells))?;
    let mut survey = Survey::none();
    let mut sums = vec![ExactSum::default(); OF_ENERGY + 1];
    let share = world.share_of(snapshot.leaves.len());
    let surveyed = share.clone().step_by(1024).try_for_each(|first| {
        for part in (first..share.end.min(first + 1024)).into_par_iter().map(of_tile).collect::<Vec<_>>() {
            let (extremes, integrals) = part?;
            survey = survey.join(extremes);
            sums.iter_mut().zip(integrals).for_each(|(sum, term)| sum.add(term));
        }
        Ok(())
    });
    world.agree(surveyed)?;
    let survey = world.gather(&[survey]).into_iter().fold(Survey::none(), Survey::join);
    world.sum_exactly(&mut sums);

    let largest = each_variable!(v => survey.stored[v] + survey.sizes[v]);
    let background = BackgroundScales {
        sizes: survey.sizes,
        integrals: each_variable!(v => sums[v].value()),
        potential_energy: sums[OF_POTENTIAL].value(),
        departure: if case.background.is_some() { Variation::of(&largest, &survey.stored).0 } else { 0.0 },
    };
    let length = case.grid.longest_side();
    refusals::within_range(length, survey.density[1], survey.energy[1])?;
    Ok(Scales {
        units: Units::near(length, survey.density[1], survey.energy[1]),
        density_floor: DENSITY_FLOOR * survey.density[0],
        pressure_floor: PRESSURE_FLOOR * (case.physics.gamma - 1.0) * survey.thermal_energy[0],
        initial_energy: sums[OF_ENERGY].value(),
        background,
        tracer_ranges: survey.concentrations.map(|range| if range == NO_RANGE { [0.0; 2] } else { range }),
    })
}
