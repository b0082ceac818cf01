//! A warm step allocates nothing. This is a program of its own, as the count is of the whole process.

use std::alloc::System;

use gallery::{AnyCase, Case};
use integrators::{Family, Method, Scalar, Solver};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn check<T: Scalar>(name: &str, case: &Case<T>, end: f64, methods: &[Method]) {
    for method in methods {
        let solver = Solver::new(&case.problem).method(method).rtol(1e-8).max_step(end / 20.0);
        for solver in [solver, Solver::new(&case.problem).method(method).steps(20_000)] {
            let (mut run, mut within) = (solver.start(&case.start, 0.0..end).unwrap(), case.start.clone());
            let mut step = || {
                run.step().unwrap();
                run.interpolate((run.previous_time() + run.time()) / 2.0, &mut within).unwrap();
                assert!(run.state()[0].is_finite());
            };
            // Adams methods take their first fixed steps by another method.
            (0..8).for_each(|_| step());
            let region = Region::new(ALLOCATOR);
            (0..8).for_each(|_| step());
            let change = region.change();
            assert_eq!(change.allocations + change.reallocations, 0, "{name} by {}", method.name());
        }
    }
}

#[test]
fn a_warm_step_allocates_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    // A thread allocates when it starts and when it first looks for work.
    pool.broadcast(|_| rayon::yield_now());
    pool.install(|| {
        for entry in gallery::all() {
            // The larger grids are just large enough to be shared between threads.
            let (points, methods): (_, Vec<Method>) = match entry.shape().len() {
                // A Jacobian is a new operator in every step, whose analysis allocates.
                1 => (
                    None,
                    Method::all()
                        .into_iter()
                        .filter(|method| {
                            matches!(
                                method.family(),
                                Family::ExponentialAdams
                                    | Family::ExponentialRungeKutta
                                    | Family::ExponentialCollocation
                            )
                        })
                        .collect(),
                ),
                // Outside an eigenbasis, the back ends' memory grows with what a step needs.
                _ if entry.name().contains("advection") || entry.name() == "fe-fisher" => {
                    (None, vec![Method::named("tsitouras-54").unwrap()])
                }
                0 => (
                    None,
                    ["radau-iia-3", "bdf", "rodas5p", "esdirk436"]
                        .map(|name| Method::named(name).unwrap())
                        .into(),
                ),
                rank => (
                    Some(if rank == 2 { 128 } else { 32 }),
                    ["exprk4s6", "exp-adams"].map(|name| Method::named(name).unwrap()).into(),
                ),
            };
            // Fixed steps must resolve the fast start of the small systems.
            let end = if entry.shape().is_empty() { 1e-3 } else { entry.end() };
            match entry.build(points).unwrap() {
                AnyCase::Real(case) => check(entry.name(), &case, end, &methods),
                AnyCase::Complex(case) => check(entry.name(), &case, end, &methods),
            }
        }
    });
}
