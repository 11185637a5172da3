//! The values of a field on a tile: from the conserved state, or from differences on the leaves.

use super::bounded::MARGIN;
use super::pyramid::{LeafPressures, Memo, Part};
use super::{Field, Pyramid, Quantity};
use crate::formula::{DERIVED_NAMES, PRIMITIVE_NAMES, Program, Variable};
use crate::grid::TileKey;
use crate::physics::background::CURRENT;
use crate::physics::state::{ENERGY, FIELD, PSI, RHO, State, VELOCITY};

type Vec3 = [f64; 3];
/// The derivative of a vector along each axis.
type Gradient = [Vec3; 3];

impl Pyramid<'_> {
    /// A quantity on any tile that [`Pyramid::tile`] gives, with x running fastest.
    pub fn values(&self, quantity: &Quantity, key: TileKey) -> Vec<f64> {
        let name = match quantity {
            Quantity::Field(field) => return self.field_tile(*field, key),
            Quantity::Formula(formula) => return self.formula_tile(&formula.program, key),
            Quantity::Tracer(name) => name,
        };
        self.concentration(self.snapshot().case.tracers.iter().position(|known| known == name), key)
    }

    /// A formula of the fields as they are on this tile's level, at its cells' centres.
    fn formula_tile(&self, program: &Program, key: TileKey) -> Vec<f64> {
        let grid = self.grid();
        let centres =
            Vec::from_iter((0..grid.tile_cells()).map(|cell| grid.cell_centre(key.level, grid.cell_index(key, cell))));
        let named = |name: &str| self.field_tile(name.parse().expect("formulas call fields by their names"), key);
        program.eval_each(&centres, |variable| match variable {
            Variable::Time => vec![self.snapshot().time(); centres.len()],
            Variable::Total(v) => named(PRIMITIVE_NAMES[v]),
            Variable::Derived(field) => named(DERIVED_NAMES[field]),
            Variable::Current => self.field_tile(Field::Current, key),
            Variable::Tracer(tracer) => self.concentration(Some(tracer), key),
            other => unreachable!("no name in a formula stands for {other:?}"),
        })
    }

    fn concentration(&self, tracer: Option<usize>, key: TileKey) -> Vec<f64> {
        // The frames of an animation may be of different runs.
        let Some(tracer) = tracer.filter(|&tracer| tracer < self.snapshot().case.tracers.len()) else {
            return vec![f64::NAN; self.grid().tile_cells()];
        };
        self.part(Part::Amounts, key)
            .iter()
            .zip(self.tile(key).iter())
            .map(|(amounts, u)| amounts[tracer] / u[RHO])
            .collect()
    }

    pub fn field_tile(&self, field: Field, key: TileKey) -> Vec<f64> {
        let pointwise = |value: &dyn Fn(&State<f64>) -> f64| self.tile(key).iter().map(value).collect();
        let curl_of =
            |vector, part: fn(Vec3) -> f64| self.derivative(key, vector, curl, None).into_iter().map(part).collect();
        match field {
            Field::Rho => pointwise(&|u| u[RHO]),
            Field::P => self.pressure(key),
            Field::Ux => pointwise(&|u| velocity(u)[0]),
            Field::Uy => pointwise(&|u| velocity(u)[1]),
            Field::Uz => pointwise(&|u| velocity(u)[2]),
            Field::Bx => pointwise(&|u| u[FIELD]),
            Field::By => pointwise(&|u| u[FIELD + 1]),
            Field::Bz => pointwise(&|u| u[FIELD + 2]),
            Field::Psi => pointwise(&|u| u[PSI]),
            Field::Energy => pointwise(&|u| u[ENERGY]),
            Field::Speed => pointwise(&|u| norm(velocity(u))),
            Field::B => pointwise(&|u| norm(magnetic(u))),
            Field::Beta => {
                let cells = self.tile(key);
                cells.iter().zip(self.pressure(key)).map(|(u, p)| 2.0 * p / norm(magnetic(u)).powi(2)).collect()
            }
            Field::DivB => self.derivative(key, FIELD, divergence, Some(&self.divergence)).into_flattened(),
            Field::Temperature => self.tile(key).iter().zip(self.pressure(key)).map(|(u, p)| p / u[RHO]).collect(),
            Field::Current => curl_of(FIELD, norm),
            Field::CurrentX => curl_of(FIELD, |curl| curl[0]),
            Field::CurrentY => curl_of(FIELD, |curl| curl[1]),
            Field::CurrentZ => curl_of(FIELD, |curl| curl[2]),
            Field::Vorticity => curl_of(VELOCITY, norm),
            Field::VorticityX => curl_of(VELOCITY, |curl| curl[0]),
            Field::VorticityY => curl_of(VELOCITY, |curl| curl[1]),
            Field::VorticityZ => curl_of(VELOCITY, |curl| curl[2]),
            Field::Level => self.levels(key),
        }
    }

    /// Averaging turns the motion and field that vary within a coarser cell into heat. Where that would show as a
    /// pressure that none of its leaves comes near, the cell takes the mean of theirs.
    fn pressure(&self, key: TileKey) -> Vec<f64> {
        let of_state = self.pressure_of_state(key);
        if !self.is_parent(key) {
            return of_state;
        }
        let choose =
            |(p, leaves): (f64, LeafPressures)| if p > (1.0 + MARGIN) * leaves.largest { leaves.mean } else { p };
        of_state.into_iter().zip(self.pressures_of_leaves(key)).map(choose).collect()
    }

    fn levels(&self, key: TileKey) -> Vec<f64> {
        let grid = self.grid();
        let on_leaf = |leaf: TileKey| vec![f64::from(leaf.level); grid.tile_cells()];
        self.resample(key, None, &on_leaf, &|child| (0..grid.corners()).map(child).fold(0.0, f64::max))
    }

    /// Differencing predicted or projected cells would show the error of the resampling, which for
    /// div B can be far above the solution's own. So differences are taken on the leaves alone.
    fn derivative<const N: usize>(
        &self,
        key: TileKey,
        vector: usize,
        operator: fn(Gradient) -> [f64; N],
        memo: Option<&Memo<[f64; N]>>,
    ) -> Vec<[f64; N]> {
        let corners = self.grid().corners();
        let on_leaf = |leaf| self.gradients(leaf, vector).map(operator).collect();
        self.resample(key, memo, &on_leaf, &|child| {
            std::array::from_fn(|i| (0..corners).map(|corner| child(corner)[i]).sum::<f64>() / corners as f64)
        })
    }

    /// Gives the box around a leaf the vector of the ghost cells that the run has, where they are more than an image.
    fn put_ghosts(&self, leaf: TileKey, vector: usize, vectors: &mut [Vec3]) {
        let grid = self.grid();
        let snapshot = self.snapshot();
        let tile = grid.tile as i32;
        let row = grid.tile as i32 + 2;
        for step in grid.steps_to_ghosts(leaf) {
            // Where the formulas fail beyond the side, no run can start, and the copies of the cells inside serve.
            let Ok(ghosts) = snapshot.case.ghost_deviations(leaf, step, snapshot.time(), &self.stored_tile(leaf))
            else {
                continue;
            };
            for (cell, ghost) in ghosts.into_iter().enumerate() {
                let in_ghost = grid.cell_index(TileKey::default(), cell);
                let in_box = [0, 1, 2].map(|a| in_ghost[a] as i32 + step[a] * tile + i32::from(a < grid.dims));
                if in_box.iter().all(|i| (0..row).contains(i)) {
                    vectors[(in_box[0] + row * (in_box[1] + row * in_box[2])) as usize] =
                        [0, 1, 2].map(|a| ghost[vector + a]);
                }
            }
        }
    }

    /// Centred differences of the velocity or the field in each cell of a leaf. Of a background's field they show the current alone.
    fn gradients(&self, leaf: TileKey, vector: usize) -> impl Iterator<Item = Gradient> {
        let grid = self.grid();
        let row = grid.tile + 2;
        let size = grid.cell_size(leaf.level);
        let strides = [1, row, row * row];
        let origin = grid.cell_index(leaf, 0);
        let (part, of_state): (_, fn(&State<f64>) -> Vec3) =
            if vector == FIELD { (Part::Stored, magnetic) } else { (Part::Totals, velocity) };
        let mut vectors: Vec<Vec3> =
            self.gather(part, leaf.level, self.halo_corner(leaf), row).iter().map(of_state).collect();
        self.put_ghosts(leaf, vector, &mut vectors);
        let has_current = vector == FIELD
            && self.snapshot().case.background.as_ref().is_some_and(|background| background.has_current);
        let currents = if has_current { self.background(leaf).split_off(grid.tile_cells()) } else { Vec::new() };
        (0..grid.tile_cells()).map(move |cell| {
            let index = grid.cell_index(leaf, cell);
            let at: usize = (0..grid.dims).map(|a| ((index[a] - origin[a]) as usize + 1) * strides[a]).sum();
            let mut gradient = [[0.0; 3]; 3];
            for a in 0..grid.dims {
                let below = vectors[at - strides[a]];
                let above = vectors[at + strides[a]];
                gradient[a] = std::array::from_fn(|i| (above[i] - below[i]) / (2.0 * size[a]));
            }
            if let Some(current) = currents.get(cell) {
                (0..3).for_each(|a| gradient[(a + 1) % 3][(a + 2) % 3] += current[CURRENT + a]);
            }
            gradient
        })
    }
}

fn velocity(u: &State<f64>) -> Vec3 {
    std::array::from_fn(|a| u[VELOCITY + a] / u[RHO])
}

fn magnetic(u: &State<f64>) -> Vec3 {
    std::array::from_fn(|a| u[FIELD + a])
}

fn norm([x, y, z]: Vec3) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

fn divergence([dx, dy, dz]: Gradient) -> [f64; 1] {
    [dx[0] + dy[1] + dz[2]]
}

fn curl([dx, dy, dz]: Gradient) -> Vec3 {
    [dy[2] - dz[1], dz[0] - dx[2], dx[1] - dy[0]]
}
