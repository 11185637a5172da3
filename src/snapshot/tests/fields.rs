use super::*;
use crate::grid::box_indices;
use crate::snapshot::Selection;
use crate::snapshot::selection::Cut;
use crate::snapshot::uniform::check_fits;
use std::f64::consts::TAU;

#[test]
fn names_are_read_in_any_case_and_near_ones_are_suggested() {
    for &field in Field::ALL {
        assert_eq!(field.name().to_uppercase().parse::<Field>().unwrap(), field);
    }
    assert_refused("presure".parse::<Field>(), "did you mean `p`?");
    assert_refused("vortcity_z".parse::<Field>(), "did you mean `vorticity_z`?");
    assert_refused("ionisation".parse::<Field>(), "no field `ionisation`. The fields are rho, p,");
}

#[test]
fn every_field_has_its_exact_value() {
    let primitive = |at @ [x, y, z]: [f64; 3]| {
        let mut state = analytic(at);
        state[2..5].copy_from_slice(&[0.1 * y + 0.2 * z, 0.7 * x - 0.3 * z, 0.5 * x + 0.9 * y]);
        state
    };
    let snapshot = uniform(case(&[16, 8, 12], 4, OUTFLOW, "f64"), primitive);
    let norm = |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z);
    for &field in Field::ALL {
        let array = snapshot.field(field).unwrap();
        assert_eq!(array.shape(), [12, 8, 16]);
        for [i, j, k] in box_indices([1; 3], [15, 7, 11]) {
            let [rho, p, ux, uy, uz, bx, by, bz, psi] = primitive([array.x()[i], array.y()[j], array.z()[k]]);
            let speed = norm([ux, uy, uz]);
            let b = norm([bx, by, bz]);
            let expected = match field {
                Field::Rho => rho,
                Field::P => p,
                Field::Ux => ux,
                Field::Uy => uy,
                Field::Uz => uz,
                Field::Bx => bx,
                Field::By => by,
                Field::Bz => bz,
                Field::Psi => psi,
                Field::DivB => 1.0,
                Field::Level => 4.0,
                Field::Energy => p / 0.4 + (rho * speed * speed + b * b) / 2.0,
                Field::Speed => speed,
                Field::B => b,
                Field::Current => norm([0.8, 0.7, 0.6]),
                Field::CurrentZ => 0.6,
                Field::Vorticity => norm([1.2, -0.3, 0.6]),
                Field::VorticityZ => 0.6,
                Field::Temperature => p / rho,
                Field::CurrentX => 0.8,
                Field::CurrentY => 0.7,
                Field::VorticityX => 1.2,
                Field::VorticityY => -0.3,
                Field::Beta => 2.0 * p / (b * b),
            };
            assert_near(array.values()[i + 16 * (j + 8 * k)], expected, 1e-12 * expected.abs().max(1.0));
        }
    }
}

#[test]
fn resampling_adds_no_divergence() {
    // B is the centred curl of a wave on level 5, so its div B is round-off there and on no other level.
    let case = case(&[128, 128], 4, PERIODIC, "f64");
    let [dx, dy, _] = case.grid.cell_size(5);
    let potential = |x: f64, y: f64| (TAU * (x / 3.0 + 3.0 * y / 1.1)).sin() / 20.0;
    let coarse = uniform(samples::case(&[32, 32], 4, PERIODIC, "f64"), analytic).leaves;
    let snapshot = samples::fill(case, coarse, |[x, y, _]| {
        let bx = (potential(x, y + dy) - potential(x, y - dy)) / (2.0 * dy);
        let by = (potential(x - dx, y) - potential(x + dx, y)) / (2.0 * dx);
        [1.0, 1.0, 0.0, 0.0, 0.0, bx, by, 0.0, 0.0]
    });
    let largest = |field, level| largest_magnitude(snapshot.field_at_level(field, level).unwrap().into_values());
    for level in 0..=7 {
        assert_near(largest(Field::DivB, level), 0.0, 1e-13);
    }
    assert!(largest(Field::CurrentZ, 5) > 10.0);
    assert_eq!(largest(Field::CurrentZ, 7), largest(Field::CurrentZ, 5));
}

#[test]
fn level_is_that_of_the_finest_leaf_in_a_cell() {
    let snapshot = adaptive(case(&[192, 64], 4, OUTFLOW, "f32"), analytic);
    let pyramid = Pyramid::new(&snapshot);
    for level in 2..=8 {
        let array = snapshot.field_at_level(Field::Level, level).unwrap();
        let span = 1 << (8 - level);
        for ([x, y, _], &value) in box_indices([0; 3], pyramid.grid().cells_at(level)).zip(array.values()) {
            let within = box_indices([x * span, y * span, 0], [(x + 1) * span, (y + 1) * span, 1]);
            assert_eq!(within.map(|index| pyramid.leaf_at(index).level).max(), Some(value as u8));
        }
    }
    assert_refused(snapshot.field_at_level(Field::Rho, 1), "no level 1: this grid has the levels 2 to 8");
    assert_refused(snapshot.field_at_level(Field::Rho, 9), "no level 9");
}

#[test]
fn a_refusal_names_the_finest_level_that_fits() {
    let grid = case(&[1024, 512], 8, OUTFLOW, "f32").grid;
    let cut = Cut::new(&grid, &Selection::of_level(10)).unwrap();
    let check = |available| check_fits(&cut, 8, available, |level| format!("try {level}"));
    assert!(check(4 << 20).is_ok());
    assert_refused(check((4 << 20) - 1), "try 9");
    assert_refused(check((1 << 20) - 1), "try 8");
    assert_refused(check(0), "no level fits");
}
