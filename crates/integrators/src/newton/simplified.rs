//! The simplified Newton iteration, which keeps one Jacobian.
//!
//! E. Hairer and G. Wanner, *Solving Ordinary Differential Equations II*, 2nd edition, Springer, 1996, section IV.8.
//! Iterative linear solves are only as accurate as the iteration needs; their relative tolerance is the *forcing term*.

use linops::Scalar;

use super::Newton;
use super::convergence::{Correction, Rates, Verdict, do_rates_alternate};
use super::equations::Equations;
use crate::{Error, vectors};

/// An iteration that needs more is better served by a new Jacobian or a smaller step.
const MAX_ITERATIONS: i32 = 10;

/// A fixed step cannot be made smaller, and the damped iteration does not help where rates alternate.
const MAX_LAST_RESORT_ITERATIONS: i32 = 50;

/// The range of the forcing term for the first correction of an adaptive step. A loose first solve is cheap, and the
/// second correction makes up for it.
const MIN_FIRST_FORCING: f64 = 2e-2;
const MAX_FIRST_FORCING: f64 = 0.15;

/// The range of the forcing term for later corrections. A product by differences allows little less, and with more the
/// linear solve would set the rate of contraction.
const MIN_FORCING: f64 = 1e-4;
const MAX_FORCING: f64 = 0.1;

/// The share of the iteration's goal that the error of a linear solve may take.
const LINEAR_ERROR_SHARE: f64 = 0.3;

/// The residual that the last linear solve may leave, as a share of its correction and of the tolerance.
///
/// Where a few modes are far stiffer than the rest, they make up the whole residual. A Krylov method then meets its forcing
/// term without correcting the others at all.
const MAX_LINEAR_RESIDUAL: f64 = 0.2;

/// A smaller correction, as near a steady state, counts as this many tolerances.
const NEGLIGIBLE_CORRECTION: f64 = 0.01;

/// The first residual of a solve is taken to be at most this many times that of the solve before.
const EXPECTED_RESIDUAL_GROWTH: f64 = 2.0;

/// Below this rate a new Jacobian has nothing to gain.
const FAST_RATE: f64 = 1e-3;

/// The least error factor that is carried over from the last solve. Inexact linear solves keep it far from zero.
const MIN_ERROR_FACTOR: f64 = 1e-4;
const MIN_INEXACT_ERROR_FACTOR: f64 = 0.05;

impl<'a, T: Scalar> Newton<'a, T> {
    /// Iterates from `z` with the Jacobian as it is, until `z` solves the `equations`.
    pub(super) fn iterate_simplified(
        &mut self,
        equations: &mut Equations<'_, 'a, T>,
        z: &mut [T],
        correction: &mut [T],
    ) -> Result<(), Error> {
        self.carry_error_factor_over();
        let mut forcing = self.contraction.first_forcing.min(self.contraction.safe_forcing);
        let mut previous: Option<Correction> = None;
        let mut rates = None;
        let has_inexact_solves = self.matrix.has_inexact_solves();
        let mut has_checked_stall = false;
        self.contraction.rate = None;
        let first_iteration = self.iterations;
        let is_trusted = self.contraction.trusted_solves > 0 && self.may_trust_old_rate(equations.system);
        let is_last_resort = !self.is_adaptive() && do_rates_alternate(equations.system);
        let max_iterations = if is_last_resort { MAX_LAST_RESORT_ITERATIONS } else { MAX_ITERATIONS };
        for iterations_left in (0..max_iterations).rev() {
            self.matrix.set_tolerance(forcing);
            let latest = self.correct(equations, z, correction)?;
            vectors::add_to(z, correction);
            rates = previous.map(|previous| Rates::between(previous, latest, rates));
            previous = Some(latest);
            self.learn_from(latest, rates);

            let is_stalled = self.is_adaptive() && rates.is_some_and(Rates::is_stalled);
            let safe_forcing = if has_inexact_solves {
                self.safe_forcing(equations, correction, latest.residual)
            } else {
                f64::INFINITY
            };
            if rates.is_none() {
                self.contraction.safe_forcing = (safe_forcing / EXPECTED_RESIDUAL_GROWTH).max(MIN_FORCING);
            }
            let may_hide_error = forcing > safe_forcing && iterations_left > 0;
            match self.judge(equations, latest, rates, iterations_left) {
                Verdict::Solved if may_hide_error => {
                    // The last solve has reduced the residual by `forcing`, and the next one does the rest.
                    forcing = (safe_forcing / forcing).clamp(MIN_FORCING, MAX_FORCING);
                    continue;
                }
                // Only a Jacobian at the iterate can tell rounding from a residual that the old one hides.
                Verdict::Solved if is_stalled && !has_checked_stall => {
                    has_checked_stall = true;
                    previous = None;
                    let outcome = self.linearise_at_iterate(equations, z);
                    self.record_jacobian(equations, &outcome);
                    outcome?;
                }
                Verdict::Solved => {
                    self.leftover = self.contraction.error_factor.min(1.0) * latest.size;
                    self.count_waste(self.iterations - first_iteration, is_trusted, equations.stages);
                    return Ok(());
                }
                Verdict::Failed => break,
                Verdict::Unfinished => {}
            }
            // A linear solve need be no better than what ends the iteration, or than it can converge.
            if has_inexact_solves {
                let next_size = self.contraction.error_factor * latest.size;
                forcing = (LINEAR_ERROR_SHARE * latest.goal / next_size).clamp(MIN_FORCING, MAX_FORCING);
            }
        }
        self.contraction.error_factor = 1.0;
        self.contraction.trusted_solves = 0;
        Err(Error::NotConverged { time: equations.step.t })
    }

    /// The forcing term at which the linear solve that made this `correction` from this `residual` leaves a harmless one.
    fn safe_forcing(&self, equations: &Equations<'_, 'a, T>, correction: &[T], residual: f64) -> f64 {
        if !self.is_adaptive() {
            return f64::INFINITY;
        }
        let system = equations.system;
        // A process without unknowns must take part in each norm too.
        let dim = equations.step.u.len();
        let stages = (0..equations.stages).map(|stage| &correction[stage * dim..][..dim]);
        let size = stages.map(|stage| system.space.norm(stage)).fold(0.0, f64::max);
        let tolerated = system.tolerated_residual(equations.step.u);
        let scale = system.residual_for(size).max(NEGLIGIBLE_CORRECTION * tolerated).min(tolerated);
        let harmless = MAX_LINEAR_RESIDUAL * scale;
        (harmless / residual).max(MIN_FORCING)
    }

    /// Blames those of the `iterations` of a solve that a new matrix might have saved on the factors if they are stale, and
    /// otherwise on the Jacobian.
    fn count_waste(&mut self, iterations: u64, was_rate_trusted: bool, stages: usize) {
        if self.contraction.rate.is_none_or(|rate| rate < FAST_RATE) {
            return;
        }
        // A second iteration that only measures the rate is no waste. But several stages lie so far apart that the
        // Jacobian is always to blame.
        let needed = if was_rate_trusted || stages > 1 { 1 } else { 2 };
        let waste = iterations.saturating_sub(needed) as f64;
        if self.factors.stale_gamma().is_some() {
            self.factors.wasted_iterations += waste;
        } else {
            self.jacobian.wasted_iterations += waste;
        }
    }

    /// Sets the error factor with which a solve starts. Fixed steps do not rely on the last solve.
    fn carry_error_factor_over(&mut self) {
        if !self.is_adaptive() {
            self.contraction.error_factor = 1.0;
            return;
        }
        let least =
            if self.matrix.has_inexact_solves() { MIN_INEXACT_ERROR_FACTOR } else { MIN_ERROR_FACTOR };
        // The power 3/4 trusts the factor less each time it is carried over.
        let factor = self.contraction.error_factor.max(least);
        self.contraction.error_factor = (factor * factor.sqrt()).sqrt().max(self.factors.mismatch());
    }

    /// Keeps what the `latest` correction tells of the contraction. The first of a solve has no `rates`.
    fn learn_from(&mut self, latest: Correction, rates: Option<Rates>) {
        if let Some(rates) = rates {
            let rate = rates.correction;
            // A rate tells nothing if the correction before was within the goal already, or if both are rounding.
            if latest.size > rate * latest.goal && rates.is_falling() {
                self.contraction.rate = Some(rate);
            }
            if rate < 1.0 {
                self.contraction.error_factor = rate / (1.0 - rate);
            }
        } else if self.is_adaptive() {
            self.contraction.first_forcing =
                (latest.goal / latest.size).clamp(MIN_FIRST_FORCING, MAX_FIRST_FORCING);
        }
    }
}
