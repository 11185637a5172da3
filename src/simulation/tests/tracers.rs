//! `[tracers]`.

use super::*;

const DYES: &str = "tracers={ one = 1, half = 'y > 0.5', spots = '3 + sin(20*x)*sin(30*y)' }";

#[test]
fn tracers_are_conserved_and_keep_their_range_in_the_orszag_tang_vortex() {
    let on_cpu = on_each_mesh(7, "x > 0.5")
        .into_iter()
        .flat_map(|mesh| ["f32", "f64"].map(|precision| format!("{mesh}; run.precision={precision}")));
    let on_gpu = Way::on_gpu("hancock")
        .map(|way| format!("{way}; mesh.level=6; mesh.tile=4; mesh.threshold=0.02; time.end=0.1"));
    for setup in on_cpu.chain(on_gpu) {
        let run = Run::of(&case("orszag-tang", &format!("{DYES}; time.end=0.3; {setup}")));
        // Each step rounds ρ and the amount apart.
        let round_off = run.end.steps() as f64 * if setup.contains("f64") { f64::EPSILON } else { f32::EPSILON.into() };
        for (name, middle, half_range) in [("one", 1.0, 0.0), ("half", 0.5, 0.5), ("spots", 3.0, 1.0)] {
            let values = run.end.select(name, &Default::default()).unwrap().into_values();
            assert_below(
                largest(values.iter().map(|value| value - middle)) - half_range,
                round_off,
                &format!("{name}, {setup}"),
            );
            assert_below(run.drift(&format!("mass_{name}")), 0.1 * round_off, &format!("the mass of {name}, {setup}"));
        }
    }
}

#[test]
fn a_tracer_changes_nothing_else_on_a_uniform_grid() {
    for way in Way::on("cpu") {
        let [plain, dyed] = ["", DYES]
            .map(|dyes| Run::of(&case("orszag-tang", &format!("{way}; mesh.level=6; mesh.threshold=0; {dyes}"))));
        assert!(plain.end.cells == dyed.end.cells);
    }
}

#[test]
fn a_tracer_goes_through_repairs() {
    for way in Way::with_gpu("rk2") {
        let case =
            back_ends::random_case(2, 4, &format!("{way}; run.precision=f64; tracers={{ one = 1, half = 'x > 0.4' }}"));
        let run = Run::up_to(&mut Simulation::new(&case).unwrap(), 4);
        assert!(run.end.progress.fallbacks > 0);
        assert_below(
            largest(run.end.select("one", &Default::default()).unwrap().values().iter().map(|one| one - 1.0)),
            1e-12,
            "one",
        );
        assert_below(
            largest(run.end.select("half", &Default::default()).unwrap().values().iter().map(|half| half - 0.5)),
            0.5 + 1e-12,
            "half",
        );
    }
}

#[test]
fn the_mesh_follows_a_tracer_and_it_moves_at_second_order() {
    let source = unit_box(1, "'periodic'", "", "rho = 1\np = 0.1\nux = 1") + "[tracers]\ndye = 'exp(-200*(x - 0.5)^2)'";
    for way in Way::on("cpu") {
        let error = |level: u8| {
            let case = case(
                &source,
                &format!("{way}; mesh.level={level}; mesh.threshold=1e-6; time.end=1; run.precision=f64"),
            );
            let run = Run::of(&case);
            assert!(run.history.iter().all(|row| row.leaves < 1 << level));
            mean_difference(
                run.end.select("dye", &Default::default()).unwrap().values(),
                Simulation::new(&case)
                    .unwrap()
                    .snapshot()
                    .unwrap()
                    .select("dye", &Default::default())
                    .unwrap()
                    .values(),
            )
        };
        let errors = [8, 9].map(error);
        assert!((errors[0] / errors[1]).log2() > 1.7, "{errors:?}");
    }
}
