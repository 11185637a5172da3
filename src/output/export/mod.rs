//! Snapshots in the formats of other programs, since only alfven reads a snapshot's own file.
//!
//! `.npz` is resampled to a uniform grid. `.csv`, `.vtu` and `.plt` keep the adaptive mesh.

mod boxes;
mod csv;
mod float;
mod mesh;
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
use crate::snapshot::uniform::{check_fits, check_level};
use crate::snapshot::{Field, Pyramid, Quantity, Snapshot};
use float::FloatType;
use mesh::ExportMesh;
use std::io;
use std::path::Path;

/// The fields of every export. A plotfile lacks the level, since its boxes give that.
const FIELDS: [Field; 11] = [
    Field::Rho,
    Field::P,
    Field::Ux,
    Field::Uy,
    Field::Uz,
    Field::Bx,
    Field::By,
    Field::Bz,
    Field::Psi,
    Field::DivB,
    Field::Level,
];

/// Those, and then the case's own.
fn quantities(case: &Case) -> Vec<Quantity> {
    FIELDS.into_iter().map(Quantity::from).chain(Quantity::tracers_of(case)).collect()
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ExportOptions {
    /// The level of a uniform grid, or the finest level of an adaptive one.
    pub level: Option<u8>,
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

/// Writes a snapshot in the format that the extension of `path` names. It replaces an earlier export.
pub(crate) fn export(snapshot: &Snapshot, path: &Path, options: &ExportOptions) -> Result<()> {
    let format = FileFormat::of(path)?;
    let grid = &snapshot.case.grid;
    let level = options.level.unwrap_or(grid.level);
    check_level(grid, level)?;
    if options.half && format != FileFormat::Npz {
        return Err(Error::input("--half is for .npz only: the other formats have no float16"));
    }
    let float = if options.half { FloatType::F16 } else { FloatType::of_snapshot(snapshot) };
    if format == FileFormat::Npz {
        let advice = |level| format!("--level {level} fits, and .plt and .vtu need no uniform grid");
        let cell_bytes = quantities(&snapshot.case).len() * float.bytes();
        check_fits(grid, level, cell_bytes, crate::memory::available(), advice)?;
    }
    let pyramid = Pyramid::new(snapshot);
    let mesh = || ExportMesh::new(&pyramid, level);
    let checked = |written: io::Result<()>| pyramid.check().map_err(io::Error::other).and(written);
    match format {
        FileFormat::Npz => atomic::write_file(path, |out| checked(npz::write(&pyramid, level, float, out))),
        FileFormat::Csv => atomic::write_file(path, |out| checked(csv::write(&mesh(), float, out))),
        FileFormat::Vtu => atomic::write_file(path, |out| checked(vtu::write(&mesh(), float, out))),
        FileFormat::Plotfile => {
            plotfile::check_replaceable(path)?;
            atomic::write_folder(path, |folder| checked(plotfile::write(&mesh(), float, folder)))
        }
    }
}

/// Refuses, before a run starts, the `output.formats` that it could not write.
pub(crate) fn check_formats(case: &Case) -> Result<()> {
    if !case.output.formats.contains(&Format::Npz) {
        return Ok(());
    }
    let cell_bytes = quantities(case).len() * FloatType::of_precision(case.run.precision).bytes();
    let advice = |level| format!("leave it out, and afterwards use `alfven export --level {level}`");
    check_fits(&case.grid, case.grid.level, cell_bytes, crate::memory::available(), advice)
        .map_err(|cause| Error::input(format!("output.formats has \"npz\", but {cause}")))
}

/// A field's name in the files for ParaView, VisIt and yt, which know some of these.
fn viewer_name(quantity: &Quantity) -> &str {
    let Quantity::Field(field) = quantity else { return quantity.name() };
    match field {
        Field::Rho => "density",
        Field::P => "pressure",
        Field::Ux => "x_velocity",
        Field::Uy => "y_velocity",
        Field::Uz => "z_velocity",
        Field::Bx => "Bx",
        Field::By => "By",
        Field::Bz => "Bz",
        other => other.name(),
    }
}
