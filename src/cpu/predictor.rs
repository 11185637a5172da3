//! Hancock's predictor for a run that is not plain: with a background, gravity and sources.

use super::live::{Locals, Points};
use super::row::CellRow;
use super::scheme::Scheme;
use super::sources::Sources;
use crate::formula::live::Machine;
use crate::grid::Boundary;
use crate::physics::background::{GRAVITY, carry_background, force_of_current};
use crate::physics::lanes::Lanes;
use crate::physics::state::{PRESSURE, RHO, State, VELOCITY, each_variable, reflect};
use std::ops::Range;

/// Adds to the `centres` of the cells at `places` what the background does to them in half a step.
#[inline(always)]
pub fn add_background<V: Lanes, const DIMS: usize>(
    scheme: &Scheme<V>,
    row: &CellRow<V>,
    places: &Range<usize>,
    centres: &mut [State<V>],
) {
    let parts = scheme.settings.background;
    let deviations = row.at_places(row.block.cells, places);
    for axis in 0..DIMS {
        let [below, _, above] = row.along_in(&row.window.backgrounds, axis, places);
        for (cell, centre) in centres.iter_mut().enumerate() {
            let beside = [&below[cell], &above[cell]];
            if parts.field {
                carry_background::<V, true>(centre, &deviations[cell], beside, axis, scheme.ratios[axis]);
            } else {
                carry_background::<V, false>(centre, &deviations[cell], beside, axis, scheme.ratios[axis]);
            }
        }
    }
    if !parts.gravity && !parts.current {
        return;
    }
    let backgrounds = row.at_places(&row.window.backgrounds, places);
    let currents = row.at_places(&row.window.currents, places);
    for (cell, centre) in centres.iter_mut().enumerate() {
        let factor = scheme.dt.times(0.5) / (backgrounds[cell][RHO] + deviations[cell][RHO]);
        for axis in 0..DIMS {
            centre[VELOCITY + axis] =
                centre[VELOCITY + axis] + factor * (deviations[cell][RHO] * backgrounds[cell][GRAVITY + axis]);
        }
        if let Some(current) = currents.get(cell) {
            for axis in 0..3 {
                centre[VELOCITY + axis] =
                    centre[VELOCITY + axis] + factor * force_of_current(current, &deviations[cell], axis);
            }
        }
    }
}

/// The same for the sources.
#[inline(never)]
pub fn add_sources<V: Lanes>(
    sources: &mut Sources<V>,
    scheme: &Scheme<V>,
    row: &CellRow<V>,
    places: &Range<usize>,
    centres: &mut [State<V>],
) {
    scheme.dt.vectorized(
        #[inline(always)]
        || {
            let window = row.window;
            let first = row.index(places.start);
            sources.set(
                centres.len(),
                #[inline(always)]
                |cell| [window.total(first + cell), window.total_of(&centres[cell], first + cell)],
            );
            let mut points = Points::centres(row.at, row.along);
            points.first[row.along] += places.start as f64 - 1.0;
            let walls = Walls::of(scheme, points, places.len());
            walls.each_image(
                #[inline(always)]
                |cell, is_image, kind, axis| {
                    let middle = &mut sources.middles[cell];
                    let mut inside = *middle;
                    reflect(&mut inside, kind, axis);
                    *middle = each_variable!(v => V::select(is_image, inside[v], middle[v]));
                },
            );

            let time = scheme.time + scheme.dt.times(0.25);
            let concentrations = row.at_places(&row.window.concentrations, places);
            let locals = Locals { concentrations, ..Locals::new(&scheme.sites, points, places.len(), time) };
            sources.find(scheme, &locals, scheme.dt.times(0.5), None::<fn(&Locals<V>, &Machine<V>)>);
            if !sources.has_forcing() {
                for (centre, kick) in centres.iter_mut().zip(&sources.kicks) {
                    centre[PRESSURE] = centre[PRESSURE] + (scheme.gas.gamma - kick.heat.splat(1.0)) * kick.heat;
                }
                return;
            }
            walls.each_image(
                #[inline(always)]
                |cell, is_image, _, axis| {
                    let impulse = &mut sources.kicks[cell].impulse[axis];
                    *impulse = V::select(is_image, -*impulse, *impulse);
                },
            );
            for (cell, centre) in centres.iter_mut().enumerate() {
                sources.kicks[cell].add_to_primitive(centre, window.total(first + cell)[RHO], 1.0, &scheme.gas);
            }
        },
    );
}

/// The cells of a row that lie beyond walls. Each takes the image of the sources inside, so that no mass crosses.
struct Walls<'a, V> {
    scheme: &'a Scheme<'a, V>,
    points: Points,
    count: usize,
    /// A bit for each wall that the row reaches beyond, in any lane.
    sides: u32,
}

impl<'a, V: Lanes> Walls<'a, V> {
    #[inline(always)]
    fn of(scheme: &'a Scheme<'a, V>, points: Points, count: usize) -> Self {
        let grid = &scheme.settings.grid;
        let mut sides = 0;
        for side in 0..2 * grid.dims {
            let (axis, end) = (side / 2, side % 2);
            let is_wall = matches!(grid.boundary[axis][end], Boundary::Reflect | Boundary::Mirror);
            let farthest = points.offset(end * (count - 1), axis);
            sides |= u32::from(is_wall && V::any(scheme.sites.beyond(axis, farthest)[end])) << side;
        }
        Self { scheme, points, count, sides }
    }

    /// Calls `visit` with a cell, the lanes in which it is an image, and the kind and the axis of the wall.
    #[inline(always)]
    fn each_image(&self, mut visit: impl FnMut(usize, V::Mask, Boundary, usize)) {
        let mut sides = self.sides;
        while sides != 0 {
            let side = sides.trailing_zeros() as usize;
            let (axis, end) = (side / 2, side % 2);
            for cell in 0..self.count {
                let is_image = self.scheme.sites.beyond(axis, self.points.offset(cell, axis))[end];
                if V::any(is_image) {
                    visit(cell, is_image, self.scheme.settings.grid.boundary[axis][end], axis);
                }
            }
            sides &= sides - 1;
        }
    }
}
