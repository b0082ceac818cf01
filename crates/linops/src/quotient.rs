//! M⁻¹ and M⁻¹A, without forming the inverse.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::pool::Pool;
use crate::solvers::{LinearSolver, Pencil};
use crate::{Bounds, Buffer, Complex64, Error, Operator, Scalar, Space, Symmetry, analysis};

/// An iterative solve with M must be about as accurate as a product.
const TOLERANCE: f64 = 1e-14;

/// M⁻¹ for a regular matrix M, which is factorised once. A product is a solve; should an iterative one fail,
/// it is NaN.
pub struct Inverse<'a, T> {
    matrix: &'a dyn Operator<T>,
    solver: Mutex<LinearSolver<'static, T>>,
    scratch: Pool<Buffer<T>>,
    least: OnceLock<Option<f64>>,
}

impl<'a, T: Scalar> Inverse<'a, T> {
    /// The inverse of `matrix`.
    pub fn new(matrix: &'a dyn Operator<T>) -> Result<Self, Error> {
        let mut solver = LinearSolver::new().with_tolerance(TOLERANCE);
        solver.setup(&Pencil::of(matrix))?;
        Ok(Self { matrix, solver: Mutex::new(solver), scratch: Pool::default(), least: OnceLock::new() })
    }

    /// M.
    pub fn inverted(&self) -> &'a dyn Operator<T> {
        self.matrix
    }

    /// Whether M is Hermitian and, by an estimate, positive definite.
    pub fn is_definite(&self) -> bool {
        self.least_eigenvalue().is_some()
    }

    fn least_eigenvalue(&self) -> Option<f64> {
        *self.least.get_or_init(|| analysis::least_eigenvalue(self.matrix).filter(|&least| least > 0.0))
    }
}

impl<T: Scalar> Operator<T> for Inverse<'_, T> {
    fn dim(&self) -> usize {
        self.matrix.dim()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        if self
            .solver
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .solve(&Pencil::of(self.matrix), x, y)
            .is_err()
        {
            y.fill(f64::NAN.into());
        }
    }

    fn space(&self) -> Space {
        self.matrix.space()
    }
}

/// M⁻¹A. It is free to make: a product is one with A and a solve with M.
#[derive(Clone, Copy)]
pub struct Quotient<'a, T> {
    a: &'a dyn Operator<T>,
    inverse: &'a Inverse<'a, T>,
}

impl<'a, T: Scalar> Quotient<'a, T> {
    /// `inverse` times `a`.
    pub fn new(inverse: &'a Inverse<'a, T>, a: &'a dyn Operator<T>) -> Result<Self, Error> {
        Error::check_length("a column of the mass matrix", inverse.dim(), a.dim())
            .map(|()| Self { a, inverse })
    }
}

impl<T: Scalar> Operator<T> for Quotient<'_, T> {
    fn dim(&self) -> usize {
        self.a.dim()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.inverse.scratch.with(|product| {
            let product = product.at_least(x.len());
            self.a.apply(x, product);
            self.inverse.apply(product, y);
        });
    }

    fn space(&self) -> Space {
        self.a.space()
    }

    fn symmetry(&self) -> Symmetry {
        Symmetry::General
    }

    /// For a positive definite M: an estimate for the field of values in M's inner product, from 30 products.
    fn bounds(&self) -> Option<Bounds> {
        let least = self.inverse.least_eigenvalue()?;
        // On a graded mesh, A's bounds over M's least eigenvalue reach far beyond the spectrum.
        let radius = 1.1 * analysis::spectral_radius(self);
        let clip = |x: f64| (x / least).max(-radius).min(radius);
        let corners = analysis::bounds(self.a).corners().map(|z| Complex64::new(clip(z.re), clip(z.im)));
        Some(Bounds::around(corners.into_iter().chain([Complex64::ZERO])))
    }
}

impl<T: Scalar> std::fmt::Debug for Inverse<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inverse").field("dim", &self.dim()).finish_non_exhaustive()
    }
}

impl<T: Scalar> std::fmt::Debug for Quotient<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Quotient").field("dim", &self.dim()).finish_non_exhaustive()
    }
}
