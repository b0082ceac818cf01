//! Stability functions as quotients of polynomials.

use std::fmt;

use super::polynomial::{product, trimmed, value};
use crate::linear::{determinant_polynomial, dot, times};
use crate::print::polynomial;
use crate::{AdditiveTableau, ButcherTableau, Complex64};

/// R(z) = P(z) / Q(z): what one step makes of u = 1 in u' = λu, at z = hλ.
#[derive(Clone, Debug, PartialEq)]
pub struct StabilityFunction {
    numerator: Vec<f64>,
    denominator: Vec<f64>,
}

impl StabilityFunction {
    /// The coefficients of P, from the constant up.
    pub fn numerator(&self) -> &[f64] {
        &self.numerator
    }

    /// The coefficients of Q, from the constant up.
    pub fn denominator(&self) -> &[f64] {
        &self.denominator
    }

    /// R(z).
    pub fn at(&self, z: impl Into<Complex64>) -> Complex64 {
        let z = z.into();
        value(&self.numerator, z) / value(&self.denominator, z)
    }

    /// The limit of R; infinite if P has the higher degree.
    pub fn at_infinity(&self) -> f64 {
        let degree = self.denominator.len() - 1;
        if self.numerator.len() > degree + 1 {
            f64::INFINITY
        } else {
            self.numerator.get(degree).map_or(0.0, |p| p / self.denominator[degree])
        }
    }
}

/// R(z_E, z_I) = P(z_E, z_I) / Q(z_I): what one step makes of u = 1 in u' = λ_E u + λ_I u.
#[derive(Clone, Debug, PartialEq)]
pub struct AdditiveStabilityFunction {
    numerator: Vec<Vec<f64>>,
    denominator: Vec<f64>,
}

impl AdditiveStabilityFunction {
    /// For each power of z_E from 0, the polynomial in z_I that multiplies it in P.
    pub fn numerator(&self) -> &[Vec<f64>] {
        &self.numerator
    }

    /// The coefficients of Q, from the constant up.
    pub fn denominator(&self) -> &[f64] {
        &self.denominator
    }

    /// R(z_E, z_I).
    pub fn at(&self, explicit: impl Into<Complex64>, implicit: impl Into<Complex64>) -> Complex64 {
        let (x, z) = (explicit.into(), implicit.into());
        self.numerator.iter().rev().fold(Complex64::ZERO, |sum, p| sum * x + value(p, z))
            / value(&self.denominator, z)
    }
}

fn quotient(
    f: &mut fmt::Formatter<'_>,
    numerator: String,
    denominator: &[f64],
    variable: &str,
) -> fmt::Result {
    if denominator.len() == 1 {
        f.write_str(&numerator)
    } else {
        write!(f, "({numerator}) / ({})", polynomial(&[denominator.to_vec()], ["", variable]))
    }
}

impl fmt::Display for StabilityFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        quotient(f, polynomial(std::slice::from_ref(&self.numerator), ["", "z"]), &self.denominator, "z")
    }
}

impl fmt::Display for AdditiveStabilityFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        quotient(f, polynomial(&self.numerator, ["z_E", "z_I"]), &self.denominator, "z_I")
    }
}

/// A and b of the stages that bear on the result. The others would give P and Q a common factor.
#[derive(Clone)]
pub(super) struct Part {
    pub a: Vec<Vec<f64>>,
    pub b: Vec<f64>,
    pub triangular: bool,
}

pub(super) fn reduced<const N: usize>(parts: [&ButcherTableau; N]) -> [Part; N] {
    let stages = parts[0].stages();
    let mut used: Vec<bool> = (0..stages).map(|j| parts.iter().any(|part| part.b()[j] != 0.0)).collect();
    while let Some(j) = (0..stages)
        .find(|&j| !used[j] && (0..stages).any(|i| used[i] && parts.iter().any(|part| part.a()[i][j] != 0.0)))
    {
        used[j] = true;
    }
    let keep =
        |row: &[f64]| row.iter().zip(&used).filter(|(_, used)| **used).map(|(entry, _)| *entry).collect();
    parts.map(|part| Part {
        a: part.a().iter().zip(&used).filter(|(_, used)| **used).map(|(row, _)| keep(row)).collect(),
        b: keep(part.b()),
        triangular: part.is_diagonally_implicit(),
    })
}

/// The polynomials that `compute` makes of `parts`, where coefficients that may as well be zero are. Those are
/// the ones that disturbing the entries by the `tolerance` changes by about their own size.
pub(super) fn significant<const N: usize>(
    parts: &[Part; N],
    tolerance: f64,
    compute: impl Fn(&[Part; N]) -> Vec<Vec<f64>>,
) -> Vec<Vec<f64>> {
    let (exact, mut count) = (compute(parts), 0.0f64);
    let mut cleaned = exact.clone();
    for _ in 0..4 {
        let mut disturbed = parts.clone();
        for part in &mut disturbed {
            // Reducing a full matrix rounds its zeros too.
            let floor = if part.triangular {
                0.0
            } else {
                part.a.iter().flatten().fold(0.0, |largest, x| x.abs().max(largest))
            };
            for entry in part.a.iter_mut().chain([&mut part.b]).flatten() {
                count += 1.0;
                *entry += tolerance.max(1e-14) * entry.abs().max(floor) * (count * count).sin();
            }
        }
        for ((cleaned, exact), other) in
            cleaned.iter_mut().flatten().zip(exact.iter().flatten()).zip(compute(&disturbed).iter().flatten())
        {
            *cleaned = if exact.abs() <= 10.0 * (exact - other).abs() { 0.0 } else { *cleaned };
        }
    }
    cleaned.into_iter().map(trimmed).collect()
}

/// The rows of P by powers of z_E, and then Q, for a diagonally implicit method. P is Q times the Taylor
/// series of R, cut off at the number of stages.
fn triangular_polynomials(explicit: Option<&Part>, implicit: &Part) -> Vec<Vec<f64>> {
    let stages = implicit.b.len();
    let q = (0..stages).fold(vec![1.0], |q, i| product(&q, &[1.0, -implicit.a[i][i]]));
    let (mut rows, mut above) = (Vec::new(), Vec::<Vec<f64>>::new());
    for m in 0..=explicit.map_or(0, |_| stages) {
        // The stages' coefficients of z_Eᵐ z_Iⁿ, and the result's.
        let (mut values, mut series) = (Vec::<Vec<f64>>::new(), Vec::new());
        for n in 0..=stages - m {
            let (mut stage, mut result) = (vec![f64::from(m + n == 0); stages], f64::from(m + n == 0));
            for (part, lower) in
                [explicit.zip(above.get(n)), values.last().map(|left| (implicit, left))].into_iter().flatten()
            {
                stage.iter_mut().zip(times(&part.a, lower)).for_each(|(sum, term)| *sum += term);
                result += dot(&part.b, lower);
            }
            values.push(stage);
            series.push(result);
        }
        rows.push(product(&series, &q)[..series.len()].to_vec());
        above = values;
    }
    rows.push(q);
    rows
}

/// P and Q, each with a coefficient for every power up to the number of stages.
pub(super) fn polynomials([part]: &[Part; 1]) -> Vec<Vec<f64>> {
    if part.triangular {
        return triangular_polynomials(None, part);
    }
    let lowered = part.a.iter().map(|row| row.iter().zip(&part.b).map(|(a, b)| a - b).collect()).collect();
    vec![determinant_polynomial(lowered), determinant_polynomial(part.a.clone())]
}

impl ButcherTableau {
    /// R(z).
    pub fn stability_function(&self) -> StabilityFunction {
        let mut both = significant(&reduced([self]), self.tolerance(), polynomials);
        StabilityFunction { denominator: both.swap_remove(1), numerator: both.swap_remove(0) }
    }
}

impl AdditiveTableau {
    /// R(z_E, z_I).
    pub fn stability_function(&self) -> AdditiveStabilityFunction {
        let parts = reduced([self.explicit(), self.implicit()]);
        let mut numerator = significant(&parts, self.tolerance(), |[explicit, implicit]| {
            triangular_polynomials(Some(explicit), implicit)
        });
        let denominator = numerator.pop().unwrap_or_default();
        numerator.truncate(numerator.iter().rposition(|row| !row.is_empty()).map_or(0, |last| last + 1));
        AdditiveStabilityFunction { numerator, denominator }
    }
}
