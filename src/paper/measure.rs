//! From finished runs to the numbers of the tables.

use super::published;
use super::store::{RunRecord, StudyFolder};
use super::study::{EARLY, LATE, Study, StudyRun, Threshold};
use crate::error::Result;
use crate::snapshot::{Field, Pyramid};

/// The area of the domain.
const AREA: f64 = 4.0;

pub struct StudyResults {
    /// In the order of [`Study::tables`].
    pub tables: Vec<Vec<TableEntry>>,
    pub records: Vec<(StudyRun, RunRecord)>,
}

/// One run's numbers: a column of a table in the paper, and a row in the report.
pub struct TableEntry {
    pub run: StudyRun,
    /// Time, memory and D_c in percent, and L1(ρ) × 100.
    pub values: [f64; 4],
    /// Those that the paper gives, and measures as they are measured here.
    pub published: [Option<f64>; 4],
}

impl StudyResults {
    pub fn record(&self, run: StudyRun) -> &RunRecord {
        &self.records.iter().find(|(known, _)| *known == run).expect("the study lists all its runs").1
    }
}

/// As a percentage of the cells of the run's finest grid.
pub fn percent_of_finest_grid(cells: f64, run: StudyRun) -> f64 {
    100.0 * cells / 4f64.powi(run.level.into())
}

pub fn measure(study: &Study, store: &StudyFolder) -> Result<StudyResults> {
    let records = study.runs().into_iter().map(|run| Ok((run, store.record(run)?))).collect::<Result<_>>()?;
    let mut results = StudyResults { tables: Vec::new(), records };
    for end in [EARLY, LATE] {
        let reference = store.snapshot(study.reference(end))?;
        let reference = Pyramid::new(&reference);
        for runs in study.tables().into_iter().filter(|runs| runs[0].end == end) {
            let reference_density =
                reference.field_array(&Field::Rho.into(), &crate::Selection::of_level(runs[0].level))?.into_values();
            let uniform = runs[runs.len() - 1];
            debug_assert_eq!(uniform.threshold, Threshold::Uniform);
            let uniform_seconds = results.record(uniform).seconds;
            let entry = |&run: &StudyRun| {
                let density = store.snapshot(run)?.field(Field::Rho)?.into_values();
                let l1 = l1_error(&density, &reference_density);
                Ok(table_entry(study, run, results.record(run), uniform_seconds, l1))
            };
            let table = runs.iter().map(entry).collect::<Result<_>>()?;
            results.tables.push(table);
        }
    }
    Ok(results)
}

/// ∫ |ρ − ρ_ref| dx dy, from two arrays on one uniform grid.
fn l1_error(density: &[f64], reference: &[f64]) -> f64 {
    debug_assert_eq!(density.len(), reference.len());
    let sum: f64 = density.iter().zip(reference).map(|(ours, theirs)| (ours - theirs).abs()).sum();
    sum * AREA / reference.len() as f64
}

fn table_entry(study: &Study, run: StudyRun, record: &RunRecord, uniform_seconds: f64, l1: f64) -> TableEntry {
    let progress = &record.progress;
    let mean_percent = |sum_over_steps| percent_of_finest_grid(sum_over_steps as f64 / progress.steps as f64, run);
    let time = 100.0 * record.seconds / uniform_seconds;
    let memory = mean_percent(progress.cells_held);
    let compression = mean_percent(progress.cell_updates);

    let mut published = published::column(run).map_or([None; 4], |column| column.map(Some));
    if !study.has_paper_levels() {
        // An error against a reference of another level cannot be compared with the paper's.
        let [.., published_l1] = &mut published;
        *published_l1 = None;
    }
    TableEntry { run, values: [time, memory, compression, 100.0 * l1], published }
}
