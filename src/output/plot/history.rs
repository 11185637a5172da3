//! The columns of a `history.csv` and a `probes.csv` over time, to check conservation and measure growth rates.

use super::canvas::Canvas;
use super::chart::{Axis, Curve, LineChart};
use super::frame::Heading;
use super::notation::format_number;
use super::scale::{Limits, ValueRange};
use crate::error::{Error, Result};
use crate::input::hints::shorten;
use crate::table::Table;
use std::path::Path;

/// What shows at a glance whether a run went well.
const OVERVIEW: [&str; 6] = ["kinetic_energy", "magnetic_energy", "energy", "leaves", "div_b_max", "p_min"];

/// The least span of a vertical axis, as a fraction of its values.
///
/// The file does not say its precision, so this suits f32: a few roundings of 1e-7 stay within a pixel or two,
/// and a drift of 1e-5 takes a tenth of the axis.
const LEAST_RELATIVE_SPAN: f64 = 1e-4;
/// Enough for an exponential to look smooth.
const FIT_POINTS: u32 = 64;

/// The tables of one run.
pub struct History {
    /// Its name in a legend.
    pub label: String,
    tables: Vec<Table>,
}

impl History {
    pub fn read(path: &Path) -> Result<Self> {
        let table = Table::load(path)?;
        match table.column("time") {
            None => Err(Error::reading(path, "it has no column `time`, so it is not the history of a run")),
            Some([]) => Err(Error::reading(path, "it has no rows yet")),
            Some(times) if times.iter().any(|time| !time.is_finite()) => {
                Err(Error::reading(path, "one of its times is not a finite number"))
            }
            Some(_) => Ok(Self { label: String::new(), tables: vec![table] }),
        }
    }

    /// Adds the columns of another table of the same run.
    pub fn extend(&mut self, other: Self) {
        self.tables.extend(other.tables);
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.tables.iter().filter_map(Table::warning)
    }

    /// The time and the value of each row.
    pub fn points(&self, column: &str) -> Result<Vec<[f64; 2]>> {
        let (table, name) = self.find(column)?;
        let [times, values] = ["time", name].map(|name| table.column(name).unwrap_or_default());
        let points = times.iter().zip(values).map(|(&time, &value)| [time, value]);
        // The first row has had no step, and its dt of 0 is no measurement.
        Ok(points.filter(|&[_, value]| name != "dt" || value != 0.0).collect())
    }

    /// The table that has a column, and its spelling there.
    fn find(&self, name: &str) -> Result<(&Table, &str)> {
        let columns =
            || self.tables.iter().flat_map(|table| table.names().iter().map(move |name| (table, name.as_str())));
        let wanted = name.trim().to_lowercase();
        let exact = columns().find(|&(_, known)| known == name.trim());
        exact.or_else(|| columns().find(|(_, known)| known.to_lowercase() == wanted)).ok_or_else(|| {
            let wanted = shorten(&wanted);
            let mut names = Vec::new();
            for (_, name) in columns() {
                names.extend((!names.contains(&name)).then_some(name));
            }
            let likeness = |known: &&&str| (1e3 * strsim::jaro_winkler(known, &wanted)) as u32;
            let near = names.iter().max_by_key(likeness).filter(|known| likeness(known) > 800);
            let hint = near.map_or(".".into(), |near| format!(": did you mean `{near}`?"));
            let of_run = if self.label.is_empty() { String::new() } else { format!(" of {}", self.label) };
            Error::input(format!(
                "the history{of_run} has no column `{wanted}`{hint} Its columns are {}",
                names.join(", ")
            ))
        })
    }

    /// The exponential that fits a column best between two times, by least squares on its logarithm.
    pub fn fit(&self, column: &str, [from, to]: [f64; 2]) -> Result<Growth> {
        let mut points = self.points(column)?;
        // A row has NaN where nothing was measured.
        points.retain(|[time, value]| (from..=to).contains(time) && !value.is_nan());
        let refusal =
            |cause: String| Error::input(format!("cannot fit `{column}` from t = {from:?} to {to:?}: {cause}"));
        let times = ValueRange::of(points.iter().map(|point| point[0]));
        if points.len() < 3 || times.min == times.max {
            return Err(refusal("that takes three rows with a value".into()));
        }
        let sign = points[0][1].signum();
        if let Some([time, value]) = points.iter().find(|[_, value]| !(sign * value).ln().is_finite()) {
            return Err(refusal(format!("it is {value:?} at t = {time:?}, and an exponential keeps one sign")));
        }
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&[time, value]| term(time, value.abs().ln())).sum::<f64>() / points.len() as f64
        };
        let time = mean(&|time, _| time);
        let logarithm = mean(&|_, logarithm| logarithm);
        let rate = mean(&|t, y| (t - time) * (y - logarithm)) / mean(&|t, _| (t - time).powi(2));
        let scatter = mean(&|t, y| (y - logarithm - rate * (t - time)).powi(2)).sqrt();
        let line = (0..=FIT_POINTS).map(|n| {
            let t = times.min + (times.max - times.min) * f64::from(n) / f64::from(FIT_POINTS);
            [t, sign * (logarithm + rate * (t - time)).exp()]
        });
        Ok(Growth { rate, scatter, rows: points.len(), times: [times.min, times.max], points: line.collect() })
    }
}

pub struct Growth {
    pub rate: f64,
    /// The root mean square of the logarithm's distance from the line.
    pub scatter: f64,
    /// The rows that were used, and their first and last time. A run may have ended before the time that was asked for.
    pub rows: usize,
    pub times: [f64; 2],
    points: Vec<[f64; 2]>,
}

/// A panel for each column, with a curve for each run.
#[derive(Default)]
pub struct HistoryFigure {
    /// None gives an overview.
    pub columns: Vec<String>,
    pub limits: Limits,
    pub title: String,
    /// The width of a lone panel.
    pub size: usize,
    /// The times between which an exponential is fitted.
    pub fit: Option<[f64; 2]>,
}

impl HistoryFigure {
    pub fn draw(&self, runs: &[History]) -> Result<Canvas> {
        let columns = if self.columns.is_empty() { OVERVIEW.map(String::from).into() } else { self.columns.clone() };
        let across = (columns.len() as f64).sqrt().ceil() as usize;
        let panel_width = (self.size * 2 / (across + 1)).max(200);
        let panel = |(n, column): (usize, &String)| {
            let chart = LineChart {
                heading: Heading {
                    title: if n == 0 { self.title.clone() } else { String::new() },
                    ..Heading::default()
                },
                x: Axis::linear("time"),
                y: Axis { name: runs[0].find(column)?.1.into(), limits: self.limits },
                curves: self.curves(runs, column)?,
                dividers: Vec::new(),
            };
            let values = chart.value_range(1);
            // --min or --max is the way to look closer.
            let values = if self.limits.is_automatic() { with_least_span(values) } else { values };
            chart.draw_with_range(panel_width, values)
        };
        Ok(Canvas::tiled(columns.iter().enumerate().map(panel).collect::<Result<_>>()?, across))
    }

    fn curves(&self, runs: &[History], column: &str) -> Result<Vec<Curve>> {
        let mut curves = Vec::new();
        for run in runs {
            curves.push(Curve { name: run.label.clone(), points: run.points(column)? });
            if let Some(times) = self.fit {
                let Growth { rate, points, .. } = run.fit(column, times)?;
                curves.push(Curve { name: format!("rate {}", format_number(rate, 4)), points });
            }
        }
        Ok(curves)
    }
}

/// Widens a range about its middle, so that the round-off in a conserved quantity does not fill the axis.
fn with_least_span(values: ValueRange) -> ValueRange {
    let span = values.max - values.min;
    let middle = values.min.midpoint(values.max);
    let least_span = LEAST_RELATIVE_SPAN * middle.abs();
    // An exact constant keeps its wider scale, on which a count such as `leaves` gets round labels.
    if span > 0.0 && span < least_span {
        ValueRange::of([middle - least_span / 2.0, middle + least_span / 2.0])
    } else {
        values
    }
}
