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
    fn lanes(&self) -> &[Self::Scalar];
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];
    fn bits(mask: Self::Mask) -> u64;
    /// The lanes of a block, within which shuffles are fast.
    fn block(self) -> usize;
    /// A vector whose blocks are eight blocks apart in `numbers`.
    fn load_blocks(self, numbers: &[Self::Scalar]) -> Self;
    /// Interleaves each block of two vectors, or with `apart` undoes that.
    fn shuffle(self, other: Self, apart: bool) -> (Self, Self);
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
    ///
    /// Each block of lanes starts as the first eight variables of its cells, one cell after another.
    /// A perfect shuffle moves one bit of the lane from the top of an element's index to the bottom.
    #[inline(always)]
    fn gather(self, tiles: &[&[State<Self::Scalar>]; MOST_LANES], index: usize) -> State<Self> {
        let mut flat = [Self::Scalar::zeroed(); PSI * MOST_LANES];
        let mut state = [self; VARIABLES];
        for lane in 0..Self::WIDTH {
            let cell = &tiles[lane][index];
            let run = self.block().min(PSI);
            for part in 0..PSI / run {
                flat[PSI * lane + part * run..][..run].copy_from_slice(&cell[part * run..][..run]);
            }
            state[PSI].lanes_mut()[lane] = cell[PSI];
        }
        for (row, vector) in state[..PSI].iter_mut().enumerate() {
            *vector = self.load_blocks(&flat[row * self.block()..]);
        }
        for _ in 0..self.block().ilog2() {
            let rows = state;
            for pair in 0..PSI / 2 {
                (state[2 * pair], state[2 * pair + 1]) = rows[pair].shuffle(rows[pair + PSI / 2], false);
            }
        }
        state
    }

    /// The inverse of [`Vector::gather`]. Lanes without a tile are dropped.
    #[inline(always)]
    fn scatter(state: &State<Self>, tiles: &mut [&mut [State<Self::Scalar>]; MOST_LANES], index: usize) {
        let (mut rows, block) = (*state, state[0].block());
        for _ in 0..block.ilog2() {
            let before = rows;
            for pair in 0..PSI / 2 {
                (rows[pair], rows[pair + PSI / 2]) = before[2 * pair].shuffle(before[2 * pair + 1], true);
            }
        }
        for (lane, tile) in tiles.iter_mut().enumerate().take(Self::WIDTH) {
            if let Some(cell) = tile.get_mut(index) {
                let run = block.min(PSI);
                for part in 0..PSI / run {
                    let at = lane % block * PSI + part * run;
                    cell[part * run..][..run]
                        .copy_from_slice(&rows[at / block].lanes()[lane / block * block + at % block..][..run]);
                }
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

#[cfg(target_arch = "x86_64")]
impl<S: Simd, F: SimdFloat<S>> Wide<S, F> {
    /// Some only for AVX2's own vectors.
    #[inline(always)]
    fn avx2(self) -> Option<fearless_simd::Avx2> {
        if size_of::<F>() == 32 { self.0.token().level().as_avx2() } else { None }
    }
}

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
    fn block(self) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.avx2().is_some() {
            return F::LEN / 2;
        }
        F::LEN
    }
    #[inline(always)]
    fn load_blocks(self, numbers: &[F::Element]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.avx2() {
            let (mut vector, half) = (self, F::LEN / 2);
            super::avx2::load_halves(token, &numbers[..half], &numbers[PSI * half..][..half], vector.lanes_mut());
            return vector;
        }
        Self(F::from_slice(self.token(), &numbers[..F::LEN]), PhantomData)
    }
    #[inline(always)]
    fn shuffle(self, other: Self, apart: bool) -> (Self, Self) {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.avx2() {
            let (mut a, mut b) = (self, other);
            super::avx2::shuffle_halves(token, a.lanes_mut(), b.lanes_mut(), apart);
            return (a, b);
        }
        let (a, b) = if apart { self.0.deinterleave(other.0) } else { self.0.interleave(other.0) };
        (Self(a, PhantomData), Self(b, PhantomData))
    }
    #[inline(always)]
    fn token(self) -> S {
        self.0.token()
    }
}
