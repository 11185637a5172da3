//! The pointwise numerics: pure functions, generic over SIMD lanes.
//!
//! Each file but `block`, `image`, `lanes` and `ripples` has a twin of the same name in `shaders/`.
//!
//! "Gomes et al." is Gomes, Domingues, Schneider, Mendes and Deiterding, "An adaptive multiresolution method for ideal
//! magnetohydrodynamics using divergence cleaning with parabolic-hyperbolic correction". `docs/paper.md` lists its misprints.

pub mod adiabatic;
pub mod background;
pub mod block;
pub mod clock;
pub mod columns;
pub mod conduction;
pub mod detail;
pub mod diffusion;
pub mod fallback;
pub mod glm;
pub mod hall;
pub mod hancock;
pub mod heating;
pub mod hll;
pub mod hlld;
pub mod image;
pub mod lanes;
pub mod measure;
pub mod predict;
pub mod probe;
pub mod project;
pub mod reconstruct;
pub mod ripples;
pub mod shock;
pub mod source;
pub mod state;
#[cfg(test)]
pub mod tests;
pub mod tracer;
