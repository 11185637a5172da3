//! The states that a row of cells shows at its faces.

use super::predictor::{add_background, add_sources};
use super::row::CellRow;
use super::scheme::Scheme;
use super::sources::Sources;
use super::tracers::TracerFaces;
use crate::physics::background::{AtFace, total};
use crate::physics::hancock::{half_step, has_positive_faces};
use crate::physics::lanes::{Adder, Lanes};
use crate::physics::reconstruct::{Profile, half_slope, keep_positive};
use crate::physics::shock::is_shocked;
use crate::physics::state::{PRESSURE, RHO, State, VARIABLES, each_variable, face_frame};
use crate::plan::Settings;
use std::ops::Range;

/// What the faces in a strong shock need to know of a cell.
#[derive(Clone, Copy)]
pub struct Mark<V: Lanes> {
    /// In the mesh's frame, and at the time of the faces' states.
    pub centre: State<V>,
    /// By axis.
    pub shocked: [V::Mask; 3],
}

/// A row's cells stand from place 1 on, with room for one more at each end.
pub struct Profiles<V: Lanes> {
    /// By axis, in the faces' frame, and with the background's density. Constant cells leave `lower` unused.
    lower: [Vec<State<V>>; 3],
    pub upper: [Vec<State<V>>; 3],
    /// Half a step on, in the mesh's frame.
    centres: Vec<State<V>>,
    /// Empty unless the row may hold a shock.
    pub marks: Vec<Mark<V>>,
    pub tracers: TracerFaces<V>,
    sources: Option<Sources<V>>,
    /// From the settings, which take long to tell.
    is_plain: bool,
    are_constant: bool,
}

/// Repeats the code for each limiter, so that its inner loop has no choice to make.
macro_rules! by_profile {
    ($given:expr, $profile:ident => $work:expr) => {
        by_profile!(@ $given, $profile => $work; Constant Mc Minmod VanLeer)
    };
    (@ $given:expr, $profile:ident => $work:expr; $($variant:ident)*) => {
        match $given {
            $(Profile::$variant => {
                let $profile = Profile::$variant;
                $work
            })*
        }
    };
}
pub(super) use by_profile;

/// Repeats the code for each axis, so that its frame is known when it is compiled.
macro_rules! each_axis {
    ($axis:ident in $dims:expr => $work:expr) => {
        each_axis!(@ $axis in $dims => $work; 0 1 2)
    };
    (@ $axis:ident in $dims:expr => $work:expr; $($index:literal)*) => {$(
        if $index < $dims {
            let $axis: usize = $index;
            $work;
        }
    )*};
}

impl<V: Lanes> Profiles<V> {
    pub fn new(zero: V, settings: &Settings, cells: usize) -> Self {
        let dims = settings.grid.dims;
        let rows = || std::array::from_fn(|axis| vec![[zero; VARIABLES]; if axis < dims { cells + 2 } else { 0 }]);
        Self {
            lower: rows(),
            upper: rows(),
            centres: vec![[zero; VARIABLES]; cells + 2],
            marks: Vec::new(),
            tracers: TracerFaces::new(zero, if settings.tracers.is_empty() { 0 } else { dims }, cells + 2),
            sources: Sources::new(zero, settings, cells + 2).filter(|_| settings.looks_ahead()),
            is_plain: settings.is_plain(),
            are_constant: settings.has_constant_cells(),
        }
    }

    #[inline(always)]
    pub fn lower(&self, axis: usize) -> &[State<V>] {
        if self.are_constant { &self.upper[axis] } else { &self.lower[axis] }
    }

    /// The states at the lower and the upper faces across x of a row that runs along x.
    #[inline(always)]
    pub fn along_x<'a>(&'a self, row: &CellRow<'a, V>) -> [&'a [State<V>]; 2] {
        if self.are_constant { [&row.block.cells[row.first - 1..]; 2] } else { [&self.lower[0], &self.upper[0]] }
    }

    /// Updates, seams and repairs all take their faces' states from here, and so agree.
    #[inline(never)]
    pub fn reconstruct(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                self.marks.clear();
                if row.may_hold_shock {
                    self.mark(row);
                }
                let profile = scheme.settings.profile;
                match (scheme.settings.looks_ahead(), row.block.dims) {
                    (false, _) => by_profile!(profile, profile => self.as_they_are(profile, scheme.adder, row)),
                    (true, 1) => self.half_a_step_on::<1>(scheme, row),
                    (true, 2) => self.half_a_step_on::<2>(scheme, row),
                    (true, _) => self.half_a_step_on::<3>(scheme, row),
                }
                if scheme.settings.background.density && !scheme.settings.looks_ahead() {
                    self.limit_whole_density(scheme, row);
                }
                if scheme.settings.has_background {
                    self.add_background_gas(row, scheme.settings.looks_ahead());
                }
            },
        );
        if !scheme.settings.tracers.is_empty() {
            self.tracers.reconstruct(scheme, row);
        }
    }

    /// Gives the faces of cells that have not moved the slope of the whole density.
    #[inline(always)]
    fn limit_whole_density(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        for axis in 0..row.block.dims {
            for place in if row.wants(axis) { row.places(axis) } else { 0..0 } {
                let index = row.index(place);
                let mut slope = half_slope(scheme.settings.profile, row.densities(index, axis), scheme.adder);
                if let Some(mark) = self.marks.get(place) {
                    slope = V::select(mark.shocked[axis], slope.splat(0.0), slope);
                }
                self.lower[axis][place][RHO] = row.block.cells[index][RHO] - slope;
                self.upper[axis][place][RHO] = row.block.cells[index][RHO] + slope;
            }
        }
    }

    /// From deviations at the faces to the states that the Riemann solver takes.
    #[inline(always)]
    fn add_background_gas(&mut self, row: &CellRow<V>, has_moved: bool) {
        for axis in 0..row.block.dims {
            if row.wants(axis) {
                let places = row.places(axis);
                let [below, own, above] = row.along_in(&row.window.backgrounds, axis, &places);
                let centres =
                    if has_moved { &self.centres[places.clone()] } else { row.at_places(row.block.cells, &places) };
                for (faces, beside) in [(&mut self.lower[axis], below), (&mut self.upper[axis], above)] {
                    for (cell, face) in faces[places.clone()].iter_mut().enumerate() {
                        let ground = AtFace::<V, false>::between(&beside[cell], &own[cell], axis);
                        [face[RHO], face[PRESSURE]] = ground.gas(face, &centres[cell], &own[cell]);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn mark(&mut self, row: &CellRow<V>) {
        let cell = row.block.cells[row.first];
        self.marks.resize(row.cells + 2, Mark { centre: cell, shocked: [cell[0].never(); 3] });
        let places = row.places(0);
        let centre = row.at_places(row.block.cells, &places);
        for axis in 0..row.block.dims {
            for (cell, mark) in self.marks[places.clone()].iter_mut().enumerate() {
                mark.centre = centre[cell];
                let index = row.index(places.start + cell);
                let [below, above] = [row.block.below(index, axis), row.block.above(index, axis)];
                mark.shocked[axis] = is_shocked(&row.window.total(below), &row.window.total(above), axis);
            }
        }
    }

    #[inline(always)]
    fn as_they_are(&mut self, profile: Profile, adder: Adder<V>, row: &CellRow<V>) {
        // Constant cells along x are in the faces' frame as they stand.
        let stands_ready = profile == Profile::Constant && self.are_constant && row.only_across.is_none();
        each_axis!(axis in row.block.dims => if row.wants(axis) && !(axis == 0 && stands_ready) {
            self.limit_along(profile, adder, row, axis);
        });
    }

    #[inline(always)]
    fn limit_along(&mut self, profile: Profile, adder: Adder<V>, row: &CellRow<V>, axis: usize) {
        let places = row.places(axis);
        let [below, centre, above] = row.along(axis, &places);
        let lower = &mut self.lower[axis][places.clone()];
        let upper = &mut self.upper[axis][places.clone()];
        let frame = face_frame(axis);
        if profile == Profile::Constant && self.are_constant {
            for (upper, centre) in upper.iter_mut().zip(centre) {
                for v in 0..VARIABLES {
                    upper[v] = centre[frame[v]];
                }
            }
            return;
        }
        for cell in 0..places.len() {
            for (v, from) in frame.into_iter().enumerate() {
                let [below, centre, above] = [below[cell][from], centre[cell][from], above[cell][from]];
                let slope = half_slope(profile, [below, centre, above], adder);
                let mut faces = [adder.difference(centre, slope), adder.sum(centre, slope)];
                if v <= PRESSURE {
                    faces = [keep_positive(faces[0], centre, below), keep_positive(faces[1], centre, above)];
                }
                [lower[cell][v], upper[cell][v]] = faces;
            }
        }
        for (cell, mark) in self.marks.get(places).unwrap_or_default().iter().enumerate() {
            if V::any(mark.shocked[axis]) {
                for face in [&mut lower[cell], &mut upper[cell]] {
                    *face = each_variable!(v => V::select(mark.shocked[axis], mark.centre[frame[v]], face[v]));
                }
            }
        }
    }

    /// Three short loops, since one would not fit in a processor's registers. Until the last, `upper` holds the slopes.
    #[inline(always)]
    fn half_a_step_on<const DIMS: usize>(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        for axis in 0..DIMS {
            by_profile!(scheme.settings.profile, profile => self.find_slopes(profile, scheme, row, axis));
        }
        if self.is_plain {
            self.move_centres::<DIMS>(scheme, row);
        } else {
            self.move_deviations::<DIMS>(scheme, row);
        }
        for (mark, centre) in self.marks.iter_mut().zip(&self.centres) {
            mark.centre = *centre;
        }
        each_axis!(axis in DIMS => if row.wants(axis) {
            self.spread(row.places(axis), axis);
        });
    }

    #[inline(always)]
    fn find_slopes(&mut self, profile: Profile, scheme: &Scheme<V>, row: &CellRow<V>, axis: usize) {
        let adder = scheme.adder;
        let places = row.places(0);
        let [below, centre, above] = row.along(axis, &places);
        let slopes = &mut self.upper[axis][places.clone()];
        for cell in 0..places.len() {
            for v in 0..VARIABLES {
                slopes[cell][v] = half_slope(profile, [below[cell][v], centre[cell][v], above[cell][v]], adder);
            }
        }
        if scheme.settings.background.density {
            for (index, slope) in (row.index(places.start)..).zip(slopes.iter_mut()) {
                slope[RHO] = half_slope(profile, row.densities(index, axis), adder);
            }
        }
        for (slope, mark) in slopes.iter_mut().zip(self.marks.get(places).unwrap_or_default()) {
            flatten(mark.shocked[axis], slope);
        }
    }

    #[inline(always)]
    fn move_centres<const DIMS: usize>(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        let Scheme { ratios, cleaning, .. } = *scheme;
        let gamma = scheme.gas.gamma;
        let places = row.places(0);
        let [_, means, _] = row.along(0, &places);
        let centres = &mut self.centres[places.clone()];
        let slopes = [0, 1 % DIMS, 2 % DIMS].map(|axis| &self.upper[axis][places.clone()]);
        let slopes_of = |cell: usize| -> [&State<V>; DIMS] { std::array::from_fn(|axis| &slopes[axis][cell]) };
        let mut any_negative = gamma.never();
        for cell in 0..places.len() {
            centres[cell] = half_step(&means[cell], &means[cell], slopes_of(cell), &ratios, gamma, cleaning.speed);
            any_negative = any_negative | !has_positive_faces(&centres[cell], slopes_of(cell));
        }
        if V::any(any_negative) {
            self.keep_means::<DIMS>(row);
        }
    }

    /// The same for a run that is not plain.
    #[inline(never)]
    fn move_deviations<const DIMS: usize>(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                let places = row.places(0);
                let means = row.at_places(row.block.cells, &places);
                let backgrounds = row.at_places(&row.window.backgrounds, &places);
                let centres = &mut self.centres[places.clone()];
                let slopes = [0, 1 % DIMS, 2 % DIMS].map(|axis| &self.upper[axis][places.clone()]);
                let slopes_of = |cell: usize| -> [&State<V>; DIMS] { std::array::from_fn(|axis| &slopes[axis][cell]) };
                for cell in 0..places.len() {
                    centres[cell] = half_step(
                        &means[cell],
                        &row.window.total(row.index(places.start + cell)),
                        slopes_of(cell),
                        &scheme.ratios,
                        scheme.gas.gamma,
                        scheme.cleaning.speed,
                    );
                }
                if scheme.settings.has_background {
                    add_background::<V, DIMS>(scheme, row, &places, centres);
                }
                if let Some(sources) = &mut self.sources {
                    add_sources(sources, scheme, row, &places, centres);
                }
                let mut any_negative = scheme.dt.never();
                for cell in 0..places.len() {
                    any_negative =
                        any_negative | !has_positive_faces(&total(&centres[cell], &backgrounds[cell]), slopes_of(cell));
                }
                if V::any(any_negative) {
                    self.keep_means::<DIMS>(row);
                }
            },
        );
    }

    /// A cell with a face value of ρ or p that is not positive keeps its mean on all its faces.
    #[inline(always)]
    fn keep_means<const DIMS: usize>(&mut self, row: &CellRow<V>) {
        let places = row.places(0);
        let means = row.at_places(row.block.cells, &places);
        let backgrounds = row.at_places(&row.window.backgrounds, &places);
        for (cell, place) in places.enumerate() {
            let centre = &mut self.centres[place];
            let whole = if let Some(background) = backgrounds.get(cell) { total(centre, background) } else { *centre };
            let slopes: [_; DIMS] = std::array::from_fn(|axis| &self.upper[axis][place]);
            let is_negative = !has_positive_faces(&whole, slopes);
            *centre = each_variable!(v => V::select(is_negative, means[cell][v], centre[v]));
            for slopes in &mut self.upper[..DIMS] {
                flatten(is_negative, &mut slopes[place]);
            }
        }
    }

    /// From the centres and the slopes to the states at the faces across `axis`.
    #[inline(always)]
    fn spread(&mut self, places: Range<usize>, axis: usize) {
        let frame = face_frame(axis);
        let lower = &mut self.lower[axis][places.clone()];
        let upper = &mut self.upper[axis][places.clone()];
        for ((lower, upper), centre) in lower.iter_mut().zip(upper).zip(&self.centres[places]) {
            let slope = *upper;
            for v in 0..VARIABLES {
                lower[v] = centre[frame[v]] - slope[frame[v]];
                upper[v] = centre[frame[v]] + slope[frame[v]];
            }
        }
    }
}

#[inline(always)]
fn flatten<V: Lanes>(lanes: V::Mask, slope: &mut State<V>) {
    if V::any(lanes) {
        *slope = each_variable!(v => V::select(lanes, slope[v].splat(0.0), slope[v]));
    }
}
