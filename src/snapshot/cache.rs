//! A bounded store of the tiles that were read, projected or predicted last.
//!
//! Neighbouring tiles are predicted from the same coarser ones, but a whole fine level may not fit in memory.

use crate::grid::TileKey;
use crate::physics::state::State;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type SharedTile = Arc<[State<f64>]>;

/// The cells in one generation: 19 MB.
const GENERATION_CELLS: usize = 1 << 18;
/// One tile's prediction reads up to 27 tiles on each level above it. They must stay, or the work
/// grows exponentially with the depth.
const FEWEST_TILES: usize = 256;

/// Keeps two generations of tiles. When the young one is full, the old one goes.
pub(super) struct TileCache {
    capacity: usize,
    generations: Mutex<Generations>,
}

#[derive(Default)]
struct Generations {
    young: FxHashMap<TileKey, SharedTile>,
    old: FxHashMap<TileKey, SharedTile>,
}

impl TileCache {
    pub fn new(tile_cells: usize) -> Self {
        Self { capacity: (GENERATION_CELLS / tile_cells).max(FEWEST_TILES), generations: Mutex::default() }
    }

    /// One that keeps every tile.
    pub fn unbounded() -> Self {
        Self { capacity: usize::MAX, generations: Mutex::default() }
    }

    /// `make` runs without the lock, so it may use the cache itself.
    pub fn get_or_make(&self, key: TileKey, make: impl FnOnce() -> SharedTile) -> SharedTile {
        let from_old = {
            let mut generations = self.lock();
            if let Some(cells) = generations.young.get(&key) {
                return Arc::clone(cells);
            }
            generations.old.remove(&key)
        };
        let cells = from_old.unwrap_or_else(make);
        let mut generations = self.lock();
        if generations.young.len() >= self.capacity {
            generations.old = std::mem::take(&mut generations.young);
        }
        generations.young.insert(key, Arc::clone(&cells));
        cells
    }

    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.generations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
