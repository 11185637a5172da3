//! `alfven paper`.

use super::signals::Interrupt;
use super::{DONE, INTERRUPTED, terminal};
use crate::error::Result;
use crate::paper::{PAPER_LEVEL, Study, StudyStatus, reproduce};
use crate::simulation::Options;
use indicatif::{ProgressBar, ProgressStyle};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

const QUICK_LEVEL: u8 = 8;

const EXAMPLES: &str = "\
Examples:
  alfven paper --quick
  alfven paper --backend cpu --threads 1
  alfven paper --precision f64 --out runs/paper-f64

After an interruption, the same command goes on where it stopped.";

/// Run the paper's study again, and write its tables and figures beside the published values
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder of the report and of the runs that it keeps [default: runs/paper, or runs/paper-L8 and so on]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Levels 6 to 8 in place of 8 to 10, for a 64th of the work
    #[arg(long, conflicts_with = "level")]
    quick: bool,
    /// The finest of the three levels; the reference is one finer
    #[arg(long, value_name = "L", default_value_t = PAPER_LEVEL, value_parser = clap::value_parser!(u8).range(6..=12))]
    level: u8,
    /// The back end of every run
    #[arg(long, default_value = "auto", value_parser = ["auto", "gpu", "cpu"], ignore_case = true)]
    backend: String,
    /// An adapter that `alfven devices` lists
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    /// The precision of every run
    #[arg(long, default_value = "f32", value_parser = ["f32", "f64"], ignore_case = true)]
    precision: String,
    /// CPU threads; 1 gives the cleanest times [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Print only the path of the report
    #[arg(long, short)]
    quiet: bool,
}

pub fn execute(arguments: &Arguments) -> Result<u8> {
    let interrupt = Interrupt::install()?;
    let level = if arguments.quick { QUICK_LEVEL } else { arguments.level };
    let default_folder =
        || if level == PAPER_LEVEL { "runs/paper".into() } else { format!("runs/paper-L{level}").into() };
    let folder = arguments.out.clone().unwrap_or_else(default_folder);
    let options =
        Options { device: arguments.device.clone(), threads: arguments.threads.map(usize::from), ..Options::default() };
    let settings = [("run.backend", arguments.backend.as_str()), ("run.precision", &arguments.precision)];
    let study = Study::new(level, &settings, options)?;

    let bar = if arguments.quiet { ProgressBar::hidden() } else { ProgressBar::new(1000) };
    bar.set_style(ProgressStyle::with_template("{bar:20} {wide_msg}").unwrap_or_else(|_| ProgressStyle::default_bar()));
    let say = |line: &str| {
        if !arguments.quiet {
            bar.suspend(|| terminal::tell(line));
        }
    };
    say(&format!("Levels {} to {level} in {}, with {}", level - 2, arguments.precision, study.machine()));
    let stop = interrupt.defer();
    let mut announced = 0;
    let report = reproduce(&study, &folder, &mut |&StudyStatus { run, place: [n, count], fraction, kept }| {
        if announced != n {
            announced = n;
            say(&format!("[{n}/{count}] {run}{}", if kept { ": kept from before" } else { "" }));
            bar.set_message(run.to_owned());
        }
        bar.set_position((1000.0 * fraction) as u64);
        if stop.load(Ordering::SeqCst) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    bar.finish_and_clear();
    let Some(path) = report? else {
        terminal::tell(&format!(
            "Interrupted. The work so far is saved in {}: the same command goes on.",
            folder.display()
        ));
        return Ok(INTERRUPTED);
    };
    terminal::print(&path.display().to_string()).map(|()| DONE)
}
