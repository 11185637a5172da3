//! `scheme.adiabatic_below_beta`.

use super::*;
use std::f64::consts::TAU;

const KEY: &str = "scheme.adiabatic_below_beta=0.05";
const GAMMA: f64 = 5.0 / 3.0;

/// The largest and the mean relative departure of p/ρ^γ from `entropy`.
fn entropy_errors(run: &Run, entropy: f64) -> [f64; 2] {
    let [rho, p] = [Field::Rho, Field::P].map(|field| run.field(field));
    let shares: Vec<_> = rho.iter().zip(p).map(|(rho, p)| p / rho.powf(GAMMA) / entropy).collect();
    let ones = vec![1.0; shares.len()];
    [largest_difference(&shares, &ones), mean_difference(&shares, &ones)]
}

/// The wave has a hundred times the energy of the gas, and loses a hundredth of it to the scheme.
#[test]
fn an_alfven_wave_leaves_the_entropy_alone() {
    for mesh in on_each_mesh(6, "x > 1.1") {
        let setup = format!("{mesh}; initial.p=5e-5; run.precision=f64");
        let [with, without] = [KEY, ""].map(|key| Run::of(&case("alfven-wave", &format!("{setup}; {key}"))));
        let [with_key, without_key] = [&with, &without].map(|run| entropy_errors(run, 5e-5)[0]);
        println!("entropy in an Alfvén wave, {mesh}: {with_key:.1e}, and {without_key:.1e} by the energy");
        // The wave itself is off by about (kh)².
        assert_below(with_key, (TAU / 32.0).powi(2), &mesh);
        assert!(without_key > 1.0, "this wave does not spoil the energy's pressure");
        assert_eq!((with.end.progress.floors, with.end.progress.fallbacks), (0, 0), "{mesh}");
    }
}

/// Along a uniform field, gas moves as if there were none.
#[test]
fn sound_along_a_strong_field_is_second_order() {
    let wave =
        "rho = '1 + 1e-6*sin(2*pi*x)'\np = '(1 + gamma*1e-6*sin(2*pi*x))/gamma'\nux = '1e-6*sin(2*pi*x)'\nbx = 10";
    let source = unit_box(1, "'periodic'", "tile = 4", wave);
    // At a fixed threshold an adaptive mesh has no order.
    let meshes = |level| on_each_mesh(level, "x > 0.5").into_iter().filter(|mesh| mesh.contains("threshold=0"));
    for (coarse, fine) in meshes(7).zip(meshes(8)) {
        let [coarse_error, fine_error] = [&coarse, &fine].map(|mesh| {
            let case = case(&source, &format!("{mesh}; {KEY}; time.end=1; run.precision=f64"));
            let start = Simulation::new(&case).unwrap().snapshot().unwrap();
            mean_difference(&Run::of(&case).field(Field::P), start.field(Field::P).unwrap().values())
        });
        let order = (coarse_error / fine_error).log2();
        println!("sound along a strong field, {fine}: order {order:.2}");
        assert!(order > 1.8, "{fine}: {order}");
    }
}

/// The density and the pressure behind a shock, where gas with ρ = 1 and this pressure and field across runs into a wall.
fn behind_shock(speed: f64, pressure: f64, field: f64) -> [f64; 2] {
    // Mass and momentum give the pressure for any compression, and energy then tells whether that is too much.
    let pressure_at = |r: f64| pressure + 0.5 * field * field * (1.0 - r * r) + speed * speed * r / (r - 1.0);
    let is_too_much = |r: f64| {
        let work = (1.0 - 1.0 / r) * (0.5 * (pressure_at(r) + pressure) + 0.25 * (field * (r - 1.0)).powi(2));
        (pressure_at(r) / r - pressure) / (GAMMA - 1.0) < work
    };
    let [r, _] = (0..60).fold([1.0, 4.0], |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if is_too_much(middle) { [low, middle] } else { [middle, high] }
    });
    [r, pressure_at(r)]
}

#[test]
fn slow_and_fast_shocks_keep_their_heat() {
    // The gas's speed and pressure, and the field along and across. Beta is low on both sides of each shock.
    let shocks = [(1.0, 1.0, 30.0, 0.0), (1.0, 0.01, 30.0, 0.0), (0.3, 1e-4, 0.0, 1.0), (0.2, 1e-3, 0.0, 1.0)];
    for ((speed, pressure, along, across), way) in shocks.into_iter().flat_map(|s| Way::on("cpu").map(|way| (s, way))) {
        let [rho, p] = behind_shock(speed, pressure, across);
        let state = format!("rho = 1\np = {pressure}\nux = -{speed}\nbx = {along}\nby = {across}");
        let source = unit_box(1, "['mirror', 'fixed']", "level = 8", &state);
        // By then the shock is at x = 0.8.
        let end = 0.8 * (rho - 1.0) / speed;
        let run = Run::of(&case(&source, &format!("{way}; {KEY}; time.end={end}; run.precision=f64")));
        let [found_rho, found_p] =
            [Field::Rho, Field::P].map(|field| run.field(field)[64..160].iter().sum::<f64>() / 96.0);
        println!(
            "shock of {speed} into p = {pressure}, {way}: ρ = {found_rho:.4} of {rho:.4}, p = {found_p:.4e} of {p:.4e}"
        );
        assert_below(largest([found_rho / rho - 1.0, found_p / p - 1.0]), 0.02, "the gas behind the shock");
    }
}

/// A field that turns along x has no force, and decays as exp(−ηk²t).
const TWISTED: &str = "rho = 1\np = 1e-4\nby = 'cos(2*pi*x)'\nbz = 'sin(2*pi*x)'";

#[test]
fn resistivity_still_heats() {
    for way in Way::on("cpu") {
        let overrides = format!("{way}; {KEY}; physics.resistivity=1e-3; time.end=0.2; run.precision=f64");
        let run = Run::of(&case(&unit_box(1, "'periodic'", "level = 8\nthreshold = 0", TWISTED), &overrides));
        let right = 1e-4 + (GAMMA - 1.0) * 0.5 * (1.0 - (-2e-3 * TAU * TAU * 0.2).exp());
        assert_below(largest(run.field(Field::P).iter().map(|p| p / right - 1.0)), 0.02, &way.to_string());
    }
}

#[test]
fn a_heat_source_acts_and_a_force_does_not_heat() {
    let source = unit_box(1, "'periodic'", "level = 5", "rho = '2 + sin(2*pi*x)'\np = 1e-4\nbx = 1");
    for way in Way::with_gpu("rk2") {
        let overrides = format!("{way}; {KEY}; source.heat=3e-4*t; source.fy=rho; time.end=1; run.precision=f64");
        let run = Run::of(&case(&source, &overrides));
        // The midpoint rule is exact for this source.
        assert_below(largest(run.field(Field::P).iter().map(|p| p / 2e-4 - 1.0)), 1e-9, &way.to_string());
    }
}

#[test]
fn an_atmosphere_in_a_strong_field_stays_at_rest() {
    let source = unit_box(2, "'reflect'", "level = 5", "")
        + "[physics]\ngravity_potential = '5*y'\n[background]\nrho = 'exp(-5*y)'\np = 'exp(-5*y)'\nby = 30";
    for way in Way::with_gpu("hancock") {
        let run = Run::up_to(&mut Simulation::new(&case(&source, &format!("{way}; {KEY}"))).unwrap(), 10);
        assert_eq!(largest(run.end.cells.as_flattened().iter().copied()), 0.0, "{way}");
    }
}

#[test]
fn a_higher_beta_keeps_to_the_energy() {
    for way in Way::on("cpu") {
        let setup = format!("{way}; mesh.level=6; time.end=0.1; run.precision=f64");
        let [with, without] = [KEY, ""].map(|key| Run::of(&case("orszag-tang", &format!("{setup}; {key}"))));
        assert_agree(&with, &without, &setup);
    }
}

/// The field within a coarse cell has ten times the energy of the gas.
#[test]
fn every_level_of_a_snapshot_has_the_pressure_of_the_leaves() {
    let mesh = "level = 7\ntile = 4\nthreshold = 0\nregion = [{ where = 'x > 0.6', max_level = 5 }]";
    for background in ["", "background.bx=1"] {
        let case = case(&unit_box(1, "'periodic'", mesh, TWISTED), &format!("{KEY}; {background}; run.precision=f64"));
        let snapshot = Simulation::new(&case).unwrap().snapshot().unwrap();
        for level in 4..=7 {
            let p = snapshot.field_at_level(Field::P, level).unwrap().into_values();
            assert_below(largest(p.iter().map(|p| p / 1e-4 - 1.0)), 1e-9, &format!("level {level} {background}"));
        }
    }
}

#[test]
fn the_gpu_follows_through_shocks_and_across_levels() {
    // `combined.rs` has the other integrator in each dimension.
    let setups = [("brio-wu", 7, "hancock"), ("blast2d", 5, "rk2"), ("blast3d", 4, "hancock")];
    for (name, level, integrator) in setups.into_iter().take(usually(2)) {
        let setup = format!("mesh.level={level}; mesh.tile=4; scheme.integrator={integrator}");
        assert_gpu_follows(name, &format!("{setup}; scheme.adiabatic_below_beta=0.4"), 9);
    }
}
