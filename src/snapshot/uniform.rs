//! A field on a uniform grid: the plain array that NumPy and the library's callers expect.

use super::selection::{CellBox, Cut, part_in_tile};
use super::{Pyramid, Quantity, Selection};
use crate::error::{Error, Result};
use crate::grid::{TileKey, box_indices};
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
    /// The cell counts in the order z, y, x, less the absent axes and those that a slice fixes.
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

/// Refuses a uniform grid that takes more than `available` bytes.
///
/// `advice` words the remedy for the finest level that fits.
pub(crate) fn check_fits(cut: &Cut, cell_bytes: usize, available: u64, advice: impl Fn(u8) -> String) -> Result<()> {
    let level = cut.level;
    let bytes = |level| cut.cells(level).iter().map(|cells| cells.len() as f64).product::<f64>() * cell_bytes as f64;
    let fitting = (cut.grid.coarsest_level()..=level).rev().find(|&level| bytes(level) <= available as f64);
    if fitting == Some(level) {
        return Ok(());
    }
    let counts: Vec<_> = cut.shape().iter().rev().map(usize::to_string).collect();
    let counts = counts.join(" × ");
    let needed = ByteSize(bytes(level) as u64);
    let remedy = fitting.map_or("no level fits".into(), advice);
    Err(Error::input(format!(
        "the uniform grid of level {level}, {counts} cells, takes {needed}, and {} of memory is available: {remedy}",
        ByteSize(available)
    )))
}

/// The slowest axis along which a box has several cells.
pub(crate) fn slowest_axis(cells: &CellBox) -> usize {
    (0..3).rfind(|&axis| cells[axis].len() > 1).unwrap_or(0)
}

/// Cuts a box across its slowest axis at each multiple of `thickness`. The parts follow each other in its array.
pub(crate) fn slabs(cells: &CellBox, thickness: u32) -> impl Iterator<Item = CellBox> {
    let axis = slowest_axis(cells);
    let along = &cells[axis];
    (along.start / thickness..along.end.div_ceil(thickness)).map(move |n| {
        let mut slab = cells.clone();
        slab[axis] = along.start.max(n * thickness)..along.end.min((n + 1).saturating_mul(thickness));
        slab
    })
}

pub(crate) fn cell_count(cells: &CellBox) -> usize {
    cells.iter().map(ExactSizeIterator::len).product()
}

impl Pyramid<'_> {
    /// A field on a uniform grid, unless that would not fit in memory.
    pub fn field_array(&self, field: &Quantity, selection: &Selection) -> Result<FieldArray> {
        let cut = Cut::new(self.grid(), selection)?;
        check_fits(&cut, size_of::<f64>(), crate::memory::available(), |level| format!("level {level} fits"))?;
        let values = self.fields_in(std::slice::from_ref(field), cut.level, &cut.cells(cut.level)).swap_remove(0);
        self.check()?;
        Ok(FieldArray { shape: cut.shape(), values, centres: [0, 1, 2].map(|axis| cut.centres(axis)) })
    }

    /// Each field on the tiles `lower..upper` of a level. Cells that overhang the domain are left out.
    pub fn fields_box(&self, fields: &[Quantity], level: u8, lower: [u32; 3], upper: [u32; 3]) -> Vec<Vec<f64>> {
        let first = lower.map(|tile| tile * self.grid().tile as u32);
        let size = self.box_size(level, lower, upper);
        self.fields_in(fields, level, &std::array::from_fn(|a| first[a]..first[a] + size[a] as u32))
    }

    /// Each field on some cells of a level, as one array with x running fastest. Each tile is predicted once.
    pub fn fields_in(&self, fields: &[Quantity], level: u8, cells: &CellBox) -> Vec<Vec<f64>> {
        let side = self.grid().tile as u32;
        let mut arrays: Vec<_> = fields.iter().map(|_| vec![0.0; cell_count(cells)]).collect();

        // A layer of tiles is contiguous, so layers are filled side by side.
        let mut layers: Vec<(CellBox, Vec<&mut [f64]>)> = slabs(cells, side).map(|layer| (layer, Vec::new())).collect();
        for array in &mut arrays {
            let mut rest = &mut array[..];
            for (layer, parts) in &mut layers {
                parts.extend(rest.split_off_mut(..cell_count(layer)));
            }
        }
        layers.into_par_iter().for_each(|(layer, mut parts)| {
            let first_tile = layer.each_ref().map(|along| along.start / side);
            for at in box_indices(first_tile, layer.each_ref().map(|along| along.end.div_ceil(side))) {
                let key = TileKey { level, at };
                for (field, part) in fields.iter().zip(&mut parts) {
                    self.copy_tile(&self.values(field, key), key, &layer, part);
                }
            }
        });
        arrays
    }

    /// Copies the values of a tile into the array of a box, as far as they lie in it.
    pub fn copy_tile(&self, tile: &[f64], key: TileKey, cells: &CellBox, array: &mut [f64]) {
        let [columns, rows, planes] = part_in_tile(self.grid(), cells, key);
        for first in box_indices([columns.start, rows.start, planes.start], [columns.start + 1, rows.end, planes.end]) {
            let [x, y, z] = [0, 1, 2].map(|a| (first[a] - cells[a].start) as usize);
            let row = &tile[self.locate(key.level, first).1..][..columns.len()];
            array[x + cells[0].len() * (y + cells[1].len() * z)..][..row.len()].copy_from_slice(row);
        }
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
