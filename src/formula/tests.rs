use super::op::{FUNCTIONS, noise};
use super::{Formula, Lattice, Names, Scope, Uses};
use crate::error::Result;
use crate::grid::box_indices;
use crate::input::document::{Item, Value};
use crate::input::source::Location;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::f64::consts::PI;

fn compile_with(definitions: &str, text: &str) -> Result<Formula> {
    let definitions = Item::parse(&Location::start("definitions", definitions)?)?;
    let mut scope = Scope::new(3, definitions.entries().to_vec(), Names::default(), Vec::new())?;
    let start = Location::start("formula", text)?;
    let location = start.at(0..start.source().len());
    let node = scope.compile(&Item { value: Value::Text(text.into()), location }, "formula", Uses::STATIC)?;
    Ok(Formula::new(&scope.graph, node))
}

fn compile(text: &str) -> Formula {
    compile_with("", text).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(definitions: &str, text: &str) -> String {
    compile_with(definitions, text).expect_err(text).to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("2^-x^2", 1.0 / 512.0),
        ("-2^2*3", -12.0),
        ("1 - 2 - x", -4.0),
        ("12/x/2", 2.0),
        ("1/2*x", 1.5),
        ("5/3", 5.0 / 3.0),
        ("2*-x + +1", -5.0),
        ("1e-3 + .5 + 5. + 1E+2", 1e-3 + 0.5 + 5.0 + 100.0),
        ("x > 2 and y > 0 or z > 0", 1.0),
        ("x > 2 or y > 0 and z < 0", 1.0),
        ("not x > 2 or z > 0", 1.0),
        ("NOT (x > 2 OR z > 0)", 0.0),
        ("0 < x < 2", 0.0),
        ("2 < x <= 3 != y", 1.0),
        ("(x == 3) + (x != 3) + (x >= 3)", 2.0),
        ("if(y < 0, 7, 8)", 7.0),
        ("max(1, x, 2) + min(y, z) + hypot(x, 4, 12)", 15.0),
        ("sign(y) + sign(0) + floor(-z) + abs(y)", -1.0),
        ("atan2(0, y)", PI),
        ("COS(Pi*X) + π", PI - 1.0),
        ("log10(1000) + ln(1) + sqrt(x + 1)", 5.0),
    ] {
        assert_eq!(compile(text).eval([3.0, -1.0, 0.5], [0; 3]), value, "{text}");
    }
}

#[test]
fn nan_never_picks_a_branch() {
    let at_minus_one = |text: &str| compile(text).eval([-1.0; 3], [0; 3]);
    for text in ["sqrt(x) < 1", "not ln(x) > 0", "if(sqrt(x) > 1, 2, 3)", "max(sqrt(x), 1)", "sqrt(x)^0"] {
        assert!(at_minus_one(text).is_nan(), "{text}");
    }
    assert_eq!(at_minus_one("x > 0 and ln(x) < 1"), 0.0);
    assert_eq!(at_minus_one("if(x > 0, sqrt(x), 2)"), 2.0);
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("", "empty"),
        ("1 +", "ends where a value should follow"),
        ("2x", "a product needs its `*`"),
        ("2 pi", "a product needs its `*`"),
        ("(1", "never closed"),
        ("1)", "never opened"),
        ("1,5", "decimal comma"),
        ("sin(0,5)", "decimal comma"),
        ("max(0,5, x)", "decimal comma"),
        ("1.2.3", "not a number"),
        ("1e999", "too large"),
        ("sqr(x)", "did you mean `sqrt`"),
        ("log(x)", "`ln` or `log10`"),
        ("atan2(x)", "two arguments, not 1"),
        ("sin()", "one argument, not 0"),
        ("x > 0 && y > 0", "write `and`"),
        ("x = 1", "`==`"),
        ("1 − x", "typographic dash"),
        ("noise(x)", "constant"),
        ("widht", "did you mean `width`"),
        ("AB", "could mean `Ab` or `aB`"),
    ] {
        let message = refusal("width = 1\nAb = 1\naB = 2", text);
        assert!(message.contains(cause) && message.contains('^'), "{text}: {message}");
    }
}

#[test]
fn letter_case_only_tells_twins_apart() {
    let formula = compile_with("r = 'R + B0'\nR = 10\nb0 = 100", "r + 2*R + b0").unwrap();
    assert_eq!(formula.as_constant(), Some(230.0));
}

#[test]
fn circles_are_shown() {
    assert!(refusal("a = 'b + 1'\nb = 'c'\nc = '2*b'", "1").contains("circular: b → c → b"));
    assert!(refusal("a = 'a'", "1").contains("circular: a → a"));
}

#[test]
fn long_chains_of_definitions_cost_little() {
    let doubling: String = (0..20_000).map(|i| format!("a{i} = '(a{0} + a{0})/2'\n", i + 1)).collect();
    let formula = compile_with(&format!("{doubling}a20000 = 'x'"), "a0").unwrap();
    assert_eq!(formula.eval([0.25; 3], [0; 3]), 0.25);
    assert!(refusal(&format!("{doubling}a20000 = 'a0'"), "1").len() < 400);
}

#[test]
fn limits_are_far_off_and_refusals_short() {
    assert_eq!(compile(&vec!["x"; 40_000].join("+")).eval([1.0; 3], [0; 3]), 40_000.0);
    assert_eq!(compile(&format!("{}1{}", "(".repeat(150), ")".repeat(150))).as_constant(), Some(1.0));
    for text in ["(".repeat(50_000), "-".repeat(50_000), "2^".repeat(40_000), "sin(".repeat(9000), "1+".repeat(60_000)]
    {
        let message = refusal("", &text);
        assert!(message.contains("limit of") && message.len() < 600, "{message}");
    }
}

#[test]
fn noise_is_fixed_and_uniform() {
    // The values come from a separate implementation of the hash in Python.
    assert_eq!(compile("noise(1)").eval([0.0; 3], [2, 3, 4]), 0.2773761503866412);
    assert_eq!(compile("noise(0)").eval([0.0; 3], [0; 3]), -0.7407087634005052);
    let values: Vec<_> = box_indices([0; 3], [200, 200, 1]).map(|cell| noise(7, cell)).collect();
    let moment = |term: &dyn Fn(usize) -> f64| (200..40_000).map(term).sum::<f64>() / 39_800.0;
    assert!(moment(&|i| values[i]).abs() < 0.01);
    assert!((moment(&|i| values[i] * values[i]) - 1.0 / 3.0).abs() < 0.01);
    assert!(moment(&|i| values[i] * values[i - 1]).abs() < 0.01);
    assert!(moment(&|i| values[i] * values[i - 200]).abs() < 0.01);
}

#[test]
fn narrow_features_are_rough_only_nearby() {
    for text in [
        "if(abs(x - 0.3) < 1e-4, 2, 1)",
        "exp(-((x - 0.3)/1e-4)^2)",
        "exp(-abs(x - 0.3)/1e-4)",
        "10^(-((x - 0.3)/1e-4)^2)",
        "tanh((x - 0.3)/1e-4)",
        "atan((x - 0.3)/1e-4)",
        "1/cosh((x - 0.3)/1e-4)^2",
        "1/cosh((x - 0.3)/1e-2)^2",
        "cosh((x - 0.3)/1e-2)^-2",
        "ln(cosh((x - 0.3)/1e-2))",
        "1/(1 + exp((x - 0.3)/1e-3))",
        "1e-20/((x - 0.3)^2 + 1e-8)",
        "1/(1e20*(x - 0.3)^2 + 1e12)",
        "(1 - (x - 0.3)^2)^10000",
        "max(0, 1 - abs(x - 0.3)/1e-4)",
        "sign(x - 0.3)*floor(x)^0",
    ] {
        let smooth = |low: f64, high: f64| compile(text).over([low; 3], [high; 3]).smooth;
        assert!(!smooth(0.0, 0.5), "{text} hides its feature");
        assert!(smooth(0.7, 0.9), "{text} is rough far from its feature");
    }
}

#[test]
fn what_cannot_matter_is_smooth() {
    for text in
        ["x > 2 and y < 0.5", "x < 2 or y < 0.5", "0*sign(x - 0.5)", "if(x < 2, y, floor(9*y))", "noise(1)", "sin(3*x)"]
    {
        assert!(compile(text).over([0.0; 3], [1.0; 3]).smooth, "{text}");
    }
    let bounds = |text: &str| Some(compile(text).over([0.0; 3], [1.0; 3])).map(|range| (range.low, range.high));
    assert_eq!(["x > 2", "x < 2", "x < 0.5"].map(bounds), [(0.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(Some));
}

fn formulas() -> impl Strategy<Value = String> {
    formulas_of(vec![
        "x", "y", "z", "x", "y", "0", "1", "2", "3", "0.5", "pi", "1e-3", "700", "1e300", "noise(1)", "(1/0)",
    ])
}

pub fn formulas_of(leaves: Vec<&'static str>) -> impl Strategy<Value = String> {
    prop::sample::select(leaves).prop_map(String::from).prop_recursive(5, 40, 3, |inner| {
        let infix =
            prop::sample::select(vec!["+", "-", "*", "/", "^", "+", "-", "*", "<", "<=", "==", "!=", ">", "and", "or"]);
        let call = (prop::sample::select(FUNCTIONS.to_vec()), prop::collection::vec(inner.clone(), 3));
        prop_oneof![
            3 => (inner.clone(), infix, inner.clone()).prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            3 => call.prop_map(|((name, _, count), arguments)| format!("{name}({})", arguments[..count].join(", "))),
            1 => (prop::sample::select(vec!["-", "not "]), inner).prop_map(|(op, a)| format!("({op}{a})")),
        ]
    })
}

/// Four points along an axis, often on round numbers, where functions have their special cases.
fn points() -> impl Strategy<Value = Vec<f64>> {
    let start = prop_oneof![-4.0..4.0, prop::sample::select(vec![-2.0, -1.0, -0.0, 0.0, 1.0, PI / 2.0])];
    (start, prop::sample::select(vec![0.0, 1e-15, 1e-3, 0.25, 1.0, 4.0]), 0.0..1.0)
        .prop_map(|(start, width, part)| [0.0, part, 0.5, 1.0].map(|share| start + share * width).to_vec())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn bounds_and_batches_agree_with_single_points(text in formulas(), coordinates in [points(), points(), points()]) {
        let formula = compile(&text);
        let range = formula.over(coordinates.each_ref().map(|c| c[0]), coordinates.each_ref().map(|c| c[3]));
        let lattice = Lattice { coordinates, cells: std::array::from_fn(|_| vec![0, 1, 2, 3]) };
        let samples = formula.0.sample(&lattice).remove(0);
        for index in box_indices([0; 3], [4; 3]) {
            let (point, cell) = lattice.point(index);
            let value = formula.eval(point, cell);
            if value.is_nan() {
                prop_assert!(!range.defined && samples.at(index).is_nan(), "NaN at {point:?}: {range:?}");
            } else {
                prop_assert!(range.low <= value && value <= range.high, "{value} at {point:?}: {range:?}");
                prop_assert_eq!(samples.at(index), value);
            }
        }
    }

    #[test]
    fn folding_constants_changes_no_value(text in formulas(), value in -3.0..3.0f64) {
        let text = text.replace("noise(1)", "x").replace("max", "MAX").replace("exp", "EXP").replace("hypot", "HYPOT");
        let folded = compile(&text.replace(['x', 'y', 'z'], &format!("({value:?})"))).as_constant().unwrap();
        let direct = compile(&text).eval([value; 3], [0; 3]);
        prop_assert!(folded == direct || (folded.is_nan() && direct.is_nan()), "{folded} and {direct}");
    }

    #[test]
    fn any_text_is_compiled_or_refused_with_a_caret(
        pieces in prop::collection::vec(prop_oneof![
            4 => "[-+*/^(),<>=!. 0-9exy]|sin\\(|if\\(|max\\(|noise\\(|not |and |\\*\\*",
            1 => any::<char>().prop_map(String::from),
        ], 0..16),
    ) {
        if let Err(error) = compile_with("", &pieces.concat()) {
            prop_assert!(error.to_string().contains("--> formula:"), "{error}");
        }
    }
}
