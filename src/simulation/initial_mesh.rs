//! The mesh and the state at t = 0. They are found on the CPU in f64, so that every back end starts alike.

use super::Options;
use super::mesh::{Mesh, count_roots};
use super::room::Room;
use super::scales::scales_of;
use crate::case::{Case, Precision};
use crate::cpu::InstructionSet;
use crate::error::Result;
use crate::grid::{TileKey, box_indices};
use crate::physics::ripples::Variation;
use crate::physics::state::Stored;
use crate::plan::root_level;
use crate::plan::{Details, Kind, Plan, Settings};
use crate::snapshot::{Progress, Scales, Snapshot};
use crate::tree::{Tree, check_regions};
use crate::units::Units;
use rayon::prelude::*;

pub fn initial_snapshot(case: &Case, options: &Options, room: Room) -> Result<Snapshot> {
    let scales = scales_of_some_roots(case)?;
    let settings = Settings::new(case, &scales);
    let (leaves, variation) = if case.mesh.threshold == 0.0 {
        (finest_leaves(case, &settings, room)?, Variation::default())
    } else {
        search(case, scales.units, settings, options, room)?
    };
    let mut stored = Stored::with_capacity(leaves.len() * case.grid.tile_cells(), case.tracers.len());
    for keys in leaves.chunks(1024) {
        for tile in keys.par_iter().map(|&key| case.initial_tile(key)).collect::<Vec<_>>() {
            stored.append(tile?);
        }
    }
    let scales = scales_of(case, &leaves, &stored)?;
    Ok(Snapshot {
        case: case.clone(),
        scales,
        progress: Progress { variation, ..Progress::default() },
        leaves,
        cells: stored.states,
        amounts: stored.tracers,
    })
}

/// The mesh without a threshold, which is as fine as its regions allow. It needs no state.
fn finest_leaves(case: &Case, settings: &Settings, room: Room) -> Result<Vec<TileKey>> {
    let check = |slots: usize| room.check(case, slots, settings.least_bytes(slots));
    check(count_roots(case))?;
    check_regions(&case.grid, &case.mesh.region)?;
    let mut tree = Tree::new(&case.grid, root_level(case), &case.mesh.region, false);
    let mut plan = Plan::new(&case.grid, root_level(case));
    loop {
        tree.flatten(&mut plan);
        plan.lists.tiles.iter().for_each(|&slot| tree.ask_refined(slot));
        if !tree.adapt(&plan.lists.tiles, None) {
            return Ok(plan.leaf_keys());
        }
        check(tree.slots())?;
    }
}

/// Refines from the roots down, wherever details are significant or the formulas may hide something
/// smaller than a cell, and then coarsens what proved smooth.
fn search(
    case: &Case,
    units: Units,
    settings: Settings,
    options: &Options,
    room: Room,
) -> Result<(Vec<TileKey>, Variation)> {
    // It takes no step, and so holds one state in f64: no more than the run's two in either precision.
    let executor = InstructionSet::widest().executor(settings.clone(), Precision::F64, options.threads)?;
    let mut mesh = Mesh::new(case, units, settings, executor, room.for_search())?;
    let mut new_leaves = mesh.plan.lists.leaves.clone();
    loop {
        mesh.write(&new_leaves, |key| case.initial_tile(key))?;
        let details = settled_details(&mut mesh)?;
        let may_hide = |key: TileKey| key.level < case.grid.level && case.initial_may_hide_detail(key);
        let suspects: Vec<u32> = new_leaves.par_iter().copied().filter(|&slot| may_hide(mesh.plan.key(slot))).collect();
        mesh.tree.ask_all_kept();
        suspects.into_iter().for_each(|slot| mesh.tree.ask_refined(slot));
        if !mesh.adapt_to(&details)? {
            mesh.adapt_to(&details)?;
            return Ok((mesh.plan.leaf_keys(), mesh.variation));
        }
        new_leaves = mesh.plan.changes.fresh.iter().copied().filter(|&slot| mesh.plan.is(slot, Kind::Leaf)).collect();
    }
}

/// The details, judged with the variation that this very mesh shows.
fn settled_details(mesh: &mut Mesh) -> Result<Details> {
    let details = mesh.details()?;
    if !mesh.variation.is_small() {
        return Ok(details);
    }
    mesh.variation = mesh.variation.max(details.variation);
    mesh.details()
}

/// Scales that serve until the whole state is known.
fn scales_of_some_roots(case: &Case) -> Result<Scales> {
    let level = root_level(case);
    let roots: Vec<_> =
        box_indices([0; 3], case.grid.tiles_at(level)).take(64).map(|at| TileKey { level, at }).collect();
    let mut stored = Stored::default();
    for &key in &roots {
        stored.append(case.initial_tile(key)?);
    }
    scales_of(case, &roots, &stored)
}
