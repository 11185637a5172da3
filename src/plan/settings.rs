//! What stays the same through a run, in the units that it computes in.

use super::{Report, Stage, face_on_side, row_length};
use crate::case::live::Programs;
use crate::case::{Case, Integrator, Limiter, Precision, Scale, Strategy};
use crate::formula::live::Code;
use crate::grid::{Grid, HALO};
use crate::physics::background::Gas;
use crate::physics::fallback::Floors;
use crate::physics::lanes::Lanes;
use crate::physics::measure::MEASURES;
use crate::physics::reconstruct::Profile;
use crate::physics::ripples::Variation;
use crate::physics::state::{State, VARIABLES, each_variable};
use crate::snapshot::Scales;

/// The formulas of the sides and of the initial state are rounded as totals, so a deviation has some round-off of those.
const LEAST_STORED_SHARE: f64 = 1.0 / 1024.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Resistivity {
    Constant(f64),
    /// Each leaf has a value for each of its faces: by axis, then by line, then along the line.
    ByFace,
}

/// The constants of one level.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// 1/h by axis; 0 for an absent one.
    pub inverse_size: [f64; 3],
    /// h, and the number of cells.
    pub size: [f64; 3],
    pub cells: [f64; 3],
    /// A cell's share of the domain.
    pub volume_share: f64,
    pub threshold: f64,
}

/// The parts that a background has. Gravity alone has one too, with only that.
#[derive(Clone, Copy, Debug, Default)]
pub struct BackgroundParts {
    pub gravity: bool,
    pub density: bool,
    /// A density and a pressure.
    pub gas: bool,
    pub field: bool,
    pub current: bool,
    /// Whether resistivity acts on that current.
    pub diffusing_current: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Tracer {
    /// The least and the most of its concentration.
    pub range: [f64; 2],
    /// The size that its details are judged against, and the least detail that is not round-off.
    pub scale: f64,
    pub least_detail: f64,
}

impl Tracer {
    fn new(case: &Case, number: usize, start: [f64; 2], epsilon: f64) -> Self {
        let [least, most] = case.live.tracer_range(number, start);
        let scale = if (most - least).is_finite() { most - least } else { (start[1] - start[0]).max(1.0) };
        let size = scale.max(start[0].abs()).max(start[1].abs());
        Self { range: [least.max(-1e30), most.min(1e30)], scale, least_detail: (256.0 * epsilon * size).max(1e-30) }
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub grid: Grid,
    /// The domain's lower corner.
    pub lower: [f64; 3],
    /// False for a run whose leaves are all roots.
    pub has_levels: bool,
    /// Whether other ranks have a part of the mesh.
    pub is_shared: bool,
    pub gamma: f64,
    /// Of an isothermal gas.
    pub sound_speed: Option<f64>,
    pub has_background: bool,
    pub background: BackgroundParts,
    pub tracers: Vec<Tracer>,
    pub programs: Programs,
    /// Whether details are judged against each cell's own state.
    pub is_local: bool,
    /// The background's part of the largest magnitude of each conserved variable.
    pub background_sizes: State<f64>,
    pub integrator: Integrator,
    pub profile: Profile,
    pub shock_fix: bool,
    /// 0 for a run that takes every pressure from the energy.
    pub adiabatic_below_beta: f64,
    pub cleaning_energy: bool,
    pub damping_length: f64,
    /// One that is live is 0 here, as is such a viscosity.
    pub resistivity: Resistivity,
    pub viscosity: f64,
    pub floors: Floors<f64>,
    /// The initial mean of the energy density, which floor energy is counted against.
    pub mean_energy: f64,
    pub precision: Precision,
    /// The round-off of the run's precision.
    pub epsilon: f64,
    /// The share of the initial state that is stored, and so is rounded: 1 unless the gas has a background.
    pub stored_share: f64,
    /// The finest level whose details are judged.
    pub last_judged: u8,
    /// The most rows of history that one batch measures.
    pub most_measures: usize,
    /// By level, from 0.
    pub levels: Vec<Level>,
}

/// The level of the roots. A uniform grid needs no coarser level than its own.
pub fn root_level(case: &Case) -> u8 {
    let uniform = case.mesh.threshold == 0.0 && case.mesh.region.iter().all(|region| region.max_level.is_none());
    if uniform { case.grid.level } else { case.grid.root_level() }
}

impl Settings {
    pub fn new(case: &Case, scales: &Scales) -> Self {
        let grid = &case.grid;
        let units = &scales.units;
        let gamma = case.physics.gamma;
        debug_assert!(grid.tile >= 2 * HALO as usize, "all that a stage reads is at most one level from a leaf");
        let level = |level: u8| {
            let coarseness = 2f64.powi(i32::from(grid.level - level));
            let size = grid.cell_size(grid.level);
            let harten =
                2f64.powi(grid.dims as i32 * (i32::from(level + case.mesh.lookahead) - i32::from(grid.level) - 2));
            Level {
                inverse_size: std::array::from_fn(|a| {
                    if a < grid.dims { units.length / (size[a] * coarseness) } else { 0.0 }
                }),
                size: size.map(|finest| finest * coarseness / units.length),
                cells: grid.cells.map(|finest| f64::from(finest) / coarseness),
                volume_share: coarseness.powi(grid.dims as i32) / grid.finest_cells(),
                threshold: case.mesh.threshold * if case.mesh.strategy == Strategy::Harten { harten } else { 1.0 },
            }
        };
        let epsilon = if case.run.precision == Precision::F32 { f64::from(f32::EPSILON) } else { f64::EPSILON };
        let is_isothermal = case.physics.sound_speed.is_some();
        let background = case.background.as_ref().map(|background| BackgroundParts {
            gravity: background.has_gravity,
            density: background.has_density,
            gas: background.has_density && background.has_pressure,
            field: background.has_field,
            current: background.has_current,
            diffusing_current: background.has_current && !background.is_held_against_resistivity,
        });
        let ranges = scales.tracer_ranges[..case.tracers.len()].iter().enumerate();
        Self {
            grid: grid.clone(),
            lower: grid.lower.map(|end| end / units.length),
            sound_speed: case.physics.sound_speed.map(|speed| speed / units.speed),
            has_background: background.is_some(),
            background: background.unwrap_or_default(),
            tracers: ranges.map(|(number, &start)| Tracer::new(case, number, start, epsilon)).collect(),
            programs: case.programs(units),
            is_local: case.mesh.scale == Scale::Local,
            background_sizes: each_variable!(v => scales.background.sizes[v] / units.conserved()[v]),
            has_levels: root_level(case) < grid.level,
            is_shared: false,
            gamma,
            integrator: case.scheme.integrator,
            profile: match (case.scheme.order, case.scheme.limiter) {
                (1, _) => Profile::Constant,
                (_, Limiter::Mc) => Profile::Mc,
                (_, Limiter::Minmod) => Profile::Minmod,
                (_, Limiter::VanLeer) => Profile::VanLeer,
            },
            shock_fix: case.scheme.shock_fix,
            adiabatic_below_beta: case.scheme.adiabatic_below_beta,
            cleaning_energy: case.scheme.cleaning_energy,
            damping_length: case.scheme.damping_length / units.length,
            resistivity: match case.physics.resistivity.as_constant() {
                None if !case.live.has_live_resistivity() => Resistivity::ByFace,
                constant => Resistivity::Constant(constant.unwrap_or(0.0) / units.diffusivity()),
            },
            viscosity: case.physics.viscosity.as_constant().unwrap_or(0.0) / units.diffusivity(),
            floors: Floors {
                density: scales.density_floor / units.density(),
                thermal_energy: if is_isothermal {
                    0.0
                } else {
                    scales.pressure_floor / units.energy() / (gamma - 1.0)
                },
            },
            mean_energy: scales.initial_energy / grid.extent().iter().product::<f64>() / units.energy(),
            precision: case.run.precision,
            epsilon,
            stored_share: if background.is_some_and(|parts| parts.gas) { scales.background.departure } else { 1.0 },
            last_judged: (grid.level + 1 - case.mesh.lookahead).max(grid.root_level()),
            most_measures: (Report::MOST_STEPS as u64).div_ceil(case.output.history_every) as usize,
            levels: (0..=grid.level).map(level).collect(),
        }
    }

    /// The round-off of the stored state as a share of the whole, in a run that has varied by so much.
    pub fn round_off(&self, variation: Variation) -> f64 {
        let share = if variation.is_small() { self.stored_share.max(variation.0) } else { 1.0 };
        self.epsilon * share.clamp(LEAST_STORED_SHARE, 1.0)
    }

    pub fn is_diffusive(&self) -> bool {
        self.is_dissipative() || self.has_hall()
    }

    /// Whether resistivity or viscosity heats the gas.
    pub fn is_dissipative(&self) -> bool {
        self.viscosity > 0.0 || self.resistivity != Resistivity::Constant(0.0) || self.programs.diffusivities.is_some()
    }

    /// Whether the pressure has an equation of its own at a low beta.
    pub fn follows_pressure(&self) -> bool {
        self.adiabatic_below_beta > 0.0
    }

    /// Its fluxes are among those of diffusion.
    pub fn has_hall(&self) -> bool {
        self.programs.hall > 0.0
    }

    pub fn conducts(&self) -> bool {
        self.programs.conductivities.is_some()
    }

    /// Whether a stage has the stored state of plain MHD, and nothing but fluxes to add to it.
    pub fn is_plain(&self) -> bool {
        let Programs { holds, diffusivities, .. } = &self.programs;
        self.stores_totals()
            && self.tracers.is_empty()
            && !self.has_sources()
            && !self.follows_pressure()
            && holds.is_none()
            && diffusivities.is_none()
    }

    /// Whether a stored state is just the conserved one.
    pub fn stores_totals(&self) -> bool {
        !self.has_background && self.sound_speed.is_none()
    }

    pub fn has_sources(&self) -> bool {
        self.programs.forcing.is_some() || self.programs.heat.is_some()
    }

    /// RK2's second stage finds the sources of the whole step, and so must take back those of the first.
    pub fn keeps_kicks(&self) -> bool {
        self.has_sources() && self.integrator == Integrator::Rk2
    }

    /// Whether a slot must be told of its place and its background when it gets a new tile.
    pub fn has_fixed_parts(&self) -> bool {
        self.has_background || self.programs.any()
    }

    /// Whether a run's variation is taken against the background of each cell.
    pub fn varies_locally(&self) -> bool {
        self.is_local && self.background.gas
    }

    /// What the largest magnitude of each variable is more than that which a survey of the leaves finds.
    pub fn sizes_beyond_survey(&self) -> State<f64> {
        if self.varies_locally() { [1.0; VARIABLES] } else { self.background_sizes }
    }

    #[inline(always)]
    pub fn gas<V: Lanes>(&self, like: V) -> Gas<V> {
        Gas::new(like, self.gamma, self.sound_speed)
    }

    /// The measures of a row of the history, and the integrals that follow them.
    pub fn row_length(&self) -> usize {
        MEASURES + self.programs.integrands.as_ref().map_or(0, Code::outputs)
    }

    pub fn probes(&self) -> usize {
        self.programs.probes.as_ref().map_or(0, Code::outputs) / self.grid.dims
    }

    /// The numbers that go with each row for the probes: a primitive state for each, with its concentrations.
    pub fn probed_length(&self) -> usize {
        self.probes() * (VARIABLES + self.tracers.len())
    }

    /// Whether a cell shows its mean to all its faces, so that a stage need not work their states out.
    pub fn has_constant_cells(&self) -> bool {
        self.profile == Profile::Constant && self.is_plain() && !self.has_hall()
    }

    /// Whether a stage reads the tiles that share only an edge with a leaf, or in 2D a corner.
    pub fn reads_edges(&self) -> bool {
        self.is_diffusive() || self.conducts() || self.shock_fix || self.looks_ahead()
    }

    /// Whether a cell's face values are moved on by half a step, which takes its slopes along every axis.
    pub fn looks_ahead(&self) -> bool {
        self.integrator == Integrator::Hancock && self.profile != Profile::Constant
    }

    /// The layers of cells that a stage reads around a leaf.
    pub fn halo(&self) -> i32 {
        if self.has_constant_cells() { 1 } else { HALO }
    }

    /// Whether a stage reads the cell at `at`, for a box of cells from 0 up to `extent`.
    pub fn is_read(&self, at: [i32; 3], extent: [i32; 3]) -> bool {
        let beyond = [0, 1, 2].map(|axis| (-at[axis]).max(at[axis] + 1 - extent[axis]).max(0));
        let distance: i32 = beyond.iter().sum();
        match beyond.iter().filter(|&&cells| cells > 0).count() {
            0 | 1 => distance <= self.halo(),
            _ => distance == 2 && self.reads_edges(),
        }
    }

    pub fn stages(&self) -> &'static [Stage] {
        Stage::all(self.integrator, self.is_diffusive())
    }

    /// Whether a coarse leaf limits the step by its own cells. RK2 is the paper's, which counts every cell as the finest.
    pub fn weighs_speeds(&self) -> bool {
        self.integrator == Integrator::Hancock
    }

    /// Where the lower face of the cell at `at` stands among a leaf's resistivities.
    pub fn face_number(&self, at: [i32; 3], axis: usize) -> usize {
        let tile = self.grid.tile;
        axis * self.faces_by_axis() + face_on_side(tile, axis, at) * (tile + 1) + at[axis] as usize
    }

    /// The memory that `slots` slots take on the CPU: two tiles in the run's precision, and their links.
    pub fn least_bytes(&self, slots: usize) -> u64 {
        let states = 1
            + usize::from(self.has_background)
            + usize::from(self.background.current)
            + usize::from(self.keeps_kicks());
        let for_conduction =
            usize::from(self.conducts()) * (9 * self.grid.tile_cells() + 6 * self.grid.dims * self.faces_by_axis());
        let numbers = 2 * (states * VARIABLES + self.tracers.len()) * self.grid.tile_cells()
            + self.resistivities()
            + for_conduction;
        // The tree and the plan each hold a row of links.
        let links = 2 * row_length(self.grid.dims);
        (slots as u64).saturating_mul((numbers * self.precision.bytes() + links * size_of::<u32>()) as u64)
    }

    /// The faces of a tile across one axis.
    pub fn faces_by_axis(&self) -> usize {
        self.grid.tile_cells() / self.grid.tile * (self.grid.tile + 1)
    }

    /// How many values of resistivity a leaf has.
    pub fn resistivities(&self) -> usize {
        if self.resistivity == Resistivity::ByFace { self.grid.dims * self.faces_by_axis() } else { 0 }
    }
}
