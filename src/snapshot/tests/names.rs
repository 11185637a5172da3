//! Which of a case's names, and of the fields' own, a text asks for.

use super::*;
use crate::snapshot::Selection;

fn with(settings: &[(&str, &str)]) -> Snapshot {
    let mut snapshot = uniform(case(&[8, 8], 4, OUTFLOW, "f64"), analytic);
    snapshot.case.set_all(settings).unwrap();
    snapshot
}

#[track_caller]
fn assert_means(snapshot: &Snapshot, field: &str, formula: &str) {
    let values = |snapshot: &Snapshot, text| snapshot.select(text, &Selection::default()).unwrap().into_values();
    assert_eq!(values(snapshot, field), values(&with(&[]), formula), "{field}");
}

#[test]
fn a_name_in_output_fields_wins_over_a_field_alone_and_in_formulas() {
    let fields = "['temperature = 2*p/rho', 'beta = 3*beta', 'J = 5*temperature', 'P = p + 1', 'T = 7']";
    let snapshot = with(&[("output.fields", fields)]);
    for (field, formula) in [
        ("temperature", "2*p/rho"),
        ("Temperature", "2*p/rho"),
        ("1 + temperature", "1 + 2*p/rho"),
        ("beta", "3*beta"),
        ("-beta", "-(3*beta)"),
        ("j", "5*(2*p/rho)"),
        ("P", "p + 1"),
        ("p", "p"),
        ("P*p + T*t", "(p + 1)*p + 7*t"),
    ] {
        assert_means(&snapshot, field, formula);
    }
    let exported = snapshot.leaves(&[], &Selection::default()).unwrap();
    for name in ["temperature", "beta", "J", "P"] {
        assert_eq!(exported.column(name), snapshot.leaves(&[name], &Selection::default()).unwrap().column(name));
    }
}

#[test]
fn a_name_in_output_fields_that_has_another_meaning_is_refused() {
    let case = with(&[("define.s", "p/rho"), ("tracers.dye", "1")]).case;
    for (fields, cause) in [
        ("['S = p']", "`S` already has a meaning in [define]"),
        ("['Dye = p']", "in [tracers]"),
        ("['gamma = p']", "in formulas"),
        ("['t = p']", "in formulas"),
        ("['2*rho', 'rho = p']", "in every export"),
        ("['a = p', 'A = rho']", "in `output.fields`"),
        ("['a = 2*beta', 'beta = p']", "uses `beta` before it names it"),
        ("['a = a']", "unknown name `a`"),
    ] {
        assert_refused(case.clone().set("output.fields", fields), cause);
    }
    assert_refused(case.clone().set_all(&[("output.fields", "['a = p']"), ("source.heat", "a")]), "only outputs know");
}

#[test]
fn a_definition_wins_over_the_other_spellings_of_a_field() {
    let snapshot = with(&[("define", "{ U = 'tanh(y)', J = 3, density = '2*rho', beta = 0.1, Bx = 2 }")]);
    for (field, formula, warning) in [
        ("U", "tanh(y)", "write `speed`"),
        ("u", "tanh(y)", "write `speed`"),
        ("J", "3", "write `current`"),
        ("density", "2*rho", ""),
        ("jz", "current_z", ""),
        ("beta", "beta", "not that of [define]"),
        ("Bx", "bx", "not that of [define]"),
        ("bx", "bx", ""),
    ] {
        assert_means(&snapshot, field, formula);
        let given = snapshot.case.check_field(field).unwrap().unwrap_or_default();
        assert!(given.contains(warning) && given.is_empty() == warning.is_empty(), "{field}: {given}");
    }
}

#[test]
fn output_fields_takes_every_spelling_of_a_field() {
    let snapshot = with(&[("output.fields", "['density', 'Jz', '|u|']")]);
    let names = |snapshot: &Snapshot| snapshot.leaves(&[], &Selection::default()).unwrap().names().to_vec();
    assert_eq!(names(&snapshot), [names(&with(&[])), vec!["current_z".into(), "speed".into()]].concat());
}

#[test]
fn an_unknown_name_gets_the_likely_one() {
    let case = with(&[("output.fields", "['entropy = p/rho^gamma']")]).case;
    for (field, cause) in [
        ("T", "did you mean `temperature`?"),
        ("E", "did you mean `energy`?"),
        ("q", "no field `q`. The fields"),
        ("z", "the domain has no z axis"),
        ("entrpy", "did you mean `entropy`?"),
        ("2*entrpy", "did you mean `entropy`?"),
    ] {
        assert_refused(case.check_field(field), cause);
    }
}
