//! What the mesh must not change.

use super::*;
use crate::physics::state::{ENERGY, FIELD, MOMENTUM, RHO};

/// A blob of everything, carried around a periodic box so that the mesh never settles.
fn moving_blob(dims: usize) -> String {
    let mesh = [
        "level = 8\nthreshold = 0.003",
        "level = 6\ntile = 4\nthreshold = 0.003",
        "cells = [64, 8, 8]\nthreshold = 0.01",
    ][dims - 1];
    let blob = [
        "exp(-((x - 0.5)/0.05)^2)",
        "exp(-(hypot(x - 0.5, y - 0.5)/0.1)^2)",
        "exp(-((x - 0.5)/0.06)^2)*(1 + 0.05*sin(2*pi*(y + z)))",
    ][dims - 1];
    let initial = format!(
        "rho = '1 + 2*{blob}'\np = '0.1 + 0.01*{blob}'\nux = 2\nuy = 0.7\nuz = '0.3 + 0.1*{blob}'\nbx = 0.02\nby = 0.03\nbz = '0.1 + 0.1*{blob}'"
    );
    unit_box(dims, "'periodic'", mesh, &initial)
}

fn assert_conserves(way: Way) {
    for (dims, (precision, bound)) in (1..=3).flat_map(|dims| [(dims, ("f32", 1e-5)), (dims, ("f64", 1e-12))]) {
        // A software adapter is slow, so there only some of these run, and the larger ones for fewer steps.
        let usual = [(1, "f32", "hancock"), (1, "f64", "rk2"), (2, "f32", "rk2"), (3, "f32", "hancock")];
        if way.backend == "gpu" && !takes_all_ways() && !usual.contains(&(dims, precision, way.integrator)) {
            continue;
        }
        let case = case(&moving_blob(dims), &format!("{way}; run.precision={precision}"));
        let steps = if way.backend == "gpu" && dims > 1 { 340 } else { 1000 };
        let run = Run::up_to(&mut Simulation::new(&case).unwrap(), steps);
        let changes = |rows: &[HistoryRow]| rows.windows(2).filter(|pair| pair[0].leaves != pair[1].leaves).count();
        assert!(run.history.chunks_exact(34).all(|rows| changes(rows) >= 2), "the {dims}D mesh settled");
        let variables = [RHO, MOMENTUM, MOMENTUM + 1, MOMENTUM + 2, ENERGY, FIELD, FIELD + 1, FIELD + 2];
        for (name, variable) in case.history_columns().into_iter().skip(4).zip(variables) {
            let tiles = run.end.leaves.iter().zip(run.end.cells.chunks(case.grid.tile_cells()));
            let magnitude: f64 = tiles
                .map(|(key, cells)| {
                    case.grid.cell_volume(key.level) * cells.iter().map(|cell| cell[variable].abs()).sum::<f64>()
                })
                .sum();
            assert_below(run.drift(&name) / magnitude, bound, &format!("{name} in {dims}D, {precision}, {way}"));
        }
    }
}

#[test]
fn the_cpu_conserves_on_a_changing_mesh() {
    Way::on("cpu").into_iter().for_each(assert_conserves);
}

#[test]
fn the_gpu_conserves_on_a_changing_mesh() {
    Way::on("gpu").into_iter().for_each(assert_conserves);
}

#[test]
fn a_uniform_state_stays_uniform_across_levels() {
    let mesh = "level = 5\ntile = 4\n[[mesh.region]]\nwhere = 'x < 0.1'\nmin_level = 5";
    let initial = "rho = 1.3\np = 0.7\nux = 0.9\nuy = -0.4\nuz = 0.2\nbx = 0.3\nby = 0.6\nbz = -0.1";
    let setups = [(1, "cpu", 0.0), (2, "cpu", 0.0), (3, "cpu", 0.0), (2, "gpu", 1e-6)];
    let setups = setups.into_iter().flat_map(|(dims, backend, bound)| Way::on(backend).map(|way| (dims, way, bound)));
    for (dims, way, bound) in setups.filter(|(_, way, _)| way.has_turn("rk2")) {
        let case = case(&unit_box(dims, "'periodic'", mesh, initial), &way.to_string());
        let end = Run::up_to(&mut Simulation::new(&case).unwrap(), 20).end;
        assert!(end.leaves[0].level < 5 && end.leaves.last().unwrap().level == 5);
        assert!(end.cells.iter().all(|cell| largest_difference(cell, &end.cells[0]) <= bound), "{dims}D with {way}");
    }
}

/// Hot gas on a coarse level has the fastest waves, far from a patch of fine cells in cold gas.
#[test]
fn a_coarse_leaf_limits_hancocks_step_by_its_own_cells() {
    let mesh = "level = 9\nthreshold = 0\n[[mesh.region]]\nwhere = 'x > 0.25'\nmax_level = 6";
    let source = unit_box(1, "'outflow'", mesh, "rho = 'if(x > 0.75, 1/36, 1)'\np = '1/gamma'");
    for way in Way::all() {
        let run = Run::up_to(&mut Simulation::new(&case(&source, &way.to_string())).unwrap(), 50);
        // Sound moves at 1 through the finest cells, and at 6 through cells that are 8 times as long.
        let speed = if way.integrator == "hancock" { 1.0 } else { 6.0 };
        assert_below((run.end.progress.dt / (0.4 / 512.0 / speed) - 1.0).abs(), 1e-5, &format!("the step with {way}"));
        assert_below(largest(run.field(Field::Ux)), 1e-5, "the speed of gas at rest");
    }
}
