//! Curves on shared axes, with a legend: for histories, 1D runs and cuts along a line.

use super::canvas::{Area, BLACK, Canvas, Colour, Pen, TextStyle};
use super::frame::{Frame, Heading, font_size};
use super::scale::{Limits, Scale, ValueRange};
use crate::error::Result;

/// A curve of at most this many points shows each as a dot.
const FEW_POINTS: usize = 24;
const DIVIDER_COLOUR: Colour = [205; 3];
/// The palette of Okabe and Ito, which stays distinct to colour-blind readers.
const COLOURS: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [230, 159, 0], [204, 121, 167], [86, 180, 233], BLACK];

#[derive(Clone, Debug)]
pub struct Curve {
    /// Its name in the legend. A chart with no names has no legend.
    pub name: String,
    /// A point that the axes cannot show, such as zero on a log scale, leaves a gap.
    pub points: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub name: String,
    pub limits: Limits,
}

impl Axis {
    pub fn linear(name: &str) -> Self {
        Self { name: name.into(), limits: Limits::default() }
    }

    pub fn log(name: &str) -> Self {
        Self { name: name.into(), limits: Limits { log: true, ..Limits::default() } }
    }
}

#[derive(Clone, Debug, Default)]
pub struct LineChart {
    pub heading: Heading,
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<Curve>,
    /// Where vertical lines go behind the curves, in place of the grid.
    pub dividers: Vec<f64>,
}

impl LineChart {
    /// Draws the chart with its data `size` pixels wide.
    pub fn draw(&self, size: usize) -> Result<Canvas> {
        self.draw_with_range(size, self.value_range(1))
    }

    /// The same, with a vertical axis that holds `values`, which several charts may share.
    pub fn draw_with_range(&self, size: usize, values: ValueRange) -> Result<Canvas> {
        let x = self.x.limits.scale(&self.x.name, self.value_range(0))?;
        let has_dots = self.curves.iter().any(|curve| curve.points.len() <= FEW_POINTS);
        let x = if has_dots { with_margin(x, self.x.limits) } else { x };
        let y = with_margin(self.y.limits.scale(&self.y.name, values)?, self.y.limits);
        let em = font_size(size);
        let axes = [(self.x.name.as_str(), x), (self.y.name.as_str(), y)];
        let frame = Frame::new([size, size * 5 / 8], em, axes, self.legend_size(em));
        let mut canvas = frame.canvas();
        if self.dividers.is_empty() {
            frame.draw_grid(&mut canvas);
        }
        let dividers = self.dividers.iter().map(|&at| x.fraction(at));
        for fraction in dividers.filter(|fraction| (0.0..=1.0).contains(fraction)) {
            canvas.straight_line(
                frame.area.point([fraction, 0.0]),
                frame.area.point([fraction, 1.0]),
                1.0,
                DIVIDER_COLOUR,
            );
        }
        for (n, curve) in self.curves.iter().enumerate() {
            trace(&mut canvas, curve, pen(n, em), [x, y], frame.area);
        }
        frame.draw(&mut canvas, &self.heading);
        self.draw_legend(&mut canvas, &frame);
        Ok(canvas)
    }

    /// Of all curves, along x (0) or y (1).
    pub fn value_range(&self, axis: usize) -> ValueRange {
        ValueRange::of(self.curves.iter().flat_map(|curve| &curve.points).map(|point| point[axis]))
    }

    /// The index and the name of each curve in the legend.
    fn named(&self) -> impl Iterator<Item = (usize, &str)> {
        self.curves.iter().map(|curve| curve.name.as_str()).enumerate().filter(|(_, name)| !name.is_empty())
    }

    fn legend_size(&self, em: f64) -> [f64; 2] {
        let widths = self.named().map(|(_, name)| TextStyle::new(0.9 * em, 0.0).width(name) + 3.4 * em);
        [widths.fold(0.0, f64::max), 1.3 * em * self.named().count() as f64]
    }

    fn draw_legend(&self, canvas: &mut Canvas, frame: &Frame) {
        let [x, middle] = frame.area.point([1.0, 0.5]);
        let em = frame.em;
        let top = middle - self.legend_size(em)[1] / 2.0;
        for (row, (n, name)) in self.named().enumerate() {
            let y = top + 1.3 * em * (row as f64 + 0.5);
            let everywhere = Area { corner: [0; 2], size: canvas.size() };
            canvas.stroke(&[vec![[x + 0.9 * em, y], [x + 2.2 * em, y]]], pen(n, em), everywhere);
            canvas.text(name, [x + 2.7 * em, y], TextStyle::new(0.9 * em, 0.0));
        }
    }
}

/// Keeps the curves off the frame at each end that the user left open.
fn with_margin(scale: Scale, limits: Limits) -> Scale {
    let lower = scale.value(-0.05).max(-1e301);
    let upper = scale.value(1.05).min(1e301);
    let lower = if scale.log { lower.max(f64::MIN_POSITIVE).min(scale.lower) } else { lower };
    Scale { lower: limits.min.unwrap_or(lower), upper: limits.max.unwrap_or(upper), ..scale }
}

fn trace(canvas: &mut Canvas, curve: &Curve, pen: Pen, [x, y]: [Scale; 2], area: Area) {
    let points =
        Vec::from_iter(curve.points.iter().map(|point| area.point([x.fraction(point[0]), y.fraction(point[1])])));
    if points.len() <= FEW_POINTS {
        let dots = Vec::from_iter(points.iter().map(|&point| vec![point]));
        canvas.stroke(&dots, Pen::new(3.5 * pen.width, pen.colour), area);
    }
    canvas.stroke(&[points], pen, area);
}

/// When the colours have run out, they come again with dashes.
fn pen(n: usize, em: f64) -> Pen {
    Pen { is_dashed: n / COLOURS.len() % 2 == 1, ..Pen::new(em / 9.0, curve_colour(n)) }
}

pub fn curve_colour(n: usize) -> Colour {
    COLOURS[n % COLOURS.len()]
}
