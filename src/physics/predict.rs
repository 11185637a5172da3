//! Prediction: the children of a cell from the cell and its neighbours, exact for quadratics.
//!
//! This is Harten's third-order prediction for cell averages, as Gomes et al. use it. Along each axis in turn:
//!
//! ```text
//! lower child = U_i − (U_{i+1} − U_{i−1})/8        upper child = U_i + (U_{i+1} − U_{i−1})/8
//! ```

use super::background::{Gas, carried_over, share_of};
use super::lanes::{Lanes, Real};
use super::state::{ENERGY, PRESSURE, RHO, State, each_variable, thermal_energy};

/// A child keeps at least this share of its parent's density and thermal energy.
pub const LEAST_SHARE: f64 = 0.1;

/// What is predicted at once: one variable of a cell in each lane, or all the variables of one cell.
pub trait Halves: Copy {
    /// The lower and the upper child along one axis.
    fn halves(below: Self, centre: Self, above: Self) -> [Self; 2];
}

impl<V: Lanes> Halves for V {
    #[inline(always)]
    fn halves(below: V, centre: V, above: V) -> [V; 2] {
        let slope = (above - below).times(0.125);
        [centre - slope, centre + slope]
    }
}

impl<R: Lanes> Halves for State<R> {
    #[inline(always)]
    fn halves(below: Self, centre: Self, above: Self) -> [Self; 2] {
        let halves = each_variable!(v => R::halves(below[v], centre[v], above[v]));
        [each_variable!(v => halves[v][0]), each_variable!(v => halves[v][1])]
    }
}

#[inline(always)]
fn line<T: Halves>(value: &impl Fn(usize) -> T, at: usize) -> [T; 2] {
    T::halves(value(at - 1), value(at), value(at + 1))
}

#[inline(always)]
fn plane<T: Halves>(value: &impl Fn(usize) -> T, at: usize, row: usize) -> [T; 4] {
    let below = line(value, at - row);
    let centre = line(value, at);
    let above = line(value, at + row);
    let left = T::halves(below[0], centre[0], above[0]);
    let right = T::halves(below[1], centre[1], above[1]);
    [left[0], right[0], left[1], right[1]]
}

/// The 2, 4 or 8 children of the cell `at`, by corner.
///
/// `value` gives the cells of a box with `row` cells a side, in which `at` has all its neighbours.
#[inline(always)]
pub fn children<T: Halves, const CORNERS: usize>(value: impl Fn(usize) -> T, at: usize, row: usize) -> [T; CORNERS] {
    let mut children = [value(at); CORNERS];
    match CORNERS {
        2 => children.copy_from_slice(&line(&value, at)),
        4 => children.copy_from_slice(&plane(&value, at, row)),
        _ => {
            let below = plane(&value, at - row * row, row);
            let centre = plane(&value, at, row);
            let above = plane(&value, at + row * row, row);
            for corner in 0..4 {
                [children[corner], children[corner + 4]] = T::halves(below[corner], centre[corner], above[corner]);
            }
        }
    }
    children
}

/// The same for a box of states, and any number of `found` children.
pub fn predict<R: Real>(cells: &[State<R>], at: usize, row: usize, found: &mut [State<R>]) {
    let cell = |at: usize| cells[at];
    match found.len() {
        2 => found.copy_from_slice(&children::<_, 2>(cell, at, row)),
        4 => found.copy_from_slice(&children::<_, 4>(cell, at, row)),
        _ => found.copy_from_slice(&children::<_, 8>(cell, at, row)),
    }
}

/// Scales conserved children towards their parent until each keeps [`LEAST_SHARE`] of its
/// density and thermal energy. One factor serves them all, which keeps their mean.
///
/// Returns the lanes that were scaled.
#[inline(always)]
pub fn limit<V: Lanes>(parent: &State<V>, children: &mut [State<V>]) -> V::Mask {
    let mut least = parent[RHO];
    for child in &*children {
        least = least.min(child[RHO]);
    }
    let too_thin = shrink(parent, children, parent[RHO], least);

    // Thermal energy is concave in the state, so the linear estimate errs on the safe side.
    let thermal = thermal_energy(parent);
    least = thermal;
    for child in &*children {
        least = least.min(thermal_energy(child));
    }
    too_thin | shrink(parent, children, thermal, least)
}

#[inline(always)]
fn shrink<V: Lanes>(parent: &State<V>, children: &mut [State<V>], own: V, least: V) -> V::Mask {
    let needed = least.below(own.times(LEAST_SHARE));
    if V::any(needed) {
        let factor = (own.times(1.0 - LEAST_SHARE) / (own - least)).max(own.splat(0.0));
        for child in children {
            *child = each_variable!(v => V::select(needed, parent[v] + factor * (child[v] - parent[v]), child[v]));
        }
    }
    needed
}

/// The children that share a parent's deviation out as its background, `ground`, is shared out among theirs.
pub fn even_children<R: Real>(gas: &Gas<R>, [parent, ground]: [&State<R>; 2], grounds: &[State<R>]) -> [State<R>; 8] {
    let deviation = gas.deviation(parent, ground);
    let mut children = [*parent; 8];
    let mut excess = R::of(0.0);
    for (child, own) in children.iter_mut().zip(grounds) {
        *child = gas.stored(&carried_over(&deviation, ground, own), own);
        excess = excess + (child[ENERGY] - parent[ENERGY]);
    }
    // Mass that is not spread evenly has another potential energy, which the heat makes up for.
    let excess = excess / R::of(grounds.len() as f64);
    for (child, own) in children.iter_mut().zip(grounds) {
        child[ENERGY] = child[ENERGY] - excess * share_of(own[PRESSURE], ground[PRESSURE]);
    }
    children
}

/// As [`limit`], over a background. Each child is judged against its like among [`even_children`], and scaled towards
/// that: so a steep background alone never limits anything.
pub fn limit_over<R: Real>(
    gas: &Gas<R>,
    parent: [&State<R>; 2],
    children: &mut [State<R>],
    grounds: &[State<R>],
) -> bool {
    let safe = &even_children(gas, parent, grounds)[..children.len()];
    let mut is_limited = false;
    let quantities: [fn(&State<R>) -> R; 2] = [|whole| whole[RHO], thermal_energy];
    for quantity in &quantities[..if gas.isothermal.is_some() { 1 } else { 2 }] {
        let share = |corner: usize| {
            quantity(&gas.whole_gas(&children[corner], &grounds[corner]))
                / quantity(&gas.whole_gas(&safe[corner], &grounds[corner]))
        };
        let least = (0..safe.len()).map(share).fold(R::of(1.0), |least, share| share.min(least));
        if least < R::of(LEAST_SHARE) {
            is_limited = true;
            let factor = R::of(1.0 - LEAST_SHARE) / (R::of(1.0) - least);
            for (child, safe) in children.iter_mut().zip(safe) {
                *child = each_variable!(v => safe[v] + factor * (child[v] - safe[v]));
            }
        }
    }
    is_limited
}
