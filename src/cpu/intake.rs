//! What a stage does with each cell that it loads.

use super::gather::Sink;
use crate::physics::lanes::Lanes;
use crate::physics::shock::is_strong;
use crate::physics::state::{State, to_positive_primitive, total_pressure};

/// The range of some cells' total pressures. Where it is narrow, no cell needs the test for a shock.
#[derive(Clone, Copy)]
pub struct Pressures<V> {
    least: V,
    most: V,
}

impl<V: Lanes> Pressures<V> {
    /// That of no cell.
    #[inline(always)]
    pub fn none(zero: V) -> Self {
        Self { least: zero.splat(f64::INFINITY), most: zero }
    }

    #[inline(always)]
    pub fn join(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    #[inline(always)]
    pub fn may_hold_shock(self) -> bool {
        V::any(is_strong(self.least, self.most))
    }
}

/// Puts cells into a window as primitive states.
pub struct Intake<'a, V> {
    primitive: &'a mut [State<V>],
    /// Takes the box's own cells as they are, if they are wanted.
    conserved: Option<&'a mut [State<V>]>,
    gamma: V,
    pub pressures: Pressures<V>,
}

impl<'a, V: Lanes> Intake<'a, V> {
    #[inline(always)]
    pub fn new(primitive: &'a mut [State<V>], conserved: Option<&'a mut [State<V>]>, gamma: V) -> Self {
        Self { primitive, conserved, gamma, pressures: Pressures::none(gamma.splat(0.0)) }
    }
}

impl<V: Lanes> Sink<V> for Intake<'_, V> {
    #[inline(always)]
    fn put(&mut self, index: usize, state: State<V>, is_own: bool) {
        let w = to_positive_primitive(&state, self.gamma);
        let pressure = total_pressure(&w);
        self.pressures = self.pressures.join(Pressures { least: pressure, most: pressure });
        self.primitive[index] = w;
        if is_own && let Some(conserved) = &mut self.conserved {
            conserved[index] = state;
        }
    }
}
