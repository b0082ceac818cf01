//! The state of a solve, and its passage from one step to the next.
//!
//! The methods of the [`Engine`] are spread over files by their jobs.
//!
//! - [`start`] checks the input and builds the engine, with the help of [`linear_checks`].
//! - [`step`] takes one step. It shows how the parts of the driver work together.
//! - [`dense`] interpolates within the last step.
//! - [`changes`] lets events, the [`schedule`] and the user change the state between steps.
//! - [`switching`] changes the method if the choice is the solver's. If the user has named an explicit one, [`stiffness`]
//!   finds out whether stability holds it down.
//! - [`step_limit`] ends a run that will not reach its end, and [`diagnosis`] finds out why a step has failed. Both ask
//!   [`sliding`] whether the state is caught at a jump of f.

mod changes;
mod dense;
mod diagnosis;
mod linear_checks;
mod schedule;
mod sliding;
mod start;
mod step;
mod step_limit;
mod stiffness;
mod switching;

use dense::LastStep;
use linops::{Buffer, Scalar};
use schedule::Schedule;
pub(crate) use start::Start;
use step_limit::StepLimit;
use stiffness::StiffnessDetector;
use switching::Switching;

use super::clock::Clock;
use super::control::AdaptiveControl;
use super::control::non_negative::NonNegative;
use super::events::EventLocator;
use crate::solution::{Phase, Work};
use crate::stepper::Stepper;
use crate::system::System;
use crate::{Error, Method, Occurrence};

/// A solve in progress. Its vectors are the system's working vectors, apart from `values`.
pub(super) struct Engine<'a, T> {
    // The equation, the method and the time.
    pub method: Method,
    pub system: System<'a, T>,
    stepper: Box<dyn Stepper<'a, T> + 'a>,
    pub clock: Clock,

    // The state.
    state: Buffer<T>,
    /// The state at the other end of a step: the result while a step is attempted, and its start once it is accepted.
    other_end: Buffer<T>,
    /// The state as the user sees it. It is computed only when [asked for](Self::state), since that may cost a transform.
    pub values: Vec<T>,
    are_values_current: bool,

    // The last step.
    /// The last step, as long as it can be interpolated.
    last_step: Option<LastStep<T>>,
    /// The working vector for the dense output.
    interpolated: Buffer<T>,
    /// The events within the last step.
    pub events: Vec<Occurrence<T>>,

    // What the next step must attend to first.
    pending_restart: Option<RestartCause>,
    /// What went wrong after the last step had counted. The next step reports it.
    pending_error: Option<Error>,

    // The parts that only some runs have.
    /// Step control, unless the steps are fixed.
    control: Option<AdaptiveControl<T>>,
    event_locator: Option<EventLocator<'a, T>>,
    schedule: Schedule<'a, T>,
    non_negative: Option<NonNegative<T>>,
    /// The detector of stiffness, if the user has named an explicit method.
    stiffness: Option<StiffnessDetector<T>>,
    /// What changes the method, if the solver may.
    switching: Option<Box<Switching<'a, T>>>,
    /// A copy of the initial state, to tell why fixed explicit steps failed. It is empty in all other runs.
    initial_state: Buffer<T>,

    // The work.
    /// The steps, the rejections, and the work of earlier steppers. The present stepper and the system count their own.
    past_work: Work,
    step_limit: StepLimit,
    /// The methods so far. The last one is running, and its times and steps are not kept up to date.
    phases: Vec<Phase>,
    steps_before_phase: u64,
}

/// Why the method must start afresh, knowing nothing of the earlier steps.
#[derive(Clone, Copy, PartialEq)]
enum RestartCause {
    /// The right-hand side has jumped, or the method has changed or has failed. The solution goes on from its state.
    Solver,
    /// An event or the user has set the state. A sign of an event function that this flips is no event.
    StateChanged,
}

impl<T: Scalar> Engine<'_, T> {
    /// The state as the user sees it.
    pub fn state(&mut self) -> &[T] {
        if !self.are_values_current {
            dense::to_output(&self.system, &self.state, &mut self.values);
            self.are_values_current = true;
        }
        &self.values
    }

    /// All work since the start.
    pub fn work(&self) -> Work {
        let mut work = self.past_work;
        work.statistics.evaluations += self.system.evaluations;
        self.stepper.add_work_to(&mut work);
        work
    }

    /// Whether stability has held down the steps of an explicit method that the solver cannot replace.
    pub fn is_stiff(&self) -> bool {
        self.stiffness.as_ref().is_some_and(StiffnessDetector::was_ever_stiff)
    }

    fn is_adaptive(&self) -> bool {
        self.control.is_some()
    }

    /// The number of accepted steps.
    fn steps(&self) -> u64 {
        self.past_work.statistics.steps
    }

    /// The time at which f is evaluated for the present state. At a jump, it lies just on one side.
    fn evaluation_time(&self) -> f64 {
        self.system.window.nearest(self.clock.now())
    }

    /// Makes the method start afresh before the next attempt.
    fn request_restart(&mut self) {
        if self.pending_restart.is_none() {
            self.pending_restart = Some(RestartCause::Solver);
        }
    }
}
