//! Methods with a parameter.

use super::entry::order;
use crate::{AdditiveTableau, ButcherTableau, Claims, Error, ExponentialTableau, Record, Tableau};

pub(super) const EXAMPLES: [&str; 12] = [
    "gauss-2",
    "gauss-3",
    "radau-iia-2",
    "radau-iia-3",
    "radau-iia-5",
    "radau-iia-7",
    "lobatto-iiic-2",
    "lobatto-iiic-3",
    "exp-gauss-2",
    "exp-gauss-3",
    "exp-radau-2",
    "exp-radau-3",
];

pub(super) const HAIRER_WANNER: &str =
    "Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5";
pub(super) const LAWSON: &str = "Lawson, SIAM J. Numer. Anal. 4 (1967)";
pub(super) const RUNGE: &str = "Runge, Math. Ann. 46 (1895); Heun, Z. Math. Phys. 45 (1900)";
const COLLOCATION: &str = "Hochbruck and Ostermann, Appl. Numer. Math. 53 (2005)";

/// The explicit method of two stages and order 2 whose second node is `c2`: Heun's at 1, and the midpoint
/// method at 1/2.
pub fn two_stage(c2: f64) -> Result<ButcherTableau, Error> {
    ButcherTableau::new([vec![], vec![c2]], [1.0 - 0.5 / c2, 0.5 / c2])
}

/// The pair A_E = [[0, 0], [1 - γ, 0]] and A_I = [[γ, 0], [1 - γ, γ]], with the weights (1 - γ, γ).
///
/// At γ = 1 - 1/√2 the implicit part is L-stable and of order 2, but the pair is of order 1.
pub fn imex_gamma(gamma: f64) -> Result<AdditiveTableau, Error> {
    let b = [1.0 - gamma, gamma];
    AdditiveTableau::new(
        ButcherTableau::new([[0.0, 0.0], [1.0 - gamma, 0.0]], b)?,
        ButcherTableau::new([[gamma, 0.0], b], b)?,
    )
}

pub(super) fn lawson(base: &Tableau) -> Result<Tableau, Error> {
    let Tableau::Butcher(base) = base else {
        return Err(Error::Shape("a Lawson method is made from a Butcher tableau".into()));
    };
    ExponentialTableau::lawson(base).map(Into::into)
}

/// The member of a family that has this name. `listed` finds the other methods.
pub(super) fn member(name: &str, listed: &dyn Fn(&str) -> Option<Record>) -> Option<Record> {
    let record = |source: &str, claims, tableau: Tableau| {
        Some(Record { name: name.into(), source: source.into(), claims, tableau })
    };
    if let Some(base) = name.strip_prefix("lawson-").and_then(listed) {
        let claims = Claims {
            order: base.claims.order,
            embedded_order: base.claims.embedded_order,
            ..Claims::default()
        };
        return record(&format!("{LAWSON}, from {}", base.source), claims, lawson(&base.tableau).ok()?);
    }
    if let Some(c2) = name.strip_prefix("two-stage-") {
        return record(RUNGE, order(2), two_stage(c2.parse().ok()?).ok()?.into());
    }
    let (family, stages) = name.rsplit_once('-')?;
    let s: usize = stages.parse().ok()?;
    let exponential =
        |base: ButcherTableau| ExponentialTableau::collocation(base.c()).ok().map(Tableau::from);
    let (tableau, deficit) = match family.strip_prefix("exp-").unwrap_or(family) {
        "gauss" => (ButcherTableau::gauss(s).ok()?, 0),
        "radau" | "radau-iia" => (ButcherTableau::radau_iia(s).ok()?, 1),
        "lobatto-iiic" if !family.starts_with("exp-") => (ButcherTableau::lobatto_iiic(s).ok()?, 2),
        _ => return None,
    };
    let claims = order(2 * s - deficit);
    if family.starts_with("exp-") {
        return record(COLLOCATION, claims.stiff((s + 1).min(2 * s - deficit)), exponential(tableau)?);
    }
    record(
        HAIRER_WANNER,
        if deficit == 0 { claims.only_a_stable() } else { claims.with_l_stability() },
        tableau.into(),
    )
}
