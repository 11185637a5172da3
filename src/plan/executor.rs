//! What a back end does with a plan.

use super::{Place, Plan, Stage};
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::clock::{StepLimits, Tick};
use crate::physics::measure::is_sum;
use crate::physics::ripples::Variation;
use crate::physics::state::{State, Stored};
use half::f16;

/// One sweep over the tiles of a list.
///
/// Once a [`Pass::Clock`] finds that the batch must end, no pass acts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    /// Predicts the tiles that the last adaptation made.
    Fresh,
    /// Updates what leaves read of parents, virtual tiles and ghost tiles: in a stage's result, or else in the state.
    Neighbours(Option<Stage>),
    /// Begins a step: finds the largest wave speed, the other limits, and dt.
    Clock,
    /// Conducts heat for half a step.
    Conduction(Stage),
    /// Computes the fluxes between levels on the finer one.
    Seams(Stage),
    /// Updates the leaves.
    Update(Stage),
    /// Cures the cells that the update left unsound.
    Repair(Stage),
    /// Lets the two buffers trade places, after a step that ends in the spare one.
    Swap,
    /// Sums a row of the history.
    Measure,
    /// Projects every parent, and judges the details.
    Details,
}

/// The passes between two waits for the device, with what they need to know of the run.
#[derive(Clone, Copy, Default)]
pub struct Batch<'a> {
    pub passes: &'a [Pass],
    pub limits: StepLimits,
    pub variation: Variation,
}

impl Batch<'_> {
    pub fn count(&self, wanted: Pass) -> usize {
        self.passes.iter().filter(|&&pass| pass == wanted).count()
    }
}

/// What [`Pass::Details`] finds.
#[derive(Default)]
pub struct Details {
    /// For each judged tile of [`super::Lists::tiles`] and each of its corner blocks: the largest
    /// ratio of a detail to its limit.
    pub ratios: Vec<f16>,
    /// Of the present state. It may be left at 0 once the run's is no longer small.
    pub variation: Variation,
}

/// The parts of a run that are timed apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Stages,
    Seams,
    Neighbours,
    Clock,
    Details,
    History,
    /// The host's work on the tree and the plan.
    Tree,
    /// Making room for new tiles, and sending their tables.
    Transfer,
}

impl Phase {
    /// In the order of the variants.
    pub const NAMES: [&str; 8] = ["stages", "seams", "neighbours", "clock", "details", "history", "tree", "transfer"];
}

impl Pass {
    pub fn phase(self) -> Phase {
        match self {
            Self::Fresh | Self::Neighbours(_) => Phase::Neighbours,
            Self::Clock => Phase::Clock,
            Self::Seams(_) => Phase::Seams,
            Self::Conduction(_) | Self::Update(_) | Self::Repair(_) | Self::Swap => Phase::Stages,
            Self::Measure => Phase::History,
            Self::Details => Phase::Details,
        }
    }
}

/// What stops a run.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Fault {
    /// A live formula broke its rule. Its code tells which, and how.
    Formula { time: f64, code: u32, point: [f64; 3] },
    /// A variable of a leaf's cell is no longer finite.
    NotFinite { place: Place, variable: usize },
}

/// What a batch of passes found.
#[derive(Default)]
pub struct Report {
    /// The steps taken. After a fault, the last is the one that failed.
    pub ticks: Vec<Tick>,
    /// One for each `Measure`, with sums as means over the domain. Those after the last step mean nothing.
    pub measures: Vec<Vec<f64>>,
    pub details: Details,
    pub fallbacks: u64,
    pub floors: u64,
    /// A bit for each side of the domain that a leaf with a floored cell touches.
    pub floored_sides: u32,
    /// In units of [`Report::ENERGY_QUANTUM`]: whole numbers add up the same in any order.
    pub floor_energy: u64,
    pub fault: Option<Fault>,
    /// By [`Phase`]; all zero on a GPU that is not asked for timestamps, or has none.
    pub seconds: [f64; Phase::NAMES.len()],
}

impl Report {
    /// The most steps of one batch.
    pub const MOST_STEPS: usize = 32;

    /// 2⁻⁴⁸ of the initial energy.
    pub const ENERGY_QUANTUM: f64 = 1.0 / (1u64 << 48) as f64;
}

/// What a run has asked of a GPU so far.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Counts {
    pub waits: u64,
    pub submissions: u64,
    pub dispatches: u64,
    /// Buffers, bind groups and pipelines made.
    pub objects: u64,
    /// How often the kernels were compiled.
    pub compilations: u64,
    pub bytes_up: u64,
    pub bytes_down: u64,
    /// The cells that the longest submission worked on.
    pub most_cells_submitted: u64,
    /// By kernel.
    #[serde(skip)]
    pub workgroups: [u64; 16],
}

/// A back end. States cross this trait in the units of [`super::Settings`].
pub trait Executor: Send {
    /// The device, as a user would know it.
    fn name(&self) -> String;

    /// The memory that `slots` slots take, at least.
    fn bytes_for(&self, slots: usize) -> u64;

    /// The memory that is held now.
    fn bytes_held(&self) -> u64;

    /// Makes room for `slots` slots, growing by no more than `limit` allows. On failure all is as it was.
    fn reserve(&mut self, slots: usize, limit: u64) -> Result<()>;

    /// Follows a plan that has changed.
    fn follow(&mut self, plan: &Plan);

    /// Sets both buffers of a slot.
    fn write(&mut self, slot: u32, cells: &Stored) -> Result<()>;

    /// Sets what does not change while a slot holds the tile `key`: its place, and its background with any current.
    fn write_background(&mut self, slot: u32, key: TileKey, background: &[State<f64>]) -> Result<()>;

    /// Sets the resistivity of a leaf's faces.
    fn write_resistivity(&mut self, slot: u32, faces: &[f64]) -> Result<()>;

    /// The state of these slots, a tile after another.
    fn read(&mut self, slots: &[u32]) -> Result<Stored>;

    /// Runs the passes in order, and waits for the device once. The host does `meanwhile` before that wait.
    fn execute(&mut self, plan: &Plan, batch: &Batch, meanwhile: &mut dyn FnMut()) -> Result<Report>;

    fn counts(&self) -> Option<Counts> {
        None
    }

    #[cfg(test)]
    fn lose_device(&mut self) {}
}

/// Adds up rows of measures from the parts of a mesh, with Neumaier's compensation.
pub fn add_up(parts: &[f64], row_length: usize) -> Vec<f64> {
    let column = |place: usize| parts[place..].iter().step_by(row_length);
    let sum = |place: usize| {
        let mut total = 0.0f64;
        let mut lost = 0.0;
        for &term in column(place) {
            let (large, small) = if total.abs() > term.abs() { (total, term) } else { (term, total) };
            total += term;
            lost += (large - total) + small;
        }
        total + lost
    };
    let largest = |place: usize| column(place).copied().fold(f64::NEG_INFINITY, f64::max);
    (0..row_length).map(|place| if is_sum(place) { sum(place) } else { largest(place) }).collect()
}
