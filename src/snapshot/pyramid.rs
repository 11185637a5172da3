//! The solution on any level: projected (restricted) above the leaves, predicted (prolonged) below them.
//!
//! Outputs ask for it a tile at a time, so a deep mesh can be drawn without its finest grid ever being in memory.

use super::Snapshot;
use super::cache::TileCache;
use super::image::AxisImage;
use crate::error::{Error, Result};
use crate::grid::{Grid, TileKey, box_indices};
use crate::physics::project::project;
use crate::physics::state::{PRESSURE, RHO, State, Stored, VARIABLES, padded, reflect, to_primitive};
use rustc_hash::FxHashMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Of a snapshot that is not in memory, only parents this far above their leaves are kept. They are few, and dear to find again.
const LEAST_KEPT_HEIGHT: u8 = 3;

/// A snapshot's tiles on every level. It can be shared between threads.
///
/// It reads, projects and predicts tiles when they are asked for, and keeps the latest. On levels
/// coarser than the root a tile may overhang the domain; its cells there repeat the nearest one.
pub(crate) struct Pyramid<'a> {
    snapshot: &'a Snapshot,
    stored: FxHashMap<TileKey, Storage>,
    /// By [`Part`].
    stacks: [Stack; 3],
    /// The first leaf that could not be read.
    failure: OnceLock<Error>,
    /// By leaf: the bounds on what is predicted within each of its cells.
    pub(super) bounds: TileCache,
    /// div B on the parents that it was asked for. A plotfile wants it on every level, each the mean of all below.
    pub(super) divergence: Memo<[f64; 1]>,
    /// Likewise the mean and the largest pressure of the leaves.
    pressures: Memo<LeafPressures>,
}

/// What a cell has, each as a state.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    /// The conserved state.
    Totals,
    /// As the run stores it. Without a background that is the same.
    Stored,
    /// ρ times each concentration.
    Amounts,
}

/// One part on every level.
struct Stack {
    /// Leaves and parents: those that are kept for good, and the latest of the others.
    kept: TileCache,
    passing: TileCache,
    predicted: TileCache,
}

/// Values by parent tile.
pub(super) type Memo<T> = Mutex<FxHashMap<TileKey, Vec<T>>>;

/// Of the leaves within one cell.
#[derive(Clone, Copy)]
pub(super) struct LeafPressures {
    pub mean: f64,
    pub largest: f64,
}

/// A leaf with its number in the snapshot, or a parent with the number of levels down to its finest leaves.
#[derive(Clone, Copy)]
enum Storage {
    Leaf(usize),
    Parent(u8),
}

/// The conserved states of a tile's cells, with x running fastest.
pub(crate) enum TileCells<'a> {
    Stored(&'a [State<f64>]),
    Computed(Arc<[State<f64>]>),
}

impl Deref for TileCells<'_> {
    type Target = [State<f64>];

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Stored(cells) => cells,
            Self::Computed(cells) => cells,
        }
    }
}

impl<'a> Pyramid<'a> {
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let size = snapshot.case.grid.tile_cells();
        let stack =
            || Stack { kept: TileCache::unbounded(), passing: TileCache::new(size), predicted: TileCache::new(size) };
        Self {
            snapshot,
            stored: leaves_and_parents(snapshot),
            stacks: [(); 3].map(|()| stack()),
            failure: OnceLock::new(),
            bounds: TileCache::new(2 * size),
            divergence: Memo::default(),
            pressures: Memo::default(),
        }
    }

    /// Fails if a leaf could not be read, and whatever was made of the tiles is wrong.
    pub fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn keeps(&self, key: TileKey) -> bool {
        self.snapshot.is_held() || matches!(self.stored[&key], Storage::Parent(LEAST_KEPT_HEIGHT..))
    }

    fn read_leaf(&self, part: Part, leaf: usize) -> Arc<[State<f64>]> {
        let Snapshot { case, leaves, .. } = self.snapshot;
        if part == Part::Totals && !case.stores_totals() {
            let mut cells = self.part(Part::Stored, leaves[leaf]).to_vec();
            self.add_background(leaves[leaf], &mut cells);
            return cells.into();
        }
        let read = self.snapshot.with_leaf(leaf, |(states, amounts)| match part {
            Part::Amounts => amounts.chunks(case.tracers.len()).map(padded).collect(),
            _ => states.into(),
        });
        read.unwrap_or_else(|error| {
            drop(self.failure.set(error));
            // Gas at rest stands in until the caller checks.
            vec![padded(&[1.0; 2]); case.grid.tile_cells()].into()
        })
    }

    /// The background of a tile, and then its current if it has one.
    pub(super) fn background(&self, key: TileKey) -> Vec<State<f64>> {
        // Where its formulas fail, on a finer tile than the run had, there are no numbers to show.
        let nothing = |_| vec![[f64::NAN; VARIABLES]; 2 * self.grid().tile_cells()];
        self.snapshot.case.background_tile(key, [0; 3]).unwrap_or_else(nothing)
    }

    /// Turns a tile's stored states into conserved ones.
    pub(super) fn add_background(&self, key: TileKey, cells: &mut [State<f64>]) {
        let gas = self.snapshot.case.gas();
        cells
            .iter_mut()
            .zip(self.background(key))
            .for_each(|(cell, background)| *cell = gas.conserved_total(cell, &background));
    }

    pub fn snapshot(&self) -> &'a Snapshot {
        self.snapshot
    }

    pub fn grid(&self) -> &'a Grid {
        &self.snapshot.case.grid
    }

    /// The tile counts of a level, with those that overhang the domain.
    pub fn tiles_at(&self, level: u8) -> [u32; 3] {
        self.grid().cells_at(level).map(|n| n.div_ceil(self.grid().tile as u32))
    }

    /// Whether finer leaves cover this tile.
    pub fn is_parent(&self, key: TileKey) -> bool {
        matches!(self.stored.get(&key), Some(Storage::Parent(_)))
    }

    /// The leaf that is this tile or contains it; none for a parent.
    pub fn leaf_over(&self, mut key: TileKey) -> Option<TileKey> {
        loop {
            match self.stored.get(&key) {
                Some(Storage::Leaf(_)) => return Some(key),
                None if key.level > 0 => key = key.parent(),
                _ => return None,
            }
        }
    }

    /// The tile that holds a cell inside the domain, and the cell's place in it.
    pub fn locate(&self, level: u8, index: [u32; 3]) -> (TileKey, usize) {
        let side = self.grid().tile;
        let bits = side.trailing_zeros();
        let [x, y, z] = index.map(|i| i as usize & (side - 1));
        (TileKey { level, at: index.map(|i| i >> bits) }, x + side * (y + side * z))
    }

    /// Any tile of the domain, from [`Grid::coarsest_level`] down. A leaf comes back bit for bit.
    pub fn tile(&self, key: TileKey) -> TileCells<'_> {
        self.part(Part::Totals, key)
    }

    pub(super) fn part(&self, part: Part, key: TileKey) -> TileCells<'_> {
        let Snapshot { case, cells, .. } = self.snapshot;
        let size = case.grid.tile_cells();
        let part = if part == Part::Totals && case.stores_totals() { Part::Stored } else { part };
        let stack = &self.stacks[part as usize];
        let real = || if self.keeps(key) { &stack.kept } else { &stack.passing };
        TileCells::Computed(match self.stored.get(&key) {
            Some(&Storage::Leaf(leaf)) if part == Part::Stored && self.snapshot.is_held() => {
                return TileCells::Stored(&cells[leaf * size..][..size]);
            }
            Some(&Storage::Leaf(leaf)) => real().get_or_make(key, || self.read_leaf(part, leaf)),
            Some(Storage::Parent(_)) => real().get_or_make(key, || {
                let mut cells =
                    self.project_children(key, |child| self.part(part, child), |child| project(case.grid.dims, child));
                self.project_heat(part, key, &mut cells);
                cells.into()
            }),
            None => stack.predicted.get_or_make(key, || self.predict_tile(part, key)),
        })
    }

    /// The states of a tile as a run stores them.
    pub fn stored_states(&self, key: TileKey) -> TileCells<'_> {
        self.part(Part::Stored, key)
    }

    /// A tile as a run stores it.
    pub fn stored_tile(&self, key: TileKey) -> Stored {
        let count = self.snapshot.case.tracers.len();
        let amounts = (count > 0).then(|| self.part(Part::Amounts, key));
        let tracers = amounts.iter().flat_map(|tile| tile.iter()).flat_map(|cell| &cell[..count]).copied().collect();
        Stored { states: self.part(Part::Stored, key).to_vec(), tracers }
    }

    /// The cells of the box that has `side` cells on each present axis, from `lower` on.
    ///
    /// It may reach beyond the boundaries.
    pub(super) fn gather(&self, part: Part, level: u8, lower: [i64; 3], side: usize) -> Vec<State<f64>> {
        self.gather_from(level, lower, side, part != Part::Amounts, &|key| self.part(part, key))
    }

    /// The same from the tiles that `tile` gives. With `has_signs`, a wall changes those of a state.
    pub(super) fn gather_from<'s>(
        &'s self,
        level: u8,
        lower: [i64; 3],
        side: usize,
        has_signs: bool,
        tile: &dyn Fn(TileKey) -> TileCells<'s>,
    ) -> Vec<State<f64>> {
        let grid = self.grid();
        let counts = self.grid().cells_at(level);
        let images: [Vec<AxisImage>; 3] = std::array::from_fn(|a| {
            let length = if a < grid.dims { side } else { 1 };
            (0..length).map(|place| AxisImage::of(lower[a], place, counts[a], grid.boundary[a])).collect()
        });
        // Runs of cells from one tile, so that each tile is looked up once.
        let bits = grid.tile.trailing_zeros();
        let together = |a: &AxisImage, b: &AxisImage| (a.index >> bits, a.reflected) == (b.index >> bits, b.reflected);
        let runs = images.each_ref().map(|images| images.chunk_by(together).collect::<Vec<_>>());
        let mut cells = vec![[0.0; VARIABLES]; side.pow(grid.dims as u32)];
        for [i, j, k] in box_indices([0; 3], runs.each_ref().map(Vec::len)) {
            let runs = [runs[0][i], runs[1][j], runs[2][k]];
            let key = self.locate(level, runs.map(|run| run[0].index)).0;
            self.copy_runs(level, &tile(key), runs, (side, has_signs), &mut cells);
        }
        cells
    }

    /// Copies the part of a box that comes from one tile.
    fn copy_runs(
        &self,
        level: u8,
        tile: &[State<f64>],
        runs: [&[AxisImage]; 3],
        (side, has_signs): (usize, bool),
        cells: &mut [State<f64>],
    ) {
        let grid = self.grid();
        let mut signs = [1.0; VARIABLES];
        for (axis, run) in runs[..grid.dims].iter().enumerate() {
            for end in (0..2).filter(|&end| has_signs && run[0].reflected[end]) {
                reflect(&mut signs, grid.boundary[axis][end], axis);
            }
        }
        for (z, y) in runs[2].iter().flat_map(|z| runs[1].iter().map(move |y| (z, y))) {
            for x in runs[0] {
                let state = &tile[self.locate(level, [x.index, y.index, z.index]).1];
                cells[x.place + side * (y.place + side * z.place)] = std::array::from_fn(|v| signs[v] * state[v]);
            }
        }
    }

    /// A value for each cell of a parent tile, which `combine` makes from the cell's children by corner.
    pub(super) fn project_children<T: Copy, V: Deref<Target = [T]>>(
        &self,
        key: TileKey,
        values_of: impl Fn(TileKey) -> V,
        combine: impl Fn(&dyn Fn(usize) -> T) -> T,
    ) -> Vec<T> {
        let grid = self.grid();
        let counts = self.grid().cells_at(key.level);
        let tiles = self.tiles_at(key.level + 1);
        let children: Vec<Option<V>> = (0..grid.corners())
            .map(|corner| key.child(corner))
            .map(|child| (0..3).all(|a| child.at[a] < tiles[a]).then(|| values_of(child)))
            .collect();
        let offsets = self.corner_offsets();
        let project_cell = |cell| {
            let index = grid.cell_index(key, cell);
            // A cell that overhangs the domain repeats the nearest one.
            let first_child = std::array::from_fn(|a| 2 * index[a].min(counts[a] - 1));
            let (child, first) = self.locate(key.level + 1, first_child);
            let values = children[child.corner()].as_ref().expect("a cell of the domain lies in a tile of it");
            combine(&|corner| values[first + offsets[corner]])
        };
        (0..grid.tile_cells()).map(project_cell).collect()
    }

    /// How far each child of a cell lies from the first one in their tile.
    pub(super) fn corner_offsets(&self) -> [usize; 8] {
        let side = self.grid().tile;
        std::array::from_fn(|corner| (corner & 1) + side * ((corner >> 1 & 1) + side * (corner >> 2)))
    }

    /// The cell of a leaf that holds `cell` of the tile `key` within it.
    pub(super) fn cell_within(&self, leaf: TileKey, key: TileKey, cell: usize) -> usize {
        debug_assert!(leaf.level <= key.level && key.at.map(|i| i >> (key.level - leaf.level)) == leaf.at);
        let index_on_leaf_level = self.grid().cell_index(key, cell).map(|i| i >> (key.level - leaf.level));
        self.locate(leaf.level, index_on_leaf_level).1
    }

    /// The lower corner of the box that is a tile and one layer of cells around it.
    pub(super) fn halo_corner(&self, key: TileKey) -> [i64; 3] {
        let grid = self.grid();
        let first = grid.cell_index(key, 0);
        std::array::from_fn(|a| i64::from(first[a]) - i64::from(a < grid.dims))
    }

    /// The pressure of each cell's own conserved state.
    pub(super) fn pressure_of_state(&self, key: TileKey) -> Vec<f64> {
        let case = &self.snapshot.case;
        let gas = case.gas();
        if let Some(c_squared) = gas.isothermal {
            return self.tile(key).iter().map(|u| c_squared * u[RHO]).collect();
        }
        if case.stores_totals() || self.is_parent(key) {
            return self.tile(key).iter().map(|u| to_primitive(u, case.physics.gamma)[PRESSURE]).collect();
        }
        // The total energy has lost digits to the background's field.
        let pressure =
            |(u, background): (&State<f64>, State<f64>)| background[PRESSURE] + gas.deviation(u, &background)[PRESSURE];
        self.part(Part::Stored, key).iter().zip(self.background(key)).map(pressure).collect()
    }

    /// The mean and the largest pressure of the leaves in each cell of a tile.
    pub(super) fn pressures_of_leaves(&self, key: TileKey) -> Vec<LeafPressures> {
        let corners = self.grid().corners();
        let on_leaf =
            |leaf| self.pressure_of_state(leaf).into_iter().map(|p| LeafPressures { mean: p, largest: p }).collect();
        self.resample(key, Some(&self.pressures), &on_leaf, &|child| {
            let children = || (0..corners).map(child);
            let mean = children().map(|child| child.mean).sum::<f64>() / corners as f64;
            let largest = children().map(|child| child.largest).fold(f64::MIN, f64::max);
            LeafPressures { mean, largest }
        })
    }

    /// Carries values of the leaves to any tile: finer cells repeat them, and coarser ones `combine` them.
    pub(super) fn resample<T: Copy>(
        &self,
        key: TileKey,
        memo: Option<&Memo<T>>,
        on_leaf: &impl Fn(TileKey) -> Vec<T>,
        combine: &impl Fn(&dyn Fn(usize) -> T) -> T,
    ) -> Vec<T> {
        let grid = self.grid();
        let Some(leaf) = self.leaf_over(key) else {
            let known = || memo.map(|memo| memo.lock().unwrap_or_else(PoisonError::into_inner));
            if let Some(values) = known().and_then(|known| known.get(&key).cloned()) {
                return values;
            }
            let values = self.project_children(key, |child| self.resample(child, memo, on_leaf, combine), combine);
            if let Some(mut known) = known().filter(|_| self.keeps(key)) {
                known.insert(key, values.clone());
            }
            return values;
        };
        let values = on_leaf(leaf);
        if leaf == key {
            return values;
        }
        (0..grid.tile_cells()).map(|cell| values[self.cell_within(leaf, key, cell)]).collect()
    }
}

fn leaves_and_parents(snapshot: &Snapshot) -> FxHashMap<TileKey, Storage> {
    let coarsest = snapshot.case.grid.coarsest_level();
    let mut stored = FxHashMap::with_capacity_and_hasher(snapshot.leaves.len(), Default::default());
    // The finest leaves come first, so each parent is named by one of its finest.
    for (number, &leaf) in snapshot.leaves.iter().enumerate().rev() {
        stored.insert(leaf, Storage::Leaf(number));
        let mut key = leaf;
        while key.level > coarsest && !stored.contains_key(&key.parent()) {
            key = key.parent();
            stored.insert(key, Storage::Parent(leaf.level - key.level));
        }
    }
    stored
}
