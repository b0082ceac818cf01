//! Whether the simplified iteration has converged, may still converge, or has failed.
//!
//! If each correction is θ times the one before, the error after the last is θ / (1 - θ) times its size (Hairer and Wanner,
//! *Solving Ordinary Differential Equations II*, section IV.8). The further tests here catch a Jacobian that is far too
//! stiff, which makes corrections small without solving anything, and tell that from rounding.

use linops::Scalar;

use super::Newton;
use super::equations::Equations;
use crate::system::System;

/// A rate of contraction is a mean over the unknowns, and can hide one that has hardly begun to converge. So the last
/// correction must itself be small: in units of the tolerance, and relative to the state at a loose one.
const MAX_LAST_CORRECTION: f64 = 0.3;
const MAX_LAST_RELATIVE_CORRECTION: f64 = 3e-4;

/// A first correction may end the iteration at this many times that size, if an earlier solve's rate is trusted. That makes six
/// tolerances, which is the first correction of BDF of order 5 in a step that just passes.
const SINGLE_CORRECTION_FACTOR: f64 = 20.0;

/// A rate that was measured is trusted for this many solves, and up to this `rtol`. More would save evaluations, at the risk
/// that the Jacobian has aged unnoticed.
const TRUSTED_SOLVES: u32 = 4;
const MAX_TRUSTED_RTOL: f64 = 1e-3;

/// A second iteration costs a small system little, so it takes less risk. It trusts a rate only up to this `rtol`, and if the
/// residual is within this many tolerances, which bounds what an old Jacobian can hide.
const MAX_TRUSTED_RTOL_IF_SMALL: f64 = 1e-5;
const MAX_TRUSTED_RESIDUAL: f64 = 5.0;

/// A correction below this fraction of the state is lost in its rounding.
const STATE_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// In converting that fraction to units of the tolerance, a smaller `rtol` counts as this, so that the result stays far below 1.
const MIN_RTOL_FOR_ROUNDING: f64 = 1e-12;

/// Far above the root of exp(x) - 1, the iteration moves x by 1, 0.37, 0.25, …, however far it has to go, and the residual
/// falls in the same proportions. So its first rates are 0.37, and all later ones are above 0.67. Rates below these bounds tell
/// that from convergence.
const MAX_FIRST_CORRECTION_RATE: f64 = 0.5;
const MAX_FIRST_RESIDUAL_RATE: f64 = 0.3;
const MAX_LATER_RATE: f64 = 0.55;

/// Where rates alternate, a first one up to this does not end the iteration.
const MAX_FIRST_ALTERNATING_RATE: f64 = 30.0;

/// A rate below this may come from a correction that has left a region where f is far stiffer, and its Jacobian with it. If the
/// residual is still large, only the next rate tells.
const COLLAPSE_RATE: f64 = 1e-3;

/// No rate excuses a residual of this many tolerances. Where stiffness is its only cause, another iteration removes it.
const MAX_RESIDUAL: f64 = 1e8;

/// A residual that changes by less than this fraction has not moved.
const STALL_MARGIN: f64 = 0.02;

/// A correction below this fraction of one that would end the iteration may be rounding.
const TINY_FRACTION: f64 = 1e-2;

/// In units of the tolerance, a correction that no rate of contraction is likely to make matter.
const NEGLIGIBLE_CORRECTION: f64 = 1e-6;

/// Above this rate of contraction the next step takes a new Jacobian whatever that costs, since the iteration would soon fail.
const SLOW_RATE: f64 = 0.2;

/// At fixed steps, corrections below this fraction of the state that shrink by less than this rate are rounding. The fraction
/// is far below that of the damped iteration, as the simplified one may only be slow.
const FIXED_STEP_ROUNDING: f64 = 1e-12;
const STAGNATION_RATE: f64 = 0.5;

/// The forcing term of the first correction of a run, and of every first correction at fixed steps. It lets an inexact
/// solve gain two digits.
const INITIAL_FORCING: f64 = 1e-2;

/// What earlier corrections tell of how fast the iteration contracts.
pub(super) struct Contraction {
    /// The error that is left after a correction, relative to its size: θ / (1 - θ) for the rate θ.
    pub error_factor: f64,
    /// The solves that may still rely on the last rate that was measured.
    pub trusted_solves: u32,
    /// The tolerance of the linear solve that would have made the last first correction just good enough.
    pub first_forcing: f64,
    /// A bound on that forcing term, from the residual of the last solve.
    pub safe_forcing: f64,
    /// The last rate that the latest solve has measured above rounding.
    pub rate: Option<f64>,
}

impl Contraction {
    pub const UNKNOWN: Self = Self {
        error_factor: 1.0,
        trusted_solves: 0,
        first_forcing: INITIAL_FORCING,
        safe_forcing: f64::INFINITY,
        rate: None,
    };
}

/// The measures of a correction. Sizes are in units of the tolerance, or at fixed steps in the maximum norm.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    pub size: f64,
    /// The error that the iteration may leave.
    pub goal: f64,
    /// The 2-norm of the residual that it corrects.
    pub residual: f64,
}

/// The ratios of a correction, and of its residual, to those before.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    pub correction: f64,
    residual: f64,
    /// The rate of the correction before, unless these are the first rates.
    earlier: Option<f64>,
}

impl Rates {
    pub fn between(previous: Correction, latest: Correction, earlier: Option<Self>) -> Self {
        Self {
            correction: latest.size / previous.size,
            residual: latest.residual / previous.residual,
            earlier: earlier.map(|rates| rates.correction),
        }
    }

    /// Whether the residual has not moved. It may be rounding, or a Jacobian that is far too stiff may hide it from the
    /// corrections.
    pub fn is_stalled(self) -> bool {
        (self.residual - 1.0).abs() < STALL_MARGIN
    }

    /// Whether the residual falls, so that there is more to come. Rounding makes it stay or rise before long.
    pub fn is_falling(self) -> bool {
        self.residual < 1.0 - STALL_MARGIN
    }

    /// Whether both rates are low enough to be those of convergence.
    fn are_converging(self) -> bool {
        if self.earlier.is_some() {
            return self.correction.max(self.residual) <= MAX_LATER_RATE;
        }
        self.correction <= MAX_FIRST_CORRECTION_RATE && self.residual <= MAX_FIRST_RESIDUAL_RATE
    }
}

/// What a correction says of the iteration.
pub(super) enum Verdict {
    Solved,
    Unfinished,
    Failed,
}

/// Whether a correction of some unknowns may cause one as large in others, so that only two corrections together gain.
pub(super) fn do_rates_alternate<T: Scalar>(system: &System<'_, T>) -> bool {
    system.index_weights.is_some() || (system.problem.varying_mass.is_some() && system.has_singular_mass())
}

/// The largest correction that can end an adaptive iteration, in units of the tolerance.
fn max_last_correction(rtol: f64) -> f64 {
    MAX_LAST_CORRECTION.min(MAX_LAST_RELATIVE_CORRECTION / rtol)
}

impl<'a, T: Scalar> Newton<'a, T> {
    /// Judges the iteration by its latest `correction`, and asks for a new Jacobian if it is slow. The first correction has
    /// no `rates`.
    #[inline]
    pub(super) fn judge(
        &mut self,
        equations: &Equations<'_, 'a, T>,
        correction: Correction,
        rates: Option<Rates>,
        iterations_left: i32,
    ) -> Verdict {
        let system = equations.system;
        let Correction { size, goal, .. } = correction;
        let error_factor = self.contraction.error_factor;
        let rate = rates.map_or(0.0, |rates| rates.correction);
        let is_tiny = size <= TINY_FRACTION * goal;
        let rounding = if self.is_adaptive() {
            TINY_FRACTION * max_last_correction(system.rtol)
        } else {
            FIXED_STEP_ROUNDING * self.state_size(equations)
        };
        let may_be_rounding = size <= rounding;

        let is_noise = may_be_rounding && rates.is_some_and(|rates| !rates.is_falling());
        if rate > SLOW_RATE && !is_tiny && !is_noise {
            self.jacobian.wants_renewal = true;
        }

        let is_solved = if !self.is_adaptive() {
            let has_stagnated =
                rate > STAGNATION_RATE && may_be_rounding && self.jacobian.is_current(system.step_number);
            has_stagnated || is_tiny || (rate < 1.0 && error_factor * size <= goal)
        } else if let Some(rates) = rates {
            self.accepts_later_correction(equations, correction, rates)
        } else {
            self.accepts_first_correction(equations, correction)
        };
        if is_solved {
            return Verdict::Solved;
        }
        let Some(rates) = rates else { return Verdict::Unfinished };
        let is_hopeless = match (do_rates_alternate(system), rates.earlier) {
            (false, _) => rate >= 1.0 || rate.powi(iterations_left) * error_factor * size > goal,
            (true, None) => rate > MAX_FIRST_ALTERNATING_RATE,
            (true, Some(earlier)) => {
                let mean_rate = (rate * earlier).sqrt();
                mean_rate >= 1.0 || mean_rate.powi(iterations_left + 1) * size > goal
            }
        };
        if is_hopeless && size > rounding { Verdict::Failed } else { Verdict::Unfinished }
    }

    /// Whether the first `correction` of an adaptive step ends the iteration. It uses up one of the trusted solves.
    fn accepts_first_correction(&mut self, equations: &Equations<'_, 'a, T>, correction: Correction) -> bool {
        let system = equations.system;
        let Correction { size, goal, residual } = correction;
        let is_trusted = self.contraction.trusted_solves > 0 && self.may_trust_old_rate(system);
        self.contraction.trusted_solves = self.contraction.trusted_solves.saturating_sub(1);
        let is_small = size <= SINGLE_CORRECTION_FACTOR * max_last_correction(system.rtol);
        let is_solved = is_trusted && is_small && self.contraction.error_factor * size <= goal;
        let may_hide_error = || {
            self.matrix.is_small()
                && residual > MAX_TRUSTED_RESIDUAL * system.tolerated_residual(equations.step.u)
        };
        size == 0.0 || (is_solved && !may_hide_error())
    }

    /// Whether a rate from an earlier solve may stand in for a second iteration. That risks much at a loose tolerance, where J
    /// changes fast from step to step, and with constraints, which stay violated however short the next step is.
    pub(super) fn may_trust_old_rate(&self, system: &System<'a, T>) -> bool {
        let max_rtol = if self.matrix.is_small() { MAX_TRUSTED_RTOL_IF_SMALL } else { MAX_TRUSTED_RTOL };
        system.rtol <= max_rtol && !system.has_singular_mass()
    }

    /// Whether a later `correction` of an adaptive step ends the iteration. If its `rates` do, they are trusted for a while.
    fn accepts_later_correction(
        &mut self,
        equations: &Equations<'_, 'a, T>,
        correction: Correction,
        rates: Rates,
    ) -> bool {
        let system = equations.system;
        let Correction { size, goal, residual } = correction;
        let leaves_residual = || {
            let has_collapsed = rates.correction.min(rates.residual) < COLLAPSE_RATE;
            let allowed_residual = if has_collapsed { 1.0 } else { MAX_RESIDUAL };
            rates.is_falling() && residual > allowed_residual * system.tolerated_residual(equations.step.u)
        };
        if size * system.rtol.max(MIN_RTOL_FOR_ROUNDING) <= STATE_ROUNDING {
            let is_solved = !leaves_residual();
            if is_solved && rates.are_converging() {
                self.contraction.trusted_solves = TRUSTED_SOLVES;
            }
            return is_solved;
        }

        let max_size = max_last_correction(system.rtol);
        // Corrections that repeat come from a Jacobian that is far too stiff, and predict a large error however small they are.
        let predicted_error = size * rates.correction / (1.0 - rates.correction).abs();
        let is_rounding = size <= TINY_FRACTION * max_size && !rates.is_falling();
        let has_converged = if is_rounding {
            predicted_error <= max_size
        } else {
            rates.are_converging() && size <= max_size && predicted_error <= goal
        };
        if has_converged && !leaves_residual() {
            self.contraction.trusted_solves = TRUSTED_SOLVES;
            return true;
        }
        is_rounding && size <= NEGLIGIBLE_CORRECTION && self.jacobian.is_current(system.step_number)
    }
}
