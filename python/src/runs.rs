//! Runs with a folder, and the `alfven` command.

use crate::case::Case;
use crate::convert::{Machine, Settings, borrowed, columns};
use crate::worker::{watch, work};
use alfven::RunOptions;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::OsString;
use std::path::PathBuf;

/// The folder, whether to overwrite it, and the most steps.
#[derive(FromPyObject)]
pub struct Request(Option<PathBuf>, bool, Option<u64>, Machine);

impl From<Request> for RunOptions {
    fn from(Request(out, overwrite, max_steps, machine): Request) -> Self {
        let mut request = Self::default();
        request.out = out;
        request.overwrite = overwrite;
        request.max_steps = max_steps;
        request.options = machine.into();
        request
    }
}

#[pyfunction]
pub fn run(py: Python, case: &Case, request: Request, report: Py<PyAny>) -> PyResult<PathBuf> {
    watch(py, &report, |watcher| alfven::run(&case.0, &request.into(), watcher))
}

#[pyfunction]
pub fn resume(
    py: Python,
    source: PathBuf,
    settings: Settings,
    request: Request,
    report: Py<PyAny>,
) -> PyResult<PathBuf> {
    watch(py, &report, |watcher| alfven::resume(source, &borrowed(&settings), &request.into(), watcher))
}

/// The columns, and any warning.
#[pyfunction]
pub fn load_table(py: Python<'_>, path: PathBuf) -> PyResult<(Bound<'_, PyDict>, Option<String>)> {
    let table = work(py, || alfven::Table::load(path))?;
    let warning = table.warning().map(String::from);
    Ok((columns(py, table)?, warning))
}

#[pyfunction]
pub fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| alfven::run_command(&arguments))
}
