//! Reading and writing a snapshot's file in one process.

use super::format::{TileCode, invalid, read_outline, too_large, write_outline};
use super::{Snapshot, validate};
use crate::error::{Error, ErrorKind, Result};
use crate::physics::state::Stored;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// The name of a run folder's newest snapshot.
pub(crate) const LATEST: &str = "latest.alf";

impl Snapshot {
    /// Reads a snapshot file, or the `latest.alf` of a run folder.
    ///
    /// # Errors
    /// If the file is missing, cut short, altered, of a newer format, or too large for memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        with_file(path.as_ref(), |_, stream, length| read(stream, length))
    }

    /// Writes the snapshot to a file, which appears whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written. A file that was at `path` then stays as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::atomic::write_file(path.as_ref(), |out| write(self, out))
    }
}

/// Opens a snapshot file, or the `latest.alf` of a run folder, and gives `read` its path, its bytes and their number.
pub(super) fn with_file<T>(path: &Path, read: impl FnOnce(&Path, BufReader<File>, u64) -> io::Result<T>) -> Result<T> {
    let path = &if path.is_dir() { path.join(LATEST) } else { path.to_owned() };
    let attempt = || {
        // Opening a pipe would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        read(path, BufReader::with_capacity(1 << 18, file), length)
    };
    attempt().map_err(|cause| match cause.kind() {
        io::ErrorKind::OutOfMemory => Error::new(ErrorKind::Memory, Error::reading(path, cause).to_string()),
        _ => Error::reading(path, cause),
    })
}

/// A file whose leaves are read as they are needed. It stays open, so a run may replace it meanwhile.
pub(crate) struct OpenFile {
    pub(super) path: PathBuf,
    pub(super) file: File,
    pub(super) code: TileCode,
    /// Where the first leaf's cells stand.
    pub(super) start: u64,
}

impl OpenFile {
    pub(super) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let read = crate::positioned::from(&self.file, self.start + offset).read_exact(bytes);
        read.map_err(|cause| Error::reading(&self.path, cause))
    }

    pub(super) fn leaf(&self, leaf: usize) -> Result<Stored> {
        let mut bytes = vec![0; self.code.bytes];
        self.read_at(leaf as u64 * bytes.len() as u64, &mut bytes)?;
        let mut cells = Stored::default();
        self.code.decode(&bytes, &mut cells);
        Ok(cells)
    }
}

pub(super) fn write(snapshot: &Snapshot, stream: impl Write) -> io::Result<()> {
    let Snapshot { case, scales, leaves, cells, amounts, .. } = snapshot;
    let mut out = write_outline(snapshot, stream)?;
    if snapshot.is_held()
        && [cells.len(), amounts.len()] != [1, case.tracers.len()].map(|each| each * snapshot.leaf_cells())
    {
        return Err(invalid("its cells do not match its leaves"));
    }
    let code = TileCode::new(case, scales);
    let mut bytes = Vec::new();
    for (leaf, &key) in leaves.iter().enumerate() {
        snapshot
            .with_leaf(leaf, |cells| code.encode_valid(case, key, cells, &mut bytes))
            .map_err(io::Error::other)??;
        out.put(&bytes)?;
    }
    out.put_checksum()
}

/// Reads a stream of `length` bytes.
pub(super) fn read(stream: impl Read, length: u64) -> io::Result<Snapshot> {
    let (outline, mut input) = read_outline(stream, length)?;
    let Snapshot { case, scales, leaves, .. } = &outline;
    let mut cells = allocate(&outline)?;
    let code = TileCode::new(case, scales);
    let mut bytes = vec![0; code.bytes];
    for _ in leaves {
        input.fill(&mut bytes)?;
        code.decode(&bytes, &mut cells);
    }
    input.verify_checksum("state")?;

    validate::leaves(&case.grid, leaves).map_err(invalid)?;
    let tile_amounts = case.grid.tile_cells() * case.tracers.len();
    for (tile, (&key, states)) in leaves.iter().zip(cells.states.chunks(case.grid.tile_cells())).enumerate() {
        validate::tile(case, key, states, &cells.tracers[tile * tile_amounts..][..tile_amounts]).map_err(invalid)?;
    }
    Ok(Snapshot { cells: cells.states, amounts: cells.tracers, ..outline })
}

/// Room for a snapshot's cells, or an error where a plain allocation would abort the process.
fn allocate(outline: &Snapshot) -> io::Result<Stored> {
    let mut cells = Stored::default();
    let count = outline.leaf_cells();
    let bytes = count.saturating_mul(Snapshot::bytes_per_cell(&outline.case)) as u64;
    let mut reserve = || {
        cells.states.try_reserve_exact(count).and(cells.tracers.try_reserve_exact(count * outline.case.tracers.len()))
    };
    if bytes > crate::memory::available() || reserve().is_err() {
        return Err(too_large(bytes));
    }
    Ok(cells)
}
