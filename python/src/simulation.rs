//! A simulation, which one thread at a time may use.

use crate::case::Case;
use crate::convert::{Machine, columns};
use crate::snapshot::Snapshot;
use crate::worker::{OfProcess, watch, work};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::{Mutex, MutexGuard, TryLockError};

#[pyclass(frozen, module = "alfven._native")]
pub struct Simulation(OfProcess<Mutex<alfven::Simulation>>);

impl Simulation {
    fn of(simulation: alfven::Simulation) -> Self {
        Self(OfProcess::new(simulation.into()))
    }

    /// It never waits: the thread that has the lock may be waiting for the GIL.
    fn lock(&self) -> PyResult<MutexGuard<'_, alfven::Simulation>> {
        let cause = match self.0.get().map(Mutex::try_lock) {
            Some(Ok(simulation)) => return Ok(simulation),
            Some(Err(TryLockError::WouldBlock)) => "is running: wait until that call returns",
            Some(Err(TryLockError::Poisoned(_))) => "has met a fault of alfven's, and cannot go on",
            None => "belongs to the process that made it: pass a case or a snapshot to another",
        };
        Err(PyRuntimeError::new_err(format!("this simulation {cause}")))
    }

    fn work<T: Send>(
        &self,
        py: Python,
        job: impl FnOnce(&mut alfven::Simulation) -> alfven::Result<T> + Send,
    ) -> PyResult<T> {
        let simulation = &mut *self.lock()?;
        work(py, || job(simulation))
    }
}

#[pymethods]
impl Simulation {
    #[staticmethod]
    fn start(py: Python, case: &Case, machine: Machine) -> PyResult<Self> {
        work(py, || alfven::Simulation::with_options(&case.0, &machine.into())).map(Self::of)
    }

    #[staticmethod]
    fn resume(py: Python, snapshot: &Snapshot, case: &Case, machine: Machine) -> PyResult<Self> {
        work(py, || alfven::Simulation::resume(&snapshot.0, &case.0, &machine.into())).map(Self::of)
    }

    fn run(&self, py: Python, until: f64, steps: Option<u64>, report: Py<PyAny>) -> PyResult<()> {
        let simulation = &mut *self.lock()?;
        watch(py, &report, |watcher| simulation.run_watched(until, steps, watcher))
    }

    /// The time, the steps and the leaves.
    fn progress(&self) -> PyResult<(f64, u64, u64)> {
        self.lock().map(|simulation| (simulation.time(), simulation.steps(), simulation.leaves()))
    }

    fn take_warnings(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.take_warnings())
    }

    fn snapshot(&self, py: Python) -> PyResult<Snapshot> {
        self.work(py, alfven::Simulation::snapshot).map(Snapshot)
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        columns(py, self.work(py, |simulation| Ok(simulation.history()))?)
    }

    fn probes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        columns(py, self.work(py, |simulation| Ok(simulation.probes()))?)
    }
}
