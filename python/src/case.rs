//! A case. It never changes: each change gives a new one.

use crate::convert::{Settings, borrowed};
use crate::worker::work;
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::{Path, PathBuf};

#[pyclass(frozen, module = "alfven._native")]
pub struct Case(pub alfven::Case);

#[pymethods]
impl Case {
    #[staticmethod]
    fn open(py: Python, name_or_path: PathBuf) -> PyResult<Self> {
        work(py, || alfven::Case::open(name_or_path)).map(Self)
    }

    #[staticmethod]
    fn from_toml(py: Python, text: &str) -> PyResult<Self> {
        work(py, || alfven::Case::from_toml(text)).map(Self)
    }

    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn end(&self) -> f64 {
        self.0.end()
    }

    fn with_name(&self, name: &str) -> Self {
        let mut case = self.0.clone();
        case.set_name(name);
        Self(case)
    }

    fn with_settings(&self, py: Python, settings: Settings) -> PyResult<Self> {
        let mut case = self.0.clone();
        work(py, || case.set_all(&borrowed(&settings)))?;
        Ok(Self(case))
    }

    /// The arrays are copies in C order that no other thread can reach, since they are read without the GIL.
    fn with_arrays(&self, py: Python, arrays: Vec<(String, PyReadonlyArrayDyn<f64>)>) -> PyResult<Self> {
        let arrays = arrays.iter().map(|(name, array)| Ok((name.as_str(), array.shape(), array.as_slice()?)));
        let arrays = arrays.collect::<PyResult<Vec<_>>>()?;
        let mut case = self.0.clone();
        work(py, || case.set_initial(&arrays))?;
        Ok(Self(case))
    }

    /// Copies of what it has from `with_arrays`, and the file of any other arrays.
    fn given_arrays<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyDict>, Option<&Path>)> {
        let (given, file) = py.detach(|| self.0.given_arrays());
        let arrays = PyDict::new(py);
        for (name, shape, values) in given {
            arrays.set_item(name, values.into_pyarray(py).reshape(shape)?)?;
        }
        Ok((arrays, file))
    }

    fn check_field(&self, py: Python, field: &str) -> PyResult<Option<String>> {
        work(py, || self.0.check_field(field))
    }
}

#[pyfunction]
pub fn builtin_names() -> Vec<&'static str> {
    alfven::Case::builtin_names()
}
