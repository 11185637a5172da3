//! Random sets of what a case can describe, all at once.

use super::*;
use crate::cpu::InstructionSet;
use crate::simulation::hardware::Hardware;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// Overrides for each feature. `{last}` is the last axis, which gravity acts along.
const FEATURES: [&str; 13] = [
    "physics.gravity_potential={last}",
    "physics.gravity_potential={last}; background.rho=exp(-{last}); background.p=exp(-{last})",
    "background.by=0.5*cos(2*pi*x); background.bz=0.5*sin(2*pi*x); initial.by=",
    "source.fx=0.3*rho*uy*sin(5*t); source.fy=-rho*ux; source.mass=0.2*rho*x",
    "source.heat=loss(t) - 30*rho^2*loss(temperature)",
    "tracers={ dye = 'x > 0.4', ink = 'sin(7*{last})' }",
    "physics.resistivity=1e-3*(1 + min(current, 3)); physics.viscosity=2e-3*temperature",
    "boundary=[{ side = '{last}-', where = 'x < 0.6', uy = '0.3*sin(40*t)', rho = '1.1*rho' }, { side = '{last}+', u{last} = 'max(u{last}, 0)' }]",
    "hold=[{ where = 'abs(x - 0.7 + t) < 0.1', uz = 0.2, rho = '0.8 + t' }]",
    "mesh.scale=local",
    "physics.conductivity=0.02; physics.conductivity_along_b=0.3*temperature^2.5*(1 + t + x + ux^2)",
    "scheme.adiabatic_below_beta=1; initial.bx=1.2",
    "physics.hall=0.02",
];

/// The text and the overrides of a case. `features` has a bit for each, and one more for an isothermal gas.
fn combination(dims: usize, features: u32, side: &str, integrator: &str) -> (String, String) {
    let last = AXES[dims - 1];
    let squares: Vec<_> = AXES[..dims].iter().map(|axis| format!("({axis} - 0.3)^2")).collect();
    let state = format!(
        "rho = 'exp(-{last})*(1 + blob)'\np = 'exp(-{last})*(1 + 2*blob)'\nux = '0.3*blob'\nuy = 'blob'\nbx = 0\nby = 0.3"
    );
    let source = unit_box(
        dims,
        "'periodic'",
        &format!("level = {}\ntile = 4\nthreshold = 0.02\nadapt_every = 2", [7, 5, 4][dims - 1]),
        &state,
    ) + &format!(
        "[define]\nblob = 'exp(-60*({}))'\n[curves]\nloss = [[0, 0], [1, 0.1], [2, 3]]\n[output]\nhistory_every = 3",
        squares.join(" + ")
    );
    let chosen = (0..).zip(FEATURES).filter(|(bit, _)| features >> bit & 1 == 1).map(|(_, feature)| feature);
    let mut overrides: Vec<_> =
        chosen.flat_map(|feature| feature.split("; ")).map(|part| part.replace("{last}", last)).collect();
    if features >> FEATURES.len() & 1 == 1 {
        let of_energy = ["source.heat", "background.p", "physics.conduct", "scheme.adiabatic"];
        overrides.retain(|part| !of_energy.iter().any(|key| part.starts_with(key)));
        overrides.extend(["physics.sound_speed=1".into(), "initial.p=".into()]);
    }
    (source, format!("domain.boundary.{last}={side}; scheme.integrator={integrator}; {}", overrides.join("; ")))
}

/// Everything in each dimension, and then random sets.
pub fn combinations(random: usize) -> Vec<(String, String)> {
    let all = (1 << FEATURES.len()) - 1;
    // With the Hall term, a run takes RK2.
    let without_hall = all >> 1;
    let fixed = [
        (1, all, "fixed", "rk2"),
        (2, without_hall, "reflect", "hancock"),
        (3, all, "mirror", "rk2"),
        (2, all + 1 + without_hall, "open", "hancock"),
    ];
    let sides = proptest::sample::select(vec!["fixed", "reflect", "mirror", "open", "outflow"]);
    let strategy = (1..=3usize, 0..=2 * all + 1, sides, proptest::sample::select(INTEGRATORS.to_vec()));
    let mut runner = TestRunner::deterministic();
    let random = (0..random).map(|_| strategy.new_tree(&mut runner).unwrap().current());
    fixed
        .into_iter()
        .chain(random)
        .map(|(dims, features, side, integrator)| combination(dims, features, side, integrator))
        .collect()
}

#[test]
fn the_back_ends_agree_on_any_set_of_features() {
    // From the last, or this and the test of resuming would compile the same kernels side by side.
    for (source, overrides) in combinations(4).into_iter().take(usually(4)).rev() {
        assert_gpu_follows(&source, &overrides, 7);
    }
}

/// Through a file, and at steps both before and after an adaptation.
fn assert_resumes_exactly(case: &Case) {
    let folder = tempfile::tempdir().unwrap();
    let mut whole = Simulation::new(case).unwrap();
    let start = whole.snapshot().unwrap();
    let whole = Run::up_to(&mut whole, 9);
    let mut snapshot = start;
    for last_step in [3, 6, 9] {
        snapshot.save(folder.path().join("latest.alf")).unwrap();
        let loaded = Snapshot::load(folder.path()).unwrap();
        snapshot =
            Run::up_to(&mut Simulation::resume(&loaded, loaded.case(), &Options::default()).unwrap(), last_step).end;
    }
    assert!(snapshot.cells == whole.end.cells && snapshot.amounts == whole.end.amounts, "{}", case.to_toml());
    assert_eq!(snapshot.time(), whole.end.time());
}

#[test]
fn any_set_of_features_resumes_bit_for_bit() {
    for (number, (source, overrides)) in combinations(40).into_iter().take(usually(24)).enumerate() {
        assert_resumes_exactly(&case(&source, &format!("{overrides}; run.precision={}", ["f32", "f64"][number % 2])));
    }
}

#[test]
fn all_features_resume_bit_for_bit_on_the_gpu() {
    let sets = combinations(0);
    for (set, precision) in [(0, "f32"), (1, "f64"), (0, "f64"), (1, "f32")].into_iter().take(usually(2)) {
        let (source, overrides) = &sets[set];
        assert_resumes_exactly(&case(source, &format!("{overrides}; run.backend=gpu; run.precision={precision}")));
    }
}

#[test]
fn no_set_of_features_depends_on_the_lanes_or_the_threads() {
    for (source, overrides) in combinations(12) {
        let case = case(&source, &overrides);
        let start = Simulation::new(&case).unwrap().snapshot().unwrap();
        let runs = InstructionSet::available().into_iter().zip(1..).map(|(instructions, threads)| {
            let options = Options { threads: Some(threads), ..Options::default() };
            let run = Run::up_to(
                &mut Simulation::load(&start, &case, &options, Hardware::Cpu(instructions), u64::MAX, false).unwrap(),
                9,
            );
            (run.end.cells, run.end.amounts, run.history)
        });
        assert!(Vec::from_iter(runs).windows(2).all(|pair| pair[0] == pair[1]), "{overrides}");
    }
}

#[test]
fn walls_keep_the_mass_and_the_tracers_under_any_forces() {
    // Without a source of mass, formulas on the sides, or holds.
    for (dims, integrator) in [1, 2, 3].into_iter().flat_map(|dims| INTEGRATORS.map(|name| (dims, name))) {
        let (source, overrides) = combination(dims, 0b10_0111_1010, "mirror", integrator);
        let run = Run::up_to(
            &mut Simulation::new(&case(&source, &format!("{overrides}; source.mass=; run.precision=f64"))).unwrap(),
            40,
        );
        for name in ["mass", "mass_dye", "mass_ink"] {
            assert_below(run.drift(name), 1e-13, &format!("{name} in {dims}D with {integrator}"));
        }
    }
}
