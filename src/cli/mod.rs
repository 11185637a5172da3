//! The command line: arguments, messages and exit codes.

mod bench;
mod cases;
mod compare;
mod devices;
mod dry_run;
mod export;
mod options;
mod paper;
mod partition;
mod plot;
mod progress;
mod region;
mod run;
mod signals;
mod terminal;

use crate::error::{Error, ErrorKind, Result};
use crate::ranks::{World, launcher};
use clap::{CommandFactory, Parser, Subcommand};
use std::ffi::OsString;
use std::process::ExitCode;

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

const EXAMPLES: &str = "\
Examples:
  alfven run orszag-tang                     Run a built-in case
  alfven cases blast2d > mine.toml           Start a case of your own
  alfven run mine.toml --level 10            Run it on a finer grid
  alfven resume runs/mine --set time.end=1   Take it further
  alfven export runs/mine mine.npz           Convert the result

Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted.";

/// Compressible magnetohydrodynamics on an adaptive mesh, on any GPU or CPU.
#[derive(Parser)]
#[command(name = "alfven", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Start),
    Resume(run::Resume),
    Cases(cases::Arguments),
    Export(export::Arguments),
    Plot(plot::Arguments),
    Compare(compare::Arguments),
    Partition(partition::Arguments),
    Bench(bench::Arguments),
    Paper(paper::Arguments),
    /// List the GPU adapters with their limits, and the CPU's vector width
    Devices,
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Example:\n  source <(alfven completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Does what the process's arguments ask. It is the whole of the `alfven` command, and no part of the library's API.
pub fn run_command_line() -> ExitCode {
    run_command(&Vec::from_iter(std::env::args_os())).into()
}

/// The same with these arguments, for the Python package's command. Returns the exit status.
pub fn run_command(arguments: &[OsString]) -> u8 {
    signals::survive_file_size_limit();
    let is_run = arguments.get(1).is_some_and(|command| command == "run" || command == "resume");
    let work = |world: &World| parse_and_execute(arguments, world);
    if is_run { launcher::with_world(work) } else { work(&World::default()) }
}

/// Only the first rank speaks, and its exit status is that of the run.
fn parse_and_execute(arguments: &[OsString], world: &World) -> u8 {
    let parsed = CommandLine::try_parse_from(arguments);
    let is_refused = world.any(parsed.is_err());
    let outcome = match parsed {
        Ok(line) if !is_refused => execute(line.command, world),
        _ if !world.leads() => Ok(DONE),
        Ok(_) => Err(Error::input("another rank was given bad arguments")),
        Err(refusal) => {
            drop(refusal.print());
            Ok(if refusal.use_stderr() { BAD_INPUT } else { DONE })
        }
    };
    if world.leads() { outcome.unwrap_or_else(|error| report(&error)) } else { DONE }
}

fn execute(command: Command, world: &World) -> Result<u8> {
    match command {
        // These can be interrupted, and so choose their own exit codes.
        Command::Run(arguments) => return run::start(&arguments, world),
        Command::Resume(arguments) => return run::resume(&arguments, world),
        Command::Paper(arguments) => return paper::execute(&arguments),
        Command::Bench(arguments) => bench::execute(arguments)?,
        Command::Devices => devices::execute()?,
        Command::Cases(arguments) => cases::execute(&arguments)?,
        Command::Export(arguments) => export::execute(&arguments)?,
        Command::Plot(arguments) => plot::execute(&arguments)?,
        Command::Compare(arguments) => compare::execute(&arguments)?,
        Command::Partition(arguments) => partition::execute(&arguments)?,
        Command::Completions { shell } => print_completions(shell)?,
    }
    Ok(DONE)
}

fn report(error: &Error) -> u8 {
    terminal::tell(&format!("error: {error}"));
    if error.kind() == ErrorKind::Input { BAD_INPUT } else { FAILED }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    // Given stdout itself, the generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "alfven", &mut script);
    terminal::print(String::from_utf8_lossy(&script).trim_end())
}
