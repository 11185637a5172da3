//! The options that `run` and `resume` share.

use crate::case::{Backend, Case, Draft};
use crate::error::{Error, Result};
use crate::ranks::World;
use crate::run::RunOptions;
use bytesize::ByteSize;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct RunArguments {
    /// The run folder [default: runs/CASE_NAME, or the folder that is resumed]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where to compute: auto takes a real GPU if there is one, and gpu never falls back
    #[arg(long, value_parser = ["auto", "gpu", "cpu"], ignore_case = true)]
    backend: Option<String>,
    /// The GPU adapter: its index in `alfven devices`, or a part of its name
    #[arg(long, value_name = "NAME_OR_INDEX")]
    device: Option<String>,
    /// The precision of the state [default: the case's, else f32]
    #[arg(long, value_parser = ["f32", "f64"], ignore_case = true)]
    precision: Option<String>,
    /// The CPU threads to use [default: all, or a rank's share]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The finest level: 2^L cells on each axis, or the case's counts scaled by a power of two
    #[arg(long, value_name = "L")]
    level: Option<u32>,
    /// Change a setting of the case; may be repeated
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    set: Vec<String>,
    /// Stop after this many more steps
    #[arg(long, value_name = "N")]
    max_steps: Option<u64>,
    /// Save and stop in time to end within this many minutes, as a queue's limit asks
    #[arg(long, value_name = "MINUTES", value_parser = parse_minutes)]
    max_minutes: Option<f64>,
    /// Save and stop if the mesh would need more memory, such as 64MB or 6GiB
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,
    /// Replace the results in the run folder
    #[arg(long)]
    overwrite: bool,
    /// Check the case and describe the run, but write nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

impl RunArguments {
    /// The case with the overrides applied: `--set` in order, then the named options.
    pub fn apply(&self, draft: Draft) -> Result<Case> {
        self.apply_with(draft, &self.set)
    }

    /// The same for the case of a snapshot, less each `--set` that would change only its start.
    ///
    /// That start is past, so the saved case would name a value that the run never had. `warn` hears of those left out.
    pub fn apply_to_resumed(&self, saved: &Case, warn: impl Fn(&str)) -> Result<Case> {
        let mut case = self.apply(saved.draft())?;
        let mut kept = self.set.clone();
        for assignment in &self.set {
            let others: Vec<_> = kept.iter().filter(|&other| other != assignment).cloned().collect();
            if let Ok(without) = self.apply_with(saved.draft(), &others)
                && !without.starts_like(&case)
                && without.goes_on_like(&case)
            {
                warn(&format!(
                    "`--set {assignment}` has no effect, and is not recorded: it changes only the initial state, and \
                     the state comes from the snapshot. To use it, start afresh with `alfven run`"
                ));
                case = without;
                kept = others;
            }
        }
        Ok(case)
    }

    fn apply_with(&self, mut draft: Draft, assignments: &[String]) -> Result<Case> {
        assignments.iter().try_for_each(|assignment| draft.set("--set", assignment))?;
        let named = [
            ("--level", "mesh.level", self.level.map(|level| level.to_string())),
            ("--backend", "run.backend", self.backend.clone()),
            ("--precision", "run.precision", self.precision.clone()),
        ];
        for (option, key, value) in named {
            if let Some(value) = value {
                draft.set(option, &format!("{key}={value}"))?;
            }
        }
        let case = draft.build()?;
        if self.device.is_some() && case.run.backend == Backend::Cpu {
            return Err(Error::input("--device names a GPU adapter, but the back end is cpu; pass --backend gpu"));
        }
        Ok(case)
    }

    pub fn request(&self, world: &World) -> RunOptions {
        let options = crate::simulation::Options {
            device: self.device.clone(),
            threads: self.threads(world),
            world: world.clone(),
            memory_limit: self.memory_limit,
            ..Default::default()
        };
        RunOptions {
            out: self.out.clone(),
            overwrite: self.overwrite,
            max_steps: self.max_steps,
            max_minutes: self.max_minutes,
            options,
        }
    }

    /// Ranks that may run on the same cores share them out.
    fn threads(&self, world: &World) -> Option<usize> {
        let share = (!world.is_alone()).then(|| (crate::cpu::cores() / world.machine().on_same_cores).max(1));
        self.threads.map(usize::from).or(share)
    }

    /// Refuses ranks that were meant to be runs of their own.
    pub fn check_same(&self, source: &Path, world: &World) -> Result<()> {
        let words = format!("{:?}", (source, &self.out, &self.set, self.level, &self.precision));
        if world.first(Some(words.clone())) == Some(words) {
            return Ok(());
        }
        Err(Error::input(
            "the ranks were given different cases, folders or settings; to do several runs, start each on its own",
        ))
    }

    /// Holds the outputs, too, to `--threads`.
    pub fn limit_threads(&self, world: &World) -> Result<()> {
        let Some(threads) = self.threads(world) else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        pool.map_err(|cause| Error::input(format!("cannot start {threads} threads: {cause}")))
    }
}

fn parse_minutes(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|minutes: &f64| minutes.is_finite() && *minutes > 0.0)
        .ok_or("expected a positive number of minutes")
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let size = text.trim().parse::<ByteSize>().ok().map(|size| size.as_u64());
    size.filter(|&bytes| bytes > 0).ok_or("expected a positive size such as 64MB or 1.5GiB")
}
