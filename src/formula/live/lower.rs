//! From a program in a case's units to code in a run's.
//!
//! In cgs units a term such as ρ² is far outside the range of f32. So each node is held over a power of two, which is
//! worked out here in f64 and costs no digit.
//!
//! A shader cannot rely on NaN. So each node also has a condition for where the plain evaluator would give NaN.

use super::builder::Builder;
use super::{Code, Input, Instruction, Register, Unary};
use crate::formula::curve::Curve;
use crate::formula::node::{HUGE, Node, Variable};
use crate::formula::op::Op;
use crate::formula::program::Program;
use std::f64::consts::LOG10_E;

/// A number within this many octaves of 1 is held as it is.
const MODERATE: i32 = 12;
/// Whole and half powers up to this are products.
const MOST_PRODUCT: f64 = 32.0;

/// The run that code is made for.
pub struct Target<'a> {
    pub is_f32: bool,
    /// The unit of each input, a power of two.
    pub unit: &'a dyn Fn(Input) -> f64,
}

#[derive(Clone, Copy)]
pub(super) struct Scaled {
    pub register: Register,
    /// The value is the register's times 2^exponent. Zero has none.
    pub exponent: Option<i32>,
    /// 1 where the value is not a number.
    undefined: Register,
    is_condition: bool,
    may_be_negative: bool,
}

fn octaves(value: f64) -> i32 {
    value.abs().log2().floor().clamp(-1000.0, 1000.0) as i32
}

/// The exponent to hold numbers of this size over.
fn exponent_for(size: f64) -> i32 {
    if size == 0.0 || octaves(size).abs() <= MODERATE { 0 } else { octaves(size) }
}

pub(super) struct Lowering {
    pub builder: Builder,
    pub nodes: Vec<Scaled>,
}

impl Program {
    /// Code whose outputs are in these units, which are powers of two. An output that is not a number there is 0:
    /// only [`Op::IsFinite`] tells.
    pub fn lower(&self, target: &Target, output_units: &[f64]) -> Code {
        let mut lowering = Lowering::of(self, target);
        let outputs = self.outputs.iter().zip(output_units).map(|(&id, &unit)| lowering.output(id, unit));
        let outputs: Vec<_> = outputs.collect();
        lowering.builder.finish(&outputs)
    }

    /// For outputs of any dimension: the power of two that each is held over anyway.
    pub fn own_units(&self, target: &Target) -> Vec<f64> {
        let lowering = Lowering::of(self, target);
        self.outputs.iter().map(|&id| 2f64.powi(lowering.nodes[id].exponent.unwrap_or(0).clamp(-900, 900))).collect()
    }
}

impl Lowering {
    pub fn of(program: &Program, target: &Target) -> Self {
        let ranges =
            program.ranges([f64::NEG_INFINITY; 3], [f64::INFINITY; 3], &|_| [f64::NEG_INFINITY, f64::INFINITY]);
        let sound = program.ranges([-HUGE; 3], [HUGE; 3], &Variable::ends);
        let mut lowering = Self { builder: Builder::new(target.is_f32), nodes: Vec::new() };
        for (id, &node) in program.nodes.iter().enumerate() {
            // An exponential is held as it is, unless it is sure to be far from 1, as 10 to the power of a curve may be.
            let shift = exponent_for(1f64.max(ranges[id].low).min(ranges[id].high));
            let scaled = match node {
                Node::Constant(bits) => lowering.constant(f64::from_bits(bits)),
                Node::Coordinate(axis) => lowering.input(Input::Coordinate(axis), target),
                Node::Variable(variable) => lowering.input(Input::Variable(variable), target),
                Node::Noise(_) => unreachable!("no live formula has noise"),
                Node::Curve(curve, argument) => lowering.curve(&program.curves[curve], lowering.nodes[argument]),
                Node::Apply(op, arguments) => {
                    let constants = arguments.map(|id| match program.nodes[id] {
                        Node::Constant(bits) => Some(f64::from_bits(bits)),
                        _ => None,
                    });
                    lowering.apply(op, arguments.map(|id| lowering.nodes[id]), constants, shift)
                }
            };
            // Most formulas are defined for any sound state, and need no tests.
            let undefined = if sound[id].defined { lowering.builder.constant(0.0) } else { scaled.undefined };
            lowering.nodes.push(Scaled {
                undefined,
                may_be_negative: !sound[id].defined || sound[id].low < 0.0,
                ..scaled
            });
        }
        lowering
    }

    pub fn output(&mut self, id: usize, unit: f64) -> Register {
        let node = self.nodes[id];
        let value = self.over(node, octaves(unit));
        self.builder.select(node.undefined, 0.0, value)
    }

    fn defined(&mut self, register: Register, exponent: i32) -> Scaled {
        Scaled {
            register,
            exponent: Some(exponent),
            undefined: self.builder.constant(0.0),
            is_condition: false,
            may_be_negative: true,
        }
    }

    fn constant(&mut self, value: f64) -> Scaled {
        let exponent = if value.is_finite() { exponent_for(value) } else { 0 };
        let register = if value.is_infinite() {
            self.builder.divide(value.signum(), 0.0)
        } else {
            self.builder.constant(value / 2f64.powi(exponent))
        };
        Scaled {
            register,
            exponent: (value != 0.0).then_some(exponent),
            undefined: self.builder.constant(f64::from(u8::from(value.is_nan()))),
            is_condition: value == 0.0 || value == 1.0,
            may_be_negative: true,
        }
    }

    fn input(&mut self, input: Input, target: &Target) -> Scaled {
        let register = self.builder.push(Instruction::Input(input));
        let is_condition = matches!(input, Input::Variable(Variable::Beyond(_)));
        Scaled { is_condition, ..self.defined(register, octaves((target.unit)(input))) }
    }

    /// A value over 2^exponent.
    fn over(&mut self, value: Scaled, exponent: i32) -> Register {
        let shift = value.exponent.map_or(0, |own| own - exponent);
        // One factor may be out of range where the product is not.
        let first = if shift.abs() > self.builder.by_precision(100, 900) { shift / 2 } else { 0 };
        let part = self.builder.multiply(value.register, 2f64.powi(first));
        self.builder.multiply(part, 2f64.powi(shift - first))
    }

    /// Two values over one power of two, and its exponent.
    fn alike(&mut self, a: Scaled, b: Scaled) -> (Register, Register, i32) {
        let exponent = a.exponent.max(b.exponent).unwrap_or(0);
        (self.over(a, exponent), self.over(b, exponent), exponent)
    }

    fn truth(&mut self, value: Scaled) -> Register {
        if value.is_condition { value.register } else { self.builder.is_not_zero(value.register) }
    }

    fn curve(&mut self, curve: &Curve, argument: Scaled) -> Scaled {
        let exponent_of =
            |n: usize| exponent_for(curve.points().iter().map(|point| point[n].abs()).fold(0.0, f64::max));
        let exponents = [exponent_of(0), exponent_of(1)];
        let [arguments, values] =
            [0, 1].map(|n| Vec::from_iter(curve.points().iter().map(|point| point[n] / 2f64.powi(exponents[n]))));
        let slope = |piece: usize| (values[piece + 1] - values[piece]) / (arguments[piece + 1] - arguments[piece]);
        let most = self.builder.range().1;
        let slopes = (0..values.len() - 1).map(|piece| slope(piece).clamp(-most, most)).chain([0.0]).collect();

        let given = self.over(argument, exponents[0]);
        let within = self.builder.clamp(given, arguments[0], arguments[arguments.len() - 1]);
        let table = self.builder.tables(&[arguments, values, slopes]);
        let register = self.builder.push(Instruction::Curve(table, within));
        Scaled { undefined: argument.undefined, ..self.defined(register, exponents[1]) }
    }

    /// `shift` is the exponent for a result whose own does not follow from its arguments'.
    fn apply(&mut self, op: Op, [a, b, c]: [Scaled; 3], constants: [Option<f64>; 3], shift: i32) -> Scaled {
        let inherited = self.builder.either(a.undefined, b.undefined);
        let result = match op {
            Op::If => return self.choose(a, b, c),
            Op::And | Op::Or => return self.join(op, a, b, inherited),
            Op::IsFinite => {
                let size = self.builder.abs(a.register);
                let is_finite = self.builder.less(size, self.builder.range().1);
                let is_defined = self.builder.not(a.undefined);
                let register = self.builder.both(is_finite, is_defined);
                return Scaled { is_condition: true, ..self.defined(register, 0) };
            }
            Op::Power => self.power(a, b, constants, shift),
            Op::Exp => {
                let argument = self.over(a, 0);
                let register = self.builder.exp(argument, shift);
                self.defined(register, shift)
            }
            _ => self.arithmetic(op, a, b).unwrap_or_else(|| self.function(op, a)),
        };
        let undefined = self.builder.either(inherited, result.undefined);
        Scaled { undefined, is_condition: op.gives_condition(), ..result }
    }

    fn choose(&mut self, condition: Scaled, yes: Scaled, no: Scaled) -> Scaled {
        let holds = self.truth(condition);
        let (first, second, exponent) = self.alike(yes, no);
        let in_branch = self.builder.select(holds, yes.undefined, no.undefined);
        Scaled {
            register: self.builder.select(holds, first, second),
            exponent: Some(exponent),
            undefined: self.builder.either(condition.undefined, in_branch),
            is_condition: yes.is_condition && no.is_condition,
            may_be_negative: true,
        }
    }

    /// One side that settles `and` or `or` does so whatever the other is.
    fn join(&mut self, op: Op, a: Scaled, b: Scaled, inherited: Register) -> Scaled {
        let [first, second] = [a, b].map(|side| {
            let holds = self.truth(side);
            let settles = if op == Op::Or { holds } else { self.builder.not(holds) };
            self.builder.select(side.undefined, 0.0, settles)
        });
        let is_settled = self.builder.either(first, second);
        let register = if op == Op::Or { is_settled } else { self.builder.not(is_settled) };
        let undefined = self.builder.select(is_settled, 0.0, inherited);
        Scaled { register, exponent: Some(0), undefined, is_condition: true, may_be_negative: false }
    }

    /// The operations that work on any scale.
    fn arithmetic(&mut self, op: Op, a: Scaled, b: Scaled) -> Option<Scaled> {
        let [own, other] = [a, b].map(|value| value.exponent.unwrap_or(0));
        let (x, y, common) = self.alike(a, b);
        let code = &mut self.builder;
        let mut undefined = code.constant(0.0);
        let (register, exponent) = match op {
            Op::Negate => (code.subtract(0.0, x), own),
            Op::Abs => (code.abs(x), own),
            Op::Add => (code.add(x, y), common),
            Op::Subtract => (code.subtract(x, y), common),
            Op::Min => (code.min(x, y), common),
            Op::Max => (code.max(x, y), common),
            Op::Multiply | Op::Square => (code.multiply(a.register, b.register), own + other),
            Op::Divide => {
                if code.as_constant(b.register).is_none_or(|divisor| divisor == 0.0) {
                    let [of_a, of_b] = [a, b].map(|value| code.abs(value.register));
                    let larger = code.max(of_a, of_b);
                    undefined = code.select(larger, 0.0, 1.0);
                }
                (code.divide(a.register, b.register), own - other)
            }
            Op::Hypot => {
                let [first, second] = [x, y].map(|leg| code.multiply(leg, leg));
                let square = code.add(first, second);
                (code.unary(Unary::Sqrt, square), common)
            }
            Op::Less => (code.less(x, y), 0),
            Op::LessOrEqual | Op::Equal => {
                let is_more = code.less(y, x);
                let is_less = if op == Op::Equal { code.less(x, y) } else { is_more };
                let fails = code.either(is_more, is_less);
                (code.not(fails), 0)
            }
            Op::Not if a.is_condition => (code.not(x), 0),
            Op::Not => (code.is_zero(x), 0),
            Op::Sign => {
                let is_positive = code.less(0.0, x);
                let is_negative = code.less(x, 0.0);
                (code.subtract(is_positive, is_negative), 0)
            }
            Op::Atan2 => (code.atan2(x, y), 0),
            Op::Sqrt => return Some(self.root(a)),
            Op::Ln | Op::Log10 => {
                undefined = code.less(x, 0.0);
                let ln = code.ln(x, own);
                (code.multiply(ln, if op == Op::Ln { 1.0 } else { LOG10_E }), 0)
            }
            _ => return None,
        };
        Some(Scaled { undefined, ..self.defined(register, exponent.clamp(-2000, 2000)) })
    }

    fn root(&mut self, a: Scaled) -> Scaled {
        let half = a.exponent.unwrap_or(0).div_euclid(2);
        let square = self.over(a, 2 * half);
        let size = if a.may_be_negative { self.builder.abs(square) } else { square };
        let register = self.builder.unary(Unary::Sqrt, size);
        Scaled { undefined: self.builder.less(square, 0.0), ..self.defined(register, half) }
    }

    /// The functions of a pure number.
    fn function(&mut self, op: Op, a: Scaled) -> Scaled {
        let x = self.over(a, 0);
        let code = &mut self.builder;
        let mut undefined = code.constant(0.0);
        let register = match op {
            Op::Floor => code.unary(Unary::Floor, x),
            Op::Sin => code.sin(x),
            Op::Cos => code.cos(x),
            Op::Tan => {
                let sine = code.sin(x);
                let cosine = code.cos(x);
                code.divide(sine, cosine)
            }
            Op::Atan => {
                let one = code.constant(1.0);
                code.atan2(x, one)
            }
            Op::Asin | Op::Acos => {
                let size = code.abs(x);
                undefined = code.less(1.0, size);
                let leg = code.other_leg(x);
                if op == Op::Asin { code.atan2(x, leg) } else { code.atan2(leg, x) }
            }
            Op::Sinh => code.sinh(x),
            Op::Cosh => code.cosh(x),
            Op::Tanh => code.tanh(x),
            _ => unreachable!("{op:?} is lowered elsewhere"),
        };
        Scaled { undefined, ..self.defined(register, 0) }
    }

    fn power(&mut self, base: Scaled, power: Scaled, constants: [Option<f64>; 3], shift: i32) -> Scaled {
        let own = base.exponent.unwrap_or(0);
        if let Some(n) = constants[1].filter(|n| n.abs() <= MOST_PRODUCT) {
            return if (2.0 * n).fract() == 0.0 { self.product(base, n) } else { self.constant_power(base, n) };
        }
        let n = self.over(power, 0);
        let code = &mut self.builder;
        if let Some(base) = constants[0].filter(|&base| base > 0.0 && base.is_finite()) {
            let logarithm = code.multiply(n, base.ln());
            let register = code.exp(logarithm, shift);
            return self.defined(register, shift);
        }
        let size = code.abs(base.register);
        let ln = code.ln(size, own);
        let logarithm = code.multiply(n, ln);
        // 0⁰ is 1.
        let has_power = code.abs(n);
        let logarithm = code.select(has_power, logarithm, 0.0);
        let magnitude = code.exp(logarithm, shift);

        let is_negative = code.less(base.register, 0.0);
        let whole = code.unary(Unary::Floor, n);
        let is_fraction = code.less(whole, n);
        let is_odd = code.is_odd(whole);
        let flips = code.both(is_negative, is_odd);
        let register = code.negated_if(flips, magnitude);
        Scaled { undefined: code.both(is_negative, is_fraction), ..self.defined(register, shift) }
    }

    /// A whole or a half power.
    fn product(&mut self, base: Scaled, n: f64) -> Scaled {
        let whole = n.abs().floor();
        let register = self.builder.whole_power(base.register, whole as u32);
        let mut result = self.defined(register, base.exponent.unwrap_or(0) * whole as i32);
        if n.fract() != 0.0 {
            let root = self.root(base);
            let register = self.builder.multiply(register, root.register);
            result = Scaled { register, exponent: result.exponent.zip(root.exponent).map(|(a, b)| a + b), ..root };
        }
        if n < 0.0 {
            result.register = self.builder.divide(1.0, result.register);
            result.exponent = result.exponent.map(|exponent| -exponent);
        }
        result
    }

    /// The logarithm of the register alone is small, and so leaves the result all its digits.
    fn constant_power(&mut self, base: Scaled, n: f64) -> Scaled {
        let octaves = f64::from(base.exponent.unwrap_or(0)) * n;
        let code = &mut self.builder;
        let ln = code.ln(base.register, 0);
        let logarithm = code.multiply(ln, n);
        let power = code.exp(logarithm, 0);
        let register = code.multiply(power, (octaves - octaves.floor()).exp2());
        Scaled { undefined: code.less(base.register, 0.0), ..self.defined(register, octaves.floor() as i32) }
    }
}
