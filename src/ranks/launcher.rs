//! Whether `mpirun`, `srun` or the like has started this process, and joining the others that it started.

use super::World;

/// Where launchers put the number of processes: Open MPI's; MPICH's and Intel's; MVAPICH's; Slurm's.
const SIZES: [&str; 4] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];
/// These tell only that there is a launcher: one that speaks PMIx, and Cray's two.
const RANKS: [&str; 3] = ["PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE"];

/// Whether this process may be one of several.
fn is_one_of_several() -> bool {
    match SIZES.iter().find_map(|name| std::env::var(name).ok()?.parse::<u64>().ok()) {
        Some(size) => size > 1,
        None => RANKS.iter().any(|name| std::env::var_os(name).is_some()),
    }
}

/// What to say when a launcher has started a build without MPI, and another process has its folder.
pub fn lack_of_mpi() -> Option<&'static str> {
    (!cfg!(feature = "mpi") && is_one_of_several()).then_some(
        "this alfven lacks MPI, so each process that was started is a run of its own. \
         To share one run, build it with `cargo build --release --features mpi`",
    )
}

/// Runs `work` as one of the ranks. A process on its own never starts MPI, which takes time and may need a network.
pub fn with_world<T>(work: impl FnOnce(&World) -> T) -> T {
    #[cfg(feature = "mpi")]
    if is_one_of_several() {
        return super::mpi::with_world(work);
    }
    work(&World::default())
}
