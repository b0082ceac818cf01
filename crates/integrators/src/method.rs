//! Methods: a name, and the data that a family's stepper runs.

use std::fmt;
use std::sync::Arc;

use linops::UnknownName;
use tableau::{ExponentialTableau, LinearPart, OrderReport, Record, Tableau, catalogue};

use crate::Error;

/// The highest order of the Adams methods.
pub(crate) const MAX_ADAMS_ORDER: usize = 12;

/// The order of `exp-adams` at fixed steps, where no error estimate can choose one.
const FIXED_STEP_ORDER: usize = 6;

const ADAMS_NAMES: [&str; 6] =
    ["exp-adams", "exp-adams-4", "exp-adams-6", "exp-adams-8", "exp-adams-pec", "exp-adams-pec-4"];

/// A kind of method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Explicit methods that integrate the linear part of a semilinear problem exactly; Lawson's among them.
    ExponentialRungeKutta,
    /// The same with implicit stages, which fixed-point iteration finds.
    ExponentialCollocation,
    /// Predictor–corrector methods that interpolate the nonlinear term through past steps.
    ExponentialAdams,
    /// Methods that take the Jacobian at each step as the linear part.
    ExponentialRosenbrock,
    /// Methods that do so too, and keep their order if the Jacobian is approximate.
    ExponentialW,
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ExponentialRungeKutta => "exponential Runge-Kutta",
            Self::ExponentialCollocation => "exponential collocation",
            Self::ExponentialAdams => "exponential Adams",
            Self::ExponentialRosenbrock => "exponential Rosenbrock",
            Self::ExponentialW => "exponential W",
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Adams {
    /// Whether adaptive steps choose the order as they go.
    pub variable: bool,
    /// Whether N is evaluated again at the corrected state: PECE, not PEC.
    pub reevaluates: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Data {
    Exponential(Arc<ExponentialTableau>),
    Adams(Adams),
}

/// A time-stepping method. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Method {
    name: Arc<str>,
    pub(crate) data: Data,
    order: usize,
    embedded_order: Option<usize>,
}

impl Method {
    /// The built-in method of this name: an exponential tableau of the [catalogue](tableau::catalogue), or
    /// `exp-adams`, optionally followed by `-pec` and by a fixed order from `-2` to `-12`.
    pub fn named(name: &str) -> Result<Self, Error> {
        if let Some(method) = Self::adams(name) {
            return Ok(method);
        }
        let unknown = || UnknownName::new("method", name, Self::all().iter().map(Self::name));
        catalogue::get(name).ok_or_else(unknown)?.into_method()
    }

    fn adams(name: &str) -> Option<Self> {
        let mode = name.strip_prefix("exp-adams")?;
        let (suffix, reevaluates) = mode.strip_prefix("-pec").map_or((mode, true), |suffix| (suffix, false));
        let order =
            if suffix.is_empty() { FIXED_STEP_ORDER } else { suffix.strip_prefix('-')?.parse().ok()? };
        let data = Data::Adams(Adams { variable: suffix.is_empty(), reevaluates });
        (2..=MAX_ADAMS_ORDER).contains(&order).then(|| Self {
            name: name.into(),
            data,
            order,
            embedded_order: Some(order - 1),
        })
    }

    /// All built-in methods, with a few members of each family that has a parameter.
    pub fn all() -> Vec<Self> {
        let tableaus = catalogue::names().filter_map(|name| catalogue::get(name)?.into_method().ok());
        ADAMS_NAMES.into_iter().filter_map(Self::adams).chain(tableaus).collect()
    }

    /// Sets the name that reports and errors give.
    #[must_use]
    pub fn with_name(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The family.
    pub fn family(&self) -> Family {
        let Data::Exponential(tableau) = &self.data else { return Family::ExponentialAdams };
        match tableau.linear_part() {
            LinearPart::Jacobian => Family::ExponentialRosenbrock,
            LinearPart::Approximation => Family::ExponentialW,
            _ if tableau.is_explicit() => Family::ExponentialRungeKutta,
            _ => Family::ExponentialCollocation,
        }
    }

    /// The classical order, computed from the coefficients. For a method of variable order, that at fixed steps.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The order on parabolic problems at fixed steps, whatever their stiffness.
    pub fn stiff_order(&self) -> usize {
        match &self.data {
            Data::Exponential(tableau) => attainable(&tableau.stiff_conditions()),
            Data::Adams(_) => self.order,
        }
    }

    /// Whether adaptive steps choose the order as they go.
    pub fn has_variable_order(&self) -> bool {
        matches!(self.data, Data::Adams(Adams { variable: true, .. }))
    }

    /// The order of the result that the method compares with its own to estimate the error. A method that
    /// has none adapts by step doubling, at about three times the work per step.
    pub fn embedded_order(&self) -> Option<usize> {
        self.embedded_order
    }

    /// Whether the method takes a Jacobian as its linear part.
    pub(crate) fn linearises(&self) -> bool {
        matches!(self.family(), Family::ExponentialRosenbrock | Family::ExponentialW)
    }

    pub(crate) fn refusal(&self, reason: &str) -> Error {
        Error::Unsupported { method: self.name().into(), reason: reason.into() }
    }
}

/// A table typed with few digits behaves as its exact original does, down to their accuracy.
fn attainable(report: &OrderReport) -> usize {
    report.limited_by_tolerance().map_or(report.order(), |(order, _)| order)
}

impl From<ExponentialTableau> for Method {
    fn from(tableau: ExponentialTableau) -> Self {
        let embedded = tableau.embedded().filter(|embedded| embedded.b() != tableau.b());
        let (order, embedded_order) =
            (attainable(&tableau.conditions()), embedded.map(|embedded| attainable(&embedded.conditions())));
        Self { name: "custom".into(), data: Data::Exponential(Arc::new(tableau)), order, embedded_order }
    }
}

/// What [`Solver::method`](crate::Solver::method) takes: a name, a [`Method`], a tableau or a record of one.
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
            Tableau::Exponential(tableau) => Ok(Method::from(tableau).with_name(&self.name)),
            _ => Err(Error::Unsupported {
                method: self.name,
                reason: "can be analysed, but only exponential tableaus can be run".into(),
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
