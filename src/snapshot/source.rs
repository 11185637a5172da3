//! Where a snapshot's cells are. Those of a large run fit on no one machine, so all that reads them takes a leaf at a time.

use super::file::OpenFile;
use super::{Progress, Scales, Snapshot};
use crate::case::Case;
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::state::{State, Stored};
use rayon::prelude::*;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Source {
    /// In the snapshot itself.
    Held,
    File(Arc<OpenFile>),
    /// They are the initial state, which the case's formulas give for any tile.
    Formulas,
}

impl Snapshot {
    /// The initial state on these leaves, as yet without scales.
    pub(crate) fn at_start(case: &Case, leaves: Vec<TileKey>) -> Self {
        Self {
            case: case.clone(),
            scales: Scales::default(),
            progress: Progress::default(),
            leaves,
            cells: Vec::new(),
            amounts: Vec::new(),
            source: Source::Formulas,
        }
    }

    pub(crate) fn leaf_cells(&self) -> usize {
        self.leaves.len() * self.case.grid.tile_cells()
    }

    pub(crate) fn is_held(&self) -> bool {
        matches!(self.source, Source::Held)
    }

    /// Shows `look` the states and the tracers' amounts of the leaf with this number.
    pub(crate) fn with_leaf<T>(&self, leaf: usize, look: impl FnOnce((&[State<f64>], &[f64])) -> T) -> Result<T> {
        let cells = self.case.grid.tile_cells();
        let amounts = cells * self.case.tracers.len();
        let stored = match &self.source {
            Source::Held => {
                return Ok(look((&self.cells[leaf * cells..][..cells], &self.amounts[leaf * amounts..][..amounts])));
            }
            Source::File(file) => file.leaf(leaf)?,
            Source::Formulas => self.case.initial_tile(self.leaves[leaf])?,
        };
        Ok(look((&stored.states, &stored.tracers)))
    }

    /// The same snapshot with all its cells in memory.
    pub(crate) fn held(self) -> Result<Self> {
        let mut all = Stored::with_capacity(self.leaf_cells(), self.case.tracers.len());
        let copy = |leaf| {
            self.with_leaf(leaf, |(states, amounts)| Stored { states: states.to_vec(), tracers: amounts.to_vec() })
        };
        for first in (0..self.leaves.len()).step_by(1024) {
            for tile in (first..self.leaves.len().min(first + 1024)).into_par_iter().map(copy).collect::<Vec<_>>() {
                all.append(tile?);
            }
        }
        Ok(Self { cells: all.states, amounts: all.tracers, source: Source::Held, ..self })
    }
}
