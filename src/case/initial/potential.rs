//! The curl of the vector potential, by the centred differences that also measure div B.
//!
//! Those differences commute, so B = ∇×A starts with a div B of round-off. The exact curl's cell averages would not.

use super::layers::{Layers, POTENTIAL};
use super::quadrature::{Site, coordinate, lattice};
use crate::formula::{Graph, Lattice, Node, Op, Program, SamplePoint, Sampled};
use crate::grid::{AXES, Grid, TileKey, box_indices};

/// A field joins up across periodic sides if it jumps there by less than this share of its strength.
const MISMATCH: f64 = 1e-3;

#[derive(Clone, Debug, PartialEq)]
pub struct Potential(Program);

/// The curl in each cell of a tile.
pub struct Curl {
    pub cells: Vec<[f64; 3]>,
    /// The first component that left a cell without a finite curl, with the point at fault and its finest cell.
    pub undefined: Option<(usize, SamplePoint)>,
}

impl Potential {
    /// None if the case has no potential.
    pub fn new(layers: &mut Layers, grid: &Grid) -> Option<Self> {
        // The differences reach beyond the sides, where a region that ends with the domain must still hold.
        let inside: [_; 3] = std::array::from_fn(|axis| {
            let centre = |cell| if axis < grid.dims { coordinate(grid, grid.level, axis, cell, 0.0) } else { 0.0 };
            let first = layers.graph.constant(centre(0));
            let last = layers.graph.constant(centre(i64::from(grid.cells[axis]) - 1));
            let position = layers.graph.add(Node::Coordinate(axis));
            let above_first = layers.graph.apply(Op::Max, &[position, first]);
            layers.graph.apply(Op::Min, &[above_first, last])
        });
        let held_inside = |graph: &mut Graph, condition| {
            graph.substitute(
                condition,
                |_, node| if let Node::Coordinate(axis) = node { Some(inside[axis]) } else { None },
            )
        };
        let components = [0, 1, 2].map(|axis| layers.merge_with(POTENTIAL + axis, held_inside).value);
        let varies = components.iter().any(|&component| layers.graph.as_constant(component).is_none());
        varies.then(|| Self(layers.graph.program(&components)))
    }

    pub fn may_hide_detail(&self, lower: [f64; 3], upper: [f64; 3]) -> bool {
        self.0.over(lower, upper).iter().any(|range| !range.smooth)
    }

    pub fn curl(&self, grid: &Grid, site: Site) -> Curl {
        let counts = grid.cells_at(site.level);
        let cell_size = grid.cell_size(site.level);
        let tile = grid.tile;
        // The tile's cell centres, with one more on each side.
        let centres = lattice(grid, site.level, |axis| {
            let wrap =
                move |cell: i64| if grid.is_periodic(axis) { cell.rem_euclid(counts[axis].into()) } else { cell };
            (-1..=tile as i64).map(move |i| (wrap(site.first_cell[axis] + i), 0.0))
        });
        let samples = self.0.sample(&centres);
        let mut curl = vec![[0.0; 3]; grid.tile_cells()];
        let mut undefined = None;
        for (axis, component) in curl_terms(grid) {
            let first_cell = site.first_cell[axis];
            let at_side = [first_cell == 0, first_cell + tile as i64 == i64::from(counts[axis])];
            let wraps = grid.is_periodic(axis) && at_side.contains(&true);
            let period_gain = wraps.then(|| self.gain_over_period(grid, &centres, axis, component));
            if !wraps && samples[component].as_constant().is_some_and(f64::is_finite) {
                continue;
            }
            // (∇×A)_k = ∂A_j/∂x_i − ∂A_i/∂x_j, for i, j, k in cyclic order.
            let third = 3 - axis - component;
            let sign = if component == (axis + 1) % 3 { 1.0 } else { -1.0 };
            for (cell, curl) in curl.iter_mut().enumerate() {
                let own = grid.cell_index(TileKey::default(), cell);
                let centre: [usize; 3] = std::array::from_fn(|a| own[a] as usize + usize::from(a < grid.dims));
                let value = |step: isize| samples[component].at(moved(centre, axis, step));
                let beyond = [at_side[0] && centre[axis] == 1, at_side[1] && centre[axis] == tile];
                let leaves_domain = beyond.contains(&true);
                let mut difference = value(1) - value(-1);
                if leaves_domain && let Some(gain) = &period_gain {
                    difference += gain[centre[component]];
                } else if leaves_domain && !difference.is_finite() {
                    // The formula need not exist outside the domain: take the one-sided difference of second order.
                    let inward = if beyond[0] { 1 } else { -1 };
                    difference = inward as f64 * (4.0 * value(inward) - 3.0 * value(0) - value(2 * inward));
                }
                if !(difference.is_finite() && value(0).is_finite()) {
                    let step = [0, -1, 1].into_iter().find(|&step| !value(step).is_finite()).unwrap_or(0);
                    undefined.get_or_insert((component, centres.point(moved(centre, axis, step))));
                    difference = f64::NAN;
                }
                curl[third] += sign * difference / (2.0 * cell_size[axis]);
            }
        }
        Curl { cells: curl, undefined }
    }

    /// How much a component gains over one period of `axis`, as `az = b0*y` does, at each point of `centres` along
    /// the component's own axis. It is taken at one place on the third axis: only then does div B vanish.
    fn gain_over_period(&self, grid: &Grid, centres: &Lattice, axis: usize, component: usize) -> Vec<f64> {
        let mut sides = centres.clone();
        let third = 3 - axis - component;
        let place = if third < grid.dims { grid.lower[third] } else { 0.0 };
        sides.replace_axis(third, vec![place]);
        let samples = self.on_sides(grid, sides, axis, component);
        let gain = |index: [usize; 3]| samples.at(moved(index, axis, 1)) - samples.at(index);
        let gains = (0..centres.shape()[component]).map(|i| gain(moved([0; 3], component, i as isize)));
        // Where the formula does not exist on the very side, it is taken to repeat.
        gains.map(|gain| if gain.is_finite() { gain } else { 0.0 }).collect()
    }

    /// A component at the points of `lattice`, moved to the two sides of `axis`.
    fn on_sides(&self, grid: &Grid, mut lattice: Lattice, axis: usize, component: usize) -> Sampled {
        lattice.replace_axis(axis, vec![grid.lower[axis], grid.upper[axis]]);
        self.0.sample(&lattice).swap_remove(component)
    }

    /// Warnings for the periodic axes across which the potential's field does not join up.
    pub fn mismatches(&self, grid: &Grid) -> Vec<String> {
        const PROBES: i64 = 32;
        let probes = lattice(grid, grid.level, |axis| {
            (0..PROBES).map(move |i| ((2 * i + 1) * i64::from(grid.cells[axis]) / (2 * PROBES), 0.0))
        });
        let throughout = self.0.sample(&probes);
        let jumps = |&(axis, component): &(usize, usize)| {
            let values = &throughout[component].values;
            // This passes over NaN, which is an error of its own once a cell takes its curl from there.
            let variation = values.iter().fold(0.0, |most: f64, value| most.max((value - values[0]).abs()));
            self.normal_field_jumps(grid, &probes, axis, component, variation)
                || self.tangential_field_jumps(grid, &probes, axis, component, variation)
        };
        let warning = |(axis, component): (usize, usize)| {
            let axis = AXES[axis];
            let component = AXES[component];
            format!(
                "the field of `a{component}` does not repeat along the periodic {axis} axis, so a sheet of field closes it at the sides"
            )
        };
        curl_terms(grid).filter(|&(axis, _)| grid.is_periodic(axis)).filter(jumps).map(warning).collect()
    }

    /// Whether a component's gain over the period varies along the sides. `variation` is its range in the domain.
    fn normal_field_jumps(&self, grid: &Grid, probes: &Lattice, axis: usize, component: usize, variation: f64) -> bool {
        let sides = self.on_sides(grid, probes.clone(), axis, component);
        let gain = |index: [usize; 3]| sides.at(moved(index, axis, 1)) - sides.at(index);
        let first_gain = |index: [usize; 3]| gain(moved([0; 3], component, index[component] as isize));
        on_side(probes, axis).any(|index| (gain(index) - first_gain(index)).abs() > MISMATCH * variation)
    }

    /// Whether a component's slope along the axis differs between the two sides, as that of `az = "x*x"` does.
    fn tangential_field_jumps(
        &self,
        grid: &Grid,
        probes: &Lattice,
        axis: usize,
        component: usize,
        variation: f64,
    ) -> bool {
        let length = grid.extent()[axis];
        let step = 1e-6 * length;
        let mut lattice = probes.clone();
        let inside = |side: f64, step: f64| [side, side + step, side + 2.0 * step];
        lattice.replace_axis(axis, [inside(grid.lower[axis], step), inside(grid.upper[axis], -step)].concat());
        let samples = self.0.sample(&lattice).swap_remove(component);
        // One-sided and of second order, so that no curvature passes for a jump.
        let inward_slope = |index: [usize; 3], first: isize| {
            let [a, b, c] = [0, 1, 2].map(|i| samples.at(moved(index, axis, first + i)));
            (4.0 * (b - a) - (c - a)) / (2.0 * step)
        };
        on_side(probes, axis).any(|index| {
            let lower = inward_slope(index, 0);
            let upper = -inward_slope(index, 3);
            (upper - lower).abs() > MISMATCH * (variation / length).max(lower.abs())
        })
    }
}

/// The indices of a lattice's first layer across `axis`.
fn on_side(lattice: &Lattice, axis: usize) -> impl Iterator<Item = [usize; 3]> {
    let mut shape = lattice.shape();
    shape[axis] = 1;
    box_indices([0; 3], shape)
}

/// Each axis of the grid, with each component whose derivative along it enters the curl.
fn curl_terms(grid: &Grid) -> impl Iterator<Item = (usize, usize)> {
    (0..grid.dims).flat_map(|axis| [(axis, (axis + 1) % 3), (axis, (axis + 2) % 3)])
}

fn moved(mut index: [usize; 3], axis: usize, step: isize) -> [usize; 3] {
    index[axis] = index[axis].wrapping_add_signed(step);
    index
}
