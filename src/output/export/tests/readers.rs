//! Exports opened in the programs that they are for, by the scripts in `tests/readers`.

use super::*;
use crate::snapshot::samples::{fill, leaves_around};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::process::Command;

/// Each sample's name, snapshot and `--level`.
fn samples() -> Vec<(&'static str, Snapshot, Option<u8>)> {
    let sample = |cells: &[u32], tile, boundary, precision| {
        let case = case(cells, tile, boundary, precision);
        let leaves = leaves_around(&case.grid, &[[0.3, 0.6, 0.2], [0.38, 0.45, 0.3], [0.1, 0.99, 0.4]]);
        fill(case, leaves, analytic)
    };
    let plane = sample(&[384, 128], 8, "{ x = 'periodic', y = 'outflow' }", "f32");
    let cube = sample(&[64, 32, 96], 4, "{ x = 'outflow', y = 'outflow', z = 'periodic' }", "f64");
    // Its name is a key of a plotfile's header, and holds a letter beyond ASCII.
    let mut dyed = sample(&[128, 64], 4, "'outflow'", "f64");
    dyed.case.set("tracers", "{ Level_0 = 0, 'färg' = 0 }").unwrap();
    // Its name needs quotes in CSV and an escape in XML.
    dyed.case.set("output.fields", "['temperature', '1e3*max(x<0.5,Level_0)']").unwrap();
    dyed.amounts = dyed.cells.iter().flat_map(|cell| [0.25 * cell[RHO], cell[PSI]]).collect();
    vec![
        ("dyed", dyed, None),
        ("line", sample(&[1536], 16, "'outflow'", "f64"), None),
        ("result", plane.clone(), None),
        ("plane_f64", sample(&[128, 256], 4, "'outflow'", "f64"), None),
        ("plane_capped", plane.clone(), Some(8)),
        ("plane_above_the_root", plane, Some(4)),
        ("cube", cube.clone(), None),
        ("cube_above_the_root", cube, Some(3)),
        ("cube_f32", sample(&[64, 64, 32], 4, "'outflow'", "f32"), None),
        ("uniform_of_two_boxes", uniform(case(&[520, 16], 8, "'outflow'", "f32"), analytic), None),
    ]
}

fn describe(name: &str, snapshot: &Snapshot, level: Option<u8>) -> Value {
    let grid = &snapshot.case.grid;
    let dims = grid.dims;
    let level = level.unwrap_or(grid.level);
    let mut leaves = BTreeMap::<u8, f64>::new();
    for key in &snapshot.leaves {
        let merged = grid.corners().pow(key.level.saturating_sub(level).into());
        *leaves.entry(key.level.min(level)).or_default() += grid.tile_cells() as f64 / merged as f64;
    }
    assert!(leaves.len() >= 3 || level < grid.level || name.starts_with("uniform"), "{name} has few levels");
    json!({
        "name": name, "tracers": snapshot.case.tracers, "fields": snapshot.case.output.fields, "time": snapshot.time(), "level": level, "finest": grid.level, "leaves": leaves,
        "cells": grid.cells[..dims], "lower": grid.lower[..dims], "upper": grid.upper[..dims],
        "periodic": Vec::from_iter((0..dims).map(|axis| grid.is_periodic(axis))),
        "dtype": format!("float{}", 8 * FloatType::of_precision(snapshot.case.run.precision).bytes()),
    })
}

fn write_samples(extensions: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut descriptions = Vec::new();
    for (name, mut snapshot, level) in samples() {
        snapshot.case.name = "castro <&\"> nyx\n".into();
        for extension in extensions {
            let options = ExportOptions { half: extension.starts_with("half"), ..on_level(level) };
            snapshot.export(folder.path().join(format!("{name}.{extension}")), &options).unwrap();
        }
        descriptions.push(describe(name, &snapshot, level));
    }
    fs::write(folder.path().join("samples.json"), json!(descriptions).to_string()).unwrap();
    folder
}

fn run_script(script: &str, folder: &Path) {
    let python = std::env::var_os("ALFVEN_PYTHON").unwrap_or("python3".into());
    let advice = "ALFVEN_PYTHON must name a Python with the packages of tests/readers/requirements.txt";
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/readers").join(script);
    let mut command = Command::new(python);
    let output = command.arg(script).arg(folder).env_remove("PYTHONOPTIMIZE").output().expect(advice);
    let [out, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}{errors}\n{}\n({advice})", output.status);
}

#[test]
fn numpy_reads_npz_and_csv() {
    run_script("read_numpy.py", write_samples(&["npz", "half.npz", "csv"]).path());
}

#[test]
fn yt_reads_plotfiles_with_the_snippet_of_the_docs() {
    run_script("read_yt.py", write_samples(&["plt"]).path());
}

#[test]
fn vtk_reads_vtu_series_and_plotfiles() {
    let folder = write_samples(&["vtu", "plt"]);
    let files = [(0.0, "plain.vtu"), (1e-9, "Alfvén's R&D.vtu"), (0.1 + 0.2, "&amp; ]]#.vtu")];
    let mut snapshot = small(analytic);
    for (time, name) in files {
        snapshot.progress.time = time;
        snapshot.export(folder.path().join(name), &ExportOptions::default()).unwrap();
    }
    write_series_index(&folder.path().join("series.pvd"), &files).unwrap();
    fs::write(folder.path().join("series.json"), json!(files).to_string()).unwrap();
    run_script("read_vtk.py", folder.path());
}
