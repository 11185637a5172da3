//! What the live formulas and the whistlers ask of the coming step.

use super::diffusion::FaceFormula;
use super::intake::WindowCells;
use super::jobs::{Context, Kernel, Slots};
use super::live::{Locals, Prescriber};
use super::row::CellRow;
use super::scheme::{Scheme, StageContext};
use super::survey::{Loaded, Rimmed};
use super::vector::Vector;
use super::window::{cubic, moved};
use crate::formula::live::{Code, Machine};
use crate::physics::background::total;
use crate::physics::clock::{Rates, source_rate};
use crate::physics::hall::{STIFFNESS, dispersion};
use crate::physics::state::{RHO, fastest_wave};

/// For each leaf: the largest wave speed of what its holds are about to give, and its rates.
pub struct Limits<'a, V: Vector> {
    pub step: StageContext<'a, V>,
    pub rimmed: &'a Rimmed<V::Scalar>,
    pub times: &'a [f64],
}

pub struct Formulas<V> {
    forcing: Option<Machine<V>>,
    heat: Option<Machine<V>>,
    holds: Prescriber<V>,
    diffusivity: Option<FaceFormula<V>>,
}

/// The largest of each in some cells.
struct Largest<V> {
    speed: V,
    feedback: V,
    acceleration: V,
    /// The heat for each unit of mass.
    heat: V,
    diffusivity: V,
}

impl<'a, V: Vector> Kernel<V> for Limits<'a, V> {
    type Result = (f64, Rates);
    type Scratch = (Loaded<'a, V>, Formulas<V>);

    fn scratch(&self) -> Self::Scratch {
        let Context { zero, settings, .. } = self.step.context;
        let programs = &settings.programs;
        let length = settings.grid.tile + 1;
        let machine = |code: &Code| Machine::new(code, zero, length);
        let formulas = Formulas {
            forcing: programs.forcing_rates.as_ref().map(machine),
            heat: programs.warming().map(machine),
            holds: Prescriber::new(programs.timed_holds(), zero, 0, length),
            diffusivity: programs.largest_diffusivity.as_ref().map(|code| FaceFormula::new(code, zero, length)),
        };
        (self.rimmed.room(&self.step.context), formulas)
    }

    #[inline(always)]
    fn run(&self, (loaded, formulas): &mut Self::Scratch, slots: &Slots, results: &mut [(f64, Rates)]) {
        let context = &self.step.context;
        let zero = context.zero;
        let grid = &context.plan.grid;
        let extent = cubic(grid.dims, grid.tile);
        self.rimmed.load(context, slots, loaded);
        let scheme = self.step.scheme(slots);
        let mut largest = Largest { speed: zero, feedback: zero, acceleration: zero, heat: zero, diffusivity: zero };
        for &time in self.times {
            for row in &self.rimmed.rows(grid, &loaded.cells, extent) {
                formulas.in_cells(&scheme, row, zero.splat(time), &mut largest);
            }
            let Some(formula) = &mut formulas.diffusivity else { continue };
            for axis in 0..grid.dims {
                for row in &self.rimmed.rows(grid, &loaded.cells, moved(extent, axis, 1)) {
                    formula.run(&scheme, row, axis, zero.splat(time), |_, _| {});
                    include(&mut largest.diffusivity, formula.machine.output(0));
                }
            }
        }
        let [x, y, z] = scheme.inverse_size;
        let gamma = scheme.gas.gamma;
        let warming = gamma * (gamma - zero.splat(1.0)) * largest.heat;
        let inverse_side = x.max(y).max(z);
        let sources = source_rate(largest.feedback, largest.acceleration, warming, inverse_side);
        let diffusion = largest.diffusivity.times(2.0) * (x * x + (y * y + z * z));
        let whistlers = self.largest_dispersion(&loaded.cells).times(STIFFNESS) * (inverse_side * inverse_side);
        for (lane, result) in results.iter_mut().enumerate() {
            let [speed, diffusion, sources, whistlers] =
                [largest.speed, diffusion, sources, whistlers].map(|value| value.lanes()[lane].into());
            *result = (speed, Rates { diffusion, sources, whistlers, conduction: 0.0 });
        }
    }
}

impl<V: Vector> Limits<'_, V> {
    /// Among the cells on both sides of a leaf's faces.
    #[inline(always)]
    fn largest_dispersion(&self, cells: &WindowCells<V>) -> V {
        let Context { zero, settings, .. } = self.step.context;
        let mut largest = zero;
        for &index in if settings.has_hall() { &self.rimmed.beside_faces[..] } else { &[] } {
            largest = largest.max(dispersion(&cells.total(index), settings.programs.hall));
        }
        largest
    }
}

#[inline(always)]
fn include<V: Vector>(largest: &mut V, values: &[V]) {
    for &value in values {
        *largest = largest.max(value);
    }
}

impl<V: Vector> Formulas<V> {
    #[inline(always)]
    fn in_cells(&mut self, scheme: &Scheme<V>, row: &CellRow<V>, time: V, largest: &mut Largest<V>) {
        let locals = Locals::of_row(&scheme.sites, row, time);
        if let Some(machine) = &mut self.forcing {
            locals.run(machine);
            include(&mut largest.feedback, machine.output(0));
            include(&mut largest.acceleration, machine.output(1));
        }
        if let Some(machine) = &mut self.heat {
            locals.run(machine);
            for (index, &heat) in (row.first..).zip(machine.output(0)) {
                largest.heat = largest.heat.max(heat / row.window.total(index)[RHO]);
            }
        }
        if self.holds.machine.is_some() {
            self.holds.deviations[..row.cells].copy_from_slice(locals.deviations);
            self.holds.concentrations[..locals.concentrations.len()].copy_from_slice(locals.concentrations);
            self.holds.apply(&locals, |_, _| {});
            for (deviation, background) in self.holds.deviations.iter().zip(locals.backgrounds) {
                largest.speed =
                    largest.speed.max(fastest_wave(&total(deviation, background), scheme.gas.gamma, row.block.dims));
            }
        }
    }
}
