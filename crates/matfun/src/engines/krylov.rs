//! Adaptive Krylov projection on the augmented operator, after Gaudreault, Rainwater and Tokman's KIOPS.

use linops::{Scalar, Symmetry, kernels};
use smallvec::SmallVec;

use super::march::{Start, Substep};
use super::projection::{Projection, distance};
use super::{Context, Output};
use crate::Error;

/// Up to this length, vectors are cheap beside the small exponential, and are kept fully orthogonal.
const SHORT: usize = 2000;

#[derive(Default)]
pub(super) struct Krylov<T> {
    projection: Projection<T>,
    /// The dimension that last reached the end, and the length of the last substep that did not.
    dimension: usize,
    longest: f64,
}

impl<T: Scalar> Substep<T> for Krylov<T> {
    fn advance(
        &mut self,
        cx: &mut Context<'_, T>,
        start: &Start<'_, T>,
        outputs: &mut [Output<'_, T>],
    ) -> Result<f64, Error> {
        let mut h = if start.fraction == 0.0 { 1.0 } else { start.remaining().min(1.5 * self.longest) };
        let (most, complete) = Projection::dimension(cx, start);
        let symmetric = cx.parts.1.is_none() && cx.symmetry() != Symmetry::General;
        // A window of 2 is the Lanczos process for a symmetric operator. For another the basis is then not
        // orthogonal, but the error estimate still holds.
        let full = complete || cx.parts.1.is_some() || (!symmetric && cx.space.global_dim() <= SHORT);
        self.projection.start(cx, start, h);
        let mut next_check =
            if h < start.remaining() { most } else { (self.dimension * 7 / 8).max(start.request.p() + 3) };
        loop {
            let invariant = self.extend(cx, start, if full { usize::MAX } else { 2 })?;
            let m = self.projection.basis.steps();
            let exact = invariant || (complete && m == most);
            let last = exact || m == most;
            if m < next_check && !last {
                continue;
            }
            next_check = m + (m / 4).max(2);
            // The extra row makes the exponential's last entry the integral of the residual.
            self.projection.set_small(m + 1, |basis, small| {
                for j in 0..m {
                    (0..(j + 2).min(if exact { m } else { m + 1 }))
                        .for_each(|i| small[j * (m + 1) + i] = basis.hessenberg(i, j));
                }
            });
            h = if exact { start.remaining() } else { h };
            loop {
                let excess = self.attempt(cx, start, h, exact, outputs);
                if excess <= 1.0 {
                    (self.dimension, self.longest) = (if h >= 1.0 { m } else { most }, h);
                    return self.projection.finish(cx, start, h, outputs);
                }
                if !last {
                    break;
                }
                h *= (0.9 * excess.powf(-4.0 / m as f64)).clamp(0.2, 0.9);
                if h < f64::EPSILON {
                    return Err(if excess.is_finite() || !exact {
                        Error::IllConditioned { backend: cx.options.backend }
                    } else {
                        Error::Overflow
                    });
                }
            }
        }
    }
}

impl<T: Scalar> Krylov<T> {
    fn extend(
        &mut self,
        cx: &mut Context<'_, T>,
        start: &Start<'_, T>,
        window: usize,
    ) -> Result<bool, Error> {
        cx.count_product()?;
        let (n, request, Projection { basis, tail_scale, .. }) =
            (start.x.len(), start.request, &mut self.projection);
        let invariant = basis.extend(&cx.space, window, |v, w| {
            let ((x, z), (y, shifted)) = (v.split_at(n), w.split_at_mut(n));
            cx.operator.apply(x, y);
            let forcing: SmallVec<[_; 16]> = request.forcing((1.0 / *tail_scale).into(), z).collect();
            kernels::accumulate(y, request.factor, &forcing);
            shifted.iter_mut().zip([T::zero()].iter().chain(z)).for_each(|(entry, &z)| *entry = z);
            Ok::<_, Error>(())
        })?;
        if basis.hessenberg(basis.steps(), basis.steps() - 1).is_finite() {
            return Ok(invariant);
        }
        Err(Error::NonFiniteProduct)
    }

    /// Tries a substep of length `h`, and returns its error over the error allowed. If that is at most 1, the
    /// last output holds the result.
    fn attempt(
        &mut self,
        cx: &Context<'_, T>,
        start: &Start<'_, T>,
        h: f64,
        exact: bool,
        outputs: &mut [Output<'_, T>],
    ) -> f64 {
        let (m, projection) = (self.projection.basis.steps(), &mut self.projection);
        if !projection.exponentiate(h) {
            return f64::INFINITY;
        }
        let (y, beta) = (&projection.column, projection.beta);
        // The integral of a residual that oscillates can be small by chance; its last value then is not.
        let residual = if exact { 0.0 } else { (projection.basis.hessenberg(m, m - 1) * y[m - 1]).modulus() };
        let error = beta * y[m].modulus().max(h * residual / m as f64);
        // A result that grows suggests that this error will, over the rest of the way.
        let size = distance(&y[..m], &[]);
        let share = 0.1 * h * if h < start.remaining() && size > 1.01 { 0.01 } else { 1.0 };
        let excess = |norm: f64| {
            if error == 0.0 { 0.0 } else { error / cx.allowed(share, norm.max(f64::MIN_POSITIVE)) }
        };
        if excess(beta * size) > 1.0 {
            return excess(beta * size);
        }
        let end = &mut *outputs[outputs.len() - 1].1;
        projection.expand(end);
        // A basis that is not orthogonal can hide large coefficients that cancel.
        let norm = cx.space.norm(end);
        excess(norm).max(1e-3 * beta * size / norm.max(beta))
    }
}
