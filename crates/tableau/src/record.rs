//! A tableau with where it comes from and what is said of it.

use crate::{ButcherTableau, OrderReport, Tableau};

/// What a source says of its method. [`Record::false_claims`] checks it. Only the claims of the catalogue, which
/// tests check, are ever relied on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claims {
    /// The classical order.
    pub order: Option<usize>,
    /// The classical order of the embedded result.
    pub embedded_order: Option<usize>,
    /// The order of an exponential method by the weakened stiff conditions, or that of a Rosenbrock method on
    /// parabolic problems.
    pub stiff_order: Option<usize>,
    /// Whether the method, or a pair's implicit part, is A-stable.
    pub a_stable: Option<bool>,
    /// Whether the method, or a pair's implicit part, is L-stable.
    pub l_stable: Option<bool>,
}

/// An entry of the catalogue, or the contents of a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The method's name; it may be empty.
    pub name: String,
    /// Where the method was published; it may be empty.
    pub source: String,
    /// What the source says of the method.
    pub claims: Claims,
    /// The method's coefficients.
    pub tableau: Tableau,
}

impl Record {
    /// A record without source or claims.
    pub fn new(name: &str, tableau: impl Into<Tableau>) -> Self {
        Self { name: name.into(), source: String::new(), claims: Claims::default(), tableau: tableau.into() }
    }

    /// A sentence for each claim that the coefficients contradict.
    pub fn false_claims(&self) -> Vec<String> {
        let verdicts = [
            self.false_order(),
            self.false_embedded_order(),
            self.false_stiff_order(),
            self.false_stability("A-stability", self.claims.a_stable, ButcherTableau::is_a_stable),
            self.false_stability("L-stability", self.claims.l_stable, ButcherTableau::is_l_stable),
        ];
        verdicts.into_iter().flatten().collect()
    }

    fn false_order(&self) -> Option<String> {
        let claim = self.claims.order?;
        contradiction("order", claim, &self.tableau.conditions()).or_else(|| {
            contradiction("non-autonomous order", claim, &self.tableau.nonautonomous_conditions())
        })
    }

    fn false_embedded_order(&self) -> Option<String> {
        let claim = self.claims.embedded_order?;
        match self.tableau.embedded() {
            Some(embedded) => contradiction("embedded order", claim, &embedded.nonautonomous_conditions()),
            None => Some(format!("embedded order {claim} is claimed, but the tableau has none")),
        }
    }

    fn false_stiff_order(&self) -> Option<String> {
        let claim = self.claims.stiff_order?;
        match &self.tableau {
            Tableau::Exponential(tableau) => contradiction("stiff order", claim, &tableau.stiff_conditions()),
            Tableau::Rosenbrock(tableau) => {
                let order = tableau.stiff_order();
                (order != claim).then(|| format!("stiff order {claim} is claimed, but it is {order}"))
            }
            _ => Some(format!("stiff order {claim} is claimed, but the tableau has none")),
        }
    }

    /// The sentence for a `claim` about the `property` that `test` decides, if the claim is made and is false.
    fn false_stability(
        &self,
        property: &str,
        claim: Option<bool>,
        test: fn(&ButcherTableau) -> bool,
    ) -> Option<String> {
        let is_claimed = claim?;
        let holds = match &self.tableau {
            Tableau::Butcher(tableau) => test(tableau),
            Tableau::Additive(pair) => test(pair.implicit()),
            Tableau::Rosenbrock(tableau) => test(&tableau.linear_equivalent()),
            Tableau::Exponential(_) | Tableau::Rock4(_) => false,
        };
        if is_claimed == holds {
            None
        } else if is_claimed {
            Some(format!("{property} is claimed, but does not hold"))
        } else {
            Some(format!("{property} is denied, but holds"))
        }
    }
}

/// The sentence for a `claim` about the order called `name`, if the `report` contradicts it.
fn contradiction(name: &str, claim: usize, report: &OrderReport) -> Option<String> {
    let order = report.order();
    let is_beyond_the_checks = claim > order && report.is_lower_bound();
    if claim == order || is_beyond_the_checks {
        return None;
    }
    Some(format!("{name} {claim} is claimed, but it is {order}"))
}
