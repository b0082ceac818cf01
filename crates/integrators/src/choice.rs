//! The method for a solve that names none.

use linops::Scalar;

use crate::problem::{Jacobian, Linear};
use crate::settings::{Settings, Stepping};
use crate::system::eigenbasis;
use crate::{Error, Method, Problem};

/// Below this tolerance a fifth-order method saves more steps than its stages cost.
const TIGHT: f64 = 1e-7;

/// In an eigenbasis, φ functions are almost free and evaluations decide, of which Adams methods need the
/// fewest. Elsewhere the actions of φ cost most, and one-step methods reach furthest with them.
pub(crate) fn automatic<T: Scalar>(problem: &Problem<'_, T>, settings: &Settings) -> Result<Method, Error> {
    let adaptive = settings.stepping == Stepping::Adaptive;
    let tight = adaptive && settings.nominal_tolerance() < TIGHT;
    let diagonal = eigenbasis(problem, settings.backend).is_some();
    // A Jacobian is as easy to exponentiate as a general linear part, and takes in the stiffness of N too.
    let linearise = matches!(problem.linear, Linear::Absent)
        || (!diagonal && !matches!(problem.jacobian, Jacobian::Differences));
    Method::named(match (linearise, tight) {
        (true, false) => "exprb43",
        (true, true) => "exprb54s4",
        _ if diagonal && adaptive => "exp-adams",
        (false, false) => "exprk4s6",
        (false, true) => "exprk5s10",
    })
}
