//! What a run writes. Everything here reads snapshots and nothing else.

mod export;

pub(crate) use export::{ExportOptions, check_formats, export, write_series_index};
pub(crate) mod plot;
