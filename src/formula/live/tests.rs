//! Random formulas, with the values that the plain evaluator gives them. Each back end's tests run their code.

use super::{Code, Input, Machine, Target};
use crate::formula::tests::formulas_of;
use crate::formula::{Curve, Names, Node, Op, Program, Scope, Uses, Variable};
use crate::input::document::{Item, Value};
use crate::input::source::Location;
use crate::physics::lanes::Real;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

/// x, y, t, ρ and p.
pub const INPUTS: usize = 5;
const UNITS: [f64; INPUTS] = [2.0, 2.0, 0.25, 8.0, 0.5];

fn place_of(input: Input) -> usize {
    match input {
        Input::Coordinate(axis) => axis,
        Input::Variable(Variable::Total(v)) => 3 + v,
        Input::Variable(_) => 2,
    }
}

/// Its outputs are the formula, and whether that is finite.
fn compile(text: &str) -> Program {
    let curve = Curve::new(vec![[-1.0, 2.0], [0.0, 0.5], [0.25, 3.0], [2.0, -1.0], [5.0, -1.5]]);
    let mut scope =
        Scope::new(2, Vec::new(), Names { curves: vec!["c".into()], ..Names::default() }, vec![curve]).unwrap();
    let start = Location::start("formula", text).unwrap();
    let item = Item { value: Value::Text(text.into()), location: start.at(0..text.len()) };
    let node = scope.compile(&item, "formula", Uses::LIVE).unwrap();
    let is_finite = scope.graph.apply(Op::IsFinite, &[node]);
    scope.graph.program(&[node, is_finite])
}

pub struct Trial {
    text: String,
    program: Program,
    pub code: Code,
    /// In the run's units, and exact in f32.
    pub points: [[f64; INPUTS]; Self::POINTS],
}

impl Trial {
    pub const POINTS: usize = 16;

    fn new(text: String, is_f32: bool, points: [[f64; INPUTS]; Self::POINTS]) -> Self {
        let program = compile(&text);
        let code = program.lower(&Target { is_f32, unit: &|input| UNITS[place_of(input)] }, &[1.0, 1.0]);
        Self { text, program, code, points }
    }

    pub fn input(&self, point: usize, input: Input) -> f64 {
        self.points[point][place_of(input)]
    }

    /// The plain value of every node, with each operation's result off by a share that `error` gives.
    fn values(&self, point: usize, error: impl Fn(usize) -> f64) -> Vec<f64> {
        let input = |input| self.input(point, input) * UNITS[place_of(input)];
        let mut values: Vec<f64> = Vec::new();
        for (id, &node) in self.program.nodes.iter().enumerate() {
            let (value, is_exact) = match node {
                Node::Constant(bits) => {
                    (f64::from_bits(bits), f64::from(f64::from_bits(bits) as f32).to_bits() == bits)
                }
                Node::Coordinate(axis) => (input(Input::Coordinate(axis)), true),
                Node::Variable(variable) => (input(Input::Variable(variable)), true),
                Node::Curve(curve, argument) => {
                    (self.program.curves[curve].at(values[argument]) + 4.0 * error(id), false)
                }
                Node::Apply(op, [a, b, c]) => {
                    let value = op.apply(values[a], values[b], values[c]);
                    // These lose what their argument's last digit is worth, and a power what its logarithm's is.
                    let more = match op {
                        Op::Sin | Op::Cos | Op::Tan => {
                            values[a].abs().min(1.0) * (1.0 + value * value) * (1.0 + 1e-3 * values[a].abs())
                        }
                        Op::Power if value.is_normal() => value * value.abs().ln(),
                        Op::Ln | Op::Log10 => 1.0,
                        _ => 0.0,
                    };
                    (
                        value + if more == 0.0 { 0.0 } else { more.copysign(value) * error(id) },
                        op.gives_condition() || matches!(op, Op::Sign | Op::Floor | Op::If | Op::Abs | Op::Negate),
                    )
                }
                Node::Noise(_) => unreachable!(),
            };
            values.push(if is_exact { value } else { value * (1.0 + error(id)) });
        }
        values
    }

    /// The plain value and how far round-off can move it. None where that is far, or a term is out of the precision's range.
    fn expected(&self, point: usize, epsilon: f64) -> Option<(f64, f64)> {
        let exact = self.values(point, |_| 0.0);
        let value = exact[self.program.outputs[0]];
        let mut spread = 0.0f64;
        for pattern in 0..24u64 {
            let sign = |id: usize| crate::formula::op::noise(pattern, [id as u32, 0, 0]).signum();
            let other = self.values(point, |id| 2.0 * epsilon * sign(id))[self.program.outputs[0]];
            (other.is_nan() == value.is_nan()).then_some(())?;
            spread = spread.max((other - value).abs());
        }
        let is_in_range = exact.iter().all(|term| term.is_nan() || *term == 0.0 || (1e-15..1e15).contains(&term.abs()));
        (is_in_range && spread <= 1e-3 * value.abs().max(1.0)).then_some((value, spread))
    }

    #[track_caller]
    pub fn assert_right<R: Real>(&self, point: usize, outputs: [R; 2]) {
        let Some((value, spread)) = self.expected(point, R::EPSILON) else { return };
        let [found, is_finite] = outputs.map(Into::<f64>::into);
        let is_right = if value.is_nan() {
            [found, is_finite] == [0.0; 2]
        } else {
            is_finite == 1.0 && (found - value).abs() <= 4.0 * spread
        };
        assert!(
            is_right,
            "{} at {:?} is {value:e} ± {spread:e}, not {found:e} ({is_finite})",
            self.text, self.points[point]
        );
    }
}

pub fn trials(count: usize, is_f32: bool) -> Vec<Trial> {
    let leaves = vec![
        "x",
        "y",
        "t",
        "rho",
        "p",
        "temperature",
        "x",
        "c(x)",
        "c(y*t)",
        "0",
        "1",
        "2",
        "2.5",
        "-3",
        "0.3",
        "pi",
        "1e-5",
        "7e4",
    ];
    let input = |least: f32| (least..2.0f32).prop_map(f64::from);
    let point = [input(-2.0), input(-2.0), input(0.0), input(0.01), input(0.01)];
    let all = (formulas_of(leaves), proptest::array::uniform16(point));
    let mut runner = TestRunner::deterministic();
    let trial = |_| {
        let (text, mut points) = all.new_tree(&mut runner).unwrap().current();
        // Functions have their special cases on round numbers.
        points[0] = [0.0, 0.5, 0.0, 0.125, 2.0];
        points[1] = [-0.5, 0.0, 2.0, 1.0, 1.0];
        Trial::new(text, is_f32, points)
    };
    (0..count).map(trial).collect()
}

#[test]
fn most_trials_have_a_value_to_compare() {
    let trials = trials(300, true);
    let judged = |trial: &Trial| {
        (0..Trial::POINTS)
            .filter_map(|point| trial.expected(point, f32::EPSILON.into()))
            .filter(|(value, _)| !value.is_nan())
            .count()
    };
    assert!(2 * trials.iter().map(judged).sum::<usize>() > 300 * Trial::POINTS);
}

#[test]
fn terms_far_outside_the_range_of_f32_keep_their_digits() {
    // A corona in cgs units: ρ² is 1e-30, and the loss function 1e-22.
    let units = [2f64.powi(30), 1.0, 2f64.powi(7), 2f64.powi(-50), 2f64.powi(-2)];
    for text in [
        "(rho/1.67e-24)^2*1e-22*(temperature*6e-15)^-0.5",
        "1e-48*rho^2*temperature^2.5/x^3.3*1e60",
        "10^(c(log10(temperature) - 14) - 22)*rho^2*1e48",
    ] {
        let program = compile(text);
        let inputs = [1.3, 0.0, 0.0, 0.7, 1.1];
        let input = |input| inputs[place_of(input)] * units[place_of(input)];
        let expected =
            program.eval_live([input(Input::Coordinate(0)), 0.0, 0.0], &|variable| input(Input::Variable(variable)))[0];
        let unit = 2f64.powi(expected.log2() as i32);
        let code = program.lower(&Target { is_f32: true, unit: &|input| units[place_of(input)] }, &[unit, 1.0]);
        let mut machine = Machine::new(&code, 0f32, 1);
        machine.run(1, |input, row| row[0] = inputs[place_of(input)] as f32);
        let found = f64::from(machine.output(0)[0]) * unit;
        assert!((found / expected - 1.0).abs() < 2e-5, "{text} is {expected:e}, not {found:e}");
    }
}
