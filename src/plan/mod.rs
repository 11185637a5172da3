//! The plan: the tree flattened into lists and tables, which is all that a back end knows of it.
//!
//! Every tile has a *slot*, its place in the back end's buffers, which it keeps while it lives. So
//! an adaptation moves no state, and changes only the rows of the table that it touches.

mod executor;
mod ghosts;
mod pieces;
mod settings;
mod stages;
mod strips;
mod totals;

pub use executor::{Batch, Counts, Details, Executor, Fault, Pass, Phase, Report};
pub use ghosts::{GhostRule, GhostTile};
pub use pieces::{Cargo, Cell, Findings, Job, Leaves, Piece};
pub use settings::{Level, Resistivity, Settings, Tracer, root_level};
pub use stages::{Base, Buffer, Stage};
pub use strips::{Part, Strips};
pub use totals::{Bounds, Totals};

use crate::grid::{Grid, TileKey};
use crate::physics::image::Image;
use crate::physics::lanes::Real;
use crate::physics::state::State;
use std::ops::Range;

/// A link is a slot in its low bits, and above them a bit for each axis on which it leaves the domain.
pub const SLOT_BITS: u32 = 26;
/// The slot of a tile that does not exist.
pub const NO_SLOT: u32 = (1 << SLOT_BITS) - 1;

/// What a slot holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// Evolved in time.
    Leaf,
    /// The mean of its children.
    Parent,
    /// A child of a leaf, predicted for the finer leaves beside it.
    Virtual,
    /// Outside the domain, beyond a side that needs more than an image. It has the key of the tile inside that it touches.
    Ghost,
    Free,
}

/// A cell in a back end's buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Place {
    pub slot: u32,
    pub at: [i32; 3],
}

/// The work of a step, as lists of slots.
#[derive(Clone, Default)]
pub struct Lists {
    /// Leaves and parents: coarse levels first, each in Morton order.
    pub tiles: Vec<u32>,
    /// Where each level from the roots' on ends in `tiles`.
    pub level_ends: Vec<usize>,
    /// The leaves, in the order of `tiles`.
    pub leaves: Vec<u32>,
    pub virtuals: Vec<Part>,
    /// The leaves that touch a coarser leaf, whose parents a stage reads. Siblings are adjacent.
    pub bordering: Vec<Part>,
    /// By side (2·axis, plus 1 for the upper one): the parents with a leaf across it.
    pub seams: [Vec<u32>; 6],
    /// The ghost tiles that change, by the [`Kind`] of the tile inside, and then by direction.
    pub ghosts: [Vec<GhostTile>; 3],
    /// In the plan of one rank among several, this many of the leaves come first because others read them.
    pub outer_leaves: usize,
    /// Its copies of others' leaves, and the cells that it sends and receives.
    pub copies: Vec<u32>,
    pub cells: Vec<Cell>,
}

impl Lists {
    /// Where they stand in [`Self::leaves`].
    pub fn range_of(&self, leaves: Leaves) -> Range<usize> {
        if leaves == Leaves::Outer { 0..self.outer_leaves } else { self.outer_leaves..self.leaves.len() }
    }
}

/// What the last adaptation changed.
#[derive(Clone, Default)]
pub struct Changes {
    /// The slots whose rows changed.
    pub rows: Vec<u32>,
    /// The children of refined leaves, which need predicting: coarse levels first.
    pub fresh: Vec<u32>,
    /// The parents that became leaves, and the leaves that are new to a rank.
    pub merged: Vec<u32>,
    /// The new ghost tiles, each with the step that leads to it from the tile inside.
    pub ghosts: Vec<(u32, [i32; 3])>,
}

#[derive(Clone)]
pub struct Plan {
    pub grid: Grid,
    pub root_level: u8,
    /// By slot.
    pub keys: Vec<TileKey>,
    /// A row for each slot: its 3^d links, its 2^d children, its parent, and a word that describes it.
    pub table: Vec<u32>,
    pub lists: Lists,
    pub changes: Changes,
}

/// The number of tiles around a tile, itself included.
#[inline]
pub fn directions(dims: usize) -> usize {
    [1, 3, 9, 27][dims]
}

/// The index of a direction whose components are −1, 0 or 1.
pub fn direction(dims: usize, step: [i32; 3]) -> usize {
    (0..dims).map(|a| (step[a] + 1) as usize * directions(a)).sum()
}

/// The inverse of [`direction`].
pub fn step_of(dims: usize, direction: usize) -> [i32; 3] {
    std::array::from_fn(|axis| if axis < dims { (direction / directions(axis) % 3) as i32 - 1 } else { 0 })
}

/// The direction across a side: 2·axis, plus 1 for the upper one.
#[inline]
pub fn side_direction(dims: usize, side: usize) -> usize {
    let centre = directions(dims) / 2;
    let stride = directions(side / 2);
    if side % 2 == 1 { centre + stride } else { centre - stride }
}

#[inline]
pub fn row_length(dims: usize) -> usize {
    directions(dims) + (1 << dims) + 2
}

/// The bit of a row's last word that marks a tile of another rank.
pub const IS_COPY: u32 = 1 << 12;
const KIND_SHIFT: u32 = 13;

/// The last word of a row.
pub fn describe_slot(key: TileKey, kind: Kind, has_children: bool) -> u32 {
    u32::from(key.level) | (key.corner() as u32) << 8 | u32::from(has_children) << 11 | (kind as u32) << KIND_SHIFT
}

impl Plan {
    pub fn new(grid: &Grid, root_level: u8) -> Self {
        Self {
            grid: grid.clone(),
            root_level,
            keys: Vec::new(),
            table: Vec::new(),
            lists: Lists::default(),
            changes: Changes::default(),
        }
    }

    #[inline]
    pub fn row(&self, slot: u32) -> &[u32] {
        let length = row_length(self.grid.dims);
        &self.table[slot as usize * length..][..length]
    }

    #[inline]
    pub fn link(&self, slot: u32, direction: usize) -> u32 {
        self.row(slot)[direction]
    }

    #[inline]
    pub fn child(&self, slot: u32, corner: usize) -> u32 {
        self.row(slot)[directions(self.grid.dims) + corner]
    }

    #[inline]
    pub fn parent(&self, slot: u32) -> u32 {
        self.row(slot)[row_length(self.grid.dims) - 2]
    }

    #[inline]
    pub fn is(&self, slot: u32, kind: Kind) -> bool {
        self.row(slot)[row_length(self.grid.dims) - 1] >> KIND_SHIFT == kind as u32
    }

    #[inline]
    pub fn is_copy(&self, slot: u32) -> bool {
        self.row(slot)[row_length(self.grid.dims) - 1] & IS_COPY != 0
    }

    /// The side of the smallest cells over that of the finest ones that a leaf's waves enter within a step.
    pub fn fineness(&self, leaf: u32) -> f64 {
        let word = self.row(leaf)[row_length(self.grid.dims) - 1];
        // A leaf has virtual children where finer leaves touch it.
        let level = (word & 0xff) + (word >> 11 & 1);
        1.0 / f64::from(1u32 << (u32::from(self.finest_level()) - level))
    }

    #[inline]
    pub fn key(&self, slot: u32) -> TileKey {
        self.keys[slot as usize]
    }

    /// Where the leaves and parents of a level stand in [`Lists::tiles`]. Beyond the finest there are none.
    pub fn level(&self, level: u8) -> Range<usize> {
        let ends = &self.lists.level_ends;
        let end_of_first = |levels: usize| ends[..levels.min(ends.len())].last().map_or(0, |&end| end);
        let levels_so_far = usize::from((level + 1).saturating_sub(self.root_level));
        end_of_first(levels_so_far.saturating_sub(1))..end_of_first(levels_so_far)
    }

    /// Where each level stands in [`Changes::fresh`]. A level is predicted from the one before it.
    pub fn fresh_by_level(&self) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        let mut start = 0;
        for level in self.changes.fresh.chunk_by(|&a, &b| self.key(a).level == self.key(b).level) {
            ranges.push(start..start + level.len());
            start += level.len();
        }
        ranges
    }

    /// The finest level that has leaves.
    pub fn finest_level(&self) -> u8 {
        self.root_level + self.lists.level_ends.len() as u8 - 1
    }

    pub fn leaf_keys(&self) -> Vec<TileKey> {
        self.lists.leaves.iter().map(|&slot| self.key(slot)).collect()
    }

    pub fn leaf_cells(&self) -> u64 {
        (self.lists.leaves.len() * self.grid.tile_cells()) as u64
    }

    /// The cells of leaves, parents and virtual tiles.
    pub fn cells_held(&self) -> u64 {
        ((self.lists.tiles.len() + self.lists.virtuals.len()) * self.grid.tile_cells()) as u64
    }

    /// The index within a tile of the cell at `at`.
    #[inline]
    pub fn cell(&self, at: [i32; 3]) -> usize {
        let tile = self.grid.tile as i32;
        (at[0] + tile * (at[1] + tile * at[2])) as usize
    }

    /// The inverse of [`Plan::cell`].
    #[inline]
    pub fn position(&self, cell: usize) -> [i32; 3] {
        let bits = self.grid.tile.trailing_zeros() as usize;
        std::array::from_fn(|axis| (cell >> (axis * bits) & (self.grid.tile - 1)) as i32)
    }

    /// The slot and the cell that stand for `place`, which may lie beyond its tile's edge or the domain's; and the
    /// signs that turn their state into its own.
    pub fn locate<R: Real>(&self, place: Place) -> (usize, usize, State<R>) {
        let tile = self.grid.tile as i32;
        let step = place.at.map(|i| i32::from(i >= tile) - i32::from(i < 0));
        let link = self.link(place.slot, direction(self.grid.dims, step));
        let image = Image::<R>::new(&self.grid, step, link >> SLOT_BITS);
        let cell = self.cell(place.at.map(|i| i & (tile - 1)));
        ((link & NO_SLOT) as usize, image.cell(cell as u32), image.signs)
    }

    /// The cell one level finer at `corner` of `place`.
    #[inline]
    pub fn finer(&self, place: Place, corner: usize) -> Place {
        let tile = self.grid.tile as i32;
        let at: [i32; 3] = std::array::from_fn(|a| 2 * place.at[a] + (corner as i32 >> a & 1));
        let child = (0..3).map(|a| usize::from(at[a] >= tile) << a).sum();
        Place { slot: self.child(place.slot, child), at: at.map(|i| i & (tile - 1)) }
    }

    /// The cell one level coarser that holds `place`.
    pub fn coarser(&self, place: Place) -> Place {
        let corner = self.key(place.slot).corner() as i32;
        let tile = self.grid.tile as i32;
        Place {
            slot: self.parent(place.slot),
            at: std::array::from_fn(|a| ((corner >> a & 1) * tile + place.at[a]) >> 1),
        }
    }

    /// The cell of the same level across a side of `place`, or none at the domain's boundary.
    pub fn across(&self, place: Place, side: usize) -> Option<Place> {
        let axis = side / 2;
        let tile = self.grid.tile as i32;
        let mut at = place.at;
        at[axis] += if side % 2 == 1 { 1 } else { -1 };
        if (0..tile).contains(&at[axis]) {
            return Some(Place { at, ..place });
        }
        at[axis] &= tile - 1;
        let link = self.link(place.slot, side_direction(self.grid.dims, side));
        (link < NO_SLOT).then_some(Place { slot: link, at })
    }
}

/// The corner of a cell that holds part `part` of its side, of the 2^(d−1) that the next level has.
#[inline]
pub fn corner_on_side(side: usize, part: usize) -> usize {
    let axis = side / 2;
    let low = part & ((1 << axis) - 1);
    low | (side % 2) << axis | (part - low) << 1
}

/// Where a side's face at `at` stands among the faces of that side of a tile.
#[inline]
pub fn face_on_side(tile: usize, axis: usize, at: [i32; 3]) -> usize {
    let [first, second] = [[1, 2], [0, 2], [0, 1]][axis];
    at[first] as usize + tile * at[second] as usize
}
