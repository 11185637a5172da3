//! The differences between two snapshots, which may have different meshes, tiles and finest levels.
//!
//! The domain is cut into patches that follow the finer of the two meshes, so that the work grows with the leaves and
//! not with the finest grid.

use super::selection::check_level;
use super::{Field, Pyramid, Quantity, Snapshot};
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, TileKey, box_indices};
use rayon::prelude::*;

const FIELDS: [Field; 10] =
    [Field::Rho, Field::P, Field::Ux, Field::Uy, Field::Uz, Field::Bx, Field::By, Field::Bz, Field::Psi, Field::Energy];

/// By dimension, the cells along the side of a cube that is compared at once: whole tiles of any size.
const CUBE_SIDES: [u32; 3] = [1024, 64, 16];
/// The cubes that the threads share out at one time.
const CUBES_AT_ONCE: usize = 1024;

/// Below the leaves there is only prediction to compare. That goes down to the common grid if it takes no more cells
/// than this, or than [`CELLS_PER_LEAF`] for each leaf cell, and otherwise as far as it can for them.
const FEW_CELLS: usize = 1 << 22;
const CELLS_PER_LEAF: usize = 8;

/// Two numbers count as the same when they differ by this share, as two spellings of one formula may.
const ROUND_OFF: f64 = 1e-12;

/// How two snapshots differ on a grid that both have.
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
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Difference {
    pub field: Quantity,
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
    /// Of a cell that stands for `weight` cells of the common grid.
    fn of(difference: f64, weight: f64) -> Self {
        Self { magnitudes: weight * difference.abs(), squares: weight * difference * difference, max: difference.abs() }
    }

    fn plus(self, other: Self) -> Self {
        let magnitudes = self.magnitudes + other.magnitudes;
        let squares = self.squares + other.squares;
        // Unlike `f64::max`, this keeps a NaN: as a magnitude it comes last in the total order.
        let max = std::cmp::max_by(self.max, other.max, f64::total_cmp);
        Self { magnitudes, squares, max }
    }
}

type FieldSums = Vec<Sums>;

fn total(parts: impl Iterator<Item = FieldSums>) -> FieldSums {
    parts
        .reduce(|sums, part| sums.into_iter().zip(part).map(|(sum, more)| sum.plus(more)).collect())
        .unwrap_or_default()
}

/// Compares two snapshots of one domain, a cube at a time. The result does not depend on the thread count.
///
/// They are compared on `level`, or else on the coarser of their finest grids.
pub(crate) fn compare(a: &Snapshot, b: &Snapshot, level: Option<u8>) -> Result<Comparison> {
    let common = common_grid(&a.case.grid, &b.case.grid)?;
    let level = level.unwrap_or(common.level);
    check_level(common, level)?;
    let grid = &Grid { level, cells: common.cells_at(level), ..common.clone() };
    let shared_tracers =
        Quantity::tracers_of(&a.case).filter(|tracer| Quantity::tracers_of(&b.case).any(|other| other == *tracer));
    let fields: Vec<_> = FIELDS.into_iter().map(Quantity::from).chain(shared_tracers).collect();
    let pair = SnapshotPair { pyramids: [Pyramid::new(a), Pyramid::new(b)], grid, fields: &fields };
    let patches = pair.patches();
    let depth = pair.affordable_depth(&patches);
    let mut cubes = patches.iter().flat_map(|&patch| pair.cubes(patch, depth));
    // Each group is summed in order, whichever threads did its parts.
    let sum_next_group = || {
        let group: Vec<_> = cubes.by_ref().take(CUBES_AT_ONCE).collect();
        let sums: Vec<_> = group.into_par_iter().map(|cube| pair.sums(&cube)).collect();
        (!sums.is_empty()).then(|| total(sums.into_iter()))
    };
    let sums = total(std::iter::from_fn(sum_next_group));
    pair.pyramids.iter().try_for_each(Pyramid::check)?;

    let count = grid.finest_cells();
    let norms = |(field, sums): (Quantity, Sums)| Difference {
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
        differences: fields.iter().cloned().zip(sums).map(norms).collect(),
    })
}

/// Two snapshots, with the grid that they have in common.
struct SnapshotPair<'a> {
    pyramids: [Pyramid<'a>; 2],
    grid: &'a Grid,
    fields: &'a [Quantity],
}

/// A cube of cells on one level, which whole tiles of both snapshots make up. It may overhang the domain.
struct Cube {
    level: u8,
    first: [u32; 3],
    side: u32,
}

impl SnapshotPair<'_> {
    /// The side of a patch: that of the larger tile.
    fn patch_side(&self) -> u32 {
        self.pyramids[0].grid().tile.max(self.pyramids[1].grid().tile) as u32
    }

    /// The tiles of a pyramid that lie in a cube and in the domain, from the first to the end.
    fn tiles(pyramid: &Pyramid, cube: &Cube) -> [[u32; 3]; 2] {
        let tile = pyramid.grid().tile as u32;
        debug_assert!(cube.side.is_multiple_of(tile), "a cube is made of whole tiles");
        let tiles = pyramid.tiles_at(cube.level);
        let first = cube.first.map(|i| i / tile);
        let end = std::array::from_fn(|a| ((cube.first[a] + cube.side) / tile).min(tiles[a]));
        [first, end]
    }

    /// Patches that cover the domain, each on the level of the finer snapshot's leaves there.
    fn patches(&self) -> Vec<TileKey> {
        let side = self.patch_side();
        let counts = |level: u8| self.grid.cells_at(level).map(|cells| cells.div_ceil(side));
        let level = self.grid.coarsest_level();
        let mut pending: Vec<_> = box_indices([0; 3], counts(level)).map(|at| TileKey { level, at }).collect();
        let mut patches = Vec::new();
        while let Some(patch) = pending.pop() {
            let level = patch.level;
            let has_finer_leaves = |pyramid: &Pyramid| {
                let [first, end] = Self::tiles(pyramid, &Cube { level, first: patch.at.map(|i| i * side), side });
                box_indices(first, end).any(|at| pyramid.is_parent(TileKey { level, at }))
            };
            if level < self.grid.level && self.pyramids.iter().any(has_finer_leaves) {
                let children = (0..self.grid.corners()).map(|corner| patch.child(corner));
                pending.extend(children.filter(|child| (0..3).all(|a| child.at[a] < counts(level + 1)[a])));
            } else {
                patches.push(patch);
            }
        }
        patches
    }

    /// How many levels below the patches the comparison goes.
    fn affordable_depth(&self, patches: &[TileKey]) -> u8 {
        let leaves: usize = self.pyramids.iter().map(|pyramid| pyramid.snapshot().leaf_cells()).sum();
        let budget = FEW_CELLS.max(CELLS_PER_LEAF * leaves) as f64;
        if self.grid.finest_cells() <= budget {
            return self.grid.level;
        }
        let cells = |depth: u8| {
            let side = |patch: &TileKey| f64::from(self.patch_side() << depth.min(self.grid.level - patch.level));
            patches.iter().map(|patch| side(patch).powi(self.grid.dims as i32)).sum::<f64>()
        };
        (1..=self.grid.level).take_while(|&depth| cells(depth) <= budget).last().unwrap_or(0)
    }

    /// The cubes that make up a patch, `depth` levels below it or on the common grid.
    fn cubes(&self, patch: TileKey, depth: u8) -> impl Iterator<Item = Cube> {
        let level = (patch.level + depth).min(self.grid.level);
        let span = self.patch_side() << (level - patch.level);
        let side = span.min(CUBE_SIDES[self.grid.dims - 1]);
        let cells = self.grid.cells_at(level);
        let first = patch.at.map(|i| i * span / side);
        let end = std::array::from_fn(|a| (first[a] + span / side).min(cells[a].div_ceil(side)));
        box_indices(first, end).map(move |at| Cube { level, first: at.map(|i| i * side), side })
    }

    fn sums(&self, cube: &Cube) -> FieldSums {
        let [a, b] = self.pyramids.each_ref().map(|pyramid| {
            let [first, end] = Self::tiles(pyramid, cube);
            pyramid.fields_box(self.fields, cube.level, first, end)
        });
        let weight = 2f64.powi(self.grid.dims as i32 * i32::from(self.grid.level - cube.level));
        let of_field =
            |f: usize| a[f].iter().zip(&b[f]).map(|(a, b)| Sums::of(a - b, weight)).fold(Sums::default(), Sums::plus);
        (0..self.fields.len()).map(of_field).collect()
    }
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
    let refined = |axis: usize| u64::from(coarse.cells[axis]) << (fine.level - coarse.level);
    if (0..a.dims).any(|axis| refined(axis) != u64::from(fine.cells[axis])) {
        let [a, b] = [a, b].map(|grid| &grid.cells[..grid.dims]);
        return Err(Error::input(format!(
            "the snapshots have no grid in common: their cell counts, {a:?} and {b:?}, do not differ by one power of two"
        )));
    }
    Ok(coarse)
}
