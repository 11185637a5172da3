//! `[initial]` and its regions, each laid over those before it.

use super::quadrature::finest_points;
use crate::case::section::{Section, Setting, holds_no_cell, search_budget};
use crate::error::{Error, Result};
use crate::formula::{Formula, Found, Graph, NodeId, Op, SamplePoint, Scope, Variable};
use crate::grid::Grid;
use crate::input::document::spells;
use crate::input::source::Location;
use crate::physics::state::{FIELD, PRESSURE, PSI, VARIABLES};

/// The keys of a state. Of two that give the same variable, the primitive one is first.
pub const KEYS: [&str; 15] =
    ["rho", "p", "energy", "ux", "uy", "uz", "mx", "my", "mz", "bx", "by", "bz", "ax", "ay", "az"];
/// The variable that each key gives: those of a state, then the vector potential.
const VARIABLE_OF_KEY: [usize; KEYS.len()] = [0, 1, 1, 2, 3, 4, 2, 3, 4, 5, 6, 7, 8, 9, 10];
/// The tracers follow the vector potential.
pub const FIRST_TRACER: usize = 11;
/// The x component of the vector potential; y and z follow.
pub const POTENTIAL: usize = 8;

/// The forms in which a variable may be given, of which a table takes one.
fn keys_of(variable: usize) -> Vec<&'static str> {
    KEYS.into_iter().zip(VARIABLE_OF_KEY).filter(|&(_, of)| of == variable).map(|(key, _)| key).collect()
}

/// The same, for a case with these tracers.
fn keys_with(variable: usize, tracers: &[String]) -> Vec<&str> {
    variable.checked_sub(FIRST_TRACER).map_or_else(|| keys_of(variable), |tracer| vec![&tracers[tracer]])
}

/// Whether two keys are the two forms of one variable.
pub fn are_two_forms(a: &str, b: &str) -> bool {
    let variable = |key: &str| KEYS.iter().position(|known| spells(key, known)).map(|index| VARIABLE_OF_KEY[index]);
    !spells(a, b) && variable(a).is_some() && variable(a) == variable(b)
}

/// The keys of the vector potential whose curl has a part in the primitive variable `v`.
pub fn potentials_of(v: usize, dims: usize) -> impl Iterator<Item = &'static str> {
    let component = v.checked_sub(FIELD).filter(|&component| component < 3);
    // Each other component is differenced along the third axis.
    let has_part = move |other: &usize| component.is_some_and(|own| *other != own && 3 - own - other < dims);
    (0..3).filter(has_part).map(|other| ["ax", "ay", "az"][other])
}

#[derive(Debug)]
pub struct Layers {
    pub graph: Graph,
    /// The first `tables` hold everywhere.
    layers: Vec<Layer>,
    tables: usize,
    tracers: Vec<String>,
}

#[derive(Debug)]
struct Layer {
    condition: NodeId,
    location: Location,
    values: Vec<Option<Given>>,
}

#[derive(Debug)]
struct Given {
    node: NodeId,
    /// Which of the variable's keys gave it.
    form: usize,
    location: Location,
}

/// One formula for a variable over all the layers.
pub struct Merged {
    pub value: NodeId,
    /// The condition under which the value has the conserved form: energy for pressure, momentum for velocity.
    pub is_conserved: NodeId,
}

impl Layers {
    /// `tables` lie over each other, and the regions of the last over them all.
    pub fn read(tables: &[&Section], tracers: &[String], is_isothermal: bool, scope: &mut Scope) -> Result<Self> {
        let everywhere = scope.graph.constant(1.0);
        let read_values = |section: &Section, scope: &mut Scope| match section.get("p").or(section.get("energy")) {
            Some(given) if is_isothermal => Err(given.error("cannot be given for an isothermal gas, where p = ρc²")),
            _ => read_values(section, tracers, scope),
        };
        let mut layers = Vec::new();
        for table in tables {
            let values = read_values(table, scope)?;
            layers.push(Layer { condition: everywhere, location: table.location().clone(), values });
        }
        for region in tables[tables.len() - 1].or("region", Vec::new(), |regions| regions.tables())? {
            let condition = region.require("where")?;
            let values = read_values(&region, scope)?;
            layers.push(Layer {
                condition: condition.at_start(scope, Setting::condition_of)?,
                location: condition.item.location.clone(),
                values,
            });
        }
        Ok(Self { graph: scope.graph.clone(), layers, tables: tables.len(), tracers: tracers.to_vec() })
    }

    /// Lays arrays of these variables under the last table. The first is the background, which they are relative to.
    pub fn add_arrays(&mut self, variables: &[usize], location: &Location) {
        let graph = &mut self.graph;
        let mut values: Vec<_> = self.layers[0].values.iter().map(|_| None).collect();
        for &v in variables.iter().filter(|&&v| v != PSI) {
            let tracer = v.checked_sub(VARIABLES);
            let mut node = graph.variable(tracer.map_or(Variable::Total(v), Variable::Tracer));
            if let Some(under) = self.layers[0].values[v].as_ref().filter(|_| v < PSI) {
                node = graph.apply(if v <= PRESSURE { Op::Multiply } else { Op::Add }, &[under.node, node]);
            }
            values[tracer.map_or(v, |tracer| FIRST_TRACER + tracer)] =
                Some(Given { node, form: 0, location: location.clone() });
        }
        self.layers
            .insert(self.tables - 1, Layer { condition: graph.constant(1.0), location: location.clone(), values });
        self.tables += 1;
    }

    pub fn gives(&self, variable: usize) -> bool {
        self.layers.iter().any(|layer| layer.values[variable].is_some())
    }

    /// At each point the last layer that holds there and gives the variable wins.
    pub fn merge(&mut self, variable: usize) -> Merged {
        self.merge_with(variable, |_, condition| condition)
    }

    /// As [`Self::merge`], with each region's condition passed through `adapt`.
    pub fn merge_with(&mut self, variable: usize, adapt: impl Fn(&mut Graph, NodeId) -> NodeId) -> Merged {
        let is_needed = variable <= PRESSURE && self.gives(variable);
        let graph = &mut self.graph;
        // Density and pressure have no default: where no layer gives them, the NaN is reported.
        let mut value = graph.constant(if is_needed { f64::NAN } else { 0.0 });
        let mut form = graph.constant(0.0);
        for layer in &self.layers {
            let Some(given) = &layer.values[variable] else { continue };
            let condition = adapt(graph, layer.condition);
            let new_form = graph.constant(given.form as f64);
            value = graph.apply(Op::If, &[condition, given.node, value]);
            if new_form != form {
                form = graph.apply(Op::If, &[condition, new_form, form]);
            }
        }
        Merged { value, is_conserved: form }
    }

    /// An error that points at the formula in force for `variable` at a point.
    pub fn blame(&self, variable: usize, grid: &Grid, (point, cell): SamplePoint, complaint: &str) -> Error {
        let keys = keys_with(variable, &self.tracers);
        let at = grid.describe(point);
        for layer in self.layers.iter().rev() {
            let Some(given) = &layer.values[variable] else { continue };
            let holds = Formula::new(&self.graph, layer.condition).eval(point, cell);
            if holds.is_nan() {
                return layer.location.error(format!("this condition compares a value that is not a number at {at}"));
            }
            if holds != 0.0 {
                return given.location.error(format!("the initial `{}` {complaint} at {at}", keys[given.form]));
            }
        }
        self.layers[self.tables - 1]
            .location
            .error(format!("`initial.{}` is missing, and no region gives it at {at}", keys[0]))
    }

    /// A warning for each region that holds at no point that the finest cells are averaged from.
    pub fn empty_regions(&self, grid: &Grid) -> Vec<String> {
        let points = finest_points(grid);
        let regions = &self.layers[self.tables..];
        let warning = |(number, layer): (usize, &Layer)| {
            let found = Formula::new(&self.graph, layer.condition).find_true(&points, search_budget(regions.len()));
            (found == Found::Nowhere).then(|| holds_no_cell("initial", number, &layer.location))
        };
        (1..).zip(regions).filter_map(warning).collect()
    }
}

fn read_values(section: &Section, tracers: &[String], scope: &mut Scope) -> Result<Vec<Option<Given>>> {
    let mut values: Vec<_> = (0..FIRST_TRACER + tracers.len()).map(|_| None).collect();
    for (variable, value) in values.iter_mut().enumerate() {
        let keys = keys_with(variable, tracers);
        for (form, key) in keys.iter().enumerate() {
            let Some(setting) = section.get(key) else { continue };
            if value.is_some() {
                return Err(setting.error(format!("and `{}` give the same quantity in two forms; keep one", keys[0])));
            }
            let node = setting.at_start(scope, Setting::formula_of)?;
            *value = Some(Given { node, form, location: setting.item.location.clone() });
        }
    }
    Ok(values)
}
