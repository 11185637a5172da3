//! The tree, its plan and a back end, kept in step with each other.

mod tiles;

use super::room::{Room, too_large};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::TileKey;
use crate::physics::clock::StepLimits;
use crate::physics::ripples::Variation;
use crate::physics::state::CONSERVED_NAMES;
use crate::plan::{Batch, Details, Executor, Fault, Pass, Phase, Plan, Report, Settings, Stage, root_level};
use crate::ranks::World;
use crate::share::Share;
use crate::tree::{Tree, check_regions};
use crate::units::Units;
use std::time::Instant;

/// With several ranks, every method that can fail is collective.
pub struct Mesh {
    case: Case,
    units: Units,
    pub settings: Settings,
    pub tree: Tree,
    pub plan: Plan,
    pub world: World,
    /// None for a process on its own, whose back end follows the whole plan.
    share: Option<Share>,
    pub executor: Box<dyn Executor>,
    /// What the back ends of all other ranks hold.
    pub bytes_of_others: u64,
    room: Room,
    /// By the back end's slot: the largest resistivity of a leaf's faces, where it varies.
    largest_resistivity: Vec<f64>,
    /// The largest that an adaptation has found so far.
    pub variation: Variation,
    /// Likewise the tile whose background it holds, and the rate at which its gas would fall.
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

/// The plan that a back end follows.
fn followed<'a>(whole: &'a Plan, share: &'a Option<Share>) -> &'a Plan {
    share.as_ref().map_or(whole, |share| &share.plan)
}

impl Mesh {
    /// The roots alone, without a state.
    pub fn new(
        case: &Case,
        units: Units,
        settings: Settings,
        executor: Box<dyn Executor>,
        room: Room,
        world: &World,
    ) -> Result<Self> {
        let grid = &case.grid;
        let root_level = root_level(case);
        let roots = count_roots(case);
        world.agree(room.check(case, roots, executor.bytes_for(roots / world.size())))?;
        check_regions(grid, &case.mesh.region)?;
        let mut mesh = Self {
            case: case.clone(),
            units,
            tree: Tree::new(grid, root_level, &case.mesh.region, settings.reads_edges()),
            share: (!world.is_alone()).then(|| Share::new(world, &settings, root_level)),
            world: world.clone(),
            bytes_of_others: 0,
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
        Ok(mesh)
    }

    fn followed(&self) -> &Plan {
        followed(&self.plan, &self.share)
    }

    /// The back end's slot for a leaf of the whole plan, unless another rank owns it.
    pub fn own_slot(&self, slot: u32) -> Option<u32> {
        self.share.as_ref().map_or(Some(slot), |share| share.own_slot(slot))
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
        let report = match &mut self.share {
            None => self.executor.execute(&self.plan, &batch, &mut meanwhile)?,
            Some(share) => share
                .execute(&self.plan, &mut *self.executor, &batch)
                .map_err(with_state_lost)
                .inspect(|_| meanwhile())?,
        };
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
        let is_first = self.plan.keys.is_empty();
        match self.share.take() {
            None => {
                self.make_room(self.tree.slots())?;
                self.timed(Phase::Tree, |mesh| mesh.tree.flatten(&mut mesh.plan));
                self.timed(Phase::Transfer, |mesh| mesh.executor.follow(&mesh.plan));
            }
            Some(mut share) => {
                let followed = self.follow_tree_with(&mut share);
                self.share = Some(share);
                followed?;
            }
        }
        let Plan { lists, changes, .. } = self.followed();
        let new_leaves = [&changes.fresh[..], &changes.merged, if is_first { &lists.leaves } else { &[] }].concat();
        let written = self.timed(Phase::Transfer, |mesh| mesh.write_fixed_parts(&new_leaves));
        // The roots have no state yet.
        self.world.agree(written).map_err(|error| if is_first { error } else { with_state_lost(error) })
    }

    /// A rank knows its needs only from the new plan.
    fn follow_tree_with(&mut self, share: &mut Share) -> Result<()> {
        self.world.agree(self.room.check(&self.case, self.tree.slots(), 0))?;
        let (plan, next) = self.timed(Phase::Tree, |mesh| {
            let mut plan = mesh.plan.clone();
            mesh.tree.flatten(&mut plan);
            let next = share.prepare(&plan);
            (plan, next)
        });
        let made = self.make_room(next.slots());
        self.world.agree(made)?;
        self.plan = plan;
        let mut bytes = [self.executor.bytes_held() as i64];
        self.world.sum(&mut bytes);
        self.bytes_of_others = bytes[0] as u64 - self.executor.bytes_held();
        self.timed(Phase::Transfer, |mesh| share.follow(&mesh.plan, next, &mut *mesh.executor)).map_err(with_state_lost)
    }

    /// For so many slots of the back end.
    fn make_room(&mut self, slots: usize) -> Result<()> {
        self.room.check(&self.case, self.tree.slots(), self.executor.bytes_for(slots))?;
        let limit = self.room.on_device(&self.case);
        self.timed(Phase::Transfer, |mesh| mesh.executor.reserve(slots, limit)).map_err(|error| match error.kind() {
            ErrorKind::Memory => too_large(&self.case, &error.to_string(), "use a device with more memory, "),
            _ => error,
        })
    }

    fn timed<T>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = Instant::now();
        let result = work(self);
        self.seconds[phase as usize] += start.elapsed().as_secs_f64();
        result
    }
}

/// A run saves its state after a lack of memory. That must not happen once a step or a new mesh is half made.
fn with_state_lost(error: Error) -> Error {
    if error.kind() == ErrorKind::Memory { Error::new(ErrorKind::Device, error.to_string()) } else { error }
}
