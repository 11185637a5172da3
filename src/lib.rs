//! Compressible magnetohydrodynamics on an adaptive multiresolution mesh, on any GPU or CPU.
//!
//! A [`Case`] describes a problem, a [`Simulation`] solves it, and a [`Snapshot`] holds its state at
//! one moment, to read, export, draw, save or resume. [`run()`] and [`resume`] do what the commands do, with a run folder.
//!
//! ```
//! use alfven::{Case, Field, Simulation};
//!
//! let mut case = Case::builtin("riemann2d")?;
//! case.set("mesh.level", "6")?;
//!
//! let mut simulation = Simulation::new(&case)?;
//! simulation.run()?;
//!
//! let density = simulation.snapshot()?.field(Field::Rho)?;
//! assert_eq!(density.shape(), [64, 64]);
//! // No wave has yet reached the lower left corner.
//! assert!((density.values()[0] - 1.0).abs() < 1e-6);
//! # Ok::<(), alfven::Error>(())
//! ```
//!
//! The method is that of Gomes, Domingues, Schneider, Mendes and Deiterding, "An adaptive
//! multiresolution method for ideal magnetohydrodynamics using divergence cleaning with
//! parabolic-hyperbolic correction", extended to second order, three dimensions, resistivity and viscosity.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod atomic;
mod bench;
mod case;
mod cli;
mod cpu;
mod error;
mod exact_sum;
mod formula;
mod gpu;
mod grid;
mod input;
mod lock;
mod memory;
mod output;
mod paper;
mod physics;
mod plan;
mod positioned;
mod process;
mod ranks;
mod run;
mod share;
mod shell;
mod simulation;
mod snapshot;
mod table;
mod tree;
mod units;

pub use case::Case;
#[doc(hidden)]
pub use cli::{run_command, run_command_line};
pub use error::{Error, ErrorKind, Result};
pub use output::ExportOptions;
pub use output::plot::PlotOptions;
pub use run::{RunOptions, resume, run};
pub use simulation::{Options, Simulation, Watcher};
pub use snapshot::{Field, FieldArray, Selection, Snapshot};
pub use table::Table;
