//! Gravity and `[background]`.

use super::*;
use std::f64::consts::PI;

const ATMOSPHERE: &str = "
[domain]\nx = [0, 14]\nboundary = 'reflect'
[physics]\ngravity_potential = 'x'
[time]\nend = 5
[background]\nrho = 'exp(-x)'\np = 'exp(-x)'";

#[test]
fn an_atmosphere_stays_at_rest_on_a_changing_mesh() {
    // The mesh follows a dye that a hold draws through the gas.
    let source = format!(
        "{ATMOSPHERE}\n[mesh]\nlevel = 8\n[tracers]\ndye = 0\n[[hold]]\nwhere = true\ndye = 'exp(-(x - 2*t - 2)^2*4)'"
    );
    for way in Way::with_gpu("hancock") {
        let run = Run::of(&case(&source, &way.to_string()));
        assert!(run.history.windows(2).filter(|pair| pair[0].leaves != pair[1].leaves).count() > 3);
        assert_eq!(largest(run.field(Field::Ux)), 0.0, "{way}");
        let mean = |x: f64| (-x).exp() * (7.0f64 / 256.0).sinh() / (7.0 / 256.0);
        assert_below(largest(run.profile("p").into_iter().map(|[x, p]| p / mean(x) - 1.0)), 1e-8, "the pressure");
        assert_eq!(run.drift("mass") + run.drift("energy") + run.drift("potential_energy"), 0.0);
    }
}

#[test]
fn its_first_mode_has_the_right_frequency() {
    let source = format!("{ATMOSPHERE}\n[initial]\nux = '1e-4*exp(x/2)*sin(pi*x/4)'");
    let omega = 1.201978;
    // It passes through rest at these times, where a wrong frequency shows most.
    let phase = 3.5 * PI;
    let setup = format!("domain.x=[0, 4]; time.end={}", phase / omega);
    for mesh in on_each_mesh(7, "x > 2") {
        let run = Run::of(&case(&source, &format!("{setup}; {mesh}")));
        let weighed = |[x, ux]: [f64; 2]| ux * (-x / 2.0).exp() * (PI * x / 4.0).sin() / 1e-4 / 64.0;
        let found = omega * (1.0 + run.profile("ux").into_iter().map(weighed).sum::<f64>().asin() / phase);
        println!("first mode, {mesh}: {found:.6}");
        // A second-order scheme's phase is off by about (kh)²/12, and k is near 1.
        assert_below((found / omega - 1.0).abs(), (1.0f64 / 16.0).powi(2) / 12.0, &mesh);
    }
    for way in Way::on_gpu("rk2") {
        assert_gpu_follows(&source, &format!("{setup}; {way}; mesh.level=7; {}", level_jump(7, "x > 2")), 40);
    }
}

#[test]
fn energy_with_the_potential_is_conserved() {
    let blob = "rho = 'exp(-2*y)*(1 + 4*exp(-100*((x - 0.5)^2 + (y - 0.7)^2)))'\np = 'exp(-2*y)'\nbx = 0.1";
    let falling = unit_box(2, "{ x = 'periodic', y = 'reflect' }", "level = 6\ntile = 4\nthreshold = 0.01", blob)
        + "[physics]\ngravity_potential = '2*y + 30'\n";
    let with_background = format!("{falling}[background]\nrho = 'exp(-2*y)'\np = 'exp(-2*y)'");
    for (source, way) in
        [&falling, &with_background].into_iter().flat_map(|source| Way::on("cpu").map(|way| (source, way)))
    {
        for (precision, bound) in [("f64", 1e-12), ("f32", 1e-5)] {
            let run = Run::of(&case(source, &format!("{way}; time.end=0.6; run.precision={precision}")));
            let sums: Vec<_> = run
                .column("energy")
                .zip(run.column("potential_energy"))
                .map(|(energy, potential)| energy + potential)
                .collect();
            assert!(run.drift("energy") > 0.005 && run.history.iter().any(|row| row.leaves != run.history[0].leaves));
            assert_below(largest(sums.iter().map(|sum| sum - sums[0])), bound, "E + ρΦ");
            assert_below(run.drift("mass"), bound / 10.0, "the mass");
        }
    }
}

#[test]
fn a_cold_gas_falls_freely() {
    let source = "[domain]\nx = [0, 1]\nboundary = 'outflow'\n[mesh]\nlevel = 7\nthreshold = 0\n[time]\nend = 0.5\n[run]\nprecision = 'f64'
        [physics]\ngravity_potential = '-2*x'\n[initial]\nrho = 1\np = 1e-4\n[tracers]\ndye = 'exp(-400*(x - 0.3)^2)'";
    for way in Way::on("cpu") {
        let dye = Run::of(&case(source, &way.to_string())).profile("dye");
        let centre = dye.iter().map(|[x, dye]| x * dye).sum::<f64>() / dye.iter().map(|[_, dye]| dye).sum::<f64>();
        assert_below((centre - 0.55).abs(), 1e-3, "the way that it fell");
    }
}

const ARCADE: &str = "
[domain]\nx = ['-pi', 'pi']\ny = [0, 'pi']\nboundary = { x = 'periodic', y = 'fixed' }
[mesh]\ncells = [64, 32]\ntile = 4
[time]\nend = 2
[define]\nbump = 0
[background]\nbx = 'cos(x)*exp(-y)'\nby = '-sin(x)*exp(-y)'
[initial]\nrho = 1\np = '1e-5*(1 + bump*exp(-4*(x^2 + (y - 1)^2)))'";

#[test]
fn a_strong_background_field_leaves_the_pressure_its_digits() {
    for way in Way::with_gpu("hancock") {
        let rest = Run::of(&case(ARCADE, &way.to_string()));
        assert_below(largest(rest.field(Field::Speed)), 1e-9, "the speed at rest");
        assert_eq!(warnings(&rest.end.case), "");

        // Sound takes this long to cross the bump.
        let end = if way.backend == "cpu" { 100 } else { 1 };
        let bump = |overrides: String| {
            Run::of(&case(ARCADE, &format!("{overrides}; define.bump=0.1; mesh.threshold=0; time.end={end}")))
        };
        let single = bump(way.to_string());
        let double = bump(format!("{}; run.precision=f64", way.on_cpu()));
        // Each step rounds the energy, of which the bump is a tenth. Without the split it would be a millionth.
        let round_off = 10.0 * f64::from(f32::EPSILON) * (double.end.steps() + 100) as f64;
        for field in [Field::P, Field::Ux] {
            let size = if field == Field::P { 1e-6 } else { largest(double.field(field)) };
            assert_below(
                largest_difference(&single.field(field), &double.field(field)),
                round_off * size,
                &format!("{field}, {way}"),
            );
        }
    }
}

const SHEET: &str = "
[domain]\nx = [-4, 4]\nboundary = 'fixed'
[mesh]\nlevel = 8\nthreshold = 0
[time]\nend = 1
[run]\nprecision = 'f64'
[define]\nsheet = 'tanh(x)'\ngas = '1 - sheet^2/2'
[initial]\nrho = 1\np = 'gas'\nby = 'sheet'\nbx = 0";

#[test]
fn a_background_with_a_current_gives_what_the_whole_field_does() {
    let split = format!("{SHEET}\n[background]\nrho = 1\np = 'gas'\nby = 'sheet'");
    for way in Way::on("cpu") {
        let stirred = format!("{way}; initial.ux=0.2*exp(-4*(x - 0.5)^2); physics.resistivity=0.05");
        // Both are of second order, so their difference is too.
        let difference = |level: u8| {
            let [whole, split] =
                [SHEET, &split].map(|source| Run::of(&case(source, &format!("{stirred}; mesh.level={level}"))));
            [Field::P, Field::By, Field::CurrentZ]
                .map(|field| mean_difference(&whole.field(field), &split.field(field)))
        };
        for (coarse, fine) in difference(8).into_iter().zip(difference(9)) {
            assert!(fine < 1e-4 && coarse / fine > 3.0, "{coarse:e} and {fine:e}");
        }
        let held = Run::of(&case(
            &split,
            &format!("{way}; physics.resistivity=0.05; background.held_against_resistivity=true"),
        ));
        assert_eq!(largest(held.end.cells.as_flattened().iter().copied()), 0.0);
    }
    assert_gpu_follows(&split, "scheme.integrator=hancock; initial.ux=0.2*exp(-4*x^2); physics.resistivity=0.05", 20);
}

#[test]
fn a_local_scale_refines_thin_gas() {
    // A blob where the gas is a million times thinner than at the base.
    let source = "[domain]\nx = [0, 16]\nboundary = 'reflect'\n[mesh]\nlevel = 9\n[time]\nend = 0.2\n[physics]\ngravity_potential = 'x'
        [initial]\nrho = 'exp(-x)*(1 + exp(-25*(x - 14)^2))'\np = 'exp(-x)'";
    for backend in BACK_ENDS {
        let level_at_blob = |scale: &str| {
            let run = Run::of(&case(source, &format!("mesh.scale={scale}; run.backend={backend}")));
            run.field(Field::Level)[448]
        };
        assert!(level_at_blob("global") < 7.0 && level_at_blob("local") == 9.0);
    }
}

#[test]
fn a_local_scale_keeps_cold_fast_gas_from_being_heated() {
    let source = "[domain]\nx = [0, 1]\nboundary = 'periodic'\n[mesh]\nlevel = 8\nthreshold = 0.01\n[time]\nend = 0.001\n[run]\nprecision = 'f64'
        [initial]\nrho = 1\np = 1e-6\nuy = '1 + 0.2*sin(2*pi*x)'";
    let leaves = |scale: &str| Run::of(&case(source, &format!("mesh.scale={scale}"))).history[0].leaves;
    assert!(leaves("global") <= 64 && leaves("local") >= 128);
}

/// Field lines are drawn from such levels.
#[test]
fn a_background_has_its_values_on_levels_finer_than_the_run_had() {
    let source = unit_box(2, "'outflow'", "level = 4", "ux = 0") + "[background]\nrho = 1\np = 1\naz = 'x*y'";
    let snapshot = Simulation::new(&case(&source, "run.precision=f64")).unwrap().snapshot().unwrap();
    let pyramid = crate::snapshot::Pyramid::new(&snapshot);
    let (key, cell) = pyramid.locate(6, [20, 40, 0]);
    assert_close(&pyramid.tile(key)[cell][crate::physics::state::FIELD..][..2], &[20.5 / 64.0, -40.5 / 64.0], 1e-12);
}

#[test]
fn a_field_that_is_given_twice_over_gets_a_warning() {
    for (overrides, is_doubled) in [
        ("", false),
        ("initial.az=ln(cosh(y)) + seed*cos(k*x)", true),
        ("initial.az=ln(cosh(y)) + seed*cos(k*x); initial.bx=0", false),
        ("background.bx=; background.az=ln(cosh(y)); initial.az=; initial.bx=tanh(y)", true),
    ] {
        assert_eq!(case("tearing", overrides).warnings().concat().contains("`bx` is twice"), is_doubled, "{overrides}");
    }
}
