//! Projection and prediction, of whole tiles or of strips.
//!
//! Strips come in many shapes and take little arithmetic, so these put a cell's variables in the lanes, not tiles.

use super::gather::Gather;
use super::jobs::{Context, give_back, lend, share_out};
use super::tile::{Tile, TileLayout};
use super::vector::Vector;
use super::window::{Window, cube};
use crate::grid::Grid;
use crate::physics::adiabatic::{keep_heat_in_children, keep_heat_in_parent, motion};
use crate::physics::background::Gas;
use crate::physics::conduction::against_overshoot;
use crate::physics::lanes::Real;
use crate::physics::predict::{children, limit, limit_over};
use crate::physics::project::project;
use crate::physics::state::{ENERGY, RHO, State};
use crate::physics::tracer::balance;
use crate::plan::{Part, Plan, Settings, Strips};
use std::sync::OnceLock;

/// The fewest tiles that are worth a thread.
const LEAST_JOBS: usize = 32;

/// A cell of the coarser level: its index in the window around a corner, and that of its first child in their tile.
#[derive(Clone, Copy)]
pub struct Coarse {
    pub in_window: usize,
    pub first_child: usize,
}

/// The cells of some strips of a child at some corner.
pub struct Cells<R> {
    /// Those that are predicted from, and what that reads around them.
    pub predicted: Vec<Coarse>,
    pub gather: Gather<R>,
    /// The first children of those that are projected into.
    projected: Vec<usize>,
    /// A byte in each cache line of their children.
    lines_projected: Vec<u32>,
}

/// A part with its place in the tree. Looked up in one go, these spare each pass a wait for memory at every tile.
#[derive(Clone, Copy)]
pub struct Child {
    slot: u32,
    parent: u32,
    corner: usize,
    strips: Strips,
}

impl Child {
    pub fn of(plan: &Plan, Part { slot, strips }: Part) -> Self {
        Self { slot, parent: plan.parent(slot), corner: plan.key(slot).corner(), strips }
    }

    /// The whole tiles of a list that holds whole families, each in the order of its corners.
    pub fn of_families(plan: &Plan, slots: &[u32]) -> Vec<Self> {
        let mut children = Vec::with_capacity(slots.len());
        for family in slots.chunks_exact(plan.grid.corners()) {
            let parent = plan.parent(family[0]);
            let child = |(corner, &slot)| Self { slot, parent, corner, strips: Strips::WHOLE };
            children.extend(family.iter().enumerate().map(child));
        }
        children
    }
}

pub struct Levels<R> {
    grid: Grid,
    layout: TileLayout,
    /// The layers of a parent that a coarser leaf reads.
    halo: i32,
    /// In a run that follows the pressure: its gas, and the beta under which it does.
    adiabatic: Option<(Gas<R>, f64)>,
    /// By corner and strips. A run meets few of them.
    cells: Vec<OnceLock<Cells<R>>>,
    /// From the first child of a cell to each child, in a tile.
    pub siblings: [usize; 8],
}

impl<R: Real> Levels<R> {
    pub fn new(settings: &Settings) -> Self {
        let grid = settings.grid.clone();
        let tile = grid.tile;
        Self {
            layout: TileLayout::of(settings),
            halo: settings.halo(),
            adiabatic: settings.follows_pressure().then(|| (settings.gas(R::of(0.0)), settings.adiabatic_below_beta)),
            cells: (0..grid.corners() << 8).map(|_| OnceLock::new()).collect(),
            siblings: std::array::from_fn(|corner| corner % 2 + tile * (corner / 2 % 2 + tile * (corner / 4))),
            grid,
        }
    }

    #[inline]
    pub fn cells(&self, corner: usize, strips: Strips) -> &Cells<R> {
        self.cells[corner << 8 | strips.0 as usize].get_or_init(|| self.list_cells(corner, strips))
    }

    fn list_cells(&self, corner: usize, strips: Strips) -> Cells<R> {
        let grid = &self.grid;
        let tile = grid.tile as i32;
        let within =
            |depth: i32| cube(grid.dims, grid.tile / 2).filter(move |&at| strips.hold(at, tile / 2, corner, depth));
        let first_child = |at: [i32; 3]| 2 * (at[0] + tile * (at[1] + tile * at[2])) as usize;
        let first_window = Window::around_corner(grid, 0);
        // One coarse layer gives the two fine ones of a halo, and is predicted from one more.
        let is_read = |at: [i32; 3]| {
            let from_child = std::array::from_fn(|axis| at[axis] - (corner as i32 >> axis & 1) * tile / 2);
            strips.hold(from_child, tile / 2, corner, 2)
        };
        let children = within(self.halo)
            .flat_map(|at| self.siblings[..grid.corners()].iter().map(move |offset| first_child(at) + offset));
        let bytes = size_of::<State<R>>();
        let mut lines: Vec<_> = children.flat_map(|cell| [cell * bytes / 64, ((cell + 1) * bytes - 1) / 64]).collect();
        lines.sort_unstable();
        lines.dedup();
        Cells {
            lines_projected: lines.into_iter().map(|line| 64 * line as u32).collect(),
            predicted: within(1)
                .map(|at| Coarse { in_window: first_window.index(at), first_child: first_child(at) })
                .collect(),
            gather: Gather::single(grid, &Window::around_corner(grid, corner), is_read),
            projected: within(self.halo).map(first_child).collect(),
        }
    }

    /// Projects these parts into their parents. Siblings must be adjacent.
    ///
    /// `look` sees each child's cells while they are in the cache. What each family's calls leave is returned.
    pub fn project<V: Vector<Scalar = R>, T: Default + Send>(
        &self,
        zero: V,
        buffer: &mut [Tile<R>],
        parts: &[Child],
        look: impl Fn(&mut T, &[State<R>]) + Sync,
    ) -> Vec<T> {
        let families = parts.chunk_by(|a, b| a.parent == b.parent);
        let mut jobs: Vec<_> = families.map(|parts| (parts, lend(buffer, parts[0].parent), T::default())).collect();
        let work = |(): &mut (), mut jobs: &mut [(&[Child], Tile<R>, T)]| {
            zero.vectorized(
                #[inline(always)]
                || {
                    while let Some((parts, parent, seen)) = jobs.split_off_first_mut() {
                        for later in jobs.first().map_or(&[][..], |(parts, ..)| parts) {
                            self.prefetch_part(zero, later, &buffer[later.slot as usize]);
                        }
                        for part in *parts {
                            let child = &buffer[part.slot as usize];
                            self.project_part(part.corner, part.strips, child, parent);
                            if self.layout.tracers > 0 {
                                self.project_amounts(part, child, parent);
                            }
                            if let Some((gas, below)) = &self.adiabatic {
                                self.project_heat(part, child, parent, gas, *below);
                            }
                            look(seen, child);
                        }
                    }
                },
            );
        };
        share_out(&mut jobs, LEAST_JOBS, || (), work);
        let finish = |(parts, tile, seen): (&[Child], _, T)| {
            give_back(buffer, parts[0].parent, tile);
            seen
        };
        jobs.into_iter().map(finish).collect()
    }

    #[inline(always)]
    fn prefetch_part<V: Vector<Scalar = R>>(&self, zero: V, part: &Child, tile: &[State<R>]) {
        for &offset in &self.cells(part.corner, part.strips).lines_projected {
            zero.prefetch_line(tile.as_ptr().addr() + offset as usize);
        }
    }

    #[inline(always)]
    fn project_part(&self, corner: usize, strips: Strips, child: &[State<R>], parent: &mut [State<R>]) {
        let tile = self.grid.tile;
        let block = &mut parent[self.siblings[corner] * tile / 2..];
        let firsts = &self.cells(corner, strips).projected;
        macro_rules! in_dimensions {
            ($dims:literal) => {
                for &first in firsts {
                    block[first / 2] = project(
                        $dims,
                        #[inline(always)]
                        |part| child[first + part % 2 + tile * (part / 2 % 2 + tile * (part / 4))],
                    );
                }
            };
        }
        match self.grid.dims {
            1 => in_dimensions!(1),
            2 => in_dimensions!(2),
            _ => in_dimensions!(3),
        }
    }

    #[inline(never)]
    fn project_amounts(&self, part: &Child, child: &[State<R>], parent: &mut [State<R>]) {
        let tracers = self.layout.tracers;
        let children = self.layout.amounts(child);
        let block = &mut self.layout.amounts_mut(parent)[self.siblings[part.corner] * self.grid.tile / 2 * tracers..];
        for &first in &self.cells(part.corner, part.strips).projected {
            for tracer in 0..tracers {
                let amount = |corner: usize| children[(first + self.siblings[corner]) * tracers + tracer];
                block[first / 2 * tracers + tracer] = project(self.grid.dims, amount);
            }
        }
    }

    #[inline(never)]
    fn project_heat(&self, part: &Child, child: &[State<R>], parent: &mut [State<R>], gas: &Gas<R>, below: f64) {
        let motion_in =
            |cell: usize| motion(&child[cell], self.layout.background_in(child, cell)[RHO] + child[cell][RHO]);
        for &first in &self.cells(part.corner, part.strips).projected {
            let cell = self.siblings[part.corner] * self.grid.tile / 2 + first / 2;
            let motions = project(self.grid.dims, |corner| motion_in(first + self.siblings[corner]));
            let ground = self.layout.background_in(parent, cell);
            keep_heat_in_parent(gas, &mut parent[cell], &ground, motions, below);
        }
    }

    /// Predicts these parts from their parents, and returns the number of the rank's own cells whose children were limited.
    pub fn predict<V: Vector<Scalar = R>>(
        &self,
        zero: V,
        plan: &Plan,
        settings: &Settings,
        buffer: &mut [Tile<R>],
        parts: &[Child],
    ) -> u64 {
        let mut jobs: Vec<_> = parts.iter().map(|&part| (part, lend(buffer, part.slot), 0)).collect();
        let context = Context { zero, plan, settings, source: buffer };
        let window = || Around::new(&self.grid);
        share_out(&mut jobs, LEAST_JOBS, window, |window, mut jobs| {
            zero.vectorized(
                #[inline(always)]
                || {
                    while let Some((part, tile, limited)) = jobs.split_off_first_mut() {
                        if let Some((later, ..)) = jobs.get(1) {
                            self.cells(later.corner, later.strips).gather.prefetch(&context, &[later.parent]);
                        }
                        *limited = match self.grid.dims {
                            1 => self.predict_part::<V, 2>(&context, *part, window, tile),
                            2 => self.predict_part::<V, 4>(&context, *part, window, tile),
                            _ => self.predict_part::<V, 8>(&context, *part, window, tile),
                        };
                    }
                },
            );
        });
        let mut all_limited = 0;
        for (part, tile, limited) in jobs {
            give_back(buffer, part.slot, tile);
            all_limited += if limited > 0 && plan.is_copy(part.slot) { 0 } else { limited };
        }
        all_limited
    }

    #[inline(always)]
    fn predict_part<V: Vector<Scalar = R>, const CORNERS: usize>(
        &self,
        context: &Context<V>,
        part: Child,
        around: &mut Around<R>,
        tile: &mut [State<R>],
    ) -> u64 {
        let plan = context.plan;
        let cells = self.cells(part.corner, part.strips);
        cells.gather.load_one(plan, context.source, part.parent, &mut around.states);
        let has_more =
            self.layout.tracers > 0 || self.adiabatic.is_some() || bounds_temperature(context.settings, part);
        if !context.settings.stores_totals() || has_more {
            return self.predict_all_parts::<V, CORNERS>(context, part, around, tile);
        }
        let window = &around.states;
        let mut limited = 0;
        for coarse in &cells.predicted {
            let mut found = children::<_, CORNERS>(|at| window[at], coarse.in_window, self.grid.tile / 2 + 2);
            limited += u64::from(limit(&window[coarse.in_window], &mut found));
            for (child, offset) in found.iter().zip(self.siblings) {
                tile[coarse.first_child + offset] = *child;
            }
        }
        limited
    }

    /// The same with a background, tracers, conduction or an adiabatic pressure. The window's states are loaded.
    #[inline(never)]
    fn predict_all_parts<V: Vector<Scalar = R>, const CORNERS: usize>(
        &self,
        context: &Context<V>,
        part: Child,
        around: &mut Around<R>,
        tile: &mut [State<R>],
    ) -> u64 {
        let Context { zero, plan, settings, source } = *context;
        let layout = &self.layout;
        let cells = self.cells(part.corner, part.strips);
        let gas = settings.gas(R::of(0.0));
        let row = self.grid.tile / 2 + 2;
        let mut limited = 0;
        zero.vectorized(
            #[inline(always)]
            || {
                cells.gather.visit_one(
                    plan,
                    source,
                    part.parent,
                    #[inline(always)]
                    |index, tile, cell| {
                        around.backgrounds[index] = layout.background_in(tile, cell);
                        let rho = around.backgrounds[index][RHO] + tile[cell][RHO];
                        if self.adiabatic.is_some() {
                            around.motions[index] = motion(&tile[cell], rho);
                        }
                        for (tracer, &amount) in
                            layout.amounts(tile)[cell * layout.tracers..][..layout.tracers].iter().enumerate()
                        {
                            around.concentrations[index][tracer] = amount / rho;
                        }
                    },
                );
                for &Coarse { in_window, first_child } in &cells.predicted {
                    let places: [usize; CORNERS] = std::array::from_fn(|corner| first_child + self.siblings[corner]);
                    let grounds = places.map(|cell| layout.background_in(tile, cell));
                    let parent = [&around.states[in_window], &around.backgrounds[in_window]];
                    let mut found = children::<_, CORNERS>(|at| around.states[at], in_window, row);
                    if let Some((_, below)) = self.adiabatic {
                        let motions = children::<R, CORNERS>(|at| around.motions[at], in_window, row);
                        keep_heat_in_children(&gas, parent, &mut found, (&grounds, &motions), below);
                    }
                    limited += u64::from(if settings.stores_totals() {
                        limit(parent[0], &mut found)
                    } else {
                        limit_over(&gas, parent, &mut found, &grounds)
                    });
                    let densities: [R; CORNERS] =
                        std::array::from_fn(|corner| grounds[corner][RHO] + found[corner][RHO]);
                    if bounds_temperature(settings, part) {
                        let own = std::array::from_fn(|corner| gas.temperature(&found[corner], &grounds[corner]));
                        let first = in_window - (0..self.grid.dims as u32).map(|axis| row.pow(axis)).sum::<usize>();
                        let others = cube(self.grid.dims, 3)
                            .map(|[x, y, z]| first + x as usize + row * (y as usize + row * z as usize))
                            .map(|at| gas.temperature(&around.states[at], &around.backgrounds[at]));
                        for (child, gain) in found.iter_mut().zip(against_overshoot(own, densities, others)) {
                            child[ENERGY] = child[ENERGY] + gain * gas.heat_capacity;
                        }
                    }
                    places.iter().zip(found).for_each(|(&cell, child)| tile[cell] = child);

                    for (number, tracer) in settings.tracers.iter().enumerate() {
                        let mut found = children::<R, CORNERS>(|at| around.concentrations[at][number], in_window, row);
                        balance(
                            around.concentrations[in_window][number],
                            &mut found,
                            &densities,
                            tracer.range.map(R::of),
                        );
                        for corner in 0..CORNERS {
                            layout.amounts_mut(tile)[places[corner] * layout.tracers + number] =
                                densities[corner] * found[corner];
                        }
                    }
                }
            },
        );
        limited
    }
}

/// Only a new tile is predicted whole. Conduction does not read virtual ones.
#[inline(always)]
fn bounds_temperature(settings: &Settings, part: Child) -> bool {
    part.strips == Strips::WHOLE && settings.conducts()
}

/// The cells that a child is predicted from.
struct Around<R> {
    states: Vec<State<R>>,
    backgrounds: Vec<State<R>>,
    concentrations: Vec<State<R>>,
    motions: Vec<R>,
}

impl<R: Real> Around<R> {
    fn new(grid: &Grid) -> Self {
        let states = Window::around_corner(grid, 0).cells(R::of(0.0));
        let motions = vec![R::of(0.0); states.len()];
        Self { backgrounds: states.clone(), concentrations: states.clone(), motions, states }
    }
}
