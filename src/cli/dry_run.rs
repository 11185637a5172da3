//! `--dry-run`: what a run would be.

use super::terminal::{counts, print, short, warn};
use crate::case::{Case, Choice};
use crate::error::Result;
use crate::output::check_formats;
use crate::run::{Run, RunOptions, Team, check_folder};
use bytesize::ByteSize;

pub fn describe_start(case: &Case, request: &RunOptions) -> Result<()> {
    check_formats(case)?;
    let mut simulation = Team::start(case, &request.options)?;
    let steps = (case.end / simulation.full_step()?).ceil();
    describe("Initial", &mut simulation)?;
    print(&format!("Steps: about {steps:.0} to t = {}, at the initial wave speeds", short(case.end)))?;
    match check_folder(case, request) {
        Ok(folder) => print(&format!("Run folder: {}", folder.display()))?,
        // The case is valid all the same.
        Err(refusal) => warn(&refusal.to_string()),
    }
    Ok(())
}

pub fn describe_resumption(run: &mut Run) -> Result<()> {
    run.take_warnings().iter().for_each(|warning| warn(warning));
    describe("Present", run.simulation())?;
    let time = run.simulation().time();
    let steps = run.simulation().steps();
    let case = run.case();
    if steps > 0 {
        let more = ((case.end - time) / time * steps as f64).ceil();
        print(&format!(
            "Steps: {steps} to t = {}, and at that pace {more:.0} more to t = {}",
            short(time),
            short(case.end)
        ))?;
    }
    print(&format!("Run folder: {}", run.folder().display()))
}

fn describe(moment: &str, simulation: &mut Team) -> Result<()> {
    simulation.take_warnings().iter().for_each(|warning| warn(warning));
    let case = simulation.case();
    let leaves_by_level = simulation.leaves_by_level();
    let bytes = simulation.statistics().bytes;
    let grid = &case.grid;
    let total: u64 = leaves_by_level.iter().map(|(_, leaves)| leaves).sum();
    let cells = counts(&grid.cells[..grid.dims]);
    let precision = case.run.precision.name();
    print(&format!(
        "{} is a valid case: level {} ({cells} cells), tiles of {}, {precision}",
        case.name, grid.level, grid.tile
    ))?;
    print(&format!(
        "{moment} mesh: {total} leaves, {}% of the finest grid",
        short(100.0 * total as f64 / grid.finest_cells())
    ))?;
    leaves_by_level.iter().try_for_each(|(level, leaves)| print(&format!("  level {level:>2} {leaves:>12}")))?;
    print(&format!("Memory: {} for this mesh; it grows with the leaves", ByteSize(bytes)))
}
