//! A canvas as pixels, drawn by tiny-skia.

use super::text::FONT;
use super::{Canvas, Colour, Mark, PixelPoint, TextStyle};
use ab_glyph::{Font, OutlineCurve};
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

pub fn render(canvas: &Canvas) -> Vec<Colour> {
    let [width, height] = canvas.size.map(|side| side as u32);
    let mut pixmap = Pixmap::new(width, height).expect("a canvas has pixels, and not billions in a row");
    pixmap.fill(Color::WHITE);
    for panel in &canvas.panels {
        for mark in &panel.marks {
            draw(&mut pixmap, mark, panel.corner);
        }
    }
    pixmap.data().as_chunks().0.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect()
}

/// None if the mark has nothing to show.
fn draw(pixmap: &mut Pixmap, mark: &Mark, [left, top]: [usize; 2]) -> Option<()> {
    let shift = Transform::from_translate(left as f32, top as f32);
    match mark {
        Mark::Polygon { corners, colour } => {
            pixmap.fill_path(&path([corners])?, &paint(*colour, 1.0), FillRule::Winding, shift, None);
        }
        Mark::Image { area, pixels } => {
            let width = pixmap.width() as usize;
            let rows = pixmap.data_mut().as_chunks_mut::<4>().0.chunks_mut(width).skip(top + area.corner[1]);
            for (row, colours) in rows.zip(pixels.chunks(area.size[0])) {
                let row = row.iter_mut().skip(left + area.corner[0]);
                row.zip(colours).for_each(|(pixel, colour)| pixel[..3].copy_from_slice(colour));
            }
        }
        Mark::Lines { lines, pen, area } => {
            let mut mask = Mask::new(pixmap.width(), pixmap.height())?;
            mask.fill_path(&path([&area.outline()])?, FillRule::Winding, false, shift);
            let stroke = Stroke {
                width: pen.width as f32,
                line_cap: LineCap::Round,
                line_join: LineJoin::Round,
                dash: pen.dashes().and_then(|lengths| StrokeDash::new(lengths.into(), 0.0)),
                ..Stroke::default()
            };
            pixmap.stroke_path(&path(lines)?, &paint(pen.colour, pen.opacity), &stroke, shift, Some(&mask));
        }
        Mark::Text { text, anchor, style } => {
            let [a, b, c, d, x, y] = style.placement(text, *anchor);
            let place = shift.pre_concat(Transform::from_row(a, b, c, d, x, y));
            pixmap.fill_path(&outlines(text, style)?, &paint(style.colour, 1.0), FillRule::Winding, place, None);
        }
    }
    Some(())
}

fn paint([red, green, blue]: Colour, opacity: f32) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (255.0 * opacity).round() as u8);
    paint
}

fn path<'a>(lines: impl IntoIterator<Item = &'a Vec<PixelPoint>>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for line in lines {
        path.move_to(line[0][0] as f32, line[0][1] as f32);
        line[1..].iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
    }
    path.finish()
}

/// The letters of a line that starts at the origin.
fn outlines(text: &str, style: &TextStyle) -> Option<Path> {
    let unit = style.font_unit();
    let mut path = PathBuilder::new();
    let mut start = 0.0;
    for letter in style.letters(text) {
        let place = |point: ab_glyph::Point| [start + unit * point.x, -unit * point.y];
        let mut last_end = None;
        for curve in FONT.outline(letter.glyph).into_iter().flat_map(|outline| outline.curves) {
            // A cubic curve can be each of the others.
            let between = |end: ab_glyph::Point, handle: ab_glyph::Point| {
                ab_glyph::point((end.x + 2.0 * handle.x) / 3.0, (end.y + 2.0 * handle.y) / 3.0)
            };
            let [from, first, second, to] = match curve {
                OutlineCurve::Line(from, to) => [from, from, to, to],
                OutlineCurve::Quad(from, handle, to) => [from, between(from, handle), between(to, handle), to],
                OutlineCurve::Cubic(from, first, second, to) => [from, first, second, to],
            }
            .map(place);
            if last_end.replace(to) != Some(from) {
                path.move_to(from[0], from[1]);
            }
            path.cubic_to(first[0], first[1], second[0], second[1], to[0], to[1]);
        }
        start += letter.advance;
    }
    path.finish()
}
