//! Thermal conduction. Its many stages work on the temperature alone, which stays in the SIMD lanes from one to the next.
//!
//! A stage has two sweeps over the leaves. The first finds each cell's inflow of heat, and the second, once the fluxes
//! between levels are known, moves its temperature on.

mod frozen;
mod links;
mod stencil;
mod sweeps;

use super::executor::Cpu;
use super::jobs::{packs, run_kernel};
use super::scheme::{StageContext, Step};
use super::vector::Vector;
use crate::formula::live::Code;
use crate::physics::clock::Tick;
use crate::physics::conduction::{reach, stages_for, weights};
use crate::physics::lanes::{Lanes, Real};
use crate::physics::state::ENERGY;
use crate::plan::{Buffer, Plan, Report, Settings, Stage};
use frozen::{Freeze, Frozen};
use links::Links;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};
use stencil::Stencil;
use sweeps::{Heat, Scratch};

/// The fewest cells that are worth a thread's waking.
const LEAST_CELLS: usize = 2048;

/// The leaves that are in the lanes at one time.
struct Pack<V: Vector> {
    links: Links,
    frozen: Frozen<V>,
    /// By cell.
    heat: Vec<Heat<V>>,
}

pub struct Conduction<V: Vector> {
    zero: V,
    code: Code,
    stencil: Stencil<V::Scalar>,
    /// The plan's leaves in their order. Empty after the mesh has changed.
    packs: Vec<Pack<V>>,
    /// By pack, then by cell.
    temperatures: Vec<V>,
    /// By pack, then by side, then by face.
    side_fluxes: Vec<V>,
    /// By thread.
    scratches: Vec<Mutex<Scratch<V>>>,
}

impl<V: Vector> Conduction<V> {
    /// None for a run without it.
    pub fn new(zero: V, settings: &Settings) -> Option<Self> {
        Some(Self {
            zero,
            code: settings.programs.conductivities.clone()?,
            stencil: Stencil::new(&settings.grid),
            packs: Vec::new(),
            temperatures: Vec::new(),
            side_fluxes: Vec::new(),
            scratches: Vec::new(),
        })
    }

    pub fn forget_mesh(&mut self) {
        self.packs.clear();
    }

    /// Takes all that it needs from the state.
    fn freeze(&mut self, step: StageContext<V>) {
        let plan = step.context.plan;
        let cells = self.stencil.cells.len();
        if self.packs.is_empty() {
            let pack = |links| Pack { links, frozen: Frozen::new(self.zero), heat: vec![Heat::none(self.zero); cells] };
            self.packs = Links::all(plan, &self.stencil, V::WIDTH).into_iter().map(pack).collect();
            self.temperatures.resize(self.packs.len() * cells, self.zero);
            self.side_fluxes.resize(self.packs.len() * self.stencil.side_faces.len(), self.zero);
        }
        self.scratches.resize_with(rayon::current_num_threads(), || {
            Mutex::new(Scratch::new(self.zero, &self.code, &self.stencil))
        });

        // A kernel has a result for each lane.
        let mut by_lane: Vec<_> = plan.lists.leaves.iter().map(|_| None).collect();
        by_lane
            .iter_mut()
            .step_by(V::WIDTH)
            .zip(&mut self.packs)
            .for_each(|(first, pack)| *first = Some(&mut pack.frozen));
        run_kernel(
            self.zero,
            &Freeze { step, stencil: &self.stencil, code: &self.code },
            packs::<V, _>(0, &plan.lists.leaves, 1, &mut by_lane),
        );
        for (pack, temperatures) in self.packs.iter_mut().zip(self.temperatures.chunks_mut(cells)) {
            pack.heat.fill(Heat::none(self.zero));
            temperatures.copy_from_slice(&pack.frozen.temperatures);
        }
    }

    /// Begins the first half of a step, and returns the inverse of an explicit step.
    pub fn rate(&mut self, step: StageContext<V>) -> f64 {
        self.freeze(step);
        self.flow(f64::INFINITY)
    }

    fn least_packs(&self) -> usize {
        LEAST_CELLS.div_ceil(V::WIDTH * self.stencil.cells.len())
    }

    /// The first sweep. It returns the largest rate of any face, and cuts each to `most_rate`.
    fn flow(&mut self, most_rate: f64) -> f64 {
        let least = self.least_packs();
        let Self { zero, stencil, temperatures, scratches, .. } = self;
        let jobs = self.packs.par_iter_mut().zip(self.side_fluxes.par_chunks_mut(stencil.side_faces.len())).enumerate();
        let rates = jobs.with_min_len(least).map(|(number, (pack, side_fluxes))| {
            let scratch = &scratches[rayon::current_thread_index().unwrap_or(0)];
            let scratch = &mut *scratch.lock().unwrap_or_else(PoisonError::into_inner);
            let rate = zero.vectorized(
                #[inline(always)]
                || {
                    scratch.load(stencil, pack, number, temperatures);
                    scratch.flow(stencil, pack, zero.splat(most_rate), side_fluxes)
                },
            );
            rate.lanes().iter().fold(0.0, |largest, &rate| f64::max(largest, rate.into()))
        });
        rates.reduce(|| 0.0, f64::max)
    }

    /// The second sweep.
    fn warm(&mut self, is_first: bool, weights: [V::Scalar; 4]) {
        let least = self.least_packs();
        let Self { zero, side_fluxes, .. } = self;
        let jobs = self.packs.par_iter_mut().zip(self.temperatures.par_chunks_mut(self.stencil.cells.len()));
        jobs.with_min_len(least).for_each(|(pack, temperatures)| {
            zero.vectorized(
                #[inline(always)]
                || pack.warm(side_fluxes, is_first, weights, temperatures),
            );
        });
    }

    fn super_step(&mut self, tick: Tick) {
        let dt = V::Scalar::of(tick.dt);
        let stages = stages_for(dt, V::Scalar::of(tick.rates.conduction));
        let span = dt.times(0.5);
        for stage in 1..=stages {
            self.flow((reach::<V::Scalar>(stages) / span).into());
            self.warm(stage == 1, weights(stage, stages, span));
        }
    }
}

impl<V: Vector> Cpu<V> {
    /// Lets a run's conduction read the state at this time.
    pub(super) fn with_conduction<T>(
        &mut self,
        plan: &Plan,
        time: f64,
        work: impl FnOnce(&mut Conduction<V>, StageContext<V>) -> T,
    ) -> Option<T> {
        let mut conduction = self.conduction.take()?;
        let result = work(
            &mut conduction,
            self.survey_context(plan, Buffer::State, Step { tick: Tick::NONE, times: [time; 2] }),
        );
        self.conduction = Some(conduction);
        Some(result)
    }

    /// The clock has begun the first half.
    pub(super) fn conduct(&mut self, plan: &Plan, half: Stage, step: Step, report: &mut Report) {
        if half.reads_end {
            self.with_conduction(plan, step.time_after(None), Conduction::freeze);
        }
        let Some(conduction) = &mut self.conduction else { return };
        conduction.super_step(step.tick);

        self.suspects.clear();
        let cells = conduction.stencil.cells.len();
        for (number, &slot) in plan.lists.leaves.iter().enumerate() {
            let Pack { frozen, heat, .. } = &conduction.packs[number / V::WIDTH];
            let temperatures = &conduction.temperatures[number / V::WIDTH * cells..][..cells];
            let in_lane = |vector: &V| vector.lanes()[number % V::WIDTH];
            let mut is_safe = true;
            for (cell, state) in self.buffers[Buffer::State as usize][slot as usize][..cells].iter_mut().enumerate() {
                state[ENERGY] = state[ENERGY] + in_lane(&heat[cell].gain);
                is_safe &= in_lane(&temperatures[cell]) > in_lane(&frozen.temperatures[cell]).times(0.5);
            }
            self.suspects.extend((!is_safe).then_some(slot));
            self.speeds[slot as usize] = f64::NAN;
        }
        self.repair(plan, half, step, report);
    }
}
