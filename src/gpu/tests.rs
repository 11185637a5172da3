use super::banks::{Banks, READ_BACK, STORAGE};
use super::device::Device;
use super::passes::FEW_WORKGROUPS;
use super::shaders::{Kernel, prelude, with_imports};
use super::{Adapter, Tuning, layout};
use crate::case::{Case, Precision};
use crate::physics::fallback::{Floors, lax_friedrichs};
use crate::physics::glm::{Cleaning, decay};
use crate::physics::hancock::half_step;
use crate::physics::hll::hll;
use crate::physics::hlld::hlld;
use crate::physics::lanes::Real;
use crate::physics::reconstruct::at_face;
use crate::physics::state::*;
use crate::physics::tests::{assert_close, primitive, weak_normal_fields};
use crate::plan::Settings;
use crate::simulation::{Options, Simulation};
use crate::snapshot::Scales;
use crate::units::Units;
use bytemuck::{cast_slice, pod_collect_to_vec};
use naga::back::{hlsl, msl, spv};
use proptest::strategy::{Strategy, ValueTree};

fn settings(name: &str, overrides: &[(&str, &str)]) -> Settings {
    let mut case = Case::builtin(name).unwrap();
    overrides.iter().for_each(|(key, value)| case.set(key, value).unwrap());
    let units = Units { length: 1.0, speed: 1.0, field: 1.0 };
    Settings::new(&case, &Scales { units, density_floor: 1e-3, pressure_floor: 1e-3, initial_energy: 1.0 })
}

fn parsed(source: &str) -> (naga::Module, naga::valid::ModuleInfo) {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::all())
        .validate(&module);
    (module, info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(source))))
}

/// Leaves a translated kernel in the folder that `ALFVEN_SHADER_DIR` names, if any, for a real compiler to judge.
fn keep(name: &str, contents: &[u8]) {
    if let Some(folder) = std::env::var_os("ALFVEN_SHADER_DIR") {
        std::fs::write(std::path::Path::new(&folder).join(name), contents).unwrap();
    }
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    let diffusive = [
        ("physics.resistivity", "0.001*x*x"),
        ("physics.viscosity", "0.001"),
        ("domain.boundary", "mirror"),
        ("mesh.tile", "16"),
    ];
    let variants = [("brio-wu", "1d"), ("riemann2d", "2d"), ("blast3d", "3d")].into_iter().flat_map(|(name, dims)| {
        ["rk2", "hancock"].into_iter().flat_map(move |integrator| {
            let with = |more: &[(&str, &str)]| settings(name, &[&[("scheme.integrator", integrator)], more].concat());
            let plain = [("mesh.threshold", "0"), ("scheme.shock_fix", "false")];
            [("plain", with(&plain), 1), ("ideal", with(&[]), 1), ("diffusive", with(&diffusive), 3)]
                .map(|(kind, settings, banks)| (format!("{dims}-{integrator}-{kind}"), settings, banks))
        })
    });
    for (variant, settings, banks) in variants {
        for kernel in Kernel::ALL {
            let (module, info) = parsed(&[prelude::<f32>(&settings, banks, 1000), kernel.source()].concat());
            // As wgpu sets them for a Vulkan device with robust buffer access.
            let bounds_check_policies = naga::proc::BoundsCheckPolicies {
                index: naga::proc::BoundsCheckPolicy::Restrict,
                ..Default::default()
            };
            let zero_initialize_workgroup_memory = spv::ZeroInitializeWorkgroupMemoryMode::None;
            let options = spv::Options {
                lang_version: (1, 3),
                bounds_check_policies,
                zero_initialize_workgroup_memory,
                ..Default::default()
            };
            let words = spv::write_vec(&module, &info, &options, None).unwrap();
            keep(&format!("{variant}-{kernel:?}.spv"), cast_slice(&words));
            let options = msl::Options { lang_version: (2, 4), ..Default::default() };
            let (metal, translated) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(metal.contains("kernel void") && translated.entry_point_names[0].is_ok());
            let mut direct_x = String::new();
            let options = hlsl::Options {
                shader_model: hlsl::ShaderModel::V5_1,
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            };
            hlsl::Writer::new(&mut direct_x, &options, &Default::default()).write(&module, &info, None).unwrap();
            assert!(direct_x.contains("[numthreads("));
            keep(&format!("{variant}-{kernel:?}.hlsl"), direct_x.as_bytes());

            let workgroup =
                module.global_variables.iter().filter(|(_, variable)| variable.space == naga::AddressSpace::WorkGroup);
            let bytes: u32 = workgroup.map(|(_, variable)| module.types[variable.ty].inner.size(module.to_ctx())).sum();
            assert!(
                bytes <= 16384 && module.entry_points[0].workgroup_size[0] <= 256,
                "{variant} {kernel:?} needs more than the default limits"
            );
        }
    }
}

/// Halfway through two built-in cases. `scripts/count-gpu-work` weighs each kernel by these counts.
#[test]
fn an_adaptive_step_launches_a_workgroup_for_each_block_and_few_besides() {
    for (name, level, dims) in [("riemann2d", "9", "2d"), ("blast3d", "6", "3d")] {
        let mut case = Case::builtin(name).unwrap();
        for (key, value) in [("mesh.level", level), ("run.backend", "cpu"), ("output.history_every", "1000")] {
            case.set(key, value).unwrap();
        }
        let mut on_cpu = Simulation::new(&case).unwrap();
        while on_cpu.time() < case.end / 2.0 {
            on_cpu.advance(case.end, u64::MAX).unwrap();
        }
        case.set("run.backend", "gpu").unwrap();
        let mut simulation = Simulation::resume(&on_cpu.snapshot().unwrap(), &case, &Options::default()).unwrap();
        simulation.advance(case.end, simulation.steps() + 1).unwrap();
        let before = (simulation.statistics().counts.unwrap(), simulation.progress().cell_updates);
        // Four steps, with one adaptation among them.
        let last_step = simulation.steps() + 4;
        while simulation.steps() < last_step {
            simulation.advance(case.end, last_step).unwrap();
        }
        let blocks = (simulation.progress().cell_updates - before.1) as f64 / 64.0;
        let after = simulation.statistics().counts.unwrap();
        let share =
            |kernel: Kernel| (after.workgroups[kernel as usize] - before.0.workgroups[kernel as usize]) as f64 / blocks;
        // A survey of the speeds and the repairs have a few workgroups however large the mesh.
        let few = (FEW_WORKGROUPS * 4) as f64 / blocks;
        assert!((1.0..=1.0 + few).contains(&share(Kernel::Stage)) && share(Kernel::Repair) <= 2.0 * few);
        let between_levels = [Kernel::Seam, Kernel::Project, Kernel::Predict, Kernel::Detail];
        assert!(between_levels.into_iter().all(|kernel| share(kernel) < 1.0));
        let lines = Kernel::ALL.map(|kernel| format!("{kernel:?} {}\n", share(kernel)));
        keep(&format!("{dims}-workgroups.txt"), lines.concat().as_bytes());
    }
}

#[test]
fn the_host_and_the_shaders_agree_on_layouts() {
    let settings = settings("riemann2d", &[]);
    let (module, _) = parsed(&prelude::<f32>(&settings, 1, 1));
    let size = |name: &str| {
        module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap().1.inner.size(module.to_ctx())
            as usize
    };
    assert_eq!(size("Job"), size_of::<layout::Job>());
    assert_eq!(size("Constants"), 4 * layout::constants::<f32>(&settings).len());
    assert_eq!(size("Status") as u64, layout::STATUS_BYTES + 4);
}

/// Each thread replaces its seven states, of which three are inputs, with what the pointwise functions make of them.
const POINTWISE: &str = "
#import reconstruct
#import hancock
#import hll
#import fallback
@compute @workgroup_size(1)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = id.x * 7 * VARIABLES;
    let a = load_state_0(at);
    let b = load_state_0(at + VARIABLES);
    let c = load_state_0(at + 2 * VARIABLES);
    store_state_0(at, with_cleaning(a, b, hlld(a, b, fast_waves(a, b, 8))));
    store_state_0(at + VARIABLES, lax_friedrichs(a, b, 2));
    store_state_0(at + 2 * VARIABLES, keep_positive(b + half_slopes(a, b, c), b, c));
    let w = to_positive_primitive(to_conserved(a));
    store_state_0(at + 3 * VARIABLES, with_cleaning(w, b, hll(w, b, fast_waves(w, b, 8))));
    store_state_0(at + 4 * VARIABLES, raise(a - b));
    let numbers = Vector(largest_wave_speed(to_conserved(a)), decay(a[0][0]), Real(accept(a)));
    store_state_0(at + 5 * VARIABLES, State(Vector(), numbers, Vector()));
    store_state_0(at + 6 * VARIABLES, half_step(a, array(b, c, b - c), Vector(0.1, 0.2, 0.3), 2));
}
fn with_cleaning(left: State, right: State, flux: State) -> State {
    return add_cleaning_flux(solve_pair(left, right, 8), 8, flux);
}";

fn pointwise_twins<R: Real>(settings: &Settings, [a, b, c]: [State<R>; 3]) -> [State<R>; 7] {
    let gamma = R::of(settings.gamma);
    let floors = Floors::<R>::of(&settings.floors);
    let zero = R::of(0.0);
    let u = to_conserved(&a, gamma);
    let mut raised = each_variable!(v => a[v] - b[v]);
    floors.raise(&mut raised);
    [
        hlld(&a, &b, gamma, &Cleaning::new(R::of(8.0), true)),
        lax_friedrichs(&a, &b, gamma, &Cleaning::new(R::of(2.0), true)),
        at_face(settings.profile, &a, &b, &c),
        hll(&to_positive_primitive(&u, gamma), &b, gamma, &Cleaning::new(R::of(8.0), true)),
        raised,
        [
            zero,
            zero,
            largest_wave_speed(&u, gamma, 3),
            decay(a[0]),
            R::of(f64::from(floors.accept(&a))),
            zero,
            zero,
            zero,
            zero,
        ],
        half_step(&a, [&b, &c, &each_variable!(v => b[v] - c[v])], &[0.1, 0.2, 0.3].map(R::of), gamma, R::of(2.0)),
    ]
}

fn assert_pointwise_twins_agree<R: Real>(precision: Precision, limiter: &str, tolerance: f64) {
    let settings = settings("blast3d", &[("scheme.limiter", limiter)]);
    let tuning = Tuning::default();
    let mut device = Device::open(&Adapter::any(None, precision, &tuning).unwrap(), precision, &tuning).unwrap();
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let random = (0..2000).map(|_| [(); 3].map(|()| primitive().new_tree(&mut runner).unwrap().current()));
    let inputs: Vec<[State<R>; 3]> =
        random.chain(weak_normal_fields()).map(|states| states.map(|state| state.map(R::of))).collect();
    let numbers: Vec<_> = inputs.iter().map(|&[a, b, c]| [a, b, c, a, a, a, a]).collect();
    let constants = layout::constants::<R>(&settings);
    let bytes = size_of_val(&numbers[..]) as u64;
    let uniform = device
        .buffer("test", size_of_val(&constants[..]) as u64, wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST)
        .unwrap();
    let job =
        device.buffer("test", layout::JOB_BYTES, wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST).unwrap();
    let arguments = layout::Job { exponent_bits: f32::INFINITY.to_bits(), ..Default::default() };
    device.write(&job, 0, bytemuck::bytes_of(&arguments)).unwrap();
    let bank = device.buffer("test", bytes, STORAGE).unwrap();
    let staging = device.buffer("test", bytes, READ_BACK).unwrap();
    device.write(&uniform, 0, cast_slice(&constants)).unwrap();
    device.write(&bank, 0, cast_slice(&numbers)).unwrap();

    let source = [prelude::<R>(&settings, 1, 1), with_imports(POINTWISE)].concat();
    let module = &device.device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let descriptor = wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    };
    let pipeline = device.device.create_compute_pipeline(&descriptor);
    let entries = &[(0, &job), (1, &uniform), (layout::FIRST_BANK, &bank)]
        .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() });
    let bindings = device.device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries,
    });
    let mut encoder = device.encoder();
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(inputs.len() as u32, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&bank, 0, &staging, 0, bytes);
    device.submit(encoder);

    let outputs = device.read(&staging, bytes, pod_collect_to_vec::<u8, [State<R>; 7]>).unwrap();
    for (input, output) in inputs.into_iter().zip(outputs) {
        for (shader, twin) in output.iter().zip(pointwise_twins(&settings, input)) {
            assert_close(&shader.map(Into::into), &twin.map(Into::into), tolerance);
        }
    }
}

#[test]
fn pointwise_shaders_agree_with_their_twins() {
    for limiter in ["mc", "minmod", "van-leer"] {
        assert_pointwise_twins_agree::<f32>(Precision::F32, limiter, 5e-5);
    }
    assert_pointwise_twins_agree::<f64>(Precision::F64, "mc", 1e-12);
}

#[test]
fn the_banks_keep_to_metals_limit_on_all_buffers() {
    let limits = wgpu::Limits {
        max_storage_buffer_binding_size: 1024,
        max_storage_buffers_per_shader_stage: 29,
        max_buffers_and_acceleration_structures_per_shader_stage: 29,
        ..Default::default()
    };
    let tuning = Tuning::default();
    let mut device =
        Device::open(&Adapter::any(None, Precision::F32, &tuning).unwrap(), Precision::F32, &tuning).unwrap();
    let mut banks = Banks::new(&limits, 1024);
    banks.grow(&mut device, 23, 23).unwrap();
    assert_eq!(banks.with_room_to_grow(), 23);
    assert_eq!(banks.grow(&mut device, 24, 24).unwrap_err().kind(), crate::ErrorKind::Memory);
}

#[test]
fn an_adapter_without_f64_refuses_it() {
    let refusal = Adapter::any(None, Precision::F64, &Tuning { only_gl: true, ..Tuning::default() }).err().unwrap();
    assert!(refusal.to_string().contains("has no f64"), "{refusal}");
}
