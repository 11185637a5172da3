use crate::Case;
use crate::grid::{TileKey, box_indices};
use crate::physics::state::{ENERGY, FIELD, MOMENTUM, PSI, RHO, State, thermal_energy};
use std::collections::HashMap;

/// A periodic case on [−1, 1] along each axis, with γ = 2 so that p is the thermal energy.
fn try_case(dims: usize, level: u8, initial: &str) -> crate::Result<Case> {
    let axes: String = ["x", "y", "z"][..dims].iter().map(|axis| format!("{axis} = [-1, 1]\n")).collect();
    let rest = "[physics]\ngamma = 2\n[time]\nend = 1\n[initial]";
    Case::from_toml(&format!("[domain]\n{axes}boundary = 'periodic'\n[mesh]\nlevel = {level}\n{rest}\n{initial}"))
}

fn case(dims: usize, level: u8, initial: &str) -> Case {
    try_case(dims, level, initial).unwrap_or_else(|error| panic!("{error}"))
}

fn tiles(case: &Case, level: u8) -> impl Iterator<Item = TileKey> {
    box_indices([0; 3], case.grid.tiles_at(level)).map(move |at| TileKey { level, at })
}

fn cells(case: &Case, level: u8) -> crate::Result<HashMap<[u32; 3], State<f64>>> {
    let mut cells = HashMap::new();
    for key in tiles(case, level) {
        cells.extend(
            case.initial_tile(key)?
                .states
                .into_iter()
                .enumerate()
                .map(|(i, cell)| (case.grid.cell_index(key, i), cell)),
        );
    }
    Ok(cells)
}

/// The largest h·|div B| of a periodic grid.
fn divergence(case: &Case, level: u8) -> f64 {
    let cells = cells(case, level).unwrap();
    let counts = case.grid.cells_at(level);
    let sides = case.grid.cell_size(level);
    let derivative = |index: [u32; 3], axis: usize| {
        let field = |step: u32| {
            cells[&std::array::from_fn(|a| (index[a] + step * u32::from(a == axis)) % counts[a])][FIELD + axis]
        };
        (field(1) - field(counts[axis] - 1)) / (2.0 * sides[axis])
    };
    let at = |&index: &[u32; 3]| (0..case.grid.dims).map(|axis| derivative(index, axis)).sum::<f64>() * sides[0];
    // In this order the magnitude of a NaN is the largest of all.
    cells.keys().map(|index| at(index).abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn cubics_are_averaged_exactly() {
    let case = case(3, 3, "rho = '5 + x^3*y^2 + z^2'\np = 1\nbx = 'y^3'\nmz = 'x*y*z'");
    for (index, cell) in cells(&case, 3).unwrap() {
        let mean = |axis: usize, power: i32| {
            let low = -1.0 + 0.25 * f64::from(index[axis]);
            ((low + 0.25).powi(power + 1) - low.powi(power + 1)) / (0.25 * f64::from(power + 1))
        };
        assert!((cell[RHO] - (5.0 + mean(0, 3) * mean(1, 2) + mean(2, 2))).abs() < 1e-14);
        assert!((cell[FIELD] - mean(1, 3)).abs() < 1e-15);
        assert!((cell[MOMENTUM + 2] - mean(0, 1) * mean(1, 1) * mean(2, 1)).abs() < 1e-15);
        assert_eq!(cell[PSI], 0.0);
    }
}

#[test]
fn a_cold_gas_is_not_heated_by_shear() {
    let case = case(2, 4, "rho = '2 + x'\np = 1e-8\nux = 'sin(9*y)'\nby = 'cos(7*x)'");
    assert!(cells(&case, 3).unwrap().values().all(|cell| (thermal_energy(cell) - 1e-8).abs() < 1e-15));
}

#[test]
fn regions_mix_the_forms_and_the_last_wins() {
    let regions = "[[initial.region]]\nwhere = 'x > -0.5'\nrho = 4\n\
                   [[initial.region]]\nwhere = 'x > 0.125'\nenergy = 13\nmx = 8";
    let cells = cells(&case(1, 3, &format!("rho = 1\np = 3\nux = 2\n{regions}")), 3).unwrap();
    let first_three = |i: u32| cells[&[i, 0, 0]][..3].to_vec();
    assert_eq!(first_three(0), [1.0, 5.0, 2.0]);
    assert_eq!(first_three(2), [4.0, 11.0, 8.0]);
    // One Gauss point has p = 3 and the other p = 5.
    assert_eq!(first_three(4), [4.0, 12.0, 8.0]);
    assert_eq!(first_three(5), [4.0, 13.0, 8.0]);
}

#[test]
fn a_given_energy_is_averaged_itself() {
    let cells = cells(&case(1, 3, "rho = 1\nenergy = 9\nux = '3*x'"), 3).unwrap();
    assert!(cells.values().all(|cell| cell[ENERGY] == 9.0));
}

#[test]
fn mirror_images_have_the_same_bits() {
    let case =
        case(3, 4, "rho = '1 + exp(-x^2 - 2*y^2)/(3 + z*z)'\np = 'if(hypot(x, y, z) < 0.61, 7.7, 0.1)'\nbx = 0.3");
    let cells = cells(&case, 4).unwrap();
    for (&[i, j, k], cell) in &cells {
        assert!([[15 - i, j, k], [i, 15 - j, k], [i, j, 15 - k]].iter().all(|image| cells[image] == *cell));
        assert_eq!(cell[FIELD], 0.3);
    }
}

#[test]
fn a_potential_gives_no_divergence() {
    for (dims, potential) in [
        (2, "az = 'max(0.3 - hypot(x, y), 0)'"),
        (2, "az = '2*y - 3*x + sin(pi*x)*cos(pi*y) + 0.01*noise(3)'"),
        (2, "az = 'exp(-(x - 0.8)^2 - (y - 0.7)^2)'"),
        (3, "ax = 'z + sin(pi*y)'\nay = 'x*cos(pi*y) + cos(pi*z)*sin(pi*x)'\naz = 'y + exp(-x^2 - y^2 - z^2)'"),
    ] {
        let case = case(dims, 4, &format!("rho = 1\np = 1\n{potential}"));
        assert!(divergence(&case, 4) < 1e-14 && divergence(&case, 3) < 1e-14, "{potential}");
    }
}

#[test]
fn a_field_that_does_not_repeat_gets_a_warning() {
    for (dims, potential, axes) in [
        (1, "az = 'x*x'", "x"),
        (1, "ay = 'abs(x)'", "x"),
        (2, "az = 'x*x'", "x"),
        (2, "az = 'ln(cosh(y/0.1)) + 0.01*cos(pi*x)'", "y"),
        (2, "az = 'x*y'", "xy"),
        (2, "az = 'exp(-(x - 0.8)^2 - (y - 0.7)^2)'", "xy"),
        (3, "ax = 'exp(-z^2)'", "z"),
        (2, "az = 'max(0.3 - hypot(x, y), 0)'", ""),
        (2, "az = 'exp(-(x^2 + y^2)/0.2^2)'", ""),
        (2, "az = '1e3 + 2*y - 3*x + sin(pi*x)*cos(50*pi*y) + 0.01*noise(3)'", ""),
        (3, "ax = 'z + sin(pi*y)'\nay = 'x*cos(pi*y) + cos(pi*z)*sin(pi*x)'\naz = 'y'", ""),
    ] {
        let warnings = case(dims, 4, &format!("rho = 1\np = 1\n{potential}")).warnings().concat();
        let warned = |axis: &char| warnings.contains(&format!("does not repeat along the periodic {axis} axis"));
        assert_eq!("xyz".chars().filter(warned).collect::<String>(), axes, "{potential}");
    }
}

#[test]
fn a_ghost_cell_has_its_own_value_where_the_formula_goes_on() {
    let fixed = |dims: usize, initial: &str| {
        let mut case = case(dims, 4, &format!("p = 1\n{initial}"));
        case.set("domain.boundary", "fixed").unwrap();
        case
    };
    let first = TileKey { level: 4, at: [0; 3] };
    let densities = |case: &Case, step, cells: &[usize]| {
        let ghosts = case.initial_ghost_tile(first, step).unwrap().unwrap().states;
        cells.iter().map(|&cell| (ghosts[cell][RHO] * 1e12).round() / 1e12).collect::<Vec<_>>()
    };
    assert_eq!(densities(&fixed(1, "rho = '3 + x'"), [-1, 0, 0], &[6, 7]), [1.8125, 1.9375]);
    assert_eq!(densities(&fixed(2, "rho = '9 + x + 2*y'"), [-1, -1, 0], &[54, 63]), [5.4375, 5.8125]);
    // The edge of a nozzle runs across the side, and hinders nothing.
    assert_eq!(densities(&fixed(2, "rho = '3 + x + (y > -0.9375)'"), [-1, 0, 0], &[7, 15]), [2.4375, 2.9375]);

    for formula in ["3 + x + (-1 < x < 0)", "1 + sqrt(x + 1)", "20 + 1/(x + 1)", "1.1 + x", "3 + abs(x + 1)"] {
        let case = fixed(1, &format!("rho = '{formula}'"));
        let nearest = case.initial_tile(first).unwrap().states[0];
        assert!(
            case.initial_ghost_tile(first, [-1, 0, 0]).unwrap().unwrap().states.iter().all(|ghost| *ghost == nearest),
            "{formula}"
        );
    }
}

#[test]
fn a_linear_potential_gives_a_uniform_field_up_to_the_sides() {
    let region = "[[initial.region]]\nwhere = '-1 < x < 1'\nax = '5*z'\nay = '7*x'\naz = '2*y - 3*x'";
    let mut case = case(3, 3, &format!("rho = 1\np = 1\nbx = 1\n{region}"));
    for boundary in ["periodic", "outflow"] {
        case.set("domain.boundary", boundary).unwrap();
        for cell in cells(&case, 3).unwrap().values() {
            assert_eq!(cell[FIELD..FIELD + 3], [3.0, 8.0, 7.0]);
            assert_eq!(thermal_energy(cell), 1.0);
        }
    }
}

#[test]
fn a_potential_need_not_exist_outside_the_domain() {
    let mut case = case(1, 4, "rho = 1\np = 1\naz = 'sqrt(1 + x)^4'");
    case.set("domain.boundary", "outflow").unwrap();
    for ([i, ..], cell) in cells(&case, 4).unwrap() {
        assert!((cell[FIELD + 1] + 0.25 * (f64::from(i) + 0.5)).abs() < 1e-13);
    }
}

#[test]
fn noise_shows_on_coarse_levels_and_has_one_value_in_a_finest_cell() {
    let case = case(2, 10, "rho = 1\np = 1\nbz = 'noise(1)'");
    let field = |level: u8| {
        case.initial_tile(TileKey { level, at: [0; 3] }).unwrap().states.into_iter().map(|cell| cell[FIELD + 2])
    };
    assert!(field(3).map(|b| b * b).sum::<f64>() / 64.0 > 0.04);
    let finest: Vec<_> = field(10).collect();
    assert!((field(9).next().unwrap() - (finest[0] + finest[1] + finest[8] + finest[9]) / 4.0).abs() < 1e-15);
}

#[test]
fn only_the_tiles_at_a_small_feature_hide_detail() {
    let spot = case(2, 14, "rho = 1\np = 1\n[[initial.region]]\nwhere = 'hypot(x - 0.3, y + 0.6) < 2e-4'\np = 9");
    let hiding: Vec<_> = tiles(&spot, 6).filter(|&key| spot.initial_may_hide_detail(key)).map(|key| key.at).collect();
    assert_eq!(hiding, [[5, 1, 0]]);
    let quadrants = Case::builtin("riemann2d").unwrap();
    assert!(tiles(&quadrants, 3).all(|key| quadrants.initial_may_hide_detail(key)));
    assert!(tiles(&quadrants, 4).all(|key| !quadrants.initial_may_hide_detail(key)));
}

#[test]
fn an_impossible_state_is_traced_to_its_line_and_place() {
    let region = "rho = 1\np = 1\n[[initial.region]]\nwhere = 'x > 0.5'";
    for (initial, cause, line) in [
        ("rho = 0\np = 1", "`rho` must be positive, but is 0 at x = ", "rho = 0"),
        (&format!("{region}\np = '0.8 - x'"), "`p` must be positive, but is -0.", "p = '0.8 - x'"),
        (&format!("{region}\nuy = 'sqrt(-x)'"), "`uy` must be finite, but is NaN at x = 0.5", "uy = 'sqrt(-x)'"),
        (&format!("{region}\naz = 'sqrt(-x)'"), "`az` has no finite curl at x = 0.", "az = 'sqrt(-x)'"),
        ("rho = 1\nenergy = 1\nux = 2", "must exceed the kinetic and magnetic energy, 2.0", "energy = 1"),
        ("rho = 1\np = 1e-30\nux = 2", "lost in rounding", "p = 1e-30"),
        ("rho = 1\np = 1\nux = 1e200", "not finite", "p = 1"),
        ("rho = 1\n[[initial.region]]\nwhere = 'x < 0'\np = 1", "no region gives it at x = 0.0", "[initial]"),
        ("rho = 1\np = 1\n[[initial.region]]\nwhere = 'ln(x) < 0'\np = 2", "not a number at x = -", "ln(x) < 0"),
    ] {
        let error = try_case(1, 6, initial).and_then(|case| cells(&case, 6)).expect_err(initial);
        let message = error.to_string();
        assert!(message.contains(cause) && message.contains(line) && message.contains("case.toml:"), "{message}");
        assert_eq!(error.kind(), crate::ErrorKind::Input);
    }
}
