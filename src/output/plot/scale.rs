//! The range of an axis or a colour bar, from the values and the user's limits.
//!
//! Values may be constant, infinite, or zero on a log scale. Those cases are settled here, so drawing can rely on a [`Scale`].

use super::notation::format_number;
use crate::error::{Error, Result};
use crate::snapshot::selection::{NEGLIGIBLE, is_range};

/// How far a log scale reaches down when the values reach zero.
const LOG_DEPTH: f64 = 1e-6;

/// The extremes of the finite values seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValueRange {
    pub min: f64,
    pub max: f64,
    min_positive: f64,
}

impl Default for ValueRange {
    fn default() -> Self {
        Self { min: f64::INFINITY, max: f64::NEG_INFINITY, min_positive: f64::INFINITY }
    }
}

impl ValueRange {
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut value_range = Self::default();
        values.into_iter().for_each(|value| value_range.add(value));
        value_range
    }

    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            let min_positive = if value > 0.0 { value } else { f64::INFINITY };
            *self = self.union(Self { min: value, max: value, min_positive });
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            min_positive: self.min_positive.min(other.min_positive),
        }
    }

    /// The range of all frames of an animation, but for ends that stand out and would wash out the rest.
    ///
    /// Three quarters of the frames keep within some range. An end stands out if it lies further beyond that than it is wide.
    pub fn usual_of(frames: &[Self], log: bool) -> Self {
        let all = frames.iter().copied().fold(Self::default(), Self::union);
        let frames = Vec::from_iter(frames.iter().filter(|frame| !frame.is_empty()));
        if frames.len() < 3 {
            return all;
        }
        let quartile = |end: fn(&Self) -> f64| {
            let mut ends = Vec::from_iter(frames.iter().map(|frame| end(frame)));
            ends.sort_by(f64::total_cmp);
            ends[(ends.len() - 1) * 3 / 4]
        };
        let most = Scale { lower: -quartile(|frame| -frame.min), upper: quartile(|frame| frame.max), log };
        if !is_range(most.lower, most.upper) || (log && most.lower <= 0.0) {
            return all;
        }
        let ends = frames.iter().flat_map(|frame| [frame.min, frame.max]);
        Self::of(ends.filter(|&end| (-1.0..=2.0).contains(&most.fraction(end))))
    }

    pub fn is_empty(&self) -> bool {
        self.min > self.max
    }

    /// Whether the values take both signs, by more than a stray overshoot.
    pub fn is_signed(&self) -> bool {
        let weaker_sign = self.max.min(-self.min);
        let stronger_sign = self.max.max(-self.min);
        weaker_sign > 0.02 * stronger_sign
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
    pub fn scale(&self, name: &str, values: ValueRange) -> Result<Scale> {
        self.check()?;
        let (lowest, highest) = self.range(name, values)?;
        let lower = self.min.unwrap_or(lowest);
        let upper = self.max.unwrap_or(highest);
        if is_range(lower, upper) {
            return Ok(Scale { lower, upper, log: self.log });
        }
        if lower > upper && !values.is_empty() {
            let (option, side) = if self.min.is_some() { ("--min", "above") } else { ("--max", "below") };
            let lowest = format_number(lowest, 6);
            let highest = format_number(highest, 6);
            return Err(Error::input(format!("{option} lies {side} every value of {name} ({lowest} to {highest})")));
        }
        Ok(self.scale_around(self.min.or(self.max).unwrap_or(lower)))
    }

    /// Whether the user has fixed neither end.
    pub fn is_automatic(&self) -> bool {
        self.min.is_none() && self.max.is_none()
    }

    /// The scale for values that are all the same.
    fn scale_around(&self, value: f64) -> Scale {
        let margin = if value.abs() < NEGLIGIBLE { 1.0 } else { 0.1 * value.abs() };
        let (lower, upper) = if self.log { (value / 2.0, value * 2.0) } else { (value - margin, value + margin) };
        Scale { lower: self.min.unwrap_or(lower), upper: self.max.unwrap_or(upper), log: self.log }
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

    /// The ends that the values alone would give the scale.
    fn range(&self, name: &str, values: ValueRange) -> Result<(f64, f64)> {
        let ValueRange { min, max, min_positive } = values;
        if values.is_empty() {
            Ok((1.0, 1.0))
        } else if !self.log || min > 0.0 || self.min.is_some() {
            Ok((min.max(-1e300), max.min(1e300)))
        } else if max <= 0.0 {
            Err(Error::input(format!("{name} has no positive value here, so it has no log scale; leave out --log")))
        } else if min < 0.0 {
            Err(Error::input(format!(
                "{name} falls to {}, which a log scale cannot show; leave out --log, or give a positive --min",
                format_number(min, 4)
            )))
        } else {
            Ok((min_positive.max(LOG_DEPTH * max), max))
        }
    }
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
    pub fn fraction(&self, value: f64) -> f64 {
        if !self.log {
            (value - self.lower) / (self.upper - self.lower)
        } else if value <= 0.0 {
            f64::NEG_INFINITY
        } else {
            (value.ln() - self.lower.ln()) / (self.upper.ln() - self.lower.ln())
        }
    }

    /// The inverse of [`Self::fraction`].
    pub fn value(&self, fraction: f64) -> f64 {
        if self.log {
            (self.lower.ln() + fraction * (self.upper.ln() - self.lower.ln())).exp()
        } else {
            self.lower + fraction * (self.upper - self.lower)
        }
    }
}
