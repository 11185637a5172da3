//! One array of numbers, laid out as NumPy does. A large one stays on the disk, since no rank may hold a whole state.

use half::f16;
use std::fs::File;
use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

/// A file is read in blocks of this size, of which so many are kept.
const BLOCK_BYTES: usize = 1 << 10;
const KEPT_BLOCKS: usize = 1 << 12;

/// How a number is written.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    /// NumPy's letter: a float, a signed or an unsigned integer, or a truth value.
    kind: u8,
    pub bytes: usize,
    is_big_endian: bool,
}

impl Number {
    const NATIVE: Self = Self { kind: b'f', bytes: 8, is_big_endian: cfg!(target_endian = "big") };

    /// From NumPy's name for it, such as `<f8`.
    pub fn named(name: &str) -> Option<Self> {
        let &[order @ (b'<' | b'>' | b'|'), kind, size] = name.as_bytes() else { return None };
        let is_known = matches!((kind, size), (b'f' | b'i' | b'u', b'2' | b'4' | b'8') | (b'i' | b'u' | b'b', b'1'));
        is_known.then(|| Self { kind, bytes: usize::from(size - b'0'), is_big_endian: order == b'>' })
    }

    fn read(self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bytes = bytes[..self.bytes].iter();
        let bits = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
        let unused = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (b'f', 2) => f16::from_bits(bits as u16).into(),
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', _) => f64::from_bits(bits),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub shape: Vec<usize>,
    /// Whether the first index runs fastest, and not the last.
    pub is_fortran: bool,
    pub number: Number,
}

impl Layout {
    /// None if that is beyond counting.
    pub fn bytes(&self) -> Option<u64> {
        self.shape.iter().try_fold(self.number.bytes as u64, |bytes, &count| bytes.checked_mul(count as u64))
    }

    /// The indices of the number at this place in the file.
    pub fn indices(&self, mut place: usize) -> Vec<usize> {
        let mut indices = self.shape.clone();
        let mut take = |index: &mut usize| (*index, place) = (place % *index, place / *index);
        if self.is_fortran {
            indices.iter_mut().for_each(&mut take)
        } else {
            indices.iter_mut().rev().for_each(&mut take)
        }
        indices
    }
}

/// The first numbers that a state may not be able to use, each with its place in the file.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flaws {
    pub not_finite: Option<(usize, f64)>,
    pub not_positive: Option<(usize, f64)>,
    seen: usize,
}

impl Flaws {
    /// Looks at the next numbers.
    pub fn scan(&mut self, number: Number, bytes: &[u8]) {
        for value in bytes.chunks_exact(number.bytes).map(|bytes| number.read(bytes)) {
            self.not_finite = self.not_finite.or((!value.is_finite()).then_some((self.seen, value)));
            self.not_positive = self.not_positive.or((value <= 0.0).then_some((self.seen, value)));
            self.seen += 1;
        }
    }
}

pub enum Bytes {
    /// A program's own, which no file has.
    Given(Vec<f64>),
    InMemory(Vec<u8>),
    /// From `start` on. Each kept block comes with its number.
    OnDisk {
        file: File,
        start: u64,
        kept: Vec<Mutex<(usize, Vec<u8>)>>,
    },
}

impl Bytes {
    pub fn on_disk(file: File, start: u64) -> Self {
        Self::OnDisk { file, start, kept: (0..KEPT_BLOCKS).map(|_| (usize::MAX, Vec::new()).into()).collect() }
    }
}

pub struct Array {
    pub layout: Layout,
    pub bytes: Bytes,
    pub flaws: Flaws,
}

impl Array {
    /// The last index runs fastest.
    pub fn of_values(shape: &[usize], values: &[f64]) -> Self {
        let mut flaws = Flaws::default();
        flaws.scan(Number::NATIVE, bytemuck::cast_slice(values));
        let layout = Layout { shape: shape.to_vec(), is_fortran: false, number: Number::NATIVE };
        Self { layout, bytes: Bytes::Given(values.to_vec()), flaws }
    }

    /// The number at these indices along x, y and z, of which x is the array's last.
    pub fn at(&self, index: [u32; 3]) -> io::Result<f64> {
        let Layout { shape, is_fortran, number } = &self.layout;
        let axes = shape.iter().rev().zip(index);
        let nest = |place: usize, (count, index): (&usize, u32)| place * count + index as usize;
        let offset = number.bytes * if *is_fortran { axes.fold(0, nest) } else { axes.rfold(0, nest) };
        let (file, start, kept) = match &self.bytes {
            Bytes::Given(values) => return Ok(values[offset / number.bytes]),
            Bytes::InMemory(bytes) => return Ok(number.read(&bytes[offset..])),
            Bytes::OnDisk { file, start, kept } => (file, start, kept),
        };
        let wanted = offset / BLOCK_BYTES;
        // The rows of a tile are often a power of two apart, and must not all fall on one place.
        let mut block = kept[wanted % (KEPT_BLOCKS - 3)].lock().unwrap_or_else(PoisonError::into_inner);
        if block.0 != wanted {
            let mut bytes = Vec::with_capacity(BLOCK_BYTES);
            crate::positioned::from(file, start + (wanted * BLOCK_BYTES) as u64)
                .take(BLOCK_BYTES as u64)
                .read_to_end(&mut bytes)?;
            *block = (wanted, bytes);
        }
        let bytes = block.1.get(offset % BLOCK_BYTES..).filter(|bytes| bytes.len() >= number.bytes);
        bytes
            .map(|bytes| number.read(bytes))
            .ok_or_else(|| io::Error::other("it has been cut short since it was opened"))
    }
}
