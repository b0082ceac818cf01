use linops::{
    Banded, Complex64, Dense, KroneckerSum, Operator, Scalar, Scaled, Sparse, Symmetry, analysis, sprs,
};

use crate::{assert_close, on_threads, product, random};

type Triplets<T> = Vec<(usize, usize, T)>;

fn by_triplets<T: Scalar>(triplets: &Triplets<T>, x: &[T]) -> Vec<T> {
    let mut y = vec![T::zero(); x.len()];
    triplets.iter().for_each(|&(i, j, value)| y[i] += value * x[j]);
    y
}

fn products_match_the_triplets<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (width, height) in [(1, 1), (5, 3), (23, 9), (40, 7), (257, 130)] {
        let n = width * height;
        let x = random::<T>(&mut rng, n);
        let neighbours = |i: usize| {
            [
                (!i.is_multiple_of(width)).then(|| i - 1),
                Some(i),
                (i % width + 1 < width).then_some(i + 1),
                Some((i + width) % n),
            ]
        };
        let places: Vec<(usize, usize, usize)> =
            (0..n).flat_map(|i| (0..4).filter_map(move |k| Some((i, neighbours(i)[k]?, k)))).collect();
        let (constants, variables) = (random::<T>(&mut rng, 4), random::<T>(&mut rng, 4 * n));
        let stencil = places.iter().map(|&(i, j, k)| (i, j, constants[k])).collect();
        let mixed = places
            .iter()
            .map(|&(i, j, k)| {
                (i, j, if k % 2 == 1 { variables[4 * i + k] } else { constants[k].re().into() })
            })
            .collect();
        let scattered = variables.iter().map(|&value| (rng.usize(..n), rng.usize(..n), value)).collect();
        for (triplets, regular) in [(stencil, width > 20), (mixed, width > 20), (scattered, false)] {
            let triplets: Triplets<T> = triplets;
            let (a, expected) =
                (Sparse::from_triplets(n, triplets.clone()).unwrap(), by_triplets(&triplets, &x));
            assert_eq!(a.is_regular(), regular);
            assert_close(&product(&a, &x), &expected, 1e-14);
            assert!(on_threads(1, || product(&a, &x)) == on_threads(3, || product(&a, &x)));
            for _ in 0..20 {
                let first = rng.usize(..n);
                let mut rows = vec![T::from(f64::NAN); rng.usize(..=(n - first).min(100))];
                assert!(a.apply_rows(&x, first, &mut rows));
                assert_close(&rows, &expected[first..][..rows.len()], 1e-14);
            }
            let mut adjoint = x.clone();
            assert!(a.apply_adjoint(&x, &mut adjoint));
            assert_close(
                &adjoint,
                &by_triplets(&triplets.iter().map(|&(i, j, value)| (j, i, value.conj())).collect(), &x),
                1e-14,
            );
            if n < 300 {
                let [sparse, dense] = [a.bounds(), Dense::from_operator(&a).unwrap().bounds()]
                    .map(|bounds| bounds.unwrap().corners());
                assert_close(&sparse, &dense, 1e-13);
            }
        }
    }
}

#[test]
fn products_match_the_triplets_in_every_storage() {
    products_match_the_triplets::<f64>();
    products_match_the_triplets::<Complex64>();
}

#[test]
fn sprs_matrices_convert_from_either_order() {
    let by_columns = sprs::CsMat::new_csc((2, 2), vec![0, 1, 3], vec![1, 0, 1], vec![1.0, 2.0, 3.0]);
    for matrix in [by_columns.to_csr(), by_columns] {
        assert_eq!(product(&Sparse::new(&matrix).unwrap(), &[1.0, 10.0]), [20.0, 31.0]);
    }
    assert!(Sparse::new(&sprs::CsMat::<f64>::zero((2, 3))).unwrap_err().to_string().contains("square"));
    assert!(
        Sparse::from_triplets(3, [(0, 0, 1.0), (2, 1, f64::NAN)])
            .unwrap_err()
            .to_string()
            .contains("row 2, column 1")
    );
    assert!(Sparse::from_triplets(2, [(0, 2, 1.0)]).unwrap_err().to_string().contains("outside"));
    assert!(Banded::new(3, &[(1, [1.0; 3])]).unwrap_err().to_string().contains("2 is needed"));
}

#[test]
fn a_kronecker_sum_acts_along_each_axis_and_keeps_its_form_when_scaled() {
    let mut rng = fastrand::Rng::with_seed(2);
    let factors = [3, 20, 4].map(|n| Dense::from_fn(n, |_, _| Complex64::new(rng.f64(), rng.f64())).unwrap());
    let (a, x) = (
        KroneckerSum::new(&[&factors[0], &factors[1], &factors[2]]).unwrap(),
        random::<Complex64>(&mut rng, 240),
    );
    let along = |f: &Dense<Complex64>, stride: usize, row: usize| -> Complex64 {
        let i = row / stride % f.dim();
        (0..f.dim()).map(|j| f[(i, j)] * x[row - i * stride + j * stride]).sum()
    };
    let expected: Vec<_> = (0..240)
        .map(|row| along(&factors[0], 80, row) + along(&factors[1], 4, row) + along(&factors[2], 1, row))
        .collect();
    assert_close(&product(&a, &x), &expected, 1e-13);

    let scaled = Scaled::new(&a, Complex64::I, 2.0.into()).unwrap();
    let expected: Vec<_> = expected.iter().zip(&x).map(|(y, x)| Complex64::I * y + 2.0 * x).collect();
    let parts: Vec<&dyn Operator<_>> =
        scaled.kronecker_factors().unwrap().iter().map(|factor| factor as _).collect();
    for form in [
        &scaled as &dyn Operator<_>,
        &Sparse::from_operator(&scaled).unwrap(),
        &KroneckerSum::new(&parts).unwrap(),
    ] {
        assert_close(&product(form, &x), &expected, 1e-13);
    }
    let bounds = scaled.bounds().unwrap();
    assert!(
        analysis::eigenvalues(&scaled)
            .unwrap()
            .iter()
            .all(|z| bounds.re().contains(&z.re) && bounds.im().contains(&z.im))
    );
    assert_eq!(scaled.symmetry(), Symmetry::General);
}
