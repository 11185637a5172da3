//! A rank's own slots, and the plan that its back end follows.

use super::needs::Needs;
use super::owners::Owners;
use crate::grid::TileKey;
use crate::plan::{
    Changes, GhostTile, IS_COPY, Kind, Lists, NO_SLOT, Part, Plan, corner_on_side, describe_slot, direction,
    row_length, side_direction,
};

/// The local slot that stands for every tile which a rank does not hold. Nothing writes it.
const BLANK: u32 = 0;

/// A tile keeps its local slot for as long as the rank needs it.
#[derive(Default)]
pub struct Slots {
    /// By slot of the whole plan, and the reverse. [`NO_SLOT`] is none.
    local: Vec<u32>,
    whole: Vec<u32>,
}

/// The ghost tiles beside a tile, each with the step to it.
fn ghosts_of(plan: &Plan, slot: u32) -> impl Iterator<Item = (u32, [i32; 3])> {
    let steps = (plan.grid.ghost_sides != 0).then(|| plan.grid.steps_to_ghosts(plan.key(slot)));
    steps.into_iter().flatten().map(move |step| (plan.link(slot, direction(plan.grid.dims, step)) & NO_SLOT, step))
}

impl Needs {
    /// Every tile that the rank gives a slot, but for the ghost tiles beside them.
    pub fn held<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = u32> {
        let leaves = self.own.iter().filter(|&&slot| plan.is(slot, Kind::Leaf));
        let children =
            leaves.flat_map(move |&leaf| (0..plan.grid.corners()).map(move |corner| plan.child(leaf, corner)));
        self.own.iter().chain(&self.copies).copied().chain(children.filter(|&child| child != NO_SLOT))
    }
}

impl Slots {
    pub fn len(&self) -> usize {
        self.whole.len()
    }

    pub fn local(&self, slot: u32) -> u32 {
        self.local.get(slot as usize).copied().unwrap_or(NO_SLOT)
    }

    pub fn in_whole(&self, local: u32) -> u32 {
        self.whole[local as usize]
    }

    fn holds(&self, slot: u32) -> bool {
        self.local(slot) != NO_SLOT
    }

    /// The slots for these needs, with each tile that is held already in its place.
    pub fn keeping(&self, plan: &Plan, needs: &Needs) -> Self {
        let mut next = Self { local: vec![NO_SLOT; plan.keys.len()], whole: vec![NO_SLOT; self.len().max(1)] };
        let mut new = Vec::new();
        let mut keep = |slot: u32| if self.holds(slot) { next.assign(slot, self.local(slot)) } else { new.push(slot) };
        for slot in needs.held(plan) {
            keep(slot);
            ghosts_of(plan, slot).for_each(|(ghost, _)| keep(ghost));
        }
        let mut free = BLANK + 1;
        for slot in new {
            while next.whole.get(free as usize).is_some_and(|&held| held != NO_SLOT) {
                free += 1;
            }
            next.whole.resize(next.len().max(free as usize + 1), NO_SLOT);
            next.assign(slot, free);
        }
        next
    }

    fn assign(&mut self, slot: u32, local: u32) {
        self.local[slot as usize] = local;
        self.whole[local as usize] = slot;
    }

    /// Brings a rank's plan up to date with the whole one. It had the slots `before`.
    pub fn update_plan(&self, plan: &mut Plan, whole: &Plan, owners: &Owners, needs: &Needs, before: &Self) {
        plan.changes = self.update_table(plan, whole, owners, needs.rank, before);
        plan.changes.fresh = needs.fresh.iter().map(|&slot| self.local(slot)).collect();
        plan.changes.fresh.sort_unstable_by_key(|&slot| (plan.keys[slot as usize].level, slot));
        plan.lists = self.lists(whole, owners, needs);
    }

    fn update_table(&self, plan: &mut Plan, whole: &Plan, owners: &Owners, rank: usize, before: &Self) -> Changes {
        let length = row_length(whole.grid.dims);
        let mut changes = Changes::default();
        if plan.table.is_empty() {
            // It gets a background like any tile, so its place must be one that the grid has.
            let key = TileKey { level: whole.root_level, at: [0; 3] };
            plan.keys = vec![key];
            plan.table.resize(length - 1, BLANK);
            plan.table.push(describe_slot(key, Kind::Free, false) | IS_COPY);
            changes.rows.push(BLANK);
        }
        plan.keys.resize(self.len(), TileKey::default());
        plan.table.resize(self.len() * length, NO_SLOT);
        let link = |link: u32| match link & NO_SLOT {
            NO_SLOT => link,
            slot if self.holds(slot) => link - slot + self.local(slot),
            slot => link - slot + BLANK,
        };
        let mut row = Vec::new();
        for (local, &slot) in (0..).zip(&self.whole).filter(|(_, slot)| **slot != NO_SLOT) {
            let (word, links) = whole.row(slot).split_last().expect("a row is not empty");
            row.clear();
            row.extend(links.iter().copied().map(link));
            row.push(word | if owners.of_any(whole, slot) == rank { 0 } else { IS_COPY });

            let is_new = !before.holds(slot) || plan.key(local) != whole.key(slot);
            if whole.is(slot, Kind::Leaf) && (is_new || !plan.is(local, Kind::Leaf)) {
                changes.merged.push(local);
            }
            if is_new || plan.row(local) != row {
                changes.rows.push(local);
                plan.keys[local as usize] = whole.key(slot);
                plan.table[local as usize * length..][..length].copy_from_slice(&row);
            }
            if !whole.is(slot, Kind::Ghost) {
                let new_ghosts = ghosts_of(whole, slot).filter(|&(ghost, _)| !before.holds(ghost));
                changes.ghosts.extend(new_ghosts.map(|(ghost, step)| (self.local(ghost), step)));
            }
        }
        // A slot that the rank held may have become a new ghost tile's.
        let reused = whole.changes.ghosts.iter().filter(|&&(ghost, _)| self.holds(ghost) && before.holds(ghost));
        changes.ghosts.extend(reused.map(|&(ghost, step)| (self.local(ghost), step)));
        changes
    }

    fn lists(&self, whole: &Plan, owners: &Owners, needs: &Needs) -> Lists {
        let grid = &whole.grid;
        let owns = |slot: u32| owners.of(slot) == needs.rank;
        let mut by_level = vec![Vec::new(); whole.lists.level_ends.len()];
        needs.own.iter().for_each(|&slot| by_level[usize::from(whole.key(slot).level - whole.root_level)].push(slot));

        let mut lists = Lists::default();
        // A parent's owner projects and judges its whole family.
        lists.tiles.extend(by_level[0].iter().map(|&root| self.local(root)));
        for own in &by_level {
            lists.level_ends.push(lists.tiles.len());
            for &slot in own {
                if whole.is(slot, Kind::Leaf) {
                    lists.leaves.push(self.local(slot));
                } else {
                    lists.tiles.extend((0..grid.corners()).map(|corner| self.local(whole.child(slot, corner))));
                }
            }
        }
        lists.copies =
            needs.copies.iter().filter(|&&slot| whole.is(slot, Kind::Leaf)).map(|&slot| self.local(slot)).collect();

        let held_parts = |parts: &[Part]| {
            let held = parts.iter().filter(|part| self.holds(part.slot) && self.holds(whole.parent(part.slot)));
            held.map(|&part| Part { slot: self.local(part.slot), ..part }).collect()
        };
        lists.virtuals = held_parts(&whole.lists.virtuals);
        lists.bordering = held_parts(&whole.lists.bordering);
        for (side, parents) in whole.lists.seams.iter().enumerate() {
            let touches_own = |&&parent: &&u32| {
                let finer = (0..grid.corners() / 2).map(|part| whole.child(parent, corner_on_side(side, part)));
                self.holds(parent) && finer.chain([whole.link(parent, side_direction(grid.dims, side))]).any(owns)
            };
            lists.seams[side] = parents.iter().filter(touches_own).map(|&parent| self.local(parent)).collect();
        }
        for (kind, ghosts) in whole.lists.ghosts.iter().enumerate() {
            for &ghost in ghosts.iter().filter(|ghost| self.holds(ghost.slot)) {
                // Beside a copy, as beside a parent, a formula can be neither blamed nor let limit the step.
                let is_beside_copy = kind == Kind::Leaf as usize && !owns(whole.parent(ghost.slot));
                let list = if is_beside_copy { Kind::Parent as usize } else { kind };
                lists.ghosts[list].push(GhostTile { slot: self.local(ghost.slot), ..ghost });
            }
        }
        lists
    }
}
