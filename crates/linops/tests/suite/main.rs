//! Tests of the public interface.

mod analysis;
mod builders;
mod elimination;
mod errors;
mod kernels;
mod market;
mod memory;
mod operators;
mod solvers;
mod space;
mod sparse;
mod transforms;
mod units;
mod views;

use std::f64::consts::FRAC_1_SQRT_2;

use approx::AbsDiffEq;
use linops::{Complex64, Operator, Scalar};

/// A scalar that `approx` can compare.
trait TestScalar: Scalar + AbsDiffEq<Epsilon = f64> {}

impl TestScalar for f64 {}
impl TestScalar for Complex64 {}

/// `approx` compares real and imaginary parts separately. This bound on each keeps the modulus of an error within `bound`.
fn per_part(bound: f64) -> f64 {
    FRAC_1_SQRT_2 * bound
}

/// Lengths that leave remainders of a register, of a block and of a thread's piece. The last is shared between threads.
const LENGTHS: [usize; 8] = [0, 1, 2, 15, 16, 37, 9001, 70_001];

/// A vector whose real and imaginary parts are uniform between -1 and 1.
fn random<T: Scalar>(rng: &mut fastrand::Rng, len: usize) -> Vec<T> {
    (0..len).map(|_| T::from_parts(2.0 * rng.f64() - 1.0, 2.0 * rng.f64() - 1.0)).collect()
}

/// A vector for a result, in which any entry that is not written shows.
fn nans<T: Scalar>(len: usize) -> Vec<T> {
    vec![T::from(f64::NAN); len]
}

/// A x.
fn product<T: Scalar>(a: &dyn Operator<T>, x: &[T]) -> Vec<T> {
    let mut y = nans(x.len());
    a.apply(x, &mut y);
    y
}

/// Runs `work` in a pool of this many `threads`.
fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
