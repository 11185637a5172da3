//! Where a run computes.

use super::Options;
use crate::case::{Backend, Case};
use crate::cpu::InstructionSet;
use crate::error::{Error, Result};
use crate::gpu;
use crate::plan::{Executor, Settings};

pub enum Hardware {
    Cpu(InstructionSet),
    Gpu(gpu::Adapter),
}

impl Hardware {
    pub fn cpu() -> Self {
        Self::Cpu(InstructionSet::widest())
    }

    /// The device that a run asks for. Where `auto` has to pass over a real GPU, `warnings` gets the reason.
    pub fn choose(case: &Case, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        let world = &options.world;
        let own = world.agree(Self::choose_here(case, options, warnings))?;
        // A run has one back end, so that its summary is true of all of it.
        if world.any(matches!(own, Self::Cpu(_))) && matches!(own, Self::Gpu(_)) {
            warnings.push("the run uses the CPU, because some rank has no GPU".into());
            return Ok(Self::cpu());
        }
        Ok(own)
    }

    fn choose_here(case: &Case, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        let place = options.world.machine().place;
        let precision = case.run.precision;
        match (case.run.backend, &options.device) {
            (Backend::Cpu, Some(_)) => Err(Error::input("`--device` picks a GPU adapter, but the back end is `cpu`")),
            (Backend::Cpu, None) => Ok(Self::cpu()),
            (Backend::Auto, None) => {
                let (able, unable): (Vec<_>, Vec<_>) = gpu::Adapter::real().partition(|adapter| adapter.has(precision));
                if let Some(adapter) = unable.first().filter(|_| able.is_empty()) {
                    warnings.push(format!("the run uses the CPU, because {} has no f64", adapter.name()));
                }
                Ok(gpu::Adapter::in_turn(able, place).map_or_else(Self::cpu, Self::Gpu))
            }
            (_, None) if place > 0 => {
                let able = gpu::Adapter::real().filter(|adapter| adapter.has(precision)).collect();
                gpu::Adapter::in_turn(able, place)
                    .map_or_else(|| gpu::Adapter::any(None, precision, &options.gpu), Ok)
                    .map(Self::Gpu)
            }
            (_, wanted) => gpu::Adapter::any(wanted.as_deref(), precision, &options.gpu).map(Self::Gpu),
        }
    }

    /// Whether the CPU may stand in if this device cannot start the run.
    pub fn is_optional(&self, case: &Case, options: &Options) -> bool {
        matches!(self, Self::Gpu(_)) && case.run.backend == Backend::Auto && options.device.is_none()
    }

    pub fn backend(&self) -> &'static str {
        if matches!(self, Self::Cpu(_)) { "cpu" } else { "gpu" }
    }

    pub fn uses_host_memory(&self) -> bool {
        !matches!(self, Self::Gpu(adapter) if adapter.has_own_memory())
    }

    pub fn executor(self, settings: Settings, case: &Case, options: &Options) -> Result<Box<dyn Executor>> {
        options.world.agree(match self {
            Self::Cpu(instructions) => instructions.executor(settings, case.run.precision, options.threads),
            Self::Gpu(adapter) => gpu::executor(&adapter, settings, &options.gpu),
        })
    }
}
