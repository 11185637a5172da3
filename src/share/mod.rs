//! One rank's share of a mesh.
//!
//! Every rank has the whole tree and its plan. Its back end follows a smaller plan, with slots of its own: its tiles,
//! and copies of the cells of others' that they read. It projects, predicts and fills ghosts from those copies as
//! their owners would, so a stage needs one message from each neighbour, and gives the bits of a run on one rank.

mod estimate;
mod local;
mod needs;
mod owners;
mod passes;
mod routes;
mod worker;

pub use estimate::{Estimate, estimate};

use crate::case::Precision;
use crate::error::Result;
use crate::physics::state::{Stored, VARIABLES};
use crate::plan::{Executor, NO_SLOT, Plan, Settings};
use crate::ranks::World;
use local::Slots;
use needs::Needs;
use owners::Owners;
use routes::Routes;
use std::collections::BTreeMap;

pub struct Share {
    world: World,
    settings: Settings,
    owners: Owners,
    slots: Slots,
    /// What the back end follows.
    pub plan: Plan,
    routes: Routes,
    /// False until the leaves have been written. Only then is there anything to move with a tile.
    has_state: bool,
    /// Whether the copies hold what their owners last wrote.
    are_copies_current: bool,
}

/// The share that a rank will have of a mesh that has changed.
pub struct NextShare {
    owners: Owners,
    needs: Needs,
    slots: Slots,
}

impl NextShare {
    /// Those that the back end must have room for.
    pub fn slots(&self) -> usize {
        self.slots.len()
    }
}

impl Share {
    /// Of a mesh that has no tiles yet.
    pub fn new(world: &World, settings: &Settings, root_level: u8) -> Self {
        Self {
            world: world.clone(),
            settings: settings.clone(),
            owners: Owners::default(),
            slots: Slots::default(),
            plan: Plan::new(&settings.grid, root_level),
            routes: Routes::default(),
            has_state: false,
            are_copies_current: false,
        }
    }

    /// The back end's slot for a leaf or parent of the whole plan, if this rank owns it.
    pub fn own_slot(&self, slot: u32) -> Option<u32> {
        (self.owners.of(slot) == self.world.rank()).then(|| self.slots.local(slot))
    }

    /// All ranks have set the state of some leaves.
    pub fn note_written(&mut self) {
        self.has_state = true;
        self.are_copies_current = false;
    }

    /// It changes nothing, so that a rank without room for it can still save its state.
    pub fn prepare(&self, whole: &Plan) -> NextShare {
        let owners = self.owners.following(whole, self.world.size());
        let mut needs = Needs::of(whole, &self.settings, &owners, self.world.rank());
        if self.has_state {
            needs.add_sources(whole, &owners, &self.owners);
        }
        NextShare { slots: self.slots.keeping(whole, &needs), owners, needs }
    }

    /// Takes up the next share, for which the back end has room, and moves the tiles that change hands.
    pub fn follow(&mut self, whole: &Plan, next: NextShare, executor: &mut dyn Executor) -> Result<()> {
        let NextShare { owners, needs, slots } = next;
        let mut failure = Ok(());
        let mut leaving = BTreeMap::new();
        for (rank, asked) in self.world.post(&needs.moved) {
            let asked: Vec<_> = asked.into_iter().map(|slot| self.slots.local(slot)).collect();
            match executor.read(&asked) {
                Ok(tiles) => drop(leaving.insert(rank, encode(&tiles, executor.precision()))),
                Err(error) => failure = Err(error),
            }
        }
        let arrived = self.world.post(&std::mem::take(&mut leaving));

        slots.update_plan(&mut self.plan, whole, &owners, &needs, &self.slots);
        self.routes = Routes::open(&self.world, &needs, &slots, &mut self.plan);
        self.owners = owners;
        self.slots = slots;
        self.are_copies_current = false;
        executor.follow(&self.plan);
        self.world.agree(failure)?;
        let written =
            arrived.into_iter().try_for_each(|(rank, bytes)| self.write(&needs.moved[&rank], &bytes, executor));
        self.world.agree(written)
    }

    /// Gives the back end tiles that have arrived.
    fn write(&self, slots: &[u32], bytes: &[u8], executor: &mut dyn Executor) -> Result<()> {
        let numbers = decode(bytes, executor.precision());
        let cells = self.settings.grid.tile_cells();
        let (states, amounts) = numbers.split_at(slots.len() * cells * VARIABLES);
        let tile_amounts = amounts.len() / slots.len();
        for (tile, (&slot, states)) in slots.iter().zip(states.as_chunks().0.chunks(cells)).enumerate() {
            debug_assert_ne!(self.slots.local(slot), NO_SLOT);
            let tracers = amounts[tile * tile_amounts..][..tile_amounts].to_vec();
            executor.write(self.slots.local(slot), &Stored { states: states.to_vec(), tracers })?;
        }
        Ok(())
    }
}

/// The states and then the tracers, which are exact in this precision.
fn encode(tiles: &Stored, precision: Precision) -> Vec<u8> {
    let numbers = tiles.states.as_flattened().iter().chain(&tiles.tracers);
    match precision {
        Precision::F32 => numbers.flat_map(|&number| (number as f32).to_ne_bytes()).collect(),
        Precision::F64 => numbers.flat_map(|number| number.to_ne_bytes()).collect(),
    }
}

fn decode(bytes: &[u8], precision: Precision) -> Vec<f64> {
    match precision {
        Precision::F32 => bytes.as_chunks().0.iter().map(|&number| f32::from_ne_bytes(number).into()).collect(),
        Precision::F64 => bytes.as_chunks().0.iter().map(|&number| f64::from_ne_bytes(number)).collect(),
    }
}
