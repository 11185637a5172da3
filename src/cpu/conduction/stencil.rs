//! Where the cells and faces of any leaf stand, in a window with one layer around it.

use crate::cpu::survey::Rimmed;
use crate::cpu::window::{cube, cubic, moved};
use crate::grid::{Grid, box_indices};
use crate::physics::lanes::Real;

pub struct Cell {
    pub in_window: usize,
    /// By axis: its lower face and its upper one.
    pub faces: [[usize; 2]; 3],
}

pub struct Stencil<R> {
    pub dims: usize,
    pub rimmed: Rimmed<R>,
    /// By axis, in the window.
    pub strides: [usize; 3],
    /// In the order of a tile.
    pub cells: Vec<Cell>,
    /// The cells around the leaf that its faces read: each one's position, and its index in the window.
    pub rim: Vec<([i32; 3], usize)>,
    /// The index in the window of the cell above each face: by axis, and then with x running fastest.
    pub faces: Vec<usize>,
    /// Those on the leaf's sides: by side, and then in the order of the cells inside.
    pub side_faces: Vec<usize>,
}

impl<R: Real> Stencil<R> {
    pub fn new(grid: &Grid) -> Self {
        let Grid { dims, tile, .. } = *grid;
        let rimmed = Rimmed::new(grid, 2);
        let window = rimmed.window;
        let extent = |axis: usize| moved(cubic(dims, tile), axis, 1);
        let faces: Vec<_> =
            (0..dims).flat_map(|axis| box_indices([0; 3], extent(axis))).map(|at| window.index(at)).collect();
        let face = |[x, y, z]: [i32; 3], axis: usize| {
            let [row, rows, _] = extent(axis);
            axis * faces.len() / dims + (x + row * (y + rows * z)) as usize
        };
        let cell = |at| Cell {
            in_window: window.index(at),
            faces: std::array::from_fn(|axis| {
                if axis < dims { [face(at, axis), face(moved(at, axis, 1), axis)] } else { [0; 2] }
            }),
        };
        let on_side = |side: usize| {
            let inside = cube(dims, tile).filter(move |at| at[side / 2] as usize == side % 2 * (tile - 1));
            inside.map(move |at| cell(at).faces[side / 2][side % 2])
        };
        let is_on_rim = |at: &[i32; 3]| (1..=2).contains(&at.iter().filter(|i| !(0..tile as i32).contains(i)).count());
        Self {
            dims,
            rimmed,
            strides: [1, tile + 2, (tile + 2) * (tile + 2)],
            cells: cube(dims, tile).map(cell).collect(),
            rim: window.positions().filter(is_on_rim).map(|at| (at, window.index(at))).collect(),
            side_faces: (0..2 * dims).flat_map(on_side).collect(),
            faces,
        }
    }

    /// The faces of one side of a leaf.
    pub fn side_length(&self) -> usize {
        self.side_faces.len() / (2 * self.dims)
    }
}
