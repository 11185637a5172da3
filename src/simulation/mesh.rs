//! The tree, its plan and a back end, kept in step with each other.

use super::room::{Room, too_large};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::{TileKey, box_indices};
use crate::physics::clock::StepLimits;
use crate::physics::ripples::Variation;
use crate::physics::state::{State, each_variable};
use crate::plan::{Batch, Details, Executor, Pass, Phase, Plan, Report, Resistivity, Settings, Stage, root_level};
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

    /// The most steps of a batch. Where no adaptation ends it, it stays short enough to answer Ctrl-C.
    pub fn longest_batch(&self) -> u64 {
        let steps = if self.is_adaptive() { self.case.mesh.adapt_every } else { (1 << 24) / self.plan.leaf_cells() };
        steps.clamp(1, Report::MOST_STEPS as u64)
    }

    /// Runs one pass that is no part of a step.
    pub fn run_pass(&mut self, pass: Pass) -> Result<Report> {
        self.execute(&[pass], StepLimits::default())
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

    /// Fits the tree to the details, while the device runs `passes` on the present plan.
    pub fn choose(&mut self, details: &Details, passes: &[Pass]) -> Result<(Choice, Report)> {
        let lookahead = self.case.mesh.lookahead;
        let hidden_levels = self.variation.hidden_levels(self.case.mesh.threshold, self.settings.epsilon);
        let mut changed = false;
        let report = self.execute_while(passes, StepLimits::default(), |tree, plan| {
            tree.ask_significant(&plan.lists.tiles, &details.ratios, lookahead, hidden_levels);
            changed = tree.adapt(&plan.lists.tiles);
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
        let case = self.case.clone();
        self.write_each(&self.plan.changes.ghosts.clone(), |key, step| case.initial_ghost_tile(key, step))
    }

    fn timed<T>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        self.seconds[phase as usize] += start.elapsed().as_secs_f64();
        result
    }

    /// Sets the state of these slots from `tile`, which gives it in the case's units.
    pub fn write(&mut self, slots: &[u32], tile: impl Fn(TileKey) -> Result<Vec<State<f64>>> + Sync) -> Result<()> {
        self.write_each(&slots.iter().map(|&slot| (slot, ())).collect::<Vec<_>>(), |key, ()| tile(key))
    }

    /// The same for slots that each come with an argument for `tile`.
    fn write_each<T: Copy + Sync>(
        &mut self,
        slots: &[(u32, T)],
        tile: impl Fn(TileKey, T) -> Result<Vec<State<f64>>> + Sync,
    ) -> Result<()> {
        let scale = self.units.conserved().map(f64::recip);
        for slots in slots.chunks(1024) {
            let tiles: Vec<_> = slots.par_iter().map(|&(slot, argument)| tile(self.plan.key(slot), argument)).collect();
            for (&(slot, _), cells) in slots.iter().zip(tiles) {
                let mut cells = cells?;
                cells.iter_mut().for_each(|cell| *cell = each_variable!(v => cell[v] * scale[v]));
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

    pub fn step_limits(&self, remaining: f64) -> StepLimits {
        let plan = &self.plan;
        let levels = &self.settings.levels;
        let rate = |level: u8, resistivity: f64| {
            let diffusivity = resistivity.max(self.settings.viscosity * 4.0 / 3.0);
            2.0 * diffusivity
                * levels[usize::from(level)].inverse_size.iter().map(|inverse| inverse * inverse).sum::<f64>()
        };
        let leaf_rate = |&slot: &u32| rate(plan.key(slot).level, self.largest_resistivity[slot as usize]);
        StepLimits {
            remaining,
            courant_length: self.case.scheme.cfl * plan.grid.smallest_side(plan.finest_level()) / self.units.length,
            inverse_sides: levels[usize::from(plan.finest_level())].inverse_size.iter().sum(),
            diffusion_rate: match self.settings.resistivity {
                Resistivity::Constant(resistivity) => rate(plan.finest_level(), resistivity),
                Resistivity::ByFace => plan.lists.leaves.iter().map(leaf_rate).fold(0.0, f64::max),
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
