//! The quantities that can be read from a snapshot, and their names.

use crate::error::Error;
use crate::formula::names::{field_spellings, field_spelt};
use crate::input::hints::shorten;
use std::fmt;
use std::str::FromStr;

/// A quantity with one value in each cell.
///
/// Derivatives are centred differences on the level of the leaf that holds the cell. A finer cell
/// repeats its leaf's derivative, and a coarser one takes the mean of its leaves'.
///
/// ```
/// use alfven::Field;
/// assert_eq!("Bx".parse::<Field>()?, Field::Bx);
/// assert_eq!(Field::DivB.name(), "div_b");
/// # Ok::<(), alfven::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// `rho`: the density.
    Rho,
    /// `p`: the gas pressure.
    P,
    /// `ux`: the velocity along x.
    Ux,
    /// `uy`: the velocity along y.
    Uy,
    /// `uz`: the velocity along z.
    Uz,
    /// `bx`: the magnetic field along x.
    Bx,
    /// `by`: the magnetic field along y.
    By,
    /// `bz`: the magnetic field along z.
    Bz,
    /// `psi`: the scalar of the divergence cleaning.
    Psi,
    /// `div_b`: the divergence of B.
    DivB,
    /// `level`: the level of the leaf that holds the cell, or of the finest leaf within it.
    Level,
    /// `energy`: the total energy density.
    Energy,
    /// `speed`: |u|.
    Speed,
    /// `b`: |B|.
    B,
    /// `current`: the magnitude of the current density, ∇×B.
    Current,
    /// `current_z`: the current density along z.
    CurrentZ,
    /// `vorticity`: the magnitude of ∇×u.
    Vorticity,
    /// `vorticity_z`: the vorticity along z.
    VorticityZ,
    /// `beta`: the gas pressure over B²/2. It is infinite where B is 0.
    Beta,
    /// `temperature`: p/ρ.
    Temperature,
    /// `current_x`: the current density along x.
    CurrentX,
    /// `current_y`: the current density along y.
    CurrentY,
    /// `vorticity_x`: the vorticity along x.
    VorticityX,
    /// `vorticity_y`: the vorticity along y.
    VorticityY,
}

impl Field {
    /// Every field.
    pub const ALL: &[Self] = &[
        Self::Rho,
        Self::P,
        Self::Ux,
        Self::Uy,
        Self::Uz,
        Self::Bx,
        Self::By,
        Self::Bz,
        Self::Psi,
        Self::DivB,
        Self::Level,
        Self::Energy,
        Self::Speed,
        Self::B,
        Self::Current,
        Self::CurrentZ,
        Self::Vorticity,
        Self::VorticityZ,
        Self::Beta,
        Self::Temperature,
        Self::CurrentX,
        Self::CurrentY,
        Self::VorticityX,
        Self::VorticityY,
    ];

    /// The name that commands and files use.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// Words for an axis or a colour bar.
    pub fn label(self) -> &'static str {
        self.words().1
    }

    /// The error for a name that is no field's. `own` are more names to suggest.
    pub(super) fn unknown(text: &str, own: &[&str]) -> Error {
        let shown = shorten(text);
        let wanted = shown.to_lowercase().replace('-', "_");
        let length = wanted.chars().count();
        // Formulas do not take these letters, but a physicist means them so.
        let symbols = [("t", "temperature"), ("e", "energy")];
        let spellings = field_spellings().chain(symbols).chain(own.iter().map(|&name| (name, name)));
        let nearest = spellings
            .map(|(spelling, name)| (name, strsim::damerau_levenshtein(&wanted, &spelling.to_lowercase())))
            .min_by_key(|&(_, distance)| distance);
        // Any single letter is one slip away from `p`.
        let hint = match nearest.filter(|&(_, distance)| distance <= length.div_ceil(3) && distance < length) {
            Some((name, _)) => format!(": did you mean `{name}`?"),
            None => ".".into(),
        };
        let names: Vec<_> = Self::ALL.iter().map(|field| field.name()).collect();
        Error::input(format!("there is no field `{shown}`{hint} The fields are {}", names.join(", ")))
    }

    /// The name and the label.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Rho => ("rho", "density ρ"),
            Self::P => ("p", "pressure p"),
            Self::Ux => ("ux", "velocity ux"),
            Self::Uy => ("uy", "velocity uy"),
            Self::Uz => ("uz", "velocity uz"),
            Self::Bx => ("bx", "magnetic field Bx"),
            Self::By => ("by", "magnetic field By"),
            Self::Bz => ("bz", "magnetic field Bz"),
            Self::Psi => ("psi", "cleaning scalar ψ"),
            Self::DivB => ("div_b", "div B"),
            Self::Level => ("level", "level"),
            Self::Energy => ("energy", "total energy E"),
            Self::Speed => ("speed", "speed |u|"),
            Self::B => ("b", "field strength |B|"),
            Self::Current => ("current", "current density |J|"),
            Self::CurrentZ => ("current_z", "current density Jz"),
            Self::Vorticity => ("vorticity", "vorticity |ω|"),
            Self::VorticityZ => ("vorticity_z", "vorticity ωz"),
            Self::Beta => ("beta", "plasma β"),
            Self::Temperature => ("temperature", "temperature p/ρ"),
            Self::CurrentX => ("current_x", "current density Jx"),
            Self::CurrentY => ("current_y", "current density Jy"),
            Self::VorticityX => ("vorticity_x", "vorticity ωx"),
            Self::VorticityY => ("vorticity_y", "vorticity ωy"),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Field {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let name = field_spelt(text.trim());
        let field = Self::ALL.iter().copied().find(|field| Some(field.name()) == name);
        field.ok_or_else(|| Self::unknown(text.trim(), &[]))
    }
}
