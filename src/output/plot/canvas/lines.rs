//! Readies lines for drawing. Data may have millions of points, and some of them 1e300 pixels away.

use super::{Area, Colour, PixelPoint, interpolate};
use rustc_hash::FxHashMap;

/// Points that follow each other within a column of this many pixels look like their extremes alone.
const COLUMN: f64 = 0.25;
/// Some viewers draw no line that is shorter.
const SHORTEST: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Pen {
    pub width: f64,
    pub colour: Colour,
    pub opacity: f32,
    pub is_dashed: bool,
}

impl Pen {
    pub fn new(width: f64, colour: Colour) -> Self {
        Self { width, colour, opacity: 1.0, is_dashed: false }
    }

    /// The lengths of a dash and of a gap.
    pub(super) fn dashes(&self) -> Option<[f32; 2]> {
        self.is_dashed.then(|| [3.0, 2.5].map(|widths| widths * self.width as f32))
    }
}

/// The stretches of a line that lie within `margin` of an area.
pub(super) fn visible_parts(line: &[PixelPoint], area: Area, margin: f64) -> Vec<Vec<PixelPoint>> {
    let mut parts: Vec<Vec<PixelPoint>> = Vec::new();
    for stretch in line.split(|point| !point.iter().all(|v| v.is_finite())) {
        let mut last_end = None;
        // A lone point is a segment too.
        let segments = stretch.iter().take(1).chain(stretch).zip(stretch);
        for [from, to] in segments.filter_map(|(&from, &to)| clip(from, to, area, margin)) {
            match parts.last_mut().filter(|_| last_end == Some(from)) {
                Some(part) => part.push(to),
                None => parts.push(vec![from, to]),
            }
            last_end = Some(to);
        }
    }
    parts.iter().map(|part| thinned(part)).collect()
}

fn clip(from: PixelPoint, to: PixelPoint, area: Area, margin: f64) -> Option<[PixelPoint; 2]> {
    let mut ends = [from, to];
    for a in 0..2 {
        let lower = area.corner[a] as f64 - margin;
        let upper = lower + area.size[a] as f64 + 2.0 * margin;
        if ends[0][a].max(ends[1][a]) < lower || ends[0][a].min(ends[1][a]) > upper {
            return None;
        }
        for (end, other) in [(0, 1), (1, 0)] {
            let edge = ends[end][a].clamp(lower, upper);
            if edge != ends[end][a] {
                ends[end] =
                    interpolate(ends[other], ends[end], (edge - ends[other][a]) / (ends[end][a] - ends[other][a]));
                ends[end][a] = edge;
            }
        }
    }
    ends.as_flattened().iter().all(|v| v.is_finite()).then_some(ends)
}

/// Keeps the first, the highest, the lowest and the last point of each column.
fn thinned(line: &[PixelPoint]) -> Vec<PixelPoint> {
    let mut kept = Vec::new();
    for column in line.chunk_by(|a, b| (a[0] / COLUMN).floor() == (b[0] / COLUMN).floor()) {
        let by_height = |&a: &usize, &b: &usize| column[a][1].total_cmp(&column[b][1]);
        let places = 0..column.len();
        let mut chosen = [Some(0), places.clone().min_by(by_height), places.clone().max_by(by_height), places.last()];
        chosen.sort_unstable();
        kept.extend(chosen.into_iter().flatten().map(|place| column[place]));
    }
    kept.dedup_by(|a, b| (a[0] - b[0]).hypot(a[1] - b[1]) < SHORTEST);
    if let [[x, y]] = kept[..] {
        kept.push([x + SHORTEST, y]);
    }
    kept
}

/// Joins segments that share their ends into lines, which a viewer draws without seams and an editor can pick up.
pub fn joined(segments: &[[PixelPoint; 2]]) -> Vec<Vec<PixelPoint>> {
    let place = |point: PixelPoint| point.map(|pixels| (1e4 * pixels).round() as i64);
    let mut ending_at = FxHashMap::<_, Vec<_>>::default();
    for (segment, end) in (0..segments.len()).flat_map(|segment| [(segment, 0), (segment, 1)]) {
        ending_at.entry(place(segments[segment][end])).or_default().push((segment, end));
    }
    let mut is_used = vec![false; segments.len()];
    let mut lines = Vec::new();
    for first in 0..segments.len() {
        if std::mem::replace(&mut is_used[first], true) {
            continue;
        }
        let mut line = Vec::from(segments[first]);
        // It grows at one end, and then at the other.
        for _ in 0..2 {
            while let Some(&(segment, end)) =
                ending_at[&place(line[line.len() - 1])].iter().find(|next| !is_used[next.0])
            {
                is_used[segment] = true;
                line.push(segments[segment][1 - end]);
            }
            line.reverse();
        }
        lines.push(line);
    }
    lines
}
