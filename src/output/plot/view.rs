//! The part of the domain that a figure shows: a window on a plane or on a line.
//!
//! It maps the figure's axes `n` to the domain's, so the drawing code is the same in 1D, 2D and 3D.

use super::notation::format_number;
use super::scale::{Scale, is_range};
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, TileKey};
use crate::snapshot::{Pyramid, Quantity, Snapshot};
use std::ops::Range;

/// What the user asks to see, by axis.
#[derive(Clone, Copy, Debug, Default)]
pub struct PlotRegion {
    pub window: [Option<[f64; 2]>; 3],
    pub slice: [Option<f64>; 3],
}

/// A [`PlotRegion`] that has been checked against a grid.
pub struct View<'a> {
    pub grid: &'a Grid,
    /// The axes of the domain that the figure shows: the horizontal one, and in a plane the vertical one.
    pub axes: Vec<usize>,
    window: [[f64; 2]; 3],
    slice: [Option<f64>; 3],
}

impl<'a> View<'a> {
    /// A window is cut down to the domain. Without a slice, a 3D view is the plane through the middle of z.
    pub fn new(grid: &'a Grid, region: &PlotRegion) -> Result<Self> {
        let mut slice = region.slice;
        if grid.dims == 3 && slice == [None; 3] {
            slice[2] = Some((grid.lower[2] + grid.upper[2]) / 2.0);
        }
        let mut window = [[0.0; 2]; 3];
        for axis in 0..3 {
            window[axis] = checked_range(grid, axis, region.window[axis], slice[axis])?;
        }
        let axes: Vec<_> = (0..grid.dims).filter(|&axis| slice[axis].is_none()).collect();
        if axes.is_empty() {
            return Err(Error::input("--slice fixes every axis, which leaves nothing to draw"));
        }
        Ok(Self { grid, axes, window, slice })
    }

    /// The name and the range of the figure's axis `n`.
    pub fn axis(&self, n: usize) -> (&'static str, Scale) {
        let [lower, upper] = self.window[self.axes[n]];
        (AXES[self.axes[n]], Scale::linear(lower, upper))
    }

    /// Such as `slice at z = 0.5`.
    pub fn describe_slice(&self) -> Option<String> {
        let cut = |axis: usize| Some(format!("{} = {}", AXES[axis], format_number(self.slice[axis]?, 12)));
        let cuts: Vec<_> = (0..3).filter_map(cut).collect();
        (!cuts.is_empty()).then(|| format!("slice at {}", cuts.join(", ")))
    }

    /// The window along the figure's axis `n`, counted in cells of `level`, which may exceed the finest.
    pub fn span(&self, n: usize, level: u8) -> [f64; 2] {
        self.window[self.axes[n]].map(|at| self.in_finest_cells(self.axes[n], at) * self.refinement(level))
    }

    /// The cells of `level` that the window touches along the figure's axis `n`.
    pub fn cells(&self, n: usize, level: u8) -> Range<u32> {
        let [first, end] = self.span(n, level);
        let first = first as u32;
        let end = end.ceil() as u32;
        first..end.max(first + 1)
    }

    /// The index of a cell of `level` from its place along the figure's axes.
    pub fn index(&self, level: u8, along: [u32; 2]) -> [u32; 3] {
        let mut index = [0, 1, 2].map(|axis| {
            let Some(at) = self.slice[axis] else { return 0 };
            // A slice on the upper side of the domain has no cell above it.
            let last = f64::from(self.grid.cells[axis] - 1);
            let finest = self.in_finest_cells(axis, at).floor().min(last);
            ((finest + 0.5) * self.refinement(level)) as u32
        });
        self.axes.iter().zip(along).for_each(|(&axis, at)| index[axis] = at);
        index
    }

    /// The leaves in sight.
    pub fn visible_tiles(&self, snapshot: &Snapshot) -> Vec<VisibleTile> {
        let side = self.grid.tile as u32;
        let cells = |level| [0, 1].map(|n| if n < self.axes.len() { self.cells(n, level) } else { 0..1 });
        let by_level: Vec<_> = (0..=self.grid.level).map(|level| (cells(level), self.index(level, [0; 2]))).collect();
        let visible = |&key: &TileKey| {
            let (window, slice_cell) = &by_level[usize::from(key.level)];
            let cells = [0, 1].map(|n| {
                let first = self.axes.get(n).map_or(0, |&axis| key.at[axis] * side);
                window[n].start.max(first)..window[n].end.min(first + side)
            });
            let in_window = cells.iter().all(|range| !range.is_empty());
            let on_slice = (0..3).all(|axis| self.slice[axis].is_none() || slice_cell[axis] / side == key.at[axis]);
            (in_window && on_slice).then_some(VisibleTile { key, cells })
        };
        snapshot.leaves.iter().filter_map(visible).collect()
    }

    /// A field on the visible cells of a tile, row by row.
    pub fn values(&self, pyramid: &Pyramid, visible: &VisibleTile, field: &Quantity) -> Vec<f64> {
        let tile = pyramid.values(field, visible.key);
        let [columns, rows] = &visible.cells;
        let level = visible.key.level;
        let (key, first) = pyramid.locate(level, self.index(level, [columns.start, rows.start]));
        debug_assert_eq!(key, visible.key, "the first visible cell lies in its own tile");
        let stride = |n: usize| self.axes.get(n).map_or(0, |&axis| self.grid.tile.pow(axis as u32));
        let column_stride = stride(0);
        let row_stride = stride(1);
        let mut values = Vec::with_capacity(columns.len() * rows.len());
        for row in 0..rows.len() {
            values.extend((0..columns.len()).map(|column| tile[first + row * row_stride + column * column_stride]));
        }
        values
    }

    /// Round-off is taken out, so that a place typed as that of a face lies on the face.
    fn in_finest_cells(&self, axis: usize, at: f64) -> f64 {
        let count = f64::from(self.grid.cells[axis]);
        let cells = (at - self.grid.lower[axis]) / self.grid.extent()[axis] * count;
        if (cells - cells.round()).abs() < 1e-15 * count { cells.round() } else { cells }
    }

    /// The cells of `level` along one cell of the finest level.
    fn refinement(&self, level: u8) -> f64 {
        2f64.powi(i32::from(level) - i32::from(self.grid.level))
    }
}

/// The part of a tile that is in sight.
pub struct VisibleTile {
    pub key: TileKey,
    /// Along each of the figure's axes, counted on the tile's level.
    pub cells: [Range<u32>; 2],
}

/// The part of one axis that is in view, or the reason why the window or the slice cannot be shown.
fn checked_range(grid: &Grid, axis: usize, window: Option<[f64; 2]>, slice: Option<f64>) -> Result<[f64; 2]> {
    let name = AXES[axis];
    let lower = grid.lower[axis];
    let upper = grid.upper[axis];
    let outside = format!("lies outside the domain, where {name} runs from {lower:?} to {upper:?}");
    let fault = match (window, slice) {
        (None, None) => return Ok([lower, upper]),
        _ if axis >= grid.dims => format!("the run is {}D, and has no {name} axis", grid.dims),
        (Some(_), Some(_)) => format!("the slice fixes {name}, so --window cannot give it a range"),
        (None, Some(at)) if (lower..=upper).contains(&at) => return Ok([at, at]),
        (None, Some(at)) => format!("the slice at {name} = {at:?} {outside}"),
        (Some([from, to]), None) => {
            let range = [from.max(lower), to.min(upper)];
            // Cells are counted from the lower side, so the window must outlast that subtraction too.
            if is_range(range[0], range[1]) && is_range(range[0] - lower, range[1] - lower) {
                return Ok(range);
            }
            let reason = match () {
                _ if from >= to => "must run from the lower value to the higher one",
                _ if range[0] >= range[1] => &outside,
                _ => "is as narrow as round-off",
            };
            format!("the window {name} = {from:?}:{to:?} {reason}")
        }
    };
    Err(Error::input(fault))
}
