//! The warnings that need the state, and so cannot come from the case file alone.

use super::faint::faint_perturbation;
use crate::case::{Case, Precision};
use crate::grid::{AXES, Boundary, Grid, SIDES, TileKey};
use crate::physics::clock::{Rates, StepLimits, Tick};
use crate::physics::state::{ENERGY, FIELD, RHO, State, dot, each_variable, thermal_energy};
use crate::snapshot::{Field, Progress, Pyramid, Snapshot};

pub fn initial_warnings(snapshot: &Snapshot) -> Vec<String> {
    let pyramid = Pyramid::new(snapshot);
    let warnings = [
        divergence_warning(&pyramid),
        wall_warning(snapshot),
        contrast_warning(&pyramid, snapshot.case.run.precision),
        (snapshot.case.run.precision == Precision::F32).then(|| faint_perturbation(&pyramid)).flatten(),
    ];
    warnings.into_iter().flatten().collect()
}

/// The place of the snapshot's cell number `index`.
fn place(snapshot: &Snapshot, index: usize) -> String {
    let grid = &snapshot.case.grid;
    let key = snapshot.leaves[index / grid.tile_cells()];
    grid.describe(grid.cell_centre(key.level, grid.cell_index(key, index % grid.tile_cells())))
}

fn largest(cells: &[State<f64>], value: impl Fn(&State<f64>) -> f64) -> f64 {
    cells.iter().map(value).fold(0.0, f64::max)
}

/// A curved current sheet has a divergence of either sign from cell to cell, which is truncation
/// error. A true source does not cancel, so this compares each tile's net flux with the variation of B in it.
fn divergence_warning(pyramid: &Pyramid) -> Option<String> {
    let snapshot = pyramid.snapshot();
    let grid = &snapshot.case.grid;
    let mut net = 0.0;
    let mut variation = 0.0;
    let mut magnitude = 0.0;
    let mut worst = (0.0, 0);
    for (tile, (&key, cells)) in snapshot.leaves.iter().zip(pyramid.leaf_totals().chunks(grid.tile_cells())).enumerate()
    {
        let volume = grid.cell_volume(key.level);
        let mut divergence = pyramid.field_tile(Field::DivB, key);
        // In the outermost cells it shows the boundary's rule, not the formulas.
        for (cell, value) in divergence.iter_mut().enumerate() {
            let index = grid.cell_index(key, cell);
            let count = grid.cells_at(key.level);
            if (0..grid.dims).any(|a| !grid.is_periodic(a) && (index[a] == 0 || index[a] + 1 == count[a])) {
                *value = 0.0;
            }
        }
        let strength: f64 = cells.iter().map(|cell| dot(cell, FIELD, FIELD).sqrt()).sum();
        magnitude += volume * strength / grid.longest_side();
        net += volume * divergence.iter().sum::<f64>().abs();
        variation += volume * pyramid.field_tile(Field::Current, key).iter().sum::<f64>();
        // A field without a current varies too, and a jump in level gives it a small divergence.
        variation += volume * 0.1 * gradient_within(grid, key, cells);
        for (cell, value) in divergence.iter().enumerate() {
            if value.abs() > worst.0 {
                worst = (value.abs(), tile * cells.len() + cell);
            }
        }
    }
    (net > 0.1 * variation + 1e-3 * magnitude).then(|| {
        let size = worst.0;
        let at = place(snapshot, worst.1);
        format!("the initial B has a divergence: |div B| reaches {size:.3e} at {at}. Check that the normal B is continuous across each jump, or give a vector potential")
    })
}

/// The sum of |∂B/∂x| over the axes and the cells of a tile, by differences within the tile.
fn gradient_within(grid: &Grid, key: TileKey, cells: &[State<f64>]) -> f64 {
    let along = |axis: usize| {
        let stride = grid.tile.pow(axis as u32);
        let change = |cell: usize| {
            let difference = each_variable!(v => cells[cell][v] - cells[cell - stride][v]);
            dot(&difference, FIELD, FIELD).sqrt()
        };
        let has_one_below = |cell: &usize| !(cell / stride).is_multiple_of(grid.tile);
        (0..cells.len()).filter(has_one_below).map(change).sum::<f64>() / grid.cell_size(key.level)[axis]
    };
    (0..grid.dims).map(along).sum()
}

/// A background's field may cross a wall, and so may one that formulas give there.
fn wall_warning(snapshot: &Snapshot) -> Option<String> {
    let grid = &snapshot.case.grid;
    let strongest = largest(&snapshot.cells, |cell| dot(cell, FIELD, FIELD)).sqrt();
    let walls = (0..2 * grid.dims)
        .filter(|side| grid.boundary[side / 2][side % 2] == Boundary::Reflect && grid.driven_sides >> side & 1 == 0);
    walls.into_iter().find_map(|side| {
        let axis = side / 2;
        let upper = side % 2 == 1;
        let stride = grid.tile.pow(side as u32 / 2);
        let crosses = |&index: &usize| {
            let key = snapshot.leaves[index / grid.tile_cells()];
            let edge = if upper { grid.cells_at(key.level)[axis] - 1 } else { 0 };
            let normal = |index: usize| snapshot.cells[index][FIELD + axis];
            // The value at the wall, from the two cells beside it.
            let at_wall = || 1.5 * normal(index) - 0.5 * normal(if upper { index - stride } else { index + stride });
            grid.cell_index(key, index % grid.tile_cells())[axis] == edge && at_wall().abs() > 0.01 * strongest
        };
        let at = place(snapshot, (0..snapshot.cells.len()).find(crosses)?);
        Some(format!("B crosses the `reflect` wall on {} near {at}, which makes a divergence there. `mirror` lets the field cross", AXES[axis]))
    })
}

/// Says where the state has a contrast that f32 cannot hold.
fn contrast_warning(pyramid: &Pyramid, precision: Precision) -> Option<String> {
    let snapshot = pyramid.snapshot();
    let totals = pyramid.leaf_totals();
    let density = largest(totals, |cell| cell[RHO]);
    let energy = largest(totals, |cell| cell[ENERGY]);
    let is_isothermal = snapshot.case.physics.sound_speed.is_some();
    let (least, advice) = match precision {
        Precision::F32 => (1e-6, "f32 cannot resolve that: use `--precision f64`"),
        Precision::F64 => (1e-14, "even f64 cannot resolve that"),
    };
    // What counts is the energy that a run stores.
    let is_lost = |(total, stored): (&State<f64>, &State<f64>)| {
        !is_isothermal && thermal_energy(total) < least * stored[ENERGY].abs()
    };
    if let Some(index) = totals.iter().zip(&snapshot.cells).position(is_lost) {
        return Some(format!(
            "the thermal energy is under {least:e} of the total at {}; {advice}",
            place(snapshot, index)
        ));
    }
    let faint = |cell: &State<f64>| {
        precision == Precision::F32
            && (cell[RHO] < 1e-12 * density || (!is_isothermal && cell[ENERGY] < 1e-12 * energy))
    };
    let index = totals.iter().position(faint)?;
    Some(format!(
        "the density or the energy at {} is under 1e-12 of its largest value; {advice}",
        place(snapshot, index)
    ))
}

/// Counts the steps that each cause has made shorter than the waves allow, to say so once.
#[derive(Default)]
pub struct ShortSteps([u64; 4]);

impl ShortSteps {
    pub fn note(&mut self, time: f64, limits: &StepLimits, tick: &Tick) -> Option<String> {
        let Rates { diffusion, sources, whistlers, conduction } = tick.rates;
        // Gas that is heated or set moving takes a few short steps, which is no news.
        let causes = [
            ("diffusion limits", Rates { diffusion, ..Rates::NONE }, 1),
            ("whistlers limit", Rates { whistlers, ..Rates::NONE }, 1),
            ("conduction limits", Rates { conduction, ..Rates::NONE }, 1),
            ("gravity and the sources limit", Rates { sources, ..Rates::NONE }, 100),
        ];
        causes.into_iter().zip(&mut self.0).find_map(|((cause, rates, patience), count)| {
            let slowing = limits.courant_length / tick.speed / limits.full_step(tick.speed, rates);
            *count += u64::from(slowing >= 1.2);
            (slowing >= 1.2 && *count == patience).then(|| format!("{cause} the time step from t = {time:.4e} on: steps are {slowing:.1} times shorter than the waves allow"))
        })
    }
}

/// `at_outflow` has a bit for each `outflow` side at which they have acted.
pub fn floors_acted(grid: &Grid, &Progress { time, floors, floor_energy, .. }: &Progress, at_outflow: u32) -> String {
    let mut warning = format!(
        "by t = {time:.4e}, floors on density or pressure had acted on {floors} cells and added {floor_energy:.2e} of the initial energy"
    );
    let sides: Vec<_> = (0..2 * grid.dims).filter(|side| at_outflow >> side & 1 == 1).map(|side| SIDES[side]).collect();
    if !sides.is_empty() {
        let sides = sides.join(", ");
        warning += &format!(
            ". Some lie at an `outflow` side ({sides}), where errors in div B can gather: try `open` there, which lets them out"
        );
    }
    warning
}

/// The warnings of a run that goes on from `snapshot` with another case.
pub fn resumed_warnings(snapshot: &Snapshot, case: &Case) -> Vec<String> {
    let mut warnings = Vec::new();
    if snapshot.case.run.precision == Precision::F64 && case.run.precision == Precision::F32 {
        let pyramid = Pyramid::new(snapshot);
        warnings.extend(contrast_warning(&pyramid, Precision::F32));
        warnings.extend(faint_perturbation(&pyramid));
    }
    if !case.starts_like(&snapshot.case) {
        warnings.push(
            "the state comes from the snapshot: a change to [initial], or to a [define] that it uses, reaches it \
             only through `fixed` sides, and the saved case no longer gives this run from its start"
                .into(),
        );
    }
    warnings
}
