//! One step on the test equation, computed from the stages.

use crate::{ButcherTableau, Complex64, ExponentialTableau, PhiSum, linear};

/// The last of the values that solve Uᵢ = `start`ᵢ + z Σ `rows`ᵢⱼ Uⱼ, where the last row is the weights.
fn step(start: &[Complex64], rows: &[Vec<Complex64>], z: Complex64) -> Complex64 {
    let equation = |(i, row): (usize, &Vec<Complex64>)| {
        let mut equation: Vec<Complex64> =
            row.iter().map(|a| -z * a).chain([Complex64::ZERO, start[i]]).collect();
        equation[i] += 1.0;
        equation
    };
    let mut equations: Vec<_> = rows.iter().enumerate().map(equation).collect();
    linear::solve(&mut equations);
    equations[rows.len() - 1][rows.len()]
}

impl ButcherTableau {
    /// R(z) without the cancellation that polynomials of high degree suffer.
    pub(super) fn amplification(&self, z: Complex64) -> Complex64 {
        let rows = self.a().iter().map(Vec::as_slice).chain([self.b()]);
        let rows: Vec<Vec<Complex64>> = rows.map(|row| row.iter().map(Into::into).collect()).collect();
        step(&vec![Complex64::ONE; rows.len()], &rows, z)
    }
}

impl ExponentialTableau {
    /// What one step makes of u = 1 in u' = L u + λ u, as a function of hλ. `phi(k, c)` must give φₖ(c hL).
    pub fn amplification(&self, phi: impl Fn(usize, f64) -> Complex64) -> impl Fn(Complex64) -> Complex64 {
        let value =
            |sum: &PhiSum| sum.terms().iter().map(|term| term.weight * phi(term.k.into(), term.scale)).sum();
        let (start, rows): (Vec<_>, Vec<_>) =
            self.rows().map(|(c, row)| (phi(0, c), row.iter().map(value).collect::<Vec<_>>())).unzip();
        move |z| step(&start, &rows, z)
    }
}
