//! Tests of whole runs that need to see inside them.

mod back_ends;
mod conservation;
mod device;
mod hard_problems;
mod start;

use super::{HistoryRow, Options, Simulation};
use crate::case::Case;
use crate::snapshot::{Field, Snapshot};

const BACK_ENDS: [&str; 2] = ["cpu", "gpu"];

/// A built-in case or a case's text, with overrides `key=value` between semicolons.
fn case(source: &str, overrides: &str) -> Case {
    let mut case = if source.contains('[') { Case::from_toml(source) } else { Case::builtin(source) }.unwrap();
    case.set("run.backend", "cpu").unwrap();
    for (key, value) in overrides.split(';').filter_map(|pair| pair.split_once('=')) {
        case.set(key.trim(), value).unwrap();
    }
    case
}

/// The text of a case on the unit box, with these lines in `[mesh]` and in `[initial]`.
fn unit_box(dims: usize, boundary: &str, mesh: &str, initial: &str) -> String {
    let axes = ["x = [0, 1]\n", "y = [0, 1]\n", "z = [0, 1]\n"][..dims].concat();
    format!("[domain]\n{axes}boundary = {boundary}\n[time]\nend = 1000\n[initial]\n{initial}\n[mesh]\n{mesh}\n")
}

struct Run {
    end: Snapshot,
    /// With the first and the last step.
    history: Vec<HistoryRow>,
}

impl Run {
    fn of(case: &Case) -> Self {
        Self::up_to(&mut Simulation::new(case).unwrap(), u64::MAX)
    }

    fn up_to(simulation: &mut Simulation, last_step: u64) -> Self {
        let mut history = vec![simulation.history_row().unwrap()];
        while simulation.time() < simulation.case.end && simulation.steps() < last_step {
            history.extend(simulation.advance(simulation.case.end, last_step).unwrap());
        }
        history.push(simulation.history_row().unwrap());
        Self { end: simulation.snapshot().unwrap(), history }
    }

    fn field(&self, field: Field) -> Vec<f64> {
        self.end.field(field).unwrap().into_values()
    }

    fn column(&self, name: &str) -> impl Iterator<Item = f64> {
        self.history.iter().map(move |row| row.get(name))
    }

    /// The farthest that a column gets from its first value.
    fn drift(&self, name: &str) -> f64 {
        largest(self.column(name).map(|value| value - self.history[0].get(name)))
    }
}

/// The largest magnitude. Unlike `f64::max` it does not pass over NaN.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

fn mean_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / a.len() as f64
}

#[track_caller]
fn assert_below(value: f64, bound: f64, what: &str) {
    assert!(value < bound, "{what}: {value:e} is not under {bound:e}");
}
