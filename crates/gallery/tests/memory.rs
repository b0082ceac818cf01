//! Memory grows with the unknowns, and not with the length of a run. This is a program of its own, as the count is of
//! the whole process.

use std::alloc::System;

use integrators::{LinearMethod, Problem, Solver};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn memory_is_bounded() {
    an_implicit_solve_holds_a_fixed_number_of_vectors();
    a_stream_takes_no_more_memory_for_a_longer_run();
}

fn a_stream_takes_no_more_memory_for_a_longer_run() {
    let problem = Problem::new(2, |_, u, f| f.copy_from_slice(&[u[1], -u[0]]));
    let bytes = |end: f64| {
        let region = Region::new(ALLOCATOR);
        let times = (0..).map(f64::from);
        Solver::new(&problem)
            .stream(&[1.0, 0.0], 0.0..end, times, |_, _| std::ops::ControlFlow::Continue(()))
            .unwrap();
        region.change().bytes_allocated
    };
    assert!(bytes(10.0) + 1000 > bytes(1000.0));
}

/// All that a solve of diffusion on a ring of `n` points allocates, in vectors, where it is `asked` to solve in one way and
/// `expected` to solve in another.
fn vectors_allocated(n: usize, asked: LinearMethod, expected: LinearMethod) -> usize {
    let problem = Problem::new(n, |_, u, f| {
        for j in 0..n {
            f[j] = 50.0 * (u[(j + 1) % n] - 2.0 * u[j] + u[(j + n - 1) % n]) - u[j].powi(3);
        }
    });
    let start: Vec<f64> = (0..n).map(|j| (j as f64 * std::f64::consts::TAU / 100.0).sin()).collect();
    let region = Region::new(ALLOCATOR);
    let solver = Solver::new(&problem).method("bdf").linear_solver(asked).rtol(1e-3);
    assert_eq!(solver.solve(&start, 0.0..0.5).unwrap().linear_solver(), Some(expected));
    region.change().bytes_allocated / size_of_val(&start[..])
}

fn an_implicit_solve_holds_a_fixed_number_of_vectors() {
    for n in [10_000, 80_000] {
        let vectors = vectors_allocated(n, LinearMethod::Gmres, LinearMethod::Gmres);
        assert!(vectors < 80, "{vectors} vectors of {n}");
    }
    let [small, large] =
        [10_000, 80_000].map(|n| vectors_allocated(n, LinearMethod::Auto, LinearMethod::BandedLu));
    assert!(large <= small + 1, "{small} vectors, and then {large}");
}
