//! What an output can show: a field that every run has, a tracer, or a formula of those.

use super::Field;
use crate::case::{Case, OutputFormula};
use crate::error::{Error, Result};
use crate::formula::is_name;
use crate::input::hints::shorten;
use std::fmt;

/// The fields of every export.
const USUAL_FIELDS: [Field; 11] = [
    Field::Rho,
    Field::P,
    Field::Ux,
    Field::Uy,
    Field::Uz,
    Field::Bx,
    Field::By,
    Field::Bz,
    Field::Psi,
    Field::DivB,
    Field::Level,
];

/// What some format calls an array that is no field.
const RESERVED_NAMES: [&str; 9] = ["x", "y", "z", "dx", "dy", "dz", "time", "velocity", "B"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Quantity {
    Field(Field),
    /// A concentration.
    Tracer(String),
    Formula(OutputFormula),
}

impl Quantity {
    /// A name, a formula, or `name = formula`. A tracer's name wins over another spelling of a field's.
    pub fn parse(text: &str, case: &Case) -> Result<Self> {
        let text = text.trim();
        if let Some(name) = case.tracers.iter().find(|name| name.to_lowercase() == text.to_lowercase()) {
            return Ok(Self::Tracer(name.clone()));
        }
        let unknown = match text.parse::<Field>() {
            Ok(field) if !case.defines_field(text) => return Ok(field.into()),
            other => other.err().filter(|_| text.is_empty() || (is_name(text) && !case.defines(text))),
        };
        case.output_formula(text).map(Self::Formula).map_err(|error| match unknown {
            None => error,
            Some(unknown) if case.tracers.is_empty() => unknown,
            Some(unknown) => Error::input(format!("{unknown}; and the tracers {}", case.tracers.join(", "))),
        })
    }

    pub fn tracers_of(case: &Case) -> impl Iterator<Item = Self> {
        case.tracers.iter().cloned().map(Self::Tracer)
    }

    /// What an export holds: the usual fields, the tracers, `output.fields` and `more`; or `only` the last.
    pub fn exported(case: &Case, more: &[impl AsRef<str>], only: bool) -> Result<Vec<Self>> {
        let usual = USUAL_FIELDS.into_iter().map(Self::from).chain(Self::tracers_of(case));
        let mut quantities = Vec::from_iter(usual.filter(|_| !only));
        let of_case = case.output.fields.iter().map(String::as_str).filter(|_| !only);
        for text in of_case.chain(more.iter().map(AsRef::as_ref)) {
            let new = Self::parse(text, case)?;
            if quantities.contains(&new) {
                continue;
            }
            let clashes = |old: &Self| old.name() == new.name() || old.viewer_name() == new.viewer_name();
            if quantities.iter().any(clashes) || (!new.is_usual() && RESERVED_NAMES.contains(&new.name())) {
                let name = shorten(new.name());
                return Err(Error::input(format!(
                    "an export has a `{name}` already; give the field another name, as in `mine = {name}`"
                )));
            }
            quantities.push(new);
        }
        Ok(quantities)
    }

    /// Whether every export of its case has it.
    pub fn is_usual(&self) -> bool {
        match self {
            Self::Field(field) => USUAL_FIELDS.contains(field),
            Self::Tracer(_) => true,
            Self::Formula(_) => false,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Field(field) => field.name(),
            Self::Tracer(name) | Self::Formula(OutputFormula { name, .. }) => name,
        }
    }

    /// Its name in the files for ParaView, VisIt and yt, which know some of these.
    pub fn viewer_name(&self) -> &str {
        match self {
            Self::Field(Field::Rho) => "density",
            Self::Field(Field::P) => "pressure",
            Self::Field(Field::Ux) => "x_velocity",
            Self::Field(Field::Uy) => "y_velocity",
            Self::Field(Field::Uz) => "z_velocity",
            Self::Field(Field::Bx) => "Bx",
            Self::Field(Field::By) => "By",
            Self::Field(Field::Bz) => "Bz",
            other => other.name(),
        }
    }

    /// Words for an axis or a colour bar.
    pub fn label(&self) -> &str {
        match self {
            Self::Field(field) => field.label(),
            Self::Tracer(name) | Self::Formula(OutputFormula { label: name, .. }) => name,
        }
    }

    /// What may not be as its author thinks.
    pub fn warning(&self) -> Option<&str> {
        if let Self::Formula(formula) = self { formula.warning.as_deref() } else { None }
    }
}

impl Case {
    /// Checks a name or a formula as [`crate::Snapshot::select`] takes it. Returns a warning if it deserves one.
    ///
    /// # Errors
    /// If a snapshot of this case would refuse it.
    pub fn check_field(&self, field: &str) -> Result<Option<String>> {
        Ok(Quantity::parse(field, self)?.warning().map(String::from))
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
