//! A snapshot's file in the hands of all ranks at once, none of which holds its state.
//!
//! Every leaf has the same size, so each rank knows where its own stand. The checksums of the parts join into that of the whole.

use super::file::{OpenFile, with_file};
use super::format::{TileCode, invalid, read_outline, write_outline, wrong_checksum};
use super::{Snapshot, Source, validate};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::physics::state::Stored;
use crate::ranks::World;
use crc32fast::Hasher;
use rayon::prelude::*;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The bytes of a file that a rank has in memory at one time.
const CHUNK_BYTES: usize = 1 << 22;

/// Some leaves that follow each other in a file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Stretch {
    first: u64,
    bytes: u64,
    checksum: u64,
}

impl Stretch {
    fn new(first: usize, bytes: usize, sum: Hasher) -> Self {
        Self { first: first as u64, bytes: bytes as u64, checksum: sum.finalize().into() }
    }
}

/// The checksum of the state, from that of the leaves' keys and those of all stretches.
fn join(mut sum: Hasher, mut stretches: Vec<Stretch>) -> u32 {
    stretches.sort_unstable();
    stretches.iter().for_each(|part| sum.combine(&Hasher::new_with_initial_len(part.checksum as u32, part.bytes)));
    sum.finalize()
}

impl Snapshot {
    /// As [`Self::load`], but the cells stay in the file. Each rank checks a share of them.
    pub(crate) fn open(path: &Path, world: &World) -> Result<Self> {
        let (outline, file, sum) = world.agree(open_outline(path))?;
        let Snapshot { case, leaves, .. } = &outline;
        let size = file.code.bytes;
        let share = world.share_of(leaves.len());
        let mut own = Hasher::new();
        // Damage makes any nonsense, so the checksum has the first word.
        let mut validity = validate::leaves(&case.grid, leaves).map_err(invalid);
        let mut bytes = Vec::new();
        let read = share.clone().step_by(CHUNK_BYTES / size).try_for_each(|first| {
            let keys = &leaves[first..share.end.min(first + CHUNK_BYTES / size)];
            bytes.resize(keys.len() * size, 0);
            file.read_at((first * size) as u64, &mut bytes)?;
            own.update(&bytes);
            if validity.is_ok() {
                let faults = bytes.par_chunks(size).zip(keys).map(|(bytes, &key)| file.code.validate(case, key, bytes));
                validity = faults.find_first(io::Result::is_err).unwrap_or(Ok(()));
            }
            Ok(())
        });
        let mut expected = [0; 4];
        world.agree(read.and_then(|()| file.read_at((leaves.len() * size) as u64, &mut expected)))?;
        let stretches = world.gather(&[Stretch::new(share.start, share.len() * size, own)]);
        if join(sum, stretches) != u32::from_le_bytes(expected) {
            validity = Err(wrong_checksum("state"));
        }
        world.agree(validity.map_err(|cause| Error::reading(&file.path, cause)))?;
        Ok(Self { source: Source::File(Arc::new(file)), ..outline })
    }

    /// As [`Self::load`], for a file of any size: it stays open, and its cells are read as they are needed.
    ///
    /// # Errors
    /// If the file is missing, cut short, altered, or of a newer format.
    pub fn stream(path: impl AsRef<Path>) -> Result<Self> {
        Self::open(path.as_ref(), &World::default())
    }

    /// The same for a file that this process has just helped to write and check.
    pub(crate) fn reopen(path: &Path) -> Result<Self> {
        let (outline, file, _) = open_outline(path)?;
        Ok(Self { source: Source::File(Arc::new(file)), ..outline })
    }

    /// The case of a file, without reading its cells.
    pub(crate) fn case_in(path: &Path) -> Result<Case> {
        Ok(open_outline(path)?.0.case)
    }

    /// Writes the file of a snapshot whose cells the ranks have. It appears whole or not at all.
    ///
    /// `own` numbers this rank's leaves, and `cells_of` gives those at some places in that list.
    pub(crate) fn save_together(
        &self,
        path: &Path,
        world: &World,
        own: &[usize],
        mut cells_of: impl FnMut(Range<usize>) -> Result<Stored>,
    ) -> Result<()> {
        // The first rank invites the others into its temporary file, or tells them that it has none.
        let mut write_own = |invitation: Option<(OsString, u64)>| {
            let Some((temporary, start)) = world.first(invitation) else { return Ok(Vec::new()) };
            let stretches = self.write_leaves(&PathBuf::from(temporary), start, own, &mut cells_of);
            let stretches = world.agree(stretches.map_err(|cause| crate::atomic::explain(path, cause)))?;
            Ok(world.gather(&stretches))
        };
        if !world.leads() {
            // The first rank's verdict is the whole story.
            drop::<Result<_>>(write_own(None));
            return world.agree(Ok(()));
        }
        let mut has_invited = false;
        let written = crate::atomic::write_file_at(path, |out, temporary| {
            let sum = write_outline(self, &mut *out)?.sum;
            let start = out.stream_position()?;
            // On a network file system, that makes the file known to other machines.
            out.get_ref().sync_all()?;
            has_invited = true;
            let stretches = write_own(Some((temporary.into(), start))).map_err(io::Error::other)?;
            out.seek(SeekFrom::Start(start + stretches.iter().map(|part| part.bytes).sum::<u64>()))?;
            out.write_all(&join(sum, stretches).to_le_bytes())
        });
        if !has_invited {
            write_own(None)?;
        }
        world.agree(written)
    }

    /// Puts this rank's leaves in their places, from the byte `start` on.
    fn write_leaves(
        &self,
        path: &Path,
        start: u64,
        own: &[usize],
        cells_of: &mut impl FnMut(Range<usize>) -> Result<Stored>,
    ) -> io::Result<Vec<Stretch>> {
        let mut file = File::options().write(true).open(path).map_err(|cause| match cause.kind() {
            io::ErrorKind::NotFound => {
                io::Error::other("not all ranks see its folder, which must be on a shared file system")
            }
            _ => cause,
        })?;
        let case = &self.case;
        let code = TileCode::new(case, &self.scales);
        let cells = case.grid.tile_cells();
        let amounts = cells * case.tracers.len();
        let mut stretches = Vec::new();
        let mut done = 0;
        // A rank has one stretch on each level.
        for leaves in own.chunk_by(|a, b| a + 1 == *b) {
            file.seek(SeekFrom::Start(start + (leaves[0] * code.bytes) as u64))?;
            let mut sum = Hasher::new();
            for chunk in leaves.chunks(CHUNK_BYTES / code.bytes) {
                let stored = cells_of(done..done + chunk.len()).map_err(io::Error::other)?;
                let encode = |(tile, &leaf): (usize, &usize)| {
                    let tile = (&stored.states[tile * cells..][..cells], &stored.tracers[tile * amounts..][..amounts]);
                    let mut bytes = Vec::new();
                    code.encode_valid(case, self.leaves[leaf], tile, &mut bytes).map(|()| bytes)
                };
                let bytes = chunk.par_iter().enumerate().map(encode).collect::<io::Result<Vec<_>>>()?.concat();
                sum.update(&bytes);
                file.write_all(&bytes)?;
                done += chunk.len();
            }
            stretches.push(Stretch::new(leaves[0], leaves.len() * code.bytes, sum));
        }
        file.sync_all().map(|()| stretches)
    }
}

/// With the checksum so far.
fn open_outline(path: &Path) -> Result<(Snapshot, OpenFile, Hasher)> {
    with_file(path, |path, stream, length| {
        let (outline, mut input) = read_outline(stream, length)?;
        let code = TileCode::new(&outline.case, &outline.scales);
        let start = input.stream.stream_position()?;
        let file = OpenFile { path: path.to_owned(), file: input.stream.into_inner(), code, start };
        Ok((outline, file, input.sum))
    })
}
