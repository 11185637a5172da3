//! The programs that the back ends run.
//!
//! Where a program has a *fault* as its last output, that is 0, or tells the first formula that broke its rule and how.
//! A value that is not finite is replaced, so that nothing else goes wrong before the run stops.

use crate::formula::live::Code;

/// In a run's units. Each is there only if the run needs it.
#[derive(Clone, Debug, Default)]
pub struct Programs {
    /// A cell's new deviation and concentrations, whether any entry holds there, and a fault.
    pub sides: Option<Code>,
    pub holds: Option<Code>,
    /// The source of mass, the force, and a fault.
    pub forcing: Option<Code>,
    /// The inverse of the time in which those change a cell's density or feed back on its velocity, and the acceleration.
    pub forcing_rates: Option<Code>,
    /// The heat, and a fault.
    pub heat: Option<Code>,
    pub heat_reads_tracers: bool,
    /// False for a formula that can only cool.
    pub(super) may_warm: bool,
    /// Resistivity and viscosity, or 0 for one that is not live, and a fault.
    pub diffusivities: Option<Code>,
    /// The largest diffusivity that they amount to.
    pub largest_diffusivity: Option<Code>,
    /// The conductivities in all directions and along B, and a fault.
    pub conductivities: Option<Code>,
    /// Whether a cell keeps its temperature against conduction: were it inside the domain, and were it beyond a side.
    pub thermostats: Option<Code>,
    /// No formula, but like one it needs the place of each face, and limits each step by the state.
    pub hall: f64,
    /// What the history sums beyond its usual columns: δρ·Φ under gravity, and ρ times each concentration.
    /// Then two for each integral of the case's own: its formula where that is finite, and 1 where it is not.
    pub integrands: Option<Code>,
    /// Those of these last outputs.
    pub integral_units: Vec<f64>,
    /// Each coordinate of each probe, in finest cells from the lower corner. It is negative outside the domain.
    pub probes: Option<Code>,
}

impl Programs {
    pub fn any(&self) -> bool {
        self.named().iter().any(|(_, code)| code.is_some()) || self.hall > 0.0
    }

    /// The heat, if it can shorten a step.
    pub fn warming(&self) -> Option<&Code> {
        self.heat.as_ref().filter(|_| self.may_warm)
    }

    /// The holds, if they can speed a cell up in mid-step.
    pub fn timed_holds(&self) -> Option<&Code> {
        self.holds.as_ref().filter(|holds| holds.reads_time())
    }

    fn limiting(&self) -> [Option<&Code>; 4] {
        [self.forcing_rates.as_ref(), self.warming(), self.timed_holds(), self.largest_diffusivity.as_ref()]
    }

    /// Whether each step needs a survey of the leaves for these formulas' sake.
    pub fn limit_step(&self) -> bool {
        self.limiting().iter().any(Option::is_some) || self.hall > 0.0
    }

    /// Whether what limits a step depends on the time.
    pub fn foresees(&self) -> bool {
        self.limiting().into_iter().flatten().chain(&self.sides).any(Code::reads_time)
    }

    pub fn named(&self) -> [(&'static str, Option<&Code>); 11] {
        [
            ("sides", &self.sides),
            ("holds", &self.holds),
            ("forcing", &self.forcing),
            ("forcing_rates", &self.forcing_rates),
            ("heat", &self.heat),
            ("diffusivities", &self.diffusivities),
            ("largest_diffusivity", &self.largest_diffusivity),
            ("conductivities", &self.conductivities),
            ("thermostats", &self.thermostats),
            ("integrands", &self.integrands),
            ("probes", &self.probes),
        ]
        .map(|(name, code)| (name, code.as_ref()))
    }
}
