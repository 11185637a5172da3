//! Heating and cooling within one cell, however fast they are.
//!
//! With all else frozen at mid-step, the temperature obeys dT/dt = f(T): what the fluxes do, spread evenly over the
//! step, plus the source. It is followed in strides of T, not of time, and within each f is taken as straight, which has
//! an exact solution. So T never passes a balance, and no cooling is too stiff. A mild source takes a single stride.

use super::lanes::Lanes;

/// As shares of the temperature. Near a balance or a cut-off, strides shrink from the first to the second.
pub const LONGEST_STRIDE: f64 = 0.05;
pub const SHORTEST_STRIDE: f64 = 2e-4;
/// Enough to cross ten decades.
pub const MOST_STRIDES: u32 = 512;
/// How far from 0 the series of (eᶻ − 1)/z serves.
const SERIES_REACH: f64 = 0.125;

#[derive(Clone, Copy)]
pub struct March<V: Lanes> {
    start: V,
    /// The fluxes' part of f.
    forcing: V,
    /// The source's part, for a unit of heat.
    weight: V,
    /// The change of T so far, and the source's part of that.
    change: V,
    pub gained: V,
    /// f there.
    rate: V,
    time_left: V,
    longest: V,
    pub goes_on: V::Mask,
}

impl<V: Lanes> March<V> {
    /// From the temperature `start`, where the source gives this `heat`.
    #[inline(always)]
    pub fn new(start: V, forcing: V, weight: V, heat: V, time: V) -> Self {
        let zero = start.splat(0.0);
        let longest = start.splat(LONGEST_STRIDE);
        Self {
            start,
            forcing,
            weight,
            change: zero,
            gained: zero,
            rate: forcing + weight * heat,
            time_left: time,
            longest,
            goes_on: zero.below(time),
        }
    }

    /// The next change of T to try, and whether it is shorter than Euler's step.
    #[inline(always)]
    fn stride(&self) -> (V, V::Mask) {
        let most = self.longest * (self.start + self.change);
        let by_euler = self.rate * self.time_left;
        (by_euler.max(-most).min(most), most.below(by_euler.abs()))
    }

    /// The temperature at which [`Self::take`] needs the source.
    #[inline(always)]
    pub fn probe(&self) -> V {
        self.start + (self.change + self.stride().0)
    }

    /// The mean of the first temperature and the present one.
    #[inline(always)]
    pub fn middle(&self) -> V {
        self.start + self.change.times(0.5)
    }

    /// What [`Self::take`] makes of a first stride, in a fraction of its work; and the lanes in which that holds, and ends the march.
    #[inline(always)]
    pub fn at_once(mut self, heat: V) -> (Self, V::Mask) {
        let one = heat.splat(1.0);
        let (stride, is_cut) = self.stride();
        let bend = self.ratio(stride, heat) - one;
        self.change = stride * series_of_growth(bend);
        self.gained = self.change - self.forcing * self.time_left;
        (self, self.goes_on & !is_cut & bend.abs().below(one.times(SERIES_REACH)))
    }

    /// f at the end of a stride, where the source gives this heat, over f here.
    #[inline(always)]
    fn ratio(&self, stride: V, heat: V) -> V {
        V::select(heat.splat(0.0).below(stride.abs()), (self.forcing + self.weight * heat) / self.rate, heat.splat(1.0))
    }

    /// Takes the next stride, or finds that it is too long. Below the thermal energy `floor` the march ends.
    #[inline(always)]
    pub fn take(&mut self, heat: V, floor: V) {
        let zero = heat.splat(0.0);
        let one = heat.splat(1.0);
        let (stride, is_cut) = self.stride();
        let rate = self.forcing + self.weight * heat;
        let ratio = self.ratio(stride, heat);
        let size = stride.abs() / (self.start + self.change);
        let is_bent = ratio.below(one.times(0.5)) | one.times(2.0).below(ratio);
        let retries = self.goes_on & is_bent & one.times(SHORTEST_STRIDE * 1.01).below(size);
        let moves = self.goes_on & !retries;

        // Euler's step in units of the stride, and how far T gets in those units if f stays straight.
        let reach = V::select(is_cut, self.rate * self.time_left / stride, one);
        let ahead = reach * growth((ratio - one) * reach);
        let crosses = is_cut & one.below(ahead) & zero.below(ratio);
        let mut taken = self.time_left;
        if V::any(moves & crosses) {
            taken = V::select(crosses, (stride / self.rate * slowness(ratio)).min(taken), taken);
        }
        let change = stride * V::select(crosses, one, ahead.min(one.times(2.0)));

        self.change = V::select(moves, self.change + change, self.change);
        self.gained = V::select(moves, self.gained + (change - self.forcing * taken), self.gained);
        self.time_left = V::select(moves, self.time_left - taken, self.time_left);
        self.rate = V::select(moves, rate, self.rate);
        let longer = V::select(is_bent, self.longest, self.longest.times(1.25).min(one.times(LONGEST_STRIDE)));
        self.longest = V::select(retries, (size * one.times(0.25)).max(one.times(SHORTEST_STRIDE)), longer);
        // A temperature that is lost in the round-off of the first is left for the next step.
        let least = (floor * self.weight).max(self.start.times(256.0 * V::EPSILON));
        self.goes_on = retries | (moves & crosses & least.below(self.start + self.change));
    }
}

/// (eᶻ − 1)/z.
#[inline(always)]
fn growth<V: Lanes>(z: V) -> V {
    let is_small = z.abs().below(z.splat(SERIES_REACH));
    let near = series_of_growth(z);
    if !V::any(!is_small) {
        return near;
    }
    // e²ᶻ − 1 = (eᶻ − 1)(eᶻ + 1), eight times over.
    let part = z.max(z.splat(-32.0)).min(z.splat(32.0)).times(1.0 / 256.0);
    let mut rise = part * series_of_growth(part);
    for _ in 0..8 {
        rise = rise * (rise + z.splat(2.0));
    }
    V::select(is_small, near, rise / z)
}

#[inline(always)]
fn series_of_growth<V: Lanes>(z: V) -> V {
    let mut sum = z.splat(1.0 / 120.0);
    for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0] {
        sum = sum * z + z.splat(coefficient);
    }
    sum
}

/// ln(r)/(r − 1): the time to cross a stride over which f changes r times, over that at its first rate.
#[inline(always)]
fn slowness<V: Lanes>(ratio: V) -> V {
    let one = ratio.splat(1.0);
    let mean = (ratio + one).inverse().times(2.0);
    let s = (ratio - one) * mean.times(0.5);
    let square = s * s;
    mean * (one + square * (one.times(1.0 / 3.0) + square * (one.times(0.2) + square.times(1.0 / 7.0))))
}
