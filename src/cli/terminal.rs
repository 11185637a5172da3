//! Writes to the standard streams, which may be closed: `println!` would then panic.

use crate::error::{Error, Result};
use std::io::{self, Write};
use std::path::Path;

/// Prints a command's result, and ends the line. A reader that has gone away, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::writing(Path::new("the output"), cause)),
        _ => Ok(()),
    }
}

/// Prints a line on the error stream, if there is one.
pub fn tell(text: &str) {
    drop(writeln!(io::stderr(), "{text}"));
}

pub fn warn(text: &str) {
    tell(&format!("warning: {text}"));
}

/// Cell counts as in `256 × 384`.
pub fn counts(cells: &[u32]) -> String {
    cells.iter().map(u32::to_string).collect::<Vec<_>>().join(" × ")
}
