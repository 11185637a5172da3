//! Files and folders that appear whole or not at all.
//!
//! A kill or a full disk in mid-write must not cost a run its only checkpoint.

use crate::error::{Error, Result};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

const SUFFIX: &str = ".partial";

/// Writes a file under a temporary name, flushes it to the disk and renames it to `path`.
///
/// If anything fails, what was at `path` stays. `fill` may wrap an [`Error`] in an `io::Error`.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    write_file_at(path, |out, _| fill(out))
}

/// The same, where `fill` gets the temporary name too, so that other processes can write their parts.
pub fn write_file_at(path: &Path, fill: impl FnOnce(&mut BufWriter<File>, &Path) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let target = resolve(path);
        if target.exists() && !target.is_file() {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        let temporary = Temporary::beside(&target)?;
        let file = File::create(&temporary.0)?;
        let _lock = lock_in_use(&file);
        fill_and_sync(file, |out| fill(out, &temporary.0))?;
        rename(&temporary.0, &target)?;
        sync_folder(folder_of(&target));
        Ok(())
    };
    attempt().map_err(|cause| explain(path, cause))
}

/// The same for a folder, which `fill` gets empty. It replaces any folder at `path`.
pub fn write_folder(path: &Path, fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let target = resolve(path);
        let temporary = Temporary::beside(&target)?;
        let former = Temporary::beside(&target)?;
        fs::create_dir(&temporary.0)?;
        let _lock = File::open(&temporary.0).ok().and_then(|folder| lock_in_use(&folder));
        fill(&temporary.0)?;
        sync_folder(&temporary.0);
        // No system renames onto a folder that holds files.
        if target.is_dir() {
            rename(&target, &former.0)?;
        }
        let restore_former = || drop(rename(&former.0, &target));
        rename(&temporary.0, &target).inspect_err(|_| restore_former())?;
        sync_folder(folder_of(&target));
        Ok(())
    };
    attempt().map_err(|cause| explain(path, cause))
}

/// Writes one file of a folder that [`write_folder`] is filling.
pub fn write_member<T>(path: &Path, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> io::Result<T> {
    fill_and_sync(File::create(path)?, fill)
}

fn fill_and_sync<T>(file: File, fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>) -> io::Result<T> {
    let mut writer = BufWriter::with_capacity(1 << 18, file);
    let value = fill(&mut writer)?;
    writer.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
    Ok(value)
}

/// On Windows a rename fails while a virus scanner, an indexer or a viewer has either file open.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    let is_transient = |cause: &io::Error| {
        cfg!(windows) && matches!(cause.raw_os_error(), Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION))
    };
    retry(|| fs::rename(from, to), is_transient)
}

/// Tries again, for about four seconds in all, while the failure is transient.
fn retry(mut attempt: impl FnMut() -> io::Result<()>, is_transient: impl Fn(&io::Error) -> bool) -> io::Result<()> {
    for doublings in 0..12 {
        match attempt() {
            Err(cause) if is_transient(&cause) => std::thread::sleep(Duration::from_millis(1 << doublings)),
            outcome => return outcome,
        }
    }
    attempt()
}

/// Follows a link, so that the file that it names is replaced and the link stays.
fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.components().collect())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a rename outlast a power cut. Not every system can, and the data is safe by then.
fn sync_folder(folder: &Path) {
    drop(File::open(folder).and_then(|folder| folder.sync_all()));
}

/// Marks a temporary file as in use, where the file system has locks.
fn lock_in_use(file: &File) -> Option<File> {
    file.try_clone().ok().filter(|file| file.try_lock().is_ok())
}

/// The [`Error`] that `cause` wraps, or else one that names the file.
pub fn explain(path: &Path, cause: io::Error) -> Error {
    cause.downcast::<Error>().unwrap_or_else(|cause| Error::writing(path, cause))
}

/// A hidden name. Whatever still has it at the end is removed.
struct Temporary(PathBuf);

impl Temporary {
    /// Also clears away what a killed writer of `target` left, which may be gigabytes.
    fn beside(target: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let name = target.file_name().ok_or_else(|| io::Error::other("it has no file name"))?;
        // A hash stands for the name, which may already be as long as a name can be.
        let prefix = format!(".alfven-{:08x}-", crc32fast::hash(name.as_encoded_bytes()));
        let is_ours =
            |name: OsString| name.to_str().is_some_and(|name| name.starts_with(&prefix) && name.ends_with(SUFFIX));
        for entry in fs::read_dir(folder_of(target)).into_iter().flatten().flatten() {
            // A live writer holds the lock.
            let is_abandoned = || File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok());
            if is_ours(entry.file_name()) && is_abandoned() {
                // Dropping a temporary removes it.
                drop(Self(entry.path()));
            }
        }
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        Ok(Self(target.with_file_name(format!("{prefix}{}-{count}{SUFFIX}", std::process::id()))))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        drop(fs::remove_file(&self.0).or_else(|_| fs::remove_dir_all(&self.0)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use std::io::Write;

    fn entries(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn a_full_disk_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("latest.alf");
        write_file(&path, |out| out.write_all(b"old")).unwrap();
        let fill = |out: &mut BufWriter<File>| out.write_all(&[7; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into()));
        let error = write_file(&path, fill).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io);
        assert!(error.to_string().contains("latest.alf"), "{error}");
        assert_eq!((fs::read(&path).unwrap(), entries(folder.path())), (b"old".to_vec(), 1));
    }

    #[test]
    fn a_folder_is_replaced_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.plt");
        write_folder(&path, |new| fs::write(new.join("first"), "")).unwrap();
        write_folder(&path, |new| fs::write(new.join("second"), "").and(Err(io::Error::other("full")))).unwrap_err();
        assert!(path.join("first").exists());
        write_folder(&path, |new| fs::write(new.join("third"), "")).unwrap();
        assert!(path.join("third").exists());
        assert_eq!((entries(folder.path()), entries(&path)), (1, 1));
    }

    #[test]
    fn a_killed_writers_file_is_cleared_and_a_live_writers_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("latest.alf");
        let abandoned = Temporary::beside(&path).unwrap();
        fs::write(&abandoned.0, "half").unwrap();
        write_file(&path, |out| {
            write_file(&path, |out| out.write_all(b"inner")).unwrap();
            out.write_all(b"outer")
        })
        .unwrap();
        assert_eq!((fs::read(&path).unwrap(), entries(folder.path())), (b"outer".to_vec(), 1));
    }

    #[test]
    fn only_a_failure_that_may_pass_is_tried_again() {
        for (kind, attempts_made) in [(io::ErrorKind::PermissionDenied, 4), (io::ErrorKind::NotFound, 1)] {
            let mut attempts = 0;
            let attempt = || {
                attempts += 1;
                if attempts < 4 { Err(kind.into()) } else { Ok(()) }
            };
            let outcome = retry(attempt, |cause| cause.kind() == io::ErrorKind::PermissionDenied);
            assert_eq!((outcome.is_ok(), attempts), (attempts_made == 4, attempts_made));
        }
    }

    #[cfg(unix)]
    #[test]
    fn a_link_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("file");
        let link = folder.path().join("link");
        fs::write(&file, "old").unwrap();
        std::os::unix::fs::symlink(&file, &link).unwrap();
        write_file(&link, |out| out.write_all(b"new")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"new");
    }
}
