//! Finding an adapter.

use super::headless;
use crate::case::Precision;
use crate::error::{Error, Result};
use bytesize::ByteSize;
use wgpu::{Backends, DeviceType, Features};

/// Settings for the benchmark, and for tests that make a device act as a lesser one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// Ask for wgpu's default limits instead of the adapter's.
    pub default_limits: bool,
    pub only_gl: bool,
    pub most_binding_bytes: Option<u64>,
    pub most_workgroups: Option<u32>,
    /// Times each phase. That takes a compute pass for each, where a batch otherwise is one.
    pub timestamps: bool,
}

pub struct Adapter(pub(super) wgpu::Adapter);

/// The adapters of these APIs. `WGPU_BACKEND` narrows them further.
fn find(backends: Backends) -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends &= backends;
    // An allocation that would spill out of the card's memory then fails, instead of slowing everything.
    descriptor.memory_budget_thresholds.for_resource_creation = Some(95);
    let found = headless::quietly(|| pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends)));
    let computes = |adapter: &wgpu::Adapter| {
        adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let mut found: Vec<_> = found.into_iter().filter(computes).map(Adapter).collect();
    found.sort_by_key(Adapter::rank);
    found
}

/// The best first, and GL last. GL is slow to start, so it is opened only if the search comes to it.
fn all(tuning: &Tuning) -> impl Iterator<Item = Adapter> {
    [Backends::PRIMARY, Backends::GL].into_iter().skip(usize::from(tuning.only_gl)).flat_map(find)
}

/// Only those of the best kind take turns: a lesser one would hold all back, and another API lists the same cards again.
pub(super) fn index_in_turn<Kind: PartialEq>(kinds: &[Kind], place: usize) -> Option<usize> {
    let best: Vec<_> = (0..kinds.len()).filter(|&index| kinds[index] == kinds[0]).collect();
    Some(best[place.checked_rem(best.len())?])
}

/// A description of each adapter, by index.
pub fn adapters() -> Vec<String> {
    all(&Tuning::default()).map(|adapter| adapter.describe()).collect()
}

impl Adapter {
    /// The adapters that are not a processor in disguise, the best first.
    pub fn real() -> impl Iterator<Item = Self> {
        find(Backends::PRIMARY).into_iter().filter(|adapter| !adapter.is_software())
    }

    /// The one of some adapters, the best first, for the rank with this `place` on their machine.
    pub fn in_turn(mut adapters: Vec<Self>, place: usize) -> Option<Self> {
        let kinds: Vec<_> = adapters.iter().map(|adapter| (adapter.kind().0, adapter.0.get_info().backend)).collect();
        index_in_turn(&kinds, place).map(|index| adapters.swap_remove(index))
    }

    /// The adapter with this index or this in its name, or else the best of any kind.
    pub fn any(wanted: Option<&str>, precision: Precision, tuning: &Tuning) -> Result<Self> {
        let found = match wanted {
            None => all(tuning).find(|adapter| adapter.has(precision)).or_else(|| all(tuning).next()),
            Some(wanted) => match wanted.parse() {
                Ok(index) => all(tuning).nth(index),
                Err(_) => all(tuning).find(|adapter| adapter.name().to_lowercase().contains(&wanted.to_lowercase())),
            },
        };
        let adapter = found.ok_or_else(|| match wanted {
            Some(wanted) => Error::input(format!("no GPU adapter matches `{wanted}`; `alfven devices` lists them")),
            None => Error::input("no GPU adapter was found: install a Vulkan driver (on Debian, mesa-vulkan-drivers), or use `--backend cpu`"),
        })?;
        if !adapter.has(precision) {
            return Err(Error::input(format!(
                "{} has no f64: use `--precision f32`, or `--backend cpu`",
                adapter.name()
            )));
        }
        Ok(adapter)
    }

    pub fn has(&self, precision: Precision) -> bool {
        precision == Precision::F32 || self.0.features().contains(Features::SHADER_F64)
    }

    pub fn is_software(&self) -> bool {
        self.0.get_info().device_type == DeviceType::Cpu
    }

    pub fn has_own_memory(&self) -> bool {
        self.0.get_info().device_type == DeviceType::DiscreteGpu
    }

    pub fn name(&self) -> String {
        let info = self.0.get_info();
        format!("{} on {:?}", info.name, info.backend)
    }

    fn rank(&self) -> (u8, bool) {
        let info = self.0.get_info();
        (self.kind().0, info.backend != wgpu::Backend::Vulkan)
    }

    fn kind(&self) -> (u8, &'static str) {
        match self.0.get_info().device_type {
            DeviceType::DiscreteGpu => (0, "discrete GPU"),
            DeviceType::IntegratedGpu => (1, "integrated GPU"),
            DeviceType::VirtualGpu => (2, "virtual GPU"),
            DeviceType::Other => (3, "unknown kind"),
            DeviceType::Cpu => (4, "software"),
        }
    }

    fn describe(&self) -> String {
        let limits = self.0.limits();
        format!(
            "{}: {}, {}; {} storage buffers of up to {}, {} of workgroup memory",
            self.name(),
            self.kind().1,
            if self.has(Precision::F64) { "f32 and f64" } else { "f32 only" },
            limits.max_storage_buffers_per_shader_stage,
            ByteSize(limits.max_storage_buffer_binding_size),
            ByteSize(limits.max_compute_workgroup_storage_size.into()),
        )
    }
}
