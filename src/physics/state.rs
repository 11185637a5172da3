//! The variables of a cell, in conserved and in primitive form.

use super::lanes::{Lanes, Real};
use crate::grid::Boundary;

pub const VARIABLES: usize = 9;

/// Conserved: ρ, E, ρu, B, ψ. Primitive: ρ, p, u, B, ψ. A flux has the conserved order.
pub type State<V> = [V; VARIABLES];

pub const RHO: usize = 0;
pub const ENERGY: usize = 1;
pub const PRESSURE: usize = 1;
/// The x component; y and z follow.
pub const MOMENTUM: usize = 2;
pub const VELOCITY: usize = 2;
pub const FIELD: usize = 5;
pub const PSI: usize = 8;

/// The tracers of a cell are held as a state too, of which they fill the first places.
pub const MOST_TRACERS: usize = 8;

/// Some cells as a run stores them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stored {
    pub states: Vec<State<f64>>,
    /// For each cell, ρ times the concentration of each tracer.
    pub tracers: Vec<f64>,
}

impl Stored {
    pub fn with_capacity(cells: usize, tracers: usize) -> Self {
        Self { states: Vec::with_capacity(cells), tracers: Vec::with_capacity(cells * tracers) }
    }

    pub fn append(&mut self, mut more: Self) {
        self.states.append(&mut more.states);
        self.tracers.append(&mut more.tracers);
    }

    /// A cell's amounts of the tracers, as a state.
    pub fn amounts(&self, cell: usize) -> State<f64> {
        let count = self.tracers.len() / self.states.len();
        padded(&self.tracers[cell * count..][..count])
    }

    /// Multiplies each conserved variable by its factor.
    pub fn scale(&mut self, factors: &State<f64>) {
        self.states.iter_mut().for_each(|cell| *cell = each_variable!(v => cell[v] * factors[v]));
        self.tracers.iter_mut().for_each(|amount| *amount *= factors[RHO]);
    }
}

/// A value for each tracer, as a state whose other places are 0.
#[inline(always)]
pub fn padded<R: Real>(values: &[R]) -> State<R> {
    each_variable!(v => values.get(v).copied().unwrap_or(R::of(0.0)))
}

pub const CONSERVED_NAMES: State<&str> = ["rho", "energy", "mx", "my", "mz", "bx", "by", "bz", "psi"];

/// Builds a state from an expression in the variable's index.
///
/// A closure would do, but one that is not inlined leaves the SIMD dispatch and runs 20 times slower.
macro_rules! each_variable {
    ($v:ident => $value:expr) => {
        $crate::physics::state::each_variable!(@ $v => $value; 0 1 2 3 4 5 6 7 8)
    };
    (@ $v:ident => $value:expr; $($index:literal)*) => {
        [$({ let $v: usize = $index; $value }),*]
    };
}
pub(crate) use each_variable;

/// The dot product of the vectors that start at `a` and `b`.
#[inline(always)]
pub fn dot<V: Lanes>(state: &State<V>, a: usize, b: usize) -> V {
    state[a] * state[b] + (state[a + 1] * state[b + 1] + state[a + 2] * state[b + 2])
}

/// The energy of a conserved state that is neither kinetic nor magnetic: p/(γ − 1) = E − ρu²/2 − B²/2.
#[inline(always)]
pub fn thermal_energy<V: Lanes>(u: &State<V>) -> V {
    u[ENERGY] - (dot(u, MOMENTUM, MOMENTUM) * u[RHO].inverse() + dot(u, FIELD, FIELD)).times(0.5)
}

/// p + B²/2 of a primitive state.
#[inline(always)]
pub fn total_pressure<V: Lanes>(w: &State<V>) -> V {
    w[PRESSURE] + dot(w, FIELD, FIELD).times(0.5)
}

#[inline(always)]
pub fn to_primitive<V: Lanes>(u: &State<V>, gamma: V) -> State<V> {
    let volume = u[RHO].inverse();
    let mut w = *u;
    w[PRESSURE] = (gamma - gamma.splat(1.0)) * thermal_energy(u);
    for axis in 0..3 {
        w[VELOCITY + axis] = u[MOMENTUM + axis] * volume;
    }
    w
}

#[inline(always)]
pub fn to_conserved<V: Lanes>(w: &State<V>, gamma: V) -> State<V> {
    let mut u = *w;
    u[ENERGY] = w[PRESSURE] / (gamma - gamma.splat(1.0))
        + (w[RHO] * dot(w, VELOCITY, VELOCITY) + dot(w, FIELD, FIELD)).times(0.5);
    for axis in 0..3 {
        u[MOMENTUM + axis] = w[RHO] * w[VELOCITY + axis];
    }
    u
}

/// Turns a state, in either form, into its image beyond a boundary across `axis`.
#[inline(always)]
pub fn reflect<V: Lanes>(state: &mut State<V>, boundary: Boundary, axis: usize) {
    let next = (axis + 1) % 3;
    let last = (axis + 2) % 3;
    let odd: &[usize] = match boundary {
        Boundary::Reflect => &[MOMENTUM + axis, FIELD + axis],
        Boundary::Mirror => &[MOMENTUM + axis, FIELD + next, FIELD + last, PSI],
        Boundary::Open => &[PSI],
        Boundary::Outflow | Boundary::Periodic | Boundary::Fixed => &[],
    };
    for &v in odd {
        state[v] = -state[v];
    }
}

/// As [`to_primitive`], but a pressure lost in the round-off of E stays positive.
#[inline(always)]
pub fn to_positive_primitive<V: Lanes>(u: &State<V>, gamma: V) -> State<V> {
    let mut w = to_primitive(u, gamma);
    w[PRESSURE] = (gamma - gamma.splat(1.0)) * thermal_energy(u).max(u[ENERGY].times(V::EPSILON));
    w
}

/// Where each variable of a face's frame stands in a state. The frame's x is the mesh's `axis`.
#[inline(always)]
pub fn face_frame(axis: usize) -> State<usize> {
    let n = axis % 3;
    let t = (axis + 1) % 3;
    let s = (axis + 2) % 3;
    [RHO, ENERGY, MOMENTUM + n, MOMENTUM + t, MOMENTUM + s, FIELD + n, FIELD + t, FIELD + s, PSI]
}

/// What sets the fast speed, from the squares of B along and across the direction:
///
/// ```text
/// 2ρ·c_f² = γp + B² + √((γp − B²)² + 4γp·B_across²)
/// ```
#[inline(always)]
pub fn stiffness<V: Lanes>(gamma_p: V, along: V, across: V) -> V {
    let field = along + across;
    // This form of the discriminant cannot round to below zero.
    let root = ((gamma_p - field) * (gamma_p - field) + gamma_p.times(4.0) * across).sqrt();
    gamma_p + field + root
}

/// |u| + c_f of a primitive state along `axis`.
#[inline(always)]
pub fn wave_speed<V: Lanes>(w: &State<V>, gamma: V, axis: usize) -> V {
    let n = w[FIELD + axis];
    let t = w[FIELD + (axis + 1) % 3];
    let s = w[FIELD + (axis + 2) % 3];
    w[VELOCITY + axis].abs() + (stiffness(gamma * w[PRESSURE], n * n, t * t + s * s) / (w[RHO] + w[RHO])).sqrt()
}

/// The largest wave speed of a conserved state along the mesh's axes.
#[inline(always)]
pub fn largest_wave_speed<V: Lanes>(u: &State<V>, gamma: V, dims: usize) -> V {
    fastest_wave(&to_positive_primitive(u, gamma), gamma, dims)
}

/// The same of a primitive state.
#[inline(always)]
pub fn fastest_wave<V: Lanes>(w: &State<V>, gamma: V, dims: usize) -> V {
    let mut speed = wave_speed(w, gamma, 0);
    if dims > 1 {
        speed = speed.max(wave_speed(w, gamma, 1));
    }
    if dims > 2 {
        speed = speed.max(wave_speed(w, gamma, 2));
    }
    speed
}
