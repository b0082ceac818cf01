//! Norms of operators.

use super::lanczos::{Until, extremes};
use super::{adjoint, finite, random};
use crate::{Dense, Error, Matrix, Operator, Scalar, Space, kernels};

/// The largest sum of absolute values in a column. It is exact if the operator stores its entries, and
/// otherwise Hager's estimate: a lower bound, seldom off by more than a factor of 3.
pub fn norm_1<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    largest_sum(a, false)
}

/// The largest sum of absolute values in a row; exact or estimated as [`norm_1`] is.
pub fn norm_infinity<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    largest_sum(a, true)
}

/// The root of the sum of the squares of all entries. An operator that stores none is written out.
pub fn norm_frobenius<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    let space = Space::new(a.dim());
    match a.matrix() {
        Some(Matrix::Sparse(a)) => Ok(space.norm(a.as_sprs().data())),
        Some(matrix) => {
            let mut norm = 0.0;
            matrix.for_each(|_, _, entry| norm = entry.modulus().hypot(norm));
            Ok(norm)
        }
        None => norm_frobenius(&Dense::from_operator(a)?),
    }
}

/// The largest singular value, to about ten digits, by the Lanczos process on AᴴA.
pub fn norm_2<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    let (space, mut image) = (a.space(), vec![T::zero(); a.dim()]);
    a.apply(&random(a.dim(), 2), &mut image);
    // Scaling keeps the squares in range.
    let scale = finite(space.max_abs(&image))?.max(f64::MIN_POSITIVE);
    let [_, greatest] = extremes(&space, Until::Settled([false, true]), |x, y| {
        a.apply(x, &mut image);
        kernels::scale(&mut image, 1.0 / scale);
        adjoint(a, &image, y)
    })?;
    Ok(greatest.max(0.0).sqrt() * scale.sqrt())
}

fn largest_sum<T: Scalar>(a: &dyn Operator<T>, rows: bool) -> Result<f64, Error> {
    let n = a.dim();
    if let Some(matrix) = a.matrix() {
        let mut sums = vec![0.0; n];
        matrix.for_each(|i, j, entry| sums[if rows { i } else { j }] += entry.modulus());
        return Ok(sums.into_iter().fold(0.0, f64::max));
    }
    if a.space().is_distributed() {
        return Err(Error::Unsupported("this estimate needs an operator on one process".into()));
    }
    let multiply = |transposed: bool, x: &[T], y: &mut [T]| -> Result<f64, Error> {
        if transposed {
            adjoint(a, x, y)?
        } else {
            a.apply(x, y)
        }
        finite(y.iter().map(|entry| entry.modulus()).sum())
    };
    // An even start, and Higham's alternating one for the matrices that hide from it.
    let alternating = |i: usize| (1.0 + i as f64 / n as f64) * if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    let mut best: f64 = 0.0;
    for start in [vec![1.0; n], (0..n).map(alternating).collect()].into_iter().filter(|_| n > 0) {
        let total: f64 = start.iter().map(|x| x.abs()).sum();
        let mut x: Vec<T> = start.iter().map(|x| T::from(x / total)).collect();
        let mut y = x.clone();
        for _ in 0..4 {
            best = best.max(multiply(rows, &x, &mut y)?);
            y.iter_mut().for_each(|y| *y = if y.is_zero() { T::one() } else { *y / y.modulus() });
            multiply(!rows, &y, &mut x)?;
            let steepest = (0..n).max_by(|&i, &j| x[i].modulus().total_cmp(&x[j].modulus())).unwrap_or(0);
            x.fill(T::zero());
            x[steepest] = T::one();
        }
    }
    Ok(best)
}
