//! The fluxes of ideal MHD through a row of faces.

use super::adiabatic::note_gas;
use super::prefetch::Prefetch;
use super::profiles::{Mark, Profiles};
use super::row::CellRow;
use super::scheme::Scheme;
use crate::physics::adiabatic::FaceGas;
use crate::physics::background::{AtFace, Gas, Ground, NoBackground, with_gas};
use crate::physics::hll::hll;
use crate::physics::hlld::{self, Fan};
use crate::physics::lanes::Lanes;
use crate::physics::state::{ENERGY, RHO, State, VARIABLES, each_variable, face_frame};
use crate::physics::tracer::upwind_flux;
use crate::plan::Settings;

/// Through a row of faces, in their frame.
#[derive(Clone)]
pub struct Fluxes<V> {
    pub of_state: Vec<State<V>>,
    /// Empty in a run without tracers.
    pub of_tracers: Vec<State<V>>,
    /// Empty unless the run follows the pressure.
    pub gas: Vec<FaceGas<V>>,
}

impl<V: Lanes> Fluxes<V> {
    pub fn new(zero: V, settings: &Settings, faces: usize) -> Self {
        let row = |faces: usize| vec![[zero; VARIABLES]; faces];
        let gas = FaceGas { densities: [zero; 2], pressures: [zero; 2], field: [zero; 3] };
        Self {
            of_state: row(faces),
            of_tracers: row(if settings.tracers.is_empty() { 0 } else { faces }),
            gas: vec![gas; if settings.follows_pressure() { faces } else { 0 }],
        }
    }
}

/// What is kept of a row of cells for the faces between it and the next row.
pub struct Behind<V: Lanes> {
    upper: Vec<State<V>>,
    tracers: Vec<State<V>>,
    marks: Vec<Mark<V>>,
}

impl<V: Lanes> Behind<V> {
    pub fn new(zero: V, settings: &Settings, cells: usize) -> Self {
        let Fluxes { of_state, of_tracers, .. } = Fluxes::new(zero, settings, cells + 2);
        Self { upper: of_state, tracers: of_tracers, marks: Vec::new() }
    }

    /// Takes the states at the upper faces across `axis`.
    #[inline(always)]
    pub fn keep(&mut self, profiles: &mut Profiles<V>, axis: usize) {
        std::mem::swap(&mut self.upper, &mut profiles.upper[axis]);
        if !self.tracers.is_empty() {
            std::mem::swap(&mut self.tracers, &mut profiles.tracers.upper[axis]);
        }
        self.marks.clone_from(&profiles.marks);
    }
}

/// The cells on one side of some faces.
#[derive(Clone, Copy)]
struct Side<'a, V: Lanes> {
    /// At the faces, in their frame.
    states: &'a [State<V>],
    marks: &'a [Mark<V>],
}

impl<'a, V: Lanes> Side<'a, V> {
    #[inline(always)]
    fn new(states: &'a [State<V>], marks: &'a [Mark<V>], first: usize) -> Self {
        Self { states: &states[first..], marks: marks.get(first..).unwrap_or_default() }
    }
}

/// Room for the parts of the Riemann solver.
pub struct Solver<'a, V> {
    fans: Vec<Fan<V>>,
    grounds: Vec<AtFace<V, true>>,
    pub prefetch: Prefetch<'a>,
}

impl<V: Lanes> Solver<'_, V> {
    /// For rows of up to this many cells.
    pub fn new(zero: V, cells: usize) -> Self {
        Self { fans: vec![Fan::blank(zero); cells + 1], grounds: Vec::new(), prefetch: Prefetch::default() }
    }

    /// The faces across x within a row, and at its two ends.
    #[inline(always)]
    pub fn within(&mut self, scheme: &Scheme<V>, cells: &CellRow<V>, row: &Profiles<V>, fluxes: &mut Fluxes<V>) {
        let [lower, upper] = row.along_x(cells);
        self.solve(scheme, cells, 0, [Side::new(upper, &row.marks, 0), Side::new(lower, &row.marks, 1)], fluxes);
        if !fluxes.of_tracers.is_empty() {
            carry_tracers(scheme, &row.tracers.upper[0], &row.tracers.lower[0][1..], fluxes);
        }
    }

    /// The faces across `axis` between a row of `cells` and the one behind it.
    #[inline(always)]
    pub fn between(
        &mut self,
        scheme: &Scheme<V>,
        cells: &CellRow<V>,
        axis: usize,
        (behind, row): (&Behind<V>, &Profiles<V>),
        fluxes: &mut Fluxes<V>,
    ) {
        let sides = [Side::new(&behind.upper, &behind.marks, 1), Side::new(row.lower(axis), &row.marks, 1)];
        self.solve(scheme, cells, axis, sides, fluxes);
        if !fluxes.of_tracers.is_empty() {
            carry_tracers(scheme, &behind.tracers[1..], &row.tracers.lower[axis][1..], fluxes);
        }
    }

    /// The faces are the lower ones of the cells from the first of `above` on.
    #[inline(always)]
    fn solve(
        &mut self,
        scheme: &Scheme<V>,
        above: &CellRow<V>,
        axis: usize,
        sides: [Side<V>; 2],
        Fluxes { of_state: fluxes, gas, .. }: &mut Fluxes<V>,
    ) {
        if !gas.is_empty() {
            note_gas(above, axis, [sides[0].states, sides[1].states], gas);
        }
        if scheme.settings.has_background {
            let backgrounds = &above.window.backgrounds;
            let grounds = [&backgrounds[above.block.below(above.first, axis)..], &backgrounds[above.first..]];
            self.solve_over(scheme, grounds, axis, sides, fluxes);
        } else {
            self.solve_plain(scheme, axis, sides, fluxes);
        }
    }

    #[inline(never)]
    fn solve_plain(&mut self, scheme: &Scheme<V>, axis: usize, [left, right]: [Side<V>; 2], fluxes: &mut [State<V>]) {
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                self.solve_hlld(scheme, [left.states, right.states], |_| NoBackground, fluxes);
                solve_hll_in_shocks(
                    axis,
                    [left.marks, right.marks],
                    fluxes,
                    #[inline(always)]
                    |_, [left, right]| hll(&left, &right, &NoBackground, &scheme.gas, &scheme.cleaning),
                );
            },
        );
    }

    /// The same over the backgrounds of the cells on both sides.
    #[inline(never)]
    fn solve_over(
        &mut self,
        scheme: &Scheme<V>,
        [below, above]: [&[State<V>]; 2],
        axis: usize,
        [left, right]: [Side<V>; 2],
        fluxes: &mut [State<V>],
    ) {
        let mut grounds = std::mem::take(&mut self.grounds);
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                let faces = fluxes.len();
                grounds.resize(faces, AtFace::between(&below[0], &above[0], axis));
                let grounds = &mut grounds[..faces];
                let states = [left.states, right.states];
                if scheme.settings.background.field {
                    for face in 0..faces {
                        grounds[face] = AtFace::between(&below[face], &above[face], axis);
                    }
                    self.solve_hlld(
                        scheme,
                        states,
                        #[inline(always)]
                        |face| grounds[face],
                        fluxes,
                    );
                } else {
                    for face in 0..faces {
                        grounds[face].set_gas(&below[face], &above[face]);
                    }
                    self.solve_hlld(
                        scheme,
                        states,
                        #[inline(always)]
                        |face| grounds[face].without_field(),
                        fluxes,
                    );
                }
                solve_hll_in_shocks(
                    axis,
                    [left.marks, right.marks],
                    fluxes,
                    #[inline(always)]
                    |face, [left, right]| {
                        let ground = &grounds[face];
                        let left = with_gas(&left, ground.gas(&left, &left, &below[face]));
                        let right = with_gas(&right, ground.gas(&right, &right, &above[face]));
                        hll(&left, &right, ground, &scheme.gas, &scheme.cleaning)
                    },
                );
                // Mass carries its potential energy.
                for (flux, ground) in fluxes.iter_mut().zip(&*grounds) {
                    flux[ENERGY] = flux[ENERGY] + ground.potential * flux[RHO];
                }
            },
        );
        self.grounds = grounds;
    }

    #[inline(always)]
    fn solve_hlld<G: Ground<V>>(
        &mut self,
        scheme: &Scheme<V>,
        [left, right]: [&[State<V>]; 2],
        ground: impl Fn(usize) -> G,
        fluxes: &mut [State<V>],
    ) {
        let Gas { gamma, heat_capacity, .. } = scheme.gas;
        let cleaning = scheme.cleaning;
        let faces = fluxes.len();
        let left = &left[..faces];
        let right = &right[..faces];
        let fans = &mut self.fans[..faces];
        // Each turn takes five faces one part further, so that no part waits for the divisions of the one before.
        for turn in 0..faces + 4 {
            let lagging = |by: usize| Some(turn.wrapping_sub(by)).filter(|&face| face < faces);
            if let Some(face) = lagging(0) {
                fans[face].sides = hlld::sides(&left[face], &right[face], &ground(face), gamma, &cleaning);
            }
            if let Some(face) = lagging(1) {
                fans[face].speeds = hlld::fast_speeds(&left[face], &right[face], &fans[face].sides);
            }
            if let Some(face) = lagging(2) {
                (fans[face].jumps.mass, fans[face].contact) = hlld::contact(&left[face], &right[face], &fans[face]);
            }
            if let Some(face) = lagging(3) {
                hlld::jump(&left[face], &ground(face), &mut fans[face], 0);
                hlld::jump(&right[face], &ground(face), &mut fans[face], 1);
            }
            if let Some(face) = lagging(4) {
                fluxes[face] =
                    hlld::flux(&left[face], &right[face], &ground(face), &fans[face], heat_capacity, &cleaning);
            }
            self.prefetch.some(gamma);
        }
    }
}

/// A face takes the HLL flux between the cells' centres if either is shocked along another axis.
#[inline(always)]
fn solve_hll_in_shocks<V: Lanes>(
    axis: usize,
    [left, right]: [&[Mark<V>]; 2],
    fluxes: &mut [State<V>],
    hll: impl Fn(usize, [State<V>; 2]) -> State<V>,
) {
    let frame = face_frame(axis);
    let [t, s] = [(axis + 1) % 3, (axis + 2) % 3];
    for (face, ((left, right), flux)) in left.iter().zip(right).zip(fluxes).enumerate() {
        let shocked = left.shocked[t] | left.shocked[s] | right.shocked[t] | right.shocked[s];
        if V::any(shocked) {
            let smeared =
                hll(face, [each_variable!(v => left.centre[frame[v]]), each_variable!(v => right.centre[frame[v]])]);
            *flux = each_variable!(v => V::select(shocked, smeared[v], flux[v]));
        }
    }
}

/// The tracers' fluxes, from their concentrations on both sides of each face.
#[inline(always)]
fn carry_tracers<V: Lanes>(scheme: &Scheme<V>, left: &[State<V>], right: &[State<V>], fluxes: &mut Fluxes<V>) {
    for tracer in 0..scheme.settings.tracers.len() {
        for (face, (flux, of_state)) in fluxes.of_tracers.iter_mut().zip(&fluxes.of_state).enumerate() {
            flux[tracer] = upwind_flux(of_state[RHO], left[face][tracer], right[face][tracer]);
        }
    }
}
