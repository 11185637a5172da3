//! `fixed` and `open` sides.

use super::*;

/// The largest speed at t = `end` in a current-free arcade at a beta of 0.01, which should stay at rest.
fn arcade_speed(dims: usize, axis: usize, cells: u32, end: f64, overrides: &str) -> f64 {
    let sides = [("[0, 2]", "'fixed'", cells), ("[-1, 1]", "'periodic'", cells)];
    let rest =
        format!("[time]\nend = {end}\n[initial]\nrho = 1\np = 0.005\na{{s}} = 'cos(pi*{{t}})*exp(-pi*{{n}})/pi'");
    let mut simulation = Simulation::new(&case(&along(dims, axis, sides, &rest), overrides)).unwrap();
    let run = Run::up_to(&mut simulation, u64::MAX);
    assert_eq!(simulation.take_warnings(), [""; 0]);
    largest(run.field(Field::Speed))
}

#[test]
fn fixed_sides_keep_an_equilibrium_to_second_order() {
    for way in Way::on("cpu").map(|way| way.to_string()) {
        assert_below(arcade_speed(2, 1, 64, 3.0, &way), 0.006, &format!("the speed at level 6, {way}"));
        assert_below(arcade_speed(2, 1, 128, 3.0, &way), 0.002, &format!("the speed at level 7, {way}"));
    }
    // At second order, half the cells allow four times the speed.
    for (dims, axis, backend) in [(2, 0, "cpu"), (3, 2, "cpu"), (2, 1, "gpu")] {
        for way in Way::on(backend).into_iter().filter(|way| way.has_turn("hancock")).map(|way| way.to_string()) {
            assert_below(arcade_speed(dims, axis, 32, 3.0, &way), 0.024, &format!("the speed at level 5, {way}"));
        }
    }
}

#[test]
fn a_linear_field_is_exact_up_to_the_corners_of_fixed_sides() {
    for (dims, backend) in [(2, "cpu"), (3, "cpu"), (2, "gpu")] {
        let mesh = "level = 5\ntile = 4\nthreshold = 0\n[[mesh.region]]\nwhere = 'x > 0.6'\nmax_level = 4";
        let source = unit_box(dims, "'fixed'", mesh, "rho = 1e12\np = 1\nbx = 'y'\nby = 'x'");
        let case =
            case(&source, &format!("physics.resistivity=0.01; time.end=0.1; run.precision=f64; run.backend={backend}"));
        let run = Run::of(&case);
        assert_below(largest(run.column("current_max")), 1e-9, "the current in the history");
        assert_below(largest(run.field(Field::Current)), 1e-9, "the current in a snapshot");
    }
}

/// A spot of high resistivity on a current sheet, in gas that thins a hundredfold towards the sides.
fn sheet(axis: usize, boundary: &str, overrides: &str) -> (Run, String) {
    let sides = [("[-1, 1]", boundary, 64), ("[-2, 2]", boundary, 128)];
    let rest = "[physics]\nresistivity = '1e-4 + 0.05*(hypot(x, y) < 0.1)'\nviscosity = 0.005\n[time]\nend = 1.5\n\
                [define]\ngas = '0.01 + 1/cosh({n}/0.1)^2'\n[initial]\nrho = 'gas'\np = 'gas/2'\nb{t} = 'tanh({n}/0.1)'";
    let mut simulation = Simulation::new(&case(&along(2, axis, sides, rest), overrides)).unwrap();
    (Run::up_to(&mut simulation, u64::MAX), simulation.take_warnings().concat())
}

/// In a far larger box, gas flows in at 0.15 where this one has its side.
#[test]
fn gas_flows_in_through_an_open_side_towards_a_reconnecting_sheet() {
    for (axis, field) in [(0, Field::Ux), (1, Field::Uy)] {
        for way in Way::on("cpu") {
            let (run, warnings) = sheet(axis, "'open'", &way.to_string());
            let inflow = run.layers(field, axis)[63][64];
            assert!((-0.2..-0.05).contains(&inflow), "{inflow}, {way}");
            assert_eq!((run.end.progress.floors, warnings.as_str()), (0, ""), "{way}");
        }
    }
}

#[test]
fn floors_at_an_outflow_side_suggest_an_open_one() {
    let (_, warnings) = sheet(1, "'outflow'", "");
    assert!(warnings.contains("`outflow` side (y-, y+)") && warnings.contains("`open`"), "{warnings}");

    for (backend, boundary) in BACK_ENDS.into_iter().flat_map(|backend| [(backend, "'outflow'"), (backend, "'fixed'")])
    {
        // Without its energy flux, cleaning takes this jump in Bx out of the gas pressure.
        let source = unit_box(1, boundary, "level = 5", "rho = 1\np = 1e-3\nbx = '1 + (x > 0.9)'");
        let overrides = format!("scheme.cleaning_energy=false; time.end=0.05; run.backend={backend}");
        let mut simulation = Simulation::new(&case(&source, &overrides)).unwrap();
        simulation.run().unwrap();
        let warnings = simulation.take_warnings().concat();
        assert!(warnings.contains("floors"), "{warnings}");
        assert_eq!(warnings.contains("side (x+)"), boundary == "'outflow'", "{warnings}");
    }
}
