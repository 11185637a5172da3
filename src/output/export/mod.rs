//! Snapshots in the formats of other programs, since only alfven reads a snapshot's own file.
//!
//! `.npz` is resampled to a uniform grid. `.csv`, `.vtu` and `.plt` keep the adaptive mesh.

mod boxes;
mod csv;
mod float;
mod npz;
mod plotfile;
mod series;
#[cfg(test)]
mod tests;
mod vtu;

pub(crate) use series::write_series_index;

use crate::atomic;
use crate::case::{Case, Format};
use crate::error::{Error, Result};
use crate::snapshot::selection::Cut;
use crate::snapshot::uniform::check_fits;
use crate::snapshot::{Field, Leaves, Pyramid, Quantity, Selection, Snapshot};
use float::FloatType;
use std::io;
use std::path::Path;

/// What an export holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// Its level is that of a uniform grid, or the finest of an adaptive one.
    pub selection: Selection,
    /// Names or formulas, beside the usual fields and the case's `output.fields`.
    pub fields: Vec<String>,
    /// Leaves out all but `fields`.
    pub only: bool,
    /// Arrays of float16, in `.npz` only.
    pub half: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum FileFormat {
    Npz,
    Csv,
    Vtu,
    Plotfile,
}

impl FileFormat {
    fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().map(|text| text.to_string_lossy().to_lowercase());
        match extension.as_deref() {
            Some("npz") => Ok(Self::Npz),
            Some("csv") => Ok(Self::Csv),
            Some("vtu") => Ok(Self::Vtu),
            Some("plt") => Ok(Self::Plotfile),
            _ => Err(Error::input(format!(
                "cannot tell the format of {}: end the name in .npz, .csv, .vtu or .plt",
                path.display()
            ))),
        }
    }
}

impl Snapshot {
    /// Writes it in the format that the extension of `path` names: `.npz`, `.csv`, `.vtu` or `.plt`.
    ///
    /// It replaces an earlier export, and appears whole or not at all.
    ///
    /// # Errors
    /// If an option is wrong, or the file cannot be written.
    pub fn export(&self, path: impl AsRef<Path>, options: &ExportOptions) -> Result<()> {
        let path = path.as_ref();
        let format = FileFormat::of(path)?;
        let cut = Cut::new(&self.case.grid, &options.selection)?;
        let mut fields = Quantity::exported(&self.case, &options.fields, options.only)?;
        // A plotfile's boxes give the level.
        fields.retain(|field| format != FileFormat::Plotfile || options.only || *field != Field::Level);
        if fields.is_empty() {
            return Err(Error::input("--only leaves nothing to export: name a field"));
        }
        if options.half && format != FileFormat::Npz {
            return Err(Error::input("--half is for .npz only: the other formats have no float16"));
        }
        if format == FileFormat::Plotfile && !options.selection.is_whole() {
            return Err(Error::input(
                "a plotfile holds the whole domain: for --slice or --window, write .npz, .csv or .vtu",
            ));
        }
        let float = if options.half { FloatType::F16 } else { FloatType::of_snapshot(self) };
        if format == FileFormat::Npz {
            let advice = |level| format!("--level {level} fits, and .plt and .vtu need no uniform grid");
            check_fits(&cut, float.bytes_of_all(&fields), crate::memory::available(), advice)?;
        }
        let pyramid = Pyramid::new(self);
        let leaves = || Leaves::new(&pyramid, &cut);
        let checked = |written: io::Result<()>| pyramid.check().map_err(io::Error::other).and(written);
        match format {
            FileFormat::Npz => atomic::write_file(path, |out| checked(npz::write(&pyramid, &cut, &fields, float, out))),
            FileFormat::Csv => atomic::write_file(path, |out| checked(csv::write(&leaves(), &fields, float, out))),
            FileFormat::Vtu => atomic::write_file(path, |out| checked(vtu::write(&leaves(), &fields, float, out))),
            FileFormat::Plotfile => {
                plotfile::check_replaceable(path)?;
                atomic::write_folder(path, |folder| checked(plotfile::write(&leaves(), &fields, float, folder)))
            }
        }
    }
}

/// Refuses, before a run starts, the `output.formats` and `output.fields` that it could not write.
pub(crate) fn check_formats(case: &Case) -> Result<()> {
    let fields = Quantity::exported(case, &[""; 0], false);
    let fields = fields.map_err(|cause| Error::input(format!("in output.fields: {cause}")))?;
    if !case.output.formats.contains(&Format::Npz) {
        return Ok(());
    }
    let cell_bytes = FloatType::of_precision(case.run.precision).bytes_of_all(&fields);
    let advice = |level| format!("leave it out, and afterwards use `alfven export --level {level}`");
    check_fits(&Cut::new(&case.grid, &Selection::default())?, cell_bytes, crate::memory::available(), advice)
        .map_err(|cause| Error::input(format!("output.formats has \"npz\", but {cause}")))
}
