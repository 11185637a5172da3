mod figures;
mod files;
mod lines;
mod runs;
mod scales;

use super::canvas::{Canvas, Colour};
use crate::case::Case;
use crate::grid::{TileKey, box_indices};
use crate::snapshot::{Progress, Scales, Snapshot};
use crate::units::Units;

const SQUARE: &str = "x = [0, 1]\ny = [0, 1]";
const CUBE: &str = "x = [0, 1]\ny = [0, 1]\nz = [0, 1]";

/// The initial state on a mesh that is refined wherever `near`, a distance from some feature, is within a tile or two.
fn snapshot(domain: &str, level: u8, initial: &str, near: impl Fn([f64; 3]) -> f64) -> Snapshot {
    let text = format!("[domain]\n{domain}\n[mesh]\nlevel = {level}\n[time]\nend = 1\n[initial]\np = 1\n{initial}");
    let case = Case::from_toml(&text).unwrap();
    let grid = &case.grid;
    let root = case.grid.root_level();
    let mut open: Vec<_> = box_indices([0; 3], grid.tiles_at(root)).map(|at| TileKey { level: root, at }).collect();
    let mut leaves = Vec::new();
    while let Some(key) = open.pop() {
        let centre = grid.position(key.level, key.at.map(|i| (f64::from(i) + 0.5) * grid.tile as f64));
        if key.level < level && near(centre).abs() < 1.5 * grid.tile as f64 * grid.smallest_side(key.level) {
            open.extend((0..grid.corners()).rev().map(|corner| key.child(corner)));
        } else {
            leaves.push(key);
        }
    }
    leaves.sort_by_key(|key| key.level);
    let cells = leaves.iter().flat_map(|&key| case.initial_tile(key).unwrap().states).collect();
    let scales = Scales {
        units: Units::near(1.0, 1.0, 1.0),
        density_floor: 0.0,
        pressure_floor: 0.0,
        initial_energy: 1.0,
        background: Default::default(),
        tracer_ranges: Default::default(),
    };
    Snapshot {
        case,
        scales,
        progress: Progress::default(),
        leaves,
        cells,
        amounts: Vec::new(),
        source: crate::snapshot::Source::Held,
    }
}

fn uniform(domain: &str, level: u8, initial: &str) -> Snapshot {
    snapshot(domain, level, initial, |_| 0.0)
}

/// The first and the last pixel of a colour along each axis, in the left `fraction` of a picture.
fn bounds(canvas: &Canvas, colour: Colour, fraction: f64) -> [[usize; 2]; 2] {
    let width = canvas.size()[0];
    let places = canvas
        .pixels()
        .into_iter()
        .enumerate()
        .filter(|(_, pixel)| *pixel == colour)
        .map(|(n, _)| [n % width, n / width]);
    let places: Vec<_> = places.filter(|place| (place[0] as f64) < fraction * width as f64).collect();
    [0, 1].map(|a| {
        [places.iter().map(|place| place[a]).min().unwrap(), places.iter().map(|place| place[a]).max().unwrap()]
    })
}
