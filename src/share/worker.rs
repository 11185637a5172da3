//! A rank's back end at work between messages.
//!
//! A rank that fails goes on sending what the others wait for, until all next agree on something. Then they stop together.

use super::routes::{Route, Traffic};
use crate::error::{Error, Result};
use crate::physics::clock::{Step, StepLimits, Tick};
use crate::physics::ripples::Variation;
use crate::plan::{Bounds, Cargo, Executor, Fault, Job, Phase, Piece, Plan, Report, Settings};
use crate::ranks::World;
use std::time::Instant;

pub struct Worker<'a> {
    pub world: &'a World,
    pub settings: &'a Settings,
    pub plan: &'a Plan,
    pub executor: &'a mut dyn Executor,
    pub limits: StepLimits,
    pub variation: Variation,
    pub step: Option<Step>,
    /// The number in the batch of the pass that is under way.
    pub pass: usize,
    pub pending: Pending,
    pub found: Found,
}

/// What waits for the next job.
#[derive(Default)]
pub struct Pending {
    pieces: Vec<Piece>,
    arrived: Vec<u8>,
}

/// What this rank's jobs have found so far.
#[derive(Default)]
pub struct Found {
    /// Its counts add up, and the rest is the latest.
    pub report: Report,
    pub tick: Option<Tick>,
    pub is_unsound: bool,
    pub bounds: Bounds<f64>,
    pub error: Option<Error>,
    /// The first, with the number of the pass by whose end it was found.
    pub fault: Option<(usize, Fault)>,
}

impl Worker<'_> {
    pub fn queue(&mut self, piece: Piece) {
        self.pending.pieces.push(piece);
    }

    /// Runs what is queued, and returns what that packs.
    pub fn run(&mut self) -> Vec<u8> {
        let Pending { pieces, arrived } = std::mem::take(&mut self.pending);
        if pieces.is_empty() || self.plan.lists.leaves.is_empty() || self.found.error.is_some() {
            return Vec::new();
        }
        let job =
            Job { pieces: &pieces, step: self.step, limits: self.limits, variation: self.variation, arrived: &arrived };
        let findings = match self.executor.work(self.plan, &job) {
            Ok(findings) => findings,
            Err(error) => {
                self.found.error = Some(error);
                return Vec::new();
            }
        };
        let found = &mut self.found;
        found.tick = findings.report.ticks.first().copied();
        found.is_unsound |= findings.is_unsound;
        found.bounds.join(&findings.bounds);
        found.fault = found.fault.or(findings.report.fault.map(|fault| (self.pass, fault)));
        found.report.take_in(findings.report);
        findings.packed
    }

    /// The same, unless there is only a parcel to unpack, which can wait for the next job.
    pub fn run_updates(&mut self) {
        if !matches!(self.pending.pieces[..], [Piece::Unpack(..)]) {
            self.run();
        }
    }

    /// Sends the cargo of a route's cells, and receives that of its copies. The pieces `meanwhile` run while it travels.
    pub fn trade(&mut self, Route { out, back }: &Route, cargo: Cargo, meanwhile: &[Piece]) {
        if out.ranks.is_empty() && back.ranks.is_empty() {
            return self.pending.pieces.extend_from_slice(meanwhile);
        }
        let cell_bytes = cargo.numbers(self.settings) * self.executor.precision().bytes();
        self.queue(Piece::Pack(cargo, out.cells.clone()));
        let mut packed = self.run();
        // After a failure it may be short.
        packed.resize(out.cells.len() * cell_bytes, 0);
        let mut arrived = vec![0; back.cells.len() * cell_bytes];
        let sends: Vec<_> =
            by_rank(out, cell_bytes, &mut packed).into_iter().map(|(rank, bytes)| (rank, &*bytes)).collect();

        let start = Instant::now();
        let mut computing = 0.0;
        self.world.exchange(&sends, by_rank(back, cell_bytes, &mut arrived), &mut || {
            let start = Instant::now();
            self.pending.pieces.extend_from_slice(meanwhile);
            self.run();
            computing = start.elapsed().as_secs_f64();
        });
        self.found.report.seconds[Phase::Messages as usize] += start.elapsed().as_secs_f64() - computing;
        self.pending = Pending { pieces: vec![Piece::Unpack(cargo, back.cells.clone())], arrived };
    }

    /// Replaces each value by the largest of any rank. Returns whether any rank has found a fault.
    pub fn agree(&mut self, values: &mut [f64]) -> Result<bool> {
        let start = Instant::now();
        let troubles = [self.found.error.is_some(), self.found.fault.is_some()].map(f64::from);
        let mut all = [&troubles[..], values].concat();
        self.world.max(&mut all);
        values.copy_from_slice(&all[troubles.len()..]);
        self.found.report.seconds[Phase::Messages as usize] += start.elapsed().as_secs_f64();
        if all[0] > 0.0 {
            self.world.agree(self.found.error.take().map_or(Ok(()), Err))?;
        }
        Ok(all[1] > 0.0)
    }
}

/// Cuts a parcel into each rank's part.
fn by_rank<'a>(traffic: &Traffic, cell_bytes: usize, mut parcel: &'a mut [u8]) -> Vec<(usize, &'a mut [u8])> {
    let part = |&(rank, cells): &(usize, usize)| (rank, parcel.split_off_mut(..cells * cell_bytes).unwrap_or_default());
    traffic.ranks.iter().map(part).collect()
}
