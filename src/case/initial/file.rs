//! `initial.file`: which of its arrays a case uses, and what is wrong with them.

use super::arrays::{Arrays, Remnant, can_keep_sides};
use super::layers::{are_two_forms, potentials_of};
use crate::case::background::Background;
use crate::case::section::{Section, Setting, show};
use crate::error::Result;
use crate::formula::PRIMITIVE_NAMES;
use crate::formula::names::{PRIMITIVE_ALIASES, live_names};
use crate::grid::{AXES, Grid};
use crate::input::array::Array;
use crate::input::document::spells;
use crate::input::hints::{shorten, suggestion};
use crate::input::npz::{ArrayReader, ArraySet};
use crate::physics::state::{FIELD, PRESSURE, PSI};
use std::path::Path;
use std::sync::Arc;

/// It stands for the file where a program gives the arrays.
pub const IN_MEMORY: &str = "<arrays>";

/// What a case has of the arrays that it starts from.
#[derive(Clone, Debug)]
pub enum Supply {
    Whole(Arc<ArraySet>),
    /// A snapshot's case, which needs no more to go on.
    Remnant(Arc<Remnant>),
}

/// The keys of the variables that arrays may give: a primitive state's, and then the tracers.
pub fn variable_names(tracers: &[String]) -> Vec<&str> {
    PRIMITIVE_NAMES.into_iter().chain(["psi"]).chain(tracers.iter().map(String::as_str)).collect()
}

/// The variable that an array of this name gives.
pub fn variable_of(name: &str, tracers: &[String]) -> Option<usize> {
    let by_key = variable_names(tracers).iter().position(|key| spells(name, key));
    by_key.or_else(|| PRIMITIVE_ALIASES.iter().position(|names| names.iter().any(|other| spells(name, other))))
}

/// What an array must agree with.
pub struct Context<'a> {
    pub grid: &'a Grid,
    pub tracers: &'a [String],
    pub is_isothermal: bool,
    pub background: Option<&'a Arc<Background>>,
}

/// The arrays that no formula of `initial` replaces. None if there are none.
pub fn read(
    initial: &Section,
    supply: &Supply,
    context: &Context,
    warnings: &mut Vec<String>,
) -> Result<Option<Arrays>> {
    let given = initial.require("file")?;
    let origin = given.item.text().unwrap_or_default();
    let set = match supply {
        Supply::Remnant(remnant) if remnant.is_empty() => return Ok(None),
        Supply::Remnant(remnant) => {
            return Arrays::of_remnant(remnant, context).map(Some).map_err(|cause| given.error(cause));
        }
        Supply::Whole(set) => set,
    };
    let file = Path::new(origin).file_name().filter(|_| origin != IN_MEMORY);
    let of_file = file.map_or(String::new(), |name| format!(" of {}", name.to_string_lossy()));
    let mut reader = Reader { set, arrays: set.reader(), given: &given, of_file, grid: context.grid };
    let keys = variable_names(context.tracers);
    let mut used: Vec<(usize, &str)> = Vec::new();
    let mut replaced = Vec::new();
    for name in &set.names {
        let Some(v) = variable_of(name, context.tracers) else { continue };
        if let Some((_, twin)) = used.iter().find(|(other, _)| *other == v) {
            return Err(reader.error(name, format!("gives the same quantity as `{twin}`; keep one")));
        }
        match is_replaced(initial, v, keys[v], context.grid) {
            true => replaced.push(name.as_str()),
            false if v == PRESSURE && context.is_isothermal => {}
            false => used.push((v, name)),
        }
    }
    // ψ belongs to the field that it was cleaning.
    if replaced.iter().any(|name| variable_of(name, &[]).is_some_and(|v| (FIELD..PSI).contains(&v))) {
        used.retain(|&(v, _)| v != PSI);
    }
    warnings.extend(reader.unknown_arrays(context.tracers));
    if replaced.len() > used.len() {
        warnings.push(format!(
            "the formulas of [initial] replace the arrays `{}`{}",
            replaced.join("`, `"),
            reader.of_file
        ));
    }
    used.sort_unstable();
    let Some(&(_, first)) = used.first() else { return Ok(None) };
    let level = reader.level_of(first)?;
    for &(_, name) in &used {
        if reader.level_of(name)? != level {
            return Err(reader.error(name, format!("has another shape than `{first}`")));
        }
    }
    if !can_keep_sides(context.grid, level, used.len()) {
        return Err(given.error(
            "has over 512 MiB at the `fixed` sides, more than a snapshot keeps: give those sides by [[boundary]]",
        ));
    }
    warnings.extend((0..context.grid.dims).find_map(|axis| reader.other_coordinates(axis, level)));
    let arrays =
        used.iter().map(|&(v, name)| Ok((v, reader.load(name, level, v <= PRESSURE)?))).collect::<Result<_>>()?;
    let of_field = Vec::from_iter(
        used.iter().filter(|(v, _)| (FIELD..FIELD + context.grid.dims).contains(v)).map(|(_, name)| *name),
    );
    let field_origin =
        (!of_field.is_empty()).then(|| format!("the arrays `{}`{}", of_field.join("`, `"), reader.of_file));
    Arrays::whole(arrays, level, field_origin, context)
        .map(Some)
        .map_err(|cause| given.error(format!("cannot be read: {cause}")))
}

/// A vector potential replaces the components of B that its curl has.
fn is_replaced(initial: &Section, v: usize, key: &str, grid: &Grid) -> bool {
    let forms = super::KEYS.into_iter().filter(|other| are_two_forms(key, other));
    initial.get(key).is_some() || forms.chain(potentials_of(v, grid.dims)).any(|key| initial.get(key).is_some())
}

struct Reader<'a> {
    set: &'a ArraySet,
    arrays: ArrayReader<'a>,
    given: &'a Setting<'a>,
    of_file: String,
    grid: &'a Grid,
}

/// As Python prints it.
fn show_shape(shape: &[usize]) -> String {
    let counts = Vec::from_iter(shape.iter().take(8).map(usize::to_string)).join(", ");
    if shape.len() == 1 { format!("({counts},)") } else { format!("({counts})") }
}

impl Reader<'_> {
    fn error(&self, name: &str, complaint: impl std::fmt::Display) -> crate::Error {
        let cause = format!("the array `{}`{} {complaint}", shorten(name), self.of_file);
        if self.of_file.is_empty() { crate::Error::input(cause) } else { self.given.item.location.error(cause) }
    }

    fn level_of(&mut self, name: &str) -> Result<u8> {
        let grid = self.grid;
        let shape = self.arrays.shape(name).map_err(|cause| self.error(name, format!("cannot be read: {cause}")))?;
        let most_finer = grid.cells.iter().map(|cells| cells.leading_zeros()).min().unwrap_or(0) as u8;
        let level_of = |shape: &[usize]| {
            (grid.coarsest_level()..grid.level + most_finer).find(|&level| grid.shape(level) == shape)
        };
        level_of(&shape).ok_or_else(|| {
            let is_turned = level_of(&Vec::from_iter(shape.iter().rev().copied())).is_some();
            let advice = if is_turned { "transpose it" } else { "that times or over a power of two will do too" };
            let order = Vec::from_iter(AXES[..grid.dims].iter().rev().copied()).join(", ");
            let (shape, finest) = (show_shape(&shape), show_shape(&grid.shape(grid.level)));
            self.error(name, format!("has the shape {shape}, but the grid has {finest}, indexed [{order}]; {advice}"))
        })
    }

    fn load(&mut self, name: &str, level: u8, is_positive: bool) -> Result<Arc<Array>> {
        let array = self.arrays.get(name).map_err(|cause| self.error(name, format!("cannot be read: {cause}")))?;
        let Some((place, value)) = array.flaws.not_finite.or(array.flaws.not_positive.filter(|_| is_positive)) else {
            return Ok(array);
        };
        let indices = array.layout.indices(place);
        let cell = [0, 1, 2].map(|axis| indices.iter().nth_back(axis).map_or(0, |&index| index as u32));
        let at = self.grid.describe(self.grid.cell_centre(level, cell));
        let rule = if value.is_finite() { "positive" } else { "finite" };
        Err(self.error(name, format!("must be {rule}, but is {} at {indices:?}, where {at}", show(value))))
    }

    /// A warning if the file has its own coordinates, and they are not the domain's.
    fn other_coordinates(&mut self, axis: usize, level: u8) -> Option<String> {
        let name = AXES[axis];
        let last = self.grid.cells_at(level)[axis] - 1;
        self.arrays.shape(name).ok().filter(|shape| *shape == [last as usize + 1])?;
        let array = self.arrays.get(name).ok()?;
        let [theirs, ours] = [
            [0, last].map(|index| array.at([index, 0, 0]).unwrap_or(f64::NAN)),
            [0, last].map(|index| self.grid.cell_centre(level, [index; 3])[axis]),
        ];
        let is_near = |end: usize| (theirs[end] - ours[end]).abs() < 0.25 * self.grid.cell_size(level)[axis];
        let [theirs, ours] = [theirs, ours].map(|[from, to]| format!("from {} to {}", show(from), show(to)));
        (!is_near(0) || !is_near(1)).then(|| {
            format!(
                "`{name}`{} runs {theirs}, but the arrays are taken for cells whose centres run {ours}",
                self.of_file
            )
        })
    }

    /// A warning of the arrays that give no variable, and that no export would hold.
    fn unknown_arrays(&self, tracers: &[String]) -> Option<String> {
        let is_exported = |name: &str| live_names().chain(AXES).chain(["time"]).any(|known| spells(name, known));
        let unknown = self.set.names.iter().filter(|name| variable_of(name, tracers).is_none() && !is_exported(name));
        let unknown = Vec::from_iter(unknown.take(10).map(|name| shorten(name)));
        let missing =
            variable_names(tracers).into_iter().filter(|key| !self.set.names.iter().any(|name| spells(name, key)));
        let advice = suggestion(unknown.first()?, missing);
        Some(format!("nothing uses `{}`{}{advice}", unknown.join("`, `"), self.of_file))
    }
}
