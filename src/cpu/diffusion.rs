//! The fluxes of resistivity and viscosity through a row of faces.

use super::faces::Fluxes;
use super::hall::add_hall;
use super::jobs::Slots;
use super::live::{Locals, Points};
use super::row::CellRow;
use super::scheme::{Scheme, StageContext};
use super::vector::Vector;
use crate::formula::Variable;
use crate::formula::live::{Code, Input, Machine};
use crate::physics::background::CURRENT;
use crate::physics::diffusion::{add_electric_field, current_at_face, diffusive_flux, dynamic_viscosity};
use crate::physics::lanes::Lanes;
use crate::physics::state::{FIELD, State, VARIABLES, each_variable};

/// A formula, with what it reads at a row of faces.
pub struct FaceFormula<V> {
    pub machine: Machine<V>,
    reads_current: bool,
    pub totals: Vec<State<V>>,
    concentrations: Vec<State<V>>,
    currents: Vec<V>,
}

impl<V: Lanes> FaceFormula<V> {
    pub fn new(code: &Code, zero: V, faces: usize) -> Self {
        let states = vec![[zero; VARIABLES]; faces];
        Self {
            machine: Machine::new(code, zero, faces),
            reads_current: code.reads(Input::Variable(Variable::Current)),
            totals: states.clone(),
            concentrations: states,
            currents: vec![zero; faces],
        }
    }

    /// Runs it at the lower faces across `axis` of a row of cells, and then lets `check` look for faults.
    #[inline(always)]
    pub fn run(
        &mut self,
        scheme: &Scheme<V>,
        row: &CellRow<V>,
        axis: usize,
        time: V,
        check: impl FnOnce(&Locals<V>, &Machine<V>),
    ) {
        let concentrations = &row.window.concentrations;
        for (face, above) in (row.first..row.first + row.cells).enumerate() {
            let below = row.block.below(above, axis);
            let sides = [row.window.total(below), row.window.total(above)];
            self.totals[face] = each_variable!(v => (sides[0][v] + sides[1][v]).times(0.5));
            for (tracer, mean) in self.concentrations[face][..scheme.settings.tracers.len()].iter_mut().enumerate() {
                *mean = (concentrations[below][tracer] + concentrations[above][tracer]).times(0.5);
            }
            if self.reads_current {
                let mut current = current_at_face(&row.block, &scheme.inverse_size, above, axis);
                if scheme.settings.background.current {
                    let of_background = background_current(row, above, axis);
                    current =
                        [current[0] + of_background[0], current[1] + of_background[1], current[2] + of_background[2]];
                }
                self.currents[face] =
                    (current[0] * current[0] + (current[1] * current[1] + current[2] * current[2])).sqrt();
            }
        }
        let mut points = Points::centres(row.at, row.along);
        points.first[axis] -= 0.5;
        let locals = Locals {
            totals: &self.totals,
            concentrations: &self.concentrations,
            currents: &self.currents,
            ..Locals::new(&scheme.sites, points, row.cells, time)
        };
        locals.run(&mut self.machine);
        check(&locals, &self.machine);
    }
}

/// The mean of a vector over the cell `above` and the one below it along `axis`, in the frame of the face between them.
#[inline(always)]
pub fn at_face<V: Lanes>(row: &CellRow<V>, cells: &[State<V>], vector: usize, above: usize, axis: usize) -> [V; 3] {
    let below = &cells[row.block.below(above, axis)];
    let mut mean = [below[0]; 3];
    for (component, mean) in mean.iter_mut().enumerate() {
        let v = vector + (axis + component) % 3;
        *mean = (below[v] + cells[above][v]).times(0.5);
    }
    mean
}

#[inline(always)]
pub fn background_current<V: Lanes>(row: &CellRow<V>, above: usize, axis: usize) -> [V; 3] {
    at_face(row, &row.window.currents, CURRENT, above, axis)
}

/// Room for the work on a row of faces.
pub struct Diffusion<V> {
    /// The coefficients that are live.
    formula: Option<FaceFormula<V>>,
}

/// The lower faces across `axis` of a row of cells, in boxes of `span` tiles.
#[derive(Clone, Copy)]
pub struct FaceRow<'a, V> {
    pub above: &'a CellRow<'a, V>,
    pub axis: usize,
    pub slots: &'a Slots<'a>,
    pub span: [i32; 3],
}

impl<V: Vector> Diffusion<V> {
    /// None for an ideal run.
    pub fn new(step: &StageContext<V>, faces: usize) -> Option<Self> {
        let settings = step.context.settings;
        let formula =
            settings.programs.diffusivities.as_ref().map(|code| FaceFormula::new(code, step.context.zero, faces));
        settings.is_diffusive().then_some(Self { formula })
    }

    /// Adds the fluxes of diffusion to those of the waves, if the stage has any.
    #[inline(never)]
    pub fn add(&mut self, step: &StageContext<V>, scheme: &Scheme<V>, faces: FaceRow<V>, fluxes: &mut Fluxes<V>) {
        let zero = step.context.zero;
        let FaceRow { above, axis, slots, span } = faces;
        let row = &CellRow { cells: fluxes.of_state.len(), ..*above };
        zero.vectorized(
            #[inline(always)]
            || {
                if !step.stage.has_waves {
                    fluxes.of_state.fill([zero; VARIABLES]);
                    fluxes.of_tracers.fill([zero; VARIABLES]);
                }
                if let Some(formula) = &mut self.formula {
                    let time = zero.splat(step.step.times[usize::from(step.stage.reads_end)]);
                    formula.run(
                        scheme,
                        row,
                        axis,
                        time,
                        #[inline(always)]
                        |locals, machine| step.faults.check(locals, machine),
                    );
                }
                let share = step.stage.diffusion_share;
                let mut at = row.at;
                for (face, flux) in fluxes.of_state.iter_mut().enumerate() {
                    let above = row.first + face;
                    let mut resistivity = step.resistivity(slots, span, at, axis);
                    let mut viscosity = zero.splat(scheme.settings.viscosity);
                    if let Some(FaceFormula { machine, .. }) = &self.formula {
                        resistivity = resistivity + machine.output(0)[face];
                        viscosity = viscosity + machine.output(1)[face];
                    }
                    let resistivity = resistivity.times(share);
                    let viscosity = dynamic_viscosity(
                        &row.window.total(row.block.below(above, axis)),
                        &row.window.total(above),
                        viscosity.times(share),
                    );
                    let mut diffusive =
                        diffusive_flux(&row.block, &scheme.inverse_size, above, axis, resistivity, viscosity);
                    if scheme.settings.background.diffusing_current {
                        let [n, t, s] = background_current(row, above, axis);
                        let field = at_face(row, row.block.cells, FIELD, above, axis);
                        add_electric_field(&mut diffusive, [resistivity * n, resistivity * t, resistivity * s], field);
                    }
                    *flux = each_variable!(v => flux[v] + diffusive[v]);
                    at[row.along] += 1;
                }
            },
        );
        if scheme.settings.has_hall() {
            add_hall(scheme, row, axis, &mut fluxes.of_state);
        }
    }
}
