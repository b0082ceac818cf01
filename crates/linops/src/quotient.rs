//! M⁻¹A, without the inverse.

use std::sync::{Mutex, OnceLock, PoisonError};

use crate::solvers::{LinearSolver, Pencil};
use crate::{Bounds, Buffer, Complex64, Error, Operator, Scalar, Space, Symmetry, analysis};

/// An iterative solve with M must be about as accurate as a product.
const TOLERANCE: f64 = 1e-14;

/// M⁻¹A for a regular mass matrix M, which is factorised once. A product is one with A and a solve with M;
/// should an iterative solve fail, it is NaN.
pub struct Quotient<'a, T> {
    a: &'a dyn Operator<T>,
    mass: &'a dyn Operator<T>,
    solver: Mutex<(LinearSolver<'static, T>, Buffer<T>)>,
    bounds: OnceLock<Option<Bounds>>,
}

impl<'a, T: Scalar> Quotient<'a, T> {
    /// `mass`⁻¹ `a`.
    pub fn new(a: &'a dyn Operator<T>, mass: &'a dyn Operator<T>) -> Result<Self, Error> {
        Error::check_length("a column of the mass matrix", mass.dim(), a.dim())?;
        let mut solver = LinearSolver::new().with_tolerance(TOLERANCE);
        solver.setup(&Pencil::of(mass))?;
        Ok(Self { a, mass, solver: Mutex::new((solver, Buffer::default())), bounds: OnceLock::new() })
    }

    /// A and M.
    pub fn parts(&self) -> (&'a dyn Operator<T>, &'a dyn Operator<T>) {
        (self.a, self.mass)
    }
}

impl<T: Scalar> Operator<T> for Quotient<'_, T> {
    fn dim(&self) -> usize {
        self.a.dim()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        let (solver, product) = &mut *self.solver.lock().unwrap_or_else(PoisonError::into_inner);
        let product = product.at_least(x.len());
        self.a.apply(x, product);
        if solver.solve(&Pencil::of(self.mass), product, y).is_err() {
            y.fill(f64::NAN.into());
        }
    }

    fn space(&self) -> Space {
        self.a.space()
    }

    fn symmetry(&self) -> Symmetry {
        Symmetry::General
    }

    /// For a positive definite M: an estimate for the field of values in M's inner product.
    fn bounds(&self) -> Option<Bounds> {
        *self.bounds.get_or_init(|| {
            let least = analysis::least_eigenvalue(self.mass).filter(|&least| least > 0.0)?;
            // On a graded mesh, A's bounds over M's least eigenvalue reach far beyond the spectrum.
            let radius = 1.1 * analysis::spectral_radius(self);
            let clip = |x: f64| (x / least).max(-radius).min(radius);
            let corners = analysis::bounds(self.a).corners().map(|z| Complex64::new(clip(z.re), clip(z.im)));
            Some(Bounds::around(corners.into_iter().chain([Complex64::ZERO])))
        })
    }
}
