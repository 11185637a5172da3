//! Interval arithmetic: bounds on a formula over a box.
//!
//! Rounding is monotone, so the basic operations bound their own rounded results without widening. The functions of
//! the maths library are not promised to be monotone, and get a few ulps more.

use super::interval::{ANYTHING, Interval};
use super::op::Op;
use super::smoothness;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// What `op` can give for arguments within these intervals. Arguments that it lacks repeat the first.
pub fn of(op: Op, a: Interval, b: Interval, c: Interval) -> Interval {
    if let (Some(a), Some(b), Some(c)) = (a.as_constant(), b.as_constant(), c.as_constant()) {
        return Interval::point(op.apply(a, b, c));
    }
    let mut result = match (op, a.truth(), b.truth()) {
        (Op::If, Some(holds), _) => return if holds { b } else { c },
        (Op::And, Some(false), _) | (Op::And, _, Some(false)) => return Interval::point(0.0),
        (Op::Or, Some(true), _) | (Op::Or, _, Some(true)) => return Interval::point(1.0),
        _ => enclosure(op, a, b, c).defined_if(a.defined && b.defined && c.defined),
    };
    if op.gives_condition() && !result.defined {
        result.low = 0.0;
        result.high = 1.0;
    }
    result.growth = smoothness::growth(op, a, b, result);
    // Zero times anything is zero, whatever happens in the other factor.
    let is_constant = result.low == result.high;
    result.smooth = is_constant || (result.defined && smoothness::is_smooth(op, a, b, result));
    result
}

/// The ends of the result alone, before its smoothness is judged.
fn enclosure(op: Op, a: Interval, b: Interval, c: Interval) -> Interval {
    let monotone = |a: Interval| Interval::hull([a.low, a.high].map(|a| op.apply(a, a, a))).defined_if(a.defined);
    let widened = |range: Interval| range.widened(f64::NEG_INFINITY, f64::INFINITY);
    let condition =
        |always: bool, never: bool| Interval::between(f64::from(u8::from(always)), f64::from(u8::from(!never)));
    match op {
        Op::Negate | Op::Sign | Op::Floor => monotone(a),
        Op::Square | Op::Abs => monotone(a.magnitude()),
        Op::Add | Op::Subtract | Op::Min | Op::Max => corners(op, a, b),
        Op::Multiply => {
            let zero_times_infinity = (a.contains_zero() && !b.is_bounded()) || (b.contains_zero() && !a.is_bounded());
            corners(op, a, b).defined_if(!zero_times_infinity)
        }
        Op::Divide if b.contains_zero() => ANYTHING,
        Op::Divide => corners(op, a, b),
        Op::Power => power(a, b),
        Op::Less => condition(a.high < b.low, a.low >= b.high),
        Op::LessOrEqual => condition(a.high <= b.low, a.low > b.high),
        Op::Equal => condition(false, a.high < b.low || a.low > b.high),
        Op::And => condition(a.truth() == Some(true) && b.truth() == Some(true), false),
        Op::Or => condition(false, a.truth() == Some(false) && b.truth() == Some(false)),
        Op::Not => condition(false, a.truth() == Some(true)),
        Op::IsFinite => condition(a.defined && a.is_bounded(), false),
        Op::If => Interval::hull([b.low, b.high, c.low, c.high]),
        Op::Sin => sinusoid(monotone(a), a, FRAC_PI_2),
        Op::Cos => sinusoid(monotone(a), a, 0.0),
        Op::Tan if may_contain(a, FRAC_PI_2, PI) => ANYTHING,
        Op::Tan | Op::Atan | Op::Sinh => widened(monotone(a)),
        Op::Asin | Op::Acos => widened(monotone(a.within(-1.0, 1.0))),
        // The box may reach the branch cut.
        Op::Atan2 if a.contains_zero() && b.low <= 0.0 => Interval::between(-PI, PI),
        Op::Atan2 => corners(op, a, b).widened(-PI, PI),
        Op::Cosh => monotone(a.magnitude()).widened(1.0, f64::INFINITY),
        Op::Tanh => monotone(a).widened(-1.0, 1.0),
        Op::Exp => monotone(a).widened(0.0, f64::INFINITY),
        Op::Ln | Op::Log10 => widened(monotone(a.within(0.0, f64::INFINITY))),
        Op::Sqrt => monotone(a.within(0.0, f64::INFINITY)),
        Op::Hypot => corners(op, a.magnitude(), b.magnitude()).widened(0.0, f64::INFINITY),
    }
}

/// For an operation that is monotone in each argument.
fn corners(op: Op, a: Interval, b: Interval) -> Interval {
    Interval::hull([(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)].map(|(a, b)| op.apply(a, b, a)))
}

fn power(base: Interval, exponent: Interval) -> Interval {
    let not_negative =
        |base: Interval| corners(Op::Power, base, exponent).widened(0.0, f64::INFINITY).defined_if(base.defined);
    let is_even = |n: f64| n % 2.0 == 0.0;
    let is_whole = |n: f64| n % 1.0 == 0.0;
    match exponent.as_constant().filter(|n| n.is_finite()) {
        _ if base.low >= 0.0 => not_negative(base),
        Some(n) if is_even(n) => not_negative(base.magnitude()),
        // An odd power is monotone, except across the pole of a negative one.
        Some(n) if is_whole(n) && (n > 0.0 || !base.contains_zero()) => {
            corners(Op::Power, base, exponent).widened(f64::NEG_INFINITY, f64::INFINITY)
        }
        Some(n) if !is_whole(n) && base.is_bounded() => not_negative(base.within(0.0, f64::INFINITY)),
        _ => ANYTHING,
    }
}

/// A sine wave with a crest at `crest`, from its values at the `ends` of `angle`.
fn sinusoid(ends: Interval, angle: Interval, crest: f64) -> Interval {
    let low = if may_contain(angle, crest + PI, TAU) { -1.0 } else { ends.low };
    let high = if may_contain(angle, crest, TAU) { 1.0 } else { ends.high };
    Interval { low, high, ..ends }.widened(-1.0, 1.0)
}

/// Whether `angle` may hold `phase` plus a multiple of `period`.
fn may_contain(angle: Interval, phase: f64, period: f64) -> bool {
    let slack = 1e-14 * angle.magnitude().high.max(1.0);
    let periods_to = |end: f64| (end - phase) / period;
    let first_multiple = (periods_to(angle.low) - slack).ceil();
    !angle.is_bounded() || first_multiple <= periods_to(angle.high) + slack
}
