//! The start of a run: its initial mesh and state, from the case's formulas or from a snapshot.

use super::mesh::{Mesh, root_level};
use super::{Options, Simulation, checks};
use crate::case::{Backend, Case, Precision};
use crate::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::grid::{TileKey, box_indices};
use crate::physics::clock::StepLimits;
use crate::physics::fallback::Floors;
use crate::physics::lanes::Real;
use crate::physics::state::{ENERGY, RHO, State, each_variable, largest_wave_speed, thermal_energy};
use crate::plan::{Buffer, Executor, Kind, Pass, Settings};
use crate::snapshot::{Progress, Pyramid, Scales, Snapshot};
use crate::units::Units;
use crate::{gpu, memory};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// The floors, as shares of the least initial density and pressure: one adiabatic expansion reaches both.
const DENSITY_FLOOR: f64 = 1e-6;
const PRESSURE_FLOOR: f64 = 1e-10;

/// What a run would start with.
pub(crate) struct Preview {
    pub leaves_by_level: Vec<(u8, u64)>,
    pub bytes: u64,
    /// An estimate, from the initial mesh and wave speed.
    pub steps: f64,
    pub warnings: Vec<String>,
}

pub(crate) fn preview(case: &Case, options: &Options) -> Result<Preview> {
    let mut simulation = Simulation::with_options(case, options)?;
    let (snapshot, units) = (simulation.snapshot()?, simulation.scales.units);
    let speeds = snapshot.cells.iter().map(|cell| largest_wave_speed(cell, case.physics.gamma, case.grid.dims));
    let dt = simulation.mesh.step_limits(0.0).full_step(speeds.fold(0.0, f64::max) / units.speed) * units.time();
    let levels = snapshot.leaves.chunk_by(|a, b| a.level == b.level);
    Ok(Preview {
        leaves_by_level: levels
            .map(|leaves| (leaves[0].level, (leaves.len() * case.grid.tile_cells()) as u64))
            .collect(),
        bytes: simulation.mesh.executor.bytes_held(),
        steps: (case.end / dt).ceil(),
        warnings: simulation.warnings,
    })
}

impl Simulation {
    /// Sets up a case at t = 0, with default [`Options`].
    pub fn new(case: &Case) -> Result<Self> {
        Self::with_options(case, &Options::default())
    }

    /// Sets up a case at t = 0.
    pub fn with_options(case: &Case, options: &Options) -> Result<Self> {
        let device = Device::choose(case, options)?;
        let snapshot = initial_snapshot(case, options)?;
        let warnings = [case.warnings(), checks::initial_warnings(&snapshot)].concat();
        Ok(Self { warnings, ..Self::load(&snapshot, case, options, device, true)? })
    }

    /// Goes on from a snapshot.
    ///
    /// `case` is the snapshot's own, or a copy with other settings. The domain and the tile size must
    /// stay, and the finest level may only rise. With the same case and back end, the run gives the
    /// same bits as one that never stopped.
    pub fn resume(snapshot: &Snapshot, case: &Case, options: &Options) -> Result<Self> {
        checks::can_resume(&snapshot.case, case)?;
        let rounds = snapshot.case.run.precision == Precision::F64 && case.run.precision == Precision::F32;
        let mut warnings = case.warnings();
        warnings.extend(rounds.then(|| checks::precision_warning(snapshot, case.run.precision)).flatten());
        Ok(Self { warnings, ..Self::load(snapshot, case, options, Device::choose(case, options)?, rounds)? })
    }

    /// Puts a snapshot on a device. With `rounds`, its numbers have more digits than the run keeps.
    pub(super) fn load(
        snapshot: &Snapshot,
        case: &Case,
        options: &Options,
        device: Device,
        rounds: bool,
    ) -> Result<Self> {
        let (scales, mut progress) = (snapshot.scales, snapshot.progress);
        checks::fits_precision(&scales, case)?;
        let settings = Settings::new(case, &scales);
        let (backend, on_host) = (device.backend(), device.uses_host_memory());
        let limit = memory_limit(case, options, on_host);
        let executor = device.executor(settings.clone(), case, options)?;
        let mut mesh = Mesh::new(case, scales.units, settings.clone(), executor, limit)?;
        grow_to_leaves(&mut mesh, case, &snapshot.leaves)?;

        let (pyramid, raised) = (Pyramid::new(snapshot), std::sync::Mutex::new(Vec::new()));
        mesh.write(&mesh.plan.lists.leaves.clone(), |key| {
            let mut cells = pyramid.tile(key).to_vec();
            if rounds {
                let raise =
                    if case.run.precision == Precision::F32 { raise_to_floors::<f32> } else { raise_to_floors::<f64> };
                let added = cells.iter_mut().filter_map(|cell| raise(cell, &settings, &scales.units));
                let added: Vec<f64> = added.map(|energy| energy * case.grid.cell_volume(key.level)).collect();
                raised.lock().unwrap_or_else(std::sync::PoisonError::into_inner).extend(added);
            }
            Ok(cells)
        })?;
        let mut raised = raised.into_inner().unwrap_or_default();
        raised.sort_by(f64::total_cmp);
        progress.floors += raised.len() as u64;
        progress.floor_energy += raised.iter().sum::<f64>() / scales.initial_energy;

        mesh.execute(&[Pass::Neighbours(Buffer::State)], &StepLimits::default())?;
        mesh.seconds = Default::default();
        let case = case.clone();
        Ok(Self {
            case,
            scales,
            progress,
            mesh,
            backend,
            details: None,
            failure: None,
            warnings: Vec::new(),
            told_of_diffusion: false,
            told_of_floors: Progress::default(),
            step_seconds: 0.0,
        })
    }
}

/// Where a run computes.
pub(super) enum Device {
    Cpu(InstructionSet),
    Gpu(gpu::Adapter),
}

impl Device {
    fn choose(case: &Case, options: &Options) -> Result<Self> {
        let precision = case.run.precision;
        let adapter = match (case.run.backend, &options.device) {
            (Backend::Cpu, Some(_)) => {
                return Err(Error::input("`--device` picks a GPU adapter, but the back end is `cpu`"));
            }
            (Backend::Cpu, None) => None,
            (Backend::Auto, None) => gpu::Adapter::real(precision),
            (_, wanted) => Some(gpu::Adapter::any(wanted.as_deref(), precision, &options.gpu)?),
        };
        Ok(adapter.map_or_else(|| Self::Cpu(InstructionSet::widest()), Self::Gpu))
    }

    fn backend(&self) -> &'static str {
        if matches!(self, Self::Cpu(_)) { "cpu" } else { "gpu" }
    }

    fn uses_host_memory(&self) -> bool {
        !matches!(self, Self::Gpu(adapter) if adapter.has_own_memory())
    }

    fn executor(self, settings: Settings, case: &Case, options: &Options) -> Result<Box<dyn Executor>> {
        match self {
            Self::Cpu(instructions) => instructions.executor(settings, case.run.precision, options.threads),
            Self::Gpu(adapter) => adapter.executor(settings, case.run.precision, &options.gpu),
        }
    }
}

/// The most that the mesh may take. On the host it leaves room for a snapshot, which is always in f64.
fn memory_limit(case: &Case, options: &Options, on_host: bool) -> u64 {
    let share = if case.run.precision == Precision::F32 { 0.45 } else { 0.6 };
    let host = if on_host { (share * memory::available() as f64) as u64 } else { u64::MAX };
    options.memory_limit.map_or(host, |limit| limit.min(host))
}

/// Floors a cell that rounding to `R` leaves unsound, and returns the energy density that this adds.
fn raise_to_floors<R: Real>(cell: &mut State<f64>, settings: &Settings, units: &Units) -> Option<f64> {
    let (floors, units) = (Floors::<R>::of(&settings.floors), units.conserved());
    let mut rounded = each_variable!(v => R::of(cell[v] / units[v]));
    if floors.accept(&rounded) {
        return None;
    }
    floors.raise(&mut rounded);
    let before = std::mem::replace(cell, each_variable!(v => rounded[v].into() * units[v]));
    Some((cell[ENERGY] - before[ENERGY]).abs())
}

/// Refines until the mesh holds these leaves; at threshold 0, as far as it may.
fn grow_to_leaves(mesh: &mut Mesh, case: &Case, leaves: &[TileKey]) -> Result<()> {
    let mut ancestors = FxHashSet::default();
    for &leaf in leaves {
        let mut key = leaf;
        while key.level > mesh.plan.root_level && ancestors.insert(key.parent()) {
            key = key.parent();
        }
    }
    loop {
        for &slot in &mesh.plan.lists.tiles {
            if case.mesh.threshold == 0.0 || ancestors.contains(&mesh.plan.key(slot)) {
                mesh.tree.ask_refined(slot);
            }
        }
        if !mesh.adapt()? {
            return Ok(());
        }
    }
}

/// The state at t = 0, in f64. It is found on the CPU, so that every back end starts from the same mesh.
pub(super) fn initial_snapshot(case: &Case, options: &Options) -> Result<Snapshot> {
    let leaves = initial_leaves(case, options)?;
    let mut cells = Vec::with_capacity(leaves.len() * case.grid.tile_cells());
    for keys in leaves.chunks(1024) {
        for tile in keys.par_iter().map(|&key| case.initial_tile(key)).collect::<Vec<_>>() {
            cells.extend(tile?);
        }
    }
    let scales = scales_of(case, &leaves, &cells)?;
    Ok(Snapshot { case: case.clone(), scales, progress: Progress::default(), leaves, cells })
}

/// Refines from the roots down, wherever details are significant or the formulas may hide something
/// smaller than a cell, and then coarsens what proved smooth.
fn initial_leaves(case: &Case, options: &Options) -> Result<Vec<TileKey>> {
    let level = root_level(case);
    let some_roots: Vec<_> =
        box_indices([0; 3], case.grid.tiles_at(level)).take(64).map(|at| TileKey { level, at }).collect();
    let sample = some_roots.iter().map(|&key| case.initial_tile(key)).collect::<Result<Vec<_>>>()?.concat();
    let scales = scales_of(case, &some_roots, &sample)?;
    let settings = Settings::new(case, &scales);
    // A uniform mesh that is too large is refused at once. The search holds more tiles than it keeps, so only the host limits it.
    let (precision, limit) = match case.mesh.threshold > 0.0 {
        true => (Precision::F64, memory::available()),
        false => (case.run.precision, memory_limit(case, options, true)),
    };
    let executor = InstructionSet::widest().executor(settings.clone(), precision, options.threads)?;
    let mut mesh = Mesh::new(case, scales.units, settings, executor, limit)?;
    if case.mesh.threshold == 0.0 {
        grow_to_leaves(&mut mesh, case, &[])?;
        return Ok(mesh.leaf_keys());
    }
    let mut new_leaves = mesh.plan.lists.leaves.clone();
    loop {
        mesh.write(&new_leaves, |key| case.initial_tile(key))?;
        let details = mesh.details()?;
        let may_hide = |key: TileKey| key.level < case.grid.level && case.initial_may_hide_detail(key);
        let suspects: Vec<u32> = new_leaves.par_iter().copied().filter(|&slot| may_hide(mesh.plan.key(slot))).collect();
        mesh.tree.ask_all_kept();
        suspects.into_iter().for_each(|slot| mesh.tree.ask_refined(slot));
        if !mesh.adapt_to(&details)? {
            mesh.adapt_to(&details)?;
            return Ok(mesh.leaf_keys());
        }
        new_leaves = mesh.plan.changes.fresh.iter().copied().filter(|&slot| mesh.plan.is(slot, Kind::Leaf)).collect();
    }
}

fn scales_of(case: &Case, leaves: &[TileKey], cells: &[State<f64>]) -> Result<Scales> {
    let most = |value: fn(&State<f64>) -> f64| cells.iter().map(value).fold(f64::MIN, f64::max);
    let (density, energy) = (most(|cell| cell[RHO]), most(|cell| cell[ENERGY]));
    checks::within_range(case.grid.longest_side(), density, energy)?;
    let tiles = leaves.iter().zip(cells.chunks(case.grid.tile_cells()));
    let least_thermal_energy = -most(|cell| -thermal_energy(cell).max(cell[ENERGY] * f64::EPSILON));
    Ok(Scales {
        units: Units::near(case.grid.longest_side(), density, energy),
        density_floor: DENSITY_FLOOR * -most(|cell| -cell[RHO]),
        pressure_floor: PRESSURE_FLOOR * (case.physics.gamma - 1.0) * least_thermal_energy,
        initial_energy: tiles
            .map(|(key, tile)| case.grid.cell_volume(key.level) * tile.iter().map(|cell| cell[ENERGY]).sum::<f64>())
            .sum(),
    })
}
