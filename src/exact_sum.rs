//! A sum of f64 numbers that rounds nothing until its end, and so is the same in any order and on any number of ranks.

/// Each word takes 32 bits of a fixed-point number, and has room for the carries of 2³¹ terms.
const DIGITS: usize = 68;
/// The place of the lowest bit: that of the least f64.
const LOWEST_EXPONENT: i32 = -1074;

/// The digits, lowest first, and then how many terms were +∞, −∞ and NaN.
#[derive(Clone)]
pub struct ExactSum([i64; DIGITS + 3]);

impl Default for ExactSum {
    fn default() -> Self {
        Self([0; DIGITS + 3])
    }
}

impl ExactSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        if term == 0.0 {
            return;
        }
        if !term.is_finite() {
            self.0[DIGITS + if term.is_nan() { 2 } else { usize::from(term < 0.0) }] += 1;
            return;
        }
        let exponent = (term.to_bits() >> 52 & 0x7ff) as usize;
        let mantissa = term.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
        let place = exponent.saturating_sub(1);
        let shifted = u128::from(mantissa) << (place % 32);
        let sign = if term < 0.0 { -1 } else { 1 };
        for (n, digit) in self.0[place / 32..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((shifted >> (32 * n)) as u32);
        }
    }

    /// Two sums are joined by adding these, word by word.
    pub fn words(&mut self) -> &mut [i64] {
        &mut self.0
    }

    /// The nearest f64.
    pub fn value(&self) -> f64 {
        let counted = [f64::INFINITY, f64::NEG_INFINITY, f64::NAN].into_iter().zip(&self.0[DIGITS..]);
        if let Some(not_finite) = counted.filter(|(_, count)| **count > 0).map(|(term, _)| term).reduce(|a, b| a + b) {
            return not_finite;
        }
        match self.magnitude(1) {
            Some(positive) => positive,
            None => -self.magnitude(-1).unwrap_or(0.0),
        }
    }

    /// The sum times `sign`, unless that is negative.
    fn magnitude(&self, sign: i64) -> Option<f64> {
        let mut digits = [0u32; DIGITS];
        let mut carry = 0;
        for (digit, word) in digits.iter_mut().zip(&self.0) {
            carry += sign * word;
            *digit = carry as u32;
            carry >>= 32;
        }
        let lowest = digits.iter().rposition(|&digit| digit != 0).unwrap_or(0).saturating_sub(3);
        let leading = digits[lowest..][..4].iter().rev().fold(0u128, |high, &digit| high << 32 | u128::from(digit));
        // The last bit stands for all below it, which decide a tie.
        let leading = leading | u128::from(digits[..lowest].iter().any(|&digit| digit != 0));
        let exponent = 32 * lowest as i32 + LOWEST_EXPONENT;
        (carry == 0).then(|| leading as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
    }
}

#[cfg(test)]
mod tests {
    use super::ExactSum;
    use proptest::prelude::*;

    fn sum(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = ExactSum::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    proptest! {
        #![proptest_config(crate::snapshot::samples::seeded(2000))]
        #[test]
        fn two_terms_round_as_the_processor_does_whatever_cancels(a: f64, b: f64, near in -60..60, others: Vec<f64>) {
            for b in [b, a * 1.1 * 2f64.powi(near), -a * 2f64.powi(near)] {
                let terms = others.iter().copied().chain([a, b]).chain(others.iter().map(|other| -other));
                prop_assert_eq!(sum(terms), a + b);
            }
        }
    }

    #[test]
    fn terms_that_are_not_finite_show() {
        assert_eq!(sum([1.0, f64::NEG_INFINITY]), f64::NEG_INFINITY);
        assert!(sum([f64::INFINITY, f64::NEG_INFINITY]).is_nan() && sum([f64::NAN, 1.0]).is_nan());
    }
}
