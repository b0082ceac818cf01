//! The entries of diagonal matrices.

use crate::kernels::diagonal::{self, Layout, Table};
use crate::scalar::{words, words_mut};
use crate::{Buffer, Complex64, Scalar};

/// The entries of a diagonal matrix, stored as real numbers if all are real.
///
/// They multiply the entries of a vector, or the modes of a [`Transform`](crate::Transform). The Fourier
/// modes of a real field are complex, and take two `f64` each.
#[derive(Clone, Debug, Default)]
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

    /// The entries `f(z)` for the entries z, to multiply the same modes. On real modes imaginary parts are dropped.
    #[must_use]
    pub fn map(&self, f: impl Fn(Complex64) -> Complex64) -> Self {
        let mut image = Self::default();
        image.assign(self, self.iter().any(|z| f(z).im != 0.0), f);
        image
    }

    /// Becomes the image of `source` under `f`, in the memory that it has. Unless `f` `turns` real numbers into
    /// complex ones, they stay real.
    pub(crate) fn assign(&mut self, source: &Self, turns: bool, mut f: impl FnMut(Complex64) -> Complex64) {
        self.layout =
            if turns && source.layout == Layout::RealOnPairs { Layout::Complex } else { source.layout };
        let (parts, images) = (self.parts(), source.iter().map(&mut f));
        if self.values.len() != parts * images.len() {
            self.values = Buffer::zeros(parts * images.len());
        }
        self.values
            .chunks_exact_mut(parts)
            .zip(images)
            .for_each(|(entry, z)| entry.copy_from_slice(&[z.re, z.im][..parts]));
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
        let (layout, words) = (self.layout, if self.layout == Layout::RealOnPairs { 1 } else { 2 });
        diagonal::scale_pairs(modes, &self.values[first * words..][..modes.len() * words], layout);
    }

    /// y = D x.
    ///
    /// # Panics
    /// If `x` or `y` does not have a mode for each entry.
    pub fn multiply<T: Scalar>(&self, x: &[T], y: &mut [T]) {
        diagonal::combine(words_mut(y), self.table(), &[words(x)]);
    }
}
