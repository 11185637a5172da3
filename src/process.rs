//! What the system knows of this process.

/// A line of Linux's `/proc/self/status`, by its name.
#[cfg(target_os = "linux")]
pub fn status(name: &str) -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim().to_owned()))
}

/// The cores that the process is bound to, where the system tells.
#[cfg(feature = "mpi")]
pub fn allowed_cores() -> Option<String> {
    #[cfg(target_os = "linux")]
    return status("Cpus_allowed");
    #[cfg(not(target_os = "linux"))]
    None
}

/// Whether the process was started with SIGHUP ignored, as `nohup` starts it.
#[cfg(unix)]
pub fn ignores_hangup() -> bool {
    #[cfg(target_os = "linux")]
    if let Some(ignored) = status("SigIgn").and_then(|bits| u64::from_str_radix(&bits, 16).ok()) {
        return ignored >> (signal_hook::consts::SIGHUP - 1) & 1 == 1;
    }
    // A child inherits what is ignored, so this one outlives its own signal only then.
    std::process::Command::new("sh").args(["-c", "kill -s HUP $$"]).status().is_ok_and(|status| status.success())
}
