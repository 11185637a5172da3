//! The paper's figures, drawn from this study's runs to be compared with the printed ones.

use super::measure::{StudyResults, percent_of_finest_grid};
use super::store::{DIV_B, ENERGY, HELICITY_RATE, StudyFolder};
use super::study::{EARLY, LATE, Study, StudyRun, Threshold};
use crate::error::Result;
use crate::output::plot::{Axis, Canvas, Curve, Figure, Heading, LineChart};
use crate::snapshot::{Field, Pyramid};
use std::path::Path;

/// The pixels along the data of a panel.
const PANEL: usize = 512;
/// In the order of the history's columns.
const QUANTITIES: [&str; 3] = ["max |div B|", "mean of |u|² + |B|²", "helicity rate"];

/// A figure that has been written.
pub struct Picture {
    pub file: String,
    pub caption: String,
}

pub fn draw(study: &Study, store: &StudyFolder, results: &StudyResults, folder: &Path) -> Result<Vec<Picture>> {
    let mut pictures = Vec::new();
    let mut add = |name: &str, caption: String, panels: Result<Vec<Canvas>>| {
        let panels = panels?;
        let file = format!("{name}.png");
        let columns = if panels.len() == 4 { 2 } else { 3 };
        Canvas::tiled(panels, columns).save(&folder.join(&file))?;
        pictures.push(Picture { file, caption });
        Result::Ok(())
    };
    let [_, early, late] = study.meshes();
    let reference = study.reference(EARLY);
    for (name, run) in [("reference", reference), ("adaptive", early), ("adaptive-late", study.late_runs()[1])] {
        let fields = [Field::Rho, Field::By, Field::Uy, Field::Uz].map(|field| Figure::new(field, PANEL));
        add(&format!("fields-{name}"), format!("ρ, By, uy and uz: {run}"), maps(store, run, fields))?;
    }
    let mesh = |run: StudyRun| {
        let percent = percent_of_finest_grid(results.record(run).leaves as f64, run);
        let title = format!("{}, {percent:.2}% of the cells", run.threshold);
        maps(store, run, [Figure { title: Some(title), ..Figure::of_mesh(PANEL) }])
    };
    add("meshes", format!("The meshes of L = {}", early.level), side_by_side(study.meshes(), mesh))?;
    let divergence = |run| maps(store, run, [Figure::new(Field::DivB, PANEL)]);
    add(
        "div-b",
        "div B in the reference and in two adaptive runs".into(),
        side_by_side([reference, early, late], divergence),
    )?;

    let by_level = study.tables().into_iter().filter(|runs| runs[0].end == EARLY).chain([vec![reference]]);
    let charts = by_level.map(|runs| history(results, &runs, DIV_B));
    add("div-b-history", format!("The largest |div B| up to t = {EARLY}"), charts.collect())?;
    let long_runs = [study.late_runs().as_slice(), &[study.reference(LATE)]].concat();
    let charts = [DIV_B, ENERGY, HELICITY_RATE].into_iter().map(|quantity| history(results, &long_runs, quantity));
    add(
        "history-late",
        format!("The largest |div B|, the energy measure and the helicity rate up to t = {LATE}"),
        charts.collect(),
    )?;
    Ok(pictures)
}

fn side_by_side(runs: [StudyRun; 3], panels: impl Fn(StudyRun) -> Result<Vec<Canvas>>) -> Result<Vec<Canvas>> {
    let by_run = runs.into_iter().map(panels).collect::<Result<Vec<_>>>()?;
    Ok(by_run.into_iter().flatten().collect())
}

fn maps<const N: usize>(store: &StudyFolder, run: StudyRun, figures: [Figure; N]) -> Result<Vec<Canvas>> {
    let snapshot = store.snapshot(run)?;
    let pyramid = Pyramid::new(&snapshot);
    let draw = |mut figure: Figure| {
        figure.title.get_or_insert_with(|| format!("L = {}, {}", run.level, run.threshold));
        figure.draw(&pyramid)
    };
    figures.into_iter().map(draw).collect()
}

fn history(results: &StudyResults, runs: &[StudyRun], quantity: usize) -> Result<Canvas> {
    let curve = |&run: &StudyRun| {
        let is_reference = run.threshold == Threshold::Uniform && run.level > runs[0].level;
        let name = if is_reference { format!("uniform, L = {}", run.level) } else { run.threshold.to_string() };
        // The initial state has no divergence, which a log scale cannot show.
        let skipped = if quantity == DIV_B { 1 } else { 0 };
        let samples = results.record(run).history.iter().skip(skipped);
        Curve { name, points: samples.map(|(time, values)| [*time, values[quantity]]).collect() }
    };
    let mut x = Axis::linear("time");
    x.limits.min = Some(0.0);
    let chart = LineChart {
        heading: Heading { title: format!("L = {}", runs[0].level), ..Heading::default() },
        x,
        y: if quantity == DIV_B { Axis::log(QUANTITIES[DIV_B]) } else { Axis::linear(QUANTITIES[quantity]) },
        curves: runs.iter().map(curve).collect(),
        dividers: Vec::new(),
    };
    chart.draw(PANEL)
}
