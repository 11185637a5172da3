//! Reads typed values from the tables of a case. Every refusal names its key and points at the user's own text.

use crate::error::{Error, Result};
use crate::formula::{NodeId, Scope, Uses, Variable};
use crate::input::document::{Item, Value, spells};
use crate::input::hints::{shorten, suggestion_or_list};
use crate::input::source::Location;
use std::ops::RangeInclusive;

const MAX_REGIONS: usize = 1000;

/// A setting that is one of a few words.
pub trait Choice: Copy + PartialEq + 'static {
    const NAMES: &[(&str, Self)];

    /// The word for it in a case file.
    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, choice)| *choice == self).map_or("", |(name, _)| name)
    }
}

/// A table of a case. One that the case leaves out is empty.
pub struct Section<'a> {
    path: String,
    item: Option<&'a Item>,
    location: &'a Location,
}

/// A value with the full name of its key.
pub struct Setting<'a> {
    pub name: String,
    pub item: &'a Item,
}

impl<'a> Section<'a> {
    pub fn new(path: &str, item: &'a Item) -> Result<Self> {
        if !matches!(item.value, Value::Table(_)) {
            return Err(item.expected(&format!("the table [{path}]")));
        }
        Ok(Self { path: path.to_owned(), item: Some(item), location: &item.location })
    }

    fn path_to(&self, key: &str) -> String {
        if self.path.is_empty() { key.to_owned() } else { format!("{}.{key}", self.path) }
    }

    pub fn get(&self, key: &str) -> Option<Setting<'a>> {
        Some(Setting { item: self.item?.get(key)?, name: self.path_to(key) })
    }

    pub fn require(&self, key: &str) -> Result<Setting<'a>> {
        self.get(key).ok_or_else(|| self.error(format!("`{}` is missing, and has no default", self.path_to(key))))
    }

    /// The setting as `read` reads it, or its default.
    pub fn or<T>(&self, key: &str, default: T, read: impl FnOnce(Setting<'a>) -> Result<T>) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    pub fn table(&self, key: &str) -> Result<Self> {
        let absent = Self { path: self.path_to(key), item: None, location: self.location };
        self.or(key, absent, |table| Self::new(&table.name, table.item))
    }

    pub fn is_given(&self) -> bool {
        self.item.is_some_and(|item| !item.entries().is_empty())
    }

    /// The table's header.
    pub fn location(&self) -> &Location {
        self.location
    }

    pub fn error(&self, cause: impl AsRef<str>) -> Error {
        self.location.error(cause)
    }
}

impl<'a> Setting<'a> {
    /// An error whose `complaint` follows the key's name.
    pub fn error(&self, complaint: impl std::fmt::Display) -> Error {
        self.item.location.error(format!("`{}` {complaint}", self.name))
    }

    /// The members of a list, or else the value itself.
    pub fn members(&self) -> Vec<Setting<'a>> {
        self.item.members().iter().map(|item| Self { name: self.name.clone(), item }).collect()
    }

    /// The members of a list of tables, such as `[[mesh.region]]`.
    pub fn tables(&self) -> Result<Vec<Section<'a>>> {
        if let Some(excess) = self.item.members().get(MAX_REGIONS) {
            return Err(excess.location.error(format!("there are more regions than the limit of {MAX_REGIONS}")));
        }
        self.item.members().iter().map(|member| Section::new(&self.name, member)).collect()
    }

    /// A number or a formula of position, as a node of the scope's graph.
    pub fn formula(&self, scope: &mut Scope) -> Result<NodeId> {
        self.formula_of(scope, Uses::STATIC)
    }

    /// The same, in which `t` is 0.
    pub fn at_start(&self, scope: &mut Scope, read: fn(&Self, &mut Scope, Uses) -> Result<NodeId>) -> Result<NodeId> {
        let node = read(self, scope, Uses::STATIC.and(Uses::TIME))?;
        let zero = scope.graph.constant(0.0);
        Ok(if scope.graph.uses(node).has_any(Uses::TIME) { scope.graph.with(node, Variable::Time, zero) } else { node })
    }

    /// A number, or a formula that uses only what is `allowed`.
    pub fn formula_of(&self, scope: &mut Scope, allowed: Uses) -> Result<NodeId> {
        let node = match self.item.value {
            Value::Number(value) => scope.graph.constant(value),
            _ => scope.compile(self.item, &self.name, allowed)?,
        };
        match scope.graph.as_constant(node) {
            Some(value) if !value.is_finite() => Err(self.error(format!("must be a finite number, not {value}"))),
            _ => Ok(node),
        }
    }

    pub fn condition(&self, scope: &mut Scope) -> Result<NodeId> {
        self.condition_of(scope, Uses::STATIC)
    }

    pub fn condition_of(&self, scope: &mut Scope, allowed: Uses) -> Result<NodeId> {
        if let Value::Flag(holds) = self.item.value {
            return Ok(scope.graph.constant(f64::from(u8::from(holds))));
        }
        let node = self.formula_of(scope, allowed)?;
        if scope.graph.is_condition(node) {
            Ok(node)
        } else {
            Err(self.error("must be a condition, such as \"x < 0.5\""))
        }
    }

    /// A number, which may be written as a formula such as `5/3`.
    pub fn number(&self, scope: &mut Scope) -> Result<f64> {
        let node = self.formula(scope)?;
        scope.graph.as_constant(node).ok_or_else(|| self.error("must be one number: it cannot depend on position"))
    }

    /// A number that passes `test`, which `rule` puts in words.
    pub fn number_that(&self, scope: &mut Scope, rule: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number(scope)?;
        if test(value) { Ok(value) } else { Err(self.error(format!("must be {rule}, not {}", show(value)))) }
    }

    pub fn positive(&self, scope: &mut Scope) -> Result<f64> {
        self.number_that(scope, "positive", |value| value > 0.0)
    }

    pub fn not_negative(&self, scope: &mut Scope) -> Result<f64> {
        self.number_that(scope, "zero or positive", |value| value >= 0.0)
    }

    pub fn whole(&self, scope: &mut Scope, range: RangeInclusive<u32>) -> Result<u32> {
        let first = *range.start();
        let last = *range.end();
        let rule = if last == first + 1 {
            format!("{first} or {last}")
        } else {
            format!("a whole number from {first} to {last}")
        };
        let within = |value: f64| value.fract() == 0.0 && (f64::from(first)..=f64::from(last)).contains(&value);
        Ok(self.number_that(scope, &rule, within)? as u32)
    }

    pub fn flag(&self) -> Result<bool> {
        match &self.item.value {
            Value::Flag(flag) => Ok(*flag),
            Value::Text(text) if spells(text, "true") || spells(text, "false") => Ok(spells(text, "true")),
            _ => Err(self.error("must be true or false")),
        }
    }

    pub fn choice<T: Choice>(&self) -> Result<T> {
        self.choice_named(self.item.text().ok_or_else(|| self.item.expected("a word in quotes"))?)
    }

    pub fn choice_named<T: Choice>(&self, word: &str) -> Result<T> {
        let found = T::NAMES.iter().find(|(name, _)| spells(word.trim(), name));
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let names: Vec<_> = T::NAMES.iter().map(|&(name, _)| name).collect();
            self.error(format!("cannot be `{}`{}", shorten(word), suggestion_or_list(word, &names)))
        })
    }
}

/// The boxes that may be looked at to tell whether one of so many regions is empty. Reading a case stays quick.
pub fn search_budget(regions: usize) -> u64 {
    (1 << 18) / regions as u64
}

/// The warning for region `number` of `table`, whose condition stands at `location`.
pub fn holds_no_cell(table: &str, number: usize, location: &Location) -> String {
    let condition = shorten(location.written().trim_matches(['"', '\'']));
    format!(
        "{table} region number {number}, where `{condition}`, holds no cell of the finest grid, and so has no effect"
    )
}

/// A number in full, as TOML and people read it.
pub fn show(value: f64) -> String {
    // Adding 0 turns −0 into 0.
    let text = format!("{:?}", value + 0.0);
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}
