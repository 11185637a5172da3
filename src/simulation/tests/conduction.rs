//! Thermal conduction.

use super::*;
use std::f64::consts::TAU;

/// The amplitudes of ρ, u and T in a standing wave with k = 2π, from the linear equations. `chi` is (γ − 1)·κ/ρ.
fn standing_wave(chi: f64, end: f64) -> [f64; 3] {
    let slope = |[rho, u, t]: [f64; 3]| [-TAU * u, TAU * (rho + t), -TAU * u * 2.0 / 3.0 - chi * TAU * TAU * t];
    let dt = end / 1e6;
    let on = |from: [f64; 3], by: [f64; 3], time: f64| [0, 1, 2].map(|n| from[n] + time * by[n]);
    (0..1_000_000).fold([0.0, 1.0, 0.0], |now, _| on(now, slope(on(now, slope(now), dt / 2.0)), dt))
}

/// The mean error in the speed of such a wave along the diagonal, over its first amplitude.
fn sound_error(dims: usize, key: &str, kappa: f64, right: f64, setup: &str) -> f64 {
    let root = (dims as f64).sqrt();
    let phase = format!("2*pi*({})/{root}", AXES[..dims].join(" + "));
    // The field is too weak to act, and lies along the wave.
    let initial: String =
        AXES[..dims].iter().map(|axis| format!("u{axis} = '1e-6*sin({phase})/{root}'\nb{axis} = 1e-4\n")).collect();
    let source = unit_box(dims, "'periodic'", "tile = 4", &format!("rho = 1\np = 1\n{initial}"))
        .replace("[0, 1]", &format!("[0, {root}]"));
    let run = Run::of(&case(&source, &format!("{setup}; physics.{key}={kappa}; time.end=0.6; run.precision=f64")));
    let grid = &run.end.case.grid;
    let exact =
        |cell| 1e-6 * right * (TAU * grid.cell_centre(grid.level, cell).iter().sum::<f64>() / root).sin() / root;
    mean_difference(&run.field(Field::Ux), &Vec::from_iter(crate::grid::box_indices([0; 3], grid.cells).map(exact)))
        * root
        / 1e-6
}

#[test]
fn conduction_damps_sound_at_second_order() {
    let right = standing_wave(0.1 * 2.0 / 3.0, 0.6)[1];
    for (dims, key, level) in [(1, "conductivity", 8), (2, "conductivity_along_b", 7), (3, "conductivity", 5)] {
        // Tiles end at the middle on both levels, so the same part is coarse.
        let half = format!("x > sqrt({dims})/2");
        let meshes = on_each_mesh(level - 1, &half).into_iter().zip(on_each_mesh(level, &half));
        // RK2 clips a wave that has only 8 cells, as on the coarsest grid in 3D, whatever the conduction.
        let meshes = meshes.filter(|(mesh, _)| dims < 3 || mesh.contains("hancock"));
        for (coarse, fine) in meshes.filter(|(mesh, _)| mesh.contains(if dims == 1 { "threshold=0" } else { "region" }))
        {
            let [coarse_error, error] = [&coarse, &fine].map(|mesh| sound_error(dims, key, 0.1, right, mesh));
            let order = (coarse_error / error).log2();
            println!("damped sound in {dims}D, {fine}: error {error:.1e}, order {order:.2}");
            assert!(order > 1.7);
        }
    }
}

#[test]
fn an_adaptive_mesh_keeps_that_order() {
    let right = standing_wave(0.1 * 2.0 / 3.0, 0.6)[1];
    for way in Way::on("cpu") {
        // Details fall with the third power of the cell size, and so must the threshold.
        let [coarse, fine] = [(7, 1e-4), (8, 1e-4 / 8.0)].map(|(level, threshold)| {
            sound_error(
                1,
                "conductivity",
                0.1,
                right,
                &format!("{way}; mesh.level={level}; mesh.threshold={threshold}"),
            )
        });
        println!("damped sound, adaptive, {way}: order {:.2}", (coarse / fine).log2());
        assert!((coarse / fine).log2() > 1.7);
    }
}

#[test]
fn conduction_far_stiffer_than_the_waves_leaves_the_step_alone() {
    // An explicit step would be a hundred times shorter than that of the waves.
    let kappa = 100.0 * 1.5 * (5.0f64 / 3.0).sqrt() / 0.4 / 2.0 / 256.0;
    let right = standing_wave(kappa * 2.0 / 3.0, 0.6)[1];
    for way in Way::on("cpu") {
        let setup = format!("{way}; mesh.level=8; mesh.threshold=0");
        assert_below(sound_error(1, "conductivity", kappa, right, &setup), 1e-3, "the error");
        let source = unit_box(1, "'periodic'", "", "rho = 1\np = 1");
        let steps = |kappa: f64| {
            Run::of(&case(&source, &format!("{setup}; physics.conductivity={kappa}; time.end=1"))).end.steps()
        };
        // The first steps grow by a tenth each.
        assert!(steps(kappa) < steps(0.0) + 50);
    }
}

const RING: &str = "
[domain]\nx = [-1, 1]\ny = [-1, 1]\nboundary = 'outflow'
[physics]\nconductivity_along_b = 0.015
[time]\nend = 200
[define]\nr = 'hypot(x, y)'
[initial]\nrho = 1\np = '1e-12*if(abs(r - 0.6) < 0.1 and abs(atan2(y, x)) < pi/12, 12, 10)'\naz = '-1e-10*r'";

/// The least temperature at any time, and at the end the largest and the mean in the ring; in units of 1e-12.
fn ring(setup: &str) -> [f64; 3] {
    let run = Run::of(&case(RING, &format!("{setup}; output.history_every=1")));
    let temperature = run.end.field(Field::Temperature).unwrap();
    let side = temperature.x().len();
    let in_ring = |&cell: &usize| (temperature.x()[cell % side].hypot(temperature.y()[cell / side]) - 0.6).abs() < 0.1;
    let ring: Vec<_> = (0..side * side).filter(in_ring).map(|cell| temperature.values()[cell]).collect();
    assert!(run.end.progress.floors + run.end.progress.fallbacks == 0);
    // The gas is not quite still, so its pressure stands for the temperature that it had before it moved.
    let least = run
        .column("p_min")
        .zip(run.column("rho_min"))
        .map(|(p, rho)| p / rho.powf(5.0 / 3.0))
        .fold(f64::INFINITY, f64::min);
    [least, largest(ring.iter().copied()), ring.iter().sum::<f64>() / ring.len() as f64].map(|value| value * 1e12)
}

#[test]
fn heat_in_a_ring_follows_the_field_and_cools_nothing() {
    let still = "hold=[{ where = true, rho = 1, ux = 0, uy = 0 }]";
    let mut peaks = Vec::new();
    let meshes = on_each_mesh(6, "x < 0").into_iter().skip(1).step_by(2);
    let fixed = meshes.flat_map(|mesh| [(mesh.clone(), "f64", 1e-7), (mesh, "f32", 1e-4)]);
    for (mesh, precision, slack) in fixed.chain([("mesh.level=7; mesh.threshold=1e-5".into(), "f64", 1e-7)]) {
        let [least, peak, mean] = ring(&format!("{mesh}; {still}; run.precision={precision}"));
        println!("ring, {mesh}, {precision}: least 10 - {:.1e}, peak {peak:.4}, mean {mean:.4}", 10.0 - least);
        assert!(least > 10.0 - slack && peak < 10.1667);
        // Were the heat to spread in all directions, the whole box would end at 10.0314.
        assert!(mean > 10.0628);
        peaks.push(peak);
    }
    // Across the field, heat leaks by the scheme's error alone.
    assert!(peaks[peaks.len() - 1] > peaks[0]);
}

/// Gas too heavy to move, between two temperatures. With Spitzer's law, T^3.5 becomes straight.
const SLAB: &str = "
[domain]\nx = [0, 1]\nboundary = 'outflow'
[physics]\nconductivity = '1e30*temperature^2.5'
[time]\nend = 3
[define]\nsteady = '1e-12*max(1 + 10*x, 0.1)^(2/7)'
[initial]\nrho = 1\np = 1e-12
[[boundary]]\nside = 'x-'\np = 'rho*steady'
[[boundary]]\nside = 'x+'\np = 'rho*steady'
[[hold]]\nwhere = true\nrho = 1\nux = 0";

#[test]
fn sides_and_holds_that_give_the_pressure_hold_the_temperature() {
    let by_holds = SLAB
        .replace("[[boundary]]\nside = 'x-'", "[[hold]]\nwhere = 'x < 0.1'")
        .replace("[[boundary]]\nside = 'x+'", "[[hold]]\nwhere = 'x > 0.9'");
    for (source, mesh) in [SLAB, &by_holds]
        .into_iter()
        .flat_map(|source| on_each_mesh(6, "x > 0.5").into_iter().map(move |mesh| (source, mesh)))
    {
        let run = Run::of(&case(source, &mesh));
        // The profile is resampled, which at an `outflow` side is only of first order.
        let inside = run.profile("temperature").into_iter().filter(|&[x, _]| x < 0.875);
        let error = largest(inside.map(|[x, t]| t / 1e-12 / (1.0 + 10.0 * x).powf(2.0 / 7.0) - 1.0));
        println!("Spitzer slab, {mesh}: error {error:.1e}");
        // The profile bends over a length of 0.1, and the error is of the order of (h/0.1)²/12.
        assert_below(error, (10.0f64 / 64.0).powi(2) / 12.0, &mesh);
    }
}

#[test]
fn conduction_keeps_the_energy_on_a_changing_mesh_between_walls() {
    for (dims, level, way) in
        [(1, 8), (2, 6), (3, 5)].into_iter().flat_map(|(dims, level)| Way::on("cpu").map(|way| (dims, level, way)))
    {
        let squares = AXES[..dims].iter().map(|axis| format!("({axis} - 0.2)^2")).collect::<Vec<_>>().join(" + ");
        let state = format!("rho = 1\np = '1 + 9*exp(-200*({squares}))'\nbx = 0.3\nby = 0.2\nbz = 0.1");
        let source = unit_box(dims, "'periodic'", &format!("level = {level}\ntile = 4\nthreshold = 0.01"), &state)
            + "[physics]\nconductivity = 0.002\nconductivity_along_b = '0.01*temperature^2.5'\n[background]\nrho = 1\np = 1";
        let run = Run::up_to(
            &mut Simulation::new(&case(&source, &format!("{way}; domain.boundary.x=mirror; run.precision=f64")))
                .unwrap(),
            60,
        );
        assert!(run.history.iter().any(|row| row.leaves != run.history[0].leaves));
        assert_below(run.drift("energy"), 1e-13, &format!("the energy in {dims}D"));
    }
}

#[test]
fn a_front_that_runs_into_cold_gas_cools_none_of_it() {
    // Gas a hundred times hotter and thinner, at the same pressure.
    let source = unit_box(1, "'reflect'", "level = 8", "rho = 'if(x < 0.3, 100, 1)'\np = 1")
        + "[physics]\nconductivity = '3*temperature^2.5'\n[[hold]]\nwhere = true\nux = 0";
    for way in Way::with_gpu("hancock") {
        let run = Run::of(&case(&source, &format!("{way}; time.end=0.005; mesh.threshold=0")));
        let temperatures = run.field(Field::Temperature);
        assert!(
            temperatures.iter().all(|t| (0.01 * (1.0 - 1e-3)..1.0).contains(t)) && temperatures[100] < 0.9,
            "{way}"
        );
        assert_eq!(run.end.progress.floors, 0);
    }
}
