//! The cases of `configs/`, embedded in the program.

use crate::error::{Error, Result};
use crate::input::document::spells;
use crate::input::hints::{shorten, suggestion_or_list};

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../configs/", $name, ".toml")))),*]
    };
}

/// Each case's name and text. The text's first line describes it.
pub const CASES: &[(&str, &str)] = embed![
    "riemann2d",
    "riemann2d-paper",
    "brio-wu",
    "ryu-jones-2a",
    "alfven-wave",
    "field-loop",
    "orszag-tang",
    "rotor",
    "blast2d",
    "kelvin-helmholtz",
    "shock-cloud",
    "double-mach",
    "orszag-tang-isothermal",
    "rayleigh-taylor",
    "jet",
    "harris2d",
    "tearing",
    "gem",
    "coronal-loop",
    "solar-flare",
    "blast3d",
    "orszag-tang3d",
    "harris3d",
    "magnetosphere",
];

pub fn find(name: &str) -> Result<(&'static str, &'static str)> {
    CASES.iter().copied().find(|(known, _)| spells(name, known)).ok_or_else(|| {
        let names: Vec<_> = CASES.iter().map(|&(name, _)| name).collect();
        Error::input(format!("there is no built-in case `{}`{}", shorten(name), suggestion_or_list(name, &names)))
    })
}
