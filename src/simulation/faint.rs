//! Finding a wave, or an instability's seed, that is too faint for f32.
//!
//! A step changes a cell by a small part of the wave's amplitude, and f32 rounds that away once it is near 1e-7 of
//! the cell's value. The wave then fades, or the seed fails to grow.

use super::inspection::Inspection;
use crate::grid::{AXES, TileKey};
use crate::physics::state::{
    ENERGY, FIELD, PRESSURE, PSI, RHO, State, VELOCITY, dot, each_variable, to_conserved, to_primitive,
};
use crate::snapshot::Field;
use rustc_hash::FxHashMap;

/// A relative amplitude under this is too faint on any grid.
const FAINT: f64 = 6e-5;
/// One under this is too faint on a grid so fine that a step changes it by less than [`LEAST_CHANGE`].
const WEAK: f64 = 1e-2;
/// At this change a sound wave loses 1 to 2% in two periods.
const LEAST_CHANGE: f64 = 2.5 * f32::EPSILON as f64;
/// The same for a wave of density in gas that flows, where the whole flux is rounded and not just the wave's.
const LEAST_CHANGE_IN_FLOW: f64 = 64.0 * f32::EPSILON as f64;

/// How the state varies along an axis, relative to its own size.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Perturbation {
    amplitude: f64,
    /// The largest difference over the length of the smallest leaf cell.
    difference: f64,
    /// The amplitude of the density alone.
    of_density: f64,
    /// The largest speed along the axis, over that of the waves.
    flow: f64,
}

impl Inspection<'_> {
    /// The warning, if the state varies along some axis, or moves, but only faintly.
    pub fn faint_perturbation(&self) -> Option<String> {
        let case = &self.pyramid.snapshot().case;
        // A deviation from a background keeps its digits.
        if case.background.as_ref().is_some_and(|background| background.has_density) {
            return None;
        }
        // The curl of a potential has the round-off of f64 times the cells along a side.
        let round_off = 16.0 * f64::EPSILON * 2f64.powi(case.grid.level.into());
        let advice = "f32 would round much of that away: use `--precision f64`, or a larger amplitude";
        for (axis, name) in AXES[..case.grid.dims].iter().enumerate() {
            let Perturbation { amplitude, difference, of_density, flow } = self.perturbation_along(axis);
            let is_carried = flow > WEAK && of_density > 0.1 * amplitude;
            let least_change = if is_carried { LEAST_CHANGE_IN_FLOW } else { LEAST_CHANGE };
            let least = if difference * case.scheme.cfl < least_change { WEAK } else { FAINT };
            if (round_off..least).contains(&amplitude) {
                return Some(format!("along {name} the state varies by only {amplitude:.0e} of its size; {advice}"));
            }
        }
        let motion = |u: &State<f64>| (dot(u, VELOCITY, VELOCITY) / (u[RHO] * u[ENERGY])).sqrt();
        let mut speed = [0.0];
        for key in self.leaves() {
            speed[0] = self.plain_tile(key).iter().map(motion).fold(speed[0], f64::max);
            if speed[0] >= FAINT {
                break;
            }
        }
        self.world.max(&mut speed);
        let [speed] = speed;
        let is_faint = (round_off..FAINT).contains(&speed);
        is_faint.then(|| format!("the gas moves at only {speed:.0e} of the speed of its waves; {advice}"))
    }

    /// A leaf's conserved states with only the stored part of the field, since that is what is rounded.
    fn plain_tile(&self, key: TileKey) -> Vec<State<f64>> {
        let case = &self.pyramid.snapshot().case;
        let stored = self.pyramid.stored_states(key);
        if case.stores_totals() {
            return stored.to_vec();
        }
        let plain = |((stored, total), p): ((&State<f64>, &State<f64>), f64)| {
            let w = each_variable!(v => match v {
                RHO => total[RHO],
                PRESSURE => p,
                VELOCITY..FIELD => stored[v] / total[RHO],
                _ => stored[v],
            });
            to_conserved(&w, case.physics.gamma)
        };
        stored
            .iter()
            .zip(self.pyramid.tile(key).iter())
            .zip(self.pyramid.field_tile(Field::P, key))
            .map(plain)
            .collect()
    }

    /// The largest of any primitive variable on any line of cells along `axis`.
    ///
    /// It stops looking once that is not weak, which in most cases is at once.
    fn perturbation_along(&self, axis: usize) -> Perturbation {
        let snapshot = self.pyramid.snapshot();
        let grid = &snapshot.case.grid;
        let finest = snapshot.leaves[snapshot.leaves.len() - 1].level;
        let stride = grid.tile.pow(axis as u32);
        let primitive = |u: &State<f64>| to_primitive(u, snapshot.case.physics.gamma);
        let starts = || (0..grid.tile_cells()).filter(|cell| (cell / stride).is_multiple_of(grid.tile));
        // A line is the cells of one level that share their other indices. Both maps are by row of tiles.
        let mut first_leaves = FxHashMap::<TileKey, TileKey>::default();
        let mut first_states = FxHashMap::<TileKey, Vec<State<f64>>>::default();
        let mut found = Perturbation::default();
        for (number, &key) in snapshot.leaves[..self.share.end].iter().enumerate() {
            let mut row = key;
            row.at[axis] = 0;
            let first_leaf = *first_leaves.entry(row).or_insert(key);
            if number < self.share.start {
                continue;
            }
            let firsts = first_states.entry(row).or_insert_with(|| {
                let cells = self.plain_tile(first_leaf);
                starts().map(|start| primitive(&cells[start])).collect()
            });
            let cells = self.plain_tile(key);
            let share_of_cell = 0.5f64.powi((finest - key.level).into());
            for (start, first) in starts().zip(firsts) {
                let mut before = primitive(&cells[start]);
                for cell in cells[start..].iter().step_by(stride).take(grid.tile) {
                    let sizes = natural_sizes(cell, self.field);
                    let here = primitive(cell);
                    let gap = |other: &State<f64>| {
                        (0..PSI).map(|v| (here[v] - other[v]).abs() / sizes[v]).fold(0.0, f64::max)
                    };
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
        self.world.max(bytemuck::cast_slice_mut(std::slice::from_mut(&mut found)));
        found
    }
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
