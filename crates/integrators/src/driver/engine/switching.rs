//! Changes of method in a run that leaves the choice to the solver.

use linops::Scalar;

use super::Engine;
use crate::driver::clock::PlannedStep;
use crate::driver::control::AdaptiveControl;
use crate::driver::control::non_negative::NonNegative;
use crate::selection::{Change, Mark, Progress, Selector};
use crate::settings::Settings;
use crate::solution::{Phase, Reason};
use crate::system::Interval;
use crate::{Error, Family, Method};

/// A review waits this many steps for one after which the state was left alone.
const MAX_REVIEW_DELAY: u64 = 8;

/// The selector, and what another method needs to start.
pub(super) struct Switching<'a, T> {
    pub selector: Selector<'a, T>,
    pub settings: Settings,
    /// The bound on the step size that `Solver::abscissa_limit` gave at the start of the run.
    pub abscissa_step: f64,
}

impl<T: Scalar> Engine<'_, T> {
    /// Lets the selector review the run if that is due, and starts the method that it asks for.
    #[inline]
    pub(super) fn review_method(&mut self) -> Result<(), Error> {
        let is_due =
            self.switching.as_ref().is_some_and(|switching| switching.selector.is_review_due(self.steps()));
        if is_due { self.review_now() } else { Ok(()) }
    }

    fn review_now(&mut self) -> Result<(), Error> {
        if self.is_short_of_steps() && self.give_up_method()? {
            return Ok(());
        }
        let Some(last) = &self.last_step else { return Ok(()) };
        let last_step = last.placement.h.abs();
        // A review measures the last step, so it waits for one whose result is still the state. If the state is changed
        // after every step, as by a projection, those changes count as motion.
        let is_overdue = |switching: &Switching<'_, T>| {
            switching.selector.is_review_due(self.steps().saturating_sub(MAX_REVIEW_DELAY))
        };
        if !last.ends_at_state && !self.switching.as_deref().is_some_and(is_overdue) {
            return Ok(());
        }
        let mark = self.mark();
        self.system.window = self.clock.window();
        let t = self.evaluation_time();
        let Some(switching) = &mut self.switching else { return Ok(()) };
        let progress = Progress {
            t,
            remaining: self.clock.nominal_remaining(),
            last_step,
            mark,
            state: &self.state,
            previous_state: &mut self.other_end,
            values: &mut self.values,
        };
        let change = switching.selector.review(&mut self.system, progress);
        // The review has used the start of the last step, and the values, as its own room.
        self.last_step = None;
        self.are_values_current = false;
        change.map_or(Ok(()), |change| self.change_method(change))
    }

    /// Whether the solver's own method must not keep the `step` that has just passed.
    #[inline]
    pub(super) fn is_runaway(&mut self, step: PlannedStep) -> bool {
        let t = self.evaluation_time();
        let Some(switching) = &mut self.switching else { return false };
        switching.selector.is_runaway(
            &mut self.system,
            Interval { t, h: step.h, u: &self.state },
            &self.other_end,
        )
    }

    /// Drops the solver's own method for a sturdier, implicit one. Returns false if there is none, or the user has chosen.
    pub(super) fn give_up_method(&mut self) -> Result<bool, Error> {
        let mark = self.mark();
        let Some(switching) =
            self.switching.as_mut().filter(|switching| switching.selector.has_sturdier_method())
        else {
            return Ok(false);
        };
        let change = switching.selector.after_failure(mark, self.clock.nominal_remaining().abs());
        self.change_method(change)?;
        Ok(true)
    }

    fn mark(&self) -> Mark {
        Mark { elapsed: self.clock.elapsed(), work: self.work() }
    }

    /// Takes up another method. The restart before the next attempt builds its stepper.
    fn change_method(&mut self, change: Change) -> Result<(), Error> {
        let method = Method::named(change.name)?;
        self.last_step = None;
        let Some(switching) = self.switching.take() else { return Ok(()) };
        let outcome = self.change_basis(&method, &switching.settings);
        self.control =
            Some(AdaptiveControl::new(&self.system, &method, &switching.settings, switching.abscissa_step));
        self.switching = Some(switching);
        outcome?;

        self.phases = self.take_phases();
        let now = self.clock.now();
        let Change { reason, spectral_radius, .. } = change;
        self.phases.push(Phase {
            method: method.clone(),
            times: now..now,
            steps: 0,
            reason,
            spectral_radius,
        });
        self.steps_before_phase = self.steps();
        self.method = method;
        self.request_restart();
        Ok(())
    }

    /// Brings the state into the basis in which `method` works.
    fn change_basis(&mut self, method: &Method, settings: &Settings) -> Result<(), Error> {
        let was_on_modes = self.system.transform.is_some();
        self.state();
        self.system.work_for(method, settings)?;
        if was_on_modes != self.system.transform.is_some() {
            self.state = self.system.vector();
            self.other_end = self.system.vector();
            self.system.to_working(&self.values, &mut self.state);
            self.non_negative = NonNegative::new(&self.system);
        }
        Ok(())
    }

    /// The method in use. Where the solver has chosen `radau` itself, that is the member of the present order.
    pub fn last_method(&self) -> Method {
        let is_chosen = self.phases.last().is_some_and(|phase| phase.reason != Reason::Named);
        let is_radau = self.method.family() == Family::FullyImplicit && self.method.has_variable_order();
        // Until it has taken a step, the stepper may still be that of the method before.
        if is_chosen && is_radau && self.steps() > self.steps_before_phase {
            // The error estimate of s stages has the order s.
            let stages = self.stepper.error_power() - 1;
            return Method::radau_member(stages).unwrap_or_else(|| self.method.clone());
        }
        self.method.clone()
    }

    /// Gives up the list of phases, with the last one brought up to the time reached.
    pub fn take_phases(&mut self) -> Vec<Phase> {
        let steps = self.steps() - self.steps_before_phase;
        let mut phases = std::mem::take(&mut self.phases);
        if let Some(last) = phases.last_mut() {
            last.times.end = self.clock.now();
            last.steps = steps;
        }
        phases
    }
}
