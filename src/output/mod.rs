//! Exports for other programs, and pictures.
//!
//! They read snapshots and `history.csv`, never a back end. So a run and a later `alfven export` or
//! `alfven plot` share this code, and give the same files.

mod export;
pub(crate) mod plot;
mod xml;

pub use export::ExportOptions;
pub(crate) use export::{check_formats, write_series_index};
