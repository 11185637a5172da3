//! Code as a WGSL function. `shaders/live.wgsl` has what it calls.

use super::{Binary, Code, Input, Instruction, Unary};
use crate::formula::node::Variable;

/// Where each variable of a state stands in a shader's matrix.
const IN_MATRIX: [&str; 9] = ["[0].x", "[0].y", "[1].x", "[1].y", "[1].z", "[2].x", "[2].y", "[2].z", "[0].z"];

fn spell(input: Input) -> String {
    match input {
        Input::Coordinate(axis) => format!("local.position[{axis}]"),
        Input::Variable(Variable::Time) => "local.time".into(),
        Input::Variable(Variable::Total(v)) => format!("local.total{}", IN_MATRIX[v]),
        Input::Variable(Variable::Background(v)) => format!("local.background{}", IN_MATRIX[v]),
        Input::Variable(Variable::Deviation(v)) => format!("local.deviation{}", IN_MATRIX[v]),
        Input::Variable(Variable::Tracer(tracer)) => format!("local.tracers[{}][{}]", tracer / 3, tracer % 3),
        Input::Variable(Variable::Current) => "local.current".into(),
        Input::Variable(Variable::Derived(field)) => format!("local.derived[{}][{}]", field / 3, field % 3),
        Input::Variable(Variable::Beyond(side)) => format!("Real(local.beyond >> {side} & 1)"),
    }
}

/// A number as three f32 words whose sum it is. The lists that hold them have no other type.
fn as_words(value: f64) -> [u32; 3] {
    let mut rest = value;
    [(); 3].map(|()| {
        let part = (rest as f32).clamp(f32::MIN, f32::MAX);
        rest -= f64::from(part);
        part.to_bits()
    })
}

impl Code {
    /// A function of a `Local` that returns an array of the outputs. Its curves are added to `words`, the start of the lists.
    pub fn wgsl(&self, name: &str, words: &mut Vec<u32>) -> String {
        let mut text = format!("fn {name}(local: Local) -> array<Real, {}> {{\n", self.outputs.len());
        let mut starts = vec![None; self.tables.len()];
        for (register, &instruction) in self.instructions.iter().enumerate() {
            let value = match instruction {
                Instruction::Constant(bits) => format!("Real({:e})", f64::from_bits(bits)),
                Instruction::Input(input) => spell(input),
                Instruction::Unary(op, a) => {
                    let function = match op {
                        Unary::Sqrt => "sqrt",
                        Unary::Abs => "abs",
                        Unary::Floor => "floor",
                        Unary::PowerOfTwo => "power_of_two",
                        Unary::Exponent => "exponent_of",
                    };
                    format!("{function}(v{a})")
                }
                Instruction::Binary(Binary::Add, a, b) => format!("v{a} + v{b}"),
                Instruction::Binary(Binary::Subtract, a, b) => format!("v{a} - v{b}"),
                Instruction::Binary(Binary::Multiply, a, b) => format!("v{a} * v{b}"),
                Instruction::Binary(Binary::Divide, a, b) => format!("v{a} / v{b}"),
                Instruction::Binary(Binary::Min, a, b) => format!("min(v{a}, v{b})"),
                Instruction::Binary(Binary::Max, a, b) => format!("max(v{a}, v{b})"),
                Instruction::Binary(Binary::Less, a, b) => format!("select(Real(0), Real(1), v{a} < v{b})"),
                Instruction::Select([a, b, c]) => format!("select(v{c}, v{b}, v{a} > 0)"),
                Instruction::Polynomial(table, a) => {
                    let coefficients = self.tables[table].iter().map(|coefficient| format!("Real({coefficient:e})"));
                    coefficients
                        .reduce(|sum, coefficient| format!("({sum} * v{a} + {coefficient})"))
                        .unwrap_or_default()
                }
                Instruction::Curve(table, a) => {
                    let start = *starts[table].get_or_insert_with(|| {
                        let start = words.len();
                        words.extend(self.tables[table..table + 3].concat().into_iter().flat_map(as_words));
                        start
                    });
                    format!("on_curve({start}u, {}u, v{a})", self.tables[table].len())
                }
            };
            // As variables they are not worked out when the shader is read, where an overflow would be an error.
            let keyword = if instruction.arguments().is_empty() { "var" } else { "let" };
            text += &format!("    {keyword} v{register} = {value};\n");
        }
        let outputs: Vec<_> = self.outputs.iter().map(|output| format!("v{output}")).collect();
        format!("{text}    return array<Real, {}>({});\n}}\n", outputs.len(), outputs.join(", "))
    }
}
