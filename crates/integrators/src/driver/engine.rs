//! The state of a solve, and its passage from one step to the next.

use std::ops::Range;

use linops::{Buffer, Scalar, kernels};

use super::clock::{Clock, Stride};
use super::control::{Control, Trial};
use super::linear_checks;
use super::stiffness::Stiffness;
use super::watch::Watch;
use crate::choice::{self, Choice};
use crate::interval::Interval;
use crate::newton::make_consistent;
use crate::settings::{Settings, Stepping, between, require};
use crate::stepper::{self, Stepper, Work};
use crate::system::System;
use crate::{Error, Event, Method, Occurrence, Problem, Statistics};

const FIXED_STEP_MARGIN: f64 = 1e-6;

const DEFAULT_MAX_STEPS: u64 = 1_000_000;

/// A stiff run that cannot reach its end within the step limit is given up after so many steps.
const STIFF_STEPS: u64 = 10_000;

/// The solver's own choice of an explicit method is given up if stability would cost it so many more steps, or once
/// so many steps, and a quarter of all attempts, were rejected.
const COSTLY_STEPS: f64 = 600.0;
const MANY_REJECTED: u64 = 20;

/// A state blows up if, at its present rate, it would have grown by so many powers of e since the start.
const BLOW_UP: f64 = 1e7;

/// The last step, while it can be interpolated.
#[derive(Clone, Copy)]
struct Taken {
    /// Its ends, before any event cut it short.
    from: f64,
    to: f64,
    /// The time and size that the stepper was given.
    given: (f64, f64),
    /// Whether the state is still the step's result.
    whole: bool,
}

pub(super) struct Engine<'a, T> {
    pub method: Method,
    pub system: System<'a, T>,
    stepper: Box<dyn Stepper<'a, T> + 'a>,
    pub clock: Clock,
    control: Option<Control<T>>,
    max_steps: u64,
    /// All that the present stepper has not done.
    done: Work,
    state: Buffer<T>,
    /// The state before the last step, or the result of an attempt.
    other: Buffer<T>,
    last: Option<Taken>,
    interpolated: Buffer<T>,
    /// The state as values, computed when asked for.
    pub values: Vec<T>,
    values_current: bool,
    /// Whether the state or the right-hand side has jumped, so that the next step must know nothing of the last.
    jumped: bool,
    watch: Option<Watch<'a, T>>,
    /// Those of the last step.
    pub events: Vec<Occurrence<T>>,
    stiffness: Option<Stiffness<T>>,
    /// Kept to tell why fixed explicit steps failed.
    start: Buffer<T>,
    /// What takes over if the solver's own choice of an explicit method proves wrong, and what it needs to start.
    fallback: Option<Box<(Method, Settings, Option<f64>)>>,
}

/// All that a solve starts from.
pub(crate) struct Start<'s, 'a, T> {
    pub problem: &'a Problem<'a, T>,
    pub method: Option<Method>,
    pub settings: &'s Settings,
    pub events: &'s [Event<'a, T>],
    pub u0: &'s [T],
    pub span: Range<f64>,
}

impl<'a, T: Scalar> Engine<'a, T> {
    pub fn new(
        Start { problem, method, settings, events, u0, span }: Start<'_, 'a, T>,
    ) -> Result<Self, Error> {
        problem.space.agree(linops::Error::check_vector("the initial state", u0, problem.dim()))?;
        settings.check(&span)?;
        problem.space.agree(linops::Error::check_memory::<[T; 12]>(u0.len(), "a solve of this size"))?;
        let Choice { method, fallback } = match method {
            Some(method) => Choice { method, fallback: None },
            None => choice::automatic(problem, settings, span.end - span.start)?,
        };
        let mut system = System::new(problem, &method, settings)?;
        let (start, length) = ((span.start, u0), span.end - span.start);
        linear_checks::check_direction(&system, &method, start, length)?;
        let limit = settings
            .abscissa_limit
            .map(|exponent| linear_checks::abscissa_step(&system, exponent, start, length))
            .transpose()?;
        let (clock, adaptive) = (Clock::new(span, settings)?, settings.stepping == Stepping::Adaptive);
        // At fixed steps, inner errors must fall as fast as the local error, whose constant is unknown and may be small.
        let shrinking =
            || FIXED_STEP_MARGIN * (clock.spacing() / length).abs().min(1.0).powi(method.order() as i32 + 1);
        system.accuracy.relative = settings.backend_tolerance.unwrap_or_else(shrinking);
        let (mut state, stiffness) = (system.vector(), Stiffness::new(&method, system.rtol));
        system.to_working(u0, &mut state);
        let mut engine = Self {
            clock,
            stepper: stepper::build(&method, &system, adaptive)?,
            control: adaptive.then(|| Control::new(&system, &method, settings, limit)),
            max_steps: settings.max_steps.unwrap_or(if adaptive { DEFAULT_MAX_STEPS } else { u64::MAX }),
            other: system.vector(),
            watch: (!events.is_empty()).then(|| Watch::new(events, &system.space, start.0)),
            start: if stiffness.is_some() && !adaptive { state.clone() } else { Buffer::default() },
            method,
            system,
            done: Work::default(),
            state,
            last: None,
            interpolated: Buffer::default(),
            values: u0.to_vec(),
            values_current: true,
            jumped: false,
            events: Vec::new(),
            stiffness,
            fallback: fallback.map(|method| Box::new((method, settings.clone(), limit))),
        };
        engine.meet_constraints().map(|()| engine)
    }

    fn meet_constraints(&mut self) -> Result<(), Error> {
        if self.system.is_singular() && self.clock.remaining() != 0.0 {
            let (t, reach) = self.clock.inside(self.clock.adaptive_stride(f64::INFINITY, f64::INFINITY));
            self.done.statistics.add(make_consistent(&self.system, t, reach, &mut self.state)?);
            self.values_current = false;
        }
        Ok(())
    }

    pub fn previous_time(&self) -> f64 {
        self.last.map_or(self.clock.now(), |last| last.from)
    }

    pub fn is_stiff(&self) -> bool {
        self.fallback.is_none() && self.stiffness.as_ref().is_some_and(|stiffness| stiffness.met)
    }

    pub fn state(&mut self) -> &[T] {
        if !std::mem::replace(&mut self.values_current, true) {
            self.system.to_values(&self.state, &mut self.values);
        }
        &self.values
    }

    pub fn set_state(&mut self, u: &[T]) -> Result<(), Error> {
        self.system.space.agree(linops::Error::check_vector("the state", u, self.values.len()))?;
        self.system.to_working(u, &mut self.state);
        self.values.copy_from_slice(u);
        (self.values_current, self.jumped) = (true, true);
        self.last.iter_mut().for_each(|last| last.whole = false);
        Ok(())
    }

    pub fn work(&self) -> Work {
        let mut work = self.done;
        work.statistics.evaluations += self.system.evaluations;
        self.stepper.count(&mut work);
        work
    }

    pub fn interpolate(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        linops::Error::check_length("the output", out.len(), self.values.len())?;
        let (from, to) = (self.previous_time(), self.clock.now());
        require(between(time, from, to), || {
            format!("the time {time} is outside the last step, {from}..{to}")
        })?;
        if time == to {
            kernels::copy(out, self.state());
            return Ok(());
        }
        self.dense(time, out)
    }

    /// The dense output of the last step, which knows of no change at its end.
    pub fn dense(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        match self.last {
            Some(last) if time == last.from => self.system.to_values(&self.other, out),
            Some(Taken { from, to, given: (t, h), whole }) if time != to || !whole => {
                let working = self.interpolated.at_least(self.state.len());
                self.stepper.interpolate(
                    &mut self.system,
                    Interval { t, h, u: &self.other },
                    (time - from) / (to - from),
                    working,
                )?;
                self.system.to_values(working, out);
            }
            _ => kernels::copy(out, self.state()),
        }
        Ok(())
    }

    pub fn step(&mut self) -> Result<(), Error> {
        let (time, steps) = (self.clock.now(), self.done.statistics.steps);
        require(self.clock.remaining() != 0.0, || {
            format!("the run has already reached its end, t = {time}")
        })?;
        if self.fallback.is_some() && self.proves_wrong() {
            self.fall_back()?;
        }
        self.check_limit(steps)?;
        self.last = None;
        self.events.clear();
        if self.jumped {
            self.restart()?;
        }
        let trial = Trial {
            system: &mut self.system,
            stepper: &mut *self.stepper,
            clock: &self.clock,
            state: &self.state,
            next: &mut self.other,
        };
        let outcome = match &mut self.control {
            Some(control) => control.adaptive(trial, &mut self.done.statistics.rejected),
            None => trial.fixed(),
        };
        let stride = match outcome {
            // Explicit stages can leave the domain of f where implicit ones do not.
            Err(Error::NonFinite { .. } | Error::Stiff { .. }) if self.fallback.is_some() => {
                return self.fall_back().and_then(|()| self.step());
            }
            outcome => outcome.map_err(|error| self.diagnosed(error))?,
        };
        self.stepper.accept();
        std::mem::swap(&mut self.state, &mut self.other);
        if let Some(transform) = self.system.transform {
            transform.project(&mut self.state);
        }
        // A mode that only decays sinks into the subnormals, where rounding can hold it for ever.
        if steps % 16 == 15 {
            kernels::flush_subnormals(&mut self.state);
        }
        self.last = Some(Taken { from: time, to: stride.end, given: self.clock.inside(stride), whole: true });
        self.values_current = false;
        if let Err(error) = self.end_step(stride) {
            // A step whose events are unknown does not count.
            std::mem::swap(&mut self.state, &mut self.other);
            (self.last, self.values_current, self.jumped) = (None, false, true);
            self.events.clear();
            return Err(error);
        }
        self.done.statistics.steps += 1;
        if let Some(stiffness) = self.stiffness.as_mut().filter(|_| self.control.is_some()) {
            stiffness.observe(&mut self.system, steps + 1, stride.h, (self.clock.now(), &self.state));
        }
        Ok(())
    }

    /// Moves the clock to the end of the step, or to an event that cuts it short.
    fn end_step(&mut self, stride: Stride) -> Result<(), Error> {
        let mut cut = None;
        if let Some(mut watch) = self.watch.take() {
            let (ends, mut found) = ([self.clock.now(), stride.end], std::mem::take(&mut self.events));
            let outcome = watch.search(&mut |t, out| self.dense(t, out), ends, &mut found).and_then(|time| {
                let Some((time, last)) = time.zip(found.last()) else { return Ok(None) };
                let mut state = last.state.clone();
                watch
                    .change(time, &found, &mut state)
                    .and_then(|()| self.set_state(&state))
                    .map(|()| Some(time))
            });
            (self.watch, self.events) = (Some(watch), found);
            cut = outcome?;
        }
        self.jumped |= self.clock.advance(cut.map_or(stride, |time| stride.cut(time)));
        Ok(())
    }

    fn proves_wrong(&self) -> bool {
        let Statistics { steps, rejected, .. } = self.done.statistics;
        let costly = |stiffness: &Stiffness<T>| {
            stiffness.persists() && stiffness.work(self.clock.remaining()) > COSTLY_STEPS
        };
        self.stiffness.as_ref().is_some_and(costly) || rejected >= MANY_REJECTED.max(steps / 3)
    }

    /// Changes to the method for stiff problems, if there is one.
    fn fall_back(&mut self) -> Result<(), Error> {
        let Some(fallback) = self.fallback.take() else { return Ok(()) };
        let (method, settings, limit) = *fallback;
        // Neither method works in an eigenbasis, so the state stays as it is.
        let mut system = System::new(self.system.problem, &method, &settings)?;
        (system.evaluations, system.accuracy) = (self.system.evaluations, self.system.accuracy);
        self.control = Some(Control::new(&system, &method, &settings, limit));
        (self.method, self.system, self.stiffness, self.last, self.jumped) =
            (method, system, None, None, true);
        Ok(())
    }

    fn restart(&mut self) -> Result<(), Error> {
        let fresh = stepper::build(&self.method, &self.system, self.control.is_some())?;
        std::mem::replace(&mut self.stepper, fresh).count(&mut self.done);
        let longest = self.watch.as_mut().map_or(f64::INFINITY, |watch| {
            watch.forget();
            std::mem::replace(&mut watch.interval, f64::INFINITY)
        });
        self.control.iter_mut().for_each(|control| control.restart(longest));
        self.meet_constraints().map(|()| self.jumped = false)
    }

    fn check_limit(&self, steps: u64) -> Result<(), Error> {
        let (time, left) = (self.clock.now(), self.max_steps.saturating_sub(steps));
        let needed = self.last.map_or(0.0, |last| self.clock.remaining() / last.given.1);
        match self.stiffness.as_ref().filter(|stiffness| stiffness.persists()) {
            Some(stiffness)
                if left == 0 || (steps >= STIFF_STEPS / stiffness.cost && needed > 10.0 * left as f64) =>
            {
                Err(self.too_stiff(stiffness.radius))
            }
            _ if left == 0 => Err(Error::TooManySteps { time, steps }),
            _ => Ok(()),
        }
    }

    fn too_stiff(&self, rate: f64) -> Error {
        Error::Stiff { time: self.clock.now(), method: self.method.name().into(), rate }
    }

    /// The cause behind the `error` of a step, where one can be found.
    fn diagnosed(&mut self, error: Error) -> Error {
        if !matches!(error, Error::StepTooSmall { .. } | Error::NonFinite { .. } | Error::NotConverged { .. })
        {
            return error;
        }
        let (time, start) = (self.clock.now(), self.clock.start());
        if self.control.is_none() {
            let (points, h) = ([(start, &self.start[..]), (time, &self.state)], self.clock.spacing());
            let unstable = |stiffness: &mut Stiffness<T>| {
                points
                    .into_iter()
                    .any(|at| stiffness.is_unstable(&mut self.system, h, at))
                    .then_some(stiffness.radius)
            };
            return self.stiffness.as_mut().and_then(unstable).map_or(error, |rate| self.too_stiff(rate));
        }
        let size = self.system.space.norm(&self.state);
        let growth = self.system.velocity(time, &self.state, &mut self.other).map_or(0.0, |()| {
            kernels::scale(&mut self.other, 1.0 / size);
            self.system.space.dot(&self.state, &self.other).re() / size
        });
        if growth * (time - start) > BLOW_UP { Error::BlowUp { time } } else { error }
    }

    pub fn statistics(&self) -> Statistics {
        self.work().statistics
    }
}
