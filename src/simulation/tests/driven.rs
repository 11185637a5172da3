//! `[[boundary]]` and `[[hold]]`.

use super::*;
use std::f64::consts::TAU;

/// An Alfvén wave that enters at `start`.
const WAVE: &str = "
[domain]\nx = [0, 2]\nboundary = 'outflow'
[time]\nend = 'start + 1.5'
[define]\nstart = 0\nwave = '1e-3*sin(2*pi*max(t - start - x, 0))'
[initial]\nrho = 1\np = 1\nbx = 1
[[boundary]]\nside = 'x-'\nuy = 'wave'\nby = '-wave'";

/// The mean error well behind the front, over the amplitude.
fn wave_error(overrides: &str) -> f64 {
    let run = Run::of(&case(WAVE, overrides));
    let behind: Vec<_> = run.profile("uy").into_iter().filter(|&[x, _]| x < 1.0).collect();
    behind.iter().map(|[x, uy]| (uy / 1e-3 - (TAU * (1.5 - x)).sin()).abs()).sum::<f64>() / behind.len() as f64
}

#[test]
fn a_driven_wave_enters_at_second_order() {
    for (coarse, fine) in on_each_mesh(7, "x > 0.75").iter().zip(on_each_mesh(8, "x > 0.75")) {
        let errors = [coarse, &fine].map(|mesh| wave_error(&format!("{mesh}; run.precision=f64")));
        println!("driven wave, {fine}: error {:.1e}, order {:.2}", errors[1], (errors[0] / errors[1]).log2());
        assert!((errors[0] / errors[1]).log2() > 1.8 && errors[1] < 0.01, "{errors:?}");
    }
}

#[test]
fn the_mesh_and_the_step_wait_for_a_driver_that_starts_late() {
    for way in Way::with_gpu("rk2") {
        let late = format!("{way}; mesh.level=8; define.start=3");
        assert_eq!(Simulation::new(&case(WAVE, &format!("{late}; define.start=30"))).unwrap().leaves(), 8);
        assert_below(wave_error(&late), 0.01, &late);
    }
}

#[test]
fn a_jet_that_starts_in_mid_step_shortens_that_step() {
    // Sound would take a thousand times longer to cross a cell than the jet does.
    let source = "[domain]\nx = [0, 1]\nboundary = 'outflow'\n[mesh]\nlevel = 6\nthreshold = 0\n[time]\nend = 1
        [initial]\nrho = 1\np = 1e-6\n[tracers]\ndye = 0\n[run]\nprecision = 'f64'
        [[boundary]]\nside = 'x-'\nwhere = 't > 0.5'\nrho = 1\np = 1e-6\nux = 1\ndye = 1";
    for way in Way::on("cpu") {
        let run = Run::of(&case(source, &way.to_string()));
        // The first step may lose a part of the time that a cell takes to fill.
        assert_below((run.column("mass_dye").last().unwrap() - 0.5).abs(), 1.0 / 64.0, "the mass that came in");
        assert_eq!(run.end.progress.floors, 0);
    }
    assert_gpu_follows(source, "scheme.integrator=rk2", 60);
}

const HARTMANN: &str = "
[domain]\nx = [-1, 1]\nboundary = 'mirror'
[physics]\nviscosity = 0.2\nresistivity = 0.2
[time]\nend = 25
[initial]\nrho = 1\np = 1\nbx = 1
[source]\nfy = 0.01
[[boundary]]\nside = 'x-'\nuy = '-uy'
[[boundary]]\nside = 'x+'\nuy = '-uy'";

#[test]
fn hartmann_flow_has_its_speed_between_walls_without_slip() {
    for mesh in on_each_mesh(6, "x > 0.5") {
        let run = Run::of(&case(HARTMANN, &format!("{mesh}; run.precision=f64")));
        let speed = run.profile("uy")[32][1] / 0.01;
        println!("Hartmann, {mesh}: {speed:.5}");
        // The layers at the walls are 0.2 thick, and the error is of the order of (h/0.2)²/12.
        assert_below((speed / 2.5f64.tanh() - 1.0).abs(), 0.01, &mesh);
        // Such a wall is no symmetry of the equations, so Hancock's predictor makes it tight only to the scheme's order.
        let leak = if mesh.ends_with("rk2") { 1e-12 } else { (0.01f64 / 32.0).powi(2) * 25.0 };
        assert_below(run.drift("mass"), leak, "the mass");
    }
    assert_gpu_follows(HARTMANN, &on_each_mesh(6, "x > 0.5")[5], 30);
}

#[test]
fn a_side_can_let_nothing_in() {
    let source = "[domain]\nx = [0, 1]\nboundary = ['open', 'reflect']\n[mesh]\nlevel = 7\n[time]\nend = 0.2\n[initial]\nrho = 1\np = 1\nux = 0.5";
    let gained = |more: &str| Run::of(&case(&[source, more].concat(), "")).drift("mass");
    assert!(gained("") > 0.099);
    // What still comes is the flux between gas at rest and gas that leaves it: under half the flow's.
    assert_below(gained("\n[[boundary]]\nside = 'x-'\nux = 'min(ux, 0)'"), 0.05, "the mass that came in");
}

#[test]
fn a_nozzle_narrower_than_a_root_cell_is_found() {
    let source = unit_box(2, "'reflect'", "level = 7", "rho = 1\np = 1")
        + "[tracers]\ndye = 0\n[[boundary]]\nside = 'y-'\nwhere = 'abs(x - 0.5) < 1/64'\nuy = 6\nrho = 1\np = 1\ndye = 1";
    for way in Way::on("cpu") {
        let run = Run::of(&case(&source, &format!("{way}; time.end=0.02")));
        // It is supersonic, so all that it gives comes in.
        assert_below(
            (run.column("mass_dye").last().unwrap() / (6.0 / 32.0 * 0.02) - 1.0).abs(),
            0.02,
            "the mass that came in",
        );
        assert!(run.history[0].leaves < 2000 && run.history[0].leaves > 64);
    }
}

#[test]
fn formulas_on_a_fixed_side_see_its_initial_state_each_time() {
    let source = "[domain]\nx = [0, 1]\nboundary = 'fixed'\n[mesh]\nlevel = 6\ntile = 4\n[time]\nend = 1\n[initial]\nrho = 1\np = 1\nux = 3\nuy = 0.25
        [[boundary]]\nside = 'x-'\nuy = 'uy + 0.5'";
    for way in Way::with_gpu("hancock") {
        let run = Run::of(&case(source, &way.to_string()));
        assert_below(largest(run.field(Field::Uy).iter().map(|uy| uy - 0.75)), 1e-4, &way.to_string());
    }
}

#[test]
fn a_hold_keeps_its_keys_and_lets_the_others_evolve() {
    let source = "[domain]\nx = [0, 1]\nboundary = 'periodic'\n[mesh]\nlevel = 8\n[time]\nend = 0.25\n[initial]\nrho = 1\np = 1\nux = 1
        [tracers]\ndye = 0\nother = 'x < 0.125'\n[[hold]]\nwhere = 'abs(x - 0.3) < 0.01'\ndye = 't'";
    for way in Way::with_gpu("hancock") {
        let run = Run::of(&case(source, &way.to_string()));
        for ([x, dye], [_, other]) in run.profile("dye").into_iter().zip(run.profile("other")) {
            match x {
                0.2925..0.3075 => assert_close(&[dye, other], &[0.25, 1.0], 1e-3),
                // It left the hold (x − 0.31) ago.
                0.35..0.5 => assert_below((dye - (0.56 - x)).abs(), 0.005, "the dye downstream"),
                0.0..0.28 => assert_below(dye.abs(), 1e-6, "the dye upstream"),
                _ => {}
            }
        }
    }
}

#[test]
fn a_wind_whose_normal_field_is_left_free_gets_a_warning() {
    let source = unit_box(2, "'open'", "level = 4", "rho = 1\np = 1") + "[[boundary]]\nside = 'y+'\nuy = -2\nbx = 0.1";
    assert!(warnings(&case(&source, "")).contains("the side y+ is given a flow and a field but not `by`"));
    assert_eq!(warnings(&case(&format!("{source}\nby = 0"), "")), "");
}
