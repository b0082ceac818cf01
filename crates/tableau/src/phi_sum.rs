//! The coefficients of exponential methods: sums of φ functions.

use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use crate::checks::Entry;

/// The function `weight` φₖ(`scale` z).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PhiTerm {
    /// The factor.
    pub weight: f64,
    /// The index of the φ function; 0 is the exponential.
    pub k: u8,
    /// The factor of the argument.
    pub scale: f64,
}

/// A function of z = hL of the form Σ w φₖ(c z). Build it from [`phi`] with `+`, `-` and `*`; the default
/// is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PhiSum {
    terms: Vec<PhiTerm>,
}

/// The function φₖ(`scale` z).
pub fn phi(k: u8, scale: f64) -> PhiSum {
    // All φₖ(0 z) are constants; one form for them keeps distinct terms linearly independent.
    let term = if scale == 0.0 {
        PhiTerm { weight: 1.0 / factorial(k.into()), k: 0, scale: 0.0 }
    } else {
        PhiTerm { weight: 1.0, k, scale }
    };
    PhiSum { terms: vec![term] }
}

pub(crate) fn factorial(n: usize) -> f64 {
    (1..=n).map(|i| i as f64).product()
}

impl PhiSum {
    /// The terms, by scale and then by index. No two have both in common, and none has weight zero.
    pub fn terms(&self) -> &[PhiTerm] {
        &self.terms
    }

    /// Whether this is the zero function.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The coefficient of zᵐ in the Taylor series.
    pub(crate) fn taylor(&self, m: usize) -> f64 {
        self.terms.iter().map(|t| t.weight * t.scale.powi(m as i32) / factorial(m + usize::from(t.k))).sum()
    }
}

impl Entry for PhiSum {
    fn size(&self) -> f64 {
        self.terms
            .iter()
            .map(
                |term| {
                    if term.scale.is_finite() {
                        term.weight.abs() / factorial(term.k.into())
                    } else {
                        f64::NAN
                    }
                },
            )
            .sum()
    }
}

impl Add for PhiSum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        [self, other].into_iter().sum()
    }
}

impl Mul<PhiSum> for f64 {
    type Output = PhiSum;

    fn mul(self, mut sum: PhiSum) -> PhiSum {
        sum.terms.iter_mut().for_each(|term| term.weight *= self);
        sum.terms.retain(|term| term.weight != 0.0);
        sum
    }
}

impl Neg for PhiSum {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}

impl Sub for PhiSum {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Sum for PhiSum {
    fn sum<I: Iterator<Item = Self>>(sums: I) -> Self {
        let mut all: Vec<PhiTerm> = sums.flat_map(|sum| sum.terms).collect();
        all.sort_by(|a, b| a.scale.total_cmp(&b.scale).then(a.k.cmp(&b.k)));
        let collect = |like: &[PhiTerm]| {
            let weight: f64 = like.iter().map(|term| term.weight).sum();
            // What is left of a cancellation is rounding error, and would cost a vector in every step.
            let noise = 8.0 * f64::EPSILON * like.iter().map(|term| term.weight.abs()).sum::<f64>();
            (weight.abs() > noise || !weight.is_finite()).then_some(PhiTerm { weight, ..like[0] })
        };
        Self { terms: all.chunk_by(|a, b| (a.scale, a.k) == (b.scale, b.k)).filter_map(collect).collect() }
    }
}
