//! The source of each kernel: constants for the run, `state.wgsl`, `plan.wgsl` and `background.wgsl`, then its own
//! file with its imports.

use super::chart::Chart;
use super::constants;
use super::layout::{self, FIRST_BANK, SlotLayout};
use crate::grid::Boundary;
use crate::physics::lanes::Real;
use crate::physics::state::VARIABLES;
use crate::plan::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    Stage,
    Seam,
    Repair,
    Project,
    Predict,
    Detail,
    Clock,
    Largest,
    Measure,
    Rows,
    Ghost,
    Limits,
    Conduct,
    Warm,
    Parcel,
    Probe,
}

/// A file of `shaders/`, as it is embedded in the program.
fn file(name: &str) -> &'static str {
    macro_rules! embed {
        ($($file:ident)*) => {
            match name {
                $(stringify!($file) => include_str!(concat!("../../shaders/", stringify!($file), ".wgsl")),)*
                _ => panic!("no shader is named {name}"),
            }
        };
    }
    embed! {
        adiabatic background bank clock conduct conduction detail diffusion direct faces fallback finish ghost glm hall
        hancock heating hll hlld interpolate largest limits live lone_face mean measure parcel plan predict prescribe probe
        project raise reconstruct reduce repair rows seam shock source stage state time tracer warm window
    }
}

impl Kernel {
    /// In the order of the variants.
    pub const ALL: [Self; 16] = [
        Self::Stage,
        Self::Seam,
        Self::Repair,
        Self::Project,
        Self::Predict,
        Self::Detail,
        Self::Clock,
        Self::Largest,
        Self::Measure,
        Self::Rows,
        Self::Ghost,
        Self::Limits,
        Self::Conduct,
        Self::Warm,
        Self::Parcel,
        Self::Probe,
    ];

    pub fn is_needed(self, settings: &Settings) -> bool {
        let grid = &settings.grid;
        match self {
            Self::Ghost => grid.driven_sides != 0 || grid.ghost_sides != grid.sides_of_kind(Boundary::Fixed),
            Self::Limits => settings.programs.limit_step(),
            Self::Conduct | Self::Warm => settings.conducts(),
            Self::Parcel => settings.is_shared,
            Self::Probe => settings.probes() > 0,
            _ => true,
        }
    }
}

/// What the kernels of one run have in common.
pub struct Sources {
    prelude: String,
    programs: String,
    switches: Vec<(&'static str, bool)>,
}

impl Sources {
    /// For slots spread over `banks` buffers of `bank_slots` each.
    pub fn new<R: Real>(settings: &Settings, banks: usize, bank_slots: usize) -> Self {
        let precision =
            if size_of::<R>() == 8 { "enable wgpu_f64;\nalias Real = f64;\n" } else { "alias Real = f32;\n" };
        let chart = Chart::new(settings);
        let parts = [
            precision,
            &constants::declare::<R>(settings, &chart),
            &layout::declarations(settings),
            &bank_access(banks, bank_slots, SlotLayout::of(settings).numbers),
            &amounts_access(settings),
        ];
        Self { prelude: parts.concat(), programs: chart.programs, switches: constants::switches::<R>(settings) }
    }

    /// A kernel's own file has its name.
    pub fn of(&self, kernel: Kernel) -> String {
        self.complete(&format!("#import {kernel:?}").to_lowercase())
    }

    /// Adds the prelude, and each file of `shaders/` that a line `#import NAME` asks for. Of the lines from `#if NAME`
    /// over any `#else` to `#end`, it keeps those that the run's switch chooses.
    pub fn complete(&self, source: &str) -> String {
        let is_on = |name: &str| {
            self.switches.iter().find(|switch| switch.0 == name).expect("shaders name only these switches").1
        };
        let mut joined = self.prelude.clone();
        let mut imported = Vec::new();
        let mut pending = vec![source, file("background"), file("plan"), file("state")];
        while let Some(text) = pending.pop() {
            let mut chosen = Vec::new();
            for line in text.lines() {
                match line.split_once(' ').unwrap_or((line, "")) {
                    ("#if", name) => chosen.push(is_on(name)),
                    ("#else", _) => chosen.iter_mut().last().into_iter().for_each(|last| *last = !*last),
                    ("#end", _) => drop(chosen.pop()),
                    _ if chosen.contains(&false) => {}
                    ("#import", name) if imported.contains(&name) => {}
                    ("#import", name) => {
                        imported.push(name);
                        pending.push(if name == "programs" { &self.programs } else { file(name) });
                    }
                    _ => joined.extend([line, "\n"]),
                }
            }
        }
        joined
    }
}

/// Functions that take the tracers' amounts in a cell as a state, whose other places are 0.
fn amounts_access(settings: &Settings) -> String {
    let tracers = settings.tracers.len();
    let first = format!("let first = {}u + (buffer * TILE_CELLS + cell) * TRACERS;", SlotLayout::of(settings).amounts);
    let load = |n: usize| if n < tracers { format!("load_number(slot, first + {n})") } else { "0".into() };
    let loads = Vec::from_iter((0..VARIABLES).map(load)).join(", ");
    let stores: String =
        (0..tracers).map(|n| format!("store_number(slot, first + {n}, amounts[{}][{}]); ", n / 3, n % 3)).collect();
    format!(
        "fn load_amounts(slot: u32, buffer: u32, cell: u32) -> State {{ {first} return State({loads}); }}\n\
         fn store_amounts(slot: u32, buffer: u32, cell: u32, amounts: State) {{ {first} {stores}}}\n"
    )
}

/// The banks, and functions that find a slot's among them.
fn bank_access(banks: usize, bank_slots: usize, slot_numbers: usize) -> String {
    let bank = |n: usize| {
        file("bank").replace("BINDING_N", &(FIRST_BANK as usize + n).to_string()).replace("_N", &format!("_{n}"))
    };
    let function = |name: &str, parameter: &str, result: &str| {
        let call = |n: usize| {
            let at = format!("(slot - {}u) * {slot_numbers}u + offset", n * bank_slots);
            if result.is_empty() {
                format!("{name}_{n}({at}, value); return;")
            } else {
                format!("return {name}_{n}({at});")
            }
        };
        let earlier: String =
            (1..banks).map(|n| format!("if slot < {}u {{ {} }} ", n * bank_slots, call(n - 1))).collect();
        format!("fn {name}(slot: u32, offset: u32, {parameter}) {result} {{ {earlier}{} }}\n", call(banks - 1))
    };
    let functions = [
        function("load_state", "", "-> State"),
        function("load_number", "", "-> Real"),
        function("store_state", "value: State", ""),
        function("store_number", "value: Real", ""),
    ];
    (0..banks).map(bank).chain(functions).collect()
}

/// The compiled kernels, which share one layout.
pub struct Pipelines {
    pub layout: wgpu::BindGroupLayout,
    /// By [`Kernel`], if the run needs it.
    pub kernels: Vec<Option<wgpu::ComputePipeline>>,
    pub banks: usize,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device, settings: &Settings, sources: &Sources, banks: usize) -> Self {
        let entry = |binding: u32| {
            let ty = if binding < 2 {
                wgpu::BufferBindingType::Uniform
            } else {
                wgpu::BufferBindingType::Storage { read_only: binding == 2 }
            };
            let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding == 0, min_binding_size: None };
            wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
        };
        let entries: Vec<_> = (0..FIRST_BANK + banks as u32).map(entry).collect();
        let layout = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: Some("buffers"), entries: &entries });
        let shared = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: Some("kernels"),
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        });
        let compile = |kernel: Kernel| {
            let label = format!("{kernel:?}");
            let source = wgpu::ShaderSource::Wgsl(sources.of(kernel).into());
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&label),
                layout: Some(&shared),
                module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(&label), source }),
                entry_point: Some("main"),
                // No kernel reads workgroup memory before writing it, and zeroing it makes GL compile for minutes.
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[],
                    zero_initialize_workgroup_memory: false,
                },
                cache: None,
            })
        };
        Self {
            kernels: Kernel::ALL.map(|kernel| kernel.is_needed(settings).then(|| compile(kernel))).into(),
            layout,
            banks,
        }
    }

    /// Binds these buffers in their order. Of the first, the jobs, a dispatch sees only its own.
    pub fn bind<'a>(&self, device: &wgpu::Device, buffers: impl Iterator<Item = &'a wgpu::Buffer>) -> wgpu::BindGroup {
        let entry = |(binding, buffer)| {
            let size = wgpu::BufferSize::new(if binding == 0 { layout::JOB_BYTES } else { 0 });
            let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
            wgpu::BindGroupEntry { binding, resource }
        };
        let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
        device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: Some("buffers"),
            layout: &self.layout,
            entries: &entries,
        })
    }
}
