//! Errors, options and tables, between the library's forms and Python's.

use alfven::ErrorKind;
use numpy::IntoPyArray;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pyo3::create_exception!(
    alfven,
    DivergedError,
    PyRuntimeError,
    "The solution is no longer finite, or time no longer advances."
);

pub fn exception(error: alfven::Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Input => PyValueError::new_err(message),
        ErrorKind::Io => PyOSError::new_err(message),
        ErrorKind::Memory => PyMemoryError::new_err(message),
        ErrorKind::Diverged => DivergedError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

/// A level, a window and a slice.
#[derive(FromPyObject)]
pub struct Selection(Option<u8>, [Option<[f64; 2]>; 3], [Option<f64>; 3]);

impl From<Selection> for alfven::Selection {
    fn from(Selection(level, window, slice): Selection) -> Self {
        let mut selection = Self::default();
        selection.level = level;
        selection.window = window;
        selection.slice = slice;
        selection
    }
}

/// A number of threads, a device and a memory limit.
#[derive(FromPyObject)]
pub struct Machine(Option<usize>, Option<String>, Option<u64>);

impl From<Machine> for alfven::Options {
    fn from(Machine(threads, device, memory_limit): Machine) -> Self {
        let mut options = Self::default();
        options.threads = threads;
        options.device = device;
        options.memory_limit = memory_limit;
        options
    }
}

/// Keys of a case, each with its value as TOML.
pub type Settings = Vec<(String, String)>;

pub fn borrowed(settings: &Settings) -> Vec<(&str, &str)> {
    settings.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect()
}

/// The arrays take over the columns' memory.
pub fn columns(py: Python<'_>, table: alfven::Table) -> PyResult<Bound<'_, PyDict>> {
    let arrays = PyDict::new(py);
    table.into_columns().try_for_each(|(name, column)| arrays.set_item(name, column.into_pyarray(py)))?;
    Ok(arrays)
}
