//! The integrators, as lists of stages. Each stage reads one of a slot's two buffers, and writes the other.
//!
//! With H the fluxes of ideal MHD and D those of diffusion:
//!
//! ```text
//! RK2:                      V = U + dt·(H + D)(U)        U ← (U + V + dt·(H + D)(V))/2
//! Hancock:                  U ← U + dt·H(U)
//! Hancock with diffusion:   V = U + dt/2·D(U)            W = U + dt·H(V) + dt/2·D(V)        U ← W + dt/2·D(W)
//! ```
//!
//! Hancock's H looks half a step ahead by itself. The mean of V and W is the state at that time, to second order.

use crate::case::Integrator;
use crate::physics::clock::Step;

/// A slot holds its tile twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Buffer {
    /// The state at the start of a step.
    State,
    Spare,
}

/// What a stage adds its fluxes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Source,
    Target,
    /// The source; the sum is then averaged with the target.
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    /// Its place in the step, from 0.
    pub number: u32,
    pub base: Base,
    /// Whether it has the fluxes of ideal MHD.
    pub has_waves: bool,
    /// The share of a step for which diffusion acts in it.
    pub diffusion_share: f64,
    /// Whether its source stands for the end of the step, and not the start.
    pub reads_end: bool,
    /// Whether its result does.
    pub writes_end: bool,
    /// How much of a change to its result is left at the end of the step.
    pub weight_in_step: f64,
    /// The last stage damps ψ, and finds the wave speeds for the next step.
    pub is_last: bool,
}

const EULER: Stage = Stage {
    number: 0,
    base: Base::Source,
    has_waves: true,
    diffusion_share: 1.0,
    reads_end: false,
    writes_end: true,
    weight_in_step: 1.0,
    is_last: false,
};

const RK2: [Stage; 2] = [
    Stage { weight_in_step: 0.5, ..EULER },
    Stage { number: 1, base: Base::Mean, reads_end: true, is_last: true, ..EULER },
];

const HANCOCK: [Stage; 1] = [Stage { is_last: true, ..EULER }];

const HANCOCK_WITH_DIFFUSION: [Stage; 3] = [
    Stage { has_waves: false, diffusion_share: 0.5, writes_end: false, weight_in_step: 0.0, ..EULER },
    Stage { number: 1, base: Base::Target, diffusion_share: 0.5, ..EULER },
    Stage { number: 2, has_waves: false, diffusion_share: 0.5, reads_end: true, is_last: true, ..EULER },
];

impl Stage {
    /// The halves of conduction, before and after the others. Each changes the state where it stands.
    pub const CONDUCTION: [Self; 2] = [
        Self { number: 1, has_waves: false, writes_end: false, ..EULER },
        Self { number: 1, has_waves: false, reads_end: true, ..EULER },
    ];

    /// Those of one step.
    pub fn all(integrator: Integrator, is_diffusive: bool) -> &'static [Self] {
        match integrator {
            Integrator::Rk2 => &RK2,
            Integrator::Hancock if is_diffusive => &HANCOCK_WITH_DIFFUSION,
            Integrator::Hancock => &HANCOCK,
        }
    }

    pub fn source(self) -> Buffer {
        if self.number.is_multiple_of(2) { Buffer::State } else { Buffer::Spare }
    }

    pub fn target(self) -> Buffer {
        if self.number.is_multiple_of(2) { Buffer::Spare } else { Buffer::State }
    }

    /// How much of a change to its fluxes shows in its result.
    pub fn weight_of_fluxes(self) -> f64 {
        if self.base == Base::Mean { 0.5 } else { 1.0 }
    }
}

impl Step {
    /// The time of a stage's result, or else that of the state.
    pub fn time_after(&self, stage: Option<Stage>) -> f64 {
        self.times[usize::from(stage.is_none_or(|stage| stage.writes_end))]
    }
}
