//! Sets a run up, new or resumed. Every refusal comes before the folder is touched.

use super::folder::{Folder, SUMMARY};
use super::outputs::Outputs;
use super::records::Records;
use super::schedule::Schedule;
use super::summary::{Summary, TimeSpent};
use super::{Deadline, Run, RunOptions, Team};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::check_formats;
use crate::simulation::HistoryRow;
use crate::snapshot::{LATEST, Snapshot};
use std::path::Path;
use std::time::Instant;

/// What becomes of the results that are in the folder.
#[derive(Clone, Copy, PartialEq)]
pub enum Existing {
    /// There must be none.
    Refused,
    Removed,
    /// They are this run's own, up to its present state.
    Kept,
    /// They are this run's own, and those after its present state are removed.
    Rewound,
}

/// The state that a run's folder starts with. It is on the host before the folder is touched, so a device that is
/// lost early leaves either no folder or one that resumes.
pub struct Opening {
    /// None if the ranks hold it.
    pub snapshot: Option<Snapshot>,
    pub row: HistoryRow,
    /// Whether `latest.alf` holds it already.
    pub is_latest: bool,
}

impl Run {
    pub fn start(case: Case, request: &RunOptions) -> Result<Self> {
        let began = Instant::now();
        check_formats(&case)?;
        let (folder, existing) = fresh_folder(&case, request)?;
        let mut simulation = Team::start(&case, &request.options)?;
        // The host may not have room for its arrays beside a snapshot.
        drop(case);
        let opening = Opening { row: simulation.history_row()?, snapshot: simulation.snapshot()?, is_latest: false };
        Ok(Self { opening: Some(opening), ..Self::new(simulation, folder, existing, request, began) })
    }

    /// Goes on from a snapshot or a run folder, with the case that `change` makes of the snapshot's.
    pub fn resume(source: &Path, request: &RunOptions, change: impl FnOnce(&Case) -> Result<Case>) -> Result<Self> {
        let began = Instant::now();
        // The run goes on in the folder that the snapshot lies in, unless `--out` names another.
        let is_wanted = |own_folder: &&Path| request.out.as_ref().is_none_or(|out| same_file(out, own_folder));
        let own_folder = Folder::around(source).filter(is_wanted);
        // The lock comes before the reading, so that no other run moves on in between.
        let own_folder = own_folder.map(Folder::visit).transpose()?;
        let snapshot = Team::open(source, &request.options.world)?;
        let case = change(&snapshot.case)?;
        check_formats(&case)?;
        if case.end < snapshot.time() {
            return Err(Error::input(format!(
                "`time.end` is {:?}, before the snapshot's time, {:?}",
                case.end,
                snapshot.time()
            )));
        }
        let (folder, existing) = match own_folder {
            Some(folder) => (folder, Existing::Kept),
            None => fresh_folder(&case, request)?,
        };
        folder.check_probes(&case)?;
        let simulation = Team::resume(&snapshot, &case, &request.options)?;
        let mut run = Self::new(simulation, folder, existing, request, began);
        let is_in_own_folder = existing == Existing::Kept;
        let is_latest = is_in_own_folder && (source.is_dir() || same_file(source, &run.folder.file(LATEST)));
        if is_in_own_folder {
            run.adopt_results(&snapshot, is_latest, request.overwrite)?;
        }
        // A raised level or a lost digit cannot be undone, so the folder takes neither before a step has used it.
        run.has_former_case = is_in_own_folder && alters_state(&snapshot.case, run.case());
        let row = run.simulation.history_row()?;
        // Ranks write a state sooner together than one of them copies it.
        let is_at_hand = snapshot.is_held() || is_latest;
        let keeps_snapshot = run.has_former_case || (is_at_hand && snapshot.case.to_toml() == run.case().to_toml());
        run.opening = Some(if keeps_snapshot {
            Opening { snapshot: Some(snapshot), row, is_latest }
        } else {
            // The host may not have room for two.
            drop(snapshot);
            Opening { snapshot: run.simulation.snapshot()?, row, is_latest: false }
        });
        Ok(run)
    }

    fn new(simulation: Team, folder: Folder, existing: Existing, request: &RunOptions, began: Instant) -> Self {
        let case = simulation.case();
        let schedule = Schedule::of(case);
        let progress = simulation.progress();
        Self {
            records: Records::new(&folder, case),
            outputs: Outputs::new(&folder, schedule.count_before(progress.time)),
            starts_with_output: schedule.includes(progress.time),
            next_output_time: progress.time,
            last_step: request.max_steps.map_or(u64::MAX, |steps| progress.steps.saturating_add(steps)),
            deadline: Deadline::new(began, request.max_minutes),
            options: request.options.clone(),
            opening: None,
            has_former_case: false,
            warnings: Vec::new(),
            summary: None,
            earlier_timing: TimeSpent::default(),
            earlier_updates: progress.cell_updates,
            saved_at: began,
            began,
            simulation,
            schedule,
            folder,
            existing,
        }
    }

    /// Reads how far the folder's own results go, to continue them from `snapshot`.
    fn adopt_results(&mut self, snapshot: &Snapshot, is_latest: bool, overwrite: bool) -> Result<()> {
        let step = snapshot.steps();
        let latest = self.folder.file(LATEST);
        self.records.adopt(&self.folder, self.simulation.case(), step)?;
        self.warnings = self.records.mixed_columns(self.simulation.case(), snapshot);
        self.outputs.adopt(step)?;
        // A damaged latest.alf is the usual reason to resume a numbered snapshot, and no obstacle.
        let superseded =
            !is_latest && Snapshot::stream(&latest).is_ok_and(|latest| latest.progress != snapshot.progress);
        if superseded || self.outputs.has_later() {
            if !overwrite {
                return Err(Error::input(format!(
                    "{} holds later results than step {step}: branch off into another folder with --out, \
                     or replace them with --overwrite",
                    self.folder.path().display()
                )));
            }
            self.existing = Existing::Rewound;
        }
        // Without its list, the folder's files still tell which numbers are taken, though not by which steps.
        let unlisted = self.existing == Existing::Kept && self.folder.first_free_index() > self.outputs.next_index;
        if unlisted {
            self.outputs.next_index = self.folder.first_free_index();
        }
        let due = self.starts_with_output || Schedule::of(&snapshot.case).includes(snapshot.time());
        self.starts_with_output = self.outputs.has_step(step) || (due && !unlisted);
        let summary = Summary::load(&self.folder.file(SUMMARY)).filter(|summary| summary.steps <= step);
        self.earlier_timing = summary.map(|summary| summary.timing).unwrap_or_default();
        Ok(())
    }

    /// Takes the folder, and removes what was to be replaced. Bad input ends here.
    pub fn claim_folder(&mut self) -> Result<()> {
        self.folder.claim()?;
        match self.existing {
            // Another run may have come and gone during the set-up.
            Existing::Refused => self.folder.check_unused(),
            Existing::Removed => self.folder.clear(),
            Existing::Kept => Ok(()),
            Existing::Rewound => {
                self.folder.remove_outputs_from(self.outputs.next_index)?;
                self.outputs.write_series(&self.folder)
            }
        }
    }
}

/// The folder of a run that continues no results there.
pub fn fresh_folder(case: &Case, request: &RunOptions) -> Result<(Folder, Existing)> {
    let folder = Folder::visit(&request.out.clone().unwrap_or_else(|| Folder::default_path(case)))?;
    folder.check_probes(case)?;
    if request.overwrite {
        return Ok((folder, Existing::Removed));
    }
    folder.check_unused().map(|()| (folder, Existing::Refused))
}

/// Whether a snapshot of the case `before` gets another mesh or other numbers just by being resumed as `after`.
fn alters_state(before: &Case, after: &Case) -> bool {
    let refines_at_once = after.mesh.threshold == 0.0 && before.mesh != after.mesh;
    before.grid.level != after.grid.level || before.run.precision != after.run.precision || refines_at_once
}

fn same_file(a: &Path, b: &Path) -> bool {
    matches!((a.canonicalize(), b.canonicalize()), (Ok(a), Ok(b)) if a == b)
}
