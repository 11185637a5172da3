//! The initial state: the formulas of `[initial]` and its regions, and any arrays, averaged over cells.
//!
//! Any tile of any level can be asked for alone, so the initial mesh is built without ever holding the finest grid.

mod arrays;
mod file;
mod ghosts;
mod layers;
mod potential;
pub(super) mod quadrature;
mod resample;
#[cfg(test)]
mod tests;

use super::section::{Section, show};
use super::tables::PhysicsTable;
use crate::error::{Error, Result};
use crate::formula::{Lattice, Op, PRIMITIVE_NAMES, Program, Sampled, Scope, Variable};
use crate::grid::{Grid, TileKey, box_indices, sides_crossed};
use crate::physics::state::{ENERGY, FIELD, MOMENTUM, PRESSURE, PSI, RHO, State, VARIABLES, dot, thermal_energy};
use arrays::Arrays;
pub use arrays::Remnant;
pub use file::{Context, IN_MEMORY, Supply, variable_names, variable_of};
pub use ghosts::MOST_CONTRAST;
use layers::{FIRST_TRACER, Layers, POTENTIAL};
pub use layers::{KEYS, are_two_forms, potentials_of};
use potential::{Curl, Potential};
pub use quadrature::{Site, lattice};
use resample::Values;
use std::sync::Arc;

/// The program's outputs follow a state's order up to ψ. This one is 1 where the second is the energy, 0 where it is p.
const GIVES_ENERGY: usize = 8;

#[derive(Clone, Debug)]
pub struct Initial {
    grid: Grid,
    gamma: f64,
    program: Program,
    potential: Option<Potential>,
    /// The concentrations.
    tracers: Program,
    layers: Arc<Layers>,
    /// The programs read them as variables.
    arrays: Option<Arrays>,
    /// For each `fixed` side of a start from arrays: the state that its ghost cells are taken from.
    at_sides: Vec<(usize, Self)>,
}

/// A tile's Gauss points, with what the formulas are there.
struct Samples {
    lattice: Lattice,
    outputs: Vec<Sampled>,
    /// By cell, if there are arrays.
    of_arrays: Vec<Values>,
}

fn in_values(values: &Values, variable: Variable) -> f64 {
    match variable {
        Variable::Tracer(tracer) => values[VARIABLES + tracer],
        Variable::Total(v) => values[v],
        _ => unreachable!("no array gives {variable:?}"),
    }
}

/// For bounds on the formulas alone, an array is a constant.
fn as_constant(_: Variable) -> [f64; 2] {
    [1.0; 2]
}

impl Initial {
    /// What `[initial]` leaves out comes from its arrays, and else from `[background]` and `[tracers]`.
    pub fn read(
        root: &Section,
        (physics, supply): (&PhysicsTable, Option<&Supply>),
        context: &Context,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let tables = [&root.table("background")?, &root.table("tracers")?, &root.table("initial")?];
        let mut layers = Layers::read(&tables, context.tracers, context.is_isothermal, scope)?;
        let arrays = supply.map(|supply| file::read(tables[2], supply, context, warnings)).transpose()?.flatten();
        if let Some(arrays) = &arrays {
            layers.add_arrays(&arrays.variables, &tables[2].require("file")?.item.location);
        }
        for (variable, key) in [(RHO, "rho"), (PRESSURE, "p")] {
            if layers.gives(variable) || (variable == PRESSURE && context.is_isothermal) {
                continue;
            }
            if let Some(file) = tables[2].get("file") {
                return Err(file.error(format!("has no array `{key}`, and no formula gives it")));
            }
            tables[2].require(key)?;
        }
        let initial = Self { arrays, ..Self::of(layers, context.grid, physics, context.tracers.len()) };
        let at_side = |side| Some((side, Self { arrays: Some(initial.arrays()?.at_side(side)?), ..initial.clone() }));
        Ok(Self { at_sides: (0..2 * context.grid.dims).filter_map(at_side).collect(), ..initial })
    }

    /// The state that one table gives, where what it leaves out is 0.
    pub fn of_table(table: &Section, grid: &Grid, physics: &PhysicsTable, scope: &mut Scope) -> Result<Self> {
        Ok(Self::of(Layers::read(&[table], &[], physics.sound_speed.is_some(), scope)?, grid, physics, 0))
    }

    fn of(mut layers: Layers, grid: &Grid, physics: &PhysicsTable, tracers: usize) -> Self {
        let rho = layers.merge(RHO).value;
        let mut pressure_or_energy = layers.merge(PRESSURE);
        if let Some(speed) = physics.sound_speed {
            let square = layers.graph.constant(speed * speed);
            pressure_or_energy.value = layers.graph.apply(Op::Multiply, &[square, rho]);
        }
        let mut outputs = vec![rho, pressure_or_energy.value];
        for variable in MOMENTUM..FIELD {
            let given = layers.merge(variable);
            let rho_times_velocity = layers.graph.apply(Op::Multiply, &[rho, given.value]);
            outputs.push(layers.graph.apply(Op::If, &[given.is_conserved, given.value, rho_times_velocity]));
        }
        outputs.extend((FIELD..FIELD + 3).map(|variable| layers.merge(variable).value));
        debug_assert_eq!(outputs.len(), GIVES_ENERGY);
        outputs.push(pressure_or_energy.is_conserved);
        let potential = Potential::new(&mut layers, grid);
        let concentrations: Vec<_> = (0..tracers).map(|tracer| layers.merge(FIRST_TRACER + tracer).value).collect();
        let [program, tracers] = [outputs, concentrations].map(|outputs| layers.graph.program(&outputs));
        let layers = Arc::new(layers);
        Self {
            grid: grid.clone(),
            gamma: physics.gamma,
            program,
            potential,
            tracers,
            layers,
            arrays: None,
            at_sides: Vec::new(),
        }
    }

    pub fn arrays(&self) -> Option<&Arrays> {
        self.arrays.as_ref()
    }

    /// The state that gives the ghost cells a `step` beyond `fixed` sides.
    pub fn beyond(&self, step: [i32; 3]) -> &Self {
        let is_crossed = |(side, _): &&(usize, Self)| sides_crossed(step) >> side & 1 == 1;
        self.at_sides.iter().find(is_crossed).map_or(self, |(_, initial)| initial)
    }

    fn sample(&self, program: &Program, site: Site) -> Samples {
        let lattice = quadrature::gauss_points(&self.grid, site);
        let of_arrays = self.arrays.as_ref().map_or(Vec::new(), |arrays| arrays.tile(site));
        Samples { outputs: self.outputs(program, &lattice, &of_arrays), lattice, of_arrays }
    }

    fn outputs(&self, program: &Program, lattice: &Lattice, of_arrays: &[Values]) -> Vec<Sampled> {
        let tile = self.grid.tile;
        // A cell's value stands at each of its Gauss points.
        let of_array = |variable| {
            lattice.sample(|[i, j, k]| in_values(&of_arrays[i / 2 + tile * (j / 2 + tile * (k / 2))], variable))
        };
        program.sample_with(lattice, &of_array)
    }

    /// The primitive state at a point, less the curl of a potential. It serves to tell typical sizes.
    pub fn roughly_at(&self, point: [f64; 3]) -> State<f64> {
        let values = self.arrays.as_ref().map(|arrays| arrays.near(point)).unwrap_or_default();
        let outputs = self.program.eval_live(point, &|variable| in_values(&values, variable));
        let mut w: State<f64> = outputs.try_into().expect("it has a state's outputs");
        if std::mem::take(&mut w[GIVES_ENERGY]) > 0.0 {
            w[PRESSURE] = (self.gamma - 1.0) * thermal_energy(&w);
        }
        (MOMENTUM..FIELD).for_each(|v| w[v] /= w[RHO]);
        w
    }

    /// The conserved states of a tile anywhere, unchecked.
    pub fn unchecked(&self, site: Site) -> Vec<State<f64>> {
        let mut cells = self.averages(&self.sample(&self.program, site), self.curl(site));
        cells.resize(self.grid.tile_cells(), cells[0]);
        cells
    }

    /// The same as primitive states. A pressure that is given as such keeps all its digits.
    pub fn primitives(&self, site: Site) -> Vec<State<f64>> {
        let samples = self.sample(&self.program, site);
        let primitive = |(mut w, is_energy): (State<f64>, bool)| {
            if is_energy {
                w[PRESSURE] = (self.gamma - 1.0) * thermal_energy(&w);
            }
            (MOMENTUM..FIELD).for_each(|v| w[v] /= w[RHO]);
            w
        };
        let mut cells: Vec<_> = self.means(&samples, self.curl(site)).map(primitive).collect();
        cells.resize(self.grid.tile_cells(), cells[0]);
        cells
    }

    /// The concentrations in each cell of a tile anywhere: the means by mass.
    pub fn concentrations(&self, site: Site) -> Vec<State<f64>> {
        self.means_by_mass(&self.sample(&self.tracers, site))
    }

    fn means_by_mass(&self, tracers: &Samples) -> Vec<State<f64>> {
        let rho = self.outputs(&self.program, &tracers.lattice, &tracers.of_arrays).swap_remove(RHO);
        let of_cell = |cell: usize| {
            let points = quadrature::points_of(&self.grid, cell);
            let mass = quadrature::mean(points.map(|point| rho.at(point)));
            let mean = |c: &Sampled| quadrature::mean(points.map(|point| rho.at(point) * c.at(point))) / mass;
            std::array::from_fn(|tracer| tracers.outputs.get(tracer).map_or(0.0, mean))
        };
        (0..self.grid.tile_cells()).map(of_cell).collect()
    }

    /// The concentrations in a tile of the domain, where they must be finite.
    pub fn checked_concentrations(&self, key: TileKey) -> Result<Vec<State<f64>>> {
        let tracers = self.sample(&self.tracers, Site::of(&self.grid, key));
        let Samples { lattice, outputs, .. } = &tracers;
        for (tracer, samples) in outputs.iter().enumerate() {
            if let Some(index) = box_indices([0; 3], lattice.shape()).find(|&index| !samples.at(index).is_finite()) {
                let complaint = format!("must be finite, but is {}", show(samples.at(index)));
                return Err(self.layers.blame(FIRST_TRACER + tracer, &self.grid, lattice.point(index), &complaint));
            }
        }
        Ok(self.means_by_mass(&tracers))
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.layers.empty_regions(&self.grid);
        warnings.extend(self.potential.iter().flat_map(|potential| potential.mismatches(&self.grid)));
        warnings
    }

    /// A warning if a background's field has been given again in its other form, as B or as A, so that the two add up.
    pub fn doubles_field(&self, background: &Self) -> Option<String> {
        self.potential.as_ref().or(background.potential.as_ref())?;
        let level = self.grid.root_level();
        let site = Site::of(&self.grid, TileKey { level, at: self.grid.tiles_at(level).map(|tiles| tiles / 2) });
        let cells = Vec::from_iter(self.unchecked(site).into_iter().zip(background.unchecked(site)));
        let is_doubled = |v: usize| {
            let distance_from =
                |times: f64| cells.iter().map(|(own, under)| (own[v] - times * under[v]).abs()).sum::<f64>();
            distance_from(2.0) < 0.1 * distance_from(1.0)
        };
        let key = PRIMITIVE_NAMES[(FIELD..PSI).find(|&v| is_doubled(v))?];
        Some(format!(
            "the initial `{key}` is twice the background's. [initial] takes the keys that it leaves out from [background], \
             and the curl of a potential adds to B"
        ))
    }

    pub fn has_same_formulas(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|initial| initial.arrays().map(|arrays| &arrays.remnant));
        (&self.program, &self.potential, &self.tracers, ours)
            == (&other.program, &other.potential, &other.tracers, theirs)
    }

    pub fn may_hide_detail(&self, key: TileKey) -> bool {
        let (lower, upper) = quadrature::finest_hull(&self.grid, key);
        let ranges = self.program.over_live(lower, upper, &as_constant);
        // A spot where ρ or p is not positive must be found, however gently they dip there.
        ranges[RHO].low <= 0.0
            || ranges[PRESSURE].low <= 0.0
            || ranges.iter().chain(&self.tracers.over_live(lower, upper, &as_constant)).any(|range| !range.smooth)
            || self.potential.as_ref().is_some_and(|potential| potential.may_hide_detail(lower, upper))
    }

    pub fn tile(&self, key: TileKey) -> Result<Vec<State<f64>>> {
        let site = Site::of(&self.grid, key);
        let samples = self.sample(&self.program, site);
        self.check_points(&samples.lattice, &samples.outputs)?;
        let curl = self.curl(site);
        if let Some((component, point)) = curl.as_ref().and_then(|curl| curl.undefined) {
            return Err(self.layers.blame(POTENTIAL + component, &self.grid, point, "has no finite curl"));
        }
        let mut cells = self.averages(&samples, curl);
        let has_pressure = |cell: &State<f64>| cell[ENERGY].is_finite() && thermal_energy(cell) > 0.0;
        if let Some(index) = cells.iter().position(|cell| !has_pressure(cell)) {
            return Err(self.explain_energy(&samples.lattice, &samples.outputs, index, &cells[index]));
        }
        cells.resize(self.grid.tile_cells(), cells[0]);
        Ok(cells)
    }

    fn curl(&self, site: Site) -> Option<Curl> {
        self.potential.as_ref().map(|potential| potential.curl(&self.grid, site))
    }

    /// The conserved state of each cell of a tile, unchecked; of only one cell if all are alike.
    fn averages(&self, samples: &Samples, curl: Option<Curl>) -> Vec<State<f64>> {
        let conserved = |(mut cell, is_energy): (State<f64>, bool)| {
            // The energy follows from the means, so that shear within a cell does not heat a cold gas.
            if !is_energy {
                cell[ENERGY] = cell[PRESSURE] / (self.gamma - 1.0) + kinetic_and_magnetic_energy(&cell);
            }
            cell
        };
        self.means(samples, curl).map(conserved).collect()
    }

    /// The same, each with whether its second variable is the energy already, and not the pressure.
    fn means(&self, samples: &Samples, curl: Option<Curl>) -> impl Iterator<Item = (State<f64>, bool)> {
        let Samples { outputs: samples, of_arrays, .. } = samples;
        let constants: State<_> = std::array::from_fn(|v| samples[v].as_constant());
        let uniform = curl.is_none() && of_arrays.is_empty() && constants.iter().all(Option::is_some);
        let count = if uniform { 1 } else { self.grid.tile_cells() };
        let mut cells = vec![constants.map(|value| value.unwrap_or(0.0)); count];
        for variable in (0..VARIABLES).filter(|&v| constants[v].is_none()) {
            quadrature::average(&self.grid, &samples[variable], &mut cells, variable);
        }
        cells.into_iter().enumerate().map(move |(index, mut cell)| {
            let curl = curl.as_ref().map_or([0.0; 3], |curl| curl.cells[index]);
            (0..3).for_each(|axis| cell[FIELD + axis] += curl[axis]);
            // The share of the cell's points that give the energy. It stands in the place of ψ.
            let psi = of_arrays.get(index).map_or(0.0, |values| values[PSI]);
            let energy_share = std::mem::replace(&mut cell[GIVES_ENERGY], psi);
            if energy_share > 0.0 && energy_share < 1.0 {
                cell[PRESSURE] = self.mixed_pressure(samples, index, curl);
            }
            (cell, energy_share >= 1.0)
        })
    }

    /// Refuses a value that is not finite, and a density or pressure that is not positive.
    fn check_points(&self, lattice: &Lattice, samples: &[Sampled]) -> Result<()> {
        for (variable, samples) in samples[..GIVES_ENERGY].iter().enumerate() {
            let floor = if variable <= PRESSURE { 0.0 } else { f64::NEG_INFINITY };
            let is_admissible = |value: f64| (value > floor) & (value < f64::INFINITY);
            // No branch and no early exit, so that the usual case vectorises.
            let all_admissible = samples.values.iter().fold(true, |so_far, &value| so_far & is_admissible(value));
            if !all_admissible
                && let Some(index) =
                    box_indices([0; 3], lattice.shape()).find(|&index| !is_admissible(samples.at(index)))
            {
                let value = samples.at(index);
                let rule = if value.is_finite() { "positive" } else { "finite" };
                let complaint = format!("must be {rule}, but is {}", show(value));
                return Err(self.layers.blame(variable, &self.grid, lattice.point(index), &complaint));
            }
        }
        Ok(())
    }

    /// The mean pressure of a cell in which some points give p and others the energy.
    fn mixed_pressure(&self, samples: &[Sampled], cell: usize, curl: [f64; 3]) -> f64 {
        let pressure = |point: [usize; 3]| {
            let mut state: State<f64> = std::array::from_fn(|v| samples[v].at(point));
            (0..3).for_each(|axis| state[FIELD + axis] += curl[axis]);
            if state[GIVES_ENERGY] == 0.0 { state[PRESSURE] } else { (self.gamma - 1.0) * thermal_energy(&state) }
        };
        quadrature::mean(quadrature::points_of(&self.grid, cell).map(pressure))
    }

    /// The error for a cell whose energy leaves it no positive pressure.
    fn explain_energy(&self, lattice: &Lattice, samples: &[Sampled], index: usize, cell: &State<f64>) -> Error {
        let points = quadrature::points_of(&self.grid, index);
        let given = points.into_iter().find(|&point| samples[GIVES_ENERGY].at(point) != 0.0);
        let rest = format!("the kinetic and magnetic energy, {:.6e},", kinetic_and_magnetic_energy(cell));
        let complaint = match given {
            _ if !(cell[ENERGY].is_finite() && kinetic_and_magnetic_energy(cell).is_finite()) => {
                "gives a total energy that is not finite".into()
            }
            Some(_) => format!("must exceed {rest} for the pressure to be positive, but is {:.6e}", cell[ENERGY]),
            None => format!("is so small beside {rest} that it is lost in rounding"),
        };
        self.layers.blame(PRESSURE, &self.grid, lattice.point(given.unwrap_or(points[0])), &complaint)
    }
}

fn kinetic_and_magnetic_energy(cell: &State<f64>) -> f64 {
    // A background may have no gas.
    0.5 * (dot(cell, MOMENTUM, MOMENTUM) / cell[RHO].max(f64::MIN_POSITIVE) + dot(cell, FIELD, FIELD))
}
