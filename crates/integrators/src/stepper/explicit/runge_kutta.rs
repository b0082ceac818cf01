//! Explicit Runge–Kutta methods.
//!
//! ```text
//! kᵢ = M⁻¹ f(t + cᵢh, u + h Σ aᵢⱼ kⱼ)    over j < i
//! u⁺ = u + h Σ bᵢ kᵢ
//! ```
//!
//! Other weights on the same slopes give the error estimate h Σ (bᵢ - b̂ᵢ) kᵢ and the dense output u + h Σ bᵢ(θ) kᵢ. See
//! Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, Sections II.1 and II.4.
//!
//! The [`ExplicitPlan`] lists the result as one more stage, whose slope starts the next step. After it come the stages
//! that only the estimate needs, and then those that only the dense output needs. These are evaluated on demand.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use linops::{Buffer, Scalar, by_blocks, by_length, kernels};

use crate::method::plans::ExplicitPlan;
use crate::stepper::one_step::Scheme;
use crate::system::{Interval, Part, System};
use crate::{Error, vectors};

/// Up to this many real unknowns, listing the terms of a sum for a kernel costs as much as adding them.
const MAX_SHORT_LEN: usize = 128;

/// The sum `base` + h Σ wⱼ kⱼ, for short slopes that lie one after another.
#[derive(Clone, Copy)]
struct ShortSum<'s> {
    base: Option<&'s [f64]>,
    h: f64,
    weights: &'s [f64],
    slopes: &'s [f64],
}

impl ShortSum<'_> {
    fn write_to(self, out: &mut [f64]) {
        let len = out.len();
        // One block is done before wider registers have been chosen.
        by_length!(len, WIDTH => self.write_block::<WIDTH>(&mut out[..WIDTH], 0), self.write_blocks(out); 1 2 3 4)
    }

    #[inline(never)]
    fn write_blocks(self, out: &mut [f64]) {
        kernels::vectorized(
            #[inline(always)]
            || by_blocks!(out.len(), start, WIDTH => self.write_block::<WIDTH>(out, start)),
        )
    }

    /// Writes the `WIDTH` entries that begin at `start`. A slope with the weight 0 may not have been evaluated.
    #[inline(always)]
    fn write_block<const WIDTH: usize>(self, out: &mut [f64], start: usize) {
        let mut sum = [0.0; WIDTH];
        let mut position = start;
        for &weight in self.weights {
            if weight != 0.0 {
                let slope = &self.slopes[position..position + WIDTH];
                (0..WIDTH).for_each(|i| sum[i] += weight * slope[i]);
            }
            position += out.len();
        }
        let base = self.base.map_or(&[0.0; WIDTH][..], |base| &base[start..start + WIDTH]);
        (0..WIDTH).for_each(|i| sum[i] = base[i] + self.h * sum[i]);
        out[start..start + WIDTH].copy_from_slice(&sum);
    }
}

/// The scheme for any explicit Butcher tableau.
pub(crate) struct ExplicitRk<T> {
    plan: Arc<ExplicitPlan>,
    /// The length of a state.
    dim: usize,
    /// The slopes kᵢ, one after another. The slope at the start of the step is copied here only if it is short.
    slopes: Buffer<T>,
    /// Whether the stages that only the dense output needs have been evaluated for the last step.
    has_dense_stages: bool,
}

impl<T: Scalar> ExplicitRk<T> {
    pub fn new(plan: &Arc<ExplicitPlan>, system: &System<'_, T>) -> Self {
        let dim = system.working_dim();
        Self { plan: plan.clone(), dim, slopes: Buffer::zeros(plan.c.len() * dim), has_dense_stages: false }
    }

    /// The slope of each stage. A first stage at the start of the step has the `start_slope`.
    fn stage_slopes<'s>(&'s self, start_slope: &'s [T]) -> impl Iterator<Item = &'s [T]> {
        let n = start_slope.len();
        let c = &self.plan.c;
        (0..c.len())
            .map(move |j| if j == 0 && c[0] == 0.0 { start_slope } else { &self.slopes[j * n..][..n] })
    }

    /// out = `base` + h Σ wⱼ kⱼ, over the first stages, which have these `weights`.
    #[inline]
    fn combine(&self, out: &mut [T], base: Option<&[T]>, h: f64, weights: &[f64], start_slope: &[T]) {
        if self.dim * T::WORDS <= MAX_SHORT_LEN {
            let sum = ShortSum { base: base.map(cast_slice), h, weights, slopes: cast_slice(&self.slopes) };
            return sum.write_to(cast_slice_mut(out));
        }
        let terms = weights.iter().map(|weight| h * weight).zip(self.stage_slopes(start_slope));
        vectors::update(out, 0.0, terms.chain(base.map(|base| (1.0, base))));
    }

    /// Evaluates the slopes of some `stages`, and leaves the state of the last one in `state`.
    fn evaluate_stages(
        &mut self,
        system: &mut System<'_, T>,
        step: Interval<'_, T>,
        start_slope: &[T],
        stages: Range<usize>,
        state: &mut [T],
    ) -> Result<(), Error> {
        let Interval { t, h, u } = step;
        let ExplicitPlan { a, c, .. } = &*self.plan;
        let n = u.len();
        for i in stages {
            self.combine(state, Some(u), h, &a[i][..i], start_slope);
            let time = system.stage_time(t, c[i], h);
            system.stage_velocity(time, state, &mut self.slopes[i * n..][..n])?;
        }
        Ok(())
    }
}

impl<'a, T: Scalar> Scheme<'a, T> for ExplicitRk<T> {
    fn evaluate_slope(
        &self,
        system: &mut System<'a, T>,
        t: f64,
        u: &[T],
        slope: &mut [T],
    ) -> Result<(), Error> {
        system.velocity(Part::Whole, t, u, slope)
    }

    fn advance(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error> {
        // A user's tableau may have its first stage at a later time than the start of the step.
        let first_node = self.plan.c[0];
        if first_node != 0.0 {
            let time = system.stage_time(step.t, first_node, step.h);
            system.velocity(Part::Whole, time, step.u, &mut self.slopes[..self.dim])?;
        } else if self.dim * T::WORDS <= MAX_SHORT_LEN {
            self.slopes[..self.dim].copy_from_slice(slope);
        }
        self.has_dense_stages = false;
        // The last of these stages is the result, which so stays in `next`.
        self.evaluate_stages(system, step, slope, 1..self.plan.result + 1, next)
    }

    fn embedded_error(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        error: &mut [T],
    ) -> Result<(), Error> {
        self.evaluate_stages(system, step, slope, self.plan.for_error.clone(), error)?;
        self.combine(error, None, step.h, &self.plan.error, slope);
        Ok(())
    }

    fn interpolate(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let dense_stages = self.plan.for_dense.clone();
        if !self.has_dense_stages && !dense_stages.is_empty() {
            self.evaluate_stages(system, step, slope, dense_stages.clone(), out)?;
            system.check_finite(step.t, &self.slopes[dense_stages.start * self.dim..])?;
            self.has_dense_stages = true;
        }
        // The output has no weights for the stages of the error estimate, since fixed steps do not evaluate those.
        let error_stages = self.plan.for_error.clone();
        let slopes = self.stage_slopes(slope).enumerate().filter(|(j, _)| !error_stages.contains(j));
        let weights = self.plan.dense.at(theta);
        let terms = weights.zip(slopes).map(|(weight, (_, slope))| (step.h * weight, slope));
        vectors::update(out, 0.0, terms.chain([(1.0, step.u)]));
        Ok(())
    }

    fn end_slope(&self) -> Option<&[T]> {
        Some(&self.slopes[self.plan.result * self.dim..][..self.dim])
    }

    fn interpolation_reads_rhs(&self) -> bool {
        !self.plan.for_dense.is_empty()
    }
}
