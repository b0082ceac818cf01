//! The equations that a stepper gives to Newton's iteration.

use linops::Scalar;

use super::stale_factors::correction_scale;
use crate::linear::IterationMatrix;
use crate::system::{Interval, System};
use crate::{Error, vectors};

/// The unknowns `z` of a step: one or more stages, each as its difference from `base`.
pub(crate) struct Unknowns<'u, T> {
    /// The time of the last stage.
    pub t: f64,
    pub base: &'u [T],
    /// The stages, one after another. They hold a guess at first, and the solution after.
    pub z: &'u mut [T],
    /// The number of stages.
    pub stages: usize,
    /// The last stage of `z` divided by this time is about u'.
    pub duration: f64,
    /// Where an adaptive run takes the Jacobian. Without a stage, that is the start of the step.
    pub jacobian_stage: Option<JacobianStage>,
}

/// The stage at whose guess the Jacobian is taken.
#[derive(Clone, Copy)]
pub(crate) struct JacobianStage {
    pub index: usize,
    pub t: f64,
}

/// The point at which a correction is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Iterate<'i, T> {
    pub z: &'i [T],
    /// The state of the last stage.
    pub last_stage: &'i [T],
    /// The γ with which a single stage is to be solved, if that is not its own.
    pub(super) stale_gamma: Option<f64>,
}

/// `correct(matrix, iterate, out)` writes the Newton correction at an iterate, and returns the 2-norm of the residual there.
pub(super) type Correct<'c, 'a, T> =
    dyn FnMut(&mut IterationMatrix<'a, T>, Iterate<'_, T>, &mut [T]) -> Result<f64, Error> + 'c;

/// All that stays the same while the unknowns of one solve change.
pub(super) struct Equations<'e, 'a, T: Scalar> {
    pub system: &'e System<'a, T>,
    pub step: Interval<'e, T>,
    /// The time of the last stage.
    pub t: f64,
    /// The state from which each stage is counted.
    pub base: &'e [T],
    /// The number of stages.
    pub stages: usize,
    /// The last stage divided by this time is about u'.
    pub duration: f64,
    pub correct: &'e mut Correct<'e, 'a, T>,
}

/// The equation M z = γ f(t, base + z) + `known` of a single stage.
#[derive(Clone, Copy)]
pub(crate) struct Stage<'s, T> {
    pub t: f64,
    /// The slot in which the [`IterationMatrix`] keeps its setup for this γ.
    pub slot: usize,
    pub gamma: f64,
    pub base: &'s [T],
    /// The terms from earlier stages or steps, unless there are none.
    pub known: Option<&'s [T]>,
}

impl<T: Scalar> Stage<'_, T> {
    /// Overwrites the value f(t, base + z) in `out` with the Newton correction at the `iterate`, and returns the residual's 2-norm.
    #[inline]
    pub(super) fn correct(
        &self,
        system: &System<'_, T>,
        matrix: &mut IterationMatrix<'_, T>,
        iterate: Iterate<'_, T>,
        out: &mut [T],
    ) -> Result<f64, Error> {
        let known = self.known.map(|known| (1.0, known));
        let mass_term = matrix.times_mass_at(system, self.t, iterate.last_stage, iterate.z);
        vectors::update(out, self.gamma, known.into_iter().chain([(-1.0, mass_term)]));
        let residual = system.space.norm(out);
        matrix.solve(self.slot, iterate.stale_gamma.unwrap_or(self.gamma), out)?;
        if let Some(stale_gamma) = iterate.stale_gamma {
            vectors::update(out, correction_scale(self.gamma, stale_gamma), []);
        }
        Ok(residual)
    }
}
