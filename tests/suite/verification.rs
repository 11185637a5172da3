//! Ideal runs against other programs and exact solutions. `--nocapture` shows the figures of `docs/verification.md`.

use crate::exact::{Mesh, Wave, WaveKind, assert_second_order, largest, mean_difference, values, with_integrators};
use crate::support::Sandbox;
use alfven::{Field, Snapshot};
use std::path::Path;

/// What a run through the program leaves.
pub struct Outcome {
    pub snapshot: Snapshot,
    /// D_c: the mean of the leaf cells, in percent of the finest grid.
    pub leaf_percent: f64,
    mean_u2_b2: f64,
}

/// Runs a built-in case on the CPU, and insists that it needs no warning and no repair.
pub fn run(name: &str, settings: &str) -> Outcome {
    let sandbox = Sandbox::new();
    let settings: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
    let ended =
        sandbox.succeed(&format!("run {name} --out r --backend cpu --threads 1 -q --set output.formats=[]{settings}"));
    let summary = sandbox.summary("r");
    assert_eq!((ended.stderr.as_str(), &summary["fallbacks"], &summary["floors"]), ("", &0.into(), &0.into()));
    Outcome {
        snapshot: sandbox.snapshot("r"),
        leaf_percent: summary["leaf_percent"].as_f64().unwrap(),
        mean_u2_b2: sandbox.column("r/history.csv", "mean_u2_b2").pop().unwrap(),
    }
}

/// The densities of a stored reference, in which 1 is `grey_of_one`; and how many there are along x.
pub fn reference(name: &str, grey_of_one: f64) -> (Vec<f64>, usize) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/reference");
    let picture = image::open(folder.join(format!("{name}.png"))).unwrap().into_luma16();
    (picture.iter().map(|&grey| f64::from(grey) / grey_of_one).collect(), picture.width() as usize)
}

/// A field on a square or cubic grid, averaged to `side` cells along each axis.
fn block_averages(snapshot: &Snapshot, field: Field, side: usize) -> Vec<f64> {
    let array = snapshot.field(field).unwrap();
    let dims = array.shape().len() as u32;
    let cells = array.shape()[0];
    let width = cells / side;
    let mut averages = vec![0.0; side.pow(dims)];
    for (cell, value) in array.values().iter().enumerate() {
        let block: usize = (0..dims).map(|axis| cell / cells.pow(axis) % cells / width * side.pow(axis)).sum();
        averages[block] += value / width.pow(dims) as f64;
    }
    averages
}

/// The mean |Δρ| on the grid of a stored reference.
fn density_error(snapshot: &Snapshot, name: &str) -> f64 {
    let (density, side) = reference(name, 32768.0);
    mean_difference(&block_averages(snapshot, Field::Rho, side), &density)
}

/// `own_error` is that of Athena++ on the same grid, and its reference run has `finer` times the cells on each axis.
/// `tests/data/reference/README.md` has both.
fn assert_matches_athena(name: &str, resolution: &str, own_error: f64, finer: f64) {
    // The reference still holds at least 1/finer² of Athena's error, which drops out of its own figure but not of ours.
    // The codes also differ in limiter, integrator and div B: they may differ by what a grid 10% coarser costs at a shock.
    let bound = 1.1 * own_error / (1.0 - finer.powi(-2));
    for (threshold, integrator) in with_integrators([0.0, 0.001]) {
        let outcome = run(name, &format!("{resolution} mesh.threshold={threshold} {integrator}"));
        let error = density_error(&outcome.snapshot, name);
        println!("{name}, threshold {threshold}, {integrator}: error {error:.2e}, leaves {:.1}%", outcome.leaf_percent);
        assert!(error < bound, "the bound is {bound:.2e}");
    }
}

#[test]
fn the_shock_tubes_match_athena() {
    assert_matches_athena("brio-wu", "mesh.level=8", 4.23e-3, 32.0);
    assert_matches_athena("ryu-jones-2a", "mesh.level=8", 4.32e-3, 32.0);
}

#[test]
fn the_riemann_problem_matches_athena() {
    assert_matches_athena("riemann2d", "mesh.level=8", 1.67e-3, 4.0);
}

#[test]
fn the_orszag_tang_vortex_matches_athena() {
    assert_matches_athena("orszag-tang", "mesh.level=8", 1.42e-3, 2.0);
}

#[test]
fn the_blast_matches_athena() {
    assert_matches_athena("blast3d", "mesh.cells=[48,48,48]", 4.41e-3, 2.0);
}

/// The paper's L1, times 100: the integral over an area of 4.
fn paper_error(outcome: &Outcome) -> f64 {
    400.0 * density_error(&outcome.snapshot, "riemann2d-order1-L11")
}

/// The figures are those of `tests/reference/scheme.py`, which is too slow to run here, and hold to their last digit.
#[test]
fn the_papers_uniform_scheme_has_its_known_figures() {
    let outcome = run("riemann2d-paper", "mesh.threshold=0 run.precision=f64");
    let steps = outcome.snapshot.steps();
    let energy = outcome.mean_u2_b2;
    let error = paper_error(&outcome);
    println!("the paper's scheme: {steps} steps, mean_u2_b2 {energy:.6}, L1 x 100 {error:.3}");
    assert_eq!(steps, 166);
    assert!((energy - 3.46198).abs() < 5e-6 && (error - 3.521).abs() < 5e-4);
}

/// The figures were recorded with the L = 11 reference: see `tests/data/reference/README.md`.
#[test]
fn the_papers_thresholds_give_their_known_cells_and_errors() {
    let table = [
        ("constant", 0.01, 29.2, 3.78),
        ("constant", 0.008, 30.3, 3.78),
        ("constant", 0.005, 31.6, 3.69),
        ("harten", 0.05, 33.5, 3.65),
        ("harten", 0.03, 35.1, 3.59),
        ("harten", 0.01, 37.3, 3.52),
    ];
    for (strategy, threshold, known_percent, known_error) in table {
        let outcome = run("riemann2d-paper", &format!("mesh.strategy={strategy} mesh.threshold={threshold}"));
        let percent = outcome.leaf_percent;
        let error = paper_error(&outcome);
        println!("{strategy} {threshold}: D_c {percent:.1}%, L1 x 100 {error:.2}");
        // The closest two figures of a column are 1.1% apart, so half of that tells each rule from the next.
        assert!(largest([percent / known_percent - 1.0, error / known_error - 1.0]) < 0.005);
    }
}

#[test]
fn a_vanishing_threshold_gives_the_uniform_result() {
    for (name, level) in [("brio-wu", 9), ("riemann2d", 7), ("riemann2d-paper", 7)] {
        let [uniform, adaptive] = [0.0, 1e-14]
            .map(|threshold| run(name, &format!("mesh.level={level} mesh.threshold={threshold:e} run.precision=f64")));
        let difference = largest(
            [Field::Rho, Field::P, Field::Ux, Field::By]
                .map(|field| mean_difference(&values(&uniform.snapshot, field), &values(&adaptive.snapshot, field))),
        );
        println!("{name}, threshold 1e-14: difference {difference:.1e}, leaves {:.1}%", adaptive.leaf_percent);
        assert!(difference < 1e-12 && adaptive.leaf_percent < 95.0);
    }
}

const THRESHOLDS: [f64; 4] = [4e-3, 1e-3, 2.5e-4, 6.25e-5];

/// For each of the thresholds: D_c, and the mean |Δρ| from the uniform run.
fn sweep(name: &str, level: u8, uniform: &[f64], lookahead: u8) -> [(f64, f64); 4] {
    THRESHOLDS.map(|threshold| {
        let outcome = run(name, &format!("mesh.level={level} mesh.threshold={threshold} mesh.lookahead={lookahead}"));
        let percent = outcome.leaf_percent;
        let error = mean_difference(&values(&outcome.snapshot, Field::Rho), uniform);
        println!("{name}, lookahead {lookahead}, threshold {threshold}: leaves {percent:.1}%, error {error:.2e}");
        (percent, error)
    })
}

#[test]
fn the_error_follows_the_threshold_and_the_default_lookahead_needs_fewer_cells() {
    for (name, level) in [("brio-wu", 11), ("riemann2d", 8)] {
        let uniform = values(&run(name, &format!("mesh.level={level} mesh.threshold=0")).snapshot, Field::Rho);
        let [default, authors] = [1, 2].map(|lookahead| sweep(name, level, &uniform, lookahead));
        // Each detail that is dropped is under the threshold, of densities near 1. So the error is of that size at most,
        // and a quarter of the threshold should leave a quarter of it. Tiles refine in steps, so a half will do.
        assert!(default.iter().zip(THRESHOLDS).all(|(&(_, error), threshold)| error < threshold));
        assert!(default.windows(2).all(|pair| pair[1].1 < pair[0].1 / 2.0));

        // The default's cells at each error of lookahead 2 that its sweep spans, with the logarithm interpolated.
        let cells_for = |error: f64| {
            let pair = default.windows(2).find(|pair| (pair[1].1..=pair[0].1).contains(&error))?;
            let share = (error / pair[0].1).ln() / (pair[1].1 / pair[0].1).ln();
            Some(pair[0].0 + share * (pair[1].0 - pair[0].0))
        };
        let ratios: Vec<_> = authors.iter().filter_map(|&(percent, error)| Some(cells_for(error)? / percent)).collect();
        let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
        println!("{name}: cells of lookahead 1 over lookahead 2 at the same error {ratios:.2?}");
        assert!(ratios.len() >= 3 && mean < 1.0);
    }
}

const ALFVEN_WAVE: Wave = Wave { kind: WaveKind::Alfven, dims: 2, resistivity: 0.0, viscosity: 0.0 };

fn wave_error(mesh: Mesh, level: u8, settings: &str) -> f64 {
    ALFVEN_WAVE.error(&mesh.solve(settings, &ALFVEN_WAVE.case(mesh, level, 1.0)))
}

#[test]
fn the_alfven_wave_converges_at_second_order() {
    for (mesh, integrator) in with_integrators(Mesh::BOTH) {
        let errors = [6, 7, 8].map(|level| wave_error(mesh, level, integrator));
        assert_second_order(&format!("Alfven wave, {mesh:?}, {integrator}"), &errors);
    }
}

#[test]
fn the_limiters_rank_from_sharp_to_smooth() {
    let schemes = ["scheme.limiter=mc", "scheme.limiter=van-leer", "scheme.limiter=minmod", "scheme.order=1"];
    let errors = schemes.map(|scheme| {
        let [coarse, fine] = [6, 7].map(|level| wave_error(Mesh::Uniform, level, scheme));
        let order = (coarse / fine).log2();
        let tube =
            density_error(&run("brio-wu", &format!("mesh.level=8 scheme.integrator=rk2 {scheme}")).snapshot, "brio-wu");
        println!("{scheme}: wave {fine:.2e}, order {order:.2}; Brio-Wu {tube:.2e}");
        // These grids are too coarse for the full order, but fine enough to tell second from first.
        assert_eq!(order.round(), if scheme == "scheme.order=1" { 1.0 } else { 2.0 });
        (fine, tube)
    });
    assert!(errors.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 < pair[1].1));
}
