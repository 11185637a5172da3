//! The GPU's buffers, and its side of the executor's contract.

use super::banks::{Banks, READ_BACK, STORAGE};
use super::chart::Chart;
use super::device::Device;
use super::layout::{self, Job, LOG, LOGGED, REDUCTIONS, STATUS_BYTES, SlotLayout, Status};
use super::passes::{Dispatch, Placed, Recorder, survey_groups};
use super::report::report_of;
use super::shaders::{Pipelines, Sources};
use super::submit::{Submitter, Timer};
use crate::error::{Error, Result};
use crate::grid::TileKey;
use crate::physics::conduction::MOST_STAGES;
use crate::physics::lanes::Real;
use crate::physics::state::{State, Stored, VARIABLES};
use crate::plan::{Batch, Counts, Executor, Pass, Phase, Plan, Report, Settings, row_length};
use bytemuck::{cast_slice, pod_collect_to_vec};
use rustc_hash::FxHashMap;
use std::marker::PhantomData;
use wgpu::{Buffer, BufferUsages};

const UNIFORM: BufferUsages = BufferUsages::UNIFORM.union(BufferUsages::COPY_DST);

/// The buffers besides the banks: those that are bound, in the order of their bindings, and one to read back through.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Jobs,
    Constants,
    Lists,
    Table,
    Status,
    Numbers,
    ReadBack,
}

impl Role {
    const ALL: [Self; 7] =
        [Self::Jobs, Self::Constants, Self::Lists, Self::Table, Self::Status, Self::Numbers, Self::ReadBack];

    fn buffer(self, device: &mut Device, bytes: u64) -> Result<Buffer> {
        let usage = match self {
            Self::Jobs | Self::Constants => UNIFORM,
            Self::Lists | Self::Table | Self::Status | Self::Numbers => STORAGE,
            Self::ReadBack => READ_BACK,
        };
        device.buffer(&format!("{self:?}"), bytes, usage)
    }
}

pub struct Gpu<R> {
    pub(super) device: Device,
    settings: Settings,
    slot: SlotLayout,
    banks: Banks,
    /// By [`Role`].
    buffers: Vec<Buffer>,
    pipelines: Option<Pipelines>,
    /// None after a buffer was replaced.
    bindings: Option<wgpu::BindGroup>,
    timer: Option<Timer>,
    /// None while the device's lists are out of date.
    placed: Option<Placed>,
    /// The rows that changed since the last batch. None if the whole table must go.
    stale_rows: Option<Vec<u32>>,
    jobs_sent: Vec<u8>,
    /// What the lists start with, and whether the device has it.
    chart: Vec<u32>,
    has_chart: bool,
    /// The half of each slot that holds the state.
    state_half: u32,
    /// Whether the last stage's wave speeds still hold.
    has_speeds: bool,
    /// The stages of conduction that the latest step asked for.
    stages: u32,
    precision: PhantomData<R>,
}

/// What a batch reads back, in bytes of each buffer.
struct ReadBack {
    status: u64,
    numbers: u64,
    timed: Vec<Phase>,
}

impl<R: Real> Gpu<R> {
    pub fn new(mut device: Device, settings: Settings) -> Result<Self> {
        let constants = layout::constants::<R>(&settings);
        let bytes = size_of_val(&constants[..]) as u64;
        let buffers = Role::ALL.iter().map(|role| role.buffer(&mut device, bytes)).collect::<Result<Vec<_>>>()?;
        device.write(&buffers[Role::Constants as usize], 0, cast_slice(&constants))?;
        let slot = SlotLayout::of(&settings);
        Ok(Self {
            slot,
            banks: Banks::new(&device.limits, (slot.numbers * size_of::<R>()) as u64),
            timer: Timer::new(&mut device)?,
            chart: Chart::new(&settings).words,
            has_chart: false,
            state_half: 0,
            has_speeds: false,
            stages: 0,
            device,
            settings,
            buffers,
            pipelines: None,
            bindings: None,
            placed: None,
            stale_rows: None,
            jobs_sent: Vec::new(),
            precision: PhantomData,
        })
    }

    /// Replaces a buffer that is too small, losing its contents.
    fn make_room(&mut self, role: Role, bytes: u64) -> Result<()> {
        let buffer = &mut self.buffers[role as usize];
        if buffer.size() < bytes {
            *buffer = role.buffer(&mut self.device, bytes.next_multiple_of(256))?;
            self.bindings = None;
            match role {
                Role::Jobs => self.jobs_sent.clear(),
                Role::Lists => (self.placed, self.has_chart) = (None, false),
                Role::Numbers => self.has_speeds = false,
                Role::Table => self.stale_rows = None,
                _ => {}
            }
        }
        Ok(())
    }

    /// The most that each buffer needs for this many slots, so that only a larger mesh makes new ones.
    fn sizes(&self, slots: usize) -> [(Role, u64); 6] {
        let grid = &self.settings.grid;
        let cells = slots * grid.tile_cells();
        let table_words = slots * row_length(grid.dims);

        // A slot is at most among the tiles, the leaves, the fresh ones and, with its strips, the bordering ones.
        // It has a seam on each axis.
        let listed_words = self.chart.len() + slots * (5 + grid.dims);
        // A batch patches at most half of the table's rows, each of which comes with its slot.
        let patch_words = (table_words + slots) / 2;

        // Each kind of dispatch has its own job: those of a step, of the history's rows, and of each level.
        let kinds_of_job = 48
            + if self.settings.has_fixed_parts() { 32 } else { 0 }
            + self.settings.most_measures
            + 3 * usize::from(grid.level);
        let dispatches_of_pass = 1 + cells / (1 << 20);

        let detail_ratios = slots * grid.corners();
        let status = STATUS_BYTES + (detail_ratios * size_of::<half::f16>()) as u64;

        // Each workgroup of a reduction leaves its measures for each row of the history, and each block its wave speed.
        let blocks = cells / layout::block_cells(&self.settings);
        let reduced = survey_groups(cells) * self.settings.most_measures * self.settings.row_length() + blocks;
        let numbers = ((REDUCTIONS + reduced) * size_of::<R>()) as u64;
        [
            (Role::Jobs, (kinds_of_job * dispatches_of_pass) as u64 * self.job_stride()),
            (Role::Lists, ((listed_words + patch_words) * size_of::<u32>()) as u64),
            (Role::Table, (table_words * size_of::<u32>()) as u64),
            (Role::Status, status),
            (Role::Numbers, numbers),
            (Role::ReadBack, status + numbers + Timer::BYTES),
        ]
    }

    fn job_stride(&self) -> u64 {
        layout::JOB_BYTES.next_multiple_of(self.device.limits.min_uniform_buffer_offset_alignment.into())
    }

    /// Sends the lists and rows that changed, and returns whether the rows need their kernel.
    fn send_plan(&mut self, plan: &Plan) -> Result<bool> {
        if self.placed.is_some() && self.stale_rows.is_some() {
            return Ok(false);
        }
        let few_rows = self.stale_rows.replace(Vec::new()).filter(|rows| rows.len() <= plan.keys.len() / 2);
        if few_rows.is_none() {
            self.device.write(&self.buffers[Role::Table as usize], 0, cast_slice(&plan.table))?;
        }
        let lists = &self.buffers[Role::Lists as usize];
        if !self.has_chart {
            self.device.write(lists, 0, cast_slice(&self.chart))?;
            self.has_chart = true;
        }
        let (placed, words) = Placed::join(plan, &few_rows.unwrap_or_default(), self.chart.len());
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

    fn submit(&mut self, dispatches: &[(Dispatch, u32)], read_back: &mut ReadBack) -> Result<()> {
        let (kernels, bindings) = self.bind()?;
        let [status, numbers, staging] =
            [Role::Status, Role::Numbers, Role::ReadBack].map(|role| &self.buffers[role as usize]);
        let mut encoder = self.device.encoder();
        encoder.clear_buffer(status, 0, Some(STATUS_BYTES));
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

    fn receive(&mut self, plan: &Plan, batch: &Batch, read_back: &ReadBack) -> Result<Report> {
        let bytes = read_back.status + read_back.numbers + 16 * read_back.timed.len() as u64;
        let data = self.device.read(&self.buffers[Role::ReadBack as usize], bytes, <[u8]>::to_vec)?;
        let (words, rest) = data.split_at(read_back.status as usize);
        let (numbers, stamps) = rest.split_at(read_back.numbers as usize);
        let status: Status = bytemuck::pod_read_unaligned(&words[..size_of::<Status>()]);
        // Metal can report a submission that it aborted as done.
        if status.clocks as usize != batch.count(Pass::Clock) {
            return Err(self.device.failure("it did not finish the steps that it was given"));
        }
        let stages = self.settings.stages().len() as u32;
        self.state_half ^= status.steps * stages % 2;
        if status.clocks > 0 {
            self.has_speeds = status.ended == 0 && status.unsound != stages && !self.settings.conducts();
            self.stages = status.stages;
        }
        let numbers: Vec<f64> = pod_collect_to_vec::<u8, R>(numbers).into_iter().map(Into::into).collect();
        let mut report = report_of(plan, &self.settings, &status, &words[size_of::<Status>()..], numbers);
        for (&phase, [start, end]) in read_back.timed.iter().zip(pod_collect_to_vec::<u8, [u64; 2]>(stamps)) {
            report.seconds[phase as usize] +=
                end.saturating_sub(start) as f64 * f64::from(self.device.queue.get_timestamp_period()) * 1e-9;
        }
        Ok(report)
    }

    fn write_numbers(&mut self, slot: u32, offset: usize, values: impl Iterator<Item = f64>) -> Result<()> {
        let numbers: Vec<R> = values.map(R::of).collect();
        self.banks.write(&mut self.device, slot, (offset * size_of::<R>()) as u64, cast_slice(&numbers))
    }
}

impl<R: Real> Executor for Gpu<R> {
    fn name(&self) -> String {
        self.device.name.clone()
    }

    fn bytes_for(&self, slots: usize) -> u64 {
        slots as u64 * self.banks.slot_bytes + self.sizes(slots).iter().map(|(_, bytes)| bytes).sum::<u64>()
    }

    fn bytes_held(&self) -> u64 {
        self.buffers.iter().chain(&self.banks.buffers).map(Buffer::size).sum()
    }

    fn reserve(&mut self, slots: usize, limit: u64) -> Result<()> {
        if slots <= self.banks.capacity {
            return Ok(());
        }
        // A growing mesh gets an eighth to spare, where that fits. The first is the roots, which may be all.
        let roomy = slots + slots / 8 + 16;
        let wished = if self.banks.capacity > 0 && self.bytes_for(roomy) <= limit { roomy } else { slots };
        self.bindings = None;
        self.banks
            .grow(&mut self.device, slots, wished)
            .or_else(|_: Error| self.banks.grow(&mut self.device, slots, slots))?;
        self.sizes(self.banks.capacity).into_iter().try_for_each(|(role, bytes)| self.make_room(role, bytes))
    }

    fn follow(&mut self, plan: &Plan) {
        self.placed = None;
        self.has_speeds = false;
        self.stale_rows.iter_mut().for_each(|rows| rows.extend_from_slice(&plan.changes.rows));
    }

    fn write(&mut self, slot: u32, cells: &Stored) -> Result<()> {
        let state = cells.states.as_flattened().iter().copied();
        self.has_speeds = false;
        let marks = std::iter::repeat_n(0.0, cells.states.len());
        let amounts = cells.tracers.iter().chain(&cells.tracers).copied();
        self.write_numbers(slot, 0, state.clone().chain(state).chain(marks).chain(amounts))
    }

    fn write_background(&mut self, slot: u32, key: TileKey, background: &[State<f64>]) -> Result<()> {
        let origin = self.settings.grid.cell_index(key, 0).map(f64::from);
        self.write_numbers(slot, self.slot.origin, origin.iter().chain(background.as_flattened()).copied())
    }

    fn write_resistivity(&mut self, slot: u32, faces: &[f64]) -> Result<()> {
        self.write_numbers(slot, self.slot.resistivities, faces.iter().copied())
    }

    fn read(&mut self, slots: &[u32]) -> Result<Stored> {
        let tile_cells = self.settings.grid.tile_cells();
        let mut cells = vec![[0.0; VARIABLES]; slots.len() * tile_cells];
        let tile_amounts = tile_cells * self.settings.tracers.len();
        let mut tracers = vec![0.0; slots.len() * tile_amounts];
        self.banks.read(&mut self.device, slots, |index, bytes| {
            let amounts =
                bytes.chunks(size_of::<R>()).skip(self.slot.amounts + self.state_half as usize * tile_amounts);
            for (amount, bytes) in tracers[index * tile_amounts..][..tile_amounts].iter_mut().zip(amounts) {
                *amount = bytemuck::pod_read_unaligned::<R>(bytes).into();
            }
            let states = bytes.chunks(size_of::<State<R>>()).skip(self.state_half as usize * tile_cells);
            for (cell, bytes) in cells[index * tile_cells..][..tile_cells].iter_mut().zip(states) {
                *cell = bytemuck::pod_read_unaligned::<State<R>>(bytes).map(Into::into);
            }
        })?;
        Ok(Stored { states: cells, tracers })
    }

    fn execute(&mut self, plan: &Plan, batch: &Batch, meanwhile: &mut dyn FnMut()) -> Result<Report> {
        self.device.check()?;
        let new_rows = self.send_plan(plan)?;
        let limits = layout::batch_constants(&self.settings, plan.finest_level(), batch)
            .map(|(_, value)| R::of(value.min(f32::MAX.into())));
        self.device.write(&self.buffers[Role::Constants as usize], 0, cast_slice(&limits))?;

        let measured =
            batch.count(Pass::Measure) * survey_groups(plan.leaf_cells() as usize) * self.settings.row_length();
        let most_stages = (self.stages + 2).min(MOST_STAGES);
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
        batch.passes.iter().for_each(|&pass| recorder.record(pass));
        let dispatches = self.send_jobs(recorder.dispatches)?;

        let details = batch.count(Pass::Details) * plan.level(self.settings.last_judged).end * plan.grid.corners();
        let numbers = if measured > 0 { REDUCTIONS + measured } else { LOG + LOGGED * batch.count(Pass::Clock) };
        let mut read_back = ReadBack {
            status: STATUS_BYTES + 2 * details as u64,
            numbers: (numbers * size_of::<R>()) as u64,
            timed: Vec::new(),
        };
        self.submit(&dispatches, &mut read_back)?;
        meanwhile();
        let report = self.receive(plan, batch, &read_back)?;
        // A step that needs more stages than were recorded ends its batch, and the next has enough.
        let is_stalled = report.ticks.is_empty() && report.fault.is_none() && self.stages > most_stages;
        if !is_stalled {
            return Ok(report);
        }
        // What came before the clock is done. New tiles would come out otherwise from parents that were projected since.
        let clock = batch.passes.iter().position(|&pass| pass == Pass::Clock).unwrap_or(0);
        let rest = self.execute(plan, &Batch { passes: &batch.passes[clock..], ..*batch }, &mut || {})?;
        Ok(Report { fallbacks: report.fallbacks + rest.fallbacks, ..rest })
    }

    fn counts(&self) -> Option<Counts> {
        Some(self.device.counts)
    }

    #[cfg(test)]
    fn lose_device(&mut self) {
        self.device.device.destroy();
    }
}
