//! Patterns, their colourings, and factors on them.

use std::sync::Arc;

use linops::internal::dense::Lu;
use linops::internal::elimination::{Analysis, Breakdown, Costs, Pattern, PatternLu, Sparsity};
use linops::solvers::LinearMethod;
use linops::{Complex64, Scalar};

/// An elimination may let its pivots grow 10⁴-fold, and a row sums some tens of terms.
const MAX_BACKWARD_ERROR: f64 = 1e6 * f64::EPSILON;

fn with_diagonal(n: usize, entries: impl Iterator<Item = (usize, usize)> + Clone) -> Pattern {
    Pattern::from_entries(n, entries.chain((0..n).map(|i| (i, i))))
}

fn ring(n: usize, width: usize) -> Pattern {
    with_diagonal(n, (0..n).flat_map(|i| (1..=width).flat_map(move |k| [(i, (i + k) % n), ((i + k) % n, i)])))
}

fn square(side: usize) -> Pattern {
    let n = side * side;
    let across = (0..n - side).map(|i| (i, i + side));
    let along = (0..n).filter(|i| i % side > 0).map(|i| (i, i - 1));
    with_diagonal(n, across.chain(along).flat_map(|(i, j)| [(i, j), (j, i)]))
}

fn random_scalar<T: Scalar>(rng: &mut fastrand::Rng) -> T {
    T::from_parts(rng.f64() - 0.5, rng.f64() - 0.5)
}

/// Solves for a random right-hand side, and returns ‖b - A x‖ / (‖A‖ ‖x‖) in the largest entries.
fn backward_error<T: Scalar>(pattern: &Pattern, entries: &[T], solve: impl FnOnce(&mut [T])) -> f64 {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut residual: Vec<T> = (0..pattern.dim()).map(|_| random_scalar(&mut rng)).collect();
    let mut x = residual.clone();
    solve(&mut x);
    assert!(x.iter().all(|x| x.is_finite()));
    pattern.entries().zip(entries).for_each(|((i, j), &entry)| residual[i] -= entry * x[j]);
    let largest = |values: &[T]| values.iter().map(|value| value.modulus()).fold(0.0, f64::max);
    largest(&residual) / (largest(entries) * largest(&x))
}

/// Factorises a dominant matrix, one with a tiny diagonal, and the first again.
fn check_factors<T: Scalar>(pattern: Pattern, rng: &mut fastrand::Rng) {
    let analysis = Arc::new(Analysis::new(Arc::new(pattern)));
    let pattern = analysis.pattern();
    let mut factors = PatternLu::<T>::new(analysis.clone());
    for (diagonal, searches) in [(100.0, 0), (1e-9, 1), (1e-9, 1), (100.0, 2)] {
        let mut rng = fastrand::Rng::with_seed(if searches == 1 { 1 } else { rng.u64(..) });
        let entry = |(i, j)| if i == j { T::from(diagonal) } else { random_scalar(&mut rng) };
        let entries: Vec<T> = pattern.entries().map(entry).collect();
        factors.factorise(&entries).unwrap();
        let error = backward_error(pattern, &entries, |x| factors.solve(x));
        assert!(error < MAX_BACKWARD_ERROR, "{factors:?}, {diagonal:e}: {error:e}");
        assert!(
            (searches.min(1)..=searches).contains(&factors.pivot_searches()),
            "{factors:?}, {diagonal:e}"
        );
    }
}

#[test]
fn kept_pivots_are_chosen_anew_just_when_they_have_become_unstable() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut patterns = vec![square(12), ring(60, 1), ring(90, 3), ring(90, 7)];
    for n in [80, 81] {
        patterns
            .extend((1..=13).map(|width| Pattern::from_diagonals(n, &(-width..=width).collect::<Vec<_>>())));
    }
    for _ in 0..20 {
        let n = rng.usize(40..120);
        let links: Vec<_> = (0..n / 3).map(|_| (rng.usize(..n), rng.usize(..n))).collect();
        patterns.push(ring(n, 1).union(&Pattern::from_entries(n, links.into_iter())));
    }
    for pattern in patterns {
        check_factors::<f64>(pattern.clone(), &mut rng);
        check_factors::<Complex64>(pattern, &mut rng);
    }
}

#[test]
fn bands_of_every_small_size_are_solved() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut bands = 0;
    for (n, width) in (1..100).step_by(3).flat_map(|n| (1..=24).map(move |width| (n, width))) {
        let pattern = Pattern::from_diagonals(n, &(-width..=width).collect::<Vec<_>>());
        let analysis = Arc::new(Analysis::new(Arc::new(pattern.clone())));
        if analysis.method() == LinearMethod::BandedLu {
            let entry = |(i, j)| random_scalar::<Complex64>(&mut rng) + if i == j { 10.0 } else { 0.0 };
            let entries: Vec<Complex64> = pattern.entries().map(entry).collect();
            let mut factors = PatternLu::new(analysis);
            factors.factorise(&entries).unwrap();
            assert!(
                backward_error(&pattern, &entries, |x| factors.solve(x)) < 20.0 * f64::EPSILON,
                "{n}, {width}"
            );
            assert_eq!(factors.pivot_searches(), 0);
            bands += 1;
        }
    }
    assert!(bands > 100);
}

#[test]
fn units_cause_no_search_for_pivots() {
    let mut rng = fastrand::Rng::with_seed(2);
    for pattern in [ring(50, 2), square(10)] {
        let units: Vec<f64> = (0..2 * pattern.dim()).map(|_| 10f64.powi(rng.i32(-30..30))).collect();
        let entry =
            |(i, j): (usize, usize)| units[2 * i] * units[2 * j + 1] * if i == j { 5.0 } else { -1.0 };
        let entries: Vec<f64> = pattern.entries().map(entry).collect();
        // The solution is 1 in the units of each unknown.
        let mut x = vec![0.0; pattern.dim()];
        pattern.entries().zip(&entries).for_each(|((i, j), entry)| x[i] += entry / units[2 * j + 1]);
        let mut factors = PatternLu::new(Arc::new(Analysis::new(Arc::new(pattern))));
        factors.factorise(&entries).unwrap();
        factors.solve(&mut x);
        assert_eq!(factors.pivot_searches(), 0);
        assert!(x.iter().enumerate().all(|(j, x)| (x * units[2 * j + 1] - 1.0).abs() < 1e-13));
    }
}

#[test]
fn a_singular_matrix_is_reported_and_spoils_no_later_one() {
    for pattern in [ring(50, 1), square(10)] {
        let regular: Vec<f64> = pattern.entries().map(|(i, j)| if i == j { 5.0 } else { -1.0 }).collect();
        let mut factors = PatternLu::new(Arc::new(Analysis::new(Arc::new(pattern.clone()))));
        for fault in [0.0, f64::NAN] {
            let mut singular = regular.clone();
            singular[pattern.positions(7)].fill(fault);
            assert_eq!(factors.factorise(&singular), Err(Breakdown::Singular));
            factors.factorise(&regular).unwrap();
            assert!(backward_error(&pattern, &regular, |x| factors.solve(x)) < MAX_BACKWARD_ERROR);
        }
    }
}

#[test]
fn the_form_follows_the_pattern() {
    let method = |pattern: Pattern| Analysis::new(Arc::new(pattern)).method();
    assert_eq!(method(ring(1000, 2)), LinearMethod::BandedLu);
    assert_eq!(method(square(30)), LinearMethod::SparseLu);
    assert_eq!(method(with_diagonal(500, (0..500).flat_map(|i| [(0, i), (i, 0)]))), LinearMethod::SparseLu);
    assert_eq!(method(ring(60, 25)), LinearMethod::DenseLu);
}

#[test]
fn the_cost_has_no_cliff_and_is_foreseen_from_the_diagonals() {
    let mut previous = f64::INFINITY;
    for side in [4, 8, 16, 32, 64, 128, 256] {
        let cost = Analysis::new(Arc::new(square(side))).costs().per_solve();
        // The work of the best order grows eightfold, and that of minimum degree somewhat faster.
        assert!(cost < 12.0 * previous, "{side}");
        previous = cost;
        let offsets = [-(side as isize), -1, 0, 1, side as isize];
        let estimate =
            Costs::estimate(side * side, Pattern::separator_of_diagonals(side * side, &offsets)).per_solve();
        assert!((0.4..2.5).contains(&(estimate / cost)), "{side}: {estimate} for {cost}");
    }
}

#[test]
fn no_two_columns_of_a_colour_share_a_row() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (n, entries) in [(0, 0), (1, 1), (50, 100), (300, 900), (200, 8000)] {
        let places: Vec<_> = (0..entries).map(|_| (rng.usize(..n), rng.usize(..n))).collect();
        let Sparsity { rows, groups, .. } = Sparsity::new(Pattern::from_entries(n, places.into_iter()));
        let mut colours = vec![None; n];
        groups.entries().for_each(|(colour, j)| assert_eq!(colours[j].replace(colour), None));
        for row in rows.rows() {
            let mut seen: Vec<usize> = row.iter().map(|&j| colours[j as usize].unwrap()).collect();
            seen.sort_unstable();
            assert!(seen.windows(2).all(|pair| pair[0] != pair[1]));
        }
    }
    assert_eq!(Sparsity::new(Pattern::from_diagonals(100, &[-2, -1, 0, 1, 2])).groups.dim(), 5);
}

#[test]
fn dense_factors_solve_at_every_size() {
    fn check<T: Scalar>(n: usize) {
        let mut rng = fastrand::Rng::with_seed(n as u64);
        let pattern = Pattern::from_rows(n, n * n, |_, columns| columns.extend(0..n as u32));
        let rows: Vec<T> = (0..n * n).map(|_| random_scalar(&mut rng)).collect();
        let mut factors = Lu::default();
        factors
            .factorise(n, |columns| pattern.entries().for_each(|(i, j)| columns[j * n + i] = rows[i * n + j]))
            .unwrap();
        assert!(
            backward_error(&pattern, &rows, |x| factors.solve(x)) < 10.0 * n as f64 * f64::EPSILON,
            "{n}"
        );
    }
    for n in (1..=33).chain([98, 131]) {
        check::<f64>(n);
        check::<Complex64>(n);
    }
}
