//! The columns of `history.csv`, from the measures of the whole mesh.

use super::measure::Measured;
use crate::units::Units;

/// A column's name, and its value in the case's units.
type Column = (&'static str, fn(&Measured<f64>, &Domain) -> f64);

pub const FIRST_COLUMNS: [&str; 4] = ["step", "time", "dt", "leaves"];

/// Those that follow. Users' scripts rely on this order.
pub const COLUMNS: [Column; 20] = [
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
pub struct Domain {
    pub units: Units,
    pub volume: f64,
}

impl Domain {
    fn momentum(&self) -> f64 {
        self.units.density() * self.units.speed * self.volume
    }

    pub fn energy(&self) -> f64 {
        self.units.energy() * self.volume
    }

    fn flux(&self) -> f64 {
        self.units.field * self.volume
    }
}
