//! `[output.integrals]` and `[output.probes]`.

use super::combined::combinations;
use super::*;
use crate::snapshot::Selection;
use crate::table::Table;
use std::f64::consts::PI;

/// Formulas of every kind of name. The last three have derivatives.
const INTEGRANDS: [&str; 6] = [
    "rho*uy*sin(2*pi*x) + t",
    "energy + temperature*b",
    "level",
    "current^2 + current_z*bz + current_x - current_y",
    "vorticity^2 + vorticity_z*ux + vorticity_x - vorticity_y",
    "abs(div_b) + psi",
];

/// The overrides for those, and for a probe that moves.
pub fn measuring(dims: usize) -> String {
    let integrals = Vec::from_iter(INTEGRANDS.iter().enumerate().map(|(n, formula)| format!("i{n} = '{formula}'")));
    let point = ["'0.31 + 3*t'", "0.27", "0.4"][..dims].join(", ");
    format!("output.integrals={{ {} }}; output.probes={{ craft = [{point}] }}", integrals.join(", "))
}

fn last(table: &Table, name: &str) -> f64 {
    *table.column(name).unwrap().last().unwrap()
}

#[test]
fn an_integral_is_the_sum_over_the_leaves_of_a_snapshot() {
    for ((source, overrides), threshold) in combinations(20).into_iter().zip([0.0, 0.02].into_iter().cycle()) {
        let measuring = measuring(case(&source, &overrides).grid.dims);
        let case = case(&source, &format!("{overrides}; mesh.threshold={threshold}; run.precision=f64; {measuring}"));
        let mut simulation = Simulation::new(&case).unwrap();
        simulation.run_watched(case.end, Some(5), &mut ()).unwrap();
        let history = simulation.history();
        let snapshot = simulation.snapshot().unwrap();
        // Across a jump in level, a snapshot takes differences with a more cautious prediction than a run.
        for (n, formula) in INTEGRANDS.iter().enumerate().take(if threshold > 0.0 { 3 } else { INTEGRANDS.len() }) {
            let leaves = snapshot.leaves(&[&format!("f = {formula}"), "level"], &Selection::default()).unwrap();
            let [values, levels] = ["f", "level"].map(|name| leaves.column(name).unwrap());
            let parts = || values.iter().zip(levels).map(|(value, &level)| value * case.grid.cell_volume(level as u8));
            let error = (last(&history, &format!("i{n}")) - parts().sum::<f64>()).abs();
            assert_below(
                error,
                1e-11 * (1.0 + parts().map(f64::abs).sum::<f64>()),
                &format!("{formula} with {overrides}"),
            );
        }
    }
}

#[test]
fn the_derivatives_of_a_quadratic_state_are_exact_across_a_jump_in_level() {
    // Both the prediction and a centred difference are exact for it. In 2D, z is a constant.
    let state = "rho = 1\np = 100\nux = 'y^2 + 2*Q'\nuy = '3*x*Q + x^2/2'\nuz = 'x*y'\n\
                 bx = 'x^2 + 4*y*Q'\nby = '5*x*y - Q^2'\nbz = 'x^2 + 3*y^2 + y*Q'";
    for (dims, z, in_3d) in [(2, "0.5", 0), (3, "z", 1)] {
        let exact = [
            ("current_x", "6*y + Q + D*2*Q"),
            ("current_y", "D*4*y - 2*x"),
            ("current_z", "5*y - 4*Q"),
            ("vorticity_x", "x - D*3*x"),
            ("vorticity_y", "D*2 - y"),
            ("vorticity_z", "3*Q + x - 2*y"),
            ("div_b", "7*x + D*y"),
        ];
        let errors = exact.map(|(name, exact)| format!("of_{name} = 'abs({name} - ({exact}))'"));
        let mesh = "level = 5\ntile = 4\nthreshold = 0\nregion = [{ where = 'x + y > 0.9', max_level = 4 }]";
        let source = unit_box(dims, "'fixed'", mesh, state) + &format!("[define]\nQ = '{z}'\nD = {in_3d}");
        let case = case(&source, &format!("run.precision=f64; output.integrals={{ {} }}", errors.join(", ")));
        let mut simulation = Simulation::new(&case).unwrap();
        assert_eq!(simulation.leaves_by_level().len(), 2);
        let history = simulation.history();
        for (name, _) in exact {
            assert_below(last(&history, &format!("of_{name}")), 1e-12, &format!("{name} in {dims}D"));
        }
    }
}

#[test]
fn a_name_in_output_fields_reaches_the_integrals_and_not_the_physics() {
    let heated = "mesh.level=5; run.precision=f64; source.heat=temperature; output.integrals.mine=temperature";
    let [plain, named] = ["", "output.fields=['temperature = 2*temperature']"]
        .map(|fields| Run::up_to(&mut Simulation::new(&case("brio-wu", &format!("{heated}; {fields}"))).unwrap(), 3));
    assert!(plain.end.cells == named.end.cells);
    assert_close(&Vec::from_iter(named.column("mine")), &Vec::from_iter(plain.column("mine").map(|t| 2.0 * t)), 1e-14);
}

#[test]
fn measuring_changes_no_bit_of_the_state_or_of_the_other_columns() {
    for (source, overrides) in combinations(4) {
        let plain = case(&source, &overrides);
        let measured = case(&source, &format!("{overrides}; {}", measuring(plain.grid.dims)));
        let [plain, measured] = [plain, measured].map(|case| Run::up_to(&mut Simulation::new(&case).unwrap(), 7));
        assert!(plain.end.cells == measured.end.cells, "{overrides}");
        assert!(
            plain
                .history
                .iter()
                .zip(measured.history)
                .all(|(plain, measured)| measured.values.starts_with(&plain.values))
        );
    }
}

#[test]
fn the_gpu_measures_what_the_cpu_does_with_f64() {
    for (source, overrides) in &combinations(0)[1..3] {
        let [cpu, gpu] = BACK_ENDS.map(|backend| {
            let dims = case(source, overrides).grid.dims;
            let case =
                case(source, &format!("{overrides}; run.precision=f64; run.backend={backend}; {}", measuring(dims)));
            Simulation::new(&case).unwrap().history_row().unwrap()
        });
        assert_close(&gpu.values, &cpu.values, 1e-9);
        assert_close(&gpu.probed, &cpu.probed, 1e-9);
    }
}

/// A sine of density that a uniform flow carries, in cgs units.
const CARRIED: &str = "[domain]\nx = [0, 1e9]\nboundary = 'periodic'\n[mesh]\nlevel = 9\nthreshold = 0\n[time]\nend = 100\n\
    [initial]\nrho = '1e-15*(1 + 0.2*sin(2*pi*x/1e9))'\np = 0.1\nux = 1e7\n[tracers]\ndye = 0.25\n\
    [output]\nhistory_every = 50\n[output.integrals]\nmode = '(rho - 1e-15)*sin(2*pi*x/1e9)'\ninertia = 'rho*x^6'\n\
    [output.probes]\nstill = [3e8]\nback = ['3e8 - 2e7*t']";

#[test]
fn a_mode_and_a_moving_probe_follow_a_wave_in_f32_and_cgs_units() {
    for backend in BACK_ENDS {
        let mut simulation = Simulation::new(&case(CARRIED, &format!("run.backend={backend}"))).unwrap();
        simulation.run_until(if backend == "cpu" { 100.0 } else { 20.0 }).unwrap();
        let [history, probes] = [simulation.history(), simulation.probes()];
        let times = history.column("time").unwrap();
        assert_eq!(probes.column("time").unwrap(), times);
        for (row, time) in times.iter().enumerate() {
            let phase = 2.0 * PI * time / 100.0;
            let mode = history.column("mode").unwrap()[row] / (0.1e-15 * 1e9);
            assert_below((mode - phase.cos()).abs(), 1e-3, "the mode");
            for (probe, phase) in [("still", phase), ("back", 3.0 * phase)] {
                let value = |name: &str| probes.column(&format!("{probe}_{name}")).unwrap()[row];
                assert_below((value("rho") / 1e-15 - 1.0 - 0.2 * (0.6 * PI - phase).sin()).abs(), 1e-3, probe);
                assert_close(&[value("ux") / 1e7, value("p"), value("dye")], &[1.0, 0.1, 0.25], 1e-4);
            }
        }
        // It is far beyond the range of f32.
        assert_below((last(&history, "inertia") / (1e48 / 7.0) - 1.0).abs(), 0.2, "the moment");
    }
}

#[test]
fn a_probe_finds_a_linear_state_exactly_at_any_place_between_levels() {
    for dims in 1..=3 {
        let slope = ["x", "2*y", "-z"][..dims].join(" + ");
        let mesh = "level = 5\ntile = 4\nthreshold = 0\nregion = [{ where = 'x > 0.5', max_level = 4 }]";
        let source = unit_box(dims, "'fixed'", mesh, &format!("rho = '2 + {slope}'\np = 1"));
        let points = Vec::from_iter((0..40).map(|n| [0.618, 0.414, 0.732].map(|step| (f64::from(n) * step).fract())));
        let probes =
            Vec::from_iter(points.iter().enumerate().map(|(n, point)| format!("at{n} = {:?}", &point[..dims])));
        let case = case(&source, &format!("run.precision=f64; output.probes={{ {} }}", probes.join(", ")));
        let found = Simulation::new(&case).unwrap().probes();
        for (n, point) in points.iter().enumerate() {
            let exact = 2.0 + (0..dims).map(|a| [1.0, 2.0, -1.0][a] * point[a]).sum::<f64>();
            assert_below((last(&found, &format!("at{n}_rho")) - exact).abs(), 1e-12, &format!("{point:?} in {dims}D"));
        }
    }
}

#[test]
fn what_has_no_value_is_nan_with_one_warning_and_the_run_goes_on() {
    let gaps =
        "output.history_every=1; output.integrals={ root = 'sqrt(0.05 - t)' }; output.probes={ craft = ['0.9 + 2*t'] }";
    for backend in BACK_ENDS {
        let mut simulation =
            Simulation::new(&case("brio-wu", &format!("mesh.level=5; run.backend={backend}; {gaps}"))).unwrap();
        simulation.run().unwrap();
        for (table, name) in [(simulation.history(), "root"), (simulation.probes(), "craft_rho")] {
            let rows = table.column("time").unwrap().iter().zip(table.column(name).unwrap());
            rows.for_each(|(&time, value)| {
                assert_eq!(value.is_nan(), time > 0.05, "{name} at {time} on the {backend}")
            });
        }
        let warnings = simulation.take_warnings().concat();
        assert!(["integrals.root", "probes.craft"].iter().all(|key| warnings.matches(key).count() == 1), "{warnings}");
    }
}

#[test]
fn a_probe_without_a_place_is_not_said_to_be_outside() {
    for (place, complaint) in
        [("sqrt(t - 1)", "has a coordinate that is not finite"), ("t + 9", "is outside the domain")]
    {
        let case = case("brio-wu", &format!("mesh.level=5; output.probes.craft=['{place}']"));
        let mut simulation = Simulation::new(&case).unwrap();
        assert!(last(&simulation.probes(), "craft_rho").is_nan());
        assert!(simulation.take_warnings().concat().contains(complaint), "{place}");
    }
}

#[test]
fn a_box_too_far_from_the_origin_for_f32_gets_a_warning() {
    for (lower, formula, precision, is_coarse) in
        [(1e6, "x", "f32", true), (1e3, "x", "f32", false), (1e6, "rho", "f32", false), (1e6, "x", "f64", false)]
    {
        let setup =
            format!("domain.x=[{lower}, {}]; output.integrals.mine={formula}; run.precision={precision}", lower + 1.0);
        let case = case(&unit_box(1, "'outflow'", "level = 5", "rho = 1\np = 1"), &setup);
        assert_eq!(warnings(&case).contains("know `x` only"), is_coarse, "{setup}");
    }
}

#[test]
fn mistakes_are_named_before_the_run() {
    for (key, value, cause) in [
        ("output.integrals.mass", "'rho'", "the history has a column `mass`"),
        ("output.integrals.heat", "'rho*T'", "temperature"),
        ("output.probes.craft", "[0.5]", "must be a point, [x, y]"),
        ("output.probes.craft", "['x', 0.5]", "`t` alone"),
        ("output.probes.craft", "[9, 0.5]", "outside the domain"),
        ("output", "{ integrals.a_p = 1, probes.a = [0, 0] }", "a second column `a_p`"),
        ("output.fields", "['curent_z']", "current_z"),
    ] {
        let message = case("rotor", "").set(key, value).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
