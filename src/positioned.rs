//! Reads at a given place in a file. A seek would move the one position that threads share, and forked processes too.

use std::fs::File;
use std::io::{self, Read};

/// What a file has from `offset` on.
pub fn from(file: &File, offset: u64) -> impl Read {
    Reader { file, offset }
}

struct Reader<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(self.file, bytes, self.offset)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(self.file, bytes, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}
