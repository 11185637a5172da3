//! The formulas that are worked out on a snapshot: those of `output.fields`, `plot` and `export`.

use super::Case;
use super::read::scope_of;
use super::section::Setting;
use crate::error::Result;
use crate::formula::names::field_spelt;
use crate::formula::{PRIMITIVE_NAMES, Program, Scope, Uses, is_name};
use crate::input::document::{Item, Value, spells};
use crate::input::hints::shorten;
use crate::input::source::Location;
use std::sync::Arc;

const MOST_FIELDS: usize = 64;

/// A formula of the fields, with the name that files give it.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputFormula {
    pub name: String,
    /// The same with its spaces.
    pub label: String,
    pub program: Arc<Program>,
}

/// What the text of a field asks for.
#[derive(PartialEq)]
pub enum Meaning {
    /// A field that every run has, by its own name.
    BuiltIn(&'static str),
    Formula(OutputFormula),
}

/// The two sides of `name = formula`, or else only a formula.
fn split_name(text: &str) -> (Option<&str>, &str) {
    match text.split_once('=') {
        Some((name, formula)) if is_name(name.trim()) && !formula.starts_with('=') => {
            (Some(name.trim()), formula.trim())
        }
        _ => (None, text.trim()),
    }
}

fn formula_in(text: &str, location: &Location) -> Item {
    Item { value: Value::Text(split_name(text).1.to_owned()), location: location.clone() }
}

/// The built-in field that a lone name stands for, unless the case has taken that name.
fn built_in(text: &str, scope: &Scope) -> Option<&'static str> {
    let name = field_spelt(text)?;
    // A parameter such as `beta = 0.1` must not put the field out of reach, and only its own name is sure to reach it.
    let is_defined = if spells(text, name) { scope.defines_field(text) } else { scope.defines(text) };
    (!is_defined && scope.named_field(text).is_none()).then_some(name)
}

/// Says which it is, if a lone name is both a field's and that of a definition that is no field.
fn two_meanings(text: &str, scope: &Scope) -> Option<String> {
    let name = field_spelt(text).filter(|_| scope.defines(text) && !scope.defines_field(text))?;
    Some(match built_in(text, scope) {
        Some(_) => format!("`{text}` on its own is the field of that name, and not that of [define]"),
        None => format!("`{text}` is that of [define]; for the field, write `{name}`"),
    })
}

/// With a warning if it may not be what its author thinks. With `keeps_name`, later formulas know the name that it gives.
fn resolve(
    text: &str,
    (key, location): (&str, &Location),
    scope: &mut Scope,
    keeps_name: bool,
) -> Result<(Meaning, Option<String>)> {
    let ambiguity = two_meanings(text, scope);
    if let Some(name) = built_in(text, scope) {
        return Ok((Meaning::BuiltIn(name), ambiguity));
    }
    let (name, formula) = split_name(text);
    let given = Setting { name: key.to_owned(), item: &formula_in(text, location) };
    let node = given.formula_of(scope, Uses::OUTPUT)?;
    name.iter().filter(|_| keeps_name).for_each(|name| scope.name_field(name, node));
    let formula = OutputFormula {
        name: name.map_or_else(|| formula_as_name(formula), String::from),
        label: name.unwrap_or(formula).to_owned(),
        program: Arc::new(scope.graph.program(&[node])),
    };
    Ok((Meaning::Formula(formula), ambiguity.or_else(|| hidden_field(&given, scope))))
}

/// The same for a text that stands in no file.
fn resolve_alone(text: &str, scope: &mut Scope, keeps_name: bool) -> Result<(Meaning, Option<String>)> {
    resolve(text, ("field", &Location::start("field", text)?.at(0..text.len())), scope, keeps_name)
}

/// Several formats end a name at a space.
fn formula_as_name(formula: &str) -> String {
    Vec::from_iter(formula.split_whitespace()).join("_")
}

/// A definition wins over a field of its name, which whoever asks for an output may not have in mind.
pub(super) fn hidden_field(given: &Setting, scope: &Scope) -> Option<String> {
    let name = scope.hidden_field(given.item)?;
    let formula = shorten(given.item.text()?);
    Some(format!("in `{formula}`, `{name}` is that of [define], and not the field of that name"))
}

pub(super) fn read_fields(list: &Setting, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Vec<String>> {
    let mut entries = Vec::new();
    for member in list.item.members() {
        let text = member.text().ok_or_else(|| member.expected("the name of a field in quotes"))?;
        // A shell strips the quotes from `["beta","speed"]`.
        entries.extend(split_fields(text.trim_matches(['[', ']'])).map(|text| (text, &member.location)));
        if entries.len() > MOST_FIELDS {
            let cause = format!("`{}` has more fields than the limit of {MOST_FIELDS}", list.name);
            return Err(member.location.error(cause));
        }
    }
    for (index, &(text, location)) in entries.iter().enumerate() {
        if let Some(cause) = split_name(text).0.and_then(|name| clash(name, scope)) {
            return Err(location.error(cause));
        }
        // Else one name would have two meanings in one list.
        let mut later_names = entries[index + 1..].iter().filter_map(|(text, _)| split_name(text).0);
        let formula = formula_in(text, location);
        if let Some(name) = later_names.find(|name| clash(name, scope).is_none() && scope.mentions(&formula, name)) {
            let name = shorten(name);
            return Err(location.error(format!("`{}` uses `{name}` before it names it; put that first", list.name)));
        }
        warnings.extend(resolve(text, (&list.name, location), scope, true)?.1);
    }
    Ok(entries.into_iter().map(|(text, _)| text.to_owned()).collect())
}

/// Why `output.fields` cannot give a formula this name.
fn clash(name: &str, scope: &Scope) -> Option<String> {
    let is_exported = PRIMITIVE_NAMES.contains(&name) || ["psi", "div_b", "level"].contains(&name);
    let owner = scope.owner_of(name).or(is_exported.then_some("every export"))?;
    Some(format!("`{}` already has a meaning in {owner}; give the field another name", shorten(name)))
}

/// Cuts a list at its commas, but for those between a function's arguments.
pub fn split_fields(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_between_fields = move |letter: char| {
        depth += i64::from(letter == '(') - i64::from(letter == ')');
        letter == ',' && depth <= 0
    };
    list.split(is_between_fields).map(str::trim)
}

impl Case {
    /// What a name, a formula or `name = formula` asks for, and a warning if that may not be what its author thinks.
    pub(crate) fn output_meaning(&self, text: &str) -> Result<(Meaning, Option<String>)> {
        let mut scope = self.output_scope()?;
        for (name, entry) in self.named_fields() {
            let meaning = resolve_alone(entry, &mut scope, true)?;
            // Read a second time, `beta = 2*beta` would be doubled twice.
            if text == name || text == entry {
                return Ok(meaning);
            }
        }
        resolve_alone(text, &mut scope, false)
    }

    fn output_scope(&self) -> Result<Scope> {
        let mut scope = scope_of(&self.draft.root)?.0;
        scope.prefer_live();
        Ok(scope)
    }

    fn meanings_of_fields(&self) -> Result<Vec<Meaning>> {
        let mut scope = self.output_scope()?;
        self.output.fields.iter().map(|text| Ok(resolve_alone(text, &mut scope, true)?.0)).collect()
    }

    /// Whether `output.fields` means the same in both. Its text may stay while a definition that it uses changes.
    pub(super) fn has_same_fields(&self, other: &Self) -> bool {
        self.output.fields.is_empty() || self.meanings_of_fields().ok() == other.meanings_of_fields().ok()
    }

    /// The entries of `output.fields` that give a name, each after that name.
    pub(crate) fn named_fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.output.fields.iter().filter_map(|entry| Some((split_name(entry).0?, entry.as_str())))
    }

    pub(crate) fn defined_names(&self) -> impl Iterator<Item = &str> {
        self.draft.root.get("define").into_iter().flat_map(Item::entries).map(|entry| entry.key.as_str())
    }
}
