//! Evaluates formulas at a point, over a box, and on a lattice of points.

use super::bounds;
use super::curve::Curve;
use super::interval::Interval;
use super::lattice::{Lattice, Sampled};
use super::node::{Node, NodeId, Variable};
use super::op::{Op, noise};
use std::sync::Arc;

/// One or more formulas, as a list of nodes in the order of evaluation.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub(super) nodes: Vec<Node>,
    pub(super) outputs: Vec<NodeId>,
    pub(super) curves: Vec<Arc<Curve>>,
}

/// For a formula of position alone.
fn no_variable<T>(variable: Variable) -> T {
    unreachable!("{variable:?} is allowed only in a live formula")
}

impl Program {
    /// The first output at a point.
    pub fn eval(&self, point: [f64; 3], cell: [u32; 3]) -> f64 {
        self.values(point, cell, &no_variable)[self.outputs[0]]
    }

    /// Each output of live formulas at a point.
    pub fn eval_live(&self, point: [f64; 3], variable: &dyn Fn(Variable) -> f64) -> Vec<f64> {
        let values = self.values(point, [0; 3], variable);
        self.outputs.iter().map(|&id| values[id]).collect()
    }

    /// The first output at each of some points. `variable` gives a variable's values at them all.
    pub fn eval_each(&self, points: &[[f64; 3]], variable: impl Fn(Variable) -> Vec<f64>) -> Vec<f64> {
        let read = |node: &Node| if let &Node::Variable(name) = node { Some((name, variable(name))) } else { None };
        let known: Vec<_> = self.nodes.iter().filter_map(read).collect();
        let at = |(number, &point): (usize, &[f64; 3])| {
            let value = |name| known.iter().find(|known| known.0 == name).map_or(f64::NAN, |known| known.1[number]);
            self.values(point, [0; 3], &value)[self.outputs[0]]
        };
        points.iter().enumerate().map(at).collect()
    }

    pub fn length(&self) -> usize {
        self.nodes.len()
    }

    pub fn reads(&self, variable: Variable) -> bool {
        self.nodes.contains(&Node::Variable(variable))
    }

    /// The value of every node.
    pub(super) fn values(&self, point: [f64; 3], cell: [u32; 3], variable: &dyn Fn(Variable) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            values.push(match node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Coordinate(axis) => point[axis],
                Node::Noise(seed) => noise(seed, cell),
                Node::Apply(op, [a, b, c]) => op.apply(values[a], values[b], values[c]),
                Node::Variable(name) => variable(name),
                Node::Curve(curve, argument) => self.curves[curve].at(values[argument]),
            });
        }
        values
    }

    /// Bounds on each output over a box.
    pub fn over(&self, lower: [f64; 3], upper: [f64; 3]) -> Vec<Interval> {
        self.over_live(lower, upper, &no_variable)
    }

    /// The same for live formulas, with each variable between two ends.
    pub fn over_live(&self, lower: [f64; 3], upper: [f64; 3], ends: &dyn Fn(Variable) -> [f64; 2]) -> Vec<Interval> {
        let ranges = self.ranges(lower, upper, ends);
        self.outputs.iter().map(|&id| ranges[id]).collect()
    }

    /// Bounds on every node.
    pub(super) fn ranges(
        &self,
        lower: [f64; 3],
        upper: [f64; 3],
        ends: &dyn Fn(Variable) -> [f64; 2],
    ) -> Vec<Interval> {
        let mut ranges: Vec<Interval> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            ranges.push(match node {
                Node::Constant(bits) => Interval::point(f64::from_bits(bits)),
                Node::Coordinate(axis) => Interval::between(lower[axis], upper[axis]),
                Node::Noise(_) => Interval::between(-1.0, 1.0),
                Node::Apply(op, [a, b, c]) => bounds::of(op, ranges[a], ranges[b], ranges[c]),
                Node::Variable(variable) => Interval::hull(ends(variable)),
                Node::Curve(curve, argument) => self.curves[curve].over(ranges[argument]),
            });
        }
        ranges
    }

    /// By axis: whether any output depends on that coordinate.
    pub fn varies_along(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.nodes.contains(&Node::Coordinate(axis)))
    }

    /// Each output on a lattice. What is constant there, and each branch that no point takes, costs nothing.
    pub fn sample(&self, lattice: &Lattice) -> Vec<Sampled> {
        self.sample_with(lattice, &no_variable)
    }

    /// The same for formulas of variables too, whose values there are given.
    pub fn sample_with(&self, lattice: &Lattice, variable: &dyn Fn(Variable) -> Sampled) -> Vec<Sampled> {
        let (lower, upper) = lattice.bounding_box();
        let nodes = self.pruned(&self.ranges(lower, upper, &|_| [f64::MIN, f64::MAX]));
        let last_use = self.last_uses(&nodes);
        let mut samples = vec![Sampled::default(); nodes.len()];
        for (id, &node) in nodes.iter().enumerate().filter(|&(id, _)| last_use[id].is_some()) {
            samples[id] = match node {
                Node::Constant(bits) => Sampled::constant(f64::from_bits(bits)),
                Node::Coordinate(axis) => lattice.coordinate(axis),
                Node::Noise(seed) => lattice.noise(seed),
                // This is how `pruned` writes a copy.
                Node::Apply(Op::Max, [a, b, _]) if a == b => samples[a].clone(),
                Node::Apply(op, arguments) => Sampled::of(op, arguments.map(|a| &samples[a])),
                Node::Variable(name) => variable(name),
                Node::Curve(curve, argument) => samples[argument].map(|value| self.curves[curve].at(value)),
            };
            // Values are freed after their last use, or a long formula would hold an array for each node.
            for &spent in node.arguments().iter().filter(|&&argument| last_use[argument] == Some(id)) {
                samples[spent].values = Vec::new();
            }
        }
        self.outputs.iter().map(|&id| samples[id].clone()).collect()
    }

    /// The nodes, simplified for a box in which they have these ranges.
    fn pruned(&self, ranges: &[Interval]) -> Vec<Node> {
        let prune = |(&node, range): (&Node, &Interval)| match (range.as_constant(), node) {
            (Some(value), _) => Node::Constant(value.to_bits()),
            (None, Node::Apply(Op::If, [condition, a, b])) => match ranges[condition].truth() {
                // The larger of a value and itself is that value.
                Some(holds) => Node::Apply(Op::Max, [if holds { a } else { b }; 3]),
                None => node,
            },
            _ => node,
        };
        self.nodes.iter().zip(ranges).map(prune).collect()
    }

    /// For each node that the outputs need, the last node that reads it.
    fn last_uses(&self, nodes: &[Node]) -> Vec<Option<NodeId>> {
        let mut last_use = vec![None; nodes.len()];
        for &output in &self.outputs {
            last_use[output] = Some(nodes.len());
        }
        for (id, node) in nodes.iter().enumerate().rev() {
            if last_use[id].is_some() {
                for &argument in node.arguments() {
                    last_use[argument].get_or_insert(id);
                }
            }
        }
        last_use
    }
}
