//! The quantities that can be read from a snapshot, and their names.

use crate::error::Error;
use crate::formula::names::PRIMITIVE_ALIASES;
use crate::physics::state::{PRESSURE, RHO, VELOCITY};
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

    /// The name, the label, and other spellings.
    fn words(self) -> (&'static str, &'static str, &'static [&'static str]) {
        match self {
            Self::Rho => ("rho", "density ρ", PRIMITIVE_ALIASES[RHO]),
            Self::P => ("p", "pressure p", PRIMITIVE_ALIASES[PRESSURE]),
            Self::Ux => ("ux", "velocity ux", PRIMITIVE_ALIASES[VELOCITY]),
            Self::Uy => ("uy", "velocity uy", PRIMITIVE_ALIASES[VELOCITY + 1]),
            Self::Uz => ("uz", "velocity uz", PRIMITIVE_ALIASES[VELOCITY + 2]),
            Self::Bx => ("bx", "magnetic field Bx", &[]),
            Self::By => ("by", "magnetic field By", &[]),
            Self::Bz => ("bz", "magnetic field Bz", &[]),
            Self::Psi => ("psi", "cleaning scalar ψ", &[]),
            Self::DivB => ("div_b", "div B", &["divb"]),
            Self::Level => ("level", "level", &[]),
            Self::Energy => ("energy", "total energy E", &[]),
            Self::Speed => ("speed", "speed |u|", &["u", "|u|"]),
            Self::B => ("b", "field strength |B|", &["|b|"]),
            Self::Current => ("current", "current density |J|", &["j", "|j|"]),
            Self::CurrentZ => ("current_z", "current density Jz", &["jz"]),
            Self::Vorticity => ("vorticity", "vorticity |ω|", &[]),
            Self::VorticityZ => ("vorticity_z", "vorticity ωz", &[]),
            Self::Beta => ("beta", "plasma β", &[]),
            Self::Temperature => ("temperature", "temperature p/ρ", &[]),
            Self::CurrentX => ("current_x", "current density Jx", &["jx"]),
            Self::CurrentY => ("current_y", "current density Jy", &["jy"]),
            Self::VorticityX => ("vorticity_x", "vorticity ωx", &[]),
            Self::VorticityY => ("vorticity_y", "vorticity ωy", &[]),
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
        let shown: String = text.trim().chars().take(40).collect();
        let wanted = shown.to_lowercase().replace('-', "_");
        let spellings = Self::ALL.iter().flat_map(|&field| {
            let (name, _, others) = field.words();
            others.iter().copied().chain([name]).map(move |spelling| (field, spelling))
        });
        if let Some((field, _)) = spellings.clone().find(|&(_, spelling)| spelling == wanted) {
            return Ok(field);
        }
        let nearest = spellings
            .map(|(field, spelling)| (field, strsim::damerau_levenshtein(&wanted, spelling)))
            .min_by_key(|&(_, distance)| distance);
        let hint = match nearest {
            Some((field, distance)) if distance <= wanted.len().div_ceil(3) => format!(": did you mean `{field}`?"),
            _ => ".".into(),
        };
        let names: Vec<_> = Self::ALL.iter().map(|field| field.name()).collect();
        Err(Error::input(format!("there is no field `{shown}`{hint} The fields are {}", names.join(", "))))
    }
}
