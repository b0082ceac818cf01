//! The weights of unknowns of index 2 and 3 in all norms.
//!
//! Such an unknown is in effect a difference quotient of the others, so its error is theirs divided by h or h². Hairer and
//! Wanner's code RADAU5 therefore multiplies it by h or h². Here h is first divided by the time scale of the unknowns of
//! index 1, so that nothing depends on the unit of time.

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
    /// ‖u'‖ / ‖u‖ over the unknowns of index 1, in the last attempt.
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
        let indices = self.indices;
        let mut norm = |entry: &dyn Fn(usize) -> T| {
            for (i, (value, &index)) in self.scratch.iter_mut().zip(indices).enumerate() {
                *value = if index == 1 { entry(i) } else { T::zero() };
            }
            space.norm(&self.scratch)
        };
        let rate = norm(&|i| end[i] - start[i]) / norm(&|i| end[i]) / h.abs();
        self.rate = if rate.is_finite() { rate } else { 0.0 };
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
