//! Two-point Gauss quadrature over the cells of a tile.
//!
//! A finite-volume state is a cell's mean. Two points on each axis give it exactly for cubics.

use crate::formula::{Lattice, Points, SamplePoint, Sampled};
use crate::grid::{Grid, TileKey};
use crate::physics::state::State;

/// How far a Gauss point lies from the centre, in cell sides: 1/(2√3).
const GAUSS: f64 = 0.288_675_134_594_812_9;

/// The coordinate `offset` cell sides from a cell's centre.
///
/// It is measured from the domain's middle, so that points which mirror each other about 0 do so exactly.
pub fn coordinate(grid: &Grid, level: u8, axis: usize, cell: i64, offset: f64) -> f64 {
    let count = f64::from(grid.cells_at(level)[axis]);
    let middle = 0.5 * (grid.lower[axis] + grid.upper[axis]);
    let side = (grid.upper[axis] - grid.lower[axis]) / count;
    (middle + (cell as f64 + 0.5 - 0.5 * count) * side) + offset * side
}

/// The lattice of the points that `along` gives for each present axis, as a cell of `level` and an offset in it.
///
/// `noise` takes the value of the finest cell at each point. It thus keeps its strength on coarse levels, where its
/// true mean would fade and never refine the mesh.
pub fn lattice<I: Iterator<Item = (i64, f64)>>(grid: &Grid, level: u8, along: impl Fn(usize) -> I) -> Lattice {
    let mut lattice = Lattice::default();
    let finest_per_cell = 2f64.powi(i32::from(grid.level) - i32::from(level));
    for axis in 0..3 {
        let point = |(cell, offset): (i64, f64)| {
            let finest = ((cell as f64 + 0.5 + offset) * finest_per_cell) as u32;
            (coordinate(grid, level, axis, cell, offset), finest.min(grid.cells[axis] - 1))
        };
        (lattice.coordinates[axis], lattice.cells[axis]) =
            if axis < grid.dims { along(axis).map(point).unzip() } else { (vec![0.0], vec![0]) };
    }
    lattice
}

/// Where a tile lies, inside the domain or outside it.
#[derive(Clone, Copy)]
pub struct Site {
    pub level: u8,
    /// The index on its level of the tile's first cell.
    pub first_cell: [i64; 3],
}

impl Site {
    pub fn of(grid: &Grid, key: TileKey) -> Self {
        Self::beside(grid, key, [0; 3])
    }

    pub fn beside(grid: &Grid, key: TileKey, step: [i32; 3]) -> Self {
        let first_cell = std::array::from_fn(|a| (i64::from(key.at[a]) + i64::from(step[a])) * grid.tile as i64);
        Self { level: key.level, first_cell }
    }
}

pub fn gauss_points(grid: &Grid, site: Site) -> Lattice {
    lattice(grid, site.level, |axis| (0..2 * grid.tile as i64).map(move |i| gauss_point(2 * site.first_cell[axis] + i)))
}

/// The cell and the offset of Gauss point number `index` along an axis. Each cell has two.
pub fn gauss_point(index: i64) -> (i64, f64) {
    (index.div_euclid(2), if index % 2 == 0 { -GAUSS } else { GAUSS })
}

/// The Gauss points of all the finest cells.
pub fn finest_points(grid: &Grid) -> Points<impl Fn([u32; 3]) -> SamplePoint> {
    let along = |axis: usize, index: u32| {
        let (cell, offset) = gauss_point(index.into());
        if axis < grid.dims { coordinate(grid, grid.level, axis, cell, offset) } else { 0.0 }
    };
    Points {
        first: [0; 3],
        last: std::array::from_fn(|axis| if axis < grid.dims { 2 * grid.cells[axis] - 1 } else { 0 }),
        place: move |index: [u32; 3]| (std::array::from_fn(|axis| along(axis, index[axis])), index.map(|i| i / 2)),
    }
}

/// The box around the Gauss points of all the finest cells in a tile.
pub fn finest_hull(grid: &Grid, key: TileKey) -> ([f64; 3], [f64; 3]) {
    let site = Site::of(grid, key);
    let levels_below = grid.level - key.level;
    let mut lower = [0.0; 3];
    let mut upper = [0.0; 3];
    for axis in 0..grid.dims {
        let first = site.first_cell[axis] << levels_below;
        let end = (site.first_cell[axis] + grid.tile as i64) << levels_below;
        lower[axis] = coordinate(grid, grid.level, axis, first, -GAUSS);
        upper[axis] = coordinate(grid, grid.level, axis, end - 1, GAUSS);
    }
    (lower, upper)
}

/// The lattice indices of the Gauss points of a tile's cell, repeated along absent axes to make eight.
pub fn points_of(grid: &Grid, cell: usize) -> [[usize; 3]; 8] {
    let index = grid.cell_index(TileKey::default(), cell);
    std::array::from_fn(|corner| {
        std::array::from_fn(|axis| if axis < grid.dims { 2 * index[axis] as usize + (corner >> axis & 1) } else { 0 })
    })
}

/// Opposite corners are added first: a constant stays exact, and the mirror image of a cell has the very same mean.
#[inline]
pub fn mean(v: [f64; 8]) -> f64 {
    0.125 * (((v[0] + v[7]) + (v[1] + v[6])) + ((v[2] + v[5]) + (v[3] + v[4])))
}

/// Writes the mean over each cell of a tile into one variable.
pub fn average(grid: &Grid, samples: &Sampled, cells: &mut [State<f64>], variable: usize) {
    debug_assert_eq!(cells.len(), grid.tile_cells());
    let [x, y, z] = samples.strides();
    let v = &samples.values[..];
    let bits = grid.tile.trailing_zeros();
    let mask = grid.tile - 1;
    for (index, cell) in cells.iter_mut().enumerate() {
        let column = index & mask;
        let row = index >> bits & mask;
        let layer = index >> (2 * bits);
        // The cell's first Gauss point.
        let i = 2 * (column * x + row * y + layer * z);
        // Where the points coincide, a shorter sum has the same bits.
        cell[variable] = match [x, y, z] {
            [_, 0, 0] | [0, _, 0] | [0, 0, _] => 0.5 * (v[i] + v[i + x + y + z]),
            [_, _, 0] => 0.25 * ((v[i] + v[i + x + y]) + (v[i + x] + v[i + y])),
            _ => {
                mean(std::array::from_fn(|corner| v[i + (corner & 1) * x + (corner >> 1 & 1) * y + (corner >> 2) * z]))
            }
        };
    }
}
