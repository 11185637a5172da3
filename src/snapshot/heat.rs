//! In a run that follows its pressure at a low beta, the levels of a snapshot keep the heat as the run's own do.

use super::predicted::Family;
use super::pyramid::{Part, Pyramid};
use crate::grid::TileKey;
use crate::physics::adiabatic::{keep_heat_in_children, keep_heat_in_parent, motion};
use crate::physics::predict::predict;
use crate::physics::project::project;
use crate::physics::state::{RHO, State, VARIABLES};

impl Pyramid<'_> {
    /// The beta under which the run follows its pressure, if it does.
    pub(super) fn adiabatic_below(&self) -> Option<f64> {
        Some(self.snapshot().case.scheme.adiabatic_below_beta).filter(|&beta| beta > 0.0)
    }

    /// What a part of a tile leaves out.
    fn left_out(&self, part: Part, key: TileKey) -> Vec<State<f64>> {
        let is_whole = part == Part::Totals || self.snapshot().case.stores_totals();
        if is_whole { vec![[0.0; VARIABLES]; self.grid().tile_cells()] } else { self.background(key) }
    }

    /// Gives the projected cells of a tile their children's mean heat.
    pub(super) fn project_heat(&self, part: Part, key: TileKey, cells: &mut [State<f64>]) {
        let Some(below) = self.adiabatic_below().filter(|_| part != Part::Amounts) else { return };
        let motions_in = |child: TileKey| -> Vec<f64> {
            let of_cell = |(u, ground): (&State<f64>, State<f64>)| motion(u, ground[RHO] + u[RHO]);
            self.part(part, child).iter().zip(self.left_out(part, child)).map(of_cell).collect()
        };
        let motions = self.project_children(key, motions_in, |child| project(self.grid().dims, child));
        let gas = self.snapshot().case.gas();
        for ((cell, ground), motions) in cells.iter_mut().zip(self.left_out(part, key)).zip(motions) {
            keep_heat_in_parent(&gas, cell, &ground, motions, below);
        }
    }

    /// Gives children the predicted heat. `backgrounds` are those of the coarser cells, and `grounds` their own.
    pub(super) fn predict_heat(
        &self,
        family: &Family,
        backgrounds: &[State<f64>],
        children: &mut [State<f64>],
        grounds: &[State<f64>],
    ) {
        let Some(below) = self.adiabatic_below() else { return };
        let motion_in = |at: usize| motion(&family.coarse[at], backgrounds[at][RHO] + family.coarse[at][RHO]);
        // Prediction takes whole states.
        let around: Vec<_> = family.around.iter().map(|&at| [motion_in(at); VARIABLES]).collect();
        let mut motions = vec![[0.0; VARIABLES]; children.len()];
        predict(&around, around.len() / 2, 3, &mut motions);
        let motions: Vec<_> = motions.iter().map(|motion| motion[0]).collect();
        let parent = [&family.coarse[family.parent], &backgrounds[family.parent]];
        keep_heat_in_children(&self.snapshot().case.gas(), parent, children, (grounds, &motions), below);
    }
}
