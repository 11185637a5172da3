//! The results of release 0.1, bit for bit. A checksum here may change only when a wrong result is corrected.
//!
//! The cases use no function of the maths library, whose last bit differs between systems.

use crate::exact::{largest_difference, values};
use crate::support::Sandbox;
use alfven::Field;
use std::path::Path;

/// For each case of `tests/cases/pinned`, in f32 and in f64: the CRC-32 of its final mesh and state, and of its history.
const CHECKSUMS: [(&str, [[u32; 2]; 2]); 6] = [
    ("tube", [[0x1231de7d, 0x120ea5f6], [0x66fdb2c3, 0xf83c1a95]]),
    ("paper", [[0x72999c1e, 0x85f3a516], [0x10613d10, 0xe605923e]]),
    ("wind", [[0x9463b93b, 0xae49fd9e], [0x3d8bb9df, 0xa1e24f3a]]),
    ("diffusive", [[0x7d8ce5c7, 0x5207c6c4], [0xdc850496, 0xa7ad827c]]),
    ("ball", [[0x2bd651d9, 0x859db2d0], [0x77b018e7, 0x19933880]]),
    ("repaired", [[0x4b14b6f2, 0xc45f0ffc], [0xef1c92be, 0xeea1a9ed]]),
];

/// Runs a pinned case into the folder that has the back end's name.
fn run(sandbox: &Sandbox, name: &str, backend: &str, precision: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/cases/pinned/{name}.toml"));
    std::fs::copy(path, sandbox.path("pinned.toml")).unwrap();
    let options = format!("--backend {backend} --precision {precision} --set output.formats=[]");
    sandbox.succeed(&format!("run pinned.toml --out {backend} --overwrite {options}"));
}

/// A snapshot ends with the checksum of its leaves and their state.
fn state_checksum(sandbox: &Sandbox, folder: &str) -> u32 {
    u32::from_le_bytes(*sandbox.files(folder)["latest.alf"].last_chunk().unwrap())
}

#[test]
fn the_cpu_gives_the_bits_of_release_0_1() {
    let sandbox = Sandbox::new();
    for (name, checksums) in CHECKSUMS {
        for (precision, expected) in ["f32", "f64"].into_iter().zip(checksums) {
            run(&sandbox, name, "cpu", precision);
            let history = crc32fast::hash(sandbox.text("cpu/history.csv").as_bytes());
            assert_eq!([state_checksum(&sandbox, "cpu"), history], expected, "{name} in {precision}");
        }
    }
}

/// A driver may fuse and reorder, so the GPU has no bits to pin. It is held to the CPU's in every cell.
#[test]
fn the_gpu_gives_the_same_mesh_and_state_to_round_off() {
    use Field::{Bx, By, Bz, Energy, Level, Psi, Rho, Ux, Uy, Uz};
    let sandbox = Sandbox::new();
    for (name, _) in CHECKSUMS {
        // Limiters and shocks amplify round-off. Each precision has its own kernels, which are slow to compile.
        let precisions = [("f64", 1e-10), ("f32", 1e-4)];
        for (precision, tolerance) in precisions.into_iter().take(if name == "wind" { 2 } else { 1 }) {
            let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
                run(&sandbox, name, backend, precision);
                sandbox.snapshot(backend)
            });
            assert_eq!(cpu.steps(), gpu.steps(), "{name} in {precision}");
            for field in [Level, Rho, Energy, Ux, Uy, Uz, Bx, By, Bz, Psi] {
                let expected = values(&cpu, field);
                let scale = expected.iter().map(|value| value.abs()).fold(1.0, f64::max);
                let difference = largest_difference(&values(&gpu, field), &expected) / scale;
                assert!(difference < tolerance, "{field} of {name} in {precision} differs by {difference:e}");
            }
        }
    }
}

/// A sandbox in which `old` is a run folder that a release wrote.
fn with_folder_of(release: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("old")).unwrap();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(release).read_dir().unwrap() {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), sandbox.path("old").join(entry.file_name())).unwrap();
    }
    sandbox
}

#[test]
fn a_run_folder_of_release_0_1_resumes_in_place() {
    let sandbox = with_folder_of("release-0.1");
    let before = sandbox.files("old");
    sandbox.succeed("resume old");

    let after = sandbox.files("old");
    for name in ["history.csv", "outputs.csv", "snapshot_0000.alf", "snapshot_0001.alf"] {
        assert!(after[name].starts_with(&before[name]), "{name}");
    }
    assert_eq!(sandbox.column("old/outputs.csv", "time"), [0.0, 0.04, 0.08, 0.1]);
    for (index, time) in [0.0, 0.04, 0.08, 0.1].into_iter().enumerate() {
        assert_eq!(sandbox.snapshot(&format!("old/snapshot_{index:04}.alf")).time(), time);
    }
    assert_eq!(sandbox.summary("old")["status"], "finished");
    // That of release 0.1's own unbroken run.
    assert_eq!(state_checksum(&sandbox, "old"), 0xe6724858);
}

/// It started from arrays, and has `fixed` sides, a tracer, a curve, an integral and a probe.
#[test]
fn a_run_folder_of_release_0_2_resumes_in_place() {
    let sandbox = with_folder_of("release-0.2");
    let before = sandbox.files("old");
    sandbox.succeed("resume old");

    let after = sandbox.files("old");
    for name in ["history.csv", "probes.csv", "outputs.csv", "snapshot_0000.alf"] {
        assert!(after[name].starts_with(&before[name]), "{name}");
    }
    assert_eq!(sandbox.column("old/probes.csv", "step"), [0.0, 2.0, 4.0, 6.0, 8.0]);
    // That of release 0.2's own unbroken run.
    assert_eq!(state_checksum(&sandbox, "old"), 0xcdeda252);
}
