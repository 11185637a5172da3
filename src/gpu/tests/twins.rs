//! Pointwise shaders against the Rust that they are twins of.

use super::settings;
use crate::case::Precision;
use crate::formula::live::tests::{INPUTS, Trial, trials};
use crate::gpu::banks::{READ_BACK, STORAGE};
use crate::gpu::device::Device;
use crate::gpu::shaders::Sources;
use crate::gpu::{Adapter, Tuning, layout};
use crate::physics::background::{Gas, NoBackground};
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
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use proptest::strategy::{Strategy, ValueTree};
use wgpu::BufferUsages;

/// Runs a thread for each item of a bank, and returns the items. The shader has `fn work(index: u32)`.
fn run_shader<R: Real, T: Pod>(settings: &Settings, source: &str, lists: &[u32], items: &[T]) -> Vec<T> {
    let precision = if size_of::<R>() == 4 { Precision::F32 } else { Precision::F64 };
    let tuning = Tuning::default();
    let mut device = Device::open(&Adapter::any(None, precision, &tuning).unwrap(), precision, &tuning).unwrap();
    let job = layout::Job { exponent_bits: f32::INFINITY.to_bits(), ..Default::default() };
    let constants = layout::constants::<R>(settings);
    let uniform = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
    let contents = [
        (0, uniform, bytemuck::bytes_of(&job)),
        (1, uniform, cast_slice(&constants)),
        (2, STORAGE, cast_slice(lists)),
        (layout::FIRST_BANK, STORAGE, cast_slice(items)),
    ];
    let buffers = contents.map(|(binding, usage, bytes)| {
        let buffer = device.buffer("test", (bytes.len() as u64 + 1).next_multiple_of(64), usage).unwrap();
        device.write(&buffer, 0, bytes).unwrap();
        (binding, buffer)
    });
    let main = "
        @compute @workgroup_size(1)
        fn main(@builtin(global_invocation_id) id: vec3<u32>) {
            _ = job.first;
            _ = constants.gamma;
            _ = lists[0];
            work(id.x);
        }";
    let source = Sources::new::<R>(settings, 1, 1).complete(&[source, main].concat());
    super::parsed(&source);
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let pipeline = device.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let entries = &buffers
        .each_ref()
        .map(|(binding, buffer)| wgpu::BindGroupEntry { binding: *binding, resource: buffer.as_entire_binding() });
    let layout = &pipeline.get_bind_group_layout(0);
    let bindings = device.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
    let bytes = size_of_val(items) as u64;
    let staging = device.buffer("test", bytes, READ_BACK).unwrap();
    let mut encoder = device.encoder();
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(items.len() as u32, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&buffers[3].1, 0, &staging, 0, bytes);
    device.submit(encoder);
    device.read(&staging, bytes, pod_collect_to_vec).unwrap()
}

/// Each thread replaces its seven states, of which three are inputs, with what the pointwise functions make of them.
const POINTWISE: &str = "
#import reconstruct
#import hancock
#import hll
#import fallback
fn work(index: u32) {
    let at = index * 7 * VARIABLES;
    let a = load_state_0(at);
    let b = load_state_0(at + VARIABLES);
    let c = load_state_0(at + 2 * VARIABLES);
    store_state_0(at, with_cleaning(a, b, hlld(a, b, fast_waves(a, b, 8))));
    store_state_0(at + VARIABLES, lax_friedrichs(a, b, 2));
    store_state_0(at + 2 * VARIABLES, keep_positive(b + half_slopes(a, b, c), b, c));
    let w = to_positive_primitive(to_conserved(a));
    store_state_0(at + 3 * VARIABLES, with_cleaning(w, b, hll(w, b, fast_waves(w, b, 8))));
    store_state_0(at + 4 * VARIABLES, raise(a - b));
    let numbers = Vector(fastest_wave(w), decay(a[0][0]), Real(accept(a)));
    store_state_0(at + 5 * VARIABLES, State(Vector(), numbers, Vector()));
    store_state_0(at + 6 * VARIABLES, half_step(a, a, array(b, c, b - c), Vector(0.1, 0.2, 0.3), 2));
}
fn with_cleaning(left: State, right: State, flux: State) -> State {
    return add_cleaning_flux(solve_pair(left, right, 8), 8, flux);
}";

fn pointwise_twins<R: Real>(settings: &Settings, [a, b, c]: [State<R>; 3]) -> [State<R>; 7] {
    let gamma = R::of(settings.gamma);
    let floors = Floors::<R>::of(&settings.floors);
    let zero = R::of(0.0);
    let gas = Gas::new(zero, settings.gamma, None);
    let u = to_conserved(&a, gamma);
    let mut raised = each_variable!(v => a[v] - b[v]);
    floors.raise(&mut raised);
    [
        hlld(&a, &b, gamma, &Cleaning::new(R::of(8.0), true)),
        lax_friedrichs(&a, &b, &NoBackground, &gas, &Cleaning::new(R::of(2.0), true)),
        at_face(settings.profile, &a, &b, &c),
        hll(&to_positive_primitive(&u, gamma), &b, &NoBackground, &gas, &Cleaning::new(R::of(8.0), true)),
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
        half_step(&a, &a, [&b, &c, &each_variable!(v => b[v] - c[v])], &[0.1, 0.2, 0.3].map(R::of), gamma, R::of(2.0)),
    ]
}

fn assert_pointwise_twins_agree<R: Real>(limiter: &str, tolerance: f64) {
    let settings = settings("blast3d", &[("scheme.limiter", limiter)]);
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let random = (0..2000).map(|_| [(); 3].map(|()| primitive().new_tree(&mut runner).unwrap().current()));
    let inputs: Vec<[State<R>; 3]> =
        random.chain(weak_normal_fields()).map(|states| states.map(|state| state.map(R::of))).collect();
    let numbers: Vec<_> = inputs.iter().map(|&[a, b, c]| [a, b, c, a, a, a, a]).collect();
    let outputs = run_shader::<R, _>(&settings, POINTWISE, &[0], &numbers);
    for (input, output) in inputs.into_iter().zip(outputs) {
        for (shader, twin) in output.iter().zip(pointwise_twins(&settings, input)) {
            assert_close(&shader.map(Into::into), &twin.map(Into::into), tolerance);
        }
    }
}

#[test]
fn pointwise_shaders_agree_with_their_twins() {
    for limiter in ["mc", "minmod", "van-leer"] {
        assert_pointwise_twins_agree::<f32>(limiter, 5e-5);
    }
    assert_pointwise_twins_agree::<f64>("mc", 1e-12);
}

fn assert_formulas_agree<R: Real>() {
    // A compiler's time grows faster than its shader, so each has a few formulas.
    for trials in trials(240, size_of::<R>() == 4).chunks(20) {
        let mut lists = vec![0];
        let functions: String =
            trials.iter().enumerate().map(|(n, trial)| trial.code.wgsl(&format!("formula_{n}"), &mut lists)).collect();
        let call = |n: usize| format!("if index / {}u == {n}u {{ outputs = formula_{n}(local); }}\n", Trial::POINTS);
        let calls: String = (0..trials.len()).map(call).collect();
        let source = format!(
            "#import live\n{functions}
            fn work(index: u32) {{
                let at = index * {INPUTS}u;
                var local: Local;
                local.position = Vector(bank_0[at], bank_0[at + 1], 0);
                local.time = bank_0[at + 2];
                local.total[SCALARS] = Vector(bank_0[at + 3], bank_0[at + 4], 0);
                var outputs: array<Real, 2>;
                {calls}
                bank_0[at] = outputs[0];
                bank_0[at + 1] = outputs[1];
            }}"
        );
        let points: Vec<_> = trials.iter().flat_map(|trial| trial.points.map(|inputs| inputs.map(R::of))).collect();
        let outputs = run_shader::<R, _>(&settings("brio-wu", &[]), &source, &lists, &points);
        for (trial, outputs) in trials.iter().zip(outputs.chunks(Trial::POINTS)) {
            outputs.iter().enumerate().for_each(|(point, output)| trial.assert_right(point, [output[0], output[1]]));
        }
    }
}

#[test]
fn random_formulas_in_wgsl_agree_with_the_plain_evaluator() {
    assert_formulas_agree::<f32>();
}

#[test]
fn random_formulas_in_wgsl_agree_with_the_plain_evaluator_in_f64() {
    assert_formulas_agree::<f64>();
}

#[test]
fn an_f32_device_sums_the_time_as_the_host_does() {
    let source = "#import time
        fn work(index: u32) {
            let words = bitcast<vec3<u32>>(vec3(bank_0[4 * index], bank_0[4 * index + 1], bank_0[4 * index + 2]));
            let sum = time_plus(Wide(words.x, words.y, bitcast<i32>(words.z)), bank_0[4 * index + 3]);
            bank_0[4 * index] = f32(sum.low >> 10);
            bank_0[4 * index + 1] = f32(sum.high & 0xffff);
            bank_0[4 * index + 2] = f32(sum.exponent);
            bank_0[4 * index + 3] = narrowed(sum);
        }";
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let pairs = (1.0..2.0f64, -20..20, 1.0..2.0f32, -70..20)
        .prop_map(|(time, a, dt, b)| (time * 2f64.powi(a), dt * 2f32.powi(b)));
    let ties = [
        (0.0, 0.3),
        (1.0, 2f32.powi(-53)),
        (1.0 + f64::EPSILON, 2f32.powi(-53)),
        (2.0 - f64::EPSILON, 2f32.powi(-53)),
        (1.0, 2f32.powi(-24)),
    ];
    let pairs: Vec<_> = (0..5000).map(|_| pairs.new_tree(&mut runner).unwrap().current()).chain(ties).collect();
    let item = |&(time, dt): &(f64, f32)| {
        let [high, low, exponent] = layout::time_words(time);
        [high, low, exponent, dt.to_bits()]
    };
    let sums = run_shader::<f32, _>(&settings("brio-wu", &[]), source, &[0], &Vec::from_iter(pairs.iter().map(item)));
    for (&(time, dt), found) in pairs.iter().zip(sums) {
        let sum = time + f64::from(dt);
        let [high, low, exponent] = layout::time_words(sum);
        assert_eq!(
            found.map(f32::from_bits),
            [(low >> 10) as f32, (high & 0xffff) as f32, exponent as i32 as f32, sum as f32],
            "{time} + {dt}"
        );
    }
}
