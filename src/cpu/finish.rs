//! The end of a stage in a run that is not plain: a row of cells gains its gravity and sources, is held, and is stored.

use super::adiabatic::follow_pressure;
use super::intake::OwnCells;
use super::jobs::{Slots, member_at};
use super::live::{Locals, Prescriber};
use super::row::CellRow;
use super::scheme::Scheme;
use super::sources::Sources;
use super::stage::Update;
use super::store::{Store, Written};
use super::tile::TileLayout;
use super::vector::{MOST_LANES, Vector};
use crate::case::Integrator;
use crate::physics::background::GRAVITY;
use crate::physics::fallback::Floors;
use crate::physics::state::{ENERGY, MOMENTUM, PRESSURE, PSI, RHO, State, VARIABLES, each_variable, fastest_wave};
use crate::plan::{Base, Settings};

/// A row of cells that has gained all its fluxes, in boxes of `span` tiles.
pub struct FinishedRow<'a, V> {
    pub cells: CellRow<'a, V>,
    pub slots: &'a Slots<'a>,
    pub span: [i32; 3],
}

/// The part of a row that lies in one member of the boxes.
struct Piece {
    member: usize,
    /// Its first cell: in the row, and in the tile.
    in_row: usize,
    in_tile: usize,
}

impl<V: Vector> FinishedRow<'_, V> {
    #[inline(always)]
    fn piece(&self, number: usize, tile: usize) -> Piece {
        let [_, y, z] = self.cells.at.map(|i| i as usize);
        let bits = tile.ilog2();
        let member = member_at(self.span, [number, y >> bits, z >> bits].map(|i| i as i32));
        Piece { member, in_row: number * tile, in_tile: tile * ((y & (tile - 1)) + tile * (z & (tile - 1))) }
    }

    #[inline(always)]
    fn of<'b>(&self, cells: &'b [State<V>]) -> &'b [State<V>] {
        if cells.is_empty() { cells } else { &cells[self.cells.first..][..self.cells.cells] }
    }
}

pub struct Finisher<V: Vector> {
    layout: TileLayout,
    sources: Option<Sources<V>>,
    holds: Option<Prescriber<V>>,
    /// In RK2's second stage: the row's state at the start of the step, and its concentrations midway.
    starts: Vec<State<V>>,
    concentrations: Vec<State<V>>,
    /// In a run that follows the pressure: the deviations that the stage adds to.
    pressures: Vec<V>,
    /// Before the sources act. New mass joins at these.
    last_concentrations: Vec<State<V>>,
    /// What the sources add to the stored state.
    kicks: Vec<State<V>>,
}

/// A row on its way to the new state.
struct Next<'a, V> {
    states: &'a mut [State<V>],
    amounts: &'a mut [State<V>],
}

impl<V: Vector> Finisher<V> {
    /// For rows of this many cells. None for a plain run.
    pub fn new(zero: V, settings: &Settings, cells: usize) -> Option<Self> {
        let row = vec![[zero; VARIABLES]; cells];
        let holds = settings.programs.holds.as_ref();
        (!settings.is_plain()).then(|| Self {
            layout: TileLayout::of(settings),
            sources: Sources::new(zero, settings, cells),
            holds: holds.map(|code| Prescriber::new(Some(code), zero, settings.tracers.len(), cells)),
            starts: row.clone(),
            concentrations: row.clone(),
            pressures: vec![zero; if settings.follows_pressure() { cells } else { 0 }],
            last_concentrations: row.clone(),
            kicks: row,
        })
    }

    #[inline(never)]
    pub fn row(
        &mut self,
        update: &Update<V>,
        scheme: &Scheme<V>,
        row: &FinishedRow<V>,
        own: &mut OwnCells<V>,
        store: &mut Store<V>,
        results: &mut [Written<V::Scalar>],
    ) {
        let stage = update.step.stage;
        let cells = row.cells.first..row.cells.first + row.cells.cells;
        let mut next = Next {
            states: &mut own.states[cells.clone()],
            amounts: own.amounts.get_mut(cells.clone()).unwrap_or_default(),
        };
        let flows = own.flows.get(cells).filter(|_| stage.has_waves);
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                if scheme.settings.background.gravity && stage.has_waves {
                    fall(scheme, stage.base, row, next.states);
                }
                if stage.base != Base::Source {
                    self.complete(update, row, &mut next, results);
                }
                if let Some(flows) = flows {
                    self.find_pressures(update, scheme, row);
                    follow_pressure(
                        scheme,
                        &row.cells,
                        (&self.pressures, flows, stage.weight_of_fluxes()),
                        next.states,
                    );
                }
                if stage.has_waves {
                    self.add_sources(update, scheme, row, &mut next);
                }
                if let Some(holds) = &mut self.holds {
                    let time = scheme.dt.splat(update.step.step.time_after(Some(stage)));
                    let locals = Locals::of_row(&scheme.sites, &row.cells, time);
                    holds.hold(
                        &scheme.gas,
                        &locals,
                        next.states,
                        next.amounts,
                        #[inline(always)]
                        |locals, machine| update.step.faults.check(locals, machine),
                    );
                }
                self.store(update, scheme, row, &mut next, store, results);
            },
        );
    }

    /// Brings in what the target holds. RK2 takes back its first stage's sources, since the second finds those of the whole step.
    #[inline(always)]
    fn complete(
        &mut self,
        update: &Update<V>,
        row: &FinishedRow<V>,
        next: &mut Next<V>,
        results: &[Written<V::Scalar>],
    ) {
        let context = &update.step.context;
        let zero = context.zero;
        let tile = context.plan.grid.tile;
        let tracers = self.layout.tracers;
        let is_mean = update.step.stage.base == Base::Mean;
        let weight = zero.splat(update.step.stage.weight_of_fluxes());
        let concentrations = row.of(&row.cells.window.concentrations);
        for number in 0..row.span[0] as usize {
            let Piece { member, in_row, in_tile } = row.piece(number, tile);
            let target = |lane: usize| &results[lane.min(row.slots.lanes - 1) * row.slots.members + member].tile;
            let sources = context.tiles(row.slots, member);
            for (cell, stored) in (in_row..in_row + tile).zip(in_tile..) {
                self.starts[cell] = zero.gather(|lane| &target(lane)[stored]);
                let mut sum = each_variable!(v => self.starts[cell][v] + next.states[cell][v]);
                let mut kicked_mass = zero;
                if let Some(first) = self.layout.kicks {
                    let kick = zero.gather(|lane| &sources[lane][first + stored]);
                    sum = each_variable!(v => sum[v] - kick[v]);
                    kicked_mass = kick[RHO];
                }
                next.states[cell] = each_variable!(v => sum[v] * weight);
                // A stage of diffusion alone leaves the tracers as they were, and so they have started from the source.
                for (tracer, first) in
                    self.concentrations[cell][..if is_mean { tracers } else { 0 }].iter_mut().enumerate()
                {
                    let held = zero.by_lane(|lane| self.layout.amounts(target(lane))[stored * tracers + tracer].into());
                    *first = held / (row.of(&row.cells.window.backgrounds)[cell][RHO] + self.starts[cell][RHO]);
                    next.amounts[cell][tracer] =
                        (held + next.amounts[cell][tracer] - kicked_mass * concentrations[cell][tracer]) * weight;
                }
            }
        }
    }

    /// What [`Self::complete`] does for the stored state, for the pressure.
    #[inline(always)]
    fn find_pressures(&mut self, update: &Update<V>, scheme: &Scheme<V>, row: &FinishedRow<V>) {
        let context = &update.step.context;
        let tile = context.plan.grid.tile;
        let backgrounds = row.of(&row.cells.window.backgrounds);
        for number in 0..row.span[0] as usize {
            let Piece { member, in_row, in_tile } = row.piece(number, tile);
            let sources = context.tiles(row.slots, member);
            for (cell, stored) in (in_row..in_row + tile).zip(in_tile..) {
                let of_source = row.of(row.cells.block.cells)[cell][PRESSURE];
                self.pressures[cell] = match update.step.stage.base {
                    Base::Source => of_source,
                    Base::Target => scheme.gas.pressure_by_energy(&self.starts[cell], &backgrounds[cell]),
                    Base::Mean => {
                        let mut source = context.zero.gather(|lane| &sources[lane][stored]);
                        if let Some(first) = self.layout.kicks {
                            let kick = context.zero.gather(|lane| &sources[lane][first + stored]);
                            source = each_variable!(v => source[v] - kick[v]);
                        }
                        let of_target = scheme.gas.pressure_by_energy(&self.starts[cell], &backgrounds[cell]);
                        (of_target + scheme.gas.pressure_by_energy(&source, &backgrounds[cell])).times(0.5)
                    }
                };
            }
        }
    }

    #[inline(always)]
    fn add_sources(&mut self, update: &Update<V>, scheme: &Scheme<V>, row: &FinishedRow<V>, next: &mut Next<V>) {
        let Some(sources) = &mut self.sources else { return };
        let Scheme { gas, dt, settings, .. } = scheme;
        let window = row.cells.window;
        let backgrounds = row.of(&window.backgrounds);
        let is_mean = update.step.stage.base == Base::Mean;
        let count = next.states.len();
        macro_rules! total_of {
            ($states:expr, $cell:expr) => {
                window.total_of(&gas.deviation(&$states[$cell], &backgrounds[$cell]), row.cells.first + $cell)
            };
        }
        if is_mean {
            sources.set(
                count,
                #[inline(always)]
                |cell| [total_of!(self.starts, cell), total_of!(next.states, cell)],
            );
        } else {
            sources.set(
                count,
                #[inline(always)]
                |cell| [window.total(row.cells.first + cell), total_of!(next.states, cell)],
            );
        }
        let has_mass = settings.programs.forcing.is_some();
        for tracer in 0..if has_mass || settings.programs.heat_reads_tracers { self.layout.tracers } else { 0 } {
            for (cell, first) in row.of(&window.concentrations).iter().enumerate() {
                let first = if is_mean { self.concentrations[cell][tracer] } else { first[tracer] };
                let last = next.amounts[cell][tracer] / (backgrounds[cell][RHO] + next.states[cell][RHO]);
                self.concentrations[cell][tracer] = (first + last).times(0.5);
                self.last_concentrations[cell][tracer] = last;
            }
        }

        let locals = Locals {
            concentrations: &self.concentrations,
            ..Locals::of_row(&scheme.sites, &row.cells, scheme.time + dt.times(0.5))
        };
        sources.find(
            scheme,
            &locals,
            *dt,
            Some(
                #[inline(always)]
                |locals: &Locals<V>, machine: &_| update.step.faults.check(locals, machine),
            ),
        );
        let falls_too = settings.background.gravity && settings.integrator == Integrator::Hancock;
        for (cell, state) in next.states.iter_mut().enumerate() {
            let kick = &sources.kicks[cell];
            if !has_mass {
                self.kicks[cell][ENERGY] = kick.heat;
                state[ENERGY] = state[ENERGY] + kick.heat;
                continue;
            }
            for tracer in 0..self.layout.tracers {
                next.amounts[cell][tracer] =
                    next.amounts[cell][tracer] + kick.mass * self.last_concentrations[cell][tracer];
            }
            self.kicks[cell] = kick.stored(&sources.middles[cell], &backgrounds[cell]);
            *state = each_variable!(v => state[v] + self.kicks[cell][v]);
            for axis in 0..if falls_too { 3 } else { 0 } {
                state[MOMENTUM + axis] =
                    state[MOMENTUM + axis] + dt.times(0.5) * kick.mass * backgrounds[cell][GRAVITY + axis];
            }
        }
    }

    #[inline(always)]
    fn store(
        &self,
        update: &Update<V>,
        scheme: &Scheme<V>,
        row: &FinishedRow<V>,
        next: &mut Next<V>,
        store: &mut Store<V>,
        results: &mut [Written<V::Scalar>],
    ) {
        let Scheme { gas, settings, .. } = scheme;
        let zero = update.step.context.zero;
        let stage = update.step.stage;
        let tile = settings.grid.tile;
        let tracers = self.layout.tracers;
        let floors = Floors {
            density: zero.splat(settings.floors.density),
            thermal_energy: zero.splat(settings.floors.thermal_energy),
        };
        let damping = zero.splat(update.damping);
        for number in 0..row.span[0] as usize {
            let Piece { member, in_row, in_tile } = row.piece(number, tile);
            let states = &mut next.states[in_row..][..tile];
            let mut unsound = zero.never();
            let mut speed = zero;
            for (index, state) in (row.cells.first + in_row..).zip(states.iter_mut()) {
                let background = &row.cells.window.backgrounds[index];
                state[PSI] = state[PSI] * damping;
                if gas.isothermal.is_some() {
                    state[ENERGY] = zero;
                }
                unsound = unsound | !floors.accept(&gas.whole_gas(state, background));
                if stage.is_last {
                    speed = speed.max(fastest_wave(
                        &row.cells.window.total_of(&gas.deviation(state, background), index),
                        gas.gamma,
                        settings.grid.dims,
                    ));
                }
            }
            store.note(member, unsound, speed);

            let mut tiles: [&mut [State<V::Scalar>]; MOST_LANES] = Default::default();
            for (tile, members) in tiles.iter_mut().zip(results.chunks_exact_mut(row.slots.members)) {
                *tile = &mut members[member].tile;
            }
            let tiles = &mut tiles[..row.slots.lanes];
            scatter_row(states, tiles, in_tile);
            if let Some(first) = self.layout.kicks.filter(|_| !stage.is_last) {
                scatter_row(&self.kicks[in_row..][..tile], tiles, first + in_tile);
            }
            for (lane, target) in tiles.iter_mut().enumerate().take(if tracers > 0 { V::WIDTH } else { 0 }) {
                let target = &mut self.layout.amounts_mut(target)[in_tile * tracers..][..tile * tracers];
                for tracer in 0..tracers {
                    for (cell, amounts) in next.amounts[in_row..][..tile].iter().enumerate() {
                        target[cell * tracers + tracer] = amounts[tracer].lanes()[lane];
                    }
                }
            }
        }
    }
}

/// Puts cells into each lane's tile, from the index `first` on. The last lanes may have none.
#[inline(always)]
pub fn scatter_row<V: Vector>(cells: &[State<V>], tiles: &mut [&mut [State<V::Scalar>]], first: usize) {
    if tiles.len() < V::WIDTH {
        for (cell, state) in cells.iter().enumerate() {
            V::scatter_to_some(state, tiles.iter_mut().map(|tile| &mut **tile), first + cell);
        }
        return;
    }
    let mut rows: [&mut [State<V::Scalar>]; MOST_LANES] = Default::default();
    for (row, tile) in rows.iter_mut().zip(&mut tiles[..V::WIDTH]) {
        *row = &mut tile[first..][..cells.len()];
    }
    for (cell, state) in cells.iter().enumerate() {
        V::scatter(state, &mut rows, cell);
    }
}

/// Gravity pulls on the density that the background does not hold up: Hancock's of mid-step, and RK2's of the stage's source.
#[inline(always)]
fn fall<V: Vector>(scheme: &Scheme<V>, base: Base, row: &FinishedRow<V>, next: &mut [State<V>]) {
    let ahead = if scheme.settings.integrator == Integrator::Hancock { 0.5 } else { 0.0 };
    let sources = row.of(row.cells.block.cells);
    for ((next, source), background) in next.iter_mut().zip(sources).zip(row.of(&row.cells.window.backgrounds)) {
        let gained = if base == Base::Target { next[RHO] } else { next[RHO] - source[RHO] };
        let weight = scheme.dt * (source[RHO] + gained.times(ahead));
        for axis in 0..3 {
            next[MOMENTUM + axis] = next[MOMENTUM + axis] + weight * background[GRAVITY + axis];
        }
    }
}
