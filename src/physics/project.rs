//! Projection: a parent cell is the mean of its children.

use super::lanes::Lanes;
use super::state::{State, each_variable};

#[inline(always)]
fn mean<V: Lanes>(a: &State<V>, b: &State<V>) -> State<V> {
    each_variable!(v => (a[v] + b[v]).times(0.5))
}

/// The mean of the 2^dims states that `child` gives by corner.
///
/// It goes by pairs, so that mirrored children give the same bits and equal ones their own value.
#[inline(always)]
pub fn project<V: Lanes>(dims: usize, child: impl Fn(usize) -> State<V>) -> State<V> {
    if dims == 0 {
        return child(0);
    }
    let line = mean(&child(0), &child(1));
    if dims == 1 {
        return line;
    }
    let plane = mean(&line, &mean(&child(2), &child(3)));
    if dims == 2 {
        return plane;
    }
    mean(&plane, &mean(&mean(&child(4), &child(5)), &mean(&child(6), &child(7))))
}
