use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use linops::{Buffer, Complex64, Entries, Reduction, Scalar, Space, Spectrum, UnknownName, kernels};

use crate::{assert_close, on_threads, random};

const LENGTHS: [usize; 8] = [0, 1, 2, 15, 16, 37, 9001, 70_001];

fn kernels_match_plain_loops<T: Scalar>() {
    let mut rng = fastrand::Rng::with_seed(1);
    for n in LENGTHS {
        let [x, y, mut out] = [(); 3].map(|()| random::<T>(&mut rng, n));
        let expected: Vec<T> = (0..n).map(|i| out[i] * 0.5 + x[i] * 2.0 - y[i] * 3.0).collect();
        kernels::accumulate(&mut out, 0.5, &[(2.0, &x), (-3.0, &y)]);
        assert_close(&out, &expected, 1e-14);
        out.fill(f64::NAN.into());
        kernels::combine(&mut out, &[(1.0, &x)]);
        assert_eq!(out, x);

        let space = Space::new(n);
        assert_close(&[space.dot(&x, &y)], &[x.iter().zip(&y).map(|(a, &b)| a.conj() * b).sum()], 1e-10);
        assert_close(&[space.norm(&x)], &[x.iter().map(|a| a.modulus_squared()).sum::<f64>().sqrt()], 1e-10);
        assert_eq!(space.max_abs(&x), x.iter().fold(0.0, |m, a| a.re().abs().max(a.im().abs()).max(m)));

        let per_entry: Vec<f64> = (0..n).map(|_| rng.f64()).collect();
        for atol in [&[0.25][..], &per_entry] {
            let ratio = |i: usize| {
                expected[i].modulus() / (atol[i % atol.len()] + 0.1 * x[i].modulus().max(y[i].modulus()))
            };
            let rms = ((0..n).map(|i| ratio(i).powi(2)).sum::<f64>() / n.max(1) as f64).sqrt();
            assert_close(&[space.weighted_rms(&expected, [&x, &y], atol, 0.1)], &[rms], 1e-10);
        }
    }
}

#[test]
fn kernels_match_plain_loops_for_both_scalars() {
    kernels_match_plain_loops::<f64>();
    kernels_match_plain_loops::<Complex64>();
}

#[test]
fn norms_survive_extreme_scales_and_report_nan() {
    let space = Space::new(2);
    for scale in [1e-300, 1e-170, 1e170, 1e300] {
        assert_close(&[space.norm(&[3.0 * scale, 4.0 * scale]) / scale], &[5.0], 1e-14);
        assert!(space.is_finite(&[scale, scale]));
    }
    assert!(space.norm(&[1.0, f64::NAN]).is_nan());
    assert_eq!(space.max_abs(&[f64::NAN, 1.0]), f64::INFINITY);
    assert!(!space.is_finite(&[f64::NAN, 1.0]) && !space.is_finite(&[1.0, f64::NEG_INFINITY]));
    assert_eq!(space.weighted_rms(&[0.0, 0.0], [&[0.0, 1.0]; 2], &[0.0], 1e-6), 0.0);
}

#[test]
fn sums_do_not_depend_on_the_thread_count() {
    let x = random::<Complex64>(&mut fastrand::Rng::with_seed(2), 100_003);
    let space = Space::new(x.len());
    let sums = |threads| on_threads(threads, || (space.norm(&x), space.dot(&x[1..], &x[..x.len() - 1])));
    assert_eq!(sums(1), sums(2));
    assert_eq!(sums(1), sums(3));
}

/// Stands for three processes that hold the same part.
#[derive(Debug, Default)]
struct Triplicate(AtomicUsize);

impl Reduction for Triplicate {
    fn sum(&self, values: &mut [f64]) {
        self.0.fetch_add(1, Ordering::Relaxed);
        values.iter_mut().for_each(|value| *value *= 3.0);
    }

    fn max(&self, _: &mut [f64]) {}
}

#[test]
fn sums_go_through_the_reduction_in_batches() {
    let reduction = Arc::new(Triplicate::default());
    let space = Space::new(2).with_reduction(reduction.clone());
    let (x, y) = (&[1.0, 2.0][..], &[3.0, 4.0][..]);
    assert_eq!((space.global_dim(), space.norm(x)), (6, 15f64.sqrt()));
    assert_eq!(space.weighted_rms(&[2.0, 2.0], [x, y], &[1.0], 0.0), 2.0);
    let (before, mut products) = (reduction.0.load(Ordering::Relaxed), [0.0; 2]);
    space.dots([(x, x), (x, y)], &mut products);
    assert_eq!((products, reduction.0.load(Ordering::Relaxed) - before), ([15.0, 33.0], 1));
}

fn spectrum_applies_tables<T: Scalar>(complex_entries: bool) {
    let mut rng = fastrand::Rng::with_seed(3);
    for (n, distinct) in [(37, 37), (5003, 50), (5003, 1 << 30), (40_001, 700)] {
        let eigenvalue =
            |j: usize| T::from_parts(j as f64, if complex_entries { 1.0 } else { 0.0 }) / distinct as f64;
        let diagonal: Vec<T> = (0..n).map(|_| eigenvalue(rng.usize(..distinct))).collect();
        let spectrum = Spectrum::new(&Entries::new(&diagonal));
        assert_eq!(spectrum.values().len(), n.min(distinct) * (1 + usize::from(complex_entries)));
        let table: Vec<f64> =
            [1.0, -2.0].iter().flat_map(|w| spectrum.values().iter().map(move |v| w * v)).collect();
        let [x, y, mut out] = [(); 3].map(|()| random::<T>(&mut rng, n));
        spectrum.combine(&table, &[&x, &y], &mut out);
        assert_close(&out, &(0..n).map(|i| diagonal[i] * (x[i] - y[i] * 2.0)).collect::<Vec<_>>(), 1e-14);
    }
}

#[test]
fn spectra_keep_distinct_values_and_apply_tables_in_every_layout() {
    spectrum_applies_tables::<f64>(false);
    spectrum_applies_tables::<Complex64>(false);
    spectrum_applies_tables::<Complex64>(true);
}

#[test]
fn buffers_start_on_a_cache_line() {
    for n in 1..20 {
        let buffer = Buffer::<f64>::zeros(n).clone();
        assert_eq!((buffer.as_ptr().addr() % 64, buffer.len()), (0, n));
    }
}

#[test]
fn unknown_names_get_a_suggestion_or_the_list() {
    let message =
        |name| UnknownName::new("problem", name, ["kdv", "gray-scott", "kuramoto-sivashinsky"]).to_string();
    for (typed, meant) in [
        ("grey_scott", "gray-scott"),
        ("KdV", "kdv"),
        ("kuramoto", "kuramoto-sivashinsky"),
        ("gs", "gray-scott"),
    ] {
        assert_eq!(message(typed), format!("unknown problem `{typed}`; did you mean `{meant}`?"));
    }
    assert!(message("heat").ends_with("choose from kdv, gray-scott, kuramoto-sivashinsky"));
}

#[test]
fn mixing_reads_every_vector_before_it_writes_any() {
    let mut rng = fastrand::Rng::with_seed(7);
    let weight = |i: usize, j: usize| (i as f64 + 1.0) / (j as f64 + 2.0) - f64::from(i == j);
    for (n, count) in LENGTHS.into_iter().zip([1, 16, 2, 3, 5, 16, 11, 4]) {
        let mut vectors: Vec<Vec<Complex64>> = (0..count).map(|_| random(&mut rng, n)).collect();
        let before = vectors.clone();
        kernels::mix(vectors.iter_mut().map(Vec::as_mut_slice), weight);
        for (i, mixed) in vectors.iter().enumerate() {
            let expected: Vec<Complex64> =
                (0..n).map(|at| (0..count).map(|j| before[j][at] * weight(i, j)).sum()).collect();
            assert_close(mixed, &expected, 1e-12);
        }
    }
}
