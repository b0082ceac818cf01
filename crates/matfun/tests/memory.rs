//! The memory of the back ends. This is a program of its own, as the count is of the whole process.

use std::alloc::System;

use linops::{Banded, KroneckerSum, MatrixFree, Operator};
use matfun::{Backend, Plan};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The vectors that a plan holds after its first call, and the allocations of its third.
fn measure(a: &dyn Operator<f64>, backend: Backend) -> (f64, usize) {
    let (v, mut early, mut late) = (vec![1.0; a.dim()], vec![0.0; a.dim()], vec![0.0; a.dim()]);
    let mut plan = Plan::new(a).with_backend(backend).with_tolerance(1e-8);
    let mut call = || {
        let region = Region::new(ALLOCATOR);
        plan.apply(&[0.5, 1.0], &[&v, &v, &v, &v], &mut [&mut early, &mut late]).unwrap();
        region.change()
    };
    let (first, _, third) = (call(), call(), call());
    (
        (first.bytes_allocated - first.bytes_deallocated) as f64 / (8 * a.dim()) as f64,
        third.allocations + third.reallocations,
    )
}

#[test]
fn polynomial_back_ends_hold_few_vectors_and_warm_calls_allocate_nothing() {
    let line = |n| Banded::constant(n, &[(-1, 20.0), (0, -40.0), (1, 20.0)]).unwrap();
    let a = line(30_000);
    let hidden = MatrixFree::new(30_000, |x, y| a.apply(x, y));
    for backend in [Backend::Leja, Backend::Chebyshev] {
        for (vectors, allocations) in [measure(&a, backend), measure(&hidden, backend)] {
            assert!(
                vectors < 4.5 && allocations == 0,
                "{backend}: {vectors} vectors, {allocations} allocations"
            );
        }
    }
    let plane = KroneckerSum::new(&[&line(10), &line(12)]).unwrap();
    for backend in [Backend::Auto, Backend::Pade, Backend::Krylov, Backend::Rational, Backend::Kronecker] {
        assert_eq!(measure(&plane, backend).1, 0, "{backend}");
    }
}
