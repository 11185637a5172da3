//! Finding the term of a formula that a run's precision cannot hold, even over a power of two.

use super::lower::{Lowering, Target};
use super::{Input, Machine};
use crate::formula::names::{DERIVED_NAMES, PRIMITIVE_NAMES};
use crate::formula::node::{Node, NodeId, Variable};
use crate::formula::op::{FUNCTIONS, Op};
use crate::formula::program::Program;
use crate::grid::AXES;

/// An output that is off by more than this share of its largest value is wrong, and not just rounded.
const WRONG: f64 = 0.01;

/// A place and a state that are typical of a run, in the case's units.
pub struct Sample {
    pub point: [f64; 3],
    pub variable: Box<dyn Fn(Variable) -> f64>,
}

/// A term that overflows or vanishes in f32, and so spoils an output.
pub struct OutOfRange {
    pub term: String,
    pub value: f64,
    pub point: [f64; 3],
}

impl Program {
    /// Looks for such a term of the first output, whose unit is given.
    pub fn out_of_range(&self, target: &Target, unit: f64, samples: &[Sample]) -> Option<OutOfRange> {
        let mut lowering = Lowering::of(self, target);
        let last = self.outputs[0];
        let output = lowering.output(last, unit);
        let code = lowering.builder.finish(&[output]);
        let mut machine = Machine::new(&code, 0f32, 1);
        let sampled: Vec<_> = samples.iter().map(|at| self.values(at.point, [0; 3], &at.variable)).collect();
        let largest =
            sampled.iter().map(|values| values[last].abs()).filter(|size| size.is_finite()).fold(0.0, f64::max);

        samples.iter().zip(sampled).find_map(|(Sample { point, variable }, values)| {
            machine.run(1, |input, row| {
                let value = match input {
                    Input::Coordinate(axis) => point[axis],
                    Input::Variable(name) => variable(name),
                };
                row[0] = (value / (target.unit)(input)) as f32;
            });
            let error = (f64::from(machine.output(0)[0]) * unit - values[last]).abs();
            // A result that vanishes beside the run's own sizes does no harm.
            let is_right = error <= (WRONG * largest).max(1e-30 * unit);
            let is_beyond = |&id: &NodeId| {
                let held = values[id].abs() / 2f64.powi(lowering.nodes[id].exponent.unwrap_or(0));
                values[id].is_finite() && held != 0.0 && !(1e-37..1e38).contains(&held)
            };
            let too_large = (values[last].abs() / unit > 1e38).then_some(last);
            let id = (0..self.nodes.len())
                .find(is_beyond)
                .or(too_large)
                .filter(|_| !is_right && values[last].is_finite())?;
            Some(OutOfRange { term: self.spell(id, 3), value: values[id], point: *point })
        })
    }

    /// A node as a formula, down to some depth.
    fn spell(&self, id: NodeId, depth: u32) -> String {
        let (op, [a, b, c]) = match self.nodes[id] {
            Node::Constant(bits) => return format!("{:?}", f64::from_bits(bits)),
            Node::Coordinate(axis) => return AXES[axis].into(),
            Node::Variable(Variable::Time) => return "t".into(),
            Node::Variable(Variable::Current) => return "current".into(),
            Node::Variable(Variable::Total(v)) => return PRIMITIVE_NAMES[v].into(),
            Node::Variable(Variable::Derived(field)) => return DERIVED_NAMES[field].into(),
            Node::Apply(op, arguments) if depth > 0 => (op, arguments.map(|id| self.spell(id, depth - 1))),
            _ => return "…".into(),
        };
        let symbols =
            [(Op::Add, " + "), (Op::Subtract, " - "), (Op::Multiply, "*"), (Op::Divide, "/"), (Op::Power, "^")];
        match (symbols.iter().find(|known| known.0 == op), FUNCTIONS.iter().find(|known| known.1 == op)) {
            (Some((_, symbol)), _) if depth == 3 => format!("{a}{symbol}{b}"),
            (Some((_, symbol)), _) => format!("({a}{symbol}{b})"),
            (_, Some(&(name, _, count))) => format!("{name}({})", [a, b, c][..count].join(", ")),
            _ if op == Op::Square => format!("{a}^2"),
            _ if op == Op::Negate => format!("-{a}"),
            _ => "…".into(),
        }
    }
}
