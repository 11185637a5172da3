//! Compressible magnetohydrodynamics on an adaptive multiresolution mesh.

mod atomic;
mod case;
mod cli;
mod error;
mod grid;
mod memory;
mod output;
mod physics;
mod snapshot;
mod units;

pub use case::Case;
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use snapshot::{Field, FieldArray, Snapshot};
