//! Running live formulas on a row of cells or faces, and noting where one fails.

use super::row::CellRow;
use super::vector::Vector;
use crate::formula::Variable;
use crate::formula::live::{Code, Input, Machine};
use crate::grid::TileKey;
use crate::physics::background::{Gas, is_split};
use crate::physics::lanes::Lanes;
use crate::physics::state::{RHO, State, VARIABLES, each_variable};
use crate::plan::{Fault, Settings};
use std::sync::{Mutex, PoisonError};

/// Where the box in each lane lies. Points are counted in cells from its lower corner, so a centre is at 0.5.
#[derive(Clone, Copy)]
pub struct Sites<V> {
    first: [V; 3],
    size: [V; 3],
    cells: [V; 3],
    lower: [f64; 3],
    is_periodic: [bool; 3],
}

impl<V: Lanes> Sites<V> {
    /// `by_lane` makes a vector from a function of each lane's first tile.
    #[inline(always)]
    pub fn new(settings: &Settings, zero: V, by_lane: impl Fn(&dyn Fn(TileKey) -> f64) -> V) -> Self {
        let grid = &settings.grid;
        let is_periodic = [0, 1, 2].map(|axis| grid.is_periodic(axis));
        let mut sites =
            Self { first: [zero; 3], size: [zero; 3], cells: [zero; 3], lower: settings.lower, is_periodic };
        for axis in 0..if settings.programs.any() { grid.dims } else { 0 } {
            sites.first[axis] = by_lane(&|key| f64::from(key.at[axis]) * grid.tile as f64);
            sites.size[axis] = by_lane(&|key| settings.levels[usize::from(key.level)].size[axis]);
            sites.cells[axis] = by_lane(&|key| settings.levels[usize::from(key.level)].cells[axis]);
        }
        sites
    }

    /// The lanes in which a point lies beyond the domain's lower side along `axis`, and beyond its upper one.
    #[inline(always)]
    pub fn beyond(&self, axis: usize, offset: f64) -> [V::Mask; 2] {
        let index = self.first[axis] + self.first[axis].splat(offset);
        [index.below(index.splat(0.0)), self.cells[axis].below(index)]
    }

    /// A point outside the domain stands for its image inside, unless it `is_ghost`. Both ends of a periodic axis are one face.
    #[inline(always)]
    fn coordinate(&self, axis: usize, offset: f64, is_ghost: bool) -> V {
        let cells = self.cells[axis];
        let mut index = self.first[axis] + cells.splat(offset);
        if self.is_periodic[axis] {
            index = V::select(
                index.below(cells.splat(0.0)),
                index + cells,
                V::select(index.below(cells), index, index - cells),
            );
        } else if !is_ghost {
            index = V::select(cells.below(index), cells - (index - cells), index.abs());
        }
        cells.splat(self.lower[axis]) + index * self.size[axis]
    }
}

/// Points one cell apart.
#[derive(Clone, Copy)]
pub struct Points {
    pub first: [f64; 3],
    pub along: usize,
}

impl Points {
    /// The centres of the cells from `at` on.
    #[inline(always)]
    pub fn centres(at: [i32; 3], along: usize) -> Self {
        Self { first: at.map(|i| f64::from(i) + 0.5), along }
    }

    #[inline(always)]
    pub fn offset(&self, point: usize, axis: usize) -> f64 {
        self.first[axis] + if axis == self.along { point as f64 } else { 0.0 }
    }
}

/// What formulas know at some points. A list that they do not read may be empty.
#[derive(Clone, Copy)]
pub struct Locals<'a, V> {
    pub sites: &'a Sites<V>,
    pub points: Points,
    pub count: usize,
    pub time: V,
    /// If it is empty, they are the deviations with any backgrounds.
    pub totals: &'a [State<V>],
    pub deviations: &'a [State<V>],
    pub backgrounds: &'a [State<V>],
    pub concentrations: &'a [State<V>],
    /// |J|.
    pub currents: &'a [V],
    /// The fields that only outputs know.
    pub derived: &'a [State<V>],
    /// A bit for each side that these points lie beyond.
    pub beyond: u32,
}

impl<'a, V: Lanes> Locals<'a, V> {
    #[inline(always)]
    pub fn new(sites: &'a Sites<V>, points: Points, count: usize, time: V) -> Self {
        Self {
            sites,
            points,
            count,
            time,
            totals: &[],
            deviations: &[],
            backgrounds: &[],
            concentrations: &[],
            currents: &[],
            derived: &[],
            beyond: 0,
        }
    }

    /// At the centres of a row of cells.
    #[inline(always)]
    pub fn of_row(sites: &'a Sites<V>, row: &CellRow<'a, V>, time: V) -> Self {
        let places = 1..row.cells + 1;
        Self {
            deviations: row.at_places(row.block.cells, &places),
            backgrounds: row.at_places(&row.window.backgrounds, &places),
            concentrations: row.at_places(&row.window.concentrations, &places),
            ..Self::new(sites, Points::centres(row.at, row.along), row.cells, time)
        }
    }

    #[inline(never)]
    pub fn run(&self, machine: &mut Machine<V>) {
        self.time.vectorized(
            #[inline(always)]
            || {
                machine.run(
                    self.count,
                    #[inline(always)]
                    |input, row| self.fill(input, row),
                );
            },
        );
    }

    #[inline(always)]
    fn fill(&self, input: Input, row: &mut [V]) {
        let (states, v) = match input {
            Input::Coordinate(axis) if axis != self.points.along => return row.fill(self.coordinate(0, axis)),
            Input::Coordinate(axis) => {
                for (point, value) in row.iter_mut().enumerate() {
                    *value = self.coordinate(point, axis);
                }
                return;
            }
            Input::Variable(Variable::Time) => return row.fill(self.time),
            Input::Variable(Variable::Beyond(side)) => {
                return row.fill(self.time.splat(f64::from(self.beyond >> side & 1)));
            }
            Input::Variable(Variable::Current) => return row.copy_from_slice(&self.currents[..self.count]),
            Input::Variable(Variable::Total(v)) if !self.totals.is_empty() => (self.totals, v),
            Input::Variable(Variable::Total(v)) if is_split(v) && !self.backgrounds.is_empty() => {
                for (point, value) in row.iter_mut().enumerate() {
                    *value = self.backgrounds[point][v] + self.deviations[point][v];
                }
                return;
            }
            Input::Variable(Variable::Total(v) | Variable::Deviation(v)) => (self.deviations, v),
            Input::Variable(Variable::Background(v)) => (self.backgrounds, v),
            Input::Variable(Variable::Derived(field)) => (self.derived, field),
            Input::Variable(Variable::Tracer(tracer)) => (self.concentrations, tracer),
        };
        for (value, state) in row.iter_mut().zip(&states[..self.count]) {
            *value = state[v];
        }
    }

    #[inline(always)]
    fn coordinate(&self, point: usize, axis: usize) -> V {
        self.sites.coordinate(axis, self.points.offset(point, axis), self.beyond != 0)
    }
}

/// Keeps the first fault of a pass, in an order that does not depend on the threads.
#[derive(Default)]
pub struct Faults(Mutex<Option<Fault>>);

impl Faults {
    pub fn take(&self) -> Option<Fault> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// Looks at what a machine has just found for these locals.
    #[inline(always)]
    pub fn check<V: Vector>(&self, locals: &Locals<V>, machine: &Machine<V>) {
        let zero = locals.time.splat(0.0);
        let mut largest = zero;
        for &code in machine.faults() {
            largest = largest.max(code);
        }
        if V::any(zero.below(largest)) {
            self.note(locals, machine.faults());
        }
    }

    #[cold]
    fn note<V: Vector>(&self, locals: &Locals<V>, codes: &[V]) {
        let mut first = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for (point, lane) in (0..codes.len()).flat_map(|point| (0..V::WIDTH).map(move |lane| (point, lane))) {
            let in_lane = |vector: V| -> f64 { vector.lanes()[lane].into() };
            let code = in_lane(codes[point]) as u32;
            let point = [0, 1, 2].map(|axis| in_lane(locals.coordinate(point, axis)));
            let fault = Fault::Formula { time: in_lane(locals.time), code, point };
            if code > 0 && first.is_none_or(|first| fault < first) {
                *first = Some(fault);
            }
        }
    }
}

/// The formulas of the sides, or of the holds, with a row of cells for them to change.
pub struct Prescriber<V> {
    pub machine: Option<Machine<V>>,
    pub deviations: Vec<State<V>>,
    pub concentrations: Vec<State<V>>,
    tracers: usize,
}

impl<V: Lanes> Prescriber<V> {
    pub fn new(code: Option<&Code>, zero: V, tracers: usize, length: usize) -> Self {
        let cells = vec![[zero; VARIABLES]; length];
        Self {
            machine: code.map(|code| Machine::new(code, zero, length)),
            deviations: cells.clone(),
            concentrations: cells,
            tracers,
        }
    }

    /// Sets a cell of the row from its stored form.
    #[inline(always)]
    pub fn set(&mut self, cell: usize, gas: &Gas<V>, [stored, background, amounts]: [&State<V>; 3]) {
        self.deviations[cell] = gas.deviation(stored, background);
        for (concentration, &amount) in self.concentrations[cell].iter_mut().zip(&amounts[..self.tracers]) {
            *concentration = amount / (background[RHO] + stored[RHO]);
        }
    }

    /// Runs the formulas, and lets them change the row. `check` may look for faults.
    #[inline(always)]
    pub fn apply(&mut self, locals: &Locals<V>, check: impl FnOnce(&Locals<V>, &Machine<V>)) {
        let Some(machine) = &mut self.machine else { return };
        let locals = Locals { deviations: &self.deviations, concentrations: &self.concentrations, ..*locals };
        locals.run(machine);
        check(&locals, machine);
        for output in 0..VARIABLES + self.tracers {
            let cells = if output < VARIABLES { &mut self.deviations } else { &mut self.concentrations };
            for (cell, &value) in cells.iter_mut().zip(machine.output(output)) {
                cell[output % VARIABLES] = value;
            }
        }
    }

    /// The stored form of a cell of the row, and its tracers' amounts.
    #[inline(always)]
    pub fn stored(&self, cell: usize, gas: &Gas<V>, background: &State<V>) -> [State<V>; 2] {
        let rho = background[RHO] + self.deviations[cell][RHO];
        [gas.stored(&self.deviations[cell], background), each_variable!(v => rho * self.concentrations[cell][v])]
    }

    /// Holds a row of stored cells, whose backgrounds are the locals'. One that no entry holds keeps its bits.
    #[inline(always)]
    pub fn hold(
        &mut self,
        gas: &Gas<V>,
        locals: &Locals<V>,
        states: &mut [State<V>],
        amounts: &mut [State<V>],
        check: impl FnOnce(&Locals<V>, &Machine<V>),
    ) {
        for (cell, state) in states.iter().enumerate() {
            self.set(cell, gas, [state, &locals.backgrounds[cell], amounts.get(cell).unwrap_or(state)]);
        }
        self.apply(locals, check);
        let Some(machine) = &self.machine else { return };
        for (cell, holds) in machine.output(VARIABLES + self.tracers).iter().enumerate() {
            let is_held = holds.splat(0.0).below(*holds);
            if V::any(is_held) {
                let [state, amount] = self.stored(cell, gas, &locals.backgrounds[cell]);
                states[cell] = each_variable!(v => V::select(is_held, state[v], states[cell][v]));
                for tracer in 0..self.tracers {
                    amounts[cell][tracer] = V::select(is_held, amount[tracer], amounts[cell][tracer]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::vector::Wide;
    use crate::formula::live::tests::{Trial, trials};
    use crate::physics::lanes::Real;

    fn assert_lanes_agree<V: Vector>(token: V::Token) {
        let zero = V::of(token, 0.0);
        for trial in trials(3000, V::BYTES == 4) {
            let mut wide = Machine::new(&trial.code, zero, Trial::POINTS);
            wide.run(Trial::POINTS / V::WIDTH, |input, row| {
                (0..)
                    .zip(row)
                    .for_each(|(n, vector)| *vector = zero.by_lane(|lane| trial.input(n * V::WIDTH + lane, input)));
            });
            let mut single = Machine::new(&trial.code, V::Scalar::of(0.0), 1);
            for point in 0..Trial::POINTS {
                single.run(1, |input, row| row[0] = V::Scalar::of(trial.input(point, input)));
                let outputs = [0, 1].map(|output| wide.output(output)[point / V::WIDTH].lanes()[point % V::WIDTH]);
                trial.assert_right(point, outputs);
                assert!(outputs[1] == V::Scalar::of(0.0) || outputs == [0, 1].map(|output| single.output(output)[0]));
            }
        }
    }

    fn in_both_precisions<S: fearless_simd::Simd>(token: S) {
        assert_lanes_agree::<Wide<S, S::f32s>>(token);
        assert_lanes_agree::<Wide<S, S::f64s>>(token);
    }

    #[test]
    fn random_formulas_over_lanes_agree_with_the_plain_evaluator() {
        fearless_simd::dispatch!(fearless_simd::Level::new(), token => in_both_precisions(token));
    }
}
