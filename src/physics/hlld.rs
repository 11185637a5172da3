//! The HLLD flux, without branches.
//!
//! Miyoshi and Kusano, "A multi-state HLL approximate Riemann solver for ideal
//! magnetohydrodynamics", J. Comput. Phys. 208 (2005).
//!
//! The flux of each region of the fan is the physical flux of its state at the fan's total
//! pressure. So the state at the face is picked first, and one flux is computed. Sums are paired
//! so that mirrored states give the mirrored flux to the last bit.
//!
//! States are primitive and in the face's frame.

use super::glm::{Cleaning, Pair};
use super::lanes::Lanes;
use super::state::{FIELD, PRESSURE, RHO, State, VELOCITY, fast_speed_squared};

/// The 0/0 case starts where the starred denominator is under this share of the total pressure.
pub fn degenerate_share(epsilon: f64) -> f64 {
    if epsilon < 1e-12 { 1e-8 } else { 1e-4 }
}

/// The fast waves of a face's Riemann problem.
///
/// The solver comes in three parts, [`fast_waves`], [`fan`] and [`flux`], because each is one long
/// chain of divisions and roots: a processor overlaps several faces only in a short loop.
#[derive(Clone, Copy)]
pub struct FastWaves<V> {
    pub pair: Pair<V>,
    /// On the left and on the right.
    pub total_pressure: [V; 2],
    pub speed: [V; 2],
}

/// The state between a fast wave and the Alfvén wave behind it.
#[derive(Clone, Copy)]
pub struct Starred<V> {
    /// 1 / (S − S_M).
    pub inverse_gap: V,
    pub rho: V,
    pub root_rho: V,
    pub velocity: [V; 2],
    pub field: [V; 2],
}

#[derive(Clone, Copy)]
pub struct Fan<V> {
    /// S_M.
    pub contact: V,
    pub total_pressure: V,
    pub starred: [Starred<V>; 2],
}

#[inline(always)]
pub fn fast_waves<V: Lanes>(left: &State<V>, right: &State<V>, gamma: V, cleaning: &Cleaning<V>) -> FastWaves<V> {
    let pair = cleaning.solve(left, right);
    let along = pair.normal_field * pair.normal_field;
    let (across_left, across_right) = (across(left), across(right));
    let fast_left = fast_speed_squared(left[RHO], gamma * left[PRESSURE], along, across_left);
    let fast_right = fast_speed_squared(right[RHO], gamma * right[PRESSURE], along, across_right);
    let fast = fast_left.max(fast_right).sqrt();
    FastWaves {
        pair,
        total_pressure: [
            left[PRESSURE] + (along + across_left).times(0.5),
            right[PRESSURE] + (along + across_right).times(0.5),
        ],
        speed: [left[VELOCITY].min(right[VELOCITY]) - fast, left[VELOCITY].max(right[VELOCITY]) + fast],
    }
}

#[inline(always)]
fn across<V: Lanes>(w: &State<V>) -> V {
    w[FIELD + 1] * w[FIELD + 1] + w[FIELD + 2] * w[FIELD + 2]
}

#[inline(always)]
pub fn fan<V: Lanes>(left: &State<V>, right: &State<V>, waves: &FastWaves<V>) -> Fan<V> {
    let (u_left, u_right, [p_left, p_right]) = (left[VELOCITY], right[VELOCITY], waves.total_pressure);
    let (mass_left, mass_right) = (left[RHO] * (waves.speed[0] - u_left), right[RHO] * (waves.speed[1] - u_right));
    let weight = (mass_right - mass_left).inverse();
    let contact = ((mass_right * u_right - mass_left * u_left) - (p_right - p_left)) * weight;
    Fan {
        contact,
        total_pressure: ((mass_right * p_left - mass_left * p_right) + mass_left * mass_right * (u_right - u_left))
            * weight,
        starred: [starred(left, waves, 0, contact), starred(right, waves, 1, contact)],
    }
}

#[inline(always)]
fn starred<V: Lanes>(w: &State<V>, waves: &FastWaves<V>, side: usize, contact: V) -> Starred<V> {
    let (speed, bn) = (waves.speed[side], waves.pair.normal_field);
    let (relative, gap) = (speed - w[VELOCITY], speed - contact);
    let mass = w[RHO] * relative;
    let denominator = mass * gap - bn * bn;
    let degenerate = denominator.abs().below(waves.total_pressure[side].times(degenerate_share(V::EPSILON)));
    let shear = V::select(degenerate, bn.splat(0.0), (contact - w[VELOCITY]) / denominator);
    // B* / B = (mass·relative − Bn²) / denominator, written so that it shares the division.
    let (drag, squeeze) = (bn * shear, mass * shear);
    let inverse_gap = gap.inverse();
    let rho = mass * inverse_gap;
    let (by, bz) = (w[FIELD + 1], w[FIELD + 2]);
    Starred {
        inverse_gap,
        rho,
        root_rho: rho.sqrt(),
        velocity: [w[VELOCITY + 1] - drag * by, w[VELOCITY + 2] - drag * bz],
        field: [by + squeeze * by, bz + squeeze * bz],
    }
}

/// What a flux needs of a state.
#[derive(Clone, Copy)]
struct AtFace<V> {
    rho: V,
    normal_velocity: V,
    velocity: [V; 2],
    field: [V; 2],
    total_pressure: V,
    energy: V,
}

#[inline(always)]
fn dot2<V: Lanes>(a: [V; 2], b: [V; 2]) -> V {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
fn select2<V: Lanes>(mask: V::Mask, yes: [V; 2], no: [V; 2]) -> [V; 2] {
    [V::select(mask, yes[0], no[0]), V::select(mask, yes[1], no[1])]
}

/// The transverse velocity and field between the two Alfvén waves.
#[inline(always)]
fn double_starred<V: Lanes>([left, right]: &[Starred<V>; 2], sign: V) -> ([V; 2], [V; 2]) {
    let (a, b) = (left.root_rho, right.root_rho);
    let weight = (a + b).inverse();
    let (mut velocity, mut field) = (left.velocity, left.field);
    for t in 0..2 {
        velocity[t] =
            ((a * left.velocity[t] + b * right.velocity[t]) + sign * (right.field[t] - left.field[t])) * weight;
        field[t] = ((a * right.field[t] + b * left.field[t]) + sign * (a * b) * (right.velocity[t] - left.velocity[t]))
            * weight;
    }
    (velocity, field)
}

/// The flux through a face, the cleaning's part included.
#[inline(always)]
pub fn flux<V: Lanes>(
    left: &State<V>,
    right: &State<V>,
    waves: &FastWaves<V>,
    fan: &Fan<V>,
    gamma: V,
    cleaning: &Cleaning<V>,
) -> State<V> {
    let (bn, contact, zero, one) = (waves.pair.normal_field, fan.contact, gamma.splat(0.0), gamma.splat(1.0));
    let from_right = contact.below(zero);
    macro_rules! upwind {
        ($side:ident => $value:expr) => {
            V::select(
                from_right,
                {
                    let $side = 1;
                    $value
                },
                {
                    let $side = 0;
                    $value
                },
            )
        };
    }
    let sides = [left, right];
    let (rho, u) = (upwind!(s => sides[s][RHO]), upwind!(s => sides[s][VELOCITY]));
    let velocity = [upwind!(s => sides[s][VELOCITY + 1]), upwind!(s => sides[s][VELOCITY + 2])];
    let field = [upwind!(s => sides[s][FIELD + 1]), upwind!(s => sides[s][FIELD + 2])];
    let (p, total_pressure) = (upwind!(s => sides[s][PRESSURE]), upwind!(s => waves.total_pressure[s]));
    let energy = p * (gamma - one).inverse()
        + (rho * (u * u + dot2(velocity, velocity)) + (bn * bn + dot2(field, field))).times(0.5);
    let mut at = AtFace { rho, normal_velocity: u, velocity, field, total_pressure, energy };

    let star_velocity = [upwind!(s => fan.starred[s].velocity[0]), upwind!(s => fan.starred[s].velocity[1])];
    let star_field = [upwind!(s => fan.starred[s].field[0]), upwind!(s => fan.starred[s].field[1])];
    let star_work = dot2(star_velocity, star_field);
    let work = bn * ((u - contact) * bn + (dot2(velocity, field) - star_work));
    let star_energy =
        ((upwind!(s => waves.speed[s]) - u) * energy + (fan.total_pressure * contact - total_pressure * u) + work)
            * upwind!(s => fan.starred[s].inverse_gap);

    let (sign, root_rho) = (one.copysign(bn), upwind!(s => fan.starred[s].root_rho));
    let (inner_velocity, inner_field) = double_starred(&fan.starred, sign);
    let inner = (contact.abs() * root_rho).below(bn.abs());
    let turn = V::select(from_right, sign, -sign) * root_rho * (star_work - dot2(inner_velocity, inner_field));
    let in_fan = AtFace {
        rho: upwind!(s => fan.starred[s].rho),
        normal_velocity: contact,
        velocity: select2(inner, inner_velocity, star_velocity),
        field: select2(inner, inner_field, star_field),
        total_pressure: fan.total_pressure,
        energy: star_energy + V::select(inner, turn, zero),
    };

    let supersonic = zero.below(waves.speed[0]) | waves.speed[1].below(zero);
    at = if V::any(supersonic) { at.or(supersonic, &in_fan) } else { in_fan };
    let mut flux = at.flux(bn);
    cleaning.add_flux(waves.pair, &mut flux);
    flux
}

impl<V: Lanes> AtFace<V> {
    /// This state where `keep` holds, and `other` elsewhere.
    #[inline(always)]
    fn or(&self, keep: V::Mask, other: &Self) -> Self {
        Self {
            rho: V::select(keep, self.rho, other.rho),
            normal_velocity: V::select(keep, self.normal_velocity, other.normal_velocity),
            velocity: select2(keep, self.velocity, other.velocity),
            field: select2(keep, self.field, other.field),
            total_pressure: V::select(keep, self.total_pressure, other.total_pressure),
            energy: V::select(keep, self.energy, other.energy),
        }
    }

    #[inline(always)]
    fn flux(&self, bn: V) -> State<V> {
        let (u, zero) = (self.normal_velocity, bn.splat(0.0));
        let mass = self.rho * u;
        [
            mass,
            (self.energy + self.total_pressure) * u - bn * (u * bn + dot2(self.velocity, self.field)),
            mass * u + (self.total_pressure - bn * bn),
            mass * self.velocity[0] - bn * self.field[0],
            mass * self.velocity[1] - bn * self.field[1],
            zero,
            self.field[0] * u - bn * self.velocity[0],
            self.field[1] * u - bn * self.velocity[1],
            zero,
        ]
    }
}

/// The three parts in one, for a single face.
pub fn hlld<V: Lanes>(left: &State<V>, right: &State<V>, gamma: V, cleaning: &Cleaning<V>) -> State<V> {
    let waves = fast_waves(left, right, gamma, cleaning);
    flux(left, right, &waves, &fan(left, right, &waves), gamma, cleaning)
}

/// The flux of a primitive state itself, the cleaning's part included.
pub fn physical_flux<V: Lanes>(w: &State<V>, energy: V, cleaning: &Cleaning<V>) -> State<V> {
    let at = AtFace {
        rho: w[RHO],
        normal_velocity: w[VELOCITY],
        velocity: [w[VELOCITY + 1], w[VELOCITY + 2]],
        field: [w[FIELD + 1], w[FIELD + 2]],
        total_pressure: w[PRESSURE] + (w[FIELD] * w[FIELD] + across(w)).times(0.5),
        energy,
    };
    let mut flux = at.flux(w[FIELD]);
    cleaning.add_flux(Pair { normal_field: w[FIELD], psi: w[super::state::PSI] }, &mut flux);
    flux
}
