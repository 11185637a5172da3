//! A box of primitive states, for the formulas that read a cell's neighbours.

use super::lanes::Lanes;
use super::state::State;

#[derive(Clone, Copy)]
pub struct Block<'a, V> {
    pub cells: &'a [State<V>],
    /// By axis: from a cell to the one below it, to the one above, and to the second below.
    pub steps: [[isize; 3]; 3],
    pub dims: usize,
}

impl<V: Lanes> Block<'_, V> {
    #[inline(always)]
    pub fn below(&self, at: usize, axis: usize) -> usize {
        at.wrapping_add_signed(self.steps[axis][0])
    }

    #[inline(always)]
    pub fn above(&self, at: usize, axis: usize) -> usize {
        at.wrapping_add_signed(self.steps[axis][1])
    }

    /// The two cells on each side of the lower face of `at`.
    #[inline(always)]
    pub fn across_face(&self, at: usize, axis: usize) -> [&State<V>; 4] {
        let second_below = at.wrapping_add_signed(self.steps[axis][2]);
        [
            &self.cells[second_below],
            &self.cells[self.below(at, axis)],
            &self.cells[at],
            &self.cells[self.above(at, axis)],
        ]
    }

    /// The centred derivative of variable `v` along `axis`; zero along an absent one. `inverse_size` is 1/h by axis.
    #[inline(always)]
    pub fn derivative(&self, inverse_size: &[V; 3], at: usize, v: usize, axis: usize) -> V {
        if axis >= self.dims {
            return inverse_size[0].splat(0.0);
        }
        (self.cells[self.above(at, axis)][v] - self.cells[self.below(at, axis)][v]) * inverse_size[axis].times(0.5)
    }
}
