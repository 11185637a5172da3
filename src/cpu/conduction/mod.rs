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
use crate::plan::{Buffer, Lists, NO_SLOT, Place, Plan, Report, Settings, Stage};
use frozen::{Freeze, Frozen};
use links::{Finder, Links};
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
    /// By slot: a leaf's place among the lanes of all packs. Copies follow the last pack, and have only the next two lists.
    numbers: Vec<u32>,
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
            numbers: Vec::new(),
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
            let Lists { leaves, copies, .. } = &plan.lists;
            let first_copy = leaves.len().next_multiple_of(V::WIDTH);
            self.numbers = vec![NO_SLOT; plan.keys.len()];
            for (number, &slot) in (0..).zip(leaves).chain((first_copy..).zip(copies)) {
                self.numbers[slot as usize] = number as u32;
            }
            self.packs = self.finder(plan).all_links().into_iter().map(pack).collect();
            let packs = (first_copy + copies.len()).div_ceil(V::WIDTH);
            self.temperatures.resize(packs * cells, self.zero);
            self.side_fluxes.resize(packs * self.stencil.side_faces.len(), self.zero);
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

    fn finder<'a>(&'a self, plan: &'a Plan) -> Finder<'a, V::Scalar> {
        Finder { plan, stencil: &self.stencil, lanes: V::WIDTH, numbers: &self.numbers }
    }

    /// The temperature of a cell of a leaf or a copy.
    pub fn temperature(&mut self, plan: &Plan, place: Place) -> &mut V::Scalar {
        let address = self.finder(plan).of_temperature(place) as usize;
        &mut self.temperatures[address / V::WIDTH].lanes_mut()[address % V::WIDTH]
    }

    /// The flux through its face on a side of the leaf across `axis`, if it has one.
    pub fn side_flux(&mut self, plan: &Plan, place: Place, axis: usize) -> Option<&mut V::Scalar> {
        let end = [0, plan.grid.tile as i32 - 1].iter().position(|&end| end == place.at[axis])?;
        let address = self.finder(plan).of_side_flux(place, 2 * axis + end) as usize;
        Some(&mut self.side_fluxes[address / V::WIDTH].lanes_mut()[address % V::WIDTH])
    }

    /// The inverse of an explicit step.
    pub fn rate(&mut self) -> f64 {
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

    fn stages(tick: Tick) -> u32 {
        stages_for(V::Scalar::of(tick.dt), V::Scalar::of(tick.rates.conduction))
    }

    pub fn flow_in(&mut self, tick: Tick) {
        self.flow((reach::<V::Scalar>(Self::stages(tick)) / V::Scalar::of(tick.dt).times(0.5)).into());
    }

    pub fn warm_in(&mut self, tick: Tick, stage: u32) {
        self.warm(stage == 1, weights(stage, Self::stages(tick), V::Scalar::of(tick.dt).times(0.5)));
    }
}

impl<V: Vector> Cpu<V> {
    /// Lets a run's conduction read the state at this time.
    pub(super) fn freeze(&mut self, plan: &Plan, time: f64) {
        if let Some(mut conduction) = self.conduction.take() {
            conduction.freeze(self.survey_context(plan, Buffer::State, Step::none_at(time)));
            self.conduction = Some(conduction);
        }
    }

    /// The clock has begun the first half.
    pub(super) fn conduct(&mut self, plan: &Plan, half: Stage, step: Step, report: &mut Report) {
        if half.reads_end {
            self.freeze(plan, step.time_after(None));
        }
        let Some(conduction) = &mut self.conduction else { return };
        for stage in 1..=Conduction::<V>::stages(step.tick) {
            conduction.flow_in(step.tick);
            conduction.warm_in(step.tick, stage);
        }
        self.thaw(plan, half, step, report);
    }

    /// Gives the heat back to the state.
    pub(super) fn thaw(&mut self, plan: &Plan, half: Stage, step: Step, report: &mut Report) {
        let Some(conduction) = &self.conduction else { return };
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
        self.repair_all(plan, half, step, report);
    }
}
