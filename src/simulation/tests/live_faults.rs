//! Live formulas and backgrounds that are wrong: before the first step, and in mid-run.

use super::*;
use crate::error::ErrorKind;

fn gas(more: &str) -> String {
    unit_box(1, "'outflow'", "level = 5\nthreshold = 0", "rho = 1\np = 1") + more
}

#[track_caller]
fn assert_refused(source: &str, cause: &str) {
    let error = Case::from_toml(&format!("{source}\n[run]\nbackend = 'cpu'"))
        .and_then(|case| Simulation::new(&case))
        .err()
        .expect(source);
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{error}");
}

#[test]
fn a_formula_that_fails_in_mid_run_is_named_with_its_time_and_place() {
    let faults = [
        (
            "[physics]\nresistivity = '1e-3*(0.1 - t*(x > 0.95))'",
            "`physics.resistivity` is negative at t = 0.1",
            "x = ",
        ),
        (
            "[source]\nheat = 'sqrt(0.1 - t*(abs(x - 0.3) < 0.01))'",
            "`source.heat` is not finite at t = 0.1",
            "x = 0.296875",
        ),
        ("[physics]\nconductivity = '0.1 - t*(x > 0.98)'", "`physics.conductivity` is negative at t = 0.1", "x = 1.0"),
        ("[source]\nfy = '1/(t < 0.1 or x > 0.03)'", "`source.fy` is not finite at t = 0.1", "x = 0.015625"),
        (
            "[[boundary]]\nside = 'x+'\nuy = 0\n[[boundary]]\nside = 'x-'\np = 'if(t < 0.1, 1, -1)'",
            "`boundary[1].p` is not positive at t = 0.1",
            "x = -0.0",
        ),
        ("[[hold]]\nwhere = 'x > 0.97'\nux = '0*ln(0.1 - t)'", "`hold[0].ux` is not finite at t = 0.1", "x = 0.984375"),
    ];
    for (number, (more, cause, place)) in faults.into_iter().enumerate() {
        for way in Way::with_gpu(INTEGRATORS[number % 2]) {
            let mut simulation = Simulation::new(&case(&gas(more), &way.to_string())).unwrap();
            let error = simulation.run().unwrap_err();
            assert!(
                error.kind() == ErrorKind::Diverged
                    && error.to_string().contains(cause)
                    && error.to_string().contains(place),
                "{way}: {error}"
            );
            assert!((0.08..0.11).contains(&simulation.time()), "{way}: {}", simulation.time());
        }
    }
}

#[test]
fn a_side_that_fails_at_the_very_end_is_named_and_gives_no_row_of_nan() {
    let source = gas("[[boundary]]\nside = 'x-'\np = 'if(t < 0.0625, 1, -1)'");
    for backend in BACK_ENDS {
        let adapting = "mesh.threshold=1e-3; mesh.adapt_every=1; output.history_every=1000";
        let mut simulation = Simulation::new(&case(&source, &format!("{adapting}; run.backend={backend}"))).unwrap();
        let error = simulation.run_until(0.0625).unwrap_err();
        assert!(error.to_string().contains("`boundary[0].p` is not positive at t = 0.0625"), "{backend}: {error}");
        assert!(simulation.history().column("mass").unwrap().iter().all(|mass| mass.is_finite()));

        let mut simulation = Simulation::new(&case(&source, &format!("run.backend={backend}"))).unwrap();
        simulation.mesh.time = 0.0625;
        assert!(simulation.history_row().unwrap_err().to_string().contains("`boundary[0].p` is not positive"));
    }
}

#[test]
fn a_name_that_is_not_allowed_in_its_table_is_refused() {
    for (more, cause) in [
        ("[physics]\ngravity_potential = 'x*t'", "`physics.gravity_potential` cannot depend on the time"),
        ("[define]\nd = '2*rho'\n[background]\nbx = 'd'", "cannot depend on the state of the gas, as `d` does"),
        ("[tracers]\ndye = 'p'", "`tracers.dye` cannot depend on the state"),
        ("[source]\nheat = 'current^2'", "only `physics.resistivity` and the outputs"),
        ("[source]\nheat = '-T'", "write `temperature`"),
        ("[source]\nheat = 'noise(1)'", "no live formula can"),
        ("[[mesh.region]]\nwhere = 'x < t'\nmin_level = 4", "cannot depend on the time"),
        ("[[boundary]]\nside = 'y-'\nux = 1", "cannot be `y-`"),
        ("[[boundary]]\nside = 'x-'", "gives no variable"),
        ("[[boundary]]\nside = 'x-'\nrho = 'x'", "`boundary[0].rho` is not positive at t = 0"),
        ("[[hold]]\nrho = 1", "`hold.where` is missing"),
        ("[physics]\nsound_speed = 1", "cannot be given for an isothermal gas"),
        ("[physics]\nconductivity = -1", "must be zero or positive"),
        ("[physics]\nhall = 'x'", "cannot depend on position"),
        ("[tracers]\nrho = 1", "already has a meaning"),
        ("[tracers]\n'a,b' = 1", "a name is made of letters"),
        ("[tracers]\na=1\nc=1\nd=1\ne=1\nf=1\ng=1\nh=1\ni=1\nj=1", "the limit of 8"),
        ("[curves]\nc = [[0, 1], [2, 1], [1, 1]]", "must rise or fall"),
    ] {
        assert_refused(&gas(more), cause);
    }
}

#[test]
fn a_background_that_is_no_equilibrium_is_refused() {
    for (more, cause) in [
        (
            "[physics]\ngravity_potential = 'x'\n[background]\nrho = 'exp(-x)'\np = 'exp(-1.01*x)'",
            "no equilibrium: at x = ",
        ),
        ("[physics]\ngravity_potential = 'x'\n[background]\nrho = 1", "no equilibrium"),
        ("[background]\nby = 'x'", "J×B"),
        ("[background]\nrho = 1\np = '1 + (x > 0.4)'", "jumps at x = 0.4"),
        ("[background]\nbx = '1 + x'", "has a divergence"),
        ("[background]\nrho = 'x - 0.5'", "with ρ and p positive"),
    ] {
        assert_refused(&gas(more), cause);
    }
    assert_refused(&gas("[physics]\ngravity_potential = 'x'").replace("outflow", "periodic"), "use `source.fx`");
}

#[test]
fn formulas_and_curves_past_their_limits_are_refused() {
    let terms: Vec<_> = (1..300).map(|n| format!("sin({n}*t)")).collect();
    assert_refused(
        &gas(&format!("[source]\nheat = '{}'", terms.join(" + "))),
        "more than the limit of 4000 operations",
    );
    let points: Vec<_> = (0..50_001).map(|n| format!("[{n},0]")).collect();
    assert_refused(&gas(&format!("[curves]\nc = [{}]", points.join(","))), "the limit of 50000");
}

#[test]
fn a_term_that_f32_cannot_hold_is_named() {
    assert_refused(&gas("[source]\nheat = 'exp(200*x)*exp(-200*x)'"), "in `source.heat`, the term `exp(");
}

#[test]
fn a_resumed_run_cannot_change_what_its_state_is_stored_against() {
    let before = case(&gas("[physics]\ngravity_potential = 'x'\n[tracers]\ndye = 0"), "");
    let snapshot = Simulation::new(&before).unwrap().snapshot().unwrap();
    for (key, value, cause) in [
        ("physics.gravity_potential", "2*x", "deviation"),
        ("tracers.ink", "1", "tracers"),
        ("background.bx", "1", "deviation"),
    ] {
        let mut after = before.clone();
        after.set(key, value).unwrap();
        assert!(Simulation::resume(&snapshot, &after, &Options::default()).err().unwrap().to_string().contains(cause));
    }
}
