use super::{CUBE, SQUARE, bounds, snapshot, uniform};
use crate::output::plot::canvas::{BLACK, WHITE};
use crate::output::plot::chart::curve_colour;
use crate::output::plot::mesh::Outlines;
use crate::output::plot::scale::{Limits, ValueRange};
use crate::output::plot::view::View;
use crate::output::plot::{Axis, Curve, Figure, LineChart, raster};
use crate::snapshot::{Field, Pyramid, Selection, Snapshot};

fn density(snapshot: &Snapshot, region: Selection, size: [usize; 2]) -> Vec<f64> {
    let pyramid = Pyramid::new(snapshot);
    let view = View::new(&snapshot.case.grid, &region).unwrap();
    let visible_tiles = view.visible_tiles(snapshot);
    let values: Vec<_> =
        visible_tiles.iter().map(|visible| view.values(&pyramid, visible, &Field::Rho.into())).collect();
    let pixels = raster::rasterise(&view, &visible_tiles, values, size);
    // `ValueRange` would skip the others, and the tests with it.
    assert!(pixels.iter().all(|pixel| pixel.is_finite()));
    pixels
}

#[test]
fn pixels_hold_the_field_at_their_place_in_a_window_across_levels() {
    let snapshot = snapshot(SQUARE, 9, "rho = '1 + x + 2*y'", |[x, ..]| x - 0.4);
    let region = Selection { window: [Some([0.31, 0.53]), Some([0.7, 0.9]), None], ..Selection::default() };
    for (n, value) in density(&snapshot, region, [110, 100]).into_iter().enumerate() {
        let x = 0.311 + 0.002 * (n % 110) as f64;
        let y = 0.701 + 0.002 * (n / 110) as f64;
        assert!((value - (1.0 + x + 2.0 * y)).abs() <= 1.5 / 128.0, "{value} at {x}, {y}");
    }
}

#[test]
fn each_slice_shows_its_own_plane() {
    let snapshot = uniform(CUBE, 3, "rho = '1 + floor(8*x) + 10*floor(8*y) + 100*floor(8*z)'");
    for (slice, expected) in [
        ([None; 3], [401.0, 402.0, 411.0]),
        ([Some(0.3), None, None], [3.0, 13.0, 103.0]),
        ([None, Some(1.0), None], [71.0, 72.0, 171.0]),
    ] {
        let pixels = density(&snapshot, Selection { slice, ..Selection::default() }, [8, 8]);
        assert_eq!([pixels[0], pixels[1], pixels[8]], expected);
    }
}

#[test]
fn a_sheet_far_thinner_than_a_pixel_keeps_its_full_height_all_along() {
    for (sheet, height) in [("9", 9.0), ("0.1", 0.1)] {
        let initial = format!("rho = 'if(abs(y - 0.3 - 0.37*x) < 3e-4, {sheet}, 1)'");
        let snapshot = snapshot(SQUARE, 12, &initial, |[x, y, _]| y - 0.3 - 0.37 * x);
        let pixels = density(&snapshot, Selection::default(), [100, 100]);
        for x in 0..100 {
            let column: Vec<f64> = (0..100).map(|y| (pixels[100 * y + x] - 1.0) / (height - 1.0)).collect();
            let peak = ValueRange::of(column.iter().copied()).max;
            assert!((0.9..1.0001).contains(&peak), "{peak} in column {x}");
            assert!(column.iter().filter(|fraction| fraction.abs() > 1e-9).count() <= 2);
        }
    }
}

#[test]
fn a_fine_pattern_does_not_alias_and_a_jump_does_not_ring() {
    let stripes = uniform(SQUARE, 9, "rho = '2 + sin(2*pi*128*x)'");
    let range = ValueRange::of(density(&stripes, Selection::default(), [31, 31]));
    assert!(range.min > 1.95 && range.max < 2.05, "{range:?}");
    let jump = density(&uniform(SQUARE, 8, "rho = 'if(x < 0.5, 1, 3)'"), Selection::default(), [5, 5]);
    assert!(jump[..5].iter().zip([1.0, 1.0, 2.0, 3.0, 3.0]).all(|(value, exact)| (value - exact).abs() < 1e-12));
}

#[test]
fn a_zoom_at_level_20_shows_single_cells() {
    let initial = "rho = '1 + max(0, floor((x - 0.25) * 2^20))'";
    let snapshot = snapshot(SQUARE, 20, initial, |[x, y, _]| (x - 0.25).hypot(y - 0.25));
    let region = Selection {
        window: [Some([0.25, 0.25 + 4.0 / 1_048_576.0]), Some([0.25, 0.250_001]), None],
        ..Selection::default()
    };
    assert_eq!(
        density(&snapshot, region, [8, 1]).iter().map(|v| (v * 1e6).round() / 1e6).collect::<Vec<_>>(),
        [1.0, 1.0, 2.0, 2.0, 3.0, 3.0, 4.0, 4.0]
    );
}

#[test]
fn a_map_has_the_true_shape_with_y_upwards() {
    let snapshot = uniform("x = [0, 4]\ny = [0, 2]", 5, "rho = 'if(x < 1 and y > 1.5, 2, 1)'");
    let figure = Figure::new(Field::Rho, 400);
    let pyramid = Pyramid::new(&snapshot);
    let colouring = figure.colouring(figure.ranges(&pyramid).unwrap()).unwrap();
    let canvas = figure.draw(&pyramid).unwrap();
    let [[left, _], [top, bottom]] = bounds(&canvas, colouring.colour(1.0), 0.5);
    assert_eq!(bottom + 1 - top, 200);
    assert_eq!(bounds(&canvas, colouring.colour(2.0), 0.5), [[left, left + 99], [top, top + 49]]);
}

#[test]
fn the_mesh_lies_on_the_faces_of_the_tiles() {
    let snapshot = snapshot(SQUARE, 6, "rho = 1", |[x, ..]| if x <= 0.5 { 0.0 } else { 9.0 });
    let view = View::new(&snapshot.case.grid, &Selection::default()).unwrap();
    let outlines = Outlines::new(&view, &view.visible_tiles(&snapshot), [128; 2]);
    let lines: Vec<_> = (0..128).filter(|&x| outlines.over(WHITE, [x, 122], BLACK) != WHITE).collect();
    assert_eq!((lines, outlines.note.as_str()), (vec![0, 16, 32, 48, 64], "mesh: tiles of 8×8 cells"));
}

#[test]
fn every_field_draws_in_every_dimension_even_where_it_is_constant_or_infinite() {
    for domain in ["x = [0, 1e21]", "x = [0, 1e-9]\ny = [0, 1]", CUBE] {
        let snapshot = uniform(domain, 3, "rho = 1e-24");
        for &field in Field::ALL {
            let field_lines = (snapshot.case.grid.dims > 1).then_some(9);
            let canvas =
                Figure { mesh: true, field_lines, ..Figure::new(field, 200) }.draw(&Pyramid::new(&snapshot)).unwrap();
            assert!(canvas.pixels().iter().filter(|&&pixel| pixel != WHITE).count() > 2000, "{field}");
        }
    }
}

#[test]
fn a_spike_in_one_cell_of_a_line_reaches_its_height() {
    let snapshot = snapshot("x = [0, 1]", 16, "rho = 'if(abs(x - 0.25) < 2^-16, 2, 1)'", |[x, ..]| x - 0.25);
    let limits = Limits { min: Some(0.0), max: Some(4.0), log: false };
    let canvas = Figure { limits, ..Figure::new(Field::Rho, 640) }.draw(&Pyramid::new(&snapshot)).unwrap();
    let [top, bottom] = bounds(&canvas, curve_colour(0), 1.0)[1];
    assert!((bottom - top).abs_diff(100) <= 2, "{top} to {bottom}");
}

#[test]
fn a_log_chart_places_its_curves_by_decades() {
    let flat = |y: f64| Curve { name: String::new(), points: (0..50).map(|x| [f64::from(x), y]).collect() };
    let chart =
        LineChart { y: Axis::log("y"), curves: vec![flat(1e-9), flat(1e-8), flat(1e-5)], ..LineChart::default() };
    let canvas = chart.draw(704).unwrap();
    let rows = [0, 1, 2].map(|n| bounds(&canvas, curve_colour(n), 1.0)[1][0]);
    assert!((rows[0] - rows[1]).abs_diff(100) <= 1 && (rows[1] - rows[2]).abs_diff(300) <= 1, "{rows:?}");
}

#[test]
fn windows_and_slices_that_miss_are_refused_with_the_cause() {
    let snapshot = uniform(SQUARE, 3, "rho = 1");
    let refusal = |window, slice| {
        View::new(&snapshot.case.grid, &Selection { window, slice, level: None }).err().unwrap().to_string()
    };
    assert!(refusal([Some([2.0, 3.0]), None, None], [None; 3]).contains("x runs from 0.0 to 1.0"));
    assert!(refusal([None, Some([0.6, 0.4]), None], [None; 3]).contains("from the lower value"));
    assert!(refusal([Some([0.5, 0.5 + 1e-15]), None, None], [None; 3]).contains("round-off"));
    assert!(refusal([None; 3], [None, None, Some(0.5)]).contains("no z axis"));
    assert!(refusal([None; 3], [Some(1.5), None, None]).contains("outside the domain"));
    assert!(refusal([None; 3], [Some(0.5), Some(0.5), None]).contains("nothing to draw"));
    let along_z = Selection { window: [None, None, Some([0.2, 0.4])], ..Selection::default() };
    let refusal = View::new(&uniform(CUBE, 3, "rho = 1").case.grid, &along_z).err().unwrap();
    assert!(refusal.to_string().contains("unless --slice fixes another axis"));
}

#[test]
fn a_curve_of_a_million_points_is_a_small_file_and_wild_points_do_no_harm() {
    let mut points = Vec::from_iter((0..1_000_000).map(f64::from).map(|x| [x, x.sin()]));
    for (place, wild) in [(10, 1e300), (500_000, -1e300), (700_000, f64::NAN), (700_002, f64::INFINITY)] {
        points[place][1] = wild;
    }
    let y = Axis { name: "y".into(), limits: Limits { min: Some(-2.0), max: Some(2.0), log: false } };
    let canvas =
        LineChart { y, curves: vec![Curve { name: String::new(), points }], ..LineChart::default() }.draw(640).unwrap();
    let [top, bottom] = bounds(&canvas, curve_colour(0), 1.0)[1];
    assert_eq!(bottom + 1 - top, 400);
    let folder = tempfile::tempdir().unwrap();
    for path in ["a.svg", "a.pdf"].map(|name| folder.path().join(name)) {
        canvas.save(&path).unwrap();
        assert!(path.metadata().unwrap().len() < 200_000, "{path:?}");
    }
}
