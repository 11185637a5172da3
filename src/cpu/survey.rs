//! The kernels that reduce the leaves to a few numbers.

use super::gather::{Gather, Located};
use super::intake::Intake;
use super::jobs::{Context, Kernel, Slots};
use super::scheme::StageContext;
use super::vector::Vector;
use super::window::{Window, cube, cubic, moved};
use crate::grid::Grid;
use crate::physics::block::Block;
use crate::physics::lanes::Real;
use crate::physics::measure::{Measures, SUMS, combine, measure, nothing};
use crate::physics::state::{PSI, State, VARIABLES, each_variable, largest_wave_speed};

/// The largest wave speed of each tile.
pub struct Speed<'a, V: Vector>(pub Context<'a, V>);

impl<V: Vector> Kernel<V> for Speed<'_, V> {
    type Result = f64;
    type Scratch = ();

    fn scratch(&self) {}

    #[inline(always)]
    fn run(&self, _: &mut (), slots: &Slots, speeds: &mut [f64]) {
        let zero = self.0.zero;
        let settings = self.0.settings;
        let tiles = self.0.tiles(slots, 0);
        let mut speed = zero;
        for (cell, _) in tiles[0].iter().enumerate() {
            let state = zero.gather(|lane| &tiles[lane][cell]);
            speed = speed.max(largest_wave_speed(&state, zero.splat(settings.gamma), settings.grid.dims));
        }
        for (result, &speed) in speeds.iter_mut().zip(speed.lanes()) {
            *result = speed.into();
        }
    }
}

/// The least and the greatest value of each variable but ψ in some cells.
#[derive(Clone, Copy)]
pub struct Bounds<R> {
    least: State<R>,
    most: State<R>,
}

impl<R: Real> Default for Bounds<R> {
    /// Those of no cell.
    fn default() -> Self {
        Self { least: [R::of(f64::INFINITY); VARIABLES], most: [R::of(f64::NEG_INFINITY); VARIABLES] }
    }
}

impl<R: Real> Bounds<R> {
    #[inline(always)]
    pub fn include(&mut self, cells: &[State<R>]) {
        // ψ has no details, and without it a cell fills whole vectors.
        let mut least: [R; PSI] = std::array::from_fn(|v| self.least[v]);
        let mut most: [R; PSI] = std::array::from_fn(|v| self.most[v]);
        for cell in cells {
            for v in 0..PSI {
                least[v] = least[v].min(cell[v]);
                most[v] = most[v].max(cell[v]);
            }
        }
        self.least[..PSI].copy_from_slice(&least);
        self.most[..PSI].copy_from_slice(&most);
    }

    pub fn join(&mut self, other: &Self) {
        self.least = each_variable!(v => self.least[v].min(other.least[v]));
        self.most = each_variable!(v => self.most[v].max(other.most[v]));
    }

    pub fn largest(&self) -> State<f64> {
        each_variable!(v => self.most[v].abs().max(self.least[v].abs()).into())
    }

    pub fn range(&self) -> State<f64> {
        each_variable!(v => self.most[v].into() - self.least[v].into())
    }
}

/// A tile and the cells that share a face with it.
pub struct Rimmed<R> {
    window: Window,
    gather: Gather<R>,
    /// Each cell of the tile: its position, and its index in the window.
    cells: Vec<([i32; 3], usize)>,
}

impl<R: Real> Rimmed<R> {
    pub fn new(grid: &Grid) -> Self {
        let window = Window::padded(grid.dims, cubic(grid.dims, grid.tile), 1);
        let axes_beyond = |at: [i32; 3]| at.iter().filter(|i| !(0..grid.tile as i32).contains(i)).count();
        Self {
            window,
            gather: Gather::single(grid, &window, |at| axes_beyond(at) <= 1),
            cells: cube(grid.dims, grid.tile).map(|at| (at, window.index(at))).collect(),
        }
    }
}

/// The measures of each tile, with sums as its part of the mean over the domain.
pub struct Measure<'a, V: Vector> {
    pub step: StageContext<'a, V>,
    pub rimmed: &'a Rimmed<V::Scalar>,
}

/// A window in both forms. Only the tile's own cells are kept as conserved states.
pub struct Forms<V> {
    primitive: Vec<State<V>>,
    conserved: Vec<State<V>>,
}

impl<'a, V: Vector> Kernel<V> for Measure<'a, V> {
    type Result = Measures<f64>;
    type Scratch = (Forms<V>, Vec<Located<'a, V::Scalar>>);

    fn scratch(&self) -> Self::Scratch {
        let cells = self.rimmed.window.cells(self.step.context.zero);
        (Forms { primitive: cells.clone(), conserved: cells }, Vec::new())
    }

    #[inline(always)]
    fn run(&self, (window, located): &mut Self::Scratch, slots: &Slots, results: &mut [Measures<f64>]) {
        let context = &self.step.context;
        let Context { zero, settings, plan, source } = *context;
        self.rimmed.gather.locate(context, |lane, _| slots.get(lane, 0), located);
        let mut intake = Intake::new(&mut window.primitive, Some(&mut window.conserved), zero.splat(settings.gamma));
        self.rimmed.gather.load(zero, located, 0, &mut intake);
        for &next in slots.next() {
            zero.prefetch(&source[next as usize]);
        }
        let block = Block { cells: &window.primitive, steps: self.rimmed.window.steps([0; 3]), dims: plan.grid.dims };
        let inverse_size = context.inverse_size(slots);
        let viscosity = zero.splat(settings.viscosity);
        results.fill(nothing(0.0));
        // Short sums in the run's precision, so that their round-off does not grow with the tile.
        for cells in self.rimmed.cells.chunks(64) {
            let mut total = nothing(zero);
            for &(at, index) in cells {
                let lower = self.step.resistivity(slots, [1; 3], at, 0);
                let resistivity = (lower + self.step.resistivity(slots, [1; 3], moved(at, 0, 1), 0)).times(0.5);
                let measures = measure(&block, &inverse_size, index, &window.conserved[index], resistivity, viscosity);
                combine(&mut total, &measures);
            }
            for (lane, result) in results.iter_mut().enumerate() {
                let share = settings.levels[usize::from(plan.key(slots.get(lane, 0)).level)].volume_share;
                let part = std::array::from_fn(|m| total[m].lanes()[lane].into() * if m < SUMS { share } else { 1.0 });
                combine(result, &part);
            }
        }
    }
}
