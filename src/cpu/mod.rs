//! The CPU back end: one generic set of kernels, with a tile in each SIMD lane, on all cores.

mod adiabatic;
mod clock;
mod conduction;
mod detail;
mod diffusion;
mod executor;
mod faces;
mod finish;
mod gather;
mod ghosts;
mod hall;
mod intake;
mod jobs;
mod levels;
mod limits;
mod live;
mod measure;
mod passes;
mod pieces;
mod predictor;
mod prefetch;
mod probe;
mod profiles;
mod repair;
mod row;
mod scheme;
mod seam;
mod shapes;
mod sources;
mod stage;
mod store;
mod survey;
mod tile;
mod tracers;
mod vector;
mod window;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::case::Precision;
use crate::error::{Error, Result};
use crate::plan::{Executor, Settings};
use executor::Cpu;
use fearless_simd::{Level, Simd};
use vector::Wide;

/// Far more threads than any machine has cores are a slip of the keyboard.
const MOST_THREADS: usize = 4096;

type Constructor = Box<dyn Fn(Settings, Precision, rayon::ThreadPool) -> Box<dyn Executor>>;

/// A kind of vector instructions that this processor has.
pub struct InstructionSet {
    pub name: &'static str,
    pub bits: usize,
    constructor: Constructor,
}

impl InstructionSet {
    fn new<S: Simd>(token: S, name: &'static str, bits: usize) -> Self {
        let constructor: Constructor = Box::new(move |settings, precision, pool| match precision {
            Precision::F32 => Box::new(Cpu::<Wide<S, S::f32s>>::new(token, name, settings, pool)),
            Precision::F64 => Box::new(Cpu::<Wide<S, S::f64s>>::new(token, name, settings, pool)),
        });
        Self { name, bits, constructor }
    }

    /// The widest first. The last one needs nothing that a processor might lack.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let sets = [
            level.as_avx512().map(|token| Self::new(token, "AVX-512", 512)),
            level.as_avx2().map(|token| Self::new(token, "AVX2", 256)),
            level.as_sse2().map(|token| Self::new(token, "SSE2", 128)),
        ];
        #[cfg(target_arch = "aarch64")]
        let sets = [level.as_neon().map(|token| Self::new(token, "NEON", 128))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let sets = [Some(fearless_simd::dispatch!(level, token => Self::new(token, "portable", 128)))];
        sets.into_iter().flatten().collect()
    }

    pub fn widest() -> Self {
        Self::available().swap_remove(0)
    }

    /// An executor on `threads` threads, or on all cores.
    pub fn executor(
        &self,
        settings: Settings,
        precision: Precision,
        threads: Option<usize>,
    ) -> Result<Box<dyn Executor>> {
        let threads = threads.unwrap_or_else(cores);
        if !(1..=MOST_THREADS).contains(&threads) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MOST_THREADS}, not {threads}")));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|cause| Error::input(format!("cannot start {threads} threads: {cause}")))?;
        Ok((self.constructor)(settings, precision, pool))
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn describe() -> String {
    let InstructionSet { name, bits, .. } = InstructionSet::widest();
    format!("{} cores, {name}: {bits}-bit vectors of {} f32 or {} f64", cores(), bits / 32, bits / 64)
}
