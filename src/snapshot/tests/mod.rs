mod compare;
mod fields;
mod file;
mod names;
mod pyramid;
mod selection;

use super::samples::{self, adaptive, analytic, case, uniform};
use super::{Field, Pyramid, Snapshot};

const OUTFLOW: &str = "'outflow'";
const PERIODIC: &str = "'periodic'";

/// NaN if any value is, which a fold with `f64::max` would pass over.
fn largest_magnitude(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value:e} is not within {tolerance:e} of {expected:e}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, impl std::fmt::Display>, words: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(words), "`{words}` is not in: {message}");
}
