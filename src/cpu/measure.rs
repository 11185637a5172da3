//! What the history records of each leaf.

use super::jobs::{Context, Kernel, Slots};
use super::live::Locals;
use super::row::CellRow;
use super::scheme::{Scheme, StageContext};
use super::survey::{Loaded, Rimmed};
use super::vector::Vector;
use super::window::{cubic, moved};
use crate::formula::Variable;
use crate::formula::live::{Input, Machine};
use crate::physics::background::CURRENT;
use crate::physics::measure::{MEASURES, Measures, combine, current_in_cell, derived_fields, is_sum, measure, nothing};
use crate::physics::state::{ENERGY, State, VARIABLES};

/// Sums in the run's precision have at most this many terms, so that their round-off does not grow with the tile.
const SHORT_SUM: usize = 64;

/// A row of measures for each tile, with sums as its part of the mean over the domain.
pub struct Measure<'a, V: Vector> {
    pub step: StageContext<'a, V>,
    pub rimmed: &'a Rimmed<V::Scalar>,
}

/// The formulas of a row of cells, and what they read.
pub struct Formulas<V> {
    diffusivities: Option<Machine<V>>,
    integrands: Option<Machine<V>>,
    currents: Vec<[V; 3]>,
    strengths: Vec<V>,
    /// Empty unless an integral reads them.
    derived: Vec<State<V>>,
}

impl<'a, V: Vector> Kernel<V> for Measure<'a, V> {
    type Result = f64;
    type Scratch = (Loaded<'a, V>, Formulas<V>);

    fn scratch(&self) -> Self::Scratch {
        let Context { zero, settings, .. } = self.step.context;
        let tile = settings.grid.tile;
        let [diffusivities, integrands] = [&settings.programs.diffusivities, &settings.programs.integrands]
            .map(|code| code.as_ref().map(|code| Machine::new(code, zero, tile)));
        let reads = |field| {
            settings.programs.integrands.iter().any(|code| code.reads(Input::Variable(Variable::Derived(field))))
        };
        let derived = vec![[zero; VARIABLES]; if (0..VARIABLES).any(reads) { tile } else { 0 }];
        (
            self.rimmed.room(&self.step.context),
            Formulas {
                diffusivities,
                integrands,
                currents: vec![[zero; 3]; tile],
                strengths: vec![zero; tile],
                derived,
            },
        )
    }

    #[inline(always)]
    fn run(&self, (loaded, formulas): &mut Self::Scratch, slots: &Slots, results: &mut [f64]) {
        let context = &self.step.context;
        let Context { zero, settings, plan, .. } = *context;
        let grid = &plan.grid;
        self.rimmed.load(context, slots, loaded);
        let scheme = self.step.scheme(slots);
        let level = zero.by_lane(|lane| plan.key(slots.get(lane, 0)).level.into());
        let length = settings.row_length();
        for row in results.chunks_mut(length) {
            row.fill(0.0);
            row[..MEASURES].copy_from_slice(&nothing(0.0));
        }
        for rows in self.rimmed.rows(grid, &loaded.cells, cubic(grid.dims, grid.tile)).chunks(SHORT_SUM / grid.tile) {
            let mut measures = nothing(zero);
            let mut integrals = vec![zero; length - MEASURES];
            for row in rows {
                formulas.run(&scheme, row, level);
                self.add_row(&scheme, slots, row, (loaded, formulas), &mut measures);
                for (output, integral) in integrals.iter_mut().enumerate() {
                    for &value in formulas.integrands.as_ref().map_or(&[][..], |machine| machine.output(output)) {
                        *integral = *integral + value;
                    }
                }
            }
            for (lane, row) in results.chunks_mut(length).enumerate() {
                let share = settings.levels[usize::from(plan.key(slots.get(lane, 0)).level)].volume_share;
                for (place, (total, part)) in row.iter_mut().zip(measures.iter().chain(&integrals)).enumerate() {
                    let part: f64 = part.lanes()[lane].into();
                    *total = if is_sum(place) { *total + part * share } else { total.max(part) };
                }
            }
        }
    }
}

impl<V: Vector> Measure<'_, V> {
    #[inline(always)]
    fn add_row(
        &self,
        scheme: &Scheme<V>,
        slots: &Slots,
        row: &CellRow<V>,
        (loaded, formulas): (&Loaded<V>, &Formulas<V>),
        total: &mut Measures<V>,
    ) {
        let stores_totals = scheme.settings.stores_totals();
        for cell in 0..row.cells {
            let index = row.first + cell;
            let at = moved(row.at, 0, cell as i32);
            let lower = self.step.resistivity(slots, [1; 3], at, 0);
            let mut resistivity = (lower + self.step.resistivity(slots, [1; 3], moved(at, 0, 1), 0)).times(0.5);
            let mut viscosity = lower.splat(scheme.settings.viscosity);
            if let Some(machine) = &formulas.diffusivities {
                resistivity = resistivity + machine.output(0)[cell];
                viscosity = viscosity + machine.output(1)[cell];
            }
            let mut conserved = loaded.own.states[index];
            if !stores_totals {
                conserved[ENERGY] = scheme.gas.excess_energy(&conserved, &row.window.backgrounds[index]);
            }
            let forms = [&row.window.total(index), &conserved];
            combine(
                total,
                &measure(
                    &row.block,
                    &scheme.inverse_size,
                    index,
                    forms,
                    formulas.currents[cell],
                    resistivity,
                    viscosity,
                ),
            );
        }
    }
}

impl<V: Vector> Formulas<V> {
    #[inline(always)]
    fn run(&mut self, scheme: &Scheme<V>, row: &CellRow<V>, level: V) {
        for (index, current) in (row.first..).zip(&mut self.currents) {
            *current = current_in_cell(&row.block, &scheme.inverse_size, index);
            if let Some(of_background) = row.window.currents.get(index) {
                for axis in 0..3 {
                    current[axis] = current[axis] + of_background[CURRENT + axis];
                }
            }
        }
        for (cell, derived) in self.derived.iter_mut().enumerate() {
            *derived = derived_fields(&row.block, &scheme.inverse_size, row.first + cell, self.currents[cell], level);
        }
        for machine in [&mut self.diffusivities, &mut self.integrands] {
            let Some(machine) = machine else { continue };
            for (strength, &[x, y, z]) in self.strengths.iter_mut().zip(&self.currents) {
                *strength = (x * x + (y * y + z * z)).sqrt();
            }
            let locals = Locals::of_row(&scheme.sites, row, scheme.time);
            Locals { currents: &self.strengths, derived: &self.derived, ..locals }.run(machine);
        }
    }
}
