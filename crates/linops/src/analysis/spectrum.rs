//! Symmetry, the field of values, and eigenvalues.

use faer::Mat;

use super::lanczos::{Until, extremes};
use super::{adjoint, random};
use crate::operators::kronecker_sums;
use crate::{Arnoldi, Bounds, Complex64, Dense, Error, Operator, Scalar, Sparse, Symmetry, dense, kernels};

/// The most rows of a matrix whose eigenvalues are all computed.
const MOST_EIGENVALUES: usize = 2000;

/// The Lanczos steps of an estimate, which then misses the ends by about a thousandth of the spectrum.
const QUICK: Until = Until::Steps(40);

/// How A relates to Aᴴ. An operator that does not tell is tried on random vectors.
pub fn symmetry<T: Scalar>(a: &dyn Operator<T>) -> Symmetry {
    let told = a.symmetry();
    if told != Symmetry::General || a.matrix().is_some() {
        return told;
    }
    let (space, [x, y]) = (a.space(), [3, 4].map(|seed| random::<T>(a.dim(), seed)));
    let (mut ax, mut ay) = (x.clone(), y.clone());
    a.apply(&x, &mut ax);
    a.apply(&y, &mut ay);
    let (left, right, noise) =
        (space.dot(&ax, &y), space.dot(&x, &ay), 64.0 * f64::EPSILON * space.norm(&ax));
    if (left - right).modulus() <= noise {
        Symmetry::Hermitian
    } else if (left + right).modulus() <= noise {
        Symmetry::SkewHermitian
    } else {
        Symmetry::General
    }
}

/// A rectangle around the field of values, and so around the spectrum.
///
/// For stored matrices it is a true bound, from Gershgorin's discs. For an operator that does not tell, it is
/// an estimate from some 40 products, and may be too small; it is infinite if a product is not finite.
pub fn bounds<T: Scalar>(a: &dyn Operator<T>) -> Bounds {
    let everything = Bounds::new(f64::NEG_INFINITY..=f64::INFINITY, f64::NEG_INFINITY..=f64::INFINITY);
    a.bounds().or_else(|| estimate_bounds(a).ok()).unwrap_or(everything)
}

fn estimate_bounds<T: Scalar>(a: &dyn Operator<T>) -> Result<Bounds, Error> {
    let symmetry = symmetry(a);
    if symmetry == Symmetry::Hermitian {
        let [least, greatest] = hermitian_extremes(a, QUICK)?;
        let margin = 1e-3 * (greatest - least);
        return Ok(Bounds::new(least - 10.0 * margin..=greatest + margin, 0.0..=0.0));
    }
    // Short bases keep the memory low. The last vector of each leans to the edge of the spectrum.
    const STEPS: usize = 5;
    let (space, mut basis, mut start) = (a.space(), Arnoldi::default(), random::<T>(a.dim(), 5));
    let mut corners = Vec::new();
    for _ in 0..8 {
        let mut invariant = basis.start(&space, start.len(), |v| v.copy_from_slice(&start)) == 0.0;
        while !invariant && basis.steps() < STEPS {
            invariant = basis.extend(&space, usize::MAX, |x, y| product(a, x, y))?;
        }
        corners.extend(bounds(&Dense::from_fn(basis.steps(), |i, j| basis.hessenberg(i, j))?).corners());
        if invariant {
            break;
        }
        basis.combine(&[0.0, 0.0, 0.0, 0.0, 0.0, 1.0].map(T::from), &mut start);
    }
    let flat = symmetry == Symmetry::SkewHermitian;
    Ok(Bounds::around(corners.into_iter().map(|z| if flat { Complex64::new(0.0, z.im) } else { z })))
}

fn product<T: Scalar>(a: &dyn Operator<T>, x: &[T], y: &mut [T]) -> Result<(), Error> {
    a.apply(x, y);
    Ok(())
}

fn hermitian_extremes<T: Scalar>(a: &dyn Operator<T>, until: Until) -> Result<[f64; 2], Error> {
    extremes(&a.space(), until, |x, y| product(a, x, y))
}

/// An estimate of the least eigenvalue from above, if the operator is Hermitian.
pub(crate) fn least_eigenvalue<T: Scalar>(a: &dyn Operator<T>) -> Option<f64> {
    (symmetry(a) == Symmetry::Hermitian).then(|| hermitian_extremes(a, QUICK).ok())?.map(|[least, _]| least)
}

/// An estimate of the largest absolute eigenvalue, by the power method.
pub(crate) fn spectral_radius<T: Scalar>(a: &dyn Operator<T>) -> f64 {
    let (space, mut x) = (a.space(), random::<T>(a.dim(), 6));
    let (mut y, mut growth) = (x.clone(), [1.0; 2]);
    for _ in 0..30 {
        a.apply(&x, &mut y);
        growth = [growth[1], space.norm(&y)];
        kernels::combine(&mut x, &[(1.0 / growth[1].max(f64::MIN_POSITIVE), &y)]);
    }
    growth[0].max(growth[1])
}

/// ω, the greatest eigenvalue of (A + Aᴴ)/2, to about ten digits. ‖exp(tA)‖₂ ≤ exp(tω) for t ≥ 0, and if
/// ω > 0 the norm grows at first, whatever the eigenvalues of A.
pub fn numerical_abscissa<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    if let Some(basis) = a.diagonalisation() {
        return Ok(*Bounds::around(basis.eigenvalues().iter()).across(&a.space()).re().end());
    }
    if let Some(mut sums) = kronecker_sums(a) {
        return sums.try_fold(f64::NEG_INFINITY, |greatest, factors| {
            Ok(greatest.max(factors.iter().map(|factor| numerical_abscissa(factor)).sum::<Result<_, _>>()?))
        });
    }
    let until = Until::Settled([false, true]);
    let mut image = vec![T::zero(); a.dim()];
    let [_, greatest] = match symmetry(a) {
        Symmetry::SkewHermitian => [0.0; 2],
        Symmetry::Hermitian => hermitian_extremes(a, until)?,
        Symmetry::General
            if !a.apply_adjoint(&image.clone(), &mut image) && a.space().global_dim() <= MOST_EIGENVALUES =>
        {
            return numerical_abscissa(&Dense::from_operator(a)?);
        }
        Symmetry::General => extremes(&a.space(), until, |x, y| {
            a.apply(x, y);
            adjoint(a, x, &mut image).map(|()| kernels::accumulate(y, 0.5, &[(0.5, &image)]))
        })?,
    };
    Ok(greatest)
}

/// All eigenvalues, in no order, of a matrix of up to 2000 rows or a Kronecker sum of such.
pub fn eigenvalues<T: Scalar>(a: &dyn Operator<T>) -> Result<Vec<Complex64>, Error> {
    if let Some(sums) = kronecker_sums(a) {
        let of_sum = |factors: &[Sparse<T>]| {
            factors.iter().try_fold(vec![Complex64::ZERO], |sums, factor| {
                let terms = eigenvalues(factor)?;
                Ok(sums.iter().flat_map(|sum| terms.iter().map(move |term| sum + term)).collect())
            })
        };
        return sums.map(of_sum).collect::<Result<Vec<Vec<_>>, _>>().map(|all| all.concat());
    }
    if let Some(basis) = a.diagonalisation().filter(|basis| basis.transform().is_none()) {
        return Ok(basis.eigenvalues().iter().collect());
    }
    let n = a.space().global_dim();
    if n > MOST_EIGENVALUES {
        return Err(Error::Unsupported(format!(
            "all eigenvalues are computed for up to {MOST_EIGENVALUES} rows, not {n}"
        )));
    }
    let written = Dense::from_operator(a)?;
    let found = dense::eigenvalues(Mat::from_fn(n, n, |i, j| written[(i, j)].into()).as_ref());
    found.ok_or_else(|| Error::Unsupported("the QR iteration for the eigenvalues did not converge".into()))
}

/// max |Re λ| / min |Re λ| over the eigenvalues λ; infinite if the least is zero to rounding.
///
/// The operator must suit [`eigenvalues`], be made diagonal by a transform, or be Hermitian and semidefinite.
pub fn stiffness_ratio<T: Scalar>(a: &dyn Operator<T>) -> Result<f64, Error> {
    if a.space().is_distributed() {
        return Err(Error::Unsupported("the stiffness ratio needs an operator on one process".into()));
    }
    let large = a.dim() > 200 && a.kronecker_factors().is_none();
    let (spectrum, accuracy) = match a.diagonalisation() {
        Some(basis) => (basis.eigenvalues().iter().collect(), 0.0),
        None if large && symmetry(a) == Symmetry::Hermitian => {
            match hermitian_extremes(a, Until::Settled([true; 2]))? {
                ends if ends[0] * ends[1] < -1e-13 * (ends[1] - ends[0]).powi(2) => (eigenvalues(a)?, 16.0),
                ends => (ends.map(Complex64::from).to_vec(), 256.0),
            }
        }
        None => (eigenvalues(a)?, 16.0),
    };
    let noise = accuracy * f64::EPSILON * spectrum.iter().map(|z| z.norm()).fold(0.0, f64::max);
    let rates = spectrum.iter().map(|z| z.re.abs());
    let (slowest, fastest) =
        rates.fold((f64::INFINITY, 0.0), |(low, high), rate| (rate.min(low), rate.max(high)));
    Ok(if slowest <= noise { f64::INFINITY } else { fastest / slowest })
}
