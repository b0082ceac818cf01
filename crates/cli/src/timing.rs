//! The flags that benchmarks use, and the measurement of time.

use std::time::Instant;

use anyhow::Context;
use clap::{Args, value_parser};

#[derive(Args)]
pub struct Timing {
    /// Threads to use [default: all cores, or one for each MPI process]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Compute N times and report the least time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    repeat: u32,
}

/// Whether this process has the machine's cores to itself.
#[derive(Clone, Copy)]
pub enum Cores {
    Exclusive,
    /// Other processes of an MPI run use them too.
    Shared,
}

/// The outcome of the last repeat of a computation, and the least time that a repeat took.
pub struct Timed<R> {
    pub outcome: R,
    pub seconds: f64,
}

impl Timing {
    /// Starts the threads that were asked for. The default is all `cores`, or one thread if they are shared.
    pub fn start_threads(&self, cores: Cores) -> anyhow::Result<()> {
        let pool = rayon::ThreadPoolBuilder::new();
        let pool = match (self.threads, cores) {
            (Some(threads), _) => pool.num_threads(threads.into()),
            (None, Cores::Shared) => pool.num_threads(1),
            (None, Cores::Exclusive) => pool,
        };
        pool.build_global().context("cannot start the threads")
    }

    /// Repeats `work` as often as was asked, or until it fails. Each repeat is given what `prepare` makes for it, and
    /// that is not timed.
    pub fn measure<P, R, E>(
        &self,
        mut prepare: impl FnMut() -> P,
        mut work: impl FnMut(&P) -> Result<R, E>,
    ) -> Timed<Result<R, E>> {
        let mut least_seconds = f64::INFINITY;
        let mut repeats_left = self.repeat;
        loop {
            let prepared = prepare();
            let began = Instant::now();
            let outcome = work(&prepared);
            least_seconds = least_seconds.min(began.elapsed().as_secs_f64());
            repeats_left -= 1;
            if repeats_left == 0 || outcome.is_err() {
                return Timed { outcome, seconds: least_seconds };
            }
        }
    }
}
