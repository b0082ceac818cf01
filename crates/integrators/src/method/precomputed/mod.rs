//! What is known beforehand of built-in methods, so that a program's first solve need not derive it.
//!
//! Analysing a tableau takes up to a hundred times as long as a small solve. Nothing here is taken on trust: a test compares
//! each listed method with the one that is derived from its coefficients alone, and prints the derived one if they differ.

mod explicit;
mod radau;

pub(super) use radau::RADAU;
use tableau::Record;

use super::plans::ExplicitTable;
use super::{Data, Family, Method};

pub(super) const ROCK4: &str = "rock4";

/// ROCK4 without its record, which holds one member that takes long to build and may never run.
pub(super) fn rock4() -> Method {
    Method::unnamed(Family::Stabilised, Data::Rock, 4, Some(3)).with_name(ROCK4)
}

/// The properties of a tableau that need not be computed. By default there are none.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    pub order: Option<usize>,
    pub embedded_order: Option<usize>,
    pub stiff_order: Option<usize>,
    pub explicit: Option<&'static ExplicitTable>,
}

impl Known {
    /// What is known of a `record` that the catalogue lists.
    pub fn of_listed(record: &Record) -> Self {
        let explicit = match &record.name[..] {
            "tsitouras-54" => Some(&explicit::TSITOURAS_54),
            "verner-87" => Some(&explicit::VERNER_87),
            _ => None,
        };
        let claims = record.claims;
        Self {
            order: claims.order,
            embedded_order: claims.embedded_order,
            stiff_order: claims.stiff_order,
            explicit,
        }
    }
}

#[cfg(test)]
mod tests {
    use tableau::catalogue;

    use crate::{IntoMethod, Method};

    /// The dense output of order 7 comes from conditions that amplify rounding about 10⁸-fold.
    const TOLERANCE: f64 = 1e-7;

    /// Every field of a `method` and of its plan, as words and numbers.
    fn fields(method: &Method) -> Vec<String> {
        let text = format!("{method:?}");
        text.split(|c: char| " ,:()[]{}".contains(c))
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    }

    #[test]
    fn each_listed_method_is_the_one_that_its_coefficients_give() {
        for name in catalogue::names() {
            let derived = catalogue::get(name).unwrap().into_method().unwrap();
            let expected = fields(&derived);
            let found = fields(&Method::named(name).unwrap());
            let agree = |(a, b): (&String, &String)| match (a.parse::<f64>(), b.parse::<f64>()) {
                (Ok(a), Ok(b)) => a == b || (a - b).abs() <= TOLERANCE * b.abs().max(1.0),
                _ => a == b,
            };
            assert!(found.len() == expected.len() && found.iter().zip(&expected).all(agree), "{derived:#?}");
        }
    }

    #[test]
    fn the_tabulated_radau_methods_have_their_nodes_and_matrices_to_rounding() {
        for table in &super::RADAU {
            let derived = tableau::ButcherTableau::radau_iia(table.c.len()).unwrap();
            let tabulated = [table.c, &table.a.concat()].concat();
            let expected = [derived.c(), &derived.a().concat()].concat();
            approx::assert_abs_diff_eq!(&tabulated[..], &expected[..], epsilon = 8.0 * f64::EPSILON);
        }
    }
}
