//! The GPU's buffers, and its side of the executor's contract.

use super::banks::{Banks, READ_BACK, STORAGE};
use super::chart::Chart;
use super::device::Device;
use super::layout::{self, REDUCTIONS, STATUS_BYTES, SlotLayout};
use super::passes::{Placed, numbers_in_row};
use super::shaders::Pipelines;
use super::submit::Timer;
use crate::case::Precision;
use crate::error::{Error, Result};
use crate::grid::TileKey;
use crate::physics::lanes::Real;
use crate::physics::state::{State, Stored, VARIABLES};
use crate::plan::{Batch, Counts, Executor, Findings, Job, Plan, Report, Settings, row_length};
use bytemuck::cast_slice;
use std::marker::PhantomData;
use wgpu::{Buffer, BufferUsages};

const UNIFORM: BufferUsages = BufferUsages::UNIFORM.union(BufferUsages::COPY_DST);

/// The buffers besides the banks: those that are bound, in the order of their bindings, and one to read back through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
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
    pub(super) settings: Settings,
    pub(super) slot: SlotLayout,
    pub(super) banks: Banks,
    /// By [`Role`].
    pub(super) buffers: Vec<Buffer>,
    pub(super) pipelines: Option<Pipelines>,
    /// None after a buffer was replaced.
    pub(super) bindings: Option<wgpu::BindGroup>,
    pub(super) timer: Option<Timer>,
    /// None while the device's lists are out of date.
    pub(super) placed: Option<Placed>,
    /// The rows that changed since the last batch. None if the whole table must go.
    pub(super) stale_rows: Option<Vec<u32>>,
    pub(super) jobs_sent: Vec<u8>,
    /// What the lists start with, and whether the device has it.
    pub(super) chart: Vec<u32>,
    pub(super) has_chart: bool,
    /// The half of each slot that holds the state.
    pub(super) state_half: u32,
    /// Whether the last stage's wave speeds still hold.
    pub(super) has_speeds: bool,
    /// The stages of conduction that the latest step asked for.
    pub(super) stages: u32,
    precision: PhantomData<R>,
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
    pub(super) fn make_room(&mut self, role: Role, bytes: u64) -> Result<()> {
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

    /// The same with a quarter to spare, for what grows a little at a time.
    pub(super) fn make_room_to_grow(&mut self, role: Role, bytes: u64) -> Result<()> {
        if self.buffers[role as usize].size() < bytes { self.make_room(role, bytes + bytes / 4) } else { Ok(()) }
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
        let reduced = self.settings.most_measures * numbers_in_row(cells, &self.settings) + blocks;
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

    pub(super) fn job_stride(&self) -> u64 {
        layout::JOB_BYTES.next_multiple_of(self.device.limits.min_uniform_buffer_offset_alignment.into())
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

    fn precision(&self) -> Precision {
        self.settings.precision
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
        self.run_batch(plan, batch, meanwhile)
    }

    fn work(&mut self, plan: &Plan, job: &Job) -> Result<Findings> {
        self.run_pieces(plan, job)
    }

    fn counts(&self) -> Option<Counts> {
        Some(self.device.counts)
    }

    #[cfg(test)]
    fn lose_device(&mut self) {
        self.device.device.destroy();
    }
}
