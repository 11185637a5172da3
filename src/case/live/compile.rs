//! A case's live formulas, put together into the few programs that the back ends run.

use super::{Entry, HEAT, Live, Programs, Quantity, Rule};
use crate::case::background::Background;
use crate::case::{Case, Precision};
use crate::error::Result;
use crate::formula::live::{Input, MOST_INSTRUCTIONS, Sample, Target};
use crate::formula::names::{DERIVED_PSI, DIV_B, VORTICITY};
use crate::formula::{Graph, Node, NodeId, Op, Program, Variable};
use crate::grid::Boundary;
use crate::input::source::Location;
use crate::physics::background::is_split;
use crate::physics::state::{FIELD, PRESSURE, PSI, RHO, VARIABLES, VELOCITY};
use crate::units::Units;

/// d(ηJ)/dJ is a difference over this share of J, and a force's change with the velocity one over this share of its unit.
const CURRENT_STEP: f64 = 0.25;
const VELOCITY_STEP: f64 = 1.0 / 1024.0;

/// Builds the outputs of one program.
struct Outputs<'a> {
    live: &'a Live,
    graph: Graph,
    fault: NodeId,
}

impl<'a> Outputs<'a> {
    fn new(live: &'a Live) -> Self {
        let mut graph = live.graph.clone();
        Self { live, fault: graph.constant(0.0), graph }
    }

    /// Notes the faults of `node`, which stands for formula `number`, where `applies` holds. Returns where it has none.
    fn check(&mut self, number: usize, node: NodeId, applies: NodeId) -> NodeId {
        let graph = &mut self.graph;
        let zero = graph.constant(0.0);
        let is_finite = graph.apply(Op::IsFinite, &[node]);
        let has_sign = match self.live.given[number].rule {
            Rule::Finite => graph.constant(1.0),
            Rule::NotNegative => graph.apply(Op::LessOrEqual, &[zero, node]),
            Rule::Positive => graph.apply(Op::Less, &[zero, node]),
        };
        let [not_finite, wrong_sign] = [1, 2].map(|kind| graph.constant((2 * number + kind) as f64));
        let of_sign = graph.apply(Op::If, &[has_sign, self.fault, wrong_sign]);
        let own = graph.apply(Op::If, &[is_finite, of_sign, not_finite]);
        self.fault = graph.apply(Op::If, &[applies, own, self.fault]);
        graph.apply(Op::If, &[is_finite, has_sign, zero])
    }

    /// A formula that holds everywhere, or 0 where it is absent or breaks its rule.
    fn checked(&mut self, number: Option<usize>) -> NodeId {
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        let Some(number) = number else { return zero };
        let node = self.live.given[number].node;
        let is_sound = self.check(number, node, one);
        self.graph.apply(Op::If, &[is_sound, node, zero])
    }

    fn with_fault(live: &'a Live, numbers: &[Option<usize>]) -> Program {
        let mut outputs = Self::new(live);
        let mut nodes: Vec<_> = numbers.iter().map(|&number| outputs.checked(number)).collect();
        nodes.push(outputs.fault);
        outputs.graph.program(&nodes)
    }

    /// A formula in the parts of the state's totals, so that a small deviation keeps its digits.
    fn in_parts(&mut self, number: usize, has_background: bool) -> NodeId {
        self.graph.substitute(self.live.given[number].node, |graph, node| {
            let Node::Variable(Variable::Total(v)) = node else { return None };
            let parts = [Variable::Background(v), Variable::Deviation(v)].map(|part| graph.variable(part));
            Some(if has_background && is_split(v) { graph.apply(Op::Add, &parts) } else { parts[1] })
        })
    }

    /// The deviation that a formula for the primitive variable `v` gives.
    fn deviation(&mut self, value: NodeId, v: usize, background: Option<&Background>) -> NodeId {
        let Some(background) = background.filter(|_| is_split(v)) else { return value };
        let graph = &mut self.graph;
        // A formula of position differs from the background's own formula, not from its mean over the cell.
        let of_cell = graph.variable(Variable::Background(v));
        let reads_cell = graph.program(&[value]).reads(Variable::Background(v));
        graph.without(value, background.nodes[v].filter(|_| !reads_cell).unwrap_or(of_cell))
    }

    fn of_entries<'b>(
        mut self,
        entries: impl Iterator<Item = &'b Entry>,
        tracers: usize,
        background: Option<&Background>,
    ) -> Program {
        let given = (0..VARIABLES).map(Variable::Deviation).chain((0..tracers).map(Variable::Tracer));
        let mut state: Vec<_> = given.map(|variable| self.graph.variable(variable)).collect();
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.constant(value));
        let mut any_applies = zero;
        for entry in entries {
            let mut applies = entry.side.map_or(one, |side| self.graph.variable(Variable::Beyond(side)));
            if let Some(number) = entry.condition {
                let condition = self.in_parts(number, background.is_some());
                let is_sound = self.check(number, condition, applies);
                let holds = self.graph.apply(Op::If, &[is_sound, condition, zero]);
                applies = self.graph.apply(Op::If, &[applies, holds, zero]);
            }
            any_applies = self.graph.apply(Op::If, &[applies, one, any_applies]);
            for &(v, number) in &entry.values {
                let value = self.in_parts(number, background.is_some());
                let is_sound = self.check(number, value, applies);
                let deviation = self.deviation(value, v, background);
                let is_used = self.graph.apply(Op::If, &[applies, is_sound, zero]);
                state[v] = self.graph.apply(Op::If, &[is_used, deviation, state[v]]);
            }
            // A field that is held cannot be cleaned, and its ψ would only pile up.
            if entry.side.is_none() && (FIELD..PSI).all(|v| entry.values.iter().any(|value| value.0 == v)) {
                state[PSI] = self.graph.apply(Op::If, &[applies, zero, state[PSI]]);
            }
        }
        state.extend([any_applies, self.fault]);
        self.graph.program(&state)
    }

    fn forcing_rates(mut self, units: &Units) -> Program {
        let [mass, forces @ ..] = [0, 1, 2, 3].map(|index| self.checked(self.live.source[index]));
        let graph = &mut self.graph;
        let step = graph.constant(VELOCITY_STEP * units.speed);
        let twice_mass = graph.apply(Op::Add, &[mass, mass]);
        let mut rate = graph.apply(Op::Abs, &[twice_mass]);
        let mut force = graph.constant(0.0);
        for (axis, component) in forces.into_iter().enumerate() {
            let size = graph.apply(Op::Abs, &[component]);
            force = graph.apply(Op::Max, &[force, size]);
            let velocity = Variable::Total(VELOCITY + axis);
            let own = graph.variable(velocity);
            let faster = graph.apply(Op::Add, &[own, step]);
            for before in forces {
                let after = graph.with(before, velocity, faster);
                let change = graph.without(after, before);
                let change = graph.apply(Op::Divide, &[change, step]);
                let change = graph.apply(Op::Abs, &[change]);
                rate = graph.apply(Op::Max, &[rate, change]);
            }
        }
        let rho = graph.variable(Variable::Total(RHO));
        let outputs = [rate, force].map(|per_volume| graph.apply(Op::Divide, &[per_volume, rho]));
        graph.program(&outputs)
    }

    /// A cell keeps its temperature beyond a `fixed` side, and where an entry gives its pressure. None if no cell does.
    fn thermostats(mut self) -> Option<Program> {
        let Live { grid, entries, given, .. } = self.live;
        let graph = &mut self.graph;
        let [zero, one] = [0.0, 1.0].map(|value| graph.constant(value));
        let fixed = (0..2 * grid.dims).filter(|side| grid.boundary[side / 2][side % 2] == Boundary::Fixed);
        let gives_pressure = |entry: &&Entry| entry.values.iter().any(|&(v, _)| v == PRESSURE);
        let of_entry = |entry: &Entry| (entry.side, entry.condition.map_or(one, |number| given[number].node));
        let mut holds = [zero; 2];
        for (side, condition) in
            fixed.map(|side| (Some(side), one)).chain(entries.iter().filter(gives_pressure).map(of_entry))
        {
            let is_there = side.map_or(one, |side| {
                let coordinate = graph.add(Node::Coordinate(side / 2));
                let end = graph.constant([grid.lower, grid.upper][side % 2][side / 2]);
                graph.apply(Op::Less, &[[coordinate, end], [end, coordinate]][side % 2])
            });
            let applies = graph.apply(Op::And, &[is_there, condition]);
            let any = &mut holds[usize::from(side.is_some())];
            *any = graph.apply(Op::Or, &[*any, applies]);
        }
        (holds != [zero; 2]).then(|| graph.program(&holds))
    }

    /// A resistivity that grows with J spreads a change of J by d(ηJ)/dJ.
    fn largest_diffusivity(mut self) -> Program {
        let [resistivity, viscosity] = self.live.diffusivities.map(|number| self.checked(number));
        let graph = &mut self.graph;
        let [more, weight, four_thirds] =
            [1.0 + CURRENT_STEP, 1.0 + 1.0 / CURRENT_STEP, 4.0 / 3.0].map(|value| graph.constant(value));
        let current = graph.variable(Variable::Current);
        let stronger = graph.apply(Op::Multiply, &[current, more]);
        let raised = graph.with(resistivity, Variable::Current, stronger);
        let rise = graph.without(raised, resistivity);
        let rise = graph.apply(Op::Multiply, &[weight, rise]);
        let of_changes = graph.apply(Op::Add, &[resistivity, rise]);
        let of_field = graph.apply(Op::Max, &[resistivity, of_changes]);
        let of_flow = graph.apply(Op::Multiply, &[four_thirds, viscosity]);
        let largest = graph.apply(Op::Max, &[of_field, of_flow]);
        graph.program(&[largest])
    }
}

fn unit_of(input: Input, units: &Units) -> f64 {
    match input {
        Input::Coordinate(_) => units.length,
        Input::Variable(Variable::Time) => units.time(),
        Input::Variable(Variable::Background(v)) => units.background()[v],
        Input::Variable(Variable::Total(v) | Variable::Deviation(v)) => units.primitive()[v],
        Input::Variable(Variable::Current | Variable::Derived(..VORTICITY | DIV_B)) => units.field / units.length,
        Input::Variable(Variable::Derived(VORTICITY..DIV_B)) => units.time().recip(),
        Input::Variable(Variable::Derived(DERIVED_PSI)) => units.primitive()[PSI],
        Input::Variable(Variable::Derived(_) | Variable::Tracer(_) | Variable::Beyond(_)) => 1.0,
    }
}

impl Quantity {
    fn unit(self, units: &Units) -> f64 {
        match self {
            Self::Number => 1.0,
            Self::Primitive(v) => units.primitive()[v],
            Self::Source(0) => units.density() / units.time(),
            Self::Source(HEAT) => units.energy() / units.time(),
            Self::Source(_) => units.energy() / units.length,
            Self::Diffusivity => units.diffusivity(),
            Self::Conductivity => units.density() * units.diffusivity(),
        }
    }
}

impl Live {
    pub(super) fn make_programs(&mut self, tracers: usize, background: Option<&Background>) {
        let [sides, holds] = [true, false].map(|is_side| {
            let entries = || self.entries.iter().filter(move |entry| entry.side.is_some() == is_side);
            entries().next().map(|_| Outputs::new(self).of_entries(entries(), tracers, background))
        });
        (self.sides, self.holds) = (sides, holds);
        let sources: Vec<_> = self.source.iter().flatten().map(|&number| self.given[number].node).collect();
        self.sources = (!sources.is_empty()).then(|| self.graph.program(&sources));
    }

    /// Refuses formulas that are too long to run, and points at the longest.
    pub(super) fn check_length(&self, tracers: usize) -> Result<()> {
        let length = |node: NodeId| self.graph.program(&[node]).length();
        let Some(longest) = self.given.iter().max_by_key(|given| length(given.node)) else { return Ok(()) };
        // The first test is quick, and bounds the work of the second.
        let all: Vec<_> = self.given.iter().map(|given| given.node).collect();
        let fits = self.graph.program(&all).length() <= MOST_INSTRUCTIONS && {
            let programs = self.lower(&Units { length: 1.0, speed: 1.0, field: 1.0 }, false, tracers);
            programs.named().iter().flat_map(|(_, code)| code).all(|code| code.instructions() <= MOST_INSTRUCTIONS)
        };
        match fits {
            true => Ok(()),
            false => Err(longest.location.error(format!(
                "the live formulas take more than the limit of {MOST_INSTRUCTIONS} operations, of which a function such as \
                 `exp` is about 20; this is the longest. A curve can stand in for a long formula of one value"
            ))),
        }
    }

    fn lower(&self, units: &Units, is_f32: bool, tracers: usize) -> Programs {
        let target = Target { is_f32, unit: &|input| unit_of(input, units) };
        let state_units = [&units.primitive()[..], &vec![1.0; tracers + 2]].concat();
        let [mass, force, heat] = [0, 1, HEAT].map(|index| Quantity::Source(index).unit(units));
        let if_any = |numbers: &[Option<usize>], program: &dyn Fn() -> Program, units: &[f64]| {
            numbers.iter().any(Option::is_some).then(|| program().lower(&target, units))
        };
        let forcing = &self.source[..HEAT];
        let diffusivity = units.diffusivity();
        let conductivity = Quantity::Conductivity.unit(units);
        let conducts = self.conductivities != [None; 2];

        let heat_formula = self.source[HEAT].map(|number| self.graph.program(&[self.given[number].node]));
        Programs {
            heat_reads_tracers: heat_formula
                .iter()
                .any(|heat| (0..tracers).any(|tracer| heat.reads(Variable::Tracer(tracer)))),
            may_warm: heat_formula.iter().any(|heat| {
                heat.over_live(self.grid.lower, self.grid.upper, &Variable::ends)[0].high > f64::MIN_POSITIVE
            }),
            sides: self.sides.as_ref().map(|program| program.lower(&target, &state_units)),
            holds: self.holds.as_ref().map(|program| program.lower(&target, &state_units)),
            forcing: if_any(forcing, &|| Outputs::with_fault(self, forcing), &[mass, force, force, force, 1.0]),
            forcing_rates: if_any(
                forcing,
                &|| Outputs::new(self).forcing_rates(units),
                &[units.time().recip(), units.speed / units.time()],
            ),
            heat: if_any(&self.source[HEAT..], &|| Outputs::with_fault(self, &self.source[HEAT..]), &[heat, 1.0]),
            diffusivities: if_any(
                &self.diffusivities,
                &|| Outputs::with_fault(self, &self.diffusivities),
                &[diffusivity, diffusivity, 1.0],
            ),
            largest_diffusivity: if_any(
                &self.diffusivities,
                &|| Outputs::new(self).largest_diffusivity(),
                &[diffusivity],
            ),
            conductivities: if_any(
                &self.conductivities,
                &|| Outputs::with_fault(self, &self.conductivities),
                &[conductivity, conductivity, 1.0],
            ),
            thermostats: conducts
                .then(|| Outputs::new(self).thermostats())
                .flatten()
                .map(|program| program.lower(&target, &[1.0; 2])),
            hall: self.hall / (units.length * units.field / units.speed),
            ..Programs::default()
        }
    }
}

impl Case {
    pub(crate) fn has_gravity(&self) -> bool {
        self.background.as_ref().is_some_and(|background| background.has_gravity)
    }

    pub(crate) fn programs(&self, units: &Units) -> Programs {
        let is_f32 = self.run.precision == Precision::F32;
        let tracers = self.tracers.len();
        let target = Target { is_f32, unit: &|input| unit_of(input, units) };
        let (integrands, integral_units) = self.measurements.integrands(&target, units, tracers, self.has_gravity());
        let probes = self.measurements.probe_cells(&target);
        Programs { integrands, integral_units, probes, ..self.live.lower(units, is_f32, tracers) }
    }

    /// Refuses a live formula with a term that f32 cannot hold, as far as the initial state shows.
    pub(crate) fn check_live_range(&self, units: &Units) -> Result<()> {
        let integrals = &self.measurements.integrals;
        if self.run.precision == Precision::F64 || (self.live.given.is_empty() && integrals.is_empty()) {
            return Ok(());
        }
        let sample = |(number, point): (usize, [f64; 3])| {
            let w = self.initial.roughly_at(point);
            let time = self.end * (number % 5) as f64 / 4.0;
            let units = *units;
            let variable = move |variable| match variable {
                Variable::Time => time,
                Variable::Total(v) => w[v],
                _ => unit_of(Input::Variable(variable), &units),
            };
            Sample { point, variable: Box::new(variable) }
        };
        let samples: Vec<_> =
            Background::probes(&self.grid, [64, 8, 4][self.grid.dims - 1]).enumerate().map(sample).collect();
        let target = Target { is_f32: true, unit: &|input| unit_of(input, units) };
        let check = |key: &str, location: &Location, program: &Program, unit: f64| {
            let Some(beyond) = program.out_of_range(&target, unit, &samples) else { return Ok(()) };
            Err(location.error(format!(
                "in `{key}`, the term `{}` is {:.1e} at {}, out of the range of f32: use `--precision f64`, or write it in another way",
                beyond.term,
                beyond.value,
                self.grid.describe(beyond.point)
            )))
        };
        for given in &self.live.given {
            check(&given.key, &given.location, &self.live.graph.program(&[given.node]), given.quantity.unit(units))?;
        }
        integrals
            .iter()
            .try_for_each(|own| check(&own.key, &own.location, &own.program, own.program.own_units(&target)[0]))
    }
}
