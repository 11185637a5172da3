//! Runs under Open MPI's `mpirun`, over loopback and shared memory alone.

use crate::background::{Background, ENDLESS, assert_resumes_exactly};
use crate::support::{Ended, PROGRAM, Sandbox};
use rustix::process::{Pid, Resource, Rlimit, prlimit};
use std::process::Command;

/// A job that hangs is ended after the timeout, and fails its test.
const MPIRUN: &str = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader \
                      --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 --timeout 300";

/// One rank for each list of arguments.
fn ranks_with(sandbox: &Sandbox, arguments: &[&str]) -> Command {
    let mut command = Command::new("mpirun");
    command.args(MPIRUN.split_whitespace()).current_dir(sandbox.path("")).env("RAYON_NUM_THREADS", "1");
    for (rank, arguments) in arguments.iter().enumerate() {
        command.args((rank > 0).then_some(":")).args(["-n", "1", PROGRAM]).args(arguments.split_whitespace());
    }
    command
}

fn run_each(sandbox: &Sandbox, arguments: &[&str]) -> Ended {
    ranks_with(sandbox, arguments).output().unwrap().into()
}

fn run_on(ranks: usize, sandbox: &Sandbox, arguments: &str) -> Ended {
    run_each(sandbox, &vec![arguments; ranks])
}

/// Insists that some words stand once in all that the ranks wrote.
#[track_caller]
fn assert_said_once(ended: &Ended, words: &str) {
    let all = format!("{}{}", ended.stdout, ended.stderr);
    assert_eq!(all.matches(words).count(), 1, "`{words}` in:\n{all}");
}

/// Every file but the summary, which has the times.
#[track_caller]
fn assert_same_files(sandbox: &Sandbox, folders: [&str; 2]) {
    let [first, second] = folders.map(|folder| sandbox.files(folder));
    assert_eq!(Vec::from_iter(first.keys()), Vec::from_iter(second.keys()));
    for (name, bytes) in first.iter().filter(|(name, _)| *name != "summary.json") {
        assert!(*bytes == second[name], "{name} differs between {folders:?}");
    }
}

#[test]
fn one_to_four_ranks_write_the_files_of_a_single_process() {
    let runs = [
        "blast2d --level 6 --set time.end=0.05 --set output.formats=['snapshot','png','npz']",
        "solar-flare --level 6 --max-steps 12 --precision f64",
        "magnetosphere --level 4 --max-steps 8 --set scheme.integrator=rk2",
        "brio-wu --level 5",
    ];
    for run in runs {
        let sandbox = Sandbox::new();
        sandbox.succeed(&format!("run {run} --backend cpu --out alone"));
        for ranks in 1..=4 {
            let ended = run_on(ranks, &sandbox, &format!("run {run} --backend cpu --out on{ranks}")).with_status(0);
            assert_said_once(&ended, "Back end");
            assert_eq!(sandbox.summary(&format!("on{ranks}"))["ranks"], ranks);
            assert_same_files(&sandbox, ["alone", &format!("on{ranks}")]);
        }
    }
}

#[test]
fn two_ranks_on_a_gpu_agree_with_one() {
    let sandbox = Sandbox::new();
    let run = "run blast2d --level 6 --backend gpu --precision f64 --max-steps 20";
    sandbox.succeed(&format!("{run} --out alone"));
    run_on(2, &sandbox, &format!("{run} --out shared")).with_status(0);
    for column in ["time", "leaves", "energy", "kinetic_energy"] {
        let [alone, shared] = ["alone", "shared"].map(|run| sandbox.column(&format!("{run}/history.csv"), column));
        assert!(alone.len() == shared.len() && alone.iter().zip(shared).all(|(a, b)| (a - b).abs() <= 1e-12 * a));
    }
    let [alone, shared] =
        ["alone", "shared"].map(|run| sandbox.snapshot(run).select("p", &Default::default()).unwrap());
    assert!(alone.values().iter().zip(shared.values()).all(|(a, b)| (a - b).abs() <= 1e-11 * a));
}

#[test]
fn a_run_goes_from_ranks_to_a_single_process_and_back() {
    let sandbox = Sandbox::new();
    run_on(3, &sandbox, &format!("{ENDLESS} --max-steps 5")).with_status(0);
    sandbox.succeed("resume r --max-steps 3");
    run_on(2, &sandbox, "resume r --max-steps 6").with_status(0);
    run_on(4, &sandbox, "resume r --max-minutes 0.01").with_status(0);
    assert_eq!(sandbox.summary("r")["reason"], "reached --max-minutes");
    assert_resumes_exactly(&sandbox);
}

#[test]
fn ranks_start_from_arrays_and_take_new_ones_at_fixed_sides_as_a_single_process_does() {
    let sandbox = Sandbox::new();
    let run = "run blast2d --level 6 --backend cpu --max-steps 6 --set output.formats=[] --set domain.boundary=fixed";
    for density in [1, 2] {
        sandbox.succeed(&format!("{run} --out source{density} --set initial.rho={density}"));
        sandbox.succeed(&format!("export source{density} state{density}.npz"));
    }
    for (ranks, folder) in [(1, "alone"), (3, "shared")] {
        run_on(ranks, &sandbox, &format!("{run} --out {folder} --set initial={{file='state1.npz'}}")).with_status(0);
        run_on(ranks, &sandbox, &format!("resume {folder} --max-steps 6 --set initial.file=state2.npz")).with_status(0);
    }
    assert_same_files(&sandbox, ["alone", "shared"]);
}

#[test]
fn a_warning_is_given_once() {
    let run = "run orszag-tang --level 5 --backend cpu --max-steps 1 --set initial.bx=sin(2*pi*x)";
    let alone = Sandbox::new().succeed(run).saying("warning");
    assert_eq!(run_on(3, &Sandbox::new(), run).with_status(0).stderr, alone.stderr);
}

#[test]
fn bad_input_on_any_rank_ends_all_with_one_message() {
    let sandbox = Sandbox::new();
    let run = "run blast2d --level 6 --backend cpu";
    let everywhere = [
        ("--levle 3", "unexpected argument"),
        ("--set mesh.levle=3", "unknown key"),
        // Only the last rank has this corner.
        ("--set initial.rho=1-2*(x>0.4)*(y>0.4)", "initial.rho"),
    ];
    for (mistake, cause) in everywhere {
        let ended = run_on(3, &sandbox, &format!("{run} {mistake}")).with_status(2).saying(cause);
        assert_said_once(&ended, "error:");
    }
    for (mistake, cause) in [("--levle 3", "another rank"), ("--set time.end=1", "different")] {
        let ended = run_each(&sandbox, &[run, &format!("{run} {mistake}")]).with_status(2).saying(cause);
        assert_said_once(&ended, "error:");
    }
    assert!(sandbox.files("").is_empty());

    sandbox.succeed(&format!("{run} --out r --max-steps 1"));
    assert_said_once(&run_on(2, &sandbox, &format!("{run} --out r")).with_status(2), "--overwrite");
    let mut bytes = sandbox.files("r").remove("latest.alf").unwrap();
    *bytes.iter_mut().nth_back(100).unwrap() ^= 1;
    sandbox.write("r/latest.alf", bytes);
    let alone = Ended::from(sandbox.command("resume r").output().unwrap()).saying("checksum");
    assert_said_once(&run_on(3, &sandbox, "resume r").with_status(alone.status.unwrap()), &alone.stderr);
}

#[test]
fn a_run_that_diverges_on_one_rank_leaves_what_a_single_process_does() {
    let faults = [
        "brio-wu --level 7 --set initial.region.0.rho=1e-39 --set initial.by=1e5",
        "blast2d --level 6 --set physics.viscosity=1e-4*if(x>0.4,0.02-t,1)",
    ];
    for fault in faults {
        let [alone, shared] = [Sandbox::new(), Sandbox::new()];
        let run = format!("run {fault} --backend cpu --out r");
        let expected = Ended::from(alone.command(&run).output().unwrap()).saying("latest.alf holds step");
        assert_said_once(&run_on(3, &shared, &run).with_status(expected.status.unwrap()), &expected.stderr);
        assert!(["latest.alf", "history.csv"].iter().all(|&name| alone.files("r")[name] == shared.files("r")[name]));
        assert_eq!(shared.summary("r")["status"], "failed");
    }
}

#[test]
fn a_rank_without_memory_ends_all_with_the_state_saved() {
    let sandbox = Sandbox::new();
    let run = "run blast2d --level 8 --backend cpu --set output.formats=[]";
    sandbox.succeed(&format!("{run} --out start --max-steps 4"));
    let limit = sandbox.summary("start")["bytes"].as_u64().unwrap();
    let run = format!("{run} --out r");
    let ended = run_each(&sandbox, &[&run, &format!("{run} --memory-limit {limit}")]).with_status(1);
    assert_said_once(&ended.saying("on rank 1").saying("latest.alf holds step"), "over the memory limit");
    sandbox.succeed(&format!("resume start --max-steps {}", sandbox.snapshot("r").steps() - 4));
    assert!(sandbox.files("r")["latest.alf"] == sandbox.files("start")["latest.alf"]);
}

/// Three ranks in the background, with the process of each.
fn endless_job(sandbox: &Sandbox) -> (Background, Vec<u32>) {
    let job = Background::spawn(sandbox, ranks_with(sandbox, &[ENDLESS; 3]));
    let children = std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", job.0.id())).unwrap();
    let has_rank = |id: &str, rank: u32| {
        let environment = std::fs::read_to_string(format!("/proc/{id}/environ")).unwrap();
        environment.split('\0').any(|entry| entry == format!("OMPI_COMM_WORLD_RANK={rank}"))
    };
    let process = |rank| children.split_whitespace().find(|id| has_rank(id, rank)).unwrap().parse().unwrap();
    (job, (0..3).map(process).collect())
}

#[test]
fn a_signal_to_any_rank_or_to_mpirun_saves_first() {
    for (rank, signal) in [(Some(0), "INT"), (Some(2), "TERM"), (None, "USR1")] {
        let sandbox = Sandbox::new();
        let (mut job, ranks) = endless_job(&sandbox);
        Background::signal(rank.map_or(job.0.id(), |rank| ranks[rank]), signal);
        assert_eq!(job.0.wait().unwrap().code(), Some(130));
        let summary = sandbox.summary("r");
        assert!(summary["reason"] == "interrupted" && summary["steps"] == sandbox.snapshot("r").steps());
        assert_resumes_exactly(&sandbox);
    }
}

#[test]
fn a_rank_that_is_killed_in_mid_write_leaves_the_last_checkpoint() {
    let sandbox = Sandbox::new();
    let (mut job, ranks) = endless_job(&sandbox);
    let has_partial_file_open = || {
        let files = std::fs::read_dir(format!("/proc/{}/fd", ranks[1])).unwrap().flatten();
        files.flat_map(|file| file.path().read_link()).any(|path| path.extension().is_some_and(|end| end == "partial"))
    };
    job.wait_until(|| {
        Background::signal(ranks[1], "CONT");
        Background::signal(ranks[1], "STOP");
        has_partial_file_open()
    });
    Background::signal(ranks[1], "KILL");
    assert!(!job.0.wait().unwrap().success());
    assert_resumes_exactly(&sandbox);
}

#[test]
fn a_full_disk_on_any_rank_ends_all_and_keeps_the_last_checkpoint() {
    for rank in [0, 2] {
        let sandbox = Sandbox::new();
        let (mut job, ranks) = endless_job(&sandbox);
        let small = Rlimit { current: Some(20_000), maximum: Some(20_000) };
        prlimit(Pid::from_raw(ranks[rank] as i32), Resource::Fsize, small).unwrap();
        assert_eq!(job.0.wait().unwrap().code(), Some(1));
        let errors = sandbox.text("errors");
        assert!(errors.matches("error:").count() == 1 && errors.contains("cannot write r/latest.alf"), "{errors}");
        assert_eq!(sandbox.summary("r")["status"], "failed");
        assert_resumes_exactly(&sandbox);
    }
}
