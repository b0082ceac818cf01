//! Explicit Runge–Kutta methods.

use std::sync::Arc;

use linops::{Buffer, Scalar};

use crate::interval::Interval;
use crate::method::plans::ExplicitPlan;
use crate::stepper::Work;
use crate::stepper::one_step::Scheme;
use crate::system::System;
use crate::{Error, sums};

pub(crate) struct ExplicitRk<T> {
    plan: Arc<ExplicitPlan>,
    slopes: Buffer<T>,
}

impl<T: Scalar> ExplicitRk<T> {
    pub fn new(plan: &Arc<ExplicitPlan>, system: &System<'_, T>) -> Self {
        Self { plan: plan.clone(), slopes: Buffer::zeros(plan.c.len() * system.space.dim()) }
    }

    /// The slope of each stage. That at the step's `start` is not copied.
    fn slopes<'s>(&'s self, start: &'s [T]) -> impl Iterator<Item = &'s [T]> {
        let (n, c) = (start.len(), &self.plan.c);
        (0..c.len()).map(move |j| if j == 0 && c[0] == 0.0 { start } else { &self.slopes[j * n..][..n] })
    }
}

impl<'a, T: Scalar> Scheme<'a, T> for ExplicitRk<T> {
    fn advance(
        &mut self,
        system: &mut System<'a, T>,
        Interval { t, h, u }: Interval<'_, T>,
        slope: &[T],
        next: &mut [T],
    ) -> Result<(), Error> {
        let (ExplicitPlan { a, c, .. }, n) = (&*self.plan, u.len());
        if c[0] != 0.0 {
            system.evaluate(t + c[0] * h, u, &mut self.slopes[..n])?;
        }
        for i in 1..c.len() {
            sums::update(
                next,
                0.0,
                a[i][..i].iter().map(|a| h * a).zip(self.slopes(slope)).chain([(1.0, u)]),
            );
            system.evaluate(system.stage_time(t, c[i], h), next, &mut self.slopes[i * n..][..n])?;
        }
        Ok(())
    }

    fn end_slope(&self, len: usize) -> Option<&[T]> {
        Some(&self.slopes[self.slopes.len() - len..])
    }

    fn embedded_error(
        &mut self,
        _: &mut System<'a, T>,
        step: Interval<'_, T>,
        slope: &[T],
        error: &mut [T],
    ) -> Result<(), Error> {
        sums::update(
            error,
            0.0,
            self.plan.error.iter().map(|weight| step.h * weight).zip(self.slopes(slope)),
        );
        Ok(())
    }

    fn interpolate(
        &mut self,
        _: &System<'a, T>,
        Interval { h, u, .. }: Interval<'_, T>,
        slope: &[T],
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let terms = self.plan.dense.at(theta).map(|weight| h * weight).zip(self.slopes(slope));
        sums::update(out, 0.0, terms.chain([(1.0, u)]));
        Ok(())
    }

    fn count(&self, _: &mut Work) {}
}
