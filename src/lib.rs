//! Compressible magnetohydrodynamics on an adaptive multiresolution mesh.

mod atomic;
mod bench;
mod case;
mod cli;
mod cpu;
mod error;
mod gpu;
mod grid;
mod memory;
mod output;
mod paper;
mod physics;
mod plan;
mod run;
mod simulation;
mod snapshot;
mod tree;
mod units;

pub use case::Case;
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use simulation::{Options, Simulation};
pub use snapshot::{Field, FieldArray, Snapshot};
