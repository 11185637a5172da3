//! Where the cells around some tiles stand in a kernel's own memory.

pub use crate::grid::cubic;
use crate::grid::{Grid, HALO, box_indices};
use crate::physics::state::{State, VARIABLES};

/// The layers that a window holds of a box that streams through it: a cell's own, and its two neighbours'.
pub const RING: usize = 3;

/// A box of cells, placed by the indices of its first tile.
#[derive(Clone, Copy)]
pub struct Window {
    dims: usize,
    lower: [i32; 3],
    upper: [i32; 3],
    strides: [usize; 3],
    /// By axis: the layers that it holds at one time. Later ones take the place of earlier ones.
    held: [usize; 3],
}

impl Window {
    /// The cells from `lower` up to `upper`, on the axes that the grid has. `order` names the axes, the fastest first.
    pub fn new(dims: usize, lower: [i32; 3], upper: [i32; 3], order: [usize; 3]) -> Self {
        let lower = std::array::from_fn(|axis| if axis < dims { lower[axis] } else { 0 });
        let upper = std::array::from_fn(|axis| if axis < dims { upper[axis] } else { 1 });
        let held: [usize; 3] = std::array::from_fn(|axis| (upper[axis] - lower[axis]) as usize);
        let mut strides = [1; 3];
        strides[order[1]] = held[order[0]];
        strides[order[2]] = held[order[0]] * held[order[1]];
        Self { dims, lower, upper, strides, held }
    }

    /// A box of cells from 0 up to `extent`, with `depth` layers around it.
    pub fn padded(dims: usize, extent: [i32; 3], depth: i32) -> Self {
        Self::new(dims, [-depth; 3], extent.map(|cells| cells + depth), [0, 1, 2])
    }

    /// A box with its halo, which streams through along its last axis. One line is small enough to be held whole.
    pub fn streaming(dims: usize, extent: [i32; 3], layers: usize) -> Self {
        let mut window = Self::padded(dims, extent, HALO);
        if dims > 1 {
            window.held[dims - 1] = layers;
        }
        window
    }

    /// The cells that the child at `corner` is predicted from.
    pub fn around_corner(grid: &Grid, corner: usize) -> Self {
        let half = grid.tile as i32 / 2;
        let lower = std::array::from_fn(|axis| (corner as i32 >> axis & 1) * half - 1);
        Self::new(grid.dims, lower, lower.map(|first| first + half + 2), [0, 1, 2])
    }

    pub fn index(&self, at: [i32; 3]) -> usize {
        (0..3).map(|a| (at[a] - self.lower[a]).rem_euclid(self.held[a] as i32) as usize * self.strides[a]).sum()
    }

    /// By axis: from the cell at `at` to the one below it, to the one above, and to the second below.
    pub fn steps(&self, at: [i32; 3]) -> [[isize; 3]; 3] {
        std::array::from_fn(|axis| {
            [-1, 1, -2].map(|by| self.index(moved(at, axis, by)) as isize - self.index(at) as isize)
        })
    }

    pub fn positions(&self) -> impl Iterator<Item = [i32; 3]> + use<> {
        box_indices(self.lower, self.upper)
    }

    pub fn cells<V: Copy>(&self, zero: V) -> Vec<State<V>> {
        vec![[zero; VARIABLES]; self.held[..self.dims].iter().product()]
    }
}

pub fn moved(mut at: [i32; 3], axis: usize, by: i32) -> [i32; 3] {
    at[axis] += by;
    at
}

/// The positions of a cube of `side` cells, in the order in which a tile stores them.
pub fn cube(dims: usize, side: usize) -> impl Iterator<Item = [i32; 3]> {
    box_indices([0; 3], cubic(dims, side))
}
