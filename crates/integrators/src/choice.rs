//! The method for a solve that names none.

use linops::{Inverse, Scalar};

use crate::newton::MOST_DENSE;
use crate::problem::Jacobian;
use crate::settings::{Settings, Stepping};
use crate::system::eigenbasis;
use crate::{Error, Method, Problem};

/// Below this tolerance a method of higher order saves more steps than its stages cost.
const TIGHT: f64 = 1e-7;

/// In an eigenbasis, φ functions are almost free and evaluations decide, of which Adams methods need the
/// fewest. Elsewhere the actions of φ cost most, and one-step methods reach furthest with them. With no linear
/// part, the choice is for robustness on small systems, and for the fewest factorisations on large ones.
pub(crate) fn automatic<T: Scalar>(problem: &Problem<'_, T>, settings: &Settings) -> Result<Method, Error> {
    let adaptive = settings.stepping == Stepping::Adaptive;
    let tight = adaptive && settings.nominal_tolerance(&problem.space) < TIGHT;
    let diagonal = eigenbasis(problem, settings.backend).is_some();
    let singular = || {
        problem.mass.as_deref().is_some_and(|mass| matches!(Inverse::new(mass), Err(linops::Error::Singular)))
    };
    // A Jacobian of the whole is given for implicit methods to take all of it.
    let described = problem.sparsity.is_some() || !matches!(problem.jacobian, Jacobian::Differences);
    let [loose_choice, tight_choice] = if problem.split.is_some() && !described && !singular() {
        ["ark436l2sa", "ark548l2sa-2019"]
    } else if problem.split.is_some() || !problem.has_linear_part() || singular() {
        if adaptive && problem.space.global_dim() * T::WORDS > MOST_DENSE {
            ["bdf"; 2]
        } else {
            ["radau-iia-3", "radau-iia-5"]
        }
    } else if diagonal && adaptive {
        ["exp-adams"; 2]
    } else if !diagonal && !matches!(problem.jacobian, Jacobian::Differences) {
        // A Jacobian is as easy to exponentiate as a general linear part, and takes in the stiffness of N too.
        ["exprb43", "exprb54s4"]
    } else {
        ["exprk4s6", "exprk5s10"]
    };
    Method::named(if tight { tight_choice } else { loose_choice })
}
