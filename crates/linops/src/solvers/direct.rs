//! What the direct methods share: their choice of factorisation, and the test for a singular matrix.

use super::Method;
use super::assembly::{Assembly, Factorisation};
use super::banded::BandedLu;
use super::sparse;
use crate::dense::Lu;
use crate::{Error, Scalar};

/// A system counts as singular if rounding may change its solution by this fraction.
const LOST: f64 = 1e-3;

pub(super) fn factorisation<T: Scalar>(method: Method) -> Box<dyn Factorisation<T>> {
    match method {
        Method::BandedLu => Box::new(BandedLu::default()),
        Method::SparseLu => sparse::lu(),
        Method::Cholesky => sparse::cholesky(),
        _ => Box::new(Lu::default()),
    }
}

impl<T: Scalar> Factorisation<T> for Lu<T> {
    fn factorise(&mut self, matrix: &Assembly<T>) -> Result<(), Error> {
        let n = matrix.dim();

        self.factorise(n, |a| {
            a.fill(T::zero());
            (0..n).for_each(|i| matrix.row(i).for_each(|(j, value)| a[j * n + i] = value));
        })
    }

    fn solve(&mut self, x: &mut [T]) {
        self.solve(x);
    }
}

/// Rounding seldom leaves a pivot at exactly zero. So this solves for a random right-hand side, and sees how
/// much must cancel in each equation. The measure does not change when rows are scaled.
pub(super) fn check_regular<T: Scalar>(
    matrix: &Assembly<T>,
    factors: &mut dyn Factorisation<T>,
    x: &mut [T],
) -> Result<(), Error> {
    let size = |z: T| z.re().abs() + z.im().abs();
    let scale = |i: usize| matrix.row(i).map(|(_, value)| size(value)).fold(0.0, f64::max);
    let mut rng = fastrand::Rng::with_seed(0);
    x.iter_mut().enumerate().for_each(|(i, b)| *b = (scale(i) * (rng.f64() - 0.25)).into());
    factors.solve(x);
    let sound = |i: usize| {
        f64::EPSILON * matrix.row(i).map(|(j, value)| size(value) * size(x[j])).sum::<f64>() < LOST * scale(i)
    };
    if (0..x.len()).all(sound) { Ok(()) } else { Err(Error::Singular) }
}
