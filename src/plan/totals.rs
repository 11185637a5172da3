//! What the parts of a mesh find together, in forms that join in any order.

use crate::exact_sum::ExactSum;
use crate::physics::lanes::Real;
use crate::physics::measure::{MEASURES, SUMS};
use crate::physics::ripples::Variation;
use crate::physics::state::{PSI, State, VARIABLES, each_variable};
use crate::plan::Settings;

/// A row of measures.
#[derive(Clone)]
pub struct Totals {
    pub sums: Vec<ExactSum>,
    pub largest: [f64; MEASURES - SUMS],
}

impl Totals {
    /// Of the rows of some parts of a mesh, one after another, and of what the probes have found there.
    ///
    /// A probe finds zeros in all parts but one, so its numbers join as sums do.
    pub fn of(parts: &[f64], row_length: usize, probed: &[f64]) -> Self {
        let mut sums = vec![ExactSum::default(); row_length - (MEASURES - SUMS)];
        let mut largest = [f64::NEG_INFINITY; MEASURES - SUMS];
        for row in parts.chunks_exact(row_length) {
            let (usual, own) = sums.split_at_mut(SUMS);
            usual.iter_mut().zip(row).for_each(|(sum, &term)| sum.add(term));
            own.iter_mut().zip(&row[MEASURES..]).for_each(|(sum, &term)| sum.add(term));
            largest = std::array::from_fn(|n| largest[n].max(row[SUMS + n]));
        }
        for &number in probed {
            let mut sum = ExactSum::default();
            sum.add(number);
            sums.push(sum);
        }
        Self { sums, largest }
    }

    pub fn values(&self) -> Vec<f64> {
        let mut values: Vec<_> = self.sums.iter().map(ExactSum::value).collect();
        values.splice(SUMS..SUMS, self.largest);
        values
    }
}

/// The least and the greatest value of each variable but ψ in some cells.
#[derive(Clone, Copy)]
pub struct Bounds<R> {
    pub least: State<R>,
    pub most: State<R>,
}

impl<R: Real> Default for Bounds<R> {
    /// Those of no cell.
    fn default() -> Self {
        Self { least: [R::of(f64::INFINITY); VARIABLES], most: [R::of(f64::NEG_INFINITY); VARIABLES] }
    }
}

impl<R: Real> Bounds<R> {
    #[inline(always)]
    pub fn include(&mut self, cells: &[State<R>]) {
        // ψ has no details, and without it a cell fills whole vectors.
        let mut least: [R; PSI] = std::array::from_fn(|v| self.least[v]);
        let mut most: [R; PSI] = std::array::from_fn(|v| self.most[v]);
        for cell in cells {
            for v in 0..PSI {
                least[v] = least[v].min(cell[v]);
                most[v] = most[v].max(cell[v]);
            }
        }
        self.least[..PSI].copy_from_slice(&least);
        self.most[..PSI].copy_from_slice(&most);
    }

    pub fn join<Other: Real>(&mut self, other: &Bounds<Other>) {
        self.least = each_variable!(v => self.least[v].min(R::of(other.least[v].into())));
        self.most = each_variable!(v => self.most[v].max(R::of(other.most[v].into())));
    }
}

impl Bounds<f64> {
    pub fn largest(&self) -> State<f64> {
        each_variable!(v => self.most[v].abs().max(self.least[v].abs()))
    }

    /// That of a run whose leaves have these bounds.
    pub fn variation(&self, settings: &Settings) -> Variation {
        let surveyed = self.largest();
        let beyond = settings.sizes_beyond_survey();
        Variation::of(&each_variable!(v => surveyed[v] + beyond[v]), &each_variable!(v => self.most[v] - self.least[v]))
    }
}
