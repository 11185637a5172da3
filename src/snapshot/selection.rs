//! The part of the domain that an output shows: a window on the whole of it, on a plane or on a line.

use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, TileKey};
use std::ops::Range;

/// A range narrower than this fraction of its ends is round-off, and has no digits to label it with.
const NARROWEST: f64 = 1e-13;
/// One narrower than this is empty at any value: the steps between its ticks would underflow.
pub(crate) const NEGLIGIBLE: f64 = 1e-290;

/// A level and a part of the domain. The default is the whole of the finest level.
///
/// ```
/// let mut line = alfven::Selection::default();
/// line.window[0] = Some([0.25, 0.75]);
/// line.slice[1] = Some(0.5);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Selection {
    /// The level of the grid.
    pub level: Option<u8>,
    /// For x, y and z: the cells that this range touches.
    pub window: [Option<[f64; 2]>; 3],
    /// For x, y and z: only the cells that hold this place. On a face, those above it.
    pub slice: [Option<f64>; 3],
}

impl Selection {
    pub(crate) fn of_level(level: u8) -> Self {
        Self { level: Some(level), ..Self::default() }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.window == [None; 3] && self.slice == [None; 3]
    }
}

/// Ranges of cells along x, y and z.
pub(crate) type CellBox = [Range<u32>; 3];

/// A [`Selection`] that has been checked against a grid.
pub(crate) struct Cut<'a> {
    pub grid: &'a Grid,
    pub level: u8,
    /// The axes of the domain that no slice fixes.
    pub axes: Vec<usize>,
    pub window: [[f64; 2]; 3],
    pub slice: [Option<f64>; 3],
}

impl<'a> Cut<'a> {
    /// A window is cut down to the domain.
    pub fn new(grid: &'a Grid, selection: &Selection) -> Result<Self> {
        let level = selection.level.unwrap_or(grid.level);
        check_level(grid, level)?;
        let slice = selection.slice;
        let mut window = [[0.0; 2]; 3];
        for axis in 0..3 {
            window[axis] = checked_range(grid, axis, selection.window[axis], slice[axis])?;
        }
        let axes = (0..grid.dims).filter(|&axis| slice[axis].is_none()).collect();
        Ok(Self { grid, level, axes, window, slice })
    }

    /// The window along an axis, counted in cells of `level`, which may exceed the finest.
    pub fn span(&self, axis: usize, level: u8) -> [f64; 2] {
        self.window[axis].map(|at| self.in_finest_cells(axis, at) * self.refinement(level))
    }

    /// The cells of `level` that it touches along an axis.
    pub fn cells_along(&self, axis: usize, level: u8) -> Range<u32> {
        if axis >= self.grid.dims {
            return 0..1;
        }
        if let Some(at) = self.slice[axis] {
            // A slice on the upper side of the domain has no cell above it.
            let last = f64::from(self.grid.cells[axis] - 1);
            let finest = self.in_finest_cells(axis, at).floor().min(last);
            let cell = ((finest + 0.5) * self.refinement(level)) as u32;
            return cell..cell + 1;
        }
        let [first, end] = self.span(axis, level);
        let first = (first as u32).min(self.grid.cells_at(level)[axis] - 1);
        first..(end.ceil() as u32).max(first + 1)
    }

    pub fn cells(&self, level: u8) -> CellBox {
        [0, 1, 2].map(|axis| self.cells_along(axis, level))
    }

    /// The cell counts of its own level in the order z, y, x, less the absent and the fixed axes.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().rev().map(|&axis| self.cells_along(axis, self.level).len()).collect()
    }

    /// The centres of those cells along an axis.
    pub fn centres(&self, axis: usize) -> Vec<f64> {
        let cells = if axis < self.grid.dims { self.cells_along(axis, self.level) } else { 0..0 };
        cells.map(|i| self.grid.cell_centre(self.level, [i; 3])[axis]).collect()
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

/// The part of a box that lies in a tile of its level. It may be empty.
pub(crate) fn part_in_tile(grid: &Grid, cells: &CellBox, key: TileKey) -> CellBox {
    let side = grid.tile as u32;
    std::array::from_fn(|a| cells[a].start.max(key.at[a] * side)..cells[a].end.min((key.at[a] + 1) * side))
}

/// Refuses a level that the grid does not have.
pub(crate) fn check_level(grid: &Grid, level: u8) -> Result<()> {
    let coarsest = grid.coarsest_level();
    let finest = grid.level;
    if (coarsest..=finest).contains(&level) {
        return Ok(());
    }
    Err(Error::input(format!("there is no level {level}: this grid has the levels {coarsest} to {finest}")))
}

/// Whether `upper` lies above `lower` by more than round-off.
pub(crate) fn is_range(lower: f64, upper: f64) -> bool {
    let round_off = NARROWEST * lower.abs().max(upper.abs());
    upper - lower > round_off.max(NEGLIGIBLE)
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
        (Some([from, to]), None) if from.is_nan() || to.is_nan() => {
            format!("the window of {name} has an end that is no number")
        }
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
