//! Threads that play processes, so that distributed runs are tested without MPI too.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use linops::Reduction;
use linops::distributed::{Communicator, Ranks};

/// What a message is for, and its words.
type Message = (&'static str, Vec<f64>);

#[derive(Debug)]
struct Thread {
    rank: usize,
    to: Vec<Sender<Message>>,
    from: Mutex<Vec<Receiver<Message>>>,
}

impl Thread {
    /// It fails where MPI would hang, or pair the wrong calls.
    fn receive(&self, from: usize, purpose: &str, len: usize) -> Vec<f64> {
        let (found, words) =
            self.from.lock().unwrap()[from].recv_timeout(Duration::from_secs(60)).expect("a deadlock");
        assert_eq!((found, words.len()), (purpose, len), "the processes took different paths");
        words
    }

    fn reduce(&self, purpose: &'static str, values: &mut [f64], merge: fn(f64, f64) -> f64) {
        self.to.iter().for_each(|to| to.send((purpose, values.to_vec())).unwrap());
        let parts: Vec<_> = (0..self.size()).map(|from| self.receive(from, purpose, values.len())).collect();
        values
            .iter_mut()
            .enumerate()
            .for_each(|(i, value)| *value = parts.iter().map(|part| part[i]).reduce(merge).unwrap());
    }
}

impl Reduction for Thread {
    fn sum(&self, values: &mut [f64]) {
        self.reduce("sum", values, |a, b| a + b);
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce("max", values, f64::max);
    }
}

impl Communicator for Thread {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.to.len()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[f64])],
        receives: &mut [(usize, &mut [f64])],
        meanwhile: &mut dyn FnMut(),
    ) {
        sends.iter().for_each(|&(to, words)| self.to[to].send(("exchange", words.to_vec())).unwrap());
        meanwhile();
        receives
            .iter_mut()
            .for_each(|(from, words)| words.copy_from_slice(&self.receive(*from, "exchange", words.len())));
    }
}

/// Runs `work` on so many threads.
pub fn run(size: usize, work: fn(&Ranks)) {
    let mut threads: Vec<Thread> =
        (0..size).map(|rank| Thread { rank, to: Vec::new(), from: Mutex::default() }).collect();
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let (sender, receiver) = channel();
        threads[from].to.push(sender);
        threads[to].from.get_mut().unwrap().push(receiver);
    }
    std::thread::scope(|scope| {
        threads.into_iter().for_each(|thread| _ = scope.spawn(move || work(&Ranks::new(thread))))
    });
}
