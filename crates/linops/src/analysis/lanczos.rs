//! The extreme eigenvalues of a Hermitian operator, in the memory of three vectors.

use super::{finite, random};
use crate::{Error, Scalar, Space, kernels};

const MOST_STEPS: usize = 50_000;

/// When to stop.
#[derive(Clone, Copy)]
pub(super) enum Until {
    Steps(usize),
    /// The least and the greatest eigenvalue, as far as wanted, no longer change in ten digits.
    Settled([bool; 2]),
}

/// The least and the greatest Ritz value. Lost orthogonality only makes them repeat, so it is not restored.
pub(super) fn extremes<T: Scalar>(
    space: &Space,
    until: Until,
    mut apply: impl FnMut(&[T], &mut [T]) -> Result<(), Error>,
) -> Result<[f64; 2], Error> {
    let mut v = random::<T>(space.dim(), 1);
    let (mut before, mut w) = (vec![T::zero(); v.len()], v.clone());
    let (mut length, mut beta) = (space.norm(&v), 0.0);
    let (mut tridiagonal, mut found, mut next_check) = (Vec::new(), [f64::NAN; 2], 16);
    if length == 0.0 {
        return Ok([0.0; 2]);
    }
    for steps in 1..=MOST_STEPS {
        kernels::scale(&mut v, 1.0 / length);
        apply(&v, &mut w)?;
        let alpha = space.dot(&v, &w).re();
        kernels::accumulate(&mut before, -beta, &[(1.0, &w), (-alpha, &v)]);
        std::mem::swap(&mut before, &mut v);
        tridiagonal.push((alpha, beta));
        length = finite(space.norm(&v))?;
        let invariant = length <= (16.0 * f64::EPSILON * (alpha.abs() + beta)).max(f64::MIN_POSITIVE);
        beta = length;
        match until {
            _ if invariant => return Ok(ritz(&tridiagonal)),
            Until::Steps(count) if steps >= count => return Ok(ritz(&tridiagonal)),
            Until::Settled(wanted) if steps == next_check => {
                let last = std::mem::replace(&mut found, ritz(&tridiagonal));
                let noise = 64.0 * f64::EPSILON * found[0].abs().max(found[1].abs());
                if (0..2).all(|end| {
                    !wanted[end] || (found[end] - last[end]).abs() <= 1e-10 * found[end].abs() + noise
                }) {
                    return Ok(found);
                }
                next_check += next_check / 4;
            }
            _ => {}
        }
    }
    Err(Error::Unsupported(format!("the extreme eigenvalues did not settle in {MOST_STEPS} Lanczos steps")))
}

/// The extreme eigenvalues of the matrix with these diagonal entries and entries to their left, by bisection
/// on Sturm's sequence.
fn ritz(tridiagonal: &[(f64, f64)]) -> [f64; 2] {
    let radius =
        tridiagonal.iter().map(|(alpha, beta)| alpha.abs().max(*beta)).fold(f64::MIN_POSITIVE, f64::max);
    let count_below = |x: f64| {
        let mut pivot = 1.0;
        let negative = |(alpha, beta): &&(f64, f64)| {
            pivot = alpha / radius - x - (beta / radius).powi(2) / pivot;
            pivot = if pivot == 0.0 { -1e-300 } else { pivot };
            pivot < 0.0
        };
        tridiagonal.iter().filter(negative).count()
    };
    [1, tridiagonal.len()].map(|rank| {
        let (mut low, mut high) = (-3.0, 3.0);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if count_below(middle) >= rank { &mut high } else { &mut low }) = middle;
        }
        high * radius
    })
}
