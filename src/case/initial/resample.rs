//! Arrays on any level: averaged to coarser cells, predicted in finer ones, and extrapolated beyond the sides.

use super::Site;
use super::arrays::{Arrays, Source, side_box};
use crate::grid::{TileKey, box_indices};
use crate::physics::lanes::Adder;
use crate::physics::reconstruct::{Profile, half_slope};
use crate::physics::state::{FIELD, MOST_TRACERS, PRESSURE, PSI, RHO, State, VARIABLES};
use rustc_hash::FxHashMap;
use std::io;

/// A primitive state, and then the concentrations. Those that no array gives are 0.
pub type Values = [f64; VARIABLES + MOST_TRACERS];

/// Cells are read in Morton order, so few tiles of the background are in use at a time.
const KEPT_BACKGROUNDS: usize = 64;

#[derive(Clone, Copy, Default)]
struct Cell {
    values: Values,
    /// What the cell counts for in a mean of ρ, of p, and of what is carried by mass.
    weights: [f64; 3],
}

/// The lesser of two differences in a row, or 0 if their signs differ.
fn lesser_slope(first: f64, second: f64) -> f64 {
    2.0 * half_slope(Profile::Minmod, [-first, 0.0, second], Adder::new(0.0))
}

pub struct Resampler<'a> {
    arrays: &'a Arrays,
    backgrounds: FxHashMap<TileKey, Vec<State<f64>>>,
}

impl<'a> Resampler<'a> {
    pub fn new(arrays: &'a Arrays) -> Self {
        Self { arrays, backgrounds: FxHashMap::default() }
    }

    /// A box of cells anywhere, x fastest.
    pub fn cells(&mut self, level: u8, lower: [i64; 3], size: [i64; 3]) -> io::Result<Vec<Values>> {
        let upper = [0, 1, 2].map(|axis| lower[axis] + size[axis]);
        if level <= self.arrays.level || matches!(self.arrays.source, Source::Gone(_)) {
            return box_indices(lower, upper).map(|index| self.anywhere(level, index)).collect();
        }
        // The parents, with one more on each side. They are split along one axis after another.
        let dims = self.arrays.grid.dims;
        let first = [0, 1, 2].map(|axis| if axis < dims { lower[axis].div_euclid(2) - 1 } else { 0 });
        let mut counts =
            [0, 1, 2].map(|axis| if axis < dims { (upper[axis] - 1).div_euclid(2) + 2 - first[axis] } else { 1 });
        let mut cells = self.cells(level - 1, first, counts)?;
        let adder = Adder::new(0.0);
        for axis in 0..dims {
            let strides = [1, counts[0], counts[0] * counts[1]];
            counts[axis] = size[axis];
            let child = |mut at: [i64; 3]| {
                let index = lower[axis] + at[axis];
                at[axis] = index.div_euclid(2) - first[axis];
                let place: i64 = (0..3).map(|a| at[a] * strides[a]).sum();
                let [below, own, above] = [-1, 0, 1].map(|step| &cells[(place + step * strides[axis]) as usize]);
                // A child's centre is halfway to its parent's face.
                let side = if index % 2 == 0 { -0.5 } else { 0.5 };
                // The MC slope keeps each child between its parent's neighbours.
                std::array::from_fn(|v| own[v] + side * half_slope(Profile::Mc, [below[v], own[v], above[v]], adder))
            };
            cells = box_indices([0; 3], counts).map(child).collect();
        }
        Ok(cells)
    }

    /// Beyond a side the values go on with the lesser of the last two slopes: ρ and p by their logarithms.
    fn anywhere(&mut self, level: u8, index: [i64; 3]) -> io::Result<Values> {
        let grid = &self.arrays.grid;
        let counts = grid.cells_at(level).map(i64::from);
        let index = [0, 1, 2].map(|a| if grid.is_periodic(a) { index[a].rem_euclid(counts[a]) } else { index[a] });
        let Some(axis) = (0..grid.dims).find(|&axis| !(0..counts[axis]).contains(&index[axis])) else {
            return self.cell(level, index.map(|i| i as u32));
        };
        let last = counts[axis] - 1;
        let edge = index[axis].clamp(0, last);
        let beyond = index[axis] - edge;
        let mut inside = |depth: i64| {
            let mut at = index;
            at[axis] = (edge - depth * beyond.signum()).clamp(0, last);
            self.anywhere(level, at)
        };
        let [outer, middle, inner] = [inside(0)?, inside(1)?, inside(2)?];
        let distance = beyond.abs() as f64;
        let mut values = outer;
        for &v in self.arrays.variables.iter().filter(|&&v| v < PSI) {
            if v <= PRESSURE {
                values[v] *= (distance * lesser_slope((outer[v] / middle[v]).ln(), (middle[v] / inner[v]).ln())).exp();
            } else {
                values[v] += distance * lesser_slope(outer[v] - middle[v], middle[v] - inner[v]);
            }
        }
        Ok(values)
    }

    /// A cell of the domain, on the arrays' level or a coarser one.
    pub fn cell(&mut self, level: u8, index: [u32; 3]) -> io::Result<Values> {
        Ok(self.weighed(level, index)?.values)
    }

    fn weighed(&mut self, level: u8, index: [u32; 3]) -> io::Result<Cell> {
        let Arrays { grid, variables, source, .. } = self.arrays;
        let mut cell = Cell { weights: [1.0; 3], ..Cell::default() };
        match source {
            Source::Gone(typical) => variables.iter().zip(typical).for_each(|(&v, &value)| cell.values[v] = value),
            Source::Side(side, values) if level == self.arrays.level => {
                let [lower, upper] = side_box(grid, level, *side);
                let within = |a: usize| (index[a].clamp(lower[a], upper[a] - 1) - lower[a]) as usize;
                let place = (0..3).rfold(0, |place, a| place * (upper[a] - lower[a]) as usize + within(a));
                variables
                    .iter()
                    .zip(&values[place * variables.len()..])
                    .for_each(|(&v, &value)| cell.values[v] = value);
            }
            Source::Whole(arrays, own_level) if level == *own_level => {
                for (&v, array) in variables.iter().zip(arrays) {
                    cell.values[v] = array.at(index)?;
                }
                if variables.contains(&RHO) {
                    cell.weights[2] = cell.values[RHO];
                }
            }
            _ => cell = self.mean_of_children(level, index)?,
        }
        if level == self.arrays.level && self.arrays.are_at_hand() {
            self.take_background_off(level, index, &mut cell);
        }
        Ok(cell)
    }

    /// It keeps the mass, the momentum, the thermal energy and the field.
    fn mean_of_children(&mut self, level: u8, index: [u32; 3]) -> io::Result<Cell> {
        let Arrays { grid, variables, .. } = self.arrays;
        let weight = |cell: &Cell, v: usize| if (FIELD..=PSI).contains(&v) { 1.0 } else { cell.weights[v.min(2)] };
        let share = (grid.corners() as f64).recip();
        let mut mean = Cell::default();
        for corner in 0..grid.corners() {
            let child = self.weighed(level + 1, TileKey { level, at: index }.child(corner).at)?;
            variables.iter().for_each(|&v| mean.values[v] += share * weight(&child, v) * child.values[v]);
            (0..3).for_each(|kind| mean.weights[kind] += share * child.weights[kind]);
        }
        variables.iter().for_each(|&v| mean.values[v] /= weight(&mean, v));
        Ok(mean)
    }

    fn take_background_off(&mut self, level: u8, index: [u32; 3], cell: &mut Cell) {
        let Arrays { grid, variables, background: Some(background), .. } = self.arrays else { return };
        if self.backgrounds.len() > KEPT_BACKGROUNDS {
            self.backgrounds.clear();
        }
        let key = TileKey { level, at: index.map(|i| i / grid.tile as u32) };
        let tile = self.backgrounds.entry(key).or_insert_with(|| background.anywhere(Site::of(grid, key), 0.0));
        let own = tile[index.iter().rfold(0, |place, &i| place * grid.tile + i as usize % grid.tile)];
        for &v in variables {
            if v <= PRESSURE && own[v] > 0.0 {
                cell.values[v] /= own[v];
                cell.weights[v] = own[v];
            } else if (FIELD..PSI).contains(&v) {
                cell.values[v] -= own[v];
            }
        }
    }
}
