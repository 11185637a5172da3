//! The AMReX plotfile: a folder with a header, and the boxes of each level.
//!
//! It is the adaptive format that yt, ParaView and VisIt all read.

use super::boxes::{TileBox, merge};
use super::float::FloatType;
use crate::atomic::write_member;
use crate::error::{Error, Result};
use crate::grid::{Grid, TileKey};
use crate::snapshot::{Leaves, Pyramid, Quantity};
use std::fmt::Debug;
use std::fs;
use std::io::{self, Seek, Write};
use std::path::Path;

/// By dimension, the most cells along the side of a box. One box is in memory at a time.
const BOX_SIDES: [usize; 3] = [1 << 16, 512, 64];
const DATA_FILE: &str = "Cell_D_00000";

struct LevelBoxes {
    level: u8,
    boxes: Vec<TileBox>,
}

/// Where a box's values lie in its level's file, and their range by component. A FAB is AMReX's array on a box.
struct FabOnDisk {
    offset: u64,
    ranges: Vec<[f64; 2]>,
}

/// Refuses a path that holds anything but a plotfile, since the whole folder is replaced.
pub(super) fn check_replaceable(path: &Path) -> Result<()> {
    let is_ours = |entry: io::Result<fs::DirEntry>| {
        let name = entry.map(|entry| entry.file_name()).unwrap_or_default();
        let name = name.to_string_lossy();
        let is_level = name.strip_prefix("Level_").is_some_and(|n| n.parse::<u8>().is_ok());
        name == "Header" || name == "job_info" || is_level
    };
    if !path.exists() || fs::read_dir(path).is_ok_and(|mut entries| entries.all(is_ours)) {
        return Ok(());
    }
    Err(Error::input(format!("{} exists and holds more than a plotfile: choose another name", path.display())))
}

/// Components are AMReX's word for fields.
pub(super) fn write(mesh: &Leaves, components: &[Quantity], float: FloatType, folder: &Path) -> io::Result<()> {
    // They all have one type.
    let float = components.iter().map(|field| float.of_field(field)).max_by_key(|float| float.bytes()).unwrap_or(float);
    let pyramid = mesh.pyramid;
    let levels = levels(mesh);
    // Finest first: it has the most tiles for the threads to share, and coarser levels reuse its div B.
    for (i, level) in levels.iter().enumerate().rev() {
        let folder = folder.join(format!("Level_{i}"));
        fs::create_dir(&folder)?;
        let fabs = write_member(&folder.join(DATA_FILE), |out| write_values(pyramid, components, level, float, out))?;
        write_member(&folder.join("Cell_H"), |out| write_level_header(pyramid, components.len(), level, &fabs, out))?;
    }
    write_member(&folder.join("Header"), |out| write_header(pyramid, components, &levels, out))?;
    write_member(&folder.join("job_info"), |out| write_job_info(pyramid, out))
}

/// The levels from that of the coarsest leaf down, each with its leaves and the tiles that finer ones cover.
fn levels(mesh: &Leaves) -> Vec<LevelBoxes> {
    let grid = mesh.pyramid.grid();
    let coarsest = mesh.keys.iter().map(|key| key.level).min().unwrap_or(0);
    let mut tiles = vec![Vec::new(); usize::from(grid.level) + 1];
    for &leaf in &mesh.keys {
        // Only the child in corner 0 brings in its parent, so each parent is listed once.
        let parent = |key: &TileKey| (key.level > coarsest && key.corner() == 0).then(|| key.parent());
        for key in std::iter::successors(Some(leaf), parent) {
            tiles[usize::from(key.level)].push(key.at);
        }
    }
    let span = (BOX_SIDES[grid.dims - 1] / grid.tile) as u32;
    let filled = (0..).zip(tiles).filter(|(_, tiles)| !tiles.is_empty());
    filled.map(|(level, tiles)| LevelBoxes { level, boxes: merge(tiles, span) }).collect()
}

fn join<T: Debug>(values: impl IntoIterator<Item = T>, separator: &str) -> String {
    values.into_iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(separator)
}

/// A box's first cell, and the one after its last.
fn cell_range(pyramid: &Pyramid, level: u8, tiles: &TileBox) -> [[usize; 3]; 2] {
    let lower = tiles.lower.map(|i| i as usize * pyramid.grid().tile);
    let size = pyramid.box_size(level, tiles.lower, tiles.upper);
    [lower, [0, 1, 2].map(|a| lower[a] + size[a])]
}

/// A box as AMReX prints it: its first cell, its last, and zeros for "centred in the cell".
fn box_text(grid: &Grid, [lower, upper]: [[usize; 3]; 2]) -> String {
    let text = |index: [usize; 3]| join(&index[..grid.dims], ",");
    let first = text(lower);
    let last = text(upper.map(|i| i - 1));
    let centring = text([0; 3]);
    format!("(({first}) ({last}) ({centring}))")
}

fn write_header(
    pyramid: &Pyramid,
    components: &[Quantity],
    levels: &[LevelBoxes],
    out: &mut impl Write,
) -> io::Result<()> {
    let grid = pyramid.grid();
    let time = pyramid.snapshot().time();
    // Readers take the step for a C int.
    let steps = pyramid.snapshot().steps().min(i32::MAX as u64);
    let on_axes = |values: [f64; 3]| join(&values[..grid.dims], " ");
    let domain_box = |level: &LevelBoxes| box_text(grid, [[0; 3], grid.cells_at(level.level).map(|n| n as usize)]);
    let finest = levels.len() - 1;
    let refinement_ratios = join(levels[1..].iter().map(|_| 2), " ");
    let domain_boxes = levels.iter().map(domain_box).collect::<Vec<_>>().join(" ");
    let steps_by_level = join(levels.iter().map(|_| steps), " ");
    debug_assert!(levels.windows(2).all(|pair| pair[1].level == pair[0].level + 1), "the ratio of 2 skips no level");

    writeln!(out, "HyperCLaw-V1.1\n{}", components.len())?;
    components.iter().try_for_each(|field| writeln!(out, "{}", field.viewer_name()))?;
    writeln!(out, "{}\n{time:?}\n{finest}", grid.dims)?;
    writeln!(out, "{}\n{}", on_axes(grid.lower), on_axes(grid.upper))?;
    writeln!(out, "{refinement_ratios}\n{domain_boxes}\n{steps_by_level}")?;
    levels.iter().try_for_each(|level| writeln!(out, "{}", on_axes(grid.cell_size(level.level))))?;
    // Cartesian coordinates, and no boundary cells.
    writeln!(out, "0\n0")?;
    for (i, LevelBoxes { level, boxes }) in levels.iter().enumerate() {
        writeln!(out, "{i} {} {time:?}\n{steps}", boxes.len())?;
        for tiles in boxes {
            let [lower, upper] = cell_range(pyramid, *level, tiles).map(|index| edge(grid, *level, index));
            (0..grid.dims).try_for_each(|a| writeln!(out, "{:?} {:?}", lower[a], upper[a]))?;
        }
        writeln!(out, "Level_{i}/Cell")?;
    }
    Ok(())
}

/// The position of a corner. At the upper side it is the domain's own number, which round-off could overstep.
fn edge(grid: &Grid, level: u8, index: [usize; 3]) -> [f64; 3] {
    let position = grid.position(level, index.map(|i| i as f64));
    let counts = grid.cells_at(level);
    std::array::from_fn(|a| if index[a] == counts[a] as usize { grid.upper[a] } else { position[a] })
}

fn write_values(
    pyramid: &Pyramid,
    components: &[Quantity],
    level: &LevelBoxes,
    float: FloatType,
    out: &mut (impl Write + Seek),
) -> io::Result<Vec<FabOnDisk>> {
    debug_assert_ne!(float, FloatType::F16, "a plotfile has no float16");
    // The bit fields of the IEEE number, then the order of its bytes.
    let layout = match float {
        FloatType::F64 => "((8, (64 11 52 0 1 12 0 1023)),(8, (8 7 6 5 4 3 2 1)))",
        _ => "((8, (32 8 23 0 1 9 0 127)),(4, (4 3 2 1)))",
    };
    let write_box = |tiles: &TileBox| {
        let offset = out.stream_position()?;
        let cells = box_text(pyramid.grid(), cell_range(pyramid, level.level, tiles));
        writeln!(out, "FAB {layout}{cells} {}", components.len())?;
        let arrays = pyramid.fields_box(components, level.level, tiles.lower, tiles.upper);
        for (field, values) in components.iter().zip(&arrays) {
            out.write_all(&float.encode(field, values)?)?;
        }
        // Readers cannot parse a range that is not finite.
        let range = |values: &Vec<f64>| {
            let finite = values.iter().filter(|value| value.is_finite()).map(|&value| [value; 2]);
            finite.reduce(|[min, max], [value, _]| [min.min(value), max.max(value)]).unwrap_or_default()
        };
        let ranges = arrays.iter().map(range).collect();
        Ok(FabOnDisk { offset, ranges })
    };
    level.boxes.iter().map(write_box).collect()
}

fn write_level_header(
    pyramid: &Pyramid,
    components: usize,
    level: &LevelBoxes,
    fabs: &[FabOnDisk],
    out: &mut impl Write,
) -> io::Result<()> {
    let count = level.boxes.len();
    debug_assert_eq!(fabs.len(), count);
    // The header's version, how the data was written, the components, and no ghost cells.
    writeln!(out, "1\n1\n{components}\n0\n({count} 0")?;
    for tiles in &level.boxes {
        writeln!(out, "{}", box_text(pyramid.grid(), cell_range(pyramid, level.level, tiles)))?;
    }
    writeln!(out, ")\n{count}")?;
    fabs.iter().try_for_each(|fab| writeln!(out, "FabOnDisk: {DATA_FILE} {}", fab.offset))?;
    // A table of the minima, then one of the maxima.
    for end in 0..2 {
        writeln!(out, "\n{count},{components}")?;
        for fab in fabs {
            writeln!(out, "{},", join(fab.ranges.iter().map(|range| range[end]), ","))?;
        }
    }
    Ok(())
}

/// yt guesses the code that wrote a plotfile from the words in this file, so none of the user's go here.
fn write_job_info(pyramid: &Pyramid, out: &mut impl Write) -> io::Result<()> {
    let grid = pyramid.grid();
    let periodic = (0..grid.dims).map(|axis| u8::from(grid.is_periodic(axis)));
    writeln!(out, "Prob.lo_bc = {}", join(periodic, " "))?;
    writeln!(out, "materials.gamma = {:.17e}", pyramid.snapshot().case.physics.gamma)
}
