//! Projection: a parent cell is the mean of its children.

use super::lanes::Lanes;
use super::state::{State, each_variable};

/// What is projected at once: one number of a cell, or all its variables.
pub trait Mean {
    fn mean(&self, other: &Self) -> Self;
}

impl<V: Lanes> Mean for V {
    #[inline(always)]
    fn mean(&self, other: &V) -> V {
        (*self + *other).times(0.5)
    }
}

impl<V: Lanes> Mean for State<V> {
    #[inline(always)]
    fn mean(&self, other: &Self) -> Self {
        each_variable!(v => self[v].mean(&other[v]))
    }
}

/// The mean of the 2^dims values that `child` gives by corner.
///
/// It goes by pairs, so that mirrored children give the same bits and equal ones their own value.
#[inline(always)]
pub fn project<T: Mean>(dims: usize, child: impl Fn(usize) -> T) -> T {
    if dims == 0 {
        return child(0);
    }
    let line = child(0).mean(&child(1));
    if dims == 1 {
        return line;
    }
    let plane = line.mean(&child(2).mean(&child(3)));
    if dims == 2 {
        return plane;
    }
    plane.mean(&child(4).mean(&child(5)).mean(&child(6).mean(&child(7))))
}
