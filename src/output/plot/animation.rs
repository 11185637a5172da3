//! A figure through a series of snapshots, as a GIF file.

use super::canvas::{Canvas, Colour, INK, PAPER, mix, write_picture};
use super::chart::curve_colour;
use super::colours::Colouring;
use super::figure::{Figure, Survey};
use crate::error::{Error, Result};
use crate::snapshot::{Pyramid, Snapshot};
use rustc_hash::FxHashMap;
use std::path::Path;

/// Writes `frames` frames on one colour scale.
///
/// It holds one snapshot at a time, and so asks `snapshot` for each twice: for the scale, and to draw it.
pub fn write_animation(
    figure: &Figure,
    frames: usize,
    snapshot: impl Fn(usize) -> Result<Snapshot>,
    frames_per_second: f64,
    path: &Path,
) -> Result<()> {
    let mut survey = Survey::default();
    for n in 0..frames {
        survey = survey.union(figure.survey(&Pyramid::new(&snapshot(n)?))?);
    }
    let mut palette = Palette::new(&figure.colouring(survey)?, figure.mesh || figure.field_lines.is_some());
    let draw = |n| figure.draw_for(&Pyramid::new(&snapshot(n)?), survey);
    let mut first = Some(draw(0)?);
    let size = first.as_ref().map_or([0; 2], Canvas::size);
    let [width, height] = size.map(|pixels| pixels as u16);

    let failed = |cause| Error::writing(path, cause);
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, palette.colours.as_flattened()).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    for n in 0..frames {
        let canvas = first.take().map_or_else(|| draw(n), Ok)?;
        if canvas.size() != size {
            return Err(Error::input(format!(
                "frame {n} shows another domain than the first: the snapshots are of two runs"
            )));
        }
        let indices: Vec<u8> = canvas.pixels().iter().map(|&colour| palette.nearest(colour)).collect();
        let mut frame = gif::Frame::from_indexed_pixels(width, height, indices, None);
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
        let shares = |count: usize| (0..count).map(move |n| n as f64 / (count - 1) as f64);
        let mut colours: Vec<_> = shares(16).map(|share| mix(PAPER, INK, share as f32)).collect();
        colours.extend(shares(8).map(|share| mix(PAPER, curve_colour(0), share as f32)));
        if with_lines {
            for cover in [0.2, 0.45, 0.7] {
                colours.extend(shares(24).map(|share| mix(colouring.shade(share), colouring.map.ink(), cover)));
            }
        }
        colours.extend(shares(256 - colours.len()).map(|share| colouring.shade(share)));
        Self { colours, known: FxHashMap::default() }
    }

    fn nearest(&mut self, colour: Colour) -> u8 {
        *self.known.entry(colour).or_insert_with(|| {
            let distance = |n: &u8| {
                (0..3).map(|c| u32::from(self.colours[usize::from(*n)][c].abs_diff(colour[c])).pow(2)).sum::<u32>()
            };
            (0..=255).min_by_key(distance).unwrap_or(0)
        })
    }
}
