//! Real polynomials, as coefficients from the constant up.

use std::ops::{Add, Mul};

use crate::legendre::bisect;

pub(super) fn value<X: Copy + From<f64> + Add<Output = X> + Mul<Output = X>>(p: &[f64], x: X) -> X {
    p.iter().rev().fold(0.0.into(), |sum: X, &coefficient| sum * x + coefficient.into())
}

/// p(-x).
pub(super) fn reflected(p: &[f64]) -> Vec<f64> {
    p.iter().zip([1.0, -1.0].into_iter().cycle()).map(|(coefficient, sign)| coefficient * sign).collect()
}

pub(super) fn product(p: &[f64], q: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; p.len() + q.len() - 1];
    for (i, a) in p.iter().enumerate() {
        product[i..].iter_mut().zip(q).for_each(|(sum, b)| *sum += a * b);
    }
    product
}

/// Without leading zeros.
pub(super) fn trimmed(mut p: Vec<f64>) -> Vec<f64> {
    p.truncate(p.iter().rposition(|&coefficient| coefficient != 0.0).map_or(0, |degree| degree + 1));
    p
}

/// The positive points where a trimmed polynomial changes sign, ascending. Between those of its derivative
/// there is at most one.
pub(super) fn sign_changes(p: &[f64]) -> Vec<f64> {
    let p = &p[p.iter().take_while(|&&coefficient| coefficient == 0.0).count()..];
    let [lower @ .., leading] = p else { return Vec::new() };
    let degree = lower.len();
    // Fujiwara's bound.
    let beyond = 2.5
        * lower
            .iter()
            .enumerate()
            .map(|(k, a)| (a / leading).abs().powf(1.0 / (degree - k) as f64))
            .fold(0.0, f64::max);
    let derivative: Vec<f64> =
        p.iter().enumerate().skip(1).map(|(k, a)| a * k as f64 / degree as f64).collect();
    let ends: Vec<f64> =
        [0.0].into_iter().chain(sign_changes(&derivative)).chain([beyond.min(f64::MAX)]).collect();
    let f = |x| value(p, x);
    ends.windows(2)
        .filter(|pair| (f(pair[0]) < 0.0) != (f(pair[1]) < 0.0))
        .map(|pair| bisect(pair[0], pair[1], f))
        .collect()
}

/// Whether all roots of a trimmed polynomial have negative real parts, by Routh's scheme.
pub(super) fn is_hurwitz(p: &[f64]) -> bool {
    let mut row: Vec<f64> = p.to_vec();
    while let [first, second, ..] = row[..] {
        if first * second.signum() <= 0.0 || second == 0.0 {
            return false;
        }
        row.remove(0);
        (1..row.len() - 1).step_by(2).for_each(|k| row[k] -= first / second * row[k + 1]);
    }
    true
}
