//! What a user wrote: its text, its tree of values, and messages that point into it.

pub mod array;
pub mod document;
pub mod hints;
pub mod npz;
pub mod points;
pub mod source;
