//! The files that `alfven plot` reads, and the names of those that it writes.

use super::Arguments;
use crate::error::{Error, Result};
use crate::output::plot::{Figure, PictureFormat, has_extension};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Of a formula in a file's name.
const MOST_LETTERS: usize = 60;

impl Arguments {
    /// The pictures of several snapshots in one folder get different names, and so do those of several runs.
    pub(super) fn stem(&self, subject: &str, is_of_snapshot: bool) -> String {
        match &self.runs[..] {
            [run] if run.is_dir() || !is_of_snapshot => subject.into(),
            [snapshot] => format!("{}_{subject}", snapshot.file_stem().unwrap_or_default().to_string_lossy()),
            _ => format!("compared_{subject}"),
        }
    }

    pub(super) fn field_destinations(&self, figures: &[Figure]) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for (n, figure) in figures.iter().enumerate() {
            let path = self.destination(&self.stem(&plain(figure.field.name()), true), figures.len() == 1)?;
            if let Some(other) =
                paths.iter().position(|other| *other == path).filter(|&other| figures[other].field != figure.field)
            {
                let [first, second] = [other, n].map(|n| &figures[n].field);
                return Err(Error::input(format!(
                    "`{first}` and `{second}` would get one file; name them, as in `mine = {second}`"
                )));
            }
            paths.push(path);
        }
        Ok(paths)
    }

    /// The file of a picture. Those of frames are numbered after it.
    pub(super) fn destination(&self, stem: &str, is_alone: bool) -> Result<PathBuf> {
        let is_gif = self.animate && !self.frames && self.format.is_none();
        let extension = if is_gif { "gif" } else { self.format.unwrap_or(PictureFormat::Png).extension() };
        let name = format!("{stem}.{extension}");
        let Some(out) = &self.out else {
            // Beside the snapshots, frames would replace the run's own pictures.
            let is_frames = (self.animate || self.frames) && !is_gif;
            return Ok(folder_of(&self.runs[0]).join(if is_frames { "frames" } else { "" }).join(name));
        };
        if out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator) || out.extension().is_none() {
            return Ok(out.join(name));
        }
        let other_kind = [(is_gif, "gif"), (self.spectrum, "csv")]
            .into_iter()
            .find(|(is_allowed, _)| *is_allowed)
            .map(|(_, kind)| kind);
        let fault = match PictureFormat::of(out) {
            None if other_kind.is_none_or(|kind| !has_extension(out, kind)) => {
                let or_other = other_kind.map_or(String::new(), |kind| format!(", or as .{kind}"));
                format!(
                    "this is written as .png, .svg or .pdf{or_other}, so --out cannot be {}; end a folder's name with /",
                    out.display()
                )
            }
            named if self.format.is_some() && named != self.format => {
                format!("--format is {extension}, but --out is {}", out.display())
            }
            _ if !is_alone => "each field gets its own file, so --out must be a folder".into(),
            _ => return Ok(out.clone()),
        };
        Err(Error::input(fault))
    }
}

/// A field's name or formula as any system takes it in the name of a file.
fn plain(name: &str) -> String {
    let name = name.replace('/', "_over_");
    name.chars()
        .take(MOST_LETTERS)
        .map(|letter| if letter.is_alphanumeric() || "_-+^.".contains(letter) { letter } else { '_' })
        .collect()
}

/// `rho.png` gives `rho_0012.png`.
pub fn of_frame(path: &Path, frame: usize) -> PathBuf {
    let [stem, extension] = [path.file_stem(), path.extension()].map(|part| part.unwrap_or_default().to_string_lossy());
    path.with_file_name(format!("{stem}_{frame:04}.{extension}"))
}

/// A warning if frames are numbered on beyond the `count` that were written. Nothing tells whose they are, so they stay.
pub fn stale_frames(path: &Path, count: usize) -> Option<String> {
    let number = |file: PathBuf| {
        let frame: usize = file.file_stem()?.to_str()?.rsplit_once('_')?.1.parse().ok()?;
        (frame >= count && of_frame(path, frame).file_name() == file.file_name()).then_some(frame)
    };
    // The folder of a bare file name is empty, which only the dot makes a path.
    let entries = std::fs::read_dir(path.parent()?.join(".")).ok()?;
    let first = entries.flatten().filter_map(|entry| number(entry.path())).min()?;
    Some(format!(
        "this series has {count} frames, so {} and any after it are of another: remove them before making a film",
        of_frame(path, first).display()
    ))
}

/// Pictures can be drawn again, but a `.csv` file may be a history or the user's own.
pub fn check_spectrum_replaceable(path: &Path) -> Result<()> {
    let mut start = [0; 10];
    let mut read_start = || std::fs::File::open(path)?.read_exact(&mut start);
    if !path.is_file() || (read_start().is_ok() && &start == b"k,kinetic,") {
        return Ok(());
    }
    Err(Error::input(format!("{} exists and holds no spectrum: choose another name", path.display())))
}

pub fn folder_of(run: &Path) -> &Path {
    if run.is_dir() { run } else { run.parent().unwrap_or(run) }
}

pub fn name_of(folder: &Path) -> Option<String> {
    // The folder of a bare file name is empty, which only the dot makes a path.
    Some(folder.join(".").canonicalize().ok()?.file_name()?.to_string_lossy().into_owned())
}

/// The names of the runs' folders if those tell them apart, else those of their files, else their paths.
pub fn short_names(runs: &[PathBuf]) -> Vec<String> {
    let all_differ = |names: &Vec<String>| names.iter().enumerate().all(|(n, name)| !names[..n].contains(name));
    let folders = runs.iter().map(|run| name_of(folder_of(run))).collect::<Option<_>>();
    let files = runs.iter().map(|run| Some(run.file_stem()?.to_string_lossy().into_owned())).collect::<Option<_>>();
    let paths = || runs.iter().map(|run| run.display().to_string()).collect();
    folders.into_iter().chain(files).find(all_differ).unwrap_or_else(paths)
}

pub fn numbered_snapshots(folder: &Path) -> Result<Vec<PathBuf>> {
    if folder.is_file() {
        return Err(Error::input(format!("an animation needs a run folder, and {} is a file", folder.display())));
    }
    let number = |path: &Path| {
        let name = path.file_name()?.to_str()?;
        let digits = name.strip_prefix("snapshot_")?.strip_suffix(".alf")?;
        digits.parse::<u64>().ok()
    };
    let entries = std::fs::read_dir(folder).map_err(|cause| Error::reading(folder, cause))?;
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(|path| number(path).is_some()).collect();
    files.sort_by_key(|path| number(path));
    if files.is_empty() {
        return Err(Error::input(format!(
            "{} has no numbered snapshots to animate; run with `--set output.every=TIME`, and \"snapshot\" in output.formats",
            folder.display()
        )));
    }
    Ok(files)
}
