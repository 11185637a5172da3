//! The tests that use the program and the library as a user does. They are one binary, so that it links once.

#[cfg(unix)]
mod background;
mod bench;
mod commands;
mod diffusion;
#[cfg(target_os = "linux")]
mod drivers;
mod exact;
#[cfg(unix)]
mod failures;
mod measuring;
mod mistakes;
#[cfg(all(feature = "mpi", target_os = "linux"))]
mod mpi;
mod paper;
mod pinned;
mod plot;
mod research;
mod resuming;
mod running;
mod scheme;
mod snapshots;
mod solar;
mod support;
mod tutorial;
mod verification;
