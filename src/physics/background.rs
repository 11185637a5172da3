//! Runs that keep a background apart, feel gravity, or have an isothermal gas.
//!
//! Such a run stores the *deviation* from a background ρ₀, p₀ and B₀ that is at rest in the potential Φ:
//!
//! ```text
//! δρ = ρ − ρ₀        ρu        B₁ = B − B₀        (p − p₀)/(γ − 1) + ρu²/2 + B₁²/2 + δρ·Φ
//! ```
//!
//! The background alone is then all zeros on every level, and stays so exactly. With δρ·Φ in the energy, gravity's work is
//! a flux, and is conserved like the rest. Leaving B₀ out of it keeps the pressure's digits at low beta.
//!
//! The density alone takes the slope of the whole, since gas at rest has no flux whatever its density at a face.
//!
//! A background is held as a primitive state, with gravity in the place of the velocity and Φ in that of ψ.

use super::lanes::Lanes;
use super::state::{ENERGY, FIELD, MOMENTUM, PRESSURE, PSI, RHO, State, VELOCITY, dot, each_variable, face_frame};

pub const GRAVITY: usize = VELOCITY;
pub const POTENTIAL: usize = PSI;
/// Where a second state holds J₀ = ∇×B₀, for a background that has a current.
pub const CURRENT: usize = FIELD;

/// The equation of state.
#[derive(Clone, Copy)]
pub struct Gas<V> {
    /// 1 for an isothermal gas, whose stored energy is 0.
    pub gamma: V,
    /// 1/(γ − 1), or 0 for an isothermal gas.
    pub heat_capacity: V,
    /// Its c².
    pub isothermal: Option<V>,
}

impl<V: Lanes> Gas<V> {
    #[inline(always)]
    pub fn new(like: V, gamma: f64, sound_speed: Option<f64>) -> Self {
        match sound_speed {
            Some(c) => {
                Self { gamma: like.splat(1.0), heat_capacity: like.splat(0.0), isothermal: Some(like.splat(c * c)) }
            }
            None => {
                let gamma = like.splat(gamma);
                Self { gamma, heat_capacity: (gamma - like.splat(1.0)).inverse(), isothermal: None }
            }
        }
    }

    /// The conserved form of a primitive state that has no background.
    #[inline(always)]
    pub fn conserved(&self, w: &State<V>) -> State<V> {
        let mut u = *w;
        let thermal =
            if self.isothermal.is_some() { self.heat_capacity } else { w[PRESSURE] / (self.gamma - w[RHO].splat(1.0)) };
        u[ENERGY] = thermal + (w[RHO] * dot(w, VELOCITY, VELOCITY) + dot(w, FIELD, FIELD)).times(0.5);
        for axis in 0..3 {
            u[MOMENTUM + axis] = w[RHO] * w[VELOCITY + axis];
        }
        u
    }

    /// The primitive deviation of a stored state. A pressure that is lost in round-off stays positive.
    #[inline(always)]
    pub fn deviation(&self, u: &State<V>, background: &State<V>) -> State<V> {
        let volume = (background[RHO] + u[RHO]).inverse();
        let mut deviation = *u;
        for axis in 0..3 {
            deviation[VELOCITY + axis] = u[MOMENTUM + axis] * volume;
        }
        deviation[PRESSURE] = match self.isothermal {
            Some(c_squared) => c_squared * u[RHO],
            None => {
                let energy = u[ENERGY] - u[RHO] * background[POTENTIAL];
                let least = (energy.abs() + background[PRESSURE]).times(V::EPSILON) - background[PRESSURE];
                self.pressure_by_energy(u, background).max(least)
            }
        };
        deviation
    }

    /// p − p₀ of a stored state, even where that leaves p negative. It is not for an isothermal gas.
    #[inline(always)]
    pub fn pressure_by_energy(&self, u: &State<V>, background: &State<V>) -> V {
        // Unlike `adiabatic::motion`, this shares its one division with `deviation`.
        let volume = (background[RHO] + u[RHO]).inverse();
        let energy = u[ENERGY] - u[RHO] * background[POTENTIAL];
        let thermal = energy - (dot(u, MOMENTUM, MOMENTUM) * volume + dot(u, FIELD, FIELD)).times(0.5);
        (self.gamma - volume.splat(1.0)) * thermal
    }

    /// p/ρ of a stored state.
    #[inline(always)]
    pub fn temperature(&self, u: &State<V>, background: &State<V>) -> V {
        (background[PRESSURE] + self.deviation(u, background)[PRESSURE]) / (background[RHO] + u[RHO])
    }

    /// The inverse of [`Self::deviation`].
    #[inline(always)]
    pub fn stored(&self, deviation: &State<V>, background: &State<V>) -> State<V> {
        let rho = background[RHO] + deviation[RHO];
        let mut u = *deviation;
        for axis in 0..3 {
            u[MOMENTUM + axis] = rho * deviation[VELOCITY + axis];
        }
        let motion = (rho * dot(deviation, VELOCITY, VELOCITY) + dot(deviation, FIELD, FIELD)).times(0.5);
        let energy = deviation[PRESSURE] * self.heat_capacity + motion + deviation[RHO] * background[POTENTIAL];
        u[ENERGY] = if self.isothermal.is_some() { rho.splat(0.0) } else { energy };
        u
    }

    /// The conserved state that a stored one stands for. An isothermal gas has no thermal energy.
    #[inline(always)]
    pub fn conserved_total(&self, u: &State<V>, background: &State<V>) -> State<V> {
        let mut whole = each_variable!(v => if is_split(v) { background[v] + u[v] } else { u[v] });
        whole[ENERGY] = background[PRESSURE] * self.heat_capacity
            + dot(background, FIELD, FIELD).times(0.5)
            + self.excess_energy(u, background);
        whole
    }

    /// By how much the total energy passes the background's own.
    #[inline(always)]
    pub fn excess_energy(&self, u: &State<V>, background: &State<V>) -> V {
        let mut energy = match self.isothermal {
            Some(_) => (dot(u, MOMENTUM, MOMENTUM) / (background[RHO] + u[RHO]) + dot(u, FIELD, FIELD)).times(0.5),
            None => u[ENERGY] - u[RHO] * background[POTENTIAL],
        };
        for v in FIELD..PSI {
            energy = energy + background[v] * u[v];
        }
        energy
    }

    /// A stored state as a plain conserved one, with the whole gas but B₁ alone: what floors judge.
    #[inline(always)]
    pub fn whole_gas(&self, u: &State<V>, background: &State<V>) -> State<V> {
        let mut whole = *u;
        whole[RHO] = background[RHO] + u[RHO];
        whole[ENERGY] = match self.isothermal {
            // It has no pressure to lose, and so is given plenty.
            Some(_) => dot(u, MOMENTUM, MOMENTUM) / whole[RHO].abs() + dot(u, FIELD, FIELD) + u[RHO].splat(1.0),
            None => (u[ENERGY] - u[RHO] * background[POTENTIAL]) + background[PRESSURE] * self.heat_capacity,
        };
        whole
    }

    /// The inverse of [`Self::whole_gas`]. A density that is lost in the background's round-off is raised out of it.
    pub fn less_background(&self, whole: &State<V>, background: &State<V>) -> State<V> {
        let mut u = *whole;
        u[RHO] = whole[RHO].max(background[RHO].times(4.0 * V::EPSILON)) - background[RHO];
        let thermal = background[PRESSURE] * self.heat_capacity;
        let potential = u[RHO] * background[POTENTIAL];
        let margin = (thermal + potential.abs()).times(4.0 * V::EPSILON);
        u[ENERGY] = if self.isothermal.is_some() { thermal } else { (whole[ENERGY] - thermal) + potential + margin };
        u
    }
}

/// The primitive state that a deviation stands for.
#[inline(always)]
pub fn total<V: Lanes>(deviation: &State<V>, background: &State<V>) -> State<V> {
    each_variable!(v => if is_split(v) { background[v] + deviation[v] } else { deviation[v] })
}

/// Whether a background has a part in this primitive variable.
#[inline(always)]
pub const fn is_split(v: usize) -> bool {
    matches!(v, RHO | PRESSURE | FIELD..PSI)
}

/// A cell's deviation, for a cell with another background: ρ and p keep their ratios to it, and so stay positive.
#[inline(always)]
pub fn carried_over<V: Lanes>(deviation: &State<V>, from: &State<V>, to: &State<V>) -> State<V> {
    let mut carried = *deviation;
    for v in [RHO, PRESSURE] {
        carried[v] = deviation[v] * share_of(to[v], from[v]);
    }
    carried
}

/// `part/whole`, or 1 where the background has no such variable.
#[inline(always)]
pub fn share_of<V: Lanes>(part: V, whole: V) -> V {
    V::select(whole.splat(0.0).below(whole), part / whole, whole.splat(1.0))
}

/// What the Riemann solvers know of the background at a face. The states that they get have the whole density,
/// p − p₀ and B₁. Without a background each method is the identity, and costs nothing.
pub trait Ground<V: Lanes>: Copy {
    /// p₀ plus this.
    fn pressure(&self, deviation: V) -> V;
    /// A component of B₀, in the face's frame, plus this.
    fn field(&self, component: usize, deviation: V) -> V;
    /// This plus B₀·B₁.
    fn with_cross_pressure(&self, pressure: V, field: [V; 3]) -> V;
    /// The whole total pressure, from its deviation.
    fn total_pressure(&self, deviation: V) -> V;
    /// A component of the tension across the face, less the background's own: Bn·B₁ + B₁n·B₀.
    fn tension(&self, component: usize, normal: V, deviation: V) -> V;
}

#[derive(Clone, Copy)]
pub struct NoBackground;

impl<V: Lanes> Ground<V> for NoBackground {
    #[inline(always)]
    fn pressure(&self, deviation: V) -> V {
        deviation
    }
    #[inline(always)]
    fn field(&self, _: usize, deviation: V) -> V {
        deviation
    }
    #[inline(always)]
    fn with_cross_pressure(&self, pressure: V, _: [V; 3]) -> V {
        pressure
    }
    #[inline(always)]
    fn total_pressure(&self, deviation: V) -> V {
        deviation
    }
    #[inline(always)]
    fn tension(&self, _: usize, normal: V, deviation: V) -> V {
        normal * deviation
    }
}

/// The mean of two cells' backgrounds. Any value would keep the background at rest, since it has no flux of its own.
#[derive(Clone, Copy)]
pub struct AtFace<V, const HAS_FIELD: bool> {
    pressure: V,
    field: [V; 3],
    pub potential: V,
}

impl<V: Lanes, const HAS_FIELD: bool> AtFace<V, HAS_FIELD> {
    #[inline(always)]
    pub fn between(below: &State<V>, above: &State<V>, axis: usize) -> Self {
        let frame = face_frame(axis);
        macro_rules! mean {
            ($v:expr) => {
                (below[$v] + above[$v]).times(0.5)
            };
        }
        let none = [below[RHO].splat(0.0); 3];
        let field =
            if HAS_FIELD { [mean!(frame[FIELD]), mean!(frame[FIELD + 1]), mean!(frame[FIELD + 2])] } else { none };
        Self { pressure: mean!(PRESSURE), field, potential: mean!(POTENTIAL) }
    }

    /// Moves on to another face, for a background that has no field.
    #[inline(always)]
    pub fn set_gas(&mut self, below: &State<V>, above: &State<V>) {
        let AtFace::<V, false> { pressure, potential, .. } = AtFace::between(below, above, 0);
        (self.pressure, self.potential) = (pressure, potential);
    }

    /// The same where the background has no field.
    #[inline(always)]
    pub fn without_field(self) -> AtFace<V, false> {
        AtFace { pressure: self.pressure, field: self.field, potential: self.potential }
    }

    /// The whole density and p − p₀ at this face, of a deviation from its own cell's `background`. If ρ or p is not
    /// positive, those of the cell's `centre`.
    #[inline(always)]
    pub fn gas(&self, deviation: &State<V>, centre: &State<V>, background: &State<V>) -> [V; 2] {
        let rho = background[RHO] + deviation[RHO];
        let is_positive = rho.splat(0.0).below(rho.min(self.pressure + deviation[PRESSURE]));
        if !V::any(!is_positive) {
            return [rho, deviation[PRESSURE]];
        }
        let own_pressure =
            (background[PRESSURE] + centre[PRESSURE]).max(self.pressure.times(V::EPSILON)) - self.pressure;
        [
            V::select(is_positive, rho, background[RHO] + centre[RHO]),
            V::select(is_positive, deviation[PRESSURE], own_pressure),
        ]
    }
}

/// A state with this density and pressure.
#[inline(always)]
pub fn with_gas<V: Lanes>(state: &State<V>, gas: [V; 2]) -> State<V> {
    each_variable!(v => if v <= PRESSURE { gas[v % 2] } else { state[v] })
}

impl<V: Lanes, const HAS_FIELD: bool> Ground<V> for AtFace<V, HAS_FIELD> {
    #[inline(always)]
    fn pressure(&self, deviation: V) -> V {
        self.pressure + deviation
    }
    #[inline(always)]
    fn field(&self, component: usize, deviation: V) -> V {
        if HAS_FIELD { self.field[component] + deviation } else { deviation }
    }
    #[inline(always)]
    fn with_cross_pressure(&self, pressure: V, [n, t, s]: [V; 3]) -> V {
        if HAS_FIELD { pressure + (self.field[0] * n + (self.field[1] * t + self.field[2] * s)) } else { pressure }
    }
    #[inline(always)]
    fn total_pressure(&self, deviation: V) -> V {
        let [n, t, s] = self.field;
        self.with_cross_pressure(self.pressure + deviation, [n.times(0.5), t.times(0.5), s.times(0.5)])
    }
    #[inline(always)]
    fn tension(&self, component: usize, normal: V, deviation: V) -> V {
        let own = self.field(0, normal) * deviation;
        if HAS_FIELD { own + normal * self.field[component] } else { own }
    }
}

/// What the background adds to Hancock's predictor, over half a step. Its density is in the slopes already.
///
/// `below` and `above` are the backgrounds beside the cell along `axis`, `ratio` is dt/h, and `w` the cell's primitive state or deviation.
#[inline(always)]
pub fn carry_background<V: Lanes, const HAS_FIELD: bool>(
    centre: &mut State<V>,
    w: &State<V>,
    [below, above]: [&State<V>; 2],
    axis: usize,
    ratio: V,
) {
    let travel = (ratio * w[VELOCITY + axis]).times(0.25);
    for v in 0..PSI {
        if v == PRESSURE || (HAS_FIELD && v >= FIELD) {
            centre[v] = centre[v] - travel * (above[v] - below[v]);
        }
    }
}

/// A component of J₀×B₁, the one force of the background's current that slopes of the deviation do not show.
#[inline(always)]
pub fn force_of_current<V: Lanes>(current: &State<V>, deviation: &State<V>, axis: usize) -> V {
    let [t, s] = [(axis + 1) % 3, (axis + 2) % 3];
    current[CURRENT + t] * deviation[FIELD + s] - current[CURRENT + s] * deviation[FIELD + t]
}

/// A cell's part of E·J₀, the work that the stored energy lacks a flux for, from the fluxes through its faces across `axis`.
///
/// Those of B are the electric field. Each component of that is the mean of what the `dims` axes say of it.
#[inline(always)]
pub fn work_of_current<V: Lanes>(
    current: &State<V>,
    lower: &State<V>,
    upper: &State<V>,
    axis: usize,
    dims: usize,
) -> V {
    let [t, s] = [(axis + 1) % 3, (axis + 2) % 3];
    let share = |component: usize| 0.5 / (dims - usize::from(component < dims)) as f64;
    let along_t = (lower[FIELD + 2] + upper[FIELD + 2]) * current[CURRENT + t];
    let along_s = (lower[FIELD + 1] + upper[FIELD + 1]) * current[CURRENT + s];
    along_t.times(share(t)) - along_s.times(share(s))
}
