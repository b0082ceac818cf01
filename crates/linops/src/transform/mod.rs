//! Fast changes of basis: the [`Transform`] trait, and its implementation for rectangular grids.
//!
//! [`GridTransform`] is built up from one dimension:
//!
//! - `periodic` and `trigonometric` are the Fourier and the sine or cosine transforms, and `line` chooses between them.
//! - `slab` transforms the points that share their first coordinate, while they are in cache.
//! - `passes` combines the slabs with the lines along the first axis, by way of `transpose`. `pointwise` fuses both
//!   directions with a function of the values, and `decomposition` spreads the work over processes.
//! - `modes` knows which mode is stored where, for symbols and norms.

mod axis;
mod decomposition;
mod grid;
mod line;
mod modes;
mod passes;
mod periodic;
mod pointwise;
mod slab;
mod transpose;
mod trigonometric;

use std::ops::Range;

pub use axis::Axis;
pub use grid::{Block, GridTransform};

use crate::{Scalar, Space};

/// A fast map from the values of a vector to its modes in an orthogonal basis.
///
/// The modes of each component are stored together, in an order of the transform's choosing. They may take
/// more room than the values, and complex modes of a real vector are stored as pairs of `f64`.
///
/// # Panics
/// The methods may panic on a slice of the wrong length.
pub trait Transform<T: Scalar>: Send + Sync {
    /// The vectors of values.
    fn space(&self) -> Space;

    /// The number of scalars that hold the modes.
    fn modal_dim(&self) -> usize;

    /// Computes the modes.
    fn forward(&self, values: &[T], modes: &mut [T]);

    /// Computes the values.
    fn inverse(&self, modes: &[T], values: &mut [T]);

    /// Parseval's identity: ranges within one component's modes, and weights under which their squares sum
    /// to the mean square of that component's values. It suits [`Space::component_norms`].
    fn parseval_weights(&self) -> Vec<(Range<usize>, f64)>;

    /// What one transform costs in nominal nanoseconds, on all processes together. By default it is that of a real FFT.
    #[doc(hidden)]
    fn cost(&self) -> f64 {
        let len = self.space().global_dim();
        (len * T::WORDS) as f64 * Axis::periodic(len.next_power_of_two()).cost_per_real()
    }

    /// Removes the part of `modes` that belongs to no vector of values. Where modes are stored redundantly,
    /// rounding errors start such a part, and nothing but this stops an unstable operator amplifying it.
    fn project(&self, _modes: &mut [T]) {}
}
