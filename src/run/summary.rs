//! `summary.json`: how a run stands, and what it has cost.

use crate::case::Choice;
use crate::error::Result;
use crate::simulation::Statistics;
use crate::snapshot::Snapshot;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunStatus {
    Finished,
    #[default]
    Stopped,
    Failed,
}

/// Its figures describe the state in `latest.alf`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub status: RunStatus,
    pub reason: String,
    pub time: f64,
    pub steps: u64,
    pub backend: String,
    pub device: String,
    pub ranks: usize,
    pub precision: String,
    pub leaves: u64,
    pub leaf_percent: f64,
    pub memory_percent: f64,
    pub cell_updates: u64,
    #[serde(flatten)]
    pub timing: TimeSpent,
    pub fallbacks: u64,
    pub floors: u64,
    pub floor_energy: f64,
    pub bytes: u64,
    pub version: String,
}

/// The time that a run has taken. It adds up over the resumptions of a run within one folder.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TimeSpent {
    pub step_seconds: f64,
    /// The cell updates that `step_seconds` covers.
    pub timed_cell_updates: u64,
    pub wall_seconds: f64,
    phases: BTreeMap<String, f64>,
}

impl TimeSpent {
    pub fn plus(&self, statistics: &Statistics, cell_updates: u64, wall_seconds: f64) -> Self {
        let mut phases = self.phases.clone();
        for &(name, seconds) in &statistics.phases {
            *phases.entry(name.into()).or_default() += seconds;
        }
        Self {
            step_seconds: self.step_seconds + statistics.step_seconds,
            timed_cell_updates: self.timed_cell_updates.saturating_add(cell_updates),
            wall_seconds: self.wall_seconds + wall_seconds,
            phases,
        }
    }
}

impl Summary {
    /// Of a run that is under way. If the process is killed, this stays true.
    pub fn of(snapshot: &Snapshot, statistics: &Statistics, timing: TimeSpent) -> Self {
        let progress = snapshot.progress;
        let leaves = snapshot.leaf_cells() as u64;
        let percent = |sum: u64| {
            let mean = if progress.steps == 0 { leaves as f64 } else { sum as f64 / progress.steps as f64 };
            100.0 * mean / snapshot.case.grid.finest_cells()
        };
        Self {
            status: RunStatus::Stopped,
            reason: "still running, or killed after this checkpoint".into(),
            time: progress.time,
            steps: progress.steps,
            backend: statistics.backend.into(),
            device: statistics.device.clone(),
            ranks: statistics.ranks,
            precision: snapshot.case.run.precision.name().into(),
            leaves,
            leaf_percent: percent(progress.cell_updates),
            memory_percent: percent(progress.cells_held),
            cell_updates: progress.cell_updates,
            timing,
            fallbacks: progress.fallbacks,
            floors: progress.floors,
            floor_energy: progress.floor_energy,
            bytes: statistics.bytes,
            version: env!("CARGO_PKG_VERSION").into(),
        }
    }

    /// None if the file is missing or unreadable: a run can do without it.
    pub fn load(path: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(path).ok()?).ok()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        crate::atomic::write_file(path, |out| {
            serde_json::to_writer_pretty(&mut *out, self)?;
            writeln!(out)
        })
    }
}
