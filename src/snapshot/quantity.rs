//! What an output can show: a field that every run has, a tracer, or a formula of those.

use super::Field;
use crate::case::{Case, Meaning, OutputFormula};
use crate::error::{Error, Result};
use crate::formula::is_name;
use crate::grid::AXES;
use crate::input::document::spells;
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
    /// A name, a formula, or `name = formula`. A case's own names win over the other spellings of a field's.
    pub fn parse(text: &str, case: &Case) -> Result<Self> {
        Ok(Self::with_warning(text, case)?.0)
    }

    fn with_warning(text: &str, case: &Case) -> Result<(Self, Option<String>)> {
        let text = text.trim();
        if let Some(name) = case.tracers.iter().find(|name| name.to_lowercase() == text.to_lowercase()) {
            return Ok((Self::Tracer(name.clone()), None));
        }
        let (meaning, warning) =
            case.output_meaning(text).map_err(|error| unknown_name(text, case).unwrap_or(error))?;
        match meaning {
            Meaning::BuiltIn(name) => Ok((Self::Field(name.parse()?), warning)),
            Meaning::Formula(formula) => Ok((Self::Formula(formula), warning)),
        }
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
}

/// The error for a lone name that means nothing. None where a formula's own error says more, as for `z` in 2D.
fn unknown_name(text: &str, case: &Case) -> Option<Error> {
    let is_known = AXES.into_iter().chain(case.defined_names()).any(|known| spells(text, known));
    if is_known || !(text.is_empty() || is_name(text)) {
        return None;
    }
    let named = Vec::from_iter(case.named_fields().map(|(name, _)| name));
    let tracers = Vec::from_iter(case.tracers.iter().map(String::as_str));
    let own = Vec::from_iter(named.iter().chain(&tracers).copied().chain(case.defined_names()));
    let lists = [("the tracers", tracers), ("those of `output.fields`,", named)];
    let lists = lists.iter().filter(|(_, names)| !names.is_empty());
    let more = String::from_iter(lists.map(|(kind, names)| format!("; and {kind} {}", names.join(", "))));
    Some(Error::input(format!("{}{more}", Field::unknown(text, &own))))
}

impl Case {
    /// Checks a name or a formula as [`crate::Snapshot::select`] takes it. Returns a warning if it deserves one.
    ///
    /// # Errors
    /// If a snapshot of this case would refuse it.
    pub fn check_field(&self, field: &str) -> Result<Option<String>> {
        Ok(Quantity::with_warning(field, self)?.1)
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
