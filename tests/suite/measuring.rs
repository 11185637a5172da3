//! The integrals and probes of a run folder.

use crate::support::Sandbox;

const RUN: &str = "run orszag-tang --level 5 --backend cpu --set output.formats=[] --set output.history_every=2 \
                   --set output.integrals.heat=current^2 --set output.probes.craft=['0.2+t',0.5]";

#[test]
fn a_resumed_run_leaves_the_rows_of_an_unbroken_one() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{RUN} --out whole --max-steps 20"));
    sandbox.succeed(&format!("{RUN} --out parts --max-steps 6"));
    let checkpoint = sandbox.files("parts").remove("latest.alf").unwrap();
    // As if it were killed, with rows beyond its last checkpoint.
    sandbox.succeed("resume parts --max-steps 4");
    sandbox.write("parts/latest.alf", checkpoint);
    sandbox.succeed("resume parts --max-steps 14");
    for name in ["history.csv", "probes.csv"] {
        assert_eq!(sandbox.text(&format!("parts/{name}")), sandbox.text(&format!("whole/{name}")));
    }
    assert!(sandbox.text("whole/history.csv").lines().next().unwrap().ends_with(",heat"));
    assert!(sandbox.text("whole/probes.csv").starts_with("step,time,craft_rho,craft_p,craft_ux,"));
    sandbox.succeed("plot whole --history heat,craft_bx");
}

#[test]
fn a_resumed_run_may_measure_other_things_and_loses_no_column() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{RUN} --out r --max-steps 2"));
    let changes = "--set output.integrals.heat= --set output.integrals.one=1 --set output.probes.craft=[0,0]";
    sandbox.succeed(&format!("resume r --max-steps 2 {changes}")).saying("`output.probes.craft` has changed");
    let has_values = |name| Vec::from_iter(sandbox.column("r/history.csv", name).into_iter().map(f64::is_finite));
    assert_eq!([has_values("heat"), has_values("one")], [[true, true, false], [false, false, true]]);
    assert_eq!(sandbox.column("r/probes.csv", "craft_y"), [0.5, 0.5, 0.0]);
}

#[test]
fn only_a_column_that_may_mix_two_meanings_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{RUN} --out r --max-steps 2"));
    let resume = |options: &str| sandbox.succeed(&format!("resume r --max-steps 2 --quiet {options}"));
    let other = "--set output.integrals.heat=rho --set output.probes.craft=[0,0]";
    assert_eq!(resume(&format!("{other} --out branch")).stderr, "");
    assert_eq!(
        resume("--set output.integrals.heat= --set output.probes.craft= --set output.integrals.one=1").stderr,
        ""
    );
    for options in [&format!("{other} --dry-run"), other] {
        resume(options).saying("integrals.heat` has rows from before").saying("probes.craft` has rows from before");
    }
    assert_eq!(resume("").stderr, "");
}

#[test]
fn damaged_probes_are_named_and_leave_the_history_to_plot() {
    let sandbox = Sandbox::new();
    sandbox.succeed(&format!("{RUN} --out r --max-steps 2"));
    sandbox.write("r/probes.csv", sandbox.text("r/probes.csv") + "4,0.1\n");
    sandbox.fail("plot r --history craft_bx", 2, "probes.csv: line 4 has");
    sandbox.succeed("plot r --history heat").saying("the probes are left out");
}

#[test]
fn a_resumed_run_takes_a_definition_that_the_start_shares_with_an_export() {
    let sandbox = Sandbox::new();
    let shared = "--set define.k=2 --set initial.uz=k --set output.fields=['mine=k*rho']";
    sandbox.succeed(&format!("{RUN} --out r --max-steps 1 {shared}"));
    sandbox.succeed("resume r --max-steps 1 --set define.k=3");
    let snapshot = sandbox.snapshot("r");
    let [mine, expected] = ["mine", "3*rho"].map(|field| snapshot.select(field, &Default::default()).unwrap());
    assert_eq!(mine.values(), expected.values());
}

#[test]
fn a_file_of_the_users_own_is_not_replaced_by_the_probes() {
    let sandbox = Sandbox::new();
    sandbox.write("probes.csv", "x,y\n0.5,0.5\n");
    sandbox.fail(&format!("{RUN} --out . --overwrite"), 2, "probes.csv that no run wrote");
    assert_eq!(sandbox.text("probes.csv"), "x,y\n0.5,0.5\n");
}
