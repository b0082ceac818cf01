//! A solve in progress.

use std::fmt;
use std::ops::Range;

use linops::{Buffer, Scalar, kernels, parallel};

use super::clock::{Clock, Stride};
use super::controller::Controller;
use super::{first_step, linear_checks};
use crate::newton::make_consistent;
use crate::norm::Norm;
use crate::settings::{Settings, Stepping, between, require};
use crate::stepper::{self, Estimate, Interval, Setback, Stepper, Work};
use crate::system::System;
use crate::{Backend, Error, Family, Method, Problem, Statistics};

const FIXED_STEP_MARGIN: f64 = 1e-6;

const DEFAULT_MAX_STEPS: u64 = 1_000_000;

/// A solve that the caller steps. [`Solver::start`](crate::Solver::start) makes one.
///
/// ```
/// use integrators::{Diagonal, Problem, Solver};
///
/// let problem = Problem::semilinear(Diagonal::new([-2.0])?, |_t, u, n| n[0] = u[0] * u[0]);
/// let mut run = Solver::new(&problem).start(&[1.0], 0.0..1.0)?;
/// run.set_stop_time(0.5)?;
/// while run.time() < 0.5 {
///     run.step()?;
/// }
/// assert_eq!(run.time(), 0.5);
/// assert!((run.state()[0] - 2.0 / (1.0 + 1f64.exp())).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Integrator<'a, T> {
    method: Method,
    system: System<'a, T>,
    stepper: Box<dyn Stepper<'a, T> + 'a>,
    clock: Clock,
    control: Option<Control<T>>,
    max_steps: u64,
    statistics: Statistics,
    state: Buffer<T>,
    /// The state before the last step, or the result of an attempt.
    other: Buffer<T>,
    /// The start and size of the last step, while it can be interpolated.
    last: Option<(f64, f64)>,
    interpolated: Buffer<T>,
    /// The state as values, computed when asked for.
    values: Vec<T>,
    values_current: bool,
}

/// What only adaptive steps need.
struct Control<T> {
    norm: Norm<T>,
    /// Made at the first step, which may evaluate the right-hand side and so fail.
    controller: Option<Controller>,
    first_step: Option<f64>,
    min_step: f64,
    max_step: f64,
    /// Whether inner iterations follow the tolerance.
    coupled: bool,
}

impl<'a, T: Scalar> Integrator<'a, T> {
    pub(crate) fn new(
        problem: &'a Problem<'a, T>,
        method: Method,
        settings: &Settings,
        u0: &[T],
        span: Range<f64>,
    ) -> Result<Self, Error> {
        linops::Error::check_vector("the initial state", u0, problem.dim())?;
        settings.check(&span)?;
        let mut system = System::new(problem, &method, settings)?;
        let (start, length) = ((span.start, u0), span.end - span.start);
        linear_checks::check_direction(&system, &method, start, length)?;
        let limit = settings
            .abscissa_limit
            .map(|exponent| linear_checks::abscissa_step(&system, exponent, start, length))
            .transpose()?;
        let clock = Clock::new(span, settings.stepping)?;

        let adaptive = settings.stepping == Stepping::Adaptive;
        // At fixed steps, inner errors must fall as fast as the local error, whose constant is unknown and may be small.
        let shrinking = || {
            FIXED_STEP_MARGIN
                * (clock.fixed_stride().h / length).abs().min(1.0).powi(method.order() as i32 + 1)
        };
        system.accuracy.relative = settings.backend_tolerance.unwrap_or_else(shrinking);
        let iterates = match method.family() {
            Family::ExponentialCollocation => true,
            family => system.eigenvalues.is_none() && (family.is_exponential() || family == Family::Imex),
        };
        let control = adaptive.then(|| Control {
            norm: Norm::new(&system),
            controller: None,
            first_step: settings.first_step,
            min_step: settings.min_step.unwrap_or(0.0),
            max_step: settings.max_step.into_iter().chain(limit).fold(f64::INFINITY, f64::min),
            coupled: iterates && settings.backend_tolerance.is_none(),
        });
        let mut state = system.vector();
        system.to_working(u0, &mut state);
        let projected = system.is_singular() && length != 0.0;
        let statistics = if projected {
            make_consistent(&system, start.0, length, &mut state)?
        } else {
            Statistics::default()
        };
        Ok(Self {
            clock,
            stepper: stepper::build(&method, &system, adaptive)?,
            max_steps: settings.max_steps.unwrap_or(if adaptive { DEFAULT_MAX_STEPS } else { u64::MAX }),
            other: system.vector(),
            method,
            system,
            control,
            statistics,
            state,
            last: None,
            interpolated: Buffer::default(),
            values: u0.to_vec(),
            values_current: !projected,
        })
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.clock.now()
    }

    /// The time at which the last step began. The dense output reaches back to it.
    pub fn previous_time(&self) -> f64 {
        self.last.map_or(self.time(), |(t, _)| t)
    }

    /// Whether the end of the time span is reached.
    pub fn is_finished(&self) -> bool {
        self.clock.remaining() == 0.0
    }

    /// The state at the time reached. The first call after a step may cost a transform.
    pub fn state(&mut self) -> &[T] {
        if !std::mem::replace(&mut self.values_current, true) {
            self.system.to_values(&self.state, &mut self.values);
        }
        &self.values
    }

    pub(crate) fn into_state(mut self) -> Vec<T> {
        self.state();
        self.values
    }

    /// The method in use.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.work().statistics
    }

    /// The back end that last computed φ functions, if any did.
    pub fn backend(&self) -> Option<Backend> {
        self.work().backend.filter(|_| self.method.family().is_exponential())
    }

    fn work(&self) -> Work {
        let mut work = Work {
            statistics: Statistics {
                evaluations: self.system.evaluations + self.statistics.evaluations,
                ..self.statistics
            },
            backend: None,
        };
        self.stepper.count(&mut work);
        work
    }

    pub(crate) fn dim(&self) -> usize {
        self.values.len()
    }

    /// Makes a step end exactly at `time`, in place of any stop time set before. Later steps go on from it.
    pub fn set_stop_time(&mut self, time: f64) -> Result<(), Error> {
        self.clock.set_stop(time)
    }

    /// Writes the state at a `time` within the last step to `out`.
    pub fn interpolate(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        linops::Error::check_length("the output", out.len(), self.dim())?;
        let (from, to) = (self.previous_time(), self.time());
        require(between(time, from, to), || {
            format!("the time {time} is outside the last step, {from}..{to}")
        })?;
        match self.last {
            Some((t, h)) if time != to => {
                let working = self.interpolated.at_least(self.state.len());
                self.stepper.interpolate(
                    &self.system,
                    Interval { t, h, u: &self.other },
                    (time - t) / (to - t),
                    working,
                )?;
                self.system.to_values(working, out);
            }
            _ => kernels::copy(out, self.state()),
        }
        Ok(())
    }

    /// Takes one step, after as many rejected attempts as it needs. After an error, the time and state are
    /// still those of the last good step.
    pub fn step(&mut self) -> Result<(), Error> {
        let time = self.time();
        require(!self.is_finished(), || format!("the run has already reached its end, t = {time}"))?;
        if self.statistics.steps >= self.max_steps {
            return Err(Error::TooManySteps { time, steps: self.max_steps });
        }
        self.last = None;
        let stride = parallel::enter::<T, _>(self.dim(), || self.successful_stride())?;
        self.stepper.accept();
        std::mem::swap(&mut self.state, &mut self.other);
        if let Some(transform) = self.system.transform {
            transform.project(&mut self.state);
        }
        // A mode that only decays sinks into the subnormals, where rounding can hold it for ever.
        if self.statistics.steps % 16 == 15 {
            kernels::flush_subnormals(&mut self.state);
        }
        self.clock.advance(stride);
        (self.last, self.values_current) = (Some((time, stride.h)), false);
        self.statistics.steps += 1;
        Ok(())
    }

    /// Attempts steps until one is good, and leaves its result in `other`.
    fn successful_stride(&mut self) -> Result<Stride, Error> {
        let Self { method, system, stepper, clock, control, state, other, statistics, .. } = self;
        let (t, power) = (clock.now(), stepper.error_power());
        let mut attempt = |system: &mut System<'a, T>, h: f64, norm: Option<&mut Norm<T>>| {
            let estimate = stepper.attempt(system, Interval { t, h, u: state }, norm, other)?;
            system.check_finite(t, other)?;
            if estimate.error.is_nan() { Err(Error::NonFinite { time: t }.into()) } else { Ok(estimate) }
        };
        let Some(Control { norm, controller, first_step, min_step, max_step, coupled }) = control else {
            let stride = clock.fixed_stride();
            return match attempt(system, stride.h, None) {
                Ok(_) => Ok(stride),
                Err(Setback::Retry(error) | Setback::Fatal(error)) => Err(error),
            };
        };
        if *coupled {
            system.accuracy = norm.accuracy(system, state);
        }
        let least = min_step.max(4.0 * f64::EPSILON * t.abs()).max(f64::MIN_POSITIVE);
        let controller = match controller {
            Some(controller) => controller,
            None => {
                let size = match *first_step {
                    Some(size) => size,
                    None => first_step::estimate(system, norm, (t, state), clock.remaining(), power)?,
                };
                controller.insert(Controller::new(
                    clock.remaining().abs().min(*max_step),
                    size,
                    first_step.is_some(),
                    method.family().is_implicit() && method.family() != Family::Imex,
                ))
            }
        };
        loop {
            let size = controller.size().max(least);
            let stride = clock.adaptive_stride(size, *max_step);
            let (Estimate { error, advice }, cause) = match attempt(system, stride.h, Some(norm)) {
                Ok(estimate) => (estimate, Error::StepTooSmall { time: t, step: size }),
                Err(Setback::Retry(cause)) => (Estimate { error: f64::NAN, advice: None }, cause),
                Err(Setback::Fatal(cause)) => return Err(cause),
            };
            match advice {
                Some(factor) => controller.follow(stride.h.abs(), factor),
                None if error <= 1.0 => controller.accept(stride.h.abs(), error, power),
                None => controller.reject(stride.h.abs(), error, power),
            }
            if error <= 1.0 {
                return Ok(stride);
            }
            statistics.rejected += 1;
            if size <= least {
                return Err(cause);
            }
        }
    }
}

impl<T: Scalar> fmt::Debug for Integrator<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("method", &self.method.name())
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
