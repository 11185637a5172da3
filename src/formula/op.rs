//! The operations of a formula, on single numbers.

/// An operator or a function. A condition is 1 where it holds and 0 elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Square,
    Power,
    Less,
    LessOrEqual,
    Equal,
    And,
    Or,
    Not,
    If,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Ln,
    Log10,
    Sqrt,
    Abs,
    Sign,
    Floor,
    Min,
    Max,
    Hypot,
    /// No user writes this. It is the one operation that NaN does not pass through.
    IsFinite,
}

/// Each function's name, operation and number of arguments.
pub const FUNCTIONS: [(&str, Op, usize); 21] = [
    ("sin", Op::Sin, 1),
    ("cos", Op::Cos, 1),
    ("tan", Op::Tan, 1),
    ("asin", Op::Asin, 1),
    ("acos", Op::Acos, 1),
    ("atan", Op::Atan, 1),
    ("atan2", Op::Atan2, 2),
    ("sinh", Op::Sinh, 1),
    ("cosh", Op::Cosh, 1),
    ("tanh", Op::Tanh, 1),
    ("exp", Op::Exp, 1),
    ("ln", Op::Ln, 1),
    ("log10", Op::Log10, 1),
    ("sqrt", Op::Sqrt, 1),
    ("abs", Op::Abs, 1),
    ("sign", Op::Sign, 1),
    ("floor", Op::Floor, 1),
    ("min", Op::Min, 2),
    ("max", Op::Max, 2),
    ("hypot", Op::Hypot, 2),
    ("if", Op::If, 3),
];

impl Op {
    pub fn gives_condition(self) -> bool {
        matches!(self, Self::Less | Self::LessOrEqual | Self::Equal | Self::And | Self::Or | Self::Not | Self::IsFinite)
    }

    /// Arguments that the operation lacks repeat the first.
    ///
    /// NaN passes through every operation whose result depends on it, comparisons too, so that it is reported and
    /// never picks a branch. Adding 0 turns −0 into 0, so that the sign of a zero never matters.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        let unless_nan = |value: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| unless_nan(f64::from(u8::from(holds)));
        match self {
            Self::Negate => -a,
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / (b + 0.0),
            Self::Square => a * a,
            Self::Power => unless_nan((a + 0.0).powf(b)),
            Self::Less => truth(a < b),
            Self::LessOrEqual => truth(a <= b),
            Self::Equal => truth(a == b),
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            Self::And => truth(true),
            Self::Or if a.abs() > 0.0 || b.abs() > 0.0 => 1.0,
            Self::Or => truth(false),
            Self::Not => truth(a == 0.0),
            Self::If if a.abs() > 0.0 => b,
            Self::If if a == 0.0 => c,
            Self::If => f64::NAN,
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Atan2 => (a + 0.0).atan2(b + 0.0),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sign if a == 0.0 => 0.0,
            Self::Sign => a.signum(),
            Self::Floor => a.floor(),
            Self::Min => unless_nan(a.min(b)),
            Self::Max => unless_nan(a.max(b)),
            Self::Hypot => unless_nan(a.hypot(b)),
            Self::IsFinite => f64::from(u8::from(a.is_finite())),
        }
    }
}

/// A number in [−1, 1) for a cell of the finest grid, by the SplitMix64 finaliser (Steele, Lea and Flood, 2014).
///
/// Published cases depend on these values: they must never change.
pub fn noise(seed: u64, cell: [u32; 3]) -> f64 {
    let mix = |state: u64| {
        let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    };
    let hash = cell.into_iter().fold(mix(seed), |state, index| mix(state ^ u64::from(index)));
    // The top 53 bits, which an f64 holds exactly, scaled to [0, 2).
    (hash >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}
