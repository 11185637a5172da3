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
use crate::plan::root_level;
use crate::plan::{Details, Kind, Plan, Settings};
use crate::ranks::World;
use crate::snapshot::{Progress, Snapshot};
use crate::tree::{Tree, check_regions};
use crate::units::Units;
use rayon::prelude::*;

pub fn initial_snapshot(case: &Case, options: &Options, room: Room) -> Result<Snapshot> {
    let world = &options.world;
    // A root would take the mean of all the arrays under it.
    let level = root_level(case).max(case.level_of_arrays().unwrap_or(0));
    // These scales serve until the whole state is known.
    let some_tiles = box_indices([0; 3], case.grid.tiles_at(level)).take(64).map(|at| TileKey { level, at });
    let scales = scales_of(&Snapshot::at_start(case, some_tiles.collect()), &World::default())?;
    let settings = Settings::new(case, &scales);
    let (leaves, variation) = if case.mesh.threshold == 0.0 {
        (world.agree(finest_leaves(case, &settings, room, world.size()))?, Variation::default())
    } else {
        search(case, scales.units, settings, options, room)?
    };
    let mut snapshot = Snapshot::at_start(case, leaves);
    // A process on its own has room to work each tile out only once.
    if world.is_alone() {
        snapshot = snapshot.held()?;
    }
    let scales = scales_of(&snapshot, world)?;
    Ok(Snapshot { scales, progress: Progress { variation, ..Progress::default() }, ..snapshot })
}

/// The mesh without a threshold, which is as fine as its regions allow. It needs no state.
fn finest_leaves(case: &Case, settings: &Settings, room: Room, ranks: usize) -> Result<Vec<TileKey>> {
    let check = |slots: usize| room.check(case, slots, settings.least_bytes(slots / ranks));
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
    let world = &options.world;
    let executor = world.agree(InstructionSet::widest().executor(settings.clone(), Precision::F64, options.threads))?;
    let mut mesh = Mesh::new(case, units, settings, executor, room.for_search(), world)?;
    while let Some(level) = case.level_of_arrays() {
        mesh.tree.ask_refined_where(&mesh.plan.lists.tiles, |key| key.level < level);
        if !mesh.adapt_to(&Details::default())? {
            break;
        }
    }
    let mut new_leaves = mesh.plan.lists.leaves.clone();
    loop {
        mesh.write(&new_leaves, |key| case.initial_tile(key))?;
        let details = settled_details(&mut mesh)?;
        let may_hide = |key: TileKey| key.level < case.grid.level && case.initial_may_hide_detail(key);
        let share = &new_leaves[world.share_of(new_leaves.len())];
        let suspects: Vec<u32> = share.par_iter().copied().filter(|&slot| may_hide(mesh.plan.key(slot))).collect();
        mesh.tree.ask_all_kept();
        world.gather(&suspects).into_iter().for_each(|slot| mesh.tree.ask_refined(slot));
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
