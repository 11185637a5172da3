//! The ghost tiles that are filled anew after each stage, and where their cells come from.
//!
//! A side's kind fills the ghost cells first, and its formulas then change them.

use crate::grid::{Boundary, Grid, HALO, box_indices, sides_crossed};
use crate::physics::image::Image;
use crate::physics::lanes::Real;
use crate::physics::state::Stored;

/// A ghost tile, and the direction in which it lies from the tile inside, which its row names as its parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct GhostTile {
    pub direction: u32,
    pub slot: u32,
}

/// How the ghost tile a step out of the domain is filled.
pub struct GhostRule<R> {
    /// Beyond a `fixed` side a tile is filled from its own cells: it keeps their initial state in layers that no stage reads.
    pub is_fixed: bool,
    pub image: Image<R>,
    /// A bit for each side that the step crosses.
    pub beyond: u32,
    /// The box of the cells that a stage reads.
    pub lower: [i32; 3],
    pub upper: [i32; 3],
}

impl<R: Real> GhostRule<R> {
    /// None for a tile that never changes.
    pub fn of(grid: &Grid, step: [i32; 3]) -> Option<Self> {
        let tile = grid.tile as i32;
        let beyond = sides_crossed(step);
        let fixed_axis = grid.part_across(step, &[Boundary::Fixed]).iter().position(|&along| along != 0);
        let image = match fixed_axis {
            Some(_) if beyond & grid.driven_sides == 0 => return None,
            Some(axis) => Image { flipped: (HALO * tile.pow(axis as u32)) as u32, ..Image::of_sides(grid, [0; 3]) },
            None => Image::of_sides(grid, step),
        };
        Some(Self {
            is_fixed: fixed_axis.is_some(),
            image,
            beyond,
            lower: step.map(|along| if along < 0 { tile - HALO } else { 0 }),
            upper: std::array::from_fn(|a| {
                if a >= grid.dims {
                    1
                } else if step[a] > 0 {
                    HALO
                } else {
                    tile
                }
            }),
        })
    }

    /// Copies the initial state of a tile beyond a `fixed` side to where it is kept.
    pub fn keep(&self, grid: &Grid, cells: &mut Stored) {
        let tracers = cells.tracers.len() / cells.states.len();
        for at in box_indices(self.lower, self.upper) {
            let cell = at.iter().rev().fold(0, |index, &i| index * grid.tile + i as usize);
            let kept = self.image.cell(cell as u32);
            cells.states[kept] = cells.states[cell];
            cells.tracers.copy_within(cell * tracers..(cell + 1) * tracers, kept * tracers);
        }
    }
}
