mod readers;

use super::*;
use crate::ErrorKind;
use crate::physics::state::{FIELD, PRESSURE, PSI, RHO, State, VELOCITY};
use crate::snapshot::samples::{adaptive, analytic, case, uniform};
use crate::units::Units;
use std::fs;
use std::io::Cursor;
use tempfile::TempDir;

fn half() -> ExportOptions {
    ExportOptions { half: true, ..ExportOptions::default() }
}

fn on_level(level: Option<u8>) -> ExportOptions {
    ExportOptions { selection: Selection { level, ..Selection::default() }, ..ExportOptions::default() }
}

fn small(primitive: impl Fn([f64; 3]) -> State<f64>) -> Snapshot {
    adaptive(case(&[32, 32], 4, "'outflow'", "f64"), primitive)
}

fn scaled(variables: std::ops::Range<usize>, factor: f64) -> Snapshot {
    small(|at| std::array::from_fn(|v| analytic(at)[v] * if variables.contains(&v) { factor } else { 1.0 }))
}

/// Exports into a new folder, and returns the folder.
fn attempt(snapshot: &Snapshot, name: &str, options: ExportOptions) -> (Result<()>, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (snapshot.export(folder.path().join(name), &options), folder)
}

#[track_caller]
fn assert_refused((result, folder): (Result<()>, TempDir), words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error:?}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn wrong_options_are_refused() {
    let snapshot = small(analytic);
    assert_refused(attempt(&snapshot, "a.vtk", ExportOptions::default()), "end the name in .npz, .csv, .vtu or .plt");
    assert_refused(attempt(&snapshot, "a.vtu", half()), "--half is for .npz only");
    assert_refused(attempt(&snapshot, "a.CSV", on_level(Some(6))), "levels 0 to 5");
}

#[test]
fn half_refuses_what_it_would_lose() {
    for (variables, factor, words) in [
        (PRESSURE..PRESSURE + 1, 2e4, "overflows float16"),
        (PSI..PSI + 1, -1e7, "psi reaches"),
        (RHO..RHO + 1, 1e-24, "rho falls to"),
        (PRESSURE..PRESSURE + 1, 1e-5, "p falls to"),
        (VELOCITY..FIELD, 1e-6, "the velocity is at most"),
        (FIELD..PSI, 1e-6, "B is at most"),
    ] {
        assert_refused(attempt(&scaled(variables, factor), "a.npz", half()), words);
    }
    let mut vast = small(analytic);
    vast.case.grid.upper = [1e10, 1e10, 1.0];
    assert_refused(attempt(&vast, "a.npz", half()), "div_b is at most");
}

#[test]
fn half_accepts_zeros_round_off_and_small_components() {
    for (variables, factor) in
        [(FIELD..PSI + 1, 0.0), (VELOCITY..FIELD, 1e-17), (FIELD..FIELD + 2, 1e-9), (PSI..PSI + 1, 1e-9)]
    {
        attempt(&scaled(variables, factor), "a.npz", half()).0.unwrap();
    }
}

#[test]
fn an_f32_run_in_extreme_units_keeps_its_values() {
    let mut snapshot = adaptive(case(&[8], 4, "'outflow'", "f32"), analytic);
    snapshot.scales.units = Units::near(1.0, 1e-60, 1e-60);
    snapshot.cells.fill([1e-60, 1e-60, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let (result, folder) = attempt(&snapshot, "a.csv", ExportOptions::default());
    result.unwrap();
    let table = fs::read_to_string(folder.path().join("a.csv")).unwrap();
    assert!(table.lines().nth(1).unwrap().starts_with("-0.8125,0.375,1e-60,"), "{table}");
}

#[test]
fn only_the_uniform_format_minds_a_deep_grid() {
    let mut snapshot = adaptive(case(&[1 << 20, 1 << 20], 8, "'outflow'", "f32"), analytic);
    assert_refused(attempt(&snapshot, "a.npz", ExportOptions::default()), "is available: --level 1");
    for name in ["a.csv", "a.vtu", "a.plt"] {
        attempt(&snapshot, name, ExportOptions::default()).0.unwrap();
    }
    check_formats(&snapshot.case).unwrap();
    snapshot.case.output.formats.push(Format::Npz);
    assert!(check_formats(&snapshot.case).unwrap_err().to_string().contains("alfven export --level 1"));
}

#[test]
fn npz_is_the_same_in_any_number_of_sweeps_and_slabs() {
    let snapshot = adaptive(case(&[768, 512], 8, "'outflow'", "f64"), analytic);
    let [few, many] = [11, 4].map(|fields_per_sweep| {
        let mut out = Cursor::new(Vec::new());
        let cut = Cut::new(&snapshot.case.grid, &Selection::default()).unwrap();
        let fields = Quantity::exported(&snapshot.case, &[""; 0], false).unwrap();
        npz::write_in_sweeps(&Pyramid::new(&snapshot), &cut, &fields, FloatType::F64, fields_per_sweep, &mut out)
            .unwrap();
        out.into_inner()
    });
    assert!(few == many);
    let mut archive = zip::ZipArchive::new(Cursor::new(many)).unwrap();
    let stored: Vec<f64> = npyz::NpyFile::new(archive.by_name("by.npy").unwrap()).unwrap().into_vec().unwrap();
    assert!(stored == snapshot.field(Field::By).unwrap().values());
}

#[test]
fn a_plotfile_replaces_only_a_plotfile() {
    let snapshot = small(analytic);
    let coarse = on_level(Some(3));
    let (result, folder) = attempt(&snapshot, "a.plt", ExportOptions::default());
    result.unwrap();
    let path = folder.path().join("a.plt");
    assert!(path.join("Level_1").exists());
    snapshot.export(&path, &coarse).unwrap();
    assert!(path.join("Level_0").exists() && !path.join("Level_1").exists());

    fs::write(path.join("notes.txt"), "mine").unwrap();
    assert!(snapshot.export(&path, &coarse).unwrap_err().to_string().contains("holds more than a plotfile"));
    assert!(path.join("notes.txt").exists());
}

#[test]
fn a_series_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.pvd");
    write_series_index(&path, &[(0.5, "\"/><x\n")]).unwrap();
    assert!(fs::read_to_string(&path).unwrap().contains(r#"file="&#34;/&#62;&#60;x&#10;"/>"#));
    assert_eq!(write_series_index(&path, &[(0.5, "\u{1b}")]).unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_streamed_snapshot_gives_the_same_files_and_a_cut_one_gives_none() {
    let held = adaptive(case(&[64, 32], 4, "'outflow'", "f32"), analytic);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.alf");
    held.save(&path).unwrap();
    let streamed = Snapshot::stream(&path).unwrap();
    for name in ["a.npz", "a.csv", "a.vtu"] {
        let [first, second] = [&held, &streamed].map(|snapshot| attempt(snapshot, name, ExportOptions::default()).1);
        assert!(fs::read(first.path().join(name)).unwrap() == fs::read(second.path().join(name)).unwrap(), "{name}");
    }
    let file = fs::File::options().write(true).open(&path).unwrap();
    file.set_len(file.metadata().unwrap().len() - 1000).unwrap();
    for name in ["a.npz", "a.csv", "a.vtu", "a.plt"] {
        assert_refused(attempt(&streamed, name, ExportOptions::default()), "cannot read");
    }
    assert!(
        streamed.plot("rho", folder.path().join("a.png"), &Default::default()).is_err()
            && streamed.spectrum(None).is_err()
    );
}

#[test]
fn fields_that_cannot_be_told_apart_or_held_are_refused() {
    let snapshot = small(analytic);
    let with = |fields: &[&str], options| ExportOptions {
        fields: fields.iter().map(|&field| field.into()).collect(),
        ..options
    };
    for fields in [&["rho = 2*rho"][..], &["x"], &["density = p"], &["a = p", "a = rho"]] {
        assert_refused(attempt(&snapshot, "a.npz", with(fields, ExportOptions::default())), "another name");
    }
    assert_refused(attempt(&snapshot, "a.npz", with(&["1e-9*p"], half())), "1e-9*p is at most");
    attempt(&snapshot, "a.npz", with(&["ux"], ExportOptions { only: true, ..half() })).0.unwrap();
    let selection = Selection { slice: [Some(0.5), None, None], ..Selection::default() };
    assert_refused(
        attempt(&snapshot, "a.plt", ExportOptions { selection, ..ExportOptions::default() }),
        "the whole domain",
    );
}
