//! `alfven compare`.

use super::terminal::{counts, print, warn};
use crate::error::Result;
use crate::snapshot::{Snapshot, compare};
use serde_json::{Map, json};
use std::path::PathBuf;

const EXAMPLES: &str = "\
L1 is the mean of |A - B| over the domain, and L2 the root of the mean square.

Examples:
  alfven compare runs/coarse runs/fine
  alfven compare runs/alfven-wave/snapshot_0000.alf runs/alfven-wave --json";

/// Print the differences between two snapshots, on the coarser of their grids
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder
    a: PathBuf,
    /// Another of the same domain
    b: PathBuf,
    /// Compare their averages on this level
    #[arg(long, value_name = "N")]
    level: Option<u8>,
    /// Print JSON, with the numbers in full
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let comparison = compare(&Snapshot::stream(&arguments.a)?, &Snapshot::stream(&arguments.b)?, arguments.level)?;
    let level = comparison.level;
    let cells = &comparison.cells;
    let times = comparison.times;
    if comparison.times_differ() {
        warn(&format!("the snapshots are of different times, {:?} and {:?}", times[0], times[1]));
    }
    let rows = comparison.differences.iter().map(|norms| (norms.field.name(), norms.l1, norms.l2, norms.max));
    if arguments.json {
        let fields: Map<_, _> =
            rows.map(|(name, l1, l2, max)| (name.into(), json!({ "l1": l1, "l2": l2, "max": max }))).collect();
        let report =
            json!({ "level": level, "cells": cells, "volume": comparison.volume, "times": times, "fields": fields });
        return print(&format!("{report:#}"));
    }
    let width = rows.clone().map(|(name, ..)| name.chars().count()).fold(8, usize::max);
    let table: String =
        rows.map(|(name, l1, l2, max)| format!("\n{name:<width$}{l1:>14.6e}{l2:>14.6e}{max:>14.6e}")).collect();
    let heading =
        format!("Differences on level {level} ({} cells). L1 and L2 are means over the domain.", counts(cells));
    print(&format!("{heading}\n{:<width$}{:>14}{:>14}{:>14}{table}", "field", "L1", "L2", "max"))
}
