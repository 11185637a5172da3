//! The keys of a case, each with its type, default and check. One entry here makes a key known, read and saved.
//!
//! The keys that place the grid are in `geometry`, and those of the initial state in `initial`.

use super::outputs::read_fields;
use super::regions::{MeshRegion, read_mesh_regions};
use super::section::{Section, Setting};
use super::table::{Reading, Shown, table};
use super::words::{Backend, Format, Integrator, Limiter, Precision, Scale, Strategy};
use crate::error::Result;
use crate::formula::{Formula, Uses};
use crate::input::document::Item;

pub const DEFAULT_GAMMA: f64 = 5.0 / 3.0;
const MAX_OUTPUTS: f64 = 100_000.0;
const MAX_STEPS: u32 = 1_000_000_000;
/// The finest cells that a wave may cross between two adaptations: the side of the smallest tile.
const MAX_TRAVEL: f64 = 4.0;

table! {
    /// `[mesh]`: how the mesh adapts.
    MeshTable(reading, cfl: f64) {
        threshold: f64 = 0.001, |given| given.not_negative(reading.scope)?;
        strategy: Strategy = Strategy::Constant, |given| given.choice()?;
        scale: Scale = Scale::Global, |given| given.choice()?;
        lookahead: u8 = 1, |given| given.whole(reading.scope, 1..=2)? as u8;
        adapt_every: u64 = 4, |given| read_adapt_every(&given, reading, threshold, cfl)?;
        region: Vec<MeshRegion> = Vec::new(), |given| read_mesh_regions(&given, reading)?;
    }
}

table! {
    /// `[physics]`.
    PhysicsTable(reading) {
        gamma: f64 = DEFAULT_GAMMA, |given| given.number_that(reading.scope, "greater than 1", |gamma| gamma > 1.0)?;
        /// Of an isothermal gas.
        sound_speed: Option<f64> = None, |given| Some(given.positive(reading.scope)?);
        gravity_potential: Option<Formula> = None, |given| Some(read_potential(&given, reading)?);
        resistivity: Formula = Formula::constant(0.0), |given| read_coefficient(&given, reading, Uses::CURRENT)?;
        viscosity: Formula = Formula::constant(0.0), |given| read_coefficient(&given, reading, Uses::default())?;
        conductivity: Formula = Formula::constant(0.0), |given| read_coefficient(&given, reading, Uses::default())?;
        conductivity_along_b: Formula = Formula::constant(0.0), |given| read_coefficient(&given, reading, Uses::default())?;
        /// The ion inertial length at ρ = 1.
        hall: f64 = 0.0, |given| given.not_negative(reading.scope)?;
    }
}

table! {
    /// `[scheme]`.
    SchemeTable(reading) {
        integrator: Integrator = Integrator::Rk2, |given| given.choice()?;
        order: u8 = 2, |given| given.whole(reading.scope, 1..=2)? as u8;
        limiter: Limiter = Limiter::Mc, |given| given.choice()?;
        cfl: f64 = if reading.grid.dims == 3 { 0.8 / 3.0 } else { 0.4 }, |given| read_cfl(&given, reading)?;
        shock_fix: bool = true, |given| given.flag()?;
        adiabatic_below_beta: f64 = 0.0, |given| given.number_that(reading.scope, "from 0 to 1", |beta| (0.0..=1.0).contains(&beta))?;
        cleaning_energy: bool = true, |given| given.flag()?;
        damping_length: f64 = 0.09 * reading.grid.longest_side(), |given| given.positive(reading.scope)?;
    }
}

table! {
    /// `[run]`.
    RunTable(_reading) {
        backend: Backend = Backend::Auto, |given| given.choice()?;
        precision: Precision = Precision::F32, |given| given.choice()?;
    }
}

table! {
    /// `[output]`.
    OutputTable(reading, end: f64) {
        every: Option<f64> = None, |given| Some(read_every(&given, reading, end)?);
        formats: Vec<Format> = vec![Format::Snapshot, Format::Png], |given| read_formats(&given)?;
        /// What exports hold besides their usual fields.
        fields: Vec<String> = Vec::new(), |given| read_fields(&given, reading.scope, reading.warnings)?;
        history_every: u64 = 10, |given| given.whole(reading.scope, 1..=MAX_STEPS)?.into();
        /// Wall time between two writes of `latest.alf`.
        checkpoint_minutes: f64 = 10.0, |given| given.positive(reading.scope)?;
    }
}

fn read_adapt_every(given: &Setting, reading: &mut Reading, threshold: f64, cfl: f64) -> Result<u64> {
    let steps = given.whole(reading.scope, 1..=MAX_STEPS)?;
    if threshold > 0.0 && f64::from(steps) * cfl > MAX_TRAVEL {
        let most = (MAX_TRAVEL / cfl).floor();
        return Err(given.error(format!(
            "times `scheme.cfl` must be at most {MAX_TRAVEL}, or a front can outrun the refined zone; \
             here it can be {most} at most"
        )));
    }
    Ok(steps.into())
}

fn read_cfl(given: &Setting, reading: &mut Reading) -> Result<f64> {
    let dims = reading.grid.dims;
    let limit = ["1", "1/2", "1/3"][dims - 1];
    let rule = format!("positive and at most {limit} (the scheme is unstable beyond that in {dims}D)");
    given.number_that(reading.scope, &rule, |cfl| cfl > 0.0 && cfl <= 1.0 / dims as f64)
}

/// A formula's sign can be checked only once it is evaluated, and a constant's now.
fn read_coefficient(given: &Setting, reading: &mut Reading, more: Uses) -> Result<Formula> {
    let node = given.formula_of(reading.scope, Uses::LIVE.and(Uses::NOISE).and(more))?;
    if reading.scope.graph.as_constant(node).is_some() {
        given.not_negative(reading.scope)?;
    }
    Ok(Formula::new(&reading.scope.graph, node))
}

fn read_potential(given: &Setting, reading: &mut Reading) -> Result<Formula> {
    let node = given.formula_of(reading.scope, Uses::POSITION)?;
    Ok(Formula::new(&reading.scope.graph, node))
}

fn read_every(given: &Setting, reading: &mut Reading, end: f64) -> Result<f64> {
    let every = given.positive(reading.scope)?;
    let outputs = end / every;
    if outputs > MAX_OUTPUTS {
        return Err(
            given.error(format!("gives {outputs:.1e} outputs up to `time.end`, over the limit of {MAX_OUTPUTS}"))
        );
    }
    Ok(every)
}

/// A shell strips the quotes from `["png","npz"]`, so a text may name several formats.
fn read_formats(list: &Setting) -> Result<Vec<Format>> {
    let mut formats = Vec::new();
    for member in list.members() {
        let text = member.item.text().ok_or_else(|| member.item.expected("the name of a format in quotes"))?;
        for word in text.trim_matches(['[', ']']).split(',') {
            let format = member.choice_named(word)?;
            if !formats.contains(&format) {
                formats.push(format);
            }
        }
    }
    Ok(formats)
}
