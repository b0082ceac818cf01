//! The weights of unknowns of index 2 and 3 in all norms.
//!
//! Such an unknown is in effect a difference quotient of the others, so its error is theirs divided by h or h². The norms
//! therefore multiply it by h or h², where h is first divided by the time scale of the solution, so that nothing depends
//! on the unit of time.

use linops::{Buffer, Scalar, Space};

use crate::Problem;

/// A step counts as this share of its size. Each step inherits an error in the unknowns of a higher index that no shorter step
/// removes, and at their full weight that would cause many rejections.
const STEP_SHARE: f64 = 0.2;

/// A step counts as at most this fraction of the time scale. Near a state of zeros, any step changes all of the state.
const MAX_RELATIVE_STEP: f64 = 0.1;

/// The declared indices of a run, and the weight that they have in the present step.
pub(crate) struct IndexWeights<'a, T> {
    indices: &'a [u8],
    /// Whether there are unknowns of index 3, so that those of index 2 are the velocities of those of index 1.
    has_velocities: bool,
    /// The reciprocal of the time scale, in the last attempt.
    rate: f64,
    /// The step as a fraction of the time scale, which is the weight of an unknown of index 2.
    pub relative_step: f64,
    scratch: Buffer<T>,
}

impl<'a, T: Scalar> IndexWeights<'a, T> {
    /// The weights for `problem`, unless all its unknowns have index 1.
    pub fn of(problem: &'a Problem<'a, T>) -> Option<Self> {
        (problem.max_index() > 1).then(|| Self {
            indices: &problem.indices,
            has_velocities: problem.max_index() == 3,
            rate: 0.0,
            relative_step: 0.0,
            scratch: Buffer::zeros(problem.dim()),
        })
    }

    /// Sets the weights for a step of size `h`.
    pub fn prepare(&mut self, h: f64) {
        self.relative_step = (STEP_SHARE * self.rate * h.abs()).min(MAX_RELATIVE_STEP);
    }

    /// Measures the time scale on an attempt of size `h` from `start` to `end`.
    pub fn observe(&mut self, space: &Space, h: f64, [start, end]: [&[T]; 2]) {
        let mut change = self.relative_change(space, 1, [start, end]);
        // Positions that pass through zero seem to change infinitely fast, and their velocities then hardly at all. For a
        // harmonic motion, the geometric mean of the two rates is its frequency throughout.
        if self.has_velocities {
            let of_velocities = self.relative_change(space, 2, [start, end]);
            change = change.min((change * of_velocities).sqrt());
        }
        let rate = change / h.abs();
        self.rate = if rate.is_finite() { rate } else { 0.0 };
    }

    /// The change of the unknowns of this `index` from `start` to `end`, over their size.
    fn relative_change(&mut self, space: &Space, index: u8, [start, end]: [&[T]; 2]) -> f64 {
        let mut norm = |entry: &dyn Fn(usize) -> T| {
            for (i, value) in self.scratch.iter_mut().enumerate() {
                *value = if self.indices[i] == index { entry(i) } else { T::zero() };
            }
            space.norm(&self.scratch)
        };
        norm(&|i| end[i] - start[i]) / norm(&|i| end[i])
    }

    /// A copy in `out` of the `vectors`, which lie one after another, with the weights for this `relative_step`.
    pub fn weigh<'o>(&self, relative_step: f64, vectors: &[T], out: &'o mut Buffer<T>) -> &'o [T] {
        let weights = [1.0, relative_step, relative_step * relative_step];
        let out = out.at_least(vectors.len());
        for ((out, &x), &index) in out.iter_mut().zip(vectors).zip(self.indices.iter().cycle()) {
            *out = x * weights[usize::from(index - 1)];
        }
        out
    }
}
