//! Sharing tiles out among threads and SIMD lanes.
//!
//! Each lane has a box of one or more tiles, its *members*. A *pack* is the boxes that are in the lanes at one time.

use super::tile::Tile;
use super::vector::{MOST_LANES, Vector};
use crate::physics::state::State;
use crate::plan::{Plan, Settings};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// Moves a tile out of its buffer for a pass that writes it, so that threads can read the rest of that buffer.
pub fn lend<R>(buffer: &mut [Tile<R>], slot: u32) -> Tile<R> {
    let tile = std::mem::take(&mut buffer[slot as usize]);
    debug_assert!(!tile.is_empty(), "a pass writes each tile once");
    tile
}

pub fn give_back<R>(buffer: &mut [Tile<R>], slot: u32, tile: Tile<R>) {
    let place = std::mem::replace(&mut buffer[slot as usize], tile);
    debug_assert!(place.is_empty(), "a tile goes back to the place that it left");
}

/// What every kernel reads.
#[derive(Clone, Copy)]
pub struct Context<'a, V: Vector> {
    /// Zero in every lane, and so the means to make other vectors.
    pub zero: V,
    pub plan: &'a Plan,
    pub settings: &'a Settings,
    pub source: &'a [Tile<V::Scalar>],
}

/// A tile in each lane.
pub type Tiles<'a, R> = [&'a [State<R>]; MOST_LANES];

impl<'a, V: Vector> Context<'a, V> {
    /// The source tile of a member in each lane. One length for all lets the compiler check an index once.
    #[inline(always)]
    pub fn tiles(&self, slots: &Slots, member: usize) -> Tiles<'a, V::Scalar> {
        let mut tiles = [&[][..]; MOST_LANES];
        let length = self.source[slots.get(0, member) as usize].len();
        for (lane, tile) in tiles.iter_mut().enumerate().take(V::WIDTH) {
            *tile = &self.source[slots.get(lane, member) as usize][..length];
        }
        tiles
    }

    #[inline(always)]
    pub fn inverse_size(&self, slots: &Slots) -> [V; 3] {
        let level = |lane: usize| &self.settings.levels[usize::from(self.plan.key(slots.get(lane, 0)).level)];
        let mut sizes = [self.zero; 3];
        for (axis, size) in sizes.iter_mut().enumerate().take(self.plan.grid.dims) {
            *size = self.zero.by_lane(|lane| level(lane).inverse_size[axis]);
        }
        sizes
    }
}

pub const MOST_MEMBERS: usize = 16;

/// Which member of a box of `span` tiles, up to 4 a side, lies at `place`. They are in Morton order.
#[inline(always)]
pub fn member_at(span: [i32; 3], [x, y, z]: [i32; 3]) -> usize {
    let [pair_x, pair_y, pair_z] = [span[0].min(2), span[1].min(2), span[2].min(2)];
    let in_family = x % 2 + pair_x * (y % 2 + pair_y * (z % 2));
    let family = x / 2 + 2 * (y / 2 + 2 * (z / 2));
    (in_family + pair_x * pair_y * pair_z * family) as usize
}

/// The slots of a pack.
#[derive(Clone, Copy)]
pub struct Slots<'a> {
    /// Which of a kernel's lists they are from.
    pub kind: usize,
    pub members: usize,
    /// The lanes that are in use. The others repeat the last of them.
    pub lanes: usize,
    /// Box after box, to the end of the list.
    list: &'a [u32],
}

impl<'a> Slots<'a> {
    #[inline(always)]
    pub fn get(&self, lane: usize, member: usize) -> u32 {
        self.list[lane.min(self.lanes - 1) * self.members + member]
    }

    /// The pack that follows, if it is as full; else this one again.
    #[inline(always)]
    pub fn following(&self) -> Self {
        let next = self.next();
        if next.len() == self.lanes * self.members { Self { list: next, ..*self } } else { *self }
    }

    /// Those of the pack that follows.
    #[inline(always)]
    pub fn next(&self) -> &'a [u32] {
        let rest = &self.list[self.lanes * self.members..];
        &rest[..rest.len().min(self.lanes * self.members)]
    }
}

pub struct Pack<'a, T> {
    slots: Slots<'a>,
    results: &'a mut [T],
}

/// Cuts a list of boxes into packs. Each box has an equal share of `results`.
pub fn packs<'a, V: Vector, T>(
    kind: usize,
    list: &'a [u32],
    members: usize,
    results: &'a mut [T],
) -> impl Iterator<Item = Pack<'a, T>> {
    let boxes = list.len() / members;
    let share = results.len().checked_div(boxes).unwrap_or(1);
    (0..boxes).step_by(V::WIDTH).zip(results.chunks_mut(V::WIDTH * share)).map(move |(first, results)| {
        let lanes = V::WIDTH.min(boxes - first);
        Pack { slots: Slots { kind, members, lanes, list: &list[first * members..] }, results }
    })
}

/// Work on a pack.
pub trait Kernel<V: Vector>: Sync {
    type Result: Send;
    type Scratch;

    fn scratch(&self) -> Self::Scratch;

    /// Must be `#[inline(always)]`, like all that it calls on vectors, to be compiled for their instruction set.
    fn run(&self, scratch: &mut Self::Scratch, slots: &Slots, results: &mut [Self::Result]);
}

/// Lanes never mix, so the results depend neither on the width nor on the number of threads.
pub fn run_kernel<'a, V: Vector, K: Kernel<V, Result: 'a>>(
    zero: V,
    kernel: &K,
    packs: impl Iterator<Item = Pack<'a, K::Result>>,
) {
    share_out(
        &mut Vec::from_iter(packs),
        2,
        || kernel.scratch(),
        |scratch, packs| {
            for pack in packs {
                zero.vectorized(
                    #[inline(always)]
                    || kernel.run(scratch, &pack.slots, pack.results),
                );
            }
        },
    );
}

/// The same on single tiles, with one result for each.
pub fn survey<V: Vector, K: Kernel<V, Result: Clone + Default>>(zero: V, kernel: &K, list: &[u32]) -> Vec<K::Result> {
    let mut results = vec![K::Result::default(); list.len()];
    run_kernel(zero, kernel, packs::<V, _>(0, list, 1, &mut results));
    results
}

/// Does the jobs, a run of them at a time, on as many threads as can have `least` of them each.
pub fn share_out<J: Send, S>(
    jobs: &mut [J],
    least: usize,
    scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &mut [J]) + Sync,
) {
    let threads = rayon::current_num_threads().min(jobs.len().div_ceil(least));
    let queue = Mutex::new(jobs);
    // Shares shrink towards the end, so that threads finish together.
    let next_share = || {
        let mut rest = queue.lock().unwrap_or_else(PoisonError::into_inner);
        let size = rest.len().div_ceil(threads * 4).max(least / 2).min(rest.len());
        rest.split_off_mut(..size).filter(|share| !share.is_empty())
    };
    (0..threads).into_par_iter().with_max_len(1).for_each(|_| {
        let mut own = None;
        while let Some(share) = next_share() {
            work(own.get_or_insert_with(&scratch), share);
        }
    });
}
