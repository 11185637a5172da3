//! The options that pick a part of the domain, which `plot` and `export` share.

use crate::error::{Error, Result};
use crate::grid::AXES;
use crate::snapshot::Selection;

#[derive(clap::Args)]
pub struct Region {
    /// Only this range, such as x=0.2:0.4,y=-0.1:0.1
    #[arg(long, value_name = "AXIS=FROM:TO", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_window)]
    window: Vec<(usize, [f64; 2])>,
    /// Fix an axis, for a plane of a 3D run or a line along the one axis left
    #[arg(long, value_name = "AXIS=VALUE", value_delimiter = ',', value_parser = parse_slice)]
    slice: Vec<(usize, f64)>,
}

impl Region {
    pub fn selection(&self, level: Option<u8>) -> Result<Selection> {
        Ok(Selection { level, window: by_axis("--window", &self.window)?, slice: by_axis("--slice", &self.slice)? })
    }
}

/// What an option gave for each axis, of which it may name none twice.
fn by_axis<T: Copy>(option: &str, entries: &[(usize, T)]) -> Result<[Option<T>; 3]> {
    let mut values = [None; 3];
    for &(axis, value) in entries {
        if values[axis].replace(value).is_some() {
            return Err(Error::input(format!("{option} names {} twice", AXES[axis])));
        }
    }
    Ok(values)
}

pub fn parse_number(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(format!("`{text}` is not a finite number")),
    }
}

fn split_axis(text: &str) -> Option<(usize, &str)> {
    let (name, rest) = text.split_once('=')?;
    Some((AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name.trim()))?, rest))
}

fn parse_slice(text: &str) -> Result<(usize, f64), String> {
    let (axis, at) = split_axis(text).ok_or("write an axis and a place, such as z=0.5")?;
    Ok((axis, parse_number(at)?))
}

fn parse_window(text: &str) -> Result<(usize, [f64; 2]), String> {
    let parts = split_axis(text).and_then(|(axis, range)| Some((axis, range.split_once(':')?)));
    let (axis, (from, to)) = parts.ok_or("write an axis and a range, such as x=0.2:0.4,y=0:0.5")?;
    Ok((axis, [parse_number(from)?, parse_number(to)?]))
}
