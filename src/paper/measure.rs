//! From finished runs to the numbers of the tables.

use super::published;
use super::store::{Record, Store};
use super::study::{EARLY, LATE, Run, Study};
use crate::error::Result;
use crate::snapshot::{Field, Pyramid};

/// The area of the domain.
const AREA: f64 = 4.0;

pub struct Results {
    /// In the order of [`Study::tables`].
    pub tables: Vec<Vec<Entry>>,
    pub records: Vec<(Run, Record)>,
}

/// A column of a table.
pub struct Entry {
    pub run: Run,
    /// Time, memory and D_c in percent, and L1(ρ) × 100.
    pub values: [f64; 4],
    /// Those that the paper gives, and measures as they are measured here.
    pub published: [Option<f64>; 4],
}

impl Results {
    pub fn record(&self, run: Run) -> &Record {
        &self.records.iter().find(|(known, _)| *known == run).expect("the study lists all its runs").1
    }
}

/// As a percentage of the cells of the run's finest grid.
pub fn percent(cells: f64, run: Run) -> f64 {
    100.0 * cells / 4f64.powi(run.level.into())
}

pub fn measure(study: &Study, store: &Store) -> Result<Results> {
    let records = study.runs().into_iter().map(|run| Ok((run, store.record(run)?))).collect::<Result<_>>()?;
    let mut results = Results { tables: Vec::new(), records };
    for end in [EARLY, LATE] {
        let reference = store.snapshot(study.reference(end))?;
        let reference = Pyramid::new(&reference);
        for runs in study.tables().into_iter().filter(|runs| runs[0].end == end) {
            let exact = reference.field_array(Field::Rho, runs[0].level)?.into_values();
            let uniform_seconds = results.record(runs[runs.len() - 1]).seconds;
            let entry = |&run: &Run| {
                let density = store.snapshot(run)?.field(Field::Rho)?.into_values();
                let l1 = density.iter().zip(&exact).map(|(ours, exact)| (ours - exact).abs()).sum::<f64>() * AREA
                    / exact.len() as f64;
                let Record { seconds, progress, .. } = results.record(run);
                let [memory, leaves] = [progress.cells_held, progress.cell_updates]
                    .map(|sum| percent(sum as f64 / progress.steps as f64, run));
                let mut published = published::column(run).map_or([None; 4], |column| column.map(Some));
                published[3].take_if(|_| !study.is_full());
                Ok(Entry { run, values: [100.0 * seconds / uniform_seconds, memory, leaves, 100.0 * l1], published })
            };
            let table = runs.iter().map(entry).collect::<Result<_>>()?;
            results.tables.push(table);
        }
    }
    Ok(results)
}
