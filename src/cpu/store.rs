//! The end of a stage: rows of new states go into their tiles, and are judged on the way.

use super::jobs::{MOST_MEMBERS, member_at};
use super::stage::Update;
use super::tile::Tile;
use super::vector::{MOST_LANES, Vector};
use crate::physics::fallback::Floors;
use crate::physics::lanes::Real;
use crate::physics::state::{PSI, State, VARIABLES, each_variable, largest_wave_speed};
use crate::plan::Base;

/// A leaf's tile in the target buffer, and what the stage found in it.
pub struct Written<R> {
    pub tile: Tile<R>,
    pub unsound: bool,
    /// The largest wave speed, after the last stage.
    pub speed: R,
}

pub struct Store<V: Vector> {
    /// By member.
    unsound: [V::Mask; MOST_MEMBERS],
    speeds: [V; MOST_MEMBERS],
    /// Rows for the lanes that have no tile.
    spare: Vec<State<V::Scalar>>,
}

impl<V: Vector> Store<V> {
    pub fn new(zero: V, tile: usize) -> Self {
        let spare = vec![[V::Scalar::of(1.0); VARIABLES]; V::WIDTH * tile];
        Self { unsound: [zero.never(); MOST_MEMBERS], speeds: [zero; MOST_MEMBERS], spare }
    }

    #[inline(always)]
    pub fn begin(&mut self, zero: V) {
        self.unsound = [zero.never(); MOST_MEMBERS];
        self.speeds = [zero; MOST_MEMBERS];
    }

    /// Stores the row at `at` in boxes of `span` tiles.
    #[inline(never)]
    pub fn row(
        &mut self,
        update: &Update<V>,
        span: [i32; 3],
        at: [i32; 3],
        next: &mut [State<V>],
        results: &mut [Written<V::Scalar>],
    ) {
        let plan = update.step.context.plan;
        let tile = plan.grid.tile;
        let members = (span[0] * span[1] * span[2]) as usize;
        let place = at.map(|i| i >> tile.ilog2());
        let first_cell = plan.cell(at.map(|i| i & (tile as i32 - 1)));
        update.step.context.zero.vectorized(
            #[inline(always)]
            || {
                for (along, next) in (0..).zip(next.chunks_exact_mut(tile)) {
                    let member = member_at(span, [along, place[1], place[2]]);
                    let mut rows: [&mut [State<V::Scalar>]; MOST_LANES] = Default::default();
                    let mut boxes = &mut *results;
                    let mut spare = &mut self.spare[..];
                    for row in &mut rows[..V::WIDTH] {
                        *row = match boxes.split_off_mut(..members) {
                            Some(written) => &mut written[member].tile[first_cell..][..tile],
                            None => &mut spare.split_off_mut(..tile).unwrap_or_default()[..tile],
                        };
                    }
                    complete(update, &rows, next);
                    self.unsound[member] = self.unsound[member] | store(update, next, &mut rows);
                    if update.step.stage.is_last {
                        self.speeds[member] = self.speeds[member].max(largest_speed(update, next));
                    }
                }
            },
        );
    }

    /// Takes in what was found in some cells of a member.
    #[inline(always)]
    pub fn note(&mut self, member: usize, unsound: V::Mask, speed: V) {
        self.unsound[member] = self.unsound[member] | unsound;
        self.speeds[member] = self.speeds[member].max(speed);
    }

    #[inline(always)]
    pub fn finish(&self, members: usize, results: &mut [Written<V::Scalar>]) {
        for (lane, written) in results.chunks_exact_mut(members).enumerate() {
            for (member, written) in written.iter_mut().enumerate() {
                written.unsound = V::bits(self.unsound[member]) >> lane & 1 == 1;
                written.speed = self.speeds[member].lanes()[lane];
            }
        }
    }
}

/// Brings in what the target holds, if the stage builds on it.
#[inline(always)]
fn complete<V: Vector>(update: &Update<V>, target: &[&mut [State<V::Scalar>]; MOST_LANES], next: &mut [State<V>]) {
    let stage = update.step.stage;
    if stage.base != Base::Source {
        let weight = update.step.context.zero.splat(stage.weight_of_fluxes());
        for (cell, next) in next.iter_mut().enumerate() {
            let held = weight.gather(|lane| &target[lane][cell]);
            *next = each_variable!(v => (held[v] + next[v]) * weight);
        }
    }
}

/// Returns the lanes that have an unsound cell.
#[inline(always)]
fn store<V: Vector>(
    update: &Update<V>,
    next: &[State<V>],
    target: &mut [&mut [State<V::Scalar>]; MOST_LANES],
) -> V::Mask {
    let zero = update.step.context.zero;
    let floors = update.step.context.settings.floors;
    let floors = Floors { density: zero.splat(floors.density), thermal_energy: zero.splat(floors.thermal_energy) };
    let damping = zero.splat(update.damping);
    let mut unsound = zero.never();
    for (cell, next) in next.iter().enumerate() {
        let mut state = *next;
        state[PSI] = state[PSI] * damping;
        unsound = unsound | !floors.accept(&state);
        V::scatter(&state, target, cell);
    }
    unsound
}

#[inline(always)]
fn largest_speed<V: Vector>(update: &Update<V>, cells: &[State<V>]) -> V {
    let zero = update.step.context.zero;
    let settings = update.step.context.settings;
    let mut speed = zero;
    for cell in cells {
        speed = speed.max(largest_wave_speed(cell, zero.splat(settings.gamma), settings.grid.dims));
    }
    speed
}
