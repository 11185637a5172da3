//! What a tile holds, one part after another: the state, and then whatever the run has of the background, its
//! current, the last stage's sources and the tracers. So one link leads to them all.

use crate::physics::lanes::Real;
use crate::physics::state::{State, VARIABLES, each_variable, padded};
use crate::plan::{Place, Plan, Settings};
use std::ops::Range;

pub type Tile<R> = Box<[State<R>]>;

/// Where each part starts, counted in states.
#[derive(Clone, Copy)]
pub struct TileLayout {
    pub cells: usize,
    pub background: Option<usize>,
    pub current: Option<usize>,
    pub kicks: Option<usize>,
    /// The tracers' amounts are packed, cell by cell.
    first_amounts: usize,
    pub tracers: usize,
}

/// All that a tile holds of one cell. What the run lacks is 0.
#[derive(Clone, Copy)]
pub struct WholeCell<R> {
    pub stored: State<R>,
    pub background: State<R>,
    pub amounts: State<R>,
}

impl TileLayout {
    #[inline]
    pub fn of(settings: &Settings) -> Self {
        let cells = settings.grid.tile_cells();
        let mut end = cells;
        let mut part = |is_there: bool| {
            let start = end;
            end += cells * usize::from(is_there);
            is_there.then_some(start)
        };
        let background = part(settings.has_background);
        let current = part(settings.background.current);
        let kicks = part(settings.keeps_kicks());
        Self { cells, background, current, kicks, first_amounts: end, tracers: settings.tracers.len() }
    }

    pub fn blank<R: Real>(&self) -> Tile<R> {
        vec![[R::of(0.0); VARIABLES]; self.first_amounts + (self.cells * self.tracers).div_ceil(VARIABLES)].into()
    }

    /// The amounts of all its cells.
    #[inline(always)]
    pub fn amounts<'a, R>(&self, tile: &'a [State<R>]) -> &'a [R] {
        &tile[self.first_amounts..].as_flattened()[..self.cells * self.tracers]
    }

    #[inline(always)]
    pub fn amounts_mut<'a, R>(&self, tile: &'a mut [State<R>]) -> &'a mut [R] {
        &mut tile[self.first_amounts..].as_flattened_mut()[..self.cells * self.tracers]
    }

    #[inline(always)]
    pub fn amounts_in<R: Real>(&self, tile: &[State<R>], cell: usize) -> State<R> {
        padded(&self.amounts(tile)[cell * self.tracers..][..self.tracers])
    }

    #[inline(always)]
    pub fn set_amounts<R: Real>(&self, tile: &mut [State<R>], cell: usize, amounts: &State<R>) {
        for (place, &amount) in self.amounts_mut(tile)[cell * self.tracers..][..self.tracers].iter_mut().zip(amounts) {
            *place = amount;
        }
    }

    #[inline(always)]
    pub fn background_in<R: Real>(&self, tile: &[State<R>], cell: usize) -> State<R> {
        self.background.map_or([R::of(0.0); VARIABLES], |first| tile[first + cell])
    }

    #[inline(always)]
    pub fn whole_cell<R: Real>(&self, tile: &[State<R>], cell: usize) -> WholeCell<R> {
        WholeCell {
            stored: tile[cell],
            background: self.background_in(tile, cell),
            amounts: self.amounts_in(tile, cell),
        }
    }

    /// The cell at `place`, which may lie beyond its tile's edge or the domain's.
    pub fn fetch<R: Real>(&self, plan: &Plan, tiles: &[Tile<R>], place: Place) -> WholeCell<R> {
        let (slot, cell, signs) = plan.locate::<R>(place);
        let whole = self.whole_cell(&tiles[slot], cell);
        WholeCell { stored: each_variable!(v => whole.stored[v] * signs[v]), ..whole }
    }

    /// The bytes of these cells in the parts that a stage writes, and with `is_read` in those that it only reads too.
    pub fn bytes<R>(&self, cells: Range<usize>, is_read: bool) -> impl Iterator<Item = Range<usize>> + use<R> {
        let state = size_of::<State<R>>();
        let states = [Some(0), self.background.filter(|_| is_read), self.current.filter(|_| is_read)];
        let amounts = (self.tracers > 0).then_some((self.first_amounts, self.tracers * size_of::<R>()));
        let parts = states.into_iter().flatten().map(move |first| (first, state)).chain(amounts);
        parts.map(move |(first, size)| first * state + cells.start * size..first * state + cells.end * size)
    }
}
