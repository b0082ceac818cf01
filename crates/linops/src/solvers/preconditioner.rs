//! Preconditioners for the iterative methods.

use std::sync::Arc;

use super::Pencil;
use super::assembly::{Assembly, Factorisation};
use super::ilu::{Ilu0, Jacobi};
use super::spectral::Spectral;
use crate::{Error, Operator, Scalar, kernels};

/// A preconditioner of your own: a linear approximation of (M - γA)⁻¹. A closure `|gamma, r, z|` is one.
pub trait Precondition<T: Scalar>: Send {
    /// Prepares for a new γ, or new operators.
    fn setup(&mut self, _gamma: T) -> Result<(), Error> {
        Ok(())
    }

    /// Overwrites `z` with about (M - γA)⁻¹ r.
    fn apply(&mut self, gamma: T, r: &[T], z: &mut [T]);
}

impl<T: Scalar, F: FnMut(T, &[T], &mut [T]) + Send> Precondition<T> for F {
    fn apply(&mut self, gamma: T, r: &[T], z: &mut [T]) {
        self(gamma, r, z);
    }
}

/// An approximate inverse that speeds an iterative method up.
pub struct Preconditioner<'a, T>(Kind<'a, T>);

enum Kind<'a, T> {
    Identity,
    Incomplete(Box<dyn Factorisation<T>>),
    Transform(Arc<dyn Operator<T> + 'a>, Box<Spectral<T>>),
    Custom(Box<dyn Precondition<T> + 'a>),
}

impl<'a, T: Scalar> Preconditioner<'a, T> {
    /// None at all.
    pub fn identity() -> Self {
        Self(Kind::Identity)
    }

    /// Division by the diagonal. It needs operators that store their entries.
    pub fn jacobi() -> Self {
        Self(Kind::Incomplete(Box::new(Jacobi::default())))
    }

    /// LU without fill-in. It needs operators that store their entries.
    pub fn ilu0() -> Self {
        Self(Kind::Incomplete(Box::new(Ilu0::default())))
    }

    /// (I - γB)⁻¹ by transform, for an operator B that is `near` A, such as its constant-coefficient part.
    pub fn transform(near: impl Operator<T> + 'a) -> Self {
        Self(Kind::Transform(Arc::new(near), Box::default()))
    }

    /// Your own.
    pub fn custom(preconditioner: impl Precondition<T> + 'a) -> Self {
        Self(Kind::Custom(Box::new(preconditioner)))
    }

    pub(super) fn setup(&mut self, pencil: &Pencil<'_, T>, assembly: &mut Assembly<T>) -> Result<(), Error> {
        match &mut self.0 {
            Kind::Identity => Ok(()),
            Kind::Incomplete(_) if !pencil.has_entries() => Err(Error::Unsupported(
                "the Jacobi and ILU(0) preconditioners need operators that store their entries".into(),
            )),
            Kind::Incomplete(factors) => assembly.assemble(pencil).and_then(|()| factors.factorise(assembly)),
            Kind::Transform(near, spectral) => {
                Error::check_length("a column of the preconditioner", near.dim(), pencil.a.dim())?;
                spectral.setup(near, pencil.gamma)
            }
            Kind::Custom(custom) => custom.setup(pencil.gamma),
        }
    }

    pub(super) fn apply(&mut self, gamma: T, r: &[T], z: &mut [T]) -> Result<(), Error> {
        match &mut self.0 {
            Kind::Identity => kernels::copy(z, r),
            Kind::Incomplete(factors) => {
                kernels::copy(z, r);
                factors.solve(z);
            }
            Kind::Transform(near, spectral) => spectral.solve(near, r, z)?,
            Kind::Custom(custom) => custom.apply(gamma, r, z),
        }
        Ok(())
    }
}
