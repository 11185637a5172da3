//! `history.csv` and `probes.csv`, which get their rows together.

use super::folder::{Folder, HISTORY, PROBES};
use super::log::Log;
use crate::case::Case;
use crate::error::Result;
use crate::simulation::HistoryRow;
use crate::snapshot::Snapshot;

pub struct Records {
    history: Log,
    /// None where neither the case nor the folder has probes.
    probes: Option<Log>,
    has_probes: bool,
}

impl Records {
    /// A resumed run may measure other things than before, so the columns of its integrals and probes may differ.
    pub fn new(folder: &Folder, case: &Case) -> Self {
        let columns = case.history_columns();
        let usual = columns.len() - case.measurements.integrals.len();
        let has_probes = !case.measurements.probes.is_empty();
        Self {
            history: Log::new(folder.file(HISTORY), columns, usual),
            probes: has_probes.then(|| Log::new(folder.file(PROBES), case.probe_columns(), 2)),
            has_probes,
        }
    }

    fn logs(&mut self) -> impl Iterator<Item = &mut Log> {
        [&mut self.history].into_iter().chain(&mut self.probes)
    }

    /// Takes over the folder's rows up to `step`. It changes nothing.
    pub fn adopt(&mut self, folder: &Folder, case: &Case, step: u64) -> Result<()> {
        // Rows that a kill left beyond the step must go, even if no more are to come.
        if folder.has_runs_probes() {
            self.probes = Some(Log::new(folder.file(PROBES), case.probe_columns(), 2));
        }
        self.logs().try_for_each(|log| log.adopt(step, |_| ()))
    }

    /// A warning for each column whose adopted rows, up to the `earlier` snapshot, may not mean what the next ones will.
    pub fn mixed_columns(&mut self, case: &Case, earlier: &Snapshot) -> Vec<String> {
        let step = earlier.steps();
        let new = case.measurements.new_since(&earlier.case.measurements);
        new.filter(|new| self.logs().any(|log| log.has_values(&new.column)))
            .map(|new| match new.has_changed {
                true => format!("`{}` has changed, so its rows mean something else after step {step}", new.key),
                false => format!(
                    "`{}` has rows from before it was dropped; unless its formula is the same, they mean something \
                     else than those after step {step}",
                    new.key
                ),
            })
            .collect()
    }

    /// A file that has no row yet gets this one.
    pub fn open(&mut self, first: &HistoryRow) -> Result<()> {
        self.logs().try_for_each(Log::open)?;
        self.add_where(first, |log| log.last_step().is_none())
    }

    pub fn add(&mut self, row: &HistoryRow) -> Result<()> {
        self.add_where(row, |_| true)
    }

    fn add_where(&mut self, row: &HistoryRow, is_due: impl Fn(&Log) -> bool) -> Result<()> {
        let cells = |values: &[f64]| Vec::from_iter(values.iter().map(|value| format!("{value:?}")));
        if is_due(&self.history) {
            let rest = [cells(&[row.time, row.dt]), vec![row.leaves.to_string()], cells(&row.values)].concat();
            self.history.append(row.step, rest)?;
        }
        match self.probes.as_mut().filter(|log| self.has_probes && is_due(log)) {
            Some(log) => log.append(row.step, [cells(&[row.time]), cells(&row.probed)].concat()),
            None => Ok(()),
        }
    }

    /// Waits until the rows are on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.logs().try_for_each(|log| log.sync())
    }
}
