//! Text in the built-in font, so that a picture is the same on every machine.

use super::{BLACK, Colour, PixelPoint};
use ab_glyph::{Font, FontRef, GlyphId, ScaleFont};
use std::ops::Range;
use std::sync::LazyLock;

pub(super) static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid"));

/// How a text is set.
#[derive(Clone, Copy)]
pub struct TextStyle {
    /// The height of a line.
    pub size: f64,
    pub colour: Colour,
    /// The fraction of the text's length that lies before its anchor: 0, 0.5 or 1.
    pub align: f64,
    /// Turned to read from the bottom up.
    pub upwards: bool,
}

pub(super) struct Letter {
    pub glyph: GlyphId,
    /// How far the next one starts from it.
    pub advance: f32,
    pub bytes: Range<usize>,
}

impl TextStyle {
    pub fn new(size: f64, align: f64) -> Self {
        Self { size, colour: BLACK, align, upwards: false }
    }

    pub fn width(&self, text: &str) -> f64 {
        self.letters(text).iter().map(|letter| f64::from(letter.advance)).sum()
    }

    /// The same, made smaller where `text` would be longer than `room`.
    pub fn fitting(self, text: &str, room: f64) -> Self {
        Self { size: self.size * (room / self.width(text)).clamp(0.4, 1.0), ..self }
    }

    /// The pixels of one unit of the font's outlines.
    pub(super) fn font_unit(&self) -> f32 {
        FONT.as_scaled(self.size as f32).h_scale_factor()
    }

    /// What SVG and PDF call the size of the font.
    pub(super) fn em(&self) -> f32 {
        self.font_unit() * FONT.units_per_em().expect("the built-in font has a size")
    }

    pub(super) fn letters(&self, text: &str) -> Vec<Letter> {
        let font = FONT.as_scaled(self.size as f32);
        let mut letters = Vec::<Letter>::new();
        for (start, letter) in text.char_indices() {
            let glyph = font.glyph_id(letter);
            if let Some(last) = letters.last_mut() {
                last.advance += font.kern(last.glyph, glyph);
            }
            letters.push(Letter { glyph, advance: font.h_advance(glyph), bytes: start..start + letter.len_utf8() });
        }
        letters
    }

    /// The affine map that takes the start of a line to its place: the images of x, of y, and of the origin.
    pub(super) fn placement(&self, text: &str, anchor: PixelPoint) -> [f32; 6] {
        let before = (self.align * self.width(text)).round() as f32;
        let [x, y] = anchor.map(|v| v as f32);
        if self.upwards { [0.0, -1.0, 1.0, 0.0, x, y + before] } else { [1.0, 0.0, 0.0, 1.0, x - before, y] }
    }
}
