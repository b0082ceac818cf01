//! Tests of the public interface.

mod accuracy;
mod backends;
mod between_steps;
mod builders;
mod changes;
mod constraints;
mod controllers;
mod events;
mod failures;
mod families;
mod implicit;
mod loose;
mod newton;
mod ordinary;
mod owned_runs;
mod pulses;
mod random;
mod scales;
mod selection;
mod stabilised;
mod test_set;
mod timing;

use integrators::{Diagonal, Family, Method, Problem};

/// The tolerances within which the manual promises output and events.
const TOLERANCES: f64 = 20.0;

/// A method or two of each family that takes any stiff problem.
const STIFF: [&str; 8] =
    ["radau", "radau-iia-3", "radau-iia-5", "bdf", "rodas4", "rodas5p", "sdirk4", "esdirk436"];

/// The built-in methods with these `names`.
fn named(names: &[&str]) -> impl Iterator<Item = Method> {
    names.iter().map(|name| Method::named(name).unwrap())
}

/// Whether the `family` takes all of f explicitly.
fn is_explicit(family: Family) -> bool {
    matches!(family, Family::ExplicitRungeKutta | Family::Stabilised | Family::Adams)
}

/// u' = λu + N(t, u) for one real unknown.
fn scalar<'a>(lambda: f64, n: impl Fn(f64, f64) -> f64 + Send + Sync + 'a) -> Problem<'a, f64> {
    Problem::semilinear(Diagonal::new([lambda]).unwrap(), move |t, u, out| out[0] = n(t, u[0]))
}

/// A nonlinear, non-autonomous system whose solution is [`manufactured`].
fn coupled() -> Problem<'static, f64> {
    let part = |t: f64, u: &[f64]| [u[0] * u[1] + t * u[1], (u[0] + t).sin() - u[1] * u[1]];
    Problem::semilinear(Diagonal::new([-2.0, 0.5]).unwrap(), move |t, u, n| {
        let exact = manufactured(t);
        let at_state = part(t, u);
        let at_solution = part(t, &exact);
        n[0] = at_state[0] - at_solution[0] - 3.0 * (3.0 * t).sin() + 2.0 * exact[0];
        n[1] = at_state[1] - at_solution[1] + 2.0 * (2.0 * t).cos() - 0.5 * exact[1];
    })
}

/// The built-in methods of the families that `keep` picks.
fn methods(keep: impl Fn(Family) -> bool) -> Vec<Method> {
    Method::all().into_iter().filter(|method| keep(method.family())).collect()
}

/// Collects what fails, so that one run names every method at fault.
#[derive(Default)]
struct Faults(Vec<String>);

impl Faults {
    /// Records the `method` and its `figure` as a fault, unless the condition `holds`.
    fn unless(&mut self, holds: bool, method: &Method, figure: impl std::fmt::Debug) {
        if !holds {
            self.0.push(format!("{}: {figure:?}", method.name()));
        }
    }

    #[track_caller]
    fn assert_none(self) {
        assert!(self.0.is_empty(), "\n{}", self.0.join("\n"));
    }
}

/// The solution of [`coupled`].
fn manufactured(t: f64) -> [f64; 2] {
    [(3.0 * t).cos(), 1.0 + (2.0 * t).sin()]
}

/// The order that follows from the `error` after this many `steps`, and after twice as many.
fn observed_order(steps: u64, error: impl Fn(u64) -> f64) -> f64 {
    (error(steps) / error(2 * steps)).log2()
}

/// The error of `a` against `b` in the maximum norm, for tests that go on to compute with it.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    // `f64::max` would pass over a NaN.
    assert!(a.iter().all(|x| x.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
