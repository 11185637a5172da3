//! A picture as a list of marks, which becomes pixels, SVG or PDF only when it is saved.

mod lines;
mod pdf;
mod pixels;
mod svg;
mod text;

pub use lines::{Pen, joined};
pub use text::TextStyle;

use crate::error::{Error, Result};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use std::path::Path;

pub type Colour = [u8; 3];
/// In pixels from the top left corner of the canvas.
pub type PixelPoint = [f64; 2];

pub const WHITE: Colour = [255; 3];
/// A little short of true black. Text and axes have it.
pub const BLACK: Colour = [24; 3];
pub const GREY: Colour = [104; 3];

/// A box of whole pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub corner: [usize; 2],
    pub size: [usize; 2],
}

impl Area {
    /// The point at these fractions of the width and the height, from the lower left corner.
    pub fn point(&self, [across, up]: [f64; 2]) -> PixelPoint {
        let [left, top] = self.corner.map(|v| v as f64);
        let [width, height] = self.size.map(|v| v as f64);
        [left + across * width, top + (1.0 - up) * height]
    }

    fn outline(&self) -> Vec<PixelPoint> {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|corner| self.point(corner)).into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum PictureFormat {
    Png,
    Svg,
    Pdf,
}

impl PictureFormat {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
            Self::Pdf => "pdf",
        }
    }

    pub fn of(path: &Path) -> Option<Self> {
        [Self::Png, Self::Svg, Self::Pdf].into_iter().find(|format| has_extension(path, format.extension()))
    }
}

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

enum Mark {
    Polygon {
        corners: Vec<PixelPoint>,
        colour: Colour,
    },
    /// Row by row, from the top.
    Image {
        area: Area,
        pixels: Vec<Colour>,
    },
    /// With round ends and joints, cut off at the edge of `area`.
    Lines {
        lines: Vec<Vec<PixelPoint>>,
        pen: Pen,
        area: Area,
    },
    /// `anchor` is on the baseline.
    Text {
        text: String,
        anchor: PixelPoint,
        style: TextStyle,
    },
}

/// Marks, with the place of the corner that they are measured from.
struct Panel {
    corner: [usize; 2],
    marks: Vec<Mark>,
}

pub struct Canvas {
    size: [usize; 2],
    panels: Vec<Panel>,
}

impl Canvas {
    /// Its sides are made even, as video encoders want those of frames.
    pub fn new(size: [usize; 2]) -> Self {
        Self {
            size: size.map(|side| side.next_multiple_of(2)),
            panels: vec![Panel { corner: [0; 2], marks: Vec::new() }],
        }
    }

    /// Pictures in rows of `columns`.
    pub fn tiled(pictures: Vec<Canvas>, columns: usize) -> Self {
        let [width, height] = [0, 1].map(|a| pictures.iter().map(|picture| picture.size[a]).max().unwrap_or(1));
        let rows = pictures.len().div_ceil(columns);
        let mut sheet = Self::new([width * columns.min(pictures.len()), height * rows]);
        for (n, picture) in pictures.into_iter().enumerate() {
            for Panel { corner: [left, top], marks } in picture.panels {
                sheet.panels.push(Panel { corner: [left + n % columns * width, top + n / columns * height], marks });
            }
        }
        sheet
    }

    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Row by row, from the top.
    pub fn pixels(&self) -> Vec<Colour> {
        pixels::render(self)
    }

    fn add(&mut self, mark: Mark) {
        self.panels[0].marks.push(mark);
    }

    /// Colours each pixel of `area` by its column and its row, counted from the bottom.
    pub fn fill(&mut self, area: Area, colour: impl Fn(usize, usize) -> Colour) {
        let [width, height] = area.size;
        let places = (0..height).rev().flat_map(|up| (0..width).map(move |across| (across, up)));
        if width * height > 0 {
            self.add(Mark::Image { area, pixels: places.map(|(across, up)| colour(across, up)).collect() });
        }
    }

    pub fn polygon(&mut self, corners: Vec<PixelPoint>, colour: Colour) {
        self.add(Mark::Polygon { corners, colour });
    }

    /// A sharp horizontal or vertical line.
    pub fn straight_line(&mut self, from: PixelPoint, to: PixelPoint, width: f64, colour: Colour) {
        let corner = [0, 1].map(|a| (from[a].min(to[a]) - width / 2.0).round() as usize);
        let size = [0, 1].map(|a| ((from[a] - to[a]).abs() + width).round().max(1.0) as usize);
        self.polygon(Area { corner, size }.outline(), colour);
    }

    /// Smooth lines within `area`. A point that is not finite leaves a gap, and a lone one shows as a dot.
    pub fn stroke(&mut self, lines: &[Vec<PixelPoint>], pen: Pen, area: Area) {
        let lines = Vec::from_iter(lines.iter().flat_map(|line| lines::visible_parts(line, area, pen.width)));
        if !lines.is_empty() {
            self.add(Mark::Lines { lines, pen, area });
        }
    }

    /// Sets one line of text, with the middle of its digits' height at `anchor`.
    pub fn text(&mut self, text: &str, anchor: PixelPoint, style: TextStyle) {
        let mut anchor = anchor.map(f64::round);
        anchor[usize::from(!style.upwards)] += (0.31 * style.size).round();
        if !text.is_empty() {
            self.add(Mark::Text { text: text.replace(char::is_control, " "), anchor, style });
        }
    }

    /// The bytes of a PNG file.
    pub fn png(&self) -> Vec<u8> {
        png(&self.pixels(), self.size, CompressionType::Default, FilterType::NoFilter)
    }

    /// Writes the format that the extension names.
    pub fn save(&self, path: &Path) -> Result<()> {
        let bytes = match PictureFormat::of(path) {
            Some(PictureFormat::Png) => self.png(),
            Some(PictureFormat::Svg) => svg::render(self).into_bytes(),
            Some(PictureFormat::Pdf) => pdf::render(self).map_err(|cause| Error::writing(path, cause))?,
            None => {
                return Err(Error::input(format!(
                    "a picture is written as .png, .svg or .pdf, and not as {}",
                    path.display()
                )));
            }
        };
        write_picture(path, &bytes)
    }

    /// Writes a larger PNG file, many times sooner.
    pub fn save_quickly(&self, path: &Path) -> Result<()> {
        write_picture(path, &png(&self.pixels(), self.size, CompressionType::Fast, FilterType::Up))
    }
}

fn png(pixels: &[Colour], [width, height]: [usize; 2], compression: CompressionType, filter: FilterType) -> Vec<u8> {
    let mut bytes = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut bytes, compression, filter);
    let written = encoder.write_image(pixels.as_flattened(), width as u32, height as u32, ExtendedColorType::Rgb8);
    written.expect("memory takes any picture that has pixels");
    bytes
}

/// Makes the picture's folder if need be. A picture that was at `path` stays if the new one cannot be written.
pub fn write_picture(path: &Path, bytes: &[u8]) -> Result<()> {
    make_folder_of(path)?;
    crate::atomic::write_file(path, |out| std::io::Write::write_all(out, bytes))
}

pub fn make_folder_of(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|cause| Error::writing(path, cause))
}

/// `under` at a fraction of 0, and `over` at 1.
pub fn mix(under: Colour, over: Colour, fraction: f32) -> Colour {
    std::array::from_fn(|c| (f32::from(under[c]) * (1.0 - fraction) + f32::from(over[c]) * fraction + 0.5) as u8)
}

pub fn interpolate(from: PixelPoint, to: PixelPoint, fraction: f64) -> PixelPoint {
    [0, 1].map(|a| from[a] + fraction * (to[a] - from[a]))
}
