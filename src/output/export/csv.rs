//! A table with a row for each leaf cell, for tools that read nothing but text.

use super::float::FloatType;
use crate::grid::TileKey;
use crate::snapshot::{Field, Leaves, Quantity};
use crate::table::csv_cell;
use std::io::{self, Write};

pub(super) fn write(mesh: &Leaves, fields: &[Quantity], float: FloatType, out: &mut impl Write) -> io::Result<()> {
    let names = mesh.geometry_names().into_iter().chain(fields.iter().map(|field| csv_cell(field.name())));
    writeln!(out, "{}", Vec::from_iter(names).join(","))?;
    mesh.stream(out, |key| rows(mesh, fields, key, float))
}

/// Each number has the fewest digits that read back to the same bits.
fn rows(mesh: &Leaves, fields: &[Quantity], key: TileKey, float: FloatType) -> io::Result<Vec<u8>> {
    let grid = mesh.pyramid.grid();
    let columns = Vec::from_iter(fields.iter().map(|field| (field, mesh.values(field, key))));
    columns.iter().try_for_each(|(field, values)| float.of_field(field).check_overflow(field, values))?;
    let sides: String = grid.cell_size(key.level)[..grid.dims].iter().map(|side| format!(",{side:?}")).collect();
    let mut text = Vec::new();
    for (cell, index) in mesh.cells(key).enumerate() {
        let centre = grid.cell_centre(key.level, index);
        write!(text, "{:?}", centre[0])?;
        centre[1..grid.dims].iter().try_for_each(|position| write!(text, ",{position:?}"))?;
        text.extend(sides.as_bytes());
        for (field, values) in &columns {
            match (field, float.of_field(field)) {
                (Quantity::Field(Field::Level), _) => write!(text, ",{}", values[cell] as u8)?,
                (_, FloatType::F64) => write!(text, ",{:?}", values[cell])?,
                _ => write!(text, ",{:?}", values[cell] as f32)?,
            }
        }
        text.push(b'\n');
    }
    Ok(text)
}
