//! The integrators on operators that no transform makes diagonal.

use std::f64::consts::PI;

use approx::abs_diff_eq;
use integrators::{Backend, Problem, Solver};
use linops::{Axis, Banded, Dense, GridTransform, KroneckerSum, MatrixFree, Operator, Sparse, Transformed};

use crate::distance;

/// The second difference on `n` inner points of the unit interval, with zero boundary values.
fn second_difference(n: usize) -> Banded<f64> {
    let scale = (n as f64 + 1.0).powi(2);
    Banded::constant(n, &[(-1, scale), (0, -2.0 * scale), (1, scale)]).unwrap()
}

/// u' = L u + 10 cos 5t - u³.
fn reaction(linear: &dyn Operator<f64>) -> Problem<'_, f64> {
    Problem::semilinear(linear, |t, u, n| {
        for (n, u) in n.iter_mut().zip(u) {
            *n = 10.0 * (5.0 * t).cos() - u * u * u;
        }
    })
}

#[test]
fn every_back_end_and_operator_gives_the_same_answer() {
    const SIDE: usize = 9;
    // All these operators are the Laplacian on a square.
    let line = second_difference(SIDE);
    let kronecker = KroneckerSum::new(&[&line, &line]).unwrap();
    let axis = Axis::dirichlet(SIDE);
    let symbol = |_, modes: &[f64]| axis.second_difference(modes[0]) + axis.second_difference(modes[1]);
    let transformed = Transformed::from_symbol(GridTransform::new(&[axis; 2], 1).unwrap(), symbol).unwrap();
    let dense = Dense::from_operator(&kronecker).unwrap();
    let sparse = Sparse::from_operator(&kronecker).unwrap();
    let matrix_free = MatrixFree::new(SIDE * SIDE, |x, y| sparse.apply(x, y));
    let cases: [(&dyn Operator<f64>, Backend); 7] = [
        (&dense, Backend::Pade),
        (&sparse, Backend::Chebyshev),
        (&sparse, Backend::Leja),
        (&sparse, Backend::Rational),
        (&matrix_free, Backend::Krylov),
        (&kronecker, Backend::Kronecker),
        (&transformed, Backend::Krylov),
    ];
    let names = ["cox-matthews", "hochbruck-ostermann", "exprk5s10", "lawson4", "exp-radau-2", "exp-adams-4"];
    for name in names {
        let result_and_output = |linear, backend| {
            let problem = reaction(linear);
            let solver = Solver::new(&problem)
                .method(name)
                .backend(backend)
                .backend_tolerance(0.0)
                .steps(6)
                .output_times([0.17]);
            let solution = solver.solve(&[0.5; SIDE * SIDE], 0.0..0.2).unwrap();
            assert_eq!(solution.backend(), Some(backend));
            [solution.state(), &solution.states()[0]].concat()
        };
        let expected = result_and_output(&transformed as &dyn Operator<f64>, Backend::Transform);
        for (linear, backend) in cases {
            let actual = result_and_output(linear, backend);
            assert!(abs_diff_eq!(actual[..], expected[..], epsilon = 1e-11), "{name} on {backend}");
        }
    }
}

#[test]
fn adaptive_steps_meet_the_tolerance_on_iterative_back_ends_and_with_a_mass_matrix() {
    const POINTS: usize = 70;
    let linear = second_difference(POINTS);
    let mass = Banded::constant(POINTS, &[(-1, 1.0 / 6.0), (0, 4.0 / 6.0), (1, 1.0 / 6.0)]).unwrap();
    for problem in [reaction(&linear), reaction(&linear).with_mass(&mass)] {
        let solve = |solver: Solver<'_, f64>| solver.solve(&[0.0; POINTS], 0.0..0.1).unwrap().into_state();
        let expected = solve(Solver::new(&problem).backend(Backend::Pade).rtol(1e-9));
        for (name, backend) in [
            ("exprk4s6", Backend::Chebyshev),
            ("exp-adams", Backend::Rational),
            ("exprb43", Backend::Auto),
            ("etd2rk", Backend::Leja),
        ] {
            let actual = solve(Solver::new(&problem).method(name).backend(backend).rtol(1e-5).atol(1e-5));
            assert!(abs_diff_eq!(actual[..], expected[..], epsilon = 1e-4), "{name} on {backend}");
        }
    }
}

#[test]
fn each_group_of_stages_takes_one_call() {
    const STEPS: u64 = 3;
    let linear = second_difference(20);
    let problem = reaction(&linear);
    let calls_per_step =
        [("etd1", 1), ("krogstad", 4), ("exprk4s6", 4), ("exprk5s10", 5), ("exprk6s16", 6), ("epirk4s3a", 2)];
    for (name, calls) in calls_per_step {
        let solution = Solver::new(&problem).method(name).steps(STEPS).solve(&[0.5; 20], 0.1..0.2).unwrap();
        assert_eq!(solution.statistics().actions, STEPS * calls, "{name}");
    }
}

#[test]
fn a_fixed_back_end_tolerance_stalls_where_the_coupled_one_converges() {
    let linear = second_difference(30);
    let problem = reaction(&linear);
    let start: Vec<f64> = (1..=30).map(|j| (f64::from(j) * PI / 31.0).sin()).collect();
    let solve = |solver: Solver<'_, f64>, steps| {
        solver.method("exprk4s6").steps(steps).solve(&start, 0.0..0.5).unwrap().into_state()
    };
    let exact = solve(Solver::new(&problem).backend(Backend::Pade), 2048);

    let coupled = Solver::new(&problem).backend(Backend::Chebyshev);
    let fixed = coupled.clone().backend_tolerance(1e-5);
    let coupled_coarse = distance(&solve(coupled.clone(), 32), &exact);
    let coupled_fine = distance(&solve(coupled, 256), &exact);
    let fixed_coarse = distance(&solve(fixed.clone(), 32), &exact);
    let fixed_fine = distance(&solve(fixed, 256), &exact);
    assert!(coupled_fine < 1e-3 * coupled_coarse, "{coupled_coarse:e} falls to {coupled_fine:e}");
    assert!(fixed_fine > 3e-2 * fixed_coarse, "{fixed_coarse:e} falls to {fixed_fine:e}");
    assert!(fixed_fine > 1e3 * coupled_fine, "{fixed_fine:e} beside {coupled_fine:e}");
}

#[test]
fn the_abscissa_can_limit_the_step() {
    // The numerical abscissa of this matrix is 50.
    let non_normal = Dense::from_rows(&[[-1.0, 102.0], [0.0, -1.0]]).unwrap();
    let problem = Problem::semilinear(non_normal, |_, _, _| ());
    let steps = |solver: Solver<'_, f64>| solver.solve(&[0.0, 1.0], 0.0..1.0).unwrap().statistics().steps;
    let free_steps = steps(Solver::new(&problem).method("exprk4s6"));
    let limited_steps = steps(Solver::new(&problem).abscissa_limit(1.0));
    assert!(free_steps < 6, "{free_steps}");
    assert!((50..=53).contains(&limited_steps), "{limited_steps}");

    let refusal = Solver::new(&problem).backend(Backend::Chebyshev).solve(&[0.0, 1.0], 0.0..1.0).unwrap_err();
    assert!(refusal.to_string().contains("Hermitian"), "{refusal}");
    assert_eq!(refusal.partial().unwrap().statistics().rejected, 0);
}
