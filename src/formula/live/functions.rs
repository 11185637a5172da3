//! The elementary functions, from arithmetic. Each brings its argument into a short range, and sums a Taylor series
//! there, with as many terms as the precision shows.

use super::builder::Builder;
use super::{Register, Unary};
use std::f64::consts::{FRAC_1_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, SQRT_2};

/// What the nearest f64 leaves of each.
const REST_OF_PI: f64 = 1.224_646_799_147_353_2e-16;
const REST_OF_LN_2: f64 = 2.319_046_813_846_299_6e-17;

fn inverse_factorial(n: u32) -> f64 {
    (1..=n).map(f64::from).product::<f64>().recip()
}

fn alternating(n: u32) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Builder {
    /// `a − count·(period + rest)`. The period is cut into parts so short that their products with `count` are exact.
    fn reduced(&mut self, a: Register, count: Register, period: f64, rest: f64) -> Register {
        let grain = self.by_precision(2f64.powi(-7), 2f64.powi(-22));
        let first = (period / grain).floor() * grain;
        let second = ((period - first) / (grain * grain)).floor() * grain * grain;
        [first, second, (period - first - second) + rest].into_iter().fold(a, |left, part| {
            let taken = self.multiply(count, part);
            self.subtract(left, taken)
        })
    }

    fn nearest_whole(&mut self, a: Register) -> Register {
        let shifted = self.add(a, 0.5);
        self.unary(Unary::Floor, shifted)
    }

    /// `exp(a)/2^shift`. What would not be a normal number is 0, since others are slow.
    pub fn exp(&mut self, a: Register, shift: i32) -> Register {
        let most_exponent = self.by_precision(127.0, 1023.0);
        let lowest = (f64::from(shift) - most_exponent + 3.0) * LN_2;
        let within = self.clamp(a, lowest, (f64::from(shift) + most_exponent + 1.25) * LN_2);
        let octaves = self.multiply(within, LOG2_E);
        let octaves = self.nearest_whole(octaves);
        let rest = self.reduced(within, octaves, LN_2, REST_OF_LN_2);
        // One doubling is in the series, so that the largest results overflow in the product.
        let series = self.series(rest, self.by_precision(8, 14), |n| 2.0 * inverse_factorial(n));
        let exponent = self.subtract(octaves, f64::from(shift) + 1.0);
        let power = self.unary(Unary::PowerOfTwo, exponent);
        let value = self.multiply(series, power);
        let vanishes = self.less(a, lowest);
        self.select(vanishes, 0.0, value)
    }

    /// `ln(a·2^shift)` for a ≥ 0, by ln m = 2·artanh((m − 1)/(m + 1)).
    pub fn ln(&mut self, a: Register, shift: i32) -> Register {
        let (least, most) = self.range();
        let within = self.clamp(a, least, most / 8.0);
        let raised = self.multiply(within, SQRT_2);
        let octaves = self.unary(Unary::Exponent, raised);
        let down = self.subtract(0.0, octaves);
        let factor = self.unary(Unary::PowerOfTwo, down);
        let mantissa = self.multiply(within, factor);
        let less_one = self.subtract(mantissa, 1.0);
        let plus_one = self.add(mantissa, 1.0);
        let ratio = self.divide(less_one, plus_one);
        let of_mantissa = self.odd_series(ratio, self.by_precision(5, 11), |n| 2.0 / f64::from(2 * n + 1));
        let octaves = self.add(octaves, f64::from(shift));
        let of_octaves = self.multiply(octaves, LN_2);
        let value = self.add(of_octaves, of_mantissa);

        let size = self.abs(a);
        let minus_infinity = self.divide(-1.0, size);
        let value = self.select(size, value, minus_infinity);
        let is_infinite = self.less(most, a);
        self.select(is_infinite, a, value)
    }

    /// The sum of `coefficient(n)·a^(2n + 1)`.
    fn odd_series(&mut self, a: Register, terms: u32, coefficient: impl Fn(u32) -> f64) -> Register {
        let square = self.multiply(a, a);
        let series = self.series(square, terms, coefficient);
        self.multiply(a, series)
    }

    /// 1 for an odd whole number, and 0 for an even one.
    pub fn is_odd(&mut self, whole: Register) -> Register {
        let half = self.multiply(whole, 0.5);
        let pairs = self.unary(Unary::Floor, half);
        let rest = self.subtract(half, pairs);
        self.less(0.25, rest)
    }

    pub fn negated_if(&mut self, condition: Register, a: Register) -> Register {
        let negated = self.subtract(0.0, a);
        self.select(condition, negated, a)
    }

    /// `sin(a + π·half_turns)`.
    fn shifted_sine(&mut self, a: Register, half_turns: f64) -> Register {
        let turned = self.multiply(a, FRAC_1_PI);
        let turned = self.add(turned, half_turns);
        let whole = self.nearest_whole(turned);
        let count = self.subtract(whole, half_turns);
        let rest = self.reduced(a, count, PI, REST_OF_PI);
        // An angle so large that it has no digits left must still give a sine.
        let rest = self.clamp(rest, -1.6, 1.6);
        let sine = self.odd_series(rest, self.by_precision(7, 12), |n| alternating(n) * inverse_factorial(2 * n + 1));
        let sine = self.clamp(sine, -1.0, 1.0);
        let is_odd = self.is_odd(whole);
        self.negated_if(is_odd, sine)
    }

    pub fn sin(&mut self, a: Register) -> Register {
        self.shifted_sine(a, 0.0)
    }

    pub fn cos(&mut self, a: Register) -> Register {
        self.shifted_sine(a, 0.5)
    }

    /// The angle of the point (x, y).
    pub fn atan2(&mut self, y: Register, x: Register) -> Register {
        let rise = self.abs(y);
        let run = self.abs(x);
        let short = self.min(rise, run);
        let long = self.max(rise, run);
        let long = self.max(long, self.range().0);
        let slope = self.divide(short, long);

        // Beyond π/8, count from π/4.
        let is_far = self.less(SQRT_2 - 1.0, slope);
        let less_one = self.subtract(slope, 1.0);
        let plus_one = self.add(slope, 1.0);
        let turned = self.divide(less_one, plus_one);
        let slope = self.select(is_far, turned, slope);
        let angle = self.odd_series(slope, self.by_precision(9, 21), |n| alternating(n) / f64::from(2 * n + 1));
        let start = self.multiply(is_far, FRAC_PI_4);
        let mut angle = self.add(start, angle);

        for (mirrors, about) in [(self.less(run, rise), FRAC_PI_2), (self.less(x, 0.0), PI)] {
            let mirrored = self.subtract(about, angle);
            angle = self.select(mirrors, mirrored, angle);
        }
        let is_below = self.less(y, 0.0);
        self.negated_if(is_below, angle)
    }

    /// √(1 − a²), or 0.
    pub fn other_leg(&mut self, a: Register) -> Register {
        let below = self.subtract(1.0, a);
        let above = self.add(1.0, a);
        let square = self.multiply(below, above);
        let square = self.max(square, 0.0);
        self.unary(Unary::Sqrt, square)
    }

    /// exp(|a|)/2, and exp(−|a|)/2.
    fn half_exponentials(&mut self, a: Register) -> [Register; 2] {
        let size = self.abs(a);
        let rising = self.exp(size, 1);
        [rising, self.divide(0.25, rising)]
    }

    pub fn cosh(&mut self, a: Register) -> Register {
        let [rising, falling] = self.half_exponentials(a);
        self.add(rising, falling)
    }

    pub fn sinh(&mut self, a: Register) -> Register {
        let [rising, falling] = self.half_exponentials(a);
        let size = self.subtract(rising, falling);
        let is_negative = self.less(a, 0.0);
        let far = self.negated_if(is_negative, size);
        // Near 0 the difference would lose its digits.
        let near = self.odd_series(a, self.by_precision(4, 8), |n| inverse_factorial(2 * n + 1));
        let is_near = self.less(size, 0.5);
        self.select(is_near, near, far)
    }

    pub fn tanh(&mut self, a: Register) -> Register {
        let within = self.clamp(a, -20.0, 20.0);
        let sinh = self.sinh(within);
        let cosh = self.cosh(within);
        self.divide(sinh, cosh)
    }

    /// aⁿ, by squaring.
    pub fn whole_power(&mut self, a: Register, n: u32) -> Register {
        if n == 0 {
            return self.constant(1.0);
        }
        let half = self.whole_power(a, n / 2);
        let square = self.multiply(half, half);
        if n % 2 == 1 { self.multiply(square, a) } else { square }
    }
}
