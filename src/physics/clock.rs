//! The length of a step. With λ the largest wave speed, D the diffusivity, r the sources' rate, and sums over the axes:
//!
//! ```text
//! dt = min(CFL·h/λ,  0.9/(λ·Σ1/h + 2D·Σ1/h²),  CFL/r)
//! ```
//!
//! Whistlers add to D. Conduction limits the step only where its super steps would not reach.

use super::conduction::{MARGIN, MOST_STAGES, RAMP, reach};
use super::lanes::{Lanes, Real};

/// The share of the joint stability limit of waves and diffusion that a step may take.
pub const STABLE_SHARE: f64 = 0.9;

/// Formulas of time are looked at this often within the coming step, so that it does not leap over their start.
pub const FORESIGHTS: u32 = 4;

/// What limits a step besides the waves: the largest of any leaf. Each is the inverse of a time, or 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rates {
    /// 2D·Σ1/h².
    pub diffusion: f64,
    /// See [`source_rate`].
    pub sources: f64,
    /// The same as for diffusion, of the whistlers and of the temperature.
    pub whistlers: f64,
    pub conduction: f64,
}

impl Rates {
    pub const NONE: Self = Self::of([0.0; 4]);

    pub const fn of([diffusion, sources, whistlers, conduction]: [f64; 4]) -> Self {
        Self { diffusion, sources, whistlers, conduction }
    }

    pub fn all(self) -> [f64; 4] {
        [self.diffusion, self.sources, self.whistlers, self.conduction]
    }

    pub fn max(self, other: Self) -> Self {
        Self::of(std::array::from_fn(|index| self.all()[index].max(other.all()[index])))
    }
}

/// The inverse of the time in which sources change a cell by much.
///
/// Its density or velocity feeds back on itself at the rate `feedback`. Or it falls through its own side, under an
/// `acceleration`. Or sound comes to cross it, since its c² grows at the rate `warming`. Cooling sets no limit.
#[inline(always)]
pub fn source_rate<V: Lanes>(feedback: V, acceleration: V, warming: V, inverse_side: V) -> V {
    // A third is 1/4 + 1/16 + 1/64 + …, and square roots are the same on every machine.
    let mut root = (warming * inverse_side * inverse_side).sqrt().sqrt();
    let mut cube_root = root;
    for _ in 0..3 {
        root = root.sqrt().sqrt();
        cube_root = cube_root * root;
    }
    (feedback + feedback).max((acceleration * inverse_side).sqrt()).max(cube_root)
}

/// What bounds the steps of a batch, in which the mesh stays as it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepLimits {
    /// The time at the start of the batch, and that of the next output.
    pub time: f64,
    pub until: f64,
    pub cfl: f64,
    /// The CFL number times the smallest cell side.
    pub courant_length: f64,
    /// The sum over the axes of 1/h, for the smallest cells.
    pub inverse_sides: f64,
    /// Those that the mesh alone decides. A back end adds those of the live formulas.
    pub rates: Rates,
    /// The largest wave speed that other ranks have.
    pub least_speed: f64,
}

/// A step that is taken.
#[derive(Clone, Copy, Debug)]
pub struct Tick {
    pub dt: f64,
    /// The largest wave speed, which is also the cleaning speed.
    pub speed: f64,
    pub rates: Rates,
    /// Whether the step ends at the output time.
    pub ends_at_output: bool,
}

impl Tick {
    /// For the passes that are no part of a step.
    pub const NONE: Self = Self { dt: 0.0, speed: 1.0, rates: Rates::NONE, ends_at_output: false };
}

/// A step, with the times at its start and at its end.
#[derive(Clone, Copy)]
pub struct Step {
    pub tick: Tick,
    pub times: [f64; 2],
}

impl Step {
    /// For the passes that are no part of one.
    pub fn none_at(time: f64) -> Self {
        Self { tick: Tick::NONE, times: [time; 2] }
    }
}

impl StepLimits {
    /// The last of these steps.
    pub fn last_step(&self, ticks: &[Tick]) -> Option<Step> {
        let (&tick, before) = ticks.split_last()?;
        Some(Step { tick, times: [before, ticks].map(|ticks| self.time_after(ticks)) })
    }

    pub fn remaining(&self) -> f64 {
        self.until - self.time
    }

    /// The time after these steps. It is summed in f64, whatever the run's precision.
    pub fn time_after(&self, ticks: &[Tick]) -> f64 {
        ticks.iter().fold(self.time, |time, tick| if tick.ends_at_output { self.until } else { time + tick.dt })
    }

    /// The length of a step that no output time shortens.
    pub fn full_step<R: Real>(&self, speed: R, rates: Rates) -> R {
        let mut dt = R::of(self.courant_length) / speed;
        if rates.sources > 0.0 {
            dt = dt.min(R::of(self.cfl) / R::of(rates.sources));
        }
        if rates.diffusion + rates.whistlers > 0.0 {
            let rate = R::of(rates.diffusion) + R::of(rates.whistlers);
            dt = dt.min(R::of(STABLE_SHARE) / (speed * R::of(self.inverse_sides) + rate));
        }
        if rates.conduction > 0.0 {
            dt = dt.min(reach::<R>(MOST_STAGES).times(2.0 / MARGIN) / R::of(rates.conduction));
        }
        dt
    }

    /// The step that follows those `taken`, in the precision `R`, or none if the batch must end here.
    ///
    /// Only the first step of a batch may be shortened, because only then is the remaining time the host's
    /// exact figure. So no step depends on where batches begin, and a resumed run keeps its bits.
    pub fn tick<R: Real>(&self, speed: f64, rates: Rates, taken: &[Tick]) -> Option<Tick> {
        let remaining = R::of(taken.iter().fold(self.remaining(), |remaining, tick| remaining - tick.dt));
        let speed = R::of(speed);
        let mut dt = self.full_step(speed, rates);
        if rates.conduction > 0.0 {
            dt = dt.min(R::of(2.0 / MARGIN) / R::of(rates.conduction) + R::of(self.time_after(taken)).times(RAMP));
        }
        let tick = Tick { dt: dt.min(remaining).into(), speed: speed.into(), rates, ends_at_output: remaining <= dt };
        (taken.is_empty() || remaining > dt.times(1.0625)).then_some(tick)
    }
}
