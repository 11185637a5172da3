//! The numbered outputs of a run, and `outputs.csv`, which lists them.
//!
//! An output is listed before its files are written, and after `latest.alf` holds its state. So no output is ever
//! ahead of `latest.alf`, and a resumed run can complete the last one.

use super::folder::{Folder, OUTPUTS, PICTURES, SERIES, numbered};
use super::log::Log;
use crate::case::Format;
use crate::error::Result;
use crate::output::{ExportOptions, plot, write_series_index};
use crate::simulation::Watcher;
use crate::snapshot::Snapshot;
use std::path::Path;

pub struct Outputs {
    log: Log,
    /// The number and time of each.
    listed: Vec<(usize, f64)>,
    /// The number of the next one.
    pub next_index: usize,
}

impl Outputs {
    pub fn new(folder: &Folder, first_index: usize) -> Self {
        Self {
            log: Log::new(folder.file(OUTPUTS), ["step", "time", "index"].map(String::from).into(), 3),
            listed: Vec::new(),
            next_index: first_index,
        }
    }

    /// Takes over the folder's outputs up to `step`. It changes nothing.
    pub fn adopt(&mut self, step: u64) -> Result<()> {
        self.log.adopt(step, |row| {
            let mut columns = row.split(',').skip(1);
            let time = columns.next().and_then(|time| time.parse().ok());
            let index = columns.next().and_then(|index| index.parse::<u32>().ok());
            if let (Some(index), Some(time)) = (index, time) {
                self.listed.push((index as usize, time));
            }
        })?;
        self.next_index = self.listed.last().map_or(self.next_index, |(index, _)| index + 1);
        Ok(())
    }

    /// Whether the folder lists outputs past the step that it was adopted at.
    pub fn has_later(&self) -> bool {
        self.log.has_later_rows()
    }

    /// Whether the last listed output is of this step.
    pub fn has_step(&self, step: u64) -> bool {
        self.log.last_step() == Some(step) && !self.listed.is_empty()
    }

    pub fn open(&mut self) -> Result<()> {
        self.log.open()
    }

    /// Writes the files that the output of this state still lacks. `save` writes its snapshot.
    pub fn write(
        &mut self,
        snapshot: &Snapshot,
        mut save: impl FnMut(&Path) -> Result<()>,
        folder: &Folder,
        watcher: &mut dyn Watcher,
    ) -> Result<()> {
        if !self.has_step(snapshot.steps()) {
            self.log.append(snapshot.steps(), vec![format!("{:?}", snapshot.time()), self.next_index.to_string()])?;
            self.log.sync()?;
            self.listed.push((self.next_index, snapshot.time()));
            self.next_index += 1;
        }
        let &(index, _) = self.listed.last().expect("this output has just been listed, if it was not before");
        let formats = &snapshot.case.output.formats;
        // The snapshot comes first, since all the rest can be made from it.
        let files = [
            (Format::Snapshot, "alf"),
            (Format::Plotfile, "plt"),
            (Format::Vtu, "vtu"),
            (Format::Npz, "npz"),
            (Format::Csv, "csv"),
        ];
        for (format, extension) in files.into_iter().filter(|(format, _)| formats.contains(format)) {
            let path = folder.file(&numbered("snapshot", index, extension));
            let is_written = path.is_file() || (format == Format::Plotfile && path.is_dir());
            match format {
                _ if is_written => {}
                Format::Snapshot => save(&path)?,
                _ => snapshot.export(&path, &ExportOptions::default())?,
            }
        }
        if formats.contains(&Format::Vtu) {
            self.write_series(folder)?;
        }
        let drawn = PICTURES
            .into_iter()
            .chain(snapshot.case.tracers.iter().map(String::as_str))
            .all(|stem| folder.file(&numbered(stem, index, "png")).is_file());
        if formats.contains(&Format::Png)
            && !drawn
            && let Err(error) = plot::write_run_pictures(snapshot, folder.path(), index)
        {
            watcher.warn(&format!("the run goes on without a picture: {error}"));
        }
        Ok(())
    }

    /// Lists the `.vtu` files that exist, if there are any.
    pub fn write_series(&self, folder: &Folder) -> Result<()> {
        let names = self.listed.iter().map(|&(index, time)| (time, numbered("snapshot", index, "vtu")));
        let files: Vec<_> = names.filter(|(_, name)| folder.file(name).exists()).collect();
        if files.is_empty() { Ok(()) } else { write_series_index(&folder.file(SERIES), &files) }
    }
}
