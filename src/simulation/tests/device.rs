//! The GPU within its limits, and what a run asks of it.

use super::*;
use crate::error::ErrorKind;
use crate::gpu::Tuning;

fn tuned(case: &Case, gpu: Tuning) -> Simulation {
    Simulation::with_options(case, &Options { gpu, ..Options::default() }).unwrap()
}

#[test]
fn lesser_devices_give_the_same_answer() {
    let on = |backend: &str| case("riemann2d", &format!("mesh.level=7; time.end=0.03; run.backend={backend}"));
    let expected = Run::of(&on("cpu")).field(Field::Rho);
    // The mesh does not fit in one bank of 130 slots.
    let small = Tuning {
        default_limits: true,
        most_binding_bytes: Some(130 * 19 * 64 * 4),
        most_workgroups: Some(50),
        ..Tuning::default()
    };
    for (tuning, api) in [(small, "Vulkan"), (Tuning { only_gl: true, ..Tuning::default() }, "Gl")] {
        let mut simulation = tuned(&on("gpu"), tuning);
        assert_below(mean_difference(&Run::up_to(&mut simulation, u64::MAX).field(Field::Rho), &expected), 1e-6, api);
        assert!(!tuning.only_gl || simulation.statistics().device.ends_with(api));
        assert!(simulation.mesh.tree.slots() > 130);
        assert!(simulation.statistics().bytes > 2 * 130 * 19 * 64 * 4);
    }
}

/// It is one test, so that the driver compiles the kernels for each number of banks once.
#[test]
fn a_mesh_doubles_its_banks_as_it_grows_and_stops_intact_beyond_the_bindings() {
    let tube = |level: u8, backend: &str| {
        case("brio-wu", &format!("mesh.level={level}; mesh.threshold=1e-4; run.backend={backend}"))
    };
    let mut on_cpu = Simulation::new(&tube(9, "cpu")).unwrap();
    let first_slots = on_cpu.mesh.tree.slots();
    on_cpu.run().unwrap();
    // The mesh starts in one or two banks, and grows to three and a half.
    let bank_slots = 2 * on_cpu.mesh.tree.slots() / 7;
    let small_banks = Tuning { most_binding_bytes: Some(bank_slots as u64 * 19 * 8 * 4), ..Tuning::default() };
    let mut simulation = tuned(&tube(9, "gpu"), small_banks);
    let run = Run::up_to(&mut simulation, u64::MAX);
    assert!(first_slots <= 2 * bank_slots && simulation.mesh.tree.slots().div_ceil(bank_slots) == 4);
    // They are compiled for one bank if that was enough, for two, and for four.
    assert_eq!(simulation.statistics().counts.unwrap().compilations, 2 + u64::from(first_slots <= bank_slots));
    assert!(run.end.cells == Run::of(&tube(9, "gpu")).end.cells);

    // The default limits leave bindings for four, and another level needs more.
    let mut simulation = tuned(&tube(10, "gpu"), Tuning { default_limits: true, ..small_banks });
    let error = simulation.run().unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && error.to_string().contains("mesh.threshold"), "{error}");
    let on_cpu = Run::up_to(&mut Simulation::new(&tube(10, "cpu")).unwrap(), simulation.steps());
    let saved = simulation.snapshot().unwrap().field(Field::Rho).unwrap();
    assert_below(mean_difference(saved.values(), &on_cpu.field(Field::Rho)), 1e-6, "the saved state");
}

#[test]
fn steps_wait_once_an_adaptation_and_move_little() {
    let mut simulation = Simulation::new(&case("riemann2d", "mesh.level=8; run.backend=gpu")).unwrap();
    simulation.advance(1.0, u64::MAX).unwrap();
    let mut steady = 0;
    for _ in 0..10 {
        let before = simulation.statistics();
        simulation.advance(1.0, u64::MAX).unwrap();
        let after = simulation.statistics();
        let [from, to] = [before.counts.unwrap(), after.counts.unwrap()];
        let state_bytes = 36 * simulation.leaves();
        // A row of the history at an adaptation is measured while the host works on the tree, and fetched after that.
        assert_eq!(to.waits - from.waits, 1 + u64::from(simulation.steps().is_multiple_of(10)));
        assert!(100 * (to.bytes_down - from.bytes_down) < 4 * state_bytes);
        assert!(to.dispatches - from.dispatches <= 4 * 14 + 15);
        assert!(after.bytes < 200 * simulation.leaves());
        if after.bytes == before.bytes {
            assert_eq!(to.objects, from.objects);
            assert!(100 * (to.bytes_up - from.bytes_up) < 4 * state_bytes);
            steady += 1;
        }
    }
    assert!(steady >= 5 && simulation.steps() == 44);
}

#[test]
fn a_state_that_is_no_longer_finite_stops_the_run() {
    for backend in BACK_ENDS {
        let case = case("brio-wu", &format!("mesh.level=6; mesh.threshold=0; run.backend={backend}"));
        let mut start =
            Simulation::new(&super::case("brio-wu", "mesh.level=6; mesh.threshold=0")).unwrap().snapshot().unwrap();
        // Finite, and so is its wave speed, but not the flux that its ψ drives.
        start.cells[40] = [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1e30];
        let mut simulation = Simulation::resume(&start, &case, &Options::default()).unwrap();
        let error = simulation.run().unwrap_err();
        let message = error.to_string();
        assert!(
            error.kind() == ErrorKind::Diverged
                && message.contains("no longer finite at x = 0.6")
                && message.contains("t = 0"),
            "{message}"
        );
        assert!(simulation.snapshot().is_err() && simulation.run().is_err() && simulation.steps() == 0);
    }
}
