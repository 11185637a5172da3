use super::*;
use crate::snapshot::compare;

#[test]
fn norms_are_those_of_the_uniform_arrays_on_the_coarser_grid() {
    let other = |[x, y, z]: [f64; 3]| analytic([0.9 * x * x, y, -z]);
    for (fine, coarse) in [(&[8192][..], &[2048][..]), (&[320, 192], &[80, 48]), (&[48, 32, 32], &[12, 8, 8])] {
        let a = adaptive(case(fine, 16, OUTFLOW, "f64"), analytic);
        let b = adaptive(case(coarse, 4, PERIODIC, "f32"), other);
        let comparison = compare(&a, &b, None).unwrap();
        assert_eq!(comparison, compare(&b, &a, None).unwrap());
        assert_eq!((comparison.level, &comparison.cells[..]), (b.case.grid.level, coarse));
        for difference in comparison.differences {
            let [a, b] = [&a, &b].map(|s| {
                s.select(difference.field.name(), &crate::Selection::of_level(comparison.level)).unwrap().into_values()
            });
            let gaps = || a.iter().zip(&b).map(|(a, b)| (a - b).abs());
            assert_near(difference.l1, gaps().sum::<f64>() / a.len() as f64, 1e-12);
            assert_near(difference.l2, (gaps().map(|gap| gap * gap).sum::<f64>() / a.len() as f64).sqrt(), 1e-12);
            assert_eq!(difference.max, largest_magnitude(gaps()));
        }
    }
}

#[test]
fn l1_is_a_mean() {
    let with_density = |rho: fn(f64) -> f64| {
        uniform(case(&[48, 16], 8, OUTFLOW, "f64"), |[x, ..]| [rho(x), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    };
    let a = with_density(|_| 1.0);
    let mut b = with_density(|x| if x < 0.0 { 4.0 } else { 1.0 });
    let comparison = compare(&a, &b, None).unwrap();
    let rho = &comparison.differences[0];
    assert_eq!((rho.field.name(), rho.l1, rho.l2, rho.max), ("rho", 1.0, 3f64.sqrt(), 3.0));
    assert_near(comparison.volume, 3.3, 1e-15);

    b.progress.time = 0.3;
    assert!(!compare(&a, &b, None).unwrap().times_differ());
    b.progress.time = 0.3001;
    assert!(compare(&a, &b, None).unwrap().times_differ());
}

#[test]
fn a_nan_shows_in_every_norm() {
    let a = uniform(case(&[32], 8, OUTFLOW, "f64"), analytic);
    let mut b = a.clone();
    b.cells[5][0] = f64::NAN;
    let rho = &compare(&a, &b, None).unwrap().differences[0];
    assert!(rho.l1.is_nan() && rho.l2.is_nan() && rho.max.is_nan(), "{rho:?}");
}

#[test]
fn other_domains_and_unrelated_grids_are_refused() {
    let sample = |cells: &[u32]| adaptive(case(cells, 4, OUTFLOW, "f32"), analytic);
    let a = sample(&[32, 32]);
    let mut wider = sample(&[32, 32]);
    wider.case.grid.upper[0] = 2.5;
    assert_refused(compare(&a, &wider, None), "x = [-1.0, 2.0], y = [0.1, 1.2] and x = [-1.0, 2.5]");
    assert_refused(compare(&a, &sample(&[32]), None), "different domains");
    assert_refused(compare(&a, &sample(&[48, 48]), None), "no grid in common");
    assert_refused(compare(&a, &sample(&[64, 32]), None), "no grid in common");
}

#[test]
fn a_deep_grid_is_compared_on_its_leaves() {
    let with_density = |tile: usize, point: [f64; 3], rho: fn(f64) -> f64| {
        let case = case(&[1 << 20, 1 << 20], tile, OUTFLOW, "f64");
        let leaves = samples::leaves_around(&case.grid, &[point]);
        samples::fill(case, leaves, |[x, ..]| [rho(x), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    };
    let a = with_density(8, [0.3, 0.6, 0.0], |_| 1.0);
    let b = with_density(16, [0.8, 0.1, 0.0], |x| 3.0 + x);
    let rho = &compare(&a, &b, None).unwrap().differences[0];
    // The difference is 2 + x on [−1, 2].
    assert_near(rho.l1, 2.5, 1e-12);
    assert_near(rho.l2, 7f64.sqrt(), 1e-3);
    assert_near(rho.max, 4.0, 0.05);
}

#[test]
fn a_coarser_level_hides_what_is_finer() {
    let with_ripple = |size: f64| {
        let ripple = move |x: f64| size * (std::f64::consts::TAU * (x + 1.0) * 16.0 / 3.0).sin();
        uniform(case(&[32], 8, OUTFLOW, "f64"), move |[x, ..]| {
            [1.0 + ripple(x), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        })
    };
    let [a, b] = [0.0, 0.5].map(with_ripple);
    for (level, difference) in [(5, 0.5), (4, 0.0), (1, 0.0)] {
        assert_near(compare(&a, &b, Some(level)).unwrap().differences[0].l1, difference, 1e-14);
    }
    assert_refused(compare(&a, &b, Some(6)), "levels 0 to 5");
}
