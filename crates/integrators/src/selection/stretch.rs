//! What a run did between two reviews.

use linops::Scalar;

use super::candidates::Candidate;
use super::model::Model;
use crate::solution::{Statistics, Work};
use crate::system::System;
use crate::vectors;

/// Steps are in trouble if this share of the attempts is rejected.
const TROUBLED_REJECTION_SHARE: f64 = 0.3;

/// How far a run has come.
pub(crate) struct Progress<'p, T> {
    /// The time at which f is evaluated for the present state.
    pub t: f64,
    /// The signed time still to go.
    pub remaining: f64,
    /// The size of the last step.
    pub last_step: f64,
    pub mark: Mark,
    /// The present state and the one before it, as working vectors. The latter is overwritten.
    pub state: &'p [T],
    pub previous_state: &'p mut [T],
    /// Room for the values of the state, which is used only if the working vectors are modes.
    pub values: &'p mut [T],
}

/// A point of a run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark {
    /// The unsigned time since the start.
    pub elapsed: f64,
    /// All work since the start.
    pub work: Work,
}

/// The steps of one method from one mark to another. All processes have the same.
pub(super) struct Stretch {
    pub duration: f64,
    pub steps: f64,
    /// The accepted and the rejected steps.
    pub attempts: f64,
    pub cost: f64,
    /// The time in which the state would change by its own size, at the speed of the last step.
    pub change_time: f64,
    /// The same, with each entry measured against its own size. It is short where any entry passes through zero.
    pub entrywise_change_time: f64,
    /// The unsigned time still to go.
    pub remaining: f64,
}

impl Stretch {
    /// The stretch of the `running` method from `start` to the present.
    pub fn new<T: Scalar>(
        system: &System<'_, T>,
        model: &Model,
        running: &Candidate,
        start: &Mark,
        progress: &mut Progress<'_, T>,
    ) -> Self {
        let work = work_between(&start.work, &progress.mark.work);
        let mut cost = [model.counted_cost(running, &work)];
        system.space.max(&mut cost);
        let remaining = progress.remaining.abs();
        let span = progress.mark.elapsed + remaining;
        let [change_time, entrywise_change_time] = change_times(system, progress).map(|time| time.min(span));
        Self {
            // Late in a run, rounding can hide the time that short steps have taken.
            duration: (progress.mark.elapsed - start.elapsed).max(progress.last_step),
            steps: work.statistics.steps as f64,
            attempts: (work.statistics.steps + work.statistics.rejected) as f64,
            cost: cost[0],
            change_time,
            entrywise_change_time,
            remaining,
        }
    }

    pub fn mean_step(&self) -> f64 {
        self.duration / self.steps
    }

    /// Whether many attempts were rejected.
    pub fn is_troubled(&self) -> bool {
        self.attempts - self.steps >= TROUBLED_REJECTION_SHARE * self.attempts
    }
}

/// Those counts of the work from `start` to `end` that have a price.
fn work_between(start: &Work, end: &Work) -> Work {
    let count = |of: fn(&Statistics) -> u64| of(&end.statistics) - of(&start.statistics);
    let statistics = Statistics {
        steps: count(|counts| counts.steps),
        rejected: count(|counts| counts.rejected),
        evaluations: count(|counts| counts.evaluations),
        setups: count(|counts| counts.setups),
        products: count(|counts| counts.products),
        solves: count(|counts| counts.solves),
        ..Statistics::default()
    };
    Work { statistics, linear_cost: end.linear_cost - start.linear_cost, ..*end }
}

/// The times in which the state would change by its own size, as a whole and entry by entry. Modes have only the first.
fn change_times<T: Scalar>(system: &System<'_, T>, progress: &mut Progress<'_, T>) -> [f64; 2] {
    let space = &system.space;
    let state = progress.state;
    let change = &mut *progress.previous_state;
    vectors::update(change, -1.0, [(1.0, state)]);
    let as_whole = space.norm(change) / (space.norm(state) + system.size_for(system.min_atol));
    let rtol = system.rtol_for_sizes();
    let by_entry = match system.transform {
        Some(_) => as_whole,
        None => rtol * space.weighted_rms(change, [state, state], &system.atol, rtol),
    };
    [as_whole, by_entry].map(|relative_change| progress.last_step / relative_change)
}
