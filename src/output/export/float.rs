//! The floating-point type of an export, and the checks that no value overflows or underflows it unnoticed.

use crate::case::Precision;
use crate::error::Error;
use crate::snapshot::{Field, Quantity, Snapshot};
use half::f16;
use std::io;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FloatType {
    F16,
    F32,
    F64,
}

/// The units in which f32 leaves eight decades of room on either side.
const F32_UNITS: std::ops::Range<f64> = 1e-30..1e30;

impl FloatType {
    pub fn of_precision(precision: Precision) -> Self {
        match precision {
            Precision::F32 => Self::F32,
            Precision::F64 => Self::F64,
        }
    }

    /// The run's precision. A run computes in units of its own, so an f32 run can have values that need f64.
    pub fn of_snapshot(snapshot: &Snapshot) -> Self {
        let units = snapshot.scales.units;
        let psi_unit = units.field * units.speed;
        let div_b_unit = units.field / units.length;
        let exported_units = [units.density(), units.energy(), units.speed, psi_unit, div_b_unit];
        let in_range = exported_units.iter().all(|unit| F32_UNITS.contains(unit));
        if in_range { Self::of_precision(snapshot.case.run.precision) } else { Self::F64 }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::F16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The type of one field. Nothing bounds the size of a formula, so all but the usual fields are wide.
    pub fn of_field(self, field: &Quantity) -> Self {
        if self == Self::F32 && !field.is_usual() { Self::F64 } else { self }
    }

    /// What these fields take in one cell.
    pub fn bytes_of_all(self, fields: &[Quantity]) -> usize {
        fields.iter().map(|field| self.of_field(field).bytes()).sum()
    }

    /// Refuses values that would become infinite.
    pub fn check_overflow(self, field: &Quantity, values: &[f64]) -> io::Result<()> {
        let (largest, advice) = match self {
            Self::F16 => (f16::MAX.to_f64(), "export without --half"),
            Self::F32 => (f32::MAX.into(), "resume with --precision f64"),
            Self::F64 => (f64::MAX, "use other units"),
        };
        let overflowing = values.iter().copied().filter(|value| value.is_finite() && value.abs() > largest);
        let Some(value) = overflowing.reduce(f64::max) else {
            return Ok(());
        };
        let bits = 8 * self.bytes();
        Err(refusal(format!(
            "{field} reaches {value:.4e}, which overflows float{bits} (at most {largest:.4e}): {advice}"
        )))
    }

    /// The values as little-endian bytes.
    pub fn encode(self, field: &Quantity, values: &[f64]) -> io::Result<Vec<u8>> {
        fn each<const N: usize>(values: &[f64], to_bytes: impl Fn(f64) -> [u8; N]) -> Vec<u8> {
            values.iter().map(|&value| to_bytes(value)).collect::<Vec<_>>().into_flattened()
        }
        self.check_overflow(field, values)?;
        Ok(match self {
            Self::F16 => each(values, |value| f16::from_f64(value).to_le_bytes()),
            Self::F32 => each(values, |value| (value as f32).to_le_bytes()),
            Self::F64 => each(values, f64::to_le_bytes),
        })
    }
}

fn refusal(message: String) -> io::Error {
    io::Error::other(Error::input(message))
}

/// The smallest and the largest magnitude that each field has shown.
#[derive(Default)]
pub(super) struct Magnitudes(rustc_hash::FxHashMap<String, MagnitudeRange>);

struct MagnitudeRange {
    min: f64,
    max: f64,
}

impl Magnitudes {
    pub fn add(&mut self, quantity: &Quantity, values: &[f64]) {
        let range = self.0.entry(quantity.to_string()).or_insert(MagnitudeRange { min: f64::INFINITY, max: 0.0 });
        // A NaN is skipped: it cannot underflow, and reaches the file as a NaN.
        for value in values {
            range.min = range.min.min(value.abs());
            range.max = range.max.max(value.abs());
        }
    }

    /// Refuses fields that float16 would strip of their digits, or turn to zero.
    ///
    /// Density and pressure must keep theirs in every cell. The others pass through zero, so each is
    /// judged by its size: a vector by its largest component, ψ and div B by the field that they correct.
    pub fn check_half_underflow(&self, snapshot: &Snapshot, exported: &[Quantity]) -> io::Result<()> {
        let units = snapshot.scales.units;
        let grid = &snapshot.case.grid;
        let range = |field: &Field| self.0.get(field.name()).filter(|_| exported.contains(&(*field).into()));
        let largest = |fields: &[Field]| fields.iter().filter_map(range).map(|range| range.max).fold(0.0, f64::max);
        let round_off = match snapshot.case.run.precision {
            Precision::F32 => 16.0 * f64::from(f32::EPSILON),
            Precision::F64 => 16.0 * f64::EPSILON,
        };
        let speed = largest(&[Field::Ux, Field::Uy, Field::Uz]);
        let field = largest(&[Field::Bx, Field::By, Field::Bz]);
        let psi = largest(&[Field::Psi]);
        let div_b = largest(&[Field::DivB]);
        let moves = speed > round_off * units.speed;
        let magnetised = field > round_off * units.field;

        let smallest = f16::MIN_POSITIVE.to_f64();
        // A size is lost only if the scale that it is judged by underflows too.
        let check = |subject: &str, size: f64, scale: f64| {
            if size.max(scale) < smallest {
                return Err(refusal(format!(
                    "{subject} {size:.4e}, and float16 loses its digits below {smallest:.1e}: export without --half"
                )));
            }
            Ok(())
        };
        for field in [Field::Rho, Field::P] {
            range(&field).map_or(Ok(()), |range| check(&format!("{field} falls to"), range.min, 0.0))?;
        }
        for field in exported.iter().filter(|field| !field.is_usual() && self.0[field.name()].max > 0.0) {
            check(&format!("{field} is at most"), self.0[field.name()].max, 0.0)?;
        }
        if moves {
            check("the velocity is at most", speed, 0.0)?;
        }
        if magnetised {
            check("B is at most", field, 0.0)?;
        }
        if magnetised && psi > 0.0 {
            check("psi is at most", psi, field * units.speed)?;
        }
        if magnetised && div_b > 0.0 {
            check("div_b is at most", div_b, field / grid.smallest_side(grid.level))?;
        }
        Ok(())
    }
}
