//! A = T Λ T⁻¹, which turns the coupled stages of a Newton correction into one solve for each eigenvalue.

use linops::dense::Lu;
use linops::{Complex64, Dense, Error, Scalar, analysis};

/// The condition of T above which A counts as defective.
const MOST_CONDITION: f64 = 1e7;

#[derive(Debug)]
pub(crate) struct Decoupling {
    /// The real eigenvalues, and one of each conjugate pair, which takes two columns of T.
    pub eigenvalues: Vec<Complex64>,
    pub transform: Vec<Vec<f64>>,
    pub inverse: Vec<Vec<f64>>,
}

/// The rows of the inverse of the matrix with these `rows`, if it is well conditioned.
pub(super) fn invert(rows: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let (n, mut lu) = (rows.len(), Lu::default());
    lu.factorise(n, |transposed| transposed.copy_from_slice(&rows.concat())).ok()?;
    let mut inverse: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
    inverse.iter_mut().for_each(|row| lu.solve(row));
    let largest = |rows: &[Vec<f64>]| rows.iter().flatten().map(|x| x.abs()).fold(0.0, f64::max);
    (largest(rows) * largest(&inverse) < MOST_CONDITION).then_some(inverse)
}

impl Decoupling {
    /// Newton's iteration needs A only roughly, so a defective one is moved until it is not.
    pub fn new(a: &[Vec<f64>]) -> Option<Self> {
        let n = a.len();
        [0.0, 1e-4, 1e-3, 1e-2].into_iter().find_map(|shift| {
            Self::exact(
                &Dense::from_fn(n, |i, j| a[i][j] + if i == j { shift * i as f64 / n as f64 } else { 0.0 })
                    .ok()?,
                n,
            )
            .ok()?
        })
    }

    fn exact(a: &Dense<f64>, n: usize) -> Result<Option<Self>, Error> {
        let (mut eigenvalues, mut columns) = (analysis::eigenvalues(a)?, Vec::<Vec<f64>>::new());
        eigenvalues.iter_mut().filter(|lambda| lambda.im.abs() < 1e-10).for_each(|lambda| lambda.im = 0.0);
        eigenvalues.retain(|lambda| lambda.im >= 0.0);
        for &lambda in &eigenvalues {
            // Inverse iteration, from just beside the eigenvalue.
            let (mut lu, shift) = (Lu::<Complex64>::default(), lambda + 1e-11);
            let entry = |i: usize, j: usize| a[(i, j)] - shift * f64::from(i == j);
            lu.factorise(n, |entries| {
                entries.iter_mut().enumerate().for_each(|(at, x)| *x = entry(at % n, at / n))
            })?;
            let mut vector: Vec<Complex64> = (1..=n).map(|i| (i as f64).sqrt().into()).collect();
            for _ in 0..3 {
                lu.solve(&mut vector);
                let pivot = vector
                    .iter()
                    .copied()
                    .max_by(|x, y| x.modulus().total_cmp(&y.modulus()))
                    .unwrap_or_default();
                vector.iter_mut().for_each(|x| *x /= pivot);
            }
            columns.push(vector.iter().map(|x| x.re).collect());
            columns.extend((lambda.im > 0.0).then(|| vector.iter().map(|x| -x.im).collect()));
        }
        let transform: Vec<Vec<f64>> =
            (0..n).map(|i| columns.iter().map(|column| column[i]).collect()).collect();
        let inverse = (columns.len() == n).then(|| invert(&transform)).flatten();
        Ok(inverse.map(|inverse| Self { eigenvalues, transform, inverse }))
    }
}
