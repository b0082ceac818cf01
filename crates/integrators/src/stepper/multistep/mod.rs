//! What multistep methods share: [BDF](super::implicit::bdf) and the [Adams methods](super::exponential::adams).
//!
//! - [`history`] keeps past values at a constant step size, and interpolates them when that changes.
//! - [`order_selection`] chooses the order and the size of adaptive steps.
//! - [`Multistep`] gives a step to a one-step *starter* if the history does not suffice for the full order. Only fixed
//!   steps need that. Adaptive runs start at order 1, with steps that are small enough for it.

mod history;
mod order_selection;

pub(super) use history::{History, increment_weights};
use linops::Scalar;
pub(super) use order_selection::OrderSelector;

use super::{Estimate, StepFailure, Stepper};
use crate::Error;
use crate::solution::Work;
use crate::system::{Interval, Norm, System};

/// A stepper whose attempts read a history of past steps.
pub(super) trait MultistepFormula<'a, T: Scalar>: Stepper<'a, T> {
    /// Brings the history to the start and the size of `step`, and sets the order of the attempt. This is called before
    /// every attempt, including those of the starter.
    fn update_history(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        previous: PreviousAttempt,
    ) -> Result<(), Error>;

    /// Whether the history, as last updated, suffices for the highest order of the run.
    fn has_full_order(&self) -> bool;
}

/// What has become of the previous attempt, and so what the history lacks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PreviousAttempt {
    /// The attempt was rejected, or there was none. The history has nothing to gain.
    NotAccepted,
    /// The multistep formula took a step, and still holds the value that is to join the history.
    AcceptedFromFormula,
    /// The starter took a step, so the value that is to join the history must first be computed.
    AcceptedFromStarter,
}

/// The [`Stepper`] of a multistep method.
pub(super) struct Multistep<'a, F, T> {
    formula: F,
    /// The stepper of a one-step method, if the steps are fixed.
    starter: Option<Box<dyn Stepper<'a, T> + 'a>>,
    /// Whether the last attempt was the starter's.
    is_starting: bool,
    /// Whether the last attempt was accepted.
    is_accepted: bool,
}

impl<'a, T: Scalar, F: MultistepFormula<'a, T>> Multistep<'a, F, T> {
    pub fn new(formula: F, starter: Option<Box<dyn Stepper<'a, T> + 'a>>) -> Self {
        Self { formula, starter, is_starting: false, is_accepted: false }
    }

    fn previous_attempt(&self) -> PreviousAttempt {
        if !self.is_accepted {
            PreviousAttempt::NotAccepted
        } else if self.is_starting {
            PreviousAttempt::AcceptedFromStarter
        } else {
            PreviousAttempt::AcceptedFromFormula
        }
    }

    /// The stepper to which the present step belongs: the starter or the formula.
    fn active_stepper(&mut self) -> &mut dyn Stepper<'a, T> {
        match &mut self.starter {
            Some(starter) if self.is_starting => &mut **starter,
            _ => &mut self.formula,
        }
    }
}

impl<'a, T: Scalar, F: MultistepFormula<'a, T>> Stepper<'a, T> for Multistep<'a, F, T> {
    fn error_power(&self) -> usize {
        self.formula.error_power()
    }

    fn max_stable_step(&self) -> f64 {
        self.formula.max_stable_step()
    }

    fn min_growth(&self) -> f64 {
        self.formula.min_growth()
    }

    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, StepFailure> {
        let previous = self.previous_attempt();
        self.is_accepted = false;
        // The update evaluates f only at the start of the step, where a smaller step would fail too.
        self.formula.update_history(system, step, previous).map_err(StepFailure::Fatal)?;
        self.is_starting = self.starter.is_some() && !self.formula.has_full_order();
        self.active_stepper().attempt(system, step, norm, next)
    }

    fn accept(&mut self) {
        self.is_accepted = true;
        self.active_stepper().accept();
    }

    fn forget_end_slope(&mut self) {
        self.active_stepper().forget_end_slope();
    }

    fn interpolation_reads_rhs(&self) -> bool {
        self.is_starting && self.starter.as_ref().is_some_and(|starter| starter.interpolation_reads_rhs())
    }

    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        self.active_stepper().interpolate(system, step, theta, out)
    }

    fn add_work_to(&self, work: &mut Work) {
        if let Some(starter) = &self.starter {
            starter.add_work_to(work);
        }
        self.formula.add_work_to(work);
    }
}
