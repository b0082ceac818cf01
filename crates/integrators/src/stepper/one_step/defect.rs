//! The error of a dense output in stiff and algebraic components, estimated from its defect.
//!
//! An implicit step ends on the slow manifold however long it is, so its own estimate says nothing of the way there. If
//! the polynomial p of a step has the defect d = f(t, p) - M p', then the *filtered defect* (M - γJ)⁻¹ γ d is about
//! -J⁻¹ d in a stiff component, which is the distance from p to the manifold. In any other component it is γ d, which has
//! the order of the error of p.

use linops::{Buffer, Scalar};

use super::dense_check::{EARLY_POINT, ErrorVector, LATE_POINT, MAX_DENSE_ERROR};
use super::dense_output::DenseOutput;
use super::scheme::{CheckPoints, Scheme};
use crate::system::{Interval, Part, System};
use crate::{Error, vectors};

/// A step below this fraction of the longest so far passes with any dense output. No polynomial can follow an algebraic
/// unknown that jumps, so without a limit the steps would shrink for ever.
const MIN_CHECKED_STEP_FRACTION: f64 = 1e-9;

/// With constraints, an error above this many tolerances may be the trace of a kink elsewhere in the step, and the step is
/// checked at the [`KINK_POINTS`] too. A lower bound would spend those evaluations on more smooth steps.
const POSSIBLE_KINK_ERROR: f64 = 0.1 * MAX_DENSE_ERROR;

/// The errors at the two usual points are of one order in the step size. If that at the late point is below this many
/// tolerances, the early one is not checked, unless a constraint may have a kink there.
const CLEARLY_PASSING_ERROR: f64 = 0.1 * MAX_DENSE_ERROR;

/// An error above this many tolerances suggests a kink. The search for a step that passes would sooner or later find one
/// whose error vanishes at both usual points, so the next steps are checked at the [`KINK_POINTS`] too.
const LIKELY_KINK_ERROR: f64 = 3.0 * MAX_DENSE_ERROR;

/// The number of steps that must pass the closer check after a likely kink. The first few may all end before the kink.
const STEPS_NEAR_KINK: u32 = 4;

/// Further fractions of a step at which a kink is sought. They fill the gaps that the usual points leave.
const KINK_POINTS: [f64; 5] = [0.04, 0.2, 0.55, 0.72, 0.97];

/// The error at a kink is a cusp, which is about this much higher than the error at the nearest point that is checked.
const CUSP_FACTOR: f64 = 2.0;

/// The secant moves the output by this many tolerances, which is little enough for f to be nearly linear on the way.
const SECANT_LENGTH: f64 = 0.1;

/// The secant follows the stiffest component alone, and so may overrate a distance by this factor.
const SECANT_OVERESTIMATE: f64 = 2.0;

/// The check of an implicit method's dense output. Its vectors belong to the point that was checked last.
pub(super) struct DefectCheck<T> {
    /// The dense output p.
    state: Buffer<T>,
    /// f(t, p).
    rhs: Buffer<T>,
    /// f(t, p) - M p', before it is filtered.
    defect: Buffer<T>,
    scratch: Buffer<T>,
    /// The size of the longest step that has passed.
    max_stable_step: f64,
    /// The number of steps that are still to be checked at the [`KINK_POINTS`].
    steps_near_kink: u32,
}

impl<T: Scalar> DefectCheck<T> {
    pub fn new(system: &System<'_, T>) -> Self {
        Self {
            state: system.vector(),
            rhs: system.vector(),
            defect: system.vector(),
            scratch: system.vector(),
            max_stable_step: 0.0,
            steps_near_kink: 0,
        }
    }

    /// Estimates the greatest error of the dense `output`, in tolerances.
    pub fn estimate<'a, S: Scheme<'a, T>>(
        &mut self,
        system: &mut System<'a, T>,
        output: &mut DenseOutput<'_, S, T>,
        error: &mut ErrorVector<'_, T>,
    ) -> Result<f64, Error> {
        let step_size = output.step.h.abs();
        if step_size < MIN_CHECKED_STEP_FRACTION * self.max_stable_step {
            return Ok(0.0);
        }
        let Some(points) = check_points(output) else { return Ok(0.0) };
        let mut greatest = self.error_at_points(system, output, points, error)?;

        // A constraint passes on every kink of its terms undamped.
        let may_hide_kink = system.has_singular_mass() && greatest > POSSIBLE_KINK_ERROR;
        if self.steps_near_kink > 0 || may_hide_kink {
            greatest *= CUSP_FACTOR;
            for theta in KINK_POINTS {
                if greatest > MAX_DENSE_ERROR {
                    break;
                }
                let size = self.filtered_defect(system, output, theta, error)?;
                greatest = greatest.max(CUSP_FACTOR * size);
            }
        }

        if greatest <= MAX_DENSE_ERROR {
            self.max_stable_step = self.max_stable_step.max(step_size);
            self.steps_near_kink = self.steps_near_kink.saturating_sub(1);
        } else if greatest > LIKELY_KINK_ERROR {
            self.steps_near_kink = STEPS_NEAR_KINK;
        }
        Ok(greatest)
    }

    /// The greatest error at the `points` where every step is checked, in tolerances.
    fn error_at_points<'a, S: Scheme<'a, T>>(
        &mut self,
        system: &mut System<'a, T>,
        output: &mut DenseOutput<'_, S, T>,
        points: CheckPoints,
        error: &mut ErrorVector<'_, T>,
    ) -> Result<f64, Error> {
        let mut greatest = self.filtered_defect(system, output, points.late, error)?;
        if let Some(gamma) = points.secant_gamma
            && greatest <= MAX_DENSE_ERROR
        {
            let distance = self.secant_distance(system, output.step, points.late, gamma, error);
            greatest = greatest.max(distance / SECANT_OVERESTIMATE);
        }
        if greatest < CLEARLY_PASSING_ERROR && !points.includes_end && !system.has_singular_mass() {
            return Ok(greatest);
        }
        let early_error = self.filtered_defect(system, output, points.early, error)?;
        greatest = greatest.max(early_error);
        if points.includes_end {
            let end_error = self.filtered_defect(system, output, 1.0, error)?;
            greatest = greatest.max(end_error);
        }
        Ok(greatest)
    }

    /// Writes the filtered defect at the fraction `theta` of the step to `error`, and returns its size in tolerances.
    fn filtered_defect<'a, S: Scheme<'a, T>>(
        &mut self,
        system: &mut System<'a, T>,
        output: &mut DenseOutput<'_, S, T>,
        theta: f64,
        error: &mut ErrorVector<'_, T>,
    ) -> Result<f64, Error> {
        let time = system.stage_time(output.step.t, theta, output.step.h);
        output.evaluate(system, theta, &mut self.state)?;
        system.evaluate(Part::Whole, time, &self.state, &mut self.rhs)?;
        output.defect(system, theta, [&self.state, &self.rhs], &mut self.defect, &mut self.scratch);
        error.values.copy_from_slice(&self.defect);
        output.filter(system, theta, error.values)?;
        Ok(error.size(system))
    }

    /// Estimates without a Jacobian how many tolerances the output is from where its defect would vanish.
    ///
    /// The fraction `theta` must be the point checked last, whose filtered defect is still in `error`. The output is moved
    /// a little along that vector, to see what share of the defect the move removes. `gamma` is γ/h of the filter.
    fn secant_distance(
        &mut self,
        system: &mut System<'_, T>,
        step: Interval<'_, T>,
        theta: f64,
        gamma: f64,
        error: &mut ErrorVector<'_, T>,
    ) -> f64 {
        // A defect that is within the tolerance before it is filtered owes nothing to the Jacobian.
        let defect_norm = system.space.norm(&self.defect);
        if (gamma * step.h).abs() * defect_norm <= MAX_DENSE_ERROR * system.tolerated_residual(step.u) {
            return 0.0;
        }
        let scale = SECANT_LENGTH / error.size(system);
        if !scale.is_finite() {
            return f64::INFINITY;
        }

        // A move by x removes f(p) - f(p + x) + M x / γ from the defect.
        vectors::update(&mut self.state, 1.0, [(scale, &*error.values)]);
        let time = system.stage_time(step.t, theta, step.h);
        system.times_mass(time, &self.state, error.values, &mut self.scratch);
        let removed = &mut *error.values;
        let evaluation = system.evaluate(Part::Whole, time, &self.state, removed);
        vectors::update(removed, -1.0, [(1.0, &*self.rhs), (scale / (gamma * step.h), &*self.scratch)]);

        // Normalising the defect first keeps the dot product from overflowing.
        vectors::update(&mut self.defect, 1.0 / defect_norm, []);
        let removed_share = (system.space.dot(&self.defect, removed).re() / defect_norm).abs();
        // A move that leaves the domain of f shows nothing.
        let is_in_domain = evaluation.is_ok() && system.space.is_finite(removed);
        if is_in_domain { SECANT_LENGTH / removed_share } else { 0.0 }
    }
}

/// The points at which `output` is checked, as fractions of the whole step. None unless the scheme is implicit.
fn check_points<'a, T: Scalar, S: Scheme<'a, T>>(output: &mut DenseOutput<'_, S, T>) -> Option<CheckPoints> {
    let mut points = output.scheme.as_implicit()?.check_points();
    if !output.is_doubled() {
        return Some(points);
    }
    if output.is_parabola() {
        points.early = EARLY_POINT;
        points.late = LATE_POINT;
    } else {
        // The early point is that of the first half, and the late point that of the second.
        points.early /= 2.0;
        points.late = (1.0 + points.late) / 2.0;
    }
    // The defect of a component that is not stiff vanishes where its error is greatest. An embedded estimate bounds that
    // error, but step doubling does not.
    points.includes_end = true;
    points.secant_gamma = points.secant_gamma.map(|gamma| gamma / 2.0);
    Some(points)
}
