//! Magnetic field lines in a plane.
//!
//! In 2D they are contours of the flux function, so equal flux passes between neighbours. The field
//! within a slice of a 3D run has no flux function, and gets evenly spaced streamlines.

mod flux;
mod streamlines;

use super::canvas::{Area, PixelPoint, interpolate};
use super::raster::Ruler;
use super::view::View;
use crate::physics::state::FIELD;
use crate::snapshot::Pyramid;
use flux::FluxFunction;

/// The most samples along a side of the window.
const SAMPLES: usize = 512;
/// A field in the plane that is weaker than this fraction of |B| is round-off.
const WEAKEST: f64 = 1e-10;

/// The two components of B in the plane, on the cells of one level that cover the window.
struct FieldSamples {
    level: u8,
    /// The index of the lower left cell.
    first: [u32; 2],
    count: [usize; 2],
    cell_size: [f64; 2],
    /// Row by row.
    field: Vec<[f64; 2]>,
}

impl FieldSamples {
    /// None where the plane holds no field.
    fn new(pyramid: &Pyramid, view: &View) -> Option<Self> {
        let grid = view.grid;
        let coarsest = grid.coarsest_level();
        // Prediction beyond the finest level keeps the lines smooth in a deep zoom.
        let deepest = (grid.level + 3).min(30).max(grid.level);
        let max_samples = |level| if level > grid.level { SAMPLES / 2 } else { SAMPLES };
        let fits = |&level: &u8| (0..2).all(|n| view.cells(n, level).len() <= max_samples(level));
        let level = (coarsest..=deepest).take_while(fits).last().unwrap_or(coarsest);
        let [columns, rows] = [0, 1].map(|n| view.cells(n, level));
        let mut field = Vec::new();
        let mut strongest = [0.0f64; 3];
        for (column, row) in rows.clone().flat_map(|row| columns.clone().map(move |column| (column, row))) {
            let (key, cell) = pyramid.locate(level, view.index(level, [column, row]));
            let state = pyramid.tile(key)[cell];
            debug_assert!(state[FIELD..FIELD + 3].iter().all(|b| !b.is_nan()), "`max` would take NaN for no field");
            strongest = [0, 1, 2].map(|axis| strongest[axis].max(state[FIELD + axis].abs()));
            field.push([0, 1].map(|n| state[FIELD + view.axes[n]]));
        }
        let in_plane = strongest[view.axes[0]].max(strongest[view.axes[1]]);
        let overall = strongest[0].max(strongest[1]).max(strongest[2]);
        if in_plane <= WEAKEST * overall {
            return None;
        }
        let cell_size = [0, 1].map(|n| {
            let axis = view.axes[n];
            grid.extent()[axis] / f64::from(pyramid.grid().cells_at(level)[axis])
        });
        let first = [columns.start, rows.start];
        let count = [columns.len(), rows.len()];
        Some(Self { level, first, count, cell_size, field })
    }

    /// The nearest sample serves beyond the edges.
    fn at(&self, index: [isize; 2]) -> [f64; 2] {
        let [x, y] = [0, 1].map(|n| index[n].clamp(0, self.count[n] as isize - 1) as usize);
        self.field[y * self.count[0] + x]
    }
}

/// The samples laid over the pixels of a figure. A place on it is in pixels from the lower left corner.
struct Plane<'a> {
    samples: &'a FieldSamples,
    rulers: [Ruler; 2],
    size: [f64; 2],
}

impl Plane<'_> {
    /// The place of a point counted in cells from the samples' corner.
    fn place(&self, cells: [f64; 2]) -> PixelPoint {
        [0, 1].map(|n| self.rulers[n].at(f64::from(self.samples.first[n]) + cells[n]))
    }

    /// The unit vector along which B points in the picture.
    fn direction(&self, place: PixelPoint) -> Option<PixelPoint> {
        let centre = self.place([0.5; 2]);
        let at = [0, 1].map(|n| (place[n] - centre[n]) / self.rulers[n].cell);
        let [x, y] = at.map(|cells| cells.floor() as isize);
        // Bilinear interpolation between the four nearest cell centres.
        let [weight_x, weight_y] = at.map(|cells| cells - cells.floor());
        let row = |y| interpolate(self.samples.at([x, y]), self.samples.at([x + 1, y]), weight_x);
        let field = interpolate(row(y), row(y + 1), weight_y);
        // In pixels, since the picture may be stretched.
        let vector = [0, 1].map(|n| field[n] * self.rulers[n].cell / self.samples.cell_size[n]);
        let length = vector[0].hypot(vector[1]);
        length.is_normal().then(|| vector.map(|part| part / length))
    }

    fn contains(&self, place: PixelPoint, margin: f64) -> bool {
        (0..2).all(|n| (margin..=self.size[n] - margin).contains(&place[n]))
    }
}

/// The flux between the lowest and the highest field line in sight, or 0 where there is no flux function.
pub fn flux_span(pyramid: &Pyramid, view: &View) -> f64 {
    let samples = (view.grid.dims == 2).then(|| FieldSamples::new(pyramid, view)).flatten();
    samples.map_or(0.0, |samples| FluxFunction::new(&samples).span())
}

/// About `count` lines across the window with their arrows, and a note that says what they show.
///
/// In 2D, `count` lines hold the flux `span`, which is by default that of this window.
pub fn trace(
    pyramid: &Pyramid,
    view: &View,
    area: Area,
    count: usize,
    span: Option<f64>,
) -> (Vec<[PixelPoint; 2]>, &'static str) {
    let Some(samples) = FieldSamples::new(pyramid, view) else {
        return (Vec::new(), "no magnetic field in this plane");
    };
    let rulers = [0, 1].map(|n| Ruler::new(view, n, samples.level, area.size[n]));
    let plane = Plane { samples: &samples, rulers, size: area.size.map(|pixels| pixels as f64) };
    let (mut segments, note) = if view.grid.dims == 2 {
        let flux = FluxFunction::new(&samples);
        let step = span.unwrap_or(flux.span()) / count as f64;
        let contours = flux.contours(step);
        (contours.into_iter().map(|ends| ends.map(|end| plane.place(end))).collect(), "magnetic field lines")
    } else {
        let gap = (plane.size[0] * plane.size[1]).sqrt() / count as f64;
        (streamlines::evenly_spaced(&plane, gap.max(4.0)), "streamlines of B within the plane")
    };
    segments.extend(arrows(&plane, &segments));
    let on_canvas = |place: PixelPoint| area.point([0, 1].map(|n| place[n] / plane.size[n]));
    (segments.into_iter().map(|ends| ends.map(on_canvas)).collect(), note)
}

/// An arrow head in each box of a coarse lattice, on the line that passes nearest to the box's centre.
fn arrows(plane: &Plane, segments: &[[PixelPoint; 2]]) -> Vec<[PixelPoint; 2]> {
    let longest = plane.size[0].max(plane.size[1]);
    let boxes = plane.size.map(|side| (6.0 * side / longest).round().max(2.0));
    let length = 3.0 + longest / 170.0;
    let mut nearest = vec![(f64::INFINITY, [0.0; 2]); (boxes[0] * boxes[1]) as usize];
    for &[place, _] in segments.iter().filter(|ends| plane.contains(ends[0], length)) {
        let at = [0, 1].map(|n| place[n] / plane.size[n] * boxes[n]);
        let distance = (at[0].fract() - 0.5).hypot(at[1].fract() - 0.5);
        let best = &mut nearest[(at[1].floor() * boxes[0] + at[0]) as usize];
        if distance < best.0.min(0.4) {
            *best = (distance, place);
        }
    }
    let head = |&(_, tip): &(f64, PixelPoint)| {
        let [dx, dy] = plane.direction(tip)?;
        let barb_end = |side: f64| [tip[0] - length * (dx + side * dy), tip[1] - length * (dy - side * dx)];
        Some([[tip, barb_end(-0.5)], [tip, barb_end(0.5)]])
    };
    nearest.iter().filter(|(distance, _)| distance.is_finite()).filter_map(head).flatten().collect()
}
