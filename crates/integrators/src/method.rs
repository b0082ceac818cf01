//! Methods: a name, and the data that a family's stepper runs.

use std::fmt;
use std::sync::Arc;

use linops::UnknownName;
use tableau::{ExponentialTableau, Record, Tableau, catalogue};

use crate::Error;

/// A kind of method. Each has one stepper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Exponential Runge–Kutta methods, which integrate the linear part of a semilinear problem exactly.
    ExponentialRungeKutta,
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ExponentialRungeKutta => "exponential Runge-Kutta",
        })
    }
}

/// A time-stepping method. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Method {
    name: Arc<str>,
    pub(crate) tableau: Arc<ExponentialTableau>,
}

impl Method {
    /// The built-in method of this name.
    pub fn named(name: &str) -> Result<Self, Error> {
        let unknown = || UnknownName::new("method", name, Self::all().iter().map(Self::name));
        catalogue::get(name).ok_or_else(unknown)?.into_method()
    }

    /// All built-in methods.
    pub fn all() -> Vec<Self> {
        catalogue::names().filter_map(|name| catalogue::get(name)?.into_method().ok()).collect()
    }

    /// The method for a solve that names none.
    pub(crate) fn automatic() -> Result<Self, Error> {
        Self::named("exprk5s10")
    }

    /// Sets the name that reports and errors give.
    pub fn with_name(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The family.
    pub fn family(&self) -> Family {
        Family::ExponentialRungeKutta
    }

    /// The classical order, computed from the coefficients.
    pub fn order(&self) -> usize {
        self.tableau.order()
    }

    /// The order of the result that the method compares with its own to estimate the error. A method that
    /// has none adapts by step doubling, at about three times the work per step.
    pub fn embedded_order(&self) -> Option<usize> {
        self.tableau.embedded().map(|embedded| embedded.order())
    }

    pub(crate) fn refusal(&self, reason: &str) -> Error {
        Error::Unsupported { method: self.name().into(), reason: reason.into() }
    }
}

impl From<ExponentialTableau> for Method {
    fn from(tableau: ExponentialTableau) -> Self {
        Self { name: "custom".into(), tableau: Arc::new(tableau) }
    }
}

/// What [`Solver::method`](crate::Solver::method) takes: a name, a [`Method`] or a tableau.
pub trait IntoMethod {
    /// The method meant.
    fn into_method(self) -> Result<Method, Error>;
}

impl IntoMethod for &str {
    fn into_method(self) -> Result<Method, Error> {
        Method::named(self)
    }
}

impl IntoMethod for Record {
    fn into_method(self) -> Result<Method, Error> {
        match self.tableau {
            Tableau::Exponential(t) if t.is_explicit() && t.dense_weights() == t.b() => {
                Ok(Method::from(t).with_name(&self.name))
            }
            _ => Err(Error::Unsupported {
                method: self.name,
                reason: "can be analysed, but is of a family that has no stepper".into(),
            }),
        }
    }
}

impl IntoMethod for &Method {
    fn into_method(self) -> Result<Method, Error> {
        Ok(self.clone())
    }
}

impl<M: Into<Method>> IntoMethod for M {
    fn into_method(self) -> Result<Method, Error> {
        Ok(self.into())
    }
}
