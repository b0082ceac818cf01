//! exp(A) - I and φₖ(A) for a matrix that has been scaled down.

use linops::dense::Lu;
use linops::{Buffer, Scalar, kernels};
use smallvec::SmallVec;

use super::square::{add_to_diagonal, multiply};
use crate::Error;
use crate::phi::inverse_factorial;

/// Degrees of the diagonal Padé approximant to exp, each with the greatest size of A at which its backward
/// error is below the unit roundoff (Higham; the last as lowered by Al-Mohy and Higham).
const PADE: [(usize, f64); 4] = [(3, 1.495e-2), (5, 2.539e-1), (7, 9.504e-1), (13, 4.25)];

/// The terms of the Taylor series of φₚ, which suffice up to size 1.
const TAYLOR: usize = 20;

/// Which approximant to use, and how many halvings of A it needs.
#[derive(Clone, Copy)]
pub(super) struct Scaling {
    degree: usize,
    pub halvings: i32,
}

impl Scaling {
    /// `sizes` are [those of A](super::balance::Balance::sizes). With `least` > 0 halvings the highest degree
    /// is used too.
    pub fn choose(p: usize, mut sizes: impl Iterator<Item = f64>, margin: f64, least: i32) -> Self {
        let mut taken = 0;
        let mut halvings = |power: usize, limit: f64| {
            let size = sizes.nth(power - 1 - std::mem::replace(&mut taken, power)).unwrap_or(0.0);
            ((size + margin - limit.log2()).ceil() as i32).max(least)
        };
        if p > 0 {
            return Self { degree: TAYLOR, halvings: halvings(TAYLOR, 1.0) };
        }
        let mut choice = Self { degree: 0, halvings: 1 };
        for (degree, limit) in PADE {
            if choice.halvings > 0 {
                choice = Self { degree, halvings: halvings(2 * degree + 1, limit) };
            }
        }
        choice
    }
}

#[derive(Default)]
pub(super) struct Approximant<T> {
    powers: [Buffer<T>; 3],
    work: [Buffer<T>; 2],
    lu: Lu<T>,
}

impl<T: Scalar> Approximant<T> {
    /// Writes exp(A) - I, and then φ₁(A), φ₂(A), … as far as `out` has room.
    pub fn evaluate(&mut self, n: usize, a: &[T], scaling: Scaling, out: &mut [T]) -> Result<(), Error> {
        if out.len() > n * n {
            self.taylor(n, a, out);
            return Ok(());
        }
        self.pade(n, a, scaling.degree, out)
    }

    /// With U and V the odd and even parts of the numerator, exp(A) - I ≈ (V - U)⁻¹ 2U.
    fn pade(&mut self, n: usize, a: &[T], m: usize, out: &mut [T]) -> Result<(), Error> {
        let mut b = [1.0; 14];
        (1..=m).for_each(|j| b[j] = b[j - 1] * (m + 1 - j) as f64 / (j * (2 * m + 1 - j)) as f64);
        let [a2, a4, a6] = self.powers.each_mut().map(|power| power.at_least(n * n));
        let [sum, work] = self.work.each_mut().map(|work| work.at_least(n * n));
        multiply(n, a2, a, a);
        if m >= 5 {
            multiply(n, a4, a2, a2);
        }
        if m >= 7 {
            multiply(n, a6, a4, a2);
        }
        let powers = &[&*a2, &*a4, &*a6][..(m / 2).min(3)];
        let terms = |first: usize| -> SmallVec<[_; 3]> {
            powers.iter().enumerate().map(|(k, &power)| (b[first + 2 * k], power)).collect()
        };
        let mut part = |parity: usize, sum: &mut [T]| {
            if m == 13 {
                kernels::combine(work, &terms(parity + 8));
                multiply(n, sum, a6, work);
            }
            kernels::accumulate(sum, f64::from(m == 13), &terms(parity + 2));
            add_to_diagonal(n, sum, b[parity]);
        };
        part(1, sum);
        multiply(n, out, a, sum);
        part(0, sum);
        let factorised =
            self.lu.factorise(n, |denominator| kernels::combine(denominator, &[(0.5, sum), (-0.5, out)]));
        factorised.map_err(|_| Error::Overflow)?;
        self.lu.solve(out);
        Ok(())
    }

    /// The series of the highest φ, by Paterson and Stockmeyer's scheme; then φₖ = A φₖ₊₁ + I/k!.
    fn taylor(&mut self, n: usize, a: &[T], out: &mut [T]) {
        let p = out.len() / (n * n) - 1;
        let [a2, a3, a4] = self.powers.each_mut().map(|power| power.at_least(n * n));
        multiply(n, a2, a, a);
        multiply(n, a3, a2, a);
        multiply(n, a4, a2, a2);
        let (sum, work) = (&mut out[p * n * n..], self.work[0].at_least(n * n));
        work.fill(T::zero());
        for first in (0..TAYLOR).step_by(4).rev() {
            let weight = |j: usize| inverse_factorial(first + j + p);
            kernels::combine(sum, &[(1.0, work), (weight(3), a3), (weight(2), a2), (weight(1), a)]);
            add_to_diagonal(n, sum, weight(0));
            if first > 0 {
                multiply(n, work, a4, sum);
            }
        }
        for k in (0..p).rev() {
            let (lower, higher) = out[k * n * n..].split_at_mut(n * n);
            multiply(n, lower, a, &higher[..n * n]);
            add_to_diagonal(n, lower, if k > 0 { inverse_factorial(k) } else { 0.0 });
        }
    }
}
