//! The Chebyshev series of the exponential on a real or imaginary interval.

use linops::{Complex64, Scalar, Symmetry};

use super::Context;
use super::polynomial::{Expansion, Region, Series};
use crate::Error;

const MOST_TERMS: f64 = 20_000.0;

/// With the spectrum of B between `end` - 2 `half` and `end`, and X = (B - `end`) / `half` + 1,
/// exp(tB) = exp(t `end`) e⁻ᶻ (I₀(z) + 2 Σ Iⱼ(z) Tⱼ(X)) at z = t `half`.
///
/// For an imaginary `half` the recurrence is run on iʲ Tⱼ, which is real if B is.
#[derive(Default)]
pub(super) struct Chebyshev {
    /// The end with the greater real part.
    end: Complex64,
    /// The direction from the other end to it.
    direction: Complex64,
    half_length: f64,
    bessel: Vec<Complex64>,
}

impl Chebyshev {
    fn half(&self, region: &Region, h: f64) -> Complex64 {
        self.direction * self.half_length.max(region.narrowest() / h)
    }
}

impl Expansion for Chebyshev {
    fn check<T: Scalar>(&mut self, cx: &mut Context<'_, T>, factor: T, forced: bool) -> Result<(), Error> {
        let bounds = cx.bounds(T::one());
        let (axis, range) = match cx.symmetry() {
            Symmetry::Hermitian => (Complex64::ONE, bounds.re()),
            Symmetry::SkewHermitian => (Complex64::I, bounds.im()),
            _ => return Err(cx.needs("a Hermitian or skew-Hermitian operator; use `leja` or `krylov`")),
        };
        let (mut low, mut high) = range.into_inner();
        if forced {
            (low, high) = (low.min(0.0), high.max(0.0));
        }
        if !T::COMPLEX && axis.im != 0.0 {
            high = high.max(-low);
            low = -high;
        }
        let line = axis * Into::<Complex64>::into(factor);
        let (sign, end) = if line.re < 0.0 { (-1.0, low) } else { (1.0, high) };
        (self.end, self.direction, self.half_length) =
            (line * end, sign * line / line.norm(), 0.5 * (high - low) * line.norm());
        Ok(())
    }

    fn degree(&self, region: &Region, h: f64) -> Option<f64> {
        let z = self.half(region, h) * h;
        let (size, depth) = (z.norm(), region.depth(z.norm()));
        let decaying = size * (2.0 * depth / z.re.abs()).sqrt();
        let oscillating = size + 1.1 * (depth * depth * size).cbrt();
        Some(decaying.min(oscillating) + 16.0 + 2.0 * region.p as f64).filter(|&terms| terms <= MOST_TERMS)
    }

    fn expand(&mut self, region: &Region, times: &[f64], series: &mut Series) {
        let h = times[times.len() - 1];
        let (half, degree) = (self.half(region, h), self.degree(region, h).unwrap_or(MOST_TERMS) as usize);
        let imaginary = half.re == 0.0;
        // An interval that was widened keeps its middle if it is imaginary, and else its right end.
        let middle = self.end - if imaginary { self.direction * self.half_length } else { half };
        let end = if imaginary { middle + half } else { self.end };
        let turn = if imaginary { self.direction } else { Complex64::ONE };
        let scale = turn * half.reciprocal();
        let step = |j| {
            if j == 0 {
                (scale, -scale * middle, 0.0)
            } else {
                (2.0 * scale, -2.0 * scale * middle, -(turn * turn).re)
            }
        };
        series.steps.clear();
        series.steps.extend((0..degree).map(step));
        series.bound_by_peak = true;
        series.terms.clear();
        for &t in times {
            scaled_bessel(half * t, degree, &mut self.bessel);
            let (mut common, first) = ((end * t).exp(), series.terms.len());
            for &value in &self.bessel {
                series.terms.push((common * value, 0.0));
                common *= turn.conj();
            }
            // Polynomials of the tail keep growing, which the factor allows for.
            let mut rest = 10.0 * series.terms[first + degree].0.norm();
            for (coefficient, bound) in series.terms[first..].iter_mut().rev() {
                *bound = rest * if region.p > 0 { 4.0 } else { 1.0 };
                rest += coefficient.norm();
            }
        }
    }
}

/// e⁻ᶻ I₀(z), and 2 e⁻ᶻ Iⱼ(z) for j up to `degree`, where Re z ≥ 0. The ratios come from Miller's backward
/// recurrence, and the scale from the sum being 1.
fn scaled_bessel(z: Complex64, degree: usize, values: &mut Vec<Complex64>) {
    values.clear();
    values.resize(degree + 1, Complex64::ONE);
    let mut ratio = Complex64::ZERO;
    for j in (1..=degree).rev() {
        let denominator = 2.0 * j as f64 + z * ratio;
        ratio = z / if denominator == Complex64::ZERO { f64::EPSILON.into() } else { denominator };
        values[j] = ratio;
    }
    let mut product = Complex64::from(2.0);
    for value in &mut values[1..] {
        product *= *value;
        *value = product;
    }
    let scale = values.iter().sum::<Complex64>().reciprocal();
    values.iter_mut().for_each(|value| *value *= scale);
}
