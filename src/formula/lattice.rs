//! Many points at once. A tile's points form a lattice, on which `sin(x)` needs only one value for each x.

use super::op::{Op, noise};
use crate::grid::box_indices;
use std::borrow::Cow;

/// A position, and the index of the finest cell there, which `noise` takes its value from.
pub type SamplePoint = ([f64; 3], [u32; 3]);

/// Every combination of some coordinates along each axis.
#[derive(Clone, Debug, Default)]
pub struct Lattice {
    pub coordinates: [Vec<f64>; 3],
    /// The finest cell that holds each coordinate.
    pub cells: [Vec<u32>; 3],
}

/// A formula's values on a lattice, x fastest, held only once along an axis on which they do not depend.
#[derive(Clone, Debug, Default)]
pub struct Sampled {
    pub values: Vec<f64>,
    shape: [usize; 3],
}

impl Lattice {
    pub fn point(&self, index: [usize; 3]) -> SamplePoint {
        let position = std::array::from_fn(|a| self.coordinates[a][index[a]]);
        let cell = std::array::from_fn(|a| self.cells[a][index[a]]);
        (position, cell)
    }

    pub fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(Vec::len)
    }

    /// Puts other points along one axis, none of which has a cell of its own for `noise`.
    pub fn replace_axis(&mut self, axis: usize, coordinates: Vec<f64>) {
        self.cells[axis] = vec![0; coordinates.len()];
        self.coordinates[axis] = coordinates;
    }

    /// The lower and the upper corner of the box around all points.
    pub(super) fn bounding_box(&self) -> ([f64; 3], [f64; 3]) {
        debug_assert!(!self.coordinates.iter().flatten().any(|coordinate| coordinate.is_nan()));
        let corner = |pick: fn(f64, f64) -> f64| {
            self.coordinates.each_ref().map(|along| along.iter().copied().fold(along[0], pick))
        };
        (corner(f64::min), corner(f64::max))
    }

    pub(super) fn coordinate(&self, axis: usize) -> Sampled {
        let values = self.coordinates[axis].clone();
        Sampled { shape: std::array::from_fn(|a| if a == axis { values.len() } else { 1 }), values }
    }

    /// What `value` gives for the index of each point.
    pub fn sample(&self, value: impl Fn([usize; 3]) -> f64) -> Sampled {
        let shape = self.shape();
        Sampled { values: box_indices([0; 3], shape).map(value).collect(), shape }
    }

    pub(super) fn noise(&self, seed: u64) -> Sampled {
        self.sample(|index| noise(seed, self.point(index).1))
    }
}

impl Sampled {
    pub(super) fn constant(value: f64) -> Self {
        Self { values: vec![value], shape: [1; 3] }
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.values.len() == 1).then(|| self.values[0])
    }

    /// How far apart in `values` two neighbours along each axis lie: 0 where the value does not vary.
    pub fn strides(&self) -> [usize; 3] {
        let [nx, ny, _] = self.shape;
        std::array::from_fn(|a| if self.shape[a] == 1 { 0 } else { [1, nx, nx * ny][a] })
    }

    pub fn at(&self, [i, j, k]: [usize; 3]) -> f64 {
        let [x, y, z] = self.strides();
        self.values[i * x + j * y + k * z]
    }

    /// The values of every point of a lattice of this shape.
    fn broadcast(&self, shape: [usize; 3]) -> Cow<'_, [f64]> {
        debug_assert!((0..3).all(|a| self.shape[a] == 1 || self.shape[a] == shape[a]));
        if shape == self.shape {
            return Cow::Borrowed(&self.values);
        }
        let count = shape.iter().product();
        if let Some(value) = self.as_constant() {
            return Cow::Owned(vec![value; count]);
        }
        let [x, y, z] = self.strides();
        let mut values = Vec::with_capacity(count);
        for row in (0..shape[2]).flat_map(|k| (0..shape[1]).map(move |j| j * y + k * z)) {
            match x {
                0 => values.extend(std::iter::repeat_n(self.values[row], shape[0])),
                _ => values.extend_from_slice(&self.values[row..row + shape[0]]),
            }
        }
        Cow::Owned(values)
    }

    pub(super) fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().copied().map(function).collect(), shape: self.shape }
    }

    /// Applies `op` at every point.
    pub(super) fn of(op: Op, arguments: [&Self; 3]) -> Self {
        let shape =
            std::array::from_fn(|axis| arguments.map(|argument| argument.shape[axis]).into_iter().fold(1, usize::max));
        let a = arguments[0].broadcast(shape);
        // An argument that only repeats the first is not broadcast again.
        let other = |i: usize| match std::ptr::eq(arguments[i], arguments[0]) {
            true => Cow::Borrowed(&*a),
            false => arguments[i].broadcast(shape),
        };
        let b = other(1);
        let c = other(2);
        let points = a.iter().zip(&*b).zip(&*c);
        // A loop of its own for each cheap operation lets the compiler vectorise it.
        macro_rules! specialised {
            ($($cheap:ident)*) => {
                match op {
                    $(Op::$cheap => points.map(|((&a, &b), &c)| Op::$cheap.apply(a, b, c)).collect(),)*
                    _ => points.map(|((&a, &b), &c)| op.apply(a, b, c)).collect(),
                }
            };
        }
        let values = specialised!(Negate Add Subtract Multiply Divide Square Less LessOrEqual And Or If Sqrt Abs);
        Self { values, shape }
    }
}
