//! What an output can show: a field that every run has, or one of the case's own.

use super::Field;
use crate::case::Case;
use crate::error::{Error, Result};
use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Quantity {
    Field(Field),
    /// A concentration.
    Tracer(String),
}

impl Quantity {
    /// A tracer's name wins over another spelling of a field's.
    pub fn parse(text: &str, case: &Case) -> Result<Self> {
        let wanted = text.trim().to_lowercase();
        match (case.tracers.iter().find(|name| name.to_lowercase() == wanted), text.parse::<Field>()) {
            (Some(name), _) => Ok(Self::Tracer(name.clone())),
            (None, Ok(field)) => Ok(field.into()),
            (None, Err(error)) if case.tracers.is_empty() => Err(error),
            (None, Err(error)) => Err(Error::input(format!("{error}; and the tracers {}", case.tracers.join(", ")))),
        }
    }

    pub fn tracers_of(case: &Case) -> impl Iterator<Item = Self> {
        case.tracers.iter().cloned().map(Self::Tracer)
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Field(field) => field.name(),
            Self::Tracer(name) => name,
        }
    }

    /// Words for an axis or a colour bar.
    pub fn label(&self) -> &str {
        if let Self::Field(field) = self { field.label() } else { self.name() }
    }
}

impl From<Field> for Quantity {
    fn from(field: Field) -> Self {
        Self::Field(field)
    }
}

impl PartialEq<Field> for Quantity {
    fn eq(&self, field: &Field) -> bool {
        *self == Self::Field(*field)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
