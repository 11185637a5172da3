//! The names by which a live formula knows the time and the local state.

use super::graph::Graph;
use super::node::{NodeId, Variable};
use super::op::Op;
use crate::physics::state::{FIELD, PRESSURE, RHO, VELOCITY};

/// In the order of a primitive state.
pub const PRIMITIVE_NAMES: [&str; 8] = ["rho", "p", "ux", "uy", "uz", "bx", "by", "bz"];

/// The names that a formula knows besides those.
pub const OTHER_NAMES: [&str; 6] = ["t", "speed", "b", "beta", "temperature", "current"];

/// The node for a name in lower case, if it is one of these.
pub fn live_name(graph: &mut Graph, name: &str) -> Option<NodeId> {
    let total = |graph: &mut Graph, v: usize| graph.variable(Variable::Total(v));
    let square = |graph: &mut Graph, first: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let component = total(graph, first + axis);
            graph.apply(Op::Square, &[component])
        });
        let across = graph.apply(Op::Add, &[y, z]);
        graph.apply(Op::Add, &[x, across])
    };
    let (op, arguments) = match name {
        "t" => return Some(graph.variable(Variable::Time)),
        "current" => return Some(graph.variable(Variable::Current)),
        "speed" => (Op::Sqrt, vec![square(graph, VELOCITY)]),
        "b" => (Op::Sqrt, vec![square(graph, FIELD)]),
        "temperature" => (Op::Divide, vec![total(graph, PRESSURE), total(graph, RHO)]),
        "beta" => {
            let pressure = total(graph, PRESSURE);
            (Op::Divide, vec![graph.apply(Op::Add, &[pressure, pressure]), square(graph, FIELD)])
        }
        _ => return PRIMITIVE_NAMES.iter().position(|&known| known == name).map(|v| total(graph, v)),
    };
    Some(graph.apply(op, &arguments))
}
