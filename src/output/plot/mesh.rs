//! The outlines of the leaves.

use super::canvas::{Area, Stencil};
use super::raster::Ruler;
use super::view::{Patch, View};

/// Cells are outlined only if the smallest in sight has this many pixels a side.
const SMALLEST_CELL: f64 = 5.0;

/// The outlines, and words for what they show.
pub fn outlines(view: &View, patches: &[Patch], area: Area) -> (Stencil, String) {
    let rulers = |level| [0, 1].map(|n| Ruler::new(view, n, level, area.size[n]));
    let finest = patches.iter().map(|patch| patch.key.level).max().unwrap_or(view.grid.level);
    let with_cells = rulers(finest).iter().all(|ruler| ruler.cell >= SMALLEST_CELL);
    let side = view.grid.tile as u32;
    let mut stencil = Stencil::new(area);
    for patch in patches {
        let rulers = rulers(patch.key.level);
        let point = |faces: [u32; 2]| {
            let [x, y] =
                [0, 1].map(|n| rulers[n].at(f64::from(faces[n])).clamp(-2.0, area.size[n] as f64 + 2.0).round());
            [area.corner[0] as f64 + x, (area.corner[1] + area.size[1]) as f64 - 1.0 - y]
        };
        let [columns, rows] = &patch.cells;
        for (n, ruler) in rulers.iter().enumerate() {
            // Lines fade as they crowd together, or they would hide the fronts that they follow.
            let tile_cover = (ruler.cell * f64::from(side) / 8.0).clamp(0.4, 1.0);
            for face in patch.cells[n].clone().filter(|face| with_cells || face % side == 0) {
                let ends = if n == 0 {
                    [[face, rows.start], [face, rows.end]]
                } else {
                    [[columns.start, face], [columns.end, face]]
                };
                stencil.block(point(ends[0]), point(ends[1]), if face % side == 0 { tile_cover } else { 0.35 });
            }
        }
    }
    (stencil, if with_cells { "mesh: cells and tiles".into() } else { format!("mesh: tiles of {side}×{side} cells") })
}
