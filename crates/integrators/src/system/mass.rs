//! The mass matrix M of a run.

use std::sync::PoisonError;

use linops::{Inverse, Operator, Scalar, kernels};

use super::System;
use crate::method::Data;
use crate::settings::{Settings, Stepping};
use crate::vectors::{self, rough_vector};
use crate::{Error, Family, Method, Problem};

/// The allowed times of a run without an end, or of a single moment, give no time scale. Their length lies outside this range.
const MIN_DURATION: f64 = 1e-100;
const MAX_DURATION: f64 = 1e100;

/// Refuses a `method` that cannot take a varying mass matrix or a higher index, if the `problem` has one.
pub(super) fn check_method<T: Scalar>(
    problem: &Problem<'_, T>,
    method: &Method,
    settings: &Settings,
) -> Result<(), Error> {
    if problem.space.any(problem.max_index() > 1 && !problem.has_mass()) {
        return Err(Error::Setting(
            "an index above 1 is declared, but there are no constraints; give a singular mass matrix".into(),
        ));
    }
    // After a change of its step size, BDF of a low order errs in unknowns of index 3 by as much as they are large.
    if problem.max_index() == 3 && method.family() == Family::Bdf && settings.stepping == Stepping::Adaptive {
        return Err(method.refusal("takes unknowns of index 3 only at fixed steps; name `radau`"));
    }
    let is_radau_or_bdf = match &method.data {
        Data::Implicit(plan) => plan.estimates_error(),
        _ => method.family() == Family::Bdf,
    };
    if is_radau_or_bdf || !problem.needs_radau_or_bdf() {
        return Ok(());
    }
    let cause = if problem.max_index() > 1 {
        "takes no unknowns of index 2 or 3; name `radau`"
    } else {
        "takes no mass matrix that varies; name `radau` or `bdf`"
    };
    Err(method.refusal(cause))
}

/// M⁻¹, or None if M is the identity, or is singular and `method` can take that.
pub(super) fn inverse<'a, T: Scalar>(
    problem: &'a Problem<'a, T>,
    method: &Method,
) -> Result<Option<Inverse<'a, T>>, Error> {
    let Some(mass) = problem.mass() else { return Ok(None) };
    linops::Error::check_length("a column of the mass matrix", mass.dim(), problem.dim())?;
    match Inverse::new(mass) {
        Ok(inverse) => Ok(Some(inverse)),
        Err(linops::Error::Singular) if method.takes_singular_mass() => Ok(None),
        Err(linops::Error::Singular) => Err(method.refusal(
            "needs a regular mass matrix, but this one is singular, or too ill-conditioned to solve with; \
             `radau-iia-3`, `bdf` and `rodas5p` take it",
        )),
        Err(error) => Err(error.into()),
    }
}

/// Estimates the norm of an `operator` by how much it stretches one irregular vector.
pub(super) fn estimate_norm<T: Scalar>(operator: &dyn Operator<T>) -> f64 {
    let probe = rough_vector(operator.dim());
    let mut image = probe.clone();
    operator.apply(&probe, &mut image);
    operator.space().norm(&image) / operator.space().norm(&probe)
}

impl<T: Scalar> System<'_, T> {
    /// Finds out whether a varying M is singular, and how large it is, at the start (t, u) of a run.
    pub fn examine_mass(&mut self, t: f64, u: &[T]) -> Result<(), Error> {
        let Some(mass) = &mut self.frozen_mass else { return Ok(()) };
        mass.move_to(t, u);
        self.mass_size = mass.size(self.scratch[0].at_least(u.len()));
        if !self.mass_size.is_finite() {
            return Err(Error::Setting(format!("the mass matrix is infinite or NaN at the start, t = {t}")));
        }
        if !mass.maps_zero_to_zero() {
            return Err(Error::Setting("the closure of `with_varying_mass` must write the product M(t, u) v, but it is not zero for v = 0".into()));
        }
        self.is_mass_singular = mass.is_singular();
        Ok(())
    }

    /// Measures the size of a varying M anew, at (t, u).
    pub fn measure_mass(&mut self, t: f64, u: &[T]) {
        let Some(mass) = &mut self.frozen_mass else { return };
        mass.move_to(t, u);
        let size = mass.size(self.scratch[0].at_least(u.len()));
        if size.is_finite() {
            self.mass_size = size;
        }
    }

    /// Adds M(t, u) v to `out` if M varies, so that a search of f in time sees the changes of M too. The velocity v is made up:
    /// it would change the state by its own size in the times that are allowed.
    pub(super) fn add_mass_sample(&mut self, t: f64, u: &[T], out: &mut [T]) {
        let Some(mass) = &mut self.frozen_mass else { return };
        let image = self.scratch[0].at_least(u.len());
        mass.move_to(t, u);
        mass.apply_to_probe(image);
        let duration = self.window.allowed.latest - self.window.allowed.earliest;
        let rate = if (MIN_DURATION..MAX_DURATION).contains(&duration) { 1.0 / duration } else { 1.0 };
        let size = self.space.max_abs(u).max(self.max_atol / self.rtol.max(f64::EPSILON));
        vectors::update(out, 1.0, [(rate * size, &*image)]);
    }

    /// Whether M is singular, so that some of the equations are algebraic constraints.
    pub fn has_singular_mass(&self) -> bool {
        self.is_mass_singular
    }

    /// Keeps the `velocity` of a state that was moved onto the constraints, where f does not tell it.
    pub fn set_consistent_velocity(&self, velocity: &[T]) {
        velocity.clone_into(&mut self.consistent_velocity.lock().unwrap_or_else(PoisonError::into_inner));
    }

    /// Writes the last such velocity to `out`, or zeros if there is none. It is a guess for a method that starts.
    pub fn consistent_velocity(&self, out: &mut [T]) {
        let velocity = self.consistent_velocity.lock().unwrap_or_else(PoisonError::into_inner);
        if velocity.is_empty() { out.fill(T::zero()) } else { out.copy_from_slice(&velocity) }
    }

    /// out = M(t, u) x.
    #[inline]
    pub fn times_mass(&self, t: f64, u: &[T], x: &[T], out: &mut [T]) {
        if let Some(product) = &self.problem.varying_mass {
            vectors::clear(out);
            return product(t, u, x, out);
        }
        match self.problem.mass() {
            Some(mass) => mass.apply(x, out),
            None => out.copy_from_slice(x),
        }
    }

    /// Overwrites `x` with M(t, u)⁻¹ x. If M is singular, `x` stays as it is.
    #[inline]
    pub(super) fn divide_by_mass_at(&mut self, t: f64, u: &[T], x: &mut [T]) {
        match &mut self.frozen_mass {
            Some(mass) if !self.is_mass_singular => {
                mass.move_to(t, u);
                mass.divide(x, self.scratch[0].at_least(x.len()));
            }
            _ => self.divide_by_mass(x),
        }
    }

    /// Overwrites `x` with M⁻¹ x. If M is singular or varies, `x` stays as it is.
    #[inline]
    pub fn divide_by_mass(&mut self, x: &mut [T]) {
        if let Some(inverse) = &self.mass {
            let quotient = self.scratch[0].at_least(x.len());
            inverse.apply(x, quotient);
            kernels::copy(x, quotient);
        }
    }

    /// Whether each row of M is zero. The list is empty unless M is singular.
    pub fn zero_rows_of_mass(&self) -> Vec<bool> {
        if !self.has_singular_mass() {
            return Vec::new();
        }
        let mut image = self.vector();
        let frozen_mass = self.frozen_mass.as_ref().map(|mass| mass as &dyn Operator<T>);
        if let Some(mass) = frozen_mass.or(self.problem.mass()) {
            mass.apply(&rough_vector(self.space.dim()), &mut image);
        }
        image.iter().map(|entry| entry.is_zero()).collect()
    }

    /// An estimate of the 2-norm of M e, for an error e of one tolerance in the state `u`.
    pub fn tolerated_residual(&self, u: &[T]) -> f64 {
        self.residual_for(self.rtol * self.space.norm(u) + self.min_atol)
    }

    /// The same for an `error` of this 2-norm.
    pub fn residual_for(&self, error: f64) -> f64 {
        self.mass_size * error
    }
}
