//! A snapshot, and what can be read from it.

use crate::case::Case;
use crate::convert::{Selection, columns};
use crate::worker::work;
use alfven::{ExportOptions, PlotOptions};
use numpy::{IntoPyArray, PyArray1, PyArrayDyn, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

#[pyclass(frozen, module = "alfven._native")]
pub struct Snapshot(pub alfven::Snapshot);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Style {
    log: bool,
    min: Option<f64>,
    max: Option<f64>,
    colormap: Option<String>,
    mesh: bool,
    field_lines: Option<usize>,
    stretch: bool,
    title: Option<String>,
    size: Option<usize>,
}

#[pymethods]
impl Snapshot {
    #[staticmethod]
    fn load(py: Python, path: PathBuf, stream: bool) -> PyResult<Self> {
        work(py, || if stream { alfven::Snapshot::stream(path) } else { alfven::Snapshot::load(path) }).map(Self)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        work(py, || self.0.save(path))
    }

    fn time(&self) -> f64 {
        self.0.time()
    }

    fn steps(&self) -> u64 {
        self.0.steps()
    }

    fn case(&self) -> Case {
        Case(self.0.case().clone())
    }

    fn select<'py>(&self, py: Python<'py>, field: &str, selection: Selection) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let array = work(py, || self.0.select(field, &selection.into()))?;
        let shape = array.shape().to_vec();
        array.into_values().into_pyarray(py).reshape(shape)
    }

    fn centres<'py>(&self, py: Python<'py>, selection: Selection) -> PyResult<[Bound<'py, PyArray1<f64>>; 3]> {
        Ok(work(py, || self.0.centres(&selection.into()))?.map(|centres| centres.into_pyarray(py)))
    }

    fn leaves<'py>(&self, py: Python<'py>, fields: Vec<String>, selection: Selection) -> PyResult<Bound<'py, PyDict>> {
        let fields = Vec::from_iter(fields.iter().map(String::as_str));
        columns(py, work(py, || self.0.leaves(&fields, &selection.into()))?)
    }

    fn spectrum<'py>(&self, py: Python<'py>, level: Option<u8>) -> PyResult<Bound<'py, PyDict>> {
        columns(py, work(py, || self.0.spectrum(level))?)
    }

    fn spectrum_warning(&self) -> Option<String> {
        self.0.spectrum_warning()
    }

    fn export(
        &self,
        py: Python,
        path: PathBuf,
        fields: Vec<String>,
        selection: Selection,
        only: bool,
        half: bool,
    ) -> PyResult<()> {
        let mut options = ExportOptions::default();
        options.selection = selection.into();
        options.fields = fields;
        options.only = only;
        options.half = half;
        work(py, || self.0.export(path, &options))
    }

    fn picture(
        &self,
        py: Python,
        field: &str,
        out: Option<PathBuf>,
        selection: Selection,
        style: Style,
    ) -> PyResult<Vec<u8>> {
        let mut options = PlotOptions::default();
        options.selection = selection.into();
        options.log = style.log;
        options.min = style.min;
        options.max = style.max;
        options.colormap = style.colormap;
        options.mesh = style.mesh;
        options.field_lines = style.field_lines;
        options.stretch = style.stretch;
        options.title = style.title;
        options.size = style.size;
        work(py, || self.0.picture(field, out.as_deref(), &options))
    }
}
