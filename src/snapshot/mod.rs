//! The state of a run on the host, its file, and its values on any level.
//!
//! A snapshot holds only the leaves, and knows no back end. Pictures, exports and resumed runs all start from one, and
//! get the other levels from a [`Pyramid`].

mod bounded;
mod cache;
mod compare;
mod derive;
mod field;
mod file;
mod format;
mod heat;
mod image;
mod leaves;
mod predicted;
mod pyramid;
mod quantity;
#[cfg(test)]
pub(crate) mod samples;
pub(crate) mod selection;
mod source;
mod spectrum;
#[cfg(test)]
mod tests;
mod together;
pub(crate) mod uniform;
mod validate;

pub(crate) use compare::compare;
pub use field::Field;
pub(crate) use file::LATEST;
pub(crate) use leaves::Leaves;
pub(crate) use pyramid::Pyramid;
pub(crate) use quantity::Quantity;
pub use selection::Selection;
pub(crate) use source::Source;
pub use uniform::FieldArray;

use crate::case::Case;
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::ripples::Variation;
use crate::physics::state::{MOST_TRACERS, State};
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
    /// The leaves' cells as the run stores them, in the case's units, a tile after another: the conserved state, or
    /// its deviation from the background.
    /// Divided by [`Scales::units`], each number is exact in the run's precision.
    pub(crate) cells: Vec<State<f64>>,
    /// For each of those cells, ρ times the concentration of each tracer.
    pub(crate) amounts: Vec<f64>,
    /// Unless the cells are held, those two lists are empty.
    pub(crate) source: Source,
}

impl Snapshot {
    /// What a cell takes on the host, with what its outputs need beside it.
    pub(crate) fn bytes_per_cell(case: &Case) -> usize {
        let states = 1 + usize::from(!case.stores_totals()) + usize::from(!case.tracers.is_empty());
        states * size_of::<State<f64>>() + case.tracers.len() * size_of::<f64>()
    }

    /// The simulation time.
    pub fn time(&self) -> f64 {
        self.progress.time
    }

    /// The number of steps since the start of the run.
    pub fn steps(&self) -> u64 {
        self.progress.steps
    }

    /// The case as it ran.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// A field on the uniform finest grid, predicted where the leaves are coarser.
    ///
    /// # Errors
    /// If the array would not fit in memory. The message names a level that would.
    pub fn field(&self, field: Field) -> Result<FieldArray> {
        self.field_at_level(field, self.case.grid.level)
    }

    /// A field on the uniform grid of `level`.
    ///
    /// The conserved variables are averaged where the leaves are finer and predicted where they are
    /// coarser. Pressure and velocity follow from those, and keep within a tenth of the leaves' range.
    ///
    /// # Errors
    /// If the grid has no such level, or the array would not fit in memory.
    pub fn field_at_level(&self, field: Field, level: u8) -> Result<FieldArray> {
        Pyramid::new(self).field_array(&field.into(), &Selection::of_level(level))
    }

    /// A field, a tracer or a formula of them, such as `p/rho^gamma`, on a part of a uniform grid.
    ///
    /// A formula takes the fields as they are on that level.
    ///
    /// # Errors
    /// If the field or the selection is wrong, or the array would not fit in memory.
    pub fn select(&self, field: &str, selection: &Selection) -> Result<FieldArray> {
        Pyramid::new(self).field_array(&Quantity::parse(field, &self.case)?, selection)
    }

    /// The centres of the cells that [`Self::select`] gives, along x, y and z. An absent axis has none.
    ///
    /// # Errors
    /// If the selection is wrong.
    pub fn centres(&self, selection: &Selection) -> Result<[Vec<f64>; 3]> {
        let cut = selection::Cut::new(&self.case.grid, selection)?;
        Ok([0, 1, 2].map(|axis| cut.centres(axis)))
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("Snapshot");
        fields.field("case", &self.case.name).field("time", &self.time()).field("steps", &self.steps());
        fields.field("leaves", &self.leaf_cells()).finish_non_exhaustive()
    }
}

/// What a run takes from its initial state, and keeps to its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scales {
    pub units: Units,
    pub density_floor: f64,
    pub pressure_floor: f64,
    /// The integral of the total energy.
    pub initial_energy: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub background: BackgroundScales,
    /// The least and the most concentration of each tracer.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tracer_ranges: [[f64; 2]; MOST_TRACERS],
}

/// Of the background alone, by conserved variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct BackgroundScales {
    /// The largest magnitude. For the energy it is that of the gas.
    pub sizes: State<f64>,
    pub integrals: State<f64>,
    /// The integral of ρ₀Φ, with the potential that the run works with.
    pub potential_energy: f64,
    /// How far the initial state departs from it, as a share of the whole.
    pub departure: f64,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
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
    /// As of the last adaptation. Release 0.1 did not keep it.
    #[serde(default)]
    pub variation: Variation,
}
