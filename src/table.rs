//! Named columns of numbers, and their CSV files.

use crate::error::{Error, Result};
use std::io::Write;
use std::path::Path;

/// How the files begin that a run adds rows to.
pub(crate) const LOG_START: &str = "step,time,";

/// Columns of numbers of one length, each with a name: a history, a spectrum, or the leaves of a snapshot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
    warning: Option<String>,
}

impl Table {
    pub(crate) fn of_columns(names: Vec<String>, columns: Vec<Vec<f64>>) -> Self {
        debug_assert!(names.len() == columns.len() && columns.iter().all(|column| column.len() == columns[0].len()));
        Self { names, columns, warning: None }
    }

    pub(crate) fn of_rows(names: Vec<String>, rows: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut columns = vec![Vec::new(); names.len()];
        for row in rows {
            debug_assert_eq!(row.len(), names.len());
            columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        }
        Self::of_columns(names, columns)
    }

    /// Reads a run's `history.csv` or `probes.csv`, or another table of numbers.
    ///
    /// A run ends every row, so in its files a last line without an end is left out, with a [`Self::warning`].
    ///
    /// # Errors
    /// If the file is missing, or holds anything but a line of names and rows of numbers.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path).map_err(|cause| Error::reading(path, cause))?;
        let text = &text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        // A row that was cut within its last number still looks whole.
        let is_log = text.starts_with(LOG_START) || LOG_START.starts_with(text.as_str());
        let (whole, cut) = text.split_at(if is_log { text.rfind('\n').map_or(0, |end| end + 1) } else { text.len() });
        let warning = (!cut.trim().is_empty()).then(|| {
            let number = whole.lines().count() + 1;
            format!("line {number} of {} has no end, so it may be cut short and is left out", path.display())
        });
        Ok(Self { warning, ..Self::parse(whole).map_err(|cause| Error::reading(path, cause))? })
    }

    /// Says so if [`Self::load`] left a line out.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut lines = text.lines().zip(1..).filter(|(line, _)| cells_of(line).any(|cell| !cell.is_empty()));
        let header = lines.next().ok_or("it is empty")?.0;
        if !header.contains(',') && header.contains([';', '\t']) {
            return Err("its columns are parted by semicolons or tabs: save it with commas, and decimal points".into());
        }
        let names: Vec<String> = cells_of(header).map(String::from).collect();
        let row = |(line, number): (&str, usize)| {
            let count = cells_of(line).count();
            if count != names.len() {
                return Err(format!(
                    "line {number} has another number of columns than the names: {count}, not {}",
                    names.len()
                ));
            }
            let value = |(cell, name): (&str, &String)| {
                cell.parse().map_err(|_| format!("line {number} has `{cell:.40}` for `{name:.40}`, which is no number"))
            };
            cells_of(line).zip(&names).map(value).collect()
        };
        let rows = lines.map(row).collect::<Result<Vec<_>, _>>()?;
        Ok(Self::of_rows(names, rows))
    }

    /// Each number has the fewest digits that read back to the same bits.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        crate::atomic::write_file(path, |out| {
            writeln!(out, "{}", Vec::from_iter(self.names.iter().map(|name| csv_cell(name))).join(","))?;
            (0..self.rows()).try_for_each(|row| {
                writeln!(
                    out,
                    "{}",
                    Vec::from_iter(self.columns.iter().map(|column| format!("{:?}", column[row]))).join(",")
                )
            })
        })
    }

    /// The names of the columns, in their order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        Some(&self.columns[self.names.iter().position(|known| known == name)?])
    }

    /// Each name with its column, without a copy.
    pub fn into_columns(self) -> impl Iterator<Item = (String, Vec<f64>)> {
        self.names.into_iter().zip(self.columns)
    }

    pub(crate) fn rows(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }
}

/// Without the quotes that a spreadsheet may add.
fn cells_of(line: &str) -> impl Iterator<Item = &str> {
    line.split(',').map(|cell| cell.trim().trim_matches('"'))
}

/// A text as one cell of a CSV file.
pub(crate) fn csv_cell(text: &str) -> String {
    if text.contains([',', '"', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.to_owned() }
}
