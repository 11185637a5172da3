//! One step of a formula: what a graph and a program are both lists of.

use super::op::Op;
use crate::physics::state::{PRESSURE, RHO};

/// A node's position in its graph or program. Arguments come before the nodes that use them.
pub type NodeId = usize;

/// Numbers are held as bits, so that equal nodes can be found by their hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of the number.
    Constant(u64),
    Coordinate(usize),
    /// The bits of the seed.
    Noise(u64),
    Variable(Variable),
    /// Arguments that the operation lacks repeat the first.
    Apply(Op, [NodeId; 3]),
    /// The number of a curve, and its argument.
    Curve(usize, NodeId),
}

impl Node {
    pub fn arguments(&self) -> &[NodeId] {
        match self {
            Self::Apply(_, arguments) => arguments,
            Self::Curve(_, argument) => std::slice::from_ref(argument),
            _ => &[],
        }
    }

    pub fn with_arguments(self, renumbered: impl Fn(NodeId) -> NodeId) -> Self {
        match self {
            Self::Apply(op, arguments) => Self::Apply(op, arguments.map(renumbered)),
            Self::Curve(curve, argument) => Self::Curve(curve, renumbered(argument)),
            other => other,
        }
    }
}

/// What is known only as a run goes. The numbers are those of a primitive state's variables, of a tracer, or of a side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Time,
    Total(usize),
    /// The two parts of a total, for the formulas whose results go back into the state.
    Background(usize),
    Deviation(usize),
    /// A concentration.
    Tracer(usize),
    /// |J|.
    Current,
    /// A field that only outputs know, by its place in [`super::DERIVED_NAMES`].
    Derived(usize),
    /// 1 in the ghost cells beyond a side, and else 0.
    Beyond(usize),
}

/// What a formula depends on, or may: a bit for each kind of thing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses(u8);

impl Uses {
    pub const POSITION: Self = Self(1);
    pub const NOISE: Self = Self(2);
    pub const TIME: Self = Self(4);
    pub const STATE: Self = Self(8);
    pub const CURRENT: Self = Self(16);
    pub const DERIVED: Self = Self(32);
    /// All that does not change as a run goes.
    pub const STATIC: Self = Self::POSITION.and(Self::NOISE);
    /// What a live formula may use.
    pub const LIVE: Self = Self::POSITION.and(Self::TIME).and(Self::STATE);
    /// What the formula of an output may use.
    pub const OUTPUT: Self = Self::LIVE.and(Self::CURRENT).and(Self::DERIVED);

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn but(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn has_any(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// Those of a node that has no arguments.
    pub fn of(node: Node) -> Self {
        match node {
            Node::Coordinate(_) | Node::Variable(Variable::Beyond(_)) => Self::POSITION,
            Node::Noise(_) => Self::NOISE,
            Node::Variable(Variable::Time) => Self::TIME,
            Node::Variable(Variable::Current) => Self::CURRENT,
            Node::Variable(Variable::Derived(_)) => Self::DERIVED,
            Node::Variable(_) => Self::STATE,
            Node::Constant(_) | Node::Apply(..) | Node::Curve(..) => Self::default(),
        }
    }
}

/// Beyond any number of a run, yet so small that bounds on products stay finite.
pub const HUGE: f64 = 1e72;

impl Variable {
    /// The least and the most that it is in a sound state.
    pub fn ends(self) -> [f64; 2] {
        match self {
            Self::Total(RHO | PRESSURE) => [1e-40 / HUGE, HUGE],
            Self::Time | Self::Current => [0.0, HUGE],
            _ => [-HUGE, HUGE],
        }
    }
}
