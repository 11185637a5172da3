//! The one error type of the crate.

use std::fmt::Display;
use std::path::Path;

/// What went wrong, in the classes that a caller can act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A case, an option or a snapshot is not acceptable.
    Input,
    /// A file could not be written.
    Io,
    /// The solution is no longer finite, or time no longer advances.
    Diverged,
    /// The mesh outgrew the device or the memory limit. The state is intact.
    Memory,
    /// The device failed or was lost.
    Device,
}

impl ErrorKind {
    /// In the order of the variants.
    pub(crate) const ALL: [Self; 5] = [Self::Input, Self::Io, Self::Diverged, Self::Memory, Self::Device];
}

/// An error whose message names the cause and is fit to show to a user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// A file that the user named cannot be read, which is bad input.
    pub(crate) fn reading(path: &Path, cause: impl Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl Display) -> Self {
        Self::new(ErrorKind::Io, format!("cannot write {}: {cause}", path.display()))
    }
}
