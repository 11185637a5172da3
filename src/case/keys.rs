//! The tables of a case file with their keys, and the refusal of any other.

use super::regions::MeshRegion;
use super::tables::{MeshTable, OutputTable, PhysicsTable, RunTable, SchemeTable};
use super::{background, geometry, initial, live};
use crate::error::Result;
use crate::formula::PRIMITIVE_NAMES;
use crate::grid::AXES;
use crate::input::document::{Item, spells};
use crate::input::hints::{shorten, suggestion_or_list};

/// Each table, in the order in which a case is written out, with the lists of its keys.
pub const TABLES: [(&str, &[&[&str]]); 20] = [
    ("domain", &[&AXES, &["boundary"]]),
    ("domain.boundary", &[&AXES]),
    ("mesh", &[geometry::RESOLUTION_KEYS, MeshTable::KEYS]),
    ("mesh.region", &[MeshRegion::KEYS]),
    ("physics", &[PhysicsTable::KEYS]),
    ("scheme", &[SchemeTable::KEYS]),
    ("time", &[&["end"]]),
    ("run", &[RunTable::KEYS]),
    ("define", USERS_NAMES),
    ("curves", USERS_NAMES),
    ("tracers", USERS_NAMES),
    ("background", &[&background::KEYS]),
    ("initial", &[&["file"], &initial::KEYS, &["region"]]),
    ("initial.region", &[&["where"], &initial::KEYS]),
    ("boundary", &[&["side", "where"], &PRIMITIVE_NAMES]),
    ("hold", &[&["where"], &PRIMITIVE_NAMES]),
    ("source", &[&live::SOURCE_KEYS]),
    ("output", &[OutputTable::KEYS, &["integrals", "probes"]]),
    ("output.integrals", USERS_NAMES),
    ("output.probes", USERS_NAMES),
];

/// A table whose keys the user chooses.
const USERS_NAMES: &[&[&str]] = &[];

/// The tables that may give a tracer's concentration under its name.
pub const WITH_TRACERS: [&str; 4] = ["initial", "initial.region", "boundary", "hold"];

/// What other codes call some keys.
const SYNONYMS: [(&str, &str); 18] = [
    ("density", "rho"),
    ("pressure", "p"),
    ("e", "energy"),
    ("vx", "ux"),
    ("vy", "uy"),
    ("vz", "uz"),
    ("eta", "resistivity"),
    ("nu", "viscosity"),
    ("kappa", "conductivity"),
    ("di", "hall"),
    ("epsilon", "threshold"),
    ("courant", "cfl"),
    ("tlim", "end"),
    ("tmax", "end"),
    ("gravity", "gravity_potential"),
    ("cs", "sound_speed"),
    ("heating", "heat"),
    ("cooling", "heat"),
];

/// The keys of the table at `path`. Those of the whole file, "", are its tables.
pub fn keys(path: &str) -> Vec<&'static str> {
    if path.is_empty() {
        return TABLES.iter().map(|&(path, _)| path).filter(|path| !path.contains('.')).collect();
    }
    TABLES.iter().filter(|table| table.0 == path).flat_map(|(_, lists)| lists.concat()).collect()
}

/// Refuses a key that is unknown or given twice, in the table at `path` or in one below it.
pub fn check(path: &str, table: &Item, tracers: &[String]) -> Result<()> {
    let mut keys = keys(path);
    if keys.is_empty() {
        return Ok(());
    }
    keys.extend(tracers.iter().map(String::as_str).filter(|_| WITH_TRACERS.contains(&path)));
    for (index, entry) in table.entries().iter().enumerate() {
        let Some(key) = keys.iter().find(|key| spells(&entry.key, key)) else {
            return Err(entry.key_location.error(explain_unknown(path, &entry.key)));
        };
        if let Some(twin) = table.entries()[..index].iter().find(|earlier| spells(&earlier.key, key)) {
            return Err(entry.key_location.error(format!("`{}` is given twice, also as `{}`", entry.key, twin.key)));
        }
        let below = if path.is_empty() { (*key).to_owned() } else { format!("{path}.{key}") };
        entry.item.members().iter().try_for_each(|member| check(&below, member, tracers))?;
    }
    Ok(())
}

fn explain_unknown(table: &str, key: &str) -> String {
    let holds_key = |path: &&str| keys(path).iter().any(|known| spells(key, known));
    let synonym = SYNONYMS.iter().find(|(other, ours)| spells(key, other) && keys(table).contains(ours));
    let home = [""].into_iter().chain(TABLES.map(|(path, _)| path)).find(holds_key);
    let advice = match (synonym, home) {
        (Some((_, ours)), _) => format!("; did you mean `{ours}`?"),
        (None, Some("")) => format!("; it is a table of its own, [{key}]"),
        (None, Some(home)) => format!("; it belongs in [{home}]"),
        (None, None) => suggestion_or_list(key, &keys(table)),
    };
    match table {
        "" => format!("unknown table or key `{}`{advice}", shorten(key)),
        _ => format!("unknown key `{}` in [{table}]{advice}", shorten(key)),
    }
}
