//! The Hall term.

use super::*;
use std::f64::consts::TAU;

/// A circularly polarised wave, which is exact at any amplitude. It runs along the diagonal of `dims` axes with k = 2π.
fn wave(dims: usize, omega: f64, table: &str) -> String {
    let root = (dims as f64).sqrt();
    let along = [0, 1, 2].map(|axis| if axis < dims { 1.0 / root } else { 0.0 });
    let first = if dims == 1 { [0.0, 1.0, 0.0] } else { [-0.5f64.sqrt(), 0.5f64.sqrt(), 0.0] };
    let second = [0, 1, 2].map(|a| along[(a + 1) % 3] * first[(a + 2) % 3] - along[(a + 2) % 3] * first[(a + 1) % 3]);
    // The whistler turns with the electrons, and the slower wave with the ions.
    let sense = if omega > TAU { -1.0 } else { 1.0 };
    let mut text = String::from("[domain]\nboundary = 'periodic'\n");
    text.extend(AXES[..dims].iter().map(|axis| format!("{axis} = [0, {root}]\n")));
    text += &format!(
        "[physics]\nhall = 1\n[time]\nend = 1\n[define]\nphase = '2*pi*({})/{root}'\n",
        AXES[..dims].join(" + ")
    );
    let each = |line: &dyn Fn(usize, &str) -> String| (0..3).map(|a| line(a, AXES[a])).collect::<String>();
    text +=
        &each(&|a, name| format!("w{name} = '0.01*({}*cos(phase) + {}*sin(phase))'\n", first[a], sense * second[a]));
    if table == "background" {
        text += &format!("[background]\n{}", each(&|a, name| format!("b{name} = {}\n", along[a])));
    }
    text + "[initial]\nrho = 1\np = 1\n"
        + &each(&|a, name| format!("b{name} = '{} + w{name}'\nu{name} = '-2*pi/{omega}*w{name}'\n", along[a]))
}

/// The frequency that a wave of about `omega` has, by its phase after a time `end`; and its error in Bz, over its amplitude.
fn measure(source: &str, omega: f64, end: f64, setup: &str) -> (f64, f64) {
    let run = Run::of(&case(source, &format!("{setup}; time.end={end}; run.precision=f64")));
    let start = Simulation::new(&run.end.case).unwrap().snapshot().unwrap();
    let grid = &run.end.case.grid;
    let phases = crate::grid::box_indices([0; 3], grid.cells)
        .map(|cell| TAU * grid.cell_centre(grid.level, cell).iter().sum::<f64>() / (grid.dims as f64).sqrt());
    let phases: Vec<_> = phases.collect();
    let mode = |values: &[f64], turned: f64| {
        [f64::cos, f64::sin]
            .map(|part| values.iter().zip(&phases).map(|(value, phase)| value * part(phase - turned)).sum::<f64>())
    };
    let [a, b] = mode(start.field(Field::Bz).unwrap().values(), 0.0);
    let [c, d] = mode(&run.field(Field::Bz), omega * end);
    (omega + (a * d - b * c).atan2(a * c + b * d) / end, (c - a).hypot(d - b) / a.hypot(b))
}

const WHISTLER: f64 = 40.45429;
const ION_WAVE: f64 = 0.975877;

#[test]
fn both_waves_have_their_frequencies_at_second_order() {
    for (omega, end, table) in
        [(WHISTLER, TAU / WHISTLER, "initial"), (WHISTLER, TAU / WHISTLER, "background"), (ION_WAVE, 0.5, "initial")]
    {
        for (coarse, fine) in on_each_mesh(5, "x > 0.5").iter().zip(on_each_mesh(6, "x > 0.5")).step_by(2) {
            let [coarse, fine] = [coarse, &fine]
                .map(|mesh| measure(&wave(1, omega, table), omega, end, &format!("{mesh}; mesh.tile=4")));
            let order = (coarse.1 / fine.1).log2();
            let limit = fine.0 + (fine.0 - coarse.0) / 3.0;
            println!("Hall wave, {table}: ω = {:.5}, which tends to {limit:.5} at order {order:.2}", fine.0);
            // With the error of second order taken out, less is left than one second difference is off by.
            assert!(order > 1.8 && (limit / omega - 1.0).abs() < (TAU / 64.0).powi(2) / 12.0);
        }
    }
}

#[test]
fn an_oblique_whistler_converges_across_a_level_jump() {
    // The start leaves a ripple at the jump, which takes some 0.01 to pass.
    for (dims, level, end) in [(2, 6, 0.04), (3, 6, 0.02)] {
        let source = wave(dims, WHISTLER, "background");
        let mesh = |level: u8| format!("{}; mesh.tile=4", on_each_mesh(level, &format!("x > sqrt({dims})/2"))[4]);
        let [coarse, fine] = [level - 1, level].map(|level| measure(&source, WHISTLER, end, &mesh(level)).1);
        println!("oblique whistler in {dims}D: error {fine:.1e}, order {:.2}", (coarse / fine).log2());
        assert!((coarse / fine).log2() > 1.8);
    }
}

#[test]
fn noise_does_not_grow_at_the_default_step_and_walls_keep_the_energy() {
    for (dims, level) in [(1, 7), (2, 5), (3, 4)] {
        let noise = "rho = '1 + 0.5*noise(1)'\np = 1\nbx = 0\nby = 0\nbz = 0\nax = '0.002*noise(2)*wall'\nay = '(0.5*x + 0.002*noise(3))'\naz = '0.002*noise(4)*wall'";
        let source = unit_box(dims, "'periodic'", "", noise) + "[physics]\nhall = 2\n[define]\nwall = 'sin(pi*x)^2'";
        let mesh = &on_each_mesh(level, "x > 0.6")[4];
        let setup = format!(
            "{mesh}; mesh.tile=4; domain.boundary.x=reflect; initial.ay=0.5*x; initial.by=0.5; run.precision=f64"
        );
        let run = Run::up_to(&mut Simulation::new(&case(&source, &setup)).unwrap(), 600);
        let currents: Vec<_> = run.column("current_max").collect();
        assert!(currents[currents.len() - 1] < currents[0] && run.end.progress.fallbacks == 0, "{dims}D: {currents:?}");
        assert_below(run.drift("energy"), 1e-13, "the energy");
    }
}

#[test]
fn a_run_says_that_it_takes_rk2_and_that_whistlers_govern_its_step() {
    let case = case(&wave(1, WHISTLER, "initial"), "mesh.level=6; scheme.integrator=hancock");
    let mut simulation = Simulation::new(&case).unwrap();
    simulation.run_until(1e-3).unwrap();
    let said = simulation.take_warnings().concat();
    assert!(
        said.contains("`hancock` cannot carry the Hall term") && said.contains("whistlers limit the time step"),
        "{said}"
    );
    assert!(case.to_toml().contains("integrator = \"rk2\""));
}
