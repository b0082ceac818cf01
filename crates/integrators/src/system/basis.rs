//! The basis of the working vectors.
//!
//! In an eigenbasis of L, φ functions of L and solves with I - γL act on each mode alone. A run that can use this stays
//! on the modes, and transforms to values only to evaluate N and to give output.

use linops::solvers::LinearMethod;
use linops::{Buffer, Diagonalisation, Operator, Scalar, kernels};
use matfun::Backend;

use super::{Part, System};
use crate::settings::Settings;
use crate::{Error, Family, Method, Problem};

/// The eigenbasis of the linear part, if it has a known one and neither a mass matrix nor the `backend` rules it out.
pub(crate) fn eigenbasis<'a, T: Scalar>(
    problem: &'a Problem<'a, T>,
    backend: Backend,
) -> Option<Diagonalisation<'a, T>> {
    if problem.mass.is_some() || !matches!(backend, Backend::Auto | Backend::Transform) {
        return None;
    }
    problem.linear()?.diagonalisation()
}

/// The eigenbasis of the operator that `method` treats exactly or implicitly, if the run is to take place in it.
pub(super) fn working_basis<'a, T: Scalar>(
    problem: &'a Problem<'a, T>,
    method: &Method,
    settings: &Settings,
) -> Result<Option<Diagonalisation<'a, T>>, Error> {
    // The classical Adams methods are the exponential ones with L = 0.
    if method.family() == Family::Adams {
        return Ok(problem.zero()?.diagonalisation());
    }
    let is_imex = method.family() == Family::Imex;
    let treats_linear_part_apart = Part::approximated_by(method) != Part::Whole;
    if !treats_linear_part_apart || (is_imex && problem.split.is_some()) {
        return Ok(None);
    }
    if !problem.has_linear_part() && problem.mass.is_none() {
        return Ok(problem.zero()?.diagonalisation());
    }
    if is_imex
        && (problem.has_plug_ins()
            || !matches!(settings.linear_solver, LinearMethod::Auto | LinearMethod::Transform))
    {
        return Ok(None);
    }
    Ok(eigenbasis(problem, settings.backend))
}

impl<T: Scalar> System<'_, T> {
    /// Changes to the basis in which `method` works. The caller must convert its working vectors.
    pub fn work_for(&mut self, method: &Method, settings: &Settings) -> Result<(), Error> {
        let basis = working_basis(self.problem, method, settings)?;
        self.eigenvalues = basis.map(|basis| basis.eigenvalues());
        self.transform = basis.and_then(|basis| basis.transform());
        Ok(())
    }

    /// Calls `work` with the system as it is for a method whose working vectors are values.
    pub fn on_values(&mut self, work: impl FnOnce(&mut Self)) {
        let eigenvalues = self.eigenvalues.take();
        let transform = self.transform.take();
        work(self);
        self.eigenvalues = eigenvalues;
        self.transform = transform;
    }

    /// The length of a working vector.
    pub fn working_dim(&self) -> usize {
        self.transform.map_or(self.space.dim(), |transform| transform.modal_dim())
    }

    /// A new working vector of zeros.
    pub fn vector(&self) -> Buffer<T> {
        Buffer::zeros(self.working_dim())
    }

    /// Converts a state as the user sees it to a working vector.
    pub fn to_working(&self, values: &[T], working: &mut [T]) {
        match self.transform {
            Some(transform) => transform.forward(values, working),
            None => kernels::copy(working, values),
        }
    }

    /// Converts a working vector to a state as the user sees it.
    pub fn to_values(&self, working: &[T], values: &mut [T]) {
        match self.transform {
            Some(transform) => transform.inverse(working, values),
            None => kernels::copy(values, working),
        }
    }
}
