//! Arrays by name: those of an `.npz` file, or those that a program gives.
//!
//! A file may claim anything. So each array's header is read alone first, and its numbers only once its shape is wanted.

use super::array::{Array, Bytes, Flaws, Layout, Number};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use zip::{CompressionMethod, ZipArchive};

/// A larger array stays on the disk.
const MOST_IN_MEMORY: u64 = if cfg!(test) { 1 << 14 } else { 1 << 25 };
const CHUNK_BYTES: u64 = 1 << 16;
/// NumPy itself refuses a longer one.
const LONGEST_HEADER: u32 = 10_000;

pub struct ArraySet {
    pub names: Vec<String>,
    /// The file that they come from, or some of them, with the checksums that it had when it was opened.
    file: Option<(PathBuf, Vec<u32>)>,
    loaded: Mutex<BTreeMap<String, Arc<Array>>>,
}

/// A name, a shape, and values in C order.
pub type GivenArray = (String, Vec<usize>, Vec<f64>);

type Archive = ZipArchive<BufReader<File>>;

/// With the checksum of each member.
fn open_archive(path: &Path) -> io::Result<(Archive, Vec<u32>)> {
    // Opening a pipe would wait for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut archive = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(|cause| {
        io::Error::other(format!("it is cut short, or is no .npz file as `numpy.savez` writes ({cause})"))
    })?;
    let checksums =
        (0..archive.len()).map(|member| archive.by_index_raw(member).map_or(0, |member| member.crc32())).collect();
    Ok((archive, checksums))
}

impl std::fmt::Debug for ArraySet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.names.fmt(formatter)
    }
}

impl ArraySet {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (archive, checksums) = open_archive(path)?;
        let names = archive.file_names().filter_map(|name| Some(name.ok()?.strip_suffix(".npy")?.to_owned())).collect();
        Ok(Self { names, file: Some((path.to_owned(), checksums)), loaded: Mutex::default() })
    }

    /// Some of them may be those of an `earlier` set.
    pub fn of(arrays: BTreeMap<String, Arc<Array>>, earlier: Option<&Self>) -> Self {
        let file = earlier.and_then(|earlier| earlier.file.clone());
        Self { names: arrays.keys().cloned().collect(), file, loaded: arrays.into() }
    }

    /// Copies of those that a program gave.
    pub fn given(&self) -> Vec<GivenArray> {
        let copy = |(name, array): (&String, &Arc<Array>)| match &array.bytes {
            Bytes::Given(values) => Some((name.clone(), array.layout.shape.clone(), values.clone())),
            _ => None,
        };
        self.loaded().iter().filter_map(copy).collect()
    }

    /// The file that the others come from.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|(path, _)| path.as_path())
    }

    fn loaded(&self) -> MutexGuard<'_, BTreeMap<String, Arc<Array>>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its file, if that has been written anew since it was opened.
    pub fn changed_file(&self) -> Option<&Path> {
        let (path, checksums) = self.file.as_ref()?;
        (path.exists() && !open_archive(path).is_ok_and(|(_, now)| now == *checksums)).then_some(path)
    }

    pub fn reader(&self) -> ArrayReader<'_> {
        ArrayReader { set: self, opened: None }
    }
}

/// Reads the arrays of a set, and opens its file once at most.
///
/// The set itself keeps no archive open, since forked processes would share the position in it.
pub struct ArrayReader<'a> {
    set: &'a ArraySet,
    /// With the same file again, for the arrays that stay on the disk.
    opened: Option<(Archive, File)>,
}

impl ArrayReader<'_> {
    fn open(&mut self) -> io::Result<&mut (Archive, File)> {
        match &mut self.opened {
            Some(opened) => Ok(opened),
            unopened => {
                let (path, checksums) = self.set.file.as_ref().ok_or(io::ErrorKind::NotFound)?;
                let (archive, now) = open_archive(path)?;
                if now != *checksums {
                    return Err(io::Error::other("the file has changed since it was opened"));
                }
                Ok(unopened.insert((archive, File::open(path)?)))
            }
        }
    }

    /// It reads none of the numbers.
    pub fn shape(&mut self, name: &str) -> io::Result<Vec<usize>> {
        if let Some(array) = self.set.loaded().get(name) {
            return Ok(array.layout.shape.clone());
        }
        let (archive, _) = self.open()?;
        Ok(read_header(&mut archive.by_name(&format!("{name}.npy"))?)?.0.shape)
    }

    pub fn get(&mut self, name: &str) -> io::Result<Arc<Array>> {
        let mut loaded = self.set.loaded();
        if let Some(array) = loaded.get(name) {
            return Ok(Arc::clone(array));
        }
        let array = Arc::new(self.read(name)?);
        loaded.insert(name.to_owned(), Arc::clone(&array));
        Ok(array)
    }

    fn read(&mut self, name: &str) -> io::Result<Array> {
        let (archive, file) = self.open()?;
        let mut member = archive.by_name(&format!("{name}.npy"))?;
        let (layout, header_bytes) = read_header(&mut member)?;
        let length = member.size().saturating_sub(header_bytes);
        if layout.bytes() != Some(length) {
            return Err(io::Error::other(format!("it has {length} bytes, which is not what its shape takes")));
        }
        let as_it_is = member.data_start().filter(|_| member.compression() == CompressionMethod::Stored);
        let mut copy_to = |out: &mut dyn Write| copy(&mut member, length, layout.number, out);
        let (flaws, bytes) = match as_it_is {
            _ if length <= MOST_IN_MEMORY => {
                let mut bytes = Vec::new();
                (copy_to(&mut bytes)?, Bytes::InMemory(bytes))
            }
            Some(start) => (copy_to(&mut io::sink())?, Bytes::on_disk(file.try_clone()?, start + header_bytes)),
            None => {
                let mut unpacked = tempfile::tempfile()?;
                (copy_to(&mut unpacked)?, Bytes::on_disk(unpacked, 0))
            }
        };
        Ok(Array { layout, bytes, flaws })
    }
}

/// Passes all of an array's numbers on, which checks their checksum, and looks at each.
fn copy(member: &mut impl Read, length: u64, number: Number, out: &mut dyn Write) -> io::Result<Flaws> {
    let mut flaws = Flaws::default();
    let mut chunk = Vec::new();
    for done in (0..length).step_by(CHUNK_BYTES as usize) {
        chunk.resize(CHUNK_BYTES.min(length - done) as usize, 0);
        member.read_exact(&mut chunk)?;
        flaws.scan(number, &chunk);
        out.write_all(&chunk)?;
    }
    if member.read(&mut [0])? > 0 { Err(io::Error::other("it is longer than it says")) } else { Ok(flaws) }
}

/// The layout of an `.npy` file, and the bytes before its numbers.
fn read_header(member: &mut impl Read) -> io::Result<(Layout, u64)> {
    let mut start = [0; 8];
    member.read_exact(&mut start)?;
    let length_bytes = match start {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _] => 2,
        [0x93, b'N', b'U', b'M', b'P', b'Y', 2 | 3, _] => 4,
        _ => return Err(io::Error::other("it is no array of NumPy's")),
    };
    let mut length = [0; 4];
    member.read_exact(&mut length[..length_bytes])?;
    let length = u32::from_le_bytes(length);
    if length > LONGEST_HEADER {
        return Err(io::Error::other("its header is too long"));
    }
    let mut header = vec![0; length as usize];
    member.read_exact(&mut header)?;
    let layout = parse_header(&String::from_utf8_lossy(&header))?;
    Ok((layout, (start.len() + length_bytes + header.len()) as u64))
}

/// Such as `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }`.
///
/// A parser of any Python literal would take exponential time, or overflow the stack, on nested brackets.
fn parse_header(header: &str) -> io::Result<Layout> {
    let header: String = header.replace('"', "'").split_whitespace().collect();
    let value = |key: &str, end: &[char]| Some(header.split_once(&format!("'{key}':"))?.1.split_once(end)?.0);
    let damaged = || io::Error::other("its header is damaged");
    let name = value("descr", &[',', '}']).ok_or_else(damaged)?.trim_matches('\'');
    let number = Number::named(name).ok_or_else(|| {
        let name = super::hints::shorten(name);
        io::Error::other(format!("its type is `{name}`, and not a real number of up to 64 bits: use `astype(float)`"))
    })?;
    let is_fortran = match value("fortran_order", &[',', '}']) {
        Some("True") => true,
        Some("False") => false,
        _ => return Err(damaged()),
    };
    let counts = value("shape", &[')']).and_then(|tuple| tuple.strip_prefix('(')).ok_or_else(damaged)?;
    // Python 2 ended a long integer with L.
    let shape = counts.split_terminator(',').map(|count| count.trim_end_matches('L').parse().map_err(|_| damaged()));
    Ok(Layout { shape: shape.collect::<io::Result<_>>()?, is_fortran, number })
}
