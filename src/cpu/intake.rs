//! What a kernel makes of the cells that it loads: primitive states, and all that goes with them.

use super::gather::{Gather, Located, Sink};
use super::jobs::Context;
use super::tile::{TileLayout, WholeCell};
use super::vector::Vector;
use super::window::Window;
use crate::physics::adiabatic::Flow;
use crate::physics::background::Gas;
use crate::physics::lanes::Lanes;
use crate::physics::shock::is_strong;
use crate::physics::state::{
    FIELD, PRESSURE, PSI, RHO, State, VELOCITY, each_variable, to_positive_primitive, total_pressure,
};
use crate::plan::Settings;

/// The range of some cells' total pressures. Where it is narrow, no cell needs the test for a shock.
#[derive(Clone, Copy)]
pub struct Pressures<V> {
    least: V,
    most: V,
}

impl<V: Lanes> Pressures<V> {
    /// That of no cell.
    #[inline(always)]
    pub fn none(zero: V) -> Self {
        Self { least: zero.splat(f64::INFINITY), most: zero }
    }

    #[inline(always)]
    pub fn join(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    #[inline(always)]
    fn include(&mut self, w: &State<V>) {
        let pressure = total_pressure(w);
        *self = self.join(Self { least: pressure, most: pressure });
    }

    #[inline(always)]
    pub fn may_hold_shock(self) -> bool {
        V::any(is_strong(self.least, self.most))
    }
}

/// The cells of a window. A list is empty where the run has no use for it.
pub struct WindowCells<V> {
    /// Less the background.
    pub primitive: Vec<State<V>>,
    /// The variables that the background has a part in: those below this one.
    split: usize,
    /// Zeros in a run that has none, and is not plain.
    pub backgrounds: Vec<State<V>>,
    pub currents: Vec<State<V>>,
    pub concentrations: Vec<State<V>>,
}

/// A box's own cells as they are stored, at their places in the window.
pub struct OwnCells<V> {
    pub states: Vec<State<V>>,
    pub amounts: Vec<State<V>>,
    /// Empty unless the run follows the pressure.
    pub flows: Vec<Flow<V>>,
}

impl<V: Lanes> OwnCells<V> {
    pub fn new(zero: V, settings: &Settings, window: &Window) -> Self {
        let states = window.cells(zero);
        let flow = Flow { gain: zero, expansion: zero, unevenness: zero, coldest: zero };
        Self {
            flows: vec![flow; if settings.follows_pressure() { states.len() } else { 0 }],
            states,
            amounts: if settings.tracers.is_empty() { Vec::new() } else { window.cells(zero) },
        }
    }
}

impl<V: Lanes> WindowCells<V> {
    pub fn new(zero: V, settings: &Settings, window: &Window) -> Self {
        let cells_if = |is_wanted: bool| if is_wanted { window.cells(zero) } else { Vec::new() };
        Self {
            primitive: window.cells(zero),
            split: [0, VELOCITY, PSI][usize::from(settings.has_background) + usize::from(settings.background.field)],
            backgrounds: cells_if(!settings.is_plain()),
            currents: cells_if(settings.background.current),
            concentrations: cells_if(!settings.tracers.is_empty()),
        }
    }

    /// A primitive state with its background. Kept in a list of their own, these would crowd the cache.
    #[inline(always)]
    pub fn total(&self, index: usize) -> State<V> {
        self.total_of(&self.primitive[index], index)
    }

    /// The same of another deviation in that cell.
    #[inline(always)]
    pub fn total_of(&self, deviation: &State<V>, index: usize) -> State<V> {
        let mut w = *deviation;
        if self.split > 0 {
            let background = &self.backgrounds[index];
            w[RHO] = background[RHO] + w[RHO];
            w[PRESSURE] = background[PRESSURE] + w[PRESSURE];
            if self.split > FIELD {
                for v in FIELD..PSI {
                    w[v] = background[v] + w[v];
                }
            }
        }
        w
    }

    /// Sets one cell, but not its current.
    pub fn set(&mut self, index: usize, cell: &WholeCell<V>, gas: &Gas<V>) {
        if self.backgrounds.is_empty() {
            self.primitive[index] = to_positive_primitive(&cell.stored, gas.gamma);
            return;
        }
        self.backgrounds[index] = cell.background;
        let w = self.convert(index, &cell.stored, gas);
        if let Some(concentrations) = self.concentrations.get_mut(index) {
            *concentrations = each_variable!(v => cell.amounts[v] / w[RHO]);
        }
    }

    /// Sets a cell whose background is there already, and returns its total.
    #[inline(always)]
    fn convert(&mut self, index: usize, stored: &State<V>, gas: &Gas<V>) -> State<V> {
        let background = &self.backgrounds[index];
        let deviation = gas.deviation(stored, background);
        self.primitive[index] = deviation;
        self.total_of(&deviation, index)
    }
}

/// One layer of a window, and where its cells are.
#[derive(Clone, Copy)]
pub struct Layer<'a, R> {
    pub gather: &'a Gather<R>,
    pub located: &'a [Located<'a, R>],
    pub number: usize,
}

impl<V: Vector> WindowCells<V> {
    #[inline(always)]
    pub fn load(
        &mut self,
        context: &Context<V>,
        layer: Layer<V::Scalar>,
        own: Option<&mut OwnCells<V>>,
    ) -> Pressures<V> {
        if !self.backgrounds.is_empty() {
            return self.load_all_parts(context, layer, own);
        }
        let zero = context.zero;
        let mut intake = PlainIntake {
            primitive: &mut self.primitive,
            own: own.map(|own| &mut own.states[..]),
            gamma: zero.splat(context.settings.gamma),
            pressures: Pressures::none(zero),
        };
        layer.gather.load(zero, layer.located, layer.number, &mut intake);
        intake.pressures
    }

    #[inline(never)]
    fn load_all_parts(
        &mut self,
        context: &Context<V>,
        layer: Layer<V::Scalar>,
        mut own: Option<&mut OwnCells<V>>,
    ) -> Pressures<V> {
        let Context { zero, settings, .. } = *context;
        let Layer { gather, located, number } = layer;
        let layout = TileLayout::of(settings);
        zero.vectorized(
            #[inline(always)]
            || {
                if let Some(first) = layout.background.filter(|_| !settings.background.field) {
                    gather.load_part(zero, located, number, first, &mut WithoutField(&mut self.backgrounds));
                }
                for (first, cells) in [(layout.background, &mut self.backgrounds), (layout.current, &mut self.currents)]
                {
                    if let Some(first) = first.filter(|_| settings.background.field) {
                        gather.load_part(zero, located, number, first, cells);
                    }
                }
                let states = own.as_mut().map(|own| &mut own.states[..]);
                let mut intake =
                    Intake { cells: self, own: states, gas: settings.gas(zero), pressures: Pressures::none(zero) };
                gather.load(zero, located, number, &mut intake);
                let pressures = intake.pressures;
                if layout.tracers > 0 {
                    gather.load_amounts(
                        zero,
                        located,
                        number,
                        &layout,
                        #[inline(always)]
                        |index, tracer, amount, is_own| {
                            self.concentrations[index][tracer] =
                                amount / (self.backgrounds[index][RHO] + self.primitive[index][RHO]);
                            if is_own && let Some(own) = &mut own {
                                own.amounts[index][tracer] = amount;
                            }
                        },
                    );
                }
                pressures
            },
        )
    }
}

/// Backgrounds whose field stays 0, and so need not be transposed or written.
struct WithoutField<'a, V>(&'a mut [State<V>]);

impl<V: Lanes> Sink<V> for WithoutField<'_, V> {
    #[inline(always)]
    fn put(&mut self, index: usize, state: State<V>, _: bool) {
        self.0[index][..FIELD].copy_from_slice(&state[..FIELD]);
        self.0[index][PSI] = state[PSI];
    }
}

struct PlainIntake<'a, V> {
    primitive: &'a mut [State<V>],
    own: Option<&'a mut [State<V>]>,
    gamma: V,
    pressures: Pressures<V>,
}

impl<V: Lanes> Sink<V> for PlainIntake<'_, V> {
    #[inline(always)]
    fn put(&mut self, index: usize, state: State<V>, is_own: bool) {
        let w = to_positive_primitive(&state, self.gamma);
        self.pressures.include(&w);
        self.primitive[index] = w;
        if is_own && let Some(own) = &mut self.own {
            own[index] = state;
        }
    }
}

struct Intake<'a, V> {
    cells: &'a mut WindowCells<V>,
    own: Option<&'a mut [State<V>]>,
    gas: Gas<V>,
    pressures: Pressures<V>,
}

impl<V: Lanes> Sink<V> for Intake<'_, V> {
    #[inline(always)]
    fn put(&mut self, index: usize, state: State<V>, is_own: bool) {
        self.pressures.include(&self.cells.convert(index, &state, &self.gas));
        if is_own && let Some(own) = &mut self.own {
            own[index] = state;
        }
    }
}
