//! Putting instructions together. Equal ones are shared, and trivial ones left out.

use super::{Binary, Code, Instruction, Register, Unary, needed};
use rustc_hash::FxHashMap;

pub struct Builder {
    instructions: Vec<Instruction>,
    known: FxHashMap<Instruction, Register>,
    tables: Vec<Vec<f64>>,
    pub is_f32: bool,
}

/// An argument: a register, or a number.
pub trait Operand: Copy {
    fn register(self, builder: &mut Builder) -> Register;
}

impl Operand for Register {
    fn register(self, _: &mut Builder) -> Register {
        self
    }
}

impl Operand for f64 {
    /// What the precision cannot hold becomes its largest number, or zero: a shader has no way to write infinity.
    fn register(self, builder: &mut Builder) -> Register {
        let (least, most) = builder.range();
        let value = if self.abs() >= least { self.clamp(-most, most) } else { 0.0 };
        builder.push(Instruction::Constant(if builder.is_f32 { f64::from(value as f32) } else { value }.to_bits()))
    }
}

macro_rules! binary {
    ($($name:ident $op:ident),*) => {$(
        pub fn $name(&mut self, a: impl Operand, b: impl Operand) -> Register {
            let a = a.register(self);
            let b = b.register(self);
            self.binary(Binary::$op, a, b)
        }
    )*};
}

impl Builder {
    pub fn new(is_f32: bool) -> Self {
        Self { instructions: Vec::new(), known: FxHashMap::default(), tables: Vec::new(), is_f32 }
    }

    /// The least and the largest normal number.
    pub fn range(&self) -> (f64, f64) {
        if self.is_f32 { (f32::MIN_POSITIVE.into(), f32::MAX.into()) } else { (f64::MIN_POSITIVE, f64::MAX) }
    }

    /// One of two choices, by the precision.
    pub fn by_precision<T>(&self, for_f32: T, for_f64: T) -> T {
        if self.is_f32 { for_f32 } else { for_f64 }
    }

    pub fn push(&mut self, instruction: Instruction) -> Register {
        *self.known.entry(instruction).or_insert_with(|| {
            self.instructions.push(instruction);
            self.instructions.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Register {
        value.register(self)
    }

    pub fn as_constant(&self, register: Register) -> Option<f64> {
        if let Instruction::Constant(bits) = self.instructions[register] { Some(f64::from_bits(bits)) } else { None }
    }

    /// The number of the first of these tables, which stay together.
    pub fn tables(&mut self, tables: &[Vec<f64>]) -> usize {
        self.tables.windows(tables.len()).position(|known| known == tables).unwrap_or_else(|| {
            self.tables.extend_from_slice(tables);
            self.tables.len() - tables.len()
        })
    }

    binary!(add Add, subtract Subtract, multiply Multiply, divide Divide, min Min, max Max, less Less);

    fn binary(&mut self, op: Binary, a: Register, b: Register) -> Register {
        match (op, self.as_constant(a), self.as_constant(b)) {
            (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => b,
            (Binary::Add | Binary::Subtract, _, Some(0.0)) | (Binary::Multiply | Binary::Divide, _, Some(1.0)) => a,
            (Binary::Subtract, Some(a), Some(b)) => self.constant(a - b),
            (Binary::Multiply, Some(a), Some(b)) => self.constant(a * b),
            (Binary::Less, Some(a), Some(b)) => self.constant(f64::from(u8::from(a < b))),
            (Binary::Min | Binary::Max, _, _) if a == b => a,
            _ => self.push(Instruction::Binary(op, a, b)),
        }
    }

    pub fn unary(&mut self, op: Unary, a: Register) -> Register {
        match (op, self.as_constant(a)) {
            (Unary::Abs, Some(value)) => self.constant(value.abs()),
            _ => self.push(Instruction::Unary(op, a)),
        }
    }

    pub fn abs(&mut self, a: Register) -> Register {
        self.unary(Unary::Abs, a)
    }

    pub fn clamp(&mut self, a: Register, low: f64, high: f64) -> Register {
        let raised = self.max(a, low);
        self.min(raised, high)
    }

    pub fn select(&mut self, condition: Register, yes: impl Operand, no: impl Operand) -> Register {
        let yes = yes.register(self);
        let no = no.register(self);
        match self.as_constant(condition) {
            Some(value) if value > 0.0 => yes,
            Some(_) => no,
            None if yes == no => yes,
            None => self.push(Instruction::Select([condition, yes, no])),
        }
    }

    /// Conditions are 1 or 0.
    pub fn not(&mut self, condition: Register) -> Register {
        self.subtract(1.0, condition)
    }

    pub fn either(&mut self, a: Register, b: Register) -> Register {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ => self.max(a, b),
        }
    }

    pub fn both(&mut self, a: Register, b: Register) -> Register {
        let is_false = |register| self.as_constant(register) == Some(0.0);
        if is_false(a) || is_false(b) { self.constant(0.0) } else { self.multiply(a, b) }
    }

    pub fn is_not_zero(&mut self, a: Register) -> Register {
        let size = self.abs(a);
        self.less(0.0, size)
    }

    pub fn is_zero(&mut self, a: Register) -> Register {
        let is_not = self.is_not_zero(a);
        self.not(is_not)
    }

    /// The sum of `coefficient(n)·aⁿ` for n below `terms`.
    pub fn series(&mut self, a: Register, terms: u32, coefficient: impl Fn(u32) -> f64) -> Register {
        let table = self.tables(&[(0..terms).rev().map(coefficient).collect()]);
        self.push(Instruction::Polynomial(table, a))
    }

    /// The instructions that `outputs` need, and no others.
    pub fn finish(&self, outputs: &[Register]) -> Code {
        let mut instructions = Vec::new();
        let mut places = Vec::new();
        for (instruction, is_needed) in self.instructions.iter().zip(needed(&self.instructions, outputs)) {
            places.push(instructions.len());
            if is_needed {
                instructions.push(instruction.with_arguments(|argument| places[argument]));
            }
        }
        Code {
            instructions,
            outputs: outputs.iter().map(|&output| places[output]).collect(),
            tables: self.tables.clone().into(),
        }
    }
}
