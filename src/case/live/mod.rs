//! The formulas that are evaluated as a run goes: `[[boundary]]`, `[[hold]]`, `[source]` and the coefficients of diffusion
//! and conduction.

mod compile;
mod follow;
mod programs;

pub use programs::Programs;

use super::background::Background;
use super::section::{Section, Setting};
use super::stored::Local;
use super::tables::PhysicsTable;
use crate::error::Result;
use crate::formula::{Graph, NodeId, PRIMITIVE_NAMES, Program, Scope, Uses, Variable};
use crate::grid::{Grid, SIDES, TileKey};
use crate::input::document::spells;
use crate::input::hints::{shorten, suggestion_or_list};
use crate::input::source::Location;
use crate::physics::state::{PRESSURE, State, VARIABLES, VELOCITY};

pub const SOURCE_KEYS: [&str; 5] = ["mass", "fx", "fy", "fz", "heat"];
pub const HEAT: usize = 4;

/// What a formula's values must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Finite,
    NotNegative,
    Positive,
}

/// What a formula stands for, which gives its unit.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Quantity {
    Number,
    Primitive(usize),
    /// By [`SOURCE_KEYS`].
    Source(usize),
    Diffusivity,
    Conductivity,
}

/// One live formula. Code reports a fault by its number among them.
#[derive(Debug)]
pub struct Given {
    /// As messages name it.
    pub key: String,
    pub rule: Rule,
    quantity: Quantity,
    location: Location,
    node: NodeId,
}

/// A `[[boundary]]` or a `[[hold]]`. Its formulas are known by their numbers.
#[derive(Debug)]
struct Entry {
    side: Option<usize>,
    condition: Option<usize>,
    /// With the primitive variable that each gives; the tracers follow those.
    values: Vec<(usize, usize)>,
    /// The condition, and then the values.
    program: Program,
}

#[derive(Debug)]
pub struct Live {
    grid: Grid,
    graph: Graph,
    pub given: Vec<Given>,
    entries: Vec<Entry>,
    /// By [`SOURCE_KEYS`].
    source: [Option<usize>; 5],
    /// Resistivity and viscosity, where they are live.
    diffusivities: [Option<usize>; 2],
    /// In all directions and along B, where they are not 0.
    conductivities: [Option<usize>; 2],
    hall: f64,
    /// The sources as they are written.
    sources: Option<Program>,
    /// Each gives a cell's new deviation and concentrations, whether any entry holds there, and a fault.
    pub sides: Option<Program>,
    pub holds: Option<Program>,
}

impl PartialEq for Live {
    fn eq(&self, other: &Self) -> bool {
        (&self.sides, &self.holds, &self.sources) == (&other.sides, &other.holds, &other.sources)
    }
}

impl Live {
    pub(super) fn read(
        root: &Section,
        grid: &Grid,
        physics: &PhysicsTable,
        tracers: &[String],
        background: Option<&Background>,
        scope: &mut Scope,
    ) -> Result<Self> {
        let mut live = Self {
            grid: grid.clone(),
            graph: Graph::default(),
            given: Vec::new(),
            entries: Vec::new(),
            source: [None; 5],
            diffusivities: [None; 2],
            conductivities: [None; 2],
            hall: physics.hall,
            sources: None,
            sides: None,
            holds: None,
        };
        let is_isothermal = physics.sound_speed.is_some();
        for table in ["boundary", "hold"] {
            for section in root.or(table, Vec::new(), |entries| entries.tables())? {
                if let Some(given) = section.get("p").filter(|_| is_isothermal) {
                    return Err(given.error("cannot be given for an isothermal gas, where p = ρc²"));
                }
                live.read_entry(&section, table == "boundary", tracers, scope)?;
            }
        }
        for (index, key) in SOURCE_KEYS.into_iter().enumerate() {
            let Some(given) = root.table("source")?.get(key) else { continue };
            if index == HEAT && is_isothermal {
                return Err(given.error("means nothing for an isothermal gas"));
            }
            let node = given.formula_of(scope, Uses::LIVE)?;
            if scope.graph.as_constant(node) != Some(0.0) {
                live.source[index] = Some(live.add(&given, node, Quantity::Source(index), Rule::Finite));
            }
        }
        // A resistivity of position alone is worked out once for each face.
        let is_live = [!physics.resistivity.uses().is_within(Uses::STATIC), physics.viscosity.as_constant().is_none()];
        for (index, key) in ["resistivity", "viscosity"].into_iter().enumerate().filter(|&(index, _)| is_live[index]) {
            let given = root.table("physics")?.require(key)?;
            let node = given.formula_of(scope, Uses::LIVE.and(Uses::CURRENT))?;
            live.diffusivities[index] = Some(live.add(&given, node, Quantity::Diffusivity, Rule::NotNegative));
        }
        for (index, key) in ["conductivity", "conductivity_along_b"].into_iter().enumerate() {
            let Some(given) = root.table("physics")?.get(key) else { continue };
            let node = given.formula_of(scope, Uses::LIVE)?;
            if scope.graph.as_constant(node) == Some(0.0) {
                continue;
            }
            if is_isothermal {
                return Err(given.error("means nothing for an isothermal gas"));
            }
            live.conductivities[index] = Some(live.add(&given, node, Quantity::Conductivity, Rule::NotNegative));
        }

        if !live.given.is_empty() || !tracers.is_empty() || background.is_some() {
            live.graph = scope.graph.clone();
            live.make_programs(tracers.len(), background);
            live.check_length(tracers.len())?;
        }
        Ok(live)
    }

    fn add(&mut self, given: &Setting, node: NodeId, quantity: Quantity, rule: Rule) -> usize {
        self.given.push(Given { key: given.name.clone(), rule, quantity, location: given.item.location.clone(), node });
        self.given.len() - 1
    }

    fn read_entry(&mut self, section: &Section, is_side: bool, tracers: &[String], scope: &mut Scope) -> Result<()> {
        let side = is_side.then(|| read_side(&section.require("side")?, &self.grid)).transpose()?;
        let first = self.given.len();
        let mut nodes = vec![scope.graph.constant(1.0)];
        let mut condition = None;
        if let Some(given) = if is_side { section.get("where") } else { Some(section.require("where")?) } {
            nodes[0] = given.condition_of(scope, Uses::LIVE)?;
            condition = Some(self.add(&given, nodes[0], Quantity::Number, Rule::Finite));
        }
        let mut values = Vec::new();
        let keys = (0..).zip(PRIMITIVE_NAMES).chain((VARIABLES..).zip(tracers.iter().map(String::as_str)));
        for (variable, given) in keys.filter_map(|(variable, key)| Some((variable, section.get(key)?))) {
            let node = given.formula_of(scope, Uses::LIVE)?;
            let rule = if variable <= PRESSURE { Rule::Positive } else { Rule::Finite };
            if rule == Rule::Positive && scope.graph.as_constant(node).is_some() {
                given.positive(scope)?;
            }
            let quantity = if variable < VARIABLES { Quantity::Primitive(variable) } else { Quantity::Number };
            values.push((variable, self.add(&given, node, quantity, rule)));
            nodes.push(node);
        }
        if values.is_empty() {
            return Err(section.error("this gives no variable: add one, such as `ux = 0`"));
        }
        // As `--set` counts them.
        let number = self.entries.iter().filter(|entry| entry.side.is_some() == is_side).count();
        self.given[first..]
            .iter_mut()
            .for_each(|given| given.key = given.key.replacen('.', &format!("[{number}]."), 1));
        self.entries.push(Entry { side, condition, values, program: scope.graph.program(&nodes) });
        Ok(())
    }

    /// A bit for each side that has formulas.
    pub fn sides(&self) -> u32 {
        self.entries.iter().filter_map(|entry| entry.side).fold(0, |sides, side| sides | 1 << side)
    }

    pub fn has_live_resistivity(&self) -> bool {
        self.diffusivities[0].is_some()
    }

    /// Whether a hold gives the velocity along every axis of the grid at this point, at the start.
    pub(super) fn holds_flow(&self, point: [f64; 3]) -> bool {
        let gives_flow = |entry: &&Entry| {
            let gives = |v: usize| entry.values.iter().any(|&(variable, _)| variable == v);
            entry.side.is_none() && (VELOCITY..VELOCITY + self.grid.dims).all(gives)
        };
        self.entries.iter().filter(gives_flow).any(|entry| entry.program.eval_live(point, &|_| 0.0)[0] == 1.0)
    }

    /// Applies the holds to the cells of a tile, at t = 0.
    pub(super) fn hold_at_start(&self, grid: &Grid, key: TileKey, backgrounds: &[State<f64>], cells: &mut [Local]) {
        let Some(holds) = self.holds.as_ref().filter(|_| self.may_hold_in(key)) else { return };
        for (cell, (local, background)) in cells.iter_mut().zip(backgrounds).enumerate() {
            apply(holds, grid.cell_centre(key.level, grid.cell_index(key, cell)), 0.0, 0, background, local);
        }
    }

    /// The fault that code reports by this number, in words.
    pub fn complaint(&self, fault: u32) -> String {
        let Given { key, rule, .. } = &self.given[(fault as usize - 1) / 2];
        match (fault % 2, rule) {
            (1, _) => format!("`{key}` is not finite"),
            (_, Rule::Positive) => format!("`{key}` is not positive"),
            _ => format!("`{key}` is negative"),
        }
    }
}

/// Runs the program of the sides or of the holds on one cell. `beyond` has a bit for each side that it lies beyond.
pub fn apply(
    program: &Program,
    point: [f64; 3],
    time: f64,
    beyond: u32,
    background: &State<f64>,
    (deviation, concentrations): &mut Local,
) {
    let outputs = program.eval_live(point, &|variable| match variable {
        Variable::Time => time,
        Variable::Background(v) => background[v],
        Variable::Deviation(v) => deviation[v],
        Variable::Tracer(tracer) => concentrations[tracer],
        Variable::Beyond(side) => f64::from(beyond >> side & 1),
        Variable::Total(_) | Variable::Current | Variable::Derived(_) => {
            unreachable!("these programs read a total's parts")
        }
    });
    let (state, rest) = outputs.split_at(VARIABLES);
    deviation.copy_from_slice(state);
    concentrations[..rest.len() - 2].copy_from_slice(&rest[..rest.len() - 2]);
}

fn read_side(given: &Setting, grid: &Grid) -> Result<usize> {
    let word = given.item.text().ok_or_else(|| given.item.expected("a side in quotes, such as \"x-\""))?;
    let sides = &SIDES[..2 * grid.dims];
    let is_named = |name: &&str| spells(word.trim(), name) || word.trim().chars().rev().eq(name.chars());
    match sides.iter().position(is_named) {
        None => Err(given.error(format!("cannot be `{}`{}", shorten(word), suggestion_or_list("", sides)))),
        Some(side) if grid.is_periodic(side / 2) => {
            Err(given.error("is a periodic side, which has no ghost cells to give"))
        }
        Some(side) => Ok(side),
    }
}
