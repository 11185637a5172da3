//! The boxes of leaves that a stage takes in one piece, and the order of its work on each.
//!
//! Siblings that are all leaves make one box, and so do such cousins, which spares the halos and the faces between them.

use super::gather::Gather;
use super::jobs::member_at;
use super::prefetch::{Line, add_lines};
use super::tile::TileLayout;
use super::window::{RING, Window, cubic, moved};
use crate::grid::{Grid, HALO, TileKey, box_indices};
use crate::physics::lanes::Real;
use crate::plan::{Plan, Settings};
use std::ops::Range;

/// By dimension: the longest side of a box of siblings. A larger one would crowd the caches.
const LONGEST_SIDE: [usize; 3] = [32, 16, 8];

/// A row of cells along x, in the box or just beside it.
pub struct Row {
    /// The layers of the window to load before it.
    pub loads: Range<usize>,
    /// The cache lines to ask for from this row on, if it starts some.
    pub lines: Vec<Line>,
    /// Its first cell: the position in the box, and the index in the window.
    pub at: [i32; 3],
    pub first: usize,
    /// By axis: from its cells to those around them, in the window.
    pub steps: [[isize; 3]; 3],
    /// The axis on which it lies outside the box.
    pub beyond: Option<usize>,
}

pub struct Shape<R> {
    /// In tiles, and in cells.
    pub span: [i32; 3],
    pub extent: [i32; 3],
    /// The members along each side of the box, in the order of its faces.
    pub members_by_side: Vec<Vec<usize>>,
    pub window: Window,
    pub gather: Gather<R>,
    pub rows: Vec<Row>,
}

impl<R: Real> Shape<R> {
    /// A single tile, and then each twice as long, as far as the run takes them.
    pub fn all(settings: &Settings) -> Vec<Self> {
        let grid = &settings.grid;
        let sides = [1, 2, 4].into_iter().filter(|&side| side == 1 || side * grid.tile <= LONGEST_SIDE[grid.dims - 1]);
        sides.map(|side| Self::new(settings, side)).collect()
    }

    fn new(settings: &Settings, side: usize) -> Self {
        let grid = &settings.grid;
        let dims = grid.dims;
        let extent = cubic(dims, side * grid.tile);
        // The Hall term reads two layers on each side of a face.
        let window = Window::streaming(dims, extent, RING + usize::from(settings.has_hall()));
        let layer_of = |at: [i32; 3]| if dims == 1 { 0 } else { (at[dims - 1] + settings.halo()) as usize };
        let span = cubic(dims, side);
        let gather = Gather::new(grid, &window, span, |at| settings.is_read(at, extent).then(|| layer_of(at)));
        let layers = layer_of(extent.map(|cells| cells - 1 + settings.halo())) + 1;

        let rim = [0, i32::from(dims > 1), i32::from(dims > 2)];
        let mut rows = Vec::<Row>::new();
        for at in box_indices(rim.map(|cells| -cells), [1, extent[1] + rim[1], extent[2] + rim[2]]) {
            let mut outside = (1..dims).filter(|&axis| !(0..extent[axis]).contains(&at[axis]));
            let beyond = outside.next();
            if outside.next().is_none() {
                let loaded = rows.last().map_or(0, |row| row.loads.end);
                let loads = loaded..layers.min(layer_of(moved(at, dims - 1, HALO - 1)) + 1);
                rows.push(Row {
                    loads,
                    lines: Vec::new(),
                    at,
                    first: window.index(at),
                    steps: window.steps(at),
                    beyond,
                });
            }
        }
        let on_side = |side: usize| {
            let places = box_indices([0; 3], span).filter(|place| place[side / 2] == (side % 2) as i32 * (span[0] - 1));
            places.map(|place| member_at(span, place)).collect()
        };
        let members_by_side = (0..2 * dims).map(on_side).collect();
        let mut shape = Self { span, extent, members_by_side, window, gather, rows };
        shape.plan_prefetches(grid, &TileLayout::of(settings));
        shape
    }

    /// While a layer is worked on, the next is asked for, and the cells that the next one completes.
    ///
    /// The tiles are numbered: the origins, the members in the target, and the origins of the next pack.
    fn plan_prefetches(&mut self, grid: &Grid, layout: &TileLayout) {
        let origins = self.gather.origins();
        let last_axis = grid.dims - 1;
        let tile = grid.tile as i32;
        let layer_cells = grid.tile_cells() / grid.tile;
        let starts: Vec<usize> = (0..self.rows.len()).filter(|&row| !self.rows[row].loads.is_empty()).collect();
        let members = self.members();
        let first_layers = self.rows[0].loads.len();
        let mut lines = Vec::new();
        for (turn, &row) in starts.iter().enumerate() {
            let known = lines.len();
            if let Some(&next) = starts.get(turn + 1) {
                self.rows[next].loads.clone().for_each(|layer| self.gather.add_lines(layout, layer, 0, &mut lines));
            }
            let along = self.rows[row].at[last_axis];
            if (0..self.extent[last_axis]).contains(&along) {
                let first = (along % tile) as usize * layer_cells;
                for place in box_indices([0; 3], self.span).filter(|place| place[last_axis] == along / tile) {
                    for bytes in layout.bytes::<R>(first..first + layer_cells, false) {
                        add_lines(&mut lines, origins + member_at(self.span, place), bytes);
                    }
                }
            }
            // The last turns each take one of the layers that the next pack starts with.
            if let Some(layer) = (turn + first_layers).checked_sub(starts.len()) {
                self.gather.add_lines(layout, layer, origins + members, &mut lines);
            }
            self.rows[row].lines = lines[known..].to_vec();
        }
    }

    pub fn members(&self) -> usize {
        self.span.iter().product::<i32>() as usize
    }
}

/// Sorts leaves in Morton order by the shape of their box. `by_shape` has a list for each.
pub fn sort_leaves(plan: &Plan, mut rest: &[u32], lanes: usize, by_shape: &mut [Vec<u32>]) {
    let dims = plan.grid.dims;
    by_shape.iter_mut().for_each(Vec::clear);
    while let Some(&first) = rest.first() {
        let key = plan.key(first);
        // In Morton order, the others lie between the first and the last.
        let is_whole = |&shape: &usize| {
            let last =
                TileKey { at: std::array::from_fn(|a| key.at[a] + if a < dims { (1 << shape) - 1 } else { 0 }), ..key };
            key.at.iter().all(|i| i.trailing_zeros() >= shape as u32)
                && rest.get((1 << (dims * shape)) - 1).is_some_and(|&slot| plan.key(slot) == last)
        };
        let shape = (1..by_shape.len()).rfind(is_whole).unwrap_or(0);
        by_shape[shape].extend_from_slice(rest.split_off(..1 << (dims * shape)).unwrap_or_default());
    }
    // A pack of large boxes is much work, so none runs with lanes to spare.
    for shape in (1..by_shape.len()).rev() {
        let pack = lanes << (dims * shape);
        let spare = by_shape[shape].split_off(by_shape[shape].len() / pack * pack);
        by_shape[shape - 1].extend(spare);
    }
}
