//! The curl of the vector potential, by the centred differences that also measure div B.

use super::layers::{Layers, POTENTIAL};
use super::quadrature::{coordinate, first_cell, lattice};
use crate::case::formula::{Lattice, Node, Op, Program, Samples};
use crate::error::Result;
use crate::grid::{AXES, Grid, TileKey, box_indices};

#[derive(Debug)]
pub struct Potential(Program);

impl Potential {
    /// None if the case has no potential.
    pub fn new(layers: &mut Layers, grid: &Grid) -> Option<Self> {
        // The differences reach beyond the sides, where a region that ends with the domain must still hold.
        let inside = std::array::from_fn(|axis| {
            let [first, last] = [0, i64::from(grid.cells[axis]) - 1].map(|cell| {
                layers.graph.constant(if axis < grid.dims {
                    coordinate(grid, grid.level, axis, cell, 0.0)
                } else {
                    0.0
                })
            });
            let position = layers.graph.add(Node::Coordinate(axis));
            let above_first = layers.graph.apply(Op::Max, &[position, first]);
            layers.graph.apply(Op::Min, &[above_first, last])
        });
        let components = [0, 1, 2]
            .map(|c| layers.merge_with(POTENTIAL + c, |graph, condition| graph.substitute(condition, inside)).0);
        let varies = components.iter().any(|&component| layers.graph.as_constant(component).is_none());
        varies.then(|| Self(layers.graph.program(&components)))
    }

    pub fn may_hide_detail(&self, lower: [f64; 3], upper: [f64; 3]) -> bool {
        self.0.over(lower, upper).iter().any(|range| !range.smooth)
    }

    /// The curl in each cell of a tile.
    pub fn curl(&self, grid: &Grid, key: TileKey, layers: &Layers) -> Result<Vec<[f64; 3]>> {
        let (counts, sides, tile) = (grid.cells_at(key.level), grid.cell_size(key.level), grid.tile);
        let centres = lattice(grid, key.level, |axis| {
            let wrap =
                move |cell: i64| if grid.is_periodic(axis) { cell.rem_euclid(counts[axis].into()) } else { cell };
            (-1..=tile as i64).map(move |i| (wrap(first_cell(grid, key, axis) + i), 0.0))
        });
        let samples = self.0.sample(&centres);
        let mut curl = vec![[0.0; 3]; grid.tile_cells()];
        for (axis, component) in pairs(grid) {
            let at_side = [key.at[axis] == 0, key.at[axis] + 1 == grid.tiles_at(key.level)[axis]];
            let rise =
                (grid.is_periodic(axis) && at_side.contains(&true)).then(|| self.rise(grid, &centres, axis, component));
            if rise.is_none() && samples[component].as_constant().is_some_and(f64::is_finite) {
                continue;
            }
            let (third, sign) = (3 - axis - component, if component == (axis + 1) % 3 { 1.0 } else { -1.0 });
            for (cell, curl) in curl.iter_mut().enumerate() {
                let own = grid.cell_index(TileKey::default(), cell);
                let centre: [usize; 3] = std::array::from_fn(|a| own[a] as usize + usize::from(a < grid.dims));
                let value = |step: isize| samples[component].at(moved(centre, axis, step));
                let beyond = [at_side[0] && centre[axis] == 1, at_side[1] && centre[axis] == tile];
                let mut difference = value(1) - value(-1);
                if let Some(rise) = rise.as_ref().filter(|_| beyond.contains(&true)) {
                    difference += rise[centre[component]];
                } else if !difference.is_finite() && beyond.contains(&true) {
                    // The formula need not exist outside the domain.
                    let inward = if beyond[0] { 1 } else { -1 };
                    difference = inward as f64 * (4.0 * value(inward) - 3.0 * value(0) - value(2 * inward));
                }
                if !(difference.is_finite() && value(0).is_finite()) {
                    let step = [0, -1, 1].into_iter().find(|&step| !value(step).is_finite()).unwrap_or(0);
                    let point = centres.point(moved(centre, axis, step));
                    return Err(layers.blame(POTENTIAL + component, grid, point, "has no finite curl"));
                }
                curl[third] += sign * difference / (2.0 * sides[axis]);
            }
        }
        Ok(curl)
    }

    /// How much a component gains over one period of `axis`, as `az = b0*y` does, at each point of `centres` along
    /// the component's own axis. It is taken at one place on the third axis: only then does div B vanish.
    fn rise(&self, grid: &Grid, centres: &Lattice, axis: usize, component: usize) -> Vec<f64> {
        let mut sides = centres.clone();
        let third = 3 - axis - component;
        (sides.coordinates[third], sides.cells[third]) =
            (vec![if third < grid.dims { grid.lower[third] } else { 0.0 }], vec![0]);
        let samples = self.on_sides(grid, sides, axis, component);
        let gain = |index: [usize; 3]| samples.at(moved(index, axis, 1)) - samples.at(index);
        // Where the formula does not exist on the very side, it is taken to repeat.
        let rise =
            |i: usize| Some(gain(moved([0; 3], component, i as isize))).filter(|gain| gain.is_finite()).unwrap_or(0.0);
        (0..centres.shape()[component]).map(rise).collect()
    }

    /// A component at the points of `lattice`, moved to the two sides of `axis`.
    fn on_sides(&self, grid: &Grid, mut lattice: Lattice, axis: usize, component: usize) -> Samples {
        (lattice.coordinates[axis], lattice.cells[axis]) = (vec![grid.lower[axis], grid.upper[axis]], vec![0, 0]);
        self.0.sample(&lattice).swap_remove(component)
    }

    /// Warnings for the periodic axes across which the potential's field does not join up.
    pub fn seams(&self, grid: &Grid) -> Vec<String> {
        const PROBES: i64 = 32;
        let probes = lattice(grid, grid.level, |axis| {
            (0..PROBES).map(move |i| ((2 * i + 1) * i64::from(grid.cells[axis]) / (2 * PROBES), 0.0))
        });
        let throughout = self.0.sample(&probes);
        let has_seam = |&(axis, component): &(usize, usize)| {
            let values = &throughout[component].values;
            let scale = values.iter().fold(0.0, |scale: f64, value| scale.max((value - values[0]).abs()));
            let sides = self.on_sides(grid, probes.clone(), axis, component);
            let gain = |index: [usize; 3]| sides.at(moved(index, axis, 1)) - sides.at(index);
            let mut shape = probes.shape();
            shape[axis] = 1;
            box_indices([0; 3], shape).any(|index| {
                (gain(index) - gain(moved([0; 3], component, index[component] as isize))).abs() > 1e-3 * scale
            })
        };
        let warning = |(axis, component): (usize, usize)| {
            let (axis, component) = (AXES[axis], AXES[component]);
            format!(
                "the field of `a{component}` does not repeat along the periodic {axis} axis, so a sheet of field closes it at the sides"
            )
        };
        pairs(grid).filter(|&(axis, _)| grid.is_periodic(axis)).filter(has_seam).map(warning).collect()
    }
}

/// Each axis of the grid, with each component whose derivative along it enters the curl.
fn pairs(grid: &Grid) -> impl Iterator<Item = (usize, usize)> {
    (0..grid.dims).flat_map(|axis| [(axis, (axis + 1) % 3), (axis, (axis + 2) % 3)])
}

fn moved(mut index: [usize; 3], axis: usize, step: isize) -> [usize; 3] {
    index[axis] = index[axis].wrapping_add_signed(step);
    index
}
