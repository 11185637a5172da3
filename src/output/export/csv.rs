//! A table with a row for each leaf cell, for tools that read nothing but text.

use super::float::FloatType;
use super::mesh::ExportMesh;
use super::quantities;
use crate::grid::{AXES, TileKey};
use crate::snapshot::{Field, Quantity};
use std::io::{self, Write};

pub(super) fn write(mesh: &ExportMesh, float: FloatType, out: &mut impl Write) -> io::Result<()> {
    let axes = &AXES[..mesh.pyramid.grid().dims];
    let centre = axes.join(",");
    let sides = format!("d{}", axes.join(",d"));
    let fields = quantities(&mesh.pyramid.snapshot().case);
    writeln!(out, "{centre},{sides},{}", Vec::from_iter(fields.iter().map(Quantity::name)).join(","))?;
    mesh.stream(out, |key| rows(mesh, &fields, key, float))
}

/// Each number has the fewest digits that read back to the same bits.
fn rows(mesh: &ExportMesh, fields: &[Quantity], key: TileKey, float: FloatType) -> io::Result<Vec<u8>> {
    let grid = mesh.pyramid.grid();
    let columns = Vec::from_iter(fields.iter().map(|field| (field, mesh.values(field, key))));
    columns.iter().try_for_each(|(field, values)| float.check_overflow(field, values))?;
    let sides: String = grid.cell_size(key.level)[..grid.dims].iter().map(|side| format!(",{side:?}")).collect();
    let mut text = Vec::new();
    for (cell, index) in mesh.cells(key).enumerate() {
        let centre = grid.cell_centre(key.level, index);
        write!(text, "{:?}", centre[0])?;
        centre[1..grid.dims].iter().try_for_each(|position| write!(text, ",{position:?}"))?;
        text.extend(sides.as_bytes());
        for (field, values) in &columns {
            match (field, float) {
                (Quantity::Field(Field::Level), _) => write!(text, ",{}", values[cell] as u8)?,
                (_, FloatType::F64) => write!(text, ",{:?}", values[cell])?,
                _ => write!(text, ",{:?}", values[cell] as f32)?,
            }
        }
        text.push(b'\n');
    }
    Ok(text)
}
