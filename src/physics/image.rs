//! What a tile sees beyond the domain's boundary: an image of the tile that its link names.

use crate::grid::{Boundary, Grid};
use crate::physics::lanes::Real;
use crate::physics::state::{State, VARIABLES, reflect};

#[derive(Clone, Copy)]
pub struct Image<R> {
    /// The bits of a cell's index that stay, and those that are then inverted.
    pub kept: u32,
    pub flipped: u32,
    /// 1 or −1.
    pub signs: State<R>,
}

impl<R: Real> Image<R> {
    /// For a link that leaves the domain on the axes that `crossed` has a bit for. A ghost tile is read as it is.
    pub fn new(grid: &Grid, step: [i32; 3], crossed: u32) -> Self {
        let has_image = |axis: usize| crossed >> axis & 1 == 1 && !grid.has_ghosts(axis, step[axis] > 0);
        Self::of_sides(grid, std::array::from_fn(|axis| if has_image(axis) { step[axis] } else { 0 }))
    }

    /// What the kinds of the sides that a step crosses make of the tile inside.
    pub fn of_sides(grid: &Grid, step: [i32; 3]) -> Self {
        Self::by_kind(grid, step, |axis| grid.boundary[axis][usize::from(step[axis] > 0)])
    }

    /// The same with a `kind` for each axis.
    pub fn by_kind(grid: &Grid, step: [i32; 3], kind: impl Fn(usize) -> Boundary) -> Self {
        let mut image = Self { kept: grid.tile_cells() as u32 - 1, flipped: 0, signs: [R::of(1.0); VARIABLES] };
        for axis in (0..grid.dims).filter(|&axis| step[axis] != 0) {
            let along = ((grid.tile - 1) * grid.tile.pow(axis as u32)) as u32;
            let is_upper = step[axis] > 0;
            let boundary = kind(axis);
            match boundary {
                Boundary::Periodic | Boundary::Fixed => {}
                Boundary::Reflect | Boundary::Mirror => image.flipped |= along,
                // Every layer repeats the last one inside.
                Boundary::Outflow | Boundary::Open => {
                    image.kept &= !along;
                    image.flipped |= if is_upper { along } else { 0 };
                }
            }
            reflect(&mut image.signs, boundary, axis);
        }
        image
    }

    /// The cell to read in place of `cell`, which is the one that a periodic side would give.
    #[inline(always)]
    pub fn cell(&self, cell: u32) -> usize {
        ((cell & self.kept) ^ self.flipped) as usize
    }
}
