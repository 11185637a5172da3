//! Thresholding: from the details to the tiles that must be refined.

use super::Tree;
use crate::plan::{Details, Kind};
use half::f16;

impl Tree {
    /// Asks that each significant cell be covered by cells `lookahead` levels finer.
    ///
    /// `details` holds, for each of the first `tiles` and each of its corner blocks, the ratio of
    /// the largest detail to its limit. With `hidden_levels`, all of its tile is covered by that many levels more.
    pub fn ask_significant(&mut self, tiles: &[u32], details: &[f16], lookahead: u8, hidden_levels: u8) {
        let significant = Details::is_significant;
        for (&slot, ratios) in tiles.iter().zip(details.chunks_exact(self.grid.corners())) {
            if lookahead == 1 || hidden_levels > 0 {
                if ratios.iter().fold(false, |any, ratio| any | significant(ratio)) {
                    self.ask_refined_by(slot, lookahead.saturating_add(hidden_levels));
                }
            } else {
                for corner in (0..ratios.len()).filter(|&corner| significant(&ratios[corner])) {
                    self.ask_child_refined(slot, corner);
                }
            }
        }
    }

    /// Asks that a tile be covered by tiles `levels` finer. A leaf comes one level nearer to that.
    fn ask_refined_by(&mut self, slot: u32, levels: u8) {
        self.ask_refined(slot);
        if levels > 1 && self.is(slot, Kind::Parent) {
            for corner in 0..self.grid.corners() {
                self.ask_refined_by(self.children(slot)[corner], levels - 1);
            }
        }
    }
}
