//! From the cells of the leaves to pixels.
//!
//! A pixel takes the mean over its area, which cannot alias. That alone would dilute a sheet much
//! thinner than a pixel until it vanished, so a peak that stands out from the pixels around is put back.

use super::view::{View, VisibleTile};
use std::ops::Range;

#[derive(Clone, Copy)]
struct Pixel {
    mean: f64,
    /// The extremes of the small cells whose centres lie here.
    min: f64,
    max: f64,
}

/// Where the faces of a level's cells fall among the pixels along one axis.
#[derive(Clone, Copy)]
pub struct Ruler {
    first: f64,
    /// The pixels of one cell.
    pub cell: f64,
    pixels: usize,
}

impl Ruler {
    pub fn new(view: &View, n: usize, level: u8, pixels: usize) -> Self {
        let [first, end] = view.span(n, level);
        Self { first, cell: pixels as f64 / (end - first), pixels }
    }

    /// The place of a point that is counted in cells.
    pub fn at(&self, cells: f64) -> f64 {
        (cells - self.first) * self.cell
    }

    fn footprint(&self, cell: u32) -> Footprint {
        let [from, to] = [cell, cell + 1].map(|face| self.at(f64::from(face)).clamp(0.0, self.pixels as f64));
        let middle = (((from + to) / 2.0) as usize).min(self.pixels - 1);
        let owned = if to - from < 1.0 { middle..middle + 1 } else { (from + 0.5) as usize..(to + 0.5) as usize };
        Footprint { from, to, touched: from as usize..to.ceil() as usize, owned }
    }
}

/// The pixels under one cell, along one axis.
struct Footprint {
    from: f64,
    to: f64,
    touched: Range<usize>,
    /// Those whose centres it covers, and at least one.
    owned: Range<usize>,
}

impl Footprint {
    /// How much of a pixel the cell covers.
    fn fraction(&self, pixel: usize) -> f64 {
        self.to.min(pixel as f64 + 1.0) - self.from.max(pixel as f64)
    }
}

/// A value for each pixel, in rows from the bottom. `values` are those of each visible tile in turn.
pub fn rasterise(
    view: &View,
    visible_tiles: &[VisibleTile],
    values: impl IntoIterator<Item = Vec<f64>>,
    size: [usize; 2],
) -> Vec<f64> {
    let mut pixels = vec![Pixel { mean: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY }; size[0] * size[1]];
    for (visible, values) in visible_tiles.iter().zip(values) {
        debug_assert_eq!(values.len(), visible.cells[0].len() * visible.cells[1].len());
        let rulers = [0, 1].map(|n| Ruler::new(view, n, visible.key.level, size[n]));
        let has_small_cells = rulers.iter().any(|ruler| ruler.cell < 2.0);
        let columns: Vec<_> = visible.cells[0].clone().map(|cell| rulers[0].footprint(cell)).collect();
        for (row, values) in visible.cells[1].clone().zip(values.chunks(columns.len())) {
            let row = rulers[1].footprint(row);
            for y in row.touched.clone() {
                let line = &mut pixels[y * size[0]..][..size[0]];
                let height = row.fraction(y);
                for (column, &value) in columns.iter().zip(values) {
                    for x in column.touched.clone() {
                        // Never zero, which would turn an infinite value into NaN.
                        let weight = (height * column.fraction(x)).max(1e-300);
                        line[x].mean += value * weight;
                    }
                    if has_small_cells && row.owned.contains(&y) {
                        for pixel in &mut line[column.owned.clone()] {
                            pixel.min = pixel.min.min(value);
                            pixel.max = pixel.max.max(value);
                        }
                    }
                }
            }
        }
    }
    let value = |(n, pixel): (usize, &Pixel)| {
        let no_small_cells = pixel.min > pixel.max;
        if no_small_cells { pixel.mean } else { pixel.mean + peak(&pixels, size, n) }
    };
    pixels.iter().enumerate().map(value).collect()
}

/// How far a pixel's extreme cell stands out from its surroundings, with its sign.
///
/// Neither a jump, which stays between the means on its two sides, nor a fine pattern, which the
/// pixels around hold too, stands out.
fn peak(pixels: &[Pixel], [width, height]: [usize; 2], n: usize) -> f64 {
    let around = |at: usize, end: usize| at.saturating_sub(1)..(at + 2).min(end);
    let own = pixels[n];
    let mut lowest_mean = own.mean;
    let mut highest_mean = own.mean;
    // The extremes that every pixel around reaches too.
    let mut shared_min = own.min;
    let mut shared_max = own.max;
    for y in around(n / width, height) {
        for other in &pixels[y * width..][around(n % width, width)] {
            lowest_mean = lowest_mean.min(other.mean);
            highest_mean = highest_mean.max(other.mean);
            shared_min = shared_min.max(other.min.min(other.mean));
            shared_max = shared_max.min(other.max.max(other.mean));
        }
    }
    let above = (own.max - highest_mean.max(shared_max)).max(0.0);
    let below = (lowest_mean.min(shared_min) - own.min).max(0.0);
    if above >= below { above } else { -below }
}
