//! The space of a state. Every sum over a state is taken here, so that no algorithm needs to know whether the state is
//! spread over processes.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use crate::kernels::sums::{self, ErrorWeights};
use crate::scalar::{ScalarKind, reals};
use crate::{Error, Scalar, memory};

/// Up to this length, a plain loop is done before a vectorised kernel has started.
const MAX_SHORT_LEN: usize = 48;

/// In a smaller sum of squares, terms that count may have underflowed. The bound is 28 decades above the least normal
/// number, which covers 16 digits and 10¹² terms.
const MIN_SAFE_SQUARES: f64 = 1e-280;

/// A vector whose squares underflow or overflow is scaled by 2 to this power or to its negative. That rounds nothing, and
/// brings the squares of even the least and the greatest `f64` into the normal range.
const RESCALING_EXPONENT: i32 = 600;

/// Combines the partial results of processes that each hold a part of every vector.
pub trait Reduction: Debug + Send + Sync {
    /// Replaces each value by its sum over all processes.
    fn sum(&self, values: &mut [f64]);

    /// Replaces each value by its maximum over all processes. No value is NaN.
    fn max(&self, values: &mut [f64]);
}

/// The vectors that an operator acts on: their length, their components, and how to sum over them.
///
/// The components, such as the species of a reaction, have equal lengths and lie one after another. With a
/// [`Reduction`], a slice is one process's part of a vector, and all processes must make the same calls.
///
/// # Panics
/// The sums panic if their vectors differ in length.
#[derive(Clone, Debug)]
pub struct Space {
    /// The scalars that this process holds of a vector.
    len: usize,
    /// The scalars that all processes together hold of a vector.
    global_len: usize,
    components: usize,
    /// How to sum over the processes, unless this one holds the vectors whole.
    reduction: Option<Arc<dyn Reduction>>,
}

/// Building a space, and its shape.
impl Space {
    /// Vectors of `len` scalars and one component, held whole by this process.
    pub fn new(len: usize) -> Self {
        Self { len, global_len: len, components: 1, reduction: None }
    }

    /// Divides the whole vectors into `components` equal parts, in place of an earlier division.
    pub fn with_components(self, components: usize) -> Result<Self, Error> {
        let outcome = if components > 0 && self.len.is_multiple_of(components) {
            Ok(())
        } else {
            Err(Error::Shape(format!("{} entries do not make {components} equal components", self.len)))
        };
        self.agree(outcome)?;
        Ok(Self { components, ..self })
    }

    /// Makes the vectors parts of longer ones, which `reduction` sums over. It replaces an earlier reduction.
    pub fn with_reduction(self, reduction: Arc<dyn Reduction>) -> Self {
        let mut global_len = [self.len as f64];
        reduction.sum(&mut global_len);
        Self { global_len: global_len[0] as usize, reduction: Some(reduction), ..self }
    }

    /// The space whose vectors have `times` entries for each entry of this one's, on the same processes and with the
    /// same number of components. It takes no communication.
    ///
    /// ```
    /// // The real and imaginary parts of three complex numbers.
    /// assert_eq!(linops::Space::new(3).repeated(2).dim(), 6);
    /// ```
    #[must_use]
    pub fn repeated(self, times: usize) -> Self {
        Self {
            len: self.len.saturating_mul(times),
            global_len: self.global_len.saturating_mul(times),
            ..self
        }
    }

    /// The number of scalars that this process holds of a vector.
    #[inline]
    pub fn dim(&self) -> usize {
        self.len
    }

    /// The number of scalars in a whole vector.
    pub fn global_dim(&self) -> usize {
        self.global_len
    }

    /// Whether a vector is spread over processes.
    pub fn is_distributed(&self) -> bool {
        self.reduction.is_some()
    }

    /// The number of components.
    pub fn components(&self) -> usize {
        self.components
    }
}

/// Reductions of the caller's own values, and checks that end alike on all processes.
///
/// A process that returns early, alone, leaves the others waiting for ever. These checks fail on all or on none.
///
/// ```
/// use linops::{Error, Space};
///
/// fn prepare(space: &Space, start: &[f64], steps: usize) -> Result<(), Error> {
///     space.check_same("the number of steps", [steps])?;
///     space.check_finite("the start", start)?;
///     space.check_memory::<f64>(0, steps, "the states of all steps")
/// }
///
/// let space = Space::new(2);
/// assert!(prepare(&space, &[1.0, 2.0], 100).is_ok());
/// assert!(prepare(&space, &[1.0, f64::NAN], 100).is_err());
/// assert!(prepare(&space, &[1.0, 2.0], usize::MAX).is_err());
/// ```
impl Space {
    /// Replaces each of the `values` by its sum over all processes.
    #[inline]
    pub fn sum(&self, values: &mut [f64]) {
        if let Some(reduction) = &self.reduction {
            reduction.sum(values);
        }
    }

    /// Replaces each of the `values` by its maximum over all processes.
    pub fn max(&self, values: &mut [f64]) {
        if let Some(reduction) = &self.reduction {
            reduction.max(values);
        }
    }

    /// The sum of one value over all processes.
    #[inline]
    fn global_sum(&self, local: f64) -> f64 {
        let mut value = [local];
        self.sum(&mut value);
        value[0]
    }

    /// The maximum of one value over all processes.
    pub(crate) fn global_max(&self, local: f64) -> f64 {
        let mut value = [local];
        self.max(&mut value);
        value[0]
    }

    /// Whether `condition` holds on any process. It lets all take the same decision.
    #[inline]
    pub fn any(&self, condition: bool) -> bool {
        let vote = if condition { 1.0 } else { 0.0 };
        self.global_sum(vote) > 0.0
    }

    /// The `outcome` of a step that may fail on some processes only. It is an error on all if it is one on any.
    pub fn agree<R, E: From<Error>>(&self, outcome: Result<R, E>) -> Result<R, E> {
        let failed_anywhere = self.any(outcome.is_err());
        if failed_anywhere && outcome.is_ok() {
            return Err(Error::Elsewhere.into());
        }
        outcome
    }

    /// Checks that all processes give the same `counts`, which messages call `what`. It takes one reduction.
    pub fn check_same<const N: usize>(&self, what: &str, counts: [usize; N]) -> Result<(), Error> {
        // A minimum is the negated maximum of the negated values.
        let mut extremes = counts.map(|count| [count as f64, -(count as f64)]);
        self.max(extremes.as_flattened_mut());
        if extremes.iter().all(|&[greatest, negated_least]| greatest == -negated_least) {
            return Ok(());
        }
        Err(Error::Shape(format!("the processes differ in {what}; all must make the same call")))
    }

    /// Checks that every process has memory for `more` vectors with entries of type `X`, which messages call `what`.
    ///
    /// A list that grows a vector at a time gives the number that it has already as `held`. It is then checked once it
    /// is large as a whole, though each vector alone would be too small for [`Error::check_memory`] to look at.
    pub fn check_memory<X>(&self, held: usize, more: usize, what: &str) -> Result<(), Error> {
        let bytes = |len: usize, vectors: usize| len.saturating_mul(vectors).saturating_mul(size_of::<X>());
        // The global length decides, so that all processes take part in the reduction or none.
        if bytes(self.global_len, held.saturating_add(more)) < memory::MIN_CHECKED_BYTES {
            return Ok(());
        }
        self.agree(memory::check(bytes(self.len, more), what))
    }

    /// Checks that the vector `x`, which messages call `what`, is finite. If it is not, every process gets
    /// [`Error::NonFinite`].
    pub fn check_finite<T: Scalar>(&self, what: &'static str, x: &[T]) -> Result<(), Error> {
        if self.is_finite(x) {
            return Ok(());
        }
        Error::check_vector(what, x, x.len())?;
        Err(Error::non_finite_elsewhere(what))
    }
}

/// Inner products and norms.
impl Space {
    /// The inner product xᴴy.
    pub fn dot<T: Scalar>(&self, x: &[T], y: &[T]) -> T {
        let mut product = [T::zero()];
        self.dots([(x, y)], &mut product);
        product[0]
    }

    /// The inner products xᴴy of several pairs, in one reduction.
    pub fn dots<'a, T: Scalar>(
        &self,
        pairs: impl IntoIterator<Item = (&'a [T], &'a [T])>,
        products: &mut [T],
    ) {
        for (product, (x, y)) in products.iter_mut().zip(pairs) {
            let local = sums::dot(reals(x), reals(y), ScalarKind::of::<T>());
            *product = T::from_parts(local.re, local.im);
        }
        self.sum(bytemuck::cast_slice_mut(products));
    }

    /// The 2-norm. It neither overflows nor underflows on the way.
    pub fn norm<T: Scalar>(&self, x: &[T]) -> f64 {
        let x = reals(x);
        let local_squares = |scale: f64| {
            if x.len() <= MAX_SHORT_LEN { sums::short_squares(x, scale) } else { sums::squares(x, scale) }
        };
        let squares = self.global_sum(local_squares(1.0));
        self.safe_root(squares, local_squares)
    }

    /// The square root of a global sum of `squares`. If the sum has overflowed or underflowed, it is taken again from
    /// `local_squares(scale)`, this process's sum of the squares of the scaled entries.
    fn safe_root(&self, squares: f64, local_squares: impl Fn(f64) -> f64) -> f64 {
        let scale = if squares < MIN_SAFE_SQUARES {
            2f64.powi(RESCALING_EXPONENT)
        } else if squares.is_infinite() {
            2f64.powi(-RESCALING_EXPONENT)
        } else {
            return squares.sqrt();
        };
        self.global_sum(local_squares(scale)).sqrt() / scale
    }

    /// The weighted 2-norms of the `norms.len()` equal parts of `x`, in one reduction. Each of `runs` is a
    /// range within a part and the weight of its squares.
    pub fn component_norms<T: Scalar>(&self, x: &[T], runs: &[(Range<usize>, f64)], norms: &mut [f64]) {
        let len = x.len() / norms.len().max(1);
        let local_squares = |component: usize, scale: f64| -> f64 {
            let part = &x[component * len..][..len];
            runs.iter().map(|(run, weight)| weight * sums::squares(reals(&part[run.clone()]), scale)).sum()
        };
        for (component, squares) in norms.iter_mut().enumerate() {
            *squares = local_squares(component, 1.0);
        }
        self.sum(norms);
        for (component, norm) in norms.iter_mut().enumerate() {
            *norm = self.safe_root(*norm, |scale| local_squares(component, scale));
        }
    }

    /// The largest absolute value of any real or imaginary part; infinite if one is NaN.
    pub fn max_abs<T: Scalar>(&self, x: &[T]) -> f64 {
        self.global_max(sums::max_abs(reals(x)))
    }

    /// Whether no entry is infinite or NaN.
    pub fn is_finite<T: Scalar>(&self, x: &[T]) -> bool {
        let x = reals(x);
        // Zero times a finite number is zero, and times any other it is NaN.
        let squares =
            if x.len() <= MAX_SHORT_LEN { sums::short_squares(x, 0.0) } else { sums::squares(x, 0.0) };
        self.global_sum(squares) == 0.0
    }

    /// The root mean square of eᵢ / (atolᵢ + rtol max(|uᵢ|, |vᵢ|)), in which 0 / 0 counts as 0. Each entry
    /// of `atol` serves an equal share of the vector: all of it, a component, or one entry.
    pub fn weighted_rms<T: Scalar>(&self, e: &[T], [u, v]: [&[T]; 2], atol: &[f64], rtol: f64) -> f64 {
        assert_eq!(e.len(), u.len(), "vectors differ in length");
        self.stacked_rms(e, 1, [u, v], atol, rtol)
    }

    /// The [`weighted_rms`](Self::weighted_rms) of `count` vectors that lie one after another in `e`, such as the
    /// corrections to the stages of an implicit method. All have the same weights, and they take one reduction.
    ///
    /// ```
    /// let space = linops::Space::new(2);
    /// let state = [0.0, 0.0];
    /// let two_stages = [3.0, 3.0, -3.0, 3.0];
    /// assert_eq!(space.stacked_rms(&two_stages, 2, [&state, &state], &[0.5], 1e-6), 6.0);
    /// ```
    pub fn stacked_rms<T: Scalar>(
        &self,
        e: &[T],
        count: usize,
        [u, v]: [&[T]; 2],
        atol: &[f64],
        rtol: f64,
    ) -> f64 {
        let weights = ErrorWeights { u: reals(u), v: reals(v), atol, rtol };
        let local_squares = if !T::COMPLEX && u.len() <= MAX_SHORT_LEN && [1, u.len()].contains(&atol.len()) {
            weights.short_squares(reals(e))
        } else {
            let vectors = e.chunks(u.len().max(1));
            vectors.map(|e| weights.squares(reals(e), ScalarKind::of::<T>())).sum()
        };
        let entries = (count * self.global_len).max(1);
        (self.global_sum(local_squares) / entries as f64).sqrt()
    }
}
