//! How large a mesh may grow, and the refusal of one that is larger.

use super::Options;
use super::hardware::Hardware;
use crate::case::{Case, Precision};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Grid;
use crate::plan::{NO_SLOT, row_length};
use crate::snapshot::Snapshot;
use bytesize::ByteSize;

/// The memory that a mesh may take.
#[derive(Clone, Copy)]
pub struct Room {
    /// What the host had free when the run was set up.
    pub host: u64,
    /// What the user allows on the device.
    pub allowed: Option<u64>,
    /// Whether the device's memory is the host's.
    pub on_host: bool,
    /// Whether this is one rank of several. It then holds no snapshot, but the whole tree.
    pub is_shared: bool,
}

impl Room {
    /// `free` is what this rank's whole machine has.
    pub fn new(free: u64, options: &Options, hardware: &Hardware) -> Self {
        let world = &options.world;
        let host = free / world.machine().ranks as u64;
        Self { host, allowed: options.memory_limit, on_host: hardware.uses_host_memory(), is_shared: !world.is_alone() }
    }

    /// The most bytes on the device. On the host that leaves room for a snapshot, which is always in f64.
    pub fn on_device(&self, case: &Case) -> u64 {
        let share = match case.run.precision {
            _ if self.is_shared => 0.75,
            Precision::F32 => 0.45,
            Precision::F64 => 0.6,
        };
        let host = if self.on_host { (share * self.host as f64) as u64 } else { u64::MAX };
        self.allowed.map_or(host, |allowed| allowed.min(host))
    }

    /// The room of the search for the initial mesh. It runs on the host, and holds some tiles that it will not keep.
    pub fn for_search(self) -> Self {
        let allowed = self.allowed.map(|bytes| bytes.saturating_add((bytes / 4).max(32 << 20)));
        Self { allowed, on_host: true, ..self }
    }

    /// Refuses a mesh of `slots` tiles, of which this rank's take `bytes` on the device.
    pub fn check(&self, case: &Case, slots: usize, bytes: u64) -> Result<()> {
        // Beside the leaves a picture or an export holds their parents, and those are among the slots.
        let snapshot = (slots as u64).saturating_mul((case.grid.tile_cells() * Snapshot::bytes_per_cell(case)) as u64);
        let needed = ByteSize(bytes);
        let free = ByteSize(self.host);
        let (cause, remedy) = if slots >= NO_SLOT as usize {
            let larger = if case.grid.tile < 16 { "use a larger `mesh.tile`, " } else { "" };
            (format!("the mesh needs {slots} tiles, and a run can hold {} with any memory", NO_SLOT - 1), larger)
        } else if self.allowed.is_some_and(|allowed| bytes > allowed) {
            (format!("the mesh needs at least {needed}, which is over the memory limit"), "raise `--memory-limit`, ")
        } else if self.is_shared {
            let tree = ByteSize(tree_bytes(&case.grid, slots));
            if bytes <= self.on_device(case) && tree.0 + if self.on_host { bytes } else { 0 } <= self.host {
                return Ok(());
            }
            let cause = format!(
                "a rank needs at least {needed} for its share of the mesh and {tree} for the tree, and can get {free} of memory"
            );
            (cause, "use more machines, ")
        } else if bytes > self.on_device(case) {
            let cause = format!(
                "the mesh needs at least {needed} and about as much for its snapshots, and this process can get {free} of memory"
            );
            (cause, "give it more memory, ")
        } else if snapshot > self.host {
            let snapshot = ByteSize(snapshot);
            (
                format!("a snapshot of the mesh needs {snapshot}, and this process can get {free} of memory"),
                "give it more memory, ",
            )
        } else {
            return Ok(());
        };
        Err(too_large(case, &cause, remedy))
    }
}

/// What each rank holds of a whole mesh of so many slots: the tree, the plan twice while it changes, and the owners.
pub fn tree_bytes(grid: &Grid, slots: usize) -> u64 {
    // Each of the three has a row and a key. The rest is lists.
    let words = 3 * (row_length(grid.dims) + 4) + 12;
    (slots as u64).saturating_mul((words * size_of::<u32>()) as u64)
}

/// `remedy` is the first of the advice, and may be empty.
pub fn too_large(case: &Case, cause: &str, remedy: &str) -> Error {
    let threshold = if case.mesh.threshold > 0.0 { "raise `mesh.threshold`" } else { "set a `mesh.threshold` above 0" };
    let precision = if case.run.precision == Precision::F64 { ", use `--precision f32`" } else { "" };
    let advice = format!("{remedy}{threshold}{precision}, or start afresh with a lower `--level`");
    Error::new(ErrorKind::Memory, format!("{cause}. To go on, {advice}."))
}
