//! The signals that ask a run to stop, which it does after saving.

use super::INTERRUPTED;
use crate::error::{Error, ErrorKind, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The signals end the process at once until there is something to save.
pub struct Interrupt {
    at_once: Arc<AtomicBool>,
    requested: Arc<AtomicBool>,
}

impl Interrupt {
    pub fn install() -> Result<Self> {
        let interrupt = Self { at_once: Arc::new(true.into()), requested: Arc::default() };
        let register = |signal| {
            signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), interrupt.at_once.clone())?;
            signal_hook::flag::register(signal, interrupt.requested.clone()).map(drop)
        };
        let registered = stopping_signals().into_iter().try_for_each(register);
        registered.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot handle signals: {cause}")))?;
        Ok(interrupt)
    }

    /// From now on a signal only sets the flag. So does a second one: `timeout` and batch systems send several.
    pub fn defer(&self) -> Arc<AtomicBool> {
        self.at_once.store(false, Ordering::SeqCst);
        Arc::clone(&self.requested)
    }

    pub fn is_requested(&self) -> bool {
        self.requested.load(Ordering::SeqCst)
    }
}

/// Batch systems warn of a job's end with SIGUSR1, SIGUSR2 or SIGXCPU, and a closed terminal sends SIGHUP.
#[cfg(unix)]
fn stopping_signals() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    let hangup = (!crate::process::ignores_hangup()).then_some(SIGHUP);
    [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain(hangup).collect()
}

#[cfg(not(unix))]
fn stopping_signals() -> Vec<i32> {
    vec![SIGINT, SIGTERM]
}

/// Makes a file that passes `ulimit -f` a failed write like any other, and not a sudden death.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    drop(signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}
