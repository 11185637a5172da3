//! `[background]` and gravity: what does not change as a run goes, for any tile.

mod equilibrium;
mod means;

use super::initial::{Initial, MOST_CONTRAST, Site};
use super::section::{Section, Setting};
use super::tables::PhysicsTable;
use crate::error::Result;
use crate::formula::{NodeId, Op, Program, Scope, Uses};
use crate::grid::{Boundary, Grid, TileKey, box_indices};
use crate::input::source::Location;
use crate::physics::background::{CURRENT, GRAVITY, POTENTIAL};
use crate::physics::image::Image;
use crate::physics::state::{FIELD, PRESSURE, RHO, State, VARIABLES};

pub const KEYS: [&str; 9] = ["rho", "p", "bx", "by", "bz", "ax", "ay", "az", "held_against_resistivity"];

#[derive(Debug)]
pub struct Background {
    grid: Grid,
    /// The same formulas as an initial state, so that a run which starts with them deviates by exactly 0.
    pub(super) as_state: Initial,
    /// ρ₀, p₀ and Φ.
    gas: Program,
    /// The three components of B, then those of A.
    field: Program,
    /// By primitive variable: its formula in the case's graph, where one gives it.
    pub(super) nodes: State<Option<NodeId>>,
    pub has_density: bool,
    pub has_pressure: bool,
    pub has_field: bool,
    pub has_current: bool,
    pub has_gravity: bool,
    pub is_held_against_resistivity: bool,
    /// Where to point for the table, and for the potential.
    locations: [Location; 2],
}

impl PartialEq for Background {
    /// Whether a state that is stored over one means the same over the other.
    fn eq(&self, other: &Self) -> bool {
        (&self.gas, &self.field) == (&other.gas, &other.field)
    }
}

impl Background {
    /// None for a case with neither a background nor gravity.
    pub(super) fn read(root: &Section, grid: &Grid, physics: &PhysicsTable, scope: &mut Scope) -> Result<Option<Self>> {
        let table = root.table("background")?;
        let potential = root.table("physics")?.get("gravity_potential");
        if !table.is_given() && potential.is_none() {
            return Ok(None);
        }
        let mut read = |given: Option<Setting>| {
            let node =
                given.map(|given| given.at_start(scope, Setting::formula_of).map(|node| (node, given))).transpose()?;
            match node {
                Some((node, given)) if scope.graph.uses(node).has_any(Uses::NOISE) => {
                    Err(given.error("cannot use `noise`"))
                }
                _ => Ok(node.map(|(node, _)| node)),
            }
        };
        let given = KEYS[..8].iter().map(|key| read(table.get(key))).collect::<Result<Vec<_>>>()?;
        let locations = [table.location(), potential.as_ref().map_or(table.location(), |given| &given.item.location)]
            .map(Location::clone);
        let gravity = read(potential)?;
        let as_state = Initial::of_table(&table, grid, physics, scope)?;

        let graph = &mut scope.graph;
        let zero = graph.constant(0.0);
        let isothermal = physics.sound_speed.zip(given[RHO]).map(|(speed, rho)| {
            let square = graph.constant(speed * speed);
            graph.apply(Op::Multiply, &[square, rho])
        });
        let pressure = given[PRESSURE].or(isothermal);
        let has_potential = given[5..].iter().any(Option::is_some);
        let [bx, by, bz] = [2, 3, 4].map(|key| given[key].filter(|_| !has_potential));
        let mut background = Self {
            grid: grid.clone(),
            as_state,
            gas: graph.program(&[given[RHO], pressure, gravity].map(|node| node.unwrap_or(zero))),
            field: graph.program(&Vec::from_iter(given[2..].iter().map(|node| node.unwrap_or(zero)))),
            nodes: [given[RHO], pressure, None, None, None, bx, by, bz, None],
            has_density: given[RHO].is_some(),
            has_pressure: pressure.is_some(),
            has_field: given[2..].iter().any(Option::is_some),
            has_current: false,
            has_gravity: gravity.is_some(),
            is_held_against_resistivity: table.or("held_against_resistivity", false, |given| given.flag())?,
            locations,
        };
        background.has_current = background.carries_current();
        Ok(Some(background))
    }

    /// The background of each cell of a tile, and then its current if it has one. `offset` is taken off the potential.
    pub fn tile(&self, key: TileKey, offset: f64) -> Result<Vec<State<f64>>> {
        let cells = self.anywhere(Site::of(&self.grid, key), offset);
        let Some(cell) = (0..self.grid.tile_cells()).find(|&cell| !self.is_sound(&cells, cell)) else {
            return Ok(cells);
        };
        let at = self.grid.describe(self.grid.cell_centre(key.level, self.grid.cell_index(key, cell)));
        Err(match cells[cell][GRAVITY..FIELD].iter().chain([&cells[cell][POTENTIAL]]).all(|value| value.is_finite()) {
            true => self.locations[0]
                .error(format!("the background must be finite, with ρ and p positive, but is not at {at}")),
            false => self.locations[1].error(format!("`physics.gravity_potential` is not finite near {at}")),
        })
    }

    fn is_sound(&self, cells: &[State<f64>], cell: usize) -> bool {
        let is_finite = cells[cell..].iter().step_by(self.grid.tile_cells()).flatten().all(|value| value.is_finite());
        is_finite && (cells[cell][RHO] > 0.0) == self.has_density && (cells[cell][PRESSURE] > 0.0) == self.has_pressure
    }

    /// The same for a tile anywhere, unchecked.
    pub(super) fn anywhere(&self, site: Site, offset: f64) -> Vec<State<f64>> {
        let count = self.grid.tile_cells();
        let mut cells = if self.has_field { self.as_state.unchecked(site) } else { vec![[0.0; VARIABLES]; count] };
        self.put_gas(site, &mut cells);
        self.put_gravity(site, &mut cells);
        cells.iter_mut().for_each(|cell| cell[POTENTIAL] -= offset);
        if self.has_current {
            cells.extend(self.currents(site));
        }
        cells
    }

    /// The same for the tile that lies a `step` from `key`, outside the domain.
    ///
    /// Beyond a wall it is the image of what is inside, so that no mass crosses. Elsewhere the formulas go on, if they can.
    pub fn ghost_tile(&self, key: TileKey, step: [i32; 3], offset: f64) -> Result<Vec<State<f64>>> {
        let grid = &self.grid;
        let count = grid.tile_cells();
        let across_walls = grid.part_across(step, &[Boundary::Reflect, Boundary::Mirror]);
        let across_others: [i32; 3] = std::array::from_fn(|axis| step[axis] - across_walls[axis]);
        let mut cells = self.tile(key, offset)?;
        if across_others != [0; 3] {
            let outside = self.anywhere(Site::beside(grid, key, across_others), offset);
            let nearest = Image::<f64>::by_kind(grid, across_others, |_| Boundary::Outflow);
            let goes_on = |cell: usize| {
                let is_near =
                    |v: usize| outside[cell][v] <= MOST_CONTRAST * MOST_CONTRAST * cells[nearest.cell(cell as u32)][v];
                self.is_sound(&outside, cell) && is_near(RHO) && is_near(PRESSURE)
            };
            let pick = |index: usize| match goes_on(index % count) {
                true => outside[index],
                false => cells[index / count * count + nearest.cell((index % count) as u32)],
            };
            cells = (0..cells.len()).map(pick).collect();
        }
        for axis in (0..grid.dims).filter(|&axis| across_walls[axis] != 0) {
            let mut across = [0; 3];
            across[axis] = step[axis];
            cells = self.mirrored(&cells, across, axis);
            // A field may be tied to a conducting wall, and then its normal part has no jump there.
            if self.has_field && grid.part_across(across, &[Boundary::Reflect]) != [0; 3] {
                let outside = self.as_state.unchecked(Site::beside(grid, key, step));
                for (cell, outside) in cells.iter_mut().zip(outside) {
                    let normal = outside[FIELD + axis];
                    cell[FIELD + axis] = if normal.is_finite() { normal } else { -cell[FIELD + axis] };
                }
            }
        }
        Ok(cells)
    }

    fn mirrored(&self, cells: &[State<f64>], across: [i32; 3], axis: usize) -> Vec<State<f64>> {
        let count = self.grid.tile_cells();
        let image = Image::<f64>::of_sides(&self.grid, across);
        let state = |index: usize| {
            let mut state = cells[index / count * count + image.cell((index % count) as u32)];
            for other in 0..3 {
                state[GRAVITY + other] *= if other == axis { -1.0 } else { 1.0 };
                // A current has the other parity than its field.
                state[FIELD + other] *= if index < count { 1.0 } else { -1.0 } * image.signs[CURRENT + other];
            }
            state
        };
        (0..cells.len()).map(state).collect()
    }

    /// Points spread through the domain, on no lattice that a formula would know.
    pub(super) fn probes(grid: &Grid, on_axis: usize) -> impl Iterator<Item = [f64; 3]> + '_ {
        let counts = [0, 1, 2].map(|axis| if axis < grid.dims { on_axis } else { 1 });
        box_indices([0; 3], counts).enumerate().map(move |(number, index)| {
            // Steps of irrational length never repeat.
            let within = |axis: usize| (number as f64 * [2.0, 3.0, 5.0f64][axis].sqrt() + 0.3).fract();
            let along = |axis: usize| {
                grid.lower[axis] + grid.extent()[axis] * (index[axis] as f64 + within(axis)) / on_axis as f64
            };
            std::array::from_fn(|axis| if axis < grid.dims { along(axis) } else { 0.0 })
        })
    }

    /// The potential's mean by mass.
    pub(super) fn typical_potential(&self, initial: &Initial) -> f64 {
        let weighed = Self::probes(&self.grid, [256, 32, 12][self.grid.dims - 1]).map(|point| {
            let rho = initial.roughly_at(point)[RHO];
            [rho, rho * self.gas_at(point)[2]]
        });
        let [mass, energy] =
            weighed.filter(|[_, energy]| energy.is_finite()).fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
        if mass > 0.0 { energy / mass } else { 0.0 }
    }
}
