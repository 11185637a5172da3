mod twins;

use super::banks::Banks;
use super::device::Device;
use super::passes::FEW_WORKGROUPS;
use super::shaders::{Kernel, Sources};
use super::{Adapter, Tuning, layout};
use crate::case::{Case, Precision};
use crate::plan::Settings;
use crate::simulation::{Options, Simulation};
use crate::snapshot::Scales;
use crate::units::Units;
use bytemuck::cast_slice;
use naga::back::{hlsl, msl, spv};

fn settings(name: &str, overrides: &[(&str, &str)]) -> Settings {
    let mut case = Case::builtin(name).unwrap();
    overrides.iter().for_each(|(key, value)| case.set(key, value).unwrap());
    let units = Units { length: 1.0, speed: 1.0, field: 1.0 };
    Settings::new(
        &case,
        &Scales {
            units,
            density_floor: 1e-3,
            pressure_floor: 1e-3,
            initial_energy: 1.0,
            background: Default::default(),
            tracer_ranges: Default::default(),
        },
    )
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
    let research = [
        ("domain.boundary", "mirror"),
        ("mesh.scale", "local"),
        ("scheme.adiabatic_below_beta", "0.05"),
        ("physics.gravity_potential", "x"),
        ("physics.resistivity", "0.001*current"),
        ("background", "{ rho = 'exp(-x)', p = 'exp(-x)', by = 'cos(x)', bz = 'sin(x)' }"),
        ("tracers", "{ a = 0, c = 0, d = 0, f = 'x' }"),
        ("physics.conductivity_along_b", "temperature^2.5"),
        ("curves.loss", "[[0, 0], [1, 2], [3, 1]]"),
        ("source", "{ fx = 'sin(t)', heat = '1 - loss(temperature)' }"),
        ("boundary", "[{ side = 'x-', uy = 'sin(t)', p = 1 }]"),
        ("hold", "[{ where = 'x < t', a = 1 }]"),
        ("output.integrals", "{ mode = 'sin(x)*current_z*vorticity', heat = 'energy/a' }"),
    ];
    let variants = [("brio-wu", 1), ("riemann2d", 2), ("blast3d", 3)].into_iter().flat_map(|(name, dims)| {
        ["rk2", "hancock"].into_iter().flat_map(move |integrator| {
            let with = |more: &[(&str, &str)]| settings(name, &[&[("scheme.integrator", integrator)], more].concat());
            // The Hall term needs RK2.
            let hall = [("physics.hall", if integrator == "rk2" { "1" } else { "0" })];
            let point = format!("[{}]", vec!["'t'"; dims].join(", "));
            let probe = [("output.probes.craft", point.as_str())];
            let plain = [("mesh.threshold", "0"), ("scheme.shock_fix", "false")];
            [
                ("plain", with(&plain), 1),
                ("ideal", with(&[]), 1),
                ("diffusive", with(&diffusive), 3),
                ("research", Settings { is_shared: true, ..with(&[&research[..], &hall, &probe].concat()) }, 1),
            ]
            .map(|(kind, settings, banks)| (format!("{dims}d-{integrator}-{kind}"), settings, banks))
        })
    });
    for (variant, settings, banks) in variants {
        let sources = Sources::new::<f32>(&settings, banks, 1000);
        for kernel in Kernel::ALL.into_iter().filter(|kernel| kernel.is_needed(&settings)) {
            let (module, info) = parsed(&sources.of(kernel));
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
            // An array of `Real` and one whose type is inferred each get a constructor, under one name.
            let mut types = std::collections::HashSet::new();
            let twice = direct_x.lines().find(|line| line.starts_with("typedef") && !types.insert(*line));
            assert_eq!(twice, None, "{variant} {kernel:?}");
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
        let launched = Kernel::ALL.into_iter().filter(|&kernel| share(kernel) > 0.0);
        let lines: String = launched.map(|kernel| format!("{kernel:?} {}\n", share(kernel))).collect();
        keep(&format!("{dims}-workgroups.txt"), lines.as_bytes());
    }
}

#[test]
fn the_host_and_the_shaders_agree_on_layouts() {
    let settings = settings("riemann2d", &[]);
    let (module, _) = parsed(&Sources::new::<f32>(&settings, 1, 1).complete(""));
    let size = |name: &str| {
        module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap().1.inner.size(module.to_ctx())
            as usize
    };
    assert_eq!(size("Job"), size_of::<layout::Job>());
    assert_eq!(size("Constants"), 4 * layout::constants::<f32>(&settings).len());
    assert_eq!(size("Status") as u64, layout::STATUS_BYTES + 4);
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

#[test]
fn the_ranks_of_a_machine_take_its_best_cards_in_turn() {
    let kinds = [("discrete", "Vulkan"), ("discrete", "Vulkan"), ("discrete", "DirectX"), ("integrated", "Vulkan")];
    assert_eq!([0, 1, 2, 3].map(|place| super::adapter::index_in_turn(&kinds, place)), [0, 1, 0, 1].map(Some));
    assert_eq!(super::adapter::index_in_turn(&kinds[..0], 1), None);
}
