//! What an operator can tell of itself.

use std::ops::RangeInclusive;

use crate::{Complex64, Scalar, Space};

/// How an operator relates to its conjugate transpose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// No relation is known.
    #[default]
    General,
    /// Aᴴ = A: the spectrum is real.
    Hermitian,
    /// Aᴴ = -A: the spectrum is imaginary.
    SkewHermitian,
}

/// A rectangle in the complex plane that holds an operator's field of values, and so its spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    re: [f64; 2],
    im: [f64; 2],
}

impl Bounds {
    /// The rectangle with these ranges of real and imaginary parts.
    pub fn new(re: RangeInclusive<f64>, im: RangeInclusive<f64>) -> Self {
        Self { re: re.into_inner().into(), im: im.into_inner().into() }
    }

    /// The smallest rectangle around `points`; the origin if there are none.
    pub fn around(points: impl IntoIterator<Item = Complex64>) -> Self {
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        points
            .into_iter()
            .map(|z| Self { re: [z.re; 2], im: [z.im; 2] })
            .reduce(|a, b| Self { re: widen(a.re, b.re), im: widen(a.im, b.im) })
            .unwrap_or(Self { re: [0.0; 2], im: [0.0; 2] })
    }

    /// The smallest rectangle around those of all processes that share a `space`.
    #[must_use]
    pub fn across(self, space: &Space) -> Self {
        let mut ends = [-self.re[0], self.re[1], -self.im[0], self.im[1]];
        space.max(&mut ends);
        Self { re: [-ends[0], ends[1]], im: [-ends[2], ends[3]] }
    }

    /// The range of real parts.
    pub fn re(&self) -> RangeInclusive<f64> {
        self.re[0]..=self.re[1]
    }

    /// The range of imaginary parts.
    pub fn im(&self) -> RangeInclusive<f64> {
        self.im[0]..=self.im[1]
    }

    /// The corners, from the bottom left to the top right.
    pub fn corners(&self) -> [Complex64; 4] {
        [0, 1, 2, 3].map(|corner| Complex64::new(self.re[corner / 2], self.im[corner % 2]))
    }

    /// The symmetry of any operator whose field of values lies in this rectangle.
    pub fn symmetry(&self) -> Symmetry {
        if self.im == [0.0; 2] {
            Symmetry::Hermitian
        } else if self.re == [0.0; 2] {
            Symmetry::SkewHermitian
        } else {
            Symmetry::General
        }
    }
}

/// Gershgorin's discs of the Hermitian and skew-Hermitian parts of a matrix, which bound its field of values.
pub(crate) struct Discs {
    /// For each row, its diagonal entry and the two radii.
    rows: Vec<(Complex64, [f64; 2])>,
}

impl Discs {
    pub fn new(dim: usize) -> Self {
        Self { rows: vec![Default::default(); dim] }
    }

    /// Adds the `entry` at (i, j) and its `mirror` image at (j, i), once for each such pair. Where j is
    /// `usize::MAX`, its row belongs to another process.
    #[inline]
    pub fn add<T: Scalar>(&mut self, i: usize, j: usize, entry: T, mirror: T) {
        let (half, mirrored) = (entry * 0.5, mirror.conj() * 0.5);
        let parts = [(half + mirrored).modulus(), (half - mirrored).modulus()];
        // A matrix assembled in floating point is symmetric only to rounding.
        let noise = 2.0 * f64::EPSILON * parts[0].max(parts[1]);
        let [hermitian, skew] = parts.map(|part| if part <= noise { 0.0 } else { part });
        if i == j {
            self.rows[i].0 = Complex64::new(hermitian.copysign(entry.re()), skew.copysign(entry.im()));
            return;
        }
        for row in [i, j].into_iter().filter(|&row| row != usize::MAX) {
            self.rows[row].1[0] += hermitian;
            self.rows[row].1[1] += skew;
        }
    }

    pub fn bounds(&self) -> Bounds {
        let corners = |&(centre, [re, im]): &(Complex64, [f64; 2])| {
            [centre - Complex64::new(re, im), centre + Complex64::new(re, im)]
        };
        Bounds::around(self.rows.iter().flat_map(corners))
    }
}
