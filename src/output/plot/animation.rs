//! A figure through a series of snapshots, on one colour scale: as a GIF file, or as a file for each frame.
//!
//! It holds one snapshot at a time, and so asks for each twice: for the scale, and to draw it.

use super::canvas::{BLACK, Canvas, Colour, WHITE, mix, write_picture};
use super::chart::curve_colour;
use super::colours::Colouring;
use super::figure::{DataRanges, Figure};
use crate::error::{Error, Result};
use crate::snapshot::{Pyramid, Snapshot};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// A snapshot with its own figure, since a resumed run may have given the names in a formula other values.
pub type Still = (Figure, Snapshot);

fn shared_ranges(frames: usize, still: impl Fn(usize) -> Result<Still>) -> Result<DataRanges> {
    let mut log = false;
    let of_frame = |n| {
        let (figure, snapshot) = still(n)?;
        log = figure.limits.log;
        figure.ranges(&Pyramid::new(&snapshot))
    };
    let by_frame = (0..frames).map(of_frame).collect::<Result<Vec<_>>>()?;
    Ok(DataRanges::of_frames(&by_frame, log))
}

fn draw((figure, snapshot): Still, ranges: DataRanges) -> Result<Canvas> {
    figure.draw_with_ranges(&Pyramid::new(&snapshot), ranges)
}

/// Writes a picture to each of `paths`.
pub fn write_frames(still: impl Fn(usize) -> Result<Still>, paths: &[PathBuf]) -> Result<()> {
    let ranges = shared_ranges(paths.len(), &still)?;
    paths.iter().enumerate().try_for_each(|(n, path)| draw(still(n)?, ranges)?.save(path))
}

pub fn write_animation(
    frames: usize,
    still: impl Fn(usize) -> Result<Still>,
    frames_per_second: f64,
    path: &Path,
) -> Result<()> {
    let ranges = shared_ranges(frames, &still)?;
    let (figure, snapshot) = still(0)?;
    let with_lines = figure.mesh || figure.field_lines.is_some();
    let mut palette = Palette::new(&figure.colouring(ranges)?, with_lines);
    let mut first = Some(draw((figure, snapshot), ranges)?);
    let size = first.as_ref().map_or([0; 2], Canvas::size);
    let [width, height] = size.map(|pixels| pixels as u16);

    let failed = |cause| Error::writing(path, cause);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.colours.as_flattened()).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    for n in 0..frames {
        let canvas = first.take().map_or_else(|| draw(still(n)?, ranges), Ok)?;
        if canvas.size() != size {
            return Err(Error::input(format!(
                "frame {n} shows another domain than the first: the snapshots are of two runs"
            )));
        }
        let indices: Vec<u8> = canvas.pixels().iter().map(|&colour| palette.nearest(colour)).collect();
        let mut frame = gif::Frame::from_indexed_pixels(width, height, indices, None);
        // A GIF counts in hundredths of a second.
        frame.delay = (100.0 / frames_per_second).round() as u16;
        encoder.write_frame(&frame).map_err(failed)?;
    }
    write_picture(path, &encoder.into_inner().map_err(failed)?)
}

/// The 256 colours of every frame. Chosen frame by frame, they would make a steady value flicker.
struct Palette {
    colours: Vec<Colour>,
    known: FxHashMap<Colour, u8>,
}

impl Palette {
    fn new(colouring: &Colouring, with_lines: bool) -> Self {
        let fractions = |count: usize| (0..count).map(move |n| n as f64 / (count - 1) as f64);
        // The smooth edges of text, of a curve, and of lines over the map. The map itself gets the rest.
        let mut colours: Vec<_> = fractions(16).map(|fraction| mix(WHITE, BLACK, fraction as f32)).collect();
        colours.extend(fractions(8).map(|fraction| mix(WHITE, curve_colour(0), fraction as f32)));
        if with_lines {
            for cover in [0.2, 0.45, 0.7] {
                colours.extend(
                    fractions(24).map(|fraction| mix(colouring.shade(fraction), colouring.map.line_colour(), cover)),
                );
            }
        }
        colours.extend(fractions(256 - colours.len()).map(|fraction| colouring.shade(fraction)));
        Self { colours, known: FxHashMap::default() }
    }

    fn nearest(&mut self, colour: Colour) -> u8 {
        *self.known.entry(colour).or_insert_with(|| {
            let distance_squared = |&index: &u8| {
                let candidate = self.colours[usize::from(index)];
                (0..3).map(|c| u32::from(candidate[c].abs_diff(colour[c])).pow(2)).sum::<u32>()
            };
            (0..=255).min_by_key(distance_squared).unwrap_or(0)
        })
    }
}
