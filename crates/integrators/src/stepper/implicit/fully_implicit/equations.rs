//! The coupled equations of the stages, and their Newton correction.
//!
//! For all increments Z together the equations are M Z = h A F(Z), where A acts across the stages and M within each. With
//! A = T Λ T⁻¹, the simplified Newton correction is T W, where each eigenvalue λ gives its own rows of W by one solve:
//!
//! ```text
//! (M - hλJ) W = h T⁻¹A F(Z) - M T⁻¹Z
//! ```
//!
//! A pair of conjugate eigenvalues takes one complex solve for its two rows.
//!
//! If M varies, the collocation polynomial p must meet M p' = f at each stage. With the defects D = F - M p' there, the right
//! side above becomes h T⁻¹A D.

use linops::{Scalar, by_length};

use crate::linear::IterationMatrix;
use crate::method::plans::ImplicitPlan;
use crate::system::{Interval, System};
use crate::{Error, vectors};

/// The stage equations of one step, with the vectors that evaluating them takes.
pub(super) struct StageEquations<'e, 'a, T> {
    pub plan: &'e ImplicitPlan,
    pub system: &'e System<'a, T>,
    pub step: Interval<'e, T>,
    /// The time of each stage.
    pub times: &'e [f64],
    /// If M varies, the [`differentiation_matrix`].
    pub differentiation: &'e [f64],
    /// Room for the state of one stage.
    pub state: &'e mut [T],
    /// F(Z): the value of f at each stage.
    pub slopes: &'e mut [T],
    /// Room for the residual, and then the correction W, in the eigenbasis of A.
    pub transformed: &'e mut [T],
}

impl<'a, T: Scalar> StageEquations<'_, 'a, T> {
    /// Evaluates f at the stages that have these `increments`, each of length `n`.
    #[inline(always)]
    pub fn evaluate_slopes(
        &mut self,
        n: usize,
        matrix: &mut IterationMatrix<'a, T>,
        increments: &[T],
    ) -> Result<(), Error> {
        let u = &self.step.u[..n];
        let state = &mut self.state[..n];
        for (i, &time) in self.times.iter().enumerate() {
            vectors::add(state, u, &increments[i * n..][..n]);
            matrix.evaluate(time, state, &mut self.slopes[i * n..][..n])?;
        }
        Ok(())
    }

    /// Writes the Newton `correction` of the `increments`, and returns the 2-norm of their transformed residual.
    #[inline]
    pub fn correct(
        &mut self,
        matrix: &mut IterationMatrix<'a, T>,
        increments: &[T],
        correction: &mut [T],
    ) -> Result<f64, Error> {
        let n = self.step.u.len();
        by_length!(n, N => self.correct_unknowns(N, matrix, increments, correction), self.correct_unknowns(n, matrix, increments, correction); 2 3 4)
    }

    /// [`correct`](Self::correct) for `n` unknowns. It is inlined with its parts, so that a constant `n` unrolls their loops.
    #[inline(always)]
    fn correct_unknowns(
        &mut self,
        n: usize,
        matrix: &mut IterationMatrix<'a, T>,
        increments: &[T],
        correction: &mut [T],
    ) -> Result<f64, Error> {
        let plan = self.plan;
        let shape = [plan.c.len(), n];
        self.evaluate_slopes(n, matrix, increments)?;

        if self.system.problem.varying_mass.is_some() {
            self.subtract_mass_terms(matrix, increments);
            vectors::transform(self.transformed, [0.0, self.step.h], &plan.slopes, self.slopes, shape);
        } else {
            vectors::transform(self.transformed, [0.0, 1.0], &plan.to_eigenbasis, increments, shape);
            matrix.multiply_by_mass(self.transformed);
            vectors::transform(self.transformed, [-1.0, self.step.h], &plan.slopes, self.slopes, shape);
        }
        let residual_norm = self.system.space.norm(self.transformed);

        self.solve_decoupled(n, matrix)?;
        vectors::transform(correction, [0.0, 1.0], &plan.from_eigenbasis, self.transformed, shape);
        Ok(residual_norm)
    }

    /// Turns the slopes F into the defects F - M p', with M taken at each stage.
    fn subtract_mass_terms(&mut self, matrix: &mut IterationMatrix<'a, T>, increments: &[T]) {
        let Interval { h, u, .. } = self.step;
        let n = u.len();
        let velocities = &mut *self.transformed;
        vectors::transform(
            velocities,
            [0.0, 1.0 / h],
            self.differentiation,
            increments,
            [self.times.len(), n],
        );
        for (i, &time) in self.times.iter().enumerate() {
            let stage = i * n..(i + 1) * n;
            vectors::add(self.state, u, &increments[stage.clone()]);
            let mass_term = matrix.times_mass_at(self.system, time, self.state, &velocities[stage.clone()]);
            vectors::update(&mut self.slopes[stage], 1.0, [(-1.0, mass_term)]);
        }
    }

    /// Overwrites the transformed residual with W. Each eigenvalue keeps its factorisation in a slot of its own.
    #[inline(always)]
    fn solve_decoupled(&mut self, n: usize, matrix: &mut IterationMatrix<'a, T>) -> Result<(), Error> {
        let h = self.step.h;
        let mut row = 0;
        for (slot, lambda) in self.plan.decoupling.eigenvalues.iter().enumerate() {
            let (real_part, later_rows) = self.transformed[row * n..].split_at_mut(n);
            if lambda.im == 0.0 {
                matrix.solve(slot, h * lambda.re, real_part)?;
                row += 1;
            } else {
                let imaginary_part = &mut later_rows[..n];
                matrix.solve_pair(slot, h * lambda, [real_part, imaginary_part])?;
                row += 2;
            }
        }
        Ok(())
    }
}

/// Writes the `matrix`, row after row, that takes the increments of a Radau IIA method to h p' at each stage.
pub(super) fn differentiation_matrix(plan: &ImplicitPlan, matrix: &mut Vec<f64>) {
    let count = plan.c.len();
    matrix.clear();
    for &node in &plan.c {
        let start = matrix.len();
        matrix.resize(start + 2 * count, 0.0);
        plan.output_weights(node, &mut matrix[start..]);
        matrix.drain(start..start + count);
    }
    // The output has the term θ (u⁺ - u) too, and the last stage is the result.
    matrix.chunks_mut(count).for_each(|row| row[count - 1] += 1.0);
}
