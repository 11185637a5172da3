//! A table with a row for each leaf cell.

use super::FIELDS;
use super::mesh::Mesh;
use super::number::Number;
use crate::grid::{AXES, TileKey};
use crate::snapshot::Field;
use std::io::{self, Write};

pub(super) fn write(mesh: &Mesh, number: Number, out: &mut impl Write) -> io::Result<()> {
    let axes = &AXES[..mesh.pyramid.grid().dims];
    let names = FIELDS.map(Field::name);
    writeln!(out, "{},d{},{}", axes.join(","), axes.join(",d"), names.join(","))?;
    mesh.stream(out, |key| rows(mesh, key, number))
}

/// Each number has the fewest digits that read back to the same bits.
fn rows(mesh: &Mesh, key: TileKey, number: Number) -> io::Result<Vec<u8>> {
    let grid = mesh.pyramid.grid();
    let columns = FIELDS.map(|field| (field, mesh.values(field, key)));
    columns.iter().try_for_each(|(field, values)| number.check_overflow(*field, values))?;
    let sides: String = grid.cell_size(key.level)[..grid.dims].iter().map(|side| format!(",{side:?}")).collect();
    let mut text = Vec::new();
    for (cell, index) in mesh.cells(key).enumerate() {
        let centre = grid.cell_centre(key.level, index);
        write!(text, "{:?}", centre[0])?;
        centre[1..grid.dims].iter().try_for_each(|position| write!(text, ",{position:?}"))?;
        text.extend(sides.as_bytes());
        for (field, values) in &columns {
            match (field, number) {
                (Field::Level, _) => write!(text, ",{}", values[cell] as u8)?,
                (_, Number::F64) => write!(text, ",{:?}", values[cell])?,
                _ => write!(text, ",{:?}", values[cell] as f32)?,
            }
        }
        text.push(b'\n');
    }
    Ok(text)
}
