//! What the linear part allows, found out before the first step.

use linops::{Operator, Quotient, Scalar, Scaled, analysis};

use crate::method::Data;
use crate::system::System;
use crate::{Error, Method};

/// Calls `inspect` with M⁻¹L at the start, turned round if the signed `length` of the run is negative.
fn inspect<T: Scalar, R>(
    system: &System<'_, T>,
    (t, u): (f64, &[T]),
    length: f64,
    inspect: impl FnOnce(&dyn Operator<T>) -> Result<R, linops::Error>,
) -> Result<Option<R>, Error> {
    let directed = |linear: &dyn Operator<T>| {
        let quotient = system.mass.as_ref().map(|inverse| Quotient::new(inverse, linear)).transpose()?;
        inspect(&Scaled::new(
            quotient.as_ref().map_or(linear, |quotient| quotient),
            length.signum().into(),
            T::zero(),
        )?)
    };
    Ok(system.problem.with_linear(t, u, directed)?.transpose()?)
}

/// Refuses a tableau that would run a dissipative linear part backwards, which amplifies without bound.
pub(super) fn check_direction<T: Scalar>(
    system: &System<'_, T>,
    method: &Method,
    start: (f64, &[T]),
    length: f64,
) -> Result<(), Error> {
    if !matches!(&method.data, Data::Exponential(tableau) if tableau.runs_backwards()) {
        return Ok(());
    }
    let dissipative = inspect(system, start, length, |linear| {
        Ok(analysis::bounds(linear).re().start() * length.abs() < -1e-8)
    })?;
    if method.linearises() || dissipative == Some(true) {
        return Err(method
            .refusal("has nodes out of order, and would run the dissipative linear part backwards in time"));
    }
    Ok(())
}

/// The step over which exp(hL) can grow by at most the factor exp(`exponent`).
pub(super) fn abscissa_step<T: Scalar>(
    system: &System<'_, T>,
    exponent: f64,
    start: (f64, &[T]),
    length: f64,
) -> Result<f64, Error> {
    let abscissa = inspect(system, start, length, analysis::numerical_abscissa)?;
    let abscissa =
        abscissa.ok_or_else(|| Error::Setting("abscissa_limit needs a problem with a linear part".into()))?;
    Ok(if abscissa > 0.0 { exponent / abscissa } else { f64::INFINITY })
}
