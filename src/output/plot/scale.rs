//! The range of an axis or a colour bar, from the values and the user's limits.

use super::ticks::number;
use crate::error::{Error, Result};

/// A range narrower than this share of its values is round-off, and has no digits to label it with.
pub const NARROWEST: f64 = 1e-13;
/// How far a log scale reaches down when the values reach zero.
const LOG_DEPTH: f64 = 1e-6;

/// The extremes of the finite values seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extremes {
    pub least: f64,
    pub most: f64,
    least_positive: f64,
}

impl Default for Extremes {
    fn default() -> Self {
        Self { least: f64::INFINITY, most: f64::NEG_INFINITY, least_positive: f64::INFINITY }
    }
}

impl Extremes {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut extremes = Self::default();
        values.into_iter().for_each(|value| extremes.add(value));
        extremes
    }

    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            let least_positive = if value > 0.0 { value } else { f64::INFINITY };
            *self = self.union(Self { least: value, most: value, least_positive });
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            most: self.most.max(other.most),
            least_positive: self.least_positive.min(other.least_positive),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.least > self.most
    }

    /// Whether the values take both signs, by more than a stray overshoot.
    pub fn is_signed(&self) -> bool {
        self.most.min(-self.least) > 0.02 * self.most.max(-self.least)
    }
}

/// What the user asks of a scale.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub log: bool,
}

impl Limits {
    /// The scale for `values` of the quantity `name`.
    pub fn scale(&self, name: &str, values: Extremes) -> Result<Scale> {
        self.check()?;
        let (least, most) = self.range(name, values)?;
        let (lower, upper) = (self.min.unwrap_or(least), self.max.unwrap_or(most));
        if is_range(lower, upper) {
            return Ok(Scale { lower, upper, log: self.log });
        }
        if lower > upper && !values.is_empty() {
            let (option, side) = if self.min.is_some() { ("--min", "above") } else { ("--max", "below") };
            let (least, most) = (number(least, 6), number(most, 6));
            return Err(Error::input(format!("{option} lies {side} every value of {name} ({least} to {most})")));
        }
        let centre = self.min.or(self.max).unwrap_or(lower);
        let room = if centre.abs() < 1e-290 { 1.0 } else { 0.1 * centre.abs() };
        let (lower, upper) = if self.log { (centre / 2.0, centre * 2.0) } else { (centre - room, centre + room) };
        Ok(Scale { lower: self.min.unwrap_or(lower), upper: self.max.unwrap_or(upper), log: self.log })
    }

    /// Refuses limits that no values could fit.
    pub fn check(&self) -> Result<()> {
        for (option, limit) in [("--min", self.min), ("--max", self.max)] {
            match limit {
                Some(limit) if limit.is_nan() || limit.abs() > 1e300 => {
                    return Err(Error::input(format!("{option} must be a finite number, within ±1e300")));
                }
                Some(limit) if self.log && limit < 1e-300 => {
                    return Err(Error::input(format!("{option} must be positive on a log scale, not {limit:?}")));
                }
                _ => {}
            }
        }
        match (self.min, self.max) {
            (Some(min), Some(max)) if !is_range(min, max) => {
                Err(Error::input(format!("--min ({min:?}) must lie below --max ({max:?}), by more than round-off")))
            }
            _ => Ok(()),
        }
    }

    fn range(&self, name: &str, values: Extremes) -> Result<(f64, f64)> {
        let Extremes { least, most, least_positive } = values;
        if values.is_empty() {
            Ok((1.0, 1.0))
        } else if !self.log || least > 0.0 || self.min.is_some() {
            Ok((least.max(-1e300), most.min(1e300)))
        } else if most <= 0.0 {
            Err(Error::input(format!("{name} has no positive value here, so it has no log scale; leave out --log")))
        } else if least < 0.0 {
            Err(Error::input(format!(
                "{name} falls to {}, which a log scale cannot show; leave out --log, or give a positive --min",
                number(least, 4)
            )))
        } else {
            Ok((least_positive.max(LOG_DEPTH * most), most))
        }
    }
}

pub fn is_range(lower: f64, upper: f64) -> bool {
    upper - lower > (NARROWEST * lower.abs().max(upper.abs())).max(1e-290)
}

/// A range that is not empty, and positive if it is logarithmic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub lower: f64,
    pub upper: f64,
    pub log: bool,
}

impl Scale {
    pub fn linear(lower: f64, upper: f64) -> Self {
        Self { lower, upper, log: false }
    }

    /// 0 at the lower end and 1 at the upper one.
    pub fn share(&self, value: f64) -> f64 {
        if !self.log {
            (value - self.lower) / (self.upper - self.lower)
        } else if value <= 0.0 {
            f64::NEG_INFINITY
        } else {
            (value.ln() - self.lower.ln()) / (self.upper.ln() - self.lower.ln())
        }
    }

    /// The inverse of [`Self::share`].
    pub fn value(&self, share: f64) -> f64 {
        if self.log {
            (self.lower.ln() + share * (self.upper.ln() - self.lower.ln())).exp()
        } else {
            self.lower + share * (self.upper - self.lower)
        }
    }
}
