//! The fluxes of the Hall term through a row of faces.

use super::diffusion::{at_face, background_current};
use super::row::CellRow;
use super::scheme::Scheme;
use crate::grid::Boundary;
use crate::physics::diffusion::{add_electric_field, current_at_face};
use crate::physics::hall::{damping_flux, dispersion, electric_field};
use crate::physics::lanes::Lanes;
use crate::physics::state::{ENERGY, FIELD, RHO, State};

/// Adds them to those through the lower faces across `axis` of a row of cells.
#[inline(never)]
pub fn add_hall<V: Lanes>(scheme: &Scheme<V>, row: &CellRow<V>, axis: usize, fluxes: &mut [State<V>]) {
    let settings = scheme.settings;
    let hall = settings.programs.hall;
    let is_wall = settings.grid.boundary[axis].map(|kind| kind == Boundary::Reflect);
    scheme.dt.vectorized(
        #[inline(always)]
        || {
            for (face, flux) in fluxes.iter_mut().enumerate() {
                let above = row.first + face;
                let sides = [row.window.total(row.block.below(above, axis)), row.window.total(above)];
                let mut factor = scheme.dt.splat(2.0 * hall) / (sides[0][RHO] + sides[1][RHO]);
                // A conducting wall has no electric field along it, and its images do not see to that for this term.
                let position = f64::from(row.at[axis]) + if axis == row.along { face as f64 } else { 0.0 };
                for (end, &is_wall) in is_wall.iter().enumerate() {
                    if is_wall {
                        let is_at_wall = scheme.sites.beyond(axis, position + end as f64 - 0.5)[end];
                        factor = V::select(is_at_wall, factor.splat(0.0), factor);
                    }
                }

                let mut current = current_at_face(&row.block, &scheme.inverse_size, above, axis);
                if settings.background.current {
                    let [n, t, s] = background_current(row, above, axis);
                    current = [current[0] + n, current[1] + t, current[2] + s];
                }
                let stored = at_face(row, row.block.cells, FIELD, above, axis);
                let mut field = stored;
                if settings.background.field {
                    let [n, t, s] = at_face(row, &row.window.backgrounds, FIELD, above, axis);
                    field = [field[0] + n, field[1] + t, field[2] + s];
                }
                add_electric_field(flux, electric_field(current, field, factor), stored);

                let speed = dispersion(&sides[0], hall).max(dispersion(&sides[1], hall)) * scheme.inverse_size[axis];
                let [a, b, c, d] = row.block.across_face(above, axis);
                for (component, &mean) in stored.iter().enumerate() {
                    let v = FIELD + (axis + component) % 3;
                    let damping = damping_flux([a[v], b[v], c[v], d[v]], speed);
                    flux[FIELD + component] = flux[FIELD + component] + damping;
                    flux[ENERGY] = flux[ENERGY] + mean * damping;
                }
            }
        },
    );
}
