//! Methods made from names, records and tableaus.

use std::sync::Arc;

use tableau::{
    AdditiveTableau, ButcherTableau, ExponentialTableau, LinearPart, OrderReport, Record, Rock4Tableau,
    RosenbrockTableau, Tableau,
};

use super::plans::{AdditivePlan, ExplicitPlan, ImplicitPlan, RosenbrockPlan};
use super::precomputed::Known;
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

/// The order that is `known`, or else the one that the `conditions` give.
fn order_of(known: Option<usize>, conditions: impl FnOnce() -> OrderReport) -> usize {
    known.unwrap_or_else(|| attainable_order(&conditions()))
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
        from_record(self, Known::default())
    }
}

impl IntoMethod for ExponentialTableau {
    fn into_method(self) -> Result<Method, Error> {
        exponential(self, Known::default())
    }
}

impl IntoMethod for ButcherTableau {
    fn into_method(self) -> Result<Method, Error> {
        butcher(self, Known::default())
    }
}

impl IntoMethod for AdditiveTableau {
    fn into_method(self) -> Result<Method, Error> {
        additive(self, Known::default())
    }
}

/// The tableau must have the form of Rodas: b is the last row of α + Γ, and an embedded result is the state of the last
/// stage. Any other is refused. If the tableau has no dense output, one of order 3 at most is derived from its stages.
impl IntoMethod for RosenbrockTableau {
    fn into_method(self) -> Result<Method, Error> {
        rosenbrock(self, Known::default())
    }
}

/// The method of a `record`, of which some properties may be `known`.
pub(super) fn from_record(record: Record, known: Known) -> Result<Method, Error> {
    let outcome = match record.tableau {
        Tableau::Exponential(tableau) => exponential(tableau, known),
        Tableau::Additive(tableau) => additive(tableau, known),
        Tableau::Butcher(tableau) => butcher(tableau, known),
        Tableau::Rosenbrock(tableau) => rosenbrock(tableau, known),
        Tableau::Rock4(member) => Ok(rock4(&member)),
        _ => Err(unsupported("can be analysed, but not run")),
    };
    match outcome {
        Ok(method) => Ok(method.with_name(&record.name)),
        Err(Error::Unsupported { reason, .. }) if !record.name.is_empty() => {
            Err(Error::Unsupported { method: record.name, reason })
        }
        Err(error) => Err(error),
    }
}

/// ROCK4, with the orders of one `member`. A run takes whichever member each step needs.
fn rock4(member: &Rock4Tableau) -> Method {
    Method::unnamed(Family::Stabilised, Data::Rock, member.order(), Some(member.embedded().order()))
}

fn exponential(tableau: ExponentialTableau, known: Known) -> Result<Method, Error> {
    let family = match tableau.linear_part() {
        LinearPart::Jacobian => Family::ExponentialRosenbrock,
        LinearPart::Approximation => Family::ExponentialW,
        _ => {
            if tableau.is_explicit() {
                Family::ExponentialRungeKutta
            } else {
                Family::ExponentialCollocation
            }
        }
    };
    let order = order_of(known.order, || tableau.conditions());
    // Embedded weights that equal the weights estimate nothing.
    let embedded = tableau.embedded().filter(|embedded| embedded.b() != tableau.b());
    let embedded_order = embedded.map(|embedded| order_of(known.embedded_order, || embedded.conditions()));
    Ok(Method::unnamed(family, Data::Exponential(Arc::new(tableau)), order, embedded_order))
}

fn butcher(tableau: ButcherTableau, known: Known) -> Result<Method, Error> {
    let order = order_of(known.order, || tableau.conditions());
    if !tableau.is_diagonally_implicit() {
        let plan = ImplicitPlan::new(&tableau)
            .ok_or_else(|| unsupported("has a matrix A whose stages cannot be decoupled"))?;
        // The stepper makes its own estimate from the collocation polynomial, and reads no embedded weights.
        let embedded_order = plan.estimates_error().then_some(tableau.stages());
        let data = Data::Implicit(Arc::new(plan));
        return Ok(Method::unnamed(Family::FullyImplicit, data, order, embedded_order));
    }
    let embedded = tableau.embedded().filter(|embedded| embedded.b() != tableau.b());
    let embedded_order = embedded.map(|embedded| order_of(known.embedded_order, || embedded.conditions()));
    if tableau.is_explicit() {
        let plan = match known.explicit {
            Some(table) => ExplicitPlan::from_table(&tableau, table),
            None => ExplicitPlan::new(&tableau, order),
        };
        let data = Data::Explicit(Arc::new(plan));
        return Ok(Method::unnamed(Family::ExplicitRungeKutta, data, order, embedded_order));
    }
    let data = Data::Additive(Arc::new(AdditivePlan::new(&tableau, None)));
    Ok(Method::unnamed(Family::DiagonallyImplicit, data, order, embedded_order))
}

fn additive(tableau: AdditiveTableau, known: Known) -> Result<Method, Error> {
    let order = order_of(known.order, || tableau.conditions());
    let embedded = tableau.embedded().filter(|embedded| {
        embedded.explicit().b() != tableau.explicit().b() || embedded.implicit().b() != tableau.implicit().b()
    });
    let embedded_order = embedded.map(|embedded| order_of(known.embedded_order, || embedded.conditions()));
    let data = Data::Additive(Arc::new(AdditivePlan::new(tableau.implicit(), Some(tableau.explicit()))));
    Ok(Method::unnamed(Family::Imex, data, order, embedded_order))
}

fn rosenbrock(tableau: RosenbrockTableau, known: Known) -> Result<Method, Error> {
    let order = order_of(known.order, || tableau.conditions());
    let embedded = tableau.embedded().filter(|embedded| embedded.m() != tableau.m());
    let embedded_order = embedded.map(|embedded| order_of(known.embedded_order, || embedded.conditions()));
    let stiff_order = known.stiff_order.unwrap_or_else(|| tableau.stiff_order());
    let plan = RosenbrockPlan::new(&tableau, order, stiff_order).map_err(unsupported)?;
    let data = Data::Rosenbrock(Arc::new(plan));
    Ok(Method::unnamed(Family::Rosenbrock, data, order, embedded_order))
}
