//! The background's values in the cells of a tile.

use super::Background;
use crate::case::initial::quadrature::{coordinate, gauss_point};
use crate::case::initial::{Site, lattice};
use crate::formula::{Lattice, Sampled};
use crate::grid::{TileKey, box_indices};
use crate::physics::background::{CURRENT, GRAVITY, POTENTIAL};
use crate::physics::state::{PRESSURE, RHO, State, VARIABLES};

/// The most points that the means of one tile are taken from.
const MOST_POINTS: usize = 4096;

/// Derivatives at a point are differences over this share of the finest cell, or of the domain if that is less.
const SHARE_OF_CELL: f64 = 0.02;
const SHARE_OF_DOMAIN: f64 = 1e-4;

impl Background {
    /// ρ₀, p₀ and Φ. They are means of the finest cells' own as far as the points allow, which is always if they vary
    /// along one axis. A parent is then the mean of its children, and the total mass is the same on every mesh.
    pub(super) fn put_gas(&self, site: Site, cells: &mut [State<f64>]) {
        let grid = &self.grid;
        let varies = self.gas.varies_along();
        let axes = varies.iter().filter(|&&varies| varies).count() as u32;
        let is_affordable = |&finer: &u8| ((2 * grid.tile) << finer).saturating_pow(axes) <= MOST_POINTS;
        let finer = (0..=grid.level - site.level).take_while(is_affordable).last().unwrap_or(0);
        let per_cell = varies.map(|varies| if varies { 2usize << finer } else { 1 });
        let points = lattice(grid, site.level + finer, |axis| {
            let count = if varies[axis] { (per_cell[axis] * grid.tile) as i64 } else { 1 };
            (0..count).map(move |point| gauss_point(((2 * site.first_cell[axis]) << finer) + point))
        });
        for (samples, v) in self.gas.sample(&points).iter().zip([RHO, PRESSURE, POTENTIAL]) {
            for cell in 0..grid.tile_cells() {
                let index = grid.cell_index(TileKey::default(), cell).map(|i| i as usize);
                // Along an axis on which nothing varies, the first line has been worked out.
                let like =
                    (0..3).rev().fold(0, |like, axis| like * grid.tile + if varies[axis] { index[axis] } else { 0 });
                let first = std::array::from_fn(|axis| index[axis] * per_cell[axis]);
                cells[cell][v] = if like < cell { cells[like][v] } else { mean(samples, first, per_cell) };
            }
        }
    }

    fn centres(&self, site: Site) -> Lattice {
        lattice(&self.grid, site.level, |axis| {
            (0..self.grid.tile as i64).map(move |i| (site.first_cell[axis] + i, 0.0))
        })
    }

    /// −∇Φ, from the potential at the centres of a cell's faces.
    pub(super) fn put_gravity(&self, site: Site, cells: &mut [State<f64>]) {
        let grid = &self.grid;
        for axis in (0..grid.dims).filter(|&axis| self.has_gravity && self.gas.varies_along()[axis]) {
            let mut faces = self.centres(site);
            let face = |i: i64| coordinate(grid, site.level, axis, site.first_cell[axis] + i, -0.5);
            faces.replace_axis(axis, (0..=grid.tile as i64).map(face).collect());
            let potential = self.gas.sample(&faces).swap_remove(2);
            for (cell, state) in cells.iter_mut().enumerate() {
                let lower = grid.cell_index(TileKey::default(), cell).map(|i| i as usize);
                let mut upper = lower;
                upper[axis] += 1;
                state[GRAVITY + axis] = (potential.at(lower) - potential.at(upper)) / grid.cell_size(site.level)[axis];
            }
        }
    }

    /// J₀ at the centres of a tile's cells.
    pub(super) fn currents(&self, site: Site) -> Vec<State<f64>> {
        let centres = self.centres(site);
        let shifted = |by: [f64; 3]| {
            let mut points = centres.clone();
            (0..3).for_each(|axis| points.coordinates[axis].iter_mut().for_each(|coordinate| *coordinate += by[axis]));
            let samples = self.field.sample(&points);
            let at = |index: [usize; 3]| std::array::from_fn(|output| samples[output].at(index));
            box_indices([0; 3], centres.shape()).map(at).collect()
        };
        let state = |(current, _): ([f64; 3], f64)| {
            let mut state = [0.0; VARIABLES];
            state[CURRENT..CURRENT + 3].copy_from_slice(&current);
            state
        };
        self.curls(&shifted).into_iter().map(state).collect()
    }

    /// The step of the differences that stand for derivatives.
    pub(super) fn small_step(&self) -> f64 {
        let cell = self.grid.smallest_side(self.grid.level);
        // Second differences over less would be round-off.
        (SHARE_OF_CELL * cell)
            .clamp(0.1 * SHARE_OF_DOMAIN * self.grid.longest_side(), SHARE_OF_DOMAIN * self.grid.longest_side())
    }

    /// J₀ at some points, each with the sum of the sizes of its terms. `shifted` gives B and A at them, moved by an offset.
    pub(super) fn curls(&self, shifted: &dyn Fn([f64; 3]) -> Vec<[f64; 6]>) -> Vec<([f64; 3], f64)> {
        let h = self.small_step();
        let dims = self.grid.dims;
        let offset = |steps: &[(usize, f64)]| {
            std::array::from_fn(|a| steps.iter().filter(|step| step.0 == a).map(|step| step.1 * h).sum())
        };
        let mut curls = vec![([0.0; 3], 0.0); shifted([0.0; 3]).len()];
        // Adds to J's `component` a sum of weights times an `output` at offsets.
        let mut add = |terms: &[(usize, usize, f64)], stencil: &[(Vec<[f64; 6]>, f64)]| {
            for (point, (current, size)) in curls.iter_mut().enumerate() {
                for &(component, output, sign) in terms {
                    let term: f64 = stencil.iter().map(|(values, weight)| values[point][output] * weight).sum();
                    current[component] += sign * term;
                    *size += term.abs();
                }
            }
        };
        for a in 0..dims {
            let [b, c] = [(a + 1) % 3, (a + 2) % 3];
            add(
                &[(c, b, 1.0), (b, c, -1.0)],
                &[1.0, -1.0].map(|sign| (shifted(offset(&[(a, sign)])), sign / (2.0 * h))),
            );
            // ∇×∇×A = ∇(∇·A) − ∇²A.
            let along = [(1.0, 1.0), (0.0, -2.0), (-1.0, 1.0)]
                .map(|(by, weight)| (shifted(offset(&[(a, by)])), weight / (h * h)));
            add(&[(b, 3 + b, -1.0), (c, 3 + c, -1.0)], &along);
            for other in a + 1..dims {
                let corners = [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0)];
                let across = corners.map(|(s, t)| (shifted(offset(&[(a, s), (other, t)])), s * t / (4.0 * h * h)));
                add(&[(a, 3 + other, 1.0), (other, 3 + a, 1.0)], &across);
            }
        }
        curls
    }
}

/// The mean of a box of samples, by halves, so that a parent's is exactly that of its children's.
fn mean(samples: &Sampled, first: [usize; 3], size: [usize; 3]) -> f64 {
    let Some(axis) = (0..3).max_by_key(|&axis| size[axis]).filter(|&axis| size[axis] > 1) else {
        return samples.at(first);
    };
    let mut half = size;
    half[axis] /= 2;
    let mut second = first;
    second[axis] += half[axis];
    0.5 * (mean(samples, first, half) + mean(samples, second, half))
}
