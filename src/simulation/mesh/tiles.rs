//! What the host gives the tiles of a back end: their state, background and resistivity; and the limits on a step that follow from those.

use super::{Mesh, followed};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::grid::{TileKey, box_indices};
use crate::physics::background::GRAVITY;
use crate::physics::clock::{Rates, StepLimits, source_rate};
use crate::physics::state::{Stored, each_variable};
use crate::plan::{GhostRule, Kind, Resistivity};
use rayon::prelude::*;

impl Mesh {
    /// Gives the new tiles all that stays the same while they live.
    pub(super) fn write_fixed_parts(&mut self, new_leaves: &[u32]) -> Result<()> {
        if self.settings.has_fixed_parts() {
            self.write_backgrounds()?;
        }
        let case = self.case.clone();
        self.write_each(&self.followed().changes.ghosts.clone(), |key, step| {
            let mut cells = case.initial_ghost_tile(key, step)?;
            if let Some((cells, rule)) = cells.as_mut().zip(GhostRule::<f64>::of(&case.grid, step)) {
                rule.keep(&case.grid, cells);
            }
            Ok(cells)
        })?;
        self.write_resistivity(new_leaves)
    }

    /// Gives each slot that holds a new tile its place and its background.
    fn write_backgrounds(&mut self) -> Result<()> {
        let Self { case, plan, share, settings, backgrounds, .. } = self;
        let plan = followed(plan, share);
        backgrounds.resize(plan.keys.len(), (None, 0.0));
        let is_new =
            |&&slot: &&u32| !plan.is(slot, Kind::Ghost) && backgrounds[slot as usize].0 != Some(plan.key(slot));
        let inside = plan.changes.rows.iter().filter(is_new).map(|&slot| (slot, [0; 3]));
        let new: Vec<_> = inside.chain(plan.changes.ghosts.iter().copied()).collect();
        let units = self.units.background();
        let current = self.units.field / self.units.length;
        let tile = |&(slot, step): &(u32, [i32; 3])| {
            let mut cells =
                if settings.has_background { case.background_tile(plan.key(slot), step)? } else { Vec::new() };
            for (index, cell) in cells.iter_mut().enumerate() {
                *cell = each_variable!(v => cell[v] / if index < plan.grid.tile_cells() { units[v] } else { current });
            }
            Ok(cells)
        };
        for new in new.chunks(1024) {
            for (&(slot, step), cells) in new.iter().zip(new.par_iter().map(tile).collect::<Vec<Result<_>>>()) {
                let cells = cells?;
                let key = plan.key(slot);
                let gravity = cells.iter().take(plan.grid.tile_cells()).flat_map(|cell| &cell[GRAVITY..GRAVITY + 3]);
                let gravity = gravity.fold(0.0, |largest, part| part.abs().max(largest));
                let inverse_side = settings.levels[usize::from(key.level)].inverse_size.into_iter().fold(0.0, f64::max);
                backgrounds[slot as usize] =
                    ((step == [0; 3]).then_some(key), source_rate(0.0, gravity, 0.0, inverse_side));
                self.executor.write_background(slot, key, &cells)?;
            }
        }
        Ok(())
    }

    /// Sets the state of these slots of the whole plan from `tile`, which gives it in the case's units.
    pub fn write(&mut self, slots: &[u32], tile: impl Fn(TileKey) -> Result<Stored> + Sync) -> Result<()> {
        let own: Vec<_> = slots.iter().filter_map(|&slot| Some((self.own_slot(slot)?, ()))).collect();
        self.share.iter_mut().for_each(|share| share.note_written());
        let written = self.write_each(&own, |key, ()| tile(key).map(Some));
        self.world.agree(written)
    }

    /// The same for the back end's slots, which each come with an argument for `tile`, which may pass one over.
    fn write_each<T: Copy + Sync>(
        &mut self,
        slots: &[(u32, T)],
        tile: impl Fn(TileKey, T) -> Result<Option<Stored>> + Sync,
    ) -> Result<()> {
        let scale = self.units.conserved().map(f64::recip);
        for slots in slots.chunks(1024) {
            let plan = self.followed();
            let tiles: Vec<_> = slots.par_iter().map(|&(slot, argument)| tile(plan.key(slot), argument)).collect();
            for (&(slot, _), cells) in slots.iter().zip(tiles) {
                let Some(mut cells) = cells? else { continue };
                cells.scale(&scale);
                self.executor.write(slot, &cells)?;
            }
        }
        Ok(())
    }

    fn write_resistivity(&mut self, slots: &[u32]) -> Result<()> {
        if self.settings.resistivity != Resistivity::ByFace {
            return Ok(());
        }
        self.largest_resistivity.resize(self.followed().keys.len(), 0.0);
        for &slot in slots {
            let faces = resistivity_of_faces(&self.case, self.followed().key(slot), self.units.diffusivity())?;
            self.largest_resistivity[slot as usize] = faces.iter().copied().fold(0.0, f64::max);
            self.executor.write_resistivity(slot, &faces)?;
        }
        Ok(())
    }

    /// For steps up to the time `until`. The rates are those of this rank's leaves.
    pub fn step_limits(&self, until: f64) -> StepLimits {
        let plan = self.followed();
        let levels = &self.settings.levels;
        let rate = |level: u8, resistivity: f64| {
            let diffusivity = resistivity.max(self.settings.viscosity * 4.0 / 3.0);
            2.0 * diffusivity
                * levels[usize::from(level)].inverse_size.iter().map(|inverse| inverse * inverse).sum::<f64>()
        };
        let leaf_rate = |&slot: &u32| rate(plan.key(slot).level, self.largest_resistivity[slot as usize]);
        let falling = |&slot: &u32| self.backgrounds[slot as usize].1;
        StepLimits {
            time: self.time / self.units.time(),
            until: until / self.units.time(),
            cfl: self.case.scheme.cfl,
            courant_length: self.case.scheme.cfl * plan.grid.smallest_side(plan.finest_level()) / self.units.length,
            inverse_sides: levels[usize::from(plan.finest_level())].inverse_size.iter().sum(),
            rates: Rates {
                diffusion: match self.settings.resistivity {
                    Resistivity::Constant(resistivity) => rate(plan.finest_level(), resistivity),
                    Resistivity::ByFace => plan.lists.leaves.iter().map(leaf_rate).fold(0.0, f64::max),
                },
                sources: if self.settings.background.gravity {
                    plan.lists.leaves.iter().map(falling).fold(0.0, f64::max)
                } else {
                    0.0
                },
                ..Rates::NONE
            },
            least_speed: 0.0,
        }
    }
}

/// The resistivity at the centre of each face of a tile, over `unit`.
fn resistivity_of_faces(case: &Case, key: TileKey, unit: f64) -> Result<Vec<f64>> {
    let grid = &case.grid;
    let tile = case.grid.tile as u32;
    let mut faces = Vec::new();
    let first = grid.cell_index(key, 0);
    let cells = grid.cells_at(key.level);
    for axis in 0..grid.dims {
        let lines = std::array::from_fn(|a| first[a] + if a < grid.dims && a != axis { tile } else { 1 });
        for (mut index, along) in box_indices(first, lines).flat_map(|line| (0..=tile).map(move |along| (line, along)))
        {
            index[axis] += along;
            if grid.is_periodic(axis) {
                // Both ends of the axis are one face, which must have one value.
                index[axis] %= cells[axis];
            }
            let point = grid
                .position(key.level, std::array::from_fn(|a| f64::from(index[a]) + if a == axis { 0.0 } else { 0.5 }));
            let value = case.physics.resistivity.eval(point, index.map(|i| i << (grid.level - key.level)));
            if !(0.0..f64::INFINITY).contains(&value) {
                let at = grid.describe(point);
                return Err(Error::input(format!(
                    "`physics.resistivity` is {value} at {at}; it must be finite and not negative"
                )));
            }
            faces.push(value / unit);
        }
    }
    Ok(faces)
}
