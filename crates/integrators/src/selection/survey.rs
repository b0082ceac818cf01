//! Which parts of the Jacobian a run probes, and where.

use linops::{Buffer, Operator, Scalar};

use super::candidates::{Candidate, Kind};
use super::model::Stiffness;
use super::prices::Prices;
use super::spectrum::{Dominant, Point, SpectralProbe, extents, products};
use crate::system::{Part, System};
use crate::vectors;

/// The passes over a vector for each product of a probe.
const PASSES_PER_DIFFERENCE: f64 = 10.0;

/// A rate times a step below this holds no method down, so it is not worth finding out how much of it L damps.
const HARMLESS_STIFFNESS: f64 = 0.8;

/// N is compared at two times that lie this fraction of a step apart.
const RELATIVE_DELAY: f64 = 1e-2;

/// The first survey lies ahead of the initial state by this fraction of its size, in units of the tolerance.
const FIRST_MOVE: f64 = 0.01;

/// Measures the [`Stiffness`] that the candidates of a run depend on.
pub(super) struct Survey<'a, T> {
    /// None if all candidates are implicit.
    probe: Option<SpectralProbe<'a, T>>,
    /// The dominant eigenvalues of L, if it is a sum over the axes or has an eigenbasis. Its bounds are then sharp.
    of_linear_part: Option<Dominant>,
    has_partitioned_method: bool,
    has_succeeded: bool,
    /// Whether the explicit part of a split problem is probed. That waits until an IMEX method runs.
    pub includes_split: bool,
}

impl<'a, T: Scalar> Survey<'a, T> {
    pub fn new(
        system: &System<'a, T>,
        mut candidates: impl Iterator<Item = &'static Candidate> + Clone,
    ) -> Self {
        let problem = system.problem;
        let is_needed = candidates.clone().any(|candidate| candidate.kind != Kind::Implicit);
        let has_sharp_bounds = |linear: &&dyn Operator<T>| {
            problem.mass.is_none()
                && (linear.diagonalisation().is_some() || linear.kronecker_factors().is_some())
        };
        let bounds = problem.effective_linear().filter(has_sharp_bounds).and_then(Operator::bounds);
        Self {
            probe: is_needed.then(|| SpectralProbe::new(system)),
            of_linear_part: bounds
                .map(extents)
                .map(|(decay, frequency)| Dominant { radius: decay.max(frequency), frequency }),
            has_partitioned_method: candidates.any(Candidate::is_partitioned),
            has_succeeded: false,
            includes_split: false,
        }
    }

    /// Whether the choice depends on the spectrum at all.
    pub fn is_needed(&self) -> bool {
        self.probe.is_some()
    }

    /// Whether any survey has given a result.
    pub fn has_succeeded(&self) -> bool {
        self.has_succeeded
    }

    /// About what one survey costs.
    pub fn cost(&self, prices: &Prices) -> f64 {
        let passes = PASSES_PER_DIFFERENCE * prices.pass + prices.mass_solve;
        let evaluations = |part: Part| (products(part) + 1) as f64;
        let mut cost = 0.0;
        if self.of_linear_part.is_none() {
            cost += evaluations(Part::Whole) * (prices.evaluation() + passes);
        }
        if self.has_partitioned_method {
            cost += evaluations(Part::Remainder) * (prices.nonlinear_term_on_modes + passes);
        }
        cost
    }

    /// The stiffness at the start of a run, and the time in which the initial state would change by its own size.
    pub fn at_start(
        &mut self,
        system: &mut System<'a, T>,
        at: Point<'_, T>,
        h: f64,
    ) -> Option<(Stiffness, f64)> {
        if !self.is_needed() {
            return None;
        }
        let mut velocity = Buffer::zeros(at.u.len());
        system.velocity(Part::Whole, at.t, at.u, &mut velocity).ok()?;
        system.check_finite(at.t, &velocity).ok()?;
        let change_time = system.space.norm(at.u) / system.space.norm(&velocity);
        // A state of zeros has no size to compare its speed with.
        let change_time = if change_time > 0.0 { change_time } else { f64::INFINITY };
        if !system.space.any(at.u.iter().any(T::is_zero)) {
            return Some((self.measure(system, at, h)?, change_time));
        }

        // An unknown that starts at zero hides the rates that it will bring, so the survey lies a little ahead.
        let in_tolerances = |x: &[T]| system.space.weighted_rms(x, [at.u, at.u], &system.atol, system.rtol);
        let delay = (FIRST_MOVE * in_tolerances(at.u).max(1.0) / in_tolerances(&velocity)).min(h.abs());
        let mut ahead = velocity;
        vectors::update(&mut ahead, delay.copysign(h), [(1.0, at.u)]);
        // An unknown that would change its sign stays, since f need not be defined beyond zero.
        for (ahead, &start) in ahead.iter_mut().zip(at.u) {
            if ahead.re() * start.re() < 0.0 {
                *ahead = start;
            }
        }
        Some((self.measure(system, Point { u: &ahead, ..at }, h)?, change_time))
    }

    /// The stiffness for signed steps of about `h`. It is None if f fails near the point.
    pub fn measure(&mut self, system: &mut System<'a, T>, at: Point<'_, T>, h: f64) -> Option<Stiffness> {
        let stiffness = self.probe_parts(system, at, h);
        self.has_succeeded |= stiffness.is_some();
        stiffness
    }

    /// The real dominant eigenvalue at a point, or 0 if there is none.
    pub fn real_rate(&mut self, system: &mut System<'a, T>, at: Point<'_, T>) -> f64 {
        let Some(probe) = &mut self.probe else { return 0.0 };
        probe.move_to(system, at);
        probe.real_rate(system)
    }

    fn probe_parts(&mut self, system: &mut System<'a, T>, at: Point<'_, T>, h: f64) -> Option<Stiffness> {
        let probe = self.probe.as_mut()?;
        probe.move_to(system, at);
        if !self.has_partitioned_method {
            let whole = probe.dominant(system, Part::Whole)?;
            return Some(Stiffness { whole, outside_linear_part: whole.radius, ..Stiffness::default() });
        }
        let of_remainder = probe.dominant(system, Part::Remainder)?;
        let whole = match self.of_linear_part {
            Some(linear) => Dominant {
                radius: linear.radius + of_remainder.radius,
                frequency: linear.frequency + of_remainder.frequency,
            },
            None => probe.dominant(system, Part::Whole)?,
        };
        let mut outside_linear_part = of_remainder.radius;
        // L can damp N only if it is the stiffer of the two.
        let may_be_damped = probe.has_filter() && whole.radius - of_remainder.radius > of_remainder.radius;
        if may_be_damped && h.abs() * outside_linear_part > HARMLESS_STIFFNESS {
            outside_linear_part = probe.damped_radius(system, h)?;
        }
        let of_explicit_part = match system.problem.split {
            Some(_) if self.includes_split => probe.dominant(system, Part::Explicit)?.radius,
            Some(_) => 0.0,
            None => outside_linear_part,
        };
        let is_driven = probe.is_driven(system, RELATIVE_DELAY * h);
        Some(Stiffness { whole, outside_linear_part, of_explicit_part, is_driven })
    }
}
