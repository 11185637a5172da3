//! From values to colours, and the bar that explains them.

use super::canvas::{Area, BLACK, Canvas, Colour, WHITE};
use super::frame::{AxisSide, Frame, outline, vertical_axis, widest_label};
use super::scale::{Limits, Scale, ValueRange};
use super::ticks::Ticks;
use crate::error::Result;
use clap::ValueEnum;
use clap::builder::PossibleValue;

/// The colour of a value that is not a number.
const UNDEFINED: Colour = [150; 3];
const SHADES: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Colormap {
    Viridis,
    Inferno,
    Magma,
    Plasma,
    Cividis,
    Turbo,
    #[value(alias = "gray")]
    Grey,
    Blues,
    BlueRed,
}

impl Colormap {
    pub fn names() -> impl Iterator<Item = PossibleValue> {
        Self::value_variants().iter().filter_map(Self::to_possible_value)
    }

    pub fn colour(self, fraction: f64) -> Colour {
        let (gradient, fraction) = match self {
            Self::Viridis => (colorous::VIRIDIS, fraction),
            Self::Inferno => (colorous::INFERNO, fraction),
            Self::Magma => (colorous::MAGMA, fraction),
            Self::Plasma => (colorous::PLASMA, fraction),
            Self::Cividis => (colorous::CIVIDIS, fraction),
            Self::Turbo => (colorous::TURBO, fraction),
            Self::Grey => (colorous::GREYS, 1.0 - fraction),
            Self::Blues => (colorous::YELLOW_GREEN_BLUE, 0.8 * fraction),
            Self::BlueRed => (colorous::RED_BLUE, 1.0 - fraction),
        };
        gradient.eval_continuous(fraction).as_array()
    }

    /// The colour of lines that show on most of this map.
    pub fn line_colour(self) -> Colour {
        if matches!(self, Self::Blues | Self::BlueRed | Self::Turbo) { BLACK } else { WHITE }
    }
}

/// A scale with its colours.
#[derive(Clone, Debug)]
pub struct Colouring {
    pub scale: Scale,
    pub map: Colormap,
    /// Whether some values lie below the scale, and above it.
    clipped: [bool; 2],
    /// The values are whole numbers, each with one colour.
    whole: bool,
    shades: Vec<Colour>,
}

impl Colouring {
    /// Values of both signs get a diverging map with zero in its middle.
    pub fn new(name: &str, values: ValueRange, limits: Limits, map: Option<Colormap>) -> Result<Self> {
        let mut scale = limits.scale(name, values)?;
        let signed = !limits.log && ValueRange::of([scale.lower, scale.upper]).is_signed();
        let map = map.unwrap_or(if signed { Colormap::BlueRed } else { Colormap::Viridis });
        let centred = map == Colormap::BlueRed && !limits.log && scale.lower < 0.0 && scale.upper > 0.0;
        let amplitude = scale.upper.max(-scale.lower);
        if centred && limits.is_automatic() {
            scale = Scale::linear(-amplitude, amplitude);
        }
        // Uneven limits take a part of the map, so that white still means zero.
        let place = |fraction: f64| if centred { 0.5 + 0.5 * scale.value(fraction) / amplitude } else { fraction };
        let shades = (0..SHADES).map(|n| map.colour(place((n as f64 + 0.5) / SHADES as f64))).collect();
        Ok(Self { scale, map, clipped: [false; 2], whole: false, shades }.showing(values))
    }

    /// The same scale, for values that may lie beyond it.
    pub fn showing(self, values: ValueRange) -> Self {
        Self { clipped: [values.min < self.scale.lower, values.max > self.scale.upper], ..self }
    }

    /// One colour for each level from `first` to `last`.
    pub fn levels(first: u8, last: u8, map: Option<Colormap>) -> Self {
        debug_assert!(first <= last);
        let map = map.unwrap_or(Colormap::Blues);
        let steps = f64::from(last - first);
        let shades =
            (0..=last - first).map(|n| map.colour(if steps > 0.0 { f64::from(n) / steps } else { 0.5 })).collect();
        let scale = Scale::linear(f64::from(first) - 0.5, f64::from(last) + 0.5);
        Self { scale, map, clipped: [false; 2], whole: true, shades }
    }

    pub fn colour(&self, value: f64) -> Colour {
        if value.is_nan() { UNDEFINED } else { self.shade(self.scale.fraction(value)) }
    }

    /// The colour at a fraction of the scale. Beyond an end it is that of the end.
    pub fn shade(&self, fraction: f64) -> Colour {
        let count = self.shades.len();
        let index = (fraction * count as f64) as usize;
        self.shades[index.min(count - 1)]
    }
}

/// The colour bar beside data that is `data_height` pixels tall.
pub struct ColourBar<'a> {
    colouring: &'a Colouring,
    ticks: Ticks,
    height: f64,
    em: f64,
}

impl<'a> ColourBar<'a> {
    pub fn new(name: &str, colouring: &'a Colouring, data_height: usize, em: f64) -> Self {
        let height = (data_height as f64).max((10.0 * em).round());
        let ticks = if colouring.whole {
            Ticks::whole(name, colouring.scale, (height / (1.4 * em)) as usize)
        } else {
            Ticks::new(name, colouring.scale, (height / (2.4 * em)) as usize)
        };
        Self { colouring, ticks, height, em }
    }

    pub fn size(&self) -> [f64; 2] {
        [widest_label(&self.ticks, self.em) + 4.7 * self.em, self.height]
    }

    /// An end that is pointed says that values lie beyond it.
    pub fn draw(&self, canvas: &mut Canvas, frame: &Frame) {
        let [right, middle] = frame.area.point([1.0, 0.5]);
        let left = (right + self.em) as usize;
        let top = (middle - self.height / 2.0) as usize;
        let width = self.em as usize;
        let [below, above] = self.colouring.clipped.map(|clipped| if clipped { width } else { 0 });
        let bar = Area { corner: [left, top + above], size: [width, self.height as usize - below - above] };
        for (end, length) in
            [(0.0, below as f64), (1.0, -(above as f64))].into_iter().filter(|&(_, length)| length != 0.0)
        {
            let [x, y] = bar.point([0.5, end]);
            canvas.polygon(
                vec![bar.point([0.0, end]), [x, y + length], bar.point([1.0, end])],
                self.colouring.shade(end),
            );
        }
        canvas.fill(bar, |_, up| self.colouring.shade((up as f64 + 0.5) / bar.size[1] as f64));
        outline(canvas, bar, self.em);
        vertical_axis(canvas, bar, &self.ticks, AxisSide::Right, self.em);
    }
}
