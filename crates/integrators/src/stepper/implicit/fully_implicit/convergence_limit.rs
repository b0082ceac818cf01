//! The longest step for which Newton's iteration is expected to converge.
//!
//! On a slow manifold the error estimate is tiny, and asks for a step many times as long, on which the iteration fails. But
//! the rate of contraction warns of that: it comes from the change of the Jacobian over the step, and grows about as h².

/// The rate of contraction that the limit aims at. A higher one makes the iteration fail often.
const TARGET_RATE: f64 = 0.3;

/// The limit is at least this fraction of a step that has converged, and is expected to fall by no more from step to step.
const MIN_FACTOR: f64 = 0.5;

/// A size that is more than this many times the step which suggested it says nothing of a trend. A step that is
/// too easy to measure a rate raises the limit by this factor.
const MAX_TREND_GROWTH: f64 = 3.0;

/// The rate with an old Jacobian is too high. A step that has one raises the limit by at least this factor.
const RELAXATION: f64 = 1.5;

/// A bound on the size of the next step.
pub(super) struct ConvergenceLimit {
    pub max_size: f64,
    /// The size that would have had the target rate in the last step that measured one.
    last_ideal_size: f64,
}

impl ConvergenceLimit {
    pub const NONE: Self = Self { max_size: f64::INFINITY, last_ideal_size: 0.0 };

    /// Notes that the iteration has failed on a step of this `size`.
    pub fn after_failure(&mut self, size: f64) {
        self.max_size = size;
    }

    /// Notes that the iteration has converged on a step of this `size`, at this `rate` if it has measured one.
    pub fn after_convergence(&mut self, size: f64, rate: Option<f64>, has_current_jacobian: bool) {
        let Some(rate) = rate else {
            self.max_size = MAX_TREND_GROWTH * self.max_size.max(size);
            return;
        };
        let ideal_size = size * (TARGET_RATE / rate).sqrt();
        if !has_current_jacobian {
            self.max_size = ideal_size.max(RELAXATION * self.max_size.max(size));
            return;
        }
        let trend = (ideal_size / self.last_ideal_size).clamp(MIN_FACTOR, 1.0);
        self.last_ideal_size = ideal_size.min(MAX_TREND_GROWTH * size);
        self.max_size = (trend * ideal_size).max(MIN_FACTOR * size);
    }
}
