//! A canvas as an SVG file. Text stays text and lines stay lines, so that an editor can change them.

use super::{Area, Canvas, Colour, Mark, PixelPoint, png};
use crate::output::xml::escape;
use base64::prelude::{BASE64_STANDARD, Engine};
use image::codecs::png::{CompressionType, FilterType};

pub fn render(canvas: &Canvas) -> String {
    let [width, height] = canvas.size;
    let mut elements = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}""#
        ),
        format!(
            r#" viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" xml:space="preserve">"#
        ),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
    ];
    for panel in &canvas.panels {
        elements.push(format!(r#"<g transform="translate({} {})">"#, panel.corner[0], panel.corner[1]));
        for mark in &panel.marks {
            elements.push(element(mark, elements.len()));
        }
        elements.push("</g>".into());
    }
    elements.join("\n") + "\n</svg>\n"
}

/// No other element has its `number`.
fn element(mark: &Mark, number: usize) -> String {
    match mark {
        Mark::Polygon { corners, colour } => format!(r#"<path d="{}Z" fill="{}"/>"#, path(corners), hex(*colour)),
        Mark::Image { area, pixels } => {
            let data = BASE64_STANDARD.encode(png(pixels, area.size, CompressionType::Default, FilterType::NoFilter));
            let sharp = r#"image-rendering="optimizeSpeed" style="image-rendering:pixelated""#;
            format!(r#"<image {} {sharp} xlink:href="data:image/png;base64,{data}"/>"#, place(area))
        }
        Mark::Lines { lines, pen, area } => {
            let clip = format!(r#"<clipPath id="clip{number}"><rect {}/></clipPath>"#, place(area));
            let dashes =
                pen.dashes().map_or(String::new(), |[dash, gap]| format!(r#" stroke-dasharray="{dash:.2} {gap:.2}""#));
            let stroke = format!(
                r#"stroke="{}" stroke-width="{:.2}" stroke-opacity="{}""#,
                hex(pen.colour),
                pen.width,
                pen.opacity
            );
            let round = r#"stroke-linecap="round" stroke-linejoin="round""#;
            let data = String::from_iter(lines.iter().map(|line| path(line)));
            format!(r#"{clip}<path clip-path="url(#clip{number})" fill="none" {stroke} {round}{dashes} d="{data}"/>"#)
        }
        Mark::Text { text, anchor: [x, y], style } => {
            // With an anchor, the text keeps its place in another font too.
            let anchor = ["start", "middle", "end"][(2.0 * style.align) as usize];
            let turn = if style.upwards { format!(r#" transform="rotate(-90 {x} {y})""#) } else { String::new() };
            let font = format!(r#"font-size="{:.2}" fill="{}""#, style.em(), hex(style.colour));
            format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}" {font}{turn}>{}</text>"#, escape(text))
        }
    }
}

fn place(&Area { corner: [x, y], size: [width, height] }: &Area) -> String {
    format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#)
}

fn path(points: &[PixelPoint]) -> String {
    format!("M{}", Vec::from_iter(points.iter().map(|[x, y]| format!("{x:.2},{y:.2}"))).join(" "))
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
