//! The tests that use the program and the library as a user does. They are one binary, so that it links once.

mod bench;
mod commands;
mod diffusion;
#[cfg(target_os = "linux")]
mod drivers;
mod exact;
#[cfg(unix)]
mod failures;
mod mistakes;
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
