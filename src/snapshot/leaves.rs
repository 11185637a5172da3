//! The leaves that an adaptive output holds, so that a level, a window and a slice mean the same in every format.

use super::selection::{CellBox, Cut, part_in_tile};
use super::uniform::cell_count;
use super::{Pyramid, Quantity, Selection, Snapshot};
use crate::error::{Error, Result};
use crate::grid::{AXES, TileKey, box_indices};
use crate::table::Table;
use bytesize::ByteSize;
use rayon::prelude::*;
use std::io::{self, Write};

/// The cells that are encoded at once, which bounds the memory of an export.
const CHUNK_CELLS: usize = 1 << 16;

/// The leaves that a cut touches, with those finer than its level merged into their ancestors on it.
pub(crate) struct Leaves<'a> {
    pub pyramid: &'a Pyramid<'a>,
    /// Depth first, so that along a line they run from its lower end to its upper one.
    pub keys: Vec<TileKey>,
    /// The cells of the cut, by level.
    cut: Vec<CellBox>,
}

impl<'a> Leaves<'a> {
    pub fn new(pyramid: &'a Pyramid<'a>, cut: &Cut) -> Self {
        let grid = pyramid.grid();
        let level = grid.root_level().min(cut.level);
        let by_level = (0..=cut.level).map(|each| cut.cells(each.max(level))).collect();
        let mut leaves = Self { pyramid, keys: Vec::new(), cut: by_level };
        let mut pending: Vec<_> =
            box_indices([0; 3], pyramid.tiles_at(level)).map(|at| TileKey { level, at }).collect();
        pending.reverse();
        while let Some(key) = pending.pop() {
            if cell_count(&leaves.cell_box(key)) == 0 {
                continue;
            } else if key.level < cut.level && pyramid.is_parent(key) {
                pending.extend((0..grid.corners()).rev().map(|corner| key.child(corner)));
            } else {
                leaves.keys.push(key);
            }
        }
        leaves
    }

    /// The cells of a leaf that lie in the cut.
    pub fn cell_box(&self, key: TileKey) -> CellBox {
        part_in_tile(self.pyramid.grid(), &self.cut[usize::from(key.level)], key)
    }

    /// Their counts.
    pub fn size(&self, key: TileKey) -> [usize; 3] {
        self.cell_box(key).map(|along| along.len())
    }

    pub fn cell_count(&self) -> usize {
        self.keys.iter().map(|&key| cell_count(&self.cell_box(key))).sum()
    }

    /// Their indices on its level, with x running fastest.
    pub fn cells(&self, key: TileKey) -> impl Iterator<Item = [u32; 3]> {
        let cells = self.cell_box(key);
        box_indices(cells.each_ref().map(|along| along.start), cells.map(|along| along.end))
    }

    /// A field on those cells.
    pub fn values(&self, field: &Quantity, key: TileKey) -> Vec<f64> {
        let tile = self.pyramid.values(field, key);
        let cells = self.cell_box(key);
        if cell_count(&cells) == tile.len() {
            return tile;
        }
        let mut values = vec![0.0; cell_count(&cells)];
        self.pyramid.copy_tile(&tile, key, &cells, &mut values);
        values
    }

    /// Writes the bytes of each leaf in turn. They are made in parallel, a chunk of leaves at a time.
    pub fn stream(
        &self,
        out: &mut impl Write,
        bytes_of: impl Fn(TileKey) -> io::Result<Vec<u8>> + Sync,
    ) -> io::Result<()> {
        let chunk_leaves = CHUNK_CELLS / self.pyramid.grid().tile_cells();
        for chunk in self.keys.chunks(chunk_leaves) {
            let parts: Vec<_> = chunk.par_iter().map(|&key| bytes_of(key)).collect();
            parts.into_iter().try_for_each(|bytes| out.write_all(&bytes?))?;
        }
        Ok(())
    }

    /// The names of the columns that give a cell's centre and its sides.
    pub fn geometry_names(&self) -> Vec<String> {
        let axes = &AXES[..self.pyramid.grid().dims];
        axes.iter().map(|&axis| axis.to_owned()).chain(axes.iter().map(|axis| format!("d{axis}"))).collect()
    }

    fn column(&self, of_leaf: impl Fn(TileKey) -> Vec<f64> + Sync) -> Vec<f64> {
        self.keys.par_iter().flat_map_iter(|&key| of_leaf(key)).collect()
    }
}

impl Snapshot {
    /// A row for each leaf cell: its centre `x`, `y`, `z`, its sides `dx`, `dy`, `dz`, and these fields.
    ///
    /// Without fields it has those of a CSV export. Leaves that are finer than the selection's level are merged.
    ///
    /// # Errors
    /// If a field or the selection is wrong, or the table would not fit in memory.
    pub fn leaves(&self, fields: &[&str], selection: &Selection) -> Result<Table> {
        let grid = &self.case.grid;
        let quantities = Quantity::exported(&self.case, fields, !fields.is_empty())?;
        let pyramid = Pyramid::new(self);
        let leaves = Leaves::new(&pyramid, &Cut::new(grid, selection)?);
        let mut names = leaves.geometry_names();
        names.extend(quantities.iter().map(Quantity::to_string));
        // A column is there twice while it is put together.
        let bytes = (leaves.cell_count() * (names.len() + 1) * size_of::<f64>()) as u64;
        if bytes > crate::memory::available() {
            let needed = ByteSize(bytes);
            return Err(Error::input(format!(
                "the leaves take {needed}, too much for memory: ask for fewer fields, or a window"
            )));
        }
        let geometry = |value: &(dyn Fn(u8, [u32; 3]) -> f64 + Sync)| {
            leaves.column(|key| leaves.cells(key).map(|index| value(key.level, index)).collect())
        };
        let centres = (0..grid.dims).map(|axis| geometry(&|level, index| grid.cell_centre(level, index)[axis]));
        let sides = (0..grid.dims).map(|axis| geometry(&|level, _| grid.cell_size(level)[axis]));
        let values = quantities.iter().map(|field| leaves.column(|key| leaves.values(field, key)));
        let columns = centres.chain(sides).chain(values).collect();
        pyramid.check().map(|()| Table::of_columns(names, columns))
    }
}
