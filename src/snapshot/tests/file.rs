use super::*;
use crate::ErrorKind;
use crate::grid::TileKey;
use crate::snapshot::file::{read, write};
use crate::snapshot::validate::{self, leaf_order};
use proptest::prelude::*;
use serde_json::{Value, json};

fn small() -> Snapshot {
    adaptive(case(&[64], 4, OUTFLOW, "f32"), analytic)
}

fn bytes_of(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(snapshot, &mut bytes).unwrap();
    bytes
}

fn parse(bytes: &[u8]) -> std::io::Result<Snapshot> {
    read(bytes, bytes.len() as u64)
}

/// The file with its header and its body changed, and with the right checksums.
fn forged(snapshot: &Snapshot, change: impl FnOnce(&mut Value, &mut Vec<u8>)) -> Vec<u8> {
    let bytes = bytes_of(snapshot);
    let end = 16 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    let mut header = serde_json::from_slice(&bytes[16..end]).unwrap();
    let mut body = bytes[end + 4..bytes.len() - 4].to_vec();
    change(&mut header, &mut body);
    let header = header.to_string().into_bytes();
    let head = [&bytes[..12], &(header.len() as u32).to_le_bytes(), &header].concat();
    [&head[..], &crc32fast::hash(&head).to_le_bytes(), &body, &crc32fast::hash(&body).to_le_bytes()].concat()
}

proptest! {
    #![proptest_config(samples::seeded(32))]
    #[test]
    fn a_snapshot_comes_back_whole_and_gives_the_same_bytes(
        cells in prop::sample::select(vec![&[384][..], &[64, 96], &[16, 32, 16]]),
        tile in prop::sample::select(vec![4, 8, 16]),
        precision in prop::sample::select(vec!["f32", "f64"]),
        points in prop::collection::vec([0.0..1.0, 0.0..1.0, 0.0..1.0], 0..3),
        name in "\\PC*",
        time in 0.0..1.0,
    ) {
        let case = case(cells, tile, PERIODIC, precision);
        let leaves = samples::leaves_around(&case.grid, &points);
        let mut saved = samples::fill(case, leaves, analytic);
        (saved.case.name, saved.progress.time) = (name, time);
        let bytes = bytes_of(&saved);
        let loaded = parse(&bytes).unwrap();
        prop_assert_eq!((&loaded.case.name, &loaded.case.grid), (&saved.case.name, &saved.case.grid));
        prop_assert_eq!((loaded.scales, loaded.progress), (saved.scales, saved.progress));
        prop_assert!(loaded.leaves == saved.leaves && loaded.cells == saved.cells);
        prop_assert!(bytes_of(&loaded) == bytes);
    }
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let bytes = bytes_of(&small());
    for at in 0..bytes.len() {
        assert_refused(parse(&bytes[..at]), "cut short");
        let mut altered = bytes.clone();
        altered[at] ^= 1 << (at % 8);
        let words = match at {
            0..8 => "not an alfven snapshot",
            12..16 => "the snapshot is",
            _ => "damaged",
        };
        assert_refused(parse(&altered), words);
    }
    assert_refused(parse(&[&bytes[..], b"\n"].concat()), "1 bytes follow its end");
}

#[test]
fn a_newer_version_is_refused_and_a_new_key_is_not() {
    let mut bytes = bytes_of(&small());
    bytes[8] = 3;
    assert_refused(parse(&bytes), "format version 3, and this alfven reads up to version 2");
    let grown = forged(&small(), |header, _| (header["colour"], header["progress"]["laps"]) = (json!("red"), json!(3)));
    assert_eq!(parse(&grown).unwrap().cells, small().cells);
}

#[test]
fn a_wrong_header_is_refused_despite_its_checksum() {
    for (pointer, value, words) in [
        ("/leaves", json!(u64::MAX), "cut short"),
        ("/leaves", json!(-1), "in its header"),
        ("/tile_cells", json!(1u64 << 50), "tile size or precision"),
        ("/number_bytes", json!(8), "tile size or precision"),
        ("/case", json!("[domain"), "in its case"),
        ("/scales/units/speed", json!(3.0), "powers of two"),
        ("/scales/units/field", json!(2f64.powi(600)), "powers of two"),
        ("/scales/units/length", json!(0.0), "powers of two"),
        ("/scales/pressure_floor", json!(-1.0), "a floor"),
        ("/progress/time", json!(-1.0), "its time"),
        ("/progress/steps", json!(u64::MAX), "a counter"),
    ] {
        assert_refused(parse(&forged(&small(), |header, _| *header.pointer_mut(pointer).unwrap() = value)), words);
    }
}

#[test]
fn a_wrong_body_is_refused_despite_its_checksum() {
    let state = 16 * small().leaves.len();
    for (at, word, words) in [
        (0, 260, "no level of the grid"),
        (8, 1, "outside the domain"),
        (state, (-1f32).to_bits(), "rho is -64.0 at x = "),
        (state + 36, 0, "rho is 0.0"),
        (state + 24, f32::NAN.to_bits(), "by is NaN"),
        (state + 4, f32::INFINITY.to_bits(), "energy is inf"),
    ] {
        let change = |_: &mut Value, body: &mut Vec<u8>| body[at..at + 4].copy_from_slice(&u32::to_le_bytes(word));
        assert_refused(parse(&forged(&small(), change)), words);
    }
}

#[test]
fn leaves_must_cover_the_domain_once_graded_and_in_order() {
    let check = |boundary, leaves: &[(u8, u32)]| {
        let leaves: Vec<_> = leaves.iter().map(|&(level, x)| TileKey { level, at: [x, 0, 0] }).collect();
        validate::leaves(&case(&[32], 4, boundary, "f32").grid, &leaves)
    };
    let graded = [(3, 1), (4, 1), (5, 0), (5, 1)];
    assert_eq!(check(OUTFLOW, &graded), Ok(()));
    assert_refused(check(PERIODIC, &graded), "differ by several levels");
    assert_refused(check(OUTFLOW, &[(3, 1), (4, 0), (5, 2), (5, 3)]), "differ by several levels");
    assert_refused(check(OUTFLOW, &[]), "do not cover");
    assert_refused(check(OUTFLOW, &graded[..3]), "do not cover");
    assert_refused(check(OUTFLOW, &[(3, 0), (4, 0), (4, 1)]), "overlap");
    assert_refused(check(OUTFLOW, &[(3, 0), (3, 0)]), "repeated");
    assert_refused(check(OUTFLOW, &[(3, 1), (3, 0)]), "out of order");

    // Only the corner of the finest leaves touches the coarsest one.
    let root = TileKey { level: 2, at: [0; 3] };
    let children = |key: TileKey| (0..4).map(move |corner| key.child(corner));
    let parents = [root, root.child(0), root.child(1), root.child(2), root.child(0).child(3)];
    let mut leaves: Vec<_> = parents.into_iter().flat_map(children).filter(|key| !parents.contains(key)).collect();
    leaves.sort_by_key(leaf_order);
    assert_refused(validate::leaves(&case(&[32, 32], 4, OUTFLOW, "f32").grid, &leaves), "differ by several levels");
}

proptest! {
    #![proptest_config(samples::seeded(1500))]
    /// Random bytes would stop at the checksum, so these changes come with the right one.
    #[test]
    fn what_the_reader_accepts_can_be_used(
        digits in prop::collection::vec((any::<prop::sample::Index>(), "[0-9]{1,12}|-1|1e308|0.5"), 0..2),
        words in prop::collection::vec((0..200usize, prop_oneof![0..9u32, any::<u32>()]), 0..3),
    ) {
        let bytes = forged(&adaptive(case(&[32, 16], 4, PERIODIC, "f32"), analytic), |header, body| {
            for (which, number) in &digits {
                let mut text = header.to_string();
                let at = which.get(&text.match_indices(|c: char| c.is_ascii_digit()).collect::<Vec<_>>()).0;
                text.replace_range(at..=at, number);
                *header = serde_json::from_str(&text).unwrap_or(header.clone());
            }
            words.iter().for_each(|&(at, word)| body[4 * at..][..4].copy_from_slice(&word.to_le_bytes()));
        });
        match parse(&bytes) {
            Ok(snapshot) => {
                prop_assert!(snapshot.field(Field::Rho).unwrap().values().iter().all(|&rho| rho > 0.0));
                prop_assert_eq!(snapshot.field(Field::DivB).unwrap().values().len() as f64, snapshot.case.grid.finest_cells());
            }
            Err(error) => prop_assert!(error.to_string().starts_with("the snapshot is"), "{}", error),
        }
    }
}

#[test]
fn a_folder_stands_for_its_latest_snapshot_and_errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("latest.alf");
    assert_refused(Snapshot::load(folder.path()), "latest.alf");
    small().save(&path).unwrap();
    assert_eq!(Snapshot::load(folder.path()).unwrap().cells, small().cells);

    std::fs::write(&path, "[domain]\nx = [0, 1]\n").unwrap();
    assert_eq!(Snapshot::load(&path).unwrap_err().kind(), ErrorKind::Input);
    assert_refused(Snapshot::load(&path), "latest.alf: it is not an alfven snapshot");
}

#[test]
fn a_state_that_could_not_be_loaded_does_not_replace_a_good_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("latest.alf");
    let mut snapshot = small();
    snapshot.save(&path).unwrap();
    snapshot.cells[9][2] = 1e60;
    assert_refused(snapshot.save(&path), "mx is inf");
    assert_eq!(Snapshot::load(&path).unwrap().cells, small().cells);
}
