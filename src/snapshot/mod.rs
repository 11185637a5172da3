//! The state of a run on the host, its file, and its values on any level.

use crate::case::Case;
use crate::grid::TileKey;
use crate::physics::state::State;
use crate::units::Units;
use serde::{Deserialize, Serialize};

/// A run at one moment: its case, its mesh and its exact state.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) case: Case,
    pub(crate) scales: Scales,
    pub(crate) progress: Progress,
    /// The leaf tiles, which cover the domain and are graded: coarse levels first, each in Morton order.
    pub(crate) leaves: Vec<TileKey>,
    /// The conserved state of the leaves' cells in the case's units, a tile after another.
    /// Divided by [`Scales::units`], each number is exact in the run's precision.
    pub(crate) cells: Vec<State<f64>>,
}

/// What a run takes from its initial state, and keeps to its end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    pub units: Units,
    pub density_floor: f64,
    pub pressure_floor: f64,
    /// The integral of the total energy.
    pub initial_energy: f64,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub time: f64,
    pub steps: u64,
    /// The length of the last step.
    pub dt: f64,
    /// Leaf cells, summed over steps.
    pub cell_updates: u64,
    /// Cells of leaves, parents and virtual tiles, summed over steps.
    pub cells_held: u64,
    pub fallbacks: u64,
    pub floors: u64,
    /// The energy that floors added, over the initial total.
    pub floor_energy: f64,
}
