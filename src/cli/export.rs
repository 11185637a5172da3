//! `alfven export`.

use super::region::Region;
use super::terminal;
use crate::case::split_fields;
use crate::error::{Error, Result};
use crate::output::ExportOptions;
use crate::snapshot::Snapshot;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  alfven export runs/rotor rotor.npz
  alfven export runs/rotor/snapshot_0000.alf start.plt
  alfven export runs/rotor small.npz --level 7 --half
  alfven export runs/rotor more.vtu -f current_z -f 'entropy = p/rho^gamma'
  alfven export runs/rotor line.csv --slice y=0.5 --window x=0.2:0.8 -f rho,beta --only";

/// Convert a snapshot for NumPy, ParaView, VisIt or yt
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder
    run: PathBuf,
    /// What to write: a name that ends in .npz, .csv, .vtu or .plt (an AMReX plotfile folder)
    out: PathBuf,
    /// More fields: names, formulas, or `name = formula`
    #[arg(short, long, alias = "fields", value_name = "FIELDS", allow_hyphen_values = true)]
    field: Vec<String>,
    /// Write only the fields of --field
    #[arg(long, requires = "field")]
    only: bool,
    #[command(flatten)]
    region: Region,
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
    let Arguments { run, out, field, only, region, level, half, overwrite } = arguments;
    if !overwrite && out.exists() {
        return Err(Error::input(format!("{} exists: choose another name, or pass --overwrite", out.display())));
    }
    if let Some(folder) = out.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        return Err(Error::input(format!("cannot write {}: there is no folder {}", out.display(), folder.display())));
    }
    let selection = region.selection(*level)?;
    let snapshot = Snapshot::stream(run)?;
    let fields = Vec::from_iter(field.iter().flat_map(|list| split_fields(list)).map(String::from));
    for field in &fields {
        snapshot.case().check_field(field)?.iter().for_each(|warning| terminal::warn(warning));
    }
    snapshot.export(out, &ExportOptions { selection, fields, only: *only, half: *half })
}
