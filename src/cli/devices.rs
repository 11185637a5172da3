//! `alfven devices`.

use super::terminal::print;
use crate::error::Result;

pub fn execute() -> Result<()> {
    let adapters = crate::gpu::adapters();
    print(if adapters.is_empty() { "GPU adapters: none" } else { "GPU adapters, for --device:" })?;
    adapters.iter().enumerate().try_for_each(|(index, adapter)| print(&format!("  {index}: {adapter}")))?;
    print(&format!("CPU: {}", crate::cpu::describe()))
}
