//! SIMD vectors with one tile in each lane, and the transposes that fill and empty them.

use crate::physics::lanes::{Lanes, Real};
use crate::physics::state::{PSI, State, VARIABLES};
use bytemuck::Zeroable;
use fearless_simd::{Select, Simd, SimdFloat, SimdMask};
use std::marker::PhantomData;

/// The lanes of the widest vector.
pub const MOST_LANES: usize = 16;

pub trait Vector: Lanes + 'static {
    type Scalar: Real;
    type Token: Simd;
    const WIDTH: usize;

    fn of(token: Self::Token, value: f64) -> Self;
    fn load(self, lanes: &[Self::Scalar]) -> Self;
    fn lanes(&self) -> &[Self::Scalar];
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];
    fn bits(mask: Self::Mask) -> u64;
    fn interleave(self, other: Self) -> (Self, Self);
    fn deinterleave(self, other: Self) -> (Self, Self);
    fn token(self) -> Self::Token;

    /// A value for each lane.
    #[inline(always)]
    fn by_lane(self, value: impl Fn(usize) -> f64) -> Self {
        let mut vector = self;
        for (lane, place) in vector.lanes_mut().iter_mut().enumerate() {
            *place = Self::Scalar::of(value(lane));
        }
        vector
    }

    /// The cell `index` of a tile in each lane.
    #[inline(always)]
    fn gather(self, tiles: &[&[State<Self::Scalar>]; MOST_LANES], index: usize) -> State<Self> {
        let mut flat = [Self::Scalar::zeroed(); PSI * MOST_LANES];
        let mut psi = [Self::Scalar::zeroed(); MOST_LANES];
        for lane in 0..Self::WIDTH {
            let cell = &tiles[lane][index];
            flat[PSI * lane..][..PSI].copy_from_slice(&cell[..PSI]);
            psi[lane] = cell[PSI];
        }
        let mut state = [self.load(&psi[..Self::WIDTH]); VARIABLES];
        for row in 0..PSI {
            state[row] = self.load(&flat[row * Self::WIDTH..][..Self::WIDTH]);
        }
        // Each perfect shuffle moves one bit of the lane from the top of an element's index to the bottom.
        for _ in 0..Self::WIDTH.ilog2() {
            let rows = state;
            for pair in 0..PSI / 2 {
                (state[2 * pair], state[2 * pair + 1]) = rows[pair].interleave(rows[pair + PSI / 2]);
            }
        }
        state
    }

    /// The inverse of [`Vector::gather`]. Lanes without a tile are dropped.
    #[inline(always)]
    fn scatter(state: &State<Self>, tiles: &mut [&mut [State<Self::Scalar>]; MOST_LANES], index: usize) {
        let mut rows = *state;
        for _ in 0..Self::WIDTH.ilog2() {
            let before = rows;
            for pair in 0..PSI / 2 {
                (rows[pair], rows[pair + PSI / 2]) = before[2 * pair].deinterleave(before[2 * pair + 1]);
            }
        }
        let mut flat = [Self::Scalar::zeroed(); PSI * MOST_LANES];
        for row in 0..PSI {
            flat[row * Self::WIDTH..][..Self::WIDTH].copy_from_slice(rows[row].lanes());
        }
        for lane in 0..Self::WIDTH {
            if let Some(cell) = tiles[lane].get_mut(index) {
                cell[..PSI].copy_from_slice(&flat[PSI * lane..][..PSI]);
                cell[PSI] = state[PSI].lanes()[lane];
            }
        }
    }

    #[inline(always)]
    fn set_lane(state: &mut State<Self>, lane: usize, value: &State<Self::Scalar>) {
        for v in 0..VARIABLES {
            state[v].lanes_mut()[lane] = value[v];
        }
    }
}

/// The vector `F` of the instruction set `S`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Wide<S, F>(F, PhantomData<S>);

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl<S: Simd, F: SimdFloat<S>> std::ops::$name for Wide<S, F> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), PhantomData)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, F: SimdFloat<S>> std::ops::Neg for Wide<S, F> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, PhantomData)
    }
}

impl<S: Simd, F: SimdFloat<S, Element: Real>> Lanes for Wide<S, F> {
    type Mask = F::Mask;
    const EPSILON: f64 = <F::Element as Lanes>::EPSILON;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self::of(self.0.token(), value)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt(), PhantomData)
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs(), PhantomData)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0), PhantomData)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0), PhantomData)
    }
    #[inline(always)]
    fn copysign(self, sign: Self) -> Self {
        Self(self.0.copysign(sign.0), PhantomData)
    }
    #[inline(always)]
    fn below(self, other: Self) -> F::Mask {
        self.0.simd_lt(other.0)
    }
    #[inline(always)]
    fn select(mask: F::Mask, yes: Self, no: Self) -> Self {
        Self(mask.select(yes.0, no.0), PhantomData)
    }
    #[inline(always)]
    fn any(mask: F::Mask) -> bool {
        mask.any_true()
    }
}

impl<S: Simd, F: SimdFloat<S, Element: Real>> Vector for Wide<S, F> {
    type Scalar = F::Element;
    type Token = S;
    const WIDTH: usize = F::LEN;

    #[inline(always)]
    fn of(token: S, value: f64) -> Self {
        Self(F::splat(token, F::Element::of(value)), PhantomData)
    }
    #[inline(always)]
    fn load(self, lanes: &[F::Element]) -> Self {
        Self(F::from_slice(self.0.token(), lanes), PhantomData)
    }
    #[inline(always)]
    fn lanes(&self) -> &[F::Element] {
        self.0.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [F::Element] {
        self.0.as_mut_slice()
    }
    #[inline(always)]
    fn bits(mask: F::Mask) -> u64 {
        mask.to_bitmask()
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        let (low, high) = self.0.interleave(other.0);
        (Self(low, PhantomData), Self(high, PhantomData))
    }
    #[inline(always)]
    fn deinterleave(self, other: Self) -> (Self, Self) {
        let (even, odd) = self.0.deinterleave(other.0);
        (Self(even, PhantomData), Self(odd, PhantomData))
    }
    #[inline(always)]
    fn token(self) -> S {
        self.0.token()
    }
}
