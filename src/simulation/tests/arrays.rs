//! Starts from arrays. `python/tests` has the files that NumPy itself writes.

use super::combined::combinations;
use super::*;
use crate::ExportOptions;
use crate::snapshot::samples::seeded;
use proptest::prelude::*;
use std::io::{Cursor, Write};
use std::path::Path;
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

/// The same case with a file in the place of its initial formulas.
fn from_file(case: &Case, path: &Path) -> crate::Result<Case> {
    let mut case = case.clone();
    case.set("initial", &format!("{{ file = '{}' }}", path.display())).map(|()| case)
}

#[test]
fn a_uniform_run_starts_again_from_its_export() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.npz");
    for (number, (source, overrides)) in combinations(12).into_iter().enumerate() {
        let (precision, round_off) = [("f64", 1e-14), ("f32", 1e-6)][number % 2];
        // A hold would act anew, as at t = 0.
        let case = case(&source, &format!("{overrides}; hold=; mesh.threshold=0; run.precision={precision}"));
        let end = Run::up_to(&mut Simulation::new(&case).unwrap(), 5).end;
        end.export(&path, &ExportOptions::default()).unwrap();
        let start = Simulation::new(&from_file(&case, &path).unwrap()).unwrap().snapshot().unwrap();
        for field in
            [Field::Rho, Field::Energy, Field::Ux, Field::Uy, Field::Uz, Field::Bx, Field::By, Field::Bz, Field::Psi]
        {
            let [again, before] = [&start, &end].map(|snapshot| snapshot.field(field).unwrap().into_values());
            let size = largest(before.iter().copied()).max(1.0);
            assert_below(largest_difference(&again, &before), round_off * size, &format!("{field} with {overrides}"));
        }
        assert_close(&start.amounts, &end.amounts, 4.0 * round_off);
    }
}

#[test]
fn such_a_run_resumes_bit_for_bit_without_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.npz");
    for (number, (source, overrides)) in combinations(8).into_iter().enumerate() {
        let case = case(&source, &overrides);
        let selection = crate::Selection::of_level(case.grid.level - number as u8 % 2);
        let options = ExportOptions { selection, ..ExportOptions::default() };
        Simulation::new(&case).unwrap().snapshot().unwrap().export(&path, &options).unwrap();
        let mut simulation = Simulation::new(&from_file(&case, &path).unwrap()).unwrap();
        Run::up_to(&mut simulation, 3).end.save(folder.path().join("latest.alf")).unwrap();
        let whole = Run::up_to(&mut simulation, 9).end;
        drop(simulation);

        std::fs::write(&path, "gone").unwrap();
        let loaded = Snapshot::load(folder.path()).unwrap();
        let resumed = Run::up_to(&mut Simulation::resume(&loaded, loaded.case(), &Options::default()).unwrap(), 9).end;
        assert!(resumed.cells == whole.cells && resumed.amounts == whole.amounts, "{overrides}");
    }
}

#[test]
fn arrays_on_any_level_keep_their_mass_and_their_range() {
    let plain = case(&unit_box(2, "'periodic'", "level = 6\ntile = 4", "rho = 1\np = 1"), "run.precision=f64");
    for side in [4, 16, 64, 256] {
        // A single cell stands out, which no coarse sample of the array would find.
        let mut rho = vec![1.0; side * side];
        rho[side * side / 3] = 1.0 + (side * side) as f64 / 16.0;
        let mut case = plain.clone();
        case.set_initial(&[("rho", &[side, side], &rho)]).unwrap();
        let run = Run::up_to(&mut Simulation::new(&case).unwrap(), 0);
        assert_below((run.column("mass").next().unwrap() - 1.0625).abs(), 1e-13, "the mass");
        assert!(run.end.cells.iter().all(|cell| (1.0..=rho[side * side / 3]).contains(&cell[0])), "{side}");
        assert!(side < 64 || (run.end.leaf_cells() < 2048 && run.end.leaves.last().unwrap().level == 6), "{side}");
    }
}

/// An archive of `rho` and `p`, both of which have these bytes.
fn archive(member: &[u8], method: CompressionMethod) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in ["rho.npy", "p.npy"] {
        archive.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        archive.write_all(member).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn member(shape: &str, count: usize) -> Vec<u8> {
    member_of(shape, "False", &vec![2.0; count])
}

fn member_of(shape: &str, fortran_order: &str, values: &[f32]) -> Vec<u8> {
    let header = format!("{{'descr': '<f4', 'fortran_order': {fortran_order}, 'shape': {shape}, }}\n");
    let numbers = Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), &numbers].concat()
}

#[test]
fn an_array_that_stays_on_the_disk_is_read_in_either_order_and_compressed() {
    // Its 32 KiB are more than the tests keep in memory.
    let [rows, columns] = [64u16, 128];
    let value = |row: u16, column: u16| f32::from(1 + row * columns + column);
    let by_rows = Vec::from_iter((0..rows).flat_map(|row| (0..columns).map(move |column| value(row, column))));
    let by_columns = Vec::from_iter((0..columns).flat_map(|column| (0..rows).map(move |row| value(row, column))));
    let plain = case(&unit_box(2, "'periodic'", "cells = [128, 64]\nthreshold = 0", "rho = 1\np = 1"), "");
    for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
        for (fortran_order, values) in [("False", &by_rows), ("True", &by_columns)] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, archive(&member_of("(64, 128)", fortran_order, values), method)).unwrap();
            let run = Run::up_to(&mut Simulation::new(&from_file(&plain, file.path()).unwrap()).unwrap(), 0);
            assert!(
                run.field(Field::Rho).into_iter().eq(by_rows.iter().map(|&rho| f64::from(rho))),
                "{method} {fortran_order}"
            );
        }
    }
}

/// The densities that a file gives to a line of eight cells.
fn densities(bytes: &[u8]) -> crate::Result<Vec<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let case = from_file(&case(&unit_box(1, "'outflow'", "level = 3", "rho = 1\np = 1"), ""), file.path())?;
    Ok(case.initial_tile(crate::grid::TileKey { level: 3, at: [0; 3] })?.states.iter().map(|cell| cell[0]).collect())
}

#[test]
fn a_file_that_is_cut_or_claims_too_much_is_refused() {
    for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
        let whole = archive(&member("(8,)", 8), method);
        assert_eq!(densities(&whole).unwrap(), [2.0; 8]);
        assert!((0..whole.len()).all(|length| densities(&whole[..length]).is_err()));
        let nested = format!("{}8,{}", "(".repeat(4000), ")".repeat(4000));
        for (shape, count) in [
            ("(8,)", 7),
            ("(8,)", 9),
            ("(1073741824,)", 8),
            ("(18446744073709551615, 2)", 8),
            ("(0,)", 0),
            (&nested, 8),
        ] {
            let error = densities(&archive(&member(shape, count), method)).unwrap_err();
            assert!(
                error.kind() == crate::ErrorKind::Input && error.to_string().contains("the array `rho`"),
                "{error}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_damaged_file_gives_its_own_numbers_or_an_error(
        changes in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), Just(0), Just(255)]), 1..4),
        is_compressed: bool,
        is_in_header: bool,
    ) {
        let method = if is_compressed { CompressionMethod::Deflated } else { CompressionMethod::Stored };
        let damage = |bytes: &mut [u8]| changes.iter().for_each(|(place, byte)| *place.get_mut(bytes) = *byte);
        let mut member = member("(8,)", 8);
        if is_in_header {
            // The archive's checksum then holds, and only the header's reader can notice.
            let header = member.len() - 32;
            damage(&mut member[..header]);
        }
        let mut bytes = archive(&member, method);
        if !is_in_header {
            damage(&mut bytes);
        }
        if let Ok(densities) = densities(&bytes) {
            prop_assert!(densities == [2.0; 8] || is_in_header, "{densities:?}");
        }
    }
}
