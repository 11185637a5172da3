//! From a text or a draft to a case: checks it table by table, and fills in the defaults.

use super::background::Background;
use super::draft::Draft;
use super::initial::{Context, Initial, Remnant};
use super::live::Live;
use super::measurements::Measurements;
use super::names::{load_curves, read_names};
use super::section::{Section, show};
use super::table::Reading;
use super::tables::{DEFAULT_GAMMA, MeshTable, OutputTable, PhysicsTable, RunTable, SchemeTable};
use super::{Case, Integrator, builtin, geometry, keys};
use crate::error::Result;
use crate::formula::{Scope, Uses};
use crate::grid::{Boundary, TileKey};
use crate::input::document::{Item, KeyValue, Value, spells};
use crate::input::hints::shorten;
use std::path::Path;
use std::sync::Arc;

impl Case {
    /// Reads a case from the text of a case file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Draft::from_text("case", "case.toml", text)?.build()
    }

    /// The same for the text in a snapshot, which holds all that it needs and so may name no file.
    pub(crate) fn from_saved(text: &str, remnant: Option<Arc<Remnant>>) -> Result<Self> {
        Draft::from_text("case", "case.toml", text)?.with_remnant(remnant).build()
    }

    /// Reads a case file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Draft::from_file(path.as_ref())?.build()
    }

    /// A case file, or else the built-in case of that name: what `alfven run` takes.
    pub fn open(name_or_path: impl AsRef<Path>) -> Result<Self> {
        Draft::find(name_or_path.as_ref())?.build()
    }

    /// One of the cases that [`Self::builtin_names`] lists.
    pub fn builtin(name: &str) -> Result<Self> {
        Draft::builtin(name)?.build()
    }

    /// The names of the built-in cases.
    pub fn builtin_names() -> Vec<&'static str> {
        builtin::CASES.iter().map(|&(name, _)| name).collect()
    }

    /// Changes one setting, as `--set key=value` does: `set("time.end", "0.5")`.
    ///
    /// A value that is not TOML is a string, and an empty one removes the key. On an error the case stays as it was.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.set_all(&[(key, value)])
    }

    /// Changes several settings, and checks the case only after the last.
    pub fn set_all(&mut self, settings: &[(&str, &str)]) -> Result<()> {
        let mut draft = self.draft();
        settings.iter().try_for_each(|(key, value)| draft.set("override", &format!("{key}={value}")))?;
        *self = draft.build()?;
        Ok(())
    }
}

impl Draft {
    pub fn build(mut self) -> Result<Case> {
        if let Some(folder) = &self.folder {
            load_curves(&mut self.root, folder)?;
        }
        let (mut scope, tracers) = scope_of(&self.root)?;
        self.open_arrays()?;
        let root = Section::new("", &self.root)?;
        let domain = root.table("domain")?;
        let mut grid = geometry::read_grid(&domain, &root.table("mesh")?, self.level_scales_cells, &mut scope)?;

        let mut warnings = Vec::new();
        let mut reading = Reading { scope: &mut scope, grid: &grid, warnings: &mut warnings };
        let mut scheme = SchemeTable::read(&root.table("scheme")?, &mut reading)?;
        let mesh = MeshTable::read(&root.table("mesh")?, &mut reading, scheme.cfl)?;
        let physics = PhysicsTable::read(&root.table("physics")?, &mut reading)?;
        let end = root.table("time")?.require("end")?.not_negative(reading.scope)?;
        let output = OutputTable::read(&root.table("output")?, &mut reading, end)?;
        let run = RunTable::read(&root.table("run")?, &mut reading)?;
        if let Some(gamma) = root.table("physics")?.get("gamma").filter(|_| physics.sound_speed.is_some()) {
            return Err(gamma.error("means nothing for an isothermal gas: give it or `physics.sound_speed`"));
        }
        let adiabatic = root.table("scheme")?.get("adiabatic_below_beta").filter(|_| scheme.adiabatic_below_beta > 0.0);
        if let Some(beta) = adiabatic.filter(|_| physics.sound_speed.is_some()) {
            return Err(beta.error("means nothing for an isothermal gas, whose pressure never comes from the energy"));
        }
        if physics.hall > 0.0 && scheme.integrator == Integrator::Hancock {
            scheme.integrator = Integrator::Rk2;
            warnings.push("the run uses the integrator `rk2`, because `hancock` cannot carry the Hall term".into());
        }
        let background = Background::read(&root, &grid, &physics, &mut scope)?.map(Arc::new);
        let is_isothermal = physics.sound_speed.is_some();
        let context = Context { grid: &grid, tracers: &tracers, is_isothermal, background: background.as_ref() };
        let supply = self.supply.as_ref().map(|(_, supply)| supply);
        let initial = Arc::new(Initial::read(&root, (&physics, supply), &context, &mut scope, &mut warnings)?);
        let live = Live::read(&root, &grid, &physics, &tracers, background.as_deref(), &mut scope)?;
        let measurements = Measurements::read(&self.root, (&grid, &physics), &mut scope, &mut warnings)?;
        let potential_offset = background.as_ref().map_or(0.0, |background| background.typical_potential(&initial));
        background.iter().try_for_each(|background| background.check(|point| live.holds_flow(point)))?;

        // The deviation from a background is carried across a side, which no image of the stored state would do.
        let every_side = (1 << (2 * grid.dims)) - 1;
        let of_background = if background.is_some() { every_side & !grid.sides_of_kind(Boundary::Periodic) } else { 0 };
        grid.driven_sides = live.sides();
        grid.ghost_sides = grid.sides_of_kind(Boundary::Fixed) | grid.driven_sides | of_background;
        // The commonest mistakes in the initial state show in any tile.
        match initial.arrays() {
            None => drop(initial.tile(TileKey { level: grid.root_level(), at: [0; 3] })?),
            Some(arrays) if arrays.are_at_hand() => drop(initial.tile(TileKey { level: grid.level, at: [0; 3] })?),
            Some(_) => {}
        }

        warnings.extend(geometry::few_halvings(&grid).filter(|_| mesh.threshold > 0.0));
        warnings.extend(initial.warnings());
        warnings.extend(background.iter().filter_map(|background| initial.doubles_field(&background.as_state)));
        warnings.extend(live.warnings());
        warnings.extend(definition_warnings(&self.root, physics.gamma, &mut scope));
        let name = self.name.clone();
        let case = Case {
            name,
            grid,
            mesh,
            physics,
            scheme,
            end,
            run,
            output,
            tracers,
            background,
            potential_offset,
            live: Arc::new(live),
            measurements: Arc::new(measurements),
            initial,
            draft: Arc::new(self),
            warnings,
        };
        case.check_columns().map(|()| case)
    }
}

/// What the names in a case's formulas mean, and its tracers.
pub(super) fn scope_of(document: &Item) -> Result<(Scope, Vec<String>)> {
    let (names, curves) = read_names(document)?;
    let tracers = names.tracers.clone();
    // A misspelt key is reported before the missing key that it was meant to be.
    keys::check("", document, &tracers)?;
    let root = Section::new("", document)?;
    let domain = root.table("domain")?;
    let definitions = definitions(document, &root.table("physics")?)?;
    Ok((Scope::new(geometry::count_axes(&domain)?, definitions, names, curves)?, tracers))
}

/// The entries of `[define]`, and `gamma` unless it is one of them.
fn definitions(root: &Item, physics: &Section) -> Result<Vec<KeyValue>> {
    let mut entries = match root.get("define") {
        Some(Item { value: Value::Table(entries), .. }) => entries.clone(),
        Some(other) => return Err(other.expected("the table [define]")),
        None => Vec::new(),
    };
    if !entries.iter().any(|entry| spells(&entry.key, "gamma")) {
        let default = || Item { value: Value::Number(DEFAULT_GAMMA), location: root.location.clone() };
        let item = physics.get("gamma").map_or_else(default, |gamma| gamma.item.clone());
        entries.push(KeyValue { key: "gamma".into(), key_location: item.location.clone(), item });
    }
    Ok(entries)
}

fn definition_warnings(root: &Item, gamma: f64, scope: &mut Scope) -> Vec<String> {
    let unused: Vec<_> = scope.unused().filter(|name| !spells(name, "gamma")).take(10).map(shorten).collect();
    let unused = (!unused.is_empty()).then(|| format!("no formula uses `{}` of [define]", unused.join("`, `")));
    let own_gamma = root
        .get("define")
        .and_then(|define| define.get("gamma"))
        .and_then(|item| scope.compile(item, "define.gamma", Uses::STATIC).ok());
    let other_gamma = own_gamma
        .filter(|&node| scope.graph.as_constant(node) != Some(gamma))
        .map(|_| format!("`define.gamma` differs from `physics.gamma`; the gas has the latter, {}", show(gamma)));
    unused.into_iter().chain(other_gamma).collect()
}
