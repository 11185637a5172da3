//! Which rank has which tile. Each has one stretch of the leaves along the Morton curve, and a parent goes with its first leaf.

use crate::plan::{Kind, Plan};

/// The curve is cut anew once a rank has this much more than its share. Until then, no tile has to move.
const MOST_EXCESS: f64 = 0.03;

/// By slot, for leaves and parents: the ranks of the first and of the last leaf within.
#[derive(Clone, Default)]
pub struct Owners(Vec<[u32; 2]>);

impl Owners {
    /// Each rank has as many leaves as any other, or one more.
    pub fn even(plan: &Plan, ranks: usize) -> Self {
        let mut owners = Self(vec![[0; 2]; plan.keys.len()]);
        let mut pending: Vec<u32> = plan.lists.tiles[plan.level(plan.root_level)].iter().rev().copied().collect();
        let mut leaves = 0;
        while let Some(slot) = pending.pop() {
            if plan.is(slot, Kind::Leaf) {
                owners.0[slot as usize] = [(leaves * ranks / plan.lists.leaves.len()) as u32; 2];
                leaves += 1;
            } else {
                pending.extend((0..plan.grid.corners()).rev().map(|corner| plan.child(slot, corner)));
            }
        }
        owners.with_parents(plan)
    }

    /// The owners after an adaptation. New leaves stay with their parents while the load is near even.
    pub fn following(&self, plan: &Plan, ranks: usize) -> Self {
        if self.0.is_empty() {
            return Self::even(plan, ranks);
        }
        let mut owners = self.clone();
        owners.0.resize(plan.keys.len(), [0; 2]);
        for &slot in &plan.changes.fresh {
            owners.0[slot as usize] = owners.0[plan.parent(slot) as usize];
        }
        for &slot in &plan.changes.merged {
            owners.0[slot as usize] = [owners.0[slot as usize][0]; 2];
        }
        let mean = plan.lists.leaves.len() as f64 / ranks as f64;
        let is_fair = |load: usize| (load as f64 - mean).abs() <= MOST_EXCESS * mean;
        if owners.loads(plan, ranks).into_iter().all(is_fair) {
            owners.with_parents(plan)
        } else {
            Self::even(plan, ranks)
        }
    }

    fn with_parents(mut self, plan: &Plan) -> Self {
        let last = plan.grid.corners() - 1;
        for &slot in plan.lists.tiles.iter().rev().filter(|&&slot| plan.is(slot, Kind::Parent)) {
            self.0[slot as usize] =
                [self.0[plan.child(slot, 0) as usize][0], self.0[plan.child(slot, last) as usize][1]];
        }
        self
    }

    /// The leaves of each rank.
    pub fn loads(&self, plan: &Plan, ranks: usize) -> Vec<usize> {
        let mut loads = vec![0; ranks];
        plan.lists.leaves.iter().for_each(|&slot| loads[self.of(slot)] += 1);
        loads
    }

    #[inline]
    pub fn of(&self, slot: u32) -> usize {
        self.0[slot as usize][0] as usize
    }

    /// The same for a tile of any kind. A virtual one goes with its parent, and a ghost with the tile inside.
    pub fn of_any(&self, plan: &Plan, slot: u32) -> usize {
        let is_real = plan.is(slot, Kind::Leaf) || plan.is(slot, Kind::Parent);
        if is_real { self.of(slot) } else { self.of_any(plan, plan.parent(slot)) }
    }

    /// Whether a rank has every leaf within a tile.
    #[inline]
    pub fn has_all(&self, rank: usize, slot: u32) -> bool {
        self.0[slot as usize] == [rank as u32; 2]
    }

    /// Whether it may have some.
    #[inline]
    pub fn has_some(&self, rank: usize, slot: u32) -> bool {
        let [first, last] = self.0[slot as usize];
        (first..=last).contains(&(rank as u32))
    }
}
