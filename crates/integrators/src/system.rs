//! A problem as steppers see it: in the basis where the run takes place, and with the mass matrix divided out.

use linops::{Buffer, Diagonalisation, Entries, Inverse, Operator, Scalar, Space, Transform, kernels};
use matfun::Backend;

use crate::{Error, Method, Problem};

/// The error that the inner iterations of a step may leave, in the 2-norm of working vectors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Accuracy {
    pub relative: f64,
    pub absolute: f64,
}

/// Where a transform diagonalises the linear part, steppers work on its modes and never see values.
pub(crate) struct System<'a, T> {
    pub problem: &'a Problem<'a, T>,
    pub space: Space,
    pub backend: Backend,
    /// Those of the linear part, if the run is in its eigenbasis.
    pub eigenvalues: Option<&'a Entries>,
    pub transform: Option<&'a dyn Transform<T>>,
    pub mass: Option<Inverse<'a, T>>,
    pub accuracy: Accuracy,
    pub evaluations: u64,
    /// Whether the method evaluates all of f, and not only what the linear part leaves.
    whole: bool,
    scratch: [Buffer<T>; 2],
}

/// The eigenbasis of the linear part, if a run can stay in it.
pub(crate) fn eigenbasis<'a, T: Scalar>(
    problem: &'a Problem<'a, T>,
    backend: Backend,
) -> Option<Diagonalisation<'a, T>> {
    problem
        .constant_linear()?
        .diagonalisation()
        .filter(|_| problem.mass.is_none() && matches!(backend, Backend::Auto | Backend::Transform))
}

impl<'a, T: Scalar> System<'a, T> {
    pub fn new(problem: &'a Problem<'a, T>, method: &Method, backend: Backend) -> Result<Self, Error> {
        let invert = |mass: &'a dyn Operator<T>| {
            linops::Error::check_length("a column of the mass matrix", mass.dim(), problem.dim())?;
            Inverse::new(mass).map_err(|error| match error {
                linops::Error::Singular => {
                    method.refusal("needs a regular mass matrix, but this one is singular")
                }
                error => error.into(),
            })
        };
        let whole = method.linearises();
        let basis = eigenbasis(problem, backend).filter(|_| !whole);
        Ok(Self {
            problem,
            space: problem.space.clone(),
            backend,
            eigenvalues: basis.map(|basis| basis.eigenvalues()),
            transform: basis.and_then(|basis| basis.transform()),
            mass: problem.mass.as_deref().map(invert).transpose()?,
            accuracy: Accuracy::default(),
            evaluations: 0,
            whole,
            scratch: Default::default(),
        })
    }

    /// A new working vector.
    pub fn vector(&self) -> Buffer<T> {
        Buffer::zeros(self.transform.map_or(self.space.dim(), |transform| transform.modal_dim()))
    }

    pub fn to_working(&self, values: &[T], working: &mut [T]) {
        match self.transform {
            Some(transform) => transform.forward(values, working),
            None => kernels::copy(working, values),
        }
    }

    pub fn to_values(&self, working: &[T], values: &mut [T]) {
        match self.transform {
            Some(transform) => transform.inverse(working, values),
            None => kernels::copy(values, working),
        }
    }

    /// What the method evaluates: M⁻¹N(t, u), or M⁻¹f(t, u) if it linearises by itself.
    pub fn evaluate(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.rest(t, u, out)?;
        if self.whole {
            self.add_linear(t, u, out)?;
        }
        self.divide_by_mass(out);
        Ok(())
    }

    /// out = N(t, u).
    pub fn rest(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.evaluations += 1;
        let rest = &self.problem.rest;
        let outcome = match self.transform {
            None => rest.evaluate(t, u, out),
            Some(transform) => rest.evaluate_modes(t, u, out).unwrap_or_else(|| {
                let [values, result] =
                    self.scratch.each_mut().map(|buffer| buffer.at_least(self.space.dim()));
                transform.inverse(u, values);
                let outcome = rest.evaluate(t, values, result);
                transform.forward(result, out);
                outcome
            }),
        };
        self.problem.agree(t, outcome)
    }

    /// out += L(t) u, outside the eigenbasis.
    pub fn add_linear(&mut self, t: f64, u: &[T], out: &mut [T]) -> Result<(), Error> {
        self.problem.add_linear(t, u, out, &mut self.scratch[0])
    }

    pub fn divide_by_mass(&mut self, x: &mut [T]) {
        if let Some(inverse) = &self.mass {
            let quotient = self.scratch[0].at_least(x.len());
            inverse.apply(x, quotient);
            kernels::copy(x, quotient);
        }
    }

    /// Checks a result of the step from `time`.
    pub fn check_finite(&self, time: f64, x: &[T]) -> Result<(), Error> {
        if self.space.is_finite(x) { Ok(()) } else { Err(Error::NonFinite { time }) }
    }
}
