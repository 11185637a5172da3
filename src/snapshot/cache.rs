//! A bounded store of the tiles that were predicted last.

use crate::grid::TileKey;
use crate::physics::state::State;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Cells = Arc<[State<f64>]>;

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
    young: FxHashMap<TileKey, Cells>,
    old: FxHashMap<TileKey, Cells>,
}

impl TileCache {
    pub fn new(tile_cells: usize) -> Self {
        Self { capacity: (GENERATION_CELLS / tile_cells).max(FEWEST_TILES), generations: Mutex::default() }
    }

    /// `make` runs without the lock, so it may use the cache itself.
    pub fn get_or_make(&self, key: TileKey, make: impl FnOnce() -> Cells) -> Cells {
        let aged = {
            let mut held = self.lock();
            if let Some(cells) = held.young.get(&key) {
                return Arc::clone(cells);
            }
            held.old.remove(&key)
        };
        let cells = aged.unwrap_or_else(make);
        let mut held = self.lock();
        if held.young.len() >= self.capacity {
            held.old = std::mem::take(&mut held.young);
        }
        held.young.insert(key, Arc::clone(&cells));
        cells
    }

    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.generations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
