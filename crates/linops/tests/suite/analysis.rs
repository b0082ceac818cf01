use std::f64::consts::PI;

use linops::analysis::{
    bounds, norm_1, norm_2, norm_frobenius, norm_infinity, numerical_abscissa, stiffness_ratio, symmetry,
};
use linops::{Banded, Dense, Diagonal, KroneckerSum, MatrixFree, Operator, Symmetry};

use crate::assert_close;

fn hidden(a: &dyn Operator<f64>) -> MatrixFree<'_, f64> {
    MatrixFree::new(a.dim(), |x, y| a.apply(x, y))
}

fn tridiagonal(n: usize, [below, on, above]: [f64; 3]) -> Banded<f64> {
    Banded::constant(n, &[(-1, below), (0, on), (1, above)]).unwrap()
}

#[test]
fn norms_are_exact_or_estimated_from_products() {
    let a = Dense::from_rows(&[[3.0, 0.0], [-4.0, 5.0]]).unwrap();
    let free = hidden(&a).with_adjoint(|x, y| assert!(a.apply_adjoint(x, y)));
    for a in [&a as &dyn Operator<f64>, &free] {
        let norms = [norm_1(a), norm_infinity(a), norm_frobenius(a), norm_2(a)].map(Result::unwrap);
        assert_close(&norms, &[7.0, 9.0, 50f64.sqrt(), 45f64.sqrt()], 1e-13);
    }
    assert!(norm_2(&hidden(&a)).unwrap_err().to_string().contains("adjoint"));
}

#[test]
fn symmetry_is_read_from_entries_or_probed() {
    let cases = [
        ([1.0, -2.0, 1.0], Symmetry::Hermitian),
        ([-1.0, 0.0, 1.0], Symmetry::SkewHermitian),
        ([1.0, -2.0, 1.0 + 1e-9], Symmetry::General),
    ];
    for (entries, expected) in cases {
        let a = tridiagonal(1000, entries);
        assert_eq!([symmetry(&a), symmetry(&hidden(&a))], [expected; 2]);
    }
    assert_eq!(symmetry(&tridiagonal(5, [0.1 + 0.2, 1.0, 0.3])), Symmetry::Hermitian);
}

#[test]
fn bounds_hold_the_spectrum() {
    let a = tridiagonal(500, [1.5, -2.0, 0.5]);
    assert_eq!((bounds(&a).re(), bounds(&a).im()), (-4.0..=0.0, -1.0..=1.0));
    for (a, slack) in [(tridiagonal(500, [1.0, -2.0, 1.0]), 0.05), (a, 1.5)] {
        let estimate = bounds(&hidden(&a)).re();
        assert_close(&[*estimate.start(), *estimate.end()], &[-4.0, 0.0], slack);
    }
}

#[test]
fn the_abscissa_shows_transient_growth() {
    let jordan = Dense::from_rows(&[[-1.0, 10.0], [0.0, -1.0]]).unwrap();
    assert_close(
        &[numerical_abscissa(&jordan).unwrap(), numerical_abscissa(&hidden(&jordan)).unwrap()],
        &[4.0; 2],
        1e-13,
    );
    let a = tridiagonal(400, [1.5, -2.0, 0.5]);
    let exact = -2.0 + 2.0 * (PI / 401.0).cos();
    let sum = KroneckerSum::new(&[&a, &jordan]).unwrap();
    assert_close(
        &[numerical_abscissa(&a).unwrap(), numerical_abscissa(&sum).unwrap()],
        &[exact, exact + 4.0],
        1e-12,
    );
}

#[test]
fn the_stiffness_ratio_is_that_of_the_real_parts() {
    let spiral = Dense::from_rows(&[[-1.0, 50.0, 0.0], [-50.0, -1.0, 7.0], [0.0, 0.0, -1000.0]]).unwrap();
    assert_close(&[stiffness_ratio(&spiral).unwrap()], &[1000.0], 1e-8);
    let ratio = stiffness_ratio(&tridiagonal(2500, [1.0, -2.0, 1.0])).unwrap();
    assert_close(&[ratio * (PI / 5002.0).tan().powi(2)], &[1.0], 1e-6);
    assert_eq!(stiffness_ratio(&Diagonal::new([0.0, -1.0]).unwrap()).unwrap(), f64::INFINITY);
}
