//! Live formulas, as code that both back ends run.
//!
//! A program is lowered to a few kinds of instruction: arithmetic, and what is needed to build `exp`, `sin` and the
//! rest from it. So each function is written once, is as good in f64 as in f32, and gives the same bits on every CPU.

mod builder;
mod functions;
mod lower;
mod machine;
mod range;
#[cfg(test)]
pub mod tests;
mod wgsl;

pub use lower::Target;
pub use machine::{Machine, PRESSURES};
pub use range::Sample;

use super::node::Variable;
use std::sync::Arc;

/// The most instructions of one program. A GPU's compiler takes about a second for as many.
pub const MOST_INSTRUCTIONS: usize = 4000;

/// The instruction whose result is meant.
pub type Register = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Coordinate(usize),
    Variable(Variable),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Sqrt,
    Abs,
    Floor,
    /// 2ⁿ, for a whole n whose power is a normal number.
    PowerOfTwo,
    /// The whole part of the binary logarithm of a positive normal number.
    Exponent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Min,
    Max,
    /// 1 where the first is less, and else 0.
    Less,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    /// The bits of an f64.
    Constant(u64),
    Input(Input),
    Unary(Unary, Register),
    Binary(Binary, Register, Register),
    /// The second where the first is positive, and else the third.
    Select([Register; 3]),
    /// The polynomial whose coefficients are this table, the highest first.
    Polynomial(usize, Register),
    /// A curve, whose arguments are this table. Its values and its slopes are the next two.
    Curve(usize, Register),
}

impl Instruction {
    fn arguments(&self) -> Vec<Register> {
        match *self {
            Self::Constant(_) | Self::Input(_) => Vec::new(),
            Self::Unary(_, a) | Self::Polynomial(_, a) | Self::Curve(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(all) => all.to_vec(),
        }
    }

    fn with_arguments(self, renumbered: impl Fn(Register) -> Register) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Unary(op, a) => Self::Unary(op, renumbered(a)),
            Self::Binary(op, a, b) => Self::Binary(op, renumbered(a), renumbered(b)),
            Self::Select(all) => Self::Select(all.map(renumbered)),
            Self::Polynomial(table, a) => Self::Polynomial(table, renumbered(a)),
            Self::Curve(table, a) => Self::Curve(table, renumbered(a)),
        }
    }
}

/// By register: whether any of these outputs needs it.
fn needed(instructions: &[Instruction], outputs: &[Register]) -> Vec<bool> {
    let mut is_needed = vec![false; instructions.len()];
    outputs.iter().for_each(|&output| is_needed[output] = true);
    for (register, instruction) in instructions.iter().enumerate().rev() {
        if is_needed[register] {
            instruction.arguments().into_iter().for_each(|argument| is_needed[argument] = true);
        }
    }
    is_needed
}

/// Formulas in a run's own units and precision. It holds numbers and operations alone, and none of a user's text.
#[derive(Clone, Debug, PartialEq)]
pub struct Code {
    instructions: Vec<Instruction>,
    outputs: Vec<Register>,
    tables: Arc<[Vec<f64>]>,
}

impl Code {
    pub fn reads(&self, input: Input) -> bool {
        self.instructions.contains(&Instruction::Input(input))
    }

    /// By register: whether it depends on this input, and the first output on it.
    fn follows(&self, input: Input) -> Vec<bool> {
        let mut depends = Vec::<bool>::new();
        for instruction in &self.instructions {
            depends.push(
                *instruction == Instruction::Input(input)
                    || instruction.arguments().iter().any(|&argument| depends[argument]),
            );
        }
        depends
            .into_iter()
            .zip(needed(&self.instructions, &self.outputs[..1]))
            .map(|(depends, is_needed)| depends && is_needed)
            .collect()
    }

    pub fn reads_time(&self) -> bool {
        self.reads(Input::Variable(Variable::Time))
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    pub fn instructions(&self) -> usize {
        self.instructions.len()
    }
}
