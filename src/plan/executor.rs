//! What a back end does with a plan.

use super::{Findings, Job, Place, Plan, Stage, Totals};
use crate::case::Precision;
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::clock::{StepLimits, Tick};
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

impl Details {
    /// The ratios are not negative, so their bits order as they do.
    #[inline]
    pub fn is_significant(ratio: &f16) -> bool {
        ratio.to_bits() >= f16::ONE.to_bits()
    }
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
    /// Messages between ranks, and the wait for the slowest.
    Messages,
}

impl Phase {
    /// In the order of the variants.
    pub const NAMES: [&str; 9] =
        ["stages", "seams", "neighbours", "clock", "details", "history", "tree", "transfer", "messages"];

    /// Those of a process on its own.
    pub const ALONE: &[&str] = Self::NAMES.split_at(Self::Messages as usize).0;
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
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, serde::Serialize, serde::Deserialize)]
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
    pub measures: Vec<Totals>,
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

    /// Adds what later work has counted, measured and judged.
    pub fn take_in(&mut self, later: Self) {
        self.measures.extend(later.measures);
        self.details.ratios.extend(later.details.ratios);
        self.fallbacks += later.fallbacks;
        self.floors += later.floors;
        self.floored_sides |= later.floored_sides;
        self.floor_energy = self.floor_energy.saturating_add(later.floor_energy);
        self.seconds.iter_mut().zip(later.seconds).for_each(|(total, seconds)| *total += seconds);
    }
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

    fn precision(&self) -> Precision;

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

    /// The same for pieces of passes.
    fn work(&mut self, plan: &Plan, job: &Job) -> Result<Findings>;

    fn counts(&self) -> Option<Counts> {
        None
    }

    #[cfg(test)]
    fn lose_device(&mut self) {}
}
