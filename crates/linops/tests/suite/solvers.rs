use linops::solvers::{LinearMethod, LinearSolver, Pencil, Preconditioner};
use linops::{
    Axis, Banded, Complex64, Dense, Error, GridTransform, KroneckerSum, MatrixFree, Operator, Scalar, Sparse,
    Transformed,
};

use crate::{assert_close, product, random};

const DIRECT: [LinearMethod; 3] = [LinearMethod::DenseLu, LinearMethod::BandedLu, LinearMethod::SparseLu];

fn plane<T: Scalar>(n: usize, [below, above]: [T; 2]) -> KroneckerSum<T> {
    let line = Banded::constant(n, &[(-1, below), (0, T::from(-2.0)), (1, above)]).unwrap();
    KroneckerSum::new(&[&line, &line]).unwrap()
}

fn laplacian(n: usize) -> Transformed<f64> {
    let (axis, scale) = (Axis::dirichlet(n), (n as f64 + 1.0).powi(-2));
    let symbol = |_, m: &[f64]| scale * (axis.second_difference(m[0]) + axis.second_difference(m[1]));
    Transformed::from_symbol(GridTransform::new(&[axis; 2], 1).unwrap(), symbol).unwrap()
}

/// Solves for a known x, and returns the iterations taken.
#[track_caller]
fn recovers<T: Scalar>(
    solver: &mut LinearSolver<'_, T>,
    a: &dyn Operator<T>,
    mass: Option<&dyn Operator<T>>,
    gamma: T,
) -> u64 {
    let x = random::<T>(&mut fastrand::Rng::with_seed(1), a.dim());
    let weighted = mass.map_or(x.clone(), |mass| product(mass, &x));
    let b: Vec<T> = weighted.iter().zip(product(a, &x)).map(|(&mx, ax)| mx - gamma * ax).collect();
    let pencil = mass.into_iter().fold(Pencil::new(a, gamma), Pencil::with_mass);
    let (mut found, before) = (vec![T::from(f64::NAN); a.dim()], solver.statistics().iterations);
    solver.setup(&pencil).unwrap();
    solver.solve(&pencil, &b, &mut found).unwrap_or_else(|error| panic!("{error}"));
    assert_close(&found, &x, 1e-7);
    solver.statistics().iterations - before
}

fn every_method_solves<T: Scalar>() {
    let z = T::from_parts(0.8, 0.6);
    let (hermitian, general) = (plane(12, [z, z.conj()]), plane(12, [T::from(1.5), z * 0.3]));
    let mass = Banded::constant(144, &[(-2, z), (0, T::from(4.0)), (2, z.conj())]).unwrap();
    for method in LinearMethod::all().filter(|&method| method != LinearMethod::Transform) {
        for mass in [None, Some(&mass as _)] {
            let mut solver = LinearSolver::new().with_method(method);
            recovers(&mut solver, &hermitian, mass, T::from(5.0));
            if matches!(method, LinearMethod::Cg | LinearMethod::Cholesky) {
                assert!(
                    solver
                        .setup(&Pencil::new(&general, T::one()))
                        .unwrap_err()
                        .to_string()
                        .contains("Hermitian")
                );
            } else {
                recovers(&mut solver, &general, mass, z * 5.0);
            }
        }
    }
}

#[test]
fn every_method_solves_real_and_complex_systems() {
    every_method_solves::<f64>();
    every_method_solves::<Complex64>();
    recovers(&mut LinearSolver::new().with_method(LinearMethod::Transform), &laplacian(12), None, 5.0);
}

#[test]
fn direct_methods_pivot() {
    let mut rng = fastrand::Rng::with_seed(2);
    for n in [2, 8, 30, 200] {
        let band: Vec<(isize, Vec<f64>)> = [-3, -1, 1, 2]
            .map(|d: isize| (d, random(&mut rng, usize::saturating_sub(n, d.unsigned_abs()))))
            .into();
        let (a, zero) = (Banded::new(n, &band).unwrap(), Sparse::from_triplets(n, []).unwrap());
        for method in DIRECT {
            recovers(&mut LinearSolver::new().with_method(method), &a, Some(&zero), 1.0);
        }
    }
}

#[test]
fn the_symbolic_analysis_is_reused_until_the_pattern_changes() {
    for method in [LinearMethod::SparseLu, LinearMethod::Cholesky] {
        let mut solver = LinearSolver::new().with_method(method);
        for (n, entry, gamma, analyses) in [(9, 1.0, 1.0, 1), (9, 0.5, 7.0, 1), (10, 1.0, 1.0, 2)] {
            recovers(&mut solver, &plane(n, [entry; 2]), None, gamma);
            assert_eq!(solver.statistics().analyses, analyses);
        }
    }
}

#[test]
fn preconditioners_cut_the_iterations() {
    let (a, near) = (plane(30, [1.05, 0.95]), laplacian(30));
    for method in [LinearMethod::Gmres, LinearMethod::BiCgStab] {
        let iterations = |p| {
            recovers(&mut LinearSolver::new().with_method(method).with_preconditioner(p), &a, None, 100.0)
        };
        let [none, ilu, transform] =
            [Preconditioner::identity(), Preconditioner::ilu0(), Preconditioner::transform(&near)]
                .map(iterations);
        assert!(2 * ilu < none && transform < 16, "{method}: {none}, {ilu}, {transform}");
    }
    let rates: Vec<f64> = (0..100).map(|i| -1.1f64.powi(i)).collect();
    let a = Banded::new(100, &[(0, &rates)]).unwrap();
    let own =
        |gamma: f64, r: &[f64], z: &mut [f64]| (0..100).for_each(|i| z[i] = r[i] / (1.0 - gamma * rates[i]));
    for preconditioner in [Preconditioner::jacobi(), Preconditioner::custom(own)] {
        assert_eq!(
            recovers(
                &mut LinearSolver::new().with_method(LinearMethod::Cg).with_preconditioner(preconditioner),
                &a,
                None,
                2.0
            ),
            1
        );
    }
}

#[test]
fn the_automatic_choice_follows_the_structure() {
    let chosen = |a: &dyn Operator<f64>, gamma| {
        let mut solver = LinearSolver::new();
        recovers(&mut solver, a, None, gamma);
        solver.method()
    };
    let heat = plane(20, [1.0; 2]);
    assert_eq!((chosen(&heat, 1.0), chosen(&heat, -1.3)), (LinearMethod::Cholesky, LinearMethod::SparseLu));
    assert_eq!(chosen(&plane(20, [1.0, 0.5]), 1.0), LinearMethod::SparseLu);
    assert_eq!(chosen(&laplacian(20), 1.0), LinearMethod::Transform);
    assert_eq!(chosen(&Dense::from_operator(&heat).unwrap(), 1.0), LinearMethod::DenseLu);
    assert_eq!(chosen(&MatrixFree::new(400, |x, y| heat.apply(x, y)), 1.0), LinearMethod::Gmres);
}

#[test]
fn singular_systems_are_reported_and_badly_scaled_ones_are_not() {
    // Diffusion with insulated ends has the constants in its null space, and rounding hides its zero pivot.
    let edges = (1..300).flat_map(|i| {
        [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]
            .map(|(j, k, x)| (j, k, x / i as f64))
    });
    let (insulated, ones) =
        (Sparse::from_triplets(300, edges).unwrap(), Dense::from_fn(2, |_, _| 1.0).unwrap());
    for a in [&insulated as &dyn Operator<f64>, &ones] {
        for method in LinearMethod::all().filter(|&method| method != LinearMethod::Transform) {
            let (mut solver, pencil) =
                (LinearSolver::new().with_method(method).with_max_iterations(600), Pencil::of(a));
            let b: Vec<f64> = (0..a.dim()).map(|i| i as f64).collect();
            let error =
                solver.setup(&pencil).and_then(|()| solver.solve(&pencil, &b, &mut b.clone())).unwrap_err();
            assert!(
                matches!(error, Error::Singular | Error::NotPositiveDefinite | Error::NotConverged { .. }),
                "{method}: {error}"
            );
        }
    }
    assert_eq!(
        LinearSolver::new().setup(&Pencil::new(&linops::Diagonal::new([4.0]).unwrap(), 0.25)),
        Err(Error::Singular)
    );
    let scaled = Dense::from_rows(&[[1e-30, 2e-30], [1e20, 3e20]]).unwrap();
    for method in DIRECT {
        assert_eq!(LinearSolver::new().with_method(method).setup(&Pencil::of(&scaled)), Ok(()));
    }
}

#[test]
fn misuse_is_an_error() {
    let a = plane(5, [1.0; 2]);
    let (mut solver, pencil, mut x) = (LinearSolver::new(), Pencil::new(&a, 1.0), [0.0; 25]);
    assert!(solver.solve(&pencil, &[1.0; 25], &mut x).unwrap_err().to_string().contains("setup"));
    solver.setup(&pencil).unwrap();
    assert!(solver.solve(&pencil, &[1.0; 24], &mut x).unwrap_err().to_string().contains("length 24"));
    assert!(
        solver
            .solve(&pencil, &[f64::NAN; 25], &mut x)
            .unwrap_err()
            .to_string()
            .contains("right-hand side is infinite or NaN")
    );
    assert!("gmress".parse::<LinearMethod>().unwrap_err().to_string().contains("`gmres`?"));
    assert!(LinearMethod::all().all(|method| method.to_string().parse() == Ok(method)));
}
