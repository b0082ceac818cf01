//! Where the eigenvalues of the Jacobian lie, from a few differences of f.
//!
//! The power method starts from noise. The growth of its last iterates gives the spectral radius, and the plane that they
//! span gives the angle of the dominant eigenvalues.

use std::ops::RangeInclusive;
use std::sync::Arc;

use linops::solvers::{Pencil, Preconditioner};
use linops::{Bounds, Buffer, Scalar};

use crate::jacobian::{PowerMethod, ROOT_EPSILON};
use crate::problem::FailureRecovery;
use crate::system::{Part, System};
use crate::vectors;

/// A difference moves no unknown by more than this many times √ε of its own size. Within that, all are moved alike, which
/// keeps a symmetric Jacobian symmetric.
const MAX_RELATIVE_SCALE: f64 = 1e5;

/// A state of zeros that has no absolute tolerance counts as of this size.
const MIN_SIZE: f64 = 1e-100;

/// The growth of the iterates approaches the radius of a normal matrix from below. A Ritz value comes nearer, but may be far
/// too large for other matrices, so it counts only up to this multiple of the growth.
const MAX_RITZ_GAIN: f64 = 1.3;

/// Two iterates span no plane if the square of the sine between them is below this. It is well above their rounding.
const MIN_SQUARED_SINE: f64 = 1e-4;

/// The cosine between two iterates is near ±1 for a real eigenvalue. It counts as real from this on.
const MIN_REAL_COSINE: f64 = 0.7;

/// The estimate puts imaginary eigenvalues up to some degrees off their axis. This is the sine of 78°.
const MIN_UNDAMPED_SINE: f64 = 0.98;

/// The filter (I - γL)⁻¹ stays far from singular while γ times the fastest growth of L is at most this.
const MAX_FILTERED_GROWTH: f64 = 0.5;

/// The dominant eigenvalues of a Jacobian.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dominant {
    /// Their modulus, which is the spectral radius.
    pub radius: f64,
    /// The magnitude of their imaginary part.
    pub frequency: f64,
}

impl Dominant {
    /// Whether they lie nearer to the imaginary axis than to the real one.
    pub fn is_oscillatory(self) -> bool {
        self.frequency > std::f64::consts::FRAC_1_SQRT_2 * self.radius
    }

    /// Whether they lie on the imaginary axis, as far as the estimate can tell.
    pub fn is_undamped(self) -> bool {
        self.frequency > MIN_UNDAMPED_SINE * self.radius
    }
}

/// The largest magnitudes of the real and of the imaginary parts within these `bounds`.
pub(super) fn extents(bounds: Bounds) -> (f64, f64) {
    let magnitude = |range: RangeInclusive<f64>| range.start().abs().max(range.end().abs());
    (magnitude(bounds.re()), magnitude(bounds.im()))
}

/// The state at which a Jacobian is probed. It holds values, as must the system's working vectors.
#[derive(Clone, Copy)]
pub(super) struct Point<'u, T> {
    pub t: f64,
    pub u: &'u [T],
}

/// The vectors of the estimates.
pub(super) struct SpectralProbe<'a, T> {
    t: f64,
    /// The state about which differences are taken.
    centre: Buffer<T>,
    /// The velocity there.
    slope: Buffer<T>,
    moved_state: Buffer<T>,
    /// The last three iterates, the newest last, in units of the scales.
    iterates: [Buffer<T>; 3],
    /// The scale of the largest unknown.
    largest_scale: f64,
    /// The scale of each unknown over that one. It is empty if all are equal.
    relative_scales: Vec<f64>,
    /// (I - γL)⁻¹, if a transform gives it.
    filter: Option<Preconditioner<'a, T>>,
    /// Stands in for the run's own. The solution need never come to the states that are probed, so no failure there may end it.
    recovery: Arc<FailureRecovery<T>>,
}

impl<'a, T: Scalar> SpectralProbe<'a, T> {
    pub fn new(system: &System<'a, T>) -> Self {
        let vector = || Buffer::zeros(system.space.dim());
        let linear = system.problem.effective_linear().filter(|linear| linear.diagonalisation().is_some());
        Self {
            t: 0.0,
            centre: vector(),
            slope: vector(),
            moved_state: vector(),
            iterates: std::array::from_fn(|_| vector()),
            largest_scale: 1.0,
            relative_scales: Vec::new(),
            filter: linear.filter(|_| system.problem.mass.is_none()).map(Preconditioner::transform),
            recovery: Arc::default(),
        }
    }

    /// Makes the next estimates those at this point.
    pub fn move_to(&mut self, system: &System<'a, T>, at: Point<'_, T>) {
        let least_size = system.size_for(system.min_atol);
        let largest = (system.space.max_abs(at.u) + least_size).max(MIN_SIZE);
        self.t = at.t;
        self.largest_scale = largest;
        self.relative_scales.clear();
        if MAX_RELATIVE_SCALE * least_size < largest {
            let size = |(i, u): (usize, &T)| u.modulus() + system.size_for(system.atol_of(i));
            let scale = |size: f64| (MAX_RELATIVE_SCALE * size / largest).clamp(MIN_SIZE, 1.0);
            self.relative_scales.extend(at.u.iter().enumerate().map(size).map(scale));
        }

        // An unknown at or near zero is moved away from it, so that no difference asks f for one of the other sign.
        let longest_move = self.increment(system);
        let off_zero = |u: T, margin: f64| {
            if u.re().abs() > margin { u } else { u + T::from(if u.re() < 0.0 { -margin } else { margin }) }
        };
        for (i, (centre, &u)) in self.centre.iter_mut().zip(at.u).enumerate() {
            *centre = off_zero(u, longest_move * self.relative_scales.get(i).unwrap_or(&1.0));
        }
    }

    /// Whether [`damped_radius`](Self::damped_radius) can be had.
    pub fn has_filter(&self) -> bool {
        self.filter.is_some()
    }

    /// The dominant eigenvalues of the Jacobian of a `part` of the velocity. It is None if f fails near the point.
    pub fn dominant(&mut self, system: &mut System<'a, T>, part: Part) -> Option<Dominant> {
        self.apart_from_run(system, |probe, system| probe.iterate(system, part, None))
    }

    /// The spectral radius of (I - hL)⁻¹ ∂N/∂u for the signed step `h`. That is what is left of the stiffness of N where L
    /// damps the same modes.
    pub fn damped_radius(&mut self, system: &mut System<'a, T>, h: f64) -> Option<f64> {
        let linear = system.problem.effective_linear()?;
        let real_parts = linear.bounds()?.re();
        let growth = (h * real_parts.start()).max(h * real_parts.end());
        let gamma = h * (MAX_FILTERED_GROWTH / growth.max(MAX_FILTERED_GROWTH));
        self.filter.as_mut()?.setup(&Pencil::new(linear, gamma.into())).ok()?;
        let dominant =
            self.apart_from_run(system, |probe, system| probe.iterate(system, Part::Remainder, Some(gamma)));
        Some(dominant?.radius)
    }

    /// The real part of the dominant eigenvalue of the Jacobian, if it stands out and is real; otherwise 0.
    pub fn real_rate(&mut self, system: &mut System<'a, T>) -> f64 {
        let Some(Dominant { radius, .. }) = self.dominant(system, Part::Whole) else { return 0.0 };
        let [_, before, last] = &self.iterates;
        let space = &system.space;
        let cosine = space.dot(before, last).re() / space.norm(before) / space.norm(last);
        if cosine.abs() >= MIN_REAL_COSINE { radius.copysign(cosine) } else { 0.0 }
    }

    /// Whether N + b changes in the signed time `delay` after the point.
    pub fn is_driven(&mut self, system: &mut System<'a, T>, delay: f64) -> bool {
        if system.is_autonomous {
            return false;
        }
        let later = system.window.nearest(self.t + delay);
        self.apart_from_run(system, |probe, system| {
            let [first, second, _] = &mut probe.iterates;
            let has_failed = system.time_dependent_part(probe.t, &probe.centre, first).is_err()
                || system.time_dependent_part(later, &probe.centre, second).is_err();
            has_failed || system.space.any(**first != **second)
        })
    }

    /// Calls `evaluate` with a system whose run does not learn of the failures of f.
    fn apart_from_run<R>(
        &mut self,
        system: &mut System<'a, T>,
        evaluate: impl FnOnce(&mut Self, &mut System<'a, T>) -> R,
    ) -> R {
        std::mem::swap(&mut self.recovery, &mut system.recovery);
        let result = evaluate(self, system);
        std::mem::swap(&mut self.recovery, &mut system.recovery);
        result
    }

    /// The norm of the move in a difference, where all scales are equal. It moves a typical unknown by √ε of its scale.
    fn increment(&self, system: &System<'a, T>) -> f64 {
        ROOT_EPSILON * self.largest_scale * (system.space.global_dim() as f64).sqrt()
    }

    /// Runs the power method, with the filter for `gamma` after each product if there is one.
    fn iterate(&mut self, system: &mut System<'a, T>, part: Part, gamma: Option<f64>) -> Option<Dominant> {
        system.velocity(part, self.t, &self.centre, &mut self.slope).ok()?;
        self.iterates[2]
            .iter_mut()
            .zip(1..)
            .for_each(|(entry, i)| *entry = PowerMethod::<T>::noise(i).into());
        let increment = self.increment(system);
        let mut norms = [0.0, 0.0, system.space.norm(&self.iterates[2])];
        for _ in 0..products(part) {
            self.take_difference(system, part, increment / norms[2], gamma)?;
            let norm = system.space.norm(&self.iterates[2]);
            if !norm.is_normal() {
                // A difference that vanishes shows a Jacobian without any rate.
                return (norm < 1.0).then(Dominant::default);
            }
            norms = [norms[1], norms[2], norm];
        }

        let [x, y, z] = self.iterates.each_ref().map(|iterate| &**iterate);
        let [x_norm, y_norm, z_norm] = norms;
        let mut dots = [T::zero(); 3];
        system.space.dots([(x, y), (y, z), (x, z)], &mut dots);
        let [xy, yz, xz] = dots.map(T::re);
        let cosines = [xy / x_norm / y_norm, yz / y_norm / z_norm, xz / x_norm / z_norm];
        Some(dominant_of([y_norm / increment, z_norm / increment], cosines))
    }

    /// Appends the change of a `part` of the velocity, for a move by `epsilon` times the newest iterate.
    fn take_difference(
        &mut self,
        system: &mut System<'a, T>,
        part: Part,
        epsilon: f64,
        gamma: Option<f64>,
    ) -> Option<()> {
        let Self { t, centre, slope, moved_state, iterates, relative_scales, .. } = self;
        iterates.rotate_left(1);
        let [_, direction, change] = iterates;
        if relative_scales.is_empty() {
            vectors::update(moved_state, 0.0, [(1.0, &**centre), (epsilon, &**direction)]);
        } else {
            for (i, moved) in moved_state.iter_mut().enumerate() {
                *moved = centre[i] + direction[i] * (epsilon * relative_scales[i]);
            }
        }
        system.velocity(part, *t, moved_state, change).ok()?;
        vectors::update(change, 1.0, [(-1.0, &**slope)]);
        if let (Some(gamma), Some(filter)) = (gamma, &mut self.filter) {
            filter.apply(gamma.into(), change, moved_state).ok()?;
            std::mem::swap(change, moved_state);
        }
        change.iter_mut().zip(&*relative_scales).for_each(|(entry, scale)| *entry *= 1.0 / scale);
        Some(())
    }
}

/// The products with the Jacobian of a `part` of f in one estimate. Five lift one stiff mode among a million above others
/// that are five times slower. A part that L leaves needs fewer, since the steps show soon enough what they have missed.
pub(super) fn products(part: Part) -> usize {
    if part == Part::Whole { 5 } else { 3 }
}

/// The dominant eigenvalues, from three iterates x, y and z of the norm 1. The products are J x = `growths[0]` y and
/// J y = `growths[1]` z, and the `cosines` are x·y, y·z and x·z.
fn dominant_of(growths: [f64; 2], cosines: [f64; 3]) -> Dominant {
    let [xy, yz, xz] = cosines;
    // A complex pair in badly scaled variables makes the growths alternate about the radius.
    let growth = growths[0].sqrt() * growths[1].sqrt();
    // Two products turn a vector by twice the angle of its eigenvalue, however the variables are scaled.
    if xz < 0.0 {
        return Dominant { radius: growth, frequency: growth * (0.5 - 0.5 * xz).sqrt() };
    }
    let squared_sine = 1.0 - xy * xy;
    if squared_sine < MIN_SQUARED_SINE || !squared_sine.is_finite() {
        return Dominant { radius: growth, frequency: 0.0 };
    }
    // With the best fit z ≈ a y + b x, the Ritz values over the growth solve λ² - sum λ + product = 0.
    let a = (yz - xy * xz) / squared_sine;
    let b = (xz - xy * yz) / squared_sine;
    let half_sum = 0.5 * a * growths[1] / growth;
    let product = -b;
    let discriminant = half_sum * half_sum - product;
    let (modulus, sine) = if discriminant >= 0.0 {
        (half_sum.abs() + discriminant.sqrt(), 0.0)
    } else {
        (product.sqrt(), (-discriminant / product).sqrt())
    };
    let radius = growth * modulus.clamp(1.0, MAX_RITZ_GAIN);
    Dominant { radius, frequency: radius * sine }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use linops::Complex64;

    use super::*;
    use crate::settings::Settings;
    use crate::{Method, Problem};

    fn dominant<T: Scalar>(problem: &Problem<'_, T>, u: &[T]) -> Dominant {
        let mut system = System::new(problem, &Method::named("bdf").unwrap(), &Settings::default()).unwrap();
        let mut probe = SpectralProbe::new(&system);
        probe.move_to(&system, Point { t: 0.0, u });
        probe.dominant(&mut system, Part::Whole).unwrap()
    }

    #[test]
    fn one_complex_eigenvalue_is_found_with_its_angle() {
        for degrees in [95.0, 120.0, 150.0, 170.0, 180.0] {
            let eigenvalue = Complex64::from_polar(300.0, f64::to_radians(degrees));
            let problem = Problem::complex(1, |_, u, f| f[0] = eigenvalue * u[0]);
            let found = dominant(&problem, &[Complex64::ONE]);
            assert_relative_eq!(found.radius, 300.0, max_relative = 1e-4);
            assert_relative_eq!(found.frequency, eigenvalue.im, epsilon = 0.1);
        }
    }

    #[test]
    fn diffusion_is_real_and_a_wave_in_unscaled_variables_is_imaginary() {
        let n = 400;
        let laplacian = |u: &[f64], i: usize| 1e6 * (u[(i + 1) % n] - 2.0 * u[i] + u[(i + n - 1) % n]);
        let heat = Problem::new(n, |_, u, f| (0..n).for_each(|i| f[i] = laplacian(u, i)));
        let found = dominant(&heat, &vec![1.0; n]);
        assert!((3.4e6..=4.01e6).contains(&found.radius) && found.frequency == 0.0, "{found:?}");

        let wave = Problem::new(2 * n, |_, u, f| {
            f[..n].copy_from_slice(&u[n..]);
            (0..n).for_each(|i| f[n + i] = laplacian(&u[..n], i));
        });
        let found = dominant(&wave, &vec![1.0; 2 * n]);
        assert!((1600.0..=2010.0).contains(&found.radius) && found.is_oscillatory(), "{found:?}");
    }

    #[test]
    fn no_unknown_changes_its_sign() {
        let problem = Problem::new(3, |_, u, f| {
            assert!(u.iter().all(|&u| u >= 0.0), "{u:?}");
            (0..3).for_each(|i| f[i] = -(i as f64 + 1.0).powi(4) * u[i]);
        });
        assert_relative_eq!(dominant(&problem, &[1e9, 0.0, 1e-20]).radius, 81.0, max_relative = 1e-2);
    }
}
