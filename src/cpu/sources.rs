//! What `[source]` adds to a row of cells, over a step or over half of one. `physics/source.rs` has the idea.

use super::live::Locals;
use super::scheme::Scheme;
use crate::case::live::Programs;
use crate::formula::Variable;
use crate::formula::live::{Code, Input, Machine};
use crate::physics::heating::{MOST_STRIDES, March};
use crate::physics::lanes::Lanes;
use crate::physics::source::Kick;
use crate::physics::state::{PRESSURE, RHO, State, VARIABLES, VELOCITY};
use crate::plan::Settings;

/// What the fluxes alone do to a cell.
#[derive(Clone, Copy)]
struct Course<V> {
    first_temperature: V,
    last_density: V,
    last_pressure: V,
}

/// The arguments of [`March::new`] that differ from cell to cell.
#[derive(Clone, Copy)]
struct Outset<V> {
    temperature: V,
    drift: V,
    weight: V,
    heat: V,
}

impl<V: Lanes> Outset<V> {
    #[inline(always)]
    fn march(&self, span: V) -> March<V> {
        March::new(self.temperature, self.drift, self.weight, self.heat, span)
    }
}

pub struct Sources<V: Lanes> {
    forcing: Option<Machine<V>>,
    heat: Option<Machine<V>>,
    /// False where the density and the pressure are all that is needed of the middles.
    needs_vectors: bool,
    /// By cell: the total primitive state midway.
    pub middles: Vec<State<V>>,
    pub kicks: Vec<Kick<V>>,
    courses: Vec<Course<V>>,
    outsets: Vec<Outset<V>>,
    marches: Vec<March<V>>,
}

impl<V: Lanes> Sources<V> {
    /// For rows of up to this many cells. None for a run without sources.
    pub fn new(zero: V, settings: &Settings, cells: usize) -> Option<Self> {
        let Programs { forcing, heat, .. } = &settings.programs;
        let reads_vectors =
            |code: &Code| (VELOCITY..VARIABLES).any(|v| code.reads(Input::Variable(Variable::Total(v))));
        settings.has_sources().then(|| Self {
            forcing: forcing.as_ref().map(|code| Machine::new(code, zero, cells)),
            heat: heat.as_ref().map(|code| Machine::new(code, zero, cells)),
            needs_vectors: forcing.is_some() || heat.iter().any(reads_vectors),
            middles: vec![[zero; VARIABLES]; cells],
            kicks: vec![Kick::none(zero); cells],
            courses: vec![Course { first_temperature: zero, last_density: zero, last_pressure: zero }; cells],
            outsets: vec![Outset { temperature: zero, drift: zero, weight: zero, heat: zero }; cells],
            marches: Vec::new(),
        })
    }

    pub fn has_forcing(&self) -> bool {
        self.forcing.is_some()
    }

    /// Sets some cells, from the total primitive states that the fluxes take each from and to.
    ///
    /// Where the second is unsound, the fluxes count for nothing.
    #[inline(always)]
    pub fn set(&mut self, count: usize, ends: impl Fn(usize) -> [State<V>; 2]) {
        if self.needs_vectors {
            self.set_first::<VARIABLES>(count, ends)
        } else {
            self.set_first::<VELOCITY>(count, ends)
        }
    }

    #[inline(always)]
    fn set_first<const WANTED: usize>(&mut self, count: usize, ends: impl Fn(usize) -> [State<V>; 2]) {
        for (cell, (middle, course)) in self.middles[..count].iter_mut().zip(&mut self.courses).enumerate() {
            let [start, mut end] = ends(cell);
            let is_sound = start[RHO].splat(0.0).below(end[RHO].min(end[PRESSURE]));
            for v in 0..WANTED {
                end[v] = V::select(is_sound, end[v], start[v]);
                middle[v] = (start[v] + end[v]).times(0.5);
            }
            *course = Course {
                first_temperature: start[PRESSURE] / start[RHO],
                last_density: end[RHO],
                last_pressure: end[PRESSURE],
            };
        }
    }

    /// Finds the kicks over `span` of time, whose middle `locals` has. For a whole step they are of second order, and
    /// `check` looks for faults.
    #[inline(always)]
    pub fn find(
        &mut self,
        scheme: &Scheme<V>,
        locals: &Locals<V>,
        span: V,
        check: Option<impl Fn(&Locals<V>, &Machine<V>)>,
    ) {
        self.force(locals, span, false, check.as_ref());
        if self.forcing.is_some() {
            for (middle, kick) in self.middles[..locals.count].iter_mut().zip(&self.kicks) {
                Kick { heat: span.splat(0.0), ..*kick }.add_to_primitive(middle, middle[RHO], 0.5, &scheme.gas);
            }
        }
        self.warm(scheme, locals, span, check.as_ref());
        if check.is_some() {
            self.force(locals, span, true, check.as_ref());
        }
    }

    #[inline(always)]
    fn force(
        &mut self,
        locals: &Locals<V>,
        span: V,
        is_second: bool,
        check: Option<&impl Fn(&Locals<V>, &Machine<V>)>,
    ) {
        let Some(machine) = &mut self.forcing else { return };
        let locals = Locals { totals: &self.middles, ..*locals };
        locals.run(machine);
        if let Some(check) = check {
            check(&locals, machine);
        }
        let count = locals.count;
        for (cell, kick) in self.kicks[..count].iter_mut().enumerate() {
            kick.mass = span * machine.output(0)[cell];
            let middle = &mut self.middles[cell];
            for axis in 0..3 {
                let impulse = span * machine.output(1 + axis)[cell];
                // With this velocity, a force's work is just what the kinetic energy gains.
                if is_second {
                    middle[VELOCITY + axis] =
                        middle[VELOCITY + axis] + (impulse - kick.impulse[axis]).times(0.5) / middle[RHO];
                }
                kick.impulse[axis] = impulse;
            }
        }
    }

    #[inline(always)]
    fn warm(
        &mut self,
        scheme: &Scheme<V>,
        locals: &Locals<V>,
        span: V,
        check: Option<&impl Fn(&Locals<V>, &Machine<V>)>,
    ) {
        let Some(machine) = &mut self.heat else { return };
        let count = locals.count;
        let middles = &mut self.middles[..count];
        let courses = &mut self.courses[..count];
        let kicks = &mut self.kicks[..count];
        let outsets = &mut self.outsets[..count];
        for cell in 0..count {
            middles[cell][PRESSURE] = middles[cell][RHO] * courses[cell].first_temperature;
        }
        let locals = Locals { totals: middles, ..*locals };
        locals.run(machine);
        if let Some(check) = check {
            check(&locals, machine);
        }
        let gas = &scheme.gas;
        let inverse_span = span.inverse();
        for (cell, &heat) in machine.output(0)[..count].iter().enumerate() {
            let Course { first_temperature: temperature, last_density, last_pressure } = &mut courses[cell];
            *last_density = *last_density + kicks[cell].mass;
            let volume = last_density.inverse();
            let drift = (*last_pressure * volume - *temperature) * inverse_span;
            outsets[cell] =
                Outset { temperature: *temperature, drift, weight: (gas.gamma - span.splat(1.0)) * volume, heat };
        }
        probe(
            machine,
            middles,
            #[inline(always)]
            |cell| outsets[cell].march(span),
        );

        macro_rules! keep {
            ($cell:expr, $march:expr) => {
                kicks[$cell].heat = $march.gained * courses[$cell].last_density * gas.heat_capacity;
                middles[$cell][PRESSURE] = middles[$cell][RHO] * $march.middle();
            };
        }
        let mut is_stiff = span.never();
        for (cell, &heat) in machine.output(0)[..count].iter().enumerate() {
            let (march, is_done) = outsets[cell].march(span).at_once(heat);
            is_stiff = is_stiff | !is_done;
            keep!(cell, march);
        }
        if V::any(is_stiff) {
            self.marches.clear();
            for outset in &*outsets {
                self.marches.push(outset.march(span));
            }
            march_on(machine, middles, &mut self.marches, span.splat(scheme.settings.floors.thermal_energy));
            for (cell, march) in self.marches.iter().enumerate() {
                keep!(cell, march);
            }
        }
    }
}

/// Finds the heat at the temperatures that these marches try next.
#[inline(always)]
fn probe<V: Lanes>(machine: &mut Machine<V>, middles: &[State<V>], march: impl Fn(usize) -> March<V>) {
    let Some(pressures) = machine.pressures() else { return };
    for (cell, (pressure, middle)) in pressures.iter_mut().zip(middles).enumerate() {
        *pressure = middle[RHO] * march(cell).probe();
    }
    machine.run_again();
}

/// Takes marches to their ends, from their first probes.
#[inline(always)]
fn march_on<V: Lanes>(machine: &mut Machine<V>, middles: &[State<V>], marches: &mut [March<V>], floor: V) {
    for _ in 0..MOST_STRIDES {
        let mut goes_on = floor.never();
        for (march, &heat) in marches.iter_mut().zip(machine.output(0)) {
            if V::any(march.goes_on) {
                march.take(heat, floor);
                goes_on = goes_on | march.goes_on;
            }
        }
        if !V::any(goes_on) {
            break;
        }
        probe(
            machine,
            middles,
            #[inline(always)]
            |cell| marches[cell],
        );
    }
}
