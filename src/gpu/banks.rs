//! The slots on the device. One binding may be too small for them, so they are spread over several buffers.

use super::device::Device;
use super::shaders::FIRST_BANK;
use crate::error::{Error, ErrorKind, Result};
use bytesize::ByteSize;
use wgpu::{Buffer, BufferUsages};

/// A bank that grows exists twice for a moment, so none is large.
const MOST_BANK_BYTES: u64 = 1 << 30;
const MOST_BANKS: u32 = 128;
/// The most that is moved between the host and the device at once.
const TRANSFER_BYTES: u64 = 32 << 20;

pub const STORAGE: BufferUsages = BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);
pub const READ_BACK: BufferUsages = BufferUsages::MAP_READ.union(BufferUsages::COPY_DST);

pub struct Banks {
    pub buffers: Vec<Buffer>,
    pub slot_bytes: u64,
    /// The slots of a full bank.
    pub bank_slots: usize,
    pub capacity: usize,
    most_slots: usize,
    /// Writes that follow each other in memory go out as one: the bank, the offset and the bytes.
    pending: (usize, u64, Vec<u8>),
    unsubmitted: u64,
}

impl Banks {
    pub fn new(limits: &wgpu::Limits, slot_bytes: u64) -> Self {
        let bank_slots = (limits.max_storage_buffer_binding_size.min(MOST_BANK_BYTES) / slot_bytes) as usize;
        // Two of the bindings before the banks are uniform.
        let most_banks = limits.max_storage_buffers_per_shader_stage.saturating_sub(FIRST_BANK - 2).min(MOST_BANKS);
        Self {
            buffers: Vec::new(),
            slot_bytes,
            bank_slots,
            capacity: 0,
            most_slots: bank_slots * most_banks as usize,
            pending: Default::default(),
            unsubmitted: 0,
        }
    }

    /// Makes room for at least `needed` slots, and for `wished` if the device's limits allow.
    pub fn grow(&mut self, device: &mut Device, needed: usize, wished: usize) -> Result<()> {
        if needed > self.most_slots {
            let [needed, most] = [needed, self.most_slots].map(|slots| ByteSize(slots as u64 * self.slot_bytes));
            return Err(Error::new(
                ErrorKind::Memory,
                format!("the mesh needs {needed}, and {} can bind {most}", device.name),
            ));
        }
        self.flush(device)?;
        let wished = wished.clamp(needed, self.most_slots);
        while self.capacity < needed {
            let bank = self.capacity / self.bank_slots;
            let slots = (wished - bank * self.bank_slots).min(self.bank_slots);
            let larger = device.buffer(slots as u64 * self.slot_bytes, STORAGE)?;
            if let Some(smaller) = self.buffers.get(bank) {
                let mut encoder = device.encoder();
                encoder.copy_buffer_to_buffer(smaller, 0, &larger, 0, smaller.size());
                device.submit(encoder);
            }
            self.buffers.truncate(bank);
            self.buffers.push(larger);
            self.capacity = bank * self.bank_slots + slots;
        }
        Ok(())
    }

    fn locate(&self, slot: u32) -> (usize, u64) {
        (slot as usize / self.bank_slots, (slot as usize % self.bank_slots) as u64 * self.slot_bytes)
    }

    pub fn write(&mut self, device: &mut Device, slot: u32, offset: u64, bytes: &[u8]) -> Result<()> {
        let (bank, start) = self.locate(slot);
        let length = self.pending.2.len() as u64;
        if (bank, start + offset) != (self.pending.0, self.pending.1 + length) || length > TRANSFER_BYTES {
            self.flush(device)?;
            (self.pending.0, self.pending.1) = (bank, start + offset);
        }
        self.pending.2.extend_from_slice(bytes);
        Ok(())
    }

    pub fn flush(&mut self, device: &mut Device) -> Result<()> {
        let (bank, offset, bytes) = std::mem::take(&mut self.pending);
        if !bytes.is_empty() {
            device.write(&self.buffers[bank], offset, &bytes);
            self.unsubmitted += bytes.len() as u64;
        }
        // wgpu holds a copy of each write until it has run.
        if self.unsubmitted > TRANSFER_BYTES {
            self.unsubmitted = 0;
            device.submit(device.encoder());
            device.wait()?;
        }
        Ok(())
    }

    /// Sends the last writes ahead of a submission that will be waited for.
    pub fn flush_for_batch(&mut self, device: &mut Device) -> Result<()> {
        self.flush(device)?;
        self.unsubmitted = 0;
        Ok(())
    }

    /// Shows `look` the index and the bytes of each of these slots. A few long copies are faster than one a tile.
    pub fn read(&mut self, device: &mut Device, slots: &[u32], mut look: impl FnMut(usize, &[u8])) -> Result<()> {
        self.flush_for_batch(device)?;
        let mut order: Vec<_> = slots.iter().enumerate().map(|(index, &slot)| (self.locate(slot), index)).collect();
        order.sort_unstable();
        let room = TRANSFER_BYTES.min(self.capacity as u64 * self.slot_bytes);
        let (staging, mut rest) = (device.buffer(room, READ_BACK)?, &order[..]);
        while let Some(&((bank, start), _)) = rest.first() {
            let (part, later) =
                rest.split_at(rest.partition_point(|&((other, offset), _)| {
                    other == bank && offset + self.slot_bytes <= start + room
                }));
            let bytes = part[part.len() - 1].0.1 + self.slot_bytes - start;
            let mut encoder = device.encoder();
            encoder.copy_buffer_to_buffer(&self.buffers[bank], start, &staging, 0, bytes);
            device.submit(encoder);
            device.read(&staging, bytes, |data| {
                part.iter().for_each(|&((_, offset), index)| look(index, &data[(offset - start) as usize..]))
            })?;
            rest = later;
        }
        Ok(())
    }
}
