//! Exponential Runge–Kutta methods.

use super::entry::{Entry, order};
use super::explicit::{FORWARD_EULER, RK4};
use super::families::{LAWSON, lawson};
use crate::{Error, ExponentialTableau, PhiSum, Tableau, phi};

const HALF: f64 = 1.0 / 2.0;
const THIRD: f64 = 1.0 / 3.0;

const COX_MATTHEWS: &str = "Cox and Matthews, J. Comput. Phys. 176 (2002)";
pub(super) const LUAN: &str = "Luan, BIT Numer. Math. 61 (2021)";

pub(super) const ENTRIES: &[Entry] = &[
    Entry { name: "etd1", source: COX_MATTHEWS, claims: order(1).stiff(1), build: || grouped(&[]) },
    Entry {
        name: "etd2rk",
        source: COX_MATTHEWS,
        claims: order(2).embedded(1).stiff(2),
        build: || grouped(&[&[1.0]]),
    },
    Entry { name: "cox-matthews", source: COX_MATTHEWS, claims: order(4).stiff(2), build: cox_matthews },
    Entry {
        name: "krogstad",
        source: "Krogstad, J. Comput. Phys. 203 (2005)",
        claims: order(4).stiff(3),
        build: krogstad,
    },
    Entry {
        name: "hochbruck-ostermann",
        source: "Hochbruck and Ostermann, SIAM J. Numer. Anal. 43 (2005)",
        claims: order(4).stiff(4),
        build: hochbruck_ostermann,
    },
    Entry {
        name: "exprk4s6",
        source: LUAN,
        claims: order(4).embedded(3).stiff(4),
        build: || exprk4s6().map(Into::into),
    },
    Entry {
        name: "exprk5s8",
        source: "Luan and Ostermann, J. Comput. Appl. Math. 256 (2014)",
        claims: order(5).stiff(5),
        build: exprk5s8,
    },
    Entry {
        name: "exprk5s10",
        source: LUAN,
        claims: order(5).embedded(4).stiff(5),
        build: || grouped(&[&[HALF], &[HALF, THIRD], &[HALF, THIRD, 0.25], &[0.3, 0.75, 1.0]]),
    },
    Entry {
        name: "exprk6s16",
        source: "Luan and Alhsmy, Sixth-order exponential Runge-Kutta methods for stiff systems (2024)",
        claims: order(6).embedded(5).stiff(6),
        build: || {
            let nodes = [HALF, 0.2, 0.25, THIRD, 1.0];
            grouped(&[&[HALF], &[HALF, THIRD], &nodes[..3], &nodes[..4], &nodes])
        },
    },
    Entry {
        name: "lawson-euler",
        source: LAWSON,
        claims: order(1).stiff(1),
        build: || lawson(&FORWARD_EULER.alone()?),
    },
    Entry { name: "lawson4", source: LAWSON, claims: order(4).stiff(1), build: || lawson(&RK4.alone()?) },
];

fn grouped(groups: &[&[f64]]) -> Result<Tableau, Error> {
    ExponentialTableau::grouped(groups).map(Into::into)
}

pub(super) fn exprk4s6() -> Result<ExponentialTableau, Error> {
    ExponentialTableau::grouped(&[&[HALF], &[HALF, THIRD], &[5.0 / 6.0, THIRD]])
}

/// The row at node `c` whose entries after the first are `rest`. The first makes the row sum to c φ₁(c z),
/// which keeps equilibria.
fn row(c: f64, rest: impl Into<Vec<PhiSum>>) -> Vec<PhiSum> {
    let rest = rest.into();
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
fn like_rk4(third: Vec<PhiSum>, fourth: Vec<PhiSum>) -> Result<Tableau, Error> {
    let [middle, end] = simpson();
    let b = row(1.0, [HALF * middle.clone(), HALF * middle, end]);
    ExponentialTableau::new([0.0, HALF, HALF, 1.0], [vec![], row(HALF, []), third, fourth], b).map(Into::into)
}

fn cox_matthews() -> Result<Tableau, Error> {
    like_rk4(row(HALF, [HALF * phi(1, HALF)]), row(1.0, [zero(), phi(1, HALF)]))
}

fn krogstad() -> Result<Tableau, Error> {
    like_rk4(row(HALF, [phi(2, HALF)]), row(1.0, [zero(), 2.0 * phi(2, 1.0)]))
}

fn hochbruck_ostermann() -> Result<Tableau, Error> {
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
        .map(Into::into)
}

fn exprk5s8() -> Result<Tableau, Error> {
    let c = [0.0, HALF, HALF, 0.25, HALF, 0.2, 2.0 / 3.0, 1.0];
    // Σ wₖ cᵏ φₖ(cz), from k = 2 on.
    let integral = |c: f64, weights: &[f64]| -> PhiSum {
        (2..).zip(weights).map(|(k, w)| w * c.powi(k.into()) * phi(k, c)).sum()
    };
    let through_half_and_quarter = |c: f64| [integral(c, &[8.0, -32.0]), integral(c, &[-2.0, 16.0])];
    let ([a54, a53], [a64, a65]) = (through_half_and_quarter(c[4]), through_half_and_quarter(c[5]));
    let a7 = [
        -125.0 / 162.0 * a64.clone(),
        125.0 / 1944.0 * a64.clone() + integral(c[6], &[-4.0 / 3.0, 40.0 / 3.0]),
        3125.0 / 3888.0 * a64.clone() + integral(c[6], &[25.0 / 3.0, -100.0 / 3.0]),
    ];
    let shared = 5.0 / 32.0 * a64.clone()
        + integral(c[5], &[-25.0 / 28.0, 0.0, 150.0 / 7.0])
        + integral(c[6], &[81.0 / 175.0, -162.0 / 25.0, 972.0 / 35.0])
        + 6.0 * phi(4, 1.0);
    let a8 = [
        (-16.0 / 3.0, 208.0 / 3.0, -40.0),
        (250.0 / 21.0, -250.0 / 3.0, 250.0 / 7.0),
        (27.0 / 14.0, -27.0, 135.0 / 7.0),
    ]
    .map(|(second, third, share)| integral(1.0, &[second, third]) + share * shared.clone());
    let b = [
        [125.0 / 14.0, -625.0 / 14.0, 1125.0 / 14.0],
        [-27.0 / 14.0, 162.0 / 7.0, -405.0 / 7.0],
        [0.5, -6.5, 22.5],
    ]
    .map(|weights| integral(1.0, &weights));
    // The row of a stage, which ends with these entries before the diagonal.
    let ending = |stage: usize, last: &[PhiSum]| {
        row(c.get(stage).copied().unwrap_or(1.0), [&vec![zero(); stage - 1 - last.len()], last].concat())
    };
    let a = [
        vec![],
        ending(1, &[]),
        ending(2, &[integral(c[2], &[2.0])]),
        ending(3, &[integral(c[3], &[2.0])]),
        ending(4, &[a53, a54]),
        ending(5, &[a64, a65]),
        ending(6, &a7),
        ending(7, &a8),
    ];
    ExponentialTableau::new(c, a, ending(8, &b)).map(Into::into)
}
