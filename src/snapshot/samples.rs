//! Snapshots for tests: a chosen mesh, filled with known values.

use super::pyramid::Part;
use super::validate::{leaf_order, neighbours};
use super::{Progress, Pyramid, Scales, Snapshot};
use crate::case::{Case, Precision};
use crate::grid::{Grid, TileKey, box_indices};
use crate::physics::state::{State, to_conserved};
use crate::units::Units;
use proptest::test_runner::{Config, RngSeed};
use std::collections::BTreeSet;

pub const GAMMA: f64 = 1.4;
const UNITS: Units = Units { length: 2.0, speed: 0.5, field: 4.0 };

/// The settings of a property test that runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A case on as many of the spans [-1, 2], [0.1, 1.2] and [-0.5, 0.2] as `cells` has counts.
pub fn case(cells: &[u32], tile: usize, boundary: &str, precision: &str) -> Case {
    let spans = ["x = [-1, 2]", "y = [0.1, 1.2]", "z = [-0.5, 0.2]"][..cells.len()].join("\n");
    let text = format!(
        "[domain]\n{spans}\nboundary = {boundary}\n[mesh]\ncells = {cells:?}\ntile = {tile}\n[physics]\ngamma = {GAMMA}\n\
         [time]\nend = 1\n[run]\nprecision = {precision:?}\n[initial]\nrho = 1\np = 1\n"
    );
    Case::from_toml(&text).unwrap()
}

/// A primitive state whose ρ, B and ψ are linear. `tests/readers/analytic.py` has the same.
pub fn analytic([x, y, z]: [f64; 3]) -> State<f64> {
    [
        3.0 + 0.5 * x + 0.25 * y - 0.75 * z,
        5.0 + (x + 2.0 * y + 3.0 * z).sin(),
        0.5 * (x - y).cos(),
        0.3 * x * y - z,
        0.2 + 0.1 * x * x + y * z,
        0.3 + 0.2 * x + 0.1 * y + 0.4 * z,
        -0.4 + 0.7 * x + 0.3 * y - 0.2 * z,
        0.1 - 0.3 * x + 0.6 * y + 0.5 * z,
        0.01 * x - 0.02 * y + 0.03 * z,
    ]
}

/// The coarsest graded leaves that reach the finest level at each of `points`, given as shares of the domain.
pub fn leaves_around(grid: &Grid, points: &[[f64; 3]]) -> Vec<TileKey> {
    let root = grid.root_level();
    let tiles = grid.tiles_at(grid.level);
    let finest = |point: &[f64; 3]| TileKey {
        level: grid.level,
        at: [0, 1, 2].map(|a| (point[a] * f64::from(tiles[a])) as u32),
    };
    let mut needed: Vec<_> = points.iter().map(finest).collect();
    let mut parents = BTreeSet::new();
    while let Some(key) = needed.pop() {
        if key.level > root && parents.insert(key.parent()) {
            needed.extend(neighbours(grid, key.parent()));
        }
    }
    let roots = box_indices([0; 3], grid.tiles_at(root)).map(|at| TileKey { level: root, at });
    let children = parents.iter().flat_map(|key| (0..grid.corners()).map(|corner| key.child(corner)));
    roots.chain(children).filter(|key| !parents.contains(key)).collect()
}

/// A snapshot whose cells take the primitive state at their centres.
pub fn fill(case: Case, mut leaves: Vec<TileKey>, primitive: impl Fn([f64; 3]) -> State<f64>) -> Snapshot {
    leaves.sort_by_key(leaf_order);
    let grid = &case.grid;
    let round = |value: f64| if case.run.precision == Precision::F32 { f64::from(value as f32) } else { value };
    let state =
        |key: TileKey, cell| to_conserved(&primitive(grid.cell_centre(key.level, grid.cell_index(key, cell))), GAMMA);
    let cells =
        leaves.iter().flat_map(|&key| (0..grid.tile_cells()).map(move |cell| state(key, cell).map(round))).collect();
    let scales = Scales {
        units: UNITS,
        density_floor: 1e-12,
        pressure_floor: 1e-13,
        initial_energy: 7.1,
        background: Default::default(),
        tracer_ranges: Default::default(),
    };
    let progress = Progress { time: 0.1 + 0.2, steps: 12, dt: 0.025, cell_updates: 1 << 60, ..Progress::default() };
    Snapshot { case, scales, progress, leaves, cells, amounts: Vec::new(), source: super::Source::Held }
}

/// A snapshot with several levels around a point off centre.
pub fn adaptive(case: Case, primitive: impl Fn([f64; 3]) -> State<f64>) -> Snapshot {
    let leaves = leaves_around(&case.grid, &[[0.3, 0.6, 0.2]]);
    fill(case, leaves, primitive)
}

pub fn uniform(case: Case, primitive: impl Fn([f64; 3]) -> State<f64>) -> Snapshot {
    let level = case.grid.level;
    let leaves = box_indices([0; 3], case.grid.tiles_at(level)).map(|at| TileKey { level, at }).collect();
    fill(case, leaves, primitive)
}

impl Pyramid<'_> {
    /// The leaf that holds a cell of the finest grid, or the nearest cell to it.
    pub fn leaf_at(&self, index: [u32; 3]) -> TileKey {
        let grid = self.grid();
        let (key, _) = self.locate(grid.level, std::array::from_fn(|a| index[a].min(grid.cells[a] - 1)));
        self.leaf_over(key).expect("the leaves cover the domain")
    }

    /// The conserved state of a cell, inside the domain or beyond its boundaries.
    pub fn cell(&self, level: u8, index: [i64; 3]) -> State<f64> {
        self.gather(Part::Totals, level, index, 1)[0]
    }
}
