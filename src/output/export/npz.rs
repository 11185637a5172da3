//! NumPy's `.npz`: the solution on a uniform grid.

use super::float::{FloatType, Magnitudes};
use super::quantities;
use crate::grid::AXES;
use crate::snapshot::uniform::{centres, shape};
use crate::snapshot::{Pyramid, Quantity};
use npyz::WriterBuilder;
use std::io::{self, Seek, Write};
use std::mem::ManuallyDrop;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// The cells that are resampled at once.
const SLAB_CELLS: usize = 1 << 18;

/// What waits in memory, of a snapshot that is not there itself.
const MOST_STREAMED_BYTES: u64 = 64 << 20;

pub(super) fn write(pyramid: &Pyramid, level: u8, float: FloatType, out: impl Write + Seek) -> io::Result<()> {
    // An archive takes one array after another, but a tile's prediction gives all its fields.
    // So each sweep over the grid serves as many fields as can wait in memory.
    let array_bytes = shape(pyramid.grid(), level).iter().product::<usize>() * float.bytes();
    let most = if pyramid.snapshot().is_held() { u64::MAX } else { MOST_STREAMED_BYTES };
    let memory_budget = most.min(crate::memory::available() / 4);
    let waiting_fields =
        (memory_budget / array_bytes as u64).min(quantities(&pyramid.snapshot().case).len() as u64) as usize;
    write_in_sweeps(pyramid, level, float, 1 + waiting_fields, out)
}

pub(super) fn write_in_sweeps(
    pyramid: &Pyramid,
    level: u8,
    float: FloatType,
    fields_per_sweep: usize,
    out: impl Write + Seek,
) -> io::Result<()> {
    let grid = pyramid.grid();
    let snapshot = pyramid.snapshot();
    // Dropped after an error, it would try to finish the archive and print a complaint of its own.
    let mut archive = ManuallyDrop::new(ZipWriter::new(out));
    let mut magnitudes = Magnitudes::default();
    for fields in quantities(&snapshot.case).chunks(fields_per_sweep) {
        write_sweep(pyramid, fields, level, float, &mut magnitudes, &mut archive)?;
    }
    if float == FloatType::F16 {
        magnitudes.check_half_underflow(snapshot)?;
    }
    for (axis, name) in AXES[..grid.dims].iter().enumerate() {
        let centres = centres(grid, level, axis);
        start_array(&mut archive, name, &[centres.len()], FloatType::F64)?;
        archive.write_all(&centres.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>())?;
    }
    start_array(&mut archive, "time", &[], FloatType::F64)?;
    archive.write_all(&snapshot.time().to_le_bytes())?;
    archive.flush()?;
    ManuallyDrop::into_inner(archive).finish()?;
    Ok(())
}

/// The first field goes straight into the archive, and the others wait for it.
fn write_sweep(
    pyramid: &Pyramid,
    fields: &[Quantity],
    level: u8,
    float: FloatType,
    magnitudes: &mut Magnitudes,
    archive: &mut ZipWriter<impl Write + Seek>,
) -> io::Result<()> {
    let shape = shape(pyramid.grid(), level);
    let mut waiting = vec![Vec::new(); fields.len() - 1];
    start_array(archive, fields[0].name(), &shape, float)?;
    for (lower, upper) in slabs(pyramid, level) {
        for (i, values) in pyramid.fields_box(fields, level, lower, upper).iter().enumerate() {
            magnitudes.add(&fields[i], values);
            let bytes = float.encode(&fields[i], values)?;
            match i {
                0 => archive.write_all(&bytes)?,
                _ => waiting[i - 1].push(bytes),
            }
        }
    }
    for (field, slabs) in fields[1..].iter().zip(waiting) {
        start_array(archive, field.name(), &shape, float)?;
        slabs.into_iter().try_for_each(|bytes| archive.write_all(&bytes))?;
    }
    Ok(())
}

/// Ranges of tiles that follow each other in an array, with a layer or more for each thread.
fn slabs(pyramid: &Pyramid, level: u8) -> impl Iterator<Item = ([u32; 3], [u32; 3])> {
    let tiles = pyramid.tiles_at(level);
    let slowest_axis = pyramid.grid().dims - 1;
    let layer_tiles: usize = tiles[..slowest_axis].iter().map(|&n| n as usize).product();
    let layer_cells = layer_tiles * pyramid.grid().tile_cells();
    let threads = rayon::current_num_threads().min(8);
    let layers = (SLAB_CELLS / layer_cells).max(threads);
    (0..tiles[slowest_axis]).step_by(layers).map(move |first| {
        let mut lower = [0; 3];
        let mut upper = tiles;
        lower[slowest_axis] = first;
        upper[slowest_axis] = tiles[slowest_axis].min(first + layers as u32);
        (lower, upper)
    })
}

fn start_array(
    archive: &mut ZipWriter<impl Write + Seek>,
    name: &str,
    shape: &[usize],
    float: FloatType,
) -> io::Result<()> {
    // Always Zip64, as NumPy itself writes: then an array of over 4 GiB is no special case.
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    archive.start_file(format!("{name}.npy"), options)?;
    let dtype = npyz::DType::Plain(format!("<f{}", float.bytes()).parse().map_err(io::Error::other)?);
    let shape: Vec<u64> = shape.iter().map(|&n| n as u64).collect();
    npyz::WriteOptions::new_header_only().dtype(dtype).shape(&shape).writer(archive).write_header_only()?;
    Ok(())
}
