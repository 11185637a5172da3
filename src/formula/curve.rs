//! A function of one value that is given by points: straight between them, and constant beyond the ends.

use super::interval::{ANYTHING, Interval};

/// A curve may hide a feature where its slopes differ by more than this share of the steepest.
const BEND: f64 = 0.5;

#[derive(Debug, PartialEq)]
pub struct Curve {
    /// At least one. They are finite, and their arguments rise.
    points: Vec<[f64; 2]>,
}

impl Curve {
    pub fn new(points: Vec<[f64; 2]>) -> Self {
        debug_assert!(!points.is_empty() && points.is_sorted_by(|a, b| a[0] < b[0]));
        Self { points }
    }

    pub fn points(&self) -> &[[f64; 2]] {
        &self.points
    }

    /// How many points lie at or before `argument`.
    fn passed(&self, argument: f64) -> usize {
        self.points.partition_point(|point| point[0] <= argument)
    }

    pub fn at(&self, argument: f64) -> f64 {
        let passed = self.passed(argument);
        let [start, low] = self.points[passed.saturating_sub(1)];
        match self.points.get(passed) {
            _ if argument.is_nan() => argument,
            Some(&[end, high]) if passed > 0 => {
                let share = (argument - start) / (end - start);
                // Rounding must not carry a value past the ends of its piece.
                (low * (1.0 - share) + high * share).clamp(low.min(high), low.max(high))
            }
            _ => low,
        }
    }

    /// Bounds on the values for arguments within `range`.
    pub(super) fn over(&self, range: Interval) -> Interval {
        if range.low.is_nan() || range.high.is_nan() {
            return ANYTHING;
        }
        let ends = [range.low, range.high].map(|end| [end, self.at(end)]);
        let within = &self.points[self.passed(range.low)..self.passed(range.high)];
        let path = || [ends[0]].into_iter().chain(within.iter().copied()).chain([ends[1]]);
        let hull = |values: &mut dyn Iterator<Item = f64>| {
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
        };
        let [low, high] = hull(&mut path().map(|point| point[1]));
        let [least, most] = hull(&mut path().zip(path().skip(1)).map(|(a, b)| (b[1] - a[1]) / (b[0] - a[0])));
        let is_straight = most - least <= BEND * most.abs().max(least.abs());
        let bounds = Interval { smooth: low == high || (range.smooth && is_straight), ..Interval::between(low, high) };
        let slack = if low == high { 0.0 } else { 4.0 * f64::EPSILON * low.abs().max(high.abs()) };
        Interval { low: low - slack, high: high + slack, ..bounds }.defined_if(range.defined)
    }
}
