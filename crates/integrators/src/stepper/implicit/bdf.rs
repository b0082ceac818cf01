//! Backward differentiation formulas. With the backward differences ∇ at a constant step size, the formula of order k is
//!
//! ```text
//! M (∇u⁺ + ∇²u⁺/2 + … + ∇ᵏu⁺/k) = h f(t + h, u⁺)
//! ```
//!
//! and ∇ᵏ⁺¹u⁺/(k + 1) estimates its error. See Shampine and Reichelt, The MATLAB ODE Suite, SIAM J. Sci. Comput. 18 (1997),
//! 1–22. The formulas here are the classical ones, without the modification that gives that paper's NDFs.
//!
//! The history holds not the states but the increments from each state to the next, so that a component at rest stays the
//! same to the bit. With the new increment d₀ = u⁺ - u and the past ones d₁, d₂, …, the formula is M Σ αᵢ dᵢ = h f. A step
//!
//! 1. splits d₀ into the known part -Σ (αᵢ/α₀) dᵢ over i ≥ 1, and an unknown z;
//! 2. predicts z from the polynomial through the past states;
//! 3. solves M z = (h/α₀) f(t + h, u + known part + z) by Newton's iteration;
//! 4. estimates the error, and chooses the next order and step size.

use std::sync::LazyLock;

use linops::{Buffer, Scalar};
use tableau::adams::difference;

use crate::method::MAX_BDF_ORDER;
use crate::newton::{Newton, Stage};
use crate::solution::Work;
use crate::stepper::multistep::{
    History, MultistepFormula, OrderSelector, PreviousAttempt, increment_weights,
};
use crate::stepper::{Estimate, StepFailure, StepSizes, Stepper};
use crate::system::{Interval, Norm, Part, System};
use crate::{Error, Method, vectors};

/// The share of the tolerance that Newton's iteration may leave. Less would cost iterations, and more would blur the
/// differences from which the order is chosen.
const NEWTON_SHARE: f64 = 0.2;

/// About this many iterations share one setup, since the factors outlast small changes of the step size.
const ITERATIONS_PER_SIZE: f64 = 30.0;

/// The one-step method for the first fixed steps. It has the highest order of BDF, and takes a singular mass matrix too.
pub(crate) fn starter() -> Result<Method, Error> {
    Method::named("radau-iia-3")
}

/// The backward differentiation formulas of all orders.
pub(crate) struct Bdf<'a, T: Scalar> {
    newton: Newton<'a, T>,
    /// The past increments. The formula of order k reads k - 1 of them, and its predictor and error estimate read k.
    history: History<T>,
    selector: OrderSelector,
    step_sizes: StepSizes,
    /// The highest order of the run, which is the order of all fixed steps.
    max_order: usize,
    /// The order k of the present attempt.
    order: usize,
    /// The increment d₀ of the attempt. Before Newton's iteration has ended, this holds only its known part.
    increment: Buffer<T>,
    /// u plus the known part of the increment.
    base: Buffer<T>,
    /// The prediction of z.
    predicted: Buffer<T>,
    /// The unknown z. Once that has joined the increment, this is room for the differences that estimate errors.
    unknown: Buffer<T>,
    /// The state from which the last attempt started, which gives the increment of a step by the starter. Empty if the
    /// steps are adaptive.
    previous_state: Buffer<T>,
}

impl<'a, T: Scalar> Bdf<'a, T> {
    pub fn new(method: &Method, system: &System<'a, T>, step_sizes: StepSizes) -> Result<Self, Error> {
        let is_adaptive = step_sizes == StepSizes::Adaptive;
        let max_order =
            if method.has_variable_order() && is_adaptive { MAX_BDF_ORDER } else { method.order() };
        Ok(Self {
            newton: Newton::new(system, system.problem, step_sizes.newton_share(NEWTON_SHARE))?,
            history: History::new(system, max_order),
            selector: OrderSelector::new(method, max_order),
            step_sizes,
            max_order,
            order: 0,
            increment: system.vector(),
            base: system.vector(),
            predicted: system.vector(),
            unknown: system.vector(),
            previous_state: if is_adaptive { Buffer::default() } else { system.vector() },
        })
    }

    /// Gives the first adaptive step a past increment along the tangent.
    fn start_history(&mut self, system: &mut System<'a, T>, step: Interval<'_, T>) -> Result<(), Error> {
        if system.has_singular_mass() {
            system.consistent_velocity(&mut self.increment);
        } else {
            system.velocity(Part::Whole, step.t, step.u, &mut self.increment)?;
        }
        vectors::update(&mut self.increment, step.h, []);
        self.history.start_with(&mut self.increment, step.h);
        Ok(())
    }

    /// Interpolates the history onto the step size `h` for a formula of this `order`, or restarts if that is not safe.
    fn change_step_size(&mut self, h: f64, order: usize) {
        self.history.truncate(order);
        if self.history.needs_restart(h, order, self.step_sizes) {
            match self.step_sizes {
                // One increment suffices for order 1.
                StepSizes::Adaptive => self.history.truncate(1),
                // The starter fills the history again.
                StepSizes::Fixed => self.history.truncate(0),
            }
        }
        self.history.rescale_increments(h);
    }

    /// Solves the formula for the increment of `step`.
    fn solve_for_increment(&mut self, system: &System<'a, T>, step: Interval<'_, T>) -> Result<(), Error> {
        let Self { newton, history, increment, base, predicted, unknown, .. } = self;
        let k = self.order;
        let formula = &FORMULAS[k - 1];

        // 1. The past increments give the known part.
        vectors::update(increment, 0.0, history.weighted(&formula.known[..k - 1]));
        vectors::add(base, step.u, increment);

        // 2. They also predict the unknown.
        vectors::update(predicted, 0.0, history.weighted(&formula.predictor[..k]));
        unknown.copy_from_slice(predicted);

        // 3. The equation for z has the form of a single implicit stage.
        let end_time = system.stage_time(step.t, 1.0, step.h);
        let stage = Stage { t: end_time, slot: 0, gamma: step.h * formula.gamma, base, known: None };
        if newton.is_adaptive() {
            newton.allow_stale_factors(stage.gamma);
        }
        newton.solve_stage(system, step, stage, unknown)?;
        vectors::add_to(increment, unknown);
        Ok(())
    }

    /// Estimates the error of `step`, which ended at `result`, and chooses the next order and step size.
    fn estimate_error(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        norm: &mut Norm<T>,
        result: &[T],
    ) -> Result<Estimate, Error> {
        let Self { history, selector, increment, predicted, unknown: difference, .. } = self;
        // The corrected z differs from the predicted one by ∇ᵏ⁺¹u⁺.
        vectors::update(difference, 1.0, [(-1.0, &**predicted)]);
        let error = norm.of(system, difference, [step.u, result]) / (self.order + 1) as f64;
        // The difference of order j of the increments is ∇ʲ⁺¹u⁺.
        let error_at_order = |j: usize| {
            history.backward_difference(j, increment, difference);
            Ok(norm.of(system, difference, [step.u, result]) / (j + 1) as f64)
        };
        let step_factor = selector.select(error, history.len(), error_at_order)?;
        Ok(Estimate { error, step_factor: Some(step_factor) })
    }
}

/// The formula of one order k, as weights of the past increments d₁, d₂, ….
struct Formula {
    /// γ/h = 1/α₀.
    gamma: f64,
    /// The weights -αᵢ/α₀ in the known part of d₀.
    known: [f64; MAX_BDF_ORDER],
    /// The weights in the predicted z, which is the one that makes ∇ᵏd₀ = ∇ᵏ⁺¹u⁺ vanish.
    predictor: [f64; MAX_BDF_ORDER],
}

static FORMULAS: LazyLock<[Formula; MAX_BDF_ORDER]> =
    LazyLock::new(|| std::array::from_fn(|index| Formula::new(index as u8 + 1)));

impl Formula {
    fn new(order: u8) -> Self {
        // The αᵢ are the weights of the increments dᵢ in Σ ∇ʲu⁺/j = Σ ∇ʲ⁻¹d₀/j.
        let mut alpha = [0.0; MAX_BDF_ORDER + 1];
        for j in 1..=order {
            for (alpha_i, weight) in alpha.iter_mut().zip(difference(j - 1)) {
                *alpha_i += weight / f64::from(j);
            }
        }
        let known: [f64; MAX_BDF_ORDER] = std::array::from_fn(|i| -alpha[i + 1] / alpha[0]);
        let mut predictor = [0.0; MAX_BDF_ORDER];
        for (i, weight) in difference(order).skip(1).enumerate() {
            predictor[i] = -weight - known[i];
        }
        Self { gamma: 1.0 / alpha[0], known, predictor }
    }
}

impl<'a, T: Scalar> MultistepFormula<'a, T> for Bdf<'a, T> {
    fn update_history(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        previous: PreviousAttempt,
    ) -> Result<(), Error> {
        let wanted_order = match self.step_sizes {
            StepSizes::Adaptive => self.selector.order(),
            StepSizes::Fixed => self.max_order,
        };
        if self.step_sizes == StepSizes::Adaptive && self.history.is_empty() {
            self.start_history(system, step)?;
        }
        if previous == PreviousAttempt::AcceptedFromStarter {
            vectors::update(&mut self.increment, 0.0, [(1.0, step.u), (-1.0, &*self.previous_state)]);
        }
        if previous != PreviousAttempt::NotAccepted {
            // One increment more than the order needs allows an estimate for the next higher order.
            self.history.push(&mut self.increment, wanted_order + 1);
        }
        if step.h != self.history.step_size() {
            self.change_step_size(step.h, wanted_order);
        }

        self.order = wanted_order.min(self.history.len());
        match self.step_sizes {
            StepSizes::Adaptive => self.selector.limit_order(self.order),
            StepSizes::Fixed => self.previous_state.copy_from_slice(step.u),
        }
        Ok(())
    }

    fn has_full_order(&self) -> bool {
        self.order == self.max_order
    }
}

impl<'a, T: Scalar> Stepper<'a, T> for Bdf<'a, T> {
    fn error_power(&self) -> usize {
        self.selector.order() + 1
    }

    fn min_growth(&self) -> f64 {
        self.newton.min_growth(ITERATIONS_PER_SIZE)
    }

    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, StepFailure> {
        self.solve_for_increment(system, step)?;
        vectors::add(next, step.u, &self.increment);
        match norm {
            Some(norm) => Ok(self.estimate_error(system, step, norm, next)?),
            None => Ok(Estimate::default()),
        }
    }

    /// The output is the polynomial through the result and the k states before it.
    fn interpolate(
        &mut self,
        _system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let mut weights = [0.0; MAX_BDF_ORDER];
        increment_weights(1.0 - theta, &mut weights[..self.order]);
        // Those weights lead back from the result u + d₀, and the sum below starts from u.
        weights[0] -= 1.0;
        let increments = [&*self.increment].into_iter().chain(self.history.newest(self.order - 1));
        let terms = weights.iter().map(|weight| -weight).zip(increments);
        vectors::update(out, 0.0, terms.chain([(1.0, step.u)]));
        Ok(())
    }

    fn add_work_to(&self, work: &mut Work) {
        self.newton.add_work_to(work);
    }
}
