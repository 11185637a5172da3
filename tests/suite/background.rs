//! A run that goes on while a test does something to it.

use crate::support::Sandbox;
use std::process::{Child, Command, Stdio};

/// It never ends by itself, and saves after every batch of steps.
pub const ENDLESS: &str = "run orszag-tang --level 6 --backend cpu --out r --set time.end=1e9 --set output.formats=[] \
                       --set output.history_every=1 --set output.checkpoint_minutes=1e-9";

/// A run in the background, which is killed if its test fails.
pub struct Background(pub Child);

impl Background {
    /// Returns when the run has saved a step. Its error stream goes to the file `errors`.
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        Self::spawn(sandbox, sandbox.command(arguments))
    }

    pub fn spawn(sandbox: &Sandbox, mut command: Command) -> Self {
        let errors = std::fs::File::create(sandbox.path("errors")).unwrap();
        let mut run = Self(command.stdout(Stdio::null()).stderr(errors).spawn().unwrap());
        run.wait_until(|| alfven::Snapshot::load(sandbox.path("r")).is_ok_and(|snapshot| snapshot.steps() > 0));
        run
    }

    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        while !condition() {
            assert!(self.0.try_wait().unwrap().is_none(), "the run ended early");
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    pub fn signal(id: u32, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -s {name} {id}")]).status().unwrap().success());
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        drop(self.0.kill().and_then(|()| self.0.wait()));
    }
}

/// Insists that the folder `r` goes on to the same state and history as an unbroken run.
pub fn assert_resumes_exactly(sandbox: &Sandbox) {
    let steps = sandbox.snapshot("r").steps() + 5;
    sandbox.succeed("resume r --max-steps 5");
    sandbox.succeed(&format!("{} --max-steps {steps}", ENDLESS.replace("--out r", "--out whole")));
    let resumed = sandbox.files("r");
    let whole = sandbox.files("whole");
    assert!(resumed["latest.alf"] == whole["latest.alf"] && resumed["history.csv"] == whole["history.csv"]);
    assert_eq!(resumed.keys().collect::<Vec<_>>(), whole.keys().collect::<Vec<_>>());
}
