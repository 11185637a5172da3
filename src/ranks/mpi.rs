//! Ranks that are processes, over the system's MPI. Only the main thread calls it.

use super::{Transport, World};
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use std::sync::Arc;

/// MPI counts a message's bytes in an `int`.
const LONGEST_MESSAGE: usize = 1 << 30;

#[derive(Debug)]
struct Mpi;

pub fn with_world<T>(work: impl FnOnce(&World) -> T) -> T {
    let (_universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("a process starts MPI only once");
    // The others would wait for ever for a rank that has panicked. A launcher ends them all when one dies.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
    let all = SimpleCommunicator::world();
    let host = mpi::environment::processor_name().unwrap_or_default();
    let cores = crate::process::allowed_cores().unwrap_or_default();
    let result = work(&World::join(Arc::new(Mpi), all.rank() as usize, all.size() as usize, [&host, &cores]));
    // No rank may end with a failure before the first has said why.
    all.barrier();
    result
}

impl Transport for Mpi {
    fn max(&self, values: &mut [f64]) {
        SimpleCommunicator::world().all_reduce_into(&values.to_vec(), values, SystemOperation::max());
    }

    fn sum(&self, values: &mut [i64]) {
        SimpleCommunicator::world().all_reduce_into(&values.to_vec(), values, SystemOperation::sum());
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let all = SimpleCommunicator::world();
        let mut lengths = vec![0; all.size() as usize];
        all.all_gather_into(&(bytes.len() as i32), &mut lengths[..]);
        let starts: Vec<i32> =
            lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
        let mut joined = vec![0u8; lengths.iter().sum::<i32>() as usize];
        if !joined.is_empty() {
            all.all_gather_varcount_into(bytes, &mut PartitionMut::new(&mut joined[..], &lengths[..], &starts[..]));
        }
        starts
            .iter()
            .zip(lengths)
            .map(|(&start, length)| joined[start as usize..][..length as usize].to_vec())
            .collect()
    }

    fn transpose(&self, numbers: &[u64]) -> Vec<u64> {
        let mut arrived = vec![0; numbers.len()];
        SimpleCommunicator::world().all_to_all_into(numbers, &mut arrived[..]);
        arrived
    }

    /// Messages between two ranks keep their order, so they need no tags.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        let all = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, bytes) in receives {
                for part in bytes.chunks_mut(LONGEST_MESSAGE) {
                    requests
                        .push(WaitGuard::from(all.process_at_rank(rank as i32).immediate_receive_into(scope, part)));
                }
            }
            for &(rank, bytes) in sends {
                for part in bytes.chunks(LONGEST_MESSAGE) {
                    requests.push(WaitGuard::from(all.process_at_rank(rank as i32).immediate_send(scope, part)));
                }
            }
            meanwhile();
        });
    }
}
