//! The inputs on which MHD codes are known to fail.
//!
//! They run with 256 cells a side on the CPU. A software adapter would need minutes for that, so the
//! GPU gets 64, unless `ALFVEN_FULL_SIZE` is set.

use super::*;
use crate::physics::state::{FIELD, MOMENTUM};

fn sized(source: &str, way: Way, overrides: &str) -> Case {
    let level = if way.backend == "gpu" && std::env::var_os("ALFVEN_FULL_SIZE").is_none() { 6 } else { 8 };
    case(source, &format!("mesh.level={level}; {way}; {overrides}"))
}

#[track_caller]
fn assert_positive(run: &Run) {
    assert!(run.column("p_min").chain(run.column("rho_min")).chain(run.field(Field::P)).all(|value| value > 0.0));
}

#[test]
fn a_blast_at_low_beta_stays_positive() {
    let variants = ["", "initial.bx=19.94; initial.by=19.94", "initial.ux=20; initial.uy=10"];
    for (way, variant) in Way::with_gpu("hancock").flat_map(|way| variants.map(|variant| (way, variant))) {
        let run = Run::of(&sized(include_str!("../../../tests/cases/low-beta-blast.toml"), way, variant));
        assert_positive(&run);
        assert_below(run.end.progress.floor_energy, 1e-4, "the floors' energy");
        let gained = run.history.last().unwrap().get("energy") / run.history[0].get("energy") - 1.0;
        assert_below((gained - run.end.progress.floor_energy).abs(), 1e-6, "energy that the floors do not account for");
    }
}

/// The largest amplitude of the checkerboard mode in any window of 8² cells, over the range of that window.
///
/// Over the whole grid, patches of opposite sign would cancel, as a symmetry of the flow makes them do exactly.
fn checkerboard(values: &[f64], side: usize) -> f64 {
    largest((0..side - 7).flat_map(|y| (0..side - 7).map(move |x| y * side + x)).map(|corner| {
        let window: [f64; 64] = std::array::from_fn(|i| values[corner + i / 8 * side + i % 8] - values[corner]);
        let mode: f64 = (0..64usize).map(|i| if (i + i / 8).is_multiple_of(2) { window[i] } else { -window[i] }).sum();
        let least = window.into_iter().min_by(f64::total_cmp).unwrap();
        mode / 64.0 / (largest(window.map(|value| value - least)) + f64::MIN_POSITIVE)
    }))
}

/// The sharpest thing that a flow can form is a sheet one cell thick. On a diagonal, it has 8 cells of one colour.
const THIN_SHEET: f64 = 8.0 / 64.0;

#[test]
fn the_checkerboard_measure_tells_patches_from_shocks() {
    let of = |value: fn(i32, i32) -> i32| {
        checkerboard(&Vec::from_iter((0..32 * 32).map(|i| f64::from(value(i % 32, i / 32)))), 32)
    };
    assert_eq!(of(|x, y| (x + y > 30).into()), THIN_SHEET / 2.0);
    assert_eq!(of(|x, y| (x == y).into()), THIN_SHEET);
    // Two patches of opposite sign, whose sum over the grid is zero.
    assert_eq!(of(|x, y| (1 - (x + y) % 2 * 2) * (i32::from(x.max(y) < 8) - i32::from(x.min(y) >= 24))), 0.5);
}

#[test]
fn a_cold_vortex_finishes_without_a_checkerboard() {
    for way in Way::with_gpu("hancock") {
        let case = sized("orszag-tang", way, "initial.p=5/(12*pi)/50; time.end=1");
        let run = Run::of(&case);
        let side = case.grid.cells[0] as usize;
        assert_positive(&run);
        assert_below(run.end.progress.floor_energy, 1e-4, "the floors' energy");
        assert_below(largest(run.field(Field::Psi)), 0.5, "psi");
        for field in [Field::Rho, Field::Psi, Field::Bx] {
            assert_below(checkerboard(&run.field(field), side), THIN_SHEET, &format!("the checkerboard in {field}"));
        }
    }
}

#[test]
fn a_slab_in_a_near_vacuum_keeps_its_mass() {
    for way in Way::all() {
        let run = Run::of(&case(include_str!("../../../tests/cases/slab.toml"), &way.to_string()));
        assert_positive(&run);
        assert_eq!(run.end.progress.floors, 0);
        assert_below(run.drift("mass") / run.history[0].get("mass"), 1e-5, "mass");
    }
}

#[test]
fn a_contrast_beyond_the_digits_of_f32_stays_positive() {
    let jumps = ["p = 1e-9\nux = 1", "p = 'if(abs(x - 0.5) < 0.2, 1, 1e-9)'"];
    for (way, jump) in Way::all().flat_map(|way| jumps.map(|jump| (way, jump))) {
        let source =
            unit_box(1, "'periodic'", "level = 6", &format!("rho = 'if(abs(x - 0.5) < 0.2, 1, 1e-9)'\n{jump}"));
        let run = Run::up_to(&mut Simulation::new(&case(&source, &way.to_string())).unwrap(), 200);
        assert_positive(&run);
        assert_below(run.drift("mass"), 1e-6, "mass");
    }
}

#[test]
fn no_mass_passes_a_wall() {
    for (way, field) in Way::with_gpu("hancock").flat_map(|way| [0.0, 0.1].map(|field| (way, field))) {
        let run = Run::of(&sized(include_str!("../../../tests/cases/wall.toml"), way, &format!("initial.by={field}")));
        assert_positive(&run);
        assert_below(run.drift("mass"), 1e-6, "mass");
    }
}

#[test]
fn the_vortex_keeps_its_half_turn_symmetry() {
    let bounds = [("f32", 1e-4), ("f64", 1e-9)];
    let on_cpu = Way::on("cpu").into_iter().flat_map(|way| bounds.map(|bound| (way, bound)));
    let on_gpu =
        Way::on_gpu("hancock").flat_map(|way| bounds.into_iter().take(usually(1)).map(move |bound| (way, bound)));
    for (way, (precision, bound)) in on_cpu.chain(on_gpu) {
        let run = Run::of(&sized("orszag-tang", way, &format!("run.precision={precision}")));
        for (field, sign) in
            [(Field::Level, 1.0), (Field::Rho, 1.0), (Field::P, 1.0), (Field::Ux, -1.0), (Field::By, -1.0)]
        {
            let values = run.field(field);
            let turned: Vec<f64> = values.iter().rev().map(|value| sign * value).collect();
            println!("{way} {precision} {field:?}: {:e}", largest_difference(&values, &turned));
            assert_below(largest_difference(&values, &turned), bound, &format!("{field:?} with {way} in {precision}"));
        }
    }
}

#[test]
fn a_shock_tube_crosses_a_level_jump_without_a_spike() {
    let tube = |component: &str, mesh: &str, way: Way| {
        let initial = format!(
            "rho = 'if(x < 0.5, 1, 0.125)'\np = 'if(x < 0.5, 1, 0.1)'\nbx = 0.75\n{component} = 'sign(0.5 - x)'"
        );
        Run::of(&case(&unit_box(1, "'outflow'", mesh, &initial), &format!("physics.gamma=2; time.end=0.1; {way}")))
    };
    for way in Way::all() {
        let uniform = tube("by", "level = 8\nthreshold = 0", way.on_cpu()).field(Field::Rho);
        let [with_by, with_bz] = ["by", "bz"].map(|component| {
            tube(component, "level = 8\nthreshold = 0\n[[mesh.region]]\nwhere = 'x < 0.4'\nmax_level = 7", way)
        });
        let rho = with_by.field(Field::Rho);
        let levels = with_by.field(Field::Level);
        assert_eq!((levels[100], levels[115]), (7.0, 8.0));
        assert_below(largest_difference(&rho[90..116], &uniform[90..116]), 0.01, "the density around the jump");
        assert_below(largest_difference(&rho, &with_bz.field(Field::Rho)), 1e-5, "the density with By and Bz swapped");
        assert_below(
            largest_difference(&with_by.field(Field::By), &with_bz.field(Field::Bz)),
            1e-5,
            "the swapped field",
        );
    }
}

#[test]
fn a_quarter_of_a_blast_equals_that_quarter_of_the_whole() {
    let blast = |lower: f64, boundary: &str, level: u8, way: Way| {
        let source = unit_box(
            2,
            boundary,
            &format!("level = {level}\nthreshold = 0"),
            "rho = 1\np = 'if(hypot(x, y) < 0.2, 10, 0.1)'\nbx = 1",
        );
        let domain = format!("domain.x=[{lower}, 1]; domain.y=[{lower}, 1]");
        Run::of(&case(&source, &format!("{domain}; time.end=0.2; scheme.damping_length=0.1; run.precision=f64; {way}")))
    };
    for way in Way::with_gpu("hancock") {
        let whole = blast(-1.0, "'outflow'", 7, way.on_cpu());
        let quarter = blast(0.0, "{ x = ['mirror', 'outflow'], y = ['reflect', 'outflow'] }", 6, way);
        for field in [Field::Rho, Field::P, Field::Ux, Field::Uy, Field::Bx, Field::By, Field::Psi] {
            let expected: Vec<f64> =
                whole.field(field).chunks(128).skip(64).flat_map(|row| row[64..].to_vec()).collect();
            assert_below(largest_difference(&quarter.field(field), &expected), 1e-11, field.name());
        }
    }
}

/// Each is at rest, and jumps in one conserved variable alone.
#[test]
fn the_mesh_keeps_a_jump_in_any_one_variable() {
    for jump in ["rho = '2 + side'", "rho = 1\nuz = 'side'", "rho = 1\nbz = 'side'"] {
        let source =
            unit_box(1, "'outflow'", "level = 8", &format!("p = 1\n{jump}").replace("side", "(2*(x > 0.25) - 1)"));
        for backend in BACK_ENDS {
            let case = case(&source, &format!("run.backend={backend}"));
            let leaves = Run::up_to(&mut Simulation::new(&case).unwrap(), 40).end.leaves;
            assert!(leaves.iter().any(|leaf| leaf.level == 8), "{jump} on the {backend}");
            assert!(leaves.iter().any(|leaf| leaf.level < 8), "{jump} on the {backend}");
        }
    }
}

#[test]
fn gas_at_rest_stays_on_the_coarsest_mesh() {
    let noises = ["", "by = '1e-16*noise(1)'", "uz = '1e-7*noise(1)'", "bx = 1\nbz = '1e-7*noise(1)'"];
    for (backend, noise) in noises.map(|noise| ("cpu", noise)).into_iter().chain([("gpu", noises[1])]) {
        let case = case(
            &unit_box(2, "'periodic'", "level = 8", &format!("rho = 1\np = 1\n{noise}")),
            &format!("run.backend={backend}"),
        );
        assert!(
            Run::up_to(&mut Simulation::new(&case).unwrap(), 40).history.iter().all(|row| row.leaves == 64),
            "{noise}"
        );
    }
}

#[test]
fn a_weak_field_is_tracked_in_f32() {
    let run = Run::of(&case("field-loop", "mesh.level=7; time.end=0.1"));
    assert!(run.end.leaves[0].level < 7 && run.end.leaves.last().unwrap().level == 7);
}

#[test]
fn a_tiny_step_leaves_the_cleaning_speed_alone() {
    for way in Way::with_gpu("hancock") {
        let mut simulation =
            Simulation::new(&case("riemann2d", &format!("mesh.level=6; mesh.threshold=0; {way}"))).unwrap();
        simulation.run_until(0.02).unwrap();
        let before = simulation.snapshot().unwrap();
        simulation.run_until(0.02 + 1e-13).unwrap();
        let after = simulation.snapshot().unwrap();
        assert_eq!((after.time(), after.steps()), (0.02 + 1e-13, before.steps() + 1));
        assert_below(
            largest_difference(after.cells.as_flattened(), before.cells.as_flattened()),
            1e-9,
            "the change in a tiny step",
        );
    }
}

#[test]
fn other_units_give_the_same_answer() {
    let in_units = |length: f64, density: f64, field: f64, backend: &str| {
        let initial = format!(
            "rho = {density:e}\np = '{:e}*if(hypot(x, y) < {:e}, 10, 0.1)'\nbx = {field:e}",
            field * field,
            0.2 * length
        );
        let side = format!("[{:e}, {length:e}]", -length);
        let end = 0.2 * length * density.sqrt() / field;
        case(
            &unit_box(2, "'periodic'", "level = 6", &initial),
            &format!("domain.x={side}; domain.y={side}; time.end={end:e}; run.backend={backend}"),
        )
    };
    let expected = Run::of(&in_units(1.0, 1.0, 1.0, "cpu"));
    for (length, density, field, backend) in
        [(3e18, 1.7e-24, 3e-6, "cpu"), (1e-9, 1e20, 7e12, "cpu"), (6.4e6, 1e-20, 5e-6, "gpu")]
    {
        let run = Run::of(&in_units(length, density, field, backend));
        assert_eq!(run.end.leaves, expected.end.leaves);
        for (variable, unit) in [(0, density), (MOMENTUM, density.sqrt() * field), (FIELD + 1, field)] {
            assert_below(
                largest(run.end.cells.iter().zip(&expected.end.cells).map(|(a, b)| a[variable] / unit - b[variable])),
                1e-4,
                "a rescaled variable",
            );
        }
    }
    let refusal = Simulation::new(&in_units(1.0, 1e-40, 1.0, "cpu")).err().unwrap().to_string();
    assert!(refusal.contains("1e-30 to 1e30") && refusal.contains("f64"), "{refusal}");
}
