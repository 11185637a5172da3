//! The rows of a run's history.

use super::{MEASURING, Simulation};
use crate::case::Case;
use crate::error::Result;
use crate::physics::measure::{MEASURES, Measured};
use crate::physics::state::{ENERGY, FIELD, RHO};
use crate::snapshot::Scales;
use crate::units::Units;

/// A column's name, and its value in the case's units.
type Column = (&'static str, fn(&Measured<f64>, &Domain) -> f64);

/// The columns of `history.csv` after step, time, dt and leaves. Users' scripts rely on this order.
const COLUMNS: [Column; 20] = [
    ("mass", |mean, domain| mean.rho * domain.units.density() * domain.volume),
    ("momentum_x", |mean, domain| mean.momentum_x * domain.momentum()),
    ("momentum_y", |mean, domain| mean.momentum_y * domain.momentum()),
    ("momentum_z", |mean, domain| mean.momentum_z * domain.momentum()),
    ("energy", |mean, domain| mean.energy * domain.energy()),
    ("magnetic_flux_x", |mean, domain| mean.field_x * domain.flux()),
    ("magnetic_flux_y", |mean, domain| mean.field_y * domain.flux()),
    ("magnetic_flux_z", |mean, domain| mean.field_z * domain.flux()),
    ("kinetic_energy", |mean, domain| mean.kinetic_energy * domain.energy()),
    ("magnetic_energy", |mean, domain| mean.magnetic_energy * domain.energy()),
    ("cross_helicity", |mean, domain| mean.cross_helicity * domain.units.speed * domain.flux()),
    ("helicity_rate", |mean, domain| mean.helicity_rate * domain.units.speed * domain.energy()),
    ("mean_u2_b2", |mean, Domain { units, .. }| {
        mean.speed_squared * units.speed.powi(2) + 2.0 * mean.magnetic_energy * units.energy()
    }),
    ("div_b_max", |largest, domain| largest.div_b * domain.units.field / domain.units.length),
    (
        "div_b_relative",
        |mean, _| if mean.field_strength > 0.0 { mean.div_b_times_side / mean.field_strength } else { 0.0 },
    ),
    ("rho_min", |largest, domain| -largest.minus_rho * domain.units.density()),
    ("p_min", |largest, domain| -largest.minus_pressure * domain.units.energy()),
    ("current_max", |largest, domain| largest.current * domain.units.field / domain.units.length),
    ("ohmic_heating", |mean, domain| mean.ohmic_heating * domain.energy() / domain.units.time()),
    ("viscous_heating", |mean, domain| mean.viscous_heating * domain.energy() / domain.units.time()),
];

/// What turns a mean in the run's own units into an integral in the case's.
struct Domain {
    units: Units,
    volume: f64,
}

impl Domain {
    fn momentum(&self) -> f64 {
        self.units.density() * self.units.speed * self.volume
    }

    fn energy(&self) -> f64 {
        self.units.energy() * self.volume
    }

    fn flux(&self) -> f64 {
        self.units.field * self.volume
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct HistoryRow {
    pub step: u64,
    pub time: f64,
    pub dt: f64,
    pub leaves: u64,
    /// Named by [`HistoryRow::names`].
    pub values: Vec<f64>,
}

impl HistoryRow {
    /// A case's own columns come last.
    pub fn names(case: &Case) -> Vec<String> {
        let potential = case.has_gravity().then_some("potential_energy");
        let usual = COLUMNS.into_iter().map(|(name, _)| name).chain(potential).map(String::from);
        usual.chain(case.tracers.iter().map(|tracer| format!("mass_{tracer}"))).collect()
    }

    /// The value of a column that every history has.
    pub fn get(&self, column: &str) -> f64 {
        self.values[COLUMNS.iter().position(|&(name, _)| name == column).expect("the history has this column")]
    }
}

impl Simulation {
    /// The row of the present state.
    pub(crate) fn history_row(&mut self) -> Result<HistoryRow> {
        self.check_state()?;
        let report = self.mesh.execute(&MEASURING, self.mesh.without_steps())?;
        Ok(self.row_of(&report.measures[0].values()))
    }

    pub(super) fn row_of(&self, measures: &[f64]) -> HistoryRow {
        let Scales { units, background, .. } = self.scales;
        let domain = Domain { units, volume: self.case.grid.extent().iter().product() };
        let mut measured = Measured::of(std::array::from_fn(|place| measures[place]));
        let mut integrals = measures[MEASURES..].iter();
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
        let values =
            COLUMNS.iter().map(|(_, value)| value(&measured, &domain)).chain(potential).chain(masses).collect();
        HistoryRow {
            step: self.progress.steps,
            time: self.progress.time,
            dt: self.progress.dt,
            leaves: self.leaves(),
            values,
        }
    }
}
