//! The state at each probe. They are few, so it works cell by cell.

use super::tile::{Tile, TileLayout};
use super::window::moved;
use crate::formula::live::Machine;
use crate::physics::background::total;
use crate::physics::lanes::Real;
use crate::physics::probe::{FOUND, between_cells};
use crate::physics::state::{RHO, State, VARIABLES, each_variable};
use crate::plan::{Place, Plan, Settings};

/// The numbers of [`Settings::probed_length`]. They are zeros for a probe that none of these leaves holds.
pub fn probe<R: Real>(plan: &Plan, settings: &Settings, tiles: &[Tile<R>], time: f64) -> Vec<f64> {
    let Some(code) = &settings.programs.probes else { return Vec::new() };
    let mut machine = Machine::new(code, R::of(0.0), 1);
    machine.run(1, |_, row| row[0] = R::of(time));
    let dims = plan.grid.dims;
    let mut probed = vec![0.0; settings.probed_length()];
    for (probe, numbers) in probed.chunks_mut(VARIABLES + settings.tracers.len()).enumerate() {
        let point: Vec<f64> = (0..dims).map(|axis| machine.output(probe * dims + axis)[0].into()).collect();
        if let Some((cell, offsets)) = locate(plan, &point) {
            let [mut state, concentrations] = state_near(plan, settings, tiles, cell, &offsets);
            state[FOUND] = R::of(1.0);
            numbers
                .iter_mut()
                .zip(state.into_iter().chain(concentrations))
                .for_each(|(number, value)| *number = value.into());
        }
    }
    probed
}

/// The leaf's cell that holds a point, and how far the point is from its centre, in its sides.
fn locate(plan: &Plan, point: &[f64]) -> Option<(Place, Vec<f64>)> {
    let grid = &plan.grid;
    if point.iter().any(|&cells| cells < 0.0) {
        return None;
    }
    let finest = [0, 1, 2].map(|axis| point.get(axis).map_or(0, |&cells| (cells as u32).min(grid.cells[axis] - 1)));
    let index_on = |level: u8| finest.map(|index| index >> (grid.level - level));
    let holds =
        |slot: &u32| index_on(plan.key(*slot).level).map(|index| index / grid.tile as u32) == plan.key(*slot).at;
    let slot = plan.lists.leaves.iter().copied().find(holds)?;
    let level = plan.key(slot).level;
    let fineness = 0.5f64.powi((grid.level - level).into());
    let offsets = point.iter().zip(index_on(level)).map(|(cells, index)| cells * fineness - (f64::from(index) + 0.5));
    Some((Place { slot, at: index_on(level).map(|index| index as i32 % grid.tile as i32) }, offsets.collect()))
}

/// The primitive state, and the concentrations.
fn state_near<R: Real>(
    plan: &Plan,
    settings: &Settings,
    tiles: &[Tile<R>],
    cell: Place,
    offsets: &[f64],
) -> [State<R>; 2] {
    let gas = settings.gas(R::of(0.0));
    let read = |at: [i32; 3]| {
        let whole = TileLayout::of(settings).fetch(plan, tiles, Place { at, ..cell });
        let state = total(&gas.deviation(&whole.stored, &whole.background), &whole.background);
        [state, each_variable!(v => whole.amounts[v] / state[RHO])]
    };
    let towards =
        |(axis, &offset): (usize, &f64)| (read(moved(cell.at, axis, if offset < 0.0 { -1 } else { 1 })), offset.abs());
    let beside: Vec<_> = offsets.iter().enumerate().map(towards).collect();
    let own = read(cell.at);
    [0, 1].map(|part| {
        between_cells(&own[part], &Vec::from_iter(beside.iter().map(|(other, share)| (other[part], R::of(*share)))))
    })
}
