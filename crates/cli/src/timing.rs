//! The flags that benchmarks use.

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

impl Timing {
    /// The result of `work`, and the least seconds that it took. It is not repeated after a failure. What
    /// `prepare` makes for it is not timed. Where the cores are `shared` with other processes, one thread is the default.
    pub fn measure<P, R, E>(
        &self,
        shared: bool,
        prepare: impl Fn() -> P,
        mut work: impl FnMut(&P) -> Result<R, E>,
    ) -> anyhow::Result<(Result<R, E>, f64)> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(usize::from(shared), usize::from));
        pool.build_global().context("cannot start the threads")?;
        let (mut least, mut left) = (f64::INFINITY, self.repeat);
        loop {
            let (prepared, begun) = (prepare(), Instant::now());
            let result = work(&prepared);
            least = least.min(begun.elapsed().as_secs_f64());
            left -= 1;
            if left == 0 || result.is_err() {
                return Ok((result, least));
            }
        }
    }
}
