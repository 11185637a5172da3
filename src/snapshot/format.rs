//! The parts of an `.alf` file, as `docs/snapshot-format.md` describes them.

use super::{Progress, Scales, Snapshot, Source, validate};
use crate::case::{Case, Precision, Remnant};
use crate::grid::TileKey;
use crate::physics::background::is_split;
use crate::physics::state::{CONSERVED_NAMES, ENERGY, RHO, State, Stored, VARIABLES};
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};

/// The first and the last byte show a transfer that took the file for text.
const MAGIC: [u8; 8] = *b"\x89ALFVEN\n";
/// The newest. A snapshot of plain conserved states is still written as version 1.
const VERSION: u32 = 2;
/// The magic, the version, the header's length and the two checksums.
const FRAME_BYTES: u64 = 24;
/// Most of it may be the cells at the `fixed` sides of a start from arrays.
const MAX_HEADER_BYTES: u32 = 1 << 30;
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
    /// Likewise what a run that started from arrays still needs of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    arrays: Option<Remnant>,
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

/// A stream that keeps the CRC-32 of what has passed through it.
pub struct Checksummed<S> {
    pub stream: S,
    pub sum: crc32fast::Hasher,
}

impl<W: Write> Checksummed<W> {
    pub fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.sum.update(bytes);
        self.stream.write_all(bytes)
    }

    /// Ends a section with its checksum.
    pub fn put_checksum(&mut self) -> io::Result<()> {
        let checksum = std::mem::take(&mut self.sum).finalize();
        self.stream.write_all(&checksum.to_le_bytes())
    }
}

impl<R: Read> Checksummed<R> {
    pub fn fill(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.stream.read_exact(bytes)?;
        self.sum.update(bytes);
        Ok(())
    }

    fn word(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.fill(&mut bytes).map(|()| u32::from_le_bytes(bytes))
    }

    pub fn verify_checksum(&mut self, section: &str) -> io::Result<()> {
        let expected = self.sum.clone().finalize();
        if self.word()? != expected {
            return Err(wrong_checksum(section));
        }
        self.sum.reset();
        Ok(())
    }
}

pub fn wrong_checksum(section: &str) -> io::Error {
    io::Error::other(format!("the snapshot is damaged: the checksum of its {section} is wrong"))
}

pub fn invalid(fault: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the snapshot is not valid: {fault}"))
}

fn cut_short(length: u64, needed: u128) -> io::Error {
    io::Error::other(format!("the snapshot is cut short: it has {length} bytes and needs at least {needed}"))
}

/// Writes all that comes before the cells. It checks all that a reader will, so that a file that cannot be loaded never
/// replaces one that can.
pub fn write_outline<W: Write>(snapshot: &Snapshot, stream: W) -> io::Result<Checksummed<W>> {
    let Snapshot { case, scales, progress, leaves, .. } = snapshot;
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
        arrays: case.remnant().as_deref().cloned(),
    })?;
    if header.len() > MAX_HEADER_BYTES as usize {
        return Err(invalid("its case is too long"));
    }

    let mut out = Checksummed { stream, sum: crc32fast::Hasher::new() };
    out.put(&MAGIC)?;
    out.put(&if variables(case).is_empty() && case.remnant().is_none() { 1 } else { VERSION }.to_le_bytes())?;
    out.put(&(header.len() as u32).to_le_bytes())?;
    out.put(&header)?;
    out.put_checksum()?;
    for key in leaves {
        let words = [key.level.into(), key.at[0], key.at[1], key.at[2]];
        out.put(words.map(u32::to_le_bytes).as_flattened())?;
    }
    Ok(out)
}

/// How a tile's numbers stand in a file: in the run's units and precision, the cells' states and then their tracers.
pub struct TileCode {
    units: State<f64>,
    precision: Precision,
    cells: usize,
    pub bytes: usize,
}

impl TileCode {
    pub fn new(case: &Case, scales: &Scales) -> Self {
        let cells = case.grid.tile_cells();
        let precision = case.run.precision;
        Self {
            units: scales.units.conserved(),
            precision,
            cells,
            bytes: cells * (VARIABLES + case.tracers.len()) * precision.bytes(),
        }
    }

    /// Replaces `bytes` by those of a leaf, unless they would not be valid.
    pub fn encode_valid(
        &self,
        case: &Case,
        key: TileKey,
        (states, amounts): (&[State<f64>], &[f64]),
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        self.encode(states, amounts, bytes);
        // What counts is the numbers as they will be read: rounding to f32 may overflow or reach zero.
        self.validate(case, key, bytes)
    }

    pub fn validate(&self, case: &Case, key: TileKey, bytes: &[u8]) -> io::Result<()> {
        let mut stored = Stored::with_capacity(self.cells, case.tracers.len());
        self.decode(bytes, &mut stored);
        validate::tile(case, key, &stored.states, &stored.tracers).map_err(invalid)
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

    pub fn decode(&self, bytes: &[u8], cells: &mut Stored) {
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

/// Reads all that comes before the cells, in a stream of `length` bytes. Nothing is allocated that this length does not bear out.
///
/// The snapshot lacks its cells, and its leaves have yet to pass their checksum and their checks.
pub fn read_outline<R: Read>(stream: R, length: u64) -> io::Result<(Snapshot, Checksummed<R>)> {
    let mut input = Checksummed { stream, sum: crc32fast::Hasher::new() };
    let (Header { scales, progress, leaves: count, .. }, case) = read_header(&mut input, length)?;
    let mut leaves = Vec::new();
    leaves
        .try_reserve_exact(usize::try_from(count).unwrap_or(usize::MAX))
        .map_err(|_| too_large(count.saturating_mul(KEY_BYTES as u64)))?;
    for _ in 0..count {
        let mut bytes = [[0; 4]; 4];
        input.fill(bytes.as_flattened_mut())?;
        let [level, at @ ..] = bytes.map(u32::from_le_bytes);
        leaves.push(TileKey { level: level.try_into().unwrap_or(u8::MAX), at });
    }
    Ok((
        Snapshot { case, scales, progress, leaves, cells: Vec::new(), amounts: Vec::new(), source: Source::Held },
        input,
    ))
}

pub fn too_large(bytes: u64) -> io::Error {
    let message = format!("its state takes {}, more memory than this process can get", bytesize::ByteSize(bytes));
    io::Error::new(io::ErrorKind::OutOfMemory, message)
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
    let mut header: Header =
        serde_json::from_slice(&bytes).map_err(|cause| invalid(format!("in its header, {cause}")))?;
    validate::scales(&header.scales).and(validate::progress(&header.progress)).map_err(invalid)?;
    let mut case = Case::from_saved(&header.case, header.arrays.take().map(Into::into))
        .map_err(|cause| invalid(format!("in its case, {cause}")))?;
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
