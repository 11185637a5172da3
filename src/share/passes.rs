//! Each pass of a batch, as pieces with messages between them. Every rank gets the report of the whole mesh.

use super::Share;
use super::local::Slots;
use super::needs::Occasion;
use super::routes::Routes;
use super::worker::Worker;
use crate::case::Precision;
use crate::error::Result;
use crate::physics::clock::{Rates, StepLimits, Tick};
use crate::physics::conduction::stages_for;
use crate::physics::fallback::ROUNDS;
use crate::physics::state::{VARIABLES, each_variable};
use crate::plan::{
    Batch, Bounds, Buffer, Cargo, Details, Executor, Fault, Leaves, Pass, Piece, Place, Plan, Report, Stage, Totals,
};
use half::f16;

/// A batch that is under way.
struct SharedBatch<'a> {
    worker: Worker<'a>,
    whole: &'a Plan,
    slots: &'a Slots,
    routes: &'a Routes,
    are_copies_current: &'a mut bool,
    limits: StepLimits,
    /// What the ranks have agreed on.
    report: Report,
}

impl Share {
    pub fn execute(&mut self, whole: &Plan, executor: &mut dyn Executor, batch: &Batch) -> Result<Report> {
        let Self { world, settings, plan, slots, routes, are_copies_current, .. } = self;
        let Batch { limits, variation, .. } = *batch;
        let worker = Worker {
            world,
            settings,
            plan,
            executor,
            limits,
            variation,
            step: None,
            pass: 0,
            pending: Default::default(),
            found: Default::default(),
        };
        let mut shared =
            SharedBatch { worker, whole, slots, routes, are_copies_current, limits, report: Report::default() };
        for (number, &pass) in batch.passes.iter().enumerate() {
            if pass == Pass::Clock {
                // A fault so far belongs to the step before.
                shared.worker.run();
            }
            shared.worker.pass = number;
            if !shared.run(pass)? {
                break;
            }
        }
        shared.finish()
    }
}

impl SharedBatch<'_> {
    /// Returns whether the batch goes on.
    fn run(&mut self, pass: Pass) -> Result<bool> {
        match pass {
            Pass::Fresh | Pass::Seams(_) | Pass::Swap => self.worker.queue(Piece::Whole(pass)),
            Pass::Neighbours(stage) => {
                if !std::mem::replace(self.are_copies_current, true) {
                    self.trade(Occasion::Stage, Cargo::State(stage.map_or(Buffer::State, Stage::target)));
                }
                self.worker.queue(Piece::Whole(pass));
            }
            Pass::Clock => return self.clock(),
            Pass::Conduction(half) => self.conduct(half),
            Pass::Update(stage) => {
                let [outer, inner] = [Leaves::Outer, Leaves::Inner].map(|leaves| Piece::Update(stage, leaves));
                self.worker.queue(outer);
                self.worker.trade(self.routes.on(Occasion::Stage), Cargo::State(stage.target()), &[inner]);
                *self.are_copies_current = true;
            }
            Pass::Repair(stage) => return self.repair(stage),
            Pass::Measure => self.measure(),
            Pass::Details => return self.details(),
        }
        Ok(true)
    }

    fn trade(&mut self, occasion: Occasion, cargo: Cargo) {
        self.worker.trade(self.routes.on(occasion), cargo, &[]);
    }

    fn clock(&mut self) -> Result<bool> {
        let settings = self.worker.settings;
        self.worker.step = None;
        self.worker.limits = StepLimits { time: self.limits.time_after(&self.report.ticks), ..self.limits };
        if settings.conducts() {
            self.worker.queue(Piece::Freeze);
            self.trade(Occasion::Stage, Cargo::Temperature);
        }
        // Formulas of time look ahead by the step that the whole mesh allows.
        if settings.programs.foresees() {
            let Some((speed, rates)) = self.largest_limits(Piece::Speed)? else { return Ok(false) };
            self.worker.limits = StepLimits { least_speed: speed, rates, ..self.worker.limits };
        }
        let Some((speed, rates)) = self.largest_limits(Piece::Limits)? else { return Ok(false) };
        let ticks = &mut self.report.ticks;
        let tick = match settings.precision {
            Precision::F32 => self.limits.tick::<f32>(speed, rates, ticks),
            Precision::F64 => self.limits.tick::<f64>(speed, rates, ticks),
        };
        ticks.extend(tick);
        self.worker.step = self.limits.last_step(ticks);
        Ok(tick.is_some())
    }

    /// The speed and the rates that a piece finds on any rank. None after a fault.
    fn largest_limits(&mut self, piece: Piece) -> Result<Option<(f64, Rates)>> {
        self.worker.queue(piece);
        self.worker.run();
        let found = self.worker.found.tick.take();
        let [a, b, c, d] = found.map_or(Rates::NONE, |tick| tick.rates).max(self.limits.rates).all();
        let failed_before = self.worker.found.fault.is_some_and(|(pass, _)| pass < self.worker.pass);
        let mut values = [f64::from(failed_before), found.map_or(0.0, |tick| tick.speed), a, b, c, d];
        let has_fault = self.worker.agree(&mut values)?;
        let [failed_before, speed, rates @ ..] = values;
        if has_fault && failed_before == 0.0 {
            // It stands for the step that failed.
            self.report.ticks.push(Tick::NONE);
        }
        Ok((!has_fault).then_some((speed, Rates::of(rates))))
    }

    fn conduct(&mut self, half: Stage) {
        let Tick { dt, rates, .. } = self.worker.step.expect("conduction is a part of a step").tick;
        let stages = match self.worker.settings.precision {
            Precision::F32 => stages_for(dt as f32, rates.conduction as f32),
            Precision::F64 => stages_for(dt, rates.conduction),
        };
        // The clock has begun the first half.
        if half.reads_end {
            self.worker.queue(Piece::Freeze);
        }
        for stage in 1..=stages {
            if stage > 1 || half.reads_end {
                self.trade(Occasion::Stage, Cargo::Temperature);
            }
            self.worker.queue(Piece::Flow(half, stage));
            self.trade(Occasion::Seams, Cargo::HeatFluxes);
            self.worker.queue(Piece::Warm(half, stage));
        }
        self.worker.queue(Piece::Thaw(half));
        *self.are_copies_current = false;
    }

    /// Most stages leave nothing to repair anywhere. The others send their strips again.
    fn repair(&mut self, stage: Stage) -> Result<bool> {
        self.worker.run_updates();
        let mut is_unsound = [f64::from(std::mem::take(&mut self.worker.found.is_unsound))];
        if self.worker.agree(&mut is_unsound)? {
            return Ok(false);
        }
        if is_unsound[0] > 0.0 {
            self.worker.queue(Piece::Mark(stage));
            for round in 1..=ROUNDS {
                self.trade(Occasion::Stage, Cargo::Mark);
                self.worker.queue(Piece::Repair(stage, round));
            }
            self.worker.run();
            self.worker.found.is_unsound = false;
            *self.are_copies_current = false;
            // A cell that is not finite must not reach the others.
            return Ok(!self.worker.agree(&mut [])?);
        }
        Ok(true)
    }

    fn measure(&mut self) {
        let worker = &mut self.worker;
        worker.queue(Piece::Whole(Pass::Measure));
        worker.run();
        let nothing = || Totals::of(&[], worker.settings.row_length(), &vec![0.0; worker.settings.probed_length()]);
        let mut totals = worker.found.report.measures.pop().unwrap_or_else(nothing);
        worker.world.sum_exactly(&mut totals.sums);
        worker.world.max(&mut totals.largest);
        self.report.measures.push(totals);
    }

    fn details(&mut self) -> Result<bool> {
        let whole = self.whole;
        let settings = self.worker.settings;
        for level in (whole.root_level..=whole.finest_level()).rev() {
            self.trade(Occasion::Children(level), Cargo::State(Buffer::State));
            self.worker.queue(Piece::Project(level));
        }
        self.trade(Occasion::Details, Cargo::State(Buffer::State));
        self.worker.run();
        let own = std::mem::take(&mut self.worker.found.bounds);
        let mut ends = [own.least.map(|least| -least), own.most].concat();
        if self.worker.agree(&mut ends)? {
            return Ok(false);
        }
        let bounds = Bounds { least: each_variable!(v => -ends[v]), most: each_variable!(v => ends[VARIABLES + v]) };
        self.worker.queue(Piece::Judge(bounds.largest()));
        self.worker.run();
        self.report.details = Details { ratios: self.gather_ratios(), variation: bounds.variation(settings) };
        Ok(true)
    }

    /// The tree asks only whether each is significant, so those are 1 and the others 0.
    fn gather_ratios(&mut self) -> Vec<f16> {
        let Worker { world, settings, plan, .. } = self.worker;
        let corners = plan.grid.corners();
        let own = std::mem::take(&mut self.worker.found.report.details.ratios);
        let bits = |ratios: &[f16]| {
            ratios.iter().rev().fold(0, |bits, ratio| bits << 1 | u32::from(Details::is_significant(ratio)))
        };
        let judged = plan.lists.tiles.iter().zip(own.chunks_exact(corners));
        let significant =
            judged.map(|(&slot, ratios)| [self.slots.in_whole(slot), bits(ratios)]).filter(|[_, bits]| *bits != 0);

        let mut by_slot = vec![0u8; self.whole.keys.len()];
        world
            .gather(&Vec::from_iter(significant))
            .into_iter()
            .for_each(|[slot, bits]| by_slot[slot as usize] = bits as u8);
        let judged = &self.whole.lists.tiles[..self.whole.level(settings.last_judged).end];
        let mut ratios = vec![f16::ZERO; judged.len() * corners];
        for (ratios, &slot) in ratios.chunks_exact_mut(corners).zip(judged) {
            for (corner, ratio) in ratios.iter_mut().enumerate() {
                *ratio = if by_slot[slot as usize] >> corner & 1 == 1 { f16::ONE } else { f16::ZERO };
            }
        }
        ratios
    }

    /// Adds up the counts, and finds the first fault.
    fn finish(mut self) -> Result<Report> {
        self.worker.run();
        let has_fault = self.worker.agree(&mut [])?;
        let world = self.worker.world;
        let own = &self.worker.found.report;
        let halves = [own.floor_energy >> 32, own.floor_energy & 0xffff_ffff];
        let sides = (0..6).map(|side| u64::from(own.floored_sides >> side & 1));
        let mut counts: Vec<i64> =
            [own.fallbacks, own.floors].into_iter().chain(halves).chain(sides).map(|n| n as i64).collect();
        world.sum(&mut counts);

        let in_whole = |(pass, fault): (usize, Fault)| match fault {
            Fault::NotFinite { place, variable } => {
                (pass, Fault::NotFinite { place: Place { slot: self.slots.in_whole(place.slot), ..place }, variable })
            }
            formula => (pass, formula),
        };
        let faults = if has_fault { world.gather_any(&self.worker.found.fault.map(in_whole)) } else { Vec::new() };
        let first = faults.into_iter().flatten().reduce(|a, b| if b < a { b } else { a });
        Ok(Report {
            fallbacks: counts[0] as u64,
            floors: counts[1] as u64,
            floor_energy: (counts[2] as u64).saturating_mul(1 << 32).saturating_add(counts[3] as u64),
            floored_sides: (0..6).map(|side| u32::from(counts[4 + side] > 0) << side).sum(),
            fault: first.map(|(_, fault)| fault),
            seconds: own.seconds,
            ..self.report
        })
    }
}
