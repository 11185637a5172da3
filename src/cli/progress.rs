//! Shows how a run is going, and passes on a request to stop.

use super::terminal::{self, duration, rate, short};
use crate::simulation::{Simulation, Watcher};
use crate::snapshot::Progress;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const BAR_LENGTH: u64 = 1000;
const BAR_INTERVAL: Duration = Duration::from_millis(100);
/// The rate and the time left follow this many updates, since the mesh keeps changing.
const RATE_SAMPLES: usize = 100;

/// A bar on a terminal, and otherwise a plain line now and then.
pub struct ProgressDisplay {
    bar: ProgressBar,
    end: f64,
    stop: Arc<AtomicBool>,
    quiet: bool,
    began: Instant,
    /// The latest updates that were shown, oldest first.
    shown: VecDeque<(Instant, Progress)>,
}

impl ProgressDisplay {
    pub fn new(end: f64, stop: Arc<AtomicBool>, quiet: bool) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(BAR_LENGTH) };
        if let Ok(style) = ProgressStyle::with_template("{bar:10} {wide_msg}") {
            bar.set_style(style);
        }
        Self { bar, end, stop, quiet, began: Instant::now(), shown: VecDeque::new() }
    }

    /// Plain lines get rarer as a run goes on, so that the log of a long one stays short.
    fn interval(&self) -> Duration {
        match self.bar.is_hidden() {
            true => (self.began.elapsed() / 4).clamp(Duration::from_secs(1), Duration::from_secs(300)),
            false => BAR_INTERVAL,
        }
    }

    fn line(&self, now: Progress, leaves: u64) -> String {
        let state = format!("t = {}, step {}, {leaves} leaves", short(now.time), now.steps);
        // Plain lines are far apart, so the last one is old enough to measure a rate from.
        let since = if self.bar.is_hidden() { self.shown.back() } else { self.shown.front() };
        let Some((then, before)) = since.filter(|(_, before)| now.time > before.time) else { return state };
        let seconds = then.elapsed().as_secs_f64();
        let left = duration(seconds * (self.end - now.time) / (now.time - before.time));
        format!("{state}, {}, {left} left", rate(now.cell_updates - before.cell_updates, seconds))
    }
}

impl Watcher for ProgressDisplay {
    fn stepped(&mut self, simulation: &Simulation) {
        if self.quiet || self.shown.back().is_some_and(|(then, _)| then.elapsed() < self.interval()) {
            return;
        }
        let progress = simulation.progress();
        let line = self.line(progress, simulation.leaves());
        if self.bar.is_hidden() {
            terminal::tell(&line);
        }
        self.bar.set_position((BAR_LENGTH as f64 * progress.time / self.end) as u64);
        self.bar.set_message(line);
        if self.shown.len() == RATE_SAMPLES {
            self.shown.pop_front();
        }
        self.shown.push_back((Instant::now(), progress));
    }

    fn warn(&mut self, warning: &str) {
        self.bar.suspend(|| terminal::warn(warning));
    }

    fn wants_stop(&self) -> bool {
        self.stop.load(Ordering::SeqCst)
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
