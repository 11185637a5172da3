//! Does the library's work on other threads, without the GIL.
//!
//! Python handles signals only on its main thread, so the caller's thread stays free to look for them.

use crate::convert::exception;
use alfven::{Simulation, Watcher};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::Cell;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// That of a main thread, on which the command does the same work.
const STACK_BYTES: usize = 8 << 20;

/// What has threads of its own, and so is of use only in the process that made it: a fork copies no threads.
pub struct OfProcess<T> {
    process: u32,
    value: Option<T>,
}

impl<T> OfProcess<T> {
    pub fn new(value: T) -> Self {
        Self { process: std::process::id(), value: Some(value) }
    }

    pub fn get(&self) -> Option<&T> {
        self.value.as_ref().filter(|_| self.process == std::process::id())
    }
}

impl<T> Drop for OfProcess<T> {
    fn drop(&mut self) {
        // It would wait for ever for its threads to end.
        if self.get().is_none() {
            std::mem::forget(self.value.take());
        }
    }
}

/// Rayon's global pool would not survive the fork of `multiprocessing`. Each caller has its own, and so waits for no other.
fn pool() -> PyResult<Arc<ThreadPool>> {
    thread_local!(static POOL: Cell<Option<OfProcess<Arc<ThreadPool>>>> = const { Cell::new(None) });
    let pool = match POOL.take().as_ref().and_then(OfProcess::get) {
        Some(pool) => Arc::clone(pool),
        None => {
            let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
            Arc::new(pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?)
        }
    };
    POOL.set(Some(OfProcess::new(Arc::clone(&pool))));
    Ok(pool)
}

/// Does a job that cannot be stopped halfway.
pub fn work<T: Send>(py: Python, job: impl FnOnce() -> alfven::Result<T> + Send) -> PyResult<T> {
    let pool = pool()?;
    py.detach(|| pool.install(job)).map_err(exception)
}

#[derive(Default)]
struct News {
    /// The time, the end of the case, the steps and the leaves.
    progress: Option<(f64, f64, u64, u64)>,
    warnings: Vec<String>,
    wants_stop: bool,
}

/// Where a run and its caller leave word for each other.
#[derive(Default)]
struct Board(Mutex<News>);

impl Board {
    fn news(&self) -> MutexGuard<'_, News> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn pass_on(&self, py: Python, report: &Py<PyAny>) -> PyResult<()> {
        py.check_signals()?;
        let mut news = self.news();
        let arguments = (news.progress, std::mem::take(&mut news.warnings));
        drop(news);
        report.call1(py, arguments).map(drop)
    }
}

impl Watcher for &Board {
    fn stepped(&mut self, simulation: &Simulation) {
        self.news().progress =
            Some((simulation.time(), simulation.case().end(), simulation.steps(), simulation.leaves()));
    }

    fn warn(&mut self, warning: &str) {
        self.news().warnings.push(warning.into());
    }

    fn wants_stop(&self) -> bool {
        self.news().wants_stop
    }
}

/// Does a run, and tells `report` how it goes. An exception, as from Ctrl-C, is raised once the run has stopped in order.
pub fn watch<T: Send>(
    py: Python,
    report: &Py<PyAny>,
    job: impl FnOnce(&mut dyn Watcher) -> alfven::Result<T> + Send,
) -> PyResult<T> {
    let pool = pool()?;
    let board = &Board::default();
    let mut outcome = None;
    let mut reported = Ok(());
    py.detach(|| {
        pool.in_place_scope(|scope| {
            // The job's end, or its panic, closes the channel.
            let (running, has_ended) = channel::<()>();
            scope.spawn(|_| {
                let _running = running;
                outcome = Some(job(&mut { board }));
            });
            while reported.is_ok() && has_ended.recv_timeout(REPORT_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                reported = Python::attach(|py| board.pass_on(py, report));
            }
            board.news().wants_stop = true;
        });
    });
    reported.and(board.pass_on(py, report))?;
    outcome.expect("a scope waits for its job").map_err(exception)
}
