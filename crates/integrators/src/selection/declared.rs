//! The choice for a run whose settings leave nothing to measure.
//!
//! Fixed steps have no error estimate, and the user's step size must suit one method throughout. A back end, a linear
//! solver or a limit from the abscissa tells which family the user expects. Such a run gets a method for any stiffness,
//! from what the problem declares.

use linops::solvers::LinearMethod;
use linops::{Operator, Scalar};

use crate::linear::{MAX_BANDWIDTH, MAX_DENSE_DIM, bandwidth};
use crate::problem::Jacobian;
use crate::settings::{Settings, Stepping};
use crate::system::{System, eigenbasis};
use crate::{Backend, Problem};

/// Below this tolerance a method of higher order saves more steps than its stages cost.
const HIGH_ORDER_TOLERANCE: f64 = 1e-7;

/// Whether the `settings`, a solver of the user's own or the problem's constraints rule out changes of method.
pub(super) fn is_family_implied<T: Scalar>(problem: &Problem<'_, T>, settings: &Settings) -> bool {
    settings.stepping != Stepping::Adaptive
        || settings.backend != Backend::Auto
        || settings.linear_solver != LinearMethod::Auto
        || settings.abscissa_limit.is_some()
        || problem.has_plug_ins()
        || problem.max_index() > 1
}

/// The name of a method that serves however stiff the problem is.
pub(super) fn method_name<T: Scalar>(system: &System<'_, T>, settings: &Settings) -> &'static str {
    let problem = system.problem;
    let is_adaptive = settings.stepping == Stepping::Adaptive;
    let is_tight = is_adaptive && settings.nominal_tolerance(&system.space) < HIGH_ORDER_TOLERANCE;
    let by_tolerance = |usual, higher_order| if is_tight { higher_order } else { usual };
    let radau = if is_adaptive { "radau" } else { "radau-iia-3" };
    let is_large = system.space.global_dim() * T::WORDS > MAX_DENSE_DIM;
    // Radau IIA is the more robust, and BDF needs the fewest factorisations.
    let implicit = if is_adaptive && is_large { "bdf" } else { radau };
    // At a higher index, BDF is slower or cannot adapt its steps at all.
    if problem.max_index() > 1 {
        return radau;
    }
    if system.has_singular_mass() || problem.needs_radau_or_bdf() {
        return implicit;
    }

    let has_jacobian = !matches!(problem.jacobian, Jacobian::Differences);
    // A Jacobian of the whole right-hand side is given for implicit methods to take all of it.
    let is_meant_for_implicit = has_jacobian || problem.sparsity.is_some();
    if problem.split.is_some() && !is_meant_for_implicit {
        return by_tolerance("ark436l2sa", "ark548l2sa-2019");
    }
    let has_eigenbasis = eigenbasis(problem, settings.backend).is_some();
    if is_meant_for_implicit
        && settings.backend == Backend::Auto
        && let Some(linear) = problem.effective_linear()
    {
        if has_narrow_band(linear, has_eigenbasis) {
            return radau;
        }
        if !has_eigenbasis && is_dissipative(linear) {
            return implicit;
        }
    }
    if problem.split.is_some() || !problem.has_linear_part() {
        return implicit;
    }
    // In an eigenbasis φ functions are almost free, so evaluations decide, of which Adams methods need the fewest.
    if has_eigenbasis && is_adaptive {
        return "exp-adams";
    }
    // A Jacobian is as easy to exponentiate as a general linear part, and takes in the stiffness of N too.
    if !has_eigenbasis && has_jacobian {
        return by_tolerance("exprb43", "exprb54s4");
    }
    // Elsewhere the actions of φ cost most, and one-step methods get furthest with each.
    by_tolerance("exprk4s6", "exprk5s10")
}

/// Whether the `linear` part has a narrow band, as on a grid of one axis, and is not simply diagonal.
fn has_narrow_band<T: Scalar>(linear: &dyn Operator<T>, has_eigenbasis: bool) -> bool {
    let may_be_on_a_line = match linear.kronecker_factors() {
        Some(factors) => factors.len() == 1,
        None => !has_eigenbasis,
    };
    may_be_on_a_line && bandwidth(linear) <= MAX_BANDWIDTH
}

/// Whether the `linear` part is known to damp faster than it oscillates.
fn is_dissipative<T: Scalar>(linear: &dyn Operator<T>) -> bool {
    linear.bounds().is_some_and(|bounds| {
        let (decay, frequency) = super::spectrum::extents(bounds);
        decay > frequency
    })
}
