//! Newton's iteration, and the ways to its Jacobian.

mod faulty_solvers;
mod plug_ins;
mod sparsity;

use std::sync::Mutex;

use approx::assert_abs_diff_eq;
use integrators::{Banded, Diagonal, Error, LinearMethod, Problem, Solver, Sparse};

use crate::distance;

#[test]
fn newton_converges_quadratically_on_porous_drag() {
    // u' = s - a u - b |u| u. One step of backward Euler from 0, of size 1, solves (1 + a) u + b u² = s.
    let source = 100.0;
    let a = 1.0;
    let b = 10.0;
    let iterates = Mutex::new(Vec::new());
    let problem =
        Problem::new(1, |_, u, f| f[0] = source - a * u[0] - b * u[0].abs() * u[0]).with_jacobian(|_, u| {
            iterates.lock().unwrap().push(u[0]);
            Diagonal::new([-a - 2.0 * b * u[0].abs()])
        });
    let solution = Solver::new(&problem).method("backward-euler").steps(1).solve(&[0.0], 0.0..1.0).unwrap();
    let root = (((1.0 + a) * (1.0 + a) + 4.0 * b * source).sqrt() - (1.0 + a)) / (2.0 * b);
    assert_abs_diff_eq!(solution.state()[0], root, epsilon = 1e-9);

    // Near the root, each error is this constant times the square of the one before.
    let constant = b / (1.0 + a + 2.0 * b * root);
    let errors: Vec<f64> =
        iterates.lock().unwrap().iter().map(|u| (u - root).abs()).filter(|&error| error < 0.5).collect();
    assert!(errors.len() >= 2, "{errors:?}");
    for pair in errors.windows(2) {
        assert_abs_diff_eq!(pair[1] / (constant * pair[0] * pair[0]), 1.0, epsilon = 0.2);
    }
}

#[test]
fn a_stage_without_a_solution_is_reported_or_avoided() {
    // u' = u² has the solution 1 / (1 - t), but z = 0.9 (1 + z)² has no real root.
    let problem = Problem::new(1, |_, u, f| f[0] = u[0] * u[0]);
    let failure =
        Solver::new(&problem).method("backward-euler").steps(1).solve(&[1.0], 0.0..0.9).unwrap_err();
    assert!(matches!(failure.error(), Error::NotConverged { .. } | Error::Singular { .. }), "{failure}");

    let solution =
        Solver::new(&problem).method("radau-iia-3").first_step(0.9).solve(&[1.0], 0.0..0.9).unwrap();
    assert_abs_diff_eq!(solution.state()[0], 10.0, epsilon = 1e-5);
}

/// uₜ = uₓₓ - u³ + s on a grid, with a source s that gives it the solution x(1 - x)e⁻ᵗ.
struct ReactionDiffusion {
    points: usize,
}

impl ReactionDiffusion {
    fn exact(&self, t: f64) -> Vec<f64> {
        let positions = (1..=self.points).map(|j| j as f64 / (self.points + 1) as f64);
        positions.map(|x| x * (1.0 - x) * (-t).exp()).collect()
    }

    fn inverse_spacing_squared(&self) -> f64 {
        ((self.points + 1) as f64).powi(2)
    }

    /// out += uₓₓ.
    fn add_diffusion(&self, u: &[f64], out: &mut [f64]) {
        for j in 0..self.points {
            let left = if j == 0 { 0.0 } else { u[j - 1] };
            let right = u.get(j + 1).copied().unwrap_or(0.0);
            out[j] += self.inverse_spacing_squared() * (left - 2.0 * u[j] + right);
        }
    }

    /// out = s - u³.
    fn reaction(&self, t: f64, u: &[f64], out: &mut [f64]) {
        for ((out, u), exact) in out.iter_mut().zip(u).zip(self.exact(t)) {
            *out = exact.powi(3) - u.powi(3) - exact + 2.0 * (-t).exp();
        }
    }

    /// The matrix of uₓₓ, with `shift(j)` added to its diagonal.
    fn operator(&self, shift: impl Fn(usize) -> f64) -> Result<Banded<f64>, linops::Error> {
        let weight = self.inverse_spacing_squared();
        let beside = vec![weight; self.points - 1];
        let diagonal = (0..self.points).map(|j| shift(j) - 2.0 * weight).collect();
        Banded::new(self.points, &[(-1, beside.clone()), (0, diagonal), (1, beside)])
    }

    fn pattern(&self) -> impl Iterator<Item = (usize, usize)> + Clone + Send + Sync {
        (0..self.points).flat_map(|i| (i.saturating_sub(1)..self.points.min(i + 2)).map(move |j| (i, j)))
    }

    /// The problem as one closure, with no structure.
    fn plain(&self) -> Problem<'_, f64> {
        Problem::new(self.points, |t, u, f| {
            self.reaction(t, u, f);
            self.add_diffusion(u, f);
        })
    }

    fn with_jacobian(&self) -> Problem<'_, f64> {
        self.plain().with_jacobian(|_, u| self.operator(|j| -3.0 * u[j] * u[j]))
    }

    fn semilinear(&self) -> Problem<'_, f64> {
        Problem::semilinear(self.operator(|_| 0.0).unwrap(), |t, u, n| self.reaction(t, u, n))
    }

    /// uₜ = uₓₓ alone, as a closure.
    fn diffusion(&self) -> Problem<'_, f64> {
        Problem::new(self.points, |_, u, g| self.add_diffusion(u, g))
    }

    fn split(&self) -> Problem<'_, f64> {
        Problem::split(self.diffusion(), |t, u, f| self.reaction(t, u, f))
    }
}

#[test]
fn every_kind_of_jacobian_and_solver_gives_the_solution() {
    let model = ReactionDiffusion { points: 40 };
    let by_product = model.plain().with_jacobian_product(|_, u, v, out| {
        out.iter_mut().enumerate().for_each(|(j, out)| *out = -3.0 * u[j] * u[j] * v[j]);
        model.add_diffusion(v, out);
    });
    let jacobi = model.plain().with_preconditioner(|_, _, gamma, r, z| {
        let diagonal = 1.0 + 2.0 * gamma * model.inverse_spacing_squared();
        z.iter_mut().zip(r).for_each(|(z, r)| *z = r / diagonal);
    });
    let stored = [
        (model.plain(), LinearMethod::Auto),
        (model.plain().with_sparsity(model.pattern()), LinearMethod::Auto),
        (model.with_jacobian(), LinearMethod::Auto),
        (model.with_jacobian(), LinearMethod::SparseLu),
        (model.with_jacobian(), LinearMethod::Cg),
        (model.with_jacobian(), LinearMethod::BiCgStab),
    ];
    let jacobian_free = [(by_product, LinearMethod::Gmres), (jacobi, LinearMethod::Auto)];
    for (case, (problem, linear)) in stored.iter().chain(&jacobian_free).enumerate() {
        for name in ["bdf", "radau-iia-3", "esdirk436", "rodas4"] {
            let solver = Solver::new(problem).method(name).linear_solver(*linear);
            let solution = solver.solve(&model.exact(0.0), 0.0..1.0).unwrap();
            let error = distance(solution.state(), &model.exact(1.0));
            let work = solution.statistics();
            assert!(error < 2e-6 && work.steps < 150, "{name}, case {case}: {error:e}, {work:?}");
            let keeps_jacobians = case < stored.len() && name != "rodas4";
            if keeps_jacobians {
                assert!(2 * work.jacobians < work.steps, "{name}, case {case}: {work:?}");
            }
        }
    }
}

#[test]
fn a_large_problem_needs_no_dense_jacobian() {
    let model = ReactionDiffusion { points: 20_000 };
    let krylov_iterations = |problem: Problem<'_, f64>| {
        let solution =
            Solver::new(&problem).method("bdf").rtol(1e-4).solve(&model.exact(0.0), 0.0..1.0).unwrap();
        let work = solution.statistics();
        assert_abs_diff_eq!(distance(solution.state(), &model.exact(1.0)), 0.0, epsilon = 1e-4);
        assert!(work.evaluations < 600, "{work:?}");
        work.products
    };
    assert_eq!(krylov_iterations(model.plain().with_sparsity(model.pattern())), 0);
    assert_eq!(krylov_iterations(model.semilinear()), 0);
    assert_eq!(krylov_iterations(model.plain()), 0);
}

#[test]
fn a_solver_or_pattern_that_does_not_fit_is_named() {
    let model = ReactionDiffusion { points: 5 };
    let message = |problem: &Problem<'_, f64>, linear| {
        Solver::new(problem)
            .method("bdf")
            .linear_solver(linear)
            .solve(&model.exact(0.0), 0.0..1.0)
            .unwrap_err()
            .to_string()
    };
    assert!(message(&model.plain(), LinearMethod::SparseLu).contains("sparsity pattern"));
    assert!(message(&model.plain().with_sparsity([(0, 5)]), LinearMethod::Auto).contains("(0, 5)"));
}

#[test]
fn a_jacobian_that_outgrows_its_band_is_kept_whole() {
    // From t = 1 on, the last unknown is tied stiffly to the first. All stay at cos t.
    let n = 400;
    let entries = move |t: f64| {
        let mut entries: Vec<(usize, usize, f64)> = (0..n).map(|i| (i, i, -1e3)).collect();
        if t > 1.0 {
            entries.extend([(n - 1, 0, 1e8), (n - 1, n - 1, -1e8)]);
        }
        entries
    };
    let problem = Problem::new(n, |t, u, f| {
        f.fill(-t.sin());
        for (i, j, entry) in entries(t) {
            f[i] += entry * (u[j] - t.cos());
        }
    });
    let problem = problem.with_jacobian(|t, _| Sparse::from_triplets(n, entries(t)));
    // A Rosenbrock method is wrong at once if its Jacobian is.
    let solver = Solver::new(&problem).method("rodas4").stop_times([1.0]).steps(20);
    let solution = solver.solve(&vec![1.0; n], 0.0..2.0).unwrap();
    assert_abs_diff_eq!(solution.state(), vec![2f64.cos(); n].as_slice(), epsilon = 1e-5);
}

/// The stiff half makes up the whole residual, so a Krylov method could meet a relative goal without touching the other.
#[test]
fn a_krylov_method_corrects_slow_unknowns_beside_very_stiff_ones() {
    const DIM: usize = 60;
    let problem = Problem::new(DIM, |t, u, f| {
        for (i, (f, u)) in f.iter_mut().zip(u).enumerate() {
            let rate = if i < DIM / 2 { 10f64.powf(t - 4.0) } else { 0.02 * i as f64 };
            *f = rate * (t.cos() - u) - t.sin();
        }
    });
    for rtol in [1e-5, 1e-6, 1e-7, 1e-8] {
        let solver = Solver::new(&problem).method("bdf").linear_solver(LinearMethod::Gmres).rtol(rtol);
        let solution = solver.solve(&[1.0; DIM], 0.0..10.0).unwrap();
        assert_abs_diff_eq!(solution.state(), &[10f64.cos(); DIM][..], epsilon = crate::TOLERANCES * rtol);
    }
}
