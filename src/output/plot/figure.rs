//! One field of one snapshot: a coloured map in a plane, a curve on a line.

use super::canvas::{Area, BLACK, Canvas, Pen, WHITE, joined};
use super::chart::{Axis, Curve, LineChart};
use super::colours::{Colormap, ColourBar, Colouring};
use super::frame::{Frame, Heading, font_size};
use super::mesh::Outlines;
use super::notation::format_number;
use super::scale::{Limits, ValueRange};
use super::view::{View, VisibleTile};
use super::{field_lines, raster};
use crate::error::{Error, Result};
use crate::snapshot::{Field, Pyramid, Quantity, Selection, Snapshot};
use std::cell::Cell;

/// A window that is longer than this many times its width is not drawn to scale.
const LONGEST_ASPECT: f64 = 16.0;

/// What to draw, and how.
#[derive(Clone, Debug)]
pub struct Figure {
    pub field: Quantity,
    pub region: Selection,
    pub limits: Limits,
    pub colormap: Option<Colormap>,
    pub mesh: bool,
    /// About how many field lines cross the window.
    pub field_lines: Option<usize>,
    /// Gives up the true aspect ratio for one of 4:3.
    pub stretch: bool,
    /// By default the name of the case.
    pub title: Option<String>,
    /// The pixels along the longer side of the data.
    pub size: usize,
}

/// What the scales of a figure must hold. The frames of an animation share one.
#[derive(Clone, Copy, Debug, Default)]
pub struct DataRanges {
    values: ValueRange,
    /// What the colours are to span, if not all of those.
    coloured: Option<ValueRange>,
    /// The span of the flux function, which sets the step between field lines.
    flux: Option<f64>,
}

impl DataRanges {
    /// For the frames of an animation. A few that stand out do not get to set the colour scale.
    pub fn of_frames(frames: &[Self], log: bool) -> Self {
        let values = Vec::from_iter(frames.iter().map(|frame| frame.values));
        Self { coloured: Some(ValueRange::usual_of(&values, log)), ..Self::of_all(frames) }
    }

    pub fn of_all(figures: &[Self]) -> Self {
        let values = figures.iter().map(|figure| figure.values).fold(ValueRange::default(), ValueRange::union);
        Self { values, coloured: None, flux: figures.iter().filter_map(|figure| figure.flux).reduce(f64::max) }
    }
}

/// The leaves in sight, and the range of the field on those that have been looked at.
struct Scene<'a> {
    pyramid: &'a Pyramid<'a>,
    view: View<'a>,
    visible_tiles: Vec<VisibleTile>,
    value_range: Cell<ValueRange>,
}

impl Scene<'_> {
    /// The field on each visible tile. They are never all in memory.
    fn values(&self, field: &Quantity) -> impl Iterator<Item = Vec<f64>> {
        self.visible_tiles.iter().map(move |visible| {
            let values = self.view.values(self.pyramid, visible, field);
            self.value_range.update(|range| range.union(ValueRange::of(values.iter().copied())));
            values
        })
    }

    /// These ranges, widened to hold the values so far.
    fn widen(&self, ranges: DataRanges) -> DataRanges {
        DataRanges { values: ranges.values.union(self.value_range.get()), ..ranges }
    }
}

impl Figure {
    pub fn new(field: impl Into<Quantity>, size: usize) -> Self {
        Self {
            field: field.into(),
            region: Selection::default(),
            limits: Limits::default(),
            colormap: None,
            mesh: false,
            field_lines: None,
            stretch: false,
            title: None,
            size,
        }
    }

    /// The levels of the leaves, under their outlines.
    pub fn of_mesh(size: usize) -> Self {
        Self { mesh: true, ..Self::new(Field::Level, size) }
    }

    pub fn ranges(&self, pyramid: &Pyramid) -> Result<DataRanges> {
        let scene = self.scene(pyramid)?;
        scene.values(&self.field).for_each(drop);
        let flux = self.field_lines.map(|_| field_lines::flux_span(pyramid, &scene.view));
        pyramid.check().map(|()| DataRanges { values: scene.value_range.get(), coloured: None, flux })
    }

    pub fn draw(&self, pyramid: &Pyramid) -> Result<Canvas> {
        self.draw_with_ranges(pyramid, DataRanges::default())
    }

    /// Draws on scales that hold `ranges` too.
    pub fn draw_with_ranges(&self, pyramid: &Pyramid, ranges: DataRanges) -> Result<Canvas> {
        let scene = self.scene(pyramid)?;
        let canvas = match scene.view.axes.len() {
            1 => self.chart_of(&scene).draw_with_range(self.size, scene.widen(ranges).values),
            _ => self.draw_map(&scene, ranges),
        };
        pyramid.check().and(canvas)
    }

    /// The chart of a figure that is a curve, or none for a map.
    pub fn chart(&self, pyramid: &Pyramid) -> Result<Option<LineChart>> {
        let scene = self.scene(pyramid)?;
        let chart = (scene.view.axes.len() == 1).then(|| self.chart_of(&scene));
        pyramid.check().map(|()| chart)
    }

    pub fn describe_slice(&self, snapshot: &Snapshot) -> Result<String> {
        Ok(View::new(&snapshot.case.grid, &self.region)?.describe_slice().unwrap_or_default())
    }

    pub fn colouring(&self, ranges: DataRanges) -> Result<Colouring> {
        if self.field == Field::Level && self.limits.is_automatic() && !self.limits.log {
            return Ok(Colouring::levels(ranges.values.min as u8, ranges.values.max as u8, self.colormap));
        }
        let spanning = |values| Colouring::new(self.field.name(), values, self.limits, self.colormap);
        let of_all = spanning(ranges.values)?;
        // The user's own limit may lie among the values that stand out.
        Ok(ranges.coloured.and_then(|values| spanning(values).ok()).unwrap_or(of_all).showing(ranges.values))
    }

    fn scene<'a>(&self, pyramid: &'a Pyramid) -> Result<Scene<'a>> {
        let view = View::new(pyramid.grid(), &self.region)?;
        if view.axes.len() == 1 && self.field_lines.is_some() {
            return Err(Error::input("--field-lines needs a plane, and this figure is a curve along one axis"));
        }
        let visible_tiles = view.visible_tiles(pyramid.snapshot());
        Ok(Scene { pyramid, view, visible_tiles, value_range: Cell::default() })
    }

    fn draw_map(&self, scene: &Scene, ranges: DataRanges) -> Result<Canvas> {
        let view = &scene.view;
        let em = font_size(self.size);
        let (size, to_scale) = self.map_size(view);
        let pixels = raster::rasterise(view, &scene.visible_tiles, scene.values(&self.field), size);
        let colouring = self.colouring(scene.widen(ranges))?;
        let bar = ColourBar::new(self.field.label(), &colouring, size[1], em);
        let frame = Frame::new(size, em, [view.axis(0), view.axis(1)], bar.size());
        let mut canvas = frame.canvas();
        let outlines = self.mesh.then(|| Outlines::new(view, &scene.visible_tiles, size));
        canvas.fill(frame.area, |x, y| {
            let colour = colouring.colour(pixels[y * size[0] + x]);
            outlines.as_ref().map_or(colour, |outlines| outlines.over(colour, [x, y], colouring.map.line_colour()))
        });
        let mut notes = Vec::from_iter(outlines.map(|outlines| outlines.note));
        notes.extend(self.draw_field_lines(&mut canvas, frame.area, scene, ranges, colouring.map));
        notes.extend((!to_scale).then(|| "axes not to scale".into()));
        frame.draw(&mut canvas, &self.heading(scene, notes));
        bar.draw(&mut canvas, &frame);
        Ok(canvas)
    }

    /// The pixels of the window, and whether they keep its shape.
    fn map_size(&self, view: &View) -> ([usize; 2], bool) {
        let [width, height] = [0, 1].map(|n| view.axis(n).1).map(|scale| scale.upper - scale.lower);
        let longer = width.max(height);
        let shorter = width.min(height);
        // The margin keeps round-off from deciding for a window of exactly that aspect.
        let to_scale = !self.stretch && longer <= 1.001 * LONGEST_ASPECT * shorter;
        let shape = if to_scale { [width / longer, height / longer] } else { [1.0, 0.75] };
        (shape.map(|fraction| (fraction * self.size as f64).round() as usize), to_scale)
    }

    /// Returns a note for the heading, if it has any to draw.
    fn draw_field_lines(
        &self,
        canvas: &mut Canvas,
        area: Area,
        scene: &Scene,
        ranges: DataRanges,
        map: Colormap,
    ) -> Option<String> {
        let (segments, note) = field_lines::trace(scene.pyramid, &scene.view, area, self.field_lines?, ranges.flux);
        let lines = joined(&segments);
        let width = (self.size as f64 / 600.0).max(1.1);
        // A faint rim of the opposite colour keeps a line in sight at both ends of the colour map.
        let rim = if map.line_colour() == BLACK { WHITE } else { BLACK };
        canvas.stroke(&lines, Pen { opacity: 0.25, ..Pen::new(2.4 * width, rim) }, area);
        canvas.stroke(&lines, Pen { opacity: 0.95, ..Pen::new(width, map.line_colour()) }, area);
        Some(note.into())
    }

    fn chart_of(&self, scene: &Scene) -> LineChart {
        let view = &scene.view;
        let axis = view.axes[0];
        let place = |visible: &VisibleTile, cells: f64| view.grid.position(visible.key.level, [cells; 3])[axis];
        let mut points = Vec::new();
        let mut dividers = Vec::new();
        for (visible, values) in scene.visible_tiles.iter().zip(scene.values(&self.field)) {
            let cells = visible.cells[0].clone();
            let centres = cells.clone().map(|cell| place(visible, f64::from(cell) + 0.5));
            points.extend(centres.zip(values).map(|(centre, value)| [centre, value]));
            if self.mesh {
                let tile_faces = cells.filter(|&face| (face as usize).is_multiple_of(view.grid.tile));
                dividers.extend(tile_faces.map(|face| place(visible, f64::from(face))));
            }
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (name, window) = view.axis(0);
        // A window within one cell holds no two centres to join.
        if let [[_, value]] = points[..] {
            points = vec![[window.lower, value], [window.upper, value]];
        }
        let notes = self.mesh.then(|| format!("mesh: tiles of {} cells", view.grid.tile));
        LineChart {
            heading: self.heading(scene, Vec::from_iter(notes)),
            x: Axis {
                name: name.into(),
                limits: Limits { min: Some(window.lower), max: Some(window.upper), log: false },
            },
            y: Axis { name: self.field.label().into(), limits: self.limits },
            curves: vec![Curve { name: String::new(), points }],
            dividers,
        }
    }

    fn heading(&self, scene: &Scene, notes: Vec<String>) -> Heading {
        let snapshot = scene.pyramid.snapshot();
        let ValueRange { min, max, .. } = scene.value_range.get();
        // Enough digits to tell the two apart.
        let differ_in = |digits| format_number(min, digits) != format_number(max, digits);
        let digits = (4..13).find(|&digits| differ_in(digits - 1)).unwrap_or(4);
        let range = match (format_number(min, digits), format_number(max, digits)) {
            _ if scene.value_range.get().is_empty() => "no finite value".into(),
            (min, max) if min == max => format!("constant at {min}"),
            (min, max) => format!("min {min}, max {max}"),
        };
        let parts: Vec<_> = scene.view.describe_slice().into_iter().chain([range]).chain(notes).collect();
        Heading {
            title: self.title.clone().unwrap_or_else(|| snapshot.case.name.clone()),
            time: format!("t = {}", format_number(snapshot.time(), 5)),
            note: parts.join("  ·  "),
        }
    }
}
