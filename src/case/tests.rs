use super::{Case, Draft, Format, Limiter};
use crate::grid::{Boundary, TileKey};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CLEAN: &str = r#"# Alfvén
[domain]
x = [0.0, 1.0]
y = [0.0, 2.0]

[mesh]
level = 5

[time]
end = 1.0

[define]
b0 = 2.0

[initial]
rho = 1.0
p = "1 + x"
bx = "b0*sin(pi*y)"
"#;

/// Everything that decides a run.
fn essence(case: &Case) -> String {
    let first_tile = case.initial_tile(TileKey { level: case.grid.level, at: [0; 3] }).unwrap();
    format!(
        "{:?}",
        (&case.grid, &case.mesh, &case.physics, &case.scheme, case.end, &case.run, &case.output, first_tile)
    )
}

fn changed(settings: &[(&str, &str)]) -> Case {
    let mut case = Case::from_toml(CLEAN).unwrap();
    case.set_all(settings).unwrap_or_else(|error| panic!("{error}"));
    case
}

fn from_bytes(bytes: &[u8]) -> crate::Result<Case> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Case::from_file(&file)
}

#[test]
fn every_file_in_configs_is_built_in_and_clean() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap();
    let mut files: Vec<_> = folder.map(|entry| Case::from_file(entry.unwrap().path()).unwrap()).collect();
    files.sort_by(|a, b| a.name.cmp(&b.name));
    let mut names = Case::builtin_names();
    names.sort();
    assert_eq!(files.iter().map(|case| case.name.as_str()).collect::<Vec<_>>(), names);
    for case in files {
        assert_eq!(essence(&case), essence(&Case::builtin(&case.name).unwrap()));
        assert_eq!(case.warnings(), [""; 0]);
    }
}

#[test]
fn defaults_follow_the_domain() {
    let flat = changed(&[]);
    assert_eq!((flat.grid.tile, flat.scheme.cfl, flat.scheme.damping_length), (8, 0.4, 0.18));
    assert_eq!((flat.physics.gamma, flat.mesh.threshold, flat.mesh.adapt_every), (5.0 / 3.0, 0.001, 4));
    assert_eq!(flat.output.formats, [Format::Snapshot, Format::Png]);
    let solid = changed(&[("domain.z", "[0, 4]")]);
    assert_eq!((solid.grid.tile, solid.scheme.cfl, solid.scheme.damping_length), (4, 0.8 / 3.0, 0.36));
}

#[test]
fn a_written_case_reads_back_the_same() {
    let odd = changed(&[
        ("mesh.cells", "[\"3*2^4\", 32]"),
        ("mesh.level", "7"),
        ("mesh.region", "[{ where = true, min_level = 20 }, { where = 'x < 0.1', max_level = '2*3' }]"),
        ("domain.boundary.y", "['mirror', 'fixed']"),
        ("physics.resistivity", "\"\"\"1e-3*\n\tx\"\"\""),
        ("define.ρ_0", "0.1234567890123456789"),
        ("define.region", "1e22"),
        ("initial.rho", "ρ_0*region"),
        ("initial.region", "{ where = 'x < 0.01', energy = 1e300, ux = -0.0 }"),
        ("output.every", "1/3"),
        ("output.formats", "[]"),
    ]);
    for case in Case::builtin_names().into_iter().map(|name| Case::builtin(name).unwrap()).chain([odd]) {
        let again = Case::from_toml(&case.to_toml()).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(essence(&again), essence(&case));
        assert_eq!(again.to_toml(), case.to_toml());
    }
}

#[test]
fn overrides_reach_every_setting() {
    let case = changed(&[
        ("scheme.limiter", "Van_Leer"),
        ("physics.gamma", "7/5"),
        ("output.formats", "[npz,csv,npz]"),
        ("domain.boundary", "periodic"),
        ("domain.boundary.y", "reflect"),
        ("domain.x[1]", "3"),
        ("DEFINE.B0", "0"),
        ("initial.energy", "gamma"),
    ]);
    assert_eq!((case.scheme.limiter, case.grid.upper[0]), (Limiter::VanLeer, 3.0));
    assert_eq!(case.output.formats, [Format::Npz, Format::Csv]);
    assert_eq!(case.grid.boundary[..2], [[Boundary::Periodic; 2], [Boundary::Reflect; 2]]);
    assert_eq!(
        case.initial_tile(TileKey { level: 5, at: [0; 3] }).unwrap().states[0][..6],
        [1.0, 1.4, 0.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(changed(&[("output.every", "0.1"), ("output.every", "")]).output.every, None);
}

#[test]
fn a_level_scales_the_counts_and_bounds_the_regions() {
    let mut case = changed(&[("mesh.cells", "[256, 384]"), ("mesh.region", "{ where = 'x < 1', min_level = 8 }")]);
    assert_eq!((case.grid.level, case.mesh.region[0].min_level), (9, Some(8)));
    case.set("mesh.level", "6").unwrap();
    assert_eq!((case.grid.cells, case.mesh.region[0].min_level), ([32, 48, 1], Some(6)));
    assert!(case.set("mesh.level", "4").unwrap_err().to_string().contains("at least 5"));
    assert_eq!(case.grid.cells, [32, 48, 1]);
    case.set("mesh.level", "10").unwrap();
    assert_eq!((case.grid.cells, case.mesh.region[0].min_level), ([512, 768, 1], Some(8)));
}

#[test]
fn overrides_can_mend_a_file() {
    let mut draft = Draft::from_text("case", "case.toml", &CLEAN.replace("end = 1.0", "")).unwrap();
    assert!(draft.clone().build().unwrap_err().to_string().contains("`time.end` is missing"));
    draft.set("--set", "time.end=2").unwrap();
    assert_eq!(draft.build().unwrap().end, 2.0);
}

#[test]
fn wrong_settings_are_refused_at_the_override() {
    for (key, value, cause) in [
        ("mesh.treshold", "1", "did you mean `threshold`"),
        ("physic.gamma", "2", "did you mean `physics`"),
        ("time.cfl", "0.3", "belongs in [scheme]"),
        ("initial.vx", "1", "did you mean `ux`"),
        ("scheme.cfl", "nan", "finite"),
        ("scheme.cfl", "0.6", "at most 1/2"),
        ("scheme.adiabatic_below_beta", "2", "from 0 to 1"),
        ("scheme.order", "3", "1 or 2"),
        ("scheme.limiter", "minmd", "did you mean `minmod`"),
        ("scheme.cleaning_energy", "1", "true or false"),
        ("physics.gamma", "1", "greater than 1"),
        ("physics.gamma", "1,4", "decimal comma"),
        ("physics.resistivity", "-1", "zero or positive"),
        ("physics.viscosity", "current", "only `physics.resistivity` and the outputs"),
        ("domain.boundary.x", "['periodic', 'outflow']", "one side alone"),
        ("domain.boundary.z", "periodic", "no z axis"),
        ("domain.x", "[1, 0]", "from low to high"),
        ("domain.x", "[0, 1,5]", "decimal comma"),
        ("domain.x", "[1e15, 1.000000000000001e15]", "too far from 0"),
        ("mesh.level", "25", "from 0 to 24"),
        ("mesh.level", "2", "at least 3"),
        ("mesh.level", "5.5", "whole number"),
        ("mesh.tile", "5", "4, 8 or 16"),
        ("mesh.cells", "[100, 64]", "104 is"),
        ("mesh.cells", "[64]", "a count for each axis"),
        ("mesh.cells", "[1000008, 1000008]", "over the limit"),
        ("mesh.adapt_every", "11", "10 at most"),
        ("mesh.region", "{ where = 'x', min_level = 5 }", "must be a condition"),
        ("mesh.region", "{ where = 'x < 1' }", "needs `min_level`"),
        ("mesh.region", "{ where = 'x < 1', min_level = 5, max_level = 4 }", "above `max_level`"),
        ("time.end", "-1", "zero or positive"),
        ("time.end", "2024-10-12", "finite"),
        ("time.end.x", "1", "a single value"),
        ("output.every", "1e-9", "over the limit"),
        ("output.formats", "hdf5", "the choices are snapshot, png"),
        ("initial.rho", "1 + z", "no z axis"),
        ("define.X", "1", "already has a meaning"),
        ("define.b0", "b0", "circular"),
    ] {
        let message = Case::from_toml(CLEAN).unwrap().set(key, value).expect_err(key).to_string();
        assert!(message.contains(cause) && message.contains(&format!("{key}={value}")), "{message}");
    }
}

#[test]
fn wrong_files_are_refused_with_line_and_caret() {
    for (old, new, cause, position) in [
        ("end = 1.0", "end = 1,5", "decimal comma", "10:8"),
        ("end = 1.0", "end = 1/2", "needs quotes", "10:7"),
        ("end = 1.0", "end = .5", "a digit on each side", "10:7"),
        ("# Alfvén", "```toml", "Markdown fence", "1:1"),
        ("end = 1.0", "end: 1", "equals sign", "10:4"),
        ("end = 1.0", "end = 1\nEnd = 2", "given twice", "11:1"),
        ("\"1 + x\"", "“1 + x”", "curly quote", "17:5"),
        ("sin(", "sni(", "did you mean `sin`", "18:10"),
        ("rho =", "roh =", "did you mean `rho`", "16:1"),
        ("rho =", "energy = 3\nrho =", "two forms", "16:10"),
        ("level = 5", "level = 5\ncells = [8, 8]", "keep one", "8:9"),
        ("level = 5", "", "resolution is missing", "6:1"),
        ("y = [0.0", "z = [0.0", "needs `domain.y`", "4:5"),
    ] {
        let message = Case::from_toml(&CLEAN.replace(old, new)).expect_err(new).to_string();
        let located = message.contains(&format!("case.toml:{position}\n")) && message.contains('^');
        assert!(message.contains(cause) && located, "{message}");
    }
}

#[test]
fn files_as_people_save_them_give_the_same_case() {
    let utf16 =
        |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{CLEAN}").encode_utf16().flat_map(order).collect();
    let variants: [Vec<u8>; 10] = [
        format!("\u{feff}{CLEAN}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace(".0", "").replace("level = 5", "level = 5.0").into(),
        CLEAN.replace("bx", "Bx").replace("b0 =", "B0 =").into(),
        CLEAN.to_uppercase().into(),
    ];
    for bytes in variants {
        assert_eq!(essence(&from_bytes(&bytes).unwrap_or_else(|error| panic!("{error}"))), essence(&changed(&[])));
    }
}

#[test]
fn what_is_no_case_is_refused_briefly() {
    let deep = format!("a = {}", "[".repeat(100_000));
    let wide = format!("{} = 1", "k".repeat(1_000_000));
    for (bytes, cause) in [
        (&vec![b'#'; 5 << 20][..], "larger than a case may be"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"", "`domain.x` is missing"),
        (deep.as_bytes(), "not valid TOML"),
        (wide.as_bytes(), "unknown table or key"),
    ] {
        let message = from_bytes(bytes).expect_err(cause).to_string();
        assert!(message.contains(cause) && message.len() < 700, "{message}");
    }
}

#[test]
fn doubtful_settings_get_warnings() {
    for (key, value, warning) in [
        ("mesh.cells", "[1000, 1000]", "can never coarsen; cells = [1024, 1024]"),
        ("define.bo", "1", "no formula uses `bo`"),
        ("define.gamma", "1.4", "differs from `physics.gamma`"),
        ("mesh.region", "{ where = 'x < 1', min_level = 9 }", "it gets 5"),
        ("initial.region", "{ where = 'x > 3', p = 2 }", "holds no cell"),
    ] {
        let warnings = changed(&[(key, value)]).warnings();
        assert!(warnings.len() == 1 && warnings[0].contains(warning), "{warnings:?}");
    }
    assert_eq!(changed(&[("mesh.cells", "[1000, 1000]"), ("mesh.threshold", "0")]).warnings(), [""; 0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_case_is_refused_or_reads_back(
        (_, text) in prop::sample::select(super::builtin::CASES),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[-\\[\\]{}\"'=.,\n\t0-9a-z]{0,2}|\\PC"), 1..4),
    ) {
        let mut characters: Vec<char> = text.chars().collect();
        for (at, removed, inserted) in edits {
            let start = at.index(characters.len() - removed);
            characters.splice(start..start + removed, inserted.chars());
        }
        match Case::from_toml(&characters.into_iter().collect::<String>()) {
            Ok(case) => prop_assert_eq!(Case::from_toml(&case.to_toml()).unwrap().to_toml(), case.to_toml()),
            Err(error) => prop_assert!(error.to_string().contains("case.toml:"), "{error}"),
        }
    }

    #[test]
    fn any_override_is_refused_or_reads_back(
        key in "(mesh|domain|initial|define|output|\\PC)(\\.(level|cells|region|x|boundary|where|p|formats|0|)|\\[1\\]){0,3}",
        value in "\\[?(1|8|64|x<1|periodic|true|\\{\\}|\\[\\]|,|'|\n|\\PC){0,3}\\]?",
    ) {
        let mut case = Case::builtin("shock-cloud").unwrap();
        let before = case.to_toml();
        match case.set(&key, &value) {
            Ok(()) => prop_assert_eq!(essence(&Case::from_toml(&case.to_toml()).unwrap()), essence(&case)),
            Err(_) => prop_assert_eq!(case.to_toml(), before),
        }
    }
}

#[test]
fn the_manual_names_every_key() {
    let manual = [include_str!("../../docs/cases.md"), include_str!("../../docs/research.md")].concat();
    for (table, _) in super::keys::TABLES {
        for key in super::keys::keys(table) {
            let forms = [format!("`{key}`"), format!("{table}.{key}"), format!("\n{key} = ")];
            assert!(forms.iter().any(|form| manual.contains(form)), "the manual lacks `{table}.{key}`");
        }
    }
}
