//! A run's folder: the names in it, and the lock that keeps a second run out.

use crate::case::{Case, Draft};
use crate::error::{Error, Result};
use crate::lock::Lock;
use crate::shell::resume_command;
use crate::snapshot::LATEST;
use crate::table::LOG_START;
use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

pub const HISTORY: &str = "history.csv";
pub const PROBES: &str = "probes.csv";
pub const OUTPUTS: &str = "outputs.csv";
pub const SUMMARY: &str = "summary.json";
pub const SERIES: &str = "snapshots.pvd";
const CASE: &str = "case.toml";
const LOCK: &str = ".lock";
/// The first line of a `case.toml` that a run wrote. One without it is the user's own.
const CASE_MARK: &str = "# The case as alfven ran it.\n";
/// The stems of the pictures of an output.
pub const PICTURES: [&str; 4] = ["rho", "p", "b", "mesh"];

pub struct Folder {
    path: PathBuf,
    lock: Option<Lock>,
}

impl Folder {
    /// `runs/<case name>`. A snapshot may carry any name, and must not steer a run elsewhere.
    pub fn default_path(case: &Case) -> PathBuf {
        let name = case.name.replace(|c: char| c.is_control() || "/\\:".contains(c), "_");
        Path::new("runs").join(if name.trim_matches('.').is_empty() { "case" } else { &name })
    }

    /// The run folder that `source` is, or lies in.
    pub fn around(source: &Path) -> Option<&Path> {
        let parent = source.parent().map(|parent| if parent.as_os_str().is_empty() { Path::new(".") } else { parent });
        let folder = if source.is_dir() { source } else { parent? };
        [LATEST, OUTPUTS].iter().any(|name| folder.join(name).exists()).then_some(folder)
    }

    /// Checks that a run may use the folder. It takes the lock if the folder has one, and changes nothing.
    pub fn visit(path: &Path) -> Result<Self> {
        let mut folder = Self { path: path.to_owned(), lock: None };
        if let Some(obstacle) = path.ancestors().find(|path| path.exists()).filter(|path| !path.is_dir()) {
            return Err(folder.refusal(format!("{} is a file", obstacle.display())));
        }
        if folder.file(LOCK).exists() {
            folder.claim()?;
        }
        if folder.has_users_case() {
            return Err(folder.refusal("it holds a case.toml that no run wrote, and a run would replace it"));
        }
        Ok(folder)
    }

    /// Whether there is a `case.toml` that no run wrote.
    fn has_users_case(&self) -> bool {
        let Ok(mut file) = File::open(self.file(CASE)) else { return false };
        // The line's end is left out, since an editor may have changed it.
        let mut start = [0; CASE_MARK.len() - 1];
        // A file that is too short fails the comparison as well.
        drop(file.read_exact(&mut start));
        !CASE_MARK.as_bytes().starts_with(&start)
    }

    /// Whether there is a `probes.csv` that a run wrote. A user may have one of their own, with the points to probe.
    pub fn has_runs_probes(&self) -> bool {
        let mut start = Vec::new();
        let read = File::open(self.file(PROBES)).and_then(|file| file.take(64).read_to_end(&mut start));
        // A run may have been killed before it wrote the first line.
        read.is_ok()
            && (start.is_empty()
                || start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&start).starts_with(LOG_START.as_bytes()))
    }

    /// Refuses a case with probes if those would replace a user's file.
    pub fn check_probes(&self, case: &Case) -> Result<()> {
        if case.measurements.probes.is_empty() || !self.file(PROBES).exists() || self.has_runs_probes() {
            return Ok(());
        }
        Err(self.refusal("it holds a probes.csv that no run wrote, and this run would replace it"))
    }

    /// Makes the folder, and locks it.
    pub fn claim(&mut self) -> Result<()> {
        if self.lock.is_some() {
            return Ok(());
        }
        let lock = fs::create_dir_all(&self.path).and_then(|()| Lock::take(&self.file(LOCK)));
        let lock = lock.map_err(|cause| self.refusal(cause))?;
        self.lock = Some(lock.ok_or_else(|| with_hint(self.refusal("another run is using it")))?);
        Ok(())
    }

    /// Says so if nothing keeps a second run out.
    pub fn lock_warning(&self) -> Option<String> {
        let cause = self.lock.as_ref()?.failure.as_ref()?;
        Some(format!("cannot lock {} ({cause}): take care that no other run uses it", self.path.display()))
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!(
            "cannot use {} as the run folder: {cause}; choose another with --out",
            self.path.display()
        ))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Refuses a folder that holds anything that a run writes.
    pub fn check_unused(&self) -> Result<()> {
        if self.result_names().next().is_none() {
            return Ok(());
        }
        let path = self.path.display();
        let resume = resume_command(&self.path);
        Err(with_hint(Error::input(format!(
            "{path} already holds results: go on with `{resume}`, choose another folder with --out, \
             or replace them with --overwrite"
        ))))
    }

    /// The number after that of the last output that has a file here.
    pub fn first_free_index(&self) -> usize {
        self.result_names().filter_map(|name| output_index(&name)).max().map_or(0, |last| last + 1)
    }

    /// Removes all that a run writes, and nothing else.
    pub fn clear(&self) -> Result<()> {
        self.remove_where(|_| true)
    }

    /// Removes the outputs numbered `first` and up.
    pub fn remove_outputs_from(&self, first: usize) -> Result<()> {
        self.remove_where(|name| name == SERIES || output_index(name).is_some_and(|index| index >= first))
    }

    fn remove_where(&self, is_unwanted: impl Fn(&str) -> bool) -> Result<()> {
        for name in self.result_names().filter(|name| is_unwanted(name)) {
            let path = self.file(&name);
            let is_plotfile = name.ends_with(".plt") && path.is_dir();
            let removal = if is_plotfile { fs::remove_dir_all(&path) } else { fs::remove_file(&path) };
            if let Err(cause) = removal
                && cause.kind() != ErrorKind::NotFound
            {
                return Err(Error::writing(&path, cause));
            }
        }
        Ok(())
    }

    /// The names in the folder that a run could have written.
    fn result_names(&self) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(&self.path).into_iter().flatten();
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        // Each tracer has its pictures.
        let tracers = Draft::from_file(&self.file(CASE)).map(|draft| draft.tracers()).unwrap_or_default();
        let has_probes = self.has_runs_probes();
        let is_output = move |(stem, _, extension): (&str, usize, &str)| match extension {
            "png" => PICTURES.contains(&stem) || tracers.iter().any(|tracer| tracer == stem),
            _ => stem == "snapshot" && ["alf", "npz", "csv", "vtu", "plt"].contains(&extension),
        };
        names.filter(move |name| {
            [LATEST, CASE, HISTORY, OUTPUTS, SUMMARY, SERIES].contains(&name.as_str())
                || (name == PROBES && has_probes)
                || parts_of(name).is_some_and(&is_output)
        })
    }

    pub fn write_case(&self, case: &Case) -> Result<()> {
        crate::atomic::write_file(&self.file(CASE), |out| write!(out, "{CASE_MARK}\n{}", case.to_toml()))
    }
}

/// The other user of a folder may be a process that was meant to share the run.
fn with_hint(error: Error) -> Error {
    crate::ranks::launcher::lack_of_mpi().map_or(error.clone(), |hint| Error::input(format!("{hint}\n{error}")))
}

/// A name such as `snapshot_0012.alf`.
pub fn numbered(stem: &str, index: usize, extension: &str) -> String {
    format!("{stem}_{index:04}.{extension}")
}

/// The inverse of [`numbered`].
fn parts_of(name: &str) -> Option<(&str, usize, &str)> {
    let (stem, rest) = name.rsplit_once('_')?;
    let (digits, extension) = rest.split_once('.')?;
    let index = digits.parse::<u32>().ok()? as usize;
    (numbered(stem, index, extension) == name).then_some((stem, index, extension))
}

fn output_index(name: &str) -> Option<usize> {
    parts_of(name).map(|(_, index, _)| index)
}
