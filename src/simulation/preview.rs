//! What a run would be: its mesh, its steps, and its sharing among ranks.

use super::Simulation;
use super::room::tree_bytes;
use crate::error::Result;
use crate::grid::ancestors;
use crate::plan::{Pass, Plan, Settings, root_level};
use crate::share::{Estimate, estimate};
use crate::snapshot::Snapshot;
use crate::tree::Tree;

impl Simulation {
    /// The leaf cells of each level that has any.
    pub(crate) fn leaves_by_level(&self) -> Vec<(u8, u64)> {
        let leaves = self.mesh.plan.leaf_keys();
        let levels = leaves.chunk_by(|a, b| a.level == b.level);
        levels.map(|leaves| (leaves[0].level, (leaves.len() * self.case.grid.tile_cells()) as u64)).collect()
    }

    /// The length of the next step, if no output time shortens it.
    pub(crate) fn full_step(&mut self) -> Result<f64> {
        let limits = self.mesh.step_limits(self.case.end);
        let tick = self.mesh.execute(&[Pass::Clock], limits)?.ticks[0];
        Ok(limits.full_step(tick.speed, tick.rates) * self.scales.units.time())
    }
}

/// The bytes of a snapshot's tree on each rank, and what each of these numbers of ranks would cost.
pub(crate) fn partition(snapshot: &Snapshot, ranks: &[usize]) -> (u64, Vec<Estimate>) {
    let case = &snapshot.case;
    let settings = Settings::new(case, &snapshot.scales);
    let parents = ancestors(&snapshot.leaves, root_level(case));
    let mut tree = Tree::new(&case.grid, root_level(case), &[], settings.reads_edges());
    let mut plan = Plan::new(&case.grid, root_level(case));
    loop {
        tree.flatten(&mut plan);
        tree.ask_refined_where(&plan.lists.tiles, |key| parents.contains(&key));
        if !tree.adapt(&plan.lists.tiles, None) {
            let estimates = ranks.iter().map(|&ranks| estimate(&plan, &settings, ranks));
            return (tree_bytes(&case.grid, tree.slots()), estimates.collect());
        }
    }
}
