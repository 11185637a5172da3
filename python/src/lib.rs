//! The native part of the Python package: a thin layer over the library.
//!
//! What users see, with its defaults and docstrings, is in `python/alfven`. `_native.pyi` there lists what this gives.

#![forbid(unsafe_code)]

mod case;
mod convert;
mod runs;
mod simulation;
mod snapshot;
mod worker;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::case::{Case, builtin_names};
    #[pymodule_export]
    use super::convert::DivergedError;
    #[pymodule_export]
    use super::runs::{load_table, resume, run, run_command};
    #[pymodule_export]
    use super::simulation::Simulation;
    #[pymodule_export]
    use super::snapshot::Snapshot;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
