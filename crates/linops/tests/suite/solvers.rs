//! Solves with M - γA, by every method.

mod adaptive;
mod adjoint;

use std::f64::consts::FRAC_1_SQRT_2;

use approx::assert_abs_diff_eq;
use linops::solvers::{LinearMethod, LinearSolver, Pencil, Preconditioner};
use linops::{
    Axis, Banded, Complex64, Dense, Diagonal, Error, GridTransform, KroneckerSum, MatrixFree, Operator,
    Scalar, Sparse, Transformed,
};

use crate::{product, random};

const LU_METHODS: [LinearMethod; 3] = [LinearMethod::DenseLu, LinearMethod::BandedLu, LinearMethod::SparseLu];

/// The error allowed in each entry of a solution: the default tolerance of 1e-10, times a condition number of up to 1000.
const MAX_ERROR: f64 = 1e-7;

/// The methods that need only the entries of a matrix, or products with it.
fn general_methods() -> impl Iterator<Item = LinearMethod> {
    LinearMethod::all().filter(|&method| method != LinearMethod::Transform)
}

fn needs_hermitian_system(method: LinearMethod) -> bool {
    matches!(method, LinearMethod::Cg | LinearMethod::Cholesky)
}

/// A five-point stencil on a grid of n × n points, with these weights of the neighbours along each axis.
fn five_point_stencil<T: Scalar>(n: usize, below: T, above: T) -> KroneckerSum<T> {
    let line = Banded::constant(n, &[(-1, below), (0, T::from(-2.0)), (1, above)]).unwrap();
    KroneckerSum::new(&[&line, &line]).unwrap()
}

/// The five-point stencil with unit weights, as an operator that a sine transform diagonalises.
fn laplacian(n: usize) -> Transformed<f64> {
    let axis = Axis::dirichlet(n);
    let scale = (n as f64 + 1.0).powi(-2);
    let symbol = |_, m: &[f64]| scale * (axis.second_difference(m[0]) + axis.second_difference(m[1]));
    Transformed::from_symbol(GridTransform::new(&[axis; 2], 1).unwrap(), symbol).unwrap()
}

/// A matrix with random entries on these diagonals.
fn random_band<T: Scalar>(rng: &mut fastrand::Rng, n: usize, offsets: &[isize]) -> Banded<T> {
    let diagonal = |&offset: &isize| (offset, random::<T>(rng, n.saturating_sub(offset.unsigned_abs())));
    Banded::new(n, &offsets.iter().map(diagonal).collect::<Vec<_>>()).unwrap()
}

fn pencil<'a, T: Scalar>(
    a: &'a dyn Operator<T>,
    mass: Option<&'a dyn Operator<T>>,
    gamma: T,
) -> Pencil<'a, T> {
    match mass {
        Some(mass) => Pencil::new(a, gamma).with_mass(mass),
        None => Pencil::new(a, gamma),
    }
}

/// (M - γA) x, from plain products.
fn multiply<T: Scalar>(pencil: &Pencil<'_, T>, x: &[T]) -> Vec<T> {
    let mass_times_x = pencil.mass().map_or(x.to_vec(), |mass| product(mass, x));
    let a_times_x = product(pencil.operator(), x);
    mass_times_x.into_iter().zip(a_times_x).map(|(mx, ax)| mx - pencil.gamma() * ax).collect()
}

#[track_caller]
fn assert_is_solution<T: Scalar>(found: &[T], expected: &[T]) {
    let as_complex = |x: &[T]| x.iter().map(|&z| z.into()).collect::<Vec<Complex64>>();
    // The two parts of a complex number are compared one by one.
    let epsilon = FRAC_1_SQRT_2 * MAX_ERROR;
    assert_abs_diff_eq!(as_complex(found).as_slice(), as_complex(expected).as_slice(), epsilon = epsilon);
}

/// Sets `solver` up, checks that it finds a known solution, and returns the iterations that took.
#[track_caller]
fn assert_solves<T: Scalar>(solver: &mut LinearSolver<'_, T>, pencil: &Pencil<'_, T>) -> u64 {
    let x = random::<T>(&mut fastrand::Rng::with_seed(1), pencil.operator().dim());
    let mut found = vec![T::from(f64::NAN); x.len()];
    let iterations_before = solver.statistics().iterations;
    solver.setup(pencil).unwrap();
    solver.solve(pencil, &multiply(pencil, &x), &mut found).unwrap();
    assert_is_solution(&found, &x);
    solver.statistics().iterations - iterations_before
}

#[track_caller]
fn assert_fails_with(outcome: Result<(), Error>, expected: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

fn every_method_solves<T: Scalar>() {
    let z = T::from_parts(0.8, 0.6);
    let hermitian = five_point_stencil(12, z, z.conj());
    let general = five_point_stencil(12, T::from(1.5), z * 0.3);
    let mass = Banded::constant(144, &[(-2, z), (0, T::from(4.0)), (2, z.conj())]).unwrap();
    for method in general_methods() {
        for mass in [None, Some(&mass as _)] {
            let mut solver = LinearSolver::new().with_method(method);
            assert_solves(&mut solver, &pencil(&hermitian, mass, T::from(5.0)));
            if needs_hermitian_system(method) {
                assert_fails_with(solver.setup(&Pencil::new(&general, T::one())), "Hermitian");
            } else {
                assert_solves(&mut solver, &pencil(&general, mass, z * 5.0));
            }
        }
    }
}

#[test]
fn every_method_solves_real_and_complex_systems() {
    every_method_solves::<f64>();
    every_method_solves::<Complex64>();
    assert_solves(
        &mut LinearSolver::new().with_method(LinearMethod::Transform),
        &Pencil::new(&laplacian(12), 5.0),
    );
}

#[test]
fn direct_methods_pivot() {
    let mut rng = fastrand::Rng::with_seed(2);
    for n in [2, 8, 30, 200] {
        let without_diagonal = random_band::<f64>(&mut rng, n, &[-3, -1, 1, 2]);
        let zero = Sparse::from_triplets(n, []).unwrap();
        for method in LU_METHODS {
            let mut solver = LinearSolver::new().with_method(method);
            assert_solves(&mut solver, &Pencil::new(&without_diagonal, 1.0).with_mass(&zero));
        }
    }
}

#[test]
fn the_symbolic_analysis_is_reused_until_the_pattern_changes() {
    for method in [LinearMethod::SparseLu, LinearMethod::Cholesky] {
        let mut solver = LinearSolver::new().with_method(method);
        let mut analyses_after = |a: KroneckerSum<f64>, gamma: f64| {
            assert_solves(&mut solver, &Pencil::new(&a, gamma));
            solver.statistics().analyses
        };
        assert_eq!(analyses_after(five_point_stencil(9, 1.0, 1.0), 1.0), 1);
        assert_eq!(analyses_after(five_point_stencil(9, 0.5, 0.5), 7.0), 1);
        assert_eq!(analyses_after(five_point_stencil(10, 1.0, 1.0), 1.0), 2);
    }
}

#[test]
fn preconditioners_cut_the_iterations() {
    let a = five_point_stencil(30, 1.05, 0.95);
    let near = laplacian(30);
    for method in [LinearMethod::Gmres, LinearMethod::BiCgStab] {
        let iterations_with = |preconditioner| {
            let mut solver = LinearSolver::new().with_method(method).with_preconditioner(preconditioner);
            assert_solves(&mut solver, &Pencil::new(&a, 100.0))
        };
        let plain = iterations_with(Preconditioner::identity());
        let ilu = iterations_with(Preconditioner::ilu0());
        let transform = iterations_with(Preconditioner::transform(&near));
        assert!(2 * ilu < plain && transform < 16, "{method}: {plain}, {ilu}, {transform}");
    }
}

#[test]
fn an_exact_preconditioner_leaves_one_iteration() {
    let rates: Vec<f64> = (0..100).map(|i| -1.1f64.powi(i)).collect();
    let a = Banded::new(100, &[(0, &rates)]).unwrap();
    let divide =
        |gamma: f64, r: &[f64], z: &mut [f64]| (0..100).for_each(|i| z[i] = r[i] / (1.0 - gamma * rates[i]));
    for preconditioner in [Preconditioner::jacobi(), Preconditioner::custom(divide)] {
        let mut solver =
            LinearSolver::new().with_method(LinearMethod::Cg).with_preconditioner(preconditioner);
        assert_eq!(assert_solves(&mut solver, &Pencil::new(&a, 2.0)), 1);
    }
}

#[test]
fn the_automatic_choice_follows_the_structure() {
    let chosen = |a: &dyn Operator<f64>, gamma| {
        let mut solver = LinearSolver::new();
        assert_solves(&mut solver, &Pencil::new(a, gamma));
        solver.method()
    };
    let heat = five_point_stencil(20, 1.0, 1.0);
    assert_eq!(chosen(&heat, 1.0), LinearMethod::Cholesky);
    assert_eq!(chosen(&heat, -1.3), LinearMethod::SparseLu);
    assert_eq!(chosen(&five_point_stencil(20, 1.0, 0.5), 1.0), LinearMethod::SparseLu);
    assert_eq!(chosen(&laplacian(20), 1.0), LinearMethod::Transform);
    assert_eq!(chosen(&Dense::from_operator(&heat).unwrap(), 1.0), LinearMethod::DenseLu);
    assert_eq!(chosen(&MatrixFree::new(400, |x, y| heat.apply(x, y)), 1.0), LinearMethod::Gmres);
}

#[test]
fn singular_systems_are_reported() {
    // Diffusion with insulated ends has the constants in its null space, and rounding hides its zero pivot.
    let edges = (1..300).flat_map(|i| {
        let weight = 1.0 / i as f64;
        [(i, i, weight), (i - 1, i - 1, weight), (i, i - 1, -weight), (i - 1, i, -weight)]
    });
    let insulated = Sparse::from_triplets(300, edges).unwrap();
    let ones = Dense::from_fn(2, |_, _| 1.0).unwrap();
    for a in [&insulated as &dyn Operator<f64>, &ones] {
        let pencil = Pencil::of(a);
        let b: Vec<f64> = (0..a.dim()).map(|i| i as f64).collect();
        for method in general_methods() {
            let mut solver = LinearSolver::new().with_method(method).with_max_iterations(600);
            let error =
                solver.setup(&pencil).and_then(|()| solver.solve(&pencil, &b, &mut b.clone())).unwrap_err();
            let is_numerical =
                matches!(error, Error::Singular | Error::NotPositiveDefinite | Error::NotConverged { .. });
            assert!(is_numerical, "{method}: {error}");
        }
    }
    let four = Diagonal::new([4.0]).unwrap();
    assert_eq!(LinearSolver::new().setup(&Pencil::new(&four, 0.25)), Err(Error::Singular));
}

#[test]
fn a_badly_scaled_system_is_not_singular() {
    let scaled = Dense::from_rows(&[[1e-30, 2e-30], [1e20, 3e20]]).unwrap();
    for method in LU_METHODS {
        assert_eq!(LinearSolver::new().with_method(method).setup(&Pencil::of(&scaled)), Ok(()));
    }
}

#[test]
fn misuse_is_an_error() {
    let a = five_point_stencil(5, 1.0, 1.0);
    let pencil = Pencil::new(&a, 1.0);
    let mut solver = LinearSolver::new();
    let mut x = [0.0; 25];
    assert_fails_with(solver.solve(&pencil, &[1.0; 25], &mut x), "setup");
    solver.setup(&pencil).unwrap();
    assert_fails_with(solver.solve(&pencil, &[1.0; 24], &mut x), "length 24");
    assert_fails_with(solver.solve(&pencil, &[f64::NAN; 25], &mut x), "right-hand side is infinite or NaN");
    assert_fails_with(solver.with_method(LinearMethod::Custom).setup(&pencil), "a solver of your own");
}

#[test]
fn only_built_in_methods_are_listed_and_parsed() {
    assert!("gmress".parse::<LinearMethod>().unwrap_err().to_string().contains("`gmres`?"));
    assert!(LinearMethod::all().all(|method| method.to_string().parse() == Ok(method)));
    assert!(LinearMethod::all().all(|method| method != LinearMethod::Custom));
    assert_eq!(LinearMethod::Custom.to_string(), "custom");
    assert!("custom".parse::<LinearMethod>().is_err());
}

#[test]
fn a_new_pattern_is_analysed_after_a_setup_that_overflowed() {
    let narrow = Banded::constant(40, &[(-1, 1.0), (0, -2.0), (1, 1.0)]).unwrap();
    let wide = Banded::constant(40, &[(-7, 1.0), (-1, 1.0), (0, -4.0), (1, 1.0), (7, 1.0)]).unwrap();
    for method in [LinearMethod::SparseLu, LinearMethod::Cholesky] {
        let mut solver = LinearSolver::new().with_method(method);
        assert_solves(&mut solver, &Pencil::new(&narrow, 1.0));
        assert_fails_with(solver.setup(&Pencil::new(&wide, f64::MAX)), "infinite or NaN");
        assert_solves(&mut solver, &Pencil::new(&wide, 1.0));
        assert_eq!(solver.statistics().analyses, 2);
    }
}

#[test]
fn a_right_hand_side_whose_norm_overflows_is_solved_or_refused() {
    let a = Banded::constant(40, &[(-1, 0.01), (0, -0.02), (1, 0.01)]).unwrap();
    let pencil = Pencil::new(&a, 1.0);
    for method in LinearMethod::all().filter(|&method| method != LinearMethod::Transform) {
        let mut solver = LinearSolver::new().with_method(method);
        solver.setup(&pencil).unwrap();
        let mut x = [0.0; 40];
        assert_fails_with(solver.solve(&pencil, &[f64::INFINITY; 40], &mut x), "infinite or NaN");
        match solver.solve(&pencil, &[5e307; 40], &mut x) {
            // The inner rows of the matrix sum to 1.
            Ok(()) => approx::assert_relative_eq!(x[20], 5e307, max_relative = 1e-10),
            refusal => assert_fails_with(refusal, "norm of the right-hand side"),
        }
    }
}
