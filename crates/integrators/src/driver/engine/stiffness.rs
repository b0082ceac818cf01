//! Whether stability, and not accuracy, limits the steps of an explicit method.
//!
//! Now and then the power method estimates the spectral radius ρ of the Jacobian. The run is stiff if hρ is near the end of the
//! method's stability interval, although the solution changes far more slowly than at the rate ρ.

use linops::{Buffer, Scalar};

use crate::jacobian::PowerMethod;
use crate::method::Data;
use crate::method::plans::RockPlan;
use crate::system::{Part, System};
use crate::{Family, Method};

/// The steps between two probes. A probe costs seven evaluations, so this adds less than 4 % even at one evaluation a step.
const STEPS_PER_PROBE: u64 = 200;

/// The iterations of the power method in a probe. It keeps its vector, so its estimate improves from probe to probe.
const POWER_ITERATIONS: usize = 6;

/// A stabilised step at its limit costs about this many steps of another explicit method.
const STABILISED_STEP_COST: u64 = 8;

/// This many probes in a row must find stiffness, since a single one may fall within a short transient.
const MIN_STIFF_PROBES: u32 = 2;

/// About the largest |hλ| at which the Adams methods of the higher orders are stable.
const ADAMS_STABILITY_INTERVAL: f64 = 0.3;

/// A step counts as limited by stability from this fraction of the stability interval on. The controller's size swings about
/// the limit and is rounded down, and the spectral radius is only estimated.
const MIN_STABILITY_FRACTION: f64 = 0.6;

/// A solution is slow if it changes at less than this fraction of the fastest rate. A faster one needs its small steps.
const MAX_SLOW_RATE_FRACTION: f64 = 0.05;

/// At the limit of stability, the fastest modes hold an error of up to this many absolute tolerances, which adds to the speed.
const NOISE_TOLERANCES: f64 = 100.0;

/// The dominant mode really grows if the cosine between two iterates of the power method, in the direction of time, is at
/// least this. It is near 1 for a growing mode and near -1 for a decaying one.
const MIN_GROWING_COSINE: f64 = 0.5;

/// Probes a run for stiffness, and remembers what it found.
pub(super) struct StiffnessDetector<T> {
    /// The terms of f that the method takes explicitly.
    part: Part,
    /// The largest hρ at which the method is stable.
    stability_interval: f64,
    /// The cost of a step, in steps of a common explicit method.
    step_cost: u64,
    power_method: PowerMethod<T>,
    /// The velocity at the last probe.
    velocity: Buffer<T>,
    /// The spectral radius at the last probe.
    spectral_radius: f64,
    /// How many of the latest probes in a row found stiffness.
    stiff_probes: u32,
    was_ever_stiff: bool,
}

impl<T: Scalar> StiffnessDetector<T> {
    /// Returns `None` unless the `method` takes all of f explicitly.
    pub fn new(method: &Method, rtol: f64) -> Option<Self> {
        if method.family() == Family::Adams {
            return Some(Self::with_interval(Part::Whole, ADAMS_STABILITY_INTERVAL));
        }
        match &method.data {
            Data::Explicit(plan) => Some(Self::with_interval(Part::Whole, plan.stability_interval)),
            Data::Rock => {
                let detector = Self::with_interval(Part::Whole, RockPlan::longest_interval(rtol));
                Some(Self { step_cost: STABILISED_STEP_COST, ..detector })
            }
            Data::Exponential(_) | Data::Adams(_) => None,
            Data::Additive(_) | Data::Implicit(_) | Data::Bdf | Data::Rosenbrock(_) => None,
        }
    }

    fn with_interval(part: Part, stability_interval: f64) -> Self {
        Self {
            part,
            stability_interval,
            step_cost: 1,
            power_method: PowerMethod::default(),
            velocity: Buffer::default(),
            spectral_radius: 0.0,
            stiff_probes: 0,
            was_ever_stiff: false,
        }
    }

    pub fn step_cost(&self) -> u64 {
        self.step_cost
    }

    pub fn spectral_radius(&self) -> f64 {
        self.spectral_radius
    }

    /// Whether the latest probes found stiffness.
    pub fn is_stiff_now(&self) -> bool {
        self.stiff_probes >= MIN_STIFF_PROBES
    }

    pub fn was_ever_stiff(&self) -> bool {
        self.was_ever_stiff
    }

    /// Whether the run should be probed after this number of `steps`.
    pub fn is_probe_due(&self, steps: u64) -> bool {
        steps.is_multiple_of(STEPS_PER_PROBE / self.step_cost)
    }

    /// Finds out whether stability limited the adaptive step `h` that reached (t, u).
    pub fn probe(&mut self, system: &mut System<'_, T>, t: f64, u: &[T], h: f64) {
        let has_estimate = self.estimate_radius(system, t, u).is_some();
        if has_estimate && self.is_limited_by_stability(system, u, h) {
            self.stiff_probes += 1;
        } else {
            self.stiff_probes = 0;
        }
        self.was_ever_stiff |= self.is_stiff_now();
    }

    /// Whether the signed fixed step `h` is unstable at (t, u), for a mode that does not really grow.
    pub fn is_unstable(&mut self, system: &mut System<'_, T>, t: f64, u: &[T], h: f64) -> bool {
        self.power_method = PowerMethod::default();
        let Some(radius) = self.estimate_radius(system, t, u) else { return false };
        h.abs() * radius > self.stability_interval
            && h.signum() * self.power_method.alignment(&system.space, u) < MIN_GROWING_COSINE
    }

    /// Estimates the spectral radius at (t, u), and keeps it and the velocity there. Returns `None` if it is zero or f fails.
    fn estimate_radius(&mut self, system: &mut System<'_, T>, t: f64, u: &[T]) -> Option<f64> {
        let velocity = self.velocity.at_least(u.len());
        system.velocity(self.part, t, u, velocity).ok()?;
        let iterations = POWER_ITERATIONS..=POWER_ITERATIONS;
        let last_estimate = 0.0;
        self.spectral_radius =
            self.power_method.radius(system, self.part, (t, u, velocity), iterations, last_estimate)?;
        Some(self.spectral_radius)
    }

    /// Whether stability limits the step `h` at `u`, by the spectral radius and the velocity that are kept.
    fn is_limited_by_stability(&self, system: &System<'_, T>, u: &[T], h: f64) -> bool {
        let space = &system.space;
        let noise = NOISE_TOLERANCES * system.max_atol * (space.global_dim() as f64).sqrt();
        let speed = space.norm(&self.velocity);
        let is_slow = speed <= self.spectral_radius * (MAX_SLOW_RATE_FRACTION * space.norm(u) + noise);
        is_slow && h.abs() * self.spectral_radius >= MIN_STABILITY_FRACTION * self.stability_interval
    }
}

/// The fastest rate at (t, u) in the `part` of f that an exponential or IMEX method takes explicitly, if that rate holds its
/// steps down to `step_size`.
pub(super) fn limiting_rate_of_part<T: Scalar>(
    system: &mut System<'_, T>,
    part: Part,
    t: f64,
    u: &[T],
    step_size: f64,
) -> Option<f64> {
    // The stability interval of the explicit part is not known, so the shortest of any family stands in for it.
    let mut detector = StiffnessDetector::with_interval(part, ADAMS_STABILITY_INTERVAL);
    let radius = detector.estimate_radius(system, t, u)?;
    // The speed of the solution comes from all of f.
    system.velocity(Part::Whole, t, u, &mut detector.velocity).ok()?;
    detector.is_limited_by_stability(system, u, step_size).then_some(radius)
}
