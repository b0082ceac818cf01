//! Actions by way of dense matrix functions.

use linops::{Buffer, Dense, Scalar, kernels};
use smallvec::SmallVec;

use super::{Context, Engine, Output, Request};
use crate::Error;
use crate::dense::Functions;
use crate::dense::square::multiply;
use crate::recent::Recent;

/// The first call at a time takes one exponential of the augmented matrix. A second computes φ₀ to φₚ, after
/// which calls at that time cost only products.
#[derive(Default)]
pub(super) struct Pade<T> {
    matrix: Option<Dense<T>>,
    functions: Functions<T>,
    /// By time: the functions known so far, one after another.
    known: Recent<T, Vec<T>>,
    product: Buffer<T>,
}

impl<T: Scalar> Engine<T> for Pade<T> {
    fn forget(&mut self) {
        self.matrix = None;
        self.known.clear();
    }

    fn run(
        &mut self,
        cx: &mut Context<'_, T>,
        request: &Request<'_, T>,
        outputs: &mut [Output<'_, T>],
    ) -> Result<(), Error> {
        if cx.space.is_distributed() {
            return Err(cx.needs("an operator on one process; use `krylov`, `leja` or `chebyshev`"));
        }
        let a = match &mut self.matrix {
            Some(matrix) => matrix,
            empty => empty.insert(Dense::from_operator(cx.operator)?),
        };
        let (n, p) = (cx.space.dim(), request.p());
        let product = self.product.at_least(n);
        for (theta, w) in outputs {
            let (time, mut first) = (request.factor * *theta, false);
            let known = self.known.get_or(time, (p + 1) * n * n * size_of::<T>(), |known| {
                known.clear();
                first = true;
            });
            if known.len() < (p + 1) * n * n {
                cx.statistics.setups += 1;
                if first && p > 0 {
                    augmented(&mut self.functions, |i, j| time * a[(i, j)], request, *theta, w)?;
                    continue;
                }
                known.clear();
                known.extend(self.functions.compute(n, p, |i, j| time * a[(i, j)])?);
            }
            w.fill(T::zero());
            for (k, &(weight, v)) in request.terms.iter().enumerate().filter(|(_, term)| !term.0.is_zero()) {
                multiply(n, product, &known[k * n * n..][..n * n], v);
                kernels::accumulate(w, T::one(), &[(weight * theta.powi(k as i32), product)]);
            }
        }
        Ok(())
    }
}

/// w(θ) from the exponential of θ [[B, U], [0, J]], where U holds u₁, u₂, … and J shifts down. `entry` gives θB.
fn augmented<T: Scalar>(
    functions: &mut Functions<T>,
    entry: impl Fn(usize, usize) -> T,
    request: &Request<'_, T>,
    theta: f64,
    w: &mut [T],
) -> Result<(), Error> {
    let (n, size) = (w.len(), w.len() + request.p());
    // U is scaled to norm 1, so that it has no say in the scaling.
    let unit = request.norms[1..].iter().copied().fold(f64::MIN_POSITIVE, f64::max).log2().floor().exp2();
    let exponential = functions.compute(size, 0, |i, j| match (i < n, j < n) {
        (true, true) => entry(i, j),
        (true, false) => match request.terms[j - n + 1] {
            (weight, _) if weight.is_zero() => weight,
            (weight, v) => weight * v[i] * (theta / unit),
        },
        (false, false) if i == j + 1 => theta.into(),
        _ => T::zero(),
    })?;
    let column = |j: usize| &exponential[j * size..][..n];
    kernels::combine(w, &[(unit, column(n))]);
    let (weight, v) = request.terms[0];
    for first in (0..n).step_by(16).filter(|_| !weight.is_zero()) {
        let terms: SmallVec<[_; 16]> = (first..n).take(16).map(|j| (weight * v[j], column(j))).collect();
        kernels::accumulate(w, T::one(), &terms);
    }
    Ok(())
}
