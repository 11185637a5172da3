//! Driven sides, gravity and an isothermal gas against Athena++, and tracers and curves through the program.

use crate::exact::{mean_difference, values, with_integrators};
use crate::support::Sandbox;
use crate::verification::{reference, run};
use alfven::{Case, Field, Snapshot};

/// Runs a built-in case on the grid of its reference. `tests/data/reference/README.md` has the bounds.
fn assert_matches_athena(name: &str, settings: &str, grey_of_one: f64, bound: f64) -> Snapshot {
    let (density, width) = reference(name, grey_of_one);
    let outcome = run(name, &format!("mesh.cells=[{width},{}] output.every= {settings}", density.len() / width));
    let error = mean_difference(&values(&outcome.snapshot, Field::Rho), &density);
    println!("{name}, {settings}: error {error:.2e}, leaves {:.1}%", outcome.leaf_percent);
    assert!(error < bound, "the bound is {bound:.2e}");
    outcome.snapshot
}

#[test]
fn the_double_mach_reflection_matches_athena() {
    // Athena++ ran without a treatment of strong shocks, and ours widens them.
    for settings in ["scheme.shock_fix=true", "scheme.shock_fix=false", "scheme.shock_fix=false scheme.integrator=rk2"]
    {
        assert_matches_athena("double-mach", settings, 128.0, 1.35 * 8.6e-2);
    }
}

#[test]
fn the_isothermal_vortex_matches_athena() {
    for (threshold, integrator) in with_integrators([0.0, 0.001]) {
        assert_matches_athena(
            "orszag-tang-isothermal",
            &format!("mesh.threshold={threshold} {integrator}"),
            512.0,
            1.35 * 1.8e-2,
        );
    }
}

#[test]
fn the_rayleigh_taylor_instability_matches_athena() {
    for (threshold, integrator) in with_integrators([0.0, 0.001]) {
        let end = assert_matches_athena(
            "rayleigh-taylor",
            &format!("mesh.threshold={threshold} {integrator}"),
            16384.0,
            2.0 * 2.8e-4,
        );
        let [rho, uy] = [Field::Rho, Field::Uy].map(|field| values(&end, field));
        let energy = rho.iter().zip(&uy).map(|(rho, uy)| rho * uy * uy / 2.0).sum::<f64>() * 0.5 / rho.len() as f64;
        println!("  the energy of uy is {energy:.3e}");
        assert!((energy / 4.32e-5 - 1.0).abs() < 0.03);
    }
}

const TUBE: &str =
    "[domain]\nx = [0, 1]\n[mesh]\nlevel = 5\n[time]\nend = 0.2\n[run]\nbackend = 'cpu'\n[initial]\nrho = 1\np = 1\n";

#[test]
fn a_curve_reads_alike_however_a_spreadsheet_saved_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", format!("{TUBE}ux = 'wind(x)'\n[curves]\nwind = 'wind.csv'"));
    let read = |contents: &[u8]| {
        sandbox.write("wind.csv", contents);
        Case::from_file(sandbox.path("a.toml")).map(|case| case.to_toml())
    };
    let utf_16: Vec<u8> = "\u{feff}t\tu\r\n0\t1,5\r\n0,25\t-2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in [
        "0,1.5\n0.25,-2".as_bytes(),
        b"time,speed\r\n0,1.5\r\n\r\n0.25,-2\r\n,\r\n",
        b"\xef\xbb\xbfWind, run 12;;\nYear;2026\n;\nZeit;Geschwindigkeit\n0;1,5;\n0,25;-2,0;\n",
        b"sep=,\n\"t\",\"u\"\n\"0\",\"1,5\"\n\"0,25\",\"-2\"\n",
        b"# from numpy\n2.5e-01  -2.0e+00\n0.0e+00   1.5e+00\n",
        b"Temp\xe9rature;u\r0;1.5\r0.25;-2\r",
        &utf_16,
    ] {
        assert!(read(contents).unwrap().contains("wind = [[0") && read(contents).unwrap().contains("[0.25, -2]"));
        assert!(read(contents).unwrap().contains("[0, 1.5]"));
    }
    for (contents, cause) in [
        ("t,u\nn/a,1\n1,2\n2,3", "wind.csv:2:1"),
        ("t,u\n,1\n1,2\n2,3", "this row has 1"),
        ("０,０\n1,2\n2,3", "not a finite number"),
        ("t,u\n0,1\n1,#DIV/0!", "wind.csv:3:3"),
        ("0,1,5\n0,25,-2,0", "part the columns by `;`"),
        ("t,u\n", "no row of two numbers"),
    ] {
        let error = read(contents.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_run_resumes_without_its_curves_file() {
    let sandbox = Sandbox::new();
    sandbox.write("wind.csv", "0,0\n0.1,0.3");
    sandbox.write("a.toml", format!("{TUBE}[curves]\nwind = 'wind.csv'\n[[boundary]]\nside = 'x-'\nux = 'wind(t)'"));
    sandbox.succeed("run a.toml --out whole");
    sandbox.succeed("run a.toml --out parts --max-steps 5");
    std::fs::remove_file(sandbox.path("wind.csv")).unwrap();
    sandbox.succeed("resume parts");
    assert!(sandbox.files("parts")["latest.alf"] == sandbox.files("whole")["latest.alf"]);
}

#[test]
fn a_formula_that_fails_in_mid_run_leaves_the_last_good_state() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", format!("{TUBE}ux = 'x < 0.5'\n[physics]\nviscosity = '1e-3*(0.1 - t)'"));
    sandbox.fail("run a.toml --out r", 1, "`physics.viscosity` is negative at t = 0.1").saying(", x = ");
    let saved = sandbox.snapshot("r");
    assert!((0.09..=0.1).contains(&saved.time()), "{saved:?}");
    assert_eq!(sandbox.summary("r")["status"], "failed");
    sandbox.succeed("resume r --set physics.viscosity=0");
}

#[test]
fn a_tracer_is_in_every_output_and_leaves_with_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.toml",
        format!("{TUBE}ux = 1\n[tracers]\nDye = 'x < 0.5'\n[output]\nformats = ['png', 'snapshot', 'csv']"),
    );
    sandbox.succeed("run a.toml --out r");
    assert!((sandbox.column("r/history.csv", "mass_Dye").pop().unwrap() - 0.7).abs() < 1e-5);
    let dye = sandbox.column("r/snapshot_0001.csv", "Dye");
    assert!(dye[0] > 0.999 && dye[dye.len() - 1] < 0.001);
    assert!(sandbox.succeed("compare r/snapshot_0000.alf r").stdout.contains("Dye"));
    sandbox.succeed("plot r -f dye");
    sandbox.fail("plot r -f ink", 2, "and the tracers Dye");
    assert!(sandbox.path("r/Dye.png").exists() && sandbox.path("r/Dye_0001.png").exists());

    sandbox.succeed("run brio-wu --level 5 --backend cpu --out r --overwrite");
    assert!(!sandbox.files("r").keys().any(|name| name.starts_with("Dye_")));
}
