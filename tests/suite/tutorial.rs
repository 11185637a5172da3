//! The examples in the docs work as they are printed.

use crate::support::{Ended, PROGRAM, Sandbox};
use alfven::{Case, Field};

/// The fenced blocks of a page that are in `language`.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

/// Runs the commands of a page, and insists that they succeed without a warning.
fn follow(sandbox: &Sandbox, page: &str) {
    for line in blocks(page, "sh").flat_map(str::lines).filter(|line| !line.is_empty()) {
        let quoted_or_not = line.strip_prefix("alfven ").unwrap().split('"').enumerate();
        let words =
            quoted_or_not.flat_map(|(n, part)| if n % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
        let output = std::process::Command::new(PROGRAM).args(words).current_dir(sandbox.path("")).output().unwrap();
        let ended = Ended::from(output).with_status(0);
        assert!(!ended.stderr.contains("warning"), "{line}: {}", ended.stderr);
    }
}

#[test]
fn the_atmosphere_rests_and_then_carries_a_wave_that_grows_as_theory_says() {
    let sandbox = Sandbox::new();
    let page = include_str!("../../docs/atmosphere.md");
    let (first, second) = page.split_once("## A piston").unwrap();
    let mut case = String::new();
    for part in [first, second] {
        case.extend(blocks(part, "toml"));
        sandbox.write("atmosphere.toml", &case);
        follow(&sandbox, part);
    }
    assert!(sandbox.column("rest/history.csv", "kinetic_energy").iter().all(|&energy| energy == 0.0));

    // Far behind the front, only the wave of the piston's own frequency is left.
    let ux = sandbox.snapshot("wave").field(Field::Ux).unwrap();
    let k = (36.0 / (5.0 / 3.0) - 0.25f64).sqrt();
    let error = |(x, ux): (&f64, &f64)| (ux / (1e-4 * (x / 2.0).exp()) - (6.0 * 9.0 - k * x).sin()).abs();
    let errors = ux.x().iter().zip(ux.values()).filter(|(x, _)| **x < 7.0).map(error);
    assert!(crate::exact::largest(errors) < 0.05);
}

#[test]
fn the_tutorial_works() {
    let sandbox = Sandbox::new();
    let page = include_str!("../../docs/tutorial.md");
    sandbox.write("cloud.toml", blocks(page, "toml").collect::<String>());
    follow(&sandbox, page);
    for name in ["runs/rotor/p_0001.png", "runs/rotor/mesh_0001.png", "cloud.pdf", "cloud.gif", "cloud.npz"] {
        assert!(sandbox.path(name).is_file(), "{name}");
    }
    let levels = sandbox.snapshot("runs/rotor").field(Field::Level).unwrap().into_values();
    assert!([6.0, 7.0, 8.0].iter().all(|level| levels.contains(level)), "the first mesh has three levels");
    assert_eq!(sandbox.snapshot("runs/cloud").time(), 0.3);
}

#[test]
fn the_case_reference_has_working_examples_and_names_every_key_and_case() {
    let page = [include_str!("../../docs/cases.md"), include_str!("../../docs/research.md")].concat();
    let case = Case::from_toml(&blocks(&page, "toml").collect::<String>()).unwrap().to_toml();
    let keys = case.lines().filter_map(|line| line.split_once(" = ")).map(|(key, _)| key);
    for name in keys.chain(Case::builtin_names()) {
        assert!(page.contains(&format!("{name}`")) || page.contains(&format!("\n{name} = ")), "{name}");
    }
}

#[test]
fn the_run_folder_reference_names_every_column_and_key() {
    let sandbox = Sandbox::new();
    let page = include_str!("../../docs/run-folder.md");
    sandbox.succeed(
        "run brio-wu --level 5 --backend cpu --out r --set output.formats=[] --set physics.gravity_potential=x",
    );
    let history = sandbox.text("r/history.csv");
    let summary = sandbox.summary("r");
    for name in
        history.lines().next().unwrap().split(',').chain(summary.as_object().unwrap().keys().map(String::as_str))
    {
        assert!(page.contains(&format!("`{name}`")), "{name}");
    }
}
