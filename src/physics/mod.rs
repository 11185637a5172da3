//! The pointwise numerics: pure functions, generic over SIMD lanes.
//!
//! Each file has a twin of the same name in `shaders/`.

pub mod lanes;
pub mod predict;
pub mod project;
pub mod state;
