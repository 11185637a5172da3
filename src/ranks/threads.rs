//! Ranks that are threads of one process, so that tests can try many numbers of them quickly.

use super::{Transport, World};
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use std::sync::{Arc, Mutex, mpsc};

/// By the other rank. One that has ended closes its channels, so a rank that waits in vain fails and does not hang.
#[derive(Debug)]
struct Channels {
    to: Vec<mpsc::Sender<Vec<u8>>>,
    from: Vec<Mutex<mpsc::Receiver<Vec<u8>>>>,
}

/// Runs `work` on each of `size` ranks, and returns what each gives.
pub fn on_ranks<T: Send>(size: usize, work: impl Fn(World) -> T + Sync) -> Vec<T> {
    let mut all: Vec<_> = (0..size).map(|_| Channels { to: Vec::new(), from: Vec::new() }).collect();
    for pair in 0..size * size {
        let (sender, receiver) = mpsc::channel();
        all[pair / size].to.push(sender);
        all[pair % size].from.push(receiver.into());
    }
    std::thread::scope(|scope| {
        let work = &work;
        let start = |(rank, channels)| scope.spawn(move || work(World::join(Arc::new(channels), rank, size, [""; 2])));
        let threads: Vec<_> = all.into_iter().enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

impl Channels {
    fn receive(&self, rank: usize) -> Vec<u8> {
        self.from[rank].lock().unwrap().recv().unwrap()
    }

    fn reduce<T: Pod>(&self, values: &mut [T], combine: fn(T, T) -> T) {
        let all = self.gather(cast_slice(values)).into_iter().map(|bytes| pod_collect_to_vec::<u8, T>(&bytes));
        let join = |a: Vec<T>, b: Vec<T>| {
            assert_eq!(a.len(), b.len());
            a.into_iter().zip(b).map(|(a, b)| combine(a, b)).collect()
        };
        values.copy_from_slice(&all.reduce(join).unwrap());
    }
}

impl Transport for Channels {
    fn max(&self, values: &mut [f64]) {
        self.reduce(values, f64::max);
    }

    fn sum(&self, values: &mut [i64]) {
        self.reduce(values, |a, b| a + b);
    }

    fn gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        self.to.iter().for_each(|channel| channel.send(bytes.to_vec()).unwrap());
        (0..self.from.len()).map(|rank| self.receive(rank)).collect()
    }

    fn transpose(&self, numbers: &[u64]) -> Vec<u64> {
        self.to.iter().zip(numbers).for_each(|(channel, number)| channel.send(number.to_le_bytes().into()).unwrap());
        (0..self.from.len()).map(|rank| u64::from_le_bytes(self.receive(rank).try_into().unwrap())).collect()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        sends.iter().for_each(|&(rank, bytes)| self.to[rank].send(bytes.to_vec()).unwrap());
        meanwhile();
        receives.into_iter().for_each(|(rank, bytes)| bytes.copy_from_slice(&self.receive(rank)));
    }
}
