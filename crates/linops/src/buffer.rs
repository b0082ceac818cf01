//! Work vectors that start on a cache line.

use std::ops::{Deref, DerefMut};

use crate::{Error, Scalar};

/// The size of a cache line, which is also that of the widest SIMD register.
const CACHE_LINE_BYTES: usize = 64;

/// A vector that starts on a cache line, so that no SIMD load straddles two. It derefs to a slice.
///
/// The default buffer is empty. Kept from one call to the next, it is scratch memory that allocates only once.
///
/// ```
/// use linops::{Buffer, kernels};
///
/// let mut scratch = Buffer::<f64>::default();
/// let doubled = scratch.at_least(3);
/// kernels::combine(doubled, &[(2.0, &[1.0, 2.0, 3.0])]);
/// assert_eq!(doubled, [2.0, 4.0, 6.0]);
///
/// // A shorter request uses the same memory.
/// assert_eq!(scratch.at_least(2).len(), 2);
/// assert_eq!(scratch.len(), 3);
/// ```
///
/// # Panics
/// Like a `Vec`, if its length is beyond all memory.
#[derive(Debug, Default)]
pub struct Buffer<T> {
    /// Padding, followed by the entries.
    storage: Vec<T>,
    /// The length of the padding.
    start: usize,
}

impl<T: Scalar> Buffer<T> {
    /// A buffer of `len` zeros.
    pub fn zeros(len: usize) -> Self {
        let mut storage = vec![T::zero(); len + CACHE_LINE_BYTES / size_of::<T>()];
        let bytes_to_next_line = storage.as_ptr().addr().wrapping_neg() % CACHE_LINE_BYTES;
        let start = bytes_to_next_line / size_of::<T>();
        storage.truncate(start + len);
        Self { storage, start }
    }

    /// The first `len` entries, after growing if there are fewer. Their values are unspecified.
    #[inline]
    pub fn at_least(&mut self, len: usize) -> &mut [T] {
        if self.len() < len {
            self.grow(len);
        }
        &mut self[..len]
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, len: usize) {
        *self = Self::zeros(len);
    }

    /// The first `len` entries, as [`at_least`](Self::at_least) gives them, or an error if growing would exhaust the
    /// memory. Its message calls the buffer `what`.
    #[inline]
    pub fn try_at_least(&mut self, len: usize, what: &str) -> Result<&mut [T], Error> {
        if self.len() < len {
            Error::check_memory::<T>(len, what)?;
        }
        Ok(self.at_least(len))
    }
}

impl<T: Scalar> From<&[T]> for Buffer<T> {
    fn from(values: &[T]) -> Self {
        let mut buffer = Self::zeros(values.len());
        buffer.copy_from_slice(values);
        buffer
    }
}

impl<T: Scalar> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        Self::from(&self[..])
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}
