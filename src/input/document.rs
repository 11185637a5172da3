//! A case as it was written: a tree of values, each with its location, before any check of its meaning.

use super::hints::{LineHint, explain_line};
use super::source::Location;
use crate::error::{Error, Result};

/// A value, and where it was written.
#[derive(Clone, Debug)]
pub struct Item {
    pub value: Value,
    pub location: Location,
}

#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Item>),
    Table(Vec<KeyValue>),
}

/// One `key = value` of a table.
#[derive(Clone, Debug)]
pub struct KeyValue {
    pub key: String,
    pub key_location: Location,
    pub item: Item,
}

/// Whether `written` spells `name`, in any letter case, with `-` or `_`.
pub fn spells(written: &str, name: &str) -> bool {
    let plain = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    written.bytes().map(plain).eq(name.bytes().map(plain))
}

impl Item {
    /// Reads the whole text that `start` lies in.
    pub fn parse(start: &Location) -> Result<Self> {
        let document = toml_edit::Document::parse(start.source()).map_err(|error| syntax_error(start, &error))?;
        Ok(Self::from_table(document.as_table(), start.clone(), 0))
    }

    /// Converts a value that was parsed from the text `offset` bytes into that of `outer`.
    pub fn from_value(value: &toml_edit::Value, outer: &Location, offset: usize) -> Self {
        let location = location_of(value.span(), outer, offset);
        let value = match value {
            toml_edit::Value::String(text) => Value::Text(text.value().clone()),
            toml_edit::Value::Integer(number) => Value::Number(*number.value() as f64),
            toml_edit::Value::Float(number) => Value::Number(*number.value()),
            toml_edit::Value::Boolean(flag) => Value::Flag(*flag.value()),
            // No setting takes a date, and as a formula 2024-10-12 would pass for a difference.
            toml_edit::Value::Datetime(_) => Value::Number(f64::NAN),
            toml_edit::Value::Array(list) => {
                Value::List(list.iter().map(|value| Self::from_value(value, &location, offset)).collect())
            }
            toml_edit::Value::InlineTable(table) => return Self::from_table(table, location, offset),
        };
        Self { value, location }
    }

    fn from_table(table: &dyn toml_edit::TableLike, location: Location, offset: usize) -> Self {
        let entry = |(key, item): (&str, &toml_edit::Item)| {
            let key_location = location_of(table.key(key).and_then(toml_edit::Key::span), &location, offset);
            let nested = |table: &toml_edit::Table| {
                Self::from_table(table, location_of(table.span(), &key_location, offset), offset)
            };
            let item = match item {
                toml_edit::Item::None => return None,
                toml_edit::Item::Value(value) => Self::from_value(value, &key_location, offset),
                toml_edit::Item::Table(table) => nested(table),
                toml_edit::Item::ArrayOfTables(tables) => {
                    Self { value: Value::List(tables.iter().map(nested).collect()), location: key_location.clone() }
                }
            };
            Some(KeyValue { key: key.to_owned(), key_location, item })
        };
        Self { value: Value::Table(table.iter().filter_map(entry).collect()), location }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The entries of a table; none for other values.
    pub fn entries(&self) -> &[KeyValue] {
        match &self.value {
            Value::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.entries().iter().find(|entry| spells(&entry.key, key)).map(|entry| &entry.item)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let Value::Table(entries) = &mut self.value else { return None };
        entries.iter_mut().find(|entry| spells(&entry.key, key)).map(|entry| &mut entry.item)
    }

    /// The members of a list. Any other value stands for a list of one.
    pub fn members(&self) -> &[Self] {
        match &self.value {
            Value::List(members) => members,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let found = match self.value {
            Value::Number(_) => "a number",
            Value::Text(_) => "text",
            Value::Flag(_) => "true or false",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
        };
        self.location.error(format!("expected {wanted}, found {found}"))
    }
}

fn location_of(span: Option<std::ops::Range<usize>>, outer: &Location, offset: usize) -> Location {
    span.map_or_else(|| outer.clone(), |span| outer.at(span.start + offset..span.end + offset))
}

fn syntax_error(start: &Location, error: &toml_edit::TomlError) -> Error {
    let text = start.source();
    let span = error.span().unwrap_or(0..0);
    let line_start = text[..text.floor_char_boundary(span.start)].rfind('\n').map_or(0, |end| end + 1);
    let line = text[line_start..].lines().next().unwrap_or_default();
    match explain_line(line) {
        Some(LineHint { offset: Some(offset), cause }) => {
            let at = line_start + offset;
            start.at(at..at + 1).error(cause)
        }
        Some(LineHint { offset: None, cause }) => start.at(span).error(format!("this is not valid TOML: {cause}")),
        None => start.at(span).error(format!("this is not valid TOML: {}", error.message())),
    }
}
