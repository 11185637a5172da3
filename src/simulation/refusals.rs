//! The refusals that need the state, and so cannot come from the case file alone.

use crate::case::{Case, Precision};
use crate::error::{Error, Result};
use crate::snapshot::Scales;

/// Scales beyond these would overflow or vanish in the outputs of each precision.
const F32_RANGE: f64 = 1e30;
const F64_RANGE: f64 = 1e70;

fn out_of_range(scales: &[(&str, f64)], range: f64, precision: &str, advice: &str) -> Result<()> {
    match scales.iter().find(|(_, scale)| !(range.recip()..=range).contains(scale)) {
        Some((name, scale)) => Err(Error::input(format!(
            "the {name} of this case is about {scale:.0e}, outside the range of {:.0e} to {range:.0e} that {precision} runs cover: {advice}",
            range.recip()
        ))),
        None => Ok(()),
    }
}

pub fn within_range(length: f64, density: f64, energy: f64) -> Result<()> {
    out_of_range(
        &[("size", length), ("density", density), ("energy density", energy)],
        F64_RANGE,
        "all",
        "use other units",
    )
}

/// A run computes in its own units, so only its f32 outputs, which are in the case's, have a range.
pub fn fits_precision(&Scales { units, density_floor, .. }: &Scales, case: &Case) -> Result<()> {
    if case.run.precision == Precision::F32 && (density_floor / units.density()) as f32 == 0.0 {
        return Err(Error::input(
            "the densities of this case span more than the 39 decades that f32 covers: use `--precision f64`",
        ));
    }
    let scales = [
        ("density", units.density()),
        ("energy density", units.energy()),
        ("speed", units.speed),
        ("size", units.length),
    ];
    match case.run.precision {
        Precision::F32 => out_of_range(&scales, F32_RANGE, "f32", "use `--precision f64`, or other units"),
        Precision::F64 => Ok(()),
    }
}

pub fn can_resume(before: &Case, after: &Case) -> Result<()> {
    let (old, new) = (&before.grid, &after.grid);
    let same_domain = (old.dims, old.lower, old.upper) == (new.dims, new.lower, new.upper)
        && (0..3).all(|a| old.is_periodic(a) == new.is_periodic(a));
    let refusal = if !same_domain {
        "change the domain, or which of its axes are periodic".into()
    } else if old.tile != new.tile {
        "change `mesh.tile`".into()
    } else if new.level < old.level {
        format!("lower the finest level from {} to {}", old.level, new.level)
    } else if new.cells_at(old.level) != old.cells || new.root_level() != old.root_level() {
        "change `mesh.cells` other than by a power of two".into()
    } else if before.physics.gamma != after.physics.gamma {
        "change `physics.gamma`, which would change every pressure".into()
    } else if before.physics.sound_speed != after.physics.sound_speed {
        "change `physics.sound_speed`, which would change every pressure".into()
    } else if before.background != after.background {
        "change [background] or `physics.gravity_potential`, since its state is stored as the deviation from them"
            .into()
    } else if before.tracers != after.tracers {
        "add, remove, rename or reorder tracers".into()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("a resumed run cannot {refusal}")))
}
