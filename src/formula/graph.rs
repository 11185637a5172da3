//! All the formulas of a case as one graph, in which equal parts are shared and constants folded.

use super::curve::Curve;
use super::node::{Node, NodeId, Uses, Variable};
use super::op::Op;
use super::program::Program;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    is_condition: Vec<bool>,
    uses: Vec<Uses>,
    pub(super) curves: Vec<Arc<Curve>>,
    ids: FxHashMap<Node, NodeId>,
}

impl Graph {
    /// The node's position: that of an equal one, if the graph has it already.
    pub fn add(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            let id = self.nodes.len();
            debug_assert!(node.arguments().iter().all(|&argument| argument < id), "arguments come before their use");
            self.uses
                .push(node.arguments().iter().fold(Uses::of(node), |uses, &argument| uses.and(self.uses[argument])));
            self.is_condition.push(match node {
                Node::Constant(bits) => [0.0, 1.0].contains(&f64::from_bits(bits)),
                Node::Apply(Op::If, [_, a, b]) => self.is_condition[a] && self.is_condition[b],
                Node::Apply(op, _) => op.gives_condition(),
                Node::Variable(variable) => matches!(variable, Variable::Beyond(_)),
                Node::Coordinate(_) | Node::Noise(_) | Node::Curve(..) => false,
            });
            self.nodes.push(node);
            id
        })
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        // Adding 0 turns −0 into 0, so that both are one node.
        self.add(Node::Constant((value + 0.0).to_bits()))
    }

    /// The node for `op`, or a simpler one with the same value.
    pub fn apply(&mut self, op: Op, arguments: &[NodeId]) -> NodeId {
        debug_assert!((1..=3).contains(&arguments.len()), "{op:?} has {} arguments", arguments.len());
        let padded = std::array::from_fn(|i| *arguments.get(i).unwrap_or(&arguments[0]));
        let [a, b, c] = padded;
        let constants = padded.map(|id| self.as_constant(id));
        match (op, constants) {
            // A square is cheaper than a power, and its range is known not to be negative.
            (Op::Power, [_, Some(2.0), _]) => self.apply(Op::Square, &[a]),
            (_, [Some(a), Some(b), Some(c)]) => self.constant(op.apply(a, b, c)),
            (Op::Multiply, _) if a == b => self.apply(Op::Square, &[a]),
            (Op::If, [Some(0.0), ..]) => c,
            (Op::If, [Some(condition), ..]) if !condition.is_nan() => b,
            _ => self.add(Node::Apply(op, padded)),
        }
    }

    pub fn variable(&mut self, variable: Variable) -> NodeId {
        self.add(Node::Variable(variable))
    }

    pub fn curve(&mut self, curve: usize, argument: NodeId) -> NodeId {
        match self.as_constant(argument) {
            Some(argument) => self.constant(self.curves[curve].at(argument)),
            None => self.add(Node::Curve(curve, argument)),
        }
    }

    /// `total − part`. Where `part` is a term of `total` it is left out, and so costs the rest none of its digits.
    pub fn without(&mut self, total: NodeId, part: NodeId) -> NodeId {
        match self.nodes[total] {
            _ if total == part => self.constant(0.0),
            _ if self.as_constant(part) == Some(0.0) => total,
            Node::Apply(Op::Add, [a, b, _]) if a == part => b,
            Node::Apply(Op::Add, [a, b, _]) if b == part => a,
            Node::Apply(Op::Subtract, [a, b, _]) if a == part => self.apply(Op::Negate, &[b]),
            _ => self.apply(Op::Subtract, &[total, part]),
        }
    }

    pub fn uses(&self, id: NodeId) -> Uses {
        self.uses[id]
    }

    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether the node is 1 or 0 wherever it is a number.
    pub fn is_condition(&self, id: NodeId) -> bool {
        self.is_condition[id]
    }

    /// The formula `id`, with what `replacement` gives in the place of a coordinate or a variable.
    pub fn substitute(&mut self, id: NodeId, replacement: impl Fn(&mut Self, Node) -> Option<NodeId>) -> NodeId {
        let program = self.program(&[id]);
        let mut copies: Vec<NodeId> = Vec::new();
        for &node in &program.nodes {
            copies.push(match node {
                Node::Apply(op, arguments) => self.apply(op, &arguments.map(|a| copies[a])),
                Node::Curve(curve, argument) => self.curve(curve, copies[argument]),
                _ => replacement(self, node).unwrap_or_else(|| self.add(node)),
            });
        }
        copies[program.outputs[0]]
    }

    /// The formula `id`, with `value` in the place of one variable.
    pub fn with(&mut self, id: NodeId, variable: Variable, value: NodeId) -> NodeId {
        self.substitute(id, |_, node| (node == Node::Variable(variable)).then_some(value))
    }

    /// The nodes that `outputs` need, and no others.
    pub fn program(&self, outputs: &[NodeId]) -> Program {
        let mut positions: FxHashMap<NodeId, NodeId> = FxHashMap::default();
        let mut nodes = Vec::new();
        let mut pending = outputs.to_vec();
        // Depth first, so that few values wait for their use at any time.
        while let Some(&id) = pending.last() {
            if let Some(&missing) = self.nodes[id].arguments().iter().find(|a| !positions.contains_key(a)) {
                pending.push(missing);
                continue;
            }
            let node = self.nodes[id].with_arguments(|a| positions[&a]);
            positions.entry(id).or_insert_with(|| {
                nodes.push(node);
                nodes.len() - 1
            });
            pending.pop();
        }
        let has_curves = nodes.iter().any(|node| matches!(node, Node::Curve(..)));
        let curves = if has_curves { self.curves.clone() } else { Vec::new() };
        Program { nodes, outputs: outputs.iter().map(|id| positions[id]).collect(), curves }
    }
}
