//! Finding a wave, or an instability's seed, that is too faint for f32.
//!
//! A step changes a cell by a small part of the wave's amplitude, and f32 rounds that away once it is near 1e-7 of
//! the cell's value. The wave then fades, or the seed fails to grow.

use crate::grid::{AXES, TileKey};
use crate::physics::state::{
    ENERGY, FIELD, PRESSURE, PSI, RHO, State, VELOCITY, dot, each_variable, to_conserved, to_primitive,
};
use crate::snapshot::{Field, Pyramid, Snapshot};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// A relative amplitude under this is too faint on any grid.
const FAINT: f64 = 6e-5;
/// One under this is too faint on a grid so fine that a step changes it by less than [`LEAST_CHANGE`].
const WEAK: f64 = 1e-2;
/// At this change a sound wave loses 1 to 2% in two periods.
const LEAST_CHANGE: f64 = 2.5 * f32::EPSILON as f64;
/// The same for a wave of density in gas that flows, where the whole flux is rounded and not just the wave's.
const LEAST_CHANGE_IN_FLOW: f64 = 64.0 * f32::EPSILON as f64;

/// How the state varies along an axis, relative to its own size.
#[derive(Default)]
struct Perturbation {
    amplitude: f64,
    /// The largest difference over the length of the smallest leaf cell.
    difference: f64,
    /// The amplitude of the density alone.
    of_density: f64,
    /// The largest speed along the axis, over that of the waves.
    flow: f64,
}

/// The warning, if the state varies along some axis, or moves, but only faintly.
pub fn faint_perturbation(pyramid: &Pyramid) -> Option<String> {
    let snapshot = pyramid.snapshot();
    // A deviation from a background keeps its digits.
    if snapshot.case.background.as_ref().is_some_and(|background| background.has_density) {
        return None;
    }
    let grid = &snapshot.case.grid;
    // The curl of a potential has the round-off of f64 times the cells along a side.
    let round_off = 16.0 * f64::EPSILON * 2f64.powi(grid.level.into());
    let advice = "f32 would round much of that away: use `--precision f64`, or a larger amplitude";

    // The field's round-off is that of its stored part.
    let plain = |(stored, [rho, p]): (&State<f64>, [f64; 2])| {
        let w = each_variable!(v => match v {
            RHO => rho,
            PRESSURE => p,
            VELOCITY..FIELD => stored[v] / rho,
            _ => stored[v],
        });
        to_conserved(&w, snapshot.case.physics.gamma)
    };
    let pressures = snapshot.leaves.iter().flat_map(|&key| pyramid.field_tile(Field::P, key));
    let gas = pyramid.leaf_totals().iter().zip(pressures).map(|(total, p)| [total[RHO], p]);
    let cells = match snapshot.case.stores_totals() {
        true => Cow::Borrowed(&snapshot.cells[..]),
        false => snapshot.cells.iter().zip(gas).map(plain).collect(),
    };
    let strongest_field = cells.iter().map(|u| dot(u, FIELD, FIELD)).fold(0.0, f64::max).sqrt();
    for (axis, name) in AXES[..grid.dims].iter().enumerate() {
        let Perturbation { amplitude, difference, of_density, flow } =
            perturbation_along(snapshot, &cells, axis, strongest_field);
        let is_carried = flow > WEAK && of_density > 0.1 * amplitude;
        let least_change = if is_carried { LEAST_CHANGE_IN_FLOW } else { LEAST_CHANGE };
        let least = if difference * snapshot.case.scheme.cfl < least_change { WEAK } else { FAINT };
        if (round_off..least).contains(&amplitude) {
            return Some(format!("along {name} the state varies by only {amplitude:.0e} of its size; {advice}"));
        }
    }
    let motion = |u: &State<f64>| dot(u, VELOCITY, VELOCITY) / (u[RHO] * u[ENERGY]);
    let speed = cells.iter().map(motion).fold(0.0, f64::max).sqrt();
    let is_faint = (round_off..FAINT).contains(&speed);
    is_faint.then(|| format!("the gas moves at only {speed:.0e} of the speed of its waves; {advice}"))
}

/// The largest of any primitive variable on any line of cells along `axis`.
///
/// It stops looking once that is not weak, which in most cases is at once.
fn perturbation_along(snapshot: &Snapshot, cells: &[State<f64>], axis: usize, strongest_field: f64) -> Perturbation {
    let grid = &snapshot.case.grid;
    let finest = snapshot.leaves[snapshot.leaves.len() - 1].level;
    let stride = grid.tile.pow(axis as u32);
    // A line is the cells of one level that share their other indices. Here is the first state of each, by row of tiles.
    let mut firsts: FxHashMap<TileKey, Vec<State<f64>>> = FxHashMap::default();
    let mut found = Perturbation::default();
    for (&key, cells) in snapshot.leaves.iter().zip(cells.chunks(grid.tile_cells())) {
        let primitive = |cell: usize| to_primitive(&cells[cell], snapshot.case.physics.gamma);
        let starts = || (0..cells.len()).filter(|cell| (cell / stride).is_multiple_of(grid.tile));
        let share_of_cell = 0.5f64.powi((finest - key.level).into());
        let mut row = key;
        row.at[axis] = 0;
        for (start, first) in starts().zip(firsts.entry(row).or_insert_with(|| starts().map(primitive).collect())) {
            let mut before = primitive(start);
            for cell in (start..).step_by(stride).take(grid.tile) {
                let sizes = natural_sizes(&cells[cell], strongest_field);
                let here = primitive(cell);
                let gap =
                    |other: &State<f64>| (0..PSI).map(|v| (here[v] - other[v]).abs() / sizes[v]).fold(0.0, f64::max);
                found.amplitude = found.amplitude.max(gap(first));
                found.difference = found.difference.max(gap(&before) * share_of_cell);
                found.of_density = found.of_density.max((here[RHO] - first[RHO]).abs() / sizes[RHO]);
                found.flow = found.flow.max(here[VELOCITY + axis].abs() / sizes[VELOCITY]);
                before = here;
            }
        }
        if found.amplitude >= WEAK {
            break;
        }
    }
    found
}

/// What the round-off of each primitive variable is relative to, in a cell with this conserved state.
fn natural_sizes(u: &State<f64>, strongest_field: f64) -> State<f64> {
    each_variable!(v => match v {
        RHO => u[RHO],
        PRESSURE => u[ENERGY],
        VELOCITY..FIELD => (u[ENERGY] / u[RHO]).sqrt(),
        _ => strongest_field.max(f64::MIN_POSITIVE),
    })
}
