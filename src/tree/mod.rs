//! The graded tree of tiles, its adaptation, and its flattening into a plan.
//!
//! Links between tiles are patched as tiles come and go, so an adaptation costs little more than
//! one look at each tile's details.

mod adapt;
mod flatten;
mod regions;
mod stencil;
#[cfg(test)]
mod tests;
mod threshold;

use crate::case::MeshRegion;
use crate::grid::{Grid, TileKey, box_indices};
use crate::plan::{Changes, Kind, NO_SLOT, Strips, directions};
use regions::Regions;
pub use regions::check_regions;
use rustc_hash::FxHashMap;
use stencil::Stencil;

/// The neighbour beyond a side of the domain that is not periodic.
const OUTSIDE: u32 = u32::MAX;

pub struct Tree {
    grid: Grid,
    stencil: Stencil,
    regions: Option<Regions>,
    /// In Morton order.
    roots: Vec<u32>,
    // These are indexed by slot.
    keys: Vec<TileKey>,
    kinds: Vec<Kind>,
    parents: Vec<u32>,
    /// 2^d each, real or virtual.
    children: Vec<u32>,
    /// 3^d each: the tiles of the same level around it, real or virtual.
    near: Vec<u32>,
    /// Of a virtual tile: what finer leaves read of it.
    strips: Vec<Strips>,
    /// Whether the adaptation under way leaves the tile refined.
    refined: Vec<bool>,
    dirty: Vec<bool>,
    free: Vec<u32>,
    /// The ghost tiles, by the tile inside that each touches and the step from there.
    ghosts: FxHashMap<(u32, [i32; 3]), u32>,
    /// The leaves that the adaptation under way refines, and the children of those, by corner, that it refines too.
    to_split: Vec<u32>,
    to_split_twice: Vec<(u32, usize)>,
    /// The parents as of the last flattening, coarse levels first.
    parent_list: Vec<u32>,
    changes: Changes,
}

impl Tree {
    /// The tiles of `root_level`. With `edges`, leaves get virtual neighbours along their edges too.
    pub fn new(grid: &Grid, root_level: u8, regions: &[MeshRegion], edges: bool) -> Self {
        let mut tree = Self {
            grid: grid.clone(),
            stencil: Stencil::new(grid.dims, edges),
            regions: Regions::new(grid, regions),
            roots: Vec::new(),
            keys: Vec::new(),
            kinds: Vec::new(),
            parents: Vec::new(),
            children: Vec::new(),
            near: Vec::new(),
            ghosts: FxHashMap::default(),
            strips: Vec::new(),
            refined: Vec::new(),
            dirty: Vec::new(),
            free: Vec::new(),
            to_split: Vec::new(),
            to_split_twice: Vec::new(),
            parent_list: Vec::new(),
            changes: Changes::default(),
        };
        tree.plant_roots(root_level);
        tree
    }

    fn plant_roots(&mut self, level: u8) {
        let count = self.grid.tiles_at(level);
        let index = |at: [u32; 3]| (at[0] + count[0] * (at[1] + count[1] * at[2])) as usize;
        let mut positions: Vec<_> = box_indices([0; 3], count).collect();
        positions.sort_by_cached_key(|&at| TileKey { level, at }.morton_code());
        let mut slots = vec![NO_SLOT; positions.len()];
        for &at in &positions {
            slots[index(at)] = self.create(TileKey { level, at }, Kind::Leaf, NO_SLOT);
            self.roots.push(slots[index(at)]);
        }
        for &at in &positions {
            for direction in 0..directions(self.grid.dims) {
                let beside = beside(&self.grid, TileKey { level, at }, self.stencil.steps[direction]);
                self.near_mut(slots[index(at)])[direction] = beside.map_or(OUTSIDE, |key| slots[index(key.at)]);
            }
        }
    }

    /// The number of slots that a back end must have room for.
    pub fn slots(&self) -> usize {
        self.kinds.len()
    }

    fn is(&self, slot: u32, kind: Kind) -> bool {
        self.kinds.get(slot as usize) == Some(&kind)
    }

    fn near(&self, slot: u32) -> &[u32] {
        let count = self.stencil.steps.len();
        &self.near[slot as usize * count..][..count]
    }

    fn near_mut(&mut self, slot: u32) -> &mut [u32] {
        let count = self.stencil.steps.len();
        &mut self.near[slot as usize * count..][..count]
    }

    fn children(&self, slot: u32) -> &[u32] {
        &self.children[(slot as usize) << self.grid.dims..][..self.grid.corners()]
    }

    fn set_child(&mut self, slot: u32, corner: usize, child: u32) {
        self.children[((slot as usize) << self.grid.dims) + corner] = child;
        self.touch(slot);
    }

    /// A bit for each direction in which a tile of this kind lies.
    fn directions_to(&self, slot: u32, kind: Kind) -> u32 {
        self.near(slot).iter().rev().fold(0, |bits, &tile| bits << 1 | u32::from(self.is(tile, kind)))
    }

    /// Notes that the slot's row of the plan is out of date.
    fn touch(&mut self, slot: u32) {
        if !std::mem::replace(&mut self.dirty[slot as usize], true) {
            self.changes.rows.push(slot);
        }
    }

    fn set_kind(&mut self, slot: u32, kind: Kind) {
        self.kinds[slot as usize] = kind;
        self.touch(slot);
    }

    fn allocate(&mut self, key: TileKey, kind: Kind, parent: u32) -> u32 {
        debug_assert!(self.free.last().is_none_or(|&slot| self.is(slot, Kind::Free)), "a slot holds one tile");
        let slot = self.free.pop().unwrap_or_else(|| {
            let slots = self.slots() + 1;
            self.keys.push(key);
            self.kinds.push(kind);
            self.parents.push(parent);
            self.children.resize(slots << self.grid.dims, NO_SLOT);
            self.near.resize(slots * self.stencil.steps.len(), NO_SLOT);
            self.strips.push(Strips::NONE);
            self.refined.push(false);
            self.dirty.push(false);
            slots as u32 - 1
        });
        self.keys[slot as usize] = key;
        self.parents[slot as usize] = parent;
        self.set_kind(slot, kind);
        slot
    }

    /// A new tile, with the ghost tiles that it needs, and as yet without neighbours.
    fn create(&mut self, key: TileKey, kind: Kind, parent: u32) -> u32 {
        let slot = self.allocate(key, kind, parent);
        if self.grid.ghost_sides != 0 {
            for step in self.grid.steps_to_ghosts(key) {
                let ghost = self.allocate(key, Kind::Ghost, slot);
                self.ghosts.insert((slot, step), ghost);
                self.changes.ghosts.push((ghost, step));
            }
        }
        slot
    }

    /// Frees the slots of a tile and of its ghost tiles.
    fn release(&mut self, slot: u32) {
        debug_assert!(self.is(slot, Kind::Virtual) && self.children(slot).iter().all(|&child| child == NO_SLOT));
        self.kinds[slot as usize] = Kind::Free;
        self.free.push(slot);
        if self.grid.ghost_sides != 0 {
            for step in self.grid.steps_to_ghosts(self.keys[slot as usize]) {
                let ghost = self.ghosts.remove(&(slot, step)).expect("a tile keeps its ghost tiles for life");
                self.kinds[ghost as usize] = Kind::Free;
                self.free.push(ghost);
            }
        }
    }

    /// Gives a real tile a virtual child, and links it with the tiles around it.
    fn create_child(&mut self, parent: u32, corner: usize) -> u32 {
        let slot = self.create(self.keys[parent as usize].child(corner), Kind::Virtual, parent);
        self.set_child(parent, corner, slot);
        let last = self.stencil.steps.len() - 1;
        for direction in 0..=last {
            let (towards, child) = self.stencil.through_parent[corner][direction];
            let uncle = self.near(parent)[usize::from(towards)];
            let tile = if uncle < NO_SLOT { self.children(uncle)[usize::from(child)] } else { uncle };
            self.near_mut(slot)[direction] = tile;
            if tile < NO_SLOT {
                self.near_mut(tile)[last - direction] = slot;
                self.touch(tile);
            }
        }
        slot
    }

    /// Removes a virtual child, if there is one.
    fn remove_child(&mut self, parent: u32, corner: usize) {
        let slot = self.children(parent)[corner];
        if slot == NO_SLOT {
            return;
        }
        self.set_child(parent, corner, NO_SLOT);
        let last = self.stencil.steps.len() - 1;
        for direction in 0..=last {
            let tile = self.near(slot)[direction];
            if tile < NO_SLOT {
                self.near_mut(tile)[last - direction] = NO_SLOT;
                self.touch(tile);
            }
        }
        self.release(slot);
    }
}

/// The tile a step away, across periodic sides too.
fn beside(grid: &Grid, key: TileKey, step: [i32; 3]) -> Option<TileKey> {
    let count = grid.tiles_at(key.level);
    let mut at = key.at;
    for axis in 0..grid.dims {
        let index = at[axis] as i32 + step[axis];
        let count = count[axis] as i32;
        if !(0..count).contains(&index) && !grid.is_periodic(axis) {
            return None;
        }
        at[axis] = index.rem_euclid(count) as u32;
    }
    Some(TileKey { at, ..key })
}
