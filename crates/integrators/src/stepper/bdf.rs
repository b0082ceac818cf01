//! Backward differentiation formulas: Σ ∇ʲu⁺ / j = h M⁻¹f(u⁺) over j = 1..k.

use linops::{Buffer, Scalar};
use tableau::adams::difference;

use super::history::History;
use super::multistep::{FromHistory, Last};
use super::selection::Selection;
use super::{Estimate, Setback, Stepper, Work};
use crate::interval::Interval;
use crate::method::MAX_BDF_ORDER;
use crate::newton::{Newton, Stage};
use crate::norm::Norm;
use crate::system::System;
use crate::{Error, Method, sums};

/// The share of the tolerance that Newton's iteration may leave.
const SHARE: f64 = 0.1;

/// The one-step method for the first fixed steps.
pub(super) const STARTER: &str = "radau-iia-3";

pub(super) struct Bdf<'a, T: Scalar> {
    newton: Newton<'a, T>,
    /// Past states. The order k takes k of them, and one more to predict and to estimate the error.
    history: History<T>,
    selection: Selection,
    adaptive: bool,
    most: usize,
    /// The order of the attempt.
    used: usize,

    /// The result of the last attempt.
    fresh: Buffer<T>,
    work: [Buffer<T>; 2],
}

/// The weights of u⁺, u, … in Σ ∇ʲu⁺ / j.
fn weights(k: usize) -> [f64; MAX_BDF_ORDER + 1] {
    let mut weights = [0.0; MAX_BDF_ORDER + 1];
    for j in 1..=k as u8 {
        weights.iter_mut().zip(difference(j)).for_each(|(sum, weight)| *sum += weight / f64::from(j));
    }
    weights
}

impl<'a, T: Scalar> Bdf<'a, T> {
    pub fn new(method: &Method, system: &System<'a, T>, adaptive: bool) -> Result<Self, Error> {
        let variable = method.has_variable_order();
        let most = if variable && adaptive { MAX_BDF_ORDER } else { method.order() };
        Ok(Self {
            newton: Newton::new(system, system.problem, adaptive.then_some(SHARE))?,
            history: History::new((0..=most).map(|_| system.vector())),
            selection: Selection::new(most, variable),
            adaptive,
            most,
            used: 0,

            fresh: system.vector(),
            work: [system.vector(), system.vector()],
        })
    }
}

impl<'a, T: Scalar> FromHistory<'a, T> for Bdf<'a, T> {
    fn prepare(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        last: Last,
    ) -> Result<bool, Error> {
        let (history, fixed) = (&mut self.history, !self.adaptive);
        let wanted = if fixed { self.most } else { self.selection.values };
        let first = history.known == 0;
        if first && !fixed {
            // The first step looks back along the tangent, or with a singular mass matrix at a constant.
            system.velocity(step.t, step.u, &mut self.fresh)?;
            sums::update(&mut self.fresh, if system.is_singular() { 0.0 } else { -step.h }, [(1.0, step.u)]);
            history.push(&mut self.fresh, 1);
            history.spacing = step.h;
        }
        if first || last != Last::Void {
            self.fresh.copy_from_slice(step.u);
            history.push(&mut self.fresh, wanted + 2);
        }
        // After a much shorter step, such as one to a stop time, the polynomial does not reach far enough back.
        let stretched = step.h / history.spacing > if fixed { 1.01 } else { 4.5 };
        let incomplete = fixed && history.known <= wanted;
        history.respace(step.h, if stretched || incomplete { 2 - usize::from(fixed) } else { wanted + 1 });
        let order = wanted.min(history.known - 1);
        if !fixed {
            self.selection.values = order;
        }
        self.used = order;
        Ok(order == self.most)
    }
}

impl<'a, T: Scalar> Stepper<'a, T> for Bdf<'a, T> {
    fn error_power(&self) -> usize {
        self.selection.values + 1
    }

    fn attempt(
        &mut self,
        system: &mut System<'a, T>,
        step: Interval<'_, T>,
        norm: Option<&mut Norm<T>>,
        next: &mut [T],
    ) -> Result<Estimate, Setback> {
        let k = self.used;
        let Self { newton, history, selection, fresh, work: [base, z], .. } = self;
        let alpha = weights(k);
        sums::update(base, 0.0, alpha[1..].iter().map(|weight| -weight / alpha[0]).zip(history.newest(k)));
        let predictor = difference(k as u8 + 1).skip(1).map(|weight| -weight).zip(history.newest(k + 1));
        sums::update(z, 0.0, predictor.chain([(-1.0, &**base)]));
        let stage = Stage { t: step.t + step.h, slot: 0, gamma: step.h / alpha[0], base, known: None };
        newton.solve_stage(system, step, stage, z)?;
        sums::update(next, 0.0, [(1.0, &**base), (1.0, &**z)]);
        fresh.copy_from_slice(next);
        let Some(norm) = norm else { return Ok(Estimate::default()) };
        let mut estimate = |j: usize| {
            history.difference(j + 1, next, z);
            Ok::<_, Error>(norm.of(system, z, [step.u, next]) / (j + 1) as f64)
        };
        let error = estimate(k)?;
        Ok(Estimate { error, advice: Some(selection.next(error, history.known - 1, estimate)?) })
    }

    fn interpolate(
        &mut self,
        _: &mut System<'a, T>,
        _: Interval<'_, T>,
        theta: f64,
        out: &mut [T],
    ) -> Result<(), Error> {
        let nodes = || (0..=self.used).map(|back| 1.0 - back as f64);
        let lagrange = |node: f64| {
            nodes().filter(|&other| other != node).map(|other| (theta - other) / (node - other)).product()
        };
        sums::update(
            out,
            0.0,
            nodes().map(lagrange).zip([&*self.fresh].into_iter().chain(self.history.newest(self.used))),
        );
        Ok(())
    }

    fn count(&self, work: &mut Work) {
        self.newton.count(&mut work.statistics);
    }
}
