//! `--max-minutes`: stopping early enough that the last save is done within the limit.

use std::time::Instant;

pub struct Deadline {
    began: Instant,
    seconds: f64,
    /// The longest that a batch and a save have taken for each leaf, since the mesh may grow.
    of_batch: f64,
    of_save: f64,
}

impl Deadline {
    pub fn new(began: Instant, minutes: Option<f64>) -> Self {
        Self { began, seconds: minutes.map_or(f64::INFINITY, |minutes| 60.0 * minutes), of_batch: 0.0, of_save: 0.0 }
    }

    pub fn note_batch(&mut self, start: Instant, leaves: u64) {
        self.of_batch = self.of_batch.max(start.elapsed().as_secs_f64() / leaves as f64);
    }

    pub fn note_save(&mut self, start: Instant, leaves: u64) {
        self.of_save = self.of_save.max(start.elapsed().as_secs_f64() / leaves as f64);
    }

    /// Whether one more batch and its save might pass the limit. A shared disk may be twice as slow as it was.
    pub fn is_near(&self, leaves: u64) -> bool {
        self.began.elapsed().as_secs_f64() + 2.0 * (self.of_batch + self.of_save) * leaves as f64 >= self.seconds
    }
}
