//! Published methods, by name.

use crate::{Error, ExponentialTableau, PhiSum, phi};

type Builder = fn() -> Result<ExponentialTableau, Error>;

const HALF: f64 = 1.0 / 2.0;
const THIRD: f64 = 1.0 / 3.0;

const METHODS: [(&str, Builder); 8] = [
    ("etd1", || ExponentialTableau::grouped(&[])),
    ("etd2rk", || ExponentialTableau::grouped(&[&[1.0]])),
    ("cox-matthews", cox_matthews),
    ("krogstad", krogstad),
    ("hochbruck-ostermann", hochbruck_ostermann),
    ("exprk4s6", || ExponentialTableau::grouped(&[&[HALF], &[HALF, THIRD], &[5.0 / 6.0, THIRD]])),
    ("exprk5s10", || {
        ExponentialTableau::grouped(&[&[HALF], &[HALF, THIRD], &[HALF, THIRD, 0.25], &[0.3, 0.75, 1.0]])
    }),
    ("exprk6s16", || {
        let nodes = [HALF, 0.2, 0.25, THIRD, 1.0];
        ExponentialTableau::grouped(&[&[HALF], &[HALF, THIRD], &nodes[..3], &nodes[..4], &nodes])
    }),
];

/// The names of all methods.
pub fn names() -> impl Iterator<Item = &'static str> {
    METHODS.iter().map(|(name, _)| *name)
}

/// The method of this name.
pub fn get(name: &str) -> Option<ExponentialTableau> {
    METHODS.iter().find(|(known, _)| *known == name).and_then(|(_, build)| build().ok())
}

/// The row at node `c` whose entries after the first are `rest`. The first makes the row sum to c φ₁(c z),
/// which keeps equilibria.
fn row<const N: usize>(c: f64, rest: [PhiSum; N]) -> Vec<PhiSum> {
    let first = c * phi(1, c) - rest.iter().cloned().sum();
    [first].into_iter().chain(rest).collect()
}

fn zero() -> PhiSum {
    PhiSum::default()
}

/// The weights of Simpson's rule at the middle and at the end.
fn simpson() -> [PhiSum; 2] {
    [4.0 * phi(2, 1.0) - 8.0 * phi(3, 1.0), 4.0 * phi(3, 1.0) - phi(2, 1.0)]
}

/// The methods that become the classical RK4 at L = 0 differ in their last two stages.
fn like_rk4(third: Vec<PhiSum>, fourth: Vec<PhiSum>) -> Result<ExponentialTableau, Error> {
    let [middle, end] = simpson();
    let b = row(1.0, [HALF * middle.clone(), HALF * middle, end]);
    ExponentialTableau::new([0.0, HALF, HALF, 1.0], [vec![], row(HALF, []), third, fourth], b)
}

fn cox_matthews() -> Result<ExponentialTableau, Error> {
    like_rk4(row(HALF, [HALF * phi(1, HALF)]), row(1.0, [zero(), phi(1, HALF)]))
}

fn krogstad() -> Result<ExponentialTableau, Error> {
    like_rk4(row(HALF, [phi(2, HALF)]), row(1.0, [zero(), 2.0 * phi(2, 1.0)]))
}

fn hochbruck_ostermann() -> Result<ExponentialTableau, Error> {
    let a52 = HALF * phi(2, HALF) - phi(3, 1.0) + 0.25 * phi(2, 1.0) - HALF * phi(3, HALF);
    let a54 = 0.25 * phi(2, HALF) - a52.clone();
    let a = [
        vec![],
        row(HALF, []),
        row(HALF, [phi(2, HALF)]),
        row(1.0, [phi(2, 1.0), phi(2, 1.0)]),
        row(HALF, [a52.clone(), a52, a54]),
    ];
    let [middle, end] = simpson();
    ExponentialTableau::new([0.0, HALF, HALF, 1.0, HALF], a, row(1.0, [zero(), zero(), end, middle]))
}
