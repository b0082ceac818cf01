//! The integrators on operators that no transform makes diagonal.

use integrators::{Backend, Method, Problem, Solver};
use linops::{Axis, Banded, Dense, GridTransform, KroneckerSum, MatrixFree, Operator, Sparse, Transformed};

use crate::distance;

const SIDE: usize = 9;

fn line(n: usize) -> Banded<f64> {
    let scale = (n as f64 + 1.0).powi(2);
    Banded::constant(n, &[(-1, scale), (0, -2.0 * scale), (1, scale)]).unwrap()
}

fn reaction(linear: &dyn Operator<f64>) -> Problem<'_, f64> {
    Problem::semilinear(linear, |t, u, n| {
        n.iter_mut().zip(u).for_each(|(n, u)| *n = 10.0 * (5.0 * t).cos() - u * u * u)
    })
}

#[test]
fn every_back_end_and_operator_gives_the_same_answer() {
    let (axis, kronecker) = (Axis::dirichlet(SIDE), KroneckerSum::new(&[&line(SIDE), &line(SIDE)]).unwrap());
    let symbol = |_, m: &[f64]| axis.second_difference(m[0]) + axis.second_difference(m[1]);
    let transformed = Transformed::from_symbol(GridTransform::new(&[axis; 2], 1).unwrap(), symbol).unwrap();
    let (dense, sparse) =
        (Dense::from_operator(&kronecker).unwrap(), Sparse::from_operator(&kronecker).unwrap());
    let free = MatrixFree::new(SIDE * SIDE, |x, y| sparse.apply(x, y));
    let routes: [(&dyn Operator<f64>, Backend); 7] = [
        (&dense, Backend::Pade),
        (&sparse, Backend::Chebyshev),
        (&sparse, Backend::Leja),
        (&sparse, Backend::Rational),
        (&free, Backend::Krylov),
        (&kronecker, Backend::Kronecker),
        (&transformed, Backend::Krylov),
    ];
    for name in ["cox-matthews", "hochbruck-ostermann", "exprk5s10", "lawson4", "exp-radau-2", "exp-adams-4"]
    {
        let solve = |linear, backend| {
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
        let expected = solve(&transformed as &dyn Operator<f64>, Backend::Transform);
        for (linear, backend) in routes {
            assert!(distance(&solve(linear, backend), &expected) < 1e-11, "{name} on {backend}");
        }
    }
}

#[test]
fn adaptive_steps_meet_the_tolerance_on_iterative_back_ends_and_with_a_mass_matrix() {
    let (a, mass) =
        (line(70), Banded::constant(70, &[(-1, 1.0 / 6.0), (0, 4.0 / 6.0), (1, 1.0 / 6.0)]).unwrap());
    for problem in [reaction(&a), reaction(&a).with_mass(&mass)] {
        let solve = |solver: Solver<'_, f64>| solver.solve(&[0.0; 70], 0.0..0.1).unwrap().into_state();
        let expected = solve(Solver::new(&problem).backend(Backend::Pade).rtol(1e-9));
        for (name, backend) in [
            ("exprk4s6", Backend::Chebyshev),
            ("exp-adams", Backend::Rational),
            ("exprb43", Backend::Auto),
            ("etd2rk", Backend::Leja),
        ] {
            let error = distance(
                &solve(Solver::new(&problem).method(name).backend(backend).rtol(1e-5).atol(1e-5)),
                &expected,
            );
            assert!(error < 1e-4, "{name}: {error:e}");
        }
    }
}

#[test]
fn each_group_of_stages_takes_one_call() {
    let a = line(20);
    for (name, calls) in
        [("etd1", 1), ("krogstad", 4), ("exprk4s6", 4), ("exprk5s10", 5), ("exprk6s16", 6), ("epirk4s3a", 2)]
    {
        let solution = Solver::new(&reaction(&a))
            .method(Method::named(name).unwrap())
            .steps(3)
            .solve(&[0.5; 20], 0.1..0.2)
            .unwrap();
        assert_eq!(solution.statistics().actions, 3 * calls, "{name}");
    }
}

#[test]
fn a_fixed_back_end_tolerance_stalls_where_the_coupled_one_converges() {
    let a = line(30);
    let problem = reaction(&a);
    let start: Vec<f64> = (1..=30).map(|j| (f64::from(j) * std::f64::consts::PI / 31.0).sin()).collect();
    let solve = |solver: Solver<'_, f64>, steps| {
        solver.method("exprk4s6").steps(steps).solve(&start, 0.0..0.5).unwrap().into_state()
    };
    let exact = solve(Solver::new(&problem).backend(Backend::Pade), 2048);
    let errors = |solver: Solver<'_, f64>| {
        [32, 256].map(|steps| distance(&solve(solver.clone().backend(Backend::Chebyshev), steps), &exact))
    };
    let (coupled, fixed) =
        (errors(Solver::new(&problem)), errors(Solver::new(&problem).backend_tolerance(1e-5)));
    assert!(
        coupled[1] < 1e-3 * coupled[0] && fixed[1] > 3e-2 * fixed[0] && fixed[1] > 1e3 * coupled[1],
        "{coupled:?}, {fixed:?}"
    );
}

#[test]
fn the_abscissa_can_limit_the_step() {
    let problem = Problem::semilinear(Dense::from_rows(&[[-1.0, 102.0], [0.0, -1.0]]).unwrap(), |_, _, _| ());
    let steps = |solver: Solver<'_, f64>| solver.solve(&[0.0, 1.0], 0.0..1.0).unwrap().statistics().steps;
    assert!(
        steps(Solver::new(&problem)) < 6
            && (50..=53).contains(&steps(Solver::new(&problem).abscissa_limit(1.0)))
    );
    let refusal = Solver::new(&problem).backend(Backend::Chebyshev).solve(&[0.0, 1.0], 0.0..1.0).unwrap_err();
    assert!(
        refusal.to_string().contains("Hermitian") && refusal.partial().unwrap().statistics().rejected == 0
    );
}
