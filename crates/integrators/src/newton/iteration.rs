//! One solve of Newton's iteration: its Jacobian, its attempts, and what follows when one fails.

use linops::{Buffer, Scalar};

use super::convergence::{Contraction, Correction};
use super::equations::{Correct, Equations, Iterate, JacobianStage, Stage, Unknowns};
use super::prices::RenewalPrices;
use super::renewal::JacobianRecord;
use super::stale_factors::StaleFactors;
use crate::linear::IterationMatrix;
use crate::solution::Work;
use crate::system::{Interval, System};
use crate::{Error, Problem, vectors};

/// No iteration can get nearer to its solution than this fraction of the state, so an adaptive one is not asked to.
const ATTAINABLE_ACCURACY: f64 = 10.0 * f64::EPSILON;

/// At a tolerance near rounding, the iteration may leave up to this share of it, and the step keeps the remainder.
const MAX_TOLERANCE_SHARE: f64 = 0.5;

/// At fixed steps, the error that the iteration may leave is kept within these fractions of the state: above rounding, and
/// low enough not to show in a study of convergence.
const MIN_FIXED_STEP_ERROR: f64 = 1e-15;
const MAX_FIXED_STEP_ERROR: f64 = 1e-10;

/// A state of zeros counts as of this size, so that fractions of it are still normal numbers.
const MIN_STATE_SIZE: f64 = 1e-290;

/// However dear a setup is, a step that may grow by this factor does so.
const MAX_FORGONE_GROWTH: f64 = 2.0;

/// Solves the implicit equations of one step after another.
pub(crate) struct Newton<'a, T: Scalar> {
    /// It is boxed, so that building a stepper does not copy it again and again.
    pub matrix: Box<IterationMatrix<'a, T>>,
    /// What the last solve of an adaptive step has left, in units of the tolerance.
    pub leftover: f64,
    /// The share of the tolerance that the iteration may leave. It is None at fixed steps.
    tolerance_share: Option<f64>,
    pub(super) jacobian: JacobianRecord,
    pub(super) prices: RenewalPrices,
    pub(super) factors: StaleFactors,
    pub(super) contraction: Contraction,
    pub(super) iterations: u64,
    /// The state of the last stage at the latest iterate.
    pub(super) last_stage: Buffer<T>,
    /// The step as a fraction of the time scale, for unknowns of a higher index, unless the system's own value holds.
    pub(super) relative_step: Option<f64>,
    /// Room for vectors with the weights of those unknowns.
    weighted: Buffer<T>,
    /// Each solve borrows it by taking it out. The first one makes it.
    workspace: Option<Box<Workspace<T>>>,
}

/// Vectors of the length of the unknowns.
#[derive(Default)]
pub(super) struct Workspace<T> {
    /// Where each attempt starts. The damped iteration keeps its trial iterate here.
    pub guess: Buffer<T>,
    pub correction: Buffer<T>,
    /// The correction at the trial iterate of the damped iteration.
    pub trial_correction: Buffer<T>,
}

/// What to do after an attempt has failed.
enum Recovery {
    /// Start from the state at the start of the step. A prediction can leave the domain of f where the solution does not.
    GuessStepStart,
    /// Start from the same guess, with a new Jacobian.
    RenewJacobian,
    /// Go on to the damped iteration, since a fixed step cannot be made smaller.
    Damp,
    /// Pass the error on.
    GiveUp,
}

impl<'a, T: Scalar> Newton<'a, T> {
    /// For the right-hand side of `problem`, which is the system's or a part of it. An adaptive run gives the `share` of the
    /// tolerance that the iteration may leave.
    pub fn new(
        system: &System<'a, T>,
        problem: &'a Problem<'a, T>,
        share: Option<f64>,
    ) -> Result<Self, Error> {
        let min_share = (ATTAINABLE_ACCURACY / system.rtol).min(MAX_TOLERANCE_SHARE);
        Ok(Self {
            matrix: Box::new(IterationMatrix::new(system, problem)?),
            leftover: 0.0,
            tolerance_share: share.map(|share| share.max(min_share)),
            jacobian: JacobianRecord::NONE,
            factors: StaleFactors::default(),
            prices: RenewalPrices::default(),
            contraction: Contraction::UNKNOWN,
            iterations: 0,
            last_stage: system.vector(),
            relative_step: None,
            weighted: Buffer::default(),
            workspace: None,
        })
    }

    /// Solves a single `stage` of `step`, from the guess in `z`.
    pub fn solve_stage(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        stage: Stage<'_, T>,
        z: &mut [T],
    ) -> Result<(), Error> {
        let t = stage.t;
        // A Jacobian that costs nothing follows the iterates. The damped iteration of fixed steps needs it to stay.
        let is_within_span = system.window.nearest(t) == t;
        let follows_iterates = self.is_adaptive() && self.matrix.linearising_evaluates_f() && is_within_span;
        if follows_iterates {
            self.jacobian.step_number = Some(system.step_number);
        }
        let jacobian_stage = (is_within_span && !follows_iterates).then_some(JacobianStage { index: 0, t });
        let unknowns = Unknowns { t, base: stage.base, z, stages: 1, duration: stage.gamma, jacobian_stage };
        self.solve(system, step, unknowns, &mut |matrix, iterate, out| {
            let state = iterate.last_stage;
            if follows_iterates {
                matrix.set_velocity(1.0 / stage.gamma, iterate.z);
                matrix.linearise(system, step.t, Interval { t, h: step.h, u: state })?;
                matrix.value_at_linearisation(out)?;
            } else if is_within_span {
                matrix.evaluate(t, state, out)?;
            } else {
                system.window.continued(t, out, |t, out| matrix.evaluate(t, state, out))?;
            }
            stage.correct(system, matrix, iterate, out)
        })
    }

    /// Lets the next single stage, which has this `gamma`, be solved with the factors of an earlier one if that is cheaper.
    /// A method that does so must call this before every stage.
    #[inline]
    pub fn allow_stale_factors(&mut self, gamma: f64) {
        self.factors.change_to(gamma, self.prices.setup);
    }

    /// Solves for the `unknowns` of `step`, from the guess in them.
    pub fn solve(
        &mut self,
        system: &System<'a, T>,
        step: Interval<'_, T>,
        unknowns: Unknowns<'_, T>,
        correct: &mut Correct<'_, 'a, T>,
    ) -> Result<(), Error> {
        let Unknowns { t, base, z, stages, duration, jacobian_stage } = unknowns;
        let mut equations = Equations { system, step, t, base, stages, duration, correct };
        self.matrix.set_time(step.t);
        if self.is_adaptive() && self.jacobian.is_due(step, self.prices) {
            self.jacobian.wants_renewal = true;
        }
        let jacobian_stage = jacobian_stage.filter(|_| self.is_adaptive());
        let mut workspace = self.workspace.take().unwrap_or_default();
        let outcome = self.attempt_until_solved(&mut equations, jacobian_stage, z, &mut workspace);
        self.jacobian.last_step_size = step.h;
        self.workspace = Some(workspace);
        outcome
    }

    /// Adds the work so far, and the solver that did it.
    pub fn add_work_to(&self, work: &mut Work) {
        self.matrix.add_work_to(work);
        work.statistics.iterations += self.iterations;
    }

    /// Whether the steps have a tolerance.
    pub fn is_adaptive(&self) -> bool {
        self.tolerance_share.is_some()
    }

    /// What the setups for a new step size cost, in iterations.
    pub fn setup_price(&self) -> f64 {
        self.prices.setup
    }

    /// The least factor by which it pays to lengthen the steps, if those of one size take about this many `iterations`.
    #[inline]
    pub fn min_growth(&self, iterations: f64) -> f64 {
        // A new Jacobian takes a setup at any step size.
        if self.jacobian.wants_renewal || self.jacobian.has_wasted(self.prices.jacobian + self.prices.setup) {
            return 1.0;
        }
        (1.0 + self.prices.setup / iterations).min(MAX_FORGONE_GROWTH)
    }

    /// The rate of contraction in the last solve. It is None if the guess was too good to measure one.
    pub fn rate(&self) -> Option<f64> {
        self.contraction.rate
    }

    /// Whether the Jacobian was taken in the present step.
    pub fn has_current_jacobian(&self, system: &System<'a, T>) -> bool {
        self.jacobian.is_current(system.step_number)
    }

    /// Runs the simplified iteration, and again for as long as a failure leaves something else to try.
    fn attempt_until_solved(
        &mut self,
        equations: &mut Equations<'_, 'a, T>,
        mut jacobian_stage: Option<JacobianStage>,
        z: &mut [T],
        workspace: &mut Workspace<T>,
    ) -> Result<(), Error> {
        let guess = workspace.guess.at_least(z.len());
        let correction = workspace.correction.at_least(z.len());
        guess.copy_from_slice(z);
        let mut has_guessed_step_start = false;
        loop {
            let mut outcome = self.renew_jacobian_if_due(equations, jacobian_stage, z);
            if outcome.is_ok() {
                outcome = self.iterate_simplified(equations, z, correction);
            }
            let Err(error) = outcome else { return Ok(()) };
            self.jacobian.wants_renewal = true;
            match self.recover(equations.system, &error, has_guessed_step_start) {
                Recovery::GuessStepStart => {
                    has_guessed_step_start = true;
                    jacobian_stage = None;
                    let start = equations.step.u;
                    for stage in guess.chunks_mut(start.len().max(1)) {
                        vectors::update(stage, 0.0, [(1.0, start), (-1.0, equations.base)]);
                    }
                }
                Recovery::RenewJacobian => {}
                Recovery::Damp => return self.iterate_damped(equations, z, workspace),
                Recovery::GiveUp => return Err(error),
            }
            z.copy_from_slice(guess);
        }
    }

    /// Decides what follows an `error`. Where another way to take the Jacobian or to solve with it may help, it switches to that.
    fn recover(&mut self, system: &System<'a, T>, error: &Error, has_guessed_step_start: bool) -> Recovery {
        if error.is_fatal() {
            return Recovery::GiveUp;
        }
        if matches!(error, Error::NonFinite { .. } | Error::Rhs { .. }) && !has_guessed_step_start {
            return Recovery::GuessStepStart;
        }
        if !self.jacobian.is_current(system.step_number) {
            return Recovery::RenewJacobian;
        }
        let has_better_matrix = match error {
            Error::Singular { .. } if system.has_singular_mass() => self.matrix.try_wider_differences(),
            Error::NotConverged { .. } if self.is_adaptive() => {
                self.matrix.try_better_solves(system.step_number)
            }
            _ => false,
        };
        if has_better_matrix {
            self.jacobian.step_number = None;
            return Recovery::RenewJacobian;
        }
        if self.is_adaptive() { Recovery::GiveUp } else { Recovery::Damp }
    }

    /// Takes a new Jacobian if one is due: at the guess in `z` of the `jacobian_stage`, or else at the start of the step.
    fn renew_jacobian_if_due(
        &mut self,
        equations: &Equations<'_, 'a, T>,
        jacobian_stage: Option<JacobianStage>,
        z: &[T],
    ) -> Result<(), Error> {
        let Equations { system, step, base, .. } = *equations;
        let has_stage_moved = jacobian_stage.is_some() && self.jacobian.step_size != step.h.abs();
        let would_differ =
            !self.jacobian.is_current(system.step_number) || !self.jacobian.is_usable || has_stage_moved;
        let is_worth_it = self.jacobian.wants_renewal || self.matrix.is_renewal_free();
        if !(would_differ && is_worth_it) {
            return Ok(());
        }
        self.matrix.set_velocity(1.0 / equations.duration, &z[z.len() - base.len()..]);
        let at = match jacobian_stage {
            Some(JacobianStage { index, t }) => {
                self.set_last_stage(base, &z[..(index + 1) * base.len()]);
                Interval { t, h: step.h, u: &self.last_stage }
            }
            None => step,
        };
        let outcome = self.matrix.linearise(system, step.t, at);
        self.record_jacobian(equations, &outcome);
        outcome
    }

    /// Takes the Jacobian at the last stage of the iterate `z`.
    pub(super) fn linearise_at_iterate(
        &mut self,
        equations: &Equations<'_, 'a, T>,
        z: &[T],
    ) -> Result<(), Error> {
        let Equations { system, step, t, base, .. } = *equations;
        self.set_last_stage(base, z);
        self.matrix.set_velocity(1.0 / equations.duration, &z[z.len() - base.len()..]);
        let at = Interval { t: system.window.nearest(t), h: step.h, u: &self.last_stage };
        self.matrix.linearise(system, step.t, at)
    }

    /// Records that a Jacobian was taken for these `equations`, with this `outcome`.
    pub(super) fn record_jacobian(&mut self, equations: &Equations<'_, 'a, T>, outcome: &Result<(), Error>) {
        self.jacobian = JacobianRecord {
            step_number: Some(equations.system.step_number),
            time: equations.step.t,
            step_size: equations.step.h.abs(),
            is_usable: outcome.is_ok(),
            wants_renewal: false,
            wasted_iterations: 0.0,
            last_step_size: equations.step.h,
        };
        self.factors.renew();
        self.prices = RenewalPrices::new(&self.matrix, equations);
        // A Jacobian that is renewed all the time changes too little to void the rate that was measured.
        if !self.matrix.is_renewal_free() {
            self.contraction.trusted_solves = 0;
        }
    }

    /// Writes the correction at `z` to `out`, and measures it.
    #[inline]
    pub(super) fn correct(
        &mut self,
        equations: &mut Equations<'_, 'a, T>,
        z: &[T],
        out: &mut [T],
    ) -> Result<Correction, Error> {
        self.iterations += 1;
        self.set_last_stage(equations.base, z);
        let iterate = Iterate { z, last_stage: &self.last_stage, stale_gamma: self.factors.stale_gamma() };
        let residual = (equations.correct)(&mut self.matrix, iterate, out)?;
        let correction = match self.tolerance_share {
            Some(goal) => Correction { size: self.in_tolerances(equations, out), goal, residual },
            None => {
                let size = equations.system.space.max_abs(weigh(
                    equations.system,
                    self.relative_step,
                    out,
                    &mut self.weighted,
                ));
                let system = equations.system;
                // Unknowns of a higher index divide what is left by the step size.
                let accuracy = if system.index_weights.is_some() { 0.0 } else { system.accuracy.relative };
                let relative = accuracy.clamp(MIN_FIXED_STEP_ERROR, MAX_FIXED_STEP_ERROR);
                Correction { size, goal: relative * self.state_size(equations), residual }
            }
        };
        if correction.size.is_finite() {
            Ok(correction)
        } else {
            Err(Error::NonFinite { time: equations.step.t })
        }
    }

    /// The size of a `correction` of all stages, in units of the tolerance.
    #[inline]
    pub(super) fn in_tolerances(&mut self, equations: &Equations<'_, 'a, T>, correction: &[T]) -> f64 {
        let Equations { system, step, stages, .. } = *equations;
        let correction = weigh(system, self.relative_step, correction, &mut self.weighted);
        system.space.stacked_rms(correction, stages, [step.u, &self.last_stage], &system.atol, system.rtol)
    }

    /// The largest entry of the state, at the start of the step or at its last stage.
    pub(super) fn state_size(&mut self, equations: &Equations<'_, 'a, T>) -> f64 {
        let system = equations.system;
        let mut size =
            |u: &[T]| system.space.max_abs(weigh(system, self.relative_step, u, &mut self.weighted));
        size(equations.step.u).max(size(&self.last_stage)).max(MIN_STATE_SIZE)
    }

    /// Forms the state of the last of the stages in `z`.
    #[inline]
    fn set_last_stage(&mut self, base: &[T], z: &[T]) {
        let last = &z[z.len() - base.len()..];
        vectors::add(&mut self.last_stage, base, last);
    }
}

/// The `vectors` with the weights of their unknowns' indices. If there are any, the result is written to `room`.
#[inline]
fn weigh<'v, T: Scalar>(
    system: &System<'_, T>,
    relative_step: Option<f64>,
    vectors: &'v [T],
    room: &'v mut Buffer<T>,
) -> &'v [T] {
    match &system.index_weights {
        Some(weights) => weights.weigh(relative_step.unwrap_or(weights.relative_step), vectors, room),
        None => vectors,
    }
}
