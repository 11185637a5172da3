//! Sending a batch's dispatches to the device, in one compute pass unless its phases are timed.

use super::device::Device;
use super::passes::{Dispatch, SUBMISSION_CELLS};
use crate::error::Result;
use crate::plan::Phase;
use wgpu::BufferUsages;

const TIMESTAMPS: u32 = wgpu::QUERY_SET_MAX_QUERIES;

pub struct Timer {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
}

impl Timer {
    pub const BYTES: u64 = 8 * TIMESTAMPS as u64;

    pub fn new(device: &mut Device) -> Result<Option<Self>> {
        if !device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Ok(None);
        }
        let queries = device.device.create_query_set(&wgpu::QuerySetDescriptor {
            label: Some("timestamps"),
            ty: wgpu::QueryType::Timestamp,
            count: TIMESTAMPS,
        });
        Ok(Some(Self {
            queries,
            resolved: device.buffer("timestamps", Self::BYTES, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC)?,
        }))
    }

    /// The buffer that will hold the start and the end of each of `timed` passes.
    pub fn resolve(&self, encoder: &mut wgpu::CommandEncoder, timed: usize) -> &wgpu::Buffer {
        encoder.resolve_query_set(&self.queries, 0..2 * timed as u32, &self.resolved, 0);
        &self.resolved
    }
}

pub struct Submitter<'a> {
    pub kernels: &'a [Option<wgpu::ComputePipeline>],
    pub bindings: &'a wgpu::BindGroup,
    pub timer: Option<&'a Timer>,
}

impl Submitter<'_> {
    /// Encodes the dispatches, each with the offset of its job, and submits whenever enough work has gathered.
    ///
    /// Returns the phase of each timed pass. The last of the work is left in `encoder`.
    pub fn encode(
        &self,
        device: &mut Device,
        encoder: &mut wgpu::CommandEncoder,
        mut rest: &[(Dispatch, u32)],
    ) -> Vec<Phase> {
        let mut timed = Vec::new();
        let mut cells = 0;
        while let Some((first, _)) = rest.first() {
            if cells + first.cells > SUBMISSION_CELLS {
                let full = std::mem::replace(encoder, device.encoder());
                device.submit(full);
                cells = 0;
            }
            let fits = |(dispatch, _): &&(Dispatch, u32)| {
                let is_same_pass = self.timer.is_none() || dispatch.phase == first.phase;
                let fits = is_same_pass && cells + dispatch.cells <= SUBMISSION_CELLS;
                cells += if fits { dispatch.cells } else { 0 };
                fits
            };
            let (now, later) = rest.split_at(rest.iter().take_while(fits).count());
            let query = 2 * timed.len() as u32;
            let timestamp_writes = self.timer.filter(|_| query < TIMESTAMPS).map(|timer| {
                timed.push(first.phase);
                wgpu::ComputePassTimestampWrites {
                    query_set: &timer.queries,
                    beginning_of_pass_write_index: Some(query),
                    end_of_pass_write_index: Some(query + 1),
                }
            });
            let label = Some(if self.timer.is_some() { Phase::NAMES[first.phase as usize] } else { "batch" });
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
            for (dispatch, offset) in now {
                pass.set_pipeline(
                    self.kernels[dispatch.kernel as usize].as_ref().expect("a run has the kernels that it needs"),
                );
                pass.set_bind_group(0, self.bindings, &[*offset]);
                pass.dispatch_workgroups(dispatch.workgroups, 1, 1);
                device.counts.workgroups[dispatch.kernel as usize] += u64::from(dispatch.workgroups);
            }
            device.counts.dispatches += now.len() as u64;
            device.counts.most_cells_submitted = device.counts.most_cells_submitted.max(cells as u64);
            rest = later;
        }
        timed
    }
}
