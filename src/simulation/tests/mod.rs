//! Tests of whole runs that need to see inside them.

mod arrays;
mod back_ends;
mod combined;
mod conduction;
mod conservation;
mod device;
mod driven;
mod gravity;
mod hall;
mod hard_problems;
mod live_faults;
mod low_beta;
mod measuring;
mod ranks;
mod ripples;
mod shocks;
mod sides;
mod sources;
mod start;
mod tracers;

use super::{HistoryRow, Options, Simulation};
use crate::case::{Case, Draft};
use crate::grid::AXES;
use crate::physics::tests::assert_close;
use crate::snapshot::{Field, Snapshot};

const INTEGRATORS: [&str; 2] = ["rk2", "hancock"];
const BACK_ENDS: [&str; 2] = ["cpu", "gpu"];

/// A software adapter takes seconds to compile each set of kernels, so unless this is asked for, the tests on the GPU
/// take the integrators in turn, and a few leave out variants. `back_ends.rs` and `combined.rs` always hold both to the CPU.
fn takes_all_ways() -> bool {
    std::env::var_os("ALFVEN_ALL_WAYS").is_some()
}

/// All of a slow test's variants if that is asked for, and else this many of them.
fn usually(count: usize) -> usize {
    if takes_all_ways() { usize::MAX } else { count }
}

/// A back end and an integrator. It prints as the overrides that choose them.
#[derive(Clone, Copy)]
struct Way {
    backend: &'static str,
    integrator: &'static str,
}

impl Way {
    fn all() -> impl Iterator<Item = Self> {
        BACK_ENDS.into_iter().flat_map(Self::on)
    }

    fn on(backend: &'static str) -> [Self; 2] {
        INTEGRATORS.map(|integrator| Self { backend, integrator })
    }

    /// Both ways on the CPU, and this integrator on the GPU.
    fn with_gpu(integrator: &str) -> impl Iterator<Item = Self> {
        Self::all().filter(move |way| way.has_turn(integrator))
    }

    fn on_gpu(integrator: &str) -> impl Iterator<Item = Self> {
        Self::with_gpu(integrator).filter(|way| way.backend == "gpu")
    }

    /// Whether it runs while this integrator has its turn on the GPU.
    fn has_turn(self, integrator: &str) -> bool {
        debug_assert!(INTEGRATORS.contains(&integrator));
        self.backend == "cpu" || self.integrator == integrator || takes_all_ways()
    }

    /// Each variant with its ways. On the GPU the integrators take the variants in turn.
    fn share_out<T: Copy>(variants: &[T]) -> impl Iterator<Item = (Self, T)> {
        let turns = variants.iter().zip(INTEGRATORS.into_iter().cycle());
        turns.flat_map(|(&variant, integrator)| Self::with_gpu(integrator).map(move |way| (way, variant)))
    }

    fn on_cpu(self) -> Self {
        Self { backend: "cpu", ..self }
    }
}

impl std::fmt::Display for Way {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "run.backend={}; scheme.integrator={}", self.backend, self.integrator)
    }
}

/// A built-in case or a case's text, with overrides `key=value` between semicolons.
fn case(source: &str, overrides: &str) -> Case {
    let mut draft =
        if source.contains('[') { Draft::from_text("case", "case.toml", source) } else { Draft::builtin(source) }
            .unwrap();
    for assignment in ["run.backend=cpu"].into_iter().chain(overrides.split(';')).filter(|part| part.contains('=')) {
        draft.set("override", assignment.trim()).unwrap();
    }
    draft.build().unwrap_or_else(|error| panic!("{error}"))
}

/// The text of a case on the unit box, with these lines in `[mesh]` and in `[initial]`.
fn unit_box(dims: usize, boundary: &str, mesh: &str, initial: &str) -> String {
    let axes = ["x = [0, 1]\n", "y = [0, 1]\n", "z = [0, 1]\n"][..dims].concat();
    format!("[domain]\n{axes}boundary = {boundary}\n[time]\nend = 1000\n[initial]\n{initial}\n[mesh]\n{mesh}\n")
}

/// The text of a case that is written for x along `axis`: `{n}` is that axis, and `{t}` and `{s}` are the next two.
///
/// `sides` gives the ends, the boundary and the cells of `{n}`, then of the others.
fn along(dims: usize, axis: usize, sides: [(&str, &str, u32); 2], rest: &str) -> String {
    let side = |a: usize| sides[usize::from(a != axis)];
    let ends: String = (0..dims).map(|a| format!("{} = {}\n", AXES[a], side(a).0)).collect();
    let boundary: Vec<_> = (0..dims).map(|a| format!("{} = {}", AXES[a], side(a).1)).collect();
    let cells: Vec<_> = (0..dims).map(|a| side(a).2).collect();
    let next = if dims == 2 { [1 - axis, 2] } else { [(axis + 1) % 3, (axis + 2) % 3] };
    let rest = rest.replace("{n}", AXES[axis]).replace("{t}", AXES[next[0]]).replace("{s}", AXES[next[1]]);
    format!("[domain]\n{ends}boundary = {{ {} }}\n[mesh]\ncells = {cells:?}\n{rest}", boundary.join(", "))
}

/// The overrides for each integrator on a uniform grid, on an adaptive mesh, and across a fixed jump to a coarser
/// level where `coarse` holds.
fn on_each_mesh(level: u8, coarse: &str) -> Vec<String> {
    let meshes = ["mesh.threshold=0", "mesh.threshold=1e-4", &level_jump(level, coarse)];
    meshes
        .iter()
        .flat_map(|mesh| INTEGRATORS.map(|name| format!("mesh.level={level}; {mesh}; scheme.integrator={name}")))
        .collect()
}

fn level_jump(level: u8, coarse: &str) -> String {
    format!("mesh.threshold=0; mesh.region=[{{ where = '{coarse}', max_level = {} }}]", level - 1)
}

/// A right value is found on the CPU, and this shows that the GPU takes the same way there.
fn assert_gpu_follows(source: &str, overrides: &str, steps: u64) {
    let [cpu, gpu] = BACK_ENDS.map(|backend| {
        let case = case(source, &format!("{overrides}; run.precision=f64; run.backend={backend}"));
        Run::up_to(&mut Simulation::new(&case).unwrap(), steps)
    });
    assert_agree(&cpu, &gpu, overrides);
}

/// To the round-off of f64.
fn assert_agree(cpu: &Run, gpu: &Run, overrides: &str) {
    assert_eq!((gpu.end.steps(), &gpu.end.leaves), (cpu.end.steps(), &cpu.end.leaves), "{overrides}");
    let size = largest(cpu.end.cells.as_flattened().iter().copied());
    assert_below(
        largest_difference(cpu.end.cells.as_flattened(), gpu.end.cells.as_flattened()),
        1e-8 * size,
        overrides,
    );
    assert_close(&gpu.end.amounts, &cpu.end.amounts, 1e-8);
    assert_close(&gpu.history.last().unwrap().values, &cpu.history.last().unwrap().values, 1e-7);
}

fn warnings(case: &Case) -> String {
    Simulation::new(case).unwrap().take_warnings().concat()
}

struct Run {
    end: Snapshot,
    /// With the first and the last step.
    history: Vec<HistoryRow>,
}

impl Run {
    /// With one thread, since the tests run side by side.
    fn of(case: &Case) -> Self {
        let options = Options { threads: Some(1), ..Options::default() };
        Self::up_to(&mut Simulation::with_options(case, &options).unwrap(), u64::MAX)
    }

    fn up_to(simulation: &mut Simulation, last_step: u64) -> Self {
        let mut history = vec![simulation.history_row().unwrap()];
        while simulation.time() < simulation.case.end && simulation.steps() < last_step {
            history.extend(simulation.advance(simulation.case.end, last_step).unwrap());
        }
        history.push(simulation.history_row().unwrap());
        Self { end: simulation.snapshot().unwrap(), history }
    }

    fn field(&self, field: Field) -> Vec<f64> {
        self.end.field(field).unwrap().into_values()
    }

    /// A field of a 1D run, each value after its position.
    fn profile(&self, name: &str) -> Vec<[f64; 2]> {
        let array = self.end.select(name, &Default::default()).unwrap();
        array.x().iter().zip(array.values()).map(|(&x, &value)| [x, value]).collect()
    }

    /// A field's values by their index along `axis`.
    fn layers(&self, field: Field, axis: usize) -> Vec<Vec<f64>> {
        let cells = self.end.case.grid.cells.map(|cells| cells as usize);
        let stride: usize = cells[..axis].iter().product();
        let mut layers = vec![Vec::new(); cells[axis]];
        for (cell, value) in self.field(field).into_iter().enumerate() {
            layers[cell / stride % cells[axis]].push(value);
        }
        layers
    }

    fn column(&self, name: &str) -> impl Iterator<Item = f64> {
        let place = self.end.case.history_columns()[4..].iter().position(|known| known == name).unwrap();
        self.history.iter().map(move |row| row.values[place])
    }

    /// The farthest that a column gets from its first value.
    fn drift(&self, name: &str) -> f64 {
        let first = self.column(name).next().unwrap();
        largest(self.column(name).map(|value| value - first))
    }
}

/// The largest magnitude. Unlike `f64::max` it does not pass over NaN.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

fn mean_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / a.len() as f64
}

#[track_caller]
fn assert_below(value: f64, bound: f64, what: &str) {
    assert!(value < bound, "{what}: {value:e} is not under {bound:e}");
}
