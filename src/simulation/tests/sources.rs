//! `[source]`, the isothermal gas, and coefficients that depend on the state.

use super::*;
use std::f64::consts::TAU;

fn uniform_gas(more: &str) -> String {
    unit_box(1, "'periodic'", "level = 5\nthreshold = 0", "rho = 1\np = 1") + more
}

#[test]
fn cooling_follows_its_exact_curve() {
    let source = uniform_gas("[source]\nheat = '-1.5/sqrt(temperature)'");
    let gpu = Vec::from_iter(Way::on_gpu("hancock").map(|way| way.to_string()));
    for setup in on_each_mesh(6, "x > 0.5").iter().chain(&gpu) {
        let run = Run::of(&case(&source, &format!("{setup}; time.end=0.5")));
        let error = largest(run.field(Field::Temperature).iter().map(|t| t - 0.396850));
        println!("cooling, {setup}: error {error:.1e}");
        assert_below(error, 2e-4, setup);
    }
}

#[test]
fn cooling_ten_thousand_times_faster_than_a_step_ends_at_its_balance() {
    // A step is about 0.01. One balance is smooth, and the other is a cut-off.
    let heats = ["-1e6*rho*(temperature^2 - 0.01)", "if(temperature > 0.1, -1e6*rho^2*sqrt(temperature), 0)"];
    for (way, heat) in Way::share_out(&heats) {
        let run = Run::of(&case(&uniform_gas(&format!("[source]\nheat = '{heat}'")), &format!("{way}; time.end=0.05")));
        assert_below(largest(run.field(Field::Temperature).iter().map(|t| t / 0.1 - 1.0)), 1e-3, heat);
        assert!(run.end.steps() <= 6 && run.end.progress.floors + run.end.progress.fallbacks == 0, "{way}");
    }
}

#[test]
fn sound_in_gas_that_is_held_at_one_temperature_has_the_isothermal_speed() {
    let wave = "rho = '1 + 1e-3*sin(2*pi*x)'\np = '1 + 1e-3*sin(2*pi*x)'\nux = '1e-3*sin(2*pi*x)'";
    let source = unit_box(1, "'periodic'", "", wave) + "[source]\nheat = '1e7*rho*(1 - temperature)'";
    for mesh in on_each_mesh(7, "x > 0.5") {
        let run = Run::of(&case(&source, &format!("{mesh}; time.end=1; run.precision=f64")));
        let error = largest(run.profile("ux").into_iter().map(|[x, ux]| ux / 1e-3 - (TAU * x).sin()));
        assert_below(error, 0.03, &mesh);
        assert!(run.end.steps() < 600);
    }
}

#[test]
fn sources_are_second_order_in_time() {
    // The gas gains mass, turns, is heated, and is pushed: all in step with a wave.
    let sources = "[source]\nmass = '0.5*rho*sin(3*t + 2*pi*x)'\nfx = '2*rho*uy + 0.3*p*dye'\nfy = '-2*rho*ux'\nheat = 'cos(5*t) - rho*sqrt(temperature)*speed'
        [tracers]\ndye = '1 + sin(2*pi*x)/2'\n[physics]\ngravity_potential = '0.2*cos(2*pi*x)'\n";
    let source =
        unit_box(1, "'periodic'", "threshold = 0", "rho = 1\np = 2\nux = 0.5\nuy = '0.2*sin(2*pi*x)'\nbx = 0.5")
            + sources;
    let setups =
        ["scheme.integrator=rk2", "scheme.integrator=hancock", "scheme.integrator=hancock; physics.viscosity=1e-4*p"];
    for (number, setup) in setups.into_iter().enumerate() {
        let setup = format!("{setup}; time.end=0.3; run.precision=f64");
        let runs = [7, 8, 9].map(|level| Run::of(&case(&source, &format!("{setup}; mesh.level={level}"))));
        for name in ["rho", "p", "ux", "uy", "dye"] {
            let [a, b, c] =
                runs.each_ref().map(|run| run.end.select(name, &crate::Selection::of_level(7)).unwrap().into_values());
            let order = (mean_difference(&a, &b) / mean_difference(&b, &c)).log2();
            assert!(order > 1.8, "{name} has order {order} with {setup}");
        }
        if number < usually(1) {
            assert_gpu_follows(&source, &format!("{setup}; mesh.level=6"), 30);
        }
    }
}

#[test]
fn new_mass_joins_at_the_local_velocity_and_a_force_does_its_work() {
    let source = unit_box(1, "'periodic'", "level = 5", "rho = 1\np = 1\nuy = 2")
        + "[tracers]\ndye = 0.25\n[source]\nmass = 3\nfz = '4*rho'";
    for way in Way::with_gpu("rk2") {
        let run = Run::of(&case(&source, &format!("{way}; time.end=1")));
        let state = ["rho", "p", "uy", "uz", "dye"].map(|name| run.profile(name)[3][1]);
        assert_close(&state, &[4.0, 1.0, 2.0, 4.0, 0.25], 1e-5);
    }
}

#[test]
fn the_step_follows_gas_that_is_heated_from_cold() {
    // Sound in the cold gas would cross no cell in the whole run.
    let source = unit_box(1, "'periodic'", "level = 7\nthreshold = 0", "rho = 1\np = 1e-6")
        + "[source]\nheat = '2 + cos(2*pi*x)'";
    for way in Way::on("cpu") {
        let run = |more: &str| Run::of(&case(&source, &format!("{way}; time.end=0.5; run.precision=f64; {more}")));
        let (usual, short) = (run(""), run("scheme.cfl=0.02"));
        assert!(short.drift("rho_min") > 0.05);
        assert_below(largest_difference(&usual.field(Field::Rho), &short.field(Field::Rho)), 2e-3, "the density");
        assert_below((usual.drift("energy") - 1.0).abs(), 1e-12, "the heat");
    }
}

#[test]
fn isothermal_streams_collide_to_four_times_their_density() {
    let source = "[domain]\nx = [-1, 1]\nboundary = 'outflow'\n[physics]\nsound_speed = 1\n[time]\nend = 1\n[initial]\nrho = 1\nux = '-1.5*sign(x)'";
    let gpu = Vec::from_iter(Way::on_gpu("hancock").map(|way| format!("{way}; mesh.level=7")));
    for setup in on_each_mesh(8, "x > 0.3").iter().chain(&gpu) {
        let run = Run::of(&case(source, setup));
        let rho = run.profile("rho");
        let between: Vec<_> = rho.iter().filter(|[x, _]| x.abs() < 0.4).map(|[_, rho]| rho - 4.0).collect();
        // So slow a shock rings. The ringing has no mean, and keeps within the 2% that the shock at a wall is held to.
        let mean = |part: fn(f64) -> f64| between.iter().map(|&error| part(error)).sum::<f64>() / between.len() as f64;
        assert_below(mean(|error| error).abs(), 0.02, setup);
        assert_below(mean(f64::abs), 0.08, setup);
        let shocks = [rho.iter().find(|[_, rho]| *rho > 2.5), rho.iter().rfind(|[_, rho]| *rho > 2.5)];
        assert_close(&shocks.map(|shock| shock.unwrap()[0]), &[-0.5, 0.5], 0.02);
        assert_eq!(run.field(Field::P), run.field(Field::Rho));
    }
}

/// Barenblatt's solution: with η = |J|, J obeys the equation of a porous medium.
const CURRENT: &str = "
[domain]\nx = [-8, 8]\nboundary = 'outflow'
[physics]\nresistivity = 'current'
[time]\nend = 7
[define]\nwithin = 'max(-sqrt(12), min(x, sqrt(12)))'
[initial]\nrho = 1e12\np = 100\nby = 'within - within^3/36'";

#[test]
fn a_resistivity_that_is_the_current_spreads_it_to_a_sharp_front() {
    for mesh in on_each_mesh(8, "x > 4") {
        let run = Run::of(&case(CURRENT, &format!("{mesh}; run.precision=f64")));
        let current = run.profile("current_z");
        let front = current.iter().find(|[_, current]| *current > 1e-3).unwrap()[0];
        println!("η = |J|, {mesh}: J(0) = {:.5}, the front at {front:.3}", current[128][1]);
        assert_below((current[128][1] - 0.5).abs(), 1e-3, &mesh);
        assert_below((front + 6.928).abs(), 2.0 / 16.0, &mesh);
    }
    for way in Way::on_gpu("hancock") {
        assert_gpu_follows(CURRENT, &format!("{way}; mesh.level=7; {}", level_jump(7, "x > 2")), 30);
    }
}

#[test]
fn a_viscosity_follows_the_state() {
    // It is 0.02 here, and the wave decays at νk².
    let source = unit_box(1, "'periodic'", "level = 7\nthreshold = 0", "rho = 2\np = 8\nuy = '1e-2*sin(2*pi*x)'")
        + "[physics]\nviscosity = '0.0025*temperature^1.5'";
    for way in Way::on("cpu") {
        let run = Run::of(&case(&source, &format!("{way}; time.end=0.5")));
        assert_below(
            (largest(run.field(Field::Uy)) / 1e-2 / (-0.01 * TAU * TAU).exp() - 1.0).abs(),
            1e-3,
            "the amplitude",
        );
    }
}

#[test]
fn a_corona_in_cgs_units_gives_in_f32_what_it_gives_in_code_units() {
    let source = "[domain]\nx = [0, '2*length']\nboundary = ['mirror', 'open']\n[mesh]\nlevel = 7\nthreshold = 0\n[time]\nend = 'length/v'
        [define]\nlength = 1\nv = 1\nrho0 = 1\nm = 1\np0 = 'rho0*v^2'\nloss = '0.5*p0*v/length/(rho0/m)^2'
        [physics]\ngravity_potential = 'v^2*x/length'\nviscosity = '1e-3*length/v^4*temperature^2.5'
        [background]\nrho = 'rho0*exp(-x/length)'\np = 'p0*exp(-x/length)'\nbx = 'sqrt(p0)'
        [source]\nheat = '0.3*p0*v/length*exp(-x/length) - loss*(rho/m)^2*sqrt(v^2/temperature)'
        [[boundary]]\nside = 'x-'\nuy = '0.1*v*sin(5*t*v/length)'";
    for backend in BACK_ENDS {
        let [code, cgs] = ["", "define.length=5e9; define.v=1.3e7; define.rho0=1.67e-15; define.m=1.67e-24"]
            .map(|units| Run::of(&case(source, &format!("{units}; run.backend={backend}; scheme.integrator=hancock"))));
        for (field, unit) in [(Field::Rho, 1.67e-15), (Field::Temperature, 1.69e14), (Field::Uy, 1.3e7)] {
            let scaled: Vec<_> = cgs.field(field).iter().map(|value| value / unit).collect();
            assert_below(largest_difference(&scaled, &code.field(field)), 2e-5, field.name());
        }
    }
}
