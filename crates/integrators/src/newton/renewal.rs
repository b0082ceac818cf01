//! When the Jacobian was taken, and whether a new one is due.

use super::prices::RenewalPrices;
use crate::system::Interval;

/// A Jacobian that is far too stiff makes corrections small, which looks like convergence. So in adaptive runs it is renewed
/// once the step has grown by this factor, or the time has advanced by this many of the steps that it was taken for.
const MAX_STEP_GROWTH: f64 = 10.0;
const MAX_AGE_IN_STEPS: f64 = 200.0;

/// The history of the Jacobian that Newton's iteration holds.
pub(super) struct JacobianRecord {
    /// The number of the step in which it was taken. None if it must not count as current in any step.
    pub step_number: Option<u64>,
    /// The start of that step.
    pub time: f64,
    /// The size of that step, without its sign.
    pub step_size: f64,
    /// Whether taking it succeeded.
    pub is_usable: bool,
    /// Whether the iteration has failed or been slow with it, or it has grown old.
    pub wants_renewal: bool,
    /// The iterations that a new Jacobian in every step would have saved.
    pub wasted_iterations: f64,
    /// The signed size of the last step that it served.
    pub last_step_size: f64,
}

impl JacobianRecord {
    /// The record before any Jacobian is taken.
    pub const NONE: Self = Self {
        step_number: None,
        time: 0.0,
        step_size: 0.0,
        is_usable: false,
        wants_renewal: true,
        wasted_iterations: 0.0,
        last_step_size: 0.0,
    };

    /// Whether the Jacobian was taken in the step that has this number.
    pub fn is_current(&self, step_number: u64) -> bool {
        self.step_number == Some(step_number)
    }

    /// Whether a new Jacobian is due for `step`. It is once the old one has wasted as much as a new one costs, so that
    /// neither cost can be much above the other. A step of another size needs a setup anyway.
    pub fn is_due<T>(&self, step: Interval<'_, T>, prices: RenewalPrices) -> bool {
        let setup = if step.h == self.last_step_size { prices.setup } else { 0.0 };
        self.has_wasted(prices.jacobian + setup) || self.is_old_for(step)
    }

    /// Whether keeping the Jacobian has cost this many `iterations`.
    pub fn has_wasted(&self, iterations: f64) -> bool {
        self.wasted_iterations >= iterations
    }

    /// Whether `step` is so much longer or later that the Jacobian may no longer be trusted.
    fn is_old_for<T>(&self, step: Interval<'_, T>) -> bool {
        let has_grown = step.h.abs() > MAX_STEP_GROWTH * self.step_size;
        let has_aged = (step.t - self.time).abs() > MAX_AGE_IN_STEPS * self.step_size;
        has_grown || has_aged
    }
}
