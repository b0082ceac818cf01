//! The coefficients of exponential Adams methods at a constant step.
//!
//! With backward differences of N, the explicit method through k values is
//! u⁺ = exp(hL) u + h Σ γⱼ(hL) ∇ʲNₙ over j < k. Adding h γₖ(hL) ∇ᵏNₙ₊₁ makes it the implicit method through
//! k + 1 values. At L = 0 these are the methods of Adams–Bashforth and Adams–Moulton.

use crate::phi_sum::factorial;
use crate::{PhiSum, phi};

/// γⱼ(z) = ∫ exp((1 - s) z) s (s + 1) ⋯ (s + j - 1) / j! ds over 0 ≤ s ≤ 1.
pub fn gamma(j: u8) -> PhiSum {
    let mut powers = vec![1.0];
    for i in (0..j).map(f64::from) {
        powers = (0..=powers.len())
            .map(|m| {
                (i * powers.get(m).unwrap_or(&0.0) + m.checked_sub(1).map_or(0.0, |m| powers[m])) / (i + 1.0)
            })
            .collect();
    }
    (0..=j).zip(powers).map(|(m, weight)| weight * factorial(m.into()) * phi(m.saturating_add(1), 1.0)).sum()
}

/// The weights of Nₙ, Nₙ₋₁, … in ∇ʲNₙ.
pub fn difference(j: u8) -> impl Iterator<Item = f64> {
    (0..=j).scan(1.0, move |weight, i| {
        Some(std::mem::replace(weight, -*weight * f64::from(j - i) / (f64::from(i) + 1.0)))
    })
}

/// The weights of Nₙ, Nₙ₋₁, … in the explicit method through k values.
pub fn weights(k: u8) -> Vec<PhiSum> {
    let gammas: Vec<PhiSum> = (0..k).map(gamma).collect();
    let weight = |i: u8| {
        (i..k)
            .zip(&gammas[i.into()..])
            .map(|(j, gamma)| difference(j).nth(i.into()).unwrap_or(0.0) * gamma.clone())
            .sum()
    };
    (0..k).map(weight).collect()
}
