//! Checks that a background is at rest by itself. A run leaves its forces out, and so would hold any other by a hidden one.

use super::Background;
use crate::error::Result;
use crate::grid::AXES;

/// The forces at a point must cancel to this share of their sizes.
const IMBALANCE: f64 = 1e-3;
/// A current under this share of the field's gradients is the error of differences.
const NO_CURRENT: f64 = 1e-4;
/// A force under this share of the local pressure over the domain's size moves nothing.
const NO_FORCE: f64 = 1e-6;

fn moved(mut point: [f64; 3], axis: usize, by: f64) -> [f64; 3] {
    point[axis] += by;
    point
}

fn norm([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

impl Background {
    fn all_probes(&self) -> Vec<[f64; 3]> {
        Self::probes(&self.grid, [2048, 48, 12][self.grid.dims - 1]).collect()
    }

    /// ρ₀, p₀ and Φ.
    pub(super) fn gas_at(&self, point: [f64; 3]) -> Vec<f64> {
        self.gas.eval_live(point, &|_| 0.0)
    }

    fn field_outputs(&self, point: [f64; 3]) -> [f64; 6] {
        self.field.eval_live(point, &|_| 0.0).try_into().expect("B and A have six components")
    }

    /// The derivative of a function along an axis.
    fn slope(&self, point: [f64; 3], axis: usize, function: impl Fn([f64; 3]) -> f64) -> f64 {
        let h = self.small_step();
        if axis < self.grid.dims {
            (function(moved(point, axis, h)) - function(moved(point, axis, -h))) / (2.0 * h)
        } else {
            0.0
        }
    }

    fn field_at(&self, point: [f64; 3]) -> [f64; 3] {
        let slope =
            |axis: usize, component: usize| self.slope(point, axis % 3, |at| self.field_outputs(at)[3 + component % 3]);
        std::array::from_fn(|a| self.field_outputs(point)[a] + slope(a + 1, a + 2) - slope(a + 2, a + 1))
    }

    /// J₀ and the size of its terms.
    fn current_at(&self, point: [f64; 3]) -> ([f64; 3], f64) {
        self.curls(&|by| vec![self.field_outputs(std::array::from_fn(|axis| point[axis] + by[axis]))])[0]
    }

    /// Whether the formulas are smooth on the scale of the differences.
    fn is_smooth_at(&self, point: [f64; 3]) -> bool {
        let [lower, upper] = [-2.0, 2.0].map(|steps| point.map(|coordinate| coordinate + steps * self.small_step()));
        self.gas.over(lower, upper).iter().chain(&self.field.over(lower, upper)).all(|range| range.smooth)
    }

    pub(super) fn carries_current(&self) -> bool {
        let has_current = |&point: &[f64; 3]| {
            let (current, size) = self.current_at(point);
            let round_off = 1e-5 * norm(self.field_at(point)) / self.grid.longest_side();
            norm(current) > NO_CURRENT * size + round_off && self.is_smooth_at(point)
        };
        self.has_field && self.all_probes().iter().any(has_current)
    }

    /// `is_held` tells where the flow is held, and so forces do not matter.
    pub fn check(&self, is_held: impl Fn([f64; 3]) -> bool) -> Result<()> {
        self.check_period()?;
        let probes: Vec<_> = self.all_probes().into_iter().filter(|&point| !is_held(point)).collect();
        let smooth = probes.iter().filter(|&&point| self.is_smooth_at(point));
        if let Some(&point) = smooth.clone().find(|&&point| self.has_divergence(point)) {
            let at = self.grid.describe(point);
            return Err(self.locations[0]
                .error(format!("the background's B has a divergence at {at}, which a run would never clean")));
        }
        let worst = smooth.filter_map(|&point| self.imbalance(point)).max_by(|a, b| a.0.total_cmp(&b.0));
        match worst.or_else(|| self.unbalanced_jump(&probes, &is_held)) {
            Some((_, complaint)) => {
                Err(self.locations[0].error(format!("the background is no equilibrium: {complaint}")))
            }
            None => Ok(()),
        }
    }

    fn has_divergence(&self, point: [f64; 3]) -> bool {
        let slope = |axis: usize, component: usize| self.slope(point, axis, |at| self.field_outputs(at)[component]);
        let divergence: f64 = (0..3).map(|axis| slope(axis, axis)).sum();
        let size: f64 = (0..9).map(|pair| slope(pair / 3, pair % 3).abs()).sum();
        self.has_field
            && divergence.abs() > IMBALANCE * size + NO_FORCE * norm(self.field_at(point)) / self.grid.longest_side()
    }

    /// By how much the forces at a point fail to cancel, if they do.
    fn imbalance(&self, point: [f64; 3]) -> Option<(f64, String)> {
        let gas = self.gas_at(point);
        let field = if self.has_field { self.field_at(point) } else { [0.0; 3] };
        let (current, terms) = if self.has_current { self.current_at(point) } else { ([0.0; 3], 0.0) };
        let forces = [0, 1, 2].map(|a| {
            let lorentz = current[(a + 1) % 3] * field[(a + 2) % 3] - current[(a + 2) % 3] * field[(a + 1) % 3];
            [
                -self.slope(point, a, |at| self.gas_at(at)[1]),
                -gas[0] * self.slope(point, a, |at| self.gas_at(at)[2]),
                lorentz,
            ]
        });
        let net = forces.map(|forces| forces.iter().sum::<f64>());
        let sizes = forces.as_flattened().iter().map(|force| force.abs()).sum::<f64>() + 0.1 * terms * norm(field);
        let least = NO_FORCE * (gas[1] + 10.0 * norm(field).powi(2)) / self.grid.longest_side();
        let axis = (0..3).max_by(|&a, &b| net[a].abs().total_cmp(&net[b].abs()))?;
        (net[axis].abs() > IMBALANCE * sizes + least).then(|| {
            let [pressure, gravity, lorentz] = forces[axis].map(|force| force + 0.0);
            let complaint = format!(
                "at {}, along {}, −∇p is {pressure:.4e}, gravity {gravity:.4e} and J×B {lorentz:.4e}, which leaves {:.4e}",
                self.grid.describe(point),
                AXES[axis],
                net[axis]
            );
            (net[axis].abs(), complaint)
        })
    }

    /// Looks between neighbouring probes for a jump, which no derivative shows. The total pressure must have none, and nor may
    /// the field, whose sheet of current a run would not see.
    fn unbalanced_jump(&self, probes: &[[f64; 3]], is_held: &dyn Fn([f64; 3]) -> bool) -> Option<(f64, String)> {
        let state = |point: [f64; 3]| {
            let [bx, by, bz, ..] = self.field_outputs(point);
            [self.gas_at(point)[1], bx, by, bz]
        };
        let gap = |a: [f64; 4], b: [f64; 4]| {
            let field = norm([a[1] - b[1], a[2] - b[2], a[3] - b[3]]) / (norm([a[1], a[2], a[3]]) + a[0].sqrt());
            field.max(((a[0] - b[0]) / (a[0] + b[0])).abs())
        };
        probes.windows(2).find_map(|pair| {
            let mut ends = [pair[0], pair[1]];
            let corner = |pick: fn(f64, f64) -> f64| std::array::from_fn(|axis| pick(pair[0][axis], pair[1][axis]));
            let ranges =
                [&self.gas, &self.field].map(|program| program.over(corner(f64::min), corner(f64::max))).concat();
            ranges.iter().find(|range| !range.smooth)?;
            for _ in 0..40 {
                let middle = std::array::from_fn(|axis| ends[0][axis].midpoint(ends[1][axis]));
                let is_in_first = gap(state(ends[0]), state(middle)) > gap(state(middle), state(ends[1]));
                ends[usize::from(is_in_first)] = middle;
            }
            let jump = gap(state(ends[0]), state(ends[1]));
            (jump > IMBALANCE && !is_held(ends[0]))
                .then(|| (jump, format!("p or B jumps at {}", self.grid.describe(ends[0]))))
        })
    }

    /// A run takes gravity's work from the potential, which must therefore be the same on both periodic sides.
    fn check_period(&self) -> Result<()> {
        let grid = &self.grid;
        let probes: Vec<_> = Self::probes(grid, 8).collect();
        let values = |point: [f64; 3]| [self.gas_at(point), self.field_at(point).to_vec()].concat();
        let all: Vec<_> = probes.iter().map(|&point| values(point)).collect();
        let field = all.iter().map(|values| norm([values[3], values[4], values[5]])).fold(0.0, f64::max);
        let size = |v: usize| match v {
            2 => all.iter().map(|values| (values[2] - all[0][2]).abs()).fold(0.0, f64::max),
            3.. => field,
            _ => all.iter().map(|values| values[v]).fold(0.0, f64::max),
        };
        for axis in (0..grid.dims).filter(|&axis| grid.is_periodic(axis)) {
            for &point in &probes {
                let [lower, upper] =
                    [grid.lower, grid.upper].map(|ends| values(moved(point, axis, ends[axis] - point[axis])));
                let name = AXES[axis];
                match (0..6).find(|&v| (upper[v] - lower[v]).abs() > IMBALANCE * size(v)) {
                    Some(2) => {
                        return Err(self.locations[1].error(format!(
                            "`physics.gravity_potential` does not repeat along the periodic {name} axis; for a force there, use `source.f{name}`"
                        )));
                    }
                    Some(_) => {
                        return Err(self.locations[0]
                            .error(format!("the background does not repeat along the periodic {name} axis")));
                    }
                    None => {}
                }
            }
        }
        Ok(())
    }
}
