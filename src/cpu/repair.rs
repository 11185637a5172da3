//! The cure of the cells that a stage left unsound. They are few, so it works cell by cell.
//!
//! A face beside such a cell trades the flux that it had for the fallback's, on both its sides.

use super::faces::{Behind, Fluxes, Solver};
use super::intake::WindowCells;
use super::live::{Locals, Points, Prescriber, Sites};
use super::profiles::Profiles;
use super::row::CellRow;
use super::scheme::{Scheme, Step};
use super::tile::{Tile, TileLayout, WholeCell};
use super::window::{Window, cube, cubic};
use crate::grid::HALO;
use crate::physics::background::{AtFace, NoBackground, with_gas};
use crate::physics::block::Block;
use crate::physics::fallback::{Floors, ROUNDS, lax_friedrichs};
use crate::physics::lanes::Real;
use crate::physics::project::project;
use crate::physics::state::{ENERGY, PSI, RHO, State, VARIABLES, each_variable, face_frame};
use crate::physics::tracer::upwind_flux;
use crate::plan::{Fault, Kind, NO_SLOT, Place, Plan, Report, Settings, Stage, corner_on_side, side_direction};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::slice::{from_mut, from_ref};

pub struct Repair<'a, R> {
    pub plan: &'a Plan,
    pub settings: &'a Settings,
    pub layout: TileLayout,
    pub source: &'a [Tile<R>],
    pub stage: Stage,
    pub step: Step,
    pub damping: f64,
}

/// Of the state, and of the tracers' amounts.
type Change<R> = [State<R>; 2];

/// The round in which each unsound cell's faces fall back.
pub type Marks = FxHashMap<Place, u32>;

/// A face as the finer of its two cells sees it, and the leaf's cell across it from the one that asked.
struct Face {
    cell: Place,
    side: usize,
    other: Option<Place>,
}

/// Room for the work on one face.
struct Scratch<R: Real> {
    window: Window,
    cells: WindowCells<R>,
    used: Fluxes<R>,
    profiles: Profiles<R>,
    behind: Behind<R>,
    solver: Solver<'static, R>,
}

impl<R: Real> Scratch<R> {
    fn new(settings: &Settings) -> Self {
        let zero = R::of(0.0);
        let window = Window::padded(settings.grid.dims, [0; 3], HALO);
        Self {
            window,
            cells: WindowCells::new(zero, settings, &window),
            used: Fluxes::new(zero, settings, 1),
            profiles: Profiles::new(zero, settings, 1),
            behind: Behind::new(zero, settings, 1),
            solver: Solver::new(zero, 1),
        }
    }
}

impl<R: Real> Repair<'_, R> {
    /// The unsound cells in these leaves of `target`.
    pub fn mark(&self, target: &[Tile<R>], suspects: &[u32]) -> Marks {
        let grid = &self.plan.grid;
        let cells = suspects.iter().flat_map(|&slot| cube(grid.dims, grid.tile).map(move |at| Place { slot, at }));
        let whole = |place: &Place| self.layout.whole_cell(&target[place.slot as usize], self.plan.cell(place.at));
        cells.filter(|place| !self.is_sound(&whole(place))).map(|place| (place, 1)).collect()
    }

    /// Takes one round, and returns the leaves that it changed. The last one ends in raising what is still unsound.
    pub fn round(&self, target: &mut [Tile<R>], marks: &mut Marks, round: u32, report: &mut Report) -> Vec<u32> {
        // Diffusion alone has no flux to fall back from.
        let changed = if self.stage.has_waves { self.fall_back(target, marks, round, report) } else { Vec::new() };
        if round == ROUNDS {
            let mut marked: Vec<Place> = std::mem::take(marks).into_keys().filter(|place| self.owns(place)).collect();
            marked.sort_unstable_by_key(|place| (self.plan.key(place.slot), place.at));
            for place in marked {
                self.edit(target, place, |cell| self.raise(place, cell, report));
            }
        }
        changed
    }

    fn owns(&self, place: &Place) -> bool {
        !self.plan.is_copy(place.slot)
    }

    /// Gives the fallback to the faces of the cells that are marked for this round, and marks those that it harms.
    fn fall_back(&self, target: &mut [Tile<R>], marks: &mut Marks, round: u32, report: &mut Report) -> Vec<u32> {
        let sides = 2 * self.plan.grid.dims;
        let marked: Vec<Place> = marks.iter().filter(|(_, mark)| **mark == round).map(|(&place, _)| place).collect();
        report.fallbacks += marked.iter().filter(|place| self.owns(place)).count() as u64;
        let beside = marked.iter().flat_map(|&cell| (0..sides).flat_map(move |side| self.faces(cell, side)));
        let mut affected: Vec<Place> = beside.filter_map(|face| face.other).chain(marked.iter().copied()).collect();
        affected.retain(|place| self.owns(place));
        affected.sort_unstable();
        affected.dedup();

        let scratch = || Scratch::new(self.settings);
        let change = |scratch: &mut Scratch<R>, &cell: &Place| self.change(cell, marks, round, scratch);
        let changes: Vec<Change<R>> = affected.par_iter().with_min_len(64).map_init(scratch, change).collect();
        let mut holds = Prescriber::new(self.settings.programs.holds.as_ref(), R::of(0.0), self.layout.tracers, 1);
        for (&place, change) in affected.iter().zip(changes) {
            self.edit(target, place, |cell| {
                cell.stored = each_variable!(v => cell.stored[v] + change[0][v]);
                cell.amounts = each_variable!(v => cell.amounts[v] + change[1][v]);
                self.hold(&mut holds, place, cell);
                if !self.is_sound(cell) {
                    marks.entry(place).or_insert(round + 1);
                }
            });
        }
        affected.into_iter().map(|place| place.slot).collect()
    }

    fn edit(&self, target: &mut [Tile<R>], place: Place, change: impl FnOnce(&mut WholeCell<R>)) {
        let tile = &mut target[place.slot as usize];
        let index = self.plan.cell(place.at);
        let mut cell = self.layout.whole_cell(tile, index);
        change(&mut cell);
        tile[index] = cell.stored;
        self.layout.set_amounts(tile, index, &cell.amounts);
    }

    /// What the floors judge.
    fn whole_gas(&self, cell: &WholeCell<R>) -> State<R> {
        if self.settings.is_plain() {
            cell.stored
        } else {
            self.settings.gas(R::of(0.0)).whole_gas(&cell.stored, &cell.background)
        }
    }

    fn is_sound(&self, cell: &WholeCell<R>) -> bool {
        Floors::of(&self.settings.floors).accept(&self.whole_gas(cell))
    }

    fn scheme(&self, slot: u32) -> Scheme<'_, R> {
        let key = self.plan.key(slot);
        let sites = Sites::new(self.settings, R::of(0.0), |value| R::of(value(key)));
        Scheme::new(
            self.settings,
            self.step,
            self.settings.levels[usize::from(key.level)].inverse_size.map(R::of),
            sites,
        )
    }

    fn hold(
        &self,
        holds: &mut Prescriber<R>,
        place: Place,
        WholeCell { stored, background, amounts }: &mut WholeCell<R>,
    ) {
        if holds.machine.is_some() {
            let scheme = self.scheme(place.slot);
            let time = R::of(self.step.time_after(Some(self.stage)));
            let locals = Locals {
                backgrounds: from_ref(background),
                ..Locals::new(&scheme.sites, Points::centres(place.at, 0), 1, time)
            };
            holds.hold(&scheme.gas, &locals, from_mut(stored), from_mut(amounts), |_, _| {});
        }
    }

    fn raise(&self, place: Place, cell: &mut WholeCell<R>, report: &mut Report) {
        if self.is_sound(cell) {
            return;
        }
        let before: f64 = cell.stored[ENERGY].into();
        let first_not_finite = |state: &State<R>| state.iter().position(|&value| !f64::is_finite(value.into()));
        if first_not_finite(&cell.stored).is_none() {
            let mut whole = self.whole_gas(cell);
            let rho = whole[RHO];
            Floors::of(&self.settings.floors).raise(&mut whole);
            let gas = self.settings.gas(rho);
            cell.stored =
                if self.settings.stores_totals() { whole } else { gas.less_background(&whole, &cell.background) };
            for (amount, tracer) in cell.amounts.iter_mut().zip(&self.settings.tracers) {
                let concentration = if rho > R::of(0.0) { *amount / rho } else { R::of(0.0) };
                let [least, most] = tracer.range.map(R::of);
                *amount = (cell.background[RHO] + cell.stored[RHO]) * concentration.max(least).min(most);
            }
        }
        let state = &cell.stored;
        if let Some(variable) = first_not_finite(state) {
            report.fault.get_or_insert(Fault::NotFinite { place, variable });
            return;
        }
        let share = self.settings.levels[usize::from(self.plan.key(place.slot).level)].volume_share;
        let added =
            (state[ENERGY].into() - before).abs() * share * self.stage.weight_in_step / self.settings.mean_energy;
        report.floors += 1;
        for side in 0..2 * self.plan.grid.dims {
            let link = self.plan.link(place.slot, side_direction(self.plan.grid.dims, side));
            report.floored_sides |= u32::from(link > NO_SLOT) << side;
        }
        report.floor_energy = report.floor_energy.saturating_add((added / Report::ENERGY_QUANTUM).round() as u64);
    }

    /// The one face on a side of a leaf's cell, or the finer ones that make it up.
    fn faces(&self, cell: Place, side: usize) -> Vec<Face> {
        let plan = self.plan;
        match plan.across(cell, side) {
            Some(other) if plan.is(other.slot, Kind::Parent) => (0..plan.grid.corners() / 2)
                .map(|part| plan.finer(other, corner_on_side(side ^ 1, part)))
                .map(|fine| Face { cell: fine, side: side ^ 1, other: Some(fine) })
                .collect(),
            Some(other) if plan.is(other.slot, Kind::Virtual) => {
                vec![Face { cell, side, other: Some(plan.coarser(other)) }]
            }
            other => vec![Face { cell, side, other }],
        }
    }

    /// What a cell gains from the faces that fall back in this round.
    fn change(&self, cell: Place, marks: &Marks, round: u32, scratch: &mut Scratch<R>) -> Change<R> {
        let zero = [[R::of(0.0); VARIABLES]; 2];
        let level = &self.settings.levels[usize::from(self.plan.key(cell.slot).level)];
        let mark = |place: Option<Place>| place.and_then(|place| marks.get(&place)).copied().unwrap_or(u32::MAX);
        let [mut change, mut of_tracers] = zero;
        for axis in 0..self.plan.grid.dims {
            let [lower, upper] = [2 * axis, 2 * axis + 1].map(|side| {
                let faces = self.faces(cell, side);
                let mut gains = [zero; 4];
                for (gain, face) in gains.iter_mut().zip(&faces) {
                    if mark(Some(cell)).min(mark(face.other)) == round {
                        *gain = self.flux_gain(face, scratch);
                    }
                }
                [0, 1].map(|kind| project(faces.len().ilog2() as usize, |part| gains[part][kind]))
            });
            let ratio = R::of(level.inverse_size[axis]).times(self.step.tick.dt).times(self.stage.weight_of_fluxes());
            for (v, variable) in face_frame(axis).into_iter().enumerate() {
                change[variable] = change[variable] + ratio * (lower[0][v] - upper[0][v]);
                of_tracers[v] = of_tracers[v] + ratio * (lower[1][v] - upper[1][v]);
            }
        }
        change[PSI] = change[PSI].times(self.damping);
        if self.settings.sound_speed.is_some() {
            change[ENERGY] = R::of(0.0);
        }
        [change, of_tracers]
    }

    /// The fallback's flux less the one that the stage used, in the face's frame.
    fn flux_gain(&self, face: &Face, scratch: &mut Scratch<R>) -> Change<R> {
        let Scratch { window, cells, used, profiles, behind, solver } = scratch;
        let settings = self.settings;
        let dims = settings.grid.dims;
        let axis = face.side / 2;
        let scheme = self.scheme(face.cell.slot);

        // A face reads what the update of a cell would that had no thickness across it.
        let mut extent = cubic(dims, 1);
        extent[axis] = 0;
        let mut above = face.cell;
        above.at[axis] += face.side as i32 % 2;
        for offset in window.positions().filter(|&offset| settings.is_read(offset, extent)) {
            let place = Place { at: std::array::from_fn(|a| above.at[a] + offset[a]), ..above };
            cells.set(window.index(offset), &self.layout.fetch(self.plan, self.source, place), &scheme.gas);
            if let Some(first) = self.layout.current {
                let (slot, cell, _) = self.plan.locate::<R>(place);
                cells.currents[window.index(offset)] = self.source[slot][first + cell];
            }
        }

        let block = Block { cells: &cells.primitive, steps: window.steps([0; 3]), dims };
        let first = window.index([0; 3]);
        let right = CellRow {
            window: cells,
            block,
            first,
            at: above.at,
            along: 0,
            cells: 1,
            only_across: Some(axis),
            may_hold_shock: settings.shock_fix,
        };
        profiles.reconstruct(&scheme, &right.behind(axis));
        behind.keep(profiles, axis);
        profiles.reconstruct(&scheme, &right);
        solver.between(&scheme, &right, axis, (behind, profiles), used);

        let sides = [right.behind(axis).first, first];
        let fallback = fallback_flux(&scheme, cells, sides, axis);
        let of_tracer = |tracer: usize| {
            let [left, right] = sides.map(|at| cells.concentrations[at][tracer]);
            upwind_flux(fallback[RHO], left, right) - used.of_tracers[0][tracer]
        };
        [
            each_variable!(v => fallback[v] - used.of_state[0][v]),
            std::array::from_fn(|v| if v < self.layout.tracers { of_tracer(v) } else { R::of(0.0) }),
        ]
    }
}

/// Between the means of two cells of a window, in the frame of their face.
fn fallback_flux<R: Real>(scheme: &Scheme<R>, cells: &WindowCells<R>, sides: [usize; 2], axis: usize) -> State<R> {
    let in_face_frame = |at: usize| face_frame(axis).map(|v| cells.primitive[at][v]);
    if !scheme.settings.has_background {
        let [left, right] = sides.map(in_face_frame);
        return lax_friedrichs(&left, &right, &NoBackground, &scheme.gas, &scheme.cleaning);
    }
    let ground = AtFace::<R, true>::between(&cells.backgrounds[sides[0]], &cells.backgrounds[sides[1]], axis);
    let [left, right] = sides.map(|at| {
        with_gas(&in_face_frame(at), ground.gas(&cells.primitive[at], &cells.primitive[at], &cells.backgrounds[at]))
    });
    let mut flux = lax_friedrichs(&left, &right, &ground, &scheme.gas, &scheme.cleaning);
    flux[ENERGY] = flux[ENERGY] + ground.potential * flux[RHO];
    flux
}
