//! Products with the Jacobian: by an operator, by the user's function, or by a difference of f.

use std::sync::PoisonError;
use std::sync::atomic::Ordering;

use linops::internal::Recurrence;
use linops::{Operator, Scalar, Space};

use super::{Linearisation, increment_for_size};
use crate::problem::Jacobian;
use crate::{Problem, vectors};

/// A state near zero is taken to be as large as this share of its change in a step. A larger share would move it far beyond
/// its own size, and a smaller one would lose the difference in the rounding of f.
const SHARE_OF_CHANGE: f64 = 1e-3;

/// The norm of the change in u for a product by differences. A state near zero has no scale of its own, and takes
/// that of its `change` in the step.
pub(crate) fn increment<T: Scalar>(space: &Space, u: &[T], change: f64) -> f64 {
    increment_for_size(space.norm(u).max(SHARE_OF_CHANGE * change))
}

/// The weights α and β in α J v + β v, which is computed in one pass over memory.
#[derive(Clone, Copy)]
pub(crate) struct Weights {
    pub jacobian: f64,
    pub identity: f64,
}

impl Weights {
    /// J v alone.
    pub const JACOBIAN: Self = Self { jacobian: 1.0, identity: 0.0 };
}

/// What is known of the vectors that are multiplied.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum VectorNorm {
    Any,
    /// Their norms are about 1 or less, as in Krylov methods. Processes then need not sum each one's norm to scale its
    /// difference.
    AtMostOne,
}

/// The Jacobian of `problem` at (t, u), where the `linearisation` was last updated.
pub(crate) struct JacobianProduct<'p, 'a, T> {
    pub(super) linearisation: &'p Linearisation<'a, T>,
    pub(super) problem: &'p Problem<'a, T>,
    pub(super) t: f64,
    pub(super) u: &'p [T],
    pub(super) norm: VectorNorm,
}

impl<T: Scalar> JacobianProduct<'_, '_, T> {
    /// out = α J v + β v, however J is known.
    pub fn combine(&self, weights: Weights, v: &[T], out: &mut [T]) {
        let Self { linearisation, problem, .. } = *self;
        if let Some(jacobian) = linearisation.operator_given() {
            let mut scratch = linearisation.scratch.lock().unwrap_or_else(PoisonError::into_inner);
            let identity_term = [(weights.identity.into(), v)];
            return Recurrence::new(weights.jacobian.into(), 0.0, &identity_term).update(
                jacobian,
                v,
                out,
                &mut scratch,
            );
        }
        let is_exact = matches!(problem.jacobian, Jacobian::Product(_));
        let spares_reduction = self.norm == VectorNorm::AtMostOne && problem.space.is_distributed();
        let norm = if is_exact || spares_reduction { 1.0 } else { problem.space.norm(v) };
        self.combine_with_increment(weights, linearisation.increment / norm, v, out);
    }

    /// out = α J v + β v, for a Jacobian that is not given as an operator. A difference goes from u to u + `epsilon` v.
    pub fn combine_with_increment(&self, weights: Weights, epsilon: f64, v: &[T], out: &mut [T]) {
        if let Jacobian::Product(product) = &self.problem.jacobian {
            out.fill(T::zero());
            product(self.t, self.u, v, out);
            vectors::update(out, weights.jacobian, [(weights.identity, v)]);
        } else if epsilon.is_infinite() {
            // The vector is zero, or too near it to be scaled.
            vectors::update(out, 0.0, [(weights.identity, v)]);
        } else {
            self.combine_by_difference(weights, epsilon, v, out);
        }
    }

    /// Whether J is the difference of one closure, with no part that is applied exactly.
    #[inline]
    pub(super) fn is_plain_difference(&self) -> bool {
        matches!(self.problem.jacobian, Jacobian::Differences)
            && self.linearisation.varying_linear.is_none()
            && self.problem.effective_linear().is_none()
    }

    /// out = N(`moved`), less any change of the mass term. The next sum over the result takes a failure to all processes.
    #[inline]
    fn evaluate_at(&self, moved: &[T], out: &mut [T]) {
        if self.problem.evaluate_nonlinear(self.t, moved, out, &self.linearisation.recovery).is_err() {
            out.fill(f64::NAN.into());
        }
        if let Some(mass_term) = &self.linearisation.mass_term {
            mass_term.subtract_change(self.t, moved, out);
        }
    }

    /// out = N(`moved`) - N(u), or NaN if N fails. The caller counts the evaluation.
    #[inline]
    pub(super) fn change_at(&self, moved: &[T], out: &mut [T]) {
        self.evaluate_at(moved, out);
        out.iter_mut().zip(&*self.linearisation.nonlinear_term).for_each(|(out, &at_start)| *out -= at_start);
    }

    /// out = α (N(u + εv) - N(u)) / ε + α L v + β v. The linear part is applied exactly: its stiffness would drown a
    /// difference in rounding.
    fn combine_by_difference(&self, weights: Weights, epsilon: f64, v: &[T], out: &mut [T]) {
        let Self { linearisation, problem, u, .. } = *self;
        let Weights { jacobian: alpha, identity: beta } = weights;
        let mut scratch = linearisation.scratch.lock().unwrap_or_else(PoisonError::into_inner);

        let moved_state = scratch.at_least(v.len());
        vectors::update(moved_state, 0.0, [(1.0, u), (epsilon, v)]);
        linearisation.evaluations.fetch_add(1, Ordering::Relaxed);
        self.evaluate_at(moved_state, out);

        let mut linear_term = None;
        if let Some(linear) = linearisation.varying_linear.as_deref().or(problem.effective_linear()) {
            let image = scratch.at_least(v.len());
            linear.apply(v, image);
            linear_term = Some((alpha, &*image));
        }
        let exact_terms = linear_term.into_iter().chain([(beta, v)]);
        let at_start = &linearisation.nonlinear_term[..v.len()];
        if beta == 0.0 {
            // Only a difference that is taken before it is scaled vanishes exactly for a term that does not change.
            vectors::update(out, 1.0, [(-1.0, at_start)]);
            vectors::update(out, alpha / epsilon, exact_terms);
        } else {
            // Beside β v that rounding does not matter, and one pass over memory is saved.
            vectors::update(
                out,
                alpha / epsilon,
                [(-alpha / epsilon, at_start)].into_iter().chain(exact_terms),
            );
        }
    }
}

impl<T: Scalar> Operator<T> for JacobianProduct<'_, '_, T> {
    fn dim(&self) -> usize {
        self.problem.dim()
    }

    fn space(&self) -> Space {
        self.problem.space.clone()
    }

    fn apply(&self, v: &[T], out: &mut [T]) {
        self.combine(Weights::JACOBIAN, v, out);
    }
}
