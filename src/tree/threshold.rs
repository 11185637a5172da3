//! Thresholding: from the details to the tiles that must be refined.

use super::Tree;
use half::f16;

impl Tree {
    /// Asks that each significant cell be covered by cells `lookahead` levels finer.
    ///
    /// `details` holds, for each of the first `tiles` and each of its corner blocks, the ratio of
    /// the largest detail to its limit.
    pub fn ask_significant(&mut self, tiles: &[u32], details: &[f16], lookahead: u8) {
        // The ratios are not negative, so their bits order as they do.
        let significant = |ratio: &f16| ratio.to_bits() >= f16::ONE.to_bits();
        for (&slot, ratios) in tiles.iter().zip(details.chunks_exact(self.grid.corners())) {
            if lookahead == 1 {
                if ratios.iter().fold(false, |any, ratio| any | significant(ratio)) {
                    self.ask_refined(slot);
                }
            } else {
                for corner in (0..ratios.len()).filter(|&corner| significant(&ratios[corner])) {
                    self.ask_child_refined(slot, corner);
                }
            }
        }
    }
}
