//! What every reader of a snapshot may rely on. It is checked on saving and on loading.

use super::{Progress, Scales};
use crate::case::Case;
use crate::grid::{Grid, TileKey, ancestors, box_indices};
use crate::physics::state::{CONSERVED_NAMES, RHO, State};

/// The error completes the sentence "the snapshot is not valid: …".
pub(super) type Verdict = Result<(), String>;

fn require(holds: bool, fault: &str) -> Verdict {
    if holds { Ok(()) } else { Err(fault.into()) }
}

fn is_finite_and_not_negative(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

pub(super) fn scales(scales: &Scales) -> Verdict {
    let units = scales.units;
    // Shifting out the sign and the exponent leaves the mantissa.
    let is_power_of_two = |unit: f64| unit.is_normal() && unit > 0.0 && unit.to_bits() << 12 == 0;
    let mut all = [units.length, units.speed, units.time()].into_iter().chain(units.conserved());
    require(all.all(is_power_of_two), "its units are not powers of two")?;
    require(scales.tracer_ranges.iter().all(|[least, most]| least <= most), "a tracer's range is reversed")?;
    require(
        scales.background.sizes.into_iter().all(is_finite_and_not_negative),
        "a size of its background is negative",
    )?;
    let amounts = [scales.density_floor, scales.pressure_floor, scales.initial_energy];
    require(
        amounts.into_iter().all(is_finite_and_not_negative),
        "a floor or the initial energy is negative or not finite",
    )
}

pub(super) fn progress(progress: &Progress) -> Verdict {
    require(
        is_finite_and_not_negative(progress.time) && is_finite_and_not_negative(progress.dt),
        "its time or time step is negative or not finite",
    )?;
    require(progress.floor_energy.is_finite(), "the energy added by floors is not finite")?;
    require(is_finite_and_not_negative(progress.variation.0), "its variation is negative or not finite")?;
    let counts = [progress.steps, progress.cell_updates, progress.cells_held, progress.fallbacks, progress.floors];
    require(counts.into_iter().all(|count| count < 1 << 63), "a counter is beyond any run")
}

/// The place of a tile in a snapshot: by level, then along the Morton curve.
pub(super) fn leaf_order(key: &TileKey) -> (u8, u128) {
    (key.level, key.morton_code())
}

pub(super) fn leaves(grid: &Grid, leaves: &[TileKey]) -> Verdict {
    let root = grid.root_level();
    require(leaves.iter().all(|key| (root..=grid.level).contains(&key.level)), "a leaf is on no level of the grid")?;
    let inside = |key: &TileKey| key.at.into_iter().zip(grid.tiles_at(key.level)).all(|(i, count)| i < count);
    require(leaves.iter().all(inside), "a leaf lies outside the domain")?;
    require(leaves.iter().map(leaf_order).is_sorted_by(|a, b| a < b), "its leaves are repeated or out of order")?;

    let parents = ancestors(leaves, root);
    require(!leaves.iter().any(|leaf| parents.contains(leaf)), "its leaves overlap")?;

    // Leaves that do not overlap cover the domain if their sizes add up to it.
    let size = |key: &TileKey| 1u128 << (grid.dims * usize::from(grid.level - key.level));
    let domain: u128 = grid.tiles_at(grid.level).into_iter().map(u128::from).product();
    require(leaves.iter().map(size).sum::<u128>() == domain, "its leaves do not cover the domain")?;

    // The mesh is graded (2:1 balanced) if every parent has all its neighbours on its own level.
    let exists = |key: TileKey| key.level == root || parents.contains(&key.parent());
    require(parents.iter().all(|&key| neighbours(grid, key).all(exists)), "leaves that touch differ by several levels")
}

/// The tiles of the same level that touch a tile, across periodic boundaries too.
pub(super) fn neighbours(grid: &Grid, key: TileKey) -> impl Iterator<Item = TileKey> {
    let counts = grid.tiles_at(key.level).map(i64::from);
    let radius = [0, 1, 2].map(|axis| i64::from(axis < grid.dims));
    box_indices(radius.map(|r| -r), radius.map(|r| r + 1)).map(move |step| {
        let along = |a: usize| {
            let i = i64::from(key.at[a]) + step[a];
            if grid.is_periodic(a) { i.rem_euclid(counts[a]) } else { i.clamp(0, counts[a] - 1) }
        };
        TileKey { level: key.level, at: [0, 1, 2].map(|a| along(a) as u32) }
    })
}

/// Checks the cells of one leaf.
pub(super) fn tile(case: &Case, key: TileKey, cells: &[State<f64>], amounts: &[f64]) -> Verdict {
    let grid = &case.grid;
    let place = |cell: usize| grid.describe(grid.cell_centre(key.level, grid.cell_index(key, cell)));
    let backgrounds = case
        .background
        .as_ref()
        .map(|_| case.background_tile(key, [0; 3]))
        .transpose()
        .map_err(|cause| cause.to_string())?;
    for (cell, mut state) in cells.iter().copied().enumerate() {
        state[RHO] += backgrounds.as_ref().map_or(0.0, |backgrounds| backgrounds[cell][RHO]);
        let not_finite = state.iter().position(|value| !value.is_finite());
        let not_positive = (state[RHO] <= 0.0).then_some(RHO);
        if let Some(v) = not_finite.or(not_positive) {
            return Err(format!("{} is {:?} at {}", CONSERVED_NAMES[v], state[v], place(cell)));
        }
    }
    match amounts.iter().position(|amount| !amount.is_finite()) {
        Some(index) => Err(format!(
            "{} is {:?} at {}",
            case.tracers[index % case.tracers.len()],
            amounts[index],
            place(index / case.tracers.len())
        )),
        None => Ok(()),
    }
}
