//! Sums of polynomials that obey a three-term recurrence, with control of truncation and of rounding.

use linops::{Bounds, Buffer, Complex64, Recurrence, Scalar, kernels};
use smallvec::SmallVec;

use super::march::{Start, Substep};
use super::{Context, Output};
use crate::Error;
use crate::phi::inverse_factorial;

/// The terms of a sum may always be this much larger than the result, whatever the tolerance.
const TOLERATED_LOSS: f64 = 1000.0;

/// The most that the logarithm of the coefficients' common factor may be.
const MOST_GROWTH: f64 = 300.0;

/// exp(tB) y₀ = Σ cⱼ(t) yⱼ at several times t, with yⱼ₊₁ = product B yⱼ + shift yⱼ + keep yⱼ₋₁.
#[derive(Default)]
pub(super) struct Series {
    /// (product, shift, keep) for each j.
    pub steps: Vec<(Complex64, Complex64, f64)>,
    /// For each time and each j up to the number of steps: cⱼ, and the factor of ‖yⱼ‖ that bounds the rest.
    pub terms: Vec<(Complex64, f64)>,
    /// Whether that bound needs the largest ‖yⱼ‖ so far in place of the last.
    pub bound_by_peak: bool,
}

/// What a series must cover.
pub(super) struct Region {
    /// Of the field of values of B, with the origin if there is a tail.
    pub bounds: Bounds,
    /// The length of the tail.
    pub p: usize,
    /// The factor by which the terms may exceed the result.
    pub loss: f64,
}

impl Region {
    /// How far, as a logarithm, the coefficients must fall for a half-width of `size`. Those of the tail
    /// meet derivatives of the polynomials, which grow.
    pub fn depth(&self, size: f64) -> f64 {
        42.0 + 5.0 * self.p as f64 + size.ln_1p()
    }

    /// The least half-width, times the step, that an interval should have. A tail is a nilpotent block of
    /// norm 1, on which polynomials for a narrow interval would be huge.
    pub fn narrowest(&self) -> f64 {
        if self.p > 0 { 0.5 + 0.25 * self.p as f64 } else { 1e-3 }
    }
}

pub(super) trait Expansion: Send {
    /// Refuses an operator that the expansion does not suit.
    fn check<T: Scalar>(&mut self, cx: &mut Context<'_, T>, factor: T, forced: bool) -> Result<(), Error>;

    /// About how many terms a substep of length `h` needs, unless it is too long.
    fn degree(&self, region: &Region, h: f64) -> Option<f64>;

    /// Fills in the series for the `times`, of which the last is the greatest.
    fn expand(&mut self, region: &Region, times: &[f64], series: &mut Series);
}

#[derive(Default)]
pub(super) struct Polynomial<X, T> {
    expansion: X,
    series: Series,
    vectors: [Buffer<T>; 2],
    product: Buffer<T>,
    longest: f64,
}

/// The sum for one target.
struct Sum {
    /// Its norm, when last computed.
    norm: f64,
    /// The root of the sum of its terms' squared norms, in units of the start's norm.
    hump: f64,
    /// Whether the last term is still to be added. Adding two at a time saves a pass over memory.
    pending: bool,
    open: bool,
}

impl<T: Scalar, X: Expansion> Substep<T> for Polynomial<X, T> {
    fn advance(
        &mut self,
        cx: &mut Context<'_, T>,
        start: &Start<'_, T>,
        outputs: &mut [Output<'_, T>],
    ) -> Result<f64, Error> {
        let (factor, p) = (start.request.factor, start.request.p());
        self.expansion.check(cx, factor, p > 0)?;
        let bounds = Bounds::around(
            cx.finite_bounds(factor)?.corners().into_iter().chain((p > 0).then_some(Complex64::ZERO)),
        );
        let growth = *bounds.re().end();
        let radius = bounds.corners().iter().map(|z| z.norm()).fold(0.0, f64::max);
        if start.fraction == 0.0 {
            self.longest = 1.0;
        }
        loop {
            let h = start.even_step(self.longest.min(MOST_GROWTH / growth.max(1.0)));
            cx.afford(start.remaining() / h)?;
            // The rounding errors of the substeps add up as a random walk does.
            let loss = (0.1 * cx.relative(start.request) * h.sqrt() / f64::EPSILON).max(TOLERATED_LOSS);
            let region = Region { bounds, p, loss };
            let Some(degree) = self.expansion.degree(&region, h) else {
                self.longest = 0.8 * h;
                continue;
            };
            cx.afford(0.5 * degree * (start.remaining() / h))?;
            let targets = start.targets(h, outputs);
            let times: SmallVec<[f64; 8]> = targets.iter().map(|target| target.1).collect();
            self.expansion.expand(&region, &times, &mut self.series);
            // An operator that can grow may amplify this substep's error over the rest of the way.
            let share = h * (-growth * (start.remaining() - h)).clamp(-7.0, 0.0).exp();
            let lost = self.sum(cx, start, (h, share, loss), &targets, outputs)?;
            // The loss grows exponentially with the length.
            let change = (0.8 * loss.ln() / lost.max(1.5).ln()).clamp(0.25, 2.0);
            self.longest = h * change;
            if lost <= loss || (h * radius <= 1.0 && lost.is_finite()) {
                return Ok(h);
            }
            if h * radius <= 1e-3 || start.norm > 1e290 {
                return Err(Error::Overflow);
            }
        }
    }
}

impl<T: Scalar, X> Polynomial<X, T> {
    /// Sums the series into the `targets`. Returns the factor by which the terms exceed the end's result, or
    /// the absolute tolerance if that is more lenient; infinity if the series did not converge.
    fn sum(
        &mut self,
        cx: &mut Context<'_, T>,
        start: &Start<'_, T>,
        (h, share, loss): (f64, f64, f64),
        targets: &[(usize, f64)],
        outputs: &mut [Output<'_, T>],
    ) -> Result<f64, Error> {
        let (request, series, scalar) =
            (start.request, &self.series, |z: Complex64| T::from_parts(z.re, z.im));
        // What each entry of the tail can add to the result within this substep.
        let reach = |k: usize| {
            (1..)
                .zip(&request.norms[k + 1..])
                .map(|(m, norm)| norm * h.powi(m) * inverse_factorial(m as usize))
                .sum()
        };
        let reaches: SmallVec<[f64; 16]> = (0..request.p()).map(reach).collect();
        let size = |body: f64, z: &[T]| {
            z.iter().zip(&reaches).fold(body, |size, (z, reach)| size.hypot(z.modulus() * reach))
        };

        // The polynomials start at norm 1, which keeps their squares in range.
        let unit = size(start.norm, &start.tail()).max(f64::MIN_POSITIVE);
        let mut tail: SmallVec<[T; 16]> = start.tail();
        let mut previous_tail = tail.clone();
        let [mut y, mut previous] = self.vectors.each_mut().map(|vector| vector.at_least(start.x.len()));
        kernels::combine(y, &[(1.0 / unit, start.x)]);
        let term = |target: usize, j: usize| series.terms[target * (series.steps.len() + 1) + j];
        let mut sums: SmallVec<[Sum; 8]> = SmallVec::new();
        for (target, &(place, _)) in targets.iter().enumerate() {
            kernels::combine(outputs[place].1, &[(scalar(term(target, 0).0), start.x)]);
            sums.push(Sum {
                norm: f64::INFINITY,
                hump: term(target, 0).0.norm() * start.norm / unit,
                pending: false,
                open: true,
            });
        }

        let mut peak: f64 = 1.0;
        for (j, &(product, shift, keep)) in (1..).zip(&series.steps) {
            cx.count_product()?;
            let (product, shift) = (scalar(product), scalar(shift));
            let mut due =
                targets.iter().zip(&sums).enumerate().filter(|(_, (_, sum))| sum.pending).peekable();
            let updates = outputs.iter_mut().enumerate().filter_map(|(place, (_, w))| {
                due.next_if(|(_, (target, _))| target.0 == place)
                    .map(|(target, _)| ([j - 1, j].map(|j| scalar(term(target, j).0 * unit)), &mut **w))
            });
            let terms: SmallVec<[_; 16]> =
                [(shift, &*y)].into_iter().chain(request.forcing(product / unit, &tail)).collect();
            let mut square = [Recurrence::new(product * request.factor, keep, &terms).run(
                cx.operator,
                y,
                previous,
                updates,
                &mut self.product,
            )];
            drop(terms);
            cx.space.sum(&mut square);
            for k in 0..tail.len() {
                previous_tail[k] = previous_tail[k] * keep
                    + shift * tail[k]
                    + if k > 0 { product * tail[k - 1] } else { T::zero() };
            }
            std::mem::swap(&mut y, &mut previous);
            std::mem::swap(&mut tail, &mut previous_tail);

            let body = square[0].sqrt();
            let whole = body.hypot(size(0.0, &tail) / unit);
            if !whole.is_finite() {
                break;
            }
            peak = if series.bound_by_peak { peak.max(whole) } else { whole };
            for (target, sum) in sums.iter_mut().enumerate().filter(|(_, sum)| sum.open) {
                let (coefficient, rest) = term(target, j);
                sum.pending = !sum.pending;
                sum.hump = sum.hump.hypot(coefficient.norm() * body);
                let met = |norm: f64| {
                    rest * peak <= (cx.allowed(share, norm) / unit).max(0.25 * f64::EPSILON * sum.hump)
                };
                // The norm costs a pass, so it is computed only when an estimate from above lets the sum end.
                if met(sum.norm.min(sum.hump * (j as f64 + 1.0).sqrt() * unit)) {
                    let w = &mut *outputs[targets[target].0].1;
                    if std::mem::take(&mut sum.pending) {
                        kernels::accumulate(w, T::one(), &[(scalar(coefficient * unit), y)]);
                    }
                    sum.norm = cx.space.norm(w);
                    sum.open = !met(sum.norm);
                }
            }
            if let [.., end] = &sums[..]
                && sums.iter().all(|sum| !sum.open)
            {
                let scale = end.norm + 0.1 * cx.options.absolute / (f64::EPSILON * loss) + f64::MIN_POSITIVE;
                return Ok(if scale.is_finite() { end.hump * (unit / scale) } else { f64::INFINITY });
            }
        }
        Ok(f64::INFINITY)
    }
}
