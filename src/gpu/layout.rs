//! The layout of what the host and the shaders share. The WGSL declarations are made from these
//! same lists, so the two sides cannot disagree.

use crate::physics::lanes::Real;
use crate::physics::state::VARIABLES;
use crate::plan::{Batch, Cargo, Report, Resistivity, Settings};

/// Declares a struct of 32-bit words, with its members' names.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$member_doc:meta])* $member:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub struct $name { $($(#[$member_doc])* pub $member: u32),* }

        impl $name {
            const MEMBERS: &[&str] = &[$(stringify!($member)),*];
        }
    };
}

words! {
    /// The arguments of one dispatch.
    Job {
        /// The workgroups of the same pass that earlier dispatches took.
        first,
        /// Where this dispatch's share of the pass ends. A workgroup that takes several turns goes on by `stride`.
        end,
        stride,
        /// Where the pass's items start in the lists, and how many they are.
        list,
        count,
        /// The buffer that is read.
        source,
        /// The stage's number, and the stage kernel's [`Task`].
        stage,
        task,
        /// The round of a repair, a [`Survey`], whether a list has strips, or where in the numbers a reduction goes.
        argument,
        /// The bits of an f32's exponent. Were they a constant, fast math could fold the test for NaN away.
        exponent_bits,
        /// 1 where the state stands for the start of the step, or the step has yet to be found.
        at_start,
        /// For the clock: the most stages of conduction that follow it.
        most_stages,
        /// For the clock: the time at the start of the batch, as `shaders/time.wgsl` holds it.
        time_high, time_low, time_exponent,
    }
}

/// The binding of the first bank.
pub const FIRST_BANK: u32 = 6;

/// The size of a job's binding.
pub const JOB_BYTES: u64 = size_of::<Job>().next_multiple_of(16) as u64;

words! {
    /// What a batch counts. The [`Surveys`] and the details follow it.
    Status {
        clocks, steps, ended,
        /// The number, from 1, of the step's latest stage that left a cell unsound.
        unsound,
        fault_slot, fault_cell, fault_variable,
        /// Of a formula's fault. All but the code are the bits of f32 numbers.
        fault_code, fault_time, fault_x, fault_y, fault_z,
        /// At the end of the latest step.
        time_high, time_low, time_exponent,
        /// Those that conduction needs in the latest step, or in the one that the batch had too few for.
        stages,
        fallbacks, floors, floored_sides, floor_energy_low, floor_energy_high, faults,
        /// What the live formulas ask of the coming step, as the bits of f32 numbers.
        coming_speed, coming_diffusion, coming_sources, coming_whistlers, coming_conduction,
    }
}

/// The members of [`Status`] that many threads add to. The others are plain, since DirectX 12 writes to read an atomic.
const FIRST_ATOMIC: usize = std::mem::offset_of!(Status, fallbacks) / size_of::<u32>();

/// What a kernel does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Task {
    /// A stage. The last one leaves the largest wave speed of each block.
    Evolve,
    /// It finds only the speeds, of a state that no stage left as it is.
    Survey,
    SurveyIfRepaired,
    /// For the ghost kernel: it finds only the speeds that the sides are about to give.
    Foresee,
    /// For the kernel that warms: it takes the temperatures from the state, and gives their heat back to it.
    Freeze,
    Thaw,
    /// For the kernel of the parcels: it fills one, and does not empty it.
    Pack,
}

/// The kinds of [`Cargo`], as the shaders name and number them.
pub const CARGO_NAMES: [&str; 4] = ["OF_STATE", "OF_MARK", "OF_TEMPERATURE", "OF_HEAT_FLUXES"];

pub fn cargo_number(cargo: Cargo) -> u32 {
    match cargo {
        Cargo::State(_) => 0,
        Cargo::Mark => 1,
        Cargo::Temperature => 2,
        Cargo::HeatFluxes => 3,
    }
}

/// What the `Largest` kernel finds the largest of.
#[derive(Clone, Copy)]
pub enum Survey {
    Magnitude,
    Rise,
    Fall,
}

/// By [`Survey`], then in the order of a state's matrix: ρ, E, ψ, ρu, B.
pub type Surveys = [[f32; VARIABLES]; 3];

/// From the order of a state's matrix to that of its variables, and back.
pub fn in_state_order<T>([rho, energy, psi, mx, my, mz, bx, by, bz]: [T; VARIABLES]) -> [T; VARIABLES] {
    [rho, energy, mx, my, mz, bx, by, bz, psi]
}

pub fn in_matrix_order<T>([rho, energy, mx, my, mz, bx, by, bz, psi]: [T; VARIABLES]) -> [T; VARIABLES] {
    [rho, energy, psi, mx, my, mz, bx, by, bz]
}

/// The bytes before the details in the status buffer.
pub const STATUS_BYTES: u64 = (size_of::<Status>() + size_of::<Surveys>()) as u64;

/// The start of the numbers: the present step, then the log of the batch's steps.
pub const STEP_NAMES: [&str; 7] = ["DT", "SPEED", "DAMPING", "REMAINING", "TIME", "END_TIME", "LONGEST"];
/// Of each step: dt, the speed, whether it lands, and its rates.
pub const LOGGED: usize = 7;
pub const LOG: usize = STEP_NAMES.len();
pub const REDUCTIONS: usize = LOG + LOGGED * Report::MOST_STEPS;

/// The threads of a workgroup that is not shaped by a block.
pub const GROUP: usize = 64;
/// The cells that each thread of a reduction takes.
pub const TURNS: usize = 4;
pub const CLOCK_THREADS: usize = 256;
const MOST_LEVELS: usize = 32;

/// The first of the constants, which change with each batch.
pub fn batch_constants(settings: &Settings, finest_level: u8, batch: &Batch) -> [(&'static str, f64); 12] {
    let limits = &batch.limits;
    [
        ("remaining", limits.remaining()),
        ("time", limits.time),
        ("until", limits.until),
        ("cfl", limits.cfl),
        ("source_rate", limits.rates.sources),
        ("courant_length", limits.courant_length),
        ("inverse_sides", limits.inverse_sides),
        ("diffusion_rate", limits.rates.diffusion),
        ("least_speed", limits.least_speed),
        ("finest_side", 0.5f64.powi(finest_level.into())),
        ("most_scale", batch.variation.most_scale(settings.round_off(batch.variation))),
        ("least_detail", batch.variation.least_detail(settings.round_off(batch.variation))),
    ]
}

fn scalar_constants(settings: &Settings) -> Vec<(&'static str, f64)> {
    let of_the_run = [
        ("gamma", settings.gas(0.0).gamma),
        ("cleaning_energy", f64::from(u8::from(settings.cleaning_energy))),
        ("damping_length", settings.damping_length),
        ("resistivity", if let Resistivity::Constant(eta) = settings.resistivity { eta } else { 0.0 }),
        ("viscosity", settings.viscosity),
        ("density_floor", settings.floors.density),
        ("thermal_energy_floor", settings.floors.thermal_energy),
        ("mean_energy", settings.mean_energy),
    ];
    [&batch_constants(settings, 0, &Batch::default())[..], &of_the_run].concat()
}

/// The contents of the `Constants` buffer.
pub fn constants<R: Real>(settings: &Settings) -> Vec<R> {
    let mut values: Vec<f64> = scalar_constants(settings).into_iter().map(|(_, value)| value).collect();
    // An array of vectors starts on a multiple of four numbers.
    values.resize(values.len().next_multiple_of(4), 0.0);
    let end = values.len() + 8 * MOST_LEVELS;
    for (above_finest, level) in (0..=settings.grid.level).rev().zip(&settings.levels) {
        let coarseness = 2f64.powi(above_finest.into());
        let finest_cells = (level.volume_share * settings.grid.finest_cells()).round();
        values.extend(level.inverse_size);
        values.extend([level.volume_share, level.threshold, finest_cells, coarseness, coarseness.recip()]);
    }
    values.resize(end, 0.0);
    values.into_iter().map(R::of).collect()
}

pub fn declarations(settings: &Settings) -> String {
    let members = |names: &[&str], kind: &str| names.iter().map(|name| format!("{name}: {kind}, ")).collect::<String>();
    let scalars: Vec<_> = scalar_constants(settings).into_iter().map(|(name, _)| name).collect();
    [
        format!("struct Job {{ {} }}", members(Job::MEMBERS, "u32")),
        format!(
            "struct Status {{ {}{} largest: array<atomic<u32>, 3 * VARIABLES>, details: array<u32> }}",
            members(&Status::MEMBERS[..FIRST_ATOMIC], "u32"),
            members(&Status::MEMBERS[FIRST_ATOMIC..], "atomic<u32>")
        ),
        "struct Level { inverse_size: vec3<Real>, volume_share: Real, threshold: Real, finest_cells: Real, coarseness: Real, fineness: Real }".into(),
        format!("struct Constants {{ {} levels: array<Level, {MOST_LEVELS}> }}\n", members(&scalars, "Real")),
    ]
    .join("\n")
}

/// Where each part of a slot starts, counted in numbers. The two buffers' states come first.
#[derive(Clone, Copy)]
pub struct SlotLayout {
    /// One for each cell.
    pub marks: usize,
    /// For each buffer, the tracers' amounts cell by cell.
    pub amounts: usize,
    pub resistivities: usize,
    /// The index of the tile's first cell on each axis, which live formulas need.
    pub origin: usize,
    pub backgrounds: usize,
    pub currents: usize,
    /// What the sources gave in RK2's first stage.
    pub kicks: usize,
    pub numbers: usize,
}

impl SlotLayout {
    pub fn of(settings: &Settings) -> Self {
        let cells = settings.grid.tile_cells();
        let states_if = |is_there: bool| usize::from(is_there) * VARIABLES * cells;
        let mut end = 2 * VARIABLES * cells;
        let mut part = |numbers: usize| {
            end += numbers;
            end - numbers
        };
        Self {
            marks: part(cells),
            amounts: part(2 * cells * settings.tracers.len()),
            resistivities: part(settings.resistivities()),
            origin: part(if settings.has_fixed_parts() { 3 } else { 0 }),
            backgrounds: part(states_if(settings.has_background)),
            currents: part(states_if(settings.background.current)),
            kicks: part(states_if(settings.keeps_kicks())),
            numbers: part(0),
        }
    }
}

/// A time as the three words that `shaders/time.wgsl` works on.
pub fn time_words(time: f64) -> [u32; 3] {
    if !time.is_normal() {
        return [0; 3];
    }
    let mantissa = time.to_bits() << 12 >> 2 | 1 << 62;
    [(mantissa >> 32) as u32, mantissa as u32, ((time.to_bits() >> 52) as i32 - 1023 - 62) as u32]
}

/// The side of the part of a tile that a workgroup takes. It has at most 64 cells, so that with its
/// halo it fits in the least workgroup memory.
pub fn block(settings: &Settings) -> usize {
    settings.grid.tile.min([16, 8, 4][settings.grid.dims - 1])
}

pub fn block_cells(settings: &Settings) -> usize {
    block(settings).pow(settings.grid.dims as u32)
}
