//! The `.pvd` file, which makes one time series of a run's `.vtu` files.

use crate::error::{Error, Result};
use crate::output::xml;
use std::io::Write;
use std::path::Path;

/// Writes the index of files, each given by its time and its name relative to the index.
pub(crate) fn write_series_index(path: &Path, files: &[(f64, impl AsRef<str>)]) -> Result<()> {
    let names = files.iter().map(|(_, name)| name.as_ref());
    if let Some(name) = names.clone().find(|name| !name.chars().all(xml::can_hold)) {
        return Err(Error::input(format!("XML cannot hold the file name {name:?}")));
    }
    crate::atomic::write_file(path, |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
        for ((time, _), name) in files.iter().zip(names.map(xml::escape)) {
            writeln!(out, r#"<DataSet timestep="{time:?}" part="0" file="{name}"/>"#)?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}
