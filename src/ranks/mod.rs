//! The processes, or *ranks*, that share one run, and the messages between them.
//!
//! Every method of a [`World`] that sends is *collective*: all ranks must call it, in the same order. So a rank never
//! returns an error of its own. It passes it to [`World::agree`], and all return it together.

pub mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
pub mod threads;

use crate::error::{Error, ErrorKind, Result};
use crate::exact_sum::ExactSum;
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// What carries the messages.
trait Transport: Send + Sync + RefUnwindSafe + std::fmt::Debug {
    fn max(&self, values: &mut [f64]);
    fn sum(&self, values: &mut [i64]);
    /// Every rank's bytes, by rank.
    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>>;
    /// From a number for each rank to that which each has for this one.
    fn transpose(&self, numbers: &[u64]) -> Vec<u64>;
    /// Between pairs of ranks alone, which know the lengths.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut());
}

/// All the ranks, as one of them sees them. The default is a process on its own, which sends nothing.
#[derive(Clone, Debug, Default)]
pub struct World(Option<Member>);

#[derive(Clone, Debug)]
struct Member {
    transport: Arc<dyn Transport>,
    rank: usize,
    size: usize,
    machine: Machine,
}

/// How the ranks on one machine share it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Machine {
    pub ranks: usize,
    /// This one's number among them.
    pub place: usize,
    /// Those that may run on the same cores as this one.
    pub on_same_cores: usize,
}

impl Machine {
    const ALONE: Self = Self { ranks: 1, place: 0, on_same_cores: 1 };
}

impl World {
    /// `host` names this rank's machine, and `cores` those that it is bound to.
    #[cfg(any(test, feature = "mpi"))]
    fn join(transport: Arc<dyn Transport>, rank: usize, size: usize, [host, cores]: [&str; 2]) -> Self {
        if size == 1 {
            return Self::default();
        }
        let member = Member { transport, rank, size, machine: Machine::ALONE };
        let all = Self(Some(member.clone())).gather_any(&[host, cores].map(String::from));
        let on_host = |ranks: &[[String; 2]]| ranks.iter().filter(|[other, _]| other == host).count();
        let on_same_cores = all.iter().filter(|other| **other == [host, cores]).count();
        let machine = Machine { ranks: on_host(&all), place: on_host(&all[..rank]), on_same_cores };
        Self(Some(Member { machine, ..member }))
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |member| member.rank)
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |member| member.size)
    }

    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// The first rank has the run folder and the terminal.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    pub fn machine(&self) -> Machine {
        self.0.as_ref().map_or(Machine::ALONE, |member| member.machine)
    }

    /// This rank's even share of so many items.
    pub fn share_of(&self, items: usize) -> Range<usize> {
        items * self.rank() / self.size()..items * (self.rank() + 1) / self.size()
    }

    /// Replaces each value by the largest that any rank has.
    pub fn max(&self, values: &mut [f64]) {
        self.0.iter().for_each(|member| member.transport.max(values));
    }

    pub fn sum(&self, values: &mut [i64]) {
        self.0.iter().for_each(|member| member.transport.sum(values));
    }

    pub fn sum_exactly(&self, sums: &mut [ExactSum]) {
        let mut words: Vec<i64> = sums.iter_mut().flat_map(|sum| sum.words().to_vec()).collect();
        self.sum(&mut words);
        sums.iter_mut().flat_map(ExactSum::words).zip(words).for_each(|(word, total)| *word = total);
    }

    /// Whether this holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        let mut flag = [f64::from(holds)];
        self.max(&mut flag);
        flag[0] > 0.0
    }

    /// The items of all ranks, in their order.
    pub fn gather<T: Pod>(&self, items: &[T]) -> Vec<T> {
        match &self.0 {
            None => items.to_vec(),
            Some(member) => pod_collect_to_vec(&member.transport.gather(cast_slice(items)).concat()),
        }
    }

    /// A value of each rank. Its numbers must be finite.
    pub fn gather_any<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        let bytes = serde_json::to_vec(value).expect("ranks send only what can be written");
        let all = self.0.as_ref().map_or_else(|| vec![bytes.clone()], |member| member.transport.gather(&bytes));
        all.iter().map(|bytes| serde_json::from_slice(bytes).expect("all ranks are the same program")).collect()
    }

    /// That of the first rank that has one.
    pub fn first<T: Serialize + DeserializeOwned>(&self, value: Option<T>) -> Option<T> {
        if self.is_alone() { value } else { self.gather_any(&value).into_iter().flatten().next() }
    }

    /// This rank's own value if all have one, and else the first rank's error.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        if self.is_alone() || !self.any(result.is_err()) {
            return result;
        }
        let words = |error: Error| {
            // The others are about the case, and the same wherever they are found.
            let is_of_machine = !matches!(error.kind(), ErrorKind::Input | ErrorKind::Diverged) && !self.leads();
            let place = if is_of_machine { format!("on rank {}: ", self.rank()) } else { String::new() };
            (error.kind() as usize, format!("{place}{error}"))
        };
        let (kind, message) = self.first(result.err().map(words)).expect("some rank has failed");
        Err(Error::new(ErrorKind::ALL[kind], message))
    }

    /// Sends and receives messages of known lengths, while `meanwhile` runs. Only the ranks that are named take part.
    pub fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        match &self.0 {
            None => meanwhile(),
            Some(member) => member.transport.exchange(sends, receives, meanwhile),
        }
    }

    /// Sends items to other ranks, which do not know of them. Returns what came, by its sender.
    pub fn post<T: Pod>(&self, parcels: &BTreeMap<usize, Vec<T>>) -> BTreeMap<usize, Vec<T>> {
        let Some(member) = &self.0 else { return BTreeMap::new() };
        let counts: Vec<u64> = (0..member.size).map(|rank| parcels.get(&rank).map_or(0, Vec::len) as u64).collect();
        let coming = member.transport.transpose(&counts).into_iter().enumerate().filter(|&(_, count)| count > 0);
        let mut arrived: BTreeMap<_, _> =
            coming.map(|(rank, count)| (rank, vec![T::zeroed(); count as usize])).collect();
        let filled = parcels.iter().filter(|(_, items)| !items.is_empty());
        let sends: Vec<_> = filled.map(|(&rank, items)| (rank, cast_slice(items))).collect();
        let receives = arrived.iter_mut().map(|(&rank, items)| (rank, bytemuck::cast_slice_mut(items))).collect();
        self.exchange(&sends, receives, &mut || {});
        arrived
    }
}
