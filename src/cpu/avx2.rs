//! Shuffles within the two halves of an AVX2 vector.
//!
//! Moving numbers between halves is slow, and loads can do it for nothing. With these a transpose
//! takes 16 shuffles instead of 48.

use crate::physics::lanes::Real;
use bytemuck::{bytes_of, cast_slice, pod_read_unaligned};
use std::arch::x86_64::*;

fearless_simd::kernel!(
    #[inline(always)]
    fn shuffle(avx2: Avx2, a: __m256, b: __m256, doubles: bool, apart: bool) -> [__m256; 2] {
        if doubles {
            let (a, b) = (_mm256_castps_pd(a), _mm256_castps_pd(b));
            [_mm256_castpd_ps(_mm256_unpacklo_pd(a, b)), _mm256_castpd_ps(_mm256_unpackhi_pd(a, b))]
        } else if apart {
            [_mm256_shuffle_ps::<0b10_00_10_00>(a, b), _mm256_shuffle_ps::<0b11_01_11_01>(a, b)]
        } else {
            [_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)]
        }
    }
);

fearless_simd::kernel!(
    #[inline(always)]
    fn join(avx2: Avx2, low: __m128, high: __m128) -> __m256 {
        _mm256_set_m128(high, low)
    }
);

/// Interleaves each half of `a` with that of `b`, or with `apart` undoes that.
#[inline(always)]
pub fn shuffle_halves<R: Real>(token: fearless_simd::Avx2, a: &mut [R], b: &mut [R], apart: bool) {
    let [low, high] = shuffle(
        token,
        pod_read_unaligned(cast_slice(a)),
        pod_read_unaligned(cast_slice(b)),
        size_of::<R>() == 8,
        apart,
    );
    a.copy_from_slice(cast_slice(bytes_of(&low)));
    b.copy_from_slice(cast_slice(bytes_of(&high)));
}

#[inline(always)]
pub fn load_halves<R: Real>(token: fearless_simd::Avx2, low: &[R], high: &[R], vector: &mut [R]) {
    let joined = join(token, pod_read_unaligned(cast_slice(low)), pod_read_unaligned(cast_slice(high)));
    vector.copy_from_slice(cast_slice(bytes_of(&joined)));
}
