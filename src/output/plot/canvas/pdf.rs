//! A canvas as a PDF file, written by krilla, with its font embedded. A pixel is a point.

use super::{Canvas, Colour, Mark, PixelPoint};
use krilla::Document;
use krilla::color::rgb;
use krilla::geom::{Path, PathBuilder, Point, Size, Transform};
use krilla::image::Image;
use krilla::num::NormalizedF32;
use krilla::page::PageSettings;
use krilla::paint::{Fill, FillRule, LineCap, LineJoin, Paint, Stroke, StrokeDash};
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph};

pub fn render(canvas: &Canvas) -> Result<Vec<u8>, String> {
    let font = Font::new(dejavu::sans::regular().into(), 0).expect("the built-in font is valid");
    let [width, height] = canvas.size.map(|side| side as f32);
    let mut document = Document::new();
    let mut page = document.start_page_with(PageSettings::from_wh(width, height).expect("a canvas has pixels"));
    let mut surface = page.surface();
    for panel in &canvas.panels {
        surface.push_transform(&translation(panel.corner));
        for mark in &panel.marks {
            draw(&mut surface, mark, &font);
        }
        surface.pop();
    }
    surface.finish();
    page.finish();
    document.finish().map_err(|cause| format!("{cause:?}"))
}

/// None if the mark has nothing to show.
fn draw(surface: &mut Surface, mark: &Mark, font: &Font) -> Option<()> {
    let fill = |colour| Some(Fill { paint: paint(colour), ..Fill::default() });
    surface.set_fill(None);
    surface.set_stroke(None);
    match mark {
        Mark::Polygon { corners, colour } => {
            surface.set_fill(fill(*colour));
            surface.draw_path(&path([corners])?);
        }
        Mark::Image { area, pixels } => {
            let [width, height] = area.size.map(|side| side as u32);
            let size = Size::from_wh(width as f32, height as f32)?;
            let opaque = Vec::from_iter(pixels.iter().map(|&[red, green, blue]| [red, green, blue, u8::MAX]));
            surface.push_transform(&translation(area.corner));
            surface.draw_image(Image::from_rgba8(opaque.into_flattened(), width, height), size);
            surface.pop();
        }
        Mark::Lines { lines, pen, area } => {
            let lines = path(lines)?;
            surface.set_stroke(Some(Stroke {
                paint: paint(pen.colour),
                width: pen.width as f32,
                line_cap: LineCap::Round,
                line_join: LineJoin::Round,
                opacity: NormalizedF32::new(pen.opacity)?,
                dash: pen.dashes().map(|lengths| StrokeDash { array: lengths.into(), offset: 0.0 }),
                ..Stroke::default()
            }));
            surface.push_clip_path(&path([&area.outline()])?, &FillRule::NonZero);
            surface.draw_path(&lines);
            surface.pop();
        }
        Mark::Text { text, anchor, style } => {
            let glyphs = Vec::from_iter(style.letters(text).into_iter().map(|letter| {
                let advance = letter.advance / style.em();
                KrillaGlyph::new(GlyphId::new(letter.glyph.0.into()), advance, 0.0, 0.0, 0.0, letter.bytes, None)
            }));
            let [a, b, c, d, x, y] = style.placement(text, *anchor);
            surface.set_fill(fill(style.colour));
            surface.push_transform(&Transform::from_row(a, b, c, d, x, y));
            surface.draw_glyphs(Point::from_xy(0.0, 0.0), &glyphs, font.clone(), text, style.em(), false);
            surface.pop();
        }
    }
    Some(())
}

fn translation([left, top]: [usize; 2]) -> Transform {
    Transform::from_translate(left as f32, top as f32)
}

fn paint([red, green, blue]: Colour) -> Paint {
    rgb::Color::new(red, green, blue).into()
}

fn path<'a>(lines: impl IntoIterator<Item = &'a Vec<PixelPoint>>) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (number, &[x, y]) in lines.into_iter().flat_map(|line| line.iter().enumerate()) {
        if number == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path.finish()
}
