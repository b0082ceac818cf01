//! The start of a solve.

use std::ops::Range;

use linops::{Buffer, Scalar};

use super::linear_checks::InitialLinearPart;
use super::schedule::Schedule;
use super::step_limit::StepLimit;
use super::switching::Switching;
use super::{Engine, StiffnessDetector};
use crate::driver::clock::Clock;
use crate::driver::control::AdaptiveControl;
use crate::driver::control::non_negative::{self, NonNegative};
use crate::driver::events::EventLocator;
use crate::problem::ScheduledChange;
use crate::selection::{self, Change};
use crate::settings::{Settings, Stepping};
use crate::solution::{Phase, Reason, Work};
use crate::stepper::StepSizes;
use crate::system::System;
use crate::{Error, Event, Family, Method, Problem, stepper};

/// At fixed steps, inner iterations are this much more accurate than the local error would be with an error constant of 1.
/// The true constant is unknown, and may be small.
const FIXED_STEP_MARGIN: f64 = 1e-6;

/// No solve holds fewer vectors, so one that has no memory for this many is refused at once.
const MIN_VECTORS: usize = 12;

/// All that a solve starts from.
pub(crate) struct Start<'s, 'a, T> {
    pub problem: &'a Problem<'a, T>,
    /// The user's method, or `None` to leave the choice to the solver.
    pub method: Option<Method>,
    pub settings: &'s Settings,
    pub events: &'s [Event<'a, T>],
    pub changes: &'s [ScheduledChange<'a, T>],
    pub u0: &'s [T],
    pub span: Range<f64>,
}

impl<T: Scalar> Start<'_, '_, T> {
    /// Refuses input that no method could take.
    fn check(&self) -> Result<(), Error> {
        let space = &self.problem.space;
        self.problem.check()?;
        space.agree(linops::Error::check_vector("the initial state", self.u0, self.problem.dim()))?;
        space.agree(self.settings.check(&self.span))?;
        if space.is_distributed() {
            let counts = [self.settings.fingerprint(&self.span), self.events.len(), self.changes.len()];
            space.check_same("the times or events of a solve", counts)?;
            let controllers = self.settings.controller.iter().count();
            space.check_same("the step-size controller of a solve", [controllers])?;
        }
        space.check_memory::<T>(0, MIN_VECTORS, "a solve of this size")?;
        Ok(())
    }
}

impl<'a, T: Scalar> Engine<'a, T> {
    /// Checks the input, chooses the method, and stands ready for the first step.
    pub fn new(start: Start<'_, 'a, T>) -> Result<Self, Error> {
        start.check()?;
        let u0 = start.u0;
        let mut engine = Self::assemble(start)?;

        let has_met_constraints = engine.meet_constraints()?.is_some();
        if has_met_constraints && let Some(locator) = &mut engine.event_locator {
            locator.note_consistent_start(&engine.system, engine.clock.now(), u0, &engine.state);
        }
        engine.make_scheduled_changes()?;
        Ok(engine)
    }

    /// Builds all parts of the engine, or refuses what the method cannot take.
    fn assemble(start: Start<'_, 'a, T>) -> Result<Self, Error> {
        let Start { problem, method, settings, events, changes, u0, span } = start;
        let is_named = method.is_some();
        // Until the solver has chosen, the system is that of a method which works on values and takes the problem. BDF has
        // no tableau to build.
        let stand_in = if problem.max_index() > 1 { "radau" } else { "bdf" };
        let method = method.map_or_else(|| Method::named(stand_in), Ok)?;
        let mut system = System::new(problem, &method, settings)?;
        non_negative::check_values(&system, "the initial state", u0)?;
        let clock = problem.space.agree(Clock::new(span, settings))?;
        system.window = clock.window();
        system.examine_mass(system.window.nearest(clock.now()), u0)?;

        let now = clock.now();
        let mut phase =
            Phase { method, times: now..now, steps: 0, reason: Reason::Named, spectral_radius: None };
        let mut selector = None;
        if !is_named {
            let start = (system.window.nearest(now), u0);
            let change;
            (change, selector) =
                selection::automatic(&mut system, settings, start, clock.nominal_remaining());
            let Change { name, reason, spectral_radius } = change;
            phase = Phase { method: Method::named(name)?, reason, spectral_radius, ..phase };
            system.work_for(&phase.method, settings)?;
        }
        let method = phase.method.clone();

        let linear_part = InitialLinearPart { system: &system, u0, span: clock.span() };
        linear_part.check_direction(&method)?;
        let abscissa_step = match settings.abscissa_limit {
            Some(exponent) => linear_part.abscissa_step(exponent)?,
            None => f64::INFINITY,
        };

        system.accuracy.relative =
            settings.backend_tolerance.unwrap_or_else(|| default_inner_accuracy(&method, &clock));
        if method.family() == Family::Imex && selector.is_none() {
            system.check_split(clock.now(), clock.nominal_remaining(), u0)?;
        }

        let mut state = system.vector();
        system.to_working(u0, &mut state);

        let is_adaptive = settings.stepping == Stepping::Adaptive;
        let step_sizes = if is_adaptive { StepSizes::Adaptive } else { StepSizes::Fixed };
        let stepper = stepper::build(&method, &system, step_sizes)?;
        let control = is_adaptive.then(|| AdaptiveControl::new(&system, &method, settings, abscissa_step));
        let event_locator = (!events.is_empty()).then(|| EventLocator::new(events, &system.space));
        let stiffness = StiffnessDetector::new(&method, system.rtol).filter(|_| is_named);
        let initial_state =
            if stiffness.is_some() && !is_adaptive { state.clone() } else { Buffer::default() };
        let switching = selector
            .map(|selector| Box::new(Switching { selector, settings: settings.clone(), abscissa_step }));

        Ok(Self {
            state,
            other_end: system.vector(),
            values: u0.to_vec(),
            are_values_current: true,
            last_step: None,
            interpolated: Buffer::default(),
            events: Vec::new(),
            pending_restart: None,
            pending_error: None,
            control,
            event_locator,
            schedule: Schedule::new(changes, clock.span()),
            non_negative: NonNegative::new(&system),
            stiffness,
            switching,
            initial_state,
            past_work: Work::default(),
            step_limit: StepLimit::new(settings, clock.span()),
            phases: vec![phase],
            steps_before_phase: 0,
            method,
            system,
            stepper,
            clock,
        })
    }
}

/// The relative accuracy of inner iterations at fixed steps. It falls as fast as the local error, so as to keep the order.
/// Adaptive steps replace it by one that follows the tolerance.
fn default_inner_accuracy(method: &Method, clock: &Clock) -> f64 {
    let length = clock.span().end - clock.span().start;
    let relative_step = (clock.fixed_step_size() / length).abs().min(1.0);
    FIXED_STEP_MARGIN * relative_step.powi(method.order() as i32 + 1)
}
