//! A case: the problem, its mesh and scheme, and what a run of it writes.

pub(crate) mod formula;

use crate::grid::Grid;
use formula::Formula;

/// A validated problem with all its settings.
#[derive(Clone, Debug)]
pub struct Case {
    /// The file's stem, or the name of a built-in case.
    pub(crate) name: String,
    pub(crate) grid: Grid,
    pub(crate) mesh: Mesh,
    pub(crate) physics: Physics,
    pub(crate) scheme: Scheme,
    pub(crate) end: f64,
    pub(crate) run: Run,
    pub(crate) output: Output,
}

#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub threshold: f64,
    pub strategy: Strategy,
    pub lookahead: u8,
    pub adapt_every: u64,
    pub regions: Vec<MeshRegion>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Constant,
    Harten,
}

#[derive(Clone, Debug)]
pub(crate) struct MeshRegion {
    pub condition: Formula,
    pub min_level: Option<u8>,
    pub max_level: Option<u8>,
}

#[derive(Clone, Debug)]
pub(crate) struct Physics {
    pub gamma: f64,
    pub resistivity: Formula,
    pub viscosity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub order: u8,
    pub limiter: Limiter,
    pub cfl: f64,
    pub cleaning_energy: bool,
    pub damping_length: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Limiter {
    Mc,
    Minmod,
    VanLeer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub backend: Backend,
    pub precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Auto,
    Gpu,
    Cpu,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    F32,
    F64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Output {
    pub every: Option<f64>,
    pub formats: Vec<Format>,
    pub history_every: u64,
    /// Wall time between two writes of `latest.alf`.
    pub checkpoint_minutes: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Snapshot,
    Png,
    Plotfile,
    Vtu,
    Npz,
    Csv,
}
