//! The rows of a run's history, with what its probes find.

use super::{MEASURING, Simulation};
use crate::case::Case;
use crate::error::Result;
use crate::physics::columns::{COLUMNS, Domain};
use crate::physics::measure::{MEASURES, Measured};
use crate::physics::probe::FOUND;
use crate::physics::state::{ENERGY, FIELD, RHO, VARIABLES};
use crate::snapshot::Scales;
use crate::table::Table;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HistoryRow {
    pub step: u64,
    pub time: f64,
    pub dt: f64,
    pub leaves: u64,
    /// The other columns of [`Case::history_columns`].
    pub values: Vec<f64>,
    /// Likewise of [`Case::probe_columns`].
    pub probed: Vec<f64>,
}

impl HistoryRow {
    /// The value of a column that every history has.
    pub fn get(&self, column: &str) -> f64 {
        self.values[COLUMNS.iter().position(|&(name, _)| name == column).expect("the history has this column")]
    }
}

impl Simulation {
    /// The columns of `history.csv`, from the step that this simulation began at.
    ///
    /// There is a row for every `output.history_every` steps, and for each step at which it stopped.
    pub fn history(&mut self) -> Table {
        let row =
            |row: &HistoryRow| [&[row.step as f64, row.time, row.dt, row.leaves as f64], &row.values[..]].concat();
        self.table(Case::history_columns, row)
    }

    /// The columns of `probes.csv`, with a row for each of the history's.
    pub fn probes(&mut self) -> Table {
        self.table(Case::probe_columns, |row| [&[row.step as f64, row.time], &row.probed[..]].concat())
    }

    fn table(&mut self, names: fn(&Case) -> Vec<String>, row: impl Fn(&HistoryRow) -> Vec<f64>) -> Table {
        // A run that has failed has no present state, and its history is wanted all the more.
        drop(self.keep_present_row());
        Table::of_rows(names(&self.case), self.rows.iter().map(row))
    }

    pub(super) fn keep_present_row(&mut self) -> Result<()> {
        if self.rows.last().is_none_or(|last| last.step != self.progress.steps) {
            let row = self.history_row()?;
            self.rows.push(row);
        }
        Ok(())
    }

    /// The row of the present state.
    pub(crate) fn history_row(&mut self) -> Result<HistoryRow> {
        self.check_state()?;
        let report = self.mesh.execute(&MEASURING, self.mesh.without_steps())?;
        // The last step has tried the sides' formulas, but at a time that may differ from this one by round-off.
        if let Some(fault) = report.fault {
            return Err(self.mesh.explain(fault, Some(self.progress.steps)));
        }
        let totals = report.measures.first().expect("a batch without a fault takes its measures");
        Ok(self.row_of(&totals.values()))
    }

    pub(super) fn row_of(&mut self, measures: &[f64]) -> HistoryRow {
        let (measures, probed) = measures.split_at(self.mesh.settings.row_length());
        let row = HistoryRow {
            step: self.progress.steps,
            time: self.progress.time,
            dt: self.progress.dt,
            leaves: self.leaves(),
            values: self.integrals_of(measures),
            probed: self.probed_of(probed),
        };
        self.warnings.extend(self.gaps.note(&self.case, &row));
        row
    }

    fn integrals_of(&self, measures: &[f64]) -> Vec<f64> {
        let Scales { units, background, .. } = self.scales;
        let domain = Domain { units, volume: self.case.grid.extent().iter().product() };
        let mut measured = Measured::of(std::array::from_fn(|place| measures[place]));
        let own_units = &self.mesh.settings.programs.integral_units;
        let (usual, own) = measures.split_at(measures.len() - own_units.len());
        let mut integrals = usual[MEASURES..].iter();
        // The potential that a run works with is less by a constant.
        let potential = self.case.has_gravity().then(|| {
            let mass = measured.rho * units.density() * domain.volume + background.integrals[RHO];
            integrals.next().unwrap_or(&0.0) * domain.energy()
                + background.potential_energy
                + self.case.potential_offset * mass
        });
        let Measured { rho, energy, field_x, field_y, field_z, .. } = &mut measured;
        for (mean, v) in [(rho, RHO), (energy, ENERGY), (field_x, FIELD), (field_y, FIELD + 1), (field_z, FIELD + 2)] {
            if background.integrals[v] != 0.0 {
                *mean += background.integrals[v] / units.conserved()[v] / domain.volume;
            }
        }
        let masses = integrals.map(|mean| mean * units.density() * domain.volume);
        let own = own.as_chunks().0.iter().zip(own_units.iter().step_by(2));
        let own = own
            .map(|(&[mean, not_finite], unit)| if not_finite > 0.0 { f64::NAN } else { mean * unit * domain.volume });
        COLUMNS.iter().map(|(_, value)| value(&measured, &domain)).chain(potential).chain(masses).chain(own).collect()
    }

    fn probed_of(&self, probed: &[f64]) -> Vec<f64> {
        let units = self.scales.units.primitive();
        let mut values = Vec::new();
        let by_probe = probed.chunks(VARIABLES + self.case.tracers.len());
        for (probe, numbers) in self.case.measurements.probes.iter().zip(by_probe) {
            let state = (0..FOUND).map(|v| numbers[v] * units[v]).chain(numbers[VARIABLES..].iter().copied());
            values.extend(state.map(|value| if numbers[FOUND] > 0.0 { value } else { f64::NAN }));
            values.extend(probe.position(self.progress.time));
        }
        values
    }
}

/// The names of the integrals and probes that have had no value, to say so once for each.
#[derive(Default)]
pub struct Gaps(Vec<String>);

impl Gaps {
    fn note(&mut self, case: &Case, row: &HistoryRow) -> Vec<String> {
        let measurements = &case.measurements;
        let first = row.values.len() - measurements.integrals.len();
        let integrals = measurements.integrals.iter().zip(&row.values[first..]);
        let integrals = integrals.map(|(integral, value)| (&integral.key, value, "is not finite in some cell"));
        let densities = row.probed.iter().step_by(FOUND + case.tracers.len() + case.grid.dims);
        let probes = measurements.probes.iter().zip(densities);
        let probes = probes.map(|(probe, rho)| {
            let is_nowhere = rho.is_nan() && probe.position(row.time).iter().any(|at| !at.is_finite());
            (&probe.key, rho, if is_nowhere { "has a coordinate that is not finite" } else { "is outside the domain" })
        });
        let mut warnings = Vec::new();
        for (key, value, complaint) in integrals.chain(probes) {
            if !value.is_finite() && !self.0.contains(key) {
                self.0.push(key.clone());
                warnings.push(format!(
                    "`{key}` {complaint} at t = {:.4e}, so its rows hold NaN while that lasts",
                    row.time
                ));
            }
        }
        warnings
    }
}
