//! The derivatives of the right-hand side at the start of a step.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use linops::{Buffer, Operator, Scalar, Space, kernels};

use super::Interval;
use crate::problem::{Jacobian, Linear, Owned};
use crate::system::System;
use crate::{Error, Problem};

/// ∂f/∂u, without the mass matrix.
#[derive(Default)]
pub(super) struct Linearisation<'a, T> {
    /// The Jacobian if it is given as an operator; else L(t) if that varies.
    operator: Option<Owned<'a, T>>,
    /// For differences: N(t, u), and the norm of the change in u.
    base: Buffer<T>,
    increment: f64,
    scratch: Mutex<Buffer<T>>,
    pub evaluations: AtomicU64,
}

impl<'a, T: Scalar> Linearisation<'a, T> {
    /// Linearises at the start of `step`, where the `slope` is M⁻¹f.
    pub fn update(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
    ) -> Result<(), Error> {
        let (problem, Interval { t, h, u }) = (system.problem, step);
        self.operator = match (&problem.jacobian, &problem.linear) {
            (Jacobian::Matrix(make), _) | (Jacobian::Differences, Linear::Varying(make)) => {
                Some(problem.operator(make, t, u)?)
            }
            _ => None,
        };
        if matches!(problem.jacobian, Jacobian::Differences) {
            system.rest(t, u, self.base.at_least(u.len()))?;
            // A state near zero has no scale of its own, and takes that of its change.
            let size = system.space.norm(u).max(1e-3 * h.abs() * system.space.norm(slope));
            self.increment = f64::EPSILON.sqrt() * if size > 1e-280 { size } else { 1.0 };
        }
        Ok(())
    }

    /// Calls `work` with the Jacobian at the start of `step`.
    pub fn with<R>(
        &self,
        problem: &Problem<'a, T>,
        step: Interval<'_, T>,
        work: impl FnOnce(&dyn Operator<T>) -> R,
    ) -> R {
        match (&problem.jacobian, &self.operator) {
            (Jacobian::Matrix(_), Some(matrix)) => work(&**matrix),
            _ => work(&Product { linearisation: self, problem, step }),
        }
    }
}

struct Product<'p, 'a, T> {
    linearisation: &'p Linearisation<'a, T>,
    problem: &'p Problem<'a, T>,
    step: Interval<'p, T>,
}

impl<T: Scalar> Operator<T> for Product<'_, '_, T> {
    fn dim(&self) -> usize {
        self.problem.dim()
    }

    fn space(&self) -> Space {
        self.problem.space.clone()
    }

    fn apply(&self, v: &[T], out: &mut [T]) {
        let (Self { linearisation, problem, .. }, Interval { t, u, .. }) = (self, self.step);
        out.fill(T::zero());
        if let Jacobian::Product(product) = &problem.jacobian {
            return product(t, u, v, out);
        }
        let epsilon = linearisation.increment / problem.space.norm(v);
        if epsilon.is_infinite() {
            return;
        }
        let mut scratch = linearisation.scratch.lock().unwrap_or_else(PoisonError::into_inner);
        let scratch = scratch.at_least(v.len());
        kernels::combine(scratch, &[(1.0, u), (epsilon, v)]);
        linearisation.evaluations.fetch_add(1, Ordering::Relaxed);
        if problem.agree(t, problem.rest.evaluate(t, scratch, out)).is_err() {
            return out.fill(f64::NAN.into());
        }
        kernels::accumulate(out, 1.0, &[(-1.0, &linearisation.base[..v.len()])]);
        // The linear part is applied exactly: its stiffness would drown a difference in rounding.
        let linear = linearisation.operator.as_deref().or(problem.constant_linear());
        linear.inspect(|linear| linear.apply(v, scratch));
        kernels::accumulate(out, 1.0 / epsilon, linear.map(|_| (1.0, &*scratch)).as_slice());
    }
}

/// Writes M⁻¹ ∂f/∂t at the start of `step` to `out`. If it is not given, it is a one-sided difference of second
/// order, which does not leave the step.
pub(super) fn time_derivative<T: Scalar>(
    system: &mut System<'_, T>,
    step: Interval<'_, T>,
    out: &mut [T],
    [start, later]: [&mut [T]; 2],
) -> Result<(), Error> {
    let (problem, Interval { t, h, u }) = (system.problem, step);
    if let Some(derivative) = &problem.time_derivative {
        problem.agree(t, derivative.evaluate(t, u, out))?;
        system.divide_by_mass(out);
        return Ok(());
    }
    // The difference of two times is exact, where their sum with a small step is not.
    let delta = (t + (1e-4 * h.abs()).max(2.0 * f64::EPSILON * t.abs()).copysign(h)) - t;
    let evaluate = |system: &mut System<'_, T>, time: f64, out: &mut [T]| {
        system.rest(time, u, out)?;
        if matches!(problem.linear, Linear::Varying(_)) { system.add_linear(time, u, out) } else { Ok(()) }
    };
    evaluate(system, t, start)?;
    evaluate(system, t + delta, out)?;
    kernels::accumulate(out, 1.0, &[(-1.0, start)]);
    // An autonomous problem is spared the third evaluation.
    if system.space.max_abs(out) > 0.0 {
        evaluate(system, t + 2.0 * delta, later)?;
        kernels::accumulate(later, 1.0, &[(-1.0, start)]);
        kernels::accumulate(out, 2.0 / delta, &[(-0.5 / delta, later)]);
        system.divide_by_mass(out);
    }
    Ok(())
}
