use super::report::largest_magnitude;
use super::study::{EARLY, StudyRun, Threshold};
use super::{Study, published, reproduce};
use crate::simulation::{Options, Simulation};
use crate::snapshot::{Field, compare};
use std::ops::ControlFlow;
use std::path::Path;

fn tiny(precision: &str) -> Study {
    let options = Options { threads: Some(1), ..Options::default() };
    Study::new(6, &[("run.backend", "cpu"), ("run.precision", precision)], options).unwrap()
}

/// Works until run `last` is half done. Returns how many runs were kept, and the fraction at which the first other one began.
fn work(study: &Study, folder: &Path, last: usize) -> (usize, Option<f64>) {
    let mut kept = 0;
    let mut began = None;
    let report = reproduce(study, folder, &mut |status| {
        kept += usize::from(status.kept);
        began = began.or((!status.kept).then_some(status.fraction));
        if status.place[0] == last && status.fraction > 0.5 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    assert_eq!(report.unwrap().is_some(), last == usize::MAX);
    (kept, began)
}

/// The rows of `tables.csv` without its times.
fn tables(folder: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(folder.join("tables.csv")).unwrap();
    text.lines()
        .map(|line| {
            line.split(',').enumerate().filter(|(n, _)| ![4, 14].contains(n)).map(|(_, cell)| cell.into()).collect()
        })
        .collect()
}

#[test]
fn an_interrupted_study_goes_on_to_the_numbers_of_an_unbroken_one() {
    let study = tiny("f32");
    let [whole, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    assert_eq!(work(&study, whole.path(), usize::MAX), (0, Some(0.0)));
    work(&study, broken.path(), 17);
    for (last, kept) in [(28, 16), (usize::MAX, 27)] {
        let (found, began) = work(&study, broken.path(), last);
        assert!(found == kept && began > Some(0.5), "{found} runs kept, and the next began at {began:?}");
    }
    let rows = tables(whole.path());
    assert_eq!((rows.len(), &rows), (25, &tables(broken.path())));
    for file in ["history.csv", "meshes.png"] {
        assert!(
            std::fs::read(whole.path().join(file)).unwrap() == std::fs::read(broken.path().join(file)).unwrap(),
            "{file}"
        );
    }
    assert_eq!(work(&tiny("f64"), broken.path(), 1), (0, Some(0.0)), "runs in another precision are not used");

    let [run, reference] = [StudyRun::new(6, Threshold::Harten(0.01), EARLY), study.reference(EARLY)].map(|run| {
        let mut simulation = Simulation::new(&study.case(run).unwrap()).unwrap();
        simulation.run_until(EARLY).unwrap();
        simulation.snapshot().unwrap()
    });
    let comparison = compare(&run, &reference, None).unwrap();
    let l1 =
        comparison.volume * comparison.differences.iter().find(|difference| difference.field == Field::Rho).unwrap().l1;
    assert_eq!((&rows[20][..4].join(","), &*rows[0][9]), (&"0.1,6,harten,0.01".into(), "l1_times_100"));
    assert!((rows[20][9].parse::<f64>().unwrap() / (100.0 * l1) - 1.0).abs() < 1e-9);
}

#[test]
fn a_folder_that_holds_other_files_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("report.md"), "mine").unwrap();
    let error = reproduce(&tiny("f32"), folder.path(), &mut |_| ControlFlow::Continue(())).unwrap_err();
    assert!(error.to_string().contains("give another --out"), "{error}");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn every_run_in_the_full_tables_has_published_values() {
    let study = Study { levels: [8, 9, 10], ..tiny("f32") };
    assert_eq!(study.tables().into_iter().flatten().filter_map(published::column).count(), 24);
    assert_eq!(
        published::column(StudyRun::new(10, Threshold::Harten(0.03), EARLY)),
        Some([13.03, 24.46, 16.49, 0.895])
    );
}

#[test]
fn a_peak_does_not_hide_a_nan() {
    assert_eq!(largest_magnitude([1.0, -3.0, 2.0]), 3.0);
    assert!(largest_magnitude([1.0, -f64::NAN, f64::INFINITY]).is_nan());
}
