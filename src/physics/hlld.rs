//! The HLLD flux of Miyoshi and Kusano, "A multi-state HLL approximate Riemann solver for ideal
//! magnetohydrodynamics", J. Comput. Phys. 208 (2005). Equation numbers are those of Gomes et al.
//!
//! Five waves part the two given states: the fast waves, the Alfvén waves and the contact.
//!
//! ```text
//!     U_L │ U*_L │ U**_L │ U**_R │ U*_R │ U_R
//!        S_L    S*_L    S_M     S*_R   S_R
//! ```
//!
//! The flux of each region is the physical flux of its state at the fan's total pressure. So the state
//! at the face is picked first, and one flux is computed. Sums are paired so that mirrored states give
//! the mirrored flux to the last bit. It branches only to skip what no lane needs.
//!
//! States are primitive and in the face's frame. u is the normal velocity, and v and B are transverse.
//! Over a background the waves see the whole field, while energies and pressures hold only what [`Ground`] says.

use super::background::{Gas, Ground};
use super::glm::{Cleaning, Pair};
use super::lanes::Lanes;
use super::state::{ENERGY, FIELD, PRESSURE, RHO, State, VELOCITY, dot, each_variable, stiffness};

/// The 0/0 case starts where the starred denominator is under this share of the total pressure.
pub fn degenerate_share(epsilon: f64) -> f64 {
    if epsilon < 1e-12 { 1e-8 } else { 1e-4 }
}

/// What the two given states make of a face's normal field.
///
/// The solver comes in parts, from [`sides`] to [`flux`], each of which ends at a division or a root. A processor
/// overlaps the work on several faces only if no part is a long chain of those.
#[derive(Clone, Copy)]
pub struct Sides<V> {
    pub pair: Pair<V>,
    /// On the left and on the right, as are all pairs here.
    pub total_pressure: [V; 2],
    /// 2ρ·c_f².
    pub stiffness: [V; 2],
}

/// The middle of the fan.
#[derive(Clone, Copy)]
pub struct Contact<V> {
    /// S_M.
    pub speed: V,
    /// p*_T, which holds between the two fast waves.
    pub total_pressure: V,
}

/// The jumps across the two fast waves. With m = ρ(S − u), the mass flux through such a wave:
#[derive(Clone, Copy)]
pub struct Jumps<V> {
    /// m.
    pub mass: [V; 2],
    /// q = (S_M − u) / (m (S − S_M) − Bn²).
    pub shear: [V; 2],
    /// 1/(S − S_M).
    pub inverse_gap: [V; 2],
}

/// All that is known of a face before its flux.
#[derive(Clone, Copy)]
pub struct Fan<V> {
    pub sides: Sides<V>,
    /// S_L and S_R.
    pub speeds: [V; 2],
    pub contact: Contact<V>,
    pub jumps: Jumps<V>,
}

impl<V: Lanes> Fan<V> {
    pub fn blank(zero: V) -> Self {
        let both = [zero; 2];
        Self {
            sides: Sides { pair: Pair { normal_field: zero, psi: zero }, total_pressure: both, stiffness: both },
            speeds: both,
            contact: Contact { speed: zero, total_pressure: zero },
            jumps: Jumps { mass: both, shear: both, inverse_gap: both },
        }
    }
}

/// The state in one region of the fan.
#[derive(Clone, Copy)]
struct Region<V> {
    rho: V,
    normal_velocity: V,
    velocity: [V; 2],
    field: [V; 2],
    total_pressure: V,
    energy: V,
}

/// Bn comes from the cleaning's own Riemann problem.
#[inline(always)]
pub fn sides<V: Lanes>(
    left: &State<V>,
    right: &State<V>,
    ground: &impl Ground<V>,
    gamma: V,
    cleaning: &Cleaning<V>,
) -> Sides<V> {
    let pair = cleaning.solve(left, right);
    let [pressure_left, stiffness_left] = side(left, pair.normal_field, ground, gamma);
    let [pressure_right, stiffness_right] = side(right, pair.normal_field, ground, gamma);
    Sides { pair, total_pressure: [pressure_left, pressure_right], stiffness: [stiffness_left, stiffness_right] }
}

/// The total pressure and the stiffness of a state that is given the normal field `bn`.
#[inline(always)]
fn side<V: Lanes>(w: &State<V>, bn: V, ground: &impl Ground<V>, gamma: V) -> [V; 2] {
    let field = [w[FIELD + 1], w[FIELD + 2]];
    let whole = [ground.field(1, field[0]), ground.field(2, field[1])];
    let whole_bn = ground.field(0, bn);
    [
        ground.with_cross_pressure(w[PRESSURE] + (bn * bn + dot2(field, field)).times(0.5), [bn, field[0], field[1]]),
        stiffness(gamma * ground.pressure(w[PRESSURE]), whole_bn * whole_bn, dot2(whole, whole)),
    ]
}

/// Equation 11:
///
/// ```text
/// S_L = min(u_L, u_R) − max(c_fL, c_fR)        S_R = max(u_L, u_R) + max(c_fL, c_fR)
/// ```
#[inline(always)]
pub fn fast_speeds<V: Lanes>(left: &State<V>, right: &State<V>, sides: &Sides<V>) -> [V; 2] {
    let fast_left = sides.stiffness[0] / (left[RHO] + left[RHO]);
    let fast_right = sides.stiffness[1] / (right[RHO] + right[RHO]);
    let fast = fast_left.max(fast_right).sqrt();
    [left[VELOCITY].min(right[VELOCITY]) - fast, left[VELOCITY].max(right[VELOCITY]) + fast]
}

/// Equations 12 and 15, with m = ρ(S − u), the mass flux through each fast wave:
///
/// ```text
/// S_M  = (m_R u_R − m_L u_L − p_TR + p_TL) / (m_R − m_L)
/// p*_T = (m_R p_TL − m_L p_TR + m_L m_R (u_R − u_L)) / (m_R − m_L)
/// ```
#[inline(always)]
pub fn contact<V: Lanes>(left: &State<V>, right: &State<V>, fan: &Fan<V>) -> ([V; 2], Contact<V>) {
    let [u_left, u_right] = [left[VELOCITY], right[VELOCITY]];
    let [p_left, p_right] = fan.sides.total_pressure;
    let mass_left = left[RHO] * (fan.speeds[0] - u_left);
    let mass_right = right[RHO] * (fan.speeds[1] - u_right);
    let weight = (mass_right - mass_left).inverse();
    let contact = Contact {
        speed: ((mass_right * u_right - mass_left * u_left) - (p_right - p_left)) * weight,
        total_pressure: ((mass_right * p_left - mass_left * p_right) + mass_left * mass_right * (u_right - u_left))
            * weight,
    };
    ([mass_left, mass_right], contact)
}

/// Completes the jumps on one side.
#[inline(always)]
pub fn jump<V: Lanes>(w: &State<V>, ground: &impl Ground<V>, fan: &mut Fan<V>, side: usize) {
    let bn = ground.field(0, fan.sides.pair.normal_field);
    let gap = fan.speeds[side] - fan.contact.speed;
    let denominator = fan.jumps.mass[side] * gap - bn * bn;
    let is_degenerate = denominator
        .abs()
        .below(ground.total_pressure(fan.sides.total_pressure[side]).times(degenerate_share(V::EPSILON)));
    fan.jumps.shear[side] = V::select(is_degenerate, bn.splat(0.0), (fan.contact.speed - w[VELOCITY]) / denominator);
    fan.jumps.inverse_gap[side] = gap.inverse();
}

/// The flux through a face, the cleaning's part included. `heat_capacity` is 1/(γ − 1).
#[inline(always)]
pub fn flux<V: Lanes>(
    left: &State<V>,
    right: &State<V>,
    ground: &impl Ground<V>,
    fan: &Fan<V>,
    heat_capacity: V,
    cleaning: &Cleaning<V>,
) -> State<V> {
    let from_right = fan.contact.speed.below(heat_capacity.splat(0.0));
    let bn = ground.field(0, fan.sides.pair.normal_field);
    macro_rules! from {
        ($upwind:expr, $downwind:expr, $bn_downwind:expr) => {
            upwind_flux(
                &$upwind,
                #[inline(always)]
                || $downwind,
                $bn_downwind,
                ground,
                fan,
                heat_capacity,
            )
        };
    }
    // Neighbouring tiles mostly agree on the side, and then nothing needs blending.
    let mut flux = if !V::any(from_right) {
        from!(Wave::of(left, fan, 0), Wave::of(right, fan, 1), bn)
    } else if !V::any(!from_right) {
        from!(Wave::of(right, fan, 1), Wave::of(left, fan, 0), -bn)
    } else {
        let bn_downwind = V::select(from_right, -bn, bn);
        from!(Wave::pick(from_right, left, right, fan), Wave::pick(!from_right, left, right, fan), bn_downwind)
    };
    cleaning.add_flux(fan.sides.pair, &mut flux);
    flux
}

#[inline(always)]
fn upwind_flux<V: Lanes>(
    upwind: &Wave<V>,
    downwind: impl Fn() -> Wave<V>,
    bn_downwind: V,
    ground: &impl Ground<V>,
    fan: &Fan<V>,
    heat_capacity: V,
) -> State<V> {
    let bn = fan.sides.pair.normal_field;
    let zero = bn.splat(0.0);
    let outer = upwind.outer(bn, ground, heat_capacity);
    let mut at_face = upwind.starred(&outer, bn, ground, &fan.contact);

    // The Alfvén waves move at S_M ± |Bn|/√ρ* (equation 19).
    let between_alfven_waves = (fan.contact.speed * fan.contact.speed * at_face.rho).below(bn_downwind * bn_downwind);
    if V::any(between_alfven_waves) {
        let downwind = downwind();
        let starred = downwind.starred(&downwind.outer(bn, ground, heat_capacity), bn, ground, &fan.contact);
        at_face.cross_alfven_wave(between_alfven_waves, &starred, bn.splat(1.0).copysign(bn_downwind));
    }
    let supersonic = zero.below(fan.speeds[0]) | fan.speeds[1].below(zero);
    if V::any(supersonic) {
        at_face = outer.or(supersonic, &at_face);
    }
    at_face.flux(bn, ground)
}

/// One of the two given states, with its fast wave.
struct Wave<V> {
    state: State<V>,
    total_pressure: V,
    speed: V,
    mass: V,
    shear: V,
    inverse_gap: V,
}

impl<V: Lanes> Wave<V> {
    #[inline(always)]
    fn of(state: &State<V>, fan: &Fan<V>, side: usize) -> Self {
        Self {
            state: *state,
            total_pressure: fan.sides.total_pressure[side],
            speed: fan.speeds[side],
            mass: fan.jumps.mass[side],
            shear: fan.jumps.shear[side],
            inverse_gap: fan.jumps.inverse_gap[side],
        }
    }

    #[inline(always)]
    fn pick(take_right: V::Mask, left: &State<V>, right: &State<V>, fan: &Fan<V>) -> Self {
        Self {
            state: each_variable!(v => V::select(take_right, right[v], left[v])),
            total_pressure: either(take_right, fan.sides.total_pressure),
            speed: either(take_right, fan.speeds),
            mass: either(take_right, fan.jumps.mass),
            shear: either(take_right, fan.jumps.shear),
            inverse_gap: either(take_right, fan.jumps.inverse_gap),
        }
    }

    /// The given state.
    #[inline(always)]
    fn outer(&self, bn: V, ground: &impl Ground<V>, heat_capacity: V) -> Region<V> {
        let w = &self.state;
        let u = w[VELOCITY];
        let velocity = [w[VELOCITY + 1], w[VELOCITY + 2]];
        let field = [w[FIELD + 1], w[FIELD + 2]];
        let thermal = ground.pressure(w[PRESSURE]) * heat_capacity;
        Region {
            rho: w[RHO],
            normal_velocity: u,
            velocity,
            field,
            total_pressure: self.total_pressure,
            energy: thermal + (w[RHO] * (u * u + dot2(velocity, velocity)) + (bn * bn + dot2(field, field))).times(0.5),
        }
    }

    /// The state behind the fast wave. Equations 16 and 17:
    ///
    /// ```text
    /// ρ* = m / (S − S_M)        v* = v − q Bn B        B* = B + q m B
    /// E* = ((S − u) E − p_T u + p*_T S_M + Bn (u⃗·B⃗ − u⃗*·B⃗*)) / (S − S_M)
    /// ```
    #[inline(always)]
    fn starred(&self, outer: &Region<V>, bn: V, ground: &impl Ground<V>, contact: &Contact<V>) -> Region<V> {
        let Self { speed, mass, shear: q, inverse_gap, .. } = *self;
        let u = outer.normal_velocity;
        let whole_bn = ground.field(0, bn);
        let [by, bz] = [ground.field(1, outer.field[0]), ground.field(2, outer.field[1])];
        let velocity = [outer.velocity[0] - whole_bn * q * by, outer.velocity[1] - whole_bn * q * bz];
        let field = [outer.field[0] + mass * q * by, outer.field[1] + mass * q * bz];
        let pressure_work =
            ground.pressure(contact.total_pressure) * contact.speed - ground.pressure(outer.total_pressure) * u;
        let tension_work =
            whole_bn * ((u - contact.speed) * bn + (dot2(outer.velocity, outer.field) - dot2(velocity, field)));
        Region {
            rho: mass * inverse_gap,
            normal_velocity: contact.speed,
            velocity,
            field,
            total_pressure: contact.total_pressure,
            energy: ((speed - u) * outer.energy + pressure_work + tension_work) * inverse_gap,
        }
    }
}

impl<V: Lanes> Region<V> {
    /// Where `crosses` holds, turns this upwind starred state, 1, into the double-starred one. 2 is the
    /// downwind starred state, and s is the sign of Bn counted downwind. Equations 21 and 22:
    ///
    /// ```text
    /// v** = (√ρ₁ v₁ + √ρ₂ v₂ + s (B₂ − B₁)) / (√ρ₁ + √ρ₂)
    /// B** = (√ρ₁ B₂ + √ρ₂ B₁ + s √(ρ₁ρ₂) (v₂ − v₁)) / (√ρ₁ + √ρ₂)
    /// E** = E₁ − s √ρ₁ (v₁·B₁ − v**·B**)
    /// ```
    #[inline(always)]
    fn cross_alfven_wave(&mut self, crosses: V::Mask, downwind: &Self, sign: V) {
        let upwind = *self;
        let root_up = upwind.rho.sqrt();
        let root_down = downwind.rho.sqrt();
        let weight = (root_up + root_down).inverse();
        for t in 0..2 {
            let velocity = (root_up * upwind.velocity[t] + root_down * downwind.velocity[t])
                + sign * (downwind.field[t] - upwind.field[t]);
            let field = (root_up * downwind.field[t] + root_down * upwind.field[t])
                + sign * (root_up * root_down) * (downwind.velocity[t] - upwind.velocity[t]);
            self.velocity[t] = V::select(crosses, velocity * weight, upwind.velocity[t]);
            self.field[t] = V::select(crosses, field * weight, upwind.field[t]);
        }
        let work = sign * root_up * (dot2(upwind.velocity, upwind.field) - dot2(self.velocity, self.field));
        self.energy = V::select(crosses, upwind.energy - work, upwind.energy);
    }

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

    /// The flux of ideal MHD (equation 3 without ψ):
    ///
    /// ```text
    /// ρ: ρu      E: (E + p_T) u − Bn u⃗·B⃗      ρu: ρu² + p_T − Bn²      ρv: ρuv − Bn B      B: Bu − Bn v
    /// ```
    #[inline(always)]
    fn flux(&self, bn: V, ground: &impl Ground<V>) -> State<V> {
        let u = self.normal_velocity;
        let zero = bn.splat(0.0);
        let whole_bn = ground.field(0, bn);
        let mass = self.rho * u;
        [
            mass,
            (self.energy + ground.pressure(self.total_pressure)) * u
                - whole_bn * (u * bn + dot2(self.velocity, self.field)),
            mass * u + (self.total_pressure - ground.tension(0, bn, bn)),
            mass * self.velocity[0] - ground.tension(1, bn, self.field[0]),
            mass * self.velocity[1] - ground.tension(2, bn, self.field[1]),
            zero,
            ground.field(1, self.field[0]) * u - whole_bn * self.velocity[0],
            ground.field(2, self.field[1]) * u - whole_bn * self.velocity[1],
            zero,
        ]
    }
}

#[inline(always)]
fn dot2<V: Lanes>(a: [V; 2], b: [V; 2]) -> V {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
fn either<V: Lanes>(take_right: V::Mask, [left, right]: [V; 2]) -> V {
    V::select(take_right, right, left)
}

#[inline(always)]
fn select2<V: Lanes>(mask: V::Mask, yes: [V; 2], no: [V; 2]) -> [V; 2] {
    [V::select(mask, yes[0], no[0]), V::select(mask, yes[1], no[1])]
}

/// The parts in one, for a single face.
#[cfg(test)]
pub fn hlld_over<V: Lanes>(
    left: &State<V>,
    right: &State<V>,
    ground: &impl Ground<V>,
    gamma: V,
    cleaning: &Cleaning<V>,
) -> State<V> {
    let mut fan = Fan { sides: sides(left, right, ground, gamma, cleaning), ..Fan::blank(gamma) };
    fan.speeds = fast_speeds(left, right, &fan.sides);
    (fan.jumps.mass, fan.contact) = contact(left, right, &fan);
    jump(left, ground, &mut fan, 0);
    jump(right, ground, &mut fan, 1);
    flux(left, right, ground, &fan, (gamma - gamma.splat(1.0)).inverse(), cleaning)
}

#[cfg(test)]
pub fn hlld<V: Lanes>(left: &State<V>, right: &State<V>, gamma: V, cleaning: &Cleaning<V>) -> State<V> {
    hlld_over(left, right, &super::background::NoBackground, gamma, cleaning)
}

/// The conserved form of a primitive state, and its flux of ideal MHD.
#[inline(always)]
pub fn conserved_and_flux<V: Lanes>(w: &State<V>, ground: &impl Ground<V>, gas: &Gas<V>) -> (State<V>, State<V>) {
    let mut whole = *w;
    whole[PRESSURE] = ground.pressure(w[PRESSURE]);
    let u = gas.conserved(&whole);
    let own_pressure = w[PRESSURE] + dot(w, FIELD, FIELD).times(0.5);
    let at = Region {
        rho: w[RHO],
        normal_velocity: w[VELOCITY],
        velocity: [w[VELOCITY + 1], w[VELOCITY + 2]],
        field: [w[FIELD + 1], w[FIELD + 2]],
        total_pressure: ground.with_cross_pressure(own_pressure, [w[FIELD], w[FIELD + 1], w[FIELD + 2]]),
        energy: u[ENERGY],
    };
    (u, at.flux(w[FIELD], ground))
}
