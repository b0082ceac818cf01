//! Fully implicit Runge–Kutta methods, such as those of Radau IIA, Gauss and Lobatto IIIC.
//!
//! The unknowns are the increments Zᵢ from u to each stage:
//!
//! ```text
//! M Zᵢ = h Σ aᵢⱼ f(t + cⱼh, u + Zⱼ)    over all j
//! u⁺ = u + Σ dᵢ Zᵢ                     with dᵀ = bᵀA⁻¹
//! ```
//!
//! The implementation and the error estimate of Radau IIA follow Hairer and Wanner, Solving Ordinary Differential
//! Equations II, Section IV.8.
//!
//! - [`predictor`] guesses the increments from the step before.
//! - [`equations`] gives the corrections for Newton's iteration, by one solve for each eigenvalue of A.
//! - [`convergence_limit`] keeps the steps short enough for that iteration.
//! - [`order_selection`] chooses the number of stages of `radau`.

mod convergence_limit;
mod equations;
mod order_selection;
mod predictor;

use std::sync::Arc;

use convergence_limit::ConvergenceLimit;
use equations::StageEquations;
use linops::{Buffer, Scalar};
use order_selection::{Observation, OrderSelector};
use predictor::{SolvedStep, Stages};

use crate::method::plans::ImplicitPlan;
use crate::method::{RADAU_STAGES, radau_plan};
use crate::newton::{JacobianStage, Newton, Unknowns};
use crate::solution::Work;
use crate::stepper::StepSizes;
use crate::stepper::one_step::{CheckPoints, ImplicitScheme, Scheme};
use crate::system::{Interval, Norm, Part, System};
use crate::{Error, Method, vectors};

/// Newton's iteration may leave this multiple of √rtol, in tolerances. The tighter the tolerance, the more accurate is the
/// result beside its estimate, and the iteration must not spoil that. SciPy's `Radau` has the same rule with the factor 1.
const NEWTON_SHARE_FACTOR: f64 = 0.2;

/// The greatest share of the tolerance that Newton's iteration may leave, as in SciPy's `Radau`.
const MAX_NEWTON_SHARE: f64 = 0.03;

/// A step size lasts for about this many iterations, which share the cost of its setups.
const ITERATIONS_PER_SIZE: f64 = 6.0;

/// The scheme for any fully implicit Butcher tableau.
pub(crate) struct FullyImplicitRk<'a, T: Scalar> {
    /// None unless the order varies.
    selector: Option<OrderSelector>,
    newton: Newton<'a, T>,
    /// The stages of the last attempt.
    stages: Stages<T>,
    /// The stages of the step before, which predict those of the next attempt.
    previous_stages: Stages<T>,
    /// The value of f at each stage.
    slopes: Buffer<T>,
    /// Room for one vector for each stage.
    scratch: Buffer<T>,
    /// u⁺ - u.
    result_increment: Buffer<T>,
    /// The time of each stage.
    times: Vec<f64>,
    /// Room for the weights of the predictor, of the derivatives at the stages, and of the dense output.
    weights: Vec<f64>,
    limit: ConvergenceLimit,
}

impl<'a, T: Scalar> FullyImplicitRk<'a, T> {
    pub fn new(
        method: &Method,
        plan: &Arc<ImplicitPlan>,
        system: &System<'a, T>,
        step_sizes: StepSizes,
    ) -> Result<Self, Error> {
        let len = plan.c.len() * system.working_dim();
        let share = (NEWTON_SHARE_FACTOR * system.rtol.sqrt()).min(MAX_NEWTON_SHARE);
        let chooses_order = method.has_variable_order() && step_sizes == StepSizes::Adaptive;
        let max_stages = if chooses_order { RADAU_STAGES[RADAU_STAGES.len() - 1] } else { plan.c.len() };
        Ok(Self {
            selector: chooses_order.then(OrderSelector::default),
            newton: Newton::new(system, system.problem, step_sizes.newton_share(share))?,
            stages: Stages::new(plan, system.working_dim()),
            previous_stages: Stages::new(plan, system.working_dim()),
            slopes: Buffer::zeros(len),
            scratch: Buffer::zeros(len),
            result_increment: system.vector(),
            times: Vec::with_capacity(max_stages),
            weights: Vec::with_capacity((max_stages + 2) * max_stages),
            limit: ConvergenceLimit::NONE,
        })
    }

    /// Changes to the method that the selector has chosen. The Jacobian stays, and the last stages still predict the next.
    fn adopt_selected_order(&mut self) -> Result<(), Error> {
        if let Some(selector) = &self.selector
            && RADAU_STAGES[selector.index()] != self.stages.plan.c.len()
        {
            self.stages.plan = radau_plan(selector.index()).clone();
        }
        Ok(())
    }
}

/// The weights of the increments in the dense output at `theta`, and in its derivative. They may be written to `room`.
#[inline]
fn output_weights<'w>(plan: &'w ImplicitPlan, theta: f64, room: &'w mut Vec<f64>) -> (&'w [f64], &'w [f64]) {
    let stage_count = plan.c.len();
    if let Some(index) = plan.worst_fractions.iter().position(|&fraction| fraction == theta) {
        return plan.worst_weights[index].split_at(stage_count);
    }
    room.clear();
    room.resize(2 * stage_count, 0.0);
    plan.output_weights(theta, room);
    room.split_at(stage_count)
}

/// The stage at whose guess the Jacobian is taken, out of `stage_count`: the middle one, or one a little later.
///
/// A Jacobian from among the stages is nearer to all of them than one from the start of the step, and the iteration
/// contracts several times as fast.
fn jacobian_stage(stage_count: usize) -> usize {
    3 * stage_count / 5
}

impl<'a, T: Scalar> Scheme<'a, T> for FullyImplicitRk<'a, T> {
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
        _slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error> {
        self.adopt_selected_order()?;
        let Self {
            newton,
            stages,
            previous_stages,
            slopes,
            scratch,
            result_increment,
            times,
            weights,
            limit,
            ..
        } = self;
        let plan = &*stages.plan;
        let stage_count = plan.c.len();
        let n = step.u.len();
        let increments = stages.increments.at_least(stage_count * n);
        let slopes = slopes.at_least(stage_count * n);
        let scratch = scratch.at_least(stage_count * n);

        // 1. Predict the stages.
        previous_stages.predict(&plan.c, step, newton.leftover * system.rtol, weights, increments);
        stages.solved_step = None;

        // 2. Solve for them by Newton's iteration.
        times.clear();
        times.extend(plan.c.iter().map(|&node| system.stage_time(step.t, node, step.h)));
        if system.problem.varying_mass.is_some() {
            equations::differentiation_matrix(plan, weights);
        }
        let mut equations = StageEquations {
            plan,
            system,
            step,
            times,
            differentiation: weights,
            state: next,
            slopes,
            transformed: scratch,
        };
        let index = jacobian_stage(stage_count);
        let unknowns = Unknowns {
            t: times[stage_count - 1],
            base: step.u,
            z: increments,
            stages: stage_count,
            duration: step.h,
            jacobian_stage: Some(JacobianStage { index, t: times[index] }),
        };
        let outcome = newton.solve(system, step, unknowns, &mut |matrix, iterate, correction| {
            equations.correct(matrix, iterate.z, correction)
        });
        match outcome {
            Ok(()) => {
                limit.after_convergence(step.h.abs(), newton.rate(), newton.has_current_jacobian(system))
            }
            Err(_) => limit.after_failure(step.h.abs()),
        }
        outcome?;
        stages.solved_step = Some(SolvedStep { t: step.t, h: step.h });

        // 3. Combine them to the result.
        if plan.stiffly_accurate {
            result_increment.copy_from_slice(&increments[(stage_count - 1) * n..]);
        } else if let Some(weights) = &plan.result {
            vectors::update(result_increment, 0.0, vectors::weighted(1.0, weights, increments, n));
        } else {
            // A has no inverse, so the result needs the slopes at the final stages.
            equations.evaluate_slopes(n, &mut newton.matrix, increments)?;
            vectors::update(result_increment, 0.0, vectors::weighted(step.h, &plan.b, slopes, n));
            system.divide_by_mass(result_increment);
        }
        vectors::add(next, step.u, result_increment);
        Ok(())
    }

    /// The estimate is (M - hλJ)⁻¹ hλ (f - M p') for a real eigenvalue λ of A. That is the defect of the collocation
    /// polynomial p at the start of the step, damped in its stiff components.
    fn embedded_error(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        error: &mut [T],
    ) -> Result<(), Error> {
        let Some((slot, derivative_weights)) = &self.stages.plan.estimate else { return Ok(()) };
        let lambda = self.stages.plan.decoupling.eigenvalues[*slot].re;
        let matrix = &mut self.newton.matrix;
        let n = error.len();

        // The derivative is by θ, and so is h p'.
        let derivative = &mut self.scratch[..n];
        vectors::update(
            derivative,
            0.0,
            vectors::weighted(1.0, derivative_weights, &self.stages.increments, n),
        );
        vectors::update(
            error,
            0.0,
            [(lambda * step.h, slope), (-lambda, matrix.times_mass_at(system, step.t, step.u, derivative))],
        );
        matrix.solve(*slot, step.h * lambda, error)?;
        if system.index_weights.is_none() {
            return Ok(());
        }
        // The start of the step misses the hidden constraints by the error of the step before, which no shorter step
        // removes. Filtering once more takes that out, and leaves the components that are not stiff as they are.
        derivative.copy_from_slice(error);
        system.times_mass(step.t, step.u, derivative, error);
        matrix.solve(*slot, step.h * lambda, error)
    }

    /// The output is the polynomial through u and the stages.
    fn interpolate(
        &mut self,
        _system: &mut System<'a, T>,
        step: Interval<'_, T>,
        _slope: &[T],
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let (weights, _) = output_weights(&self.stages.plan, theta, &mut self.weights);
        let terms = vectors::weighted(1.0, weights, &self.stages.increments, out.len());
        vectors::update(out, 0.0, terms.chain([(theta, &*self.result_increment), (1.0, step.u)]));
        Ok(())
    }

    fn begin_step(&mut self) {
        std::mem::swap(&mut self.stages, &mut self.previous_stages);
        self.stages.solved_step = None;
    }

    fn max_stable_step(&self) -> f64 {
        // With step doubling, this scheme takes only half of each step.
        if self.stages.plan.estimates_error() { self.limit.max_size } else { f64::INFINITY }
    }

    fn min_growth(&self) -> f64 {
        self.newton.min_growth(ITERATIONS_PER_SIZE)
    }

    fn error_power(&self) -> Option<usize> {
        self.selector.as_ref().map(|selector| RADAU_STAGES[selector.index()] + 1)
    }

    fn select_order(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        norm: &mut Norm<T>,
        result: &[T],
        error: f64,
    ) -> Option<f64> {
        let selector = self.selector.as_mut()?;
        if !selector.is_review_due(system.rtol) {
            return None;
        }
        let increment = norm.of(system, &self.result_increment, [step.u, result]);
        let max_growth = self.limit.max_size / step.h.abs();
        selector.review(Observation { error, increment, max_growth }, system.rtol, self.newton.setup_price())
    }

    fn needs_slope(&self) -> bool {
        self.stages.plan.estimates_error()
    }

    fn interpolates_linearly(&self) -> bool {
        self.stages.plan.nodes.len() < 2
    }

    fn as_implicit(&mut self) -> Option<&mut dyn ImplicitScheme<'a, T>> {
        Some(self)
    }

    fn add_work_to(&self, work: &mut Work) {
        self.newton.add_work_to(work);
    }
}

impl<'a, T: Scalar> ImplicitScheme<'a, T> for FullyImplicitRk<'a, T> {
    fn check_points(&self) -> CheckPoints {
        let [early, late] = self.stages.plan.worst_fractions;
        let lambda = self.stages.plan.decoupling.eigenvalues[self.stages.plan.filter_slot()];
        CheckPoints {
            early,
            late,
            includes_end: !self.stages.plan.stiffly_accurate,
            secant_gamma: Some(lambda.re),
        }
    }

    fn dense_derivative(
        &mut self,
        _system: &mut System<'a, T>,
        _step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) {
        let (_, weights) = output_weights(&self.stages.plan, theta, &mut self.weights);
        let terms = vectors::weighted(1.0, weights, &self.stages.increments, out.len());
        vectors::update(out, 0.0, terms.chain([(1.0, &*self.result_increment)]));
    }

    fn filter_defect(
        &mut self,
        _system: &mut System<'a, T>,
        step: Interval<'_, T>,
        defect: &mut [T],
    ) -> Result<(), Error> {
        let slot = self.stages.plan.filter_slot();
        let gamma = step.h * self.stages.plan.decoupling.eigenvalues[slot];
        if gamma.im == 0.0 {
            vectors::update(defect, gamma.re, []);
            return self.newton.matrix.solve(slot, gamma.re, defect);
        }
        // For a complex γ, the real part of the result serves: it too tends to -J⁻¹ d in a stiff component, and to a
        // multiple of h d in any other.
        let imaginary_part = &mut self.scratch[..defect.len()];
        vectors::update(imaginary_part, 0.0, [(gamma.im, &*defect)]);
        vectors::update(defect, gamma.re, []);
        self.newton.matrix.solve_pair(slot, gamma, [defect, imaginary_part])
    }
}
