//! `alfven partition`.

use super::terminal::print;
use crate::error::Result;
use crate::share::Estimate;
use crate::simulation::partition;
use crate::snapshot::Snapshot;
use bytesize::ByteSize;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Each figure is the mean over the ranks, and then the most that any has. Messages and bytes are those that a rank
receives in a step. Memory is a rank's tiles, with its copies of others', over its even share.

Example:
  alfven partition runs/blast3d --ranks 8,64,512";

/// Show how a snapshot's mesh would be shared among MPI ranks
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A snapshot, or a run folder
    run: PathBuf,
    /// The numbers of ranks to try
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "4,16,64,256,1024,4096",
          value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    ranks: Vec<u32>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let snapshot = Snapshot::stream(&arguments.run)?;
    let ranks: Vec<_> = arguments.ranks.iter().map(|&ranks| ranks as usize).collect();
    let (tree_bytes, estimates) = partition(&snapshot, &ranks);
    let leaves = snapshot.leaf_cells();
    if arguments.json {
        return print(&format!(
            "{:#}",
            serde_json::json!({ "leaves": leaves, "tree_bytes": tree_bytes, "partitions": estimates })
        ));
    }
    let row = |Estimate { ranks, leaves, memory, messages, bytes }: &Estimate| {
        let [mean_bytes, most_bytes] = bytes.map(|bytes| ByteSize(bytes as u64));
        format!(
            "\n| {ranks} | {:.0}, {} | {:.2}, {:.2} | {:.1}, {} | {mean_bytes}, {most_bytes} |",
            leaves[0], leaves[1], memory[0], memory[1], messages[0], messages[1]
        )
    };
    let rows: String = estimates.iter().map(row).collect();
    let heading = format!("{leaves} leaves. Every rank holds the whole tree, about {}.", ByteSize(tree_bytes));
    print(&format!("{heading}\n\n| ranks | leaves | memory | messages | bytes |\n|---|---|---|---|---|{rows}"))
}
