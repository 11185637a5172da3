//! A row of cells in a window, which is what the parts of a stage work on.

use super::intake::WindowCells;
use super::window::moved;
use crate::physics::block::Block;
use crate::physics::lanes::Lanes;
use crate::physics::state::{RHO, State};
use std::ops::Range;

/// Cells that are adjacent in a window.
#[derive(Clone, Copy)]
pub struct CellRow<'a, V> {
    pub window: &'a WindowCells<V>,
    /// Its primitive states.
    pub block: Block<'a, V>,
    /// The first cell: its index in the window, and its position in the box.
    pub first: usize,
    pub at: [i32; 3],
    /// The axis that the row runs along.
    pub along: usize,
    pub cells: usize,
    /// The one axis whose faces are wanted. With none, all are, and the row runs along x.
    pub only_across: Option<usize>,
    /// False when the cells around it are known to hold no strong shock, or the run does not treat them.
    pub may_hold_shock: bool,
}

impl<'a, V: Lanes> CellRow<'a, V> {
    #[inline(always)]
    pub fn wants(&self, axis: usize) -> bool {
        self.only_across.is_none_or(|only| only == axis)
    }

    /// The row below it along `axis`.
    #[inline(always)]
    pub fn behind(&self, axis: usize) -> Self {
        Self { first: self.block.below(self.first, axis), at: moved(self.at, axis, -1), ..*self }
    }

    /// The places in [`super::profiles::Profiles`] that the faces across `axis` need.
    #[inline(always)]
    pub fn places(&self, axis: usize) -> Range<usize> {
        if axis == 0 && self.only_across.is_none() { 0..self.cells + 2 } else { 1..self.cells + 1 }
    }

    /// Where the cell at a place stands in the window.
    #[inline(always)]
    pub fn index(&self, place: usize) -> usize {
        self.first + place - 1
    }

    /// The cells at these places, in one of the window's lists. None if that is empty.
    #[inline(always)]
    pub fn at_places(&self, cells: &'a [State<V>], places: &Range<usize>) -> &'a [State<V>] {
        if cells.is_empty() { cells } else { &cells[self.index(places.start)..][..places.len()] }
    }

    /// Those below them along `axis`, they themselves, and those above.
    #[inline(always)]
    pub fn along_in(&self, cells: &'a [State<V>], axis: usize, places: &Range<usize>) -> [&'a [State<V>]; 3] {
        let first = self.index(places.start);
        [
            &cells[self.block.below(first, axis)..][..places.len()],
            &cells[first..][..places.len()],
            &cells[self.block.above(first, axis)..][..places.len()],
        ]
    }

    /// The whole densities of a cell of the window and of its two neighbours along `axis`.
    #[inline(always)]
    pub fn densities(&self, index: usize, axis: usize) -> [V; 3] {
        let density = |index: usize| self.window.backgrounds[index][RHO] + self.block.cells[index][RHO];
        [density(self.block.below(index, axis)), density(index), density(self.block.above(index, axis))]
    }

    /// [`Self::along_in`] the primitive states.
    #[inline(always)]
    pub fn along(&self, axis: usize, places: &Range<usize>) -> [&'a [State<V>]; 3] {
        self.along_in(self.block.cells, axis, places)
    }
}
