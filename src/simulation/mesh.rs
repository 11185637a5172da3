//! The tree, its plan and a back end, kept in step with each other.

use super::room::{Room, too_large};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::{TileKey, box_indices};
use crate::physics::background::GRAVITY;
use crate::physics::clock::{Rates, StepLimits, source_rate};
use crate::physics::ripples::Variation;
use crate::physics::state::{CONSERVED_NAMES, Stored, each_variable};
use crate::plan::{
    Batch, Details, Executor, Fault, GhostRule, Kind, Pass, Phase, Plan, Report, Resistivity, Settings, Stage,
    root_level,
};
use crate::tree::{Tree, check_regions};
use crate::units::Units;
use rayon::prelude::*;
use std::time::Instant;

pub struct Mesh {
    case: Case,
    units: Units,
    settings: Settings,
    pub tree: Tree,
    pub plan: Plan,
    pub executor: Box<dyn Executor>,
    room: Room,
    /// By slot: the largest resistivity of a leaf's faces, where it varies.
    largest_resistivity: Vec<f64>,
    /// The largest that an adaptation has found so far.
    pub variation: Variation,
    /// By slot: the tile whose background it holds, and the rate at which its gas would fall.
    backgrounds: Vec<(Option<TileKey>, f64)>,
    /// Of the state, in the case's units.
    pub time: f64,
    /// By [`Phase`].
    pub seconds: [f64; Phase::NAMES.len()],
}

/// An adaptation that the tree has made, and the plan has yet to follow.
pub struct Choice {
    changed: bool,
    variation: Variation,
}

pub fn count_roots(case: &Case) -> usize {
    case.grid.tiles_at(root_level(case)).iter().fold(1, |count: usize, &tiles| count.saturating_mul(tiles as usize))
}

impl Mesh {
    /// The roots alone, without a state.
    pub fn new(case: &Case, units: Units, settings: Settings, executor: Box<dyn Executor>, room: Room) -> Result<Self> {
        let grid = &case.grid;
        let root_level = root_level(case);
        let roots = count_roots(case);
        room.check(case, roots, executor.bytes_for(roots))?;
        check_regions(grid, &case.mesh.region)?;
        let mut mesh = Self {
            case: case.clone(),
            units,
            tree: Tree::new(grid, root_level, &case.mesh.region, settings.reads_edges()),
            settings,
            plan: Plan::new(grid, root_level),
            executor,
            room,
            largest_resistivity: Vec::new(),
            variation: Variation::default(),
            backgrounds: Vec::new(),
            time: 0.0,
            seconds: Default::default(),
        };
        mesh.follow_tree()?;
        mesh.write_resistivity(&mesh.plan.lists.leaves.clone())?;
        Ok(mesh)
    }

    pub fn is_adaptive(&self) -> bool {
        self.case.mesh.threshold > 0.0 && self.plan.root_level < self.case.grid.level
    }

    pub fn stages(&self) -> &'static [Stage] {
        self.settings.stages()
    }

    pub fn conducts(&self) -> bool {
        self.settings.conducts()
    }

    /// The most steps of a batch. Where no adaptation ends it, it stays short enough to answer Ctrl-C.
    pub fn longest_batch(&self) -> u64 {
        let steps = if self.is_adaptive() { self.case.mesh.adapt_every } else { (1 << 24) / self.plan.leaf_cells() };
        steps.clamp(1, Report::MOST_STEPS as u64)
    }

    /// Runs one pass that is no part of a step.
    pub fn run_pass(&mut self, pass: Pass) -> Result<Report> {
        let report = self.execute(&[pass], self.without_steps())?;
        report.fault.map_or(Ok(report), |fault| Err(self.explain(fault, None)))
    }

    /// The limits of a batch that takes no step.
    pub fn without_steps(&self) -> StepLimits {
        let time = self.time / self.units.time();
        StepLimits { time, until: time, ..StepLimits::default() }
    }

    pub fn execute(&mut self, passes: &[Pass], limits: StepLimits) -> Result<Report> {
        self.execute_while(passes, limits, |_, _| {})
    }

    /// The same, with work on the tree that the host does while the device is busy.
    fn execute_while(
        &mut self,
        passes: &[Pass],
        limits: StepLimits,
        mut work: impl FnMut(&mut Tree, &Plan),
    ) -> Result<Report> {
        let mut meanwhile = || {
            let start = Instant::now();
            work(&mut self.tree, &self.plan);
            self.seconds[Phase::Tree as usize] += start.elapsed().as_secs_f64();
        };
        if passes.is_empty() {
            meanwhile();
            return Ok(Report::default());
        }
        let batch = Batch { passes, limits, variation: self.variation };
        let report = self.executor.execute(&self.plan, &batch, &mut meanwhile)?;
        self.seconds.iter_mut().zip(report.seconds).for_each(|(total, seconds)| *total += seconds);
        Ok(report)
    }

    pub fn details(&mut self) -> Result<Details> {
        Ok(self.run_pass(Pass::Details)?.details)
    }

    /// A fault as an error. It arose in the step that follows `steps`, or else in the present state.
    pub fn explain(&self, fault: Fault, steps: Option<u64>) -> Error {
        let grid = &self.case.grid;
        match fault {
            Fault::Formula { time, code, point } => {
                let at = grid.describe(point.map(|coordinate| coordinate * self.units.length));
                let time: f64 = format!("{:.6e}", time * self.units.time()).parse().unwrap_or(time);
                let kind = if steps.is_none() && self.time == 0.0 { ErrorKind::Input } else { ErrorKind::Diverged };
                Error::new(kind, format!("{} at t = {time}, {at}", self.case.live.complaint(code)))
            }
            Fault::NotFinite { place, variable } => {
                let key = self.plan.key(place.slot);
                let at = grid.describe(grid.cell_centre(key.level, grid.cell_index(key, self.plan.cell(place.at))));
                let name = CONSERVED_NAMES[variable];
                let step = steps.map_or(0, |steps| steps + 1);
                let message = format!(
                    "`{name}` is no longer finite at {at} (level {}), in step {step} from t = {}",
                    key.level, self.time
                );
                Error::new(ErrorKind::Diverged, message)
            }
        }
    }

    /// Fits the tree to the details, while the device runs `passes` on the present plan.
    pub fn choose(&mut self, details: &Details, passes: &[Pass]) -> Result<(Choice, Report)> {
        let lookahead = self.case.mesh.lookahead;
        let hidden_levels =
            self.variation.hidden_levels(self.case.mesh.threshold, self.settings.round_off(self.variation));
        let mut changed = false;
        // Without details, the mesh is being rebuilt as it was.
        let steering = (self.case.live.steers_mesh() && !details.ratios.is_empty()).then(|| self.case.clone());
        let (time, least_speed) = (self.time, self.units.speed / 2.0);
        let is_driven = steering.map(|case| move |key| case.is_driven(key, time, least_speed));
        let report = self.execute_while(passes, self.without_steps(), |tree, plan| {
            tree.ask_significant(&plan.lists.tiles, &details.ratios, lookahead, hidden_levels);
            changed = tree.adapt(&plan.lists.tiles, is_driven.as_ref().map(|is_driven| is_driven as _));
        })?;
        Ok((Choice { changed, variation: details.variation }, report))
    }

    /// Brings the plan and the back end to the chosen tree, and returns whether the mesh changed.
    ///
    /// New tiles still need their state.
    pub fn follow_choice(&mut self, choice: Choice) -> Result<bool> {
        if choice.changed {
            self.follow_tree()?;
            if self.settings.resistivity == Resistivity::ByFace {
                self.write_resistivity(&[&self.plan.changes.fresh[..], &self.plan.changes.merged].concat())?;
            }
        }
        // Only now, so that a run which is saved before or in this adaptation repeats it when it resumes.
        self.variation = self.variation.max(choice.variation);
        Ok(choice.changed)
    }

    /// Fits the mesh to the details, and to whatever else was asked of the tree.
    pub fn adapt_to(&mut self, details: &Details) -> Result<bool> {
        let (choice, _) = self.choose(details, &[])?;
        self.follow_choice(choice)
    }

    /// Room comes first: if there is none, the old plan still describes the state, which can be saved.
    fn follow_tree(&mut self) -> Result<()> {
        let slots = self.tree.slots();
        self.room.check(&self.case, slots, self.executor.bytes_for(slots))?;
        let limit = self.room.on_device(&self.case);
        self.timed(Phase::Transfer, |mesh| mesh.executor.reserve(slots, limit)).map_err(|error| {
            match error.kind() {
                ErrorKind::Memory => too_large(&self.case, &error.to_string(), "use a device with more memory, "),
                _ => error,
            }
        })?;
        self.timed(Phase::Tree, |mesh| mesh.tree.flatten(&mut mesh.plan));
        self.timed(Phase::Transfer, |mesh| mesh.executor.follow(&mesh.plan));
        if self.settings.has_fixed_parts() {
            let start = Instant::now();
            self.write_backgrounds()?;
            self.seconds[Phase::Transfer as usize] += start.elapsed().as_secs_f64();
        }
        let case = self.case.clone();
        self.write_each(&self.plan.changes.ghosts.clone(), |key, step| {
            let mut cells = case.initial_ghost_tile(key, step)?;
            if let Some((cells, rule)) = cells.as_mut().zip(GhostRule::<f64>::of(&case.grid, step)) {
                rule.keep(&case.grid, cells);
            }
            Ok(cells)
        })
    }

    /// Gives each slot that holds a new tile its place and its background.
    fn write_backgrounds(&mut self) -> Result<()> {
        let Self { case, plan, settings, backgrounds, .. } = self;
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

    fn timed<T>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        self.seconds[phase as usize] += start.elapsed().as_secs_f64();
        result
    }

    /// Sets the state of these slots from `tile`, which gives it in the case's units.
    pub fn write(&mut self, slots: &[u32], tile: impl Fn(TileKey) -> Result<Stored> + Sync) -> Result<()> {
        self.write_each(&slots.iter().map(|&slot| (slot, ())).collect::<Vec<_>>(), |key, ()| tile(key).map(Some))
    }

    /// The same for slots that each come with an argument for `tile`, which may pass one over.
    fn write_each<T: Copy + Sync>(
        &mut self,
        slots: &[(u32, T)],
        tile: impl Fn(TileKey, T) -> Result<Option<Stored>> + Sync,
    ) -> Result<()> {
        let scale = self.units.conserved().map(f64::recip);
        for slots in slots.chunks(1024) {
            let tiles: Vec<_> = slots.par_iter().map(|&(slot, argument)| tile(self.plan.key(slot), argument)).collect();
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
        self.largest_resistivity.resize(self.tree.slots(), 0.0);
        for &slot in slots {
            let faces = resistivity_of_faces(&self.case, self.plan.key(slot), self.units.diffusivity())?;
            self.largest_resistivity[slot as usize] = faces.iter().copied().fold(0.0, f64::max);
            self.executor.write_resistivity(slot, &faces)?;
        }
        Ok(())
    }

    /// For steps up to the time `until`.
    pub fn step_limits(&self, until: f64) -> StepLimits {
        let plan = &self.plan;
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
