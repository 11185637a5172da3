//! What a caller may ask of a picture of a field.

use super::canvas::{Canvas, PictureFormat, write_picture};
use super::colours::Colormap;
use super::figure::Figure;
use super::scale::Limits;
use crate::error::{Error, Result};
use crate::input::hints::{shorten, suggestion_or_list};
use crate::snapshot::{Pyramid, Quantity, Selection, Snapshot};
use clap::ValueEnum;
use std::ops::RangeInclusive;
use std::path::Path;

pub const DEFAULT_SIZE: usize = 768;
pub const SIZES: RangeInclusive<i64> = 200..=8192;
pub const LINE_COUNTS: RangeInclusive<i64> = 1..=500;

/// How a field is drawn. Each is the option of `alfven plot` of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlotOptions {
    /// A window and a slice. Without a slice, a 3D run shows the middle of z.
    pub selection: Selection,
    /// A logarithmic scale for the values.
    pub log: bool,
    /// The lower end of the scale.
    pub min: Option<f64>,
    /// The upper end of the scale.
    pub max: Option<f64>,
    /// Such as `inferno`.
    pub colormap: Option<String>,
    /// Draws the mesh on top.
    pub mesh: bool,
    /// Draws about so many magnetic field lines on top.
    pub field_lines: Option<usize>,
    /// Gives up the true aspect ratio.
    pub stretch: bool,
    /// The default is the name of the case.
    pub title: Option<String>,
    /// The pixels along the longer side of the data.
    pub size: Option<usize>,
}

impl PlotOptions {
    pub(crate) fn limits(&self) -> Limits {
        Limits { min: self.min, max: self.max, log: self.log }
    }

    pub(crate) fn figure(&self, field: Quantity) -> Result<Figure> {
        for (name, value, range) in [("size", self.size, SIZES), ("field_lines", self.field_lines, LINE_COUNTS)] {
            if let Some(value) = value.filter(|&value| !range.contains(&(value as i64))) {
                return Err(Error::input(format!(
                    "`{name}` must be from {} to {}, not {value}",
                    range.start(),
                    range.end()
                )));
            }
        }
        Ok(Figure {
            region: self.selection,
            limits: self.limits(),
            colormap: self.colormap.as_deref().map(colormap).transpose()?,
            mesh: self.mesh,
            field_lines: self.field_lines,
            stretch: self.stretch,
            title: self.title.clone(),
            ..Figure::new(field, self.size.unwrap_or(DEFAULT_SIZE))
        })
    }
}

fn colormap(name: &str) -> Result<Colormap> {
    Colormap::from_str(name, true).map_err(|_| {
        let known = Vec::from_iter(Colormap::names());
        let names = Vec::from_iter(known.iter().map(|value| value.get_name()));
        Error::input(format!("there is no colormap `{}`{}", shorten(name), suggestion_or_list(name, &names)))
    })
}

impl Snapshot {
    /// Draws a field, a tracer or a formula into a `.png`, `.svg` or `.pdf` file.
    ///
    /// # Errors
    /// If the field or an option is wrong, or the file cannot be written.
    pub fn plot(&self, field: &str, path: impl AsRef<Path>, options: &PlotOptions) -> Result<()> {
        self.draw(field, options)?.save(path.as_ref())
    }

    /// The same picture as the bytes of a PNG file. With `out`, the one drawing gives that file too.
    ///
    /// # Errors
    /// As for [`Self::plot`].
    pub fn picture(&self, field: &str, out: Option<&Path>, options: &PlotOptions) -> Result<Vec<u8>> {
        let canvas = self.draw(field, options)?;
        let png = canvas.png();
        match out {
            Some(path) if PictureFormat::of(path) == Some(PictureFormat::Png) => write_picture(path, &png)?,
            Some(path) => canvas.save(path)?,
            None => {}
        }
        Ok(png)
    }

    fn draw(&self, field: &str, options: &PlotOptions) -> Result<Canvas> {
        options.figure(Quantity::parse(field, &self.case)?)?.draw(&Pyramid::new(self))
    }
}
