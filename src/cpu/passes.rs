//! Each pass of a plan, as jobs for the kernels.

use super::clock::as_word;
use super::detail::Detail;
use super::executor::Cpu;
use super::ghosts::{Ghosts, Purpose};
use super::jobs::{Context, give_back, lend, packs, run_kernel};
use super::levels::Child;
use super::measure::Measure;
use super::probe::probe;
use super::repair::{Marks, Repair};
use super::scheme::{StageContext, Step};
use super::stage::Update;
use super::store::Written;
use super::survey::include_tile;
use super::tile::Tile;
use super::vector::Vector;
use crate::physics::clock::Tick;
use crate::physics::detail::inverse_limits;
use crate::physics::fallback::ROUNDS;
use crate::physics::glm::decay;
use crate::physics::lanes::Real;
use crate::physics::ripples::Variation;
use crate::physics::state::{State, each_variable};
use crate::plan::{Batch, Bounds, Buffer, Details, Kind, Leaves, Level, Part, Pass, Plan, Report, Stage, Totals};
use half::f16;

impl<V: Vector> Cpu<V> {
    pub(super) fn run(&mut self, plan: &Plan, pass: Pass, batch: &Batch, step: Step, report: &mut Report) {
        let now = step.time_after(None);
        match pass {
            Pass::Fresh => {
                for level in plan.fresh_by_level() {
                    self.fill_real_ghosts(plan, Buffer::State, now, false);
                    let whole = |&slot: &u32| Child::of(plan, Part::whole(slot));
                    let fresh = Vec::from_iter(plan.changes.fresh[level].iter().map(whole));
                    let state = &mut self.buffers[Buffer::State as usize];
                    report.fallbacks += self.levels.predict(self.zero, plan, &self.settings, state, &fresh);
                }
            }
            Pass::Neighbours(stage) => {
                let buffer = stage.map_or(Buffer::State, Stage::target);
                let time = step.time_after(stage);
                self.levels.project(self.zero, &mut self.buffers[buffer as usize], &self.bordering, |(), _| {});
                self.fill_real_ghosts(plan, buffer, time, true);
                let tiles = &mut self.buffers[buffer as usize];
                report.fallbacks += self.levels.predict(self.zero, plan, &self.settings, tiles, &self.virtuals);
                self.run_ghosts(plan, buffer, Kind::Virtual, Purpose::Fill { time, finds_faults: false });
            }
            Pass::Clock => self.clock(plan, &batch.limits, report),
            Pass::Conduction(half) => self.conduct(plan, half, step, report),
            Pass::Seams(stage) => {
                let source = &self.buffers[stage.source() as usize];
                let context = Context { zero: self.zero, plan, settings: &self.settings, source };
                self.seams.compute(StageContext {
                    context,
                    stage,
                    step,
                    resistivity: &self.resistivity,
                    faults: &self.faults,
                });
            }
            Pass::Update(stage) => self.update(plan, stage, step, Leaves::Inner),
            Pass::Repair(stage) => self.repair_all(plan, stage, step, report),
            Pass::Swap => self.buffers.swap(0, 1),
            Pass::Measure => report.measures.push(self.measure(plan, now)),
            Pass::Details => {
                let mut bounds = Bounds::default();
                (plan.root_level..=plan.finest_level()).rev().for_each(|level| bounds.join(&self.project(plan, level)));
                let ratios = self.judge(plan, &bounds.largest(), batch.variation, now);
                report.details = Details { ratios, variation: bounds.variation(&self.settings) };
            }
        }
    }

    pub(super) fn context<'a>(&'a self, plan: &'a Plan, buffer: Buffer) -> Context<'a, V> {
        Context { zero: self.zero, plan, settings: &self.settings, source: &self.buffers[buffer as usize] }
    }

    /// For a kernel that is no part of a stage.
    pub(super) fn survey_context<'a>(&'a self, plan: &'a Plan, buffer: Buffer, step: Step) -> StageContext<'a, V> {
        let stage = self.settings.stages()[0];
        StageContext {
            context: self.context(plan, buffer),
            stage,
            step,
            resistivity: &self.resistivity,
            faults: &self.faults,
        }
    }

    /// Works on the ghost tiles beside one kind of tile, and returns the slot and the speed of each.
    pub(super) fn run_ghosts(&mut self, plan: &Plan, buffer: Buffer, kind: Kind, purpose: Purpose) -> Vec<(u32, f64)> {
        if plan.lists.ghosts[kind as usize].is_empty() {
            return Vec::new();
        }
        let mut lent = self.ghosts.lend(kind, &mut self.buffers[buffer as usize]);
        let step = self.survey_context(plan, buffer, Step::none_at(0.0));
        self.ghosts.run(step, kind, purpose, &mut lent);
        Ghosts::give_back(lent, &mut self.buffers[buffer as usize])
    }

    /// Those beside leaves and parents, which prediction reads.
    fn fill_real_ghosts(&mut self, plan: &Plan, buffer: Buffer, time: f64, finds_faults: bool) {
        self.run_ghosts(plan, buffer, Kind::Leaf, Purpose::Fill { time, finds_faults });
        self.run_ghosts(plan, buffer, Kind::Parent, Purpose::Fill { time, finds_faults: false });
    }

    fn measure(&self, plan: &Plan, time: f64) -> Totals {
        let step = self.survey_context(plan, Buffer::State, Step::none_at(time));
        let leaves = &plan.lists.leaves;
        let mut rows = vec![0.0; leaves.len() * self.settings.row_length()];
        run_kernel(self.zero, &Measure { step, rimmed: &self.rimmed[0] }, packs::<V, _>(0, leaves, 1, &mut rows));
        let probed = probe(plan, &self.settings, &self.buffers[Buffer::State as usize], time);
        Totals::of(&rows, self.settings.row_length(), &probed)
    }

    /// The factor by which a stage damps ψ.
    fn damping(&self, stage: Stage, tick: Tick) -> f64 {
        let real = V::Scalar::of;
        let of_step = decay(real(tick.dt) * real(tick.speed) / real(self.settings.damping_length));
        if stage.is_last { of_step.into() } else { 1.0 }
    }

    pub(super) fn update(&mut self, plan: &Plan, stage: Stage, step: Step, which: Leaves) {
        let leaves = &self.leaves[which as usize];
        let target = &mut self.buffers[stage.target() as usize];
        let mut lent = |&slot: &u32| Written { tile: lend(target, slot), unsound: false, speed: V::Scalar::of(0.0) };
        let mut written = Vec::from_iter(leaves.iter().map(|leaves| Vec::from_iter(leaves.iter().map(&mut lent))));

        let damping = self.damping(stage, step.tick);
        let step = StageContext { stage, ..self.survey_context(plan, stage.source(), step) };
        let update = Update { step, shapes: &self.shapes, seams: &self.seams, damping };
        // The large boxes first, so that the small ones even out the threads' work.
        let by_shape = self.shapes.iter().zip(&mut written).enumerate().rev();
        let all =
            by_shape.flat_map(|(kind, (shape, written))| packs::<V, _>(kind, &leaves[kind], shape.members(), written));
        run_kernel(self.zero, &update, all);

        for (&slot, Written { tile, unsound, speed }) in leaves.iter().flatten().zip(written.into_iter().flatten()) {
            give_back(&mut self.buffers[stage.target() as usize], slot, tile);
            self.speeds[slot as usize] = speed.into();
            if unsound {
                self.suspects.push(slot);
            }
        }
    }

    pub(super) fn repair_all(&mut self, plan: &Plan, stage: Stage, step: Step, report: &mut Report) {
        if !self.suspects.is_empty() {
            self.mark(plan, stage, step);
            (1..=ROUNDS).for_each(|round| self.repair(plan, stage, step, round, report));
        }
    }

    pub(super) fn mark(&mut self, plan: &Plan, stage: Stage, step: Step) {
        let suspects = std::mem::take(&mut self.suspects);
        self.with_repair(plan, stage, step, |repair, target, marks| {
            *marks = repair.mark(target, &suspects);
            suspects
        });
    }

    pub(super) fn repair(&mut self, plan: &Plan, stage: Stage, step: Step, round: u32, report: &mut Report) {
        self.with_repair(plan, stage, step, |repair, target, marks| repair.round(target, marks, round, report));
    }

    /// `work` returns the leaves whose wave speeds no longer hold.
    fn with_repair(
        &mut self,
        plan: &Plan,
        stage: Stage,
        step: Step,
        work: impl FnOnce(&Repair<V::Scalar>, &mut [Tile<V::Scalar>], &mut Marks) -> Vec<u32>,
    ) {
        let damping = self.damping(stage, step.tick);
        let mut target = std::mem::take(&mut self.buffers[stage.target() as usize]);
        let source = &self.buffers[stage.source() as usize];
        let repair = Repair { plan, settings: &self.settings, layout: self.layout, source, stage, step, damping };
        for slot in work(&repair, &mut target, &mut self.marks) {
            self.speeds[slot as usize] = f64::NAN;
        }
        self.buffers[stage.target() as usize] = target;
    }

    /// Projects the tiles of a level into their parents, and returns their bounds. A parent's means lie within its leaves'.
    pub(super) fn project(&mut self, plan: &Plan, level: u8) -> Bounds<V::Scalar> {
        let state = &mut self.buffers[Buffer::State as usize];
        let tiles = &plan.lists.tiles[plan.level(level)];
        let mut all = Bounds::default();
        if level == plan.root_level {
            tiles.iter().for_each(|&root| include_tile(&mut all, &self.settings, &state[root as usize]));
            return all;
        }
        let by_family = self.levels.project(
            self.zero,
            state,
            &Child::of_families(plan, tiles),
            #[inline(always)]
            |bounds: &mut Bounds<_>, cells| include_tile(bounds, &self.settings, cells),
        );
        by_family.iter().for_each(|bounds| all.join(bounds));
        all
    }

    /// The ratios of the details. `surveyed` is the largest magnitude of each variable.
    pub(super) fn judge(&mut self, plan: &Plan, surveyed: &State<f64>, variation: Variation, time: f64) -> Vec<f16> {
        let tiles = &plan.lists.tiles;
        self.fill_real_ghosts(plan, Buffer::State, time, true);
        let context = self.context(plan, Buffer::State);
        let real = V::Scalar::of;
        let beyond = self.settings.sizes_beyond_survey();
        let largest = each_variable!(v => real(as_word(surveyed[v])) + real(beyond[v]));
        let epsilon = self.settings.round_off(variation);
        let most_scale = real(variation.most_scale(epsilon));
        let least_detail = real(variation.least_detail(epsilon));
        let of_level = |level: &Level| match self.settings.is_local {
            true => std::array::from_fn(|n| [real(level.threshold), most_scale, least_detail][n.min(2)]),
            false => inverse_limits(&largest, plan.grid.dims, real(level.threshold), most_scale, least_detail),
        };
        let limits: Vec<_> = self.settings.levels.iter().map(of_level).collect();

        // After the roots come whole families.
        let corners = plan.grid.corners();
        let judged = &tiles[..plan.level(self.settings.last_judged).end];
        let (roots, families) = judged.split_at(plan.level(plan.root_level).end);
        let mut ratios = vec![f16::ZERO; judged.len() * corners];
        let (of_roots, of_families) = ratios.split_at_mut(roots.len() * corners);
        let all = packs::<V, _>(0, roots, 1, of_roots).chain(packs::<V, _>(0, families, corners, of_families));
        run_kernel(self.zero, &Detail { context, levels: &self.levels, inverse_limits: &limits }, all);
        ratios
    }
}
