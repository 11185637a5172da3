use super::*;
use crate::grid::{TileKey, box_indices};
use crate::physics::state::{FIELD, MOMENTUM, PRESSURE, PSI, RHO, State, VARIABLES, thermal_energy};
use proptest::prelude::*;

/// Jumps of a million in density and pressure from cell to cell.
fn rough([x, y, z]: [f64; 3]) -> State<f64> {
    let noise = |seed: f64| (1e4 * (seed * x + 1.7 * y + 2.3 * z + seed)).sin();
    std::array::from_fn(|v| if v < 2 { 1e3f64.powf(noise(v as f64 + 1.0)) } else { noise(v as f64 + 1.0) })
}

fn mean_on_level(pyramid: &Pyramid, level: u8) -> State<f64> {
    let counts = pyramid.grid().cells_at(level).map(i64::from);
    let cells: Vec<_> = box_indices([0; 3], counts).map(|index| pyramid.cell(level, index)).collect();
    assert!(cells.iter().all(|cell| cell[RHO] > 0.0 && thermal_energy(cell) > 0.0));
    std::array::from_fn(|v| cells.iter().map(|cell| cell[v]).sum::<f64>() / cells.len() as f64)
}

proptest! {
    #![proptest_config(samples::seeded(24))]
    #[test]
    fn every_level_is_positive_and_has_the_same_mean(
        cells in prop::sample::select(vec![&[96][..], &[32, 48], &[64, 16], &[8, 16, 24]]),
        boundary in prop::sample::select(vec![OUTFLOW, PERIODIC, "'reflect'", "'mirror'", "'fixed'", "'open'"]),
        points in prop::collection::vec([0.0..1.0, 0.0..1.0, 0.0..1.0], 0..3),
    ) {
        let case = case(cells, 4, boundary, "f64");
        let leaves = samples::leaves_around(&case.grid, &points);
        let snapshot = samples::fill(case, leaves, rough);
        let pyramid = Pyramid::new(&snapshot);
        let grid = &snapshot.case.grid;
        let mut mean = [0.0; VARIABLES];
        for (&key, cells) in snapshot.leaves.iter().zip(snapshot.cells.chunks(grid.tile_cells())) {
            prop_assert_eq!(&*pyramid.tile(key), cells);
            let share = grid.cell_volume(key.level) / grid.extent().iter().product::<f64>();
            mean = std::array::from_fn(|v| mean[v] + share * cells.iter().map(|cell| cell[v]).sum::<f64>());
        }
        for level in grid.coarsest_level()..=grid.level + 1 {
            mean_on_level(&pyramid, level).into_iter().zip(mean).for_each(|(a, b)| assert_near(a, b, 1e-9));
        }
    }
}

/// Cold gas whose speed jumps from cell to cell too, by far more than that of sound.
fn rough_and_cold(at: [f64; 3]) -> State<f64> {
    let mut w = rough(at);
    w[PRESSURE] = 1e-4 * w[RHO];
    w
}

proptest! {
    #![proptest_config(samples::seeded(24))]
    #[test]
    fn no_resampled_value_is_a_tenth_outside_the_leaves_around_it(
        cells in prop::sample::select(vec![&[256][..], &[64, 32], &[16, 16, 32]]),
        points in prop::collection::vec([0.0..1.0, 0.0..1.0, 0.0..1.0], 0..3),
        is_cold: bool,
    ) {
        let case = case(cells, 4, OUTFLOW, "f64");
        let leaves = samples::leaves_around(&case.grid, &points);
        let snapshot = samples::fill(case, leaves, if is_cold { rough_and_cold } else { rough });
        let pyramid = Pyramid::new(&snapshot);
        let grid = &snapshot.case.grid;
        for field in [Field::Rho, Field::P, Field::Ux, Field::Uz, Field::By] {
            // The value of the leaf that holds each of the finest cells.
            let of_leaf = |index: [u32; 3]| {
                let leaf = pyramid.leaf_at(index);
                pyramid.field_tile(field, leaf)[pyramid.locate(leaf.level, index.map(|i| i >> (grid.level - leaf.level))).1]
            };
            let leaves: Vec<f64> = box_indices([0; 3], grid.cells).map(of_leaf).collect();
            // The least and the most below would pass over a NaN.
            prop_assert!(leaves.iter().all(|value| value.is_finite()));
            for level in [grid.level - 3, grid.level - 1, grid.level] {
                let array = snapshot.field_at_level(field, level).unwrap();
                for (index, value) in box_indices([0; 3], grid.cells_at(level)).zip(array.values()).step_by(7) {
                    let finest = index.map(|i| i << (grid.level - level));
                    // The cell or its leaf's, whichever is larger, with one more such on every side.
                    let span = 1 << (grid.level - level.min(pyramid.leaf_at(finest).level));
                    let first = finest.map(|i| (i / span).saturating_sub(1) * span);
                    let end = [0, 1, 2].map(|a| ((finest[a] / span + 2) * span).min(grid.cells[a]));
                    let around = || box_indices(first, end).map(|[x, y, z]| leaves[(x + grid.cells[0] * (y + grid.cells[1] * z)) as usize]);
                    let least = around().fold(f64::INFINITY, f64::min);
                    let most = around().fold(f64::NEG_INFINITY, f64::max);
                    let allowed = least - 0.1 * least.abs()..=most + 0.1 * most.abs();
                    prop_assert!(allowed.contains(value), "{field} is {value} on level {level}, among {least} to {most}");
                }
            }
        }
    }
}

#[test]
fn prediction_gives_the_averages_of_a_quadratic() {
    for cells in [&[64][..], &[64, 32], &[32, 32, 16]] {
        let case = case(cells, 4, OUTFLOW, "f64");
        let grid = case.grid.clone();
        let average = |[x, y, z]: [f64; 3], level| {
            let side = grid.cell_size(level)[0];
            9.0 + x * x + side * side / 12.0 + x * y - y * z + z
        };
        let coarse = grid.level - 1;
        let leaves = box_indices([0; 3], grid.tiles_at(coarse)).map(|at| TileKey { level: coarse, at }).collect();
        let snapshot = samples::fill(case, leaves, |at| [average(at, coarse), 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let pyramid = Pyramid::new(&snapshot);
        let margin = [0, 1, 2].map(|a| 2 * u32::from(a < grid.dims));
        for index in box_indices(margin, [0, 1, 2].map(|a| grid.cells[a] - margin[a])) {
            let expected = average(grid.cell_centre(grid.level, index), grid.level);
            assert_near(pyramid.cell(grid.level, index.map(i64::from))[RHO], expected, 1e-13);
        }
    }
}

#[test]
fn cells_beyond_a_boundary_are_its_images() {
    let snapshot = uniform(
        case(&[8, 8, 8], 4, "{ x = ['reflect', 'mirror'], y = 'periodic', z = ['outflow', 'fixed'] }", "f64"),
        analytic,
    );
    let pyramid = Pyramid::new(&snapshot);
    let flipped = |index, odd: &[usize]| -> State<f64> {
        let cell = pyramid.cell(3, index);
        std::array::from_fn(|v| if odd.contains(&v) { -cell[v] } else { cell[v] })
    };
    assert_eq!(pyramid.cell(3, [-2, 3, 4]), flipped([1, 3, 4], &[MOMENTUM, FIELD]));
    assert_eq!(pyramid.cell(3, [9, -1, 4]), flipped([6, 7, 4], &[MOMENTUM, FIELD + 1, FIELD + 2, PSI]));
    assert_eq!(pyramid.cell(3, [2, 17, -3]), flipped([2, 1, 0], &[]));
    assert_eq!(pyramid.cell(3, [2, 3, 10]), flipped([2, 3, 7], &[]));
}

#[test]
fn a_deep_grid_needs_no_uniform_array() {
    let snapshot = adaptive(case(&[1 << 20, 1 << 20], 8, OUTFLOW, "f64"), analytic);
    let pyramid = Pyramid::new(&snapshot);
    let grid = &snapshot.case.grid;
    let far = [700_001, 450_000, 0];
    assert!(pyramid.leaf_at(far).level < 7);
    assert_eq!(pyramid.leaf_at([314_572, 629_145, 0]).level, 20);
    assert_near(pyramid.cell(20, far.map(i64::from))[RHO], analytic(grid.cell_centre(20, far))[RHO], 1e-13);
    assert_refused(snapshot.field(Field::Rho), "1048576 × 1048576 cells, takes 8.0 TiB");
    assert_eq!(snapshot.field_at_level(Field::Rho, 5).unwrap().shape(), [32, 32]);
}
