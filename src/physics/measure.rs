//! What the history records of a cell.

use super::block::Block;
use super::lanes::Lanes;
use super::state::{ENERGY, FIELD, MOMENTUM, PRESSURE, PSI, RHO, State, VELOCITY, dot};

/// Declares the measures: by name, and as an array in this order, which is the shader's too.
macro_rules! measures {
    (sums { $($(#[$sum_doc:meta])* $sum:ident,)* } largest { $($(#[$largest_doc:meta])* $largest:ident,)* }) => {
        pub struct Measured<V> {
            $($(#[$sum_doc])* pub $sum: V,)*
            $($(#[$largest_doc])* pub $largest: V,)*
        }

        /// The first [`SUMS`] measures are integrated over the domain; of the others the largest is kept.
        pub const MEASURES: usize = SUMS + [$(stringify!($largest)),*].len();
        pub const SUMS: usize = [$(stringify!($sum)),*].len();

        impl<V> Measured<V> {
            pub fn of([$($sum,)* $($largest,)*]: Measures<V>) -> Self {
                Self { $($sum,)* $($largest,)* }
            }

            #[inline(always)]
            fn in_order(self) -> Measures<V> {
                [$(self.$sum,)* $(self.$largest,)*]
            }
        }
    };
}

measures! {
    sums {
        rho, momentum_x, momentum_y, momentum_z, energy, field_x, field_y, field_z, kinetic_energy, magnetic_energy,
        /// u·B.
        cross_helicity,
        /// B·(u×B).
        helicity_rate,
        speed_squared,
        /// h·|div B|.
        div_b_times_side,
        field_strength,
        /// ηJ².
        ohmic_heating,
        /// τ:∇u.
        viscous_heating,
    }
    largest {
        div_b, current, minus_rho, minus_pressure,
    }
}

pub type Measures<V> = [V; MEASURES];

/// The curl of the vector whose first variable is `vector`, in the cell `at` of `block`.
#[inline(always)]
fn curl_in_cell<V: Lanes>(block: &Block<V>, inverse_size: &[V; 3], at: usize, vector: usize) -> [V; 3] {
    let mut curl = *inverse_size;
    for (a, curl) in curl.iter_mut().enumerate() {
        let [b, c] = [(a + 1) % 3, (a + 2) % 3];
        *curl = block.derivative(inverse_size, at, vector + c, b) - block.derivative(inverse_size, at, vector + b, c);
    }
    curl
}

/// ∇×B.
#[inline(always)]
pub fn current_in_cell<V: Lanes>(block: &Block<V>, inverse_size: &[V; 3], at: usize) -> [V; 3] {
    curl_in_cell(block, inverse_size, at, FIELD)
}

/// What an integral's formula may read beside the state: ∇×B, ∇×u, div B, the level and ψ.
#[inline(always)]
pub fn derived_fields<V: Lanes>(
    block: &Block<V>,
    inverse_size: &[V; 3],
    at: usize,
    [jx, jy, jz]: [V; 3],
    level: V,
) -> State<V> {
    let [wx, wy, wz] = curl_in_cell(block, inverse_size, at, VELOCITY);
    let mut div_b = level.splat(0.0);
    for axis in 0..3 {
        div_b = div_b + block.derivative(inverse_size, at, FIELD + axis, axis);
    }
    [jx, jy, jz, wx, wy, wz, div_b, level, block.cells[at][PSI]]
}

/// Measures the cell `at` of `block`, which may hold deviations. `w` and `current` are its totals, and `u` is its
/// conserved state less the background's, whose sums are the same on every mesh.
#[inline(always)]
pub fn measure<V: Lanes>(
    block: &Block<V>,
    inverse_size: &[V; 3],
    at: usize,
    [w, u]: [&State<V>; 2],
    current: [V; 3],
    resistivity: V,
    viscosity: V,
) -> Measures<V> {
    let zero = viscosity.splat(0.0);
    let [mut div_b, mut div_u, mut current_squared, mut shear_squared, mut helicity_rate] = [zero; 5];
    for a in 0..3 {
        let b = (a + 1) % 3;
        let c = (a + 2) % 3;
        let shear =
            block.derivative(inverse_size, at, VELOCITY + c, b) + block.derivative(inverse_size, at, VELOCITY + b, c);
        let stretch = block.derivative(inverse_size, at, VELOCITY + a, a);
        div_b = div_b + block.derivative(inverse_size, at, FIELD + a, a);
        div_u = div_u + stretch;
        current_squared = current_squared + current[a] * current[a];
        shear_squared = shear_squared + (shear * shear + (stretch * stretch).times(2.0));
        helicity_rate =
            helicity_rate + w[FIELD + a] * (w[VELOCITY + b] * w[FIELD + c] - w[VELOCITY + c] * w[FIELD + b]);
    }
    let speed_squared = dot(w, VELOCITY, VELOCITY);
    let field_squared = dot(w, FIELD, FIELD);
    let inverse_side = inverse_size[0].max(inverse_size[1]).max(inverse_size[2]);
    let measured = Measured {
        rho: u[RHO],
        momentum_x: u[MOMENTUM],
        momentum_y: u[MOMENTUM + 1],
        momentum_z: u[MOMENTUM + 2],
        energy: u[ENERGY],
        field_x: u[FIELD],
        field_y: u[FIELD + 1],
        field_z: u[FIELD + 2],
        kinetic_energy: (w[RHO] * speed_squared).times(0.5),
        magnetic_energy: field_squared.times(0.5),
        cross_helicity: dot(w, VELOCITY, FIELD),
        helicity_rate,
        speed_squared,
        div_b_times_side: div_b.abs() / inverse_side,
        field_strength: field_squared.sqrt(),
        ohmic_heating: resistivity * current_squared,
        viscous_heating: w[RHO] * viscosity * (shear_squared - (div_u * div_u).times(2.0 / 3.0)),
        div_b: div_b.abs(),
        current: current_squared.sqrt(),
        minus_rho: -w[RHO],
        minus_pressure: -w[PRESSURE],
    };
    measured.in_order()
}

/// Whether a place in a row of measures is a sum. A case's own integrals follow the measures.
pub fn is_sum(place: usize) -> bool {
    !(SUMS..MEASURES).contains(&place)
}

/// The measures of no cell at all.
#[inline(always)]
pub fn nothing<V: Lanes>(like: V) -> Measures<V> {
    let mut measures = [like.splat(0.0); MEASURES];
    measures[SUMS..].fill(like.splat(f64::NEG_INFINITY));
    measures
}

#[inline(always)]
pub fn combine<V: Lanes>(total: &mut Measures<V>, part: &Measures<V>) {
    for m in 0..MEASURES {
        total[m] = if m < SUMS { total[m] + part[m] } else { total[m].max(part[m]) };
    }
}
