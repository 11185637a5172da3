//! What a run that fails leaves behind: its last good state, and an error that says where that is.

use super::folder::SUMMARY;
use super::records::Records;
use super::summary::{RunStatus, Summary, TimeSpent};
use super::{Run, Team};
use crate::error::{Error, ErrorKind, Result};
use crate::shell::resume_command;
use crate::simulation::{Options, Watcher};
use crate::snapshot::{LATEST, Snapshot};
use std::path::Path;

impl Run {
    /// Saves what can be saved, and adds to the error where that is.
    pub(super) fn fail(self, error: &Error, watcher: &mut dyn Watcher) -> Error {
        let timing = self.timing();
        let statistics = self.simulation.statistics();
        let saved_step = self.summary.as_ref().map_or(0, |summary| summary.steps);
        let Self { simulation, mut summary, mut records, folder, options, next_output_time, has_former_case, .. } =
            self;
        let latest = folder.file(LATEST);
        let last_good = match error.kind() {
            // The run failed before its first checkpoint, and so took no step.
            _ if summary.is_none() => None,
            // The state was on the device.
            ErrorKind::Device => None,
            // A formula can turn out to be bad in mid-run, at a point that only a finer tile samples.
            ErrorKind::Diverged | ErrorKind::Input => {
                Some(replay(simulation, &latest, next_output_time, &options, &mut records, watcher))
            }
            _ => Some(Ok(simulation)),
        };
        let save_state = |mut simulation: Team| {
            if simulation.steps() != saved_step {
                let snapshot = simulation.snapshot()?;
                if has_former_case {
                    folder.write_case(simulation.case())?;
                }
                simulation.save(snapshot.as_ref(), &latest)?;
                let snapshot = snapshot.map_or_else(|| Snapshot::reopen(&latest), Ok)?;
                summary = Some(Summary::of(&snapshot, &statistics, TimeSpent::default()));
            }
            records.add(&simulation.history_row()?)
        };
        if let Some(Err(cause)) = last_good.map(|simulation| simulation.and_then(save_state))
            && cause.to_string() != error.to_string()
        {
            watcher.warn(&format!("while saving the last good state: {cause}"));
        }
        let resume_hint = summary.as_ref().map_or(String::new(), |Summary { steps, time, .. }| {
            format!(
                "\n{} holds step {steps}, at t = {time:?}; `{}` can go on from there",
                latest.display(),
                resume_command(folder.path())
            )
        });
        let summary = summary.or_else(|| Summary::load(&folder.file(SUMMARY))).unwrap_or_default();
        let summary = Summary { status: RunStatus::Failed, reason: error.to_string(), timing, ..summary };
        if let Err(cause) = summary.save(&folder.file(SUMMARY)) {
            watcher.warn(&cause.to_string());
        }
        Error::new(error.kind(), format!("{error}{resume_hint}"))
    }
}

/// Rebuilds the last good state of a diverged simulation from the last checkpoint. No output time lies between the two.
fn replay(
    diverged: Team,
    latest: &Path,
    next_output_time: f64,
    options: &Options,
    records: &mut Records,
    watcher: &dyn Watcher,
) -> Result<Team> {
    let good_steps = diverged.progress().steps;
    let case = diverged.case().clone();
    // The device may not have room for both.
    drop(diverged);
    let snapshot = Team::open(latest, &options.world)?;
    let mut simulation = Team::resume(&snapshot, &case, options)?;
    while simulation.steps() < good_steps && simulation.time() < next_output_time && !watcher.wants_stop() {
        simulation.advance(next_output_time, good_steps)?.iter().try_for_each(|row| records.add(row))?;
    }
    Ok(simulation)
}
