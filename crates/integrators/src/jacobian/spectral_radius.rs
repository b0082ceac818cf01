//! The spectral radius of the Jacobian, by the power method on differences of f.

use std::ops::RangeInclusive;

use linops::{Buffer, Scalar, Space, kernels};

use crate::jacobian;
use crate::system::{Part, System};

/// Two estimates that differ by less than this fraction count as converged. A step size needs no more, as its users add a
/// margin.
const TOLERANCE: f64 = 0.05;

/// 2⁶⁴ over the golden ratio. Its multiples, taken modulo 2⁶⁴, spread evenly over all values.
const GOLDEN_RATIO_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// The power method. It keeps its vector from one estimate to the next, which so leans ever more to the dominant eigenvector.
#[derive(Default)]
pub(crate) struct PowerMethod<T> {
    /// The last iterate.
    direction: Buffer<T>,
    /// The norm of the `direction`, or 0 if there is no usable one.
    length: f64,
    /// The state, moved along the iterate before the last.
    moved_state: Buffer<T>,
}

impl<T: Scalar> PowerMethod<T> {
    /// Mixes all eigenvectors in again, since another may have come to dominate.
    pub fn disturb(&mut self, system: &System<'_, T>) {
        let space = &system.space;
        let direction = self.direction.at_least(system.working_dim());
        // This gives the old direction entries of about the size of the noise.
        let scale = (space.global_dim() as f64).sqrt() / self.length;
        for (i, entry) in (1u64..).zip(direction.iter_mut()) {
            let kept = if scale.is_normal() { *entry * scale } else { T::zero() };
            *entry = T::from(Self::noise(i)) + kept;
        }
        self.length = space.norm(direction);
    }

    /// The radius at (t, u), where a `part` of the system has the velocity `slope`. It is None if it is zero or f fails.
    ///
    /// Within the range of `iterations`, the method ends once an estimate is near the one before. The first is compared
    /// with `last_estimate`, which is 0 if there is none.
    pub fn radius(
        &mut self,
        system: &mut System<'_, T>,
        part: Part,
        (t, u, slope): (f64, &[T], &[T]),
        iterations: RangeInclusive<usize>,
        last_estimate: f64,
    ) -> Option<f64> {
        if !self.length.is_normal() {
            self.disturb(system);
        }
        let increment = jacobian::increment(&system.space, u, 0.0);
        let mut previous = last_estimate;
        let mut estimate = last_estimate;
        for iteration in 1..=*iterations.end() {
            let moved_state = self.moved_state.at_least(u.len());
            kernels::combine(moved_state, &[(1.0, u), (increment / self.length, &self.direction)]);
            // The direction is overwritten now, and is of no use unless all that follows succeeds.
            self.length = 0.0;
            system.velocity(part, t, moved_state, &mut self.direction).ok()?;
            kernels::accumulate(&mut self.direction, 1.0, &[(-1.0, slope)]);
            let length = system.space.norm(&self.direction);
            if !length.is_normal() {
                return None;
            }
            self.length = length;

            previous = estimate;
            estimate = length / increment;
            if iterations.contains(&iteration) && (estimate - previous).abs() <= TOLERANCE * estimate {
                return Some(estimate);
            }
        }
        // A complex pair in badly scaled variables makes the estimates alternate about the radius.
        Some((previous * estimate).sqrt())
    }

    /// The cosine between the last two iterates of an estimate at `u`. It is near 1 for a positive eigenvalue.
    pub fn alignment(&mut self, space: &Space, u: &[T]) -> f64 {
        let previous_direction = &mut self.moved_state;
        kernels::accumulate(previous_direction, 1.0, &[(-1.0, u)]);
        space.dot(&self.direction, previous_direction).re() / self.length / space.norm(previous_direction)
    }

    /// The entry `i` of Weyl's sequence of the squares, between -1 and 1. It is as good as random here.
    pub fn noise(i: u64) -> f64 {
        let bits = i.wrapping_mul(i).wrapping_mul(GOLDEN_RATIO_MULTIPLIER);
        bits as i64 as f64 / i64::MAX as f64
    }
}
