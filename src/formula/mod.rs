//! Formulas of position, such as `1 + 0.1*sin(2*pi*x)`, so that a case needs no compiler.
//!
//! Text becomes tokens (`token`), then terms (`parse`), then nodes of the case's one graph (`scope`, `graph`). A
//! `program` is the part of that graph that some formulas need. It gives their values at points, or bounds on them over
//! a whole box (`bounds`, `smoothness`), by which the initial mesh finds features that no coarse cell would sample.
//!
//! A *live* formula may also use the time and the local state. `live` turns it into code for the back ends.

mod bounds;
mod curve;
mod graph;
mod interval;
mod lattice;
pub mod live;
pub mod names;
mod node;
mod op;
mod parse;
mod program;
mod scope;
mod search;
mod smoothness;
#[cfg(test)]
mod tests;
mod token;

pub use curve::Curve;
pub use graph::Graph;
pub use interval::Interval;
pub use lattice::{Lattice, SamplePoint, Sampled};
pub use names::{DERIVED_NAMES, PRIMITIVE_NAMES};
pub use node::{Node, NodeId, Uses, Variable};
pub use op::Op;
pub use program::Program;
pub use scope::{Names, Scope, check_name, is_built_in};
pub use search::{Found, Points};
use std::sync::Arc;
pub use token::is_name;

/// Bytes of a formula's text.
type Span = std::ops::Range<usize>;

/// What is wrong in a formula's text, and where.
#[derive(Debug)]
struct Mistake {
    span: Span,
    cause: String,
}

impl Mistake {
    fn new(span: Span, cause: impl Into<String>) -> Self {
        Self { span, cause: cause.into() }
    }
}

/// A compiled function of position. A condition is 1 where it holds and 0 elsewhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(Arc<Program>);

impl Formula {
    pub fn new(graph: &Graph, id: NodeId) -> Self {
        Self(Arc::new(graph.program(&[id])))
    }

    pub fn constant(value: f64) -> Self {
        let mut graph = Graph::default();
        let node = graph.constant(value);
        Self::new(&graph, node)
    }

    /// The value at a point. `cell` is the index of the finest cell there, for `noise`.
    pub fn eval(&self, point: [f64; 3], cell: [u32; 3]) -> f64 {
        self.0.eval(point, cell)
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.0.nodes[..] {
            [Node::Constant(bits)] => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn uses(&self) -> Uses {
        self.0.nodes.iter().fold(Uses::default(), |uses, &node| uses.and(Uses::of(node)))
    }

    /// Bounds on every value in a box, its sides included.
    pub fn over(&self, lower: [f64; 3], upper: [f64; 3]) -> Interval {
        self.0.over(lower, upper)[0]
    }
}
