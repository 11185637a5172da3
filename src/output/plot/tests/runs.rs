use super::{SQUARE, bounds, uniform};
use crate::output::plot::chart::curve_colour;
use crate::output::plot::scale::Limits;
use crate::output::plot::{Canvas, Colormap, Figure, Run, draw_spectra, draw_together};
use crate::snapshot::Field;
use crate::table::Table;

const LABELS: [&str; 2] = ["first", "second"];

fn runs(domain: &str, densities: [&str; 2]) -> [Run; 2] {
    [0, 1].map(|n| Run { label: LABELS[n].into(), snapshot: uniform(domain, 6, &format!("rho = '{}'", densities[n])) })
}

fn svg(canvas: &Canvas) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("figure.svg");
    canvas.save(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// The points of the curve `n` in each panel, as shares of the axes from the lower left.
fn curves(canvas: &Canvas, n: usize) -> Vec<Vec<[f64; 2]>> {
    let [red, green, blue] = curve_colour(n);
    let stroke = format!("stroke=\"#{red:02x}{green:02x}{blue:02x}\"");
    let of_element = |element: &str| {
        let attribute = |name| element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap();
        let [left, top, width, height] =
            ["x", "y", "width", "height"].map(|name| attribute(name).parse::<f64>().unwrap());
        let numbers = attribute("d").split(['M', ' ', ',']).skip(1).map(|number| number.parse::<f64>().unwrap());
        let numbers = Vec::from_iter(numbers);
        Vec::from_iter(numbers.chunks(2).map(|pixel| [(pixel[0] - left) / width, 1.0 - (pixel[1] - top) / height]))
    };
    let text = svg(canvas);
    // The legend has a line of two points.
    text.lines().filter(|line| line.contains(&stroke)).map(of_element).filter(|points| points.len() > 2).collect()
}

#[track_caller]
fn assert_line(points: &[[f64; 2]], height: impl Fn(f64) -> f64) {
    assert!(points[0][0] < 0.01 && points[points.len() - 1][0] > 0.99, "{points:?}");
    assert!(points.iter().all(|&[x, y]| (y - height(x)).abs() < 1e-3), "{points:?}");
}

#[test]
fn the_curves_of_several_runs_share_the_axes_in_the_order_of_their_labels() {
    let limits = Limits { min: Some(0.0), max: Some(4.0), log: false };
    let figure = Figure { limits, ..Figure::new(Field::Rho, 400) };
    let canvas = draw_together(&runs("x = [0, 1]", ["1 + x", "4 - 3*x"]), &[figure.clone(), figure]).unwrap();
    assert_line(&curves(&canvas, 0)[0], |x| (1.0 + x) / 4.0);
    assert_line(&curves(&canvas, 1)[0], |x| (4.0 - 3.0 * x) / 4.0);
    let [first, second] = LABELS.map(|label| svg(&canvas).find(&format!(">{label}<")).unwrap());
    assert!(first < second);
}

#[test]
fn the_maps_of_several_runs_share_one_colour_scale() {
    let figures = [(); 2].map(|()| Figure::new(Field::Rho, 200));
    let canvas = draw_together(&runs(SQUARE, ["if(x < 0.5, 1, 2)", "if(x < 0.5, 2, 5)"]), &figures).unwrap();
    let [width, _] = canvas.size();
    let [top, bottom] = bounds(&canvas, Colormap::Viridis.colour(0.0), 0.2)[1];
    let row = &canvas.pixels()[top.midpoint(bottom) * width..][..width];
    // Only the halves of the maps are this wide.
    let halves = row.chunk_by(|a, b| a == b).filter(|run| run.len() > 90 && run[0] != [255; 3]).map(|run| run[0]);
    let halves = Vec::from_iter(halves);
    assert_eq!(halves.len(), 4);
    for (colour, fraction) in halves.into_iter().zip([0.0, 0.25, 0.25, 1.0]) {
        let exact = Colormap::Viridis.colour(fraction);
        assert!((0..3).all(|c| colour[c].abs_diff(exact[c]) <= 2), "{colour:?} for {exact:?}");
    }
}

/// Power laws from k = 1 to 100, after a mean that must not be drawn.
fn power_laws(kinetic: i32, magnetic: i32) -> Table {
    let rows = (1..=100).map(f64::from).map(|k| vec![k, k.powi(kinetic), k.powi(magnetic)]);
    Table::of_rows(
        ["k", "kinetic", "magnetic"].map(String::from).into(),
        [vec![0.0, 1e30, 1e30]].into_iter().chain(rows),
    )
}

#[test]
fn a_power_law_is_a_line_of_its_slope_in_the_panel_of_its_kind() {
    let runs = runs(SQUARE, ["1", "1"]);
    let spectra = [power_laws(-1, -2), power_laws(-3, -4)];
    let limits = Limits { min: Some(1e-10), max: Some(1.0), log: false };
    let assert_slope = |points: &[[f64; 2]], slope: f64| {
        assert_eq!(points.len(), 100);
        let [start, end] = [points[0][0], points[99][0]];
        for (k, [x, y]) in (1..=100).map(f64::from).zip(points) {
            assert!(((x - start) / (end - start) - k.log10() / 2.0).abs() < 1e-3, "{x} at k = {k}");
            assert!((y - 1.0 - slope * k.log10() / 10.0).abs() < 1e-3, "{y} at k = {k}");
        }
    };
    let alone = draw_spectra(&runs[..1], &spectra[..1], limits, None, 400).unwrap();
    let both = draw_spectra(&runs, &spectra, limits, None, 400).unwrap();
    for (canvas, curve, slopes) in
        [(&alone, 0, &[-1.0][..]), (&alone, 1, &[-2.0]), (&both, 0, &[-1.0, -2.0]), (&both, 1, &[-3.0, -4.0])]
    {
        let panels = curves(canvas, curve);
        assert_eq!(panels.len(), slopes.len());
        panels.iter().zip(slopes).for_each(|(points, &slope)| assert_slope(points, slope));
    }
}

#[test]
fn runs_of_different_cases_do_not_take_the_title_of_the_first() {
    let mut runs = runs("x = [0, 1]", ["1", "2"]);
    let figures = [(); 2].map(|()| Figure::new(Field::Rho, 200));
    let spectra = [power_laws(-1, -2), power_laws(-3, -4)];
    for names in [["tube", "tube"], ["tube", "wave"]] {
        runs.iter_mut().zip(names).for_each(|(run, name)| run.snapshot.case.set_name(name));
        for canvas in [draw_together(&runs, &figures), draw_spectra(&runs, &spectra, Limits::default(), None, 200)] {
            assert_eq!(svg(&canvas.unwrap()).contains(">tube<"), names[0] == names[1]);
        }
    }
}
