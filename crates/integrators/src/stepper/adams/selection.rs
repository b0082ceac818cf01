//! The choice of order and step size.
//!
//! A change of size costs about a step, and disturbs the history for k steps. So both are held, and reviewed
//! only every k + 1 steps or when the error comes near the tolerance.

/// The error aimed at, in units of the tolerance.
const TARGET: f64 = 0.35;

/// An accepted error above this is reviewed at once.
const ALARM: f64 = 0.85;

/// A higher order is less stable and takes more vectors, so it must promise this much more.
const RELUCTANCE: f64 = 1.04;

/// The most that a step grows: while starting, and later.
const MOST_GROWTH: [f64; 2] = [4.0, 2.0];

pub(super) struct Selection {
    /// The number of past values for the next attempt.
    pub values: usize,
    most: usize,
    variable: bool,
    /// In the first steps, order and size rise with every step.
    starting: bool,
    /// The steps since the last review, and the largest error in the later half of them.
    held: usize,
    peak: f64,
    failures: usize,
}

fn factor(error: f64, values: usize) -> f64 {
    (TARGET / error).powf(1.0 / (values + 1) as f64)
}

impl Selection {
    pub fn new(most: usize, variable: bool) -> Self {
        Self { values: 1, most, variable, starting: true, held: 0, peak: 0.0, failures: 0 }
    }

    /// The factor for the next size after an attempt with this `error`. `estimate(j)` gives the error with j
    /// values, one fewer or one more; `known` past values are there.
    pub fn next<E>(
        &mut self,
        error: f64,
        known: usize,
        mut estimate: impl FnMut(usize) -> Result<f64, E>,
    ) -> Result<f64, E> {
        let k = self.values;
        if error > 1.0 || error.is_nan() {
            (self.failures, self.held, self.peak) = (self.failures + 1, 0, 0.0);
            self.starting &= k == 1 && known == 1;
            let lower = if k > 1 { factor(estimate(k - 1)?, k - 1) } else { 0.0 };
            // Repeated failures mean that N is not smooth here, and then the past is of no use.
            self.values = match self.failures {
                3.. => 1,
                _ if self.variable && lower > factor(error, k) => k - 1,
                _ => k,
            };
            return Ok(factor(error, k).clamp(0.1, if self.failures > 1 { 0.5 } else { 0.8 }));
        }
        self.failures = 0;
        self.starting &= factor(error, k) >= 1.2 && k < self.most;
        if self.starting {
            self.values += 1;
            return Ok(factor(error, k).min(MOST_GROWTH[0]));
        }
        self.held += 1;
        self.peak = if 2 * self.held > k { self.peak.max(error) } else { error };
        if self.held <= k && error <= ALARM {
            return Ok(1.0);
        }
        // The other orders' errors are known at this step only, which may lie in a trough.
        let (peak, mut best) = (std::mem::take(&mut self.peak), k);
        let scale = if error > 0.0 { peak / error } else { 1.0 };
        let mut promise = factor(peak, k);
        if self.variable && k > 1 {
            let lower = factor(scale * estimate(k - 1)?, k - 1);
            (best, promise) = if lower > promise { (k - 1, lower) } else { (best, promise) };
        }
        if best == k && k < self.most && known > k {
            let higher = if self.variable { factor(scale * estimate(k + 1)?, k + 1) } else { promise };
            (best, promise) = if !self.variable || higher > RELUCTANCE * promise {
                (k + 1, higher)
            } else {
                (best, promise)
            };
        }
        (self.values, self.held) = (best, 0);
        // Between the target and the alarm, a smaller step is not worth its change.
        Ok(if promise < 1.0 && peak <= ALARM { 1.0 } else { promise.clamp(0.5, MOST_GROWTH[1]) })
    }
}
