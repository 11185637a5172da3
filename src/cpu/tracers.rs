//! The concentrations that a row of cells shows at its faces.

use super::profiles::by_profile;
use super::row::CellRow;
use super::scheme::Scheme;
use crate::physics::lanes::Lanes;
use crate::physics::reconstruct::{Profile, half_slope};
use crate::physics::state::{State, VARIABLES, VELOCITY};
use crate::physics::tracer::{at_faces, leeway, room_at_faces};

/// By axis, and then by place as in [`super::profiles::Profiles`]. Empty in a run without tracers.
pub struct TracerFaces<V> {
    pub lower: [Vec<State<V>>; 3],
    pub upper: [Vec<State<V>>; 3],
}

impl<V: Lanes> TracerFaces<V> {
    pub fn new(zero: V, dims: usize, places: usize) -> Self {
        let rows = || std::array::from_fn(|axis| vec![[zero; VARIABLES]; if axis < dims { places } else { 0 }]);
        Self { lower: rows(), upper: rows() }
    }

    #[inline(never)]
    pub fn reconstruct(&mut self, scheme: &Scheme<V>, row: &CellRow<V>) {
        scheme.dt.vectorized(
            #[inline(always)]
            || {
                by_profile!(scheme.settings.profile, profile => match row.block.dims {
                    1 => self.limit::<1>(profile, scheme, row),
                    2 => self.limit::<2>(profile, scheme, row),
                    _ => self.limit::<3>(profile, scheme, row),
                });
            },
        );
    }

    #[inline(always)]
    fn limit<const DIMS: usize>(&mut self, profile: Profile, scheme: &Scheme<V>, row: &CellRow<V>) {
        let zero = scheme.dt.splat(0.0);
        let places = row.places(0);
        let flow = row.at_places(row.block.cells, &places);
        let lines: [_; DIMS] = std::array::from_fn(|axis| row.along_in(&row.window.concentrations, axis, &places));
        let looks_ahead = scheme.settings.looks_ahead();
        for (tracer, settings) in scheme.settings.tracers.iter().enumerate() {
            let range = [zero.splat(settings.range[0]), zero.splat(settings.range[1])];
            for (cell, place) in places.clone().enumerate() {
                let mean = lines[0][1][cell][tracer];
                let mut slopes = [zero; DIMS];
                let mut drift = zero;
                for axis in 0..DIMS {
                    let [below, _, above] = lines[axis];
                    slopes[axis] = half_slope(profile, [below[cell][tracer], mean, above[cell][tracer]], scheme.adder);
                    if looks_ahead {
                        drift = drift - scheme.ratios[axis] * flow[cell][VELOCITY + axis] * slopes[axis];
                    }
                }
                let room = room_at_faces(mean, range, leeway(&flow[cell], &scheme.ratios));
                for (axis, &slope) in slopes.iter().enumerate() {
                    [self.lower[axis][place][tracer], self.upper[axis][place][tracer]] =
                        at_faces(mean, drift, slope, room);
                }
            }
        }
    }
}
