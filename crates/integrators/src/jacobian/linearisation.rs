//! What is kept of the right-hand side at one time and state, to multiply by its Jacobian there.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

use linops::{Buffer, Dense, Operator, Scalar};

use super::mass_term::MassTerm;
use super::{Columns, Component, JacobianProduct, VectorNorm};
use crate::problem::{BoxedOperator, FailureRecovery, Jacobian, Linear};
use crate::system::{Interval, System};
use crate::{Error, Problem};

/// ∂f/∂u, without the mass matrix. It does not keep the time and the state, so each product is given them again.
pub(crate) struct Linearisation<'a, T> {
    /// The Jacobian, if it is given as an operator or has been written out.
    operator: Option<BoxedOperator<'a, T>>,
    /// For differences: L(t), if that varies.
    pub(super) varying_linear: Option<BoxedOperator<'a, T>>,
    /// For differences: N(t, u), which is all of f but its linear part and its forcing.
    pub nonlinear_term: Buffer<T>,
    /// For differences: M(t, u) u', if M varies.
    pub mass_term: Option<Box<MassTerm<'a, T>>>,
    /// For differences: the norm of the change in u. Its owner sets it after each update.
    pub increment: f64,
    /// The evaluations of N so far. They are counted in products, which take a shared reference.
    pub evaluations: AtomicU64,
    pub(super) recovery: Arc<FailureRecovery<T>>,
    pub(super) scratch: Mutex<Buffer<T>>,
}

impl<'a, T: Scalar> Linearisation<'a, T> {
    pub fn new(system: &System<'a, T>) -> Self {
        Self {
            operator: None,
            varying_linear: None,
            nonlinear_term: Buffer::default(),
            mass_term: MassTerm::of(system).map(Box::new),
            increment: 0.0,
            evaluations: AtomicU64::default(),
            recovery: system.recovery.clone(),
            scratch: Mutex::default(),
        }
    }

    /// Linearises the right-hand side of `problem` at (t, u). Products by differences need an `increment` too.
    pub fn update(&mut self, problem: &'a Problem<'a, T>, t: f64, u: &[T]) -> Result<(), Error> {
        self.operator = None;
        match &problem.jacobian {
            Jacobian::Matrix(make) => self.operator = Some(problem.operator(make, t, u)?),
            Jacobian::Product(_) => {}
            Jacobian::Differences => {
                if let Linear::Varying(make) = &problem.linear {
                    self.varying_linear = Some(problem.operator(make, t, u)?);
                }
                if let Some(mass_term) = &mut self.mass_term {
                    mass_term.move_to(t, u);
                }
                *self.evaluations.get_mut() += 1;
                let nonlinear_term = self.nonlinear_term.at_least(u.len());
                let outcome = problem.evaluate_nonlinear(t, u, nonlinear_term, &self.recovery);
                problem.agree_on_nonlinear(t, outcome)?;
            }
        }
        Ok(())
    }

    /// Linearises only the linear part of `problem`, so that the Jacobian is L(t).
    pub fn update_to_linear_part(
        &mut self,
        problem: &'a Problem<'a, T>,
        t: f64,
        u: &[T],
    ) -> Result<(), Error> {
        self.operator = Some(match &problem.linear {
            Linear::Absent => Box::new(problem.zero()?),
            Linear::Constant(linear) => Box::new(&**linear),
            Linear::Varying(make) => problem.operator(make, t, u)?,
        });
        Ok(())
    }

    /// Stores the entries of the real Jacobian at the start of `step`, where it was last updated.
    pub fn write_out(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        columns: &mut Columns<T>,
    ) -> Result<(), Error> {
        let n = step.u.len();
        let product = self.product(system.problem, step.t, step.u, VectorNorm::Any);
        columns.find(system, &product, Component::Real);
        let entries = columns.entries();
        system.check_finite(step.t, entries)?;
        self.operator = Some(Box::new(Dense::from_fn(n, |i, j| entries[j * n + i])?));
        Ok(())
    }

    /// The Jacobian, if it is at hand as an operator.
    pub fn operator_given(&self) -> Option<&dyn Operator<T>> {
        self.operator.as_deref()
    }

    /// Products with the Jacobian of `problem` at (t, u), where it was last updated, for vectors of this `norm`.
    pub fn product<'p>(
        &'p self,
        problem: &'p Problem<'a, T>,
        t: f64,
        u: &'p [T],
        norm: VectorNorm,
    ) -> JacobianProduct<'p, 'a, T> {
        JacobianProduct { linearisation: self, problem, t, u, norm }
    }

    /// Calls `work` with the Jacobian at the start of `step`, which it may apply to vectors of this `norm`.
    pub fn with<R>(
        &self,
        problem: &Problem<'a, T>,
        step: Interval<'_, T>,
        norm: VectorNorm,
        work: impl FnOnce(&dyn Operator<T>) -> R,
    ) -> R {
        match self.operator_given() {
            Some(operator) => work(operator),
            None => work(&self.product(problem, step.t, step.u, norm)),
        }
    }
}
