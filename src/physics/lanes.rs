//! The arithmetic that the numerics need, of one number or of a SIMD vector.
//!
//! No product that rounds is fused with a sum, so every instruction set gives the same bits.

use std::hint::black_box;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// One number in each lane.
pub trait Lanes:
    Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Mask: Copy + Send + Sync + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;
    /// The gap between 1 and the next number.
    const EPSILON: f64;
    /// The size of one number.
    const BYTES: usize;

    /// `value` in every lane. It takes `self` as the proof that the instruction set exists.
    fn splat(self, value: f64) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn copysign(self, sign: Self) -> Self;
    fn floor(self) -> Self;
    /// 2 to this whole power, which must give a normal number.
    fn power_of_two(self) -> Self;
    /// The whole part of the binary logarithm of a positive normal number.
    fn exponent(self) -> Self;
    /// The entry of `table` that has this number.
    fn look_up(self, table: &[f64]) -> Self;
    /// False where either side is NaN.
    fn below(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn any(mask: Self::Mask) -> bool;

    /// `self + other·sign`, for a sign of ±1: the same bits whether or not it is fused.
    #[inline(always)]
    fn add_scaled(self, other: Self, sign: Self) -> Self {
        self + other * sign
    }

    /// A hint that the memory at this address will be needed soon.
    #[inline(always)]
    fn prefetch_line(self, _address: usize) {}

    /// Runs `work` with the instruction set of these lanes. It must be `#[inline(always)]`, like all that it calls on them.
    #[inline(always)]
    fn vectorized<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// False in every lane.
    #[inline(always)]
    fn never(self) -> Self::Mask {
        self.splat(0.0).below(self.splat(0.0))
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        self * self.splat(factor)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.splat(1.0) / self
    }
}

/// Adds and subtracts on a processor's multipliers, which would be idle while a limiter keeps its adders busy.
#[derive(Clone, Copy)]
pub struct Adder<V> {
    plus: V,
    minus: V,
}

impl<V: Lanes> Adder<V> {
    #[inline(always)]
    pub fn new(like: V) -> Self {
        // The compiler would make a plain sum of a factor that it knew.
        Self { plus: like.splat(black_box(1.0)), minus: like.splat(black_box(-1.0)) }
    }

    #[inline(always)]
    pub fn sum(self, a: V, b: V) -> V {
        a.add_scaled(b, self.plus)
    }

    #[inline(always)]
    pub fn difference(self, a: V, b: V) -> V {
        a.add_scaled(b, self.minus)
    }
}

/// A single number in the precision of a run.
pub trait Real: Lanes<Mask = bool> + bytemuck::Pod + PartialOrd + Into<f64> + std::fmt::Debug {
    fn of(value: f64) -> Self;
}

macro_rules! real {
    ($type:ty, $bits:ty) => {
        impl Real for $type {
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $type
            }
        }

        impl Lanes for $type {
            type Mask = bool;
            const EPSILON: f64 = <$type>::EPSILON as f64;
            const BYTES: usize = size_of::<$type>();

            #[inline(always)]
            fn splat(self, value: f64) -> Self {
                Self::of(value)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                <$type>::sqrt(self)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                <$type>::abs(self)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                if self < other { self } else { other }
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                if self > other { self } else { other }
            }
            #[inline(always)]
            fn copysign(self, sign: Self) -> Self {
                <$type>::copysign(self, sign)
            }
            #[inline(always)]
            fn floor(self) -> Self {
                <$type>::floor(self)
            }
            /// Added to a number whose last digit is 1, a whole number stands in the last bits.
            #[inline(always)]
            fn power_of_two(self) -> Self {
                let biased = self + (<$type>::EPSILON.recip() + (<$type>::MAX_EXP - 1) as $type);
                <$type>::from_bits(biased.to_bits() << (<$type>::MANTISSA_DIGITS - 1))
            }
            #[inline(always)]
            fn exponent(self) -> Self {
                let whole = <$type>::EPSILON.recip();
                let biased: $bits = self.to_bits() >> (<$type>::MANTISSA_DIGITS - 1);
                <$type>::from_bits(whole.to_bits() | biased) - (whole + (<$type>::MAX_EXP - 1) as $type)
            }
            #[inline(always)]
            fn look_up(self, table: &[f64]) -> Self {
                table[self as usize] as $type
            }
            #[inline(always)]
            fn below(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn any(mask: bool) -> bool {
                mask
            }
        }
    };
}

real!(f32, u32);
real!(f64, u64);
