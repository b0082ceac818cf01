//! Patterns that are found from the closure, and the factors on them.
//!
//! A Rosenbrock method at fixed steps corrects no error of its Jacobian, so its result shows any entry that is lost.

use std::sync::atomic::{AtomicBool, Ordering};

use integrators::{Complex64, Dense, Diagonal, Fatal, LinearMethod, Problem, Solution, Solver, Sparse};

use crate::distance;

/// The steps of [`rosenbrock`].
const STEPS: u64 = 6;

/// Jacobians by differences have eight digits, of which a stiff solve may lose two.
const AGREEMENT: f64 = 1e-6;

type Links = Vec<(usize, usize)>;

/// The neighbours on a grid of this `shape`, and the couplings of its `components` at each point.
fn grid(shape: &[usize], components: usize, is_periodic: bool, is_interleaved: bool) -> Links {
    let points: usize = shape.iter().product();
    let index = |c: usize, p: usize| if is_interleaved { p * components + c } else { c * points + p };
    let mut links = Links::new();
    for p in 0..points {
        for c in 0..components {
            links.push((index(c, p), index((c + 1) % components, p)));
            let mut stride = 1;
            for &len in shape {
                let x = p / stride % len;
                if x + 1 < len || is_periodic {
                    let next = index(c, p - x * stride + (x + 1) % len * stride);
                    links.extend([(index(c, p), next), (next, index(c, p))]);
                }
                stride *= len;
            }
        }
    }
    links
}

/// The same `links` between `n` unknowns, which are numbered at random.
fn shuffled(n: usize, links: &Links, seed: u64) -> Links {
    let mut numbers: Vec<usize> = (0..n).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut numbers);
    links.iter().map(|&(i, j)| (numbers[i], numbers[j])).collect()
}

/// Each unknown decays, and is drawn stiffly to those that it is linked with.
fn network(n: usize, links: &Links) -> Problem<'_, f64> {
    Problem::new(n, move |_, u: &[f64], f: &mut [f64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = -u * u);
        links.iter().for_each(|&(i, j)| f[i] += 100.0 * (u[j] - u[i]));
    })
    .autonomous()
}

fn declared(n: usize, links: &Links) -> Problem<'_, f64> {
    network(n, links).with_sparsity(links.iter().copied().chain((0..n).map(|i| (i, i))))
}

fn rough(n: usize) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..n).map(|_| rng.f64()).collect()
}

fn rosenbrock(problem: &Problem<'_, f64>, start: &[f64], linear: LinearMethod) -> Solution<f64> {
    Solver::new(problem).method("rodas4").steps(STEPS).linear_solver(linear).solve(start, 0.0..0.3).unwrap()
}

/// Checks a plain closure against faer's factors on the declared pattern. It returns the solver that ran, and the
/// evaluations that finding the pattern took.
#[track_caller]
fn detect(n: usize, links: &Links, linear: LinearMethod) -> (LinearMethod, u64) {
    let found = rosenbrock(&network(n, links), &rough(n), linear);
    let given = rosenbrock(&declared(n, links), &rough(n), LinearMethod::SparseLu);
    let error = distance(found.state(), given.state());
    assert!(error < AGREEMENT, "{n} unknowns: {error:e}");
    let further = found.statistics().evaluations.saturating_sub(given.statistics().evaluations + STEPS);
    (found.linear_solver().unwrap(), further)
}

#[test]
fn bands_are_found_in_any_layout_by_a_count_of_evaluations_that_does_not_grow() {
    for points in [40, 331, 20_000] {
        for components in [1, 2, 3] {
            for (is_periodic, is_interleaved) in [(false, true), (true, true), (false, false), (true, false)]
            {
                let links = grid(&[points], components, is_periodic, is_interleaved);
                let (method, evaluations) = detect(points * components, &links, LinearMethod::Auto);
                // Up to 15 diagonals take as many samples, and twice as many probes if their remainders collide.
                assert!(
                    evaluations <= 45,
                    "{points} x {components}, {is_periodic}, {is_interleaved}: {evaluations}"
                );
                assert_eq!(
                    method,
                    LinearMethod::BandedLu,
                    "{points} x {components}, {is_periodic}, {is_interleaved}"
                );
            }
        }
    }
}

#[test]
fn stencils_of_two_and_three_axes_are_found() {
    for (shape, components) in [(&[23, 17][..], 2), (&[40, 40], 1), (&[9, 10, 11], 1), (&[6, 7, 8], 2)] {
        let n = components * shape.iter().product::<usize>();
        for (is_periodic, is_interleaved) in [(false, true), (true, true), (true, false)] {
            let (_, evaluations) =
                detect(n, &grid(shape, components, is_periodic, is_interleaved), LinearMethod::SparseLu);
            assert!(
                evaluations < n as u64 / 6,
                "{shape:?} x {components}, {is_periodic}, {is_interleaved}: {evaluations}"
            );
        }
    }
}

#[test]
fn any_pattern_is_found() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..60 {
        let n = rng.usize(11..200);
        let mut links = if rng.bool() { grid(&[n], 1, rng.bool(), true) } else { Links::new() };
        links.extend((0..rng.usize(1..2 * n)).map(|_| (rng.usize(..n), rng.usize(..n))));
        if rng.u8(..4) == 0 {
            let hub = rng.usize(..n);
            let is_row = rng.bool();
            links.extend((0..n).map(|i| if is_row { (hub, i) } else { (i, hub) }));
        }
        detect(n, &links, LinearMethod::Auto);
    }
}

#[test]
fn a_line_in_random_order_is_found_by_groups_and_becomes_a_band() {
    let n = 1800;
    let (method, evaluations) = detect(n, &shuffled(n, &grid(&[n], 1, false, true), 3), LinearMethod::Auto);
    assert_eq!(method, LinearMethod::BandedLu);
    assert!(evaluations < n as u64 / 3, "{evaluations}");
}

#[test]
fn a_few_entries_beside_a_band_take_logarithmically_many_evaluations() {
    let n = 16_384;
    let mut links = grid(&[n], 1, false, true);
    links.extend([(5000, 17), (12_345, 9000)]);
    let (_, evaluations) = detect(n, &links, LinearMethod::Auto);
    // Seven levels of four parts have up to four colours here, beside the samples and a repeated Jacobian.
    assert!(evaluations <= 7 * 4 * 4 + 30, "{evaluations}");
}

#[test]
fn a_dense_jacobian_is_given_up_at_once() {
    for n in [20, 100, 1000] {
        let problem = Problem::new(n, |_, u: &[f64], f: &mut [f64]| {
            let mean = u.iter().sum::<f64>() / n as f64;
            f.iter_mut().zip(u).for_each(|(f, u)| *f = 100.0 * (mean - u));
        });
        let expected = if n <= 300 { LinearMethod::DenseLu } else { LinearMethod::Gmres };
        let chosen = rosenbrock(&problem, &rough(n), LinearMethod::Auto);
        let named = rosenbrock(&problem, &rough(n), expected);
        assert_eq!(chosen.linear_solver(), Some(expected));
        assert!(chosen.statistics().evaluations <= named.statistics().evaluations + 5);
    }
}

#[test]
fn entries_that_appear_later_are_added_however_small_they_are() {
    for n in [16, 120, 3000] {
        for unit in [1.0, 1e-12, 1e12] {
            // From t = 0.1 on, one unknown follows a distant one, which is measured in another unit.
            let problem = || {
                Problem::new(n, move |t, u: &[f64], f: &mut [f64]| {
                    (0..n).for_each(|i| f[i] = -(1.0 + (i % 3) as f64) * u[i]);
                    f[n - 2] += if t > 0.1 { 1e4 * (u[3] / unit - u[n - 2]) } else { 0.0 };
                })
            };
            let mut start = vec![1.0; n];
            start[3] = unit;
            let solve = |problem: Problem<'_, f64>| {
                let atol: Vec<f64> = start.iter().map(|size| 1e-9 * size).collect();
                let solver = Solver::new(&problem).method("rodas4").atol(atol).stop_times([0.1]).steps(STEPS);
                solver.solve(&start, 0.0..0.3).unwrap().state()[n - 2]
            };
            let given = solve(problem().with_sparsity((0..n).map(|i| (i, i)).chain([(n - 2, 3)])));
            assert!((solve(problem()) - given).abs() < AGREEMENT, "{n}, {unit:e}");
        }
    }
}

#[test]
fn an_entry_is_added_where_differences_take_each_column() {
    // A full row leaves no columns to group, but the factors are sparse.
    let n = 30;
    let problem = Problem::new(n, move |t, u: &[f64], f: &mut [f64]| {
        (0..n).for_each(|i| f[i] = -u[i]);
        f[0] += u.iter().sum::<f64>() / n as f64;
        f[7] += if t > 0.1 { 1e4 * (u[20] - u[7]) } else { 0.0 };
    });
    let solve = |linear| {
        let solver =
            Solver::new(&problem).method("rodas4").linear_solver(linear).stop_times([0.1]).steps(STEPS);
        solver.solve(&rough(n), 0.0..0.3).unwrap()
    };
    let found = solve(LinearMethod::Auto);
    assert_eq!(found.linear_solver(), Some(LinearMethod::SparseLu));
    assert!(distance(found.state(), solve(LinearMethod::DenseLu).state()) < AGREEMENT);
}

#[test]
fn a_pattern_that_keeps_changing_is_given_up() {
    let n = 100;
    // Each unknown follows another one in each step.
    let problem = Problem::new(n, move |t, u: &[f64], f: &mut [f64]| {
        let mut rng = fastrand::Rng::with_seed(t.ceil() as u64);
        (0..n).for_each(|i| f[i] = 0.1 * (u[rng.usize(..n)] - u[i]));
    });
    let solve = |linear| {
        let solver = Solver::new(&problem).method("rodas4").linear_solver(linear).steps(60);
        solver.stop_times((1..60).map(f64::from)).solve(&rough(n), 0.0..60.0).unwrap()
    };
    let found = solve(LinearMethod::Auto);
    let dense = solve(LinearMethod::DenseLu);
    assert!(distance(found.state(), dense.state()) < AGREEMENT);
    assert!(2 * found.statistics().evaluations < 3 * dense.statistics().evaluations, "{found:?} {dense:?}");
}

#[test]
fn a_front_that_switches_couplings_on_does_not_take_a_repair_at_each_step() {
    let n = 2000;
    let problem = || {
        Problem::new(n, move |t, u: &[f64], f: &mut [f64]| {
            f.iter_mut().zip(u).for_each(|(f, u)| *f = -u);
            (1..n.min((t * n as f64) as usize)).for_each(|i| f[i] += 100.0 * (u[i - 1] - u[i]));
        })
    };
    let solve = |problem: Problem<'_, f64>| {
        Solver::new(&problem).method("rodas4").steps(100).solve(&rough(n), 0.0..1.0).unwrap()
    };
    let given = solve(problem().with_sparsity((0..n).flat_map(|i| [(i, i), (i, i.saturating_sub(1))])));
    let found = solve(problem());
    assert!(distance(found.state(), given.state()) < AGREEMENT);
    // That allows for a check in each step, and for two searches of six levels with four parts and two colours.
    assert!(
        found.statistics().evaluations < given.statistics().evaluations + 100 + 2 * 6 * 4 * 2 + 30,
        "{found:?} {given:?}"
    );
}

#[test]
fn rounding_and_curvature_cause_no_search() {
    let n = 600;
    // The rows span twenty decades, have large terms that cancel, and products that vanish at the start.
    let problem = || {
        Problem::new(n, move |_, u: &[f64], f: &mut [f64]| {
            for i in 1..n - 1 {
                let rate = 10f64.powi(i as i32 % 21 - 14);
                f[i] = rate * ((1e5 + u[i - 1]) - 2.0 * (1e5 + u[i]) + (1e5 + u[i + 1]) - u[i] * u[i + 1]);
            }
        })
    };
    let start: Vec<f64> = (0..n).map(|i| if i % 50 < 25 { 0.0 } else { 1.0 }).collect();
    let given = rosenbrock(&problem().with_sparsity(grid(&[n], 1, false, true)), &start, LinearMethod::Auto);
    let found = rosenbrock(&problem(), &start, LinearMethod::Auto);
    // A check takes one evaluation, and two more if it has suspects.
    assert!(
        found.statistics().evaluations <= given.statistics().evaluations + 3 * STEPS + 20,
        "{found:?} {given:?}"
    );
}

#[test]
fn probes_keep_to_the_domain() {
    let n = 400;
    let links = grid(&[n], 1, true, true);
    let start: Vec<f64> = (0..n).map(|i| [0.0, 0.5, 1e-30][i % 3]).collect();
    let has_left = AtomicBool::new(false);
    let problem = Problem::new(n, |t, u: &[f64], f: &mut [f64]| {
        // Probes take place at the start, and stages later.
        has_left.fetch_or(t == 0.0 && !u.iter().all(|u| (0.0..=1.0).contains(u)), Ordering::Relaxed);
        links.iter().for_each(|&(i, j)| f[i] += 100.0 * (u[j] - u[i]));
    });
    let solution = Solver::new(&problem).method("bdf").solve(&start, 0.0..1.0).unwrap();
    assert_eq!(solution.linear_solver(), Some(LinearMethod::BandedLu));
    assert!(!has_left.load(Ordering::Relaxed));

    // This one starts on both edges of its domain, and its tolerance makes none of its unknowns count as large.
    let fractions = Problem::new(n, |_, u: &[f64], f: &mut [f64]| {
        f.iter_mut().zip(u).for_each(|(f, u)| *f = (u * (1.0 - u)).sqrt() * (0.5 - u));
        links.iter().for_each(|&(i, j)| f[i] += 100.0 * (u[j] - u[i]));
    });
    let solver = Solver::new(&fractions).method("bdf").rtol(1e-6).atol(1e-6);
    let solution = solver.solve(&[0.0, 1.0].repeat(n / 2), 0.0..1.0).unwrap();
    assert_eq!(solution.linear_solver(), Some(LinearMethod::BandedLu));
    assert!(distance(solution.state(), &vec![0.5; n]) < 2e-5);

    // This state starts on a lower bound, so the first probes cross it.
    let bounded = Problem::new(n, |_, u: &[f64], f: &mut [f64]| {
        f.fill(1.0);
        links.iter().for_each(|&(i, j)| f[i] += 100.0 * (u[j] - u[i]));
        if u.iter().all(|&u| u >= 300.0 - 1e-3) { Ok(()) } else { Err(Fatal::new("too cold")) }
    });
    let solution = Solver::new(&bounded).method("bdf").solve(&vec![300.0; n], 0.0..1.0).unwrap();
    assert_eq!(solution.linear_solver(), Some(LinearMethod::BandedLu));
    assert!(distance(solution.state(), &vec![301.0; n]) < 1e-4);
}

#[test]
fn every_kind_of_problem_has_its_pattern_found() {
    let n = 500;
    let links = grid(&[n], 1, true, true);
    let diffuse =
        |v: &[f64], out: &mut [f64]| links.iter().for_each(|&(i, j)| out[i] += 100.0 * (v[j] - v[i]));
    let react = |_: f64, u: &[f64], f: &mut [f64]| f.iter_mut().zip(u).for_each(|(f, u)| *f = -u * u);
    let linear =
        Sparse::from_triplets(n, links.iter().flat_map(|&(i, j)| [(i, j, 100.0), (i, i, -100.0)])).unwrap();
    let by_product = network(n, &links).with_jacobian_product(|_, u, v, out| {
        (0..n).for_each(|i| out[i] = -2.0 * u[i] * v[i]);
        diffuse(v, out);
    });
    let by_dense_matrix = network(n, &links).with_jacobian(|_, u| {
        Dense::from_fn(n, |i, j| match i.abs_diff(j) {
            0 => -200.0 - 2.0 * u[i],
            distance if distance == 1 || distance == n - 1 => 100.0,
            _ => 0.0,
        })
    });
    let cases = [
        (by_product, "bdf"),
        (by_dense_matrix, "bdf"),
        (Problem::semilinear(linear, react), "radau"),
        (Problem::split(Problem::new(n, |_, u, g| diffuse(u, g)), react), "ark436l2sa"),
        (network(n, &links).with_mass(Diagonal::new(vec![1.0; n]).unwrap()), "esdirk436"),
    ];
    let reference =
        Solver::new(&network(n, &links)).method("verner-87").rtol(1e-10).solve(&rough(n), 0.0..0.3).unwrap();
    for (problem, method) in cases {
        let solution = Solver::new(&problem).method(method).solve(&rough(n), 0.0..0.3).unwrap();
        assert_eq!(solution.linear_solver(), Some(LinearMethod::BandedLu), "{method}");
        assert!(distance(solution.state(), reference.state()) < 2e-5, "{method}");
    }
}

#[test]
fn a_complex_state_has_its_pattern_found() {
    let n = 200;
    let problem = Problem::complex(n, |_, u: &[Complex64], f: &mut [Complex64]| {
        for i in 0..n {
            let second_difference = u[(i + n - 1) % n] - 2.0 * u[i] + u[(i + 1) % n];
            f[i] = Complex64::I * (1e5 * second_difference + u[i].norm_sqr() * u[i]);
        }
    });
    let start: Vec<Complex64> = rough(n).into_iter().map(Complex64::cis).collect();
    let solve = |linear| {
        Solver::new(&problem)
            .method("rodas4")
            .steps(STEPS)
            .linear_solver(linear)
            .solve(&start, 0.0..0.3)
            .unwrap()
    };
    let found = solve(LinearMethod::Auto);
    let dense = solve(LinearMethod::DenseLu);
    assert!(found.state().iter().zip(dense.state()).all(|(a, b)| (a - b).norm() < AGREEMENT));
    assert!(10 * found.statistics().evaluations < dense.statistics().evaluations);
}

#[test]
fn constraints_without_a_diagonal_are_solved_on_their_pattern() {
    // u' = -w beside 0 = v - u² and 0 = w - v. Neither constraint has an entry in its own column.
    let n = 3 * 1000;
    let mass = Diagonal::new([1.0, 0.0, 0.0].repeat(n / 3)).unwrap();
    let problem = Problem::new(n, |_, y: &[f64], f: &mut [f64]| {
        for (y, f) in y.chunks(3).zip(f.chunks_mut(3)) {
            f.copy_from_slice(&[-y[2], y[2] - y[0] * y[0], y[1] - y[0] * y[0]]);
        }
    })
    .with_mass(mass);
    for method in ["bdf", "radau", "rodas5p"] {
        let solution =
            Solver::new(&problem).method(method).solve(&[1.0, 0.0, 0.0].repeat(n / 3), 0.0..1.0).unwrap();
        assert!(distance(solution.state(), &[0.5, 0.25, 0.25].repeat(n / 3)) < 2e-5, "{method}");
        assert_eq!(solution.statistics().products, 0);
    }
}

#[test]
fn a_restart_does_not_search_again() {
    let n = 900;
    let links = shuffled(n, &grid(&[n], 1, false, true), 4);
    let further_evaluations = |changes: u32| {
        let solve = |problem: Problem<'_, f64>| {
            let times = (1..=changes).map(|k| 0.1 * f64::from(k));
            let solver = Solver::new(&problem).method("bdf").change_at(times, |_, u| u[0] += 1.0);
            solver.solve(&rough(n), 0.0..1.0).unwrap().statistics()
        };
        let found = solve(network(n, &links));
        (found.evaluations - found.jacobians) as f64 - solve(declared(n, &links)).evaluations as f64
    };
    assert!(further_evaluations(8) < 2.0 * further_evaluations(0));
}

#[test]
fn a_grid_changes_to_factors_only_if_products_prove_dear() {
    let side = 48;
    let n = side * side;
    let links = grid(&[side, side], 1, false, true);
    let solve = |rate: f64| {
        let problem = Problem::new(n, |t, u: &[f64], f: &mut [f64]| {
            (0..n).for_each(|i| f[i] = (10.0 * t + (i / side) as f64).sin() - u[i]);
            links.iter().for_each(|&(i, j)| f[i] += rate * (u[j] - u[i]));
        });
        Solver::new(&problem).method("bdf").rtol(1e-4).solve(&vec![1.0; n], 0.0..3.0).unwrap()
    };
    assert_eq!(solve(1.0).linear_solver(), Some(LinearMethod::Gmres));
    let stiff = solve(1e5);
    assert_eq!(stiff.linear_solver(), Some(LinearMethod::SparseLu));
    assert!(stiff.statistics().products < 2 * stiff.statistics().solves + 1000, "{stiff:?}");
}
