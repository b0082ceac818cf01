//! Newton interpolation of the exponential at Leja points.

use std::sync::LazyLock;

use linops::kernels::vectorized;
use linops::{Complex64, Scalar};

use super::Context;
use super::polynomial::{Expansion, Region, Series};
use crate::Error;
use crate::recent::Recent;

const POINTS: usize = 512;

/// Leja points of [-2, 2], from the right end on.
static REAL: LazyLock<Vec<f64>> = LazyLock::new(|| fast_leja(&[2.0, -2.0], POINTS + 1, |x| x));

/// The η of the points 0, iη, -iη, … of [-2i, 2i]. A pair is a root of x² + η², so these are Leja points in η².
static CONJUGATE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let squares = fast_leja(&[0.0, 4.0], POINTS / 2 + 1, f64::sqrt);
    [0.0].into_iter().chain(squares[1..].iter().flat_map(|square| [square.sqrt(), -square.sqrt()])).collect()
});

/// Each point maximises the product of its distances to those before, among the midpoints between them. The
/// distance to the first counts as `first` says.
fn fast_leja(ends: &[f64; 2], count: usize, first: fn(f64) -> f64) -> Vec<f64> {
    let mut points = ends.to_vec();
    let candidate = |points: &[f64], a: f64, b: f64| {
        let x = 0.5 * (a + b);
        (
            a,
            b,
            points[1..]
                .iter()
                .fold(first((x - points[0]).abs()), |product, point| product * (x - point).abs()),
        )
    };
    let mut gaps = vec![candidate(&points, ends[0], ends[1])];
    while points.len() < count {
        let best = (0..gaps.len()).max_by(|&i, &j| gaps[i].2.total_cmp(&gaps[j].2)).unwrap_or(0);
        let (a, b, _) = gaps.swap_remove(best);
        let x = 0.5 * (a + b);
        points.push(x);
        gaps.iter_mut().for_each(|(a, b, product)| *product *= (0.5 * (*a + *b) - x).abs());
        gaps.extend([candidate(&points, a, x), candidate(&points, x, b)]);
    }
    points
}

/// Interpolates along the longer side of the bounds. With X = (B - centre) / γ, the nodes of X are real, or
/// conjugate pairs that are taken two at a time in real arithmetic.
///
/// The rest of the sum is a divided difference at the nodes and B. By Hermite and Genocchi's formula, that at
/// the nodes' real parts and the right edge of the field of values bounds it, for non-normal B too.
#[derive(Default)]
pub(super) struct Leja {
    /// By whether the nodes are real, tγ and the degree.
    tables: Recent<(bool, f64, usize), Vec<[f64; 2]>>,
    real: [Vec<f64>; 4],
    complex: [Vec<Complex64>; 4],
}

/// The half-width and half-height of the bounds.
fn extent(region: &Region, h: f64) -> (f64, f64) {
    let half = |range: std::ops::RangeInclusive<f64>| 0.5 * h * (range.end() - range.start());
    (half(region.bounds.re()), half(region.bounds.im()))
}

impl Expansion for Leja {
    fn check<T: Scalar>(&mut self, _: &mut Context<'_, T>, _: T, _: bool) -> Result<(), Error> {
        Ok(())
    }

    fn degree(&self, region: &Region, h: f64) -> Option<f64> {
        let (a, b) = extent(region, h);
        let depth = region.depth(a + b);
        // On the ellipse in the bounds, the terms for real nodes rise by this logarithm before they fall.
        let hump = if a >= b { a.hypot(b) - a } else { 0.0 };
        let terms = 1.2 * (2.0 * depth * a).sqrt()
            + 1.6 * b
            + 1.1 * (depth * depth * b).cbrt()
            + 24.0
            + 3.0 * region.p as f64;
        Some(terms).filter(|&terms| terms <= POINTS as f64 && hump <= region.loss.ln())
    }

    fn expand(&mut self, region: &Region, times: &[f64], series: &mut Series) {
        let h = times[times.len() - 1];
        let ((a, b), edge) = (extent(region, h), *region.bounds.re().end());
        let degree = (self.degree(region, h).map_or(POINTS, |terms| terms as usize)).next_multiple_of(16);
        // Rounding hγ up lets operators with nearly the same bounds share their tables.
        let scale = ((0.5 * a.max(b).max(region.narrowest())).log2() * 16.0).ceil() / 16.0;
        let (real, scale) = (a >= b, scale.exp2());
        let (gamma, middle) = (scale / h, 0.5 * (region.bounds.im().start() + region.bounds.im().end()));
        let centre = Complex64::new(edge - if real { 2.0 * gamma } else { a / h }, middle);
        let step = |j: usize| {
            let (node, keep) = if real {
                (REAL[j], 0.0)
            } else {
                (0.0, if j.is_multiple_of(2) { CONJUGATE[j].powi(2) } else { 0.0 })
            };
            (Complex64::from(1.0 / gamma), -centre / gamma - node, keep)
        };
        series.steps.clear();
        series.steps.extend((0..degree).map(step));
        series.bound_by_peak = false;
        series.terms.clear();
        for &t in times {
            let rate = scale * (t / h);
            let table = self.tables.get_or((real, rate, degree), 16 * POINTS, |table| {
                table.clear();
                if real {
                    table.extend(
                        divided_differences(rate, REAL[..=degree].iter().map(|x| x - 2.0), &mut self.real)
                            .iter()
                            .map(|&d| [d, 0.0]),
                    );
                    let with_edge = [2.0].iter().chain(&REAL[..degree]).map(|x| x - 2.0);
                    table
                        .iter_mut()
                        .zip(divided_differences(rate, with_edge, &mut self.real))
                        .for_each(|(term, &g)| term[1] = g);
                } else {
                    let nodes = CONJUGATE[..=degree].iter().map(|&eta| Complex64::new(0.0, eta));
                    let mut bound = 2.0;
                    for (j, d) in divided_differences(rate, nodes, &mut self.complex).iter().enumerate() {
                        // Halfway through a pair, the vector is no Newton polynomial.
                        table.push([d.re, if j % 2 == 1 { bound } else { f64::INFINITY }]);
                        bound *= rate / (j + 1) as f64;
                    }
                }
            });
            let common = (t * Complex64::new(if real { edge } else { centre.re }, middle)).exp();
            let greatest = (t * edge).exp().max(f64::MIN_POSITIVE);
            series.terms.extend(table.iter().map(|&[d, bound]| (common * d, greatest * bound)));
        }
    }
}

/// The divided differences of exp(`rate` x) at the first one, two, … of `nodes`, which lie in [-4, 0] or in
/// [-2i, 2i]. Each is accurate relative to its own size.
///
/// They are the first column of the exponential of a bidiagonal matrix (Opitz), found by Taylor steps. For
/// real nodes a shift makes every term positive, so long steps lose nothing.
fn divided_differences<S: Scalar>(rate: f64, nodes: impl Iterator<Item = S>, work: &mut [Vec<S>; 4]) -> &[S] {
    let [diagonal, sum, term, next] = work;
    let (shift, reach) = if S::COMPLEX { (0.0, 1.0) } else { (4.0, 16.0) };
    diagonal.clear();
    diagonal.extend(nodes.map(|node| node + shift.into()));
    let (len, steps) = (diagonal.len(), (rate / reach).ceil().max(1.0) as usize);
    for vector in [&mut *sum, term, next] {
        vector.clear();
        vector.resize(len, S::zero());
    }
    sum[0] = S::one();
    let h = rate / steps as f64;
    // Entry j is reached by j moves down the diagonal, which the steps share.
    let degree = ((shift + 3.0) * h + 10.0 * (4.0 * h).sqrt()) as usize + 20 + (2 * len / steps).min(len);
    vectorized(
        #[inline(always)]
        || {
            for _ in 0..steps {
                term.iter_mut().zip(&mut *sum).for_each(|(term, sum)| {
                    *sum *= (-shift * h).exp();
                    *term = *sum;
                });
                for k in 1..=degree {
                    let factor = h / k as f64;
                    next[0] = diagonal[0] * term[0] * factor;
                    for (((next, &d), &here), &above) in
                        next[1..].iter_mut().zip(&diagonal[1..]).zip(&term[1..]).zip(&*term)
                    {
                        *next = (d * here + above) * factor;
                    }
                    for ((term, sum), &next) in term.iter_mut().zip(&mut *sum).zip(&*next) {
                        // Subnormal numbers are slow, and too small to matter.
                        *term = if next.re().abs() + next.im().abs() < 1e-280 { S::zero() } else { next };
                        *sum += *term;
                    }
                }
            }
        },
    );
    sum
}
