//! The multistep methods. Their steppers compute their coefficients, so such a method is only a name that sets options.

use super::{Data, Family, Method};

/// The highest order of the Adams methods. Each order keeps one more past vector, and is stable in a smaller region.
pub(crate) const MAX_ADAMS_ORDER: usize = 12;

/// Beyond this order, BDF is stable in too narrow a sector.
pub(crate) const MAX_BDF_ORDER: usize = 5;

/// The order of Adams methods at fixed steps, where no error estimate can choose one. It is also the highest that
/// an explicit Runge–Kutta method of the catalogue can start.
const FIXED_STEP_ADAMS_ORDER: usize = 6;

/// The order of BDF at fixed steps: the highest that is A-stable.
const FIXED_STEP_BDF_ORDER: usize = 2;

/// The multistep methods that are listed.
pub(super) const LISTED: [&str; 12] = [
    "exp-adams",
    "exp-adams-4",
    "exp-adams-6",
    "exp-adams-8",
    "exp-adams-pec",
    "exp-adams-pec-4",
    "adams",
    "adams-4",
    "adams-bashforth-3",
    "bdf",
    "bdf-3",
    "bdf-5",
];

/// The options of an Adams method, exponential or classical.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adams {
    /// Whether the result is the corrected state; otherwise the correction only estimates the error.
    pub corrects: bool,
    /// Whether N is evaluated again at the corrected state: PECE, not PEC.
    pub reevaluates: bool,
}

/// The multistep method of this `name`, which may end in an order.
pub(super) fn named(name: &str) -> Option<Method> {
    let (stem, given_order) = split_order(name);
    let pece = Adams { corrects: true, reevaluates: true };
    let pec = Adams { reevaluates: false, ..pece };
    let predictor_only = Adams { corrects: false, ..pec };
    match stem {
        "exp-adams" => adams(name, Family::ExponentialAdams, pece, given_order),
        "exp-adams-pec" => adams(name, Family::ExponentialAdams, pec, given_order),
        "adams" => adams(name, Family::Adams, pece, given_order),
        "adams-bashforth" if given_order.is_some() => adams(name, Family::Adams, predictor_only, given_order),
        "bdf" => bdf(name, given_order),
        _ => None,
    }
}

/// A `name` without the order at its end, and that order if it has one.
fn split_order(name: &str) -> (&str, Option<usize>) {
    if let Some((stem, ending)) = name.rsplit_once('-')
        && let Ok(order) = ending.parse()
    {
        return (stem, Some(order));
    }
    (name, None)
}

fn adams(name: &str, family: Family, options: Adams, given_order: Option<usize>) -> Option<Method> {
    let order = given_order.unwrap_or(FIXED_STEP_ADAMS_ORDER);
    let max_order = if family == Family::ExponentialAdams { MAX_ADAMS_ORDER } else { FIXED_STEP_ADAMS_ORDER };
    if !(2..=max_order).contains(&order) {
        return None;
    }
    // The estimate compares the result with the other formula, and the corrector is one order above the predictor.
    let embedded_order = if options.corrects { order - 1 } else { order + 1 };
    Some(Method {
        name: name.into(),
        family,
        data: Data::Adams(options),
        order,
        embedded_order: Some(embedded_order),
        has_variable_order: given_order.is_none(),
    })
}

fn bdf(name: &str, given_order: Option<usize>) -> Option<Method> {
    let order = given_order.unwrap_or(FIXED_STEP_BDF_ORDER);
    if !(1..=MAX_BDF_ORDER).contains(&order) {
        return None;
    }
    Some(Method {
        name: name.into(),
        family: Family::Bdf,
        data: Data::Bdf,
        order,
        embedded_order: Some(order + 1),
        has_variable_order: given_order.is_none(),
    })
}
