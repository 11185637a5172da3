//! Failures that the command line cannot provoke.

use super::summary::RunStatus;
use super::{Run, RunOptions, Summary};
use crate::error::{Error, ErrorKind};
use crate::{Case, Snapshot};
use std::path::Path;

/// A run of the shock tube that has stopped after five steps.
fn stopped_run(folder: &Path, backend: &str) -> Run {
    let request = RunOptions { out: Some(folder.into()), max_steps: Some(5), ..RunOptions::default() };
    let mut case = Case::builtin("brio-wu").unwrap();
    case.set_all(&[("mesh.level", "7"), ("run.backend", backend), ("output.formats", "[]")]).unwrap();
    let mut run = Run::start(case, &request).unwrap();
    run.claim_folder().unwrap();
    run.begin(&mut ()).and_then(|()| run.proceed(&mut ())).unwrap();
    run
}

fn assert_failed_at(folder: &Path, error: &Error, step: u64) {
    assert!(error.to_string().contains(&format!("latest.alf holds step {step},")), "{error}");
    let summary = Summary::load(&folder.join("summary.json")).unwrap();
    assert_eq!((summary.status, summary.steps), (RunStatus::Failed, step));
    assert_eq!(Snapshot::load(folder).unwrap().steps(), step);
}

#[test]
fn a_lost_device_leaves_the_last_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = stopped_run(folder.path(), "gpu");
    run.last_step = u64::MAX;
    run.simulation.advance(run.next_output_time, 7).unwrap();
    run.simulation.lose_device();
    let error = run.proceed(&mut ()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device);
    assert_failed_at(folder.path(), &run.fail(&error, &mut ()), 5);

    let mut run = Run::resume(folder.path(), &RunOptions::default(), |case| Ok(case.clone())).unwrap();
    run.claim_folder().unwrap();
    assert_eq!(run.execute(&mut ()).unwrap().1.status, RunStatus::Finished);
}

#[test]
fn the_last_good_state_is_rebuilt_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = stopped_run(folder.path(), "cpu");
    while run.simulation.steps() < 14 {
        run.simulation.advance(run.next_output_time, 14).unwrap();
    }
    let good = run.simulation.snapshot().unwrap().unwrap();
    assert_failed_at(folder.path(), &run.fail(&Error::new(ErrorKind::Diverged, "diverged"), &mut ()), 14);
    assert!(Snapshot::load(folder.path()).unwrap().cells == good.cells);
    let history = std::fs::read_to_string(folder.path().join("history.csv")).unwrap();
    let steps: Vec<_> = history.lines().filter_map(|row| row.split(',').next()).collect();
    assert_eq!(steps, ["step", "0", "5", "10", "14"]);
}
