//! The outlines of the leaves, which show where the mesh is refined. They may be millions, so they are pixels of the map.

use super::canvas::{BLACK, Colour, WHITE, mix};
use super::raster::Ruler;
use super::view::{View, VisibleTile};
use std::ops::RangeInclusive;

/// Cells are outlined only if the smallest in sight has this many pixels a side.
const SMALLEST_CELL: f64 = 5.0;
/// The strength of the lines between cells, which are fainter than any between tiles.
const CELL_COVER: f32 = 0.35;
/// Of a line at full strength.
const OPACITY: f32 = 0.45;

pub struct Outlines {
    size: [usize; 2],
    /// The strength of the line on each pixel, in rows from the bottom.
    cover: Vec<f32>,
    /// What they show, for the heading.
    pub note: String,
}

impl Outlines {
    pub fn new(view: &View, visible_tiles: &[VisibleTile], size: [usize; 2]) -> Self {
        let rulers = |level| [0, 1].map(|n| Ruler::new(view, n, level, size[n]));
        let finest = visible_tiles.iter().map(|visible| visible.key.level).max().unwrap_or(view.grid.level);
        let with_cells = rulers(finest).iter().all(|ruler| ruler.cell >= SMALLEST_CELL);
        let side = view.grid.tile as u32;
        let note =
            if with_cells { "mesh: cells and tiles".into() } else { format!("mesh: tiles of {side}×{side} cells") };
        let mut outlines = Self { size, cover: vec![0.0; size[0] * size[1]], note };
        for visible in visible_tiles {
            let rulers = rulers(visible.key.level);
            let pixel = |n: usize, face: u32| rulers[n].at(f64::from(face)).round() as i64;
            let whole_tile = [0, 1].map(|n| pixel(n, visible.cells[n].start)..=pixel(n, visible.cells[n].end));
            for (n, ruler) in rulers.iter().enumerate() {
                // Lines fade as they crowd together, or they would hide the fronts that they follow.
                let tile_cover = (ruler.cell * f64::from(side) / 8.0).clamp(0.4, 1.0) as f32;
                for face in visible.cells[n].clone().filter(|face| with_cells || face % side == 0) {
                    let mut line = whole_tile.clone();
                    line[n] = pixel(n, face)..=pixel(n, face);
                    outlines.raise(line, if face % side == 0 { tile_cover } else { CELL_COVER });
                }
            }
        }
        outlines
    }

    /// Lines that overlap do not add up, so joints do not show.
    fn raise(&mut self, line: [RangeInclusive<i64>; 2], cover: f32) {
        let [columns, rows] = [0, 1].map(|n| *line[n].start().max(&0)..=*line[n].end().min(&(self.size[n] as i64 - 1)));
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x as usize, y as usize))) {
            let pixel = &mut self.cover[y * self.size[0] + x];
            *pixel = pixel.max(cover);
        }
    }

    /// A pixel of the map under them. They have `line_colour`, or its opposite on a pixel that is too like it.
    pub fn over(&self, under: Colour, [x, y]: [usize; 2], line_colour: Colour) -> Colour {
        let [red, green, blue] = under.map(u32::from);
        let luminance = (3 * red + 6 * green + blue) / 10;
        let is_light = luminance > if line_colour == BLACK { 80 } else { 195 };
        mix(under, if is_light { BLACK } else { WHITE }, OPACITY * self.cover[y * self.size[0] + x])
    }
}
