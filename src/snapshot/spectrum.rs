//! The kinetic and the magnetic energy by wavenumber.
//!
//! The transforms are those of √ρ u and of B, so by Parseval's theorem each spectrum adds up to its energy.

use super::selection::Cut;
use super::uniform::check_fits;
use super::{Field, Pyramid, Selection, Snapshot};
use crate::error::{Error, Result};
use crate::grid::{AXES, Grid, box_indices};
use crate::table::Table;
use rayon::prelude::*;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use std::f64::consts::TAU;

/// √ρ, and a transform with its transpose.
const BYTES_PER_CELL: usize = size_of::<f64>() + 2 * size_of::<Complex64>();
/// Only cells that are far thinner along one axis than along another need more shells than cells.
const FEW_SHELLS: f64 = 1e6;

impl Snapshot {
    /// The columns `k`, `kinetic` and `magnetic`: the energy in each shell of wavenumbers, from the mean at k = 0 on.
    ///
    /// The shells are 2π over the domain's longest side apart. Each column adds up to the energy on the uniform grid
    /// of `level`, or else of the finest one. The domain is taken to be periodic.
    ///
    /// # Errors
    /// If the grid has no such level, or the transform would not fit in memory.
    pub fn spectrum(&self, level: Option<u8>) -> Result<Table> {
        let grid = &self.case.grid;
        let cut = Cut::new(grid, &Selection { level, ..Selection::default() })?;
        check_fits(&cut, BYTES_PER_CELL, crate::memory::available(), |level| format!("level {level} fits"))?;
        let shells = Shells::new(grid, cut.level)?;
        let pyramid = Pyramid::new(self);
        let values = |field: Field| pyramid.fields_in(&[field.into()], cut.level, &cut.cells(cut.level)).swap_remove(0);
        let energies = |components: [Field; 3], weight: &dyn Fn(usize) -> f64| {
            let mut energies = vec![0.0; shells.count];
            for component in components {
                let weighted =
                    values(component).into_iter().enumerate().map(|(cell, value)| (weight(cell) * value).into());
                shells.add(&transform(weighted.collect(), shells.cells), &mut energies);
            }
            energies
        };
        let density = values(Field::Rho);
        let kinetic = energies([Field::Ux, Field::Uy, Field::Uz], &|cell| density[cell].sqrt());
        let magnetic = energies([Field::Bx, Field::By, Field::Bz], &|_| 1.0);
        let wavenumbers = (0..shells.count).map(|shell| shell as f64 * TAU / grid.longest_side()).collect();
        let names = ["k", "kinetic", "magnetic"].map(String::from).into();
        pyramid.check().map(|()| Table::of_columns(names, vec![wavenumbers, kinetic, magnetic]))
    }

    /// A warning for [`Self::spectrum`], if the domain is not periodic.
    pub fn spectrum_warning(&self) -> Option<String> {
        let grid = &self.case.grid;
        let axis = AXES[(0..grid.dims).find(|&axis| !grid.is_periodic(axis))?];
        Some(format!(
            "the domain is not periodic along {axis}, so a jump between its two sides shows in the spectrum as k⁻²"
        ))
    }
}

/// The modes of a grid, sorted by the size of their wave vectors.
struct Shells {
    cells: [usize; 3],
    /// By axis: its lowest wavenumber, in shells.
    lowest: [f64; 3],
    count: usize,
    /// From the square of an unnormalised amplitude to its energy.
    to_energy: f64,
}

impl Shells {
    fn new(grid: &Grid, level: u8) -> Result<Self> {
        let cells = grid.cells_at(level).map(|count| count as usize);
        let all_cells = cells.iter().product::<usize>() as f64;
        let lowest = grid.extent().map(|side| grid.longest_side() / side);
        let to_energy = 0.5 * grid.cell_volume(level) / all_cells;
        let shells = Self { cells, lowest, count: 0, to_energy };
        let last = shells.shell_of(cells.map(|count| count / 2));
        if last > FEW_SHELLS.max(all_cells) {
            return Err(Error::input(
                "the cells are too much thinner along one axis than along another for a spectrum in shells",
            ));
        }
        Ok(Self { count: last as usize + 1, ..shells })
    }

    /// The upper half of a transform holds the negative wavenumbers.
    fn shell_of(&self, mode: [usize; 3]) -> f64 {
        let waves = [0, 1, 2].map(|a| mode[a].min(self.cells[a] - mode[a]) as f64 * self.lowest[a]);
        waves.iter().map(|k| k * k).sum::<f64>().sqrt().round()
    }

    fn add(&self, amplitudes: &[Complex64], energies: &mut [f64]) {
        for (mode, amplitude) in box_indices([0; 3], self.cells).zip(amplitudes) {
            energies[self.shell_of(mode) as usize] += amplitude.norm_sqr() * self.to_energy;
        }
    }
}

/// The discrete Fourier transform of an array with x running fastest.
fn transform(mut values: Vec<Complex64>, cells: [usize; 3]) -> Vec<Complex64> {
    let mut planner = FftPlanner::new();
    for length in cells.into_iter().filter(|&length| length > 1) {
        let along_rows = planner.plan_fft_forward(length);
        values.par_chunks_mut(length).for_each(|row| along_rows.process(row));
        // This makes the next axis the fastest. After the last, x is so again.
        let rows = values.len() / length;
        values = (0..values.len()).into_par_iter().map(|n| values[n % rows * length + n / rows]).collect();
    }
    values
}
