//! A batch on its way to the device, and what comes back.

use super::executor::{Gpu, Role};
use super::layout::{self, Job, LOG, LOGGED, REDUCTIONS, STATUS_BYTES, Status};
use super::passes::{Dispatch, Placed, Recorder, numbers_in_row};
use super::report::report_of;
use super::shaders::{Pipelines, Sources};
use super::submit::{Submitter, Timer};
use crate::error::Result;
use crate::physics::conduction::MOST_STAGES;
use crate::physics::lanes::Real;
use crate::plan::{Batch, Pass, Phase, Plan, Report};
use bytemuck::{cast_slice, pod_collect_to_vec};
use rustc_hash::FxHashMap;

/// What a batch reads back, in bytes of each buffer.
pub struct ReadBack {
    status: u64,
    numbers: u64,
    timed: Vec<Phase>,
}

/// What has come back.
pub struct Received<R> {
    pub status: Status,
    /// The surveys and the details.
    pub after_status: Vec<u8>,
    pub numbers: Vec<R>,
    seconds: [f64; Phase::NAMES.len()],
}

impl<R: Real> Gpu<R> {
    pub(super) fn run_batch(&mut self, plan: &Plan, batch: &Batch, meanwhile: &mut dyn FnMut()) -> Result<Report> {
        let most_stages = (self.stages + 2).min(MOST_STAGES);
        let record = |recorder: &mut Recorder| batch.passes.iter().for_each(|&pass| recorder.record(pass));
        let dispatches = self.record(plan, batch, most_stages, record)?;
        let numbers = match batch.count(Pass::Measure) {
            0 => LOG + LOGGED * batch.count(Pass::Clock),
            rows => REDUCTIONS + rows * numbers_in_row(plan.leaf_cells() as usize, &self.settings),
        };
        let mut read_back = self.read_back(plan, batch.count(Pass::Details) > 0, numbers)?;
        self.submit(&dispatches, &mut read_back, true)?;
        meanwhile();
        let received = self.receive(&read_back, batch.count(Pass::Clock))?;

        let status = received.status;
        let stages = self.settings.stages().len() as u32;
        self.state_half ^= status.steps * stages % 2;
        if status.clocks > 0 {
            self.has_speeds = status.ended == 0 && status.unsound != stages && !self.settings.conducts();
            self.stages = status.stages;
        }
        let report = self.report(plan, received);
        // A step that needs more stages than were recorded ends its batch, and the next has enough.
        let is_stalled = report.ticks.is_empty() && report.fault.is_none() && self.stages > most_stages;
        if !is_stalled {
            return Ok(report);
        }
        // What came before the clock is done. New tiles would come out otherwise from parents that were projected since.
        let clock = batch.passes.iter().position(|&pass| pass == Pass::Clock).unwrap_or(0);
        let rest = self.run_batch(plan, &Batch { passes: &batch.passes[clock..], ..*batch }, &mut || {})?;
        Ok(Report { fallbacks: report.fallbacks + rest.fallbacks, ..rest })
    }

    /// Sends all that the dispatches of `record` need, and returns each with its job's offset.
    pub(super) fn record(
        &mut self,
        plan: &Plan,
        batch: &Batch,
        most_stages: u32,
        record: impl FnOnce(&mut Recorder),
    ) -> Result<Vec<(Dispatch, u32)>> {
        self.device.check()?;
        let new_rows = self.send_plan(plan)?;
        let limits = layout::batch_constants(&self.settings, plan.finest_level(), batch)
            .map(|(_, value)| R::of(value.min(f32::MAX.into())));
        self.device.write(&self.buffers[Role::Constants as usize], 0, cast_slice(&limits))?;
        let mut recorder = Recorder {
            plan,
            settings: &self.settings,
            placed: &self.placed.clone().unwrap_or_default(),
            most_workgroups: self.device.limits.max_compute_workgroups_per_dimension as usize,
            state_half: self.state_half,
            has_speeds: self.has_speeds,
            most_stages,
            measures: 0,
            time: batch.limits.time,
            finds_variation: batch.variation.is_small(),
            dispatches: Vec::new(),
        };
        if new_rows {
            recorder.record_rows();
        }
        record(&mut recorder);
        self.send_jobs(recorder.dispatches)
    }

    /// Of the status, with any details, and of so many of the numbers.
    pub(super) fn read_back(&mut self, plan: &Plan, has_details: bool, numbers: usize) -> Result<ReadBack> {
        let details = if has_details { plan.level(self.settings.last_judged).end * plan.grid.corners() } else { 0 };
        let status = STATUS_BYTES + 2 * details as u64;
        let numbers = (numbers * size_of::<R>()) as u64;
        self.make_room(Role::ReadBack, status + numbers + Timer::BYTES)?;
        Ok(ReadBack { status, numbers, timed: Vec::new() })
    }

    /// Sends the lists and rows that changed, and returns whether the rows need their kernel.
    fn send_plan(&mut self, plan: &Plan) -> Result<bool> {
        if self.placed.is_some() && self.stale_rows.is_some() {
            return Ok(false);
        }
        let few_rows = self.stale_rows.replace(Vec::new()).filter(|rows| rows.len() <= plan.keys.len() / 2);
        let (placed, words) = Placed::join(plan, few_rows.as_deref().unwrap_or_default(), self.chart.len());
        // Only a rank's cells to trade can outgrow what the slots need.
        let bytes = (size_of_val(&self.chart[..]) + size_of_val(&words[..])) as u64;
        self.make_room_to_grow(Role::Lists, bytes)?;
        if few_rows.is_none() {
            self.device.write(&self.buffers[Role::Table as usize], 0, cast_slice(&plan.table))?;
        }
        let lists = &self.buffers[Role::Lists as usize];
        if !self.has_chart {
            self.device.write(lists, 0, cast_slice(&self.chart))?;
            self.has_chart = true;
        }
        self.device.write(lists, size_of_val(&self.chart[..]) as u64, cast_slice(&words))?;
        self.placed = Some(placed);
        Ok(true)
    }

    /// Sends each distinct job once, and pairs each dispatch with its job's offset.
    fn send_jobs(&mut self, dispatches: Vec<Dispatch>) -> Result<Vec<(Dispatch, u32)>> {
        let mut offsets = FxHashMap::<Job, u32>::default();
        let mut bytes = Vec::new();
        let stride = self.job_stride() as usize;
        let mut offset_of = |job: Job| {
            *offsets.entry(job).or_insert_with(|| {
                let offset = bytes.len();
                bytes.extend_from_slice(bytemuck::bytes_of(&job));
                bytes.resize(offset + stride, 0);
                offset as u32
            })
        };
        let paired = dispatches.into_iter().map(|dispatch| (dispatch, offset_of(dispatch.job))).collect();
        self.make_room(Role::Jobs, bytes.len() as u64)?;
        if bytes != self.jobs_sent {
            self.device.write(&self.buffers[Role::Jobs as usize], 0, &bytes)?;
            self.jobs_sent = bytes;
        }
        Ok(paired)
    }

    /// Compiles the kernels if they declare too few banks, and binds the present buffers.
    fn bind(&mut self) -> Result<(Vec<Option<wgpu::ComputePipeline>>, wgpu::BindGroup)> {
        let device = &mut self.device;
        let outgrown = self.pipelines.take_if(|pipelines| pipelines.banks < self.banks.buffers.len());
        let pipelines = self.pipelines.get_or_insert_with(|| {
            let banks = if outgrown.is_some() { self.banks.with_room_to_grow() } else { self.banks.buffers.len() };
            let sources = Sources::new::<R>(&self.settings, banks, self.banks.bank_slots);
            let pipelines = Pipelines::new(&device.device, &self.settings, &sources, banks);
            device.counts.objects += pipelines.kernels.iter().flatten().count() as u64;
            device.counts.compilations += 1;
            pipelines
        });
        let bindings = match self.bindings.take() {
            Some(bindings) => bindings,
            None => {
                let banks = self.banks.for_bindings(device, pipelines.banks)?;
                device.counts.objects += 1;
                pipelines.bind(&device.device, self.buffers[..Role::ReadBack as usize].iter().chain(banks))
            }
        };
        self.bindings = Some(bindings.clone());
        device.check().map(|()| (pipelines.kernels.clone(), bindings))
    }

    /// With `clears`, the status starts from nothing.
    pub(super) fn submit(
        &mut self,
        dispatches: &[(Dispatch, u32)],
        read_back: &mut ReadBack,
        clears: bool,
    ) -> Result<()> {
        let (kernels, bindings) = self.bind()?;
        let [status, numbers, staging] =
            [Role::Status, Role::Numbers, Role::ReadBack].map(|role| &self.buffers[role as usize]);
        let mut encoder = self.device.encoder();
        if clears {
            encoder.clear_buffer(status, 0, Some(STATUS_BYTES));
        }
        read_back.timed = Submitter { kernels: &kernels, bindings: &bindings, timer: self.timer.as_ref() }.encode(
            &mut self.device,
            &mut encoder,
            dispatches,
        );
        encoder.copy_buffer_to_buffer(status, 0, staging, 0, read_back.status);
        encoder.copy_buffer_to_buffer(numbers, 0, staging, read_back.status, read_back.numbers);
        if let Some(timer) = self.timer.as_ref().filter(|_| !read_back.timed.is_empty()) {
            let stamps = timer.resolve(&mut encoder, read_back.timed.len());
            encoder.copy_buffer_to_buffer(
                stamps,
                0,
                staging,
                read_back.status + read_back.numbers,
                16 * read_back.timed.len() as u64,
            );
        }
        self.device.submit(encoder);
        Ok(())
    }

    /// Waits for what was submitted, among which were so many `clocks`.
    pub(super) fn receive(&mut self, read_back: &ReadBack, clocks: usize) -> Result<Received<R>> {
        let bytes = read_back.status + read_back.numbers + 16 * read_back.timed.len() as u64;
        let data = self.device.read(&self.buffers[Role::ReadBack as usize], bytes, <[u8]>::to_vec)?;
        let (words, rest) = data.split_at(read_back.status as usize);
        let (numbers, stamps) = rest.split_at(read_back.numbers as usize);
        let (status, after_status) = words.split_at(size_of::<Status>());
        let status: Status = bytemuck::pod_read_unaligned(status);
        // Metal can report a submission that it aborted as done.
        if status.clocks as usize != clocks {
            return Err(self.device.failure("it did not finish the steps that it was given"));
        }
        let mut seconds = [0.0; Phase::NAMES.len()];
        for (&phase, [start, end]) in read_back.timed.iter().zip(pod_collect_to_vec::<u8, [u64; 2]>(stamps)) {
            seconds[phase as usize] +=
                end.saturating_sub(start) as f64 * f64::from(self.device.queue.get_timestamp_period()) * 1e-9;
        }
        Ok(Received { status, after_status: after_status.to_vec(), numbers: pod_collect_to_vec(numbers), seconds })
    }

    pub(super) fn report(
        &self,
        plan: &Plan,
        Received { status, after_status, numbers, seconds }: Received<R>,
    ) -> Report {
        let numbers = numbers.into_iter().map(Into::into).collect();
        Report { seconds, ..report_of(plan, &self.settings, &status, &after_status, numbers) }
    }
}
