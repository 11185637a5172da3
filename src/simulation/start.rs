//! The start of a run: its initial mesh and state, from the case's formulas or from a snapshot.

use super::hardware::Hardware;
use super::initial_mesh::initial_snapshot;
use super::mesh::Mesh;
use super::room::Room;
use super::{Options, Simulation, inspection, refusals, warnings};
use crate::case::{Case, Precision};
use crate::error::{ErrorKind, Result};
use crate::grid::{TileKey, ancestors};
use crate::memory;
use crate::physics::fallback::Floors;
use crate::physics::lanes::Real;
use crate::physics::state::{ENERGY, State, each_variable};
use crate::plan::{Details, Pass, Settings};
use crate::snapshot::{Progress, Pyramid, Snapshot};
use crate::units::Units;

impl Simulation {
    /// Sets up a case at t = 0, with default [`Options`].
    pub fn new(case: &Case) -> Result<Self> {
        Self::with_options(case, &Options::default())
    }

    /// Sets up a case at t = 0.
    pub fn with_options(case: &Case, options: &Options) -> Result<Self> {
        let case = &options.world.agree(case.with_arrays_at_hand())?;
        let mut warnings = case.warnings();
        let hardware = Hardware::choose(case, options, &mut warnings)?;
        let free = memory::available();
        let snapshot = initial_snapshot(case, options, Room::new(free, options, &hardware))?;
        warnings.extend(inspection::initial_warnings(&snapshot, &options.world));
        let case = &options.world.agree(case.without_arrays())?;
        let simulation = Self::load_or_fall_back(&snapshot, case, options, hardware, free, true)?;
        Ok(simulation.with_warnings(warnings))
    }

    /// Goes on from a snapshot.
    ///
    /// `case` is the snapshot's own, or a copy with other settings. The domain and the tile size must
    /// stay, and the finest level may only rise. With the same case and back end, the run gives the
    /// same bits as one that never stopped.
    pub fn resume(snapshot: &Snapshot, case: &Case, options: &Options) -> Result<Self> {
        refusals::can_resume(&snapshot.case, case)?;
        let rounds = snapshot.case.run.precision == Precision::F64 && case.run.precision == Precision::F32;
        let mut warnings = [case.warnings(), inspection::resumed_warnings(snapshot, case, &options.world)].concat();
        let hardware = Hardware::choose(case, options, &mut warnings)?;
        // The snapshot stands for the one that the run will need room for, as it does at a fresh start.
        let free = memory::available().saturating_add(size_of_val(&snapshot.cells[..]) as u64);
        let simulation = Self::load_or_fall_back(snapshot, case, options, hardware, free, rounds)?;
        Ok(simulation.with_warnings(warnings))
    }

    fn with_warnings(mut self, earlier: Vec<String>) -> Self {
        self.warnings.splice(..0, earlier);
        self
    }

    /// As [`Self::load`], but `auto` takes the CPU if the GPU cannot start.
    fn load_or_fall_back(
        snapshot: &Snapshot,
        case: &Case,
        options: &Options,
        hardware: Hardware,
        free_on_host: u64,
        rounds: bool,
    ) -> Result<Self> {
        let is_optional = hardware.is_optional(case, options);
        match Self::load(snapshot, case, options, hardware, free_on_host, rounds) {
            Err(error) if is_optional && matches!(error.kind(), ErrorKind::Device | ErrorKind::Memory) => {
                let simulation = Self::load(snapshot, case, options, Hardware::cpu(), free_on_host, rounds)?;
                let warning = format!("the run uses the CPU, because the GPU cannot start: {error}");
                Ok(simulation.with_warnings(vec![warning]))
            }
            loaded => loaded,
        }
    }

    /// Puts a snapshot on a device. With `rounds`, its numbers have more digits than the run keeps.
    pub(super) fn load(
        snapshot: &Snapshot,
        case: &Case,
        options: &Options,
        hardware: Hardware,
        free_on_host: u64,
        rounds: bool,
    ) -> Result<Self> {
        let scales = snapshot.scales;
        let mut case = case.clone();
        case.potential_offset = snapshot.case.potential_offset;
        let case = &case;
        case.check_live_range(&scales.units)?;
        let mut progress = snapshot.progress;
        refusals::fits_precision(&scales, case)?;
        let world = &options.world;
        let settings = Settings { is_shared: !world.is_alone(), ..Settings::new(case, &scales) };
        let backend = hardware.backend();
        let room = Room::new(free_on_host, options, &hardware);
        let executor = hardware.executor(settings.clone(), case, options)?;
        let mut mesh = Mesh::new(case, scales.units, settings.clone(), executor, room, world)?;
        mesh.variation = progress.variation;
        mesh.time = progress.time;
        grow_to_leaves(&mut mesh, case, &snapshot.leaves)?;

        let pyramid = Pyramid::new(snapshot);
        let raised = std::sync::Mutex::new(Vec::new());
        mesh.write(&mesh.plan.lists.leaves.clone(), |key| {
            let mut cells = pyramid.stored_tile(key);
            if rounds {
                let raise =
                    if case.run.precision == Precision::F32 { raise_to_floors::<f32> } else { raise_to_floors::<f64> };
                let with_backgrounds = cells.states.iter_mut().zip(case.background_tile(key, [0; 3])?);
                let added = with_backgrounds
                    .filter_map(|(cell, background)| raise(cell, &background, &settings, &scales.units));
                let added: Vec<f64> = added.map(|energy| energy * case.grid.cell_volume(key.level)).collect();
                raised.lock().unwrap_or_else(std::sync::PoisonError::into_inner).extend(added);
            }
            Ok(cells)
        })?;
        world.agree(pyramid.check())?;
        let mut raised = world.gather(&raised.into_inner().unwrap_or_default());
        raised.sort_by(f64::total_cmp);
        progress.floors += raised.len() as u64;
        progress.floor_energy += raised.iter().sum::<f64>() / scales.initial_energy;

        mesh.run_pass(Pass::Neighbours(None))?;
        mesh.seconds = Default::default();
        let warnings = Vec::from_iter(warnings::coarse_positions(&settings, case));
        let case = case.clone();
        Ok(Self {
            case,
            scales,
            progress,
            mesh,
            backend,
            choice: None,
            failure: None,
            warnings,
            short_steps: Default::default(),
            gaps: Default::default(),
            rows: Vec::new(),
            told_of_floors: Progress::default(),
            floored_at_outflow: 0,
            told_of_sides: 0,
            step_seconds: 0.0,
        })
    }
}

/// Floors a cell that rounding to `R` leaves unsound, and returns the energy density that this adds.
fn raise_to_floors<R: Real>(
    cell: &mut State<f64>,
    background: &State<f64>,
    settings: &Settings,
    units: &Units,
) -> Option<f64> {
    let floors = Floors::<R>::of(&settings.floors);
    let gas = settings.gas(R::of(0.0));
    let background = each_variable!(v => R::of(background[v] / units.background()[v]));
    let units = units.conserved();
    let mut rounded = gas.whole_gas(&each_variable!(v => R::of(cell[v] / units[v])), &background);
    if floors.accept(&rounded) {
        return None;
    }
    floors.raise(&mut rounded);
    if !settings.stores_totals() {
        rounded = gas.less_background(&rounded, &background);
    }
    let before = std::mem::replace(cell, each_variable!(v => rounded[v].into() * units[v]));
    Some((cell[ENERGY] - before[ENERGY]).abs())
}

/// Refines until the mesh holds these leaves; at threshold 0, as far as it may.
fn grow_to_leaves(mesh: &mut Mesh, case: &Case, leaves: &[TileKey]) -> Result<()> {
    let ancestors = ancestors(leaves, mesh.plan.root_level);
    loop {
        mesh.tree
            .ask_refined_where(&mesh.plan.lists.tiles, |key| case.mesh.threshold == 0.0 || ancestors.contains(&key));
        if !mesh.adapt_to(&Details::default())? {
            return Ok(());
        }
    }
}
