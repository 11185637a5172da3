//! NumPy's `.npz`: the solution on a uniform grid.

use super::float::{FloatType, Magnitudes};
use crate::grid::AXES;
use crate::snapshot::selection::Cut;
use crate::snapshot::uniform::{cell_count, slabs, slowest_axis};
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

pub(super) fn write(
    pyramid: &Pyramid,
    cut: &Cut,
    fields: &[Quantity],
    float: FloatType,
    out: impl Write + Seek,
) -> io::Result<()> {
    // An archive takes one array after another, but a tile's prediction gives all its fields.
    // So each sweep over the grid serves as many fields as can wait in memory.
    let array_bytes = cell_count(&cut.cells(cut.level)) * float.bytes_of_all(fields).div_ceil(fields.len());
    let most = if pyramid.snapshot().is_held() { u64::MAX } else { MOST_STREAMED_BYTES };
    let memory_budget = most.min(crate::memory::available() / 4);
    let waiting_fields = (memory_budget / array_bytes as u64).min(fields.len() as u64) as usize;
    write_in_sweeps(pyramid, cut, fields, float, 1 + waiting_fields, out)
}

pub(super) fn write_in_sweeps(
    pyramid: &Pyramid,
    cut: &Cut,
    fields: &[Quantity],
    float: FloatType,
    fields_per_sweep: usize,
    out: impl Write + Seek,
) -> io::Result<()> {
    let grid = pyramid.grid();
    let snapshot = pyramid.snapshot();
    // Dropped after an error, it would try to finish the archive and print a complaint of its own.
    let mut archive = ManuallyDrop::new(ZipWriter::new(out));
    let mut magnitudes = Magnitudes::default();
    for fields in fields.chunks(fields_per_sweep) {
        write_sweep(pyramid, fields, cut, float, &mut magnitudes, &mut archive)?;
    }
    if float == FloatType::F16 {
        magnitudes.check_half_underflow(snapshot, fields)?;
    }
    for (axis, name) in AXES[..grid.dims].iter().enumerate() {
        let centres = cut.centres(axis);
        // An axis that a slice fixes has a single number.
        let shape = Vec::from_iter(cut.axes.contains(&axis).then_some(centres.len()));
        start_array(&mut archive, name, &shape, FloatType::F64)?;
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
    cut: &Cut,
    float: FloatType,
    magnitudes: &mut Magnitudes,
    archive: &mut ZipWriter<impl Write + Seek>,
) -> io::Result<()> {
    let shape = cut.shape();
    let mut waiting = vec![Vec::new(); fields.len() - 1];
    start_array(archive, fields[0].name(), &shape, float.of_field(&fields[0]))?;
    for slab in slabs(&cut.cells(cut.level), slab_thickness(cut)) {
        for (i, values) in pyramid.fields_in(fields, cut.level, &slab).iter().enumerate() {
            magnitudes.add(&fields[i], values);
            let bytes = float.of_field(&fields[i]).encode(&fields[i], values)?;
            match i {
                0 => archive.write_all(&bytes)?,
                _ => waiting[i - 1].push(bytes),
            }
        }
    }
    for (field, slabs) in fields[1..].iter().zip(waiting) {
        start_array(archive, field.name(), &shape, float.of_field(field))?;
        slabs.into_iter().try_for_each(|bytes| archive.write_all(&bytes))?;
    }
    Ok(())
}

/// Whole layers of tiles, one or more for each thread.
fn slab_thickness(cut: &Cut) -> u32 {
    let cells = cut.cells(cut.level);
    let layer_cells = cell_count(&cells) / cells[slowest_axis(&cells)].len() * cut.grid.tile;
    let threads = rayon::current_num_threads().min(8);
    ((SLAB_CELLS / layer_cells).max(threads) * cut.grid.tile) as u32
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
