//! A right-hand side in two parts, for IMEX methods.

use std::sync::Arc;

use linops::{Buffer, Pool, Scalar};

use crate::{Error, Problem, Rhs, RhsError, sums};

pub(crate) type Both<'a, T> =
    dyn Fn(f64, &[T], &mut [T], &mut [T]) -> Result<(), RhsError> + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) struct Split<'a, T> {
    pub implicit: Arc<Problem<'a, T>>,
    pub explicit: Arc<dyn Rhs<T> + 'a>,
    pub both: Option<Arc<Both<'a, T>>>,
}

impl<T: Scalar> Split<'_, T> {
    pub fn evaluate(
        &self,
        t: f64,
        u: &[T],
        [implicit, explicit]: [&mut [T]; 2],
        scratch: &mut Buffer<T>,
    ) -> Result<(), Error> {
        let Some(both) = &self.both else {
            self.implicit.evaluate(t, u, implicit, scratch)?;
            return self.implicit.agree(t, self.explicit.evaluate(t, u, explicit));
        };
        implicit.fill(T::zero());
        explicit.fill(T::zero());
        self.implicit.agree(t, both(t, u, implicit, explicit))
    }
}

/// The sum of the parts, for all other methods.
pub(crate) struct Sum<'a, T> {
    split: Split<'a, T>,

    spare: Pool<[Buffer<T>; 2]>,
}

impl<'a, T: Scalar> Sum<'a, T> {
    pub fn new(split: Split<'a, T>) -> Self {
        Self { split, spare: Pool::default() }
    }
}

impl<T: Scalar> Rhs<T> for Sum<'_, T> {
    fn evaluate(&self, t: f64, u: &[T], out: &mut [T]) -> Result<(), RhsError> {
        let outcome = self.spare.with(|[explicit, scratch]| {
            let outcome = self.split.evaluate(t, u, [out, explicit.at_least(u.len())], scratch);
            sums::update(out, 1.0, [(1.0, &explicit[..u.len()])]);
            outcome
        });
        outcome.map_err(|error| match error {
            Error::Rhs { cause, .. } => cause.into(),
            error => error.into(),
        })
    }
}
