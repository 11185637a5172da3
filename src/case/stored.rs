//! The state at the start as a run stores it: less the background, with its tracers, and held where it is held.

use super::Case;
use super::initial::{Initial, Site};
use super::live::apply;
use crate::error::Result;
use crate::grid::{Boundary, TileKey, sides_crossed};
use crate::physics::background::{Gas, carried_over, is_split};
use crate::physics::image::Image;
use crate::physics::state::{PRESSURE, RHO, State, Stored, VARIABLES, each_variable};

const NOTHING: State<f64> = [0.0; VARIABLES];

/// A cell's primitive deviation, and its concentrations.
pub type Local = (State<f64>, State<f64>);

impl Case {
    /// In the case's units.
    pub(crate) fn gas(&self) -> Gas<f64> {
        Gas::new(0.0, self.physics.gamma, self.physics.sound_speed)
    }

    /// Whether a stored state is just the conserved one.
    pub(crate) fn stores_totals(&self) -> bool {
        self.background.is_none() && self.physics.sound_speed.is_none()
    }

    /// The background of the tile a `step` from `key`, followed by its current if it has one. Zeros if there is none.
    pub(crate) fn background_tile(&self, key: TileKey, step: [i32; 3]) -> Result<Vec<State<f64>>> {
        match &self.background {
            None => Ok(vec![NOTHING; self.grid.tile_cells()]),
            Some(background) if step == [0; 3] => background.tile(key, self.potential_offset),
            Some(background) => background.ghost_tile(key, step, self.potential_offset),
        }
    }

    /// The cell averages of a tile at the start, in the case's units, x fastest.
    pub(crate) fn initial_tile(&self, key: TileKey) -> Result<Stored> {
        let states = self.initial.tile(key)?;
        if self.stores_totals() && self.tracers.is_empty() && self.live.holds.is_none() {
            return Ok(Stored { states, tracers: Vec::new() });
        }
        let backgrounds = self.background_tile(key, [0; 3])?;
        let concentrations = self.initial.checked_concentrations(key)?;
        let mut cells: Vec<Local> = self
            .deviations(&self.initial, Site::of(&self.grid, key), &backgrounds)
            .into_iter()
            .zip(concentrations)
            .collect();
        self.live.hold_at_start(&self.grid, key, &backgrounds, &mut cells);
        Ok(self.store(&cells, &backgrounds))
    }

    /// The same for the tile that lies a `step` from `key`, outside the domain. None if it crosses no `fixed` side.
    pub(crate) fn initial_ghost_tile(&self, key: TileKey, step: [i32; 3]) -> Result<Option<Stored>> {
        let grid = &self.grid;
        let across_fixed = grid.part_across(step, &[Boundary::Fixed]);
        if across_fixed == [0; 3] {
            return Ok(None);
        }
        let initial = self.initial.beyond(across_fixed);
        if self.stores_totals() && self.tracers.is_empty() && across_fixed == step {
            return Ok(Some(Stored { states: initial.ghost_tile(key, step)?, tracers: Vec::new() }));
        }
        let sites = [Site::of(grid, key), Site::beside(grid, key, across_fixed)];
        let states = [initial.tile(key)?, initial.unchecked(sites[1])];
        let concentrations = sites.map(|site| initial.concentrations(site));
        let backgrounds = [self.background_tile(key, [0; 3])?, self.background_tile(key, across_fixed)?];
        let deviations = [0, 1].map(|side| self.deviations(initial, sites[side], &backgrounds[side]));
        let own_backgrounds = self.background_tile(key, step)?;

        let repeated = initial.repeated_cells(key, across_fixed, &states[0], &states[1]);
        // A corner may lie beyond a side of another kind too.
        let image = Image::<f64>::of_sides(grid, step);
        let cell = |cell: usize| {
            let ghost = image.cell(cell as u32);
            let (side, from) = repeated[ghost].map_or((1, ghost), |nearest| (0, nearest));
            let deviation = carried_over(&deviations[side][from], &backgrounds[side][from], &own_backgrounds[cell]);
            (each_variable!(v => deviation[v] * image.signs[v]), concentrations[side][from])
        };
        Ok(Some(self.store(&Vec::from_iter((0..grid.tile_cells()).map(cell)), &own_backgrounds)))
    }

    /// The primitive deviations that a tile starts with, over these backgrounds.
    fn deviations(&self, initial: &Initial, site: Site, backgrounds: &[State<f64>]) -> Vec<State<f64>> {
        // Averaged as the initial state is, so that the same formulas leave exactly 0.
        let alike = self.background.as_ref().map(|background| background.as_state.primitives(site));
        let deviation = |(cell, w): (usize, State<f64>)| {
            let alike = alike.as_ref().map_or(NOTHING, |alike| alike[cell]);
            let mut deviation = each_variable!(v => if is_split(v) { w[v] - alike[v] } else { w[v] });
            for v in [RHO, PRESSURE] {
                deviation[v] =
                    if backgrounds[cell][v] > 0.0 { deviation[v] * (backgrounds[cell][v] / alike[v]) } else { w[v] };
            }
            deviation
        };
        initial.primitives(site).into_iter().enumerate().map(deviation).collect()
    }

    /// The primitive deviations of the ghost cells a `step` from a tile, as a run has them at `time`. `inside` is the tile's own.
    pub(crate) fn ghost_deviations(
        &self,
        key: TileKey,
        step: [i32; 3],
        time: f64,
        inside: &Stored,
    ) -> Result<Vec<State<f64>>> {
        let grid = &self.grid;
        let gas = self.gas();
        let own = self.background_tile(key, step)?;
        let initial = self.initial_ghost_tile(key, step)?;
        let (stored, backgrounds, image) = match &initial {
            Some(initial) => (initial, own.clone(), Image::<f64>::of_sides(grid, [0; 3])),
            None => (inside, self.background_tile(key, [0; 3])?, Image::of_sides(grid, step)),
        };
        let beyond = sides_crossed(step);
        let ghost = |cell: usize| {
            let from = image.cell(cell as u32);
            let rho = backgrounds[from][RHO] + stored.states[from][RHO];
            let carried =
                carried_over(&gas.deviation(&stored.states[from], &backgrounds[from]), &backgrounds[from], &own[cell]);
            let mut local =
                (each_variable!(v => carried[v] * image.signs[v]), stored.amounts(from).map(|amount| amount / rho));
            if let Some(sides) = self.live.sides.as_ref().filter(|_| beyond & grid.driven_sides != 0) {
                let index = grid.cell_index(key, cell);
                let centre = std::array::from_fn(|a| f64::from(index[a]) + 0.5 + f64::from(step[a]) * grid.tile as f64);
                apply(sides, grid.position(key.level, centre), time, beyond, &own[cell], &mut local);
            }
            local.0
        };
        Ok((0..grid.tile_cells()).map(ghost).collect())
    }

    fn store(&self, cells: &[Local], backgrounds: &[State<f64>]) -> Stored {
        let gas = self.gas();
        let mut stored = Stored::default();
        for ((deviation, concentrations), background) in cells.iter().zip(backgrounds) {
            stored.states.push(gas.stored(deviation, background));
            let rho = background[RHO] + deviation[RHO];
            stored.tracers.extend(concentrations[..self.tracers.len()].iter().map(|concentration| rho * concentration));
        }
        stored
    }
}
