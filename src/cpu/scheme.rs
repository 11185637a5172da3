//! What a stage depends on, besides the state.

use super::jobs::{Context, Slots, member_at};
use super::live::{Faults, Sites};
use super::vector::Vector;
use crate::physics::background::Gas;
pub use crate::physics::clock::Step;
use crate::physics::glm::Cleaning;
use crate::physics::lanes::{Adder, Lanes};
use crate::plan::{Resistivity, Settings, Stage};

/// The scheme in one stage, for the cells that are in the lanes.
pub struct Scheme<'a, V> {
    pub settings: &'a Settings,
    pub gas: Gas<V>,
    pub adder: Adder<V>,
    pub cleaning: Cleaning<V>,
    /// 1/h by axis.
    pub inverse_size: [V; 3],
    /// dt/h by axis.
    pub ratios: [V; 3],
    pub dt: V,
    /// At the start of the step.
    pub time: V,
    pub sites: Sites<V>,
}

impl<'a, V: Lanes> Scheme<'a, V> {
    #[inline(always)]
    pub fn new(settings: &'a Settings, Step { tick, times }: Step, inverse_size: [V; 3], sites: Sites<V>) -> Self {
        let [x, y, z] = inverse_size;
        Self {
            settings,
            gas: settings.gas(x),
            adder: Adder::new(x),
            cleaning: Cleaning::new(x.splat(tick.speed), settings.cleaning_energy),
            inverse_size,
            ratios: [x.times(tick.dt), y.times(tick.dt), z.times(tick.dt)],
            dt: x.splat(tick.dt),
            time: x.splat(times[0]),
            sites,
        }
    }
}

/// What the kernels of a stage read.
#[derive(Clone, Copy)]
pub struct StageContext<'a, V: Vector> {
    pub context: Context<'a, V>,
    pub stage: Stage,
    pub step: Step,
    /// By slot, where it varies.
    pub resistivity: &'a [Box<[V::Scalar]>],
    pub faults: &'a Faults,
}

impl<'a, V: Vector> StageContext<'a, V> {
    #[inline(always)]
    pub fn scheme(&self, slots: &Slots) -> Scheme<'a, V> {
        let Context { zero, plan, settings, .. } = self.context;
        let sites = Sites::new(
            settings,
            zero,
            #[inline(always)]
            |value| zero.by_lane(|lane| value(plan.key(slots.get(lane, 0)))),
        );
        Scheme::new(settings, self.step, self.context.inverse_size(slots), sites)
    }

    /// The resistivity at the lower face of the cell at `at` in each lane's box, which has `span` tiles. A live one is not in it.
    #[inline(always)]
    pub fn resistivity(&self, slots: &Slots, span: [i32; 3], at: [i32; 3], axis: usize) -> V {
        let Context { zero, settings, .. } = self.context;
        match settings.resistivity {
            Resistivity::Constant(eta) => zero.splat(eta),
            Resistivity::ByFace => {
                let tile = settings.grid.tile as i32;
                let place = [0, 1, 2].map(|a| (at[a] >> tile.ilog2()).min(span[a] - 1));
                let member = member_at(span, place);
                let face = settings.face_number([0, 1, 2].map(|a| at[a] - tile * place[a]), axis);
                zero.by_lane(|lane| self.resistivity[slots.get(lane, member) as usize][face].into())
            }
        }
    }
}
