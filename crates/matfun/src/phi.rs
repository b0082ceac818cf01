//! The φ functions of numbers.
//!
//! The recurrence between φₖ and φₖ₊₁ is stable upwards while k < |z| and downwards beyond. So the low
//! indices come from the exponential, and the high ones from the Taylor series of the highest.

use linops::kernels::vectorized;
use linops::{Complex64, Scalar};

use crate::Error;

/// Arguments worked on side by side, without branches, so that the compiler vectorises them.
const LANES: usize = 16;

/// Beyond this real part, eᶻ may overflow where φₖ(z) does not.
const LARGE: f64 = 700.0;

/// 1/k!, as far as it is a normal number.
const INVERSE_FACTORIALS: [f64; 171] = {
    let (mut table, mut factorial, mut k) = ([1.0; 171], 1.0, 1);
    while k < table.len() {
        factorial *= k as f64;
        table[k] = 1.0 / factorial;
        k += 1;
    }
    table
};

pub(crate) fn inverse_factorial(k: usize) -> f64 {
    INVERSE_FACTORIALS.get(k).copied().unwrap_or(0.0)
}

/// φₖ(z), for real or complex z.
///
/// The relative error is a few ulp times the larger of 1 and the condition number. As with [`f64::exp`], a
/// result out of range is infinite or zero, and NaN gives NaN.
///
/// ```
/// assert_eq!(matfun::phi(2, 0.0), 0.5);
/// assert!((matfun::phi(1, 1e-10) - (1.0 + 0.5e-10)).abs() < 1e-16);
/// ```
pub fn phi<T: Scalar>(k: usize, z: T) -> T {
    if k >= INVERSE_FACTORIALS.len() {
        // Of φₖ(z) = eᶻ / zᵏ - Σ z^(j-k) / j!, the sum underflows.
        let z: Complex64 = z.into();
        let value = if z.norm() < k as f64 { Complex64::ZERO } else { (z - z.ln() * k as f64).exp() };
        return T::from_parts(value.re, value.im);
    }
    let mut values = [[T::zero()]; INVERSE_FACTORIALS.len()];
    evaluate(&[z], &mut values[..=k]);
    values[k][0]
}

/// φ₀ to φₚ of every number in `z`, much faster than by [`phi`]. φₖ(`z[i]`) goes to `out[k * z.len() + i]`.
pub fn phi_array<T: Scalar>(p: usize, z: &[T], out: &mut [T]) -> Result<(), Error> {
    linops::Error::check_length("the output", out.len(), p.saturating_add(1).saturating_mul(z.len()))?;
    if !z.is_empty() {
        fill(z, out);
    }
    Ok(())
}

/// [`phi_array`] for a non-empty `z`, and as many indices as `out` has room for.
pub(crate) fn fill<T: Scalar>(z: &[T], out: &mut [T]) {
    let mut values =
        smallvec::SmallVec::<[[T; LANES]; 16]>::from_elem([T::zero(); LANES], out.len() / z.len());
    for (start, part) in (0..).step_by(LANES).zip(z.chunks(LANES)) {
        let block = std::array::from_fn(|lane| part[lane.min(part.len() - 1)]);
        vectorized(
            #[inline(always)]
            || evaluate(&block, &mut values),
        );
        for (values, out) in values.iter().zip(out.chunks_exact_mut(z.len())) {
            match out[start..].first_chunk_mut() {
                Some(whole) => *whole = *values,
                None => out[start..].copy_from_slice(&values[..part.len()]),
            }
        }
    }
}

/// Sets `values[k]` to φₖ(z) for every k.
#[inline(always)]
fn evaluate<T: Scalar, const N: usize>(z: &[T; N], values: &mut [[T; N]]) {
    let p = values.len() - 1;
    let (mut sizes, mut inverses) = ([0.0; N], [T::zero(); N]);
    for i in 0..N {
        sizes[i] = z[i].modulus_squared();
        inverses[i] = z[i].reciprocal();
    }
    // The first test spares the sine and cosine of an argument that has decayed to nothing.
    values[0] = z.map(|z| if z.re() < -746.0 || z.re() > LARGE { T::zero() } else { z.exp() });
    for k in 1..=p {
        let (below, constant) = (values[k - 1], T::from(inverse_factorial(k - 1)));
        for i in 0..N {
            values[k][i] = (below[i] - constant) * inverses[i];
        }
    }
    for i in (0..N).filter(|&i| z[i].re() > LARGE) {
        let half = (z[i] * 0.5).exp();
        let mut quotient = half;
        for value in values.iter_mut() {
            value[i] += if half.is_finite() { quotient * half } else { half };
            quotient *= inverses[i];
        }
    }

    let upward = |k: usize| (k as f64 + 0.5).powi(2);
    let largest =
        sizes.iter().fold(-1.0, |largest, &size| if size < upward(p) { size.max(largest) } else { largest });
    if p == 0 || largest < 0.0 {
        return;
    }
    let (radius, mut terms, mut term) = (largest.sqrt(), 0, 1.0);
    while term > 0.1 * f64::EPSILON {
        terms += 1;
        term *= radius / (p + terms) as f64;
    }
    // Horner's rule on the series is the downward recurrence, begun so high that its start is forgotten.
    let mut series = [T::zero(); N];
    for k in (1..=p + terms).rev() {
        let constant = T::from(inverse_factorial(k));
        for i in 0..N {
            series[i] = series[i] * z[i] + constant;
        }
        if k <= p {
            for i in 0..N {
                values[k][i] = if sizes[i] < upward(k) { series[i] } else { values[k][i] };
            }
        }
    }
}
