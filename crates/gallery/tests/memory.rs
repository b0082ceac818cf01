//! Jacobian-free solves take memory in proportion to the unknowns. This is a program of its own, as the count is of
//! the whole process.

use std::alloc::System;

use integrators::{Problem, Solver};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_jacobian_free_solve_holds_a_fixed_number_of_vectors() {
    for n in [10_000, 80_000] {
        let problem = Problem::new(n, |_, u: &[f64], f| {
            (0..n).for_each(|j| {
                f[j] = 50.0 * (u[(j + 1) % n] - 2.0 * u[j] + u[(j + n - 1) % n]) - u[j].powi(3)
            });
        });
        let start: Vec<f64> = (0..n).map(|j| (j as f64 * std::f64::consts::TAU / 100.0).sin()).collect();
        let region = Region::new(ALLOCATOR);
        let solution = Solver::new(&problem).rtol(1e-3).solve(&start, 0.0..0.5).unwrap();
        let vectors = region.change().bytes_allocated / (8 * n);
        assert!(solution.statistics().products > 0 && vectors < 80, "{vectors} vectors of {n}");
    }
}
