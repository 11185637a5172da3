//! Refining and coarsening. An adaptation first collects the tiles that are to be refined, with all
//! that grading asks for beside them, and then makes the tree so.

use super::Tree;
use super::regions::Bound;
use crate::grid::TileKey;
use crate::plan::{Kind, NO_SLOT, Strips};

impl Tree {
    /// Asks that a leaf or parent be refined. Where it may not be, it is at least kept.
    pub fn ask_refined(&mut self, slot: u32) {
        if self.refined[slot as usize] {
            return;
        }
        let key = self.keys[slot as usize];
        if key.level < self.grid.level
            && self.regions.as_mut().is_none_or(|regions| regions.bound(slot, key) != Bound::Capped)
        {
            self.keep_refined(slot);
        } else {
            self.ask_kept(slot);
        }
    }

    /// The same for those of some tiles that pass a test.
    pub fn ask_refined_where(&mut self, tiles: &[u32], is_wanted: impl Fn(TileKey) -> bool) {
        for &slot in tiles {
            if is_wanted(self.keys[slot as usize]) {
                self.ask_refined(slot);
            }
        }
    }

    /// Asks that a tile stay in the tree.
    pub(super) fn ask_kept(&mut self, slot: u32) {
        match self.parents[slot as usize] {
            NO_SLOT => {}
            parent => self.ask_refined(parent),
        }
    }

    /// Asks that a tile's child be refined, whether or not it exists yet.
    pub(super) fn ask_child_refined(&mut self, slot: u32, corner: usize) {
        self.ask_refined(slot);
        if self.is(slot, Kind::Parent) {
            self.ask_refined(self.children(slot)[corner]);
        } else if self.refined[slot as usize] {
            self.to_split_twice.push((slot, corner));
        }
    }

    /// Asks that nothing be coarsened.
    pub fn ask_all_kept(&mut self) {
        for &parent in &self.parent_list {
            self.refined[parent as usize] = true;
        }
    }

    /// A refined tile needs every tile around it, so the coarser tiles that it touches are refined too.
    fn keep_refined(&mut self, slot: u32) {
        self.refined[slot as usize] = true;
        if self.is(slot, Kind::Leaf) {
            self.to_split.push(slot);
        }
        let parent = self.parents[slot as usize];
        if parent == NO_SLOT {
            return;
        }
        let corner = self.keys[slot as usize].corner();
        for index in 0..self.grid.corners() {
            let tile = self.near(parent)[usize::from(self.stencil.touching[corner][index])];
            if self.refined.get(tile as usize) == Some(&false) {
                self.keep_refined(tile);
            }
        }
    }

    /// Refines what was asked for or a region demands, and coarsens the rest. Returns whether anything changed.
    ///
    /// `tiles` are the leaves and parents, as the plan lists them.
    /// From the roots down, every tile that `is_driven` is refined too: by any number of levels at once.
    pub fn adapt(&mut self, tiles: &[u32], is_driven: Option<&dyn Fn(TileKey) -> bool>) -> bool {
        if self.regions.is_some() {
            for &slot in tiles {
                let key = self.keys[slot as usize];
                if self.regions.as_mut().is_some_and(|regions| regions.bound(slot, key) == Bound::Forced) {
                    self.ask_refined(slot);
                }
            }
        }
        let mut changed = self.split_asked();
        for (slot, corner) in std::mem::take(&mut self.to_split_twice) {
            self.ask_refined(self.children(slot)[corner]);
        }
        changed.extend(self.split_asked());
        if let Some(is_driven) = is_driven {
            let mut level = self.roots.clone();
            while !level.is_empty() {
                level.retain(|&slot| {
                    self.keys[slot as usize].level < self.grid.level && is_driven(self.keys[slot as usize])
                });
                level.iter().for_each(|&slot| self.ask_refined(slot));
                changed.extend(self.split_asked());
                level.retain(|&slot| self.refined[slot as usize]);
                level = level.iter().flat_map(|&slot| self.children(slot)).copied().collect();
            }
        }
        for index in (0..self.parent_list.len()).rev() {
            let parent = self.parent_list[index];
            if !self.refined[parent as usize] {
                self.merge(parent);
                changed.push(parent);
            }
        }
        self.refined.fill(false);
        self.fit_virtual_tiles(&changed);
        !changed.is_empty()
    }

    fn split_asked(&mut self) -> Vec<u32> {
        let leaves = std::mem::take(&mut self.to_split);
        for &leaf in &leaves {
            self.set_kind(leaf, Kind::Parent);
            for corner in 0..self.grid.corners() {
                let child = self.child_or_new(leaf, corner);
                self.set_kind(child, Kind::Leaf);
                self.changes.fresh.push(child);
            }
        }
        leaves
    }

    fn child_or_new(&mut self, slot: u32, corner: usize) -> u32 {
        match self.children(slot)[corner] {
            NO_SLOT => self.create_child(slot, corner),
            child => child,
        }
    }

    /// Makes a parent of leaves a leaf. Its children stay as virtual tiles for now.
    fn merge(&mut self, parent: u32) {
        for corner in 0..self.grid.corners() {
            let child = self.children(parent)[corner];
            debug_assert!(self.is(child, Kind::Leaf), "finer levels merge first");
            for grandchild in 0..self.grid.corners() {
                self.remove_child(child, grandchild);
            }
            self.set_kind(child, Kind::Virtual);
        }
        self.set_kind(parent, Kind::Leaf);
        self.changes.merged.push(parent);
    }

    /// Gives the leaves around the changed tiles just those virtual children that a stage reads.
    fn fit_virtual_tiles(&mut self, changed: &[u32]) {
        let mut leaves = Vec::new();
        for &tile in changed {
            if !self.is(tile, Kind::Free) {
                for direction in 0..self.stencil.steps.len() {
                    let leaf = self.near(tile)[direction];
                    // The marks of the adaptation are spent, and here serve to visit a leaf once.
                    if self.is(leaf, Kind::Leaf) && !std::mem::replace(&mut self.refined[leaf as usize], true) {
                        leaves.push(leaf);
                    }
                }
            }
        }
        for leaf in leaves {
            self.refined[leaf as usize] = false;
            let finer = self.directions_to(leaf, Kind::Parent) & self.stencil.read_bits;
            for corner in 0..self.grid.corners() {
                let strips = self.stencil.strips_towards(corner, finer);
                if strips == Strips::NONE {
                    self.remove_child(leaf, corner);
                } else {
                    let child = self.child_or_new(leaf, corner);
                    self.strips[child as usize] = strips;
                }
            }
        }
    }
}
