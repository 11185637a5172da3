//! The `.pvd` file, which makes one time series of a run's `.vtu` files.

use crate::error::{Error, Result};
use std::io::Write;
use std::path::Path;

/// Writes the index of files, each given by its time and its name relative to the index.
pub(crate) fn write_series_index(path: &Path, files: &[(f64, impl AsRef<str>)]) -> Result<()> {
    let names = files.iter().map(|(_, name)| escape(name.as_ref())).collect::<Result<Vec<_>>>()?;
    crate::atomic::write_file(path, |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
        for ((time, _), name) in files.iter().zip(names) {
            writeln!(out, r#"<DataSet timestep="{time:?}" part="0" file="{name}"/>"#)?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}

/// Text as the value of an XML attribute.
fn escape(text: &str) -> Result<String> {
    let escaped = |letter| match letter {
        '&' | '<' | '>' | '"' | '\'' | '\t' | '\n' | '\r' => Ok(format!("&#{};", u32::from(letter))),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => Err(Error::input(format!("XML cannot hold the file name {text:?}"))),
        _ => Ok(letter.to_string()),
    };
    text.chars().map(escaped).collect()
}
