//! Runs the real program in a temporary folder.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Output};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_alfven");

/// A working folder that is removed at the end of a test.
pub struct Sandbox(tempfile::TempDir);

/// How a command ended.
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The program with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(arguments.split_whitespace()).current_dir(self.path(""));
        command
    }

    /// Runs the program, and insists that it succeeds.
    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Ended {
        Ended::from(self.command(arguments).output().unwrap()).with_status(0)
    }

    /// Runs the program, and insists on this exit status and a message that holds `cause`.
    #[track_caller]
    pub fn fail(&self, arguments: &str, status: i32, cause: &str) -> Ended {
        Ended::from(self.command(arguments).output().unwrap()).with_status(status).saying(cause)
    }
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ended {
    #[track_caller]
    pub fn with_status(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Insists that the error stream holds `words`.
    #[track_caller]
    pub fn saying(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no `{words}` in:\n{}", self.stderr);
        self
    }
}

/// What a run leaves.
impl Sandbox {
    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn summary(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(&format!("{folder}/summary.json"))).unwrap()
    }

    #[track_caller]
    pub fn snapshot(&self, name: &str) -> alfven::Snapshot {
        alfven::Snapshot::load(self.path(name)).unwrap()
    }

    /// A column of a CSV file.
    #[track_caller]
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.text(file);
        let index = text.lines().next().unwrap().split(',').position(|column| column == name).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
    }

    /// The contents of each file in a folder, by name.
    pub fn files(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap_or_default()))
            .collect()
    }
}
