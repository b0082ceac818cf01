//! Newton's iteration, and the ways to its Jacobian.

use std::sync::Mutex;

use integrators::{Error, Problem, Solver, Sparse};
use linops::Banded;
use linops::solvers::LinearMethod;

use crate::distance;

#[test]
fn newton_converges_quadratically_on_porous_drag() {
    let (source, a, b) = (100.0, 1.0, 10.0);
    let points = Mutex::new(Vec::new());
    let problem =
        Problem::new(1, |_, u, f| f[0] = source - a * u[0] - b * u[0].abs() * u[0]).with_jacobian(|_, u| {
            points.lock().unwrap().push(u[0]);
            linops::Diagonal::new([-a - 2.0 * b * u[0].abs()])
        });
    let solution = Solver::new(&problem).method("backward-euler").steps(1).solve(&[0.0], 0.0..1.0).unwrap();
    let root = (((1.0 + a) * (1.0 + a) + 4.0 * b * source).sqrt() - (1.0 + a)) / (2.0 * b);
    assert!(distance(solution.state(), &[root]) < 1e-9);
    let errors: Vec<f64> =
        points.lock().unwrap().iter().map(|u| (u - root).abs()).filter(|&error| error < 0.5).collect();
    let constant = b / (1.0 + a + 2.0 * b * root);
    assert!(
        errors.len() >= 2 && errors.windows(2).all(|e| (e[1] / (constant * e[0] * e[0]) - 1.0).abs() < 0.2),
        "{errors:?}"
    );
}

#[test]
fn a_stage_without_a_solution_is_reported_or_avoided() {
    let problem = Problem::new(1, |_, u, f| f[0] = u[0] * u[0]);
    let solver = Solver::new(&problem).method("backward-euler");
    let failure = solver.clone().steps(1).solve(&[1.0], 0.0..0.9).unwrap_err();
    assert!(matches!(failure.error(), Error::NotConverged { .. } | Error::Singular { .. }), "{failure}");
    assert!(
        distance(
            solver.method("radau-iia-3").first_step(0.9).solve(&[1.0], 0.0..0.9).unwrap().state(),
            &[10.0]
        ) < 1e-5
    );
}

/// uₜ = uₓₓ - u³ + s on n points, with the solution x(1 - x)e⁻ᵗ.
struct Reaction(usize);

impl Reaction {
    fn exact(&self, t: f64) -> Vec<f64> {
        (1..=self.0).map(|j| j as f64 / (self.0 + 1) as f64).map(|x| x * (1.0 - x) * (-t).exp()).collect()
    }

    fn scale(&self) -> f64 {
        ((self.0 + 1) as f64).powi(2)
    }

    fn add_diffusion(&self, u: &[f64], out: &mut [f64]) {
        let at = |j: usize| u.get(j).copied().unwrap_or(0.0);
        out.iter_mut()
            .enumerate()
            .for_each(|(j, out)| *out += self.scale() * (at(j.wrapping_sub(1)) - 2.0 * u[j] + at(j + 1)));
    }

    fn reaction(&self, t: f64, u: &[f64], out: &mut [f64]) {
        for ((out, u), exact) in out.iter_mut().zip(u).zip(self.exact(t)) {
            *out = exact.powi(3) - u.powi(3) - exact + 2.0 * (-t).exp();
        }
    }

    fn plain(&self) -> Problem<'_, f64> {
        Problem::new(self.0, |t, u, f| {
            self.reaction(t, u, f);
            self.add_diffusion(u, f);
        })
    }

    fn operator(&self, shift: impl Fn(usize) -> f64) -> Result<Banded<f64>, linops::Error> {
        let (side, diagonal) =
            (vec![self.scale(); self.0 - 1], (0..self.0).map(|j| shift(j) - 2.0 * self.scale()));
        Banded::new(self.0, &[(-1, side.clone()), (0, diagonal.collect()), (1, side)])
    }

    fn pattern(&self) -> impl Iterator<Item = (usize, usize)> + Clone + Send + Sync {
        (0..self.0).flat_map(|i| (i.saturating_sub(1)..self.0.min(i + 2)).map(move |j| (i, j)))
    }
}

#[test]
fn every_kind_of_jacobian_and_solver_gives_the_solution() {
    let model = Reaction(40);
    let given = || model.plain().with_jacobian(|_, u| model.operator(|j| -3.0 * u[j] * u[j]));
    let by_product = model.plain().with_jacobian_product(|_, u, v, out| {
        out.iter_mut().enumerate().for_each(|(j, out)| *out = -3.0 * u[j] * u[j] * v[j]);
        model.add_diffusion(v, out);
    });
    let jacobi = model.plain().with_preconditioner(|_, _, gamma, r, z| {
        z.iter_mut().zip(r).for_each(|(z, r)| *z = r / (1.0 + 2.0 * gamma * model.scale()));
    });
    let cases = [
        (model.plain(), LinearMethod::Auto),
        (model.plain().with_sparsity(model.pattern()), LinearMethod::Auto),
        (given(), LinearMethod::Auto),
        (given(), LinearMethod::SparseLu),
        (given(), LinearMethod::Cg),
        (given(), LinearMethod::BiCgStab),
        (by_product, LinearMethod::Gmres),
        (jacobi, LinearMethod::Auto),
    ];
    for (case, (problem, linear)) in cases.iter().enumerate() {
        for name in ["bdf", "radau-iia-3", "esdirk436", "rodas4"] {
            let solution = Solver::new(problem)
                .method(name)
                .linear_solver(*linear)
                .solve(&model.exact(0.0), 0.0..1.0)
                .unwrap();
            let (error, work) = (distance(solution.state(), &model.exact(1.0)), solution.statistics());
            assert!(error < 2e-6 && work.steps < 150, "{name}, case {case}: {error:e}, {work:?}");
            assert!(
                name == "rodas4" || case > 5 || 2 * work.jacobians < work.steps,
                "{name}, case {case}: {work:?}"
            );
        }
    }
}

#[test]
fn a_large_problem_needs_no_dense_jacobian() {
    let model = Reaction(20_000);
    let sparse = model.plain().with_sparsity(model.pattern());
    let semilinear = Problem::semilinear(model.operator(|_| 0.0).unwrap(), |t, u, n| model.reaction(t, u, n));
    for (problem, free) in [(&sparse, false), (&semilinear, true)] {
        let solution =
            Solver::new(problem).method("bdf").rtol(1e-4).solve(&model.exact(0.0), 0.0..1.0).unwrap();
        let work = solution.statistics();
        assert!(distance(solution.state(), &model.exact(1.0)) < 1e-4 && work.evaluations < 600, "{work:?}");
        assert_eq!(work.products > 0, free);
    }
}

#[test]
fn a_solver_or_pattern_that_does_not_fit_is_named() {
    let model = Reaction(5);
    let message = |problem: &Problem<'_, f64>, linear| {
        Solver::new(problem).linear_solver(linear).solve(&model.exact(0.0), 0.0..1.0).unwrap_err().to_string()
    };
    assert!(message(&model.plain(), LinearMethod::SparseLu).contains("sparsity pattern"));
    assert!(message(&model.plain().with_sparsity([(0, 5)]), LinearMethod::Auto).contains("(0, 5)"));
}

#[test]
fn a_jacobian_that_outgrows_its_band_is_kept_whole() {
    // From t = 1 on, the last unknown is tied stiffly to the first. All stay at cos t.
    let n = 400;
    let entries = move |t: f64| {
        let tie = (t > 1.0).then_some([(n - 1, 0, 1e8), (n - 1, n - 1, -1e8)]);
        (0..n).map(|i| (i, i, -1e3)).chain(tie.into_iter().flatten())
    };
    let problem = Problem::new(n, |t, u, f| {
        f.fill(-t.sin());
        entries(t).for_each(|(i, j, entry)| f[i] += entry * (u[j] - t.cos()));
    });
    let problem = problem.with_jacobian(|t, _| Sparse::from_triplets(n, entries(t)));
    // A Rosenbrock method is wrong at once if its Jacobian is.
    let solution = Solver::new(&problem)
        .method("rodas4")
        .stop_times([1.0])
        .steps(20)
        .solve(&vec![1.0; n], 0.0..2.0)
        .unwrap();
    assert!(distance(solution.state(), &vec![2f64.cos(); n]) < 1e-5);
}

#[test]
fn the_explicit_default_hands_over_when_a_problem_turns_stiff() {
    let n = 400;
    for (rate, expected) in [(1.0, "tsitouras-54"), (1e7, "radau-iia-5")] {
        let diagonal = (0..n).map(|i| (i, i));
        let chain = (1..n).flat_map(|i| [(i, i - 1, 1.0), (i, i, -1.0)]);
        let problem = Problem::semilinear(Sparse::from_triplets(n, chain).unwrap(), |t: f64, u, out| {
            out.iter_mut().zip(u).for_each(|(out, u)| *out = -t.sin() - rate * (u - t.cos()));
        });
        let problem = problem.with_sparsity(diagonal.chain((1..n).map(|i| (i, i - 1))));
        let solution = Solver::new(&problem).solve(&vec![1.0; n], 0.0..2.0).unwrap();
        assert_eq!(solution.method().name(), expected);
        assert!(solution.statistics().steps < 500);
        assert!(distance(solution.state(), &vec![2f64.cos(); n]) < 1e-5);
    }
}
