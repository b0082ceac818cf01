//! What a run gives back.
//!
//! A [`Solution`] holds the last state, the output and the [`Statistics`]; a [`Failure`] holds an error beside the solution
//! so far. A stepper's dense output lasts only until its next step, so [`continuous`] copies it into polynomials. Those
//! serve [`Solution::at`] for a whole run, and an [`Interpolant`] for one step.

mod continuous;
mod failure;
mod interpolant;
mod phase;
mod statistics;

pub(crate) use continuous::Continuous;
pub use failure::Failure;
pub use interpolant::Interpolant;
use linops::Scalar;
pub use phase::{Phase, Reason};
pub use statistics::Statistics;
pub(crate) use statistics::Work;

use crate::settings::{is_between, require};
use crate::{Backend, Error, LinearMethod, Method, Occurrence};

/// The state where a solve ended, and those at the output times before it.
#[derive(Clone, Debug)]
pub struct Solution<T> {
    pub(crate) time: f64,
    pub(crate) state: Vec<T>,
    pub(crate) times: Vec<f64>,
    pub(crate) states: Vec<Vec<T>>,
    pub(crate) events: Vec<Occurrence<T>>,
    pub(crate) continuous: Option<Continuous<T>>,
    pub(crate) finished: bool,
    pub(crate) stiff: bool,
    pub(crate) work: Work,
    pub(crate) method: Method,
    pub(crate) phases: Vec<Phase>,
}

impl<T> Solution<T> {
    /// The time reached.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state at that time.
    pub fn state(&self) -> &[T] {
        &self.state
    }

    /// The state at the time reached, as a vector.
    pub fn into_state(self) -> Vec<T> {
        self.state
    }

    /// The [output times](crate::Solver::output_times) that were reached.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at each of [`times`](Self::times).
    pub fn states(&self) -> &[Vec<T>] {
        &self.states
    }

    /// The [events](crate::Solver::event) that happened, in the order of the run.
    pub fn events(&self) -> &[Occurrence<T>] {
        &self.events
    }

    /// The state at any `time` of a run that was kept [continuous](crate::Solver::continuous).
    pub fn at(&self, time: f64) -> Result<Vec<T>, Error>
    where
        T: Scalar,
    {
        let continuous = self.continuous.as_ref().ok_or_else(|| {
            Error::Setting("only a solve with `continuous` keeps the state at all times".into())
        })?;
        if time == self.time {
            return Ok(self.state.clone());
        }
        let [start, end] = continuous.span();
        require(start != end && is_between(time, start, end), || {
            format!("the time {time} is outside the run, {start}..{end}")
        })?;
        let mut state = self.state.clone();
        continuous.write(time, 0.0, &mut state);
        Ok(state)
    }

    /// Whether the adaptive steps of a named explicit method were held down by its stability. An implicit or exponential
    /// method would then need fewer. The default method changes to one by itself, where that is cheaper.
    pub fn is_stiff(&self) -> bool {
        self.stiff
    }

    /// Whether the end of the time span was reached.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    /// The work done.
    pub fn statistics(&self) -> Statistics {
        self.work.statistics
    }

    /// The back end that last computed φ functions, if any did.
    pub fn backend(&self) -> Option<Backend> {
        self.work.backend
    }

    /// The solver that last solved with M - γJ, if any did. It is never [`LinearMethod::Auto`].
    pub fn linear_solver(&self) -> Option<LinearMethod> {
        self.work.linear_solver
    }

    /// The method in use at the end. Where the solver chose `radau` itself, that is one of its members, such as
    /// `radau-iia-5`. [`phases`](Self::phases) has all methods of the run.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// Which methods ran over which times, and why, in the order of the run. A method that was named has the only phase.
    pub fn phases(&self) -> &[Phase] {
        &self.phases
    }
}
