//! The formulas that are worked out on a snapshot: those of `output.fields`, `plot` and `export`.

use super::Case;
use super::read::scope_of;
use super::section::Setting;
use crate::error::Result;
use crate::formula::{Program, Scope, Uses, is_name};
use crate::input::document::{Item, Value};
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
    pub warning: Option<String>,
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

fn compile(text: &str, key: &str, location: &Location, scope: &mut Scope) -> Result<OutputFormula> {
    let (name, formula) = split_name(text);
    let item = Item { value: Value::Text(formula.to_owned()), location: location.clone() };
    let given = Setting { name: key.to_owned(), item: &item };
    let node = given.formula_of(scope, Uses::OUTPUT)?;
    Ok(OutputFormula {
        name: name.map_or_else(|| formula_as_name(formula), String::from),
        label: name.unwrap_or(formula).to_owned(),
        program: Arc::new(scope.graph.program(&[node])),
        warning: hidden_field(&given, scope),
    })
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
    let mut fields = Vec::new();
    for member in list.members() {
        let text = member.item.text().ok_or_else(|| member.item.expected("the name of a field in quotes"))?;
        // A shell strips the quotes from `["beta","speed"]`.
        for text in split_fields(text.trim_matches(['[', ']'])) {
            let formula = compile(text, &list.name, &member.item.location, scope)?;
            warnings.extend(formula.warning.filter(|_| !is_name(text)));
            fields.push(text.to_owned());
        }
        if fields.len() > MOST_FIELDS {
            return Err(member.error(format!("has more fields than the limit of {MOST_FIELDS}")));
        }
    }
    Ok(fields)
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
    fn output_scope(&self) -> Result<Scope> {
        let mut scope = scope_of(&self.draft.root)?.0;
        scope.prefer_live();
        Ok(scope)
    }

    /// A formula, `name = formula`, or the name of such an entry in `output.fields`.
    pub(crate) fn output_formula(&self, text: &str) -> Result<OutputFormula> {
        let text =
            self.output.fields.iter().find(|entry| split_name(entry).0 == Some(text)).map_or(text, String::as_str);
        let start = Location::start("field", text)?;
        compile(text, "field", &start.at(0..text.len()), &mut self.output_scope()?)
    }

    pub(crate) fn defines(&self, name: &str) -> bool {
        self.draft.root.get("define").is_some_and(|define| define.get(name).is_some())
    }

    /// Whether `[define]` gives this name a formula of the state.
    pub(crate) fn defines_field(&self, name: &str) -> bool {
        self.defines(name) && self.output_scope().is_ok_and(|scope| scope.defines_field(name))
    }
}
