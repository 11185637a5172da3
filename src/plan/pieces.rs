//! The passes in pieces, for a rank that has to trade with others in between.
//!
//! Such a rank's plan has its own tiles, and *copies* of others' that they read. A copy holds only the cells that are
//! read. Kernels may compute nonsense from the rest, which nothing uses, counts or blames.

use super::{Bounds, Buffer, Pass, Phase, Report, Settings, Stage};
use crate::physics::clock::{Step, StepLimits};
use crate::physics::ripples::Variation;
use crate::physics::state::{State, VARIABLES};

/// A cell that is sent or received.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Cell {
    pub slot: u32,
    /// Its index in the tile.
    pub index: u32,
}

/// What is sent of each cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cargo {
    /// With the tracers' amounts.
    State(Buffer),
    /// The round of a repair in which its faces fall back, or 0.
    Mark,
    /// In a stage of conduction.
    Temperature,
    /// By axis: that through its face on a side of its leaf.
    HeatFluxes,
}

impl Cargo {
    pub fn numbers(self, settings: &Settings) -> usize {
        match self {
            Self::State(_) => VARIABLES + settings.tracers.len(),
            Self::Mark | Self::Temperature => 1,
            Self::HeatFluxes => settings.grid.dims,
        }
    }
}

/// Which of a rank's leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leaves {
    /// Those that other ranks read.
    Outer,
    Inner,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    /// A pass that needs nothing from other ranks once it has begun.
    Whole(Pass),
    /// Reports a tick whose speed is the largest of the leaves.
    Speed,
    /// Reports one whose speed and rates are all that limit the step here.
    Limits,
    Update(Stage, Leaves),
    /// Marks the cells that the update left unsound.
    Mark(Stage),
    /// One round. The last raises what is still unsound.
    Repair(Stage, u32),
    /// Half a step of conduction: its start, the two sweeps of each stage, and its end.
    Freeze,
    Flow(Stage, u32),
    Warm(Stage, u32),
    Thaw(Stage),
    /// Projects the listed tiles of a level, and finds bounds. With the roots' level, all bounds are found.
    Project(u8),
    /// Judges the details against these largest magnitudes.
    Judge(State<f64>),
    /// These are ranges of [`super::Lists::cells`]. A job may begin with one to unpack, and end with one to pack.
    Unpack(Cargo, std::ops::Range<usize>),
    Pack(Cargo, std::ops::Range<usize>),
}

impl Piece {
    pub fn phase(&self) -> Phase {
        match self {
            Self::Whole(pass) => pass.phase(),
            Self::Speed | Self::Limits => Phase::Clock,
            Self::Project(_) | Self::Judge(_) => Phase::Details,
            Self::Unpack(..) | Self::Pack(..) => Phase::Messages,
            _ => Phase::Stages,
        }
    }
}

/// The pieces between two waits for the device.
pub struct Job<'a> {
    pub pieces: &'a [Piece],
    /// The one that is under way, on which all ranks have agreed.
    pub step: Option<Step>,
    pub limits: StepLimits,
    pub variation: Variation,
    /// What is unpacked, in the back end's precision.
    pub arrived: &'a [u8],
}

#[derive(Default)]
pub struct Findings {
    pub report: Report,
    pub packed: Vec<u8>,
    /// Whether an update has left a cell unsound.
    pub is_unsound: bool,
    pub bounds: Bounds<f64>,
}
