//! The back ends, instruction sets and axes all give the same answer.

use super::*;
use crate::cpu::InstructionSet;
use crate::simulation::hardware::Hardware;

/// Every variable is random in every cell, on three levels, between boundaries of every kind.
/// The contrast is strong enough that predictions are limited and fluxes fall back.
pub fn random_case(dims: usize, tile: usize, overrides: &str) -> Case {
    let boundary = [
        "{ x = ['reflect', 'fixed'] }",
        "{ x = ['mirror', 'open'], y = ['fixed', 'reflect'] }",
        "{ x = ['fixed', 'mirror'], y = 'periodic', z = ['fixed', 'outflow'] }",
    ];
    let level = tile.ilog2() + [5, 3, 2][dims - 1];
    let mesh = format!(
        "level = {level}\ntile = {tile}\nthreshold = 0.3\n[[mesh.region]]\nwhere = 'x > 0.8'\nmax_level = {}",
        level - [2, 2, 1][dims - 1]
    );
    let names = ["ux", "uy", "uz", "bx", "by", "bz"].iter().zip(2..);
    let initial: String = names.map(|(name, seed)| format!("{name} = '3*noise({seed})'\n")).collect();
    case(
        &unit_box(
            dims,
            boundary[dims - 1],
            &mesh,
            &format!("{initial}rho = 'exp(2*noise(0))'\np = '0.01*exp(noise(1))'"),
        ),
        overrides,
    )
}

const DIFFUSIVE: &str = "physics.resistivity=0.002*(1 + x*x); physics.viscosity=0.001";

/// Each kernel's results: a step's leaves and virtual tiles, its history row, and the parents and details.
#[test]
fn every_kernel_agrees_with_its_twin_on_random_states() {
    let setups = [
        (1, 16, DIFFUSIVE, "hancock"),
        (2, 4, "", "rk2"),
        (2, 16, DIFFUSIVE, "hancock"),
        (3, 4, "", "hancock"),
        (3, 8, DIFFUSIVE, "rk2"),
    ];
    let with_ways =
        |(dims, tile, physics, turn)| Way::on_gpu(turn).map(move |way| (dims, tile, physics, way.integrator));
    for (dims, tile, physics, integrator) in setups.into_iter().flat_map(with_ways) {
        let [cpu, gpu] = BACK_ENDS.map(|backend| {
            let mut simulation = Simulation::new(&random_case(
                dims,
                tile,
                &format!("{physics}; scheme.integrator={integrator}; run.precision=f64; run.backend={backend}"),
            ))
            .unwrap();
            let row = Run::up_to(&mut simulation, 2).history.pop().unwrap();
            let mesh = &mut simulation.mesh;
            let details: Vec<f64> = mesh.details().unwrap().ratios.into_iter().map(f64::from).collect();
            let mut cells = mesh.executor.read(&mesh.plan.lists.tiles).unwrap().states;
            for part in &mesh.plan.lists.virtuals {
                let corner = mesh.plan.key(part.slot).corner();
                let is_read = |cell: usize| part.strips.hold(mesh.plan.position(cell), tile as i32, corner, 2);
                let all = mesh.executor.read(&[part.slot]).unwrap().states.into_iter().enumerate();
                cells.extend(all.filter(|&(cell, _)| is_read(cell)).map(|(_, state)| state));
            }
            assert!(!mesh.plan.lists.virtuals.is_empty());
            (cells, row, details, simulation.progress)
        });
        assert_below(largest_difference(cpu.0.as_flattened(), gpu.0.as_flattened()), 1e-10, "states");
        assert_close(&gpu.1.values, &cpu.1.values, 1e-11);
        assert_close(&[gpu.3.time / cpu.3.time, gpu.3.floor_energy], &[1.0, cpu.3.floor_energy], 1e-9);
        cpu.2.iter().zip(&gpu.2).for_each(|(cpu, gpu)| assert_close(&[*gpu], &[*cpu], 2e-3));
        assert_eq!((gpu.3.fallbacks, gpu.3.floors, gpu.2.len()), (cpu.3.fallbacks, cpu.3.floors, cpu.2.len()));
        assert!(cpu.3.fallbacks > 0 || dims == 1);
    }
}

#[test]
fn whole_adaptive_runs_agree() {
    for (name, level) in [("riemann2d", 7), ("riemann2d-paper", 7), ("shock-cloud", 6), ("blast3d", 5)] {
        let [cpu, gpu] =
            BACK_ENDS.map(|backend| Run::of(&case(name, &format!("mesh.level={level}; run.backend={backend}"))));
        assert_below(mean_difference(&cpu.field(Field::Rho), &gpu.field(Field::Rho)), 1e-4, name);
        if name.starts_with("riemann2d") {
            assert_eq!([cpu, gpu].map(|run| run.end.progress.fallbacks + run.end.progress.floors), [0, 0]);
        }
    }
}

#[test]
fn instruction_sets_and_thread_counts_give_the_same_bits() {
    let hancock = "scheme.integrator=hancock";
    let setups = [(2, 8, DIFFUSIVE, "f32"), (2, 8, DIFFUSIVE, "f64"), (2, 4, hancock, "f32"), (3, 4, hancock, "f64")];
    for (dims, tile, scheme, precision) in setups {
        let case = random_case(dims, tile, &format!("{scheme}; run.precision={precision}"));
        let start = Simulation::new(&case).unwrap().snapshot().unwrap();
        let expected = Run::up_to(
            &mut Simulation::with_options(&case, &Options { threads: Some(1), ..Options::default() }).unwrap(),
            13,
        );
        for instructions in InstructionSet::available() {
            let options = Options { threads: Some(3), ..Options::default() };
            let run = Run::up_to(
                &mut Simulation::load(&start, &case, &options, Hardware::Cpu(instructions), u64::MAX, false).unwrap(),
                13,
            );
            assert!(run.end.cells == expected.end.cells && run.history == expected.history);
        }
    }
}

#[test]
fn a_shock_tube_is_the_same_along_every_axis() {
    let along = |dims: usize, axis: usize, threshold: f64| {
        let [n, t, s] = [0, 1, 2].map(|k| crate::grid::AXES[(axis + k) % 3]);
        let cells: Vec<u32> = (0..dims).map(|a| if a == axis { 64 } else { 16 }).collect();
        let initial = format!(
            "rho = 'if({n} < 0.5, 1, 0.125)'\np = 'if({n} < 0.5, 1, 0.1)'\nb{n} = 0.75\nb{t} = 'sign(0.5 - {n})'\nu{s} = '0.3*sign(0.5 - {n})'"
        );
        let source =
            unit_box(dims, "'outflow'", &format!("cells = {cells:?}\ntile = 4\nthreshold = {threshold}"), &initial);
        // The wave speed across the tube counts too, so the steps are set by hand.
        let mut simulation = Simulation::new(&case(&source, "run.precision=f64; scheme.cfl=0.3")).unwrap();
        (1..=60).for_each(|step| simulation.run_until(f64::from(step) * 8e-4).unwrap());
        assert_eq!(simulation.steps(), 60);
        let rho = simulation.snapshot().unwrap().field(Field::Rho).unwrap().into_values();
        rho.into_iter().step_by(cells[..axis].iter().product::<u32>() as usize).take(64).collect::<Vec<_>>()
    };
    for (dims, axis) in [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)] {
        assert_below(largest_difference(&along(dims, axis, 0.0), &along(1, 0, 0.0)), 1e-12, "uniform");
    }
    for axis in 1..3 {
        assert_below(largest_difference(&along(3, axis, 0.01), &along(3, 0, 0.01)), 1e-12, "adaptive");
    }
}
