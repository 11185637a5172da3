//! What conduction takes from the state at the start of half a step, and keeps through its stages.

use super::stencil::Stencil;
use crate::cpu::diffusion::FaceFormula;
use crate::cpu::intake::WindowCells;
use crate::cpu::jobs::{Context, Kernel, Slots};
use crate::cpu::live::Locals;
use crate::cpu::row::CellRow;
use crate::cpu::scheme::{Scheme, StageContext};
use crate::cpu::survey::Loaded;
use crate::cpu::vector::Vector;
use crate::cpu::window::{cubic, moved};
use crate::formula::live::{Code, Machine, PRESSURES};
use crate::grid::box_indices;
use crate::physics::conduction::guidance;
use crate::physics::state::{FIELD, PRESSURE, RHO};

#[derive(Clone, Copy)]
pub struct Face<V> {
    /// From [`guidance`], over the sides of a cell: across the face, and then along the other axes in turn.
    pub guidance: [V; 3],
    /// The inverse of an explicit step, for a unit of conductivity.
    pub stiffness: V,
}

pub struct Frozen<V: Vector> {
    pub inverse_size: [V; 3],
    /// By cell: the first temperature, and its rise for a unit of heat. That is 0 in a cell which keeps its temperature.
    pub temperatures: Vec<V>,
    pub warmings: Vec<V>,
    pub faces: Vec<Face<V>>,
    /// The formula's inputs at each face. In place of the pressure stands the density, which turns a temperature into it.
    pub inputs: Vec<Vec<V>>,
    /// The cells beyond sides that keep their temperature: the index in the window, the lanes, and that temperature.
    pub thermostats: Vec<(usize, V::Mask, V)>,
}

impl<V: Vector> Frozen<V> {
    pub fn new(zero: V) -> Self {
        Self {
            inverse_size: [zero; 3],
            temperatures: Vec::new(),
            warmings: Vec::new(),
            faces: Vec::new(),
            inputs: Vec::new(),
            thermostats: Vec::new(),
        }
    }
}

pub struct Freeze<'a, V: Vector> {
    pub step: StageContext<'a, V>,
    pub stencil: &'a Stencil<V::Scalar>,
    pub code: &'a Code,
}

impl<'a, V: Vector> Kernel<V> for Freeze<'a, V> {
    /// The first lane has it.
    type Result = Option<&'a mut Frozen<V>>;
    type Scratch = (Loaded<'a, V>, FaceFormula<V>, Option<Machine<V>>);

    fn scratch(&self) -> Self::Scratch {
        let Context { zero, settings, .. } = self.step.context;
        let length = settings.grid.tile + 2;
        let thermostats = settings.programs.thermostats.as_ref().map(|code| Machine::new(code, zero, length));
        (self.stencil.rimmed.room(&self.step.context), FaceFormula::new(self.code, zero, length), thermostats)
    }

    #[inline(always)]
    fn run(&self, (loaded, formula, thermostats): &mut Self::Scratch, slots: &Slots, results: &mut [Self::Result]) {
        let Some(frozen) = &mut results[0] else { return };
        self.stencil.rimmed.load(&self.step.context, slots, loaded);
        let scheme = self.step.scheme(slots);
        let cells = &loaded.cells;
        frozen.inverse_size = scheme.inverse_size;
        frozen.temperatures.clear();
        frozen.warmings.clear();
        for cell in &self.stencil.cells {
            let w = cells.total(cell.in_window);
            frozen.temperatures.push(w[PRESSURE] / w[RHO]);
            frozen.warmings.push((scheme.gas.gamma - w[RHO].splat(1.0)) / w[RHO]);
        }
        self.faces(&scheme, cells, formula, frozen);
        if let Some(machine) = thermostats {
            self.thermostats(&scheme, cells, machine, frozen);
        }
    }
}

impl<V: Vector> Freeze<'_, V> {
    #[inline(always)]
    fn faces(&self, scheme: &Scheme<V>, cells: &WindowCells<V>, formula: &mut FaceFormula<V>, frozen: &mut Frozen<V>) {
        let grid = &scheme.settings.grid;
        let [x, y, z] = scheme.inverse_size;
        let stiffness = (x * x + (y * y + z * z)).times(2.0) * (scheme.gas.gamma - x.splat(1.0));
        frozen.faces.clear();
        frozen.inputs.resize_with(formula.machine.inputs().count(), Vec::new);
        frozen.inputs.iter_mut().for_each(Vec::clear);
        for axis in 0..grid.dims {
            let [t, s] = [(axis + 1) % 3, (axis + 2) % 3];
            for row in &self.stencil.rimmed.rows(grid, cells, moved(cubic(grid.dims, grid.tile), axis, 1)) {
                formula.run(
                    scheme,
                    row,
                    axis,
                    scheme.time,
                    #[inline(always)]
                    |locals, machine| self.step.faults.check(locals, machine),
                );
                for ((input, values), kept) in formula.machine.inputs().zip(&mut frozen.inputs) {
                    match input {
                        PRESSURES => kept.extend(formula.totals[..row.cells].iter().map(|w| w[RHO])),
                        _ => kept.extend_from_slice(values),
                    }
                }
                for (above, mean) in (row.first..).zip(&formula.totals[..row.cells]) {
                    let least_density =
                        cells.total(above - self.stencil.strides[axis])[RHO].min(cells.total(above)[RHO]);
                    let parts = guidance([mean[FIELD + axis], mean[FIELD + t], mean[FIELD + s]]);
                    let sides = &scheme.inverse_size;
                    frozen.faces.push(Face {
                        guidance: [parts[0] * sides[axis], parts[1] * sides[t], parts[2] * sides[s]],
                        stiffness: stiffness / least_density,
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn thermostats(
        &self,
        scheme: &Scheme<V>,
        cells: &WindowCells<V>,
        machine: &mut Machine<V>,
        frozen: &mut Frozen<V>,
    ) {
        let Context { zero, plan, .. } = self.step.context;
        let grid = &plan.grid;
        let window = &self.stencil.rimmed.window;
        let own_row = self.stencil.rimmed.rows(grid, cells, [1; 3])[0];
        let lower = cubic(grid.dims, 2).map(|cells| 1 - cells);
        let [_, rows, layers] = cubic(grid.dims, grid.tile + 1);
        frozen.thermostats.clear();
        for at in box_indices(lower, [0, rows, layers]) {
            let row = CellRow { first: window.index(at), at, cells: grid.tile + 2, ..own_row };
            Locals { beyond: 1, ..Locals::of_row(&scheme.sites, &row, scheme.time) }.run(machine);
            for cell in 0..row.cells {
                let at = moved(at, 0, cell as i32);
                if at.iter().all(|i| (0..grid.tile as i32).contains(i)) {
                    let warming = &mut frozen.warmings[plan.cell(at)];
                    *warming = V::select(zero.below(machine.output(0)[cell]), zero, *warming);
                } else if V::any(zero.below(machine.output(1)[cell])) {
                    let w = cells.total(row.first + cell);
                    frozen.thermostats.push((
                        row.first + cell,
                        zero.below(machine.output(1)[cell]),
                        w[PRESSURE] / w[RHO],
                    ));
                }
            }
        }
    }
}
