//! The tiles that are finer than a snapshot's leaves.

use super::bounded::{MARGIN, bounds_around, keep_within};
use super::pyramid::{Part, Pyramid, TileCells};
use crate::grid::{TileKey, box_indices};
use crate::physics::adiabatic::share;
use crate::physics::background::carried_over;
use crate::physics::predict::{even_children, limit, limit_over, predict};
use crate::physics::state::{PRESSURE, PSI, RHO, State, VARIABLES, each_variable, to_primitive};
use crate::physics::tracer::balance;
use std::sync::Arc;

/// A cell of the coarser level and its children, within a tile that is predicted.
pub(super) struct Family<'a> {
    /// The box of coarser cells, the parent's place in it, and those of the cells around it, itself among them.
    pub coarse: &'a [State<f64>],
    pub parent: usize,
    pub around: &'a [usize],
    /// The children's cells in their tile.
    cells: &'a [usize],
}

impl Pyramid<'_> {
    pub(super) fn predict_tile(&self, part: Part, key: TileKey) -> Arc<[State<f64>]> {
        let case = &self.snapshot().case;
        match part {
            Part::Amounts => self.predict_amounts(key),
            _ if case.stores_totals() => self.predict_plain(key),
            Part::Stored => self.predict_deviations(key),
            Part::Totals => {
                let mut cells = self.part(Part::Stored, key).to_vec();
                self.add_background(key, &mut cells);
                cells
            }
        }
        .into()
    }

    /// The half of the parent that covers a tile, and one more cell on each side for the stencil.
    fn box_around<'s>(
        &'s self,
        key: TileKey,
        has_signs: bool,
        tile: &dyn Fn(TileKey) -> TileCells<'s>,
    ) -> Vec<State<f64>> {
        let grid = self.grid();
        let half = grid.tile / 2;
        let lower = std::array::from_fn(|a| i64::from(key.at[a]) * half as i64 - i64::from(a < grid.dims));
        self.gather_from(key.level - 1, lower, half + 2, has_signs, tile)
    }

    /// Predicts each family of a tile from the box around it, and lets `limit` change the children.
    fn each_family(&self, coarse: &[State<f64>], mut limit: impl FnMut(&Family, &mut [State<f64>])) -> Vec<State<f64>> {
        let grid = self.grid();
        let side = grid.tile;
        let row = side / 2 + 2;
        let on_axes =
            |present: usize, absent: usize| std::array::from_fn(|a| if a < grid.dims { present } else { absent });
        let index = |[x, y, z]: [usize; 3]| x + row * (y + row * z);
        let stencil: Vec<_> = box_indices([0; 3], on_axes(3, 1)).map(index).collect();
        let mut around = stencil.clone();
        let mut cells = vec![[0.0; VARIABLES]; grid.tile_cells()];
        let mut children = [[0.0; VARIABLES]; 8];
        let children = &mut children[..grid.corners()];
        for [x, y, z] in box_indices([0; 3], on_axes(side / 2, 1)) {
            around.iter_mut().zip(&stencil).for_each(|(place, offset)| *place = index([x, y, z]) + offset);
            let parent = around[around.len() / 2];
            let places = self.corner_offsets().map(|offset| 2 * (x + side * (y + side * z)) + offset);
            predict(coarse, parent, row, children);
            limit(&Family { coarse, parent, around: &around, cells: &places[..grid.corners()] }, children);
            children.iter().zip(places).for_each(|(child, place)| cells[place] = *child);
        }
        cells
    }

    fn predict_plain(&self, key: TileKey) -> Vec<State<f64>> {
        let leaf = self.leaf_over(key).expect("a tile that is not stored lies within a leaf");
        let bounds = self.bounds.get_or_make(leaf, || self.bounds_within(leaf));
        let gamma = self.snapshot().case.physics.gamma;
        let below = self.adiabatic_below();
        let coarse = self.box_around(key, true, &|key| self.tile(key));
        let no_backgrounds = below.map_or(Vec::new(), |_| vec![[0.0; VARIABLES]; coarse.len()]);
        self.each_family(&coarse, |family, children| {
            self.predict_heat(family, &no_backgrounds, children, &no_backgrounds);
            let parent = &family.coarse[family.parent];
            limit(parent, children);
            let bounds = &bounds.as_chunks().0[self.cell_within(leaf, key, family.cells[0])];
            let adiabatic = below.map_or(0.0, |below| share(&to_primitive(parent, gamma), below));
            keep_within(bounds, parent, children, gamma, adiabatic);
        })
    }

    /// Each child's primitive deviation keeps within those of the cells around its parent. The margin halves with each level.
    fn predict_deviations(&self, key: TileKey) -> Vec<State<f64>> {
        let gas = self.snapshot().case.gas();
        let leaf = self.leaf_over(key).expect("a tile that is not stored lies within a leaf");
        let margin = MARGIN * 0.5f64.powi((key.level - leaf.level).into());
        let backgrounds = self.background(key);
        let coarse_backgrounds = self.box_around(key, false, &|key| TileCells::Computed(self.background(key).into()));
        self.each_family(&self.box_around(key, true, &|key| self.part(Part::Stored, key)), |family, children| {
            let parent = [&family.coarse[family.parent], &coarse_backgrounds[family.parent]];
            let grounds: Vec<_> = family.cells.iter().map(|&cell| backgrounds[cell]).collect();
            self.predict_heat(family, &coarse_backgrounds, children, &grounds);
            limit_over(&gas, parent, children, &grounds);
            let as_for_parent = |stored: &State<f64>, background| {
                carried_over(&gas.deviation(stored, background), background, parent[1])
            };
            let around: Vec<_> =
                family.around.iter().map(|&at| as_for_parent(&family.coarse[at], &coarse_backgrounds[at])).collect();
            let least = each_variable!(v => around.iter().map(|w| w[v]).fold(f64::INFINITY, f64::min));
            let most = each_variable!(v => around.iter().map(|w| w[v]).fold(f64::NEG_INFINITY, f64::max));
            let is_within = |(child, background): (&State<f64>, _)| {
                let w = as_for_parent(child, background);
                // Motion within a cell takes its energy from the heat, and `limit_over` has bounded that.
                (0..PSI).filter(|&v| v != PRESSURE || w[v] > most[v]).all(|v| {
                    (w[v] - w[v].clamp(least[v], most[v].max(least[v]))).abs() <= margin * (most[v] - least[v])
                })
            };
            let even = even_children(&gas, parent, &grounds);
            for kept in [0.5, 0.5, 0.5, 0.0] {
                if around.iter().flatten().any(|value| value.is_nan()) || children.iter().zip(&grounds).all(is_within) {
                    break;
                }
                children
                    .iter_mut()
                    .zip(even)
                    .for_each(|(child, even)| *child = each_variable!(v => even[v] + kept * (child[v] - even[v])));
            }
        })
    }

    /// Each concentration keeps within those around the parent.
    fn predict_amounts(&self, key: TileKey) -> Vec<State<f64>> {
        let totals = self.tile(key);
        let concentrations = |key| {
            let by_mass = |(amounts, total): (&State<f64>, &State<f64>)| amounts.map(|amount| amount / total[RHO]);
            TileCells::Computed(self.part(Part::Amounts, key).iter().zip(self.tile(key).iter()).map(by_mass).collect())
        };
        self.each_family(&self.box_around(key, false, &concentrations), |family, children| {
            let densities: Vec<_> = family.cells.iter().map(|&cell| totals[cell][RHO]).collect();
            for tracer in 0..self.snapshot().case.tracers.len() {
                let around = || family.around.iter().map(|&at| family.coarse[at][tracer]);
                let range = [around().fold(f64::INFINITY, f64::min), around().fold(f64::NEG_INFINITY, f64::max)];
                let mut values: Vec<_> = children.iter().map(|child| child[tracer]).collect();
                balance(family.coarse[family.parent][tracer], &mut values, &densities, range);
                for (corner, child) in children.iter_mut().enumerate() {
                    child[tracer] = densities[corner] * values[corner];
                }
            }
        })
    }

    /// A tile's primitive states as the leaves have them: repeated from a coarser leaf, or the mean of finer ones.
    fn primitives_of_leaves(&self, key: TileKey) -> Arc<[State<f64>]> {
        let primitive = |u: &State<f64>| to_primitive(u, self.snapshot().case.physics.gamma);
        if let Some(leaf) = self.leaf_over(key) {
            let cells = self.tile(leaf);
            return (0..cells.len()).map(|cell| primitive(&cells[self.cell_within(leaf, key, cell)])).collect();
        }
        let mut cells: Vec<_> = self.tile(key).iter().map(primitive).collect();
        for (cell, pressures) in cells.iter_mut().zip(self.pressures_of_leaves(key)) {
            cell[PRESSURE] = pressures.mean;
        }
        cells.into()
    }

    /// The lower and the upper bounds of each cell of a leaf, one after the other.
    fn bounds_within(&self, leaf: TileKey) -> Arc<[State<f64>]> {
        let grid = self.grid();
        let gamma = self.snapshot().case.physics.gamma;
        let row = grid.tile + 2;
        let primitives = |key| TileCells::Computed(self.primitives_of_leaves(key));
        let cells = self.gather_from(leaf.level, self.halo_corner(leaf), row, true, &primitives);
        let of_cell = |cell: usize| {
            let from = grid.cell_index(TileKey::default(), cell).map(|i| i as usize);
            let to = std::array::from_fn(|a| from[a] + if a < grid.dims { 3 } else { 1 });
            let around = box_indices(from, to).map(|[x, y, z]| &cells[x + row * (y + row * z)]);
            bounds_around(around, gamma)
        };
        (0..grid.tile_cells()).flat_map(of_cell).collect()
    }
}
