//! Methods as data: a name, a family, and the coefficients that the family's stepper runs.
//!
//! `names` finds a built-in method, among the `multistep` ones, as `radau`, or in the catalogue of the crate `tableau`.
//! `into_method` makes a [`Method`] of any tableau, built-in or the user's: it computes the orders, and has `plans` put
//! the coefficients in the form that is ready for stepping. `precomputed` spares built-in methods most of that work. `family` has the
//! public kinds of method.

mod family;
mod into_method;
mod multistep;
mod names;
pub(crate) mod plans;
mod precomputed;
mod radau;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use family::Family;
pub use into_method::IntoMethod;
pub(crate) use multistep::{Adams, MAX_ADAMS_ORDER, MAX_BDF_ORDER};
pub(crate) use radau::{RADAU_STAGES, radau_plan};
use tableau::ExponentialTableau;

use crate::Error;
use crate::method::plans::{AdditivePlan, ExplicitPlan, ImplicitPlan, RosenbrockPlan};

/// The name that leaves the choice of method to the solver.
const AUTO: &str = "auto";

/// The name of a method that is made from a bare tableau.
const UNNAMED: &str = "custom";

/// A node that is a sum of coefficients, typed with ten digits or more, may miss 0 or 1 by this much.
pub(crate) const NODE_ROUNDING: f64 = 1e-9;

/// What a method gives its stepper. Each variant has a stepper of its own.
#[derive(Clone, Debug)]
pub(crate) enum Data {
    /// An exponential one-step method of any kind.
    Exponential(Arc<ExponentialTableau>),
    /// An Adams method, exponential or classical.
    Adams(Adams),
    /// An explicit Runge–Kutta method.
    Explicit(Arc<ExplicitPlan>),
    /// ROCK4, whose stepper chooses its coefficients in each step.
    Rock,
    /// A diagonally implicit method, or an IMEX pair.
    Additive(Arc<AdditivePlan>),
    /// A fully implicit Runge–Kutta method.
    Implicit(Arc<ImplicitPlan>),
    /// The backward differentiation formulas.
    Bdf,
    /// A Rosenbrock method.
    Rosenbrock(Arc<RosenbrockPlan>),
}

/// A time-stepping method. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Method {
    name: Arc<str>,
    family: Family,
    pub(crate) data: Data,
    order: usize,
    embedded_order: Option<usize>,
    has_variable_order: bool,
}

impl Method {
    /// A method of one order, made from a bare tableau.
    fn unnamed(family: Family, data: Data, order: usize, embedded_order: Option<usize>) -> Self {
        Self { name: UNNAMED.into(), family, data, order, embedded_order, has_variable_order: false }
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
        self.family
    }

    /// The classical order, computed from the coefficients of a tableau. A method of variable order gives its
    /// order at fixed steps.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The least order on parabolic problems at fixed steps, whatever their stiffness; 0 for explicit methods.
    pub fn stiff_order(&self) -> usize {
        let order = match &self.data {
            Data::Exponential(tableau) => into_method::attainable_order(&tableau.stiff_conditions()),
            Data::Adams(_) if self.family == Family::Adams => 0,
            Data::Explicit(_) | Data::Rock => 0,
            Data::Adams(_) | Data::Bdf => self.order,
            Data::Additive(plan) => plan.stiff_order,
            Data::Implicit(plan) => plan.stiff_order,
            Data::Rosenbrock(plan) => plan.stiff_order,
        };
        order.min(self.order)
    }

    /// Whether adaptive steps choose the order as they go.
    pub fn has_variable_order(&self) -> bool {
        self.has_variable_order
    }

    /// The order of the result that the method compares with its own to estimate the error. A method that
    /// has none adapts by step doubling, at about three times the work per step.
    pub fn embedded_order(&self) -> Option<usize> {
        self.embedded_order
    }

    /// Whether the method solves problems whose mass matrix is singular.
    pub fn takes_singular_mass(&self) -> bool {
        match &self.data {
            Data::Additive(plan) => plan.takes_singular_mass(),
            Data::Implicit(plan) => plan.takes_singular_mass(),
            Data::Rosenbrock(plan) => plan.is_stiffly_accurate,
            Data::Bdf => true,
            Data::Exponential(_) | Data::Adams(_) | Data::Explicit(_) | Data::Rock => false,
        }
    }

    /// Whether the method takes a part of f explicitly, beside one that it takes exactly or implicitly.
    pub(crate) fn has_explicit_part(&self) -> bool {
        self.family == Family::Imex || (self.family.is_exponential() && !self.linearises())
    }

    /// Whether a step uses the steps before it.
    pub(crate) fn is_multistep(&self) -> bool {
        matches!(self.data, Data::Adams(_) | Data::Bdf)
    }

    /// Whether the error estimate reads f at both ends of a step. If not, a jump near an end escapes it.
    pub(crate) fn samples_both_ends(&self) -> bool {
        match &self.data {
            Data::Exponential(tableau) => {
                let stages = tableau.c().iter().zip(tableau.b());
                includes_both_ends(stages.filter(|(_, weight)| !weight.is_zero()).map(|(&node, _)| node))
            }
            Data::Explicit(plan) => estimate_reads_both_ends(&plan.c, &plan.a[plan.result], &plan.error),
            Data::Additive(plan) => [&plan.implicit, &plan.explicit].into_iter().all(|part| {
                part.a.last().is_none_or(|result| estimate_reads_both_ends(&part.c, result, &part.error))
            }),
            Data::Implicit(plan) => plan.estimates_error() || estimate_reads_both_ends(&plan.c, &plan.b, &[]),
            Data::Rosenbrock(plan) => includes_both_ends(plan.c.iter().copied()),
            Data::Adams(_) | Data::Bdf | Data::Rock => true,
        }
    }

    /// Whether the method takes a Jacobian as its linear part.
    pub(crate) fn linearises(&self) -> bool {
        matches!(self.family, Family::ExponentialRosenbrock | Family::ExponentialW)
    }

    /// The error for something that the method cannot do. The `reason` continues a sentence that starts with its name.
    pub(crate) fn refusal(&self, reason: &str) -> Error {
        Error::Unsupported { method: self.name().into(), reason: reason.into() }
    }
}

/// Whether one of the `nodes` is at the start of the step or before it, and one at the end or after it.
fn includes_both_ends(mut nodes: impl Iterator<Item = f64> + Clone) -> bool {
    let includes_start = nodes.clone().any(|node| node <= NODE_ROUNDING);
    let includes_end = nodes.any(|node| node >= 1.0 - NODE_ROUNDING);
    includes_start && includes_end
}

/// Whether the stages with a weight in the error estimate include both ends of the step. Without `error_weights`, the
/// estimate comes from step doubling, and so has the `result_weights`.
fn estimate_reads_both_ends(nodes: &[f64], result_weights: &[f64], error_weights: &[f64]) -> bool {
    let weights = if error_weights.is_empty() { result_weights } else { error_weights };
    includes_both_ends(nodes.iter().zip(weights).filter(|&(_, &weight)| weight != 0.0).map(|(&node, _)| node))
}
