//! Bounds on prediction for outputs, which must show no value that the leaves do not suggest.
//!
//! The solver's prediction overshoots at a jump. There a thin child may also get much of its parent's momentum, and
//! so any speed. Over several levels that compounds, so every level here is held to the range of the same leaves.

use crate::physics::state::{FIELD, PRESSURE, PSI, RHO, State, VELOCITY, each_variable, to_conserved, to_primitive};

/// How far a value may pass the leaves' range, as a share of that range and of the value at its end.
///
/// Some room is needed, since a smooth peak is higher than its cells' means. It is under a tenth even when rounded to f32.
pub const MARGIN: f64 = 0.099;
/// Of a variable's own size.
const ROUND_OFF: f64 = 1e-13;

/// The least and the most that each primitive variable may be.
pub type PrimitiveBounds = [State<f64>; 2];

/// The bounds within a leaf's cell, from the primitive states of it and of the leaves around it.
pub fn bounds_around<'a>(mut leaves: impl Iterator<Item = &'a State<f64>>, gamma: f64) -> PrimitiveBounds {
    let first = *leaves.next().expect("a cell is among those around it");
    let mut least = first;
    let mut most = first;
    for w in leaves {
        least = each_variable!(v => least[v].min(w[v]));
        most = each_variable!(v => most[v].max(w[v]));
    }
    let mut range = each_variable!(v => most[v] - least[v]);
    // Motion and field that vary within a cell take their energy from its heat, even where all leaves have one pressure.
    range[PRESSURE] += (gamma - 1.0) * energy_of_departure(most[RHO], &range);
    let margin = |v: usize, end: f64| (MARGIN * range[v].min(end.abs())).max(ROUND_OFF * end.abs());
    let lower = each_variable!(v => least[v] - margin(v, least[v]));
    let upper = each_variable!(v => most[v] + margin(v, most[v]));
    [lower, upper]
}

/// The kinetic and magnetic energy of a departure from a cell's mean velocity and field.
fn energy_of_departure(rho: f64, departure: &State<f64>) -> f64 {
    let square = |first: usize| departure[first..first + 3].iter().map(|part| part * part).sum::<f64>();
    0.5 * (rho * square(VELOCITY) + square(FIELD))
}

/// Brings the conserved children of `parent` within the bounds, and keeps their mean.
///
/// Each primitive variable is scaled towards its mean apart, so that a slight excess makes a slight change.
/// As far as the parent is `adiabatic`, from 0 to 1, the children keep its heat in place of its energy.
pub fn keep_within(
    bounds: &PrimitiveBounds,
    parent: &State<f64>,
    children: &mut [State<f64>],
    gamma: f64,
    adiabatic: f64,
) {
    let [lower, upper] = bounds;
    let is_within = |child: &State<f64>| {
        let w = to_primitive(child, gamma);
        (0..PSI).all(|v| (lower[v]..=upper[v]).contains(&w[v]))
    };
    if children.iter().all(is_within) {
        return;
    }
    let count = children.len() as f64;
    let mut mean = to_primitive(parent, gamma);
    // Until the last loop, each child's place holds its primitive departure from the mean.
    let departures = children;
    for cell in &mut *departures {
        let w = to_primitive(cell, gamma);
        *cell = each_variable!(v => w[v] - mean[v]);
    }

    scale_into(bounds, RHO, mean[RHO], departures);
    for v in VELOCITY..FIELD {
        // The mean velocity is that of the mass, which may just have moved.
        let momentum: f64 = departures.iter().map(|cell| (mean[RHO] + cell[RHO]) * cell[v]).sum();
        let drift = momentum / (count * mean[RHO]);
        departures.iter_mut().for_each(|cell| cell[v] -= drift);
    }
    (VELOCITY..PSI).for_each(|v| scale_into(bounds, v, mean[v], departures));

    // The total energy is fixed, so the kinetic and magnetic energy of the departures comes out of the thermal energy.
    // If the pressure would then fall below its bound, they shrink.
    let energy: f64 = departures.iter().map(|cell| energy_of_departure(mean[RHO] + cell[RHO], cell)).sum();
    let pressure_drop = (1.0 - adiabatic) * (gamma - 1.0) * energy / count;
    let allowed_drop = (mean[PRESSURE] - lower[PRESSURE]).max(0.0);
    if pressure_drop > allowed_drop {
        let shrink = (allowed_drop / pressure_drop).sqrt();
        for cell in &mut *departures {
            cell[VELOCITY..PSI].iter_mut().for_each(|departure| *departure *= shrink);
        }
    }
    mean[PRESSURE] -= pressure_drop.min(allowed_drop);
    let offset = departures.iter().map(|cell| cell[PRESSURE]).sum::<f64>() / count;
    departures.iter_mut().for_each(|cell| cell[PRESSURE] -= offset);
    scale_into(bounds, PRESSURE, mean[PRESSURE], departures);

    for cell in departures {
        *cell = to_conserved(&each_variable!(v => mean[v] + cell[v]), gamma);
    }
}

/// Scales the departures of variable `v` from `mean` by one factor, until all keep within the bounds.
fn scale_into(bounds: &PrimitiveBounds, v: usize, mean: f64, departures: &mut [State<f64>]) {
    let [lower, upper] = bounds;
    let allowed = |departure: f64| {
        let bound = if departure > 0.0 { upper[v] } else { lower[v] };
        (bound - mean) / departure
    };
    let factor = departures.iter().filter(|cell| cell[v] != 0.0).map(|cell| allowed(cell[v])).fold(1.0, f64::min);
    departures.iter_mut().for_each(|cell| cell[v] *= factor.max(0.0));
}
