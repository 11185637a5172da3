//! The warnings of a run that is under way.

use crate::case::{Case, Precision};
use crate::formula::live::Input;
use crate::grid::{AXES, SIDES};
use crate::physics::clock::{Rates, StepLimits, Tick};
use crate::plan::Settings;
use crate::snapshot::Progress;

/// Counts the steps that each cause has made shorter than the waves allow, to say so once.
#[derive(Default)]
pub struct ShortSteps([u64; 4]);

impl ShortSteps {
    pub fn note(&mut self, time: f64, limits: &StepLimits, tick: &Tick) -> Option<String> {
        let Rates { diffusion, sources, whistlers, conduction } = tick.rates;
        // Gas that is heated or set moving takes a few short steps, which is no news.
        let causes = [
            ("diffusion limits", Rates { diffusion, ..Rates::NONE }, 1),
            ("whistlers limit", Rates { whistlers, ..Rates::NONE }, 1),
            ("conduction limits", Rates { conduction, ..Rates::NONE }, 1),
            ("gravity and the sources limit", Rates { sources, ..Rates::NONE }, 100),
        ];
        causes.into_iter().zip(&mut self.0).find_map(|((cause, rates, patience), count)| {
            let slowing = limits.courant_length / tick.speed / limits.full_step(tick.speed, rates);
            *count += u64::from(slowing >= 1.2);
            (slowing >= 1.2 && *count == patience).then(|| format!("{cause} the time step from t = {time:.4e} on: steps are {slowing:.1} times shorter than the waves allow"))
        })
    }
}

/// `at_outflow` has a bit for each `outflow` side at which they have acted.
pub fn floors_acted(case: &Case, &Progress { time, floors, floor_energy, .. }: &Progress, at_outflow: u32) -> String {
    let mut warning = format!(
        "by t = {time:.4e}, floors on density or pressure had acted on {floors} cells and added {floor_energy:.2e} of the initial energy"
    );
    let sides: Vec<_> =
        (0..2 * case.grid.dims).filter(|side| at_outflow >> side & 1 == 1).map(|side| SIDES[side]).collect();
    if !sides.is_empty() {
        let sides = sides.join(", ");
        warning += &format!(
            ". Some lie at an `outflow` side ({sides}), where errors in div B can gather: try `open` there, which lets them out"
        );
    } else if case.physics.sound_speed.is_none() && case.scheme.adiabatic_below_beta == 0.0 {
        warning += ". If a strong field has cooled the gas, try `scheme.adiabatic_below_beta = 0.05`";
    }
    warning
}

/// Says so if f32 cannot tell a run's formulas where in a cell they are, as in a small box far from the origin.
pub fn coarse_positions(settings: &Settings, case: &Case) -> Option<String> {
    let grid = &case.grid;
    let is_read = |axis: usize| {
        settings.programs.named().iter().filter_map(|(_, code)| *code).any(|code| code.reads(Input::Coordinate(axis)))
    };
    let rounding = |axis: usize| grid.lower[axis].abs().max(grid.upper[axis].abs()) * f64::from(f32::EPSILON);
    let cells = |axis: usize| rounding(axis) / grid.cell_size(grid.level)[axis];
    let axis =
        (0..grid.dims).find(|&axis| case.run.precision == Precision::F32 && cells(axis) > 0.1 && is_read(axis))?;
    Some(format!(
        "in f32, live formulas and integrals know `{}` only to {:.1} of the finest cells: move the origin nearer, or use `--precision f64`",
        AXES[axis],
        cells(axis)
    ))
}
