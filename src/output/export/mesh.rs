//! The leaves that an adaptive export holds, so that `--level` means the same in every format.

use crate::grid::{TileKey, box_indices};
use crate::snapshot::{Pyramid, Quantity};
use rayon::prelude::*;
use std::io::{self, Write};

/// The cells that are encoded at once, which bounds the memory of an export.
const CHUNK_CELLS: usize = 1 << 16;

/// A snapshot's leaves, with those finer than a level merged into their ancestors on it.
pub(super) struct ExportMesh<'a> {
    pub pyramid: &'a Pyramid<'a>,
    /// Depth first, so that in 1D they run from left to right.
    pub leaves: Vec<TileKey>,
}

impl<'a> ExportMesh<'a> {
    pub fn new(pyramid: &'a Pyramid<'a>, finest: u8) -> Self {
        let level = pyramid.grid().root_level().min(finest);
        let mut pending: Vec<_> =
            box_indices([0; 3], pyramid.tiles_at(level)).map(|at| TileKey { level, at }).collect();
        pending.reverse();
        let mut leaves = Vec::new();
        while let Some(key) = pending.pop() {
            if key.level < finest && pyramid.is_parent(key) {
                pending.extend((0..pyramid.grid().corners()).rev().map(|corner| key.child(corner)));
            } else {
                leaves.push(key);
            }
        }
        Self { pyramid, leaves }
    }

    /// The cell counts of a leaf. They are those of a tile, except on levels coarser than the root.
    pub fn size(&self, key: TileKey) -> [usize; 3] {
        self.pyramid.box_size(key.level, key.at, key.at.map(|i| i + 1))
    }

    /// The indices of a leaf's cells on its level, with x running fastest.
    pub fn cells(&self, key: TileKey) -> impl Iterator<Item = [u32; 3]> {
        let first = self.pyramid.grid().cell_index(key, 0);
        let size = self.size(key);
        box_indices(first, std::array::from_fn(|a| first[a] + size[a] as u32))
    }

    /// A field on those cells.
    pub fn values(&self, field: &Quantity, key: TileKey) -> Vec<f64> {
        if key.level >= self.pyramid.grid().root_level() {
            return self.pyramid.values(field, key);
        }
        self.pyramid.field_box(field, key.level, key.at, key.at.map(|i| i + 1))
    }

    /// Writes the bytes of each leaf in turn. They are made in parallel, a chunk of leaves at a time.
    pub fn stream(
        &self,
        out: &mut impl Write,
        bytes_of: impl Fn(TileKey) -> io::Result<Vec<u8>> + Sync,
    ) -> io::Result<()> {
        let chunk_leaves = CHUNK_CELLS / self.pyramid.grid().tile_cells();
        for chunk in self.leaves.chunks(chunk_leaves) {
            let parts: Vec<_> = chunk.par_iter().map(|&key| bytes_of(key)).collect();
            parts.into_iter().try_for_each(|bytes| out.write_all(&bytes?))?;
        }
        Ok(())
    }
}
