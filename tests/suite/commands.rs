//! The commands other than `run` and `resume`.

use crate::support::Sandbox;
use alfven::Case;

#[test]
fn cases_lists_them_all_and_prints_each() {
    let sandbox = Sandbox::new();
    let list = sandbox.succeed("cases").stdout;
    assert_eq!(list.lines().filter_map(|line| line.split(' ').next()).collect::<Vec<_>>(), Case::builtin_names());
    for name in Case::builtin_names() {
        let printed = Case::from_toml(&sandbox.succeed(&format!("cases {name}")).stdout).unwrap();
        assert_eq!(printed.to_toml(), Case::builtin(name).unwrap().to_toml());
    }
    sandbox.fail("cases orzag-tang", 2, "did you mean `orszag-tang`");
}

#[test]
fn export_replaces_a_file_only_when_told() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run brio-wu --level 5 --backend cpu --out r --set time.end=0 --set output.formats=[]");
    sandbox.write("tube.csv", "mine");
    sandbox.fail("export r tube.csv", 2, "--overwrite");
    sandbox.fail("export r tube.h5", 2, ".npz");
    sandbox.fail("export r nowhere/tube.csv", 2, "no folder nowhere");
    assert_eq!(sandbox.text("tube.csv"), "mine");
    sandbox.succeed("export r tube.csv --overwrite --level 3");
    assert_eq!(sandbox.column("tube.csv", "rho"), [1.0, 1.0, 1.0, 1.0, 0.125, 0.125, 0.125, 0.125]);
}

#[test]
fn compare_measures_a_known_difference() {
    let sandbox = Sandbox::new();
    let run = "run brio-wu --backend cpu --set time.end=0 --set output.formats=[] --set mesh.threshold=0";
    sandbox.succeed(&format!("{run} --level 5 --out a"));
    sandbox.succeed(&format!("{run} --level 7 --out b --set initial.rho=3"));
    let report: serde_json::Value = serde_json::from_str(&sandbox.succeed("compare a b --json").stdout).unwrap();
    assert_eq!(report["fields"]["rho"], serde_json::json!({ "l1": 1.0, "l2": 2f64.sqrt(), "max": 2.0 }));
    let table = sandbox.succeed("compare a b").stdout;
    assert!(
        table.lines().any(|row| row.split_whitespace().eq(["rho", "1.000000e0", "1.414214e0", "2.000000e0"])),
        "{table}"
    );
}

#[test]
fn help_has_examples_and_completions_have_the_options() {
    let sandbox = Sandbox::new();
    for command in ["", "run", "resume", "cases", "export", "plot", "compare", "completions"] {
        assert!(sandbox.succeed(&format!("{command} --help")).stdout.contains("Example"), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(sandbox.succeed(&format!("completions {shell}")).stdout.contains("memory-limit"));
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    for arguments in
        ["cases", "completions bash", "devices", "run brio-wu --level 5 --backend cpu --set define.unused=1"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = sandbox.command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(sandbox.summary("runs/brio-wu")["status"], "finished");
}

/// Gas expands into a thin medium of the same temperature, so nothing can move faster than 3c = 3.87.
#[test]
fn an_export_invents_no_value_at_a_thin_front() {
    let sandbox = Sandbox::new();
    let gas = "if(x < 0.3, 1, 1e-5)";
    let case =
        format!("[domain]\nx = [0, 1]\n[mesh]\nlevel = 10\n[time]\nend = 0.1\n[initial]\nrho = '{gas}'\np = '{gas}'");
    sandbox.write("front.toml", case);
    sandbox.succeed("run front.toml --backend cpu --out r --set output.formats=csv");
    for field in [alfven::Field::Rho, alfven::Field::P, alfven::Field::Ux] {
        let leaves = sandbox.column("r/snapshot_0001.csv", field.name());
        let least = leaves.iter().copied().min_by(f64::total_cmp).unwrap();
        let most = leaves.iter().copied().max_by(f64::total_cmp).unwrap();
        let allowed = least - 0.1 * least.abs()..=1.1 * most;
        assert!(
            sandbox.snapshot("r").field(field).unwrap().values().iter().all(|value| allowed.contains(value)),
            "{field}"
        );
        assert!(field != alfven::Field::Ux || most < 3.87);
    }
}

#[test]
fn export_gives_a_line_through_a_window_as_numbers() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run orszag-tang --level 4 --backend cpu --out r --set time.end=0 --set initial.rho=1+x+2*y");
    sandbox.succeed("export r line.csv --slice x=0.5 --window y=0.25:0.5 -f twice=2*rho,level --only");
    assert!(sandbox.text("line.csv").starts_with("x,y,dx,dy,twice,level\n"));
    assert_eq!(sandbox.column("line.csv", "twice"), [4.1875, 4.4375, 4.6875, 4.9375]);
}

#[test]
fn partition_counts_the_neighbours_of_a_uniform_grid() {
    let sandbox = Sandbox::new();
    sandbox.succeed("run orszag-tang --level 7 --backend cpu --out r --set time.end=0 --set mesh.threshold=0");
    let report: serde_json::Value =
        serde_json::from_str(&sandbox.succeed("partition r --ranks 1,16 --json").stdout).unwrap();
    let [alone, shared] = [0, 1].map(|n| &report["partitions"][n]);
    assert_eq!((&alone["messages"][1], &shared["leaves"][1]), (&0.0.into(), &1024.0.into()));
    // Each rank has a square of 32 cells a side, and Hancock's one stage reads two layers at each and a cell at each corner, in f32.
    assert_eq!(shared["messages"][1], 8.0);
    assert_eq!(shared["bytes"][1], f64::from((4 * 2 * 32 + 4) * 9 * 4));
}
