//! Formulas, windows, slices, leaves and spectra.

use super::*;
use crate::grid::box_indices;
use crate::snapshot::Selection;
use proptest::prelude::*;
use std::f64::consts::TAU;

fn whole(snapshot: &Snapshot, field: &str) -> Vec<f64> {
    snapshot.select(field, &Selection::default()).unwrap().into_values()
}

#[test]
fn a_formula_knows_every_field_by_its_name() {
    let snapshot = adaptive(case(&[16, 16, 16], 4, OUTFLOW, "f64"), analytic);
    for &field in Field::ALL {
        let direct = snapshot.field(field).unwrap().into_values();
        let gaps = whole(&snapshot, &format!("2*{field}"))
            .into_iter()
            .zip(direct)
            .map(|(twice, once)| (twice - 2.0 * once) / (1.0 + once.abs()));
        assert!(largest_magnitude(gaps) < 1e-14, "{field}");
    }
    let array = snapshot.select("x + 10*t*gamma", &Selection::of_level(2)).unwrap();
    assert!(array.values().iter().zip(array.x().iter().cycle()).all(|(value, x)| (value - x - 4.2).abs() < 1e-14));
}

#[test]
fn a_definition_serves_as_a_field_and_a_constant_does_not_hide_one() {
    let mut snapshot = uniform(case(&[8], 4, OUTFLOW, "f64"), analytic);
    snapshot.case.set("define", "{ entropy = 'p/rho^gamma', b = 7, beta = 'p/b^2' }").unwrap();
    assert_eq!(whole(&snapshot, "entropy"), whole(&snapshot, "p/rho^1.4"));
    snapshot.case.set("output.fields", "['S = 2*p']").unwrap();
    assert_eq!(whole(&snapshot, "S"), whole(&snapshot, "p + p"));
    assert_eq!(whole(&snapshot, "beta"), whole(&snapshot, "p/49"));
    assert_eq!(whole(&snapshot, "b"), snapshot.field(Field::B).unwrap().values());
    assert_eq!(whole(&snapshot, "2*b"), [14.0; 8]);
    assert!(snapshot.case.check_field("2*b").unwrap().unwrap().contains("that of [define]"));
    for (field, cause) in
        [("presure", "did you mean `p`"), ("", "no field"), ("p/rh", "did you mean `rho`"), ("p/", "")]
    {
        assert_refused(snapshot.select(field, &Selection::default()), cause);
    }
}

/// For each axis: nothing, a slice, or a window, as shares of the domain that may pass its ends.
fn parts() -> impl Strategy<Value = [(u8, f64, f64); 3]> {
    prop::array::uniform3((0..3u8, -0.1..0.95f64, 0.11..0.6f64))
}

proptest! {
    #![proptest_config(samples::seeded(60))]

    #[test]
    fn a_selection_is_that_part_of_the_whole(dims in 1..=3usize, coarser in 0..4u8, parts in parts()) {
        let snapshot = adaptive(case([&[768][..], &[96, 32], &[24, 32, 16]][dims - 1], 4, OUTFLOW, "f64"), analytic);
        let grid = &snapshot.case.grid;
        let level = grid.level - coarser;
        let mut selection = Selection::of_level(level);
        let mut ends = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
        for (axis, &(kind, start, length)) in parts.iter().enumerate().take(dims) {
            let place = |share: f64| grid.lower[axis] + share * grid.extent()[axis];
            selection.slice[axis] = (kind == 1).then(|| place(start.abs()));
            selection.window[axis] = (kind == 2).then(|| [place(start), place(start + length)]);
            ends[axis] = selection.slice[axis].map(|at| [at; 2]).or(selection.window[axis]).unwrap_or(ends[axis]);
        }
        let touches = |a: usize, centre: f64, side: f64| centre + side / 2.0 > ends[a][0] && centre - side / 2.0 < ends[a][1];

        let all = snapshot.select("rho*current", &Selection::of_level(level)).unwrap();
        let is_inside = |index| (0..dims).all(|a| touches(a, grid.cell_centre(level, index)[a], grid.cell_size(level)[a]));
        let expected = box_indices([0; 3], grid.cells_at(level)).zip(all.values()).filter(|&(index, _)| is_inside(index));
        let part = snapshot.select("rho*current", &selection).unwrap();
        prop_assert_eq!(part.values(), Vec::from_iter(expected.map(|(_, &value)| value)));
        prop_assert_eq!(part.shape().len(), dims - selection.slice.iter().flatten().count());
        prop_assert_eq!(part.shape().iter().product::<usize>(), part.values().len());

        let all = snapshot.leaves(&[], &Selection::of_level(level)).unwrap();
        let column = |n: usize| all.column(&all.names()[n]).unwrap();
        let rows = Vec::from_iter((0..all.rows()).filter(|&row| (0..dims).all(|a| touches(a, column(a)[row], column(dims + a)[row]))));
        for (name, values) in snapshot.leaves(&[], &selection).unwrap().into_columns() {
            prop_assert_eq!(values, Vec::from_iter(rows.iter().map(|&row| all.column(&name).unwrap()[row])));
        }
    }
}

#[test]
fn a_wave_has_its_energy_in_the_shell_of_its_wavenumber() {
    // The domain is 3 by 1.1, so these are 8 and 2 × 3/1.1 shells.
    let waves = |[x, y, _]: [f64; 3]| {
        let flow = 0.5 * (TAU * (8.0 * x / 3.0 - 2.0 * y / 1.1)).sin();
        [4.0, 1.0, 0.0, flow, 0.0, 1.0, 0.0, 3.0 * (TAU * x).cos(), 0.0]
    };
    let spectrum = uniform(case(&[48, 20], 4, PERIODIC, "f64"), waves).spectrum(None).unwrap();
    let [k, kinetic, magnetic] = ["k", "kinetic", "magnetic"].map(|name| spectrum.column(name).unwrap());
    assert_near(k[3], TAU, 1e-14);
    for shell in 0..k.len() {
        assert_near(kinetic[shell], if shell == 10 { 3.3 * 0.25 } else { 0.0 }, 1e-13);
        assert_near(magnetic[shell], [3.3 * 0.5, 0.0, 0.0, 3.3 * 2.25].get(shell).copied().unwrap_or(0.0), 1e-13);
    }
}

#[test]
fn a_spectrum_adds_up_to_the_energy() {
    for cells in [&[96][..], &[48, 32], &[16, 24, 40]] {
        let snapshot = adaptive(case(cells, 4, OUTFLOW, "f64"), analytic);
        let grid = &snapshot.case.grid;
        for level in [grid.level, grid.level - 2] {
            let spectrum = snapshot.spectrum(Some(level)).unwrap();
            for (kind, density) in [("kinetic", "rho*speed^2/2"), ("magnetic", "b^2/2")] {
                let energy =
                    snapshot.select(density, &Selection::of_level(level)).unwrap().values().iter().sum::<f64>();
                assert_near(
                    spectrum.column(kind).unwrap().iter().sum::<f64>() / grid.cell_volume(level) / energy,
                    1.0,
                    1e-12,
                );
            }
        }
    }
    assert_refused(adaptive(case(&[1 << 20, 1 << 20], 8, OUTFLOW, "f32"), analytic).spectrum(None), "fits");
}
