//! Whether stability, and not accuracy, limits the steps of an explicit method.

use linops::{Buffer, Scalar, kernels};

use crate::method::Data;
use crate::system::System;
use crate::{Family, Method};

/// The steps between two probes, each of which costs seven evaluations.
const INTERVAL: u64 = 200;

/// So many probes in a row must find stiffness.
const PATIENCE: u32 = 2;

/// About the largest |hλ| at which the Adams methods of the higher orders are stable.
const ADAMS_LIMIT: f64 = 0.3;

pub(super) struct Stiffness<T> {
    limit: f64,
    /// It leans ever more to the Jacobian's dominant eigenvector.
    direction: Buffer<T>,
    work: [Buffer<T>; 2],
    /// That of the last probe.
    pub radius: f64,
    findings: u32,
    /// Whether the run has ever been found stiff.
    pub met: bool,
}

impl<T: Scalar> Stiffness<T> {
    /// None unless the `method` is explicit.
    pub fn new(method: &Method) -> Option<Self> {
        let limit = match &method.data {
            Data::Explicit(plan) => plan.stability_interval,
            _ if method.family() == Family::Adams => ADAMS_LIMIT,
            _ => return None,
        };
        Some(Self {
            limit,
            direction: Buffer::default(),
            work: Default::default(),
            radius: 0.0,
            findings: 0,
            met: false,
        })
    }

    /// Whether the last probes found stiffness.
    pub fn persists(&self) -> bool {
        self.findings >= PATIENCE
    }

    /// Learns of the adaptive step with this `number` and `size`, which reached (t, u).
    pub fn observe(&mut self, system: &mut System<'_, T>, number: u64, size: f64, (t, u): (f64, &[T])) {
        if !number.is_multiple_of(INTERVAL) {
            return;
        }
        // A solution that moves at the fastest rate there is needs its small steps.
        let noise = 100.0 * system.atol_range[1] * (system.space.global_dim() as f64).sqrt();
        let slow = self
            .probe(system, t, u)
            .is_some_and(|speed| speed <= self.radius * (0.05 * system.space.norm(u) + noise));
        self.findings =
            if slow && size.abs() * self.radius >= 0.6 * self.limit { self.findings + 1 } else { 0 };
        self.met |= self.persists();
    }

    /// Whether the signed fixed step `h` is unstable at (t, u), for a mode that does not really grow.
    pub fn is_unstable(&mut self, system: &mut System<'_, T>, h: f64, (t, u): (f64, &[T])) -> bool {
        self.direction = Buffer::default();
        let found = self.probe(system, t, u).is_some() && h.abs() * self.radius > self.limit;
        // The last two iterates are in `direction` and the second work vector.
        found && h.signum() * system.space.dot(&self.direction, &self.work[1]).re() < 0.5
    }

    /// Estimates the Jacobian's spectral radius by the power method on differences, and returns ‖f‖.
    fn probe(&mut self, system: &mut System<'_, T>, t: f64, u: &[T]) -> Option<f64> {
        if !system.space.norm(&self.direction).is_normal() {
            self.direction =
                (1..=u.len()).map(|i| (i as f64).powi(2).sin().into()).collect::<Vec<T>>()[..].into();
        }
        let ([slope, other], step) = (
            self.work.each_mut().map(|x| x.at_least(u.len())),
            crate::jacobian::increment(&system.space, u, 0.0),
        );
        system.evaluate(t, u, slope).ok()?;
        let (mut length, mut growth) = (system.space.norm(&self.direction), [0.0; 2]);
        let mut moved = system.vector();
        for _ in 0..6 {
            kernels::combine(other, &[(1.0 / length, &self.direction)]);
            kernels::combine(&mut moved, &[(1.0, u), (step, other)]);
            system.evaluate(t, &moved, &mut self.direction).ok()?;
            kernels::accumulate(&mut self.direction, 1.0, &[(-1.0, slope)]);
            length = Some(system.space.norm(&self.direction)).filter(|length| length.is_normal())?;
            growth = [growth[1], length / step];
        }
        kernels::scale(&mut self.direction, 1.0 / length);
        // A complex pair in badly scaled variables makes the growth alternate.
        self.radius = (growth[0] * growth[1]).sqrt();
        Some(system.space.norm(slope))
    }
}
