//! Problems by second-order finite differences.

use integrators::Problem;
use linops::{Axis, Banded, GridTransform, Transformed};
use pde::Error;

use crate::{AnyCase, Case, Entry};

pub(crate) static ENTRIES: [Entry; 1] = [Entry {
    name: "parabolic",
    equation: "u_t = u_xx + 1/(1 + u²) + Φ(x, t), solved by x(1 - x)eᵗ",
    end: 1.0,
    shape: &[200],
    build: parabolic,
}];

/// Hochbruck and Ostermann's test of order reduction. The differences are exact on its solution.
fn parabolic(n: usize) -> Result<AnyCase, Error> {
    let axis = Axis::dirichlet(n);
    let diffusion = GridTransform::new(&[axis], 1)
        .and_then(|transform| Transformed::from_symbol(transform, |_, m| axis.second_difference(m[0])));
    let diffusion = diffusion.map_err(|error| Error::Grid(error.to_string()))?;
    let x: Vec<f64> = (1..=n).map(|j| j as f64 / (n + 1) as f64).collect();
    let start: Vec<f64> = x.iter().map(|x| x * (1.0 - x)).collect();
    let (reaction, slope) = (|u: f64| 1.0 / (1.0 + u * u), |u: f64| -2.0 * u / (1.0 + u * u).powi(2));
    let (scale, [first, second]) = (((n + 1) as f64).powi(2), [start.clone(), start.clone()]);

    let problem = Problem::semilinear(diffusion, move |t, u: &[f64], out| {
        let growth = t.exp();
        for ((out, &u), exact) in out.iter_mut().zip(u).zip(first.iter().map(|start| start * growth)) {
            *out = reaction(u) + exact + 2.0 * growth - reaction(exact);
        }
    })
    .with_time_derivative(move |t, _, out| {
        let growth = t.exp();
        for (out, exact) in out.iter_mut().zip(second.iter().map(|start| start * growth)) {
            *out = exact + 2.0 * growth - slope(exact) * exact;
        }
    })
    .with_jacobian(move |_, u| {
        let diagonal = u.iter().map(|&u| slope(u) - 2.0 * scale).collect();
        Banded::new(n, &[(-1, vec![scale; n - 1]), (0, diagonal), (1, vec![scale; n - 1])])
    });
    Ok(AnyCase::Real(Case::on_axes([x], &["u"], problem, start)))
}
