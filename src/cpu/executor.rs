//! The CPU's buffers, and its side of the executor's contract.

use super::conduction::Conduction;
use super::ghosts::Ghosts;
use super::levels::{Child, Levels};
use super::live::Faults;
use super::repair::Marks;
use super::seam::SeamFluxes;
use super::shapes::{Shape, sort_leaves};
use super::survey::Rimmed;
use super::tile::{Tile, TileLayout};
use super::vector::Vector;
use crate::case::Precision;
use crate::error::Result;
use crate::grid::TileKey;
use crate::physics::clock::Step;
use crate::physics::lanes::Real;
use crate::physics::state::{State, Stored};
use crate::plan::{Batch, Executor, Findings, Job, Leaves, Pass, Plan, Report, Settings};
use std::sync::Arc;
use std::time::Instant;

pub struct Cpu<V: Vector> {
    instructions: &'static str,
    pool: Arc<rayon::ThreadPool>,
    pub(super) zero: V,
    pub(super) settings: Settings,
    pub(super) levels: Levels<V::Scalar>,
    pub(super) layout: TileLayout,
    /// The windows of the history, and of the live formulas' limits on a step.
    pub(super) rimmed: [Rimmed<V::Scalar>; 2],
    pub(super) ghosts: Ghosts<V::Scalar>,
    pub(super) conduction: Option<Conduction<V>>,
    pub(super) faults: Faults,
    pub(super) seams: SeamFluxes<V::Scalar>,
    pub(super) shapes: Vec<Shape<V::Scalar>>,
    /// By [`Leaves`], then by shape.
    pub(super) leaves: [Vec<Vec<u32>>; 2],
    pub(super) bordering: Vec<Child>,
    pub(super) virtuals: Vec<Child>,
    /// By [`crate::plan::Buffer`], then by slot. The second is filled only once a step needs it.
    pub(super) buffers: [Vec<Tile<V::Scalar>>; 2],
    pub(super) resistivity: Vec<Box<[V::Scalar]>>,
    /// By slot: a leaf's largest wave speed, which the last stage leaves for the next step; else NaN.
    pub(super) speeds: Vec<f64>,
    /// The leaves in which the last stage left an unsound cell.
    pub(super) suspects: Vec<u32>,
    /// Those cells, while they are repaired.
    pub(super) marks: Marks,
}

impl<V: Vector> Cpu<V> {
    pub fn new(token: V::Token, instructions: &'static str, settings: Settings, pool: rayon::ThreadPool) -> Self {
        let shapes = Shape::all(&settings);
        Self {
            instructions,
            pool: Arc::new(pool),
            zero: V::of(token, 0.0),
            levels: Levels::new(&settings),
            layout: TileLayout::of(&settings),
            rimmed: [1, if settings.programs.diffusivities.is_some() { 2 } else { usize::from(settings.has_hall()) }]
                .map(|axes| Rimmed::new(&settings.grid, axes)),
            ghosts: Ghosts::new(&settings),
            conduction: Conduction::new(V::of(token, 0.0), &settings),
            faults: Faults::default(),
            seams: SeamFluxes::new(&settings),
            leaves: [(); 2].map(|()| vec![Vec::new(); shapes.len()]),
            bordering: Vec::new(),
            virtuals: Vec::new(),
            shapes,
            settings,
            buffers: Default::default(),
            resistivity: Vec::new(),
            speeds: Vec::new(),
            suspects: Vec::new(),
            marks: Marks::default(),
        }
    }
}

impl<V: Vector> Executor for Cpu<V> {
    fn name(&self) -> String {
        let threads = self.pool.current_num_threads();
        format!("{}, {threads} thread{}", self.instructions, if threads == 1 { "" } else { "s" })
    }

    fn precision(&self) -> Precision {
        if V::BYTES == 4 { Precision::F32 } else { Precision::F64 }
    }

    fn bytes_for(&self, slots: usize) -> u64 {
        self.settings.least_bytes(slots)
    }

    fn bytes_held(&self) -> u64 {
        self.bytes_for(self.speeds.len())
    }

    fn reserve(&mut self, slots: usize, _limit: u64) -> Result<()> {
        self.buffers[0].resize_with(slots, || self.layout.blank());
        self.resistivity.resize_with(slots, Box::default);
        self.speeds.resize(slots, f64::NAN);
        Ok(())
    }

    fn follow(&mut self, plan: &Plan) {
        for &slot in plan.changes.fresh.iter().chain(&plan.changes.merged) {
            self.speeds[slot as usize] = f64::NAN;
        }
        for (children, parts) in
            [(&mut self.bordering, &plan.lists.bordering), (&mut self.virtuals, &plan.lists.virtuals)]
        {
            children.clear();
            children.extend(parts.iter().map(|&part| Child::of(plan, part)));
        }
        self.seams.follow(plan);
        self.ghosts.follow(plan);
        self.conduction.iter_mut().for_each(Conduction::forget_mesh);
        for which in [Leaves::Outer, Leaves::Inner] {
            let leaves = &plan.lists.leaves[plan.lists.range_of(which)];
            sort_leaves(plan, leaves, V::WIDTH, &mut self.leaves[which as usize]);
        }
    }

    fn write(&mut self, slot: u32, cells: &Stored) -> Result<()> {
        for tile in self.buffers.iter_mut().filter_map(|buffer| buffer.get_mut(slot as usize)) {
            tile.iter_mut().zip(&cells.states).for_each(|(to, from)| *to = from.map(V::Scalar::of));
            self.layout
                .amounts_mut(tile)
                .iter_mut()
                .zip(&cells.tracers)
                .for_each(|(to, &from)| *to = V::Scalar::of(from));
        }
        self.speeds[slot as usize] = f64::NAN;
        Ok(())
    }

    fn write_background(&mut self, slot: u32, _: TileKey, background: &[State<f64>]) -> Result<()> {
        for tile in self.buffers.iter_mut().filter_map(|buffer| buffer.get_mut(slot as usize)) {
            tile[self.layout.cells..].iter_mut().zip(background).for_each(|(to, from)| *to = from.map(V::Scalar::of));
        }
        Ok(())
    }

    fn write_resistivity(&mut self, slot: u32, faces: &[f64]) -> Result<()> {
        self.resistivity[slot as usize] = faces.iter().map(|&eta| V::Scalar::of(eta)).collect();
        Ok(())
    }

    fn read(&mut self, slots: &[u32]) -> Result<Stored> {
        let mut cells = Stored::with_capacity(slots.len() * self.layout.cells, self.layout.tracers);
        for tile in slots.iter().map(|&slot| &self.buffers[0][slot as usize]) {
            cells.states.extend(tile[..self.layout.cells].iter().map(|cell| cell.map(Into::into)));
            cells.tracers.extend(self.layout.amounts(tile).iter().map(|&amount| Into::<f64>::into(amount)));
        }
        Ok(cells)
    }

    fn execute(&mut self, plan: &Plan, batch: &Batch, meanwhile: &mut dyn FnMut()) -> Result<Report> {
        let mut report = Report::default();
        Arc::clone(&self.pool).install(|| {
            for &pass in batch.passes {
                let start = Instant::now();
                let steps = report.ticks.len();
                let step = batch.limits.last_step(&report.ticks).unwrap_or(Step::none_at(batch.limits.time));
                self.run(plan, pass, batch, step, &mut report);
                // A formula's fault may be what made a cell fail.
                report.fault = self.faults.take().or(report.fault);
                report.seconds[pass.phase() as usize] += start.elapsed().as_secs_f64();
                if report.fault.is_some() || (pass == Pass::Clock && report.ticks.len() == steps) {
                    break;
                }
            }
        });
        meanwhile();
        Ok(report)
    }

    fn work(&mut self, plan: &Plan, job: &Job) -> Result<Findings> {
        Ok(Arc::clone(&self.pool).install(|| self.run_pieces(plan, job)))
    }
}
