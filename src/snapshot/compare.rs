//! The differences between two snapshots.

use super::{Field, Pyramid, Snapshot};
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, box_indices};
use rayon::prelude::*;

const FIELDS: [Field; 10] =
    [Field::Rho, Field::P, Field::Ux, Field::Uy, Field::Uz, Field::Bx, Field::By, Field::Bz, Field::Psi, Field::Energy];

/// By dimension, the cells along the side of a block that is compared at once: whole tiles of any size.
const BLOCK_SIDES: [u32; 3] = [1024, 64, 16];

/// Two numbers count as the same when they differ by this share, as two spellings of one formula may.
const ROUND_OFF: f64 = 1e-12;

/// How two snapshots differ on the coarser of their finest grids.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Comparison {
    pub level: u8,
    /// The cell counts of that grid along x, y and z, less the absent axes.
    pub cells: Vec<u32>,
    /// The length, area or volume of the domain. It turns the mean `l1` into an integral.
    pub volume: f64,
    pub times: [f64; 2],
    pub differences: Vec<Difference>,
}

/// The norms of one field's difference.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Difference {
    pub field: Field,
    /// The mean of |a − b| over the domain.
    pub l1: f64,
    /// The root of the mean of (a − b)².
    pub l2: f64,
    pub max: f64,
}

impl Comparison {
    /// Whether the snapshots are of different moments, which deserves a warning.
    pub fn times_differ(&self) -> bool {
        let [a, b] = self.times;
        (a - b).abs() > ROUND_OFF * a.max(b)
    }
}

#[derive(Clone, Copy, Default)]
struct Sums {
    magnitudes: f64,
    squares: f64,
    max: f64,
}

impl Sums {
    fn of(difference: f64) -> Self {
        Self { magnitudes: difference.abs(), squares: difference * difference, max: difference.abs() }
    }

    fn and(self, other: Self) -> Self {
        let (magnitudes, squares) = (self.magnitudes + other.magnitudes, self.squares + other.squares);
        Self { magnitudes, squares, max: self.max.max(other.max) }
    }
}

type FieldSums = [Sums; FIELDS.len()];

fn total(parts: impl Iterator<Item = FieldSums>) -> FieldSums {
    parts.fold(FieldSums::default(), |sums, part| std::array::from_fn(|f| sums[f].and(part[f])))
}

/// Compares two snapshots of one domain, a block at a time. The result does not depend on the thread count.
pub(crate) fn compare(a: &Snapshot, b: &Snapshot) -> Result<Comparison> {
    let grid = common_grid(&a.case.grid, &b.case.grid)?;
    let pyramids = [Pyramid::new(a), Pyramid::new(b)];
    let side = BLOCK_SIDES[grid.dims - 1];
    let block_sums = |block: [u32; 3]| -> FieldSums {
        let [a, b] = pyramids.each_ref().map(|pyramid| {
            let (span, tiles) = (side / pyramid.grid().tile as u32, pyramid.tiles_at(grid.level));
            let upper = std::array::from_fn(|axis| ((block[axis] + 1) * span).min(tiles[axis]));
            pyramid.fields_box(&FIELDS, grid.level, block.map(|i| i * span), upper)
        });
        std::array::from_fn(|f| a[f].iter().zip(&b[f]).map(|(a, b)| Sums::of(a - b)).fold(Sums::default(), Sums::and))
    };
    let mut blocks = box_indices([0; 3], grid.cells.map(|n| n.div_ceil(side)));
    let sums = total(std::iter::from_fn(|| {
        let batch: Vec<_> = blocks.by_ref().take(1024).collect();
        let sums: Vec<_> = batch.into_par_iter().map(block_sums).collect();
        (!sums.is_empty()).then(|| total(sums.into_iter()))
    }));

    let count = grid.finest_cells();
    let norms = |(field, sums): (Field, Sums)| Difference {
        field,
        l1: sums.magnitudes / count,
        l2: (sums.squares / count).sqrt(),
        max: sums.max,
    };
    Ok(Comparison {
        level: grid.level,
        cells: grid.cells[..grid.dims].to_vec(),
        volume: grid.extent().iter().product(),
        times: [a.time(), b.time()],
        differences: FIELDS.into_iter().zip(sums).map(norms).collect(),
    })
}

/// The coarser grid, if it is a level of the finer one.
fn common_grid<'a>(a: &'a Grid, b: &'a Grid) -> Result<&'a Grid> {
    let near = |axis: usize, a_end: f64, b_end: f64| (a_end - b_end).abs() <= ROUND_OFF * a.extent()[axis];
    let same_span = |axis| near(axis, a.lower[axis], b.lower[axis]) && near(axis, a.upper[axis], b.upper[axis]);
    if a.dims != b.dims || !(0..a.dims).all(same_span) {
        let [a, b] = [a, b].map(|grid| {
            let spans = (0..grid.dims).map(|i| format!("{} = [{:?}, {:?}]", AXES[i], grid.lower[i], grid.upper[i]));
            spans.collect::<Vec<_>>().join(", ")
        });
        return Err(Error::input(format!("the snapshots have different domains: {a} and {b}")));
    }
    let (coarse, fine) = if a.level <= b.level { (a, b) } else { (b, a) };
    if (0..a.dims).any(|i| u64::from(coarse.cells[i]) << (fine.level - coarse.level) != u64::from(fine.cells[i])) {
        let (a, b) = (&a.cells[..a.dims], &b.cells[..b.dims]);
        return Err(Error::input(format!(
            "the snapshots have no grid in common: their cell counts, {a:?} and {b:?}, do not differ by one power of two"
        )));
    }
    Ok(coarse)
}
