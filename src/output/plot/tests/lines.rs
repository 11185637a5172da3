use super::{CUBE, snapshot, uniform};
use crate::output::plot::canvas::{Area, PixelPoint, joined};
use crate::output::plot::field_lines;
use crate::output::plot::view::View;
use crate::snapshot::{Pyramid, Selection, Snapshot};
use std::f64::consts::PI;

/// The segments of the lines without the arrows, which alone are this long, in pixels from the top left.
fn segments(snapshot: &Snapshot, size: [usize; 2], count: usize) -> Vec<[PixelPoint; 2]> {
    let view = View::new(&snapshot.case.grid, &Selection::default()).unwrap();
    let (mut segments, _) =
        field_lines::trace(&Pyramid::new(snapshot), &view, Area { corner: [0; 2], size }, count, None);
    // A NaN would be dropped with the arrows.
    assert!(segments.as_flattened().as_flattened().iter().all(|pixels| pixels.is_finite()));
    segments.retain(|[from, to]| (to[0] - from[0]).hypot(to[1] - from[1]) < 3.0);
    segments
}

#[test]
fn lines_in_2d_are_contours_of_the_exact_flux_function_at_equal_steps() {
    let initial = "rho = 1\nbx = '-1e-9*sin(pi*x/2)*sin(pi*y)*2'\nby = '-1e-9*cos(pi*x/2)*cos(pi*y)'";
    let snapshot = snapshot("x = [0, 2]\ny = [0, 1]", 8, initial, |[x, ..]| (x - 0.7) / 9.0);
    let mut met = [false; 10];
    for [x, y] in segments(&snapshot, [400, 200], 10).into_iter().flatten() {
        let flux = (PI * x / 400.0).sin() * (PI * (1.0 - y / 200.0)).cos();
        let line = 5.0 * flux + 4.5;
        assert!((line - line.round()).abs() < 0.01, "line {line} at {x}, {y}");
        met[line.round() as usize] = true;
    }
    assert_eq!(met, [true; 10]);
}

#[test]
fn streamlines_in_a_slice_follow_the_field_and_fill_the_plane() {
    // The field spreads out within the plane, so it has no flux function there.
    let snapshot = uniform(CUBE, 4, "rho = 1\nbx = 'x + 1'\nby = 'y + 1'\nbz = '-2*z'");
    let segments = segments(&snapshot, [300, 300], 10);
    for [from, to] in &segments {
        let exact = (600.0 - from[1]).atan2(300.0 + from[0]);
        assert!(((from[1] - to[1]).atan2(to[0] - from[0]) - exact).abs() < 0.035, "{from:?}");
    }
    for n in 0..81 {
        let probe = [f64::from(n % 9 + 1) * 30.0, f64::from(n / 9 + 1) * 30.0];
        assert!(segments.iter().any(|[from, _]| (from[0] - probe[0]).hypot(from[1] - probe[1]) < 30.0), "{probe:?}");
    }
    assert!((2000.0..4500.0).contains(&(1.5 * segments.len() as f64)), "ten lines of 300 pixels");
}

#[test]
fn a_field_across_the_plane_has_no_lines_in_it() {
    assert!(segments(&uniform(CUBE, 3, "rho = 1\nbz = 1\nbx = '1e-16*noise(1)'"), [100, 100], 10).is_empty());
}

#[test]
fn the_segments_of_a_closed_contour_join_into_one_line() {
    let snapshot = uniform("x = [-1, 1]\ny = [-1, 1]", 7, "rho = 1\naz = 'exp(-9*(x^2 + y^2))'");
    let segments = segments(&snapshot, [200, 200], 5);
    let lines = joined(&segments);
    assert_eq!(lines.iter().map(|line| line.len() - 1).sum::<usize>(), segments.len());
    assert_eq!(lines.len(), 5);
    assert!(lines.iter().all(|line| (0..2).all(|a| (line[0][a] - line[line.len() - 1][a]).abs() < 1e-3)));
}
