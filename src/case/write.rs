//! Writes a case out in full.

use super::section::Choice;
use super::table::{Shown, inline, list, quote};
use super::{Case, keys};
use crate::grid::{AXES, Grid};
use crate::input::document::Item;

impl Case {
    /// The text of a case file that gives this very case, with every default filled in.
    pub fn to_toml(&self) -> String {
        let mut tables = Vec::new();
        for (path, _) in keys::TABLES {
            let written = path.split('.').try_fold(&self.draft.root, |table, key| table.get(key));
            match path {
                "domain.boundary" => {}
                "background" | "source" if written.is_none() => {}
                "define" | "curves" | "tracers" | "output.integrals" | "output.probes" => {
                    tables.extend(written.map(|names| format!("[{path}]\n{}", lines_as_written(names))))
                }
                "mesh.region" | "initial.region" | "boundary" | "hold" => {
                    for member in written.map_or(&[][..], Item::members) {
                        tables.push(format!("[[{path}]]\n{}", self.lines(path, Some(member))));
                    }
                }
                _ => tables.push(format!("[{path}]\n{}", self.lines(path, written))),
            }
        }
        tables.join("\n")
    }

    fn lines(&self, path: &str, table: Option<&Item>) -> String {
        let line_of = |key: &str| Some(line(key, &self.shown(path, key, table)?));
        let tracers = self.tracers.iter().map(String::as_str).filter(|_| keys::WITH_TRACERS.contains(&path));
        keys::keys(path).into_iter().chain(tracers).filter_map(line_of).collect()
    }

    /// A key that has no default stays as the user wrote it.
    fn shown(&self, path: &str, key: &str, table: Option<&Item>) -> Option<String> {
        let written = table.and_then(|table| table.get(key));
        let has_cells = table.is_some_and(|table| table.get("cells").is_some());
        let grid = &self.grid;
        match (path, key) {
            (_, "region") => None,
            ("domain", "boundary") => Some(boundaries(grid)),
            ("mesh", "level") if has_cells => None,
            ("mesh", "level") => grid.level.shown(written),
            ("mesh", "cells") if has_cells && self.draft.level_scales_cells => {
                Some(list(grid.cells[..grid.dims].iter().map(u32::to_string)))
            }
            ("mesh", "cells") => written.map(inline),
            ("mesh", "tile") => (grid.tile as u8).shown(written),
            ("mesh", _) => self.mesh.shown(key, written),
            ("physics", "gamma") if self.physics.sound_speed.is_some() => None,
            ("physics", _) => self.physics.shown(key, written),
            ("scheme", _) => self.scheme.shown(key, written),
            ("run", _) => self.run.shown(key, written),
            ("output", _) => self.output.shown(key, written),
            _ => written.map(inline),
        }
    }
}

fn boundaries(grid: &Grid) -> String {
    let sides = |axis: usize| match grid.boundary[axis].map(|side| quote(side.name())) {
        [lower, upper] if lower == upper => lower,
        both => list(both),
    };
    let axes: Vec<_> = (0..grid.dims).map(|axis| format!("{} = {}", AXES[axis], sides(axis))).collect();
    format!("{{ {} }}", axes.join(", "))
}

fn lines_as_written(table: &Item) -> String {
    table.entries().iter().map(|entry| line(&entry.key, &inline(&entry.item))).collect()
}

fn line(key: &str, value: &str) -> String {
    format!("{} = {value}\n", toml_edit::Key::new(key))
}
