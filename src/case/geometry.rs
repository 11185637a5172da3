//! Reads and checks the domain, its boundaries and its finest grid.

use super::section::{Section, Setting, show};
use crate::error::Result;
use crate::formula::{Points, SamplePoint, Scope};
use crate::grid::{AXES, Boundary, Grid};
use crate::input::document::Value;

/// The keys of `[mesh]` that are read here.
pub const RESOLUTION_KEYS: &[&str] = &["level", "cells", "tile"];
pub const MAX_LEVEL: u32 = 24;
const MAX_ROOT_TILES: f64 = (1u64 << 26) as f64;

pub fn count_axes(domain: &Section) -> Result<usize> {
    domain.require("x")?;
    match (domain.get("y"), domain.get("z")) {
        (None, Some(z)) => Err(z.error("needs `domain.y`: a 2D domain has the axes x and y")),
        (y, z) => Ok(1 + usize::from(y.is_some()) + usize::from(z.is_some())),
    }
}

pub fn read_grid(domain: &Section, mesh: &Section, level_scales_cells: bool, scope: &mut Scope) -> Result<Grid> {
    let dims = count_axes(domain)?;
    let is_tile = |side: f64| [4.0, 8.0, 16.0].contains(&side);
    let default_tile = if dims == 3 { 4.0 } else { 8.0 };
    let tile = mesh.or("tile", default_tile, |tile| tile.number_that(scope, "4, 8 or 16", is_tile))?;
    let boundary = read_boundaries(domain, dims)?;
    let mut grid = Grid {
        dims,
        lower: [0.0; 3],
        upper: [1.0; 3],
        boundary,
        ghost_sides: 0,
        driven_sides: 0,
        cells: [1; 3],
        tile: tile as usize,
        level: 0,
    };
    read_resolution(&mut grid, mesh, level_scales_cells, scope)?;
    for (axis, name) in AXES[..dims].iter().enumerate() {
        [grid.lower[axis], grid.upper[axis]] = read_ends(&domain.require(name)?, grid.cells[axis], scope)?;
    }
    Ok(grid)
}

fn read_ends(axis: &Setting, cells: u32, scope: &mut Scope) -> Result<[f64; 2]> {
    let [lower, upper] = match &axis.members()[..] {
        [lower, upper] => [lower.number(scope)?, upper.number(scope)?],
        [_, _, _, ..] => return Err(axis.error("must be two numbers, [lower, upper]; a decimal comma must be a point")),
        _ => return Err(axis.error("must be two numbers, [lower, upper]")),
    };
    if lower >= upper {
        return Err(axis.error(format!("must go from low to high, not from {} to {}", show(lower), show(upper))));
    }
    // The volume of a cell must be an f64 too.
    if !(1e-90..=1e90).contains(&(upper - lower)) {
        return Err(axis.error("must have a length from 1e-90 to 1e90; choose other units"));
    }
    let cell_size = (upper - lower) / f64::from(cells);
    let farthest = lower.abs().max(upper.abs());
    if cell_size < 1e-12 * farthest {
        return Err(axis.error("lies too far from 0 to tell its cells apart; move the origin"));
    }
    Ok([lower, upper])
}

fn read_boundaries(domain: &Section, dims: usize) -> Result<[[Boundary; 2]; 3]> {
    let mut sides = [[Boundary::Outflow; 2]; 3];
    let Some(boundary) = domain.get("boundary") else { return Ok(sides) };
    match boundary.item.value {
        Value::Table(_) => {}
        Value::List(_) if dims > 1 => {
            return Err(boundary
                .error("must be one word, or name its axes: { x = \"periodic\", y = [\"reflect\", \"outflow\"] }"));
        }
        _ => {
            sides[..dims].fill(read_sides(&boundary)?);
            return Ok(sides);
        }
    }
    let by_axis = domain.table("boundary")?;
    for (axis, name) in AXES.iter().enumerate() {
        match by_axis.get(name) {
            Some(pair) if axis >= dims => {
                return Err(pair.error(format!("is given, but the domain has no {name} axis")));
            }
            Some(pair) => sides[axis] = read_sides(&pair)?,
            None => {}
        }
    }
    Ok(sides)
}

fn read_sides(pair: &Setting) -> Result<[Boundary; 2]> {
    let sides: [Boundary; 2] = match &pair.members()[..] {
        [both] => [both.choice()?; 2],
        [lower, upper] => [lower.choice()?, upper.choice()?],
        _ => return Err(pair.error("must be one boundary, or two: [lower side, upper side]")),
    };
    if (sides[0] == Boundary::Periodic) != (sides[1] == Boundary::Periodic) {
        return Err(pair.error("is periodic on one side alone: both sides must be periodic, or neither"));
    }
    Ok(sides)
}

fn read_resolution(grid: &mut Grid, mesh: &Section, level_scales_cells: bool, scope: &mut Scope) -> Result<()> {
    let level = mesh.get("level");
    let cells = mesh.get("cells");
    match (&level, &cells) {
        (Some(_), Some(cells)) if !level_scales_cells => {
            return Err(cells.error("and `mesh.level` are both given; keep one"));
        }
        (_, Some(cells)) => read_counts(grid, cells, scope)?,
        (_, None) => grid.cells[..grid.dims].fill(1),
    }
    if let Some(level) = &level {
        scale_to_level(grid, level, scope)?;
    }
    let Some(given) = level.or(cells) else {
        return Err(mesh.error("the resolution is missing: give `mesh.level` or `mesh.cells`"));
    };
    check_tiling(grid, &given)
}

/// Refuses cell counts that whole tiles do not cover, or only too many of them. `given` is the setting to blame.
fn check_tiling(grid: &Grid, given: &Setting) -> Result<()> {
    let tile = grid.tile as u32;
    if let Some(count) = grid.cells[..grid.dims].iter().find(|count| !count.is_multiple_of(tile)) {
        let next = count.next_multiple_of(tile);
        return Err(given
            .error(format!("gives {count} cells on an axis, which is not a multiple of the tile, {tile}; {next} is")));
    }
    let roots: f64 = grid.tiles_at(grid.root_level()).into_iter().map(f64::from).product();
    if roots > MAX_ROOT_TILES {
        let advice = format!("cells = {:?} would coarsen further", coarsening_counts(grid));
        return Err(given
            .error(format!("gives {roots} tiles on the coarsest grid, over the limit of {MAX_ROOT_TILES}; {advice}")));
    }
    Ok(())
}

fn read_counts(grid: &mut Grid, cells: &Setting, scope: &mut Scope) -> Result<()> {
    let counts = cells.members();
    if matches!(cells.item.value, Value::List(_)) && counts.len() != grid.dims {
        return Err(cells.error(format!(
            "needs a count for each axis of the domain: {}, not {}",
            grid.dims,
            counts.len()
        )));
    }
    for axis in 0..grid.dims {
        // A lone count stands for every axis.
        grid.cells[axis] = counts[axis % counts.len()].whole(scope, 1..=1 << MAX_LEVEL)?;
        grid.level = grid.level.max(grid.cells[axis].next_power_of_two().ilog2() as u8);
    }
    Ok(())
}

/// Doubles or halves the counts until the grid has the level asked for.
fn scale_to_level(grid: &mut Grid, level: &Setting, scope: &mut Scope) -> Result<()> {
    let halvings = grid.cells[..grid.dims].iter().map(|count| count.trailing_zeros()).min().unwrap_or(0);
    let coarsest = u32::from(grid.level) - halvings + grid.tile.ilog2();
    let wanted = level.whole(scope, 0..=MAX_LEVEL)?;
    if wanted < coarsest {
        return Err(level
            .error(format!("must be at least {coarsest}, so that whole tiles of {} cells cover the grid", grid.tile)));
    }
    for count in &mut grid.cells[..grid.dims] {
        *count = (u64::from(*count) << wanted >> grid.level) as u32;
    }
    grid.level = wanted as u8;
    Ok(())
}

/// Counts near the grid's own whose coarsest grid has about four to eight tiles on its shortest side.
fn coarsening_counts(grid: &Grid) -> Vec<u32> {
    let counts = &grid.cells[..grid.dims];
    let tile = grid.tile as u32;
    let fewest_tiles = counts.iter().copied().fold(u32::MAX, u32::min) / tile;
    let halvings = fewest_tiles.ilog2().saturating_sub(2);
    // The finest cells along the side of a root tile.
    let root_side = tile << halvings;
    let nearest_multiple = |count: &u32| (count + root_side / 2) / root_side * root_side;
    counts.iter().map(nearest_multiple).collect()
}

/// The centres of the finest cells, at which a mesh region is judged.
pub fn finest_centres(grid: &Grid) -> Points<impl Fn([u32; 3]) -> SamplePoint> {
    Points {
        first: [0; 3],
        last: grid.cells.map(|cells| cells - 1),
        place: |cell| (grid.cell_centre(grid.level, cell), cell),
    }
}

/// A warning if other counts of about the same size would let an adaptive mesh coarsen much further.
pub fn few_halvings(grid: &Grid) -> Option<String> {
    let halvings = grid.level - grid.root_level();
    let counts = &grid.cells[..grid.dims];
    let better = coarsening_counts(grid);
    let effect = ["can never coarsen", "can coarsen only once", "can coarsen only twice"].get(usize::from(halvings))?;
    let tile = grid.tile;
    (better != counts).then(|| {
        format!(
            "with cells = {counts:?} and tiles of {tile} the mesh {effect}; cells = {better:?} would coarsen further"
        )
    })
}
