//! What a run measures as it goes: `[output.integrals]` and `[output.probes]`.

use super::Case;
use super::names::entries;
use super::section::{Section, Setting};
use super::tables::PhysicsTable;
use crate::error::{Error, Result};
use crate::formula::live::{Code, MOST_INSTRUCTIONS, Target};
use crate::formula::names::{DERIVED_ENERGY, live_name};
use crate::formula::{Graph, NodeId, Op, PRIMITIVE_NAMES, Program, Scope, Uses, Variable};
use crate::grid::{AXES, Grid};
use crate::input::document::{Item, KeyValue, spells};
use crate::input::source::Location;
use crate::physics::background::POTENTIAL;
use crate::physics::columns::{COLUMNS, FIRST_COLUMNS};
use crate::physics::state::{PRESSURE, RHO};
use crate::units::Units;
use std::collections::HashSet;

/// Of each kind.
const MOST: usize = 64;

#[derive(Debug)]
pub struct Integral {
    pub name: String,
    name_location: Location,
    /// As messages name it.
    pub key: String,
    pub location: Location,
    pub program: Program,
    node: NodeId,
}

#[derive(Debug)]
pub struct Probe {
    name: String,
    pub key: String,
    /// Its coordinates.
    path: Program,
    /// The same in finest cells from the lower corner, brought back along a periodic axis; or −1 outside the domain.
    in_cells: Vec<NodeId>,
}

impl Probe {
    pub fn position(&self, time: f64) -> Vec<f64> {
        self.path.eval_live([0.0; 3], &|_| time)
    }
}

/// An integral or a probe that a resumed run brings.
pub struct NewMeasurement<'a> {
    pub key: &'a str,
    /// One that has a value in each row that measured it.
    pub column: String,
    /// Whether it takes the place of another formula.
    pub has_changed: bool,
}

#[derive(Debug, Default)]
pub struct Measurements {
    graph: Graph,
    pub integrals: Vec<Integral>,
    pub probes: Vec<Probe>,
}

impl PartialEq for Measurements {
    fn eq(&self, other: &Self) -> bool {
        self.formulas().eq(other.formulas())
    }
}

impl Measurements {
    pub(super) fn read(
        root: &Item,
        (grid, physics): (&Grid, &PhysicsTable),
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut measurements = Self::default();
        let Some(output) = root.get("output") else { return Ok(measurements) };
        let setting = |table: &str, entry: &'_ KeyValue| format!("output.{table}.{}", entry.key);
        for entry in entries(output, "integrals", MOST)? {
            let given = Setting { name: setting("integrals", entry), item: &entry.item };
            let node = given.formula_of(scope, Uses::OUTPUT)?;
            warnings.extend(super::outputs::hidden_field(&given, scope));
            let node = with_energy(&mut scope.graph, node, physics);
            let program = scope.graph.program(&[node]);
            measurements.integrals.push(Integral {
                name: entry.key.clone(),
                name_location: entry.key_location.clone(),
                key: given.name,
                location: entry.item.location.clone(),
                program,
                node,
            });
        }
        for entry in entries(output, "probes", MOST)? {
            let given = Setting { name: setting("probes", entry), item: &entry.item };
            measurements.probes.push(read_probe(&entry.key, &given, grid, scope)?);
        }
        if measurements.formulas().next().is_some() {
            measurements.graph = scope.graph.clone();
            measurements.check_length(&Section::new("output", output)?)?;
        }
        Ok(measurements)
    }

    fn formulas(&self) -> impl Iterator<Item = (&String, &Program)> {
        let integrals = self.integrals.iter().map(|integral| (&integral.key, &integral.program));
        integrals.chain(self.probes.iter().map(|probe| (&probe.key, &probe.path)))
    }

    /// Those that an earlier case does not have with the same formula.
    pub fn new_since<'a>(&'a self, earlier: &'a Self) -> impl Iterator<Item = NewMeasurement<'a>> {
        let integrals = self.integrals.iter().map(|integral| integral.name.clone());
        // A probe has a place even where it finds nothing.
        let columns = integrals.chain(self.probes.iter().map(|probe| format!("{}_x", probe.name)));
        self.formulas().zip(columns).filter_map(|((key, formula), column)| {
            let former = earlier.formulas().find(|(other, _)| *other == key).map(|(_, formula)| formula);
            (former != Some(formula)).then_some(NewMeasurement { key, column, has_changed: former.is_some() })
        })
    }

    fn check_length(&self, output: &Section) -> Result<()> {
        let target = Target { is_f32: false, unit: &|_| 1.0 };
        let units = Units { length: 1.0, speed: 1.0, field: 1.0 };
        let codes = || [self.integrands(&target, &units, 0, false).0, self.probe_cells(&target)];
        // The first test is quick, and bounds the work of the second.
        let fits = self.formulas().all(|(_, program)| program.length() <= MOST_INSTRUCTIONS)
            && codes().iter().flatten().all(|code| code.instructions() <= MOST_INSTRUCTIONS);
        let table = output.get("integrals").or(output.get("probes")).filter(|_| !fits);
        table.map_or(Ok(()), |table| {
            Err(table.item.location.error(format!(
                "the integrals, or the probes, take more than the limit of {MOST_INSTRUCTIONS} operations, of which a \
                 function such as `exp` is about 20"
            )))
        })
    }

    /// The code of [`super::live::Programs::integrands`], and the units of the outputs that the case's own integrals add.
    pub(super) fn integrands(
        &self,
        target: &Target,
        units: &Units,
        tracers: usize,
        has_gravity: bool,
    ) -> (Option<Code>, Vec<f64>) {
        let mut graph = self.graph.clone();
        let potential = [Variable::Deviation(RHO), Variable::Background(POTENTIAL)];
        let amounts = (0..tracers).map(|tracer| ([Variable::Total(RHO), Variable::Tracer(tracer)], units.density()));
        let product = |(factors, unit): ([Variable; 2], f64)| {
            let factors = factors.map(|factor| graph.variable(factor));
            (graph.apply(Op::Multiply, &factors), unit)
        };
        let products = has_gravity.then_some((potential, units.energy())).into_iter().chain(amounts);
        let (mut outputs, usual_units): (Vec<_>, Vec<_>) = products.map(product).unzip();

        let mut own_units = Vec::new();
        let zero = graph.constant(0.0);
        for Integral { node, program, .. } in &self.integrals {
            let is_finite = graph.apply(Op::IsFinite, &[*node]);
            outputs.extend([graph.apply(Op::If, &[is_finite, *node, zero]), graph.apply(Op::Not, &[is_finite])]);
            own_units.extend([program.own_units(target)[0], 1.0]);
        }
        let all_units = [usual_units, own_units.clone()].concat();
        ((!outputs.is_empty()).then(|| graph.program(&outputs).lower(target, &all_units)), own_units)
    }

    pub(super) fn probe_cells(&self, target: &Target) -> Option<Code> {
        let outputs = Vec::from_iter(self.probes.iter().flat_map(|probe| probe.in_cells.clone()));
        (!outputs.is_empty()).then(|| self.graph.program(&outputs).lower(target, &vec![1.0; outputs.len()]))
    }
}

/// A formula with p/(γ − 1) + ρu²/2 + B²/2 in the place of `energy`. An isothermal gas has no thermal part.
fn with_energy(graph: &mut Graph, node: NodeId, physics: &PhysicsTable) -> NodeId {
    let [speed, field] = ["speed", "b"].map(|name| {
        let size = live_name(graph, name).expect("formulas know this name");
        graph.apply(Op::Square, &[size])
    });
    let [rho, p] = [RHO, PRESSURE].map(|v| graph.variable(Variable::Total(v)));
    let heat_capacity = graph.constant(if physics.sound_speed.is_some() { 0.0 } else { (physics.gamma - 1.0).recip() });
    let half = graph.constant(0.5);
    let motion = graph.apply(Op::Multiply, &[rho, speed]);
    let twice = graph.apply(Op::Add, &[motion, field]);
    let parts = [[half, twice], [heat_capacity, p]].map(|factors| graph.apply(Op::Multiply, &factors));
    let energy = graph.apply(Op::Add, &parts);
    graph.with(node, Variable::Derived(DERIVED_ENERGY), energy)
}

fn read_probe(name: &str, given: &Setting, grid: &Grid, scope: &mut Scope) -> Result<Probe> {
    let coordinates = given.members();
    if coordinates.len() != grid.dims {
        let axes = AXES[..grid.dims].join(", ");
        return Err(given.error(format!("must be a point, [{axes}], whose coordinates are numbers or formulas of `t`")));
    }
    let mut nodes = Vec::new();
    let mut in_cells = Vec::new();
    for (axis, coordinate) in coordinates.iter().enumerate() {
        let node = coordinate.formula_of(scope, Uses::OUTPUT)?;
        if !scope.graph.uses(node).is_within(Uses::TIME) {
            return Err(coordinate.error("can depend on `t` alone"));
        }
        nodes.push(node);
        in_cells.push(counted_in_cells(&mut scope.graph, node, grid, axis));
        if scope.graph.as_constant(in_cells[axis]) == Some(-1.0) {
            let (name, lower, upper) = (AXES[axis], grid.lower[axis], grid.upper[axis]);
            return Err(
                coordinate.error(format!("lies outside the domain, where {name} runs from {lower:?} to {upper:?}"))
            );
        }
    }
    Ok(Probe { name: name.to_owned(), key: given.name.clone(), path: scope.graph.program(&nodes), in_cells })
}

fn counted_in_cells(graph: &mut Graph, coordinate: NodeId, grid: &Grid, axis: usize) -> NodeId {
    let [lower, extent, cells, zero, one, outside] =
        [grid.lower[axis], grid.extent()[axis], grid.cells[axis].into(), 0.0, 1.0, -1.0]
            .map(|value| graph.constant(value));
    let distance = graph.apply(Op::Subtract, &[coordinate, lower]);
    let mut share = graph.apply(Op::Divide, &[distance, extent]);
    if grid.is_periodic(axis) {
        let turns = graph.apply(Op::Floor, &[share]);
        share = graph.apply(Op::Subtract, &[share, turns]);
    }
    let within_ends = [[zero, share], [share, one]].map(|pair| graph.apply(Op::LessOrEqual, &pair));
    let is_inside = graph.apply(Op::And, &within_ends);
    let is_finite = graph.apply(Op::IsFinite, &[coordinate]);
    let is_inside = graph.apply(Op::And, &[is_finite, is_inside]);
    let counted = graph.apply(Op::Multiply, &[share, cells]);
    graph.apply(Op::If, &[is_inside, counted, outside])
}

impl Case {
    /// The columns of `history.csv` before the case's own integrals.
    fn usual_columns(&self) -> Vec<String> {
        let names = FIRST_COLUMNS.into_iter().chain(COLUMNS.map(|(name, _)| name));
        let names = names.chain(self.has_gravity().then_some("potential_energy")).map(String::from);
        names.chain(self.tracers.iter().map(|tracer| format!("mass_{tracer}"))).collect()
    }

    pub(crate) fn history_columns(&self) -> Vec<String> {
        let own = self.measurements.integrals.iter().map(|integral| integral.name.clone());
        self.usual_columns().into_iter().chain(own).collect()
    }

    /// Refuses an integral or a probe whose column has the name of another, in its own file or in the history.
    pub(super) fn check_columns(&self) -> Result<()> {
        let usual = self.usual_columns();
        for Integral { name, name_location, .. } in &self.measurements.integrals {
            if usual.iter().any(|column| spells(name, column)) {
                return Err(name_location.error(format!("the history has a column `{name}`; choose another name")));
            }
        }
        let mut names = HashSet::<_>::from_iter(self.history_columns());
        let twice = self.probe_columns().into_iter().skip(2).find(|name| !names.insert(name.clone()));
        twice.map_or(Ok(()), |name| {
            Err(Error::input(format!("`output.probes` makes a second column `{name}`; choose another name")))
        })
    }

    pub(crate) fn probe_columns(&self) -> Vec<String> {
        let tracers = self.tracers.iter().map(String::as_str);
        let axes = AXES.into_iter().take(self.grid.dims);
        let names: Vec<_> = PRIMITIVE_NAMES.into_iter().chain(tracers).chain(axes).collect();
        let of_probe = |probe: &Probe| Vec::from_iter(names.iter().map(|name| format!("{}_{name}", probe.name)));
        ["step", "time"]
            .map(String::from)
            .into_iter()
            .chain(self.measurements.probes.iter().flat_map(of_probe))
            .collect()
    }
}
