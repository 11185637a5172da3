//! Compressible magnetohydrodynamics on an adaptive multiresolution mesh.

mod atomic;
mod case;
mod error;
mod grid;
mod memory;
mod output;
mod physics;
mod snapshot;
mod units;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
pub use snapshot::{Field, FieldArray, Snapshot};
