//! Pieces of passes. The device keeps nothing of a step from one job to the next, so the host tells it each time.

use super::executor::{Gpu, Role};
use super::layout::{LOG, LOGGED, REDUCTIONS, Status, Surveys, in_matrix_order, in_state_order};
use super::passes::{Recorder, numbers_in_row};
use super::report::surveys_of;
use crate::error::Result;
use crate::physics::clock::Step;
use crate::physics::conduction::{MOST_STAGES, stages_for};
use crate::physics::glm::decay;
use crate::physics::lanes::Real;
use crate::physics::state::each_variable;
use crate::plan::{Batch, Bounds, Findings, Job, Pass, Piece, Plan};
use bytemuck::{bytes_of, cast_slice};

impl<R: Real> Gpu<R> {
    pub(super) fn run_pieces(&mut self, plan: &Plan, job: &Job) -> Result<Findings> {
        let count = |is_wanted: fn(&Piece) -> bool| job.pieces.iter().filter(|piece| is_wanted(piece)).count();
        let packed = match job.pieces.last() {
            Some(Piece::Pack(cargo, cells)) => cargo.numbers(&self.settings) * cells.len(),
            _ => 0,
        };
        let measured = count(|piece| *piece == Piece::Whole(Pass::Measure))
            * numbers_in_row(plan.leaf_cells() as usize, &self.settings);
        debug_assert!(packed == 0 || measured == 0, "a parcel takes the place of the measures");
        let parcel_bytes = job.arrived.len().max(packed * size_of::<R>());
        self.make_room_to_grow(Role::Numbers, (REDUCTIONS * size_of::<R>() + parcel_bytes) as u64)?;

        self.has_speeds = false;
        let batch = Batch { passes: &[], limits: job.limits, variation: job.variation };
        let record = |recorder: &mut Recorder| job.pieces.iter().for_each(|piece| recorder.record_piece(piece));
        let dispatches = self.record(plan, &batch, MOST_STAGES, record)?;
        self.state_half ^= count(|piece| *piece == Piece::Whole(Pass::Swap)) as u32 % 2;
        self.send_step(job)?;

        let numbers = if packed + measured > 0 { REDUCTIONS + packed + measured } else { LOG + 2 * LOGGED };
        let mut read_back = self.read_back(plan, count(|piece| matches!(piece, Piece::Judge(_))) > 0, numbers)?;
        self.submit(&dispatches, &mut read_back, false)?;
        let mut received = self.receive(&read_back, count(|piece| matches!(piece, Piece::Speed | Piece::Limits)))?;

        let packed = received.numbers.split_off(numbers - packed);
        let mut bounds = Bounds::default();
        if job.pieces.contains(&Piece::Project(plan.root_level)) {
            let first: [f64; 9] = in_state_order(std::array::from_fn(|v| received.numbers[LOG + v].into()));
            let [_, rise, fall] = surveys_of(&received.after_status);
            bounds = Bounds {
                least: each_variable!(v => first[v] - fall[v]),
                most: each_variable!(v => first[v] + rise[v]),
            };
        }
        let is_unsound = received.status.unsound != 0;
        Ok(Findings { report: self.report(plan, received), packed: cast_slice(&packed).to_vec(), is_unsound, bounds })
    }

    /// Puts in the status and the numbers what the earlier passes of a batch would have left there, and what has arrived.
    fn send_step(&mut self, job: &Job) -> Result<()> {
        let [status_buffer, numbers] = [Role::Status, Role::Numbers].map(|role| &self.buffers[role as usize]);
        let mut status = Status::default();
        let mut surveys = Surveys::default();
        if let Some(Step { tick, times }) = job.step {
            let [dt, speed, start, end] = [tick.dt, tick.speed, times[0], times[1]].map(R::of);
            let damping = decay(dt * speed / R::of(self.settings.damping_length));
            let zero = R::of(0.0);
            let step: [R; LOG] = [dt, speed, damping, zero, start, end, zero];
            self.device.write(numbers, 0, cast_slice(&step))?;
            status.steps = 1;
            status.stages = stages_for(dt, R::of(tick.rates.conduction));
        }
        for piece in job.pieces {
            match piece {
                Piece::Repair(stage, _) => status.unsound = stage.number + 1,
                Piece::Judge(largest) => surveys[0] = in_matrix_order(*largest).map(|value| value as f32),
                _ => {}
            }
        }
        self.device.write(status_buffer, 0, &[bytes_of(&status), bytes_of(&surveys)].concat())?;
        self.device.write(numbers, (REDUCTIONS * size_of::<R>()) as u64, job.arrived)
    }
}
