//! The GPU back end: the shaders of `shaders/`, run through wgpu on any adapter.

mod adapter;
mod banks;
mod batch;
mod chart;
mod constants;
mod copier;
mod device;
mod executor;
mod headless;
mod layout;
mod passes;
mod pieces;
mod report;
mod shaders;
mod submit;
#[cfg(test)]
mod tests;
mod upload;

pub use adapter::{Adapter, Tuning, adapters};
pub use copier::Copier;

use crate::case::Precision;
use crate::error::Result;
use crate::plan::{Executor, Settings};
use device::Device;
use executor::Gpu;

/// Opens the adapter for a run.
pub fn executor(adapter: &Adapter, settings: Settings, tuning: &Tuning) -> Result<Box<dyn Executor>> {
    let device = Device::open(adapter, settings.precision, tuning)?;
    Ok(match settings.precision {
        Precision::F32 => Box::new(Gpu::<f32>::new(device, settings)?),
        Precision::F64 => Box::new(Gpu::<f64>::new(device, settings)?),
    })
}
