//! The start of a step: all that limits its length.

use super::conduction::Conduction;
use super::executor::Cpu;
use super::ghosts::Purpose;
use super::jobs::survey;
use super::limits::Limits;
use super::scheme::Step;
use super::survey::Speed;
use super::vector::Vector;
use crate::physics::clock::{FORESIGHTS, Rates, StepLimits};
use crate::physics::lanes::Real;
use crate::plan::{Buffer, Kind, Plan, Report};

/// A GPU has only f32 words for what its threads find together, and both back ends should take the same steps.
pub fn as_word(value: f64) -> f64 {
    f64::from((value as f32).min(f32::MAX))
}

impl<V: Vector> Cpu<V> {
    pub(super) fn clock(&mut self, plan: &Plan, limits: &StepLimits, report: &mut Report) {
        let time = limits.time_after(&report.ticks);
        self.freeze(plan, time);
        let (speed, rates) = self.limits(plan, limits, time);
        report.ticks.extend(limits.tick::<V::Scalar>(speed, rates, &report.ticks));
    }

    /// The largest wave speed and rates for a step from `time`. Conduction has been frozen.
    pub(super) fn limits(&mut self, plan: &Plan, limits: &StepLimits, time: f64) -> (f64, Rates) {
        let [state, spare] = &mut self.buffers;
        spare.extend_from_slice(&state[spare.len()..]);

        let speed = self.largest_speed(plan).max(limits.least_speed);
        let longest: f64 = limits.full_step(V::Scalar::of(speed), limits.rates).into();
        let (coming_speed, rates) = self.foresee(plan, time, longest);
        (speed.max(coming_speed), limits.rates.max(rates))
    }

    /// A leaf's wave speed as it counts for the step.
    fn weighed(&self, plan: &Plan, leaf: u32, speed: f64) -> f64 {
        if self.settings.weighs_speeds() { speed * plan.fineness(leaf) } else { speed }
    }

    pub(super) fn largest_speed(&mut self, plan: &Plan) -> f64 {
        let leaves = &plan.lists.leaves;
        let unknown: Vec<u32> = leaves.iter().copied().filter(|&slot| self.speeds[slot as usize].is_nan()).collect();
        let found = survey(self.zero, &Speed(self.context(plan, Buffer::State)), &unknown);
        unknown.iter().zip(found).for_each(|(&slot, speed)| self.speeds[slot as usize] = speed);

        let mut largest = 0.0;
        // The finest first, which spares most of the others their weighing.
        for &slot in leaves.iter().rev() {
            let speed = self.speeds[slot as usize];
            if speed > largest {
                largest = largest.max(self.weighed(plan, slot, speed));
            }
        }
        largest
    }

    /// The largest wave speed and rates that the live formulas give, in a step from `time` that is at most so long.
    fn foresee(&mut self, plan: &Plan, time: f64, longest: f64) -> (f64, Rates) {
        let step = Step::none_at(time);
        let times = |parts: u32| {
            let last = if self.settings.programs.foresees() { parts } else { 0 };
            Vec::from_iter((0..=last).map(|part| time + longest * f64::from(part) / f64::from(parts)))
        };
        let [of_leaves, of_ghosts] = [1, FORESIGHTS].map(times);
        let mut speed = 0.0f64;
        let mut rates = Rates::default();
        if self.settings.programs.limit_step() {
            let limits = Limits {
                step: self.survey_context(plan, Buffer::State, step),
                rimmed: &self.rimmed[1],
                times: &of_leaves,
            };
            for (&leaf, (own_speed, own_rates)) in
                plan.lists.leaves.iter().zip(survey(self.zero, &limits, &plan.lists.leaves))
            {
                speed = speed.max(self.weighed(plan, leaf, own_speed));
                rates = rates.max(own_rates);
            }
        }
        if self.settings.programs.sides.is_some() {
            for (ghost, own_speed) in self.run_ghosts(plan, Buffer::State, Kind::Leaf, Purpose::Foresee(&of_ghosts)) {
                speed = speed.max(self.weighed(plan, plan.parent(ghost), own_speed));
            }
        }
        rates.conduction = self.conduction.as_mut().map_or(0.0, Conduction::rate);
        (as_word(speed), Rates::of(rates.all().map(as_word)))
    }
}
