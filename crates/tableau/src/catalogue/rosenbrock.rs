//! Exponential Rosenbrock and W-methods.
//!
//! Each row is written as in the literature: by its weight of f(t, u), and those of the stages' remainders.

use super::entry::{Entry, order};
use super::exponential::{LUAN, exprk4s6};
use crate::{Error, ExponentialTableau, LinearPart, PhiSum, Tableau, phi};

const SCHWEITZER: &str = "Hochbruck, Ostermann and Schweitzer, SIAM J. Numer. Anal. 47 (2009)";

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "exprb2",
        source: "Pope, Comm. ACM 6 (1963)",
        claims: order(2).stiff(2),
        build: || method(&[], euler(1.0, []), None),
    },
    Entry { name: "exprb32", source: SCHWEITZER, claims: order(3).embedded(2).stiff(3), build: exprb32 },
    Entry { name: "exprb43", source: SCHWEITZER, claims: order(4).embedded(3).stiff(4), build: exprb43 },
    Entry {
        name: "exprb54s4",
        source: "Luan and Ostermann, J. Comput. Appl. Math. 255 (2014)",
        claims: order(5).embedded(4).stiff(5),
        build: exprb54s4,
    },
    Entry {
        name: "epirk4s3a",
        source: "Rainwater and Tokman, J. Comput. Phys. 323 (2016)",
        claims: order(4).embedded(3).stiff(4),
        build: epirk4s3a,
    },
    Entry {
        name: "exp4",
        source: "Hochbruck, Lubich and Selhofer, SIAM J. Sci. Comput. 19 (1998)",
        claims: order(4).embedded(3),
        build: exp4,
    },
    // The conditions of an exponential Runge–Kutta method hold for any L, and so for any approximate Jacobian.
    Entry {
        name: "expw4",
        source: LUAN,
        claims: order(4).embedded(3).stiff(4),
        build: || Ok(exprk4s6()?.with_linear_part(LinearPart::Approximation).into()),
    },
];

/// A node, and the row there.
type Row = (f64, Vec<PhiSum>);

fn row(c: f64, slope: PhiSum, remainders: impl IntoIterator<Item = PhiSum>) -> Row {
    let rest: Vec<PhiSum> = remainders.into_iter().collect();
    (c, [vec![slope - rest.iter().cloned().sum()], rest].concat())
}

/// The row that starts with an exponential Euler step to its node.
fn euler<const N: usize>(c: f64, remainders: [PhiSum; N]) -> Row {
    row(c, c * phi(1, c), remainders)
}

fn weights<const N: usize>(third_and_fourth: [(f64, f64); N]) -> Row {
    euler(1.0, third_and_fourth.map(|(third, fourth)| third * phi(3, 1.0) + fourth * phi(4, 1.0)))
}

fn method(stages: &[Row], b: Row, embedded: Option<Row>) -> Result<Tableau, Error> {
    let (c, a): (Vec<_>, Vec<_>) = [(0.0, Vec::new())].iter().chain(stages).cloned().unzip();
    let tableau = ExponentialTableau::new(c, a, b.1)?.with_linear_part(LinearPart::Jacobian);
    embedded.into_iter().try_fold(tableau, |tableau, row| tableau.with_embedded(row.1)).map(Into::into)
}

fn exprb32() -> Result<Tableau, Error> {
    method(&[euler(1.0, [])], weights([(2.0, 0.0)]), Some(weights([(0.0, 0.0)])))
}

fn exprb43() -> Result<Tableau, Error> {
    let stages = [euler(0.5, []), euler(1.0, [phi(1, 1.0)])];
    method(&stages, weights([(16.0, -48.0), (-2.0, 12.0)]), Some(weights([(16.0, 0.0), (-2.0, 0.0)])))
}

fn exprb54s4() -> Result<Tableau, Error> {
    let stages = [
        euler(0.25, []),
        euler(0.5, [4.0 * phi(3, 0.5)]),
        euler(0.9, [PhiSum::default(), 729.0 / 125.0 * phi(3, 0.9)]),
    ];
    let embedded = weights([(64.0, -60.0), (-8.0, -285.0 / 8.0), (0.0, 125.0 / 8.0)]);
    method(&stages, weights([(0.0, 0.0), (18.0, -60.0), (-250.0 / 81.0, 500.0 / 27.0)]), Some(embedded))
}

fn epirk4s3a() -> Result<Tableau, Error> {
    let stages = [euler(0.5, []), euler(2.0 / 3.0, [PhiSum::default()])];
    method(&stages, weights([(32.0, -144.0), (-13.5, 81.0)]), Some(weights([(8.0, 0.0), (0.0, 0.0)])))
}

fn exp4() -> Result<Tableau, Error> {
    let thirds = |weights: [f64; 3]| -> PhiSum {
        (1..).zip(weights).map(|(i, weight)| weight * phi(1, f64::from(i) / 3.0)).sum()
    };
    let stages = [
        row(0.5, thirds([-7.0 / 300.0, 97.0 / 150.0, -37.0 / 300.0]), []),
        row(1.0, thirds([59.0 / 300.0, -7.0 / 75.0, 269.0 / 300.0]), [thirds([2.0 / 3.0; 3])]),
    ];
    let b = euler(1.0, [thirds([1.0, -4.0 / 3.0, 1.0]), thirds([1.0 / 6.0, 0.0, 0.0])]);
    method(&stages, b, Some(euler(1.0, [thirds([-0.5, -2.0 / 3.0, 0.5]), thirds([0.5, 0.0, 0.0])])))
}
