//! The part of the domain that a figure shows: a window on a plane or on a line.
//!
//! It maps the figure's axes `n` to the domain's, so the drawing code is the same in 1D, 2D and 3D.

use super::notation::format_number;
use super::scale::Scale;
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, TileKey};
use crate::snapshot::selection::{Cut, part_in_tile};
use crate::snapshot::{Pyramid, Quantity, Selection, Snapshot};
use std::ops::Range;

pub struct View<'a> {
    pub grid: &'a Grid,
    /// The axes of the domain that the figure shows: the horizontal one, and in a plane the vertical one.
    pub axes: Vec<usize>,
    cut: Cut<'a>,
}

/// The part of a tile that is in sight.
pub struct VisibleTile {
    pub key: TileKey,
    /// Along each of the figure's axes, counted on the tile's level.
    pub cells: [Range<u32>; 2],
}

impl<'a> View<'a> {
    /// Without a slice, a 3D view is the plane through the middle of z.
    pub fn new(grid: &'a Grid, selection: &Selection) -> Result<Self> {
        if selection.level.is_some() {
            return Err(Error::input("a picture shows the leaves, and so takes no level"));
        }
        let mut selection = *selection;
        if grid.dims == 3 && selection.slice == [None; 3] {
            if selection.window[2].is_some() {
                return Err(Error::input(
                    "a picture of a 3D run is the plane through the middle of z, unless --slice fixes another axis, \
                     so --window cannot give z a range",
                ));
            }
            selection.slice[2] = Some((grid.lower[2] + grid.upper[2]) / 2.0);
        }
        let cut = Cut::new(grid, &selection)?;
        if cut.axes.is_empty() {
            return Err(Error::input("--slice fixes every axis, which leaves nothing to draw"));
        }
        Ok(Self { grid, axes: cut.axes.clone(), cut })
    }

    /// The name and the range of the figure's axis `n`.
    pub fn axis(&self, n: usize) -> (&'static str, Scale) {
        let [lower, upper] = self.cut.window[self.axes[n]];
        (AXES[self.axes[n]], Scale::linear(lower, upper))
    }

    /// Such as `slice at z = 0.5`.
    pub fn describe_slice(&self) -> Option<String> {
        let cut = |axis: usize| Some(format!("{} = {}", AXES[axis], format_number(self.cut.slice[axis]?, 12)));
        let cuts: Vec<_> = (0..3).filter_map(cut).collect();
        (!cuts.is_empty()).then(|| format!("slice at {}", cuts.join(", ")))
    }

    /// The window along the figure's axis `n`, counted in cells of `level`, which may exceed the finest.
    pub fn span(&self, n: usize, level: u8) -> [f64; 2] {
        self.cut.span(self.axes[n], level)
    }

    /// The cells of `level` that the window touches along the figure's axis `n`.
    pub fn cells(&self, n: usize, level: u8) -> Range<u32> {
        self.cut.cells_along(self.axes[n], level)
    }

    /// The index of a cell of `level` from its place along the figure's axes.
    pub fn index(&self, level: u8, along: [u32; 2]) -> [u32; 3] {
        let on_axis = |axis| self.axes.iter().position(|&shown| shown == axis).map(|n| along[n]);
        [0, 1, 2].map(|axis| on_axis(axis).unwrap_or_else(|| self.cut.cells_along(axis, level).start))
    }

    /// The leaves in sight.
    pub fn visible_tiles(&self, snapshot: &Snapshot) -> Vec<VisibleTile> {
        let root = self.grid.root_level();
        let by_level: Vec<_> = (root..=self.grid.level).map(|level| self.cut.cells(level)).collect();
        let visible = |&key: &TileKey| {
            let part = part_in_tile(self.grid, &by_level[usize::from(key.level - root)], key);
            let cells = [0, 1].map(|n| self.axes.get(n).map_or(0..1, |&axis| part[axis].clone()));
            part.iter().all(|along| !along.is_empty()).then_some(VisibleTile { key, cells })
        };
        snapshot.leaves.iter().filter_map(visible).collect()
    }

    /// A field on the visible cells of a tile, row by row.
    pub fn values(&self, pyramid: &Pyramid, visible: &VisibleTile, field: &Quantity) -> Vec<f64> {
        let key = visible.key;
        let cells = part_in_tile(self.grid, &self.cut.cells(key.level), key);
        let mut values = vec![0.0; visible.cells[0].len() * visible.cells[1].len()];
        pyramid.copy_tile(&pyramid.values(field, key), key, &cells, &mut values);
        values
    }
}
