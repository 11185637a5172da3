//! A snapshot of each format version, in `tests/data`, which every later program must still read.
//!
//! Version 1 is 8 steps of a blast in a periodic box, and version 2 a bump in an atmosphere. Each has its case inside it.

use crate::support::{Ended, PROGRAM, Sandbox};
use alfven::{Field, Snapshot};
use std::fs;

const STORED: &[u8] = include_bytes!("../data/version-1.alf");

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("old.alf"), STORED).unwrap();
    sandbox
}

/// The leaves, the state and their checksum.
fn body(file: &[u8]) -> &[u8] {
    &file[20 + u32::from_le_bytes(file[12..16].try_into().unwrap()) as usize..]
}

#[test]
fn a_snapshot_of_version_1_opens_whole() {
    let sandbox = sandbox();
    let snapshot = Snapshot::load(sandbox.path("old.alf")).unwrap();
    assert_eq!((snapshot.steps(), snapshot.time()), (8, 0.008));
    assert!(snapshot.case().to_toml().contains("x > 0.25 and x < 0.375"));

    // The run conserved these, so they are the means of its initial state.
    let hot_share = 0.125 * 0.125 / 2.0;
    let energy = (100.0 + 900.0 * hot_share) / 0.5 + 16.0 * (0.25f64.powi(2) + 0.5f64.powi(2)) / 2.0 + 14.0 / 2.0;
    for (field, mean) in
        [(Field::Rho, 16.0), (Field::Energy, energy), (Field::Bx, 1.0), (Field::By, 2.0), (Field::Bz, 3.0)]
    {
        let values = snapshot.field(field).unwrap().into_values();
        let found = values.iter().sum::<f64>() / values.len() as f64;
        assert!((found / mean - 1.0).abs() < 1e-6, "the mean of {field} is {found}, not {mean}");
    }

    // The blast is where it was set off, on the finest of three levels.
    let p = snapshot.field(Field::P).unwrap();
    let level = snapshot.field(Field::Level).unwrap();
    assert_eq!(p.shape(), [32, 64]);
    let peak = (0..32 * 64).max_by(|&a, &b| p.values()[a].total_cmp(&p.values()[b])).unwrap();
    assert!((p.x()[peak % 64] - 0.3125).hypot(p.y()[peak / 64] - 0.6875) < 0.25);
    assert_eq!(level.values()[peak], 6.0);
    assert!(level.values().contains(&4.0) && level.values().iter().all(|level| (4.0..=6.0).contains(level)));

    snapshot.save(sandbox.path("new.alf")).unwrap();
    assert!(body(&fs::read(sandbox.path("new.alf")).unwrap()) == body(STORED));
}

#[test]
fn a_snapshot_of_version_2_opens_whole_and_resumes() {
    let stored = include_bytes!("../data/version-2.alf");
    let sandbox = Sandbox::new();
    sandbox.write("old.alf", stored);
    let snapshot = sandbox.snapshot("old.alf");
    assert_eq!((stored[8], snapshot.time()), (2, 0.25));

    // The run conserved these between its walls, so they are the integrals of its initial state.
    let [rho, dye, energy, bx] =
        ["rho", "dye", "energy", "bx"].map(|name| snapshot.select(name, &Default::default()).unwrap());
    let integral = |density: &dyn Fn(usize) -> f64| (0..64).map(density).sum::<f64>() / 16.0;
    let mass = 4.0 * (1.0 - (-4f64).exp());
    let potential = 4.0 * (1.0 - 5.0 * (-4f64).exp());
    for (found, right, share) in [
        (integral(&|cell| rho.values()[cell]), mass, 1e-6),
        (integral(&|cell| rho.values()[cell] * dye.values()[cell]), 4.0 * (1.0 - (-2f64).exp()), 1e-6),
        (integral(&|cell| bx.values()[cell]), 12.0, 1e-6),
        // Cells' centres give the potential energy to h²/12.
        (
            integral(&|cell| energy.values()[cell] + rho.values()[cell] * rho.x()[cell]),
            1.5 * (mass + 0.25) + mass / 8.0 + 18.0 + potential,
            1e-4,
        ),
    ] {
        assert!((found / right - 1.0).abs() < share, "{found} is not {right}");
    }

    snapshot.save(sandbox.path("new.alf")).unwrap();
    assert!(body(&fs::read(sandbox.path("new.alf")).unwrap()) == body(stored));
    sandbox.succeed("resume old.alf --out r --backend cpu --set time.end=0.3");
    assert!((sandbox.column("r/history.csv", "mass").pop().unwrap() / mass - 1.0).abs() < 1e-6);
}

#[test]
fn a_cut_snapshot_is_bad_input() {
    let sandbox = sandbox();
    fs::write(sandbox.path("cut.alf"), &STORED[..STORED.len() / 2]).unwrap();
    sandbox.fail("export cut.alf out.npz", 2, "cut.alf: the snapshot is cut short");
    sandbox.fail("compare old.alf cut.alf", 2, "cut.alf: the snapshot is cut short");
}

#[cfg(unix)]
#[test]
fn an_export_that_runs_out_of_space_keeps_the_earlier_one() {
    let sandbox = sandbox();
    for (i, name) in ["out.npz", "out.csv", "out.vtu", "out.plt"].into_iter().enumerate() {
        sandbox.succeed(&format!("export old.alf {name} --level 3"));
        let file = sandbox.path(&name.replace(".plt", ".plt/Header"));
        let earlier = fs::read(&file).unwrap();

        let script = format!("trap '' XFSZ; ulimit -f 4; exec \"$0\" export old.alf {name} --overwrite");
        let output =
            std::process::Command::new("sh").args(["-c", &script, PROGRAM]).current_dir(sandbox.path("")).output();
        let ended = Ended::from(output.unwrap()).with_status(1);
        assert!(ended.stderr.starts_with(&format!("error: cannot write {name}")), "{}", ended.stderr);
        assert_eq!(fs::read(&file).unwrap(), earlier);
        assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), i + 2);
    }
}
