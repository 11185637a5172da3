//! Judges whether a box can hide a feature of a formula that is much smaller than the box.
//!
//! A coarse cell's Gauss points may all miss a thin sheet or a small blast. Its details are then zero, and only the
//! formula itself can tell the initial mesh to refine there.

use super::interval::Interval;
use super::op::Op;

/// The most that the argument of a wave or an exponential may vary, and a denominator as a factor.
const VARIATION: f64 = 4.0;
/// A function without a unit that varies less than this counts as constant.
const NEGLIGIBLE: f64 = 1e-9;
/// Powers up to this one have no narrow peak.
const GENTLE_POWER: f64 = 8.0;

/// For a `result` of `op` that is not constant.
pub fn is_smooth(op: Op, a: Interval, b: Interval, result: Interval) -> bool {
    let smooth_inputs = a.smooth && b.smooth;
    let crosses_zero = a.low < 0.0 && a.high > 0.0;
    match op {
        Op::Less | Op::LessOrEqual | Op::Equal | Op::And | Op::Or | Op::Not | Op::If | Op::Sign | Op::Floor => false,
        Op::IsFinite => false,
        Op::Negate | Op::Add | Op::Subtract | Op::Multiply | Op::Square => smooth_inputs,
        Op::Sqrt | Op::Hypot | Op::Asin | Op::Acos => smooth_inputs,
        Op::Abs => smooth_inputs && !crosses_zero,
        Op::Min | Op::Max if a.high <= b.low => (if op == Op::Min { a } else { b }).smooth,
        Op::Min | Op::Max if b.high <= a.low => (if op == Op::Min { b } else { a }).smooth,
        Op::Min | Op::Max => false,
        Op::Divide => {
            let has_steady_denominator = b.smooth && contrast(b) <= VARIATION;
            let is_negligible = b.growth * NEGLIGIBLE >= a.growth;
            a.smooth && (has_steady_denominator || is_negligible)
        }
        Op::Power => power_is_smooth(a, b, result),
        Op::Exp | Op::Tanh if result.width() <= NEGLIGIBLE => true,
        Op::Sin | Op::Cos | Op::Tan | Op::Sinh | Op::Cosh | Op::Tanh | Op::Exp => {
            smooth_inputs && a.width() <= VARIATION
        }
        Op::Atan => smooth_inputs && a.width() <= VARIATION * a.magnitude().low.max(1.0),
        Op::Atan2 => smooth_inputs && result.width() <= VARIATION / 2.0,
        // Far from its centre, ln(cosh(x/w)) is a straight line.
        Op::Ln | Op::Log10 => (smooth_inputs && contrast(a) <= VARIATION) || a.growth.powi(2) * NEGLIGIBLE >= 1.0,
    }
}

fn power_is_smooth(base: Interval, exponent: Interval, result: Interval) -> bool {
    let smooth_inputs = base.smooth && exponent.smooth;
    match exponent.as_constant() {
        Some(n) if n < 0.0 => (smooth_inputs && contrast(base) <= VARIATION) || base.growth.powf(n) <= NEGLIGIBLE,
        Some(n) if n <= GENTLE_POWER => smooth_inputs,
        _ => result.magnitude().high <= NEGLIGIBLE || (smooth_inputs && contrast(result).ln() <= VARIATION),
    }
}

/// The factor by which a magnitude varies.
fn contrast(range: Interval) -> f64 {
    let magnitude = range.magnitude();
    magnitude.high / magnitude.low
}

/// The least size of the exponential factor in a `result` of `op`, where nothing else in it is rough.
pub fn growth(op: Op, a: Interval, b: Interval, result: Interval) -> f64 {
    let is_smooth_or_exponential = |range: Interval| range.smooth || range.growth > 1.0;
    let dominance = |large: Interval, small: Interval| large.growth.min(large.magnitude().low / small.magnitude().high);
    let growth = match op {
        _ if !is_smooth_or_exponential(a) || !is_smooth_or_exponential(b) => 1.0,
        Op::Exp | Op::Cosh | Op::Sinh => result.magnitude().low,
        Op::Negate | Op::Abs => a.growth,
        Op::Square | Op::Multiply if !result.contains_zero() => a.growth * b.growth,
        Op::Power => b.as_constant().map_or(1.0, |n| a.growth.powf(n)),
        Op::Add | Op::Subtract => dominance(a, b).max(dominance(b, a)),
        _ => 1.0,
    };
    growth.max(1.0)
}
