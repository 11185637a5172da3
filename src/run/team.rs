//! A simulation on all ranks, as the first one leads it.
//!
//! Only that rank knows of the folder, the clock and the terminal. The others do what it orders, so nothing that it
//! meets can leave them waiting. A process on its own is a team of one.

use crate::case::{Case, Remnant};
use crate::error::{Error, Result};
use crate::ranks::World;
use crate::simulation::{HistoryRow, Options, Simulation};
use crate::snapshot::Snapshot;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::path::Path;

#[derive(Serialize, Deserialize)]
enum Order {
    /// With the text of the case, which each rank has read for itself.
    Start(String),
    Open(OsString),
    /// From the snapshot that was opened, with this case and what it has of its arrays.
    Resume(String, Option<Remnant>),
    Advance {
        until: f64,
        last_step: u64,
    },
    Measure,
    Foresee,
    Save(OsString),
    End,
}

/// The order is made only if someone hears it.
fn give(world: &World, order: impl FnOnce() -> Order) {
    if !world.is_alone() {
        world.first(Some(order()));
    }
}

pub struct Team {
    simulation: Simulation,
    world: World,
    /// Whether a signal has asked another rank to stop.
    pub is_asked_to_stop: bool,
}

impl std::ops::Deref for Team {
    type Target = Simulation;

    fn deref(&self) -> &Simulation {
        &self.simulation
    }
}

impl Team {
    fn of(simulation: Simulation, options: &Options) -> Self {
        Self { simulation, world: options.world.clone(), is_asked_to_stop: false }
    }

    pub fn start(case: &Case, options: &Options) -> Result<Self> {
        give(&options.world, || Order::Start(case.to_toml()));
        options.world.agree(Ok(()))?;
        Ok(Self::of(Simulation::with_options(case, options)?, options))
    }

    /// The snapshot to resume from.
    pub fn open(path: &Path, world: &World) -> Result<Snapshot> {
        give(world, || Order::Open(path.into()));
        if world.is_alone() { Snapshot::load(path) } else { Snapshot::open(path, world) }
    }

    /// From the snapshot that was opened last.
    pub fn resume(snapshot: &Snapshot, case: &Case, options: &Options) -> Result<Self> {
        give(&options.world, || Order::Resume(case.to_toml(), case.remnant().as_deref().cloned()));
        options.world.agree(Ok(()))?;
        Ok(Self::of(Simulation::resume(snapshot, case, options)?, options))
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        self.simulation.take_warnings()
    }

    pub fn advance(&mut self, until: f64, last_step: u64) -> Result<Vec<HistoryRow>> {
        give(&self.world, || Order::Advance { until, last_step });
        let rows = self.simulation.advance(until, last_step);
        self.is_asked_to_stop = self.world.any(false);
        rows
    }

    pub fn history_row(&mut self) -> Result<HistoryRow> {
        give(&self.world, || Order::Measure);
        self.simulation.history_row()
    }

    pub fn full_step(&mut self) -> Result<f64> {
        give(&self.world, || Order::Foresee);
        self.simulation.full_step()
    }

    /// The present state, to save. None if it is spread over ranks, which then save it themselves.
    pub fn snapshot(&mut self) -> Result<Option<Snapshot>> {
        self.world.is_alone().then(|| self.simulation.snapshot()).transpose()
    }

    #[cfg(test)]
    pub fn lose_device(&mut self) {
        self.simulation.lose_device();
    }

    /// Saves a snapshot, or else the present state.
    pub fn save(&mut self, snapshot: Option<&Snapshot>, path: &Path) -> Result<()> {
        let Some(snapshot) = snapshot else {
            give(&self.world, || Order::Save(path.into()));
            return self.simulation.save_together(path);
        };
        snapshot.save(path)
    }
}

/// The first rank tells the others that there is no more to do.
pub fn dismiss(world: &World) {
    give(world, || Order::End);
}

/// What the other ranks need of their own process.
pub trait Follower {
    /// The case that its arguments name.
    fn case(&self) -> Result<Case>;
    /// From now on there is a state to save before a signal ends the process.
    fn has_begun(&mut self);
    fn wants_stop(&self) -> bool;
}

/// Does as the first rank orders, until it is dismissed. That rank gets every error too, and deals with it.
pub fn follow(options: &Options, follower: &mut dyn Follower) {
    let world = &options.world;
    let mut opened = None;
    let mut simulation = None;
    loop {
        match (world.first(None).expect("the first rank gives an order"), &mut simulation) {
            (Order::End, _) => return,
            (Order::Start(text), _) => {
                let other =
                    || Error::input("the ranks were given different cases; to run several, start each on its own");
                let case =
                    follower.case().and_then(|case| if case.to_toml() == text { Ok(case) } else { Err(other()) });
                simulation = world.agree(case).and_then(|case| Simulation::with_options(&case, options)).ok();
            }
            (Order::Open(path), _) => {
                // The device may not have room for the old state beside the new.
                simulation = None;
                opened = Snapshot::open(Path::new(&path), world).ok();
            }
            (Order::Resume(text, remnant), _) => {
                let snapshot = opened.take().expect("a snapshot is opened before it is resumed");
                let case = world.agree(Case::from_saved(&text, remnant.map(Into::into)));
                simulation = case.and_then(|case| Simulation::resume(&snapshot, &case, options)).ok();
            }
            (Order::Advance { until, last_step }, Some(simulation)) => {
                drop(simulation.advance(until, last_step));
                world.any(follower.wants_stop());
            }
            (Order::Measure, Some(simulation)) => drop(simulation.history_row()),
            (Order::Foresee, Some(simulation)) => drop(simulation.full_step()),
            (Order::Save(path), Some(simulation)) => drop(simulation.save_together(Path::new(&path))),
            (_, None) => unreachable!("all ranks have a simulation, or none has"),
        }
        if simulation.is_some() {
            follower.has_begun();
        }
    }
}
