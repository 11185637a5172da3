//! Signals, kills, full disks and runs that fail: none may lose a run.

use crate::background::{Background, ENDLESS, assert_resumes_exactly};
use crate::support::{Ended, PROGRAM, Sandbox};
use std::process::Command;

#[test]
fn an_interrupted_run_saves_its_last_step() {
    for signal in ["INT", "TERM", "HUP", "USR1", "USR2", "XCPU"] {
        let sandbox = Sandbox::new();
        // The tests themselves may run under nohup, and a shell cannot undo that.
        if signal == "HUP" && Command::new("sh").args(["-c", "kill -s HUP $$"]).status().unwrap().success() {
            continue;
        }
        let mut run = Background::start(&sandbox, ENDLESS);
        Background::signal(run.0.id(), signal);
        assert_eq!(run.0.wait().unwrap().code(), Some(130));
        let summary = sandbox.summary("r");
        let steps = sandbox.snapshot("r").steps();
        assert!(summary["status"] == "stopped" && summary["reason"] == "interrupted" && summary["steps"] == steps);
        assert_eq!(sandbox.column("r/history.csv", "step").last(), Some(&(steps as f64)));
        assert_resumes_exactly(&sandbox);
    }
}

#[test]
fn a_run_under_nohup_outlives_its_terminal() {
    let sandbox = Sandbox::new();
    let mut run = Background::spawn(&sandbox, in_shell(&sandbox, "trap '' HUP", ENDLESS));
    Background::signal(run.0.id(), "HUP");
    let steps = sandbox.snapshot("r").steps();
    run.wait_until(|| sandbox.snapshot("r").steps() > steps + 40);
    Background::signal(run.0.id(), "TERM");
    assert_eq!(run.0.wait().unwrap().code(), Some(130));
}

#[test]
fn a_kill_in_mid_write_leaves_the_last_checkpoint() {
    let sandbox = Sandbox::new();
    let mut run = Background::start(&sandbox, ENDLESS);
    let id = run.0.id();
    let is_writing = || {
        sandbox.files("r").iter().any(|(name, bytes)| name.ends_with(".partial") && bytes.starts_with(b"\x89ALFVEN"))
    };
    run.wait_until(|| {
        Background::signal(id, "CONT");
        Background::signal(id, "STOP");
        is_writing()
    });
    drop(run);
    assert_eq!(sandbox.summary("r")["status"], "stopped");
    assert_resumes_exactly(&sandbox);
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let sandbox = Sandbox::new();
    let _first = Background::start(&sandbox, ENDLESS);
    for second in [ENDLESS, &format!("{ENDLESS} --overwrite"), "resume r", "resume r/latest.alf --overwrite"] {
        sandbox.fail(second, 2, "another run is using it");
    }
    sandbox.succeed("resume r --out branch --max-steps 1");
}

#[test]
fn max_minutes_stops_a_run_with_its_state_saved() {
    let sandbox = Sandbox::new();
    let stdout = sandbox.succeed(&format!("{ENDLESS} --set output.checkpoint_minutes=9 --max-minutes 0.01")).stdout;
    assert!(stdout.contains("alfven resume r") && sandbox.summary("r")["reason"] == "reached --max-minutes");
    assert_eq!(sandbox.summary("r")["steps"], sandbox.snapshot("r").steps());
    for minutes in ["0", "-1", "nan", "soon"] {
        sandbox.fail(&format!("resume r --max-minutes={minutes}"), 2, "--max-minutes");
    }
}

/// The program, started by a shell after `preamble`.
fn in_shell(sandbox: &Sandbox, preamble: &str, arguments: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{preamble}; exec \"$0\" \"$@\""), PROGRAM]).args(arguments.split_whitespace());
    shell.current_dir(sandbox.path(""));
    shell
}

/// Runs the program on a disk that is full for any file past `blocks` of 512 bytes.
fn with_small_disk(sandbox: &Sandbox, blocks: usize, arguments: &str) -> Ended {
    in_shell(sandbox, &format!("ulimit -f {blocks}"), arguments).output().unwrap().into()
}

#[test]
fn a_full_disk_keeps_the_picture_that_was_there() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run blast2d --level 5 --backend cpu --out r --set output.formats=snapshot");
    for plot in ["plot r", "plot r --history", "plot r --animate"] {
        sandbox.succeed(plot);
        let before = sandbox.files("r");
        with_small_disk(&sandbox, 4, plot).with_status(1).saying("cannot write");
        assert!(sandbox.files("r") == before, "{plot}");
    }
}

/// Under a limit on its address space, a process that took much more than it was allowed would abort.
#[test]
#[cfg(target_os = "linux")]
fn a_mesh_beyond_the_memory_is_refused_near_the_limit() {
    let sandbox = Sandbox::new();
    let refusals = [("--memory-limit 100MB", "over the memory limit"), ("", "this process can get")];
    for (limit, cause) in refusals {
        for run in
            ["riemann2d --level 24", "blast3d --level 12 --dry-run", "riemann2d --level 12 --set mesh.threshold=0"]
        {
            for process_limit in ["ulimit -v 900000", "ulimit -d 500000"] {
                let arguments = format!("run {run} --backend cpu --threads 2 {limit}");
                let ended = Ended::from(in_shell(&sandbox, process_limit, &arguments).output().unwrap());
                ended.with_status(1).saying(cause);
            }
        }
    }
    assert!(sandbox.files("").is_empty());
}

#[test]
fn the_hint_to_resume_can_be_pasted() {
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(PROGRAM, sandbox.path("alfven")).unwrap();
    for folder in ["my runs/it's $HOME", "-r"] {
        let start = || {
            let mut run = sandbox.command("run brio-wu --level 5 --backend cpu --set output.formats=[] --max-steps 1");
            Ended::from(run.arg(format!("--out={folder}")).output().unwrap())
        };
        for text in [start().with_status(0).stdout, start().with_status(2).stderr] {
            let hint = text.split('`').nth(1).unwrap();
            let pasted = Command::new("sh").args(["-c", &format!("./{hint}")]).current_dir(sandbox.path("")).output();
            Ended::from(pasted.unwrap()).with_status(0);
        }
        assert_eq!(sandbox.summary(folder)["status"], "finished");
    }
}

#[test]
fn a_full_disk_fails_the_run_and_keeps_the_last_checkpoint() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{ENDLESS} --max-steps 3"));
    with_small_disk(&sandbox, 40, "resume r").with_status(1).saying("cannot write r/latest.alf");
    assert!(sandbox.summary("r")["status"] == "failed" && sandbox.summary("r")["steps"] == 3);
    assert_resumes_exactly(&sandbox);
}

#[test]
fn a_history_that_cannot_grow_stops_the_run_with_its_state_saved() {
    let sandbox = Sandbox::new();
    let run = "run brio-wu --level 6 --backend cpu --out r --set time.end=9 --set output.history_every=1 --set output.formats=[]";
    with_small_disk(&sandbox, 40, run)
        .with_status(1)
        .saying("cannot write r/history.csv")
        .saying("latest.alf holds step");
    assert!(sandbox.text("r/history.csv").ends_with('\n'));
    assert!(sandbox.snapshot("r").steps() as f64 > *sandbox.column("r/history.csv", "step").last().unwrap());
}

#[test]
fn a_picture_that_cannot_be_written_costs_nothing_else() {
    let sandbox = Sandbox::new();
    with_small_disk(&sandbox, 16, "run brio-wu --level 5 --backend cpu --out r")
        .with_status(0)
        .saying("without a picture");
    assert_eq!(sandbox.snapshot("r/snapshot_0001.alf").time(), 0.1);
}

#[test]
fn a_mesh_that_outgrows_its_memory_is_saved() {
    let sandbox = Sandbox::new();
    let run = "run blast2d --level 8 --backend cpu --set output.formats=[]";
    sandbox.succeed(&format!("{run} --out start --max-steps 4"));
    let limit = sandbox.summary("start")["bytes"].as_u64().unwrap() * 3 / 2;
    sandbox.fail(&format!("{run} --out r --memory-limit {limit}"), 1, "latest.alf holds step");
    let steps = sandbox.snapshot("r").steps();
    assert!(steps > 0 && sandbox.summary("r")["status"] == "failed" && sandbox.summary("r")["steps"] == steps);
    sandbox.succeed("resume r");
    sandbox.succeed("resume start");
    assert!(sandbox.files("r")["latest.alf"] == sandbox.files("start")["latest.alf"]);
}

#[test]
fn a_run_that_could_never_end_fails_at_once() {
    let extreme = "--set initial.region.0.rho=1e-30 --set initial.by=1e5";
    Sandbox::new().fail(
        &format!("run brio-wu --level 7 --backend cpu {extreme}"),
        1,
        "time no longer advances at t = 0",
    );
}

#[test]
fn a_state_that_is_no_longer_finite_fails_the_run() {
    let sandbox = Sandbox::new();
    // The Alfvén speed in this near vacuum overflows f32.
    let extreme = "--set initial.region.0.rho=1e-39 --set initial.by=1e5";
    let ended =
        sandbox.fail(&format!("run brio-wu --level 7 --backend cpu --out r {extreme}"), 1, "no longer finite at x = ");
    ended.saying("latest.alf holds step 0");
    assert_eq!(sandbox.summary("r")["status"], "failed");
    assert_eq!(sandbox.column("r/outputs.csv", "time"), [0.0]);
    assert_eq!(sandbox.snapshot("r").steps(), 0);
}
