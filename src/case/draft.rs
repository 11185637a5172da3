//! A case before validation, and the overrides that change it.

use super::{builtin, initial};
use crate::error::{Error, Result};
use crate::grid::AXES;
use crate::input::document::{Item, KeyValue, Value, spells};
use crate::input::source::Location;
use crate::shell::resume_command;
use std::path::{Path, PathBuf};

/// No key of a case has a longer path.
const MAX_KEY_DEPTH: usize = 5;

/// A case that may still be incomplete or wrong, so that several overrides can mend it together.
#[derive(Clone, Debug)]
pub struct Draft {
    pub(super) name: String,
    pub(super) root: Item,
    /// `mesh.level` was overridden, so it scales `mesh.cells` where it would otherwise clash with them.
    pub(super) level_scales_cells: bool,
    /// Where the files lie that it names. None if it may name none.
    pub(super) folder: Option<PathBuf>,
    /// The arrays of `initial.file`, with the text that it had when they were opened.
    pub(super) supply: Option<(String, initial::Supply)>,
}

impl Draft {
    /// `origin` stands for the file in messages.
    pub fn from_text(name: &str, origin: &str, text: &str) -> Result<Self> {
        Self::read(name, &Location::start(origin, text)?)
    }

    pub fn from_file(path: &Path) -> Result<Self> {
        let draft = Self::read(&path.file_stem().unwrap_or_default().to_string_lossy(), &Location::of_file(path)?)?;
        Ok(Self { folder: path.parent().map(Path::to_owned), ..draft })
    }

    pub fn builtin(name: &str) -> Result<Self> {
        let (name, text) = builtin::find(name)?;
        Self::from_text(name, &format!("{name}.toml (built in)"), text)
    }

    /// A file comes before a built-in case of the same name.
    pub fn find(path: &Path) -> Result<Self> {
        let is_bare_name = path.extension().is_none() && path.components().count() == 1;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let builtin = Self::builtin(&stem);
        let is_snapshot = path.extension().is_some_and(|extension| extension == "alf");
        // A folder that happens to have the name of a built-in case does not hide it.
        let names_builtin = is_bare_name && builtin.is_ok();
        if is_snapshot || (path.is_dir() && !names_builtin) {
            let shown = path.display();
            let resume = resume_command(path);
            return Err(Error::input(format!("{shown} is not a case file; to go on with a run, use `{resume}`")));
        }
        if path.exists() && !path.is_dir() {
            return Self::from_file(path);
        }
        match builtin {
            Ok(draft) if is_bare_name => Ok(draft),
            Ok(_) => Err(Error::reading(
                path,
                format!("there is no such file; for the built-in case, use `alfven run {stem}`"),
            )),
            Err(error) if is_bare_name => {
                Err(Error::input(format!("there is no file {}, and {error}", path.display())))
            }
            // Trying to read it gives the system's own reason.
            Err(_) => Self::from_file(path),
        }
    }

    fn read(name: &str, start: &Location) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            root: Item::parse(start)?,
            level_scales_cells: false,
            folder: Some(PathBuf::new()),
            supply: None,
        })
    }

    /// The names under `[tracers]`, whatever else may be wrong or missing.
    pub fn tracers(&self) -> Vec<String> {
        self.root.get("tracers").map_or(&[][..], Item::entries).iter().map(|entry| entry.key.clone()).collect()
    }

    /// Applies `table.key=value`. A value that is not TOML is a string, and an empty one removes the key.
    /// `origin` stands for the file in messages.
    pub fn set(&mut self, origin: &str, assignment: &str) -> Result<()> {
        let start = Location::start(origin, assignment)?;
        let text = start.source();
        let Some((path, value)) = text.split_once('=') else {
            return Err(start.at(0..text.len()).error("expected `table.key=value`, such as `time.end=0.5`"));
        };
        let offset = text.len() - value.trim_start().len();
        let value = value.trim();
        let item = override_value(value, &start.at(offset..offset + value.len()), offset);
        let keys = split_path(path, &start)?;
        let names: Vec<_> = keys.iter().map(|(key, _)| key.to_lowercase()).collect();
        match names.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["mesh", "level"] => self.level_scales_cells = true,
            ["domain", "boundary", _, ..] => self.spell_out_boundary(),
            _ => {}
        }
        assign(&mut self.root, &keys, item, false)
    }

    /// Turns one boundary for all sides into one for each axis, so that a single axis can change.
    fn spell_out_boundary(&mut self) {
        let Some(domain) = self.root.get_mut("domain") else { return };
        let axes: Vec<_> = AXES.into_iter().filter(|axis| domain.get(axis).is_some()).collect();
        if let Some(boundary) = domain.get_mut("boundary").filter(|boundary| boundary.text().is_some()) {
            let entry = |axis: &str| KeyValue {
                key: axis.into(),
                key_location: boundary.location.clone(),
                item: boundary.clone(),
            };
            boundary.value = Value::Table(axes.into_iter().map(entry).collect());
        }
    }
}

/// The value of an override, whose `text` starts `offset` bytes into it. None if it is empty.
fn override_value(text: &str, location: &Location, offset: usize) -> Option<Item> {
    // A document keeps the locations of the parts of its values; a lone value does not.
    const KEY: &str = "v=";
    let document = toml_edit::Document::parse(format!("{KEY}{text}")).ok().filter(|document| document.len() == 1);
    match document.as_ref().and_then(|document| document.get("v")?.as_value()) {
        _ if text.is_empty() => None,
        Some(value) if offset >= KEY.len() => Some(Item::from_value(value, location, offset - KEY.len())),
        _ => Some(Item { value: Value::Text(text.to_owned()), location: location.clone() }),
    }
}

/// Cuts `initial.region[0].p` or `initial.region.0.p` into its keys.
fn split_path<'a>(path: &'a str, start: &Location) -> Result<Vec<(&'a str, Location)>> {
    let mut offset = 0;
    let mut keys = Vec::new();
    for part in path.split(['.', '[']) {
        keys.push((part.trim().trim_end_matches(']'), start.at(offset..offset + part.len())));
        offset += part.len() + 1;
    }
    if keys.len() > MAX_KEY_DEPTH || keys.iter().any(|(key, _)| key.is_empty()) {
        return Err(start.at(0..path.len()).error("expected a key such as `time.end` before the `=`"));
    }
    Ok(keys)
}

/// Puts `new` at the end of `keys`, making the tables on the way.
///
/// `in_define` says that `parent` is a table such as `[define]`, whose keys are the user's own names and replace no others.
fn assign(parent: &mut Item, keys: &[(&str, Location)], new: Option<Item>, in_define: bool) -> Result<()> {
    let [(key, location), rest @ ..] = keys else {
        *parent = new.unwrap_or_else(|| parent.clone());
        return Ok(());
    };
    let removing = rest.is_empty() && new.is_none();
    match &mut parent.value {
        Value::List(members) => {
            let count = members.len();
            let Some(index) = key.parse().ok().filter(|&index: &usize| index < count) else {
                return Err(location.error(format!("expected an index into a list of {count}, counted from 0")));
            };
            if removing {
                members.remove(index);
                return Ok(());
            }
            assign(&mut members[index], rest, new, false)
        }
        Value::Table(entries) => {
            if rest.is_empty() && new.is_some() && !in_define {
                entries.retain(|entry| !replaces(key, &entry.key));
            }
            let exact = entries.iter().position(|entry| entry.key == *key);
            let existing = exact.or_else(|| entries.iter().position(|entry| spells(&entry.key, key)));
            let index = existing.unwrap_or_else(|| {
                let item = Item { value: Value::Table(Vec::new()), location: location.clone() };
                entries.push(KeyValue { key: (*key).to_owned(), key_location: location.clone(), item });
                entries.len() - 1
            });
            if removing {
                entries.remove(index);
                return Ok(());
            }
            if rest.is_empty() {
                entries[index].key_location = location.clone();
            }
            assign(
                &mut entries[index].item,
                rest,
                new,
                ["define", "curves", "tracers", "integrals", "probes"].iter().any(|table| spells(key, table)),
            )
        }
        _ => Err(location.error("what comes before this is a single value, with no keys of its own")),
    }
}

/// Whether the key `new` gives in another form what `old` gave.
fn replaces(new: &str, old: &str) -> bool {
    (spells(new, "cells") && spells(old, "level")) || initial::are_two_forms(new, old)
}
