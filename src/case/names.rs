//! The tables whose keys are a user's own names: `[curves]` and `[tracers]`.

use super::section::show;
use crate::error::Result;
use crate::formula::{Curve, Names, check_name, is_built_in};
use crate::input::document::{Item, KeyValue, Value, spells};
use crate::input::points::read_points;
use crate::input::source::Location;
use crate::physics::state::MOST_TRACERS;
use std::path::Path;

const MOST_CURVES: usize = 64;
/// Of all curves together. They are written into every snapshot.
const MOST_POINTS: usize = 50_000;
const LONGEST_NAME: usize = 32;

/// Keys that stand beside a tracer's in a table, and names that stand beside it in an output.
const TAKEN: [&str; 23] = [
    "side",
    "where",
    "region",
    "file",
    "mx",
    "my",
    "mz",
    "ax",
    "ay",
    "az",
    "time",
    "step",
    "mesh",
    "density",
    "pressure",
    "velocity",
    "x_velocity",
    "y_velocity",
    "z_velocity",
    "dx",
    "dy",
    "dz",
    "allow_pickle",
];

/// The entries of a table of names within `root`.
pub fn entries<'a>(root: &'a Item, table: &str, most: usize) -> Result<&'a [KeyValue]> {
    let entries = match root.get(table) {
        Some(Item { value: Value::Table(entries), .. }) => entries,
        Some(other) => return Err(other.expected(&format!("the table [{table}]"))),
        None => return Ok(&[]),
    };
    if let Some(excess) = entries.get(most) {
        return Err(excess.key_location.error(format!("there are more {table} than the limit of {most}")));
    }
    for (index, entry) in entries.iter().enumerate() {
        check_name(entry)?;
        let name = entry.key.to_lowercase();
        let complaint = if name.chars().count() > LONGEST_NAME {
            format!("this name is longer than the limit of {LONGEST_NAME} characters")
        } else if entries[..index].iter().any(|earlier| earlier.key.to_lowercase() == name) {
            format!("`{}` is given twice", entry.key)
        } else {
            continue;
        };
        return Err(entry.key_location.error(complaint));
    }
    Ok(entries)
}

/// The names that a case adds to its formulas, and its curves.
pub fn read_names(root: &Item) -> Result<(Names, Vec<Curve>)> {
    let curves = entries(root, "curves", MOST_CURVES)?;
    let tracers = entries(root, "tracers", MOST_TRACERS)?;
    let definitions = root.get("define").map_or(&[][..], Item::entries);
    let is_taken =
        |name: &str| TAKEN.contains(&name) || definitions.iter().chain(curves).any(|other| spells(&other.key, name));
    let has_meaning = |entry: &&KeyValue| is_built_in(&entry.key.to_lowercase());
    let clash = curves
        .iter()
        .chain(tracers)
        .find(has_meaning)
        .or(tracers.iter().find(|entry| is_taken(&entry.key.to_lowercase())));
    if let Some(KeyValue { key, key_location, .. }) = clash {
        return Err(key_location.error(format!("`{key}` already has a meaning; choose another name")));
    }
    if let Some(excess) = curves.iter().flat_map(|curve| curve.item.members()).nth(MOST_POINTS) {
        return Err(excess.location.error(format!("the curves have more points than the limit of {MOST_POINTS}")));
    }
    let keys = |entries: &[KeyValue]| entries.iter().map(|entry| entry.key.clone()).collect();
    let has_any = |table: &Item, keys: [&str; 3]| keys.iter().any(|key| table.get(key).is_some());
    let prefers_live = has_any(root, ["boundary", "hold", "source"])
        || root.get("output").is_some_and(|output| has_any(output, ["fields", "integrals", "probes"]));
    let names = Names { curves: keys(curves), tracers: keys(tracers), prefers_live };
    Ok((names, curves.iter().map(|curve| read_curve(&curve.item)).collect::<Result<_>>()?))
}

fn read_curve(item: &Item) -> Result<Curve> {
    let given = match &item.value {
        Value::List(points) if !points.is_empty() => points,
        _ => return Err(item.location.error("a curve is the name of a CSV file, or points such as [[0, 1], [2, 5]]")),
    };
    let point = |item: &Item| match item.members() {
        &[Item { value: Value::Number(a), .. }, Item { value: Value::Number(b), .. }]
            if a.is_finite() && b.is_finite() =>
        {
            Ok([a, b])
        }
        _ => Err(item.location.error("a point of a curve is two finite numbers, such as [0, 1]")),
    };
    let mut points = given.iter().map(point).collect::<Result<Vec<_>>>()?;
    let falls = points[0][0] > points[points.len() - 1][0];
    if let Some(before) =
        points.windows(2).position(|pair| pair[0][0] == pair[1][0] || (pair[0][0] > pair[1][0]) != falls)
    {
        let [earlier, later] = [before, before + 1].map(|index| show(points[index][0]));
        let cause = format!("a curve's arguments must rise or fall throughout, but {later} follows {earlier}");
        return Err(given[before + 1].location.error(cause));
    }
    if falls {
        points.reverse();
    }
    Ok(Curve::new(points))
}

/// Puts the points of each curve's file in the place of its name, so that a run's own case needs no other file.
pub fn load_curves(root: &mut Item, folder: &Path) -> Result<()> {
    let Some(Item { value: Value::Table(curves), .. }) = root.get_mut("curves") else { return Ok(()) };
    for KeyValue { item, .. } in curves.iter_mut().take(MOST_CURVES) {
        let Some(name) = item.text() else { continue };
        let path = folder.join(name);
        // Opening a pipe would wait for ever.
        if path.exists() && !path.is_file() {
            return Err(item.location.error(format!("{} is not a regular file", path.display())));
        }
        let start = Location::of_file(&path).map_err(|cause| item.location.error(cause.to_string()))?;
        *item = read_points(&start)?;
    }
    Ok(())
}
