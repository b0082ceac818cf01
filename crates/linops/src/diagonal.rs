//! Diagonal operators.

use std::marker::PhantomData;

use crate::kernels::diagonal::{self, Layout, Table};
use crate::scalar::{words, words_mut};
use crate::{Bounds, Buffer, Complex64, Diagonalisation, Error, Operator, Scalar};

/// The entries of a diagonal matrix, stored as real numbers if all are real.
///
/// They multiply the entries of a vector, or the modes of a [`Transform`](crate::Transform). The Fourier
/// modes of a real field are complex, and take two `f64` each.
#[derive(Clone, Debug)]
pub struct Entries {
    layout: Layout,
    values: Buffer<f64>,
}

impl Entries {
    /// Entries of type `M`, for modes of that type.
    pub fn new<M: Scalar>(values: &[M]) -> Self {
        if M::COMPLEX && values.iter().all(|z| z.im() == 0.0) {
            let mut parts = Buffer::zeros(values.len());
            parts.iter_mut().zip(values).for_each(|(part, z)| *part = z.re());
            return Self { layout: Layout::RealOnPairs, values: parts };
        }
        Self { layout: if M::COMPLEX { Layout::Complex } else { Layout::Real }, values: words(values).into() }
    }

    /// Whether any entry has an imaginary part.
    pub fn is_complex(&self) -> bool {
        self.layout == Layout::Complex
    }

    /// The entries in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Complex64> + '_ {
        let parts = self.values.chunks_exact(self.parts());
        parts.map(|z| Complex64::new(z[0], z.get(1).copied().unwrap_or(0.0)))
    }

    fn parts(&self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// The words of a vector that the entries multiply.
    pub(crate) fn words(&self) -> usize {
        self.values.len() * if self.layout == Layout::RealOnPairs { 2 } else { 1 }
    }

    pub(crate) fn table(&self) -> Table<'_> {
        Table {
            layout: self.layout,
            values: &self.values,
            rows: self.values.len() / self.parts(),
            index: None,
        }
    }

    /// Multiplies complex `modes` in place by the entries from `first` on.
    pub(crate) fn scale(&self, first: usize, modes: &mut [Complex64]) {
        diagonal::scale_pairs(
            modes,
            &self.values[first * self.parts()..][..modes.len() * self.parts()],
            self.is_complex(),
        );
    }

    /// y = D x.
    ///
    /// # Panics
    /// If `x` or `y` does not have a mode for each entry.
    pub fn multiply<T: Scalar>(&self, x: &[T], y: &mut [T]) {
        diagonal::combine(words_mut(y), self.table(), &[words(x)]);
    }
}

/// A diagonal matrix.
#[derive(Clone, Debug)]
pub struct Diagonal<T> {
    entries: Entries,
    scalar: PhantomData<T>,
}

impl<T: Scalar> Diagonal<T> {
    /// The matrix with this diagonal, which must be finite.
    pub fn new(diagonal: impl AsRef<[T]>) -> Result<Self, Error> {
        let diagonal = diagonal.as_ref();
        Error::check_vector("the diagonal", diagonal, diagonal.len())?;
        Ok(Self { entries: Entries::new(diagonal), scalar: PhantomData })
    }
}

impl<T: Scalar> Operator<T> for Diagonal<T> {
    fn dim(&self) -> usize {
        self.entries.words() / T::WORDS
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.entries.multiply(x, y);
    }

    fn bounds(&self) -> Option<Bounds> {
        Some(Bounds::around(self.entries.iter()))
    }

    fn diagonalisation(&self) -> Option<Diagonalisation<'_, T>> {
        Some(Diagonalisation { eigenvalues: &self.entries, transform: None })
    }
}
