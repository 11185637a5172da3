//! Failures that the command line cannot provoke.

use super::summary::Status;
use super::{Run, Settings, Summary, Watcher};
use crate::error::ErrorKind;
use crate::simulation::Simulation;
use crate::{Case, Snapshot};

struct Silent;

impl Watcher for Silent {
    fn stepped(&mut self, _: &Simulation) {}

    fn warn(&mut self, _: &str) {}

    fn wants_stop(&self) -> bool {
        false
    }
}

#[test]
fn a_lost_device_leaves_the_last_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings { out: Some(folder.path().into()), max_steps: Some(5), ..Settings::default() };
    let mut case = Case::builtin("brio-wu").unwrap();
    case.set_all(&[("mesh.level", "6"), ("run.backend", "gpu"), ("output.formats", "[]")]).unwrap();
    let mut run = Run::start(case, &settings).unwrap();
    run.claim_folder().unwrap();
    run.begin(&mut Silent).and_then(|()| run.proceed(&mut Silent)).unwrap();

    run.last_step = u64::MAX;
    run.simulation.lose_device();
    let error = run.proceed(&mut Silent).unwrap_err();
    let error = run.fail(&error, &mut Silent);
    assert_eq!(error.kind(), ErrorKind::Device);
    assert!(error.to_string().contains("latest.alf holds step 5"), "{error}");
    let summary = Summary::load(&folder.path().join("summary.json")).unwrap();
    assert_eq!((summary.status, summary.steps), (Status::Failed, 5));
    assert_eq!(Snapshot::load(folder.path()).unwrap().steps(), 5);

    let mut run = Run::resume(folder.path(), &settings, |case| Ok(case.clone())).unwrap();
    run.claim_folder().unwrap();
    assert_eq!(run.execute(&mut Silent).unwrap().1.steps, 10);
}
