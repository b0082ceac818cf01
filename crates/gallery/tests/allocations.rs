//! A warm step allocates nothing. This is a program of its own, as the count is of the whole process.

use std::alloc::System;

use gallery::{AnyCase, Case, Entry};
use integrators::{Family, Method, Scalar, Solver};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The steps before the count begins, and the steps that are counted. Adams methods take their first fixed steps by
/// another method.
const STEPS: usize = 8;

/// The allocations of some warm steps of a `solver`, with dense output.
fn warm_allocations<T: Scalar>(solver: &Solver<'_, T>, start: &[T], end: f64) -> usize {
    let mut run = solver.start(start, 0.0..end).unwrap();
    let mut interpolated = start.to_vec();
    let mut take_steps = || {
        for _ in 0..STEPS {
            run.step().unwrap();
            run.interpolate((run.previous_time() + run.time()) / 2.0, &mut interpolated).unwrap();
            assert!(run.state()[0].is_finite());
        }
    };
    take_steps();
    let region = Region::new(ALLOCATOR);
    take_steps();
    let change = region.change();
    change.allocations + change.reallocations
}

fn check<T: Scalar>(entry: &Entry, case: &Case<T>) {
    // Fixed steps must resolve the fast start of the small systems.
    let end = if entry.shape().is_empty() { 1e-3 } else { entry.end() };
    for method in &methods(entry) {
        let adaptive = Solver::new(&case.problem).method(method).rtol(1e-8).max_step(end / 20.0);
        let fixed = Solver::new(&case.problem).method(method).steps(20_000);
        for solver in [adaptive, fixed] {
            assert_eq!(
                warm_allocations(&solver, &case.start, end),
                0,
                "{} by {}",
                entry.name(),
                method.name()
            );
        }
    }
}

/// Whether no transform diagonalises the problem's linear part. The back ends' memory then grows with what a step needs.
fn lacks_eigenbasis(entry: &Entry) -> bool {
    entry.name().contains("advection") || entry.name() == "fe-fisher"
}

/// The methods that a problem is run with.
fn methods(entry: &Entry) -> Vec<Method> {
    let named = |names: &[&str]| names.iter().map(|name| Method::named(name).unwrap()).collect();
    // Exponential Rosenbrock methods are left out. A Jacobian is a new operator in every step, whose analysis allocates.
    let has_fixed_linear_part = |method: &Method| {
        matches!(
            method.family(),
            Family::ExponentialAdams | Family::ExponentialRungeKutta | Family::ExponentialCollocation
        )
    };
    if lacks_eigenbasis(entry) {
        return named(&["tsitouras-54"]);
    }
    if entry.name() == "caraxis3" {
        return named(&["radau-iia-3"]);
    }
    if entry.name() == "caraxis2" || entry.name() == "nand" {
        return named(&["radau-iia-3", "bdf"]);
    }
    match entry.shape().len() {
        0 => named(&["radau-iia-3", "bdf", "rodas5p", "esdirk436"]),
        1 => Method::all().into_iter().filter(has_fixed_linear_part).collect(),
        _ => named(&["exprk4s6", "exp-adams"]),
    }
}

/// The points along each axis, where the standard grid is not used. They just suffice for sharing between threads.
fn points(entry: &Entry) -> Option<usize> {
    if lacks_eigenbasis(entry) {
        return None;
    }
    match entry.shape().len() {
        2 => Some(128),
        3 => Some(32),
        _ => None,
    }
}

#[test]
fn a_warm_step_allocates_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    // A thread allocates when it starts and when it first looks for work.
    pool.broadcast(|_| rayon::yield_now());
    pool.install(|| {
        for entry in gallery::all() {
            match entry.build(points(entry)).unwrap() {
                AnyCase::Real(case) => check(entry, &case),
                AnyCase::Complex(case) => check(entry, &case),
            }
        }
    });
}
