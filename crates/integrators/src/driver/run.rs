//! A whole solve: steps to the end, with output and an observer.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use linops::Scalar;

use super::compiled::Run;
use super::engine::Engine;
use crate::settings::{Settings, is_between, snap_to};
use crate::solution::Continuous;
use crate::{Error, Failure, Interpolant, Occurrence, Solution, Statistics};

/// An accepted step, as an observer sees it.
pub struct Step<'s, 'a, T> {
    run: &'s mut dyn Run<T>,
    /// The lifetime of the problem is part of the public type.
    problem: PhantomData<&'a ()>,
}

impl<T: Scalar> Step<'_, '_, T> {
    /// The time at the step's end.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The time at the step's start.
    pub fn previous_time(&self) -> f64 {
        self.run.previous_time()
    }

    /// The state at the step's end. It may cost a transform, which an observer that does not ask saves.
    pub fn state(&mut self) -> &[T] {
        self.run.state()
    }

    /// Writes the state at a `time` within the step to `out`.
    pub fn interpolate(&mut self, time: f64, out: &mut [T]) -> Result<(), Error> {
        self.run.interpolate(time, out)
    }

    /// The dense output of the step, as a value that can be kept.
    pub fn interpolant(&mut self) -> Result<Interpolant<T>, Error> {
        self.run.interpolant()
    }

    /// The events within the step.
    pub fn events(&self) -> &[Occurrence<T>] {
        self.run.events()
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.run.work().statistics
    }
}

impl<T: Scalar> std::fmt::Debug for Step<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Step").field("time", &self.time()).finish_non_exhaustive()
    }
}

/// Is shown each accepted step, and says whether the run goes on.
pub(super) type Observer<'o, 'a, T> =
    dyn FnMut(&mut Step<'_, 'a, T>) -> Result<ControlFlow<()>, Error> + Send + 'o;

/// Steps `engine` to the end of its time span, or until an event, the `observer` or a failure ends the run.
pub(super) fn run<T: Scalar>(
    mut engine: Engine<'_, T>,
    settings: &Settings,
    observer: &mut Observer<'_, '_, T>,
) -> Result<Solution<T>, Failure<T>> {
    let mut output = Output::new(&engine, settings);
    let outcome = step_to_end(&mut engine, &mut output, observer);
    let solution = output.into_solution(engine);
    match outcome {
        Ok(()) => Ok(solution),
        Err(error) => Err(Failure::new(error, solution)),
    }
}

fn step_to_end<T: Scalar>(
    engine: &mut Engine<'_, T>,
    output: &mut Output<T>,
    observer: &mut Observer<'_, '_, T>,
) -> Result<(), Error> {
    // An output time may be the start itself.
    output.record(engine)?;
    while !engine.is_finished() {
        engine.step()?;
        output.record(engine)?;
        let decision = observer(&mut Step { run: engine, problem: PhantomData })?;
        if engine.system.space.any(decision.is_break()) || engine.events.iter().any(Occurrence::is_terminal) {
            break;
        }
    }
    Ok(())
}

/// What a solve keeps of its steps.
struct Output<T> {
    /// All output times, in the order of the run.
    times: Vec<f64>,
    /// The states at those of the `times` that have been reached.
    states: Vec<Vec<T>>,
    events: Vec<Occurrence<T>>,
    continuous: Option<Continuous<T>>,
}

impl<T: Scalar> Output<T> {
    fn new(engine: &Engine<'_, T>, settings: &Settings) -> Self {
        Self {
            times: settings.merged_output_times(engine.clock.span()),
            states: Vec::new(),
            events: Vec::new(),
            continuous: settings.continuous.then(|| Continuous::new(&engine.system, engine.time())),
        }
    }

    /// Keeps the events and the output that lie within the engine's last step.
    fn record(&mut self, engine: &mut Engine<'_, T>) -> Result<(), Error> {
        let from = engine.previous_time();
        let to = engine.time();
        self.events.extend_from_slice(&engine.events);
        while let Some(&time) = self.times.get(self.states.len()) {
            let time = snap_to(engine.clock.span(), time);
            if !is_between(time, from, to) {
                break;
            }
            if self.states.is_empty() {
                engine.system.space.check_memory::<T>(0, self.times.len(), "the output at all its times")?;
            }
            let mut state = vec![T::zero(); engine.values.len()];
            engine.interpolate(time, &mut state)?;
            self.states.push(state);
        }
        if let Some(continuous) = &mut self.continuous
            && from != to
        {
            continuous.extend(to, &mut |time, offset, out| engine.dense(time, offset, out))?;
        }
        Ok(())
    }

    fn into_solution(mut self, mut engine: Engine<'_, T>) -> Solution<T> {
        self.times.truncate(self.states.len());
        Solution {
            time: engine.time(),
            times: self.times,
            states: self.states,
            events: self.events,
            continuous: self.continuous,
            finished: engine.is_finished(),
            stiff: engine.is_stiff(),
            work: Run::work(&engine),
            method: engine.last_method(),
            phases: engine.take_phases(),
            state: engine.take_state(),
        }
    }
}
