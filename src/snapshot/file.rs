//! The `.alf` file, as `docs/snapshot-format.md` describes it.

use super::{Progress, Scales, Snapshot, validate};
use crate::case::{Case, Precision};
use crate::error::{Error, ErrorKind, Result};
use crate::grid::TileKey;
use crate::physics::background::is_split;
use crate::physics::state::{CONSERVED_NAMES, ENERGY, RHO, State, Stored, VARIABLES};
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

/// The name of a run folder's newest snapshot.
pub(crate) const LATEST: &str = "latest.alf";

/// The first and the last byte show a transfer that took the file for text.
const MAGIC: [u8; 8] = *b"\x89ALFVEN\n";
/// The newest. A snapshot of plain conserved states is still written as version 1.
const VERSION: u32 = 2;
/// The magic, the version, the header's length and the two checksums.
const FRAME_BYTES: u64 = 24;
const MAX_HEADER_BYTES: u32 = 1 << 26;
const KEY_BYTES: usize = 16;

/// A reader ignores the keys that it does not know, so a key that can be done without needs no new version.
#[derive(Serialize, Deserialize)]
struct Header {
    name: String,
    case: String,
    leaves: u64,
    tile_cells: usize,
    number_bytes: usize,
    scales: Scales,
    progress: Progress,
    /// From version 2 on: what a cell's numbers are, and the constant that was taken off the potential.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    variables: Vec<String>,
    #[serde(default, skip_serializing_if = "super::is_default")]
    potential_offset: f64,
}

/// The names of the numbers of a cell. None for version 1, whose are the conserved variables.
fn variables(case: &Case) -> Vec<String> {
    if case.stores_totals() && case.tracers.is_empty() {
        return Vec::new();
    }
    let name = |v: usize| match v {
        ENERGY if case.physics.sound_speed.is_some() => "zero".into(),
        _ if case.background.is_some() && is_split(v) => format!("{}_deviation", CONSERVED_NAMES[v]),
        _ => CONSERVED_NAMES[v].to_owned(),
    };
    (0..VARIABLES).map(name).chain(case.tracers.iter().map(|tracer| format!("rho*{tracer}"))).collect()
}

impl Snapshot {
    /// Reads a snapshot file, or the `latest.alf` of a run folder.
    ///
    /// # Errors
    /// If the file is missing, cut short, altered, of a newer format, or too large for memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let path = &if path.is_dir() { path.join(LATEST) } else { path.to_owned() };
        let attempt = || {
            // Opening a pipe would wait for ever.
            if !path.metadata()?.is_file() {
                return Err(io::Error::other("it is not a regular file"));
            }
            let file = File::open(path)?;
            let length = file.metadata()?.len();
            read(BufReader::with_capacity(1 << 18, file), length)
        };
        attempt().map_err(|cause| match cause.kind() {
            io::ErrorKind::OutOfMemory => Error::new(ErrorKind::Memory, Error::reading(path, cause).to_string()),
            _ => Error::reading(path, cause),
        })
    }

    /// Writes the snapshot to a file, which appears whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written. A file that was at `path` then stays as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::atomic::write_file(path.as_ref(), |out| write(self, out))
    }
}

/// A stream that keeps the CRC-32 of what has passed through it.
struct Checksummed<S> {
    stream: S,
    sum: crc32fast::Hasher,
}

impl<W: Write> Checksummed<W> {
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.sum.update(bytes);
        self.stream.write_all(bytes)
    }

    /// Ends a section with its checksum.
    fn put_checksum(&mut self) -> io::Result<()> {
        let checksum = std::mem::take(&mut self.sum).finalize();
        self.stream.write_all(&checksum.to_le_bytes())
    }
}

impl<R: Read> Checksummed<R> {
    fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.stream.read_exact(bytes)?;
        self.sum.update(bytes);
        Ok(())
    }

    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.fill(&mut bytes).map(|()| u32::from_le_bytes(bytes))
    }

    fn verify_checksum(&mut self, section: &str) -> io::Result<()> {
        let expected = self.sum.clone().finalize();
        if self.word()? != expected {
            return Err(io::Error::other(format!("the snapshot is damaged: the checksum of its {section} is wrong")));
        }
        self.sum.reset();
        Ok(())
    }
}

fn invalid(fault: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the snapshot is not valid: {fault}"))
}

fn cut_short(length: u64, needed: u128) -> io::Error {
    io::Error::other(format!("the snapshot is cut short: it has {length} bytes and needs at least {needed}"))
}

/// It checks all that [`read`] will, so that a file that cannot be loaded never replaces one that can.
pub(super) fn write(snapshot: &Snapshot, stream: impl Write) -> io::Result<()> {
    let Snapshot { case, scales, progress, leaves, cells, amounts } = snapshot;
    validate::scales(scales).and(validate::progress(progress)).map_err(invalid)?;
    validate::leaves(&case.grid, leaves).map_err(invalid)?;
    let tile_cells = case.grid.tile_cells();
    let number_bytes = case.run.precision.bytes();
    let header = serde_json::to_vec(&Header {
        name: case.name.clone(),
        case: case.to_toml(),
        leaves: leaves.len() as u64,
        tile_cells,
        number_bytes,
        scales: *scales,
        progress: *progress,
        variables: variables(case),
        potential_offset: case.potential_offset,
    })?;
    let tile_amounts = tile_cells * case.tracers.len();
    if header.len() > MAX_HEADER_BYTES as usize
        || [cells.len(), amounts.len()] != [tile_cells, tile_amounts].map(|each| each * leaves.len())
    {
        return Err(invalid("its case is too long, or its cells do not match its leaves"));
    }

    let mut out = Checksummed { stream, sum: crc32fast::Hasher::new() };
    out.put(&MAGIC)?;
    out.put(&if variables(case).is_empty() { 1 } else { VERSION }.to_le_bytes())?;
    out.put(&(header.len() as u32).to_le_bytes())?;
    out.put(&header)?;
    out.put_checksum()?;
    for key in leaves {
        let words = [key.level.into(), key.at[0], key.at[1], key.at[2]];
        out.put(words.map(u32::to_le_bytes).as_flattened())?;
    }
    let code = TileCode::new(case, scales);
    let mut bytes = Vec::new();
    for (tile, &key) in leaves.iter().enumerate() {
        code.encode(
            &cells[tile * tile_cells..][..tile_cells],
            &amounts[tile * tile_amounts..][..tile_amounts],
            &mut bytes,
        );
        // What counts is the numbers as they will be read: rounding to f32 may overflow or reach zero.
        let mut stored = Stored::with_capacity(tile_cells, case.tracers.len());
        code.decode(&bytes, &mut stored);
        validate::tile(case, key, &stored.states, &stored.tracers).map_err(invalid)?;
        out.put(&bytes)?;
    }
    out.put_checksum()
}

/// How a tile's numbers stand in a file: in the run's units and precision, the cells' states and then their tracers.
struct TileCode {
    units: State<f64>,
    precision: Precision,
    cells: usize,
    bytes: usize,
}

impl TileCode {
    fn new(case: &Case, scales: &Scales) -> Self {
        let cells = case.grid.tile_cells();
        let precision = case.run.precision;
        Self {
            units: scales.units.conserved(),
            precision,
            cells,
            bytes: cells * (VARIABLES + case.tracers.len()) * precision.bytes(),
        }
    }

    fn encode(&self, states: &[State<f64>], amounts: &[f64], bytes: &mut Vec<u8>) {
        match self.precision {
            Precision::F32 => self.pack(states, amounts, bytes, |value| (value as f32).to_le_bytes()),
            Precision::F64 => self.pack(states, amounts, bytes, f64::to_le_bytes),
        }
    }

    fn pack<const N: usize>(
        &self,
        states: &[State<f64>],
        amounts: &[f64],
        bytes: &mut Vec<u8>,
        to: impl Fn(f64) -> [u8; N],
    ) {
        bytes.resize(self.bytes, 0);
        let (of_states, of_amounts) = bytes.as_chunks_mut::<N>().0.split_at_mut(self.cells * VARIABLES);
        for (stored, cell) in of_states.as_chunks_mut::<VARIABLES>().0.iter_mut().zip(states) {
            *stored = std::array::from_fn(|v| to(cell[v] / self.units[v]));
        }
        of_amounts.iter_mut().zip(amounts).for_each(|(stored, amount)| *stored = to(amount / self.units[RHO]));
    }

    fn decode(&self, bytes: &[u8], cells: &mut Stored) {
        match self.precision {
            Precision::F32 => self.unpack(bytes, cells, |number| f32::from_le_bytes(number).into()),
            Precision::F64 => self.unpack(bytes, cells, f64::from_le_bytes),
        }
    }

    fn unpack<const N: usize>(&self, bytes: &[u8], cells: &mut Stored, of: impl Fn([u8; N]) -> f64) {
        let (of_states, of_amounts) = bytes.as_chunks::<N>().0.split_at(self.cells * VARIABLES);
        let states = of_states.as_chunks::<VARIABLES>().0.iter();
        cells.states.extend(states.map(|cell| std::array::from_fn(|v| of(cell[v]) * self.units[v])));
        cells.tracers.extend(of_amounts.iter().map(|&amount| of(amount) * self.units[RHO]));
    }
}

/// Reads a stream of `length` bytes. Nothing is allocated that this length does not bear out.
pub(super) fn read(stream: impl Read, length: u64) -> io::Result<Snapshot> {
    let mut input = Checksummed { stream, sum: crc32fast::Hasher::new() };
    let (header, case) = read_header(&mut input, length)?;
    let (mut leaves, mut cells) = allocate(&header, &case)?;
    for _ in 0..header.leaves {
        let mut bytes = [[0; 4]; 4];
        input.fill(bytes.as_flattened_mut())?;
        let [level, at @ ..] = bytes.map(u32::from_le_bytes);
        leaves.push(TileKey { level: level.try_into().unwrap_or(u8::MAX), at });
    }
    let code = TileCode::new(&case, &header.scales);
    let mut bytes = vec![0; code.bytes];
    for _ in 0..header.leaves {
        input.fill(&mut bytes)?;
        code.decode(&bytes, &mut cells);
    }
    input.verify_checksum("state")?;

    validate::leaves(&case.grid, &leaves).map_err(invalid)?;
    let tile_amounts = header.tile_cells * case.tracers.len();
    for (tile, (&key, states)) in leaves.iter().zip(cells.states.chunks(header.tile_cells)).enumerate() {
        validate::tile(&case, key, states, &cells.tracers[tile * tile_amounts..][..tile_amounts]).map_err(invalid)?;
    }
    Ok(Snapshot {
        case,
        scales: header.scales,
        progress: header.progress,
        leaves,
        cells: cells.states,
        amounts: cells.tracers,
    })
}

/// Reads up to the header's checksum, and returns the header's bytes.
fn read_header_bytes(input: &mut Checksummed<impl Read>, length: u64) -> io::Result<Vec<u8>> {
    let mut magic = vec![0; length.min(MAGIC.len() as u64) as usize];
    input.fill(&mut magic)?;
    if !MAGIC.starts_with(&magic) {
        return Err(io::Error::other("it is not an alfven snapshot (.alf)"));
    }
    if length < FRAME_BYTES {
        return Err(cut_short(length, FRAME_BYTES.into()));
    }
    let version = input.word()?;
    let size = input.word()?;
    if version > VERSION {
        return Err(io::Error::other(format!(
            "the snapshot has format version {version}, and this alfven reads up to version {VERSION}: \
             it needs a newer alfven, or it is damaged"
        )));
    }
    if version == 0 || size > MAX_HEADER_BYTES {
        return Err(io::Error::other("the snapshot is damaged: its version or its header's length is impossible"));
    }
    if length < FRAME_BYTES + u64::from(size) {
        return Err(cut_short(length, u128::from(FRAME_BYTES) + u128::from(size)));
    }
    let mut bytes = vec![0; size as usize];
    input.fill(&mut bytes)?;
    input.verify_checksum("header").map(|()| bytes)
}

fn read_header(input: &mut Checksummed<impl Read>, length: u64) -> io::Result<(Header, Case)> {
    let bytes = read_header_bytes(input, length)?;
    let header: Header = serde_json::from_slice(&bytes).map_err(|cause| invalid(format!("in its header, {cause}")))?;
    validate::scales(&header.scales).and(validate::progress(&header.progress)).map_err(invalid)?;
    let mut case = Case::from_saved(&header.case).map_err(|cause| invalid(format!("in its case, {cause}")))?;
    case.name.clone_from(&header.name);
    case.potential_offset = header.potential_offset;
    if header.variables != variables(&case) {
        return Err(invalid("its variables are not those of its case"));
    }
    if (header.tile_cells, header.number_bytes) != (case.grid.tile_cells(), case.run.precision.bytes()) {
        return Err(invalid("its tile size or precision is not that of its case"));
    }
    let leaf_bytes = KEY_BYTES + TileCode::new(&case, &header.scales).bytes;
    let needed = u128::from(FRAME_BYTES) + bytes.len() as u128 + u128::from(header.leaves) * leaf_bytes as u128;
    match u128::from(length).checked_sub(needed) {
        None => Err(cut_short(length, needed)),
        Some(0) => Ok((header, case)),
        Some(extra) => Err(io::Error::other(format!("the snapshot is damaged: {extra} bytes follow its end"))),
    }
}

/// Room for the leaves and their cells, or an error where a plain allocation would abort the process.
fn allocate(header: &Header, case: &Case) -> io::Result<(Vec<TileKey>, Stored)> {
    let mut leaves = Vec::new();
    let mut cells = Stored::default();
    let count = usize::try_from(header.leaves).unwrap_or(usize::MAX);
    let cell_count = count.saturating_mul(header.tile_cells);
    let bytes = cell_count.saturating_mul(Snapshot::bytes_per_cell(case)) as u64;
    let available = crate::memory::available();
    let mut reserve = || {
        leaves
            .try_reserve_exact(count)
            .and(cells.states.try_reserve_exact(cell_count))
            .and(cells.tracers.try_reserve_exact(cell_count * case.tracers.len()))
    };
    if bytes > available || reserve().is_err() {
        let message = format!("its state takes {}, more memory than this process can get", ByteSize(bytes));
        return Err(io::Error::new(io::ErrorKind::OutOfMemory, message));
    }
    Ok((leaves, cells))
}
