//! Methods made from names, records and tableaus.

use std::sync::Arc;

use tableau::{
    AdditiveTableau, ButcherTableau, ExponentialTableau, LinearPart, OrderReport, Record, Rock4Tableau,
    RosenbrockTableau, Tableau,
};

use super::plans::{AdditivePlan, ExplicitPlan, ImplicitPlan, RosenbrockPlan};
use super::{AUTO, Data, UNNAMED};
use crate::{Error, Family, Method};

/// The order that a method shows in practice. A table typed with few digits behaves as its exact original does, down
/// to their accuracy.
pub(super) fn attainable_order(report: &OrderReport) -> usize {
    match report.limited_by_tolerance() {
        Some((order, _)) => order,
        None => report.order(),
    }
}

/// The error for a bare tableau that no stepper can run.
fn unsupported(reason: &str) -> Error {
    Error::Unsupported { method: UNNAMED.into(), reason: reason.into() }
}

/// What [`Solver::method`](crate::Solver::method) takes: a name, a [`Method`], a tableau or a record of one.
pub trait IntoMethod {
    /// The method meant.
    fn into_method(self) -> Result<Method, Error>;

    /// Whether this value leaves the choice to the solver, as the name `"auto"` does.
    fn is_auto(&self) -> bool {
        false
    }
}

impl IntoMethod for &str {
    fn into_method(self) -> Result<Method, Error> {
        Method::named(self)
    }

    fn is_auto(&self) -> bool {
        *self == AUTO
    }
}

impl IntoMethod for Method {
    fn into_method(self) -> Result<Method, Error> {
        Ok(self)
    }
}

impl IntoMethod for &Method {
    fn into_method(self) -> Result<Method, Error> {
        Ok(self.clone())
    }
}

impl IntoMethod for Record {
    fn into_method(self) -> Result<Method, Error> {
        let outcome = match self.tableau {
            Tableau::Exponential(tableau) => tableau.into_method(),
            Tableau::Additive(tableau) => tableau.into_method(),
            Tableau::Butcher(tableau) => tableau.into_method(),
            Tableau::Rosenbrock(tableau) => tableau.into_method(),
            Tableau::Rock4(member) => Ok(rock4(&member)),
            _ => Err(unsupported("can be analysed, but not run")),
        };
        match outcome {
            Ok(method) => Ok(method.with_name(&self.name)),
            Err(Error::Unsupported { reason, .. }) if !self.name.is_empty() => {
                Err(Error::Unsupported { method: self.name, reason })
            }
            Err(error) => Err(error),
        }
    }
}

/// ROCK4, with the orders of one `member`. A run takes whichever member each step needs.
fn rock4(member: &Rock4Tableau) -> Method {
    Method::unnamed(Family::Stabilised, Data::Rock, member.order(), Some(member.embedded().order()))
}

impl IntoMethod for ExponentialTableau {
    fn into_method(self) -> Result<Method, Error> {
        let family = match self.linear_part() {
            LinearPart::Jacobian => Family::ExponentialRosenbrock,
            LinearPart::Approximation => Family::ExponentialW,
            _ => {
                if self.is_explicit() {
                    Family::ExponentialRungeKutta
                } else {
                    Family::ExponentialCollocation
                }
            }
        };
        let order = attainable_order(&self.conditions());
        // Embedded weights that equal the weights estimate nothing.
        let embedded = self.embedded().filter(|embedded| embedded.b() != self.b());
        let embedded_order = embedded.map(|embedded| attainable_order(&embedded.conditions()));
        Ok(Method::unnamed(family, Data::Exponential(Arc::new(self)), order, embedded_order))
    }
}

impl IntoMethod for ButcherTableau {
    fn into_method(self) -> Result<Method, Error> {
        let order = attainable_order(&self.conditions());
        if !self.is_diagonally_implicit() {
            let plan = ImplicitPlan::new(&self)
                .ok_or_else(|| unsupported("has a matrix A whose stages cannot be decoupled"))?;
            // The stepper makes its own estimate from the collocation polynomial, and reads no embedded weights.
            let embedded_order = plan.estimates_error().then_some(self.stages());
            let data = Data::Implicit(Arc::new(plan));
            return Ok(Method::unnamed(Family::FullyImplicit, data, order, embedded_order));
        }
        let embedded = self.embedded().filter(|embedded| embedded.b() != self.b());
        let embedded_order = embedded.map(|embedded| attainable_order(&embedded.conditions()));
        if self.is_explicit() {
            let data = Data::Explicit(Arc::new(ExplicitPlan::new(&self, order)));
            return Ok(Method::unnamed(Family::ExplicitRungeKutta, data, order, embedded_order));
        }
        let data = Data::Additive(Arc::new(AdditivePlan::new(&self, None)));
        Ok(Method::unnamed(Family::DiagonallyImplicit, data, order, embedded_order))
    }
}

impl IntoMethod for AdditiveTableau {
    fn into_method(self) -> Result<Method, Error> {
        let order = attainable_order(&self.conditions());
        let embedded = self.embedded().filter(|embedded| {
            embedded.explicit().b() != self.explicit().b() || embedded.implicit().b() != self.implicit().b()
        });
        let embedded_order = embedded.map(|embedded| attainable_order(&embedded.conditions()));
        let data = Data::Additive(Arc::new(AdditivePlan::new(self.implicit(), Some(self.explicit()))));
        Ok(Method::unnamed(Family::Imex, data, order, embedded_order))
    }
}

/// The tableau must have the form of Rodas: b is the last row of α + Γ, and an embedded result is the state of the last
/// stage. Any other is refused. If the tableau has no dense output, one of order 3 at most is derived from its stages.
impl IntoMethod for RosenbrockTableau {
    fn into_method(self) -> Result<Method, Error> {
        let order = attainable_order(&self.conditions());
        let embedded = self.embedded().filter(|embedded| embedded.m() != self.m());
        let embedded_order = embedded.map(|embedded| attainable_order(&embedded.conditions()));
        let plan = RosenbrockPlan::new(&self, order).map_err(unsupported)?;
        let data = Data::Rosenbrock(Arc::new(plan));
        Ok(Method::unnamed(Family::Rosenbrock, data, order, embedded_order))
    }
}
