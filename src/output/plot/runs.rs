//! One figure of several runs, and the figure of their spectra.

use super::canvas::Canvas;
use super::chart::{Axis, Curve, LineChart};
use super::figure::{DataRanges, Figure};
use super::frame::Heading;
use super::notation::format_number;
use super::scale::Limits;
use crate::error::{Error, Result};
use crate::snapshot::{Pyramid, Snapshot};
use crate::table::Table;

/// A shell with less than this share of the fullest one's energy holds round-off, and is not drawn.
const FAINTEST: f64 = 1e-20;

pub struct Run {
    /// Its name in a legend.
    pub label: String,
    pub snapshot: Snapshot,
}

/// Curves share one chart, and maps stand side by side on one colour scale. Each run has its own of `figures`.
pub fn draw_together(runs: &[Run], figures: &[Figure]) -> Result<Canvas> {
    let each = || runs.iter().zip(figures).map(|(run, figure)| (run, figure, Pyramid::new(&run.snapshot)));
    if let ([run], [figure]) = (runs, figures) {
        return figure.draw(&Pyramid::new(&run.snapshot));
    }
    let charts = each().map(|(_, figure, pyramid)| figure.chart(&pyramid)).collect::<Result<Vec<_>>>()?;
    let charts = Vec::from_iter(charts.into_iter().flatten());
    if charts.is_empty() {
        let ranges = each().map(|(_, figure, pyramid)| figure.ranges(&pyramid)).collect::<Result<Vec<_>>>()?;
        let maps = each().map(|(run, figure, pyramid)| {
            let title = figure.title.as_ref().map_or(run.label.clone(), |title| format!("{title}: {}", run.label));
            Figure { title: Some(title), ..figure.clone() }.draw_with_ranges(&pyramid, DataRanges::of_all(&ranges))
        });
        return Ok(Canvas::tiled(maps.collect::<Result<_>>()?, if runs.len() == 4 { 2 } else { 3 }));
    }
    if charts.len() < runs.len() || charts.iter().any(|chart| chart.x.name != charts[0].x.name) {
        return Err(Error::input("the runs do not all give a curve along one axis, nor all a map"));
    }
    if figures[0].mesh {
        return Err(Error::input("--mesh marks the tiles of one run, and these curves of several share a chart"));
    }
    let (time, labels) = time_and_labels(runs);
    let mut chart = charts[0].clone();
    chart.x.limits.min = charts.iter().filter_map(|chart| chart.x.limits.min).reduce(f64::min);
    chart.x.limits.max = charts.iter().filter_map(|chart| chart.x.limits.max).reduce(f64::max);
    // One run's extremes say nothing of the others.
    let note = figures[0].describe_slice(&runs[0].snapshot)?;
    chart.heading = Heading { title: shared_title(runs, figures[0].title.as_deref()), time, note };
    let curves = charts.into_iter().flat_map(|chart| chart.curves);
    chart.curves = curves.zip(labels).map(|(curve, name)| Curve { name, ..curve }).collect();
    chart.draw(figures[0].size)
}

/// The default is the name of the case, if the runs share it.
fn shared_title(runs: &[Run], given: Option<&str>) -> String {
    let name = runs[0].snapshot.case.name();
    let is_shared = runs.iter().all(|run| run.snapshot.case.name() == name);
    given.or(is_shared.then_some(name)).unwrap_or_default().into()
}

/// The time stands in the heading if the runs share it, and else in the legend.
fn time_and_labels(runs: &[Run]) -> (String, Vec<String>) {
    let time = |run: &Run| format!("t = {}", format_number(run.snapshot.time(), 5));
    if runs.iter().all(|run| time(run) == time(&runs[0])) {
        return (time(&runs[0]), runs.iter().map(|run| run.label.clone()).collect());
    }
    (String::new(), runs.iter().map(|run| format!("{}, {}", run.label, time(run))).collect())
}

/// One run has both its spectra in one chart. Several have a chart for each kind.
pub fn draw_spectra(
    runs: &[Run],
    spectra: &[Table],
    limits: Limits,
    title: Option<&str>,
    size: usize,
) -> Result<Canvas> {
    const KINDS: [&str; 2] = ["kinetic", "magnetic"];
    // The mean, at k = 0, has no place on a log scale.
    let column = |table: &Table, name| table.column(name).unwrap_or_default()[1..].to_vec();
    let fullest = spectra.iter().flat_map(|table| KINDS.map(|kind| column(table, kind))).flatten().fold(0.0, f64::max);
    if fullest == 0.0 {
        return Err(Error::input("the flow and the field are uniform, so there is no spectrum to draw"));
    }
    let curve = |table: &Table, kind, name: &str| {
        let energies =
            column(table, kind).into_iter().map(|energy| if energy > FAINTEST * fullest { energy } else { f64::NAN });
        Curve { name: name.into(), points: column(table, "k").into_iter().zip(energies).map(Into::into).collect() }
    };
    let (time, labels) = time_and_labels(runs);
    let heading = Heading { title: shared_title(runs, title), time, note: String::new() };
    let draw = |name: &str, curves: Vec<Curve>| {
        let y = Axis { name: name.into(), limits: Limits { log: true, ..limits } };
        LineChart { heading: heading.clone(), x: Axis::log("wavenumber k"), y, curves, dividers: Vec::new() }.draw(size)
    };
    if let [table] = spectra {
        return draw("energy in a shell", KINDS.map(|kind| curve(table, kind, kind)).into());
    }
    let of_kind = |kind| {
        let curves = spectra.iter().zip(&labels).map(|(table, label)| curve(table, kind, label));
        draw(&format!("{kind} energy in a shell"), curves.collect())
    };
    Ok(Canvas::tiled(KINDS.into_iter().map(of_kind).collect::<Result<_>>()?, 1))
}
