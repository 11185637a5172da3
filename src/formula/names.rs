//! The names by which a live formula knows the time and the local state.

use super::graph::Graph;
use super::node::{NodeId, Variable};
use super::op::Op;
use crate::input::document::spells;
use crate::physics::state::{FIELD, PRESSURE, RHO, VELOCITY};

/// In the order of a primitive state.
pub const PRIMITIVE_NAMES: [&str; 8] = ["rho", "p", "ux", "uy", "uz", "bx", "by", "bz"];

/// The other spellings of the first five, as fields and as arrays.
pub const PRIMITIVE_ALIASES: [&[&str]; 5] =
    [&["density"], &["pressure"], &["vx", "x_velocity"], &["vy", "y_velocity"], &["vz", "z_velocity"]];

/// The other spellings of the remaining fields.
const OTHER_ALIASES: [(&str, &[&str]); 7] = [
    ("div_b", &["divb"]),
    ("speed", &["u", "|u|"]),
    ("b", &["|b|"]),
    ("current", &["j", "|j|"]),
    ("current_x", &["jx"]),
    ("current_y", &["jy"]),
    ("current_z", &["jz"]),
];

/// The fields that only outputs know. A back end gives the first nine, and the energy follows from the state.
pub const DERIVED_NAMES: [&str; 10] = [
    "current_x",
    "current_y",
    "current_z",
    "vorticity_x",
    "vorticity_y",
    "vorticity_z",
    "div_b",
    "level",
    "psi",
    "energy",
];
pub const VORTICITY: usize = 3;
pub const DIV_B: usize = 6;
pub const DERIVED_PSI: usize = 8;
pub const DERIVED_ENERGY: usize = 9;

const OTHER_NAMES: [&str; 7] = ["t", "speed", "b", "beta", "temperature", "current", "vorticity"];

/// All of them.
pub fn live_names<'a>() -> impl Iterator<Item = &'a str> {
    PRIMITIVE_NAMES.into_iter().chain(OTHER_NAMES).chain(DERIVED_NAMES)
}

/// Each way to ask for a field, in lower case, with the field's own name. A formula knows only the latter.
pub fn field_spellings<'a>() -> impl Iterator<Item = (&'a str, &'a str)> {
    let aliases = PRIMITIVE_NAMES.into_iter().zip(PRIMITIVE_ALIASES).chain(OTHER_ALIASES);
    let aliases = aliases.flat_map(|(name, others)| others.iter().map(move |&other| (other, name)));
    live_names().filter(|&name| name != "t").map(|name| (name, name)).chain(aliases)
}

/// The own name of the field that `text` spells.
pub fn field_spelt(text: &str) -> Option<&'static str> {
    field_spellings().find(|(spelling, _)| spells(text, spelling)).map(|(_, name)| name)
}

/// The node for a name in lower case, if it is one of these.
pub fn live_name(graph: &mut Graph, name: &str) -> Option<NodeId> {
    let total = |graph: &mut Graph, v: usize| graph.variable(Variable::Total(v));
    let square = |graph: &mut Graph, kind: fn(usize) -> Variable, first: usize| {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let component = graph.variable(kind(first + axis));
            graph.apply(Op::Square, &[component])
        });
        let across = graph.apply(Op::Add, &[y, z]);
        graph.apply(Op::Add, &[x, across])
    };
    let (op, arguments) = match name {
        "t" => return Some(graph.variable(Variable::Time)),
        "current" => return Some(graph.variable(Variable::Current)),
        "speed" => (Op::Sqrt, vec![square(graph, Variable::Total, VELOCITY)]),
        "b" => (Op::Sqrt, vec![square(graph, Variable::Total, FIELD)]),
        "vorticity" => (Op::Sqrt, vec![square(graph, Variable::Derived, VORTICITY)]),
        "temperature" => (Op::Divide, vec![total(graph, PRESSURE), total(graph, RHO)]),
        "beta" => {
            let pressure = total(graph, PRESSURE);
            (Op::Divide, vec![graph.apply(Op::Add, &[pressure, pressure]), square(graph, Variable::Total, FIELD)])
        }
        _ => {
            let place_in = |names: &[&str]| names.iter().position(|&known| known == name);
            let variable = place_in(&PRIMITIVE_NAMES).map(Variable::Total);
            return Some(graph.variable(variable.or(place_in(&DERIVED_NAMES).map(Variable::Derived))?));
        }
    };
    Some(graph.apply(op, &arguments))
}
