//! A CSV file that grows by rows, each starting with its step.
//!
//! A killed run may have written rows past its last checkpoint. Resuming cuts them off, so that no step appears twice.
//! A resumed run may also have other columns. The file then keeps them all, with NaN where a row has no value.

use crate::error::{Error, Result};
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;

pub struct Log {
    path: PathBuf,
    /// Those that the run gives, of which the first `fixed` are in any file that it may continue.
    columns: Vec<String>,
    fixed: usize,
    /// Those of the file.
    header: Vec<String>,
    /// For each of those, whether an adopted row has a value.
    is_filled: Vec<bool>,
    /// The bytes that are whole rows of the run as it now stands.
    length: u64,
    last_step: Option<u64>,
    has_later_rows: bool,
    file: Option<File>,
}

impl Log {
    /// A log that starts afresh.
    pub fn new(path: PathBuf, columns: Vec<String>, fixed: usize) -> Self {
        Self {
            path,
            header: columns.clone(),
            columns,
            fixed,
            is_filled: Vec::new(),
            length: 0,
            last_step: None,
            has_later_rows: false,
            file: None,
        }
    }

    /// Takes over the file's rows up to `step`, and shows each to `visit`. It changes nothing.
    pub fn adopt(&mut self, step: u64, mut visit: impl FnMut(&str)) -> Result<()> {
        let path = self.path.clone();
        let mut reader = match File::open(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
            opened => BufReader::new(opened.map_err(|cause| Error::reading(&path, cause))?),
        };
        let mut bytes = Vec::new();
        // A line without its end was cut short by a kill or a full disk.
        while reader.read_until(b'\n', &mut bytes).map_err(|cause| Error::reading(&path, cause))? > 0
            && bytes.ends_with(b"\n")
        {
            let line = String::from_utf8_lossy(&bytes);
            let line = line.trim_start_matches('\u{feff}').trim_end();
            if self.length == 0 {
                self.header = line.split(',').map(String::from).collect();
                self.is_filled = vec![false; self.header.len()];
            }
            if !self.header.starts_with(&self.columns[..self.fixed]) {
                return Err(Error::reading(
                    &path,
                    "its columns are not those that a run writes; move it away, or use --out",
                ));
            }
            if let Some(row_step) = line.split(',').next().and_then(|first| first.parse().ok()) {
                self.has_later_rows = row_step > step;
                if self.has_later_rows {
                    break;
                }
                self.last_step = Some(row_step);
                self.is_filled
                    .iter_mut()
                    .zip(line.split(','))
                    .for_each(|(is_filled, cell)| *is_filled |= cell != "NaN");
                visit(line);
            }
            self.length += bytes.len() as u64;
            bytes.clear();
        }
        Ok(())
    }

    /// Whether an adopted row has a value in this column.
    pub fn has_values(&self, column: &str) -> bool {
        self.header.iter().zip(&self.is_filled).any(|(name, &is_filled)| is_filled && name == column)
    }

    /// Whether the file goes on past the step that it was adopted at.
    pub fn has_later_rows(&self) -> bool {
        self.has_later_rows
    }

    pub fn last_step(&self) -> Option<u64> {
        self.last_step
    }

    /// Makes the file, or cuts it back to the adopted rows.
    pub fn open(&mut self) -> Result<()> {
        self.add_columns()?;
        let failure = |cause| Error::writing(&self.path, cause);
        let file = File::options().append(true).create(true).open(&self.path).map_err(failure)?;
        self.cut_to_whole_rows().map_err(failure)?;
        self.file = Some(file);
        if self.length == 0 { self.write(&self.header.join(",")) } else { Ok(()) }
    }

    /// Gives the adopted rows the columns that are new.
    fn add_columns(&mut self) -> Result<()> {
        let new = Vec::from_iter(self.columns.iter().filter(|column| !self.header.contains(column)).cloned());
        if new.is_empty() {
            return Ok(());
        }
        let gaps = ",NaN".repeat(new.len());
        self.header.extend(new);
        crate::atomic::write_file(&self.path, |out| {
            writeln!(out, "{}", self.header.join(","))?;
            for line in BufReader::new(File::open(&self.path)?.take(self.length)).lines().skip(1) {
                let line = line?;
                if !line.trim().is_empty() {
                    writeln!(out, "{}{gaps}", line.trim_end())?;
                }
            }
            Ok(())
        })?;
        self.length = self.path.metadata().map_err(|cause| Error::writing(&self.path, cause))?.len();
        Ok(())
    }

    /// It opens the file anew, since Windows does not truncate through a handle that only appends.
    fn cut_to_whole_rows(&self) -> io::Result<()> {
        File::options().write(true).open(&self.path)?.set_len(self.length)
    }

    /// Adds the row of `step`, unless the log has it. `rest` is its other columns.
    pub fn append(&mut self, step: u64, rest: Vec<String>) -> Result<()> {
        if self.last_step < Some(step) {
            let mut cells = [vec![step.to_string()], rest].concat();
            if self.header != self.columns {
                let given: HashMap<_, _> = self.columns.iter().zip(cells).collect();
                cells = self.header.iter().map(|name| given.get(name).map_or("NaN".into(), String::clone)).collect();
            }
            self.write(&cells.join(","))?;
            self.last_step = Some(step);
        }
        Ok(())
    }

    fn write(&mut self, line: &str) -> Result<()> {
        debug_assert!(self.file.is_some(), "a log is opened before it is written to");
        let line = format!("{line}\n");
        if let Some(Err(cause)) = self.file.as_mut().map(|file| file.write_all(line.as_bytes())) {
            // Half a row would spoil the next one.
            drop(self.cut_to_whole_rows());
            return Err(Error::writing(&self.path, cause));
        }
        self.length += line.len() as u64;
        Ok(())
    }

    /// Waits until the rows are on the disk.
    pub fn sync(&self) -> Result<()> {
        self.file.iter().try_for_each(File::sync_data).map_err(|cause| Error::writing(&self.path, cause))
    }
}
