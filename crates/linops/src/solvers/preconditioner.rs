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
    Incomplete(Box<dyn Factorisation<T>>, Box<Assembly<T>>, Option<usize>),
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
        Self(Kind::Incomplete(Box::new(Jacobi::default()), Box::default(), None))
    }

    /// LU without fill-in. It needs operators that store their entries. Of a distributed matrix, each process
    /// factorises its own block.
    pub fn ilu0() -> Self {
        Self(Kind::Incomplete(Box::new(Ilu0::default()), Box::default(), None))
    }

    /// (I - γB)⁻¹ by transform, for an operator B that is `near` A, such as its constant-coefficient part.
    pub fn transform(near: impl Operator<T> + 'a) -> Self {
        Self(Kind::Transform(Arc::new(near), Box::default()))
    }

    /// Your own.
    pub fn custom(preconditioner: impl Precondition<T> + 'a) -> Self {
        Self(Kind::Custom(Box::new(preconditioner)))
    }

    /// Prepares for a `pencil`. A [`LinearSolver`](super::LinearSolver) does so for its own.
    pub fn setup(&mut self, pencil: &Pencil<'_, T>) -> Result<(), Error> {
        match &mut self.0 {
            Kind::Identity => Ok(()),
            Kind::Incomplete(factors, assembly, ready) => {
                let needs = || {
                    Error::Unsupported(
                        "the Jacobi and ILU(0) preconditioners need operators that store their entries"
                            .into(),
                    )
                };
                let (local, _) = (pencil.check().and(pencil.local().ok_or_else(needs))?, ready.take());
                let outcome = assembly.assemble(&local).and_then(|()| factors.factorise(assembly));
                // All processes must give the same kind of error, since callers go on after some.
                let space = pencil.a.space();
                if space.is_distributed() && space.any(outcome.is_err()) {
                    return Err(Error::Singular);
                }
                outcome.map(|()| *ready = Some(assembly.dim()))
            }
            Kind::Transform(near, spectral) => {
                Error::check_length("a column of the preconditioner", near.dim(), pencil.a.dim())?;
                spectral.setup(near, pencil.gamma)
            }
            Kind::Custom(custom) => custom.setup(pencil.gamma),
        }
    }

    /// Overwrites `z` with about (M - γA)⁻¹ r, for the `gamma` of the last setup.
    ///
    /// # Panics
    /// If a vector does not fit the pencil.
    pub fn apply(&mut self, gamma: T, r: &[T], z: &mut [T]) -> Result<(), Error> {
        match &mut self.0 {
            Kind::Identity => kernels::copy(z, r),
            Kind::Incomplete(_, _, None) => {
                return Err(Error::Unsupported("the preconditioner needs a successful setup".into()));
            }
            Kind::Incomplete(factors, ..) => {
                kernels::copy(z, r);
                factors.solve(z);
            }
            Kind::Transform(near, spectral) => spectral.solve(near, r, z)?,
            Kind::Custom(custom) => custom.apply(gamma, r, z),
        }
        Ok(())
    }
}

impl<T> std::fmt::Debug for Preconditioner<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Preconditioner").finish_non_exhaustive()
    }
}
