//! The commands that messages offer, quoted for the user's shell.

use std::path::Path;

/// The command that resumes `path`, fit to paste into a shell.
pub fn resume_command(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = if path.starts_with('-') { format!("./{path}") } else { path.into_owned() };
    let is_plain = path.chars().all(|c| c.is_alphanumeric() || "_-./:\\".contains(c));
    let word = match cfg!(windows) {
        true if is_plain => path,
        true => format!("\"{path}\""),
        false => shlex::try_quote(&path).map_or(path.clone(), Into::into),
    };
    format!("alfven resume {word}")
}
