//! Rosenbrock methods: one factorisation a step, and no iteration.
//!
//! With J and ∂f/∂t taken at the start of the step, and sums over j < i, each stage is one linear solve:
//!
//! ```text
//! (M - γhJ) kᵢ = γh f(t + cᵢh, u + Σ aᵢⱼ kⱼ) + γ M Σ couplingᵢⱼ kⱼ + γh² dᵢ ∂f/∂t
//! ```
//!
//! This form needs no product with J. See Hairer and Wanner, Solving Ordinary Differential Equations II, Section IV.7,
//! "Implementation of Rosenbrock-Type Methods".
//!
//! The methods here are stiffly accurate. The state of the last stage is the embedded result, and adding that stage's k
//! gives the result. So the last k is the error estimate.

use std::sync::Arc;

use linops::{Buffer, Scalar};

use crate::linear::IterationMatrix;
use crate::method::plans::RosenbrockPlan;
use crate::solution::Work;
use crate::stepper::one_step::{CheckPoints, ImplicitScheme, Scheme};
use crate::system::{Interval, Part, System};
use crate::{Error, jacobian, vectors};

/// Below this `rtol`, a Jacobian by differences takes central ones, at twice the cost. The error of one-sided differences
/// would hold the steps down, since it enters the dense output of a stiff component at first order.
const CENTRAL_DIFFERENCES_RTOL: f64 = 5e-7;

/// The loosest relative residual of an iterative solve, whose error no Newton iteration corrects.
const MAX_SOLVE_TOLERANCE: f64 = 1e-5;

/// The tightest relative residual of an iterative solve. Products by differences are too inexact for a smaller one.
const MIN_SOLVE_TOLERANCE: f64 = 1e-7;

/// All stages share one γ, and so the factorisation in this one slot of the iteration matrix.
const SLOT: usize = 0;

/// The scheme for a stiffly accurate Rosenbrock method.
pub(crate) struct Rosenbrock<'a, T: Scalar> {
    plan: Arc<RosenbrockPlan>,
    matrix: Box<IterationMatrix<'a, T>>,
    /// ∂f/∂t at the start of the step.
    time_derivative: Buffer<T>,
    /// Whether J and ∂f/∂t belong to the present start, so that another attempt from it can use them.
    has_derivatives: bool,
    /// The stages kᵢ, one after another.
    stages: Buffer<T>,
    /// The state of the present stage less u. After a step, this is u⁺ - u.
    increment: Buffer<T>,
    /// The term γ M Σ couplingᵢⱼ kⱼ of the present stage.
    coupling_term: Buffer<T>,
}

impl<'a, T: Scalar> Rosenbrock<'a, T> {
    pub fn new(plan: &Arc<RosenbrockPlan>, system: &System<'a, T>) -> Result<Self, Error> {
        let mut matrix = Box::new(IterationMatrix::new(system, system.problem)?);
        matrix.set_tolerance(system.rtol.clamp(MIN_SOLVE_TOLERANCE, MAX_SOLVE_TOLERANCE));
        if system.rtol < CENTRAL_DIFFERENCES_RTOL {
            matrix.use_central_differences();
        }
        Ok(Self {
            plan: plan.clone(),
            matrix,
            time_derivative: system.vector(),
            has_derivatives: false,
            stages: Buffer::zeros(plan.c.len() * system.working_dim()),
            increment: system.vector(),
            coupling_term: system.vector(),
        })
    }

    /// Takes J and ∂f/∂t at the start of `step`.
    fn take_derivatives(&mut self, system: &mut System<'a, T>, step: Interval<'_, T>) -> Result<(), Error> {
        self.matrix.linearise(system, step.t, step)?;
        let scratch = [&mut *self.increment, &mut *self.coupling_term];
        jacobian::time_derivative(system, step, &mut self.time_derivative, scratch)?;
        self.has_derivatives = true;
        Ok(())
    }

    /// Solves for the stage `i`, with `state` as room for its state.
    #[inline]
    fn solve_stage(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        start_slope: &[T],
        i: usize,
        state: &mut [T],
    ) -> Result<(), Error> {
        let Self { plan, matrix, time_derivative, stages, increment, coupling_term, .. } = self;
        let Interval { t, h, u } = step;
        let n = u.len();
        let (earlier, later) = stages.split_at_mut(i * n);
        let k = &mut later[..n];

        match plan.a.get(i) {
            Some(row) => vectors::update(increment, 0.0, vectors::weighted(1.0, row, earlier, n)),
            // Beyond the rows of the tableau, a stage's state is that of the stage before plus its k.
            None => vectors::update(increment, 1.0, [(1.0, &earlier[(i - 1) * n..])]),
        }
        if i == 0 {
            k.copy_from_slice(start_slope);
        } else {
            vectors::update(state, 0.0, [(1.0, u), (1.0, &**increment)]);
            matrix.evaluate(system.stage_time(t, plan.c[i], h), state, k)?;
        }

        vectors::update(coupling_term, 0.0, vectors::weighted(plan.gamma, &plan.coupling[i], earlier, n));
        matrix.multiply_by_mass(coupling_term);
        let gamma_h = plan.gamma * h;
        let time_weight = gamma_h * h * plan.d[i];
        vectors::update(k, gamma_h, [(1.0, &**coupling_term), (time_weight, time_derivative)]);
        matrix.solve(SLOT, gamma_h, k)
    }

    /// Pairs each of the `weights` with its stage.
    #[inline]
    fn weighted_stages(&self, weights: impl Iterator<Item = f64>) -> impl Iterator<Item = (f64, &[T])> {
        let n = self.increment.len();
        weights.enumerate().map(move |(i, weight)| (weight, &self.stages[i * n..][..n]))
    }
}

/// The last of the `stages`, each of which has the length `dim`.
fn last_stage<T>(stages: &[T], dim: usize) -> &[T] {
    &stages[stages.len() - dim..]
}

impl<'a, T: Scalar> Scheme<'a, T> for Rosenbrock<'a, T> {
    fn evaluate_slope(
        &self,
        system: &mut System<'a, T>,
        t: f64,
        u: &[T],
        slope: &mut [T],
    ) -> Result<(), Error> {
        system.evaluate(Part::Whole, t, u, slope)
    }

    fn advance(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error> {
        if !self.has_derivatives {
            self.take_derivatives(system, step)?;
        }
        for i in 0..self.plan.coupling.len() {
            self.solve_stage(system, step, slope, i, next)?;
        }
        vectors::update(&mut self.increment, 1.0, [(1.0, last_stage(&self.stages, next.len()))]);
        vectors::update(next, 0.0, [(1.0, step.u), (1.0, &*self.increment)]);
        Ok(())
    }

    fn embedded_error(
        &mut self,
        _system: &mut System<'a, T>,
        _step: Interval<'_, T>,
        _slope: &[T],
        error: &mut [T],
    ) -> Result<(), Error> {
        error.copy_from_slice(last_stage(&self.stages, error.len()));
        Ok(())
    }

    /// The output is the straight line from u to u⁺, plus combinations of the stages times θᵖ(1 - θ) for p = 1, 2, ….
    fn interpolate(
        &mut self,
        _system: &mut System<'a, T>,
        step: Interval<'_, T>,
        _slope: &[T],
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        vectors::update(out, 0.0, self.weighted_stages(self.plan.dense_weights(theta)));
        vectors::update(out, 1.0, [(theta, &*self.increment), (1.0, step.u)]);
        Ok(())
    }

    fn begin_step(&mut self) {
        self.has_derivatives = false;
    }

    fn as_implicit(&mut self) -> Option<&mut dyn ImplicitScheme<'a, T>> {
        Some(self)
    }

    fn add_work_to(&self, work: &mut Work) {
        self.matrix.add_work_to(work);
    }
}

impl<'a, T: Scalar> ImplicitScheme<'a, T> for Rosenbrock<'a, T> {
    fn check_points(&self) -> CheckPoints {
        let [early, late] = self.plan.worst_fractions;
        CheckPoints { early, late, includes_end: false, secant_gamma: Some(self.plan.gamma) }
    }

    fn dense_derivative(
        &mut self,
        _system: &mut System<'a, T>,
        _step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) {
        vectors::update(out, 0.0, self.weighted_stages(self.plan.dense_weight_derivatives(theta)));
        vectors::update(out, 1.0, [(1.0, &*self.increment)]);
    }

    fn filter_defect(
        &mut self,
        _system: &mut System<'a, T>,
        step: Interval<'_, T>,
        defect: &mut [T],
    ) -> Result<(), Error> {
        let gamma_h = self.plan.gamma * step.h;
        vectors::update(defect, gamma_h, []);
        self.matrix.solve(SLOT, gamma_h, defect)
    }
}
