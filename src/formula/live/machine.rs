//! Running code on rows of SIMD vectors. Each instruction takes a whole row, so that choosing it costs next to nothing.

use super::{Binary, Code, Input, Instruction, Unary};
use crate::formula::Variable;
use crate::physics::lanes::Lanes;
use crate::physics::state::PRESSURE;
use std::sync::Arc;

pub const PRESSURES: Input = Input::Variable(Variable::Total(PRESSURE));

pub struct Machine<V> {
    tables: Arc<[Vec<f64>]>,
    /// What is left to do for each row, with the rows that it reads in place of registers, and the row that it writes.
    work: Vec<(Instruction, usize)>,
    /// The part of that which the first output needs again when only the pressure has changed.
    rework: Vec<(Instruction, usize)>,
    inputs: Vec<(Input, usize)>,
    outputs: Vec<usize>,
    rows: Vec<Vec<V>>,
    zero: V,
    count: usize,
}

impl<V: Lanes> Machine<V> {
    /// For rows of up to `length` vectors.
    pub fn new(code: &Code, zero: V, length: usize) -> Self {
        let mut machine = Self {
            tables: Arc::clone(&code.tables),
            work: Vec::new(),
            rework: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            rows: Vec::new(),
            zero,
            count: 0,
        };
        let mut last_use = vec![0; code.instructions.len()];
        for (register, instruction) in code.instructions.iter().enumerate() {
            instruction.arguments().into_iter().for_each(|argument| last_use[argument] = register);
        }
        code.outputs.iter().for_each(|&output| last_use[output] = usize::MAX);

        // A row serves again once its value is spent, which keeps them all in the cache.
        let mut free = Vec::new();
        let mut row_of = Vec::<usize>::new();
        let is_repeated = code.follows(PRESSURES);
        let mut is_kept =
            Vec::from_iter(code.instructions.iter().map(|instruction| instruction.arguments().is_empty()));
        for (instruction, _) in code.instructions.iter().zip(&is_repeated).filter(|(_, is_repeated)| **is_repeated) {
            instruction.arguments().into_iter().for_each(|argument| is_kept[argument] |= !is_repeated[argument]);
        }
        is_kept[code.outputs[0]] = true;
        for (register, &instruction) in code.instructions.iter().enumerate() {
            let reused = if is_kept[register] { None } else { free.pop() };
            let row = reused.unwrap_or(machine.rows.len());
            machine.rows.resize(machine.rows.len().max(row + 1), vec![zero; length]);
            match instruction {
                Instruction::Constant(bits) => machine.rows[row].fill(zero.splat(f64::from_bits(bits))),
                Instruction::Input(input) => machine.inputs.push((input, row)),
                _ => {
                    let step = (instruction.with_arguments(|argument| row_of[argument]), row);
                    machine.work.push(step);
                    machine.rework.extend(is_repeated[register].then_some(step));
                }
            }
            row_of.push(row);
            for spent in instruction.arguments().into_iter().filter(|&a| last_use[a] == register && !is_kept[a]) {
                if !free.contains(&row_of[spent]) {
                    free.push(row_of[spent]);
                }
            }
        }
        machine.outputs = code.outputs.iter().map(|&output| row_of[output]).collect();
        machine
    }

    /// Runs the code on `count` vectors. `fill` gives the row of each input that it reads.
    #[inline(always)]
    pub fn run(&mut self, count: usize, mut fill: impl FnMut(Input, &mut [V])) {
        self.count = count;
        for &(input, row) in &self.inputs {
            fill(input, &mut self.rows[row][..count]);
        }
        self.execute(false);
    }

    /// Each input with its row, in the order in which [`Self::run`] asks for them.
    #[inline(always)]
    pub fn inputs(&self) -> impl Iterator<Item = (Input, &[V])> {
        self.inputs.iter().map(|&(input, row)| (input, &self.rows[row][..self.count]))
    }

    /// The row of pressures, to change before [`Self::run_again`]. None if the code does not read them.
    #[inline(always)]
    pub fn pressures(&mut self) -> Option<&mut [V]> {
        let &(_, row) = self.inputs.iter().find(|&&(input, _)| input == PRESSURES)?;
        Some(&mut self.rows[row][..self.count])
    }

    #[inline(always)]
    pub fn output(&self, output: usize) -> &[V] {
        &self.rows[self.outputs[output]][..self.count]
    }

    /// The last output, which tells of a fault.
    #[inline(always)]
    pub fn faults(&self) -> &[V] {
        self.output(self.outputs.len() - 1)
    }

    /// Brings the first output up to date with the pressures.
    #[inline(always)]
    pub fn run_again(&mut self) {
        self.execute(true);
    }

    #[inline(never)]
    fn execute(&mut self, is_again: bool) {
        self.zero.vectorized(
            #[inline(always)]
            || {
                for &(instruction, row) in if is_again { &self.rework } else { &self.work } {
                    let mut result = std::mem::take(&mut self.rows[row]);
                    execute(instruction, &self.rows, &self.tables, &mut result[..self.count]);
                    self.rows[row] = result;
                }
            },
        );
    }
}

#[inline(always)]
fn execute<V: Lanes>(instruction: Instruction, rows: &[Vec<V>], tables: &[Vec<f64>], result: &mut [V]) {
    let count = result.len();
    macro_rules! each {
        ($($argument:ident)* => $value:expr) => {{
            $(let $argument = &rows[$argument][..count];)*
            for place in 0..count {
                $(let $argument = $argument[place];)*
                result[place] = $value;
            }
        }};
    }
    match instruction {
        Instruction::Constant(_) | Instruction::Input(_) => {}
        Instruction::Unary(Unary::Sqrt, a) => each!(a => a.sqrt()),
        Instruction::Unary(Unary::Abs, a) => each!(a => a.abs()),
        Instruction::Unary(Unary::Floor, a) => each!(a => a.floor()),
        Instruction::Unary(Unary::PowerOfTwo, a) => each!(a => a.power_of_two()),
        Instruction::Unary(Unary::Exponent, a) => each!(a => a.exponent()),
        Instruction::Binary(Binary::Add, a, b) => each!(a b => a + b),
        Instruction::Binary(Binary::Subtract, a, b) => each!(a b => a - b),
        Instruction::Binary(Binary::Multiply, a, b) => each!(a b => a * b),
        Instruction::Binary(Binary::Divide, a, b) => each!(a b => a / b),
        Instruction::Binary(Binary::Min, a, b) => each!(a b => a.min(b)),
        Instruction::Binary(Binary::Max, a, b) => each!(a b => a.max(b)),
        Instruction::Binary(Binary::Less, a, b) => each!(a b => V::select(a.below(b), a.splat(1.0), a.splat(0.0))),
        Instruction::Select([a, b, c]) => each!(a b c => V::select(a.splat(0.0).below(a), b, c)),
        Instruction::Polynomial(table, a) => {
            // A coefficient at a time, so that no sum waits for the one before it.
            each!(a => a.splat(tables[table][0]));
            for &coefficient in &tables[table][1..] {
                for (sum, &a) in result.iter_mut().zip(&rows[a]) {
                    *sum = *sum * a + a.splat(coefficient);
                }
            }
        }
        Instruction::Curve(table, a) => each!(a => on_curve(&tables[table..table + 3], a)),
    }
}

/// Bisects for the piece that holds an argument within the curve's ends.
#[inline(always)]
fn on_curve<V: Lanes>(tables: &[Vec<f64>], argument: V) -> V {
    let [arguments, values, slopes] = [&tables[0], &tables[1], &tables[2]];
    let mut piece = argument.splat(0.0);
    let mut left = arguments.len();
    while left > 1 {
        let later = piece + argument.splat((left / 2) as f64);
        piece = V::select(argument.below(later.look_up(arguments)), piece, later);
        left -= left / 2;
    }
    piece.look_up(values) + piece.look_up(slopes) * (argument - piece.look_up(arguments))
}
