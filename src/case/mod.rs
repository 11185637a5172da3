//! A case: the problem, its mesh and scheme, and what a run of it writes.

mod background;
pub(crate) mod builtin;
mod draft;
mod geometry;
mod initial;
mod keys;
pub(crate) mod live;
mod measurements;
mod names;
mod outputs;
mod read;
mod regions;
mod section;
mod stored;
mod supply;
mod table;
mod tables;
#[cfg(test)]
mod tests;
mod words;
mod write;

pub(crate) use draft::Draft;
pub(crate) use geometry::finest_centres;
pub(crate) use initial::Remnant;
pub(crate) use outputs::{Meaning, OutputFormula, split_fields};
pub(crate) use regions::MeshRegion;
pub(crate) use section::Choice;
pub(crate) use words::{Backend, Format, Integrator, Limiter, Precision, Scale, Strategy};

use crate::grid::{Grid, TileKey};
use background::Background;
use initial::Initial;
use live::Live;
use measurements::Measurements;
use std::sync::Arc;
use tables::{MeshTable, OutputTable, PhysicsTable, RunTable, SchemeTable};

/// A validated problem with all its settings.
///
/// ```
/// let mut case = alfven::Case::builtin("orszag-tang")?;
/// case.set("mesh.level", "6")?;
/// assert!(case.to_toml().contains("level = 6"));
/// # Ok::<(), alfven::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Case {
    /// The file's stem, or the name of a built-in case.
    pub(crate) name: String,
    pub(crate) grid: Grid,
    pub(crate) mesh: MeshTable,
    pub(crate) physics: PhysicsTable,
    pub(crate) scheme: SchemeTable,
    pub(crate) end: f64,
    pub(crate) run: RunTable,
    pub(crate) output: OutputTable,
    pub(crate) tracers: Vec<String>,
    /// Also for gravity alone.
    pub(crate) background: Option<Arc<Background>>,
    /// What a run takes off the potential, so that δρ·Φ does not swamp its energy. A resumed run keeps its first one.
    pub(crate) potential_offset: f64,
    pub(crate) live: Arc<Live>,
    pub(crate) measurements: Arc<Measurements>,
    initial: Arc<Initial>,
    /// What the user wrote, without defaults, since some of those follow other settings.
    draft: Arc<Draft>,
    warnings: Vec<String>,
}

impl Case {
    /// The stem of its file, or the name of a built-in case. A run folder is named after it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Gives it another name.
    pub fn set_name(&mut self, name: &str) {
        name.clone_into(&mut self.name);
    }

    /// `time.end`.
    pub fn end(&self) -> f64 {
        self.end
    }

    pub(crate) fn draft(&self) -> Draft {
        Draft { name: self.name.clone(), ..Draft::clone(&self.draft) }
    }

    /// What is allowed but probably not meant, as far as the text alone shows it.
    pub(crate) fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    /// Whether both give the same state at t = 0.
    pub(crate) fn starts_like(&self, other: &Self) -> bool {
        self.initial.has_same_formulas(&other.initial)
    }

    /// Whether both take a state on in the same way and write the same outputs, however they start.
    pub(crate) fn goes_on_like(&self, other: &Self) -> bool {
        let Self { grid, mesh, physics, scheme, end, run, output, live, initial, .. } = self;
        (grid, mesh, physics, scheme) == (&other.grid, &other.mesh, &other.physics, &other.scheme)
            && (end, run, output) == (&other.end, &other.run, &other.output)
            && self.has_same_fields(other)
            && **live == *other.live
            && self.measurements == other.measurements
            && initial.has_same_ghosts(&other.initial)
    }

    /// Whether the finest cells of a tile may start with a feature that the tile's own cells do not show.
    pub(crate) fn initial_may_hide_detail(&self, key: TileKey) -> bool {
        self.initial.may_hide_detail(key)
    }
}
