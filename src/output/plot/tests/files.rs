use super::{SQUARE, bounds, uniform};
use crate::output::plot::chart::curve_colour;
use crate::output::plot::scale::Limits;
use crate::output::plot::{
    Colormap, Figure, History, HistoryFigure, write_animation, write_frames, write_run_pictures,
};
use crate::snapshot::{Field, Pyramid};
use image::AnimationDecoder;
use image::codecs::gif::GifDecoder;

#[test]
fn a_run_leaves_the_pictures_that_plot_would_draw() {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = uniform(SQUARE, 4, "rho = '1 + x'\nbx = 'y'");
    write_run_pictures(&snapshot, folder.path(), 12).unwrap();
    let field = |field| Figure::new(field, 512);
    for (name, figure) in
        [("rho", field(Field::Rho)), ("p", field(Field::P)), ("b", field(Field::B)), ("mesh", Figure::of_mesh(512))]
    {
        let file = image::open(folder.path().join(format!("{name}_0012.png"))).unwrap().into_rgb8();
        assert!(file.as_raw() == figure.draw(&Pyramid::new(&snapshot)).unwrap().pixels().as_flattened(), "{name}");
    }
}

#[test]
fn an_animation_keeps_one_colour_scale() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rho.gif");
    let frame = |n: usize| Ok((Figure::new(Field::Rho, 300), uniform(SQUARE, 3, &format!("rho = {}", [2, 1, 5][n]))));
    write_animation(3, frame, 4.0, &path).unwrap();
    let decoder = GifDecoder::new(std::io::Cursor::new(std::fs::read(path).unwrap())).unwrap();
    let frames = decoder.into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), 3);
    for (frame, fraction) in frames.iter().zip([0.25, 0.0, 1.0]) {
        let pixel = frame.buffer().get_pixel(200, 200);
        let exact = Colormap::Viridis.colour(fraction);
        assert!((0..3).all(|c| pixel[c].abs_diff(exact[c]) <= 3), "{pixel:?} for {exact:?}");
        assert_eq!(frame.delay().numer_denom_ms(), (250, 1));
    }
}

#[test]
fn a_history_is_read_up_to_its_last_whole_row() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("history.csv"), text).unwrap();
        History::read(&folder.path().join("history.csv"))
    };
    let history = read("step,time,dt,mass\r\n0,0,0,2\r\n10,0.5,0.05,2.5\r\n20,1.0,0.05,2").unwrap();
    assert_eq!(history.points("Mass").unwrap(), [[0.0, 2.0], [0.5, 2.5]]);
    assert_eq!(history.points("dt").unwrap(), [[0.5, 0.05]]);
    assert!(history.warnings().any(|warning| warning.contains("line 4")));
    let own = read("time,mass\n0,2\n1,3").unwrap();
    assert_eq!((own.points("mass").unwrap(), own.warnings().count()), (vec![[0.0, 2.0], [1.0, 3.0]], 0));
    let from_spreadsheet = read("\"time\",\"mass\"\r\"0\",\"2\"\r,\r").unwrap();
    assert_eq!(from_spreadsheet.points("mass").unwrap(), [[0.0, 2.0]]);
    assert!(history.points("mas").unwrap_err().to_string().contains("did you mean `mass`?"));
    for (text, cause) in [
        ("", "empty"),
        ("step,ti", "empty"),
        ("time,a\n1,2\n3", "line 3"),
        ("a,b\n1,2\n", "no column `time`"),
        ("time,a\n", "no rows"),
        ("time,a\n1,2\n3\n", "line 3 has another number of columns"),
        ("time,a\n1,2 km\n", "line 2 has `2 km` for `a`"),
        ("time;a\n1,5;2\n", "semicolons"),
        ("time,a\nNaN,2\n", "not a finite number"),
    ] {
        assert!(read(text).err().unwrap().to_string().contains(cause), "{cause}");
    }
}

/// The pixels between the lowest and the highest point of a history's curve, on an axis of 400.
fn curve_height(limits: Limits, energy: impl Fn(u32) -> f64) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("history.csv");
    let rows: String = (0..=100).map(|step| format!("{step},{:?}\n", energy(step))).collect();
    std::fs::write(&path, format!("time,energy\n{rows}")).unwrap();
    let figure = HistoryFigure { columns: vec!["energy".into()], limits, size: 640, ..Default::default() };
    let canvas = figure.draw(&[History::read(&path).unwrap()]).unwrap();
    let [top, bottom] = bounds(&canvas, curve_colour(0), 1.0)[1];
    bottom - top
}

#[test]
fn a_history_shows_round_off_as_flat_and_a_drift_as_a_slope() {
    let linear = Limits::default();
    let log = Limits { log: true, ..linear };
    for (limits, value) in [(linear, 0.35), (linear, -2e-24), (log, 7e30)] {
        for round_off in [4.0 * f64::from(f32::EPSILON), 1e-12, 0.0] {
            let height = curve_height(limits, |step| value * (1.0 + round_off * f64::from(step % 2)));
            assert!(height <= 4, "{height} pixels for a round-off of {round_off:e} in {value:e}");
        }
        for (drift, expected) in [(1e-5, 36), (1e-3, 364)] {
            let height = curve_height(limits, |step| value * (1.0 + drift * f64::from(step) / 100.0));
            assert!(height.abs_diff(expected) <= 3, "{height} pixels for a drift of {drift:e} in {value:e}");
        }
    }
}

#[test]
fn a_limit_lets_a_history_show_the_smallest_drift() {
    let limits = Limits { min: Some(1.0), ..Limits::default() };
    assert!(curve_height(limits, |step| 1.0 + 1e-12 * f64::from(step)) > 350);
}

#[test]
fn one_late_peak_does_not_wash_out_an_animation() {
    let folder = tempfile::tempdir().unwrap();
    let paths = Vec::from_iter((0..6).map(|n| folder.path().join(format!("{n}.png"))));
    for (last_peak, top) in [(100.0, 2.0), (2.5, 2.5)] {
        let frame = |n| {
            let peak = if n == 5 { last_peak } else { 2.0 };
            let state = format!("rho = 'if(x > 0.75, {peak}, if(x < 0.25, 1, 1.5))'");
            Ok((Figure::new(Field::Rho, 300), uniform(SQUARE, 3, &state)))
        };
        write_frames(frame, &paths).unwrap();
        let exact = Colormap::Viridis.colour(0.5 / (top - 1.0));
        for path in &paths {
            let pixel = *image::open(path).unwrap().into_rgb8().get_pixel(220, 200);
            assert!((0..3).all(|c| pixel[c].abs_diff(exact[c]) <= 3), "{pixel:?} for {exact:?}");
        }
    }
}

#[test]
fn a_fit_finds_the_rate_of_an_exponential_between_its_times() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("history.csv");
    let row = |time: f64| format!("{time},{:e},{}\n", -3e-20 * (0.25 * time.min(30.0)).exp(), time - 7.5);
    std::fs::write(&path, format!("time,mode,line\n{}", String::from_iter((0..50).map(f64::from).map(row)))).unwrap();
    let history = History::read(&path).unwrap();
    let growth = history.fit("mode", [5.0, 30.0]).unwrap();
    assert!((growth.rate - 0.25).abs() < 1e-13 && growth.scatter < 1e-13);
    let growth = history.fit("mode", [4.5, 80.0]).unwrap();
    assert_eq!((growth.rows, growth.times), (45, [5.0, 49.0]));
    assert!(history.fit("mode", [5.0, 49.0]).unwrap().scatter > 0.1);
    for (column, times, cause) in [("line", [0.0, 9.0], "0.5 at t = 8.0"), ("mode", [9.0, 0.0], "three rows")] {
        assert!(history.fit(column, times).err().unwrap().to_string().contains(cause), "{cause}");
    }
}
