//! The warnings that need the state which a run starts with, and so cannot come from the case file alone.
//!
//! Each rank looks at a share of the leaves, a tile at a time.

use crate::case::{Case, Precision};
use crate::grid::{AXES, Boundary, Grid, TileKey};
use crate::physics::state::{ENERGY, FIELD, RHO, State, dot, each_variable, thermal_energy};
use crate::ranks::World;
use crate::snapshot::{Field, Pyramid, Snapshot};
use std::ops::Range;

pub fn initial_warnings(snapshot: &Snapshot, world: &World) -> Vec<String> {
    let inspection = Inspection::new(snapshot, world);
    let precision = snapshot.case.run.precision;
    let warnings = [
        inspection.divergence(),
        inspection.crossed_wall(),
        inspection.contrast(precision),
        (precision == Precision::F32).then(|| inspection.faint_perturbation()).flatten(),
    ];
    warnings.into_iter().flatten().collect()
}

/// The warnings of a run that goes on from `snapshot` with another case.
pub fn resumed_warnings(snapshot: &Snapshot, case: &Case, world: &World) -> Vec<String> {
    let mut warnings = Vec::new();
    if snapshot.case.run.precision == Precision::F64 && case.run.precision == Precision::F32 {
        let inspection = Inspection::new(snapshot, world);
        warnings.extend(inspection.contrast(Precision::F32));
        warnings.extend(inspection.faint_perturbation());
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

pub struct Inspection<'a> {
    pub pyramid: Pyramid<'a>,
    pub world: &'a World,
    /// The numbers of this rank's leaves.
    pub share: Range<usize>,
    /// The largest of any cell. The field is the stored part.
    density: f64,
    energy: f64,
    pub field: f64,
}

impl<'a> Inspection<'a> {
    fn new(snapshot: &'a Snapshot, world: &'a World) -> Self {
        let pyramid = Pyramid::new(snapshot);
        let share = world.share_of(snapshot.leaves.len());
        let mut largest = [0.0f64; 3];
        for &key in &snapshot.leaves[share.clone()] {
            for (total, stored) in pyramid.tile(key).iter().zip(pyramid.stored_states(key).iter()) {
                let values = [total[RHO], total[ENERGY], dot(stored, FIELD, FIELD)];
                largest = std::array::from_fn(|n| largest[n].max(values[n]));
            }
        }
        world.max(&mut largest);
        let [density, energy, field_squared] = largest;
        Self { pyramid, world, share, density, energy, field: field_squared.sqrt() }
    }

    pub fn leaves(&self) -> impl Iterator<Item = TileKey> {
        self.pyramid.snapshot().leaves[self.share.clone()].iter().copied()
    }

    fn place(&self, key: TileKey, cell: usize) -> String {
        let grid = self.pyramid.grid();
        grid.describe(grid.cell_centre(key.level, grid.cell_index(key, cell)))
    }

    /// The place of the first cell that `find` picks in any leaf.
    fn first_place(&self, find: impl Fn(TileKey) -> Option<usize>) -> Option<String> {
        self.world.first(self.leaves().find_map(|key| Some(self.place(key, find(key)?))))
    }

    /// A curved current sheet has a divergence of either sign from cell to cell, which is truncation
    /// error. A true source does not cancel, so this compares each tile's net flux with the variation of B in it.
    fn divergence(&self) -> Option<String> {
        let pyramid = &self.pyramid;
        let grid = pyramid.grid();
        let arrays = pyramid.snapshot().case.arrays_of_field();
        let mut excesses = [0.0; 2];
        let mut worst = (0.0, TileKey::default(), 0);
        for key in self.leaves() {
            let cells = pyramid.tile(key);
            let mut divergence = pyramid.field_tile(Field::DivB, key);
            // In the outermost cells it shows the boundary's rule, not the formulas.
            for (cell, value) in divergence.iter_mut().enumerate() {
                let index = grid.cell_index(key, cell);
                let count = grid.cells_at(key.level);
                if (0..grid.dims).any(|a| !grid.is_periodic(a) && (index[a] == 0 || index[a] + 1 == count[a])) {
                    *value = 0.0;
                }
                if value.abs() > worst.0 {
                    worst = (value.abs(), key, cell);
                }
            }
            let net = divergence.iter().sum::<f64>().abs();
            let strength: f64 = cells.iter().map(|cell| dot(cell, FIELD, FIELD).sqrt()).sum();
            let current: f64 = pyramid.field_tile(Field::Current, key).iter().sum();
            // A field without a current varies too, and a jump in level gives it a small divergence.
            let gradient = gradient_within(grid, key, &cells);
            let least = 1e-3 * strength / grid.longest_side();
            excesses[0] += grid.cell_volume(key.level) * (net - 0.1 * (current + 0.1 * gradient) - least);
            // That of noisy data cancels too, but it is as large as the field's other derivatives.
            let gross: f64 = divergence.iter().filter(|_| arrays.is_some()).map(|value| value.abs()).sum();
            excesses[1] += grid.cell_volume(key.level) * (gross - 0.15 * gradient - least);
        }
        let mut size = [worst.0];
        self.world.max(&mut size);
        let [size] = size;
        let at = self.world.first((worst.0 == size).then(|| self.place(worst.1, worst.2)))?;
        let excesses = self.world.gather(&[excesses]);
        let advice = match arrays {
            None => "Check that the normal B is continuous across each jump, or give a vector potential".into(),
            Some(arrays) => {
                format!("It comes from {arrays}: check that they are indexed [z, y, x], and fit the domain's shape")
            }
        };
        let is_clear = (0..2).any(|kind| excesses.iter().map(|of_rank| of_rank[kind]).sum::<f64>() > 0.0);
        is_clear.then(|| format!("the initial B has a divergence: |div B| reaches {size:.3e} at {at}. {advice}"))
    }

    /// A background's field may cross a wall, and so may one that formulas give there.
    fn crossed_wall(&self) -> Option<String> {
        let grid = self.pyramid.grid();
        let is_wall =
            |side: &usize| grid.boundary[side / 2][side % 2] == Boundary::Reflect && grid.driven_sides >> side & 1 == 0;
        (0..2 * grid.dims).filter(is_wall).find_map(|side| {
            let axis = side / 2;
            let upper = side % 2 == 1;
            let stride = grid.tile.pow(axis as u32);
            let at = self.first_place(|key| {
                let edge = if upper { grid.cells_at(key.level)[axis] - 1 } else { 0 };
                let cells = (edge / grid.tile as u32 == key.at[axis]).then(|| self.pyramid.stored_states(key))?;
                let normal = |cell: usize| cells[cell][FIELD + axis];
                // The value at the wall, from the two cells beside it.
                let at_wall = |cell: usize| 1.5 * normal(cell) - 0.5 * normal(if upper { cell - stride } else { cell + stride });
                (0..cells.len()).find(|&cell| grid.cell_index(key, cell)[axis] == edge && at_wall(cell).abs() > 0.01 * self.field)
            })?;
            Some(format!("B crosses the `reflect` wall on {} near {at}, which makes a divergence there. `mirror` lets the field cross", AXES[axis]))
        })
    }

    /// Says where the state has a contrast that f32 cannot hold.
    fn contrast(&self, precision: Precision) -> Option<String> {
        let pyramid = &self.pyramid;
        let is_isothermal = pyramid.snapshot().case.physics.sound_speed.is_some();
        let (least, advice) = match precision {
            Precision::F32 => (1e-6, "f32 cannot resolve that: use `--precision f64`"),
            Precision::F64 => (1e-14, "even f64 cannot resolve that"),
        };
        // What counts is the energy that a run stores.
        let is_lost = |(total, stored): (&State<f64>, &State<f64>)| {
            !is_isothermal && thermal_energy(total) < least * stored[ENERGY].abs()
        };
        if let Some(at) =
            self.first_place(|key| pyramid.tile(key).iter().zip(pyramid.stored_states(key).iter()).position(is_lost))
        {
            return Some(format!("the thermal energy is under {least:e} of the total at {at}; {advice}"));
        }
        let is_faint = |cell: &State<f64>| {
            cell[RHO] < 1e-12 * self.density || (!is_isothermal && cell[ENERGY] < 1e-12 * self.energy)
        };
        let at = (precision == Precision::F32)
            .then(|| self.first_place(|key| pyramid.tile(key).iter().position(is_faint)))??;
        Some(format!("the density or the energy at {at} is under 1e-12 of its largest value; {advice}"))
    }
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
