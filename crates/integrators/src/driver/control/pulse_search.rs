//! Looking ahead in time, so that no step passes over a pulse.
//!
//! Before a long step, f is sampled over the step's times at its first state. If f does not change, the step is left alone, so
//! an autonomous problem takes no more steps. If f changes smoothly, a step may span a few samples. Otherwise steps are no
//! longer than the spacing of the samples, so that one ends within any pulse that lasts longer.
//!
//! Smoothness is tested on *windows* of samples, each of which serves all the steps within it.

use linops::{Buffer, Scalar};
use tableau::adams::difference;

use crate::Error;
use crate::driver::clock::Clock;
use crate::settings::is_open_ended;
use crate::system::{Interval, System};

/// The samples in the time span. Their spacing, even in a step that is stretched to a stop, is below the 2 % of the span for
/// which the manual promises to find a pulse.
const SAMPLES_PER_SPAN: f64 = 64.0;

/// The order of the difference that tells whether f is smooth in t, and so the most spacings in a step where f depends on t.
/// No run of neighbouring weights in a difference of even order has the sum 0, so no pulse cancels.
const DIFFERENCE_ORDER: u8 = 8;

/// The relative rounding error of the difference. Its weights have the sum 256 in magnitude, and each value has a few
/// roundings.
const DIFFERENCE_ROUNDING: f64 = 1024.0 * f64::EPSILON;

/// Where f is rough, steps above this fraction of the spacing are searched for a jump beforehand. Shorter ones are held down by
/// their error, so a jump makes them fail, and is found then.
const MIN_SEARCHED_FRACTION: f64 = 0.25;

/// How f depends on t within a proposed step.
#[derive(Clone, Copy)]
pub(super) enum TimeDependence {
    /// The step cannot pass over a pulse, because it is short or f is constant.
    Harmless,
    /// f is constant or smooth in a step of up to this size.
    Smooth { max_step: f64 },
    /// f may have a pulse or a jump. A step of up to this size cannot pass over a pulse.
    Rough { max_step: f64 },
}

/// The vectors of the search, and what it remembers from step to step.
#[derive(Default)]
pub(super) struct PulseSearch<T> {
    /// The time since the start up to which f was found to be rough.
    rough_until: f64,
    /// The time since the start up to which f was found to be smooth.
    smooth_until: f64,
    /// The time since the start before which no window that reaches beyond a step is tried, since the last one was not smooth.
    next_window: f64,
    /// The terms of f that depend on t, at the start of the step.
    first_sample: Buffer<T>,
    /// The terms of f that depend on t, at a later time.
    sample: Buffer<T>,
    /// The difference of high order over the samples.
    difference: Buffer<T>,
    /// For each entry, the most that a sample differs from the first.
    variations: Vec<f64>,
}

/// The time between samples, after so much time has `elapsed`. A run without an end takes the time elapsed for its span.
fn sample_spacing(clock: &Clock, elapsed: f64) -> f64 {
    let span = clock.span();
    let length = if is_open_ended(span) { elapsed } else { (span.end - span.start).abs() };
    length / SAMPLES_PER_SPAN
}

impl<T: Scalar> PulseSearch<T> {
    /// Allocates vectors of length `len`.
    pub fn reserve(&mut self, len: usize) {
        for vector in [&mut self.first_sample, &mut self.sample, &mut self.difference] {
            vector.at_least(len);
        }
        self.variations.resize(len, 0.0);
    }

    /// Forgets where f was smooth, since an event or a change of the state may have made it another function of t.
    pub fn forget_smooth_times(&mut self) {
        self.smooth_until = 0.0;
    }

    /// Finds out how f depends on t within a proposed `step`.
    pub fn classify(
        &mut self,
        system: &mut System<'_, T>,
        clock: &Clock,
        step: Interval<'_, T>,
    ) -> TimeDependence {
        let spacing = sample_spacing(clock, clock.elapsed());
        let size = step.h.abs();
        if clock.elapsed() < self.rough_until && size > MIN_SEARCHED_FRACTION * spacing {
            return TimeDependence::Rough { max_step: spacing };
        }
        if size <= spacing || spacing == 0.0 {
            return TimeDependence::Harmless;
        }
        let max_length = f64::from(DIFFERENCE_ORDER) * spacing;
        let length = size.min(max_length);
        if self.is_smooth_ahead(system, clock, step, length) {
            return TimeDependence::Smooth { max_step: length };
        }
        // A failure at the step's start is the stepper's to report.
        if system.time_dependent_part(step.t, step.u, &mut self.first_sample).is_err() {
            return TimeDependence::Harmless;
        }

        let Some(constant_length) = self.length_before_change(system, clock, step) else {
            return TimeDependence::Harmless;
        };
        if constant_length >= spacing {
            return TimeDependence::Smooth { max_step: constant_length };
        }

        if length < max_length
            && self.extend_smooth_times(system, clock, step, clock.elapsed())
            && self.smooth_until >= clock.elapsed() + length
        {
            return TimeDependence::Smooth { max_step: length };
        }
        let sampled = Interval { h: length.copysign(step.h), ..step };
        if let Ok(true) = self.is_smooth(system, sampled) {
            return TimeDependence::Smooth { max_step: length };
        }
        self.rough_until = clock.elapsed() + length;
        TimeDependence::Rough { max_step: spacing }
    }

    /// Whether the next `length` of time lies in windows in which f is smooth. If the last ends too soon, it tries one more.
    fn is_smooth_ahead(
        &mut self,
        system: &mut System<'_, T>,
        clock: &Clock,
        step: Interval<'_, T>,
        length: f64,
    ) -> bool {
        let end = clock.elapsed() + length;
        let is_within_window = clock.elapsed() < self.smooth_until;
        if is_within_window && end > self.smooth_until {
            self.extend_smooth_times(system, clock, step, self.smooth_until);
        }
        is_within_window && end <= self.smooth_until
    }

    /// Tests a whole window of samples that begins this long after the `start` of the run, and returns whether f is smooth there.
    fn extend_smooth_times(
        &mut self,
        system: &mut System<'_, T>,
        clock: &Clock,
        step: Interval<'_, T>,
        start: f64,
    ) -> bool {
        let offset = start - clock.elapsed();
        let max_length = f64::from(DIFFERENCE_ORDER) * sample_spacing(clock, clock.elapsed());
        let time_to_stop = clock.time_to_next_stop().abs() - offset;
        if start < self.next_window || time_to_stop <= 0.0 {
            return false;
        }
        let length = max_length.min(time_to_stop);
        let t = system.window.nearest(step.t + offset.copysign(step.h));
        let window = Interval { t, h: length.copysign(step.h), u: step.u };
        let is_smooth = system.time_dependent_part(t, step.u, &mut self.first_sample).is_ok()
            && matches!(self.is_smooth(system, window), Ok(true));
        if is_smooth {
            self.smooth_until = start + length;
        } else {
            self.next_window = start + length;
        }
        is_smooth
    }

    /// How far into the `step` the samples of f equal the first. It is `None` if they do throughout.
    fn length_before_change(
        &mut self,
        system: &mut System<'_, T>,
        clock: &Clock,
        step: Interval<'_, T>,
    ) -> Option<f64> {
        let size = step.h.abs();
        let mut length = 0.0;
        while length < size {
            let spacing = sample_spacing(clock, clock.elapsed() + length);
            let next_length = (length + spacing).min(size);
            let time = system.window.nearest(step.t + next_length.copysign(step.h));
            let outcome = system.time_dependent_part(time, step.u, &mut self.sample);
            if outcome.is_err() || system.space.any(*self.sample != *self.first_sample) {
                return Some(length);
            }
            length = next_length;
        }
        None
    }

    /// Whether a polynomial follows each entry of f over the `step`, to within `rtol` of that entry's variation.
    fn is_smooth(&mut self, system: &mut System<'_, T>, step: Interval<'_, T>) -> Result<bool, Error> {
        self.take_difference(system, step)?;
        // A transform spreads the rounding of the largest entry over all.
        let shared_magnitude = match system.transform {
            Some(_) => system.space.max_abs(&self.first_sample) + system.space.max_abs(&self.sample),
            None => 0.0,
        };
        let is_entry_smooth = |i: usize| {
            let magnitude = self.first_sample[i].modulus() + self.variations[i] + shared_magnitude;
            self.difference[i].modulus() <= system.rtol * self.variations[i] + DIFFERENCE_ROUNDING * magnitude
        };
        let is_smooth_here = (0..self.variations.len()).all(is_entry_smooth);
        Ok(!system.space.any(!is_smooth_here))
    }

    /// Samples f evenly over the `step`, and fills `difference` and `variations`.
    fn take_difference(&mut self, system: &mut System<'_, T>, step: Interval<'_, T>) -> Result<(), Error> {
        self.difference.fill(T::zero());
        self.variations.fill(0.0);
        // The weights have the sum 0, so the first sample can be subtracted from all, and its own term dropped.
        for (node, weight) in (0..=DIFFERENCE_ORDER).zip(difference(DIFFERENCE_ORDER)).skip(1) {
            let fraction = f64::from(node) / f64::from(DIFFERENCE_ORDER);
            let time = system.stage_time(step.t, fraction, step.h);
            system.time_dependent_part(time, step.u, &mut self.sample)?;
            let sums = self.difference.iter_mut().zip(&mut self.variations);
            let samples = self.sample.iter().zip(&*self.first_sample);
            for ((difference, variation), (&sample, &first)) in sums.zip(samples) {
                let change = sample - first;
                *difference += change * weight;
                // Unlike `f64::max`, this form is vectorised.
                *variation = if change.modulus() > *variation { change.modulus() } else { *variation };
            }
        }
        Ok(())
    }
}
