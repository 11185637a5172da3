//! The benchmark: the same work on the CPU, with one thread and with all, and on the GPU.

mod bandwidth;
mod table;

pub use table::markdown;

use bandwidth::Bandwidths;

use crate::case::{Case, Integrator, Precision};
use crate::error::Result;
use crate::physics::state::VARIABLES;
use crate::plan::{Base, Counts, Stage};
use crate::simulation::{Options, Simulation};
use crate::snapshot::{Field, Snapshot, compare};
use crate::{cpu, gpu};
use serde::Serialize;
use std::collections::BTreeMap;

/// The steps that let an adaptive mesh develop before it is timed.
const DEVELOPING_STEPS: u64 = 96;
/// The steps before the clock starts, in which a driver compiles and memory is first touched.
const WARMING_STEPS: u64 = 4;

/// A piece of work: its name, its built-in case, its level, whether it adapts, its precision and its tile.
struct Work(&'static str, &'static str, u8, bool, Precision, usize);

const WORK: [Work; 9] = [
    Work("uniform-2d-f32", "riemann2d", 9, false, Precision::F32, 8),
    Work("uniform-2d-f32-tile4", "riemann2d", 9, false, Precision::F32, 4),
    Work("uniform-2d-f32-tile16", "riemann2d", 9, false, Precision::F32, 16),
    Work("uniform-2d-f64", "riemann2d", 9, false, Precision::F64, 8),
    Work("adaptive-2d-f32", "riemann2d", 10, true, Precision::F32, 8),
    Work("adaptive-2d-f64", "riemann2d", 10, true, Precision::F64, 8),
    Work("uniform-3d-f32", "blast3d", 6, false, Precision::F32, 4),
    Work("uniform-3d-f64", "blast3d", 6, false, Precision::F64, 4),
    Work("adaptive-3d-f32", "blast3d", 6, true, Precision::F32, 4),
];

/// Each piece of work with each integrator, and the name of that.
fn all_work() -> impl Iterator<Item = (String, &'static Work, Integrator)> {
    let endings = [("", Integrator::Rk2), ("-hancock", Integrator::Hancock)];
    WORK.iter()
        .flat_map(move |work| endings.map(|(ending, integrator)| (format!("{}{ending}", work.0), work, integrator)))
}

pub fn names() -> Vec<String> {
    all_work().map(|(name, ..)| name).collect()
}

pub struct Selection {
    /// Empty for all.
    pub only: Vec<String>,
    pub level: Option<u8>,
    pub steps: Option<u64>,
    pub device: Option<String>,
    pub with_gpu: bool,
}

#[derive(Serialize)]
pub struct Results {
    pub version: &'static str,
    pub cpu: String,
    pub gpu: Option<String>,
    pub copy_bytes_per_second: Bandwidths,
    pub rows: Vec<WorkTimings>,
}

#[derive(Serialize)]
pub struct WorkTimings {
    pub name: String,
    pub level: u8,
    pub steps: u64,
    /// With one thread, then with all.
    pub cpu: Vec<Timing>,
    pub gpu: Option<Timing>,
    /// The GPU's rate over that of all the CPU's threads.
    pub gpu_over_cpu: Option<f64>,
    /// The mean |Δρ| between the two.
    pub difference: Option<f64>,
}

#[derive(Serialize)]
pub struct Timing {
    pub device: String,
    pub leaves: u64,
    pub cell_updates_per_second: f64,
    /// The least that these updates must read and write, as a share of what the device can copy.
    pub bandwidth_percent: f64,
    pub bytes_per_leaf_cell: f64,
    /// Shares of the time of stepping.
    pub phase_percent: BTreeMap<&'static str, f64>,
    pub counts: Option<StepCounts>,
}

/// What the timed steps asked of a GPU.
#[derive(Serialize)]
pub struct StepCounts {
    pub dispatches_per_step: f64,
    pub waits: u64,
    pub adaptations: u64,
    /// Per step, of the bytes of the leaves' state.
    pub read_back_percent: f64,
    pub upload_percent: f64,
    /// Buffers, bind groups and pipelines. Only a mesh that outgrows its room makes any.
    pub objects_made: u64,
    pub most_cells_submitted: u64,
}

/// Runs the benchmark, and tells `starting` each piece of work.
pub fn run(selection: &Selection, mut starting: impl FnMut(&str)) -> Result<Results> {
    let adapter = match gpu::Adapter::any(selection.device.as_deref(), Precision::F32, &gpu::Tuning::default()) {
        Err(error) if selection.device.is_some() => return Err(error),
        found => found.ok().filter(|_| selection.with_gpu),
    };
    let mut rows = Vec::new();
    starting("copying");
    let bandwidths = Bandwidths::measure(adapter.as_ref())?;
    for work in all_work().filter(|(name, ..)| selection.only.is_empty() || selection.only.contains(name)) {
        starting(&work.0);
        rows.push(measure(work, selection, adapter.as_ref(), &bandwidths)?);
    }
    Ok(Results {
        version: env!("CARGO_PKG_VERSION"),
        cpu: cpu::describe(),
        gpu: adapter.map(|adapter| adapter.name()),
        copy_bytes_per_second: bandwidths,
        rows,
    })
}

fn measure(
    (name, work, integrator): (String, &Work, Integrator),
    selection: &Selection,
    adapter: Option<&gpu::Adapter>,
    bandwidths: &Bandwidths,
) -> Result<WorkTimings> {
    let &Work(_, builtin, level, adapts, precision, tile) = work;
    let mut case = Case::builtin(builtin)?;
    // A real GPU needs millions of cells to be busy, and a software one would take minutes over them.
    let (level, steps) = match adapter.map(gpu::Adapter::is_software) {
        Some(true) => (level - 1, 12),
        Some(false) => (level + 1, 24),
        None => (level, 48),
    };
    let level = selection.level.unwrap_or(level);
    let steps = selection.steps.unwrap_or(steps);
    let threshold = if adapts { "0.001" } else { "0" };
    let word = if precision == Precision::F32 { "f32" } else { "f64" };
    for (key, value) in [
        ("mesh.tile", &*tile.to_string()),
        ("mesh.level", &level.to_string()),
        ("mesh.threshold", threshold),
        ("run.precision", word),
        ("scheme.integrator", if integrator == Integrator::Rk2 { "rk2" } else { "hancock" }),
        ("run.backend", "cpu"),
    ] {
        case.set(key, value)?;
    }
    let mut simulation = Simulation::new(&case)?;
    take_steps(&mut simulation, if adapts { DEVELOPING_STEPS >> (2 * (case.grid.dims - 2)) } else { 0 })?;
    let start = simulation.snapshot()?;
    drop(simulation);

    let (one, on_cpu) =
        time(&start, &case, &Options { threads: Some(1), ..Options::default() }, steps, bandwidths.one_thread)?;
    let mut row = WorkTimings { name, level, steps, cpu: vec![one], gpu: None, gpu_over_cpu: None, difference: None };
    if cpu::cores() > 1 {
        row.cpu.push(time(&start, &case, &Options::default(), steps, bandwidths.all_threads)?.0);
    }
    if let Some(bandwidth) = bandwidths.gpu.filter(|_| adapter.is_some_and(|adapter| adapter.has(precision))) {
        case.set("run.backend", "gpu")?;
        let mut options = Options { device: selection.device.clone(), ..Options::default() };
        let (mut timing, on_gpu) = time(&start, &case, &options, steps, bandwidth)?;
        // Timestamps slow a batch down, so the phases have a run of their own.
        options.gpu.timestamps = true;
        timing.phase_percent = time(&start, &case, &options, steps, bandwidth)?.0.phase_percent;
        row.gpu_over_cpu = row.cpu.last().map(|cpu| timing.cell_updates_per_second / cpu.cell_updates_per_second);
        row.difference = compare(&on_cpu, &on_gpu, None)?
            .differences
            .iter()
            .find(|difference| difference.field == Field::Rho)
            .map(|difference| difference.l1);
        row.gpu = Some(timing);
    }
    Ok(row)
}

fn take_steps(simulation: &mut Simulation, steps: u64) -> Result<()> {
    let last = simulation.steps().saturating_add(steps);
    while simulation.steps() < last {
        simulation.advance(1e30, last)?;
    }
    Ok(())
}

/// How often a step reads or writes each leaf's state. No work here has diffusion.
fn states_moved(case: &Case) -> f64 {
    Stage::all(case.scheme.integrator, false)
        .iter()
        .map(|stage| if stage.base == Base::Source { 2.0 } else { 3.0 })
        .sum()
}

fn time(start: &Snapshot, case: &Case, options: &Options, steps: u64, bandwidth: f64) -> Result<(Timing, Snapshot)> {
    let mut simulation = Simulation::resume(start, case, options)?;
    take_steps(&mut simulation, WARMING_STEPS)?;
    let before = simulation.statistics();
    let updates_before = simulation.progress().cell_updates;
    take_steps(&mut simulation, steps)?;
    let after = simulation.statistics();
    let updates = (simulation.progress().cell_updates - updates_before) as f64;
    let seconds = after.step_seconds - before.step_seconds;
    let state_bytes = updates * (VARIABLES * case.run.precision.bytes()) as f64;
    let counts = before.counts.zip(after.counts).map(|(before, after): (Counts, Counts)| StepCounts {
        dispatches_per_step: (after.dispatches - before.dispatches) as f64 / steps as f64,
        waits: after.waits - before.waits,
        adaptations: if case.mesh.threshold > 0.0 { steps.div_ceil(case.mesh.adapt_every) } else { 0 },
        read_back_percent: 100.0 * (after.bytes_down - before.bytes_down) as f64 / state_bytes,
        upload_percent: 100.0 * (after.bytes_up - before.bytes_up) as f64 / state_bytes,
        objects_made: after.objects - before.objects,
        most_cells_submitted: after.most_cells_submitted,
    });
    let phases = before.phases.iter().zip(&after.phases);
    let timing = Timing {
        leaves: simulation.leaves(),
        cell_updates_per_second: updates / seconds,
        bandwidth_percent: 100.0 * state_bytes * states_moved(case) / seconds / bandwidth,
        bytes_per_leaf_cell: after.bytes as f64 / simulation.leaves() as f64,
        phase_percent: phases.map(|((name, before), (_, after))| (*name, 100.0 * (after - before) / seconds)).collect(),
        device: after.device,
        counts,
    };
    Ok((timing, simulation.snapshot()?))
}
