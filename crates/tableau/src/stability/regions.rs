//! Where |R| ≤ 1, decided from the roots of polynomials.

use super::function::{polynomials, reduced, significant};
use super::polynomial::{is_hurwitz, product, reflected, sign_changes};
use crate::{ButcherTableau, Complex64};

impl ButcherTableau {
    /// Whether |R| ≤ 1 in the whole left half-plane: R has no pole there, and is bounded by 1 on the imaginary
    /// axis.
    pub fn is_a_stable(&self) -> bool {
        let function = self.stability_function();
        let [part] = reduced([self]);
        let no_poles = if part.triangular {
            (0..part.b.len()).all(|i| part.a[i][i] >= 0.0)
        } else {
            is_hurwitz(&reflected(function.denominator()))
        };
        no_poles && function.at_infinity().is_finite() && self.imaginary_stability_interval().is_infinite()
    }

    /// Whether the method is A-stable with R(∞) = 0.
    pub fn is_l_stable(&self) -> bool {
        self.stability_function().at_infinity() == 0.0 && self.is_a_stable()
    }

    /// The largest x with |R| ≤ 1 on [-x, 0]; it may be infinite.
    pub fn real_stability_interval(&self) -> f64 {
        let margins = significant(&reduced([self]), self.tolerance(), |part| {
            let both = polynomials(part);
            [-1.0, 1.0]
                .map(|sign| {
                    reflected(&both[1].iter().zip(&both[0]).map(|(q, p)| q + sign * p).collect::<Vec<_>>())
                })
                .into()
        });
        margins.iter().map(|margin| self.reach(margin, |x| (-x).into())).fold(f64::INFINITY, f64::min)
    }

    /// The largest y with |R| ≤ 1 on [-iy, iy]; it may be infinite.
    pub fn imaginary_stability_interval(&self) -> f64 {
        // E(y²) = |Q(iy)|² - |P(iy)|².
        let e = significant(&reduced([self]), self.tolerance(), |part| {
            let squares: Vec<Vec<f64>> =
                polynomials(part).iter().map(|p| product(p, &reflected(p))).collect();
            vec![reflected(
                &squares[1].iter().zip(&squares[0]).step_by(2).map(|(q, p)| q - p).collect::<Vec<_>>(),
            )]
        });
        self.reach(&e[0], |x| Complex64::new(0.0, x.sqrt())).sqrt()
    }

    /// How far from 0 the polynomial `margin` is not negative, where it has the sign of 1 - |R| at `point`.
    ///
    /// Where R touches the unit circle, rounding can split the double root. So a dip between two roots counts
    /// only if R itself exceeds 1 there.
    fn reach(&self, margin: &[f64], point: impl Fn(f64) -> Complex64) -> f64 {
        if margin.iter().find(|&&coefficient| coefficient != 0.0).is_some_and(|&lowest| lowest < 0.0) {
            return 0.0;
        }
        let exceeds = |x: f64| {
            let size = self.amplification(point(x)).norm();
            size.is_nan() || size > 1.0 + 10.0 * self.tolerance()
        };
        let real = |dip: &&[f64]| {
            dip.len() == 1 || exceeds(0.5 * (dip[0] + dip[1])) || exceeds((dip[0] * dip[1]).sqrt())
        };
        sign_changes(margin).chunks(2).find(real).map_or(f64::INFINITY, |dip| dip[0])
    }
}
