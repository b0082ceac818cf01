//! Solving by division in an eigenbasis.

use crate::{Buffer, Complex64, Diagonalisation, Entries, Error, Operator, Scalar};

/// (I - γA)⁻¹ for an A that is diagonal, or that a transform makes so.
#[derive(Default)]
pub(super) struct Spectral<T> {
    inverses: Entries,
    scratch: [Buffer<T>; 2],
}

fn basis<T: Scalar>(a: &dyn Operator<T>) -> Result<Diagonalisation<'_, T>, Error> {
    a.diagonalisation().ok_or_else(|| {
        Error::Unsupported(
            "solving by transform needs an operator that is diagonal, or that a transform makes so".into(),
        )
    })
}

impl<T: Scalar> Spectral<T> {
    pub fn setup(&mut self, a: &dyn Operator<T>, gamma: T) -> Result<(), Error> {
        let (gamma, mut singular): (Complex64, _) = (gamma.into(), false);
        self.inverses.assign(basis(a)?.eigenvalues(), gamma.im != 0.0, |lambda| {
            let pivot = 1.0 - gamma * lambda;
            singular |= pivot.l1_norm() <= 4.0 * f64::EPSILON || !pivot.is_finite();
            pivot.reciprocal()
        });
        if a.space().any(singular) { Err(Error::Singular) } else { Ok(()) }
    }

    pub fn solve(&mut self, a: &dyn Operator<T>, b: &[T], x: &mut [T]) -> Result<(), Error> {
        basis(a)?.multiply(&self.inverses, b, x, &mut self.scratch);
        Ok(())
    }
}
