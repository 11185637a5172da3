//! `alfven run` and `alfven resume`.

use super::options::RunArguments;
use super::progress::ProgressDisplay;
use super::signals::Interrupt;
use super::terminal::{self, counts, duration, rate, short};
use super::{DONE, FAILED, INTERRUPTED, dry_run, report};
use crate::case::{Case, Choice, Draft};
use crate::error::Result;
use crate::ranks::World;
use crate::run::{Ending, Follower, Run, RunOptions, Summary, dismiss, follow};
use crate::shell::resume_command;
use std::path::{Path, PathBuf};

const RUN_EXAMPLES: &str = "\
Examples:
  alfven run riemann2d
  alfven run mine.toml --level 11 --backend gpu --out runs/fine
  alfven run rotor --set time.end=0.3 --set output.every=0.05
  alfven run blast3d --level 9 --dry-run";

const RESUME_EXAMPLES: &str = "\
Examples:
  alfven resume runs/rotor
  alfven resume runs/rotor --set time.end=0.3 --level 10
  alfven resume runs/rotor/snapshot_0002.alf --precision f64 --out runs/rotor-f64";

/// Run a case file, or a built-in case
#[derive(clap::Args)]
#[command(after_help = RUN_EXAMPLES)]
pub struct Start {
    /// A TOML file, or a name that `alfven cases` lists
    case: PathBuf,
    #[command(flatten)]
    options: RunArguments,
}

/// Go on from a snapshot, with the same or changed settings
#[derive(clap::Args)]
#[command(after_help = RESUME_EXAMPLES)]
pub struct Resume {
    /// A snapshot, or a run folder
    run: PathBuf,
    #[command(flatten)]
    options: RunArguments,
}

pub fn start(Start { case, options }: &Start, world: &World) -> Result<u8> {
    lead_or_follow(case, options, world, |request, interrupt| {
        let case = options.apply(Draft::find(case)?)?;
        if options.dry_run {
            return dry_run::describe_start(&case, request).map(|()| DONE);
        }
        execute(Run::start(case, request)?, interrupt, options.quiet)
    })
}

pub fn resume(Resume { run, options }: &Resume, world: &World) -> Result<u8> {
    lead_or_follow(run, options, world, |request, interrupt| {
        let mut run = Run::resume(run, request, |case| options.apply_to_resumed(case, terminal::warn))?;
        if options.dry_run {
            return dry_run::describe_resumption(&mut run).map(|()| DONE);
        }
        if run.simulation().time() >= run.case().end {
            terminal::warn("the run is at its end time already; take it further with --set time.end=…");
        }
        execute(run, interrupt, options.quiet)
    })
}

/// The first rank does the work of a command, and the others follow it in silence.
fn lead_or_follow(
    source: &Path,
    options: &RunArguments,
    world: &World,
    lead: impl FnOnce(&RunOptions, &Interrupt) -> Result<u8>,
) -> Result<u8> {
    let ready = options.check_same(source, world).and_then(|()| options.limit_threads(world));
    let interrupt = world.agree(ready.and_then(|()| Interrupt::install()))?;
    let request = options.request(world);
    if world.leads() {
        let outcome = lead(&request, &interrupt);
        dismiss(world);
        return outcome;
    }
    follow(&request.options, &mut OtherRank { source, options, interrupt });
    Ok(DONE)
}

struct OtherRank<'a> {
    source: &'a Path,
    options: &'a RunArguments,
    interrupt: Interrupt,
}

impl Follower for OtherRank<'_> {
    fn case(&self) -> Result<Case> {
        self.options.apply(Draft::find(self.source)?)
    }

    fn has_begun(&mut self) {
        self.interrupt.defer();
    }

    fn wants_stop(&self) -> bool {
        self.interrupt.is_requested()
    }
}

fn execute(mut run: Run, interrupt: &Interrupt, quiet: bool) -> Result<u8> {
    // Losing a remark, as when the terminal has gone, must not fail a run.
    let remark = |text: &str| {
        if !quiet {
            drop(terminal::print(text));
        }
    };
    let mut display = ProgressDisplay::new(run.case().end, interrupt.defer(), quiet);
    run.claim_folder()?;
    remark(&introduction(&mut run));
    let folder = run.folder().to_owned();
    let outcome = run.execute(&mut display);
    drop(display);
    Ok(match outcome {
        Ok((ending, summary)) => {
            remark(&conclusion(ending, &summary, &folder));
            if ending == Ending::Interrupted { INTERRUPTED } else { DONE }
        }
        // Whatever the cause, the input was accepted and the run failed.
        Err(error) => {
            report(&error);
            FAILED
        }
    })
}

fn introduction(run: &mut Run) -> String {
    let statistics = run.simulation().statistics();
    let time = run.simulation().time();
    let case = run.case();
    let grid = &case.grid;
    let ranks = if statistics.ranks > 1 { format!("{} ranks, the first on ", statistics.ranks) } else { String::new() };
    format!(
        "{}: level {} ({} cells), from t = {} to {}\nBack end {}, {}: {ranks}{}",
        case.name,
        grid.level,
        counts(&grid.cells[..grid.dims]),
        short(time),
        short(case.end),
        statistics.backend,
        case.run.precision.name(),
        statistics.device
    )
}

fn conclusion(ending: Ending, summary: &Summary, folder: &Path) -> String {
    let timing = &summary.timing;
    let resume = resume_command(folder);
    let (verb, next) = match ending {
        Ending::Finished => ("Finished", format!("The results are in {}", folder.display())),
        Ending::StepLimit | Ending::TimeLimit => ("Stopped", format!("Go on with `{resume}`")),
        Ending::Interrupted => ("Interrupted", format!("The state is saved. Go on with `{resume}`")),
    };
    format!(
        "{verb} at t = {} after {} steps in {}: {} leaves, on average {:.1}% of the finest grid, {}\n{next}",
        short(summary.time),
        summary.steps,
        duration(timing.wall_seconds),
        summary.leaves,
        summary.leaf_percent,
        rate(timing.timed_cell_updates, timing.step_seconds)
    )
}
