//! Filling the ghost tiles that change. A lane has one, and those of a pack lie in one direction.

use super::jobs::{Kernel, Slots, give_back, lend, packs, run_kernel};
use super::live::{Locals, Points, Prescriber};
use super::scheme::{Scheme, StageContext};
use super::tile::{Tile, TileLayout};
use super::vector::Vector;
use super::window::moved;
use crate::grid::box_indices;
use crate::physics::background::{carried_over, total};
use crate::physics::lanes::Real;
use crate::physics::state::{State, VARIABLES, each_variable, fastest_wave};
use crate::plan::{GhostRule, Kind, Plan, Settings, directions, step_of};

pub struct Ghosts<R> {
    /// By direction.
    rules: Vec<Option<GhostRule<R>>>,
    /// By the kind of the tile inside, then by direction.
    lists: [Vec<Vec<u32>>; 3],
}

/// A ghost tile that is out of its buffer, and the largest wave speed of what it was given.
pub struct Lent<R> {
    slot: u32,
    tile: Tile<R>,
    speed: f64,
}

/// What a pass over ghost tiles is for.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// Only beside leaves that have their state can a formula be blamed for its result.
    Fill { time: f64, finds_faults: bool },
    /// It changes nothing, and finds the speeds that they would have at these times.
    Foresee(&'a [f64]),
}

impl<R: Real> Ghosts<R> {
    pub fn new(settings: &Settings) -> Self {
        let grid = &settings.grid;
        let rules = (0..directions(grid.dims)).map(|direction| GhostRule::of(grid, step_of(grid.dims, direction)));
        Self { rules: rules.collect(), lists: std::array::from_fn(|_| vec![Vec::new(); directions(grid.dims)]) }
    }

    pub fn follow(&mut self, plan: &Plan) {
        for (lists, ghosts) in self.lists.iter_mut().zip(&plan.lists.ghosts) {
            lists.iter_mut().for_each(Vec::clear);
            ghosts.iter().for_each(|ghost| lists[ghost.direction as usize].push(ghost.slot));
        }
    }

    /// Takes those beside one kind of tile out of their buffer.
    pub fn lend(&self, kind: Kind, buffer: &mut [Tile<R>]) -> Vec<Lent<R>> {
        self.lists[kind as usize]
            .iter()
            .flatten()
            .map(|&slot| Lent { slot, tile: lend(buffer, slot), speed: 0.0 })
            .collect()
    }

    pub fn run<V: Vector<Scalar = R>>(
        &self,
        step: StageContext<V>,
        kind: Kind,
        purpose: Purpose,
        mut lent: &mut [Lent<R>],
    ) {
        let by_direction = self.lists[kind as usize].iter().enumerate();
        let all = by_direction.flat_map(|(direction, list)| {
            packs::<V, _>(direction, list, 1, lent.split_off_mut(..list.len()).unwrap_or_default())
        });
        run_kernel(step.context.zero, &Filling { step, rules: &self.rules, purpose }, all);
    }

    /// Puts them back, and returns each one's slot and speed.
    pub fn give_back(lent: Vec<Lent<R>>, buffer: &mut [Tile<R>]) -> Vec<(u32, f64)> {
        let give = |Lent { slot, tile, speed }| {
            give_back(buffer, slot, tile);
            (slot, speed)
        };
        lent.into_iter().map(give).collect()
    }
}

struct Filling<'a, V: Vector> {
    step: StageContext<'a, V>,
    rules: &'a [Option<GhostRule<V::Scalar>>],
    purpose: Purpose<'a>,
}

/// A line of ghost cells.
struct Line<V> {
    prescriber: Prescriber<V>,
    backgrounds: Vec<State<V>>,
}

impl<V: Vector> Kernel<V> for Filling<'_, V> {
    type Result = Lent<V::Scalar>;
    type Scratch = Line<V>;

    fn scratch(&self) -> Line<V> {
        let zero = self.step.context.zero;
        let settings = self.step.context.settings;
        let prescriber =
            Prescriber::new(settings.programs.sides.as_ref(), zero, settings.tracers.len(), settings.grid.tile);
        Line { prescriber, backgrounds: vec![[zero; VARIABLES]; settings.grid.tile] }
    }

    #[inline(always)]
    fn run(&self, line: &mut Line<V>, slots: &Slots, ghosts: &mut [Lent<V::Scalar>]) {
        let context = &self.step.context;
        let grid = &context.settings.grid;
        let rule = self.rules[slots.kind].as_ref().expect("only tiles that change are listed");
        let is_driven = rule.beyond & grid.driven_sides != 0;
        let times = match &self.purpose {
            Purpose::Fill { time, .. } => std::slice::from_ref(time),
            Purpose::Foresee(times) if is_driven => times,
            Purpose::Foresee(_) => &[][..],
        };
        let scheme = self.step.scheme(slots);
        let step = step_of(grid.dims, slots.kind);
        let along = (0..grid.dims).find(|&axis| step[axis] == 0).unwrap_or(0);
        let count = (rule.upper[along] - rule.lower[along]) as usize;
        let mut speed = context.zero;
        for &time in times {
            for at in box_indices(rule.lower, moved(rule.upper, along, 1 - count as i32)) {
                let cells = |cell: usize| context.plan.cell(moved(at, along, cell as i32));
                for cell in 0..count {
                    self.load(&scheme, rule, (slots, ghosts), (cell, cells(cell)), line);
                }
                if is_driven {
                    let points = Points::centres(std::array::from_fn(|a| at[a] + step[a] * grid.tile as i32), along);
                    let locals = Locals {
                        backgrounds: &line.backgrounds,
                        beyond: rule.beyond,
                        ..Locals::new(&scheme.sites, points, count, context.zero.splat(time))
                    };
                    line.prescriber.apply(
                        &locals,
                        #[inline(always)]
                        |locals, machine| {
                            if matches!(self.purpose, Purpose::Fill { finds_faults: true, .. }) {
                                self.step.faults.check(locals, machine);
                            }
                        },
                    );
                }
                for cell in 0..count {
                    if matches!(self.purpose, Purpose::Fill { .. }) {
                        self.store(
                            line.prescriber.stored(cell, &scheme.gas, &line.backgrounds[cell]),
                            cells(cell),
                            ghosts,
                        );
                    } else {
                        let w = total(&line.prescriber.deviations[cell], &line.backgrounds[cell]);
                        speed = speed.max(fastest_wave(&w, scheme.gas.gamma, grid.dims));
                    }
                }
            }
        }
        ghosts.iter_mut().zip(speed.lanes()).for_each(|(ghost, &speed)| ghost.speed = speed.into());
    }
}

impl<V: Vector> Filling<'_, V> {
    /// Sets a place of the line to what the kinds of the sides give a cell.
    #[inline(always)]
    fn load(
        &self,
        scheme: &Scheme<V>,
        rule: &GhostRule<V::Scalar>,
        (slots, ghosts): (&Slots, &[Lent<V::Scalar>]),
        (place, cell): (usize, usize),
        line: &mut Line<V>,
    ) {
        let context = &self.step.context;
        let zero = context.zero;
        let layout = TileLayout::of(context.settings);
        let own = |lane: usize| &ghosts[lane.min(slots.lanes - 1)].tile;
        let origin = |lane: usize| {
            if rule.is_fixed { own(lane) } else { &context.source[context.plan.parent(slots.get(lane, 0)) as usize] }
        };
        let from = rule.image.cell(cell as u32);
        let stored = zero.gather(|lane| &origin(lane)[from]);
        let mut amounts = stored;
        for (tracer, amount) in amounts[..layout.tracers].iter_mut().enumerate() {
            *amount = zero.by_lane(|lane| layout.amounts(origin(lane))[from * layout.tracers + tracer].into());
        }
        let mut background = line.backgrounds[place];
        if let Some(first) = layout.background {
            line.backgrounds[place] = zero.gather(|lane| &own(lane)[first + cell]);
            background =
                if rule.is_fixed { line.backgrounds[place] } else { zero.gather(|lane| &origin(lane)[first + from]) };
        }
        line.prescriber.set(place, &scheme.gas, [&stored, &background, &amounts]);
        let carried = carried_over(&line.prescriber.deviations[place], &background, &line.backgrounds[place]);
        line.prescriber.deviations[place] = each_variable!(v => carried[v].times(rule.image.signs[v].into()));
    }

    #[inline(always)]
    fn store(&self, [state, amounts]: [State<V>; 2], cell: usize, ghosts: &mut [Lent<V::Scalar>]) {
        let layout = TileLayout::of(self.step.context.settings);
        V::scatter_to_some(&state, ghosts.iter_mut().map(|ghost| &mut ghost.tile[..]), cell);
        for (lane, ghost) in ghosts.iter_mut().enumerate().take(if layout.tracers > 0 { V::WIDTH } else { 0 }) {
            layout.set_amounts(&mut ghost.tile, cell, &each_variable!(v => amounts[v].lanes()[lane]));
        }
    }
}
