//! `alfven export`.

use crate::error::{Error, Result};
use crate::output::{ExportOptions, export};
use crate::snapshot::Snapshot;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  alfven export runs/rotor rotor.npz
  alfven export runs/rotor/snapshot_0000.alf start.plt
  alfven export runs/rotor small.npz --level 7 --half";

/// Convert a snapshot for NumPy, ParaView, VisIt or yt
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder
    run: PathBuf,
    /// What to write: a name that ends in .npz, .csv, .vtu or .plt (an AMReX plotfile folder)
    out: PathBuf,
    /// Average to this coarser level
    #[arg(long, value_name = "N")]
    level: Option<u8>,
    /// Write the arrays of an .npz as float16
    #[arg(long)]
    half: bool,
    /// Replace OUT if it exists
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let Arguments { run, out, level, half, overwrite } = arguments;
    if !overwrite && out.exists() {
        return Err(Error::input(format!("{} exists: choose another name, or pass --overwrite", out.display())));
    }
    if let Some(folder) = out.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        return Err(Error::input(format!("cannot write {}: there is no folder {}", out.display(), folder.display())));
    }
    export(&Snapshot::stream(run)?, out, &ExportOptions { level: *level, half: *half })
}
