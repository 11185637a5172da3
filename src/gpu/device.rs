//! An open device. Every call that can fail or that is counted goes through here.

use super::adapter::{Adapter, Tuning};
use crate::case::Precision;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::Counts;
use bytesize::ByteSize;
use std::sync::{Arc, OnceLock, mpsc};
use wgpu::{Buffer, BufferUsages, Features};

pub struct Device {
    pub name: String,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub limits: wgpu::Limits,
    pub counts: Counts,
    /// The first thing that went wrong. Without a handler wgpu would panic.
    trouble: Arc<OnceLock<String>>,
}

impl Device {
    pub fn open(adapter: &Adapter, precision: Precision, tuning: &Tuning) -> Result<Self> {
        let name = adapter.name();
        let mut limits = if tuning.default_limits { wgpu::Limits::default() } else { adapter.0.limits() };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: (adapter.0.features() & Features::TIMESTAMP_QUERY)
                | if precision == Precision::F64 { Features::SHADER_F64 } else { Features::empty() },
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let opened = pollster::block_on(adapter.0.request_device(&descriptor));
        let (device, queue) =
            opened.map_err(|cause| Error::new(ErrorKind::Device, format!("cannot open {name}: {cause}")))?;
        let trouble = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&trouble), Arc::clone(&trouble));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));
        device.set_device_lost_callback(move |reason, message| {
            drop(on_loss.set(format!("the device was lost ({reason:?}) {message}")))
        });
        let binding = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        limits.max_storage_buffer_binding_size = binding.min(tuning.most_binding_bytes.unwrap_or(u64::MAX));
        limits.max_compute_workgroups_per_dimension =
            limits.max_compute_workgroups_per_dimension.min(tuning.most_workgroups.unwrap_or(u32::MAX));
        Ok(Self { name, device, queue, limits, counts: Counts::default(), trouble })
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        let cause = self.trouble.get().cloned().unwrap_or_else(|| cause.to_string());
        Error::new(ErrorKind::Device, format!("{} failed: {}", self.name, cause.trim()))
    }

    pub fn check(&self) -> Result<()> {
        self.trouble.get().map_or(Ok(()), |cause| Err(self.failure(cause)))
    }

    pub fn buffer(&mut self, bytes: u64, usage: BufferUsages) -> Result<Buffer> {
        let no_room =
            || Error::new(ErrorKind::Memory, format!("{} has no room for a buffer of {}", self.name, ByteSize(bytes)));
        if bytes > self.device.limits().max_storage_buffer_binding_size && usage.contains(BufferUsages::STORAGE)
            || bytes > self.limits.max_buffer_size
        {
            return Err(no_room());
        }
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes,
            usage,
            mapped_at_creation: false,
        });
        if pollster::block_on(scope.pop()).is_some() {
            return Err(no_room());
        }
        self.counts.objects += 1;
        self.check().map(|()| buffer)
    }

    pub fn write(&mut self, buffer: &Buffer, offset: u64, bytes: &[u8]) {
        self.counts.bytes_up += bytes.len() as u64;
        self.queue.write_buffer(buffer, offset, bytes);
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    pub fn submit(&mut self, encoder: wgpu::CommandEncoder) {
        self.counts.submissions += 1;
        self.queue.submit([encoder.finish()]);
    }

    pub fn wait(&mut self) -> Result<()> {
        self.counts.waits += 1;
        self.check()?;
        self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|cause| self.failure(cause))?;
        self.check()
    }

    /// Waits for all that was submitted, and shows `look` the start of a mappable buffer.
    pub fn read<T>(&mut self, buffer: &Buffer, bytes: u64, look: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..bytes, move |result| drop(sender.send(result)));
        self.wait()?;
        receiver.recv().map_err(|cause| self.failure(cause))?.map_err(|cause| self.failure(cause))?;
        let result = look(&buffer.get_mapped_range(..bytes).map_err(|cause| self.failure(cause))?);
        buffer.unmap();
        self.counts.bytes_down += bytes;
        Ok(result)
    }
}
