//! The arrays that a case starts from, and the little of them that a run needs once it has started.
//!
//! Over a background they are held as they differ from it: ρ and p as ratios, and B as a difference. A background that
//! is given as arrays then stays one on every level.

use super::Site;
use super::file::{Context, variable_names};
use super::resample::{Resampler, Values};
use crate::case::background::Background;
use crate::grid::{Boundary, Grid, box_indices};
use crate::input::array::Array;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use std::io;
use std::sync::Arc;

/// Of cells at a `fixed` side, from which its ghost cells are extrapolated.
pub const LAYERS: u32 = 3;
/// Of those cells, which every rank and every snapshot holds.
const MOST_KEPT_BYTES: f64 = (1 << 29) as f64;

/// What a snapshot keeps of the arrays.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Remnant {
    /// The variables that they gave, each with a typical value.
    variables: Vec<(String, f64)>,
    level: u8,
    /// The number of each `fixed` side, and its outermost cells: little-endian f64, in base64.
    sides: Vec<(usize, String)>,
}

impl Remnant {
    /// For a case whose arrays a program has yet to give.
    pub fn awaited() -> Self {
        Self { variables: vec![("rho".into(), 1.0), ("p".into(), 1.0)], level: 0, sides: Vec::new() }
    }

    /// For a case whose formulas replace all its arrays.
    pub fn of_nothing() -> Self {
        Self { variables: Vec::new(), level: 0, sides: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.variables.is_empty()
    }
}

#[derive(Clone)]
pub(super) enum Source {
    /// One for each variable, with their level.
    Whole(Vec<Arc<Array>>, u8),
    /// The outermost layers at one side: for each cell, x fastest, a value of each variable.
    Side(usize, Arc<[f64]>),
    /// A typical value of each variable.
    Gone(Vec<f64>),
}

#[derive(Clone)]
pub struct Arrays {
    pub(super) grid: Grid,
    /// By their places in [`variable_names`].
    pub variables: Vec<usize>,
    /// That of the arrays, or the finest one if they are finer still.
    pub level: u8,
    pub(super) source: Source,
    pub(super) background: Option<Arc<Background>>,
    /// The words for those that give the field in the grid's plane.
    pub field_origin: Option<String>,
    pub remnant: Arc<Remnant>,
}

impl std::fmt::Debug for Arrays {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.remnant.variables.fmt(formatter)
    }
}

/// The box of the cells that are kept at a side.
pub(super) fn side_box(grid: &Grid, level: u8, side: usize) -> [[u32; 3]; 2] {
    let [mut lower, mut upper] = [[0; 3], grid.cells_at(level)];
    let axis = side / 2;
    let depth = LAYERS.min(upper[axis]);
    if side.is_multiple_of(2) {
        upper[axis] = depth
    } else {
        lower[axis] = upper[axis] - depth
    }
    [lower, upper]
}

/// Whether a snapshot's header has room for the `fixed` sides of so many arrays.
pub fn can_keep_sides(grid: &Grid, level: u8, arrays: usize) -> bool {
    let cells = fixed_sides(grid).map(|side| count_cells(side_box(grid, level.min(grid.level), side))).sum::<f64>();
    cells * (arrays * size_of::<f64>()) as f64 <= MOST_KEPT_BYTES
}

fn count_cells([lower, upper]: [[u32; 3]; 2]) -> f64 {
    (0..3).map(|axis| f64::from(upper[axis] - lower[axis])).product()
}

fn fixed_sides(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..2 * grid.dims).filter(|side| grid.boundary[side / 2][side % 2] == Boundary::Fixed)
}

impl Arrays {
    pub fn whole(
        given: Vec<(usize, Arc<Array>)>,
        level: u8,
        field_origin: Option<String>,
        context: &Context,
    ) -> io::Result<Self> {
        let grid = context.grid;
        let (variables, given) = given.into_iter().unzip();
        let arrays = Self {
            grid: grid.clone(),
            variables,
            level: level.min(grid.level),
            source: Source::Whole(given, level),
            background: context.background.cloned(),
            field_origin,
            remnant: Arc::new(Remnant::awaited()),
        };
        let mut resampler = Resampler::new(&arrays);
        let middle = resampler.cell(arrays.level, grid.cells_at(arrays.level).map(|cells| cells / 2))?;
        let names = variable_names(context.tracers);
        let variables = arrays.variables.iter().map(|&v| (names[v].to_owned(), middle[v])).collect();
        let mut sides = Vec::new();
        for side in fixed_sides(grid) {
            let [lower, upper] = side_box(grid, arrays.level, side);
            let mut bytes = Vec::new();
            for index in box_indices(lower, upper) {
                let cell = resampler.cell(arrays.level, index)?;
                bytes.extend(arrays.variables.iter().flat_map(|&v| cell[v].to_le_bytes()));
            }
            sides.push((side, BASE64_STANDARD.encode(bytes)));
        }
        Ok(Self { remnant: Arc::new(Remnant { variables, level: arrays.level, sides }), ..arrays })
    }

    /// The error follows the name of the key.
    pub fn of_remnant(remnant: &Arc<Remnant>, context: &Context) -> Result<Self, &'static str> {
        let grid = context.grid;
        let names = variable_names(context.tracers);
        let variable = |(name, _): &(String, f64)| names.iter().position(|known| known == name);
        let variables = remnant.variables.iter().map(variable).collect::<Option<Vec<_>>>();
        let arrays = Self {
            grid: grid.clone(),
            variables: variables.ok_or("gave a tracer that the case no longer has")?,
            level: remnant.level,
            source: Source::Gone(remnant.variables.iter().map(|(_, typical)| *typical).collect()),
            background: context.background.cloned(),
            field_origin: None,
            remnant: Arc::clone(remnant),
        };
        if **remnant == Remnant::awaited() || fixed_sides(grid).all(|side| arrays.at_side(side).is_some()) {
            return Ok(arrays);
        }
        Err("gave the state at the start, which is kept only for the sides that were `fixed` then, and on their grid")
    }

    /// Those that a `fixed` side takes its ghost cells from, so that they are the same when the run is resumed.
    pub fn at_side(&self, side: usize) -> Option<Self> {
        let (_, text) = self.remnant.sides.iter().find(|(known, _)| *known == side)?;
        (self.grid.coarsest_level()..=self.grid.level).contains(&self.level).then_some(())?;
        let bytes = BASE64_STANDARD.decode(text).ok()?;
        let values: Arc<[f64]> = bytes.as_chunks().0.iter().map(|&number| f64::from_le_bytes(number)).collect();
        let cells = count_cells(side_box(&self.grid, self.level, side));
        (values.len() as f64 == cells * self.variables.len() as f64)
            .then(|| Self { source: Source::Side(side, values), ..self.clone() })
    }

    pub fn are_at_hand(&self) -> bool {
        matches!(self.source, Source::Whole(..))
    }

    /// The values in each cell of a tile anywhere. They are NaN where the file can no longer be read.
    pub fn tile(&self, site: Site) -> Vec<Values> {
        let size = [0, 1, 2].map(|axis| if axis < self.grid.dims { self.grid.tile as i64 } else { 1 });
        let unread = |_| vec![Values::default().map(|_| f64::NAN); self.grid.tile_cells()];
        Resampler::new(self).cells(site.level, site.first_cell, size).unwrap_or_else(unread)
    }

    /// Those of the cell that holds a point.
    pub fn near(&self, point: [f64; 3]) -> Values {
        let grid = &self.grid;
        let index = |a: usize| {
            (((point[a] - grid.lower[a]) / grid.cell_size(self.level)[a]) as u32)
                .min(grid.cells_at(self.level)[a].max(1) - 1)
        };
        Resampler::new(self).cell(self.level, [0, 1, 2].map(index)).unwrap_or_default()
    }
}
