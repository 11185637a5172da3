//! SIMD vectors with one tile in each lane, and the transposes that fill and empty them.

#[cfg(target_arch = "x86_64")]
use super::x86;
use crate::physics::lanes::{Lanes, Real};
use crate::physics::state::{PSI, State, VARIABLES, each_variable};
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
    /// The inverse of [`Vector::bits`].
    fn mask(self, bits: u64) -> Self::Mask;
    /// Puts a cell in each lane.
    fn gather<'a>(self, cell: impl Fn(usize) -> &'a State<Self::Scalar>) -> State<Self>;
    /// The inverse of [`Vector::gather`], into the cell `index` of each lane's tile.
    fn scatter(state: &State<Self>, tiles: &mut [&mut [State<Self::Scalar>]; MOST_LANES], index: usize);

    /// A hint that these cells will be needed soon.
    #[inline(always)]
    fn prefetch(self, cells: &[State<Self::Scalar>]) {
        for line in 0..size_of_val(cells).div_ceil(64) {
            self.prefetch_line(cells.as_ptr().addr() + 64 * line);
        }
    }

    /// As [`Vector::scatter`], where the last lanes may have no tile.
    #[inline(always)]
    fn scatter_to_some<'a>(
        state: &State<Self>,
        tiles: impl Iterator<Item = &'a mut [State<Self::Scalar>]>,
        index: usize,
    ) {
        for (lane, tile) in tiles.enumerate() {
            tile[index] = each_variable!(v => state[v].lanes()[lane]);
        }
    }

    /// A value for each lane.
    #[inline(always)]
    fn by_lane(self, value: impl Fn(usize) -> f64) -> Self {
        let mut vector = self;
        for (lane, place) in vector.lanes_mut().iter_mut().enumerate() {
            *place = Self::Scalar::of(value(lane));
        }
        vector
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

impl<S: Simd, F: SimdFloat<S>> Wide<S, F> {
    #[inline(always)]
    fn load(self, lanes: &[F::Element]) -> Self {
        Self(F::from_slice(self.0.token(), lanes), PhantomData)
    }

    /// The compiler turns a simple function of each lane into vector instructions.
    #[inline(always)]
    fn each(mut self, function: impl Fn(F::Element) -> F::Element) -> Self {
        for lane in self.0.as_mut_slice() {
            *lane = function(*lane);
        }
        self
    }

    /// Some only for AVX2's own vectors.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn avx2(self) -> Option<fearless_simd::Avx2> {
        if size_of::<F>() == 32 { self.0.token().level().as_avx2() } else { None }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn avx512(self) -> Option<fearless_simd::Avx512> {
        if size_of::<F>() == 64 { self.0.token().level().as_avx512() } else { None }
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
    const BYTES: usize = size_of::<F::Element>();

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
    fn floor(self) -> Self {
        Self(self.0.floor(), PhantomData)
    }
    #[inline(always)]
    fn power_of_two(self) -> Self {
        self.each(Lanes::power_of_two)
    }
    #[inline(always)]
    fn exponent(self) -> Self {
        self.each(Lanes::exponent)
    }
    #[inline(always)]
    fn look_up(self, table: &[f64]) -> Self {
        self.each(|index| index.look_up(table))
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
    #[inline(always)]
    fn add_scaled(self, other: Self, sign: Self) -> Self {
        Self(other.0.mul_add(sign.0, self.0), PhantomData)
    }
    #[inline(always)]
    fn prefetch_line(self, _address: usize) {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.0.token().level().as_avx2() {
            x86::prefetch(token, _address);
        }
    }
    #[inline(always)]
    fn vectorized<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.token().vectorize(work)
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
    fn mask(self, bits: u64) -> F::Mask {
        F::Mask::from_bitmask(self.0.token(), bits)
    }
    /// The vectors start as the first eight variables of one cell after another. Each perfect shuffle
    /// moves one bit of the lane from the top of an element's index to the bottom.
    #[inline(always)]
    fn gather<'a>(self, cell: impl Fn(usize) -> &'a State<F::Element>) -> State<Self> {
        let mut state = [self; VARIABLES];
        let mut cells = [cell(0); MOST_LANES];
        for (lane, place) in cells[..F::LEN].iter_mut().enumerate() {
            *place = cell(lane);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(parts) = match (self.avx2(), self.avx512()) {
            (Some(set), _) => Some(x86::gather(set, &cells)),
            (_, Some(set)) => Some(x86::gather(set, &cells)),
            _ => None,
        } {
            return each_variable!(v => self.load(&bytemuck::cast_slice(&parts[v])[..F::LEN]));
        }
        let mut flat = [F::Element::zeroed(); PSI * MOST_LANES];
        for lane in 0..F::LEN {
            flat[PSI * lane..][..PSI].copy_from_slice(&cells[lane][..PSI]);
            state[PSI].0[lane] = cells[lane][PSI];
        }
        for (vector, row) in state[..PSI].iter_mut().zip(flat.chunks_exact(F::LEN)) {
            *vector = self.load(row);
        }
        for _ in 0..F::LEN.ilog2() {
            let rows = state;
            for pair in 0..PSI / 2 {
                (state[2 * pair].0, state[2 * pair + 1].0) = rows[pair].0.interleave(rows[pair + PSI / 2].0);
            }
        }
        state
    }
    #[inline(always)]
    fn scatter(state: &State<Self>, tiles: &mut [&mut [State<F::Element>]; MOST_LANES], index: usize) {
        #[cfg(target_arch = "x86_64")]
        match (state[0].avx2(), state[0].avx512()) {
            (Some(set), _) => return x86::scatter(set, each_variable!(v => state[v].lanes()), tiles, index),
            (_, Some(set)) => return x86::scatter(set, each_variable!(v => state[v].lanes()), tiles, index),
            _ => {}
        }
        let mut rows = *state;
        let mut flat = [F::Element::zeroed(); PSI * MOST_LANES];
        for _ in 0..F::LEN.ilog2() {
            let before = rows;
            for pair in 0..PSI / 2 {
                (rows[pair].0, rows[pair + PSI / 2].0) = before[2 * pair].0.deinterleave(before[2 * pair + 1].0);
            }
        }
        for (vector, row) in rows[..PSI].iter().zip(flat.chunks_exact_mut(F::LEN)) {
            row.copy_from_slice(vector.lanes());
        }
        for lane in 0..F::LEN {
            let cell = &mut tiles[lane][index];
            cell[..PSI].copy_from_slice(&flat[PSI * lane..][..PSI]);
            cell[PSI] = state[PSI].0[lane];
        }
    }
}
