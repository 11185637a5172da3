//! The columns of a `history.csv` over time, to check conservation and growth rates.

use super::canvas::Canvas;
use super::chart::{Axis, Curve, LineChart};
use super::frame::Heading;
use super::scale::{Limits, ValueRange};
use crate::error::{Error, Result};
use std::path::Path;

/// What shows at a glance whether a run went well.
const OVERVIEW: [&str; 6] = ["kinetic_energy", "magnetic_energy", "energy", "leaves", "div_b_max", "p_min"];

/// The least span of a vertical axis, as a fraction of its values.
///
/// The file does not say its precision, so this suits f32: a few roundings of 1e-7 stay within a pixel or two,
/// and a drift of 1e-5 takes a tenth of the axis.
const LEAST_RELATIVE_SPAN: f64 = 1e-4;

pub struct History {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl History {
    /// A last row that is still being written is left out.
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).map_err(|cause| Error::reading(path, cause))?;
        Self::parse(text.trim_start_matches('\u{feff}')).map_err(|cause| Error::reading(path, cause))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let whole_lines = &text[..text.rfind('\n').unwrap_or(0)];
        let mut lines = whole_lines.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
        let header = lines.next().ok_or("it is empty")?.0;
        let names: Vec<String> = header.split(',').map(|name| name.trim().into()).collect();
        if !names.iter().any(|name| name == "time") {
            return Err("it has no column `time`, so it is not the history of a run".into());
        }
        let row = |(line, number): (&str, usize)| {
            let row: Option<Vec<f64>> = line.split(',').map(|cell| cell.trim().parse().ok()).collect();
            row.filter(|row| row.len() == names.len())
                .ok_or_else(|| format!("line {number} is not {} numbers", names.len()))
        };
        let rows = lines.map(row).collect::<Result<Vec<_>, _>>()?;
        if rows.is_empty() { Err("it has no rows yet".into()) } else { Ok(Self { names, rows }) }
    }

    /// The time and the value of each row.
    pub fn points(&self, column: &str) -> Result<Vec<[f64; 2]>> {
        let time = self.column("time")?;
        let value = self.column(column)?;
        // The first row has had no step, and its dt of 0 is no measurement.
        let measured = |row: &&Vec<f64>| self.names[value] != "dt" || row[value] != 0.0;
        Ok(self.rows.iter().filter(measured).map(|row| [row[time], row[value]]).collect())
    }

    /// A panel for each of `columns`, or an overview if there are none. `size` is the width of a lone panel.
    pub fn draw(&self, columns: &[String], limits: Limits, title: &str, size: usize) -> Result<Canvas> {
        let columns = if columns.is_empty() { OVERVIEW.to_vec() } else { columns.iter().map(String::as_str).collect() };
        let across = (columns.len() as f64).sqrt().ceil() as usize;
        let panel_width = (size * 2 / (across + 1)).max(200);
        let panel = |(n, column): (usize, &&str)| {
            let chart = LineChart {
                heading: Heading { title: if n == 0 { title.into() } else { String::new() }, ..Heading::default() },
                x: Axis::linear("time"),
                y: Axis { name: self.names[self.column(column)?].clone(), limits },
                curves: vec![Curve { name: String::new(), points: self.points(column)? }],
                dividers: Vec::new(),
            };
            let values = chart.value_range(1);
            // --min or --max is the way to look closer.
            let values = if limits.is_automatic() { with_least_span(values) } else { values };
            chart.draw_with_range(panel_width, values)
        };
        let panels = columns.iter().enumerate().map(panel).collect::<Result<Vec<_>>>()?;
        Ok(Canvas::tiled(&panels, across))
    }

    fn column(&self, name: &str) -> Result<usize> {
        let wanted: String = name.trim().chars().take(40).collect::<String>().to_lowercase();
        self.names.iter().position(|known| known.to_lowercase() == wanted).ok_or_else(|| {
            let likeness = |known: &&String| (1e3 * strsim::jaro_winkler(known, &wanted)) as u32;
            let near = self.names.iter().max_by_key(likeness).filter(|known| likeness(known) > 800);
            let hint = near.map_or(".".into(), |near| format!(": did you mean `{near}`?"));
            Error::input(format!(
                "the history has no column `{wanted}`{hint} Its columns are {}",
                self.names.join(", ")
            ))
        })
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
