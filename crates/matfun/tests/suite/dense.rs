use linops::{Complex64, Dense, Operator, Scalar};
use matfun::{Backend, Error, Plan, expm, phi, phi_matrices};

use crate::{error, random};

fn times<T: Scalar>(a: &Dense<T>, v: &[T]) -> Vec<T> {
    let mut w = v.to_vec();
    a.apply(v, &mut w);
    w
}

fn identities_hold<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..150 {
        let (n, scale, density) = (rng.usize(1..40), 10f64.powf(4.0 * rng.f64() - 3.5), rng.f64().powi(2));
        let entries: Vec<T> = random(&mut rng, n * n)
            .into_iter()
            .map(|x: T| if rng.f64() < density { x * scale } else { T::zero() })
            .collect();
        let multiple = |t: f64| Dense::from_fn(n, |i, j| entries[i * n + j] * t).unwrap();
        let (a, v) = (multiple(1.0), random::<T>(&mut rng, n));
        let whole = times(&expm(&a).unwrap(), &v);
        let parts = times(&expm(&multiple(0.3)).unwrap(), &times(&expm(&multiple(0.7)).unwrap(), &v));
        assert!(error(&parts, &whole) < 1e-13, "semigroup law, n = {n}");

        let phis: Vec<Vec<T>> = phi_matrices(5, &a).unwrap().iter().map(|phi| times(phi, &v)).collect();
        assert!(error(&phis[0], &whole) < 1e-13);
        for k in 0..5 {
            let lifted: Vec<T> =
                times(&a, &phis[k + 1]).iter().zip(&v).map(|(&x, &v)| x + v * phi(k, 0.0)).collect();
            assert!(error(&lifted, &phis[k]) < 1e-12, "recurrence, n = {n}, k = {k}");
        }
    }
}

#[test]
fn the_semigroup_law_and_the_recurrence_hold() {
    identities_hold::<f64>();
    identities_hold::<Complex64>();
}

/// Bateman's solution is a divided difference, which rates so far apart make safe to evaluate.
#[test]
fn decay_chains_are_right_entry_by_entry_in_any_order() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..20 {
        let (mut rates, mut place): (Vec<f64>, Vec<usize>) =
            ((0..8).map(|i| 10f64.powi(3 * i - 1)).collect(), (0..8).collect());
        rng.shuffle(&mut rates);
        rng.shuffle(&mut place);
        let entry = |i: usize, j: usize| {
            if i == j {
                -rates[j]
            } else if i == j + 1 {
                rates[j]
            } else {
                0.0
            }
        };
        let a = Dense::from_fn(8, |i, j| entry(place[i], place[j])).unwrap();
        let first: Vec<f64> = place.iter().map(|&i| f64::from(i == 0)).collect();
        for (k, matrix) in phi_matrices(3, &a).unwrap().iter().enumerate() {
            for found in [times(matrix, &first), Plan::new(&a).phi(k, 1.0, &first).unwrap()] {
                for (found, &i) in found.iter().zip(&place) {
                    let term = |j: usize| {
                        phi(k, -rates[j])
                            / (0..=i).filter(|&l| l != j).map(|l| rates[l] - rates[j]).product::<f64>()
                    };
                    let exact = rates[..i].iter().product::<f64>() * (0..=i).map(term).sum::<f64>();
                    assert!(
                        (found - exact).abs() <= 1e-11 * exact.abs(),
                        "k = {k}, member {i}: {found:e}, not {exact:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_slow_rotation_keeps_its_accuracy_beside_a_fast_decay() {
    let a = Dense::from_rows(&[[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [1e20, 0.0, -1e20]]).unwrap();
    let (sin, cos) = 1f64.sin_cos();
    assert!(error(&times(&expm(&a).unwrap(), &[1.0, 0.0, 0.0]), &[cos, -sin, cos]) < 1e-14);
}

#[test]
fn balancing_does_not_spoil_a_long_nilpotent_chain() {
    let exponential = expm(&Dense::from_fn(40, |i, j| if j == i + 1 { 1e3 } else { 0.0 }).unwrap()).unwrap();
    for j in 0..40 {
        assert!((exponential[(0, j)] / (1e3f64.powi(j as i32) * phi(j, 0.0)) - 1.0).abs() < 1e-13, "{j}");
    }
}

#[test]
fn a_result_that_is_all_rounding_is_refused() {
    let exchange = Dense::from_rows(&[[-1e16, 3e16], [1e16, -3e16]]).unwrap();
    assert!(matches!(
        expm(&exchange),
        Err(Error::IllConditioned { backend: Backend::Pade, .. } | Error::Overflow)
    ));
    let decay = expm(&Dense::from_rows(&[[-3e20, 1e20], [1e20, -3e20]]).unwrap()).unwrap();
    assert_eq!(times(&decay, &[1.0, 1.0]), [0.0; 2]);
}
