//! A simulation with a folder: its outputs, history, summary and checkpoints.
//!
//! A run may be killed at any moment. So its files are written in an order after which, wherever it is cut off, the
//! folder can be resumed.

mod deadline;
mod failure;
mod folder;
mod log;
mod outputs;
mod prepare;
mod records;
mod schedule;
mod summary;
mod team;
#[cfg(test)]
mod tests;

use crate::case::Case;
use crate::error::Result;
use crate::simulation::{Options, Watcher};
use crate::snapshot::{LATEST, Snapshot};
use deadline::Deadline;
use folder::{Folder, SUMMARY};
use outputs::Outputs;
use prepare::{Existing, Opening};
use records::Records;
use schedule::Schedule;
use std::path::{Path, PathBuf};
use std::time::Instant;
pub use summary::Summary;
use summary::{RunStatus, TimeSpent};
pub use team::{Follower, Team, dismiss, follow};

/// Where a run writes, and when it stops early.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The run folder. The default is `runs/` and the case's name, or the folder that is resumed.
    pub out: Option<PathBuf>,
    /// Whether to replace the results that are there.
    pub overwrite: bool,
    /// Counted from the step that the run starts or resumes at.
    pub max_steps: Option<u64>,
    /// Counted from the start of the set-up.
    pub max_minutes: Option<f64>,
    /// How it uses the machine.
    pub options: Options,
}

/// Runs a case as `alfven run` does, and returns its folder. If `watcher` asks it to stop, it saves first.
///
/// # Errors
/// If the folder cannot be used, or the run fails. It then holds the last good state.
pub fn run(case: &Case, request: &RunOptions, watcher: &mut dyn Watcher) -> Result<PathBuf> {
    Run::start(case.clone(), request)?.complete(watcher)
}

/// Goes on from a run folder or a snapshot as `alfven resume` does, with these changes to its case. Returns the folder.
///
/// # Errors
/// As for [`run`], and if the case cannot be changed in that way.
pub fn resume(
    source: impl AsRef<Path>,
    settings: &[(&str, &str)],
    request: &RunOptions,
    watcher: &mut dyn Watcher,
) -> Result<PathBuf> {
    let change = |saved: &Case| {
        let mut case = saved.clone();
        case.set_all(settings).map(|()| case)
    };
    Run::resume(source.as_ref(), request, change)?.complete(watcher)
}

/// Why a run that did not fail came to an end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Finished,
    StepLimit,
    TimeLimit,
    Interrupted,
}

/// Why a state is saved.
#[derive(Clone, Copy, PartialEq)]
enum Occasion {
    /// To resume from: it only replaces `latest.alf`.
    Checkpoint,
    /// An output time, which gets numbered files too.
    Output,
}

/// A simulation and the folder that it writes to, from its set-up to its last checkpoint.
pub struct Run {
    options: Options,
    simulation: Team,
    schedule: Schedule,
    next_output_time: f64,
    /// Where `--max-steps` stops the run.
    last_step: u64,
    deadline: Deadline,
    /// The state that the run begins with, until the folder has it.
    opening: Option<Opening>,
    /// Whether the folder still has the case that the run was resumed from, and not its own.
    has_former_case: bool,
    starts_with_output: bool,
    folder: Folder,
    existing: Existing,
    records: Records,
    outputs: Outputs,
    /// About the results that it continues.
    warnings: Vec<String>,
    /// Of the last checkpoint.
    summary: Option<Summary>,
    /// What the run had cost when this process resumed it.
    earlier_timing: TimeSpent,
    earlier_updates: u64,
    began: Instant,
    saved_at: Instant,
}

/// The folder that a new run would get, or the reason why it would get none.
pub fn check_folder(case: &Case, request: &RunOptions) -> Result<PathBuf> {
    prepare::fresh_folder(case, request).map(|(folder, _)| folder.path().to_owned())
}

impl Run {
    pub fn case(&self) -> &Case {
        self.simulation.case()
    }

    pub fn simulation(&mut self) -> &mut Team {
        &mut self.simulation
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        [self.simulation.take_warnings(), std::mem::take(&mut self.warnings)].concat()
    }

    fn complete(mut self, watcher: &mut dyn Watcher) -> Result<PathBuf> {
        self.claim_folder()?;
        let folder = self.folder().to_owned();
        self.execute(watcher).map(|_| folder)
    }

    /// Runs in the claimed folder until the end, the step limit or a request to stop.
    ///
    /// After a failure the folder holds the last good state that could be saved, and the error says which.
    pub fn execute(mut self, watcher: &mut dyn Watcher) -> Result<(Ending, Summary)> {
        let ending = match self.begin(watcher).and_then(|()| self.proceed(watcher)) {
            Ok(ending) => ending,
            Err(error) => return Err(self.fail(&error, watcher)),
        };
        let (status, reason) = match ending {
            Ending::Finished => (RunStatus::Finished, "reached the end time"),
            Ending::StepLimit => (RunStatus::Stopped, "reached --max-steps"),
            Ending::TimeLimit => (RunStatus::Stopped, "reached --max-minutes"),
            Ending::Interrupted => (RunStatus::Stopped, "interrupted"),
        };
        let summary =
            Summary { status, reason: reason.into(), timing: self.timing(), ..self.summary.unwrap_or_default() };
        summary.save(&self.folder.file(SUMMARY)).map(|()| (ending, summary))
    }

    fn begin(&mut self, watcher: &mut dyn Watcher) -> Result<()> {
        self.pass_on_warnings(watcher);
        self.folder.lock_warning().iter().for_each(|warning| watcher.warn(warning));
        let Opening { snapshot, row, is_latest } = self.opening.take().expect("a run begins once");
        self.folder.write_case(snapshot.as_ref().map_or(self.case(), |snapshot| &snapshot.case))?;
        self.records.open(&row)?;
        self.outputs.open()?;
        let occasion = if self.starts_with_output { Occasion::Output } else { Occasion::Checkpoint };
        self.save(snapshot, is_latest, occasion, watcher)?;
        self.next_output_time = self.schedule.next_after(self.simulation.time(), self.starts_with_output);
        Ok(())
    }

    fn proceed(&mut self, watcher: &mut dyn Watcher) -> Result<Ending> {
        let ending = loop {
            watcher.stepped(&self.simulation);
            if self.simulation.time() >= self.case().end {
                break Ending::Finished;
            } else if watcher.wants_stop() || self.simulation.is_asked_to_stop {
                break Ending::Interrupted;
            } else if self.simulation.steps() >= self.last_step {
                break Ending::StepLimit;
            } else if self.deadline.is_near(self.simulation.leaves()) {
                break Ending::TimeLimit;
            }
            let start = Instant::now();
            let rows = self.simulation.advance(self.next_output_time, self.last_step);
            self.deadline.note_batch(start, self.simulation.leaves());
            self.pass_on_warnings(watcher);
            rows?.iter().try_for_each(|row| self.records.add(row))?;
            if self.simulation.time() >= self.next_output_time {
                self.checkpoint(Occasion::Output, watcher)?;
                self.next_output_time = self.schedule.next_after(self.next_output_time, true);
            } else if self.has_former_case || self.is_checkpoint_due() {
                self.checkpoint(Occasion::Checkpoint, watcher)?;
            }
        };
        if self.has_former_case {
            watcher.warn("no step was taken, so the folder keeps its state and its settings as they were");
            return Ok(ending);
        }
        self.record_present()?;
        self.pass_on_warnings(watcher);
        if !self.is_saved() {
            self.checkpoint(Occasion::Checkpoint, watcher)?;
        }
        Ok(ending)
    }

    fn is_checkpoint_due(&self) -> bool {
        self.saved_at.elapsed().as_secs_f64() >= 60.0 * self.case().output.checkpoint_minutes
    }

    fn pass_on_warnings(&mut self, watcher: &mut dyn Watcher) {
        self.take_warnings().iter().for_each(|warning| watcher.warn(warning));
    }

    fn record_present(&mut self) -> Result<()> {
        self.records.add(&self.simulation.history_row()?)
    }

    /// Whether `latest.alf` holds the present step.
    fn is_saved(&self) -> bool {
        self.summary.as_ref().is_some_and(|summary| summary.steps == self.simulation.progress().steps)
    }

    fn timing(&self) -> TimeSpent {
        let updates = self.simulation.progress().cell_updates - self.earlier_updates;
        self.earlier_timing.plus(&self.simulation.statistics(), updates, self.began.elapsed().as_secs_f64())
    }

    /// Saves the present state.
    fn checkpoint(&mut self, occasion: Occasion, watcher: &mut dyn Watcher) -> Result<()> {
        let snapshot = self.simulation.snapshot()?;
        if std::mem::take(&mut self.has_former_case) {
            self.folder.write_case(self.case())?;
        }
        self.save(snapshot, false, occasion, watcher)
    }

    /// Saves a snapshot, or else what the ranks hold. The history is never behind `latest.alf`, and an output never ahead of it.
    fn save(
        &mut self,
        held: Option<Snapshot>,
        is_latest: bool,
        occasion: Occasion,
        watcher: &mut dyn Watcher,
    ) -> Result<()> {
        let start = Instant::now();
        self.records.sync()?;
        let latest = self.folder.file(LATEST);
        if !is_latest {
            self.simulation.save(held.as_ref(), &latest)?;
        }
        let snapshot = match &held {
            Some(snapshot) => snapshot,
            None => &Snapshot::reopen(&latest)?,
        };
        let summary = Summary::of(snapshot, &self.simulation.statistics(), self.timing());
        self.summary.insert(summary).save(&self.folder.file(SUMMARY))?;
        if occasion == Occasion::Output {
            let save = |path: &Path| self.simulation.save(held.as_ref(), path);
            self.outputs.write(snapshot, save, &self.folder, watcher)?;
        }
        self.deadline.note_save(start, self.simulation.leaves());
        self.saved_at = Instant::now();
        Ok(())
    }
}
