//! Adams methods in predictor–corrector form, exponential and classical.
//!
//! With backward differences ∇ of the k past values of N, and the functions γⱼ of [`tableau::adams`], a step is
//!
//! ```text
//! predict     P = exp(hL) u + h Σ γⱼ(hL) ∇ʲN    over j < k
//! evaluate    N⁺ = N(t + h, P)
//! correct     u⁺ = P + h γₖ(hL) ∇ᵏN⁺
//! evaluate    N⁺ = N(t + h, u⁺)
//! ```
//!
//! That is the mode PECE. The mode PEC leaves out the last line, and an Adams–Bashforth method takes P as its result. The
//! predictor is the method of Hochbruck and Ostermann, Exponential multistep methods of Adams-type, BIT 51 (2011), 889–908,
//! Section 2.
//!
//! The *order* in this folder is k, that of the predictor. The corrected result has the order k + 1, and the error that is
//! estimated is that of the implicit formula of order k.
//!
//! **The classical methods** of Adams–Bashforth and Adams–Bashforth–Moulton are the case L = 0 and N = f. They run through
//! this same code, in the eigenbasis of the zero operator, where each γⱼ is one number.
//!
//! [`formulas`] writes the lines above, the error estimates and the dense output for the [evaluator](super::evaluator).

mod formulas;

use formulas::AdamsFormula;
use linops::{Buffer, Operator, Scalar};
use smallvec::SmallVec;

use super::evaluator::{Linearity, PhiEvaluator, StepPoint};
use crate::method::{Adams, MAX_ADAMS_ORDER};
use crate::problem::Linear;
use crate::solution::Work;
use crate::stepper::multistep::{History, MultistepFormula, OrderSelector, PreviousAttempt};
use crate::stepper::{Estimate, StepFailure, StepSizes, Stepper};
use crate::system::{Interval, Norm, Part, System};
use crate::{Error, Family, Method};

/// A variable order rises to this many times the digits of the tolerance. A higher one hardly lengthens the steps, but has a
/// longer history to combine and more φ functions to tabulate, and changes the step more often.
const ORDERS_PER_DIGIT: f64 = 1.25;

/// The order may rise this far at any tolerance. Waves need it even for two digits.
const LEAST_ORDER_LIMIT: usize = 5;

/// The factor by which error estimates are raised. At high orders they exceed the true local error by less than the
/// estimate of an embedded pair does. With this factor, a tolerance gives about the same final error in both families.
const ERROR_SAFETY_FACTOR: f64 = 4.0;

/// The one-step method for the first fixed steps of `method`. It takes only a few steps, so it suffices that its local
/// errors have the order of the Adams method's global error.
pub(crate) fn starter(method: &Method) -> Result<Method, Error> {
    if method.family() == Family::Adams {
        return Method::named("dormand-prince-54");
    }
    match method.order() {
        ..=4 => Method::named("exprk4s6"),
        5..=7 => Method::named("exprk6s16"),
        order => Method::named(&format!("exp-gauss-{}", order / 2 + 1)),
    }
}

/// The Adams methods of all orders.
pub(crate) struct ExponentialAdams<'a, T> {
    formulas: Formulas<'a, T>,
    /// The terms of f that are called N here: what L leaves, which for the classical methods is all of f.
    part: Part,
    /// Which of the correction and the second evaluation a step makes.
    options: Adams,
    selector: OrderSelector,
    step_sizes: StepSizes,
    /// The highest order of the run, which is the order of all fixed steps.
    max_order: usize,
    /// The predicted state P. Once the result is known, this is room for error estimates.
    predicted: Buffer<T>,
    /// N⁺, which joins the history if the attempt is accepted.
    end_value: Buffer<T>,
    /// ∇ᵏN⁺ with N⁺ at the predicted state, which the dense output needs again.
    difference: Buffer<T>,
    scratch: Buffer<T>,
}

/// The formulas of all orders, with the past that they read.
struct Formulas<'a, T> {
    evaluator: PhiEvaluator<T>,
    linear: &'a dyn Operator<T>,
    /// The past values of M⁻¹N.
    history: History<T>,
    /// The order k of the present attempt.
    order: usize,
}

impl<'a, T: Scalar> Formulas<'a, T> {
    /// Writes a `formula` of the present order to `out`. A `state` or `difference` that it does not read may be empty.
    fn evaluate(
        &mut self,
        system: &System<'a, T>,
        formula: AdamsFormula,
        point: StepPoint<'_, T>,
        state: &[T],
        difference: &[T],
        out: &mut [T],
    ) -> Result<(), Error> {
        // The formulas index the inputs in this order.
        let inputs: SmallVec<[&[T]; 16]> =
            [state, difference].into_iter().chain(self.history.newest(self.order)).collect();
        self.evaluator.evaluate(system, self.linear, formula.group(self.order), point, &inputs, &mut [out])
    }
}

/// The operator L that `method` integrates exactly.
fn linear_part<'a, T: Scalar>(method: &Method, system: &System<'a, T>) -> Result<&'a dyn Operator<T>, Error> {
    // The classical Adams methods are the exponential ones with L = 0.
    if method.family() == Family::Adams {
        return Ok(system.problem.zero()?);
    }
    match &system.problem.linear {
        Linear::Constant(linear) => Ok(&**linear),
        Linear::Absent => Ok(system.problem.zero()?),
        Linear::Varying(_) => {
            Err(method.refusal("needs a constant linear part; one-step methods such as `exprk4s6` take L(t)"))
        }
    }
}

/// The limit on a variable order at this `rtol`.
fn highest_useful_order(rtol: f64) -> usize {
    let order = -ORDERS_PER_DIGIT * rtol.log10();
    (order.round() as usize).clamp(LEAST_ORDER_LIMIT, MAX_ADAMS_ORDER)
}

impl<'a, T: Scalar> ExponentialAdams<'a, T> {
    pub fn new(
        method: &Method,
        options: Adams,
        system: &System<'a, T>,
        step_sizes: StepSizes,
    ) -> Result<Self, Error> {
        let linear = linear_part(method, system)?;
        let chooses_order = method.has_variable_order() && step_sizes == StepSizes::Adaptive;
        let max_result_order = if chooses_order { highest_useful_order(system.rtol) } else { method.order() };
        // The correction gains one order.
        let max_order = if options.corrects { max_result_order - 1 } else { max_result_order };
        let batches = formulas::batches(max_order);
        let evaluator = PhiEvaluator::new(system, system.backend, Linearity::OverScalars, batches)?;
        Ok(Self {
            formulas: Formulas { evaluator, linear, history: History::new(system, max_order), order: 0 },
            part: Part::approximated_by(method),
            options,
            selector: OrderSelector::new(method, max_order),
            step_sizes,
            max_order,
            predicted: system.vector(),
            end_value: system.vector(),
            difference: system.vector(),
            scratch: system.vector(),
        })
    }

    /// Predicts, evaluates and corrects, and writes the result of `step` to `next`.
    fn predict_and_correct(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        next: &mut [T],
    ) -> Result<(), Error> {
        let Self { formulas, predicted, end_value, difference, .. } = self;
        let end = StepPoint::end_of(step);
        formulas.evaluate(system, AdamsFormula::Predictor, end, step.u, &[], predicted)?;

        let end_time = system.stage_time(step.t, 1.0, step.h);
        system.velocity(self.part, end_time, predicted, end_value)?;

        formulas.history.backward_difference(formulas.order, end_value, difference);
        formulas.evaluate(system, AdamsFormula::Corrector, end, predicted, difference, next)?;
        if !self.options.corrects {
            next.copy_from_slice(predicted);
        }
        Ok(())
    }

    /// Estimates the error of `step`, which ended at `result`, in tolerances.
    fn estimate_error(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        norm: &mut Norm<T>,
        result: &[T],
    ) -> Result<f64, Error> {
        let Self { formulas, predicted: error, difference, scratch, .. } = self;
        let end = StepPoint::end_of(step);
        if self.options.corrects {
            formulas.evaluate(system, AdamsFormula::Error, end, &[], difference, error)?;
        } else {
            // The error of the predictor is the correction that it lacks, which is the corrector applied to a zero state.
            scratch.fill(T::zero());
            formulas.evaluate(system, AdamsFormula::Corrector, end, scratch, difference, error)?;
        }
        let size = ERROR_SAFETY_FACTOR * norm.of(system, error, [step.u, result]);
        system.check_finite(step.t, &[T::from(size)])?;
        Ok(size)
    }

    /// Chooses the next order after a `step` with this `result` and `error`, and returns the factor for the step size.
    fn select_order(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        norm: &mut Norm<T>,
        result: &[T],
        error: f64,
    ) -> Result<f64, Error> {
        let Self { formulas, selector, predicted: other_error, end_value, scratch: difference, .. } = self;
        let history_len = formulas.history.len();
        let error_at_order = |j: usize| {
            let is_lower = j < formulas.order;
            let formula =
                if is_lower { AdamsFormula::LowerOrderError } else { AdamsFormula::HigherOrderError };
            formulas.history.backward_difference(j, end_value, difference);
            formulas.evaluate(system, formula, StepPoint::end_of(step), &[], difference, other_error)?;
            Ok(ERROR_SAFETY_FACTOR * norm.of(system, other_error, [step.u, result]))
        };
        selector.select(error, history_len, error_at_order)
    }
}

impl<'a, T: Scalar> MultistepFormula<'a, T> for ExponentialAdams<'a, T> {
    fn update_history(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        previous: PreviousAttempt,
    ) -> Result<(), Error> {
        let history = &mut self.formulas.history;
        let wanted_order = match self.step_sizes {
            StepSizes::Adaptive => self.selector.order(),
            StepSizes::Fixed => self.max_order,
        };
        if history.is_empty() || previous == PreviousAttempt::AcceptedFromStarter {
            system.velocity(self.part, step.t, step.u, &mut self.end_value)?;
        }
        if history.is_empty() || previous != PreviousAttempt::NotAccepted {
            // One value more than the order needs allows an estimate for the next higher order.
            history.push(&mut self.end_value, wanted_order + 1);
        }
        if step.h != history.step_size() {
            history.truncate(wanted_order);
            if history.needs_restart(step.h, wanted_order, self.step_sizes) {
                // The value at the start of the step holds for any step size.
                history.truncate(1);
            }
            history.rescale_values(step.h);
        }

        self.formulas.order = wanted_order.min(history.len());
        if self.step_sizes == StepSizes::Adaptive {
            self.selector.limit_order(self.formulas.order);
        }
        Ok(())
    }

    fn has_full_order(&self) -> bool {
        self.formulas.order == self.max_order
    }
}

impl<'a, T: Scalar> Stepper<'a, T> for ExponentialAdams<'a, T> {
    fn error_power(&self) -> usize {
        self.selector.order() + 1
    }

    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        mut norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, StepFailure> {
        self.predict_and_correct(system, step, next)?;
        let error = match &mut norm {
            Some(norm) => self.estimate_error(system, step, norm, next)?,
            None => 0.0,
        };
        // The second evaluation would be wasted on a step that is to be rejected.
        if self.options.reevaluates && error <= 1.0 {
            let end_time = system.stage_time(step.t, 1.0, step.h);
            system.velocity(self.part, end_time, next, &mut self.end_value)?;
            system.check_finite(step.t, &self.end_value)?;
        }
        if !self.options.corrects {
            // The dense output must end at the result, so it gets no correction either.
            self.difference.fill(T::zero());
        }

        let Some(norm) = norm else { return Ok(Estimate::default()) };
        let step_factor = self.select_order(system, step, norm, next, error)?;
        Ok(Estimate { error, step_factor: Some(step_factor) })
    }

    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let point = StepPoint { step, theta };
        self.formulas.evaluate(system, AdamsFormula::Dense, point, step.u, &self.difference, out)
    }

    fn add_work_to(&self, work: &mut Work) {
        self.formulas.evaluator.add_work_to(work);
    }
}
