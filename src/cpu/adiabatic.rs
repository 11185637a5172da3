//! The pressure's own equation on a row of cells. `physics/adiabatic.rs` has the idea.

use super::faces::Fluxes;
use super::row::CellRow;
use super::scheme::Scheme;
use crate::physics::adiabatic::{FaceGas, Flow, pressure, share};
use crate::physics::background::{AtFace, Ground};
use crate::physics::lanes::Lanes;
use crate::physics::state::{ENERGY, FIELD, PRESSURE, RHO, State};

/// Notes the gas at the lower faces of the cells from the first of `above` on, from the states that the Riemann solver takes.
#[inline(never)]
pub fn note_gas<V: Lanes>(above: &CellRow<V>, axis: usize, [left, right]: [&[State<V>]; 2], faces: &mut [FaceGas<V>]) {
    left[0][RHO].vectorized(
        #[inline(always)]
        || {
            let backgrounds = &above.window.backgrounds;
            let below = above.block.below(above.first, axis);
            for (face, gas) in faces.iter_mut().enumerate() {
                let ground =
                    AtFace::<V, false>::between(&backgrounds[below + face], &backgrounds[above.first + face], axis);
                let mut field = [left[face][RHO]; 3];
                for component in 0..3 {
                    field[component] = (left[face][FIELD + component] + right[face][FIELD + component]).times(0.5);
                }
                *gas = FaceGas {
                    densities: [left[face][RHO], right[face][RHO]],
                    pressures: [ground.pressure(left[face][PRESSURE]), ground.pressure(right[face][PRESSURE])],
                    field,
                };
            }
        },
    );
}

/// Adds the flow across `axis` to that of a row. Across x, which comes first, both rows of fluxes are the same one.
#[inline(never)]
pub fn gain_flow<V: Lanes>(scheme: &Scheme<V>, axis: usize, [lower, upper]: [&Fluxes<V>; 2], flows: &mut [Flow<V>]) {
    scheme.dt.vectorized(
        #[inline(always)]
        || {
            for (cell, flow) in flows.iter_mut().enumerate() {
                let next = cell + usize::from(axis == 0);
                let mass_fluxes = [lower.of_state[cell][RHO], upper.of_state[next][RHO]];
                let faces = [&lower.gas[cell], &upper.gas[next]];
                let across = Flow::across(faces, mass_fluxes, scheme.ratios[axis], scheme.gas.gamma);
                *flow = if axis == 0 { across } else { flow.and(across) };
            }
        },
    );
}

/// Gives a row that has gained its fluxes the pressure of its flows, as far as its beta is low.
///
/// `starts` are the deviations of the pressure that the stage adds `weight` times its gain to.
#[inline(always)]
pub fn follow_pressure<V: Lanes>(
    scheme: &Scheme<V>,
    row: &CellRow<V>,
    (starts, flows, weight): (&[V], &[Flow<V>], f64),
    next: &mut [State<V>],
) {
    let Scheme { gas, settings, ratios, .. } = scheme;
    let mut least_ratio = ratios[0];
    for ratio in &ratios[1..row.block.dims] {
        least_ratio = least_ratio.min(*ratio);
    }
    for (cell, state) in next.iter_mut().enumerate() {
        let w = row.window.total(row.first + cell);
        let share = share(&w, settings.adiabatic_below_beta);
        if V::any(share.splat(0.0).below(share)) {
            let background = &row.window.backgrounds[row.first + cell];
            let flow = &flows[cell];
            let by_energy = gas.pressure_by_energy(state, background);
            let adiabatic = starts[cell] + flow.gain.times(weight);
            let cold = (background[RHO] + state[RHO]) * flow.coldest - background[PRESSURE];
            let as_shock = flow.as_shock(&w, least_ratio, gas.gamma);
            let right = pressure([by_energy, adiabatic, cold], as_shock, settings.is_dissipative());
            let energy = state[ENERGY] + share * (right - by_energy) * gas.heat_capacity;
            state[ENERGY] = V::select(share.splat(0.0).below(share), energy, state[ENERGY]);
        }
    }
}
