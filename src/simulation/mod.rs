//! A run: refine, evolve, coarsen.

mod faint;
mod hardware;
mod history;
mod initial_mesh;
mod inspection;
mod mesh;
mod preview;
mod refusals;
mod room;
mod scales;
mod start;
#[cfg(test)]
mod tests;
mod warnings;

pub(crate) use history::HistoryRow;
pub(crate) use preview::partition;

use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Boundary;
use crate::physics::clock::{StepLimits, Tick};
use crate::plan::{Buffer, Counts, Pass, Phase, Report, Stage};
use crate::snapshot::{Progress, Scales, Snapshot, Source};
use mesh::{Choice, Mesh};
use std::time::Instant;

/// The passes that find a row of the history between two batches.
const MEASURING: [Pass; 2] = [Pass::Neighbours(None), Pass::Measure];

/// How a simulation uses the machine. The back end and the precision are keys of the [`Case`].
///
/// None of these changes a result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The GPU adapter, by its index or a part of its name.
    pub device: Option<String>,
    /// The CPU's threads. The default is one for each core.
    pub threads: Option<usize>,
    /// The most bytes that the mesh may take on the device.
    pub memory_limit: Option<u64>,
    pub(crate) gpu: crate::gpu::Tuning,
    pub(crate) world: crate::ranks::World,
}

/// Whoever follows a run, and may ask it to stop. `()` is one that does nothing.
pub trait Watcher {
    /// Called after every few steps.
    fn stepped(&mut self, _simulation: &Simulation) {}

    /// Called with each warning of a run that has a folder. A bare [`Simulation`] keeps its own until they are taken.
    fn warn(&mut self, _warning: &str) {}

    /// Asked after every few steps.
    fn wants_stop(&self) -> bool {
        false
    }
}

impl Watcher for () {}

/// A case being solved.
pub struct Simulation {
    case: Case,
    scales: Scales,
    progress: Progress,
    mesh: Mesh,
    backend: &'static str,
    /// The adaptation that is due, if the last batch ended in judging the details.
    choice: Option<Choice>,
    /// What ended the run. Only after a lack of memory is the state still there.
    failure: Option<Error>,
    warnings: Vec<String>,
    short_steps: warnings::ShortSteps,
    gaps: history::Gaps,
    /// For the library's callers. A run with a folder writes its rows there instead.
    rows: Vec<HistoryRow>,
    /// How far the run was at the last warning about floors.
    told_of_floors: Progress,
    /// The `outflow` sides at which floors have acted: a bit for each.
    floored_at_outflow: u32,
    told_of_sides: u32,
    step_seconds: f64,
}

/// What a simulation has cost since it was made or resumed.
#[derive(Clone, Debug)]
pub(crate) struct Statistics {
    pub backend: &'static str,
    pub device: String,
    pub ranks: usize,
    pub step_seconds: f64,
    pub phases: Vec<(&'static str, f64)>,
    pub bytes: u64,
    pub counts: Option<Counts>,
}

impl Simulation {
    /// Runs to the end of the case.
    pub fn run(&mut self) -> Result<()> {
        self.run_until(self.case.end)
    }

    /// Runs to exactly `time`, which may lie beyond the end of the case.
    pub fn run_until(&mut self, time: f64) -> Result<()> {
        self.run_watched(time, None, &mut ())
    }

    /// The same, but it takes at most `steps` steps, and stops when `watcher` asks. It can go on from there.
    pub fn run_watched(&mut self, time: f64, steps: Option<u64>, watcher: &mut dyn Watcher) -> Result<()> {
        if !(self.progress.time..f64::INFINITY).contains(&time) {
            return Err(Error::input(format!(
                "cannot run to t = {time}: the simulation is at t = {}",
                self.progress.time
            )));
        }
        let last_step = steps.map_or(u64::MAX, |steps| self.progress.steps.saturating_add(steps));
        self.keep_present_row()?;
        while self.progress.time < time && self.progress.steps < last_step && !watcher.wants_stop() {
            let rows = self.advance(time, last_step)?;
            self.rows.extend(rows);
            watcher.stepped(self);
        }
        Ok(())
    }

    /// The case that it solves.
    pub fn case(&self) -> &Case {
        &self.case
    }

    /// The simulation time reached.
    pub fn time(&self) -> f64 {
        self.progress.time
    }

    /// The number of steps taken since t = 0.
    pub fn steps(&self) -> u64 {
        self.progress.steps
    }

    /// The number of leaf cells.
    pub fn leaves(&self) -> u64 {
        self.mesh.plan.leaf_cells()
    }

    /// The warnings since the last call.
    ///
    /// Floors are told of when they first act, when they first act at an `outflow` side, when their energy has grown a hundredfold, and at the end of the case.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let now = self.progress;
        let told = self.told_of_floors;
        let due = told.floors == 0 || now.floor_energy > 100.0 * told.floor_energy || now.time >= self.case.end;
        let at_new_side = self.floored_at_outflow != self.told_of_sides;
        if now.floors > told.floors && (due || at_new_side) {
            self.told_of_sides = self.floored_at_outflow;
            self.warnings.push(warnings::floors_acted(&self.case, &now, self.floored_at_outflow));
            self.told_of_floors = now;
        }
        std::mem::take(&mut self.warnings)
    }

    /// Copies the present state to the host.
    ///
    /// This fails after the run has diverged or lost its device, but not after it ran out of memory.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let outline = self.outline()?;
        let mut stored = self.mesh.executor.read(&self.mesh.plan.lists.leaves)?;
        stored.scale(&self.scales.units.conserved());
        Ok(Snapshot { cells: stored.states, amounts: stored.tracers, ..outline })
    }

    /// After a lack of memory it is still there, and after any other failure it is not.
    fn check_state(&self) -> Result<()> {
        self.failure.clone().filter(|failure| failure.kind() != ErrorKind::Memory).map_or(Ok(()), Err)
    }

    /// A snapshot that still lacks its cells.
    fn outline(&self) -> Result<Snapshot> {
        self.check_state()?;
        Ok(Snapshot {
            case: self.case.clone(),
            scales: self.scales,
            progress: self.progress,
            leaves: self.mesh.plan.leaf_keys(),
            cells: Vec::new(),
            amounts: Vec::new(),
            source: Source::Held,
        })
    }

    /// Writes the present state to a snapshot file, in which each rank puts its own leaves.
    pub(crate) fn save_together(&mut self, path: &std::path::Path) -> Result<()> {
        let outline = self.outline()?;
        let mesh = &mut self.mesh;
        let own =
            mesh.plan.lists.leaves.iter().enumerate().filter_map(|(leaf, &slot)| Some((leaf, mesh.own_slot(slot)?)));
        let (leaves, slots): (Vec<usize>, Vec<u32>) = own.unzip();
        outline.save_together(path, &mesh.world, &leaves, |part| {
            let mut stored = mesh.executor.read(&slots[part])?;
            stored.scale(&outline.scales.units.conserved());
            Ok(stored)
        })
    }

    /// Runs one batch: an adaptation if one is due, and the steps up to the next.
    ///
    /// It lands exactly on `until`, and never passes step `last_step`. Returns the history rows of
    /// the steps that are multiples of `history_every`.
    pub(crate) fn advance(&mut self, until: f64, last_step: u64) -> Result<Vec<HistoryRow>> {
        self.failure.clone().map_or(Ok(()), Err)?;
        if self.progress.time >= until || self.progress.steps >= last_step {
            return Ok(Vec::new());
        }
        let start = Instant::now();
        let rows = self.adapt().and_then(|regridded| self.evolve(regridded, until, last_step));
        self.step_seconds += start.elapsed().as_secs_f64();
        rows.inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn adapts_after(&self, step: u64) -> bool {
        self.mesh.is_adaptive() && step > 0 && step.is_multiple_of(self.case.mesh.adapt_every)
    }

    /// Refines where the details are significant, and coarsens elsewhere. Returns whether the mesh changed.
    fn adapt(&mut self) -> Result<bool> {
        if !self.adapts_after(self.progress.steps) {
            return Ok(false);
        }
        let changed = match self.choice.take() {
            Some(choice) => self.mesh.follow_choice(choice)?,
            None => self.mesh.details().and_then(|details| self.mesh.adapt_to(&details))?,
        };
        self.progress.variation = self.mesh.variation;
        Ok(changed)
    }

    fn evolve(&mut self, regridded: bool, until: f64, last_step: u64) -> Result<Vec<HistoryRow>> {
        // A run that no step limit ends must be able to reach `until`.
        let horizon = if last_step == u64::MAX { until } else { self.progress.time };
        let passes = self.passes(regridded, last_step.min(self.progress.steps + self.mesh.longest_batch()));
        let limits = self.mesh.step_limits(until);
        let mut report = self.mesh.execute(&passes, limits)?;
        self.check_pace(&report, horizon)?;
        let step = self.progress.steps + report.ticks.len() as u64;
        if self.adapts_after(step) && report.fault.is_none() {
            self.mesh.time =
                report.ticks.iter().fold(self.progress.time, |time, tick| self.time_after(time, tick, until));
            // The history's row is the only work that needs neither the next mesh nor the next step.
            let passes = if self.measures_after(step) { &MEASURING[..] } else { &[] };
            let (choice, measured) = self.mesh.choose(&report.details, passes)?;
            self.choice = Some(choice);
            report.measures.extend(measured.measures);
            report.fallbacks += measured.fallbacks;
            report.fault = measured.fault;
        }
        self.record(&report, &limits, until)
    }

    fn measures_after(&self, step: u64) -> bool {
        step.is_multiple_of(self.case.output.history_every)
    }

    /// Before an adaptation only the history reads the leaves' neighbours, so they can often wait for the new mesh.
    fn neighbours_wait_after(&self, step: u64) -> bool {
        self.adapts_after(step) && !self.measures_after(step)
    }

    /// The passes of the steps up to `last_step`, or up to the next adaptation.
    fn passes(&self, regridded: bool, last_step: u64) -> Vec<Pass> {
        let mut passes = Vec::from_iter(regridded.then_some(Pass::Fresh));
        if regridded || self.neighbours_wait_after(self.progress.steps) {
            passes.push(Pass::Neighbours(None));
        }
        for step in self.progress.steps + 1..=last_step {
            passes.push(Pass::Clock);
            let [before, after] = Stage::CONDUCTION;
            if self.mesh.conducts() {
                passes.extend([Pass::Conduction(before), Pass::Neighbours(Some(before))]);
            }
            for &stage in self.mesh.stages() {
                passes.extend([Pass::Seams(stage), Pass::Update(stage), Pass::Repair(stage)]);
                if !stage.is_last {
                    passes.push(Pass::Neighbours(Some(stage)));
                } else if stage.target() == Buffer::Spare {
                    passes.push(Pass::Swap);
                }
            }
            if self.mesh.conducts() {
                passes.extend([Pass::Neighbours(None), Pass::Conduction(after)]);
            }
            if self.adapts_after(step) {
                passes.push(Pass::Details);
                break;
            }
            passes.push(Pass::Neighbours(None));
            if self.measures_after(step) {
                passes.push(Pass::Measure);
            }
        }
        passes
    }

    /// Stops a run whose steps would be lost in the round-off of the time before it came to `horizon`.
    fn check_pace(&self, report: &Report, horizon: f64) -> Result<()> {
        let units = &self.scales.units;
        let advances = |tick: &&Tick| tick.ends_at_output || tick.dt * units.time() > 1e-15 * horizon;
        let Some(tick) = report.ticks.iter().find(|tick| report.fault.is_none() && !advances(tick)) else {
            return Ok(());
        };
        let now = self.progress.time;
        let dt = tick.dt * units.time();
        let speed = tick.speed * units.speed;
        let message = format!(
            "time no longer advances at t = {now}: the largest wave speed is {speed:.3e}, and the step {dt:.3e}"
        );
        Err(Error::new(ErrorKind::Diverged, message))
    }

    /// Counts the steps of a batch. Time is summed here, in f64, whatever the run's precision.
    fn record(&mut self, report: &Report, limits: &StepLimits, until: f64) -> Result<Vec<HistoryRow>> {
        let mut rows = Vec::new();
        let mut measures = report.measures.iter();
        for tick in &report.ticks[..report.ticks.len().saturating_sub(report.fault.is_some().into())] {
            self.count_step(tick, until);
            if self.measures_after(self.progress.steps) {
                rows.extend(measures.next().map(|totals| self.row_of(&totals.values())));
            }
            self.warnings.extend(self.short_steps.note(self.progress.time, limits, tick));
        }
        self.mesh.time = self.progress.time;
        if let Some(fault) = report.fault {
            return Err(self.mesh.explain(fault, Some(self.progress.steps)));
        }
        self.progress.fallbacks += report.fallbacks;
        self.progress.floors += report.floors;
        self.floored_at_outflow |= report.floored_sides & self.case.grid.sides_of_kind(Boundary::Outflow);
        self.progress.floor_energy += report.floor_energy as f64 * Report::ENERGY_QUANTUM;
        Ok(rows)
    }

    fn time_after(&self, time: f64, tick: &Tick, until: f64) -> f64 {
        if tick.ends_at_output { until } else { (time + tick.dt * self.scales.units.time()).min(until) }
    }

    fn count_step(&mut self, tick: &Tick, until: f64) {
        self.progress.time = self.time_after(self.progress.time, tick, until);
        self.progress.dt = tick.dt * self.scales.units.time();
        self.progress.steps += 1;
        self.progress.cell_updates += self.leaves();
        self.progress.cells_held += self.mesh.plan.cells_held();
    }

    /// After a failure, that of the last good step.
    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let executor = &self.mesh.executor;
        let phases = if self.mesh.world.is_alone() { Phase::ALONE } else { &Phase::NAMES };
        Statistics {
            backend: self.backend,
            device: executor.name(),
            step_seconds: self.step_seconds,
            phases: phases.iter().copied().zip(self.mesh.seconds).collect(),
            ranks: self.mesh.world.size(),
            bytes: executor.bytes_held() + self.mesh.bytes_of_others,
            counts: executor.counts(),
        }
    }

    #[cfg(test)]
    pub(crate) fn lose_device(&mut self) {
        self.mesh.executor.lose_device();
    }
}
