//! One suite for all back ends.

use linops::{
    Axis, Banded, Complex64, Dense, GridTransform, KroneckerSum, MatrixFree, Operator, Scalar, Scaled,
    Sparse, Transformed,
};
use matfun::{Backend, Plan};

use crate::{GENERAL, distance, error, line, norm, plane, random};

/// w at three times in this `direction`, one after another.
fn answers<T: Scalar>(
    plan: &mut Plan<'_, T>,
    direction: T,
    vectors: &[Vec<T>],
) -> Result<Vec<T>, matfun::Error> {
    let (n, vectors) = (vectors[0].len(), vectors.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let mut all = vec![T::from(f64::NAN); 3 * n];
    plan.apply_along(direction, &[0.4, 1.0, 0.0], &vectors, &mut all.chunks_mut(n).collect::<Vec<_>>())
        .map(|()| all)
}

/// Compares `backends` on `a` with the dense route on `reference`, which is M⁻¹A written out.
#[track_caller]
fn agree<T: Scalar>(
    a: &dyn Operator<T>,
    mass: Option<&dyn Operator<T>>,
    reference: &dyn Operator<T>,
    time: T,
    backends: &[Backend],
) {
    let mut rng = fastrand::Rng::with_seed(a.dim() as u64);
    for (p, scale) in [(0, 1e-200), (1, 1.0), (4, 1e200)] {
        let vector = |k: usize| {
            random::<T>(&mut rng, a.dim())
                .iter()
                .map(|&x| x * (f64::from(k > 0 || p != 1) * scale / time.modulus().powi(k as i32)))
                .collect()
        };
        let vectors: Vec<Vec<T>> = (0..=p).map(vector).collect();
        let expected =
            answers(&mut Plan::new(reference).with_backend(Backend::Pade), time, &vectors).unwrap();
        for (&backend, tolerance) in
            backends.iter().flat_map(|backend| [(backend, 1e-5), (backend, 1e-9), (backend, 0.0)])
        {
            let plan = Plan::new(a).with_backend(backend).with_tolerance(tolerance);
            let mut plan = mass.into_iter().fold(plan, |plan, mass| plan.with_mass(mass).unwrap());
            // The second call runs on what the first one kept.
            for _ in 0..2 {
                let found = answers(&mut plan, time, &vectors)
                    .unwrap_or_else(|refusal| panic!("{backend}, p = {p}: {refusal}"));
                let error = distance(&found, &expected) / norm(&expected[..2 * a.dim()]);
                assert!(
                    error <= tolerance.max(1e-11),
                    "{backend}, p = {p}, tolerance {tolerance:e}: {error:e}"
                );
            }
        }
    }
}

fn with(extra: &[Backend]) -> Vec<Backend> {
    [&GENERAL, extra].concat()
}

fn complex(a: &dyn Operator<f64>) -> Sparse<Complex64> {
    let real = Sparse::from_operator(a).unwrap();
    Sparse::from_triplets(
        a.dim(),
        real.as_sprs().iter().map(|(&x, (i, j))| (i as usize, j as usize, x.into())),
    )
    .unwrap()
}

#[test]
fn all_agree_on_diffusion() {
    let a = plane(9, 0.0);
    for time in [1e-6, 0.3, -0.01] {
        agree(&a, None, &a, time, &with(&[Backend::Chebyshev, Backend::Kronecker]));
    }
    let stiff = line(100, 0.0);
    agree(&stiff, None, &stiff, 0.2, &with(&[Backend::Chebyshev]));
}

#[test]
fn all_agree_on_advection() {
    for speed in [10.0, 150.0] {
        let a = KroneckerSum::new(&[&line(4, speed), &line(5, 0.0), &line(4, -speed)]).unwrap();
        agree(&a, None, &a, 0.02, &with(&[Backend::Kronecker]));
    }
    let skew = Banded::constant(90, &[(-1, 30.0), (1, -30.0)]).unwrap();
    agree(&skew, None, &skew, -2.0, &with(&[Backend::Chebyshev]));
}

#[test]
fn all_agree_at_complex_times_and_on_scaled_operators() {
    let factor = complex(&line(9, 0.0));
    let a = KroneckerSum::new(&[&factor, &factor]).unwrap();
    let turned = Scaled::new(&a, Complex64::I, 50.0 * Complex64::I).unwrap();
    for time in [Complex64::new(0.0, -0.1), Complex64::new(0.03, 0.04)] {
        agree(&a, None, &a, time, &with(&[Backend::Chebyshev, Backend::Kronecker]));
    }
    agree(&turned, None, &turned, 0.1.into(), &with(&[Backend::Chebyshev, Backend::Kronecker]));
}

#[test]
fn all_agree_with_transforms() {
    let axes = [Axis::dirichlet(9), Axis::periodic(8)];
    let symbol = |_, m: &[f64]| axes[0].second_difference(m[0]) + axes[1].second_difference(m[1]);
    let real = Transformed::from_symbol(GridTransform::<f64>::new(&axes, 1).unwrap(), symbol).unwrap();
    agree(&real, None, &real, 0.05, &with(&[Backend::Chebyshev, Backend::Transform]));
    let wave = Transformed::from_symbol(GridTransform::<Complex64>::new(&axes, 1).unwrap(), symbol).unwrap();
    agree(&wave, None, &wave, Complex64::new(0.01, 0.02), &with(&[Backend::Chebyshev, Backend::Transform]));
}

#[test]
fn all_agree_without_a_matrix() {
    for (speed, extra) in [(0.0, &[Backend::Chebyshev][..]), (30.0, &[])] {
        let a = plane(9, speed);
        agree(&MatrixFree::new(90, |x, y| a.apply(x, y)), None, &a, 0.03, &with(extra));
    }
}

#[test]
fn all_agree_with_a_mass_matrix() {
    // Both are diagonal in the sine basis, where M⁻¹A is a quotient of eigenvalues.
    let (axis, a) = (Axis::dirichlet(70), line(70, 0.0));
    let mass = Banded::constant(70, &[(-1, 1.0 / 6.0), (0, 4.0 / 6.0), (1, 1.0 / 6.0)]).unwrap();
    let quotient = |_, m: &[f64]| {
        axis.second_difference(m[0]) / (1.0 + axis.second_difference(m[0]) / (6.0 * 71.0 * 71.0))
    };
    let reference = Transformed::from_symbol(GridTransform::new(&[axis], 1).unwrap(), quotient).unwrap();
    agree(&a, Some(&mass), &reference, 0.02, &with(&[Backend::Chebyshev]));
    let singular = Dense::from_rows(&[[1.0, 1.0], [1.0, 1.0]]).unwrap();
    assert!(Plan::new(&singular).with_mass(&singular).err().unwrap().to_string().contains("singular"));
}

fn random_matrices_obey_the_semigroup_law<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..12 {
        let (n, scale) = (rng.usize(2..100), 10f64.powf(3.0 * rng.f64() - 2.0));
        let triplets: Vec<_> = random::<T>(&mut rng, 4 * n)
            .into_iter()
            .map(|x| (rng.usize(..n), rng.usize(..n), x * scale))
            .collect();
        let (a, v) = (Sparse::from_triplets(n, triplets).unwrap(), random::<T>(&mut rng, n));
        let whole = Plan::new(&a).with_backend(Backend::Pade).phi(0, 1.0, &v).unwrap();
        for backend in GENERAL {
            let mut plan = Plan::new(&a).with_backend(backend);
            let half = plan.phi(0, 0.3, &v).unwrap();
            assert!(error(&plan.phi(0, 0.7, &half).unwrap(), &whole) < 1e-11, "{backend}, n = {n}");
        }
    }
}

#[test]
fn the_semigroup_law_holds() {
    random_matrices_obey_the_semigroup_law::<f64>();
    random_matrices_obey_the_semigroup_law::<Complex64>();
}

#[test]
fn rational_iterations_do_not_grow_with_the_grid() {
    let solves = [100, 1000, 10_000].map(|n| {
        let a = line(n, 0.0);
        let mut plan = Plan::new(&a).with_backend(Backend::Rational).with_tolerance(1e-8);
        plan.phi(1, 0.1, &random::<f64>(&mut fastrand::Rng::with_seed(4), n)).unwrap();
        assert_eq!(plan.statistics().setups, 1);
        plan.statistics().solves
    });
    assert!(solves.iter().all(|&count| count <= 30), "{solves:?}");
}

#[test]
fn a_result_that_has_decayed_keeps_its_relative_accuracy() {
    let (a, v) = (
        Scaled::new(line(100, 0.0), 1.0, -500.0).unwrap(),
        random::<f64>(&mut fastrand::Rng::with_seed(7), 100),
    );
    let expected = Plan::new(&a).with_backend(Backend::Pade).phi(0, 0.5, &v).unwrap();
    for backend in with(&[Backend::Chebyshev]) {
        let found = Plan::new(&a).with_backend(backend).with_tolerance(1e-8).phi(0, 0.5, &v).unwrap();
        assert!(norm(&found) < 1e-100 && error(&found, &expected) < 1e-7, "{backend}");
    }
}

#[test]
fn the_rational_method_takes_long_steps_on_a_stiff_markov_chain() {
    let mut rng = fastrand::Rng::with_seed(8);
    let jumps: Vec<_> =
        (0..400).map(|i| (i % 100, rng.usize(..100), 10f64.powf(6.0 * rng.f64() - 1.0))).collect();
    let a = Sparse::from_triplets(
        100,
        jumps.iter().flat_map(|&(from, to, rate)| [(to, from, rate), (from, from, -rate)]),
    )
    .unwrap();
    let mut plan = Plan::new(&a).with_backend(Backend::Rational).with_tolerance(1e-8);
    let expected = Plan::new(&a).with_backend(Backend::Pade).phi(0, 1.0, &[0.01; 100]).unwrap();
    assert!(
        error(&plan.phi(0, 1.0, &[0.01; 100]).unwrap(), &expected) < 1e-8 && plan.statistics().solves < 300
    );
}

#[test]
fn polynomial_work_grows_with_the_root_of_the_norm() {
    let (a, v) = (line(999, 0.0), random::<f64>(&mut fastrand::Rng::with_seed(5), 999));
    for (backend, most) in [(Backend::Chebyshev, 170), (Backend::Leja, 220), (Backend::Krylov, 400)] {
        let mut plan = Plan::new(&a).with_backend(backend).with_tolerance(1e-8);
        plan.phi(0, 2.5e-4, &v).unwrap();
        assert!(plan.statistics().products <= most, "{backend}: {:?}", plan.statistics());
    }
}

#[test]
fn the_automatic_choice_follows_structure_and_norm() {
    let chosen = |a: &dyn Operator<f64>, time: f64| {
        let mut plan = Plan::new(a).with_tolerance(1e-8);
        plan.phi(0, time, &vec![1.0; a.dim()]).unwrap();
        plan.backend()
    };
    let (heat, flow) = (line(5000, 0.0), line(5000, 100.0));
    assert_eq!(chosen(&line(20, 1.0), 1.0), Backend::Pade);
    assert_eq!((chosen(&heat, 1e-6), chosen(&heat, 1.0)), (Backend::Chebyshev, Backend::Rational));
    assert_eq!(chosen(&flow, 1e-6), Backend::Leja);
    assert_eq!(chosen(&MatrixFree::new(5000, |x, y| flow.apply(x, y)), 1e-6), Backend::Krylov);
    assert_eq!(chosen(&plane(100, 1.0), 0.1), Backend::Kronecker);
}

#[test]
fn threads_change_no_bit() {
    let a = Sparse::from_operator(&plane(190, 20.0)).unwrap();
    let v = random::<f64>(&mut fastrand::Rng::with_seed(6), a.dim());
    for backend in [Backend::Leja, Backend::Krylov] {
        let run = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                Plan::new(&a).with_backend(backend).with_tolerance(1e-6).phi(1, 1e-4, &v).unwrap()
            })
        };
        assert!(run(1) == run(3));
    }
}
