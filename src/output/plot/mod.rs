//! Pictures: fields, meshes, curves and animations, drawn here so that a run needs no display, font or Python.
//!
//! A [`Figure`] finds the leaves in its `view`, turns them into pixels in `raster` and `colours`, and puts a `frame`
//! of axes around them. A [`LineChart`] puts the same frame around curves. Both draw on a [`Canvas`].

mod animation;
mod canvas;
mod chart;
mod colours;
mod field_lines;
mod figure;
mod frame;
mod history;
mod mesh;
mod notation;
mod options;
mod raster;
mod runs;
mod scale;
#[cfg(test)]
mod tests;
mod ticks;
mod view;

pub use animation::{write_animation, write_frames};
pub use canvas::{Canvas, PictureFormat, has_extension, make_folder_of};
pub use chart::{Axis, Curve, LineChart};
pub use colours::Colormap;
pub use figure::Figure;
pub use frame::Heading;
pub use history::{History, HistoryFigure};
pub use options::{DEFAULT_SIZE, LINE_COUNTS, PlotOptions, SIZES};
pub use runs::{Run, draw_spectra, draw_together};

use crate::error::Result;
use crate::snapshot::{Field, Pyramid, Quantity, Snapshot};
use rayon::prelude::*;
use std::path::Path;

/// The pixels along the domain in the pictures that a run leaves.
const RUN_PICTURE_SIZE: usize = 512;

/// Writes the pictures of the output numbered `index`: `rho_0000.png`, `p_0000.png`, `b_0000.png`, one for each tracer,
/// and `mesh_0000.png`.
pub fn write_run_pictures(snapshot: &Snapshot, folder: &Path, index: usize) -> Result<()> {
    let pyramid = Pyramid::new(snapshot);
    let fields =
        [Field::Rho, Field::P, Field::B].map(Quantity::from).into_iter().chain(Quantity::tracers_of(&snapshot.case));
    let fields = fields.map(|field| (field.to_string(), Figure::new(field, RUN_PICTURE_SIZE)));
    let figures: Vec<_> = fields.chain([("mesh".into(), Figure::of_mesh(RUN_PICTURE_SIZE))]).collect();
    figures.par_iter().try_for_each(|(name, figure)| {
        figure.draw(&pyramid)?.save_quickly(&folder.join(format!("{name}_{index:04}.png")))
    })
}
