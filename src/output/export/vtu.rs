//! VTK's unstructured grid: each leaf cell as a line, a quadrilateral or a hexahedron.
//!
//! The arrays follow the XML as raw bytes. The cells of one tile share their points.

use super::float::FloatType;
use crate::grid::{TileKey, box_indices};
use crate::output::xml::escape;
use crate::snapshot::{Field, Leaves, Quantity};
use std::io::{self, Write};

/// VTK's codes for the cells of 1, 2 and 3 dimensions.
const CELL_TYPES: [u8; 3] = [3, 9, 12];
/// The corners of a cell in VTK's order, which goes round each face.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
/// Stream lines and arrows need the components in one array.
const VECTORS: [(&str, [Field; 3]); 2] =
    [("velocity", [Field::Ux, Field::Uy, Field::Uz]), ("B", [Field::Bx, Field::By, Field::Bz])];

#[derive(Clone, Copy)]
enum Content<'a> {
    Points,
    Connectivity,
    Offsets,
    Types,
    Scalar(&'a Quantity),
    Vector([Field; 3]),
}

/// One `DataArray` element of the file.
struct Array<'a> {
    content: Content<'a>,
    name: &'a str,
    /// VTK's word for the type, without the bits.
    kind: &'static str,
    value_bytes: usize,
    components: usize,
    tuples: usize,
}

impl Array<'_> {
    fn bytes(&self) -> u64 {
        (self.value_bytes * self.components) as u64 * self.tuples as u64
    }
}

/// VTK's word for a part of a grid. The whole mesh is one.
struct Piece<'a> {
    mesh: &'a Leaves<'a>,
    fields: &'a [Quantity],
    float: FloatType,
    points: usize,
    cells: usize,
}

pub(super) fn write(mesh: &Leaves, fields: &[Quantity], float: FloatType, out: &mut impl Write) -> io::Result<()> {
    let points = mesh.keys.iter().map(|&key| point_counts(mesh, key).iter().product::<usize>()).sum();
    let piece = Piece { mesh, fields, float, points, cells: mesh.cell_count() };
    let sections = piece.sections();
    piece.write_xml(&sections, out)?;
    write!(out, "<AppendedData encoding=\"raw\">\n_")?;
    for array in sections.iter().flat_map(|(_, arrays)| arrays) {
        // Each array's length goes before it.
        out.write_all(&array.bytes().to_le_bytes())?;
        piece.write_array(array, out)?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

/// The points along each axis of a leaf: one more than its cells, on the axes that the run has.
fn point_counts(mesh: &Leaves, key: TileKey) -> [usize; 3] {
    let size = mesh.size(key);
    std::array::from_fn(|a| size[a] + usize::from(a < mesh.pyramid.grid().dims))
}

impl Piece<'_> {
    fn sections(&self) -> [(&'static str, Vec<Array<'_>>); 3] {
        let corners = self.cells * self.mesh.pyramid.grid().corners();
        let index_bytes = if corners <= i32::MAX as usize { 4 } else { 8 };
        let array = |content, name, kind, value_bytes, components, tuples| Array {
            content,
            name,
            kind,
            value_bytes,
            components,
            tuples,
        };
        let data = |content, name, float: FloatType, components| {
            array(content, name, "Float", float.bytes(), components, self.cells)
        };
        let scalars = self
            .fields
            .iter()
            .map(|field| data(Content::Scalar(field), field.viewer_name(), self.float.of_field(field), 1));
        let vectors =
            VECTORS.into_iter().filter(|(_, parts)| parts.iter().all(|&part| self.fields.contains(&part.into())));
        let vectors = vectors.map(|(name, fields)| data(Content::Vector(fields), name, self.float, 3));
        let cells = vec![
            array(Content::Connectivity, "connectivity", "Int", index_bytes, 1, corners),
            array(Content::Offsets, "offsets", "Int", index_bytes, 1, self.cells),
            array(Content::Types, "types", "UInt", 1, 1, self.cells),
        ];
        [
            ("Points", vec![array(Content::Points, "Points", "Float", 8, 3, self.points)]),
            ("Cells", cells),
            ("CellData", scalars.into_iter().chain(vectors).collect()),
        ]
    }

    fn write_xml(&self, sections: &[(&str, Vec<Array>)], out: &mut impl Write) -> io::Result<()> {
        let time = self.mesh.pyramid.snapshot().time();
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
        writeln!(out, r#"<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">"#)?;
        writeln!(out, "{time:?}\n</DataArray>\n</FieldData>")?;
        writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#, self.points, self.cells)?;
        let mut offset = 0;
        for (section, arrays) in sections {
            let first = escape(arrays[0].name);
            let shown_first = if *section == "CellData" { format!(r#" Scalars="{first}""#) } else { String::new() };
            writeln!(out, "<{section}{shown_first}>")?;
            for array @ Array { name, kind, value_bytes, components, .. } in arrays {
                write!(out, r#"<DataArray type="{kind}{}" Name="{}" "#, 8 * value_bytes, escape(name))?;
                writeln!(out, r#"NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#)?;
                offset += size_of::<u64>() as u64 + array.bytes();
            }
            writeln!(out, "</{section}>")?;
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>")
    }

    fn write_array(&self, array: &Array, out: &mut impl Write) -> io::Result<()> {
        let mesh = self.mesh;
        let grid = self.mesh.pyramid.grid();
        let mut put_index = |index: usize| out.write_all(&(index as u64).to_le_bytes()[..array.value_bytes]);
        match array.content {
            Content::Connectivity => self.each_corner(put_index),
            Content::Offsets => (1..=self.cells).try_for_each(|cell| put_index(cell * grid.corners())),
            Content::Types => (0..self.cells).try_for_each(|_| put_index(CELL_TYPES[grid.dims - 1].into())),
            Content::Points => mesh.stream(out, |key| Ok(self.points_of(key))),
            Content::Scalar(field) => {
                mesh.stream(out, |key| self.float.of_field(field).encode(field, &mesh.values(field, key)))
            }
            Content::Vector(fields) => mesh.stream(out, |key| {
                let [x, y, z] = fields.map(|field| mesh.values(&field.into(), key));
                let tuples: Vec<_> = (0..x.len()).map(|cell| [x[cell], y[cell], z[cell]]).collect();
                self.float.encode(&fields[0].into(), tuples.as_flattened())
            }),
        }
    }

    fn points_of(&self, key: TileKey) -> Vec<u8> {
        let grid = self.mesh.pyramid.grid();
        let first = self.mesh.cell_box(key).map(|along| along.start);
        let point = |at: [usize; 3]| {
            let index = [0, 1, 2].map(|a| f64::from(first[a]) + at[a] as f64);
            grid.position(key.level, index)
        };
        let points = box_indices([0; 3], point_counts(self.mesh, key)).map(|at| point(at).map(f64::to_le_bytes));
        points.collect::<Vec<_>>().into_flattened().into_flattened()
    }

    /// Gives the point at each corner of each cell.
    fn each_corner(&self, mut put: impl FnMut(usize) -> io::Result<()>) -> io::Result<()> {
        let corners = &CORNERS[..self.mesh.pyramid.grid().corners()];
        let mut first_point = 0;
        for &key in &self.mesh.keys {
            let [nx, ny, nz] = point_counts(self.mesh, key);
            let point_index = |x: usize, y: usize, z: usize| first_point + x + nx * (y + ny * z);
            for [x, y, z] in box_indices([0; 3], self.mesh.size(key)) {
                corners.iter().try_for_each(|[i, j, k]| put(point_index(x + i, y + j, z + k)))?;
            }
            first_point += nx * ny * nz;
        }
        debug_assert_eq!(first_point, self.points, "the cells must use the points that the XML declares");
        Ok(())
    }
}
