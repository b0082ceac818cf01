//! Balancing, and the size that decides how far a matrix must be scaled down.

use linops::kernels::vectorized;
use linops::{Buffer, Scalar};

/// A matrix's absolute values, and a diagonal similarity D⁻¹AD of powers of two that evens them out.
#[derive(Default)]
pub(super) struct Balance {
    n: usize,
    /// The binary logarithm of each entry of D.
    pub exponents: Vec<i32>,
    /// |D⁻¹AD| over `unit`.
    magnitudes: Buffer<f64>,
    unit: f64,
    /// The binary logarithm of the factor by which undoing the balance can enlarge a relative error.
    pub risk: f64,
    rows: [Vec<f64>; 2],
}

impl Balance {
    /// Balances if that lowers the norm much, and so saves squarings.
    pub fn find<T: Scalar>(&mut self, n: usize, a: &[T]) {
        self.measure(n, a);
        let norm = self.norm();
        if norm * self.unit > 16.0 && self.equilibrate() {
            let (low, high) = self.exponents.iter().fold((0, 0), |(low, high), &e| (e.min(low), e.max(high)));
            let gain = norm / self.norm();
            self.risk = (f64::from(high - low) - gain.log2()).max(0.0);
            if gain < 4.0 || high - low > 1000 {
                self.measure(n, a);
            }
        }
    }

    fn measure<T: Scalar>(&mut self, n: usize, a: &[T]) {
        let magnitudes = self.magnitudes.at_least(n * n);
        magnitudes.iter_mut().zip(a).for_each(|(magnitude, &entry)| *magnitude = (entry * 0.5).modulus());
        let largest = linops::Space::new(n * n).max_abs(magnitudes);
        // Sums of the largest numbers would overflow.
        self.unit = if largest > 1e290 { 2f64.powi(64) } else { 1.0 };
        linops::kernels::scale(magnitudes, 2.0 / self.unit);
        (self.n, self.risk) = (n, 0.0);
        self.exponents.clear();
        self.exponents.resize(n, 0);
    }

    fn norm(&self) -> f64 {
        self.magnitudes[..self.n * self.n]
            .chunks_exact(self.n)
            .map(|column| column.iter().sum())
            .fold(0.0, f64::max)
    }

    /// Osborne's iteration. The diagonal and a 1 count in both sums, so nothing is evened out that is already
    /// small beside them. Returns whether anything changed.
    fn equilibrate(&mut self) -> bool {
        let (n, a, floor) = (self.n, &mut self.magnitudes[..self.n * self.n], 1.0 / self.unit);
        for sweep in 0..100 {
            let mut changed = false;
            for i in 0..n {
                let column = floor + a[i * n..][..n].iter().sum::<f64>();
                let row = floor + a[i..].iter().step_by(n).sum::<f64>();
                let exponent = (0.5 * (row.log2() - column.log2())).trunc() as i32;
                if exponent != 0 {
                    let (factor, diagonal) = (2f64.powi(exponent), a[i * n + i]);
                    a[i * n..][..n].iter_mut().for_each(|entry| *entry *= factor);
                    a[i..].iter_mut().step_by(n).for_each(|entry| *entry /= factor);
                    (a[i * n + i], changed) = (diagonal, true);
                    self.exponents[i] += exponent;
                }
            }
            if !changed {
                return sweep > 0;
            }
        }
        true
    }

    /// For k = 1, 2, …, the binary logarithm of an α for which the terms of a series from Aᵏ on are about
    /// ‖A‖ αᵏ⁻¹ or less.
    ///
    /// It comes from ‖|A|ᵏ‖₁, as in Al-Mohy and Higham's correction. For a non-normal matrix it can be far
    /// below ‖A‖, by which one would scale too much.
    pub fn sizes(&mut self) -> impl Iterator<Item = f64> + '_ {
        let (n, unit) = (self.n, self.unit.log2());
        self.rows.iter_mut().for_each(|row| {
            row.clear();
            row.resize(n, 1.0);
        });
        let (mut total, mut previous) = (0.0, f64::NEG_INFINITY);
        (0..).map(move |steps: i32| {
            let [row, next] = &mut self.rows;
            vectorized(
                #[inline(always)]
                || {
                    next.iter_mut()
                        .zip(self.magnitudes.chunks_exact(n))
                        .for_each(|(next, column)| *next = dot(column, row));
                },
            );
            let largest = next.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            row.iter_mut().zip(&*next).for_each(|(row, next)| *row = next / largest);
            let growth = largest.log2() + unit;
            total += if steps > 0 { growth } else { 0.0 };
            // The mean of the last two factors is about the spectral radius of |A|.
            let radius = 0.5 * (growth + std::mem::replace(&mut previous, growth));
            if steps > 0 { radius.max(total / f64::from(steps)) } else { growth }
        })
    }
}

#[inline(always)]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x_blocks, x_rest), (y_blocks, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let sums = x_blocks
        .iter()
        .zip(y_blocks)
        .fold([0.0; 8], |sums, (x, y)| std::array::from_fn(|i| sums[i] + x[i] * y[i]));
    sums.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}
