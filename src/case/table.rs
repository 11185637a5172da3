//! How a table of a case file is declared, so that each of its keys stands in one place.

use super::section::{Choice, show};
use crate::formula::{Formula, Scope};
use crate::grid::Grid;
use crate::input::document::{Item, Value};

/// What a key's default and its check may depend on, besides the keys above it in its table.
pub struct Reading<'a> {
    pub scope: &'a mut Scope,
    pub grid: &'a Grid,
    pub warnings: &'a mut Vec<String>,
}

/// Declares a struct with a field for each key, and from the same lines its `KEYS`, `read` and `shown`.
///
/// ```text
/// key: Type = default, |given| the value, or what is wrong with it;
/// ```
///
/// The names in brackets are the arguments of `read` that those expressions see.
macro_rules! table {
    (
        $(#[$doc:meta])*
        $table:ident($reading:ident $(, $argument:ident: $argument_type:ty)*) {
            $($(#[$key_doc:meta])* $key:ident: $type:ty = $default:expr, |$given:ident| $read:expr;)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq)]
        pub struct $table {
            $($(#[$key_doc])* pub $key: $type,)*
        }

        impl $table {
            pub(super) const KEYS: &[&str] = &[$(stringify!($key)),*];

            pub(super) fn read(
                section: &Section,
                $reading: &mut Reading,
                $($argument: $argument_type,)*
            ) -> Result<Self> {
                $(let $key: $type = match section.get(stringify!($key)) {
                    Some($given) => $read,
                    None => $default,
                };)*
                Ok(Self { $($key),* })
            }

            /// The value of `key` as TOML, given what the user wrote for it.
            pub(super) fn shown(&self, key: &str, written: Option<&Item>) -> Option<String> {
                match key {
                    $(stringify!($key) => self.$key.shown(written),)*
                    _ => None,
                }
            }
        }
    };
}
pub(super) use table;

/// A value that can be written back to a case file.
pub trait Shown {
    /// None leaves the key out.
    fn shown(&self, written: Option<&Item>) -> Option<String>;
}

impl Shown for f64 {
    /// A formula stays as it was written, so that it follows a later change of `[define]`.
    fn shown(&self, written: Option<&Item>) -> Option<String> {
        Some(written.and_then(Item::text).map_or_else(|| show(*self), quote))
    }
}

impl Shown for u8 {
    fn shown(&self, written: Option<&Item>) -> Option<String> {
        f64::from(*self).shown(written)
    }
}

impl Shown for u64 {
    fn shown(&self, written: Option<&Item>) -> Option<String> {
        (*self as f64).shown(written)
    }
}

impl Shown for bool {
    fn shown(&self, _: Option<&Item>) -> Option<String> {
        Some(self.to_string())
    }
}

impl Shown for Formula {
    fn shown(&self, written: Option<&Item>) -> Option<String> {
        written.map(inline).or_else(|| self.as_constant().map(show))
    }
}

impl<T: Choice> Shown for T {
    fn shown(&self, _: Option<&Item>) -> Option<String> {
        Some(quote(self.name()))
    }
}

impl<T: Choice> Shown for Vec<T> {
    fn shown(&self, _: Option<&Item>) -> Option<String> {
        Some(list(self.iter().map(|choice| quote(choice.name()))))
    }
}

impl Shown for Vec<String> {
    fn shown(&self, _: Option<&Item>) -> Option<String> {
        (!self.is_empty()).then(|| list(self.iter().map(|text| quote(text))))
    }
}

impl<T: Shown> Shown for Option<T> {
    fn shown(&self, written: Option<&Item>) -> Option<String> {
        self.as_ref()?.shown(written)
    }
}

pub fn quote(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

pub fn list(members: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", members.into_iter().collect::<Vec<_>>().join(", "))
}

/// A value as the user wrote it.
pub fn inline(item: &Item) -> String {
    match &item.value {
        Value::Number(value) => show(*value),
        Value::Text(text) => quote(text),
        Value::Flag(flag) => flag.to_string(),
        Value::List(members) => list(members.iter().map(inline)),
        Value::Table(_) => unreachable!("the tables of a valid case are written by name"),
    }
}
