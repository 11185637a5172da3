//! `alfven run`, and the folder that it leaves.

use crate::support::{Ended, Sandbox};
use alfven::Case;

const TUBE: &str = "run brio-wu --level 6 --backend cpu";

#[test]
fn every_built_in_case_runs() {
    let sandbox = Sandbox::new();
    for name in Case::builtin_names() {
        let level = if name.ends_with("3d") { 4 } else { 6 };
        let ended = sandbox
            .succeed(&format!("run {name} --level {level} --backend cpu --max-steps 5 --set output.formats=[] -q"));
        let said = ended.stdout + &ended.stderr;
        let expected = |line: &str| name == "gem" && line.starts_with("warning: whistlers limit");
        assert!(said.lines().all(expected), "{name}: {said}");
        let summary = sandbox.summary(&format!("runs/{name}"));
        assert_eq!((&summary["status"], &summary["steps"]), (&"stopped".into(), &5.into()), "{name}");
        assert!(sandbox.column(&format!("runs/{name}/history.csv"), "p_min").iter().all(|&p| p > 0.0));
    }
}

#[test]
fn a_run_leaves_its_outputs_at_exact_times() {
    let sandbox = Sandbox::new();
    let formats = "snapshot,png,vtu,npz,csv,plotfile";
    let ended = sandbox.succeed(&format!(
        "{TUBE} --out r --set time.end=0.075 --set output.every=0.025 --set output.formats={formats}"
    ));
    assert!(
        ended.stdout.contains("Back end cpu") && ended.stdout.contains("Finished at t = 0.075"),
        "{}",
        ended.stdout
    );
    assert!(ended.stderr.starts_with("t = 0, step 0, "), "{}", ended.stderr);

    let mut expected =
        [".lock", "case.toml", "history.csv", "latest.alf", "outputs.csv", "snapshots.pvd", "summary.json"]
            .map(String::from)
            .to_vec();
    for (index, time) in [0.0, 0.025, 0.05, 0.075].into_iter().enumerate() {
        assert_eq!(sandbox.snapshot(&format!("r/snapshot_{index:04}.alf")).time(), time);
        assert!(
            sandbox.text("r/snapshots.pvd").contains(&format!(r#""{time:?}" part="0" file="snapshot_{index:04}.vtu""#))
        );
        expected
            .extend(["alf", "vtu", "npz", "csv", "plt"].map(|extension| format!("snapshot_{index:04}.{extension}")));
        expected.extend(["rho", "p", "b", "mesh"].map(|stem| format!("{stem}_{index:04}.png")));
    }
    expected.sort();
    assert_eq!(sandbox.files("r").into_keys().collect::<Vec<_>>(), expected);
}

#[test]
fn the_history_and_the_summary_agree() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{TUBE} --out r --precision f64 --set mesh.threshold=0 --set output.history_every=7"));
    let summary = sandbox.summary("r");
    let steps = summary["steps"].as_u64().unwrap();
    let rows: Vec<_> = (0..steps).step_by(7).chain([steps]).map(|step| step as f64).collect();
    assert_eq!(sandbox.column("r/history.csv", "step"), rows);
    assert_eq!(sandbox.column("r/history.csv", "time").last(), Some(&0.1));
    assert_eq!(sandbox.column("r/history.csv", "mass")[0], 0.5625);
    let expected = serde_json::json!({
        "status": "finished", "time": 0.1, "backend": "cpu", "precision": "f64", "leaves": 64, "leaf_percent": 100.0,
        "cell_updates": 64 * steps, "timed_cell_updates": 64 * steps, "fallbacks": 0, "floors": 0, "floor_energy": 0.0,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&summary[key], value, "{key}");
    }
    assert!(summary["step_seconds"].as_f64() > Some(0.0) && summary["memory_percent"].as_f64() >= Some(100.0));
}

#[test]
fn the_written_case_repeats_the_run() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run blast2d --level 5 --backend cpu --out a --set time.end=0.02 --set initial.region.0.p=7/3 --set output.formats=npz");
    sandbox.succeed("run a/case.toml --out b");
    let first = sandbox.files("a");
    let second = sandbox.files("b");
    assert!(["case.toml", "history.csv", "snapshot_0001.npz"].iter().all(|&name| first[name] == second[name]));
}

#[test]
fn results_are_replaced_only_when_told_and_nothing_else_with_them() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{TUBE} --out r --set output.every=0.05 --set output.formats=snapshot,plotfile,vtu"));
    let own = ["notes.txt", "rho_0000.pdf", "rho_final.png", "snapshot_1.alf", "ux_0000.png"];
    own.iter().for_each(|name| sandbox.write(&format!("r/{name}"), "mine"));
    let before = sandbox.files("r");
    sandbox.fail(&format!("{TUBE} --out r"), 2, "--overwrite");
    sandbox.fail(&format!("{TUBE} --out r --overwrite --set initial.rho=-1"), 2, "must be positive");
    assert!(sandbox.files("r") == before);

    sandbox.succeed(&format!("{TUBE} --out r --overwrite --set output.formats=[]"));
    let left = sandbox.files("r");
    assert!(own.iter().all(|&name| left[name] == b"mine"));
    assert_eq!(left.len(), own.len() + 6, "{:?}", left.keys());
}

#[test]
fn a_users_own_case_file_is_never_replaced() {
    let sandbox = Sandbox::new();
    let text = sandbox.succeed("cases brio-wu").stdout;
    sandbox.write("case.toml", &text);
    sandbox.fail("run case.toml --out . --overwrite", 2, "no run wrote");
    assert_eq!(sandbox.text("case.toml"), text);
}

#[test]
fn a_dry_run_describes_the_run_and_writes_nothing() {
    let sandbox = Sandbox::new();
    let description = sandbox.succeed("run riemann2d --level 6 --backend cpu --set mesh.threshold=0 --dry-run").stdout;
    assert!(
        ["4096 leaves, 100%", "Memory: ", "Steps: about "].iter().all(|part| description.contains(part)),
        "{description}"
    );
    assert!(sandbox.files("").is_empty());

    sandbox.succeed(&format!("{TUBE} --out r --max-steps 3"));
    let before = sandbox.files("r");
    assert!(sandbox.succeed("resume r --dry-run").stdout.contains("Steps: 3 to t = "));
    assert!(sandbox.files("r") == before);
}

#[test]
fn an_end_time_of_zero_gives_the_initial_state() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{TUBE} --out r --set time.end=0"));
    assert_eq!(sandbox.column("r/outputs.csv", "time"), [0.0]);
    assert_eq!(sandbox.summary("r")["status"], "finished");
    assert!(sandbox.summary("r")["leaf_percent"].as_f64() > Some(0.0));
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_gpu_driver_auto_takes_the_cpu_and_gpu_refuses() {
    let sandbox = Sandbox::new();
    let without_drivers = |arguments: &str| {
        let hidden = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "__EGL_VENDOR_LIBRARY_FILENAMES"]
            .map(|name| (name, sandbox.path("none.json")));
        // A file that is no library stands in front of the Vulkan loader.
        Ended::from(sandbox.command(arguments).envs(hidden).env("LD_LIBRARY_PATH", sandbox.path("")).output().unwrap())
    };
    for out in ["no-driver", "no-loader"] {
        let run = format!("run brio-wu --level 5 --set output.formats=[] --out {out}");
        assert!(without_drivers("devices").with_status(0).stdout.contains("none"));
        assert_ne!(without_drivers(&format!("{run} --backend gpu")).saying("adapter").status, Some(0));
        assert!(without_drivers(&run).with_status(0).stdout.contains("Back end cpu"));
        sandbox.write("libvulkan.so.1", "");
    }
}
