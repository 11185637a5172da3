//! A run on any number of ranks is the run on one. The ranks here are threads; `tests/suite/mpi.rs` has real ones.

use super::back_ends::random_case;
use super::combined::combinations;
use super::measuring::measuring;
use super::*;
use crate::error::{ErrorKind, Result};
use crate::ranks::World;
use crate::ranks::threads::on_ranks;
use std::path::Path;

fn options(world: World) -> Options {
    Options { world, threads: Some(1), ..Options::default() }
}

/// The history and the warnings up to a step, at which the state is saved.
fn run_and_save(mut simulation: Simulation, last_step: u64, path: &Path) -> Result<(Vec<HistoryRow>, Vec<String>)> {
    let mut history = vec![simulation.history_row()?];
    while simulation.steps() < last_step && simulation.time() < simulation.case.end {
        history.extend(simulation.advance(simulation.case.end, last_step)?);
    }
    history.push(simulation.history_row()?);
    match simulation.mesh.world.is_alone() {
        true => simulation.snapshot()?.save(path)?,
        false => simulation.save_together(path)?,
    }
    Ok((history, simulation.take_warnings()))
}

/// Those, and the file.
fn on(ranks: usize, case: &Case, steps: u64) -> (Vec<HistoryRow>, Vec<String>, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("latest.alf");
    let run = |world| run_and_save(Simulation::with_options(case, &options(world)).unwrap(), steps, &path).unwrap();
    let (history, warnings) = on_ranks(ranks, run).swap_remove(0);
    (history, warnings, std::fs::read(path).unwrap())
}

#[track_caller]
fn assert_same_bits(case: &Case, steps: u64, counts: &[usize]) {
    let alone = on(1, case, steps);
    for &ranks in counts {
        let shared = on(ranks, case, steps);
        let first_other = shared.0.iter().zip(&alone.0).find(|(shared, alone)| shared != alone);
        assert!(first_other.is_none(), "{ranks} ranks: {first_other:?}\n{}", case.to_toml());
        assert_eq!(shared.1, alone.1);
        assert!(shared.2 == alone.2, "{ranks} ranks:\n{}", case.to_toml());
    }
}

#[test]
fn any_set_of_features_has_the_same_bits_on_any_number_of_ranks() {
    for (number, (source, overrides)) in combinations(24).into_iter().take(usually(14)).enumerate() {
        let measuring = if number % 4 < 2 { measuring(case(&source, &overrides).grid.dims) } else { String::new() };
        let case = case(&source, &format!("{overrides}; {measuring}; run.precision={}", ["f32", "f64"][number % 2]));
        assert_same_bits(&case, 9, &[2 + number % 3, 5 + number % 7]);
    }
}

#[test]
fn repairs_and_floors_cross_between_ranks() {
    let schemes =
        ["scheme.integrator=hancock", "scheme.order=1; scheme.shock_fix=false", "physics.resistivity=0.002*(1 + x*x)"];
    for (dims, scheme) in (1..=3).flat_map(|dims| schemes.map(|scheme| (dims, scheme))) {
        assert_same_bits(&random_case(dims, 4, &format!("{scheme}; output.history_every=1")), 9, &[3, 13]);
    }
}

#[test]
fn tiles_move_with_the_mesh_and_keep_the_load_even() {
    for (name, settings) in
        [("blast2d", "mesh.level=7; mesh.tile=4"), ("riemann2d-paper", "mesh.level=7"), ("jet", "mesh.level=7")]
    {
        assert_same_bits(&case(name, settings), 80, &[4, 7]);
    }
    let case = case("blast2d", "mesh.level=8; mesh.tile=4");
    on_ranks(5, |world| {
        let mut simulation = Simulation::with_options(&case, &options(world)).unwrap();
        let first = simulation.leaves();
        while simulation.leaves() < 2 * first {
            simulation.advance(case.end, u64::MAX).unwrap();
            let leaves = &simulation.mesh.plan.lists.leaves;
            let own = leaves.iter().filter_map(|&slot| simulation.mesh.own_slot(slot)).count();
            assert_below((5.0 * own as f64 / leaves.len() as f64 - 1.0).abs(), 0.05, "the imbalance");
        }
    });
}

#[test]
fn there_may_be_more_ranks_than_tiles() {
    assert_same_bits(&case("brio-wu", "mesh.level=5"), 20, &[9]);
    assert_same_bits(&case("orszag-tang", "mesh.level=4; mesh.threshold=0"), 20, &[3, 6]);
}

#[test]
fn the_warnings_are_those_of_one_rank() {
    let states = ["bx = 'x'", "ux = '1e-6*sin(2*pi*x)'", "by = 1\nux = '1e4*(y > 0.9)'", "ux = 'x'"];
    for (state, is_suspect) in states.into_iter().zip([true, true, true, false]) {
        let case = case(&unit_box(2, "'reflect'", "level = 6", &format!("rho = 1\np = 1\n{state}")), "");
        assert_eq!(!on(1, &case, 0).1.is_empty(), is_suspect, "{state}");
        assert_same_bits(&case, 0, &[8]);
    }
}

#[test]
fn a_run_resumes_on_another_number_of_ranks() {
    for (source, overrides) in combinations(2) {
        let case = case(&source, &overrides);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("latest.alf");
        std::fs::write(&path, on(3, &case, 3).2).unwrap();
        for (ranks, last_step) in [(5, 6), (1, 7), (2, 9)] {
            on_ranks(ranks, |world| {
                let snapshot = Snapshot::open(&path, &world).unwrap();
                run_and_save(Simulation::resume(&snapshot, &case, &options(world)).unwrap(), last_step, &path).unwrap()
            });
        }
        let [parts, whole] = [std::fs::read(&path).unwrap(), on(1, &case, 9).2].map(|bytes| {
            std::fs::write(&path, bytes).unwrap();
            Snapshot::load(&path).unwrap()
        });
        assert!(
            parts.cells == whole.cells && parts.amounts == whole.amounts && parts.time() == whole.time(),
            "{overrides}"
        );
    }
}

#[test]
fn ranks_on_gpus_agree_with_the_cpu() {
    let [_, everything, ..] = &combinations(0)[..] else { unreachable!() };
    for backend_case in [
        &(|backend| case(&everything.0, &format!("{}; run.precision=f64; run.backend={backend}", everything.1)))
            as &dyn Fn(&'static str) -> Case,
        &|backend| random_case(2, 4, &format!("scheme.integrator=rk2; run.precision=f64; run.backend={backend}")),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let [cpu, gpu] = [(1, "cpu"), (3, "gpu")].map(|(ranks, backend)| {
            let (history, _, bytes) = on(ranks, &backend_case(backend), 7);
            std::fs::write(folder.path().join("latest.alf"), bytes).unwrap();
            Run { end: Snapshot::load(folder.path()).unwrap(), history }
        });
        assert_agree(&cpu, &gpu, "three ranks");
        let counts = |run: &Run| (run.end.progress.fallbacks, run.end.progress.floors);
        assert_eq!(counts(&gpu), counts(&cpu));
    }
}

#[test]
fn a_formula_that_fails_on_one_rank_stops_all_as_it_stops_one() {
    let source = unit_box(2, "'outflow'", "level = 5\ntile = 4", "rho = '1 + (x < 0.5)'\np = 1");
    let corner = "if(x > 0.9 and y > 0.9, 0.05 - t, 1)";
    for fault in [
        format!("physics.viscosity=1e-3*{corner}"),
        format!("physics.conductivity=1e-3*{corner}"),
        format!("boundary=[{{ side = 'x+', rho = '1 + sqrt({corner})' }}]"),
    ] {
        let case = case(&source, &fault);
        let outcome = |world| {
            let mut simulation = Simulation::with_options(&case, &options(world)).unwrap();
            (simulation.run().unwrap_err().to_string(), simulation.steps())
        };
        assert_eq!(on_ranks(4, outcome), vec![outcome(World::default()); 4]);
    }
}

#[test]
fn a_rank_that_loses_its_device_stops_all() {
    let case = case("riemann2d", "mesh.level=5; run.backend=gpu");
    for error in on_ranks(2, |world| {
        let mut simulation = Simulation::with_options(&case, &options(world.clone())).unwrap();
        simulation.advance(case.end, 2).unwrap();
        if !world.leads() {
            simulation.lose_device();
        }
        simulation.run().unwrap_err()
    }) {
        assert!(error.kind() == ErrorKind::Device && error.to_string().starts_with("on rank 1: "), "{error}");
    }
}

#[test]
fn a_rank_without_room_stops_all_with_the_state_intact() {
    let case = case("riemann2d", "mesh.level=8");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("latest.alf");
    let steps = on_ranks(3, |world| {
        let bytes = Simulation::with_options(&case, &options(world.clone())).unwrap().mesh.executor.bytes_held();
        let memory_limit = (world.rank() == 2).then_some(bytes + bytes / 5);
        let mut simulation = Simulation::with_options(&case, &Options { memory_limit, ..options(world) }).unwrap();
        assert_eq!(simulation.run().unwrap_err().kind(), ErrorKind::Memory);
        simulation.save_together(&path).unwrap();
        simulation.steps()
    });
    assert!(steps[0] > 0 && std::fs::read(&path).unwrap() == on(1, &case, steps[0]).2);
}
