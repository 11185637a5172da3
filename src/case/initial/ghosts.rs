//! The ghost cells beyond a `fixed` side.
//!
//! Each holds the initial state at its own position, so that an equilibrium goes on across the side. But a formula
//! need not be meant for out there: `0 < x < 0.1` jumps, and `sqrt(x)` ends. Then the nearest cell inside repeats.

use super::quadrature::{Site, coordinate, gauss_point};
use super::{Initial, as_constant};
use crate::error::Result;
use crate::grid::{Boundary, Grid, HALO, TileKey, box_indices};
use crate::physics::state::{RHO, State, thermal_energy};

/// The time step knows only the cells inside, so a ghost's density and pressure must be within this factor of theirs.
pub const MOST_CONTRAST: f64 = 16.0;

/// About a second's work.
const MOST_TILES_COMPARED: usize = 1 << 14;

impl Initial {
    /// The conserved states of the tile that lies a `step` from `key`, beyond `fixed` sides.
    pub fn ghost_tile(&self, key: TileKey, step: [i32; 3]) -> Result<Vec<State<f64>>> {
        let inside = self.tile(key)?;
        let outside = self.unchecked(Site::beside(&self.grid, key, step));
        let repeated = self.repeated_cells(key, step, &inside, &outside).into_iter().zip(outside);
        Ok(repeated.map(|(nearest, own)| nearest.map_or(own, |nearest| inside[nearest])).collect())
    }

    /// For each cell of that tile: the cell inside that it repeats, or none if it has its own state.
    pub fn repeated_cells(
        &self,
        key: TileKey,
        step: [i32; 3],
        inside: &[State<f64>],
        outside: &[State<f64>],
    ) -> Vec<Option<usize>> {
        let grid = &self.grid;
        debug_assert!(step != [0; 3] && step.iter().all(|along| along.abs() <= 1), "{step:?} leads to no neighbour");
        let tile = grid.tile as i32;
        let side = |axis: usize| if axis < grid.dims { tile } else { 1 };
        let offset_of = |at: [i32; 3]| (at[0] + tile * (at[1] + tile * at[2])) as usize;
        // Along an axis that is left: the last cell inside, and the first of the ghosts that a stage reads.
        let edge = |axis: usize| if step[axis] > 0 { tile - 1 } else { 0 };
        let halo = |axis: usize| if step[axis] > 0 { 0 } else { tile - HALO };
        let nearest = |at: [i32; 3]| std::array::from_fn(|a| if step[a] == 0 { at[a] } else { edge(a) });

        let all = || box_indices([0; 3], std::array::from_fn(side));
        let mut cells: Vec<_> = all().map(|at| Some(offset_of(nearest(at)))).collect();
        // Each cell at the side decides for all the ghosts beyond it.
        for at in all().filter(|&at| nearest(at) == at) {
            let first = std::array::from_fn(|a| if step[a] == 0 { at[a] } else { halo(a) });
            let end = std::array::from_fn(|a| first[a] + if step[a] == 0 { 1 } else { HALO });
            let ghosts = || box_indices(first, end).map(offset_of);
            let is_moderate = ghosts().all(|ghost| is_within_contrast(&outside[ghost], &inside[offset_of(at)]));
            if is_moderate && self.goes_on_smoothly(key.level, grid.cell_index(key, offset_of(at)), step) {
                ghosts().for_each(|ghost| cells[ghost] = None);
            }
        }
        cells
    }

    /// Whether `other`, on the same grid, has the same ghost cells on the finest level. False if they are too many to tell.
    pub fn has_same_ghosts(&self, other: &Self) -> bool {
        if self.has_same_formulas(other) {
            return true;
        }
        if self.tracers != other.tracers || self.arrays.is_some() || other.arrays.is_some() {
            return !self.grid.has_side(Boundary::Fixed);
        }
        let grid = &Grid { ghost_sides: self.grid.sides_of_kind(Boundary::Fixed), ..self.grid.clone() };
        let tiles = grid.tiles_at(grid.level);
        let fixed_sides = (0..2 * grid.dims).filter(|side| grid.boundary[side / 2][side % 2] == Boundary::Fixed);
        let at_sides = fixed_sides.flat_map(|side| {
            let axis = side / 2;
            let mut lower = [0; 3];
            let mut upper = tiles;
            lower[axis] = if side % 2 == 0 { 0 } else { tiles[axis] - 1 };
            upper[axis] = lower[axis] + 1;
            box_indices(lower, upper).map(|at| TileKey { level: grid.level, at })
        });
        let is_same = |key: TileKey, step| match (self.ghost_tile(key, step), other.ghost_tile(key, step)) {
            (Ok(ours), Ok(theirs)) => ours == theirs,
            _ => false,
        };
        at_sides
            .enumerate()
            .all(|(count, key)| count < MOST_TILES_COMPARED && grid.steps_to_ghosts(key).all(|step| is_same(key, step)))
    }

    /// Whether no formula jumps, ends or turns sharply between a cell at the side and the ghosts beyond it.
    fn goes_on_smoothly(&self, level: u8, cell: [u32; 3], step: [i32; 3]) -> bool {
        let grid = &self.grid;
        // Along the side only the cell's own Gauss points count, so the edge of a nozzle is no jump.
        let points = std::array::from_fn(|a| if a < grid.dims && step[a] == 0 { 2 } else { 1 });
        // The ends of the line from a Gauss point of the cell through `depth` ghosts.
        let ends = |point: [i64; 3], depth: i64| {
            let mut ends = [[0.0; 3]; 2];
            for axis in 0..grid.dims {
                let first = 2 * i64::from(cell[axis]);
                let gauss_indices = match step[axis] {
                    0 => [first + point[axis]; 2],
                    1 => [first, first + 1 + 2 * depth],
                    _ => [first - 2 * depth, first + 1],
                };
                for (end, index) in ends.iter_mut().zip(gauss_indices) {
                    let (cell, offset) = gauss_point(index);
                    end[axis] = coordinate(grid, level, axis, cell, offset);
                }
            }
            ends
        };
        box_indices([0; 3], points).all(|point| {
            let [lower, upper] = ends(point, HALO.into());
            // The curl reads one cell further.
            let [curl_lower, curl_upper] = ends(point, i64::from(HALO) + 1);
            [&self.program, &self.tracers]
                .iter()
                .flat_map(|program| program.over_live(lower, upper, &as_constant))
                .all(|range| range.smooth)
                && self.potential.as_ref().is_none_or(|potential| !potential.may_hide_detail(curl_lower, curl_upper))
        })
    }
}

/// False also for a ghost that is not finite.
fn is_within_contrast(ghost: &State<f64>, inside: &State<f64>) -> bool {
    let ratios = [ghost[RHO] / inside[RHO], thermal_energy(ghost) / thermal_energy(inside)];
    ratios.iter().all(|ratio| (MOST_CONTRAST.recip()..MOST_CONTRAST).contains(ratio))
}
