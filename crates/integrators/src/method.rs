//! Methods: a name, and the data that a family's stepper runs.

use std::fmt;
use std::sync::{Arc, LazyLock, OnceLock};

use linops::UnknownName;
use tableau::{ExponentialTableau, catalogue};

use crate::Error;

/// Each built-in method is constructed and analysed when first asked for.
static BUILT_IN: LazyLock<Vec<OnceLock<Option<Method>>>> =
    LazyLock::new(|| catalogue::names().map(|_| OnceLock::new()).collect());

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
        let build = || catalogue::get(name).map(|tableau| Self::from(tableau).with_name(name));
        let found = catalogue::names().zip(&*BUILT_IN).find(|(known, _)| *known == name);
        let method = found.and_then(|(_, method)| method.get_or_init(build).clone());
        method.ok_or_else(|| UnknownName::new("method", name, catalogue::names()).into())
    }

    /// All built-in methods.
    pub fn all() -> Vec<Self> {
        catalogue::names().filter_map(|name| Self::named(name).ok()).collect()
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
        self.tableau.embedded_order()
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
