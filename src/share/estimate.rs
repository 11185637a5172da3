//! What sharing a mesh among so many ranks would cost, from its tree alone.

use super::needs::{Needs, Occasion};
use super::owners::Owners;
use super::routes::cells_of;
use crate::plan::{Buffer, Cargo, Plan, Settings};
use rayon::prelude::*;

/// Each pair is the mean over the ranks, and then the most that any has.
#[derive(Debug, serde::Serialize)]
pub struct Estimate {
    pub ranks: usize,
    pub leaves: [f64; 2],
    /// The tiles with a slot, over the rank's share of those of the whole mesh.
    pub memory: [f64; 2],
    /// What a rank receives in a step, without conduction or repairs.
    pub messages: [f64; 2],
    pub bytes: [f64; 2],
}

pub fn estimate(plan: &Plan, settings: &Settings, ranks: usize) -> Estimate {
    let owners = Owners::even(plan, ranks);
    let stages = settings.stages().len();
    let cell_bytes = Cargo::State(Buffer::State).numbers(settings) * settings.precision.bytes();
    let loads = owners.loads(plan, ranks);
    let of_rank = |rank: usize| {
        let needs = Needs::of(plan, settings, &owners, rank);
        let cells: Vec<_> =
            needs.wishes.values().map(|wishes| cells_of(plan, wishes, Occasion::Stage.number()).len()).collect();
        let held = needs.held(plan).count() * plan.grid.tile_cells();
        [
            (loads[rank] * plan.grid.tile_cells()) as f64,
            (held * ranks) as f64 / plan.cells_held() as f64,
            (stages * cells.iter().filter(|&&cells| cells > 0).count()) as f64,
            (stages * cell_bytes * cells.iter().sum::<usize>()) as f64,
        ]
    };
    let all: Vec<_> = (0..ranks).into_par_iter().map(of_rank).collect();
    let [leaves, memory, messages, bytes] = [0, 1, 2, 3].map(|figure| {
        let values = || all.iter().map(|figures| figures[figure]);
        [values().sum::<f64>() / ranks as f64, values().fold(0.0, f64::max)]
    });
    Estimate { ranks, leaves, memory, messages, bytes }
}
