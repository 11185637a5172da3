//! The units that a run computes in.

use crate::physics::state::State;

/// Powers of two near the problem's own scales.
///
/// Dividing by them changes no digit, and keeps squares and products within the range of f32
/// whatever units the case uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Units {
    pub length: f64,
    pub speed: f64,
    /// The unit of B. That of density follows: it is (field / speed)².
    pub field: f64,
}

impl Units {
    /// The units for a domain of size `length` with at most this density and total energy density.
    pub fn near(length: f64, density: f64, energy: f64) -> Self {
        let power_of_two = |value: f64| 2f64.powi(value.log2().round() as i32);
        // B² is an energy density, and B/√ρ is the Alfvén speed.
        let field = power_of_two(energy.sqrt());
        let speed = field / power_of_two(density.sqrt());
        Self { length: power_of_two(length), speed, field }
    }

    pub fn density(&self) -> f64 {
        (self.field / self.speed).powi(2)
    }

    /// The unit of energy density and of pressure.
    pub fn energy(&self) -> f64 {
        self.field * self.field
    }

    pub fn time(&self) -> f64 {
        self.length / self.speed
    }

    pub fn diffusivity(&self) -> f64 {
        self.length * self.speed
    }

    /// The unit of each primitive variable.
    pub fn primitive(&self) -> State<f64> {
        let Self { speed, field, .. } = *self;
        [self.density(), self.energy(), speed, speed, speed, field, field, field, field * speed]
    }

    /// The same for a background, which has gravity and its potential.
    pub fn background(&self) -> State<f64> {
        let gravity = self.speed / self.time();
        let field = self.field;
        [self.density(), self.energy(), gravity, gravity, gravity, field, field, field, self.speed * self.speed]
    }

    /// The unit of each conserved variable.
    pub fn conserved(&self) -> State<f64> {
        let momentum = self.density() * self.speed;
        let field = self.field;
        let psi = field * self.speed;
        [self.density(), self.energy(), momentum, momentum, momentum, field, field, field, psi]
    }
}
