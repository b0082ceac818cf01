//! The dense output of a step that may have been taken in two halves.

use linops::{Scalar, kernels};

use super::doubling::{Doubling, first_half, fraction_of_half, second_half};
use super::scheme::Scheme;
use crate::system::{Interval, System};
use crate::{Error, vectors};

/// The dense output p of the last attempt, borrowed from the schemes that hold its stages.
///
/// A doubled step joins the outputs of its halves. If those are straight lines, it takes the parabola through its start,
/// its middle and its end, which has one order more.
pub(super) struct DenseOutput<'d, S, T> {
    pub step: Interval<'d, T>,
    pub start_slope: &'d [T],
    /// The scheme that took the step, or its first half.
    pub scheme: &'d mut S,
    pub doubling: Option<&'d mut Doubling<S, T>>,
}

impl<'a, T: Scalar, S: Scheme<'a, T>> DenseOutput<'_, S, T> {
    /// Whether the step was taken in two halves.
    pub fn is_doubled(&self) -> bool {
        self.doubling.is_some()
    }

    /// Whether the output is the parabola of a doubled step.
    pub fn is_parabola(&self) -> bool {
        self.is_doubled() && self.scheme.interpolates_linearly()
    }

    /// Writes p at the fraction `theta` of the step to `out`.
    #[inline]
    pub fn evaluate(&mut self, system: &mut System<'a, T>, theta: f64, out: &mut [T]) -> Result<(), Error> {
        let step = self.step;
        let Some(Doubling { second_scheme, middle, middle_slope, .. }) = &mut self.doubling else {
            return self.scheme.interpolate(system, step, self.start_slope, theta, out);
        };
        let last_half = second_half(system, step, middle);
        if self.scheme.interpolates_linearly() {
            second_scheme.interpolate(system, last_half, middle_slope, 1.0, out)?;
            let start_weight = (2.0 * theta - 1.0) * (theta - 1.0);
            let middle_weight = 4.0 * theta * (1.0 - theta);
            let end_weight = theta * (2.0 * theta - 1.0);
            kernels::accumulate(out, end_weight, &[(start_weight, step.u), (middle_weight, last_half.u)]);
            return Ok(());
        }
        let fraction = fraction_of_half(theta);
        if theta < 0.5 {
            self.scheme.interpolate(system, first_half(step), self.start_slope, fraction, out)
        } else {
            second_scheme.interpolate(system, last_half, middle_slope, fraction, out)
        }
    }

    /// Writes the defect f - M p' at the fraction `theta` of the step to `defect`, where p is the `state` and f is `rhs`.
    ///
    /// The function overwrites `scratch`, and does nothing unless the scheme is implicit.
    pub fn defect(
        &mut self,
        system: &mut System<'a, T>,
        theta: f64,
        [state, rhs]: [&[T]; 2],
        defect: &mut [T],
        scratch: &mut [T],
    ) {
        let start = self.step.u;
        let time = system.stage_time(self.step.t, theta, self.step.h);
        let is_parabola = self.is_parabola();
        let fraction = if self.is_doubled() { fraction_of_half(theta) } else { theta };
        let (scheme, piece) = self.piece_at(system, theta);
        let Some(scheme) = scheme.as_implicit() else { return };

        let derivative = scratch;
        scheme.dense_derivative(system, piece, fraction, derivative);
        if is_parabola {
            // The derivative of the parabola is linear, and equals that of each half's line in the middle of that half.
            let first_weight = 1.5 - 2.0 * theta;
            let middle = piece.u;
            vectors::update(derivative, 1.0 - first_weight, [(first_weight, middle), (-first_weight, start)]);
        }
        system.times_mass(time, state, derivative, defect);
        vectors::update(defect, -1.0 / piece.h, [(1.0, rhs)]);
    }

    /// Overwrites the `defect` d at the fraction `theta` with (M - γJ)⁻¹ γ d, if the scheme is implicit.
    pub fn filter(&mut self, system: &mut System<'a, T>, theta: f64, defect: &mut [T]) -> Result<(), Error> {
        let (scheme, piece) = self.piece_at(system, theta);
        match scheme.as_implicit() {
            Some(scheme) => scheme.filter_defect(system, piece, defect),
            None => Ok(()),
        }
    }

    /// The scheme that holds the output at the fraction `theta`, and the step or the half that it took. The parabola
    /// counts as the output of the second half.
    #[inline]
    fn piece_at(&mut self, system: &System<'a, T>, theta: f64) -> (&mut S, Interval<'_, T>) {
        let Some(doubling) = &mut self.doubling else { return (self.scheme, self.step) };
        if theta >= 0.5 || self.scheme.interpolates_linearly() {
            (&mut doubling.second_scheme, second_half(system, self.step, &doubling.middle))
        } else {
            (self.scheme, first_half(self.step))
        }
    }
}
