//! A field on a uniform grid: the plain array that NumPy and the library's callers expect.

use super::pyramid::coarsest_level;
use super::{Pyramid, Quantity};
use crate::error::{Error, Result};
use crate::grid::{Grid, TileKey, box_indices};
use bytesize::ByteSize;
use rayon::prelude::*;

/// The values of a field on a uniform grid.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldArray {
    shape: Vec<usize>,
    values: Vec<f64>,
    centres: [Vec<f64>; 3],
}

impl FieldArray {
    /// The cell counts in the order z, y, x, less the absent axes.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, indexed `[z, y, x]`: x runs fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The same values, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// The cell centres along x.
    pub fn x(&self) -> &[f64] {
        &self.centres[0]
    }

    /// The cell centres along y; none in 1D.
    pub fn y(&self) -> &[f64] {
        &self.centres[1]
    }

    /// The cell centres along z; none in 1D and 2D.
    pub fn z(&self) -> &[f64] {
        &self.centres[2]
    }
}

/// Refuses a level that the grid does not have.
pub(crate) fn check_level(grid: &Grid, level: u8) -> Result<()> {
    let coarsest = coarsest_level(grid);
    let finest = grid.level;
    if (coarsest..=finest).contains(&level) {
        return Ok(());
    }
    Err(Error::input(format!("there is no level {level}: this grid has the levels {coarsest} to {finest}")))
}

/// Refuses a uniform grid of `level` that takes more than `available` bytes.
///
/// `advice` words the remedy for the finest level that fits.
pub(crate) fn check_fits(
    grid: &Grid,
    level: u8,
    cell_bytes: usize,
    available: u64,
    advice: impl Fn(u8) -> String,
) -> Result<()> {
    let bytes = |level| grid.cells_at(level).map(f64::from).iter().product::<f64>() * cell_bytes as f64;
    let fitting = (coarsest_level(grid)..=level).rev().find(|&level| bytes(level) <= available as f64);
    if fitting == Some(level) {
        return Ok(());
    }
    let counts: Vec<_> = grid.cells_at(level)[..grid.dims].iter().map(u32::to_string).collect();
    let counts = counts.join(" × ");
    let needed = ByteSize(bytes(level) as u64);
    let remedy = fitting.map_or("no level fits".into(), advice);
    Err(Error::input(format!(
        "the uniform grid of level {level}, {counts} cells, takes {needed}, and {} of memory is available: {remedy}",
        ByteSize(available)
    )))
}

/// The cell counts of a level in the order z, y, x, less the absent axes.
pub(crate) fn shape(grid: &Grid, level: u8) -> Vec<usize> {
    grid.cells_at(level)[..grid.dims].iter().rev().map(|&n| n as usize).collect()
}

/// The centres of a level's cells along an axis.
pub(crate) fn centres(grid: &Grid, level: u8, axis: usize) -> Vec<f64> {
    let count = if axis < grid.dims { grid.cells_at(level)[axis] } else { 0 };
    (0..count).map(|i| grid.cell_centre(level, [i; 3])[axis]).collect()
}

impl Pyramid<'_> {
    /// A field on the whole of a level, unless that would not fit in memory.
    pub fn field_array(&self, field: &Quantity, level: u8) -> Result<FieldArray> {
        let grid = self.grid();
        check_level(grid, level)?;
        check_fits(grid, level, size_of::<f64>(), crate::memory::available(), |level| format!("level {level} fits"))?;
        let values = self.field_box(field, level, [0; 3], self.tiles_at(level));
        self.check()?;
        Ok(FieldArray { shape: shape(grid, level), values, centres: [0, 1, 2].map(|axis| centres(grid, level, axis)) })
    }

    /// A field on the tiles `lower..upper` of a level, as one array with x running fastest.
    ///
    /// Cells that overhang the domain are left out.
    pub fn field_box(&self, field: &Quantity, level: u8, lower: [u32; 3], upper: [u32; 3]) -> Vec<f64> {
        self.fields_box(std::slice::from_ref(field), level, lower, upper).swap_remove(0)
    }

    /// The same for several fields, with each tile predicted once.
    pub fn fields_box(&self, fields: &[Quantity], level: u8, lower: [u32; 3], upper: [u32; 3]) -> Vec<Vec<f64>> {
        let side = self.grid().tile;
        let last_axis = self.grid().dims - 1;
        let size = self.box_size(level, lower, upper);
        let mut arrays: Vec<_> = fields.iter().map(|_| vec![0.0; size.iter().product()]).collect();

        // A layer of tiles across the last axis is contiguous, so layers are filled side by side.
        let layer_cells = side * size[..last_axis].iter().product::<usize>();
        let mut layers: Vec<Vec<&mut [f64]>> = (lower[last_axis]..upper[last_axis]).map(|_| Vec::new()).collect();
        for array in &mut arrays {
            layers.iter_mut().zip(array.chunks_mut(layer_cells)).for_each(|(layer, part)| layer.push(part));
        }
        layers.into_par_iter().enumerate().for_each(|(layer, mut parts)| {
            let mut from = lower;
            let mut to = upper;
            from[last_axis] += layer as u32;
            to[last_axis] = from[last_axis] + 1;
            for at in box_indices(from, to) {
                let [x, y, z] = [0, 1, 2].map(|a| (at[a] - from[a]) as usize * side);
                let [width, height, depth] = self.box_size(level, at, at.map(|i| i + 1));
                for (field, part) in fields.iter().zip(&mut parts) {
                    let tile = self.values(field, TileKey { level, at });
                    for [_, j, k] in box_indices([0; 3], [1, height, depth]) {
                        let row = &tile[side * (j + side * k)..][..width];
                        let start = x + size[0] * (y + j + size[1] * (z + k));
                        part[start..][..width].copy_from_slice(row);
                    }
                }
            }
        });
        arrays
    }

    /// The cell counts of the tiles `lower..upper`, as far as they lie in the domain.
    pub fn box_size(&self, level: u8, lower: [u32; 3], upper: [u32; 3]) -> [usize; 3] {
        let side = self.grid().tile;
        let counts = self.grid().cells_at(level);
        std::array::from_fn(|a| {
            let first = lower[a] as usize * side;
            let end = (upper[a] as usize * side).min(counts[a] as usize);
            end - first
        })
    }
}
