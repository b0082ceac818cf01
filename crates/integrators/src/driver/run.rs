//! A whole solve: steps to the end, with output and an observer.

use std::ops::ControlFlow;

use linops::Scalar;

use super::Integrator;
use crate::settings::between;
use crate::{Error, Failure, Solution, Statistics};

/// An accepted step, as an observer sees it.
pub struct Step<'s, 'a, T> {
    integrator: &'s mut Integrator<'a, T>,
}

impl<T: Scalar> Step<'_, '_, T> {
    /// The time at the step's end.
    pub fn time(&self) -> f64 {
        self.integrator.time()
    }

    /// The time at the step's start.
    pub fn previous_time(&self) -> f64 {
        self.integrator.previous_time()
    }

    /// The state at the step's end. It may cost a transform, which an observer that does not ask saves.
    pub fn state(&mut self) -> &[T] {
        self.integrator.state()
    }

    /// Writes the state at a `time` within the step to `out`.
    pub fn interpolate(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        self.integrator.interpolate(time, out)
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.integrator.statistics()
    }
}

type Observer<'o, 'a, T> = dyn FnMut(&mut Step<'_, 'a, T>) -> ControlFlow<()> + 'o;

pub(crate) fn run<'a, T: Scalar>(
    mut integrator: Integrator<'a, T>,
    output_times: &[f64],
    observer: &mut Observer<'_, 'a, T>,
) -> Result<Solution<T>, Failure<T>> {
    let mut states = Vec::new();
    let outcome = step_to_end(&mut integrator, output_times, &mut states, observer);
    let solution = Solution {
        time: integrator.time(),
        times: output_times[..states.len()].to_vec(),
        states,
        finished: integrator.is_finished(),
        statistics: integrator.statistics(),
        method: integrator.method().clone(),
        backend: integrator.backend(),
        state: integrator.into_state(),
    };
    match outcome {
        Ok(()) => Ok(solution),
        Err(error) => Err(Failure::new(error, solution)),
    }
}

fn step_to_end<'a, T: Scalar>(
    integrator: &mut Integrator<'a, T>,
    output_times: &[f64],
    states: &mut Vec<Vec<T>>,
    observer: &mut Observer<'_, 'a, T>,
) -> Result<(), Error> {
    record(integrator, output_times, states)?;
    while !integrator.is_finished() {
        integrator.step()?;
        record(integrator, output_times, states)?;
        if observer(&mut Step { integrator }).is_break() {
            break;
        }
    }
    Ok(())
}

/// Adds the states at those of `times` that the last step passed.
fn record<T: Scalar>(
    integrator: &mut Integrator<'_, T>,
    times: &[f64],
    states: &mut Vec<Vec<T>>,
) -> Result<(), Error> {
    let (from, to) = (integrator.previous_time(), integrator.time());
    for &time in times[states.len()..].iter().take_while(|&&time| between(time, from, to)) {
        let mut state = vec![T::zero(); integrator.dim()];
        integrator.interpolate(time, &mut state)?;
        states.push(state);
    }
    Ok(())
}
