//! From the tree to the plan.

use super::{OUTSIDE, Tree};
use crate::grid::TileKey;
use crate::plan::{
    GhostRule, GhostTile, Kind, Lists, NO_SLOT, Part, Plan, SLOT_BITS, Strips, describe_slot, direction, row_length,
    side_direction,
};

impl Tree {
    /// Brings the plan up to date with the tree.
    pub fn flatten(&mut self, plan: &mut Plan) {
        let length = row_length(self.grid.dims);
        plan.keys.resize(self.slots(), TileKey::default());
        plan.table.resize(self.slots() * length, NO_SLOT);
        plan.changes = std::mem::take(&mut self.changes);
        let changes = &mut plan.changes;
        changes.rows.retain(|&slot| {
            self.dirty[slot as usize] = false;
            !self.is(slot, Kind::Free)
        });
        changes.merged.retain(|&slot| self.is(slot, Kind::Leaf));
        changes.ghosts.retain(|&(slot, step)| self.ghosts.get(&(self.parents[slot as usize], step)) == Some(&slot));
        changes.fresh.sort_by_key(|&slot| self.keys[slot as usize].level);
        for &slot in &changes.rows {
            plan.keys[slot as usize] = self.keys[slot as usize];
            self.write_row(slot, &mut plan.table[slot as usize * length..][..length]);
        }
        self.list_tiles(&mut plan.lists);
        self.list_virtuals(&mut plan.lists);
        self.list_borders(&mut plan.lists);
        self.list_ghosts(&mut plan.lists);
    }

    fn list_ghosts(&self, lists: &mut Lists) {
        lists.ghosts.iter_mut().for_each(Vec::clear);
        let mut changes = [None; 27];
        for (&(inside, step), &slot) in &self.ghosts {
            let direction = direction(self.grid.dims, step);
            if *changes[direction].get_or_insert_with(|| GhostRule::<f32>::of(&self.grid, step).is_some()) {
                lists.ghosts[self.kinds[inside as usize] as usize]
                    .push(GhostTile { direction: direction as u32, slot });
            }
        }
        lists.ghosts.iter_mut().for_each(|list| list.sort_unstable());
    }

    fn write_row(&self, slot: u32, row: &mut [u32]) {
        let key = self.keys[slot as usize];
        let kind = self.kinds[slot as usize];
        let (links, rest) = row.split_at_mut(self.stencil.steps.len());
        for (direction, (link, &tile)) in links.iter_mut().zip(self.near(slot)).enumerate() {
            *link = if tile == OUTSIDE && kind != Kind::Ghost { self.link_outside(slot, direction) } else { tile };
        }
        let (children, rest) = rest.split_at_mut(self.grid.corners());
        children.copy_from_slice(self.children(slot));
        let has_children = children.iter().any(|&child| child != NO_SLOT);
        rest.copy_from_slice(&[self.parents[slot as usize], describe_slot(key, kind, has_children)]);
    }

    /// The link to the tile whose image lies beyond the boundary, or to the ghost tile there.
    fn link_outside(&self, slot: u32, towards: usize) -> u32 {
        let key = self.keys[slot as usize];
        let tiles = self.grid.tiles_at(key.level);
        let mut step_inside = self.stencil.steps[towards];
        let mut step_to_ghost = [0; 3];
        let mut axes_left = 0;
        for axis in 0..self.grid.dims {
            let step = step_inside[axis];
            if self.grid.is_periodic(axis) || (0..tiles[axis] as i32).contains(&(key.at[axis] as i32 + step)) {
                continue;
            }
            if self.grid.has_ghosts(axis, step > 0) {
                step_to_ghost[axis] = step;
            }
            axes_left |= 1 << (SLOT_BITS + axis as u32);
            step_inside[axis] = 0;
        }
        match self.near(slot)[direction(self.grid.dims, step_inside)] {
            NO_SLOT => NO_SLOT,
            tile if step_to_ghost == [0; 3] => tile | axes_left,
            tile => self.ghosts[&(tile, step_to_ghost)] | axes_left,
        }
    }

    /// Children in the order of their parents are again in Morton order, so no level needs sorting.
    fn list_tiles(&mut self, lists: &mut Lists) {
        lists.tiles.clone_from(&self.roots);
        lists.level_ends.clear();
        lists.leaves.clear();
        let mut parents = std::mem::take(&mut self.parent_list);
        parents.clear();
        let mut start = 0;
        while start < lists.tiles.len() {
            let level = &lists.tiles[start..];
            let known_parents = parents.len();
            keep(&mut lists.leaves, level.iter().copied(), |slot| self.is(slot, Kind::Leaf));
            keep(&mut parents, level.iter().copied(), |slot| self.is(slot, Kind::Parent));
            start = lists.tiles.len();
            lists.level_ends.push(start);
            for &parent in &parents[known_parents..] {
                lists.tiles.extend(self.children(parent).iter().copied());
            }
        }
        self.parent_list = parents;
    }

    /// In the order of their parents, so that those which read the same cells are predicted together.
    fn list_virtuals(&self, lists: &mut Lists) {
        let finest_start = lists.level_ends.iter().rev().nth(1).map_or(0, |&end| end);
        let finest_leaves = lists.tiles.len() - finest_start;
        lists.virtuals.clear();
        for &leaf in &lists.leaves[..lists.leaves.len() - finest_leaves] {
            for &slot in self.children(leaf).iter().filter(|&&child| child != NO_SLOT) {
                lists.virtuals.push(Part { slot, strips: self.strips[slot as usize] });
            }
        }
    }

    fn list_borders(&self, lists: &mut Lists) {
        lists.bordering.clear();
        lists.seams.iter_mut().for_each(Vec::clear);
        for &parent in &self.parent_list {
            let is_real = |&tile: &u32| tile == OUTSIDE || self.is(tile, Kind::Leaf) || self.is(tile, Kind::Parent);
            debug_assert!(self.near(parent).iter().all(is_real), "leaves that touch differ by one level at most");
            let coarser = self.directions_to(parent, Kind::Leaf);
            if coarser == 0 {
                continue;
            }
            for (corner, &slot) in self.children(parent).iter().enumerate() {
                let strips = self.stencil.strips_towards(corner, coarser);
                if strips != Strips::NONE {
                    lists.bordering.push(Part { slot, strips });
                }
            }
            for side in 0..2 * self.grid.dims {
                if coarser >> side_direction(self.grid.dims, side) & 1 == 1 {
                    lists.seams[side].push(parent);
                }
            }
        }
    }
}

/// Appends the slots that pass the test. It has no branch, since kinds alternate at random.
fn keep<T: Copy + Default>(list: &mut Vec<T>, slots: impl ExactSizeIterator<Item = T>, test: impl Fn(T) -> bool) {
    let mut end = list.len();
    list.resize(end + slots.len(), T::default());
    for slot in slots {
        list[end] = slot;
        end += usize::from(test(slot));
    }
    list.truncate(end);
}
