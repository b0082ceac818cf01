//! Each problem against its independent reference solution.

use gallery::{AnyCase, Case};
use integrators::{Scalar, Solver};

fn error<T: Scalar + npyz::Deserialize>(name: &str, case: &Case<T>, end: f64, rtol: f64) -> f64 {
    let file = std::fs::File::open(format!("{}/tests/data/{name}.npy", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let reference: Vec<T> = npyz::NpyFile::new(file).unwrap().into_vec().unwrap();
    assert_eq!(case.layout.shape().iter().product::<usize>(), case.start.len());
    let solution = Solver::new(&case.problem).rtol(rtol).solve(&case.start, 0.0..end).unwrap();
    let stored = solution.state().iter().step_by(case.start.len().div_ceil(reference.len()));
    let largest = stored.zip(&reference).map(|(&u, &exact)| (u - exact).modulus()).fold(0.0, f64::max);
    largest / reference.iter().map(|u| u.modulus()).fold(0.0, f64::max)
}

#[test]
fn every_problem_reaches_its_reference() {
    for entry in gallery::all() {
        let rtol = if entry.shape().len() <= 1 { 1e-9 } else { 1e-6 };
        let error = match entry.build(None).unwrap() {
            AnyCase::Real(case) => error(entry.name(), &case, entry.end(), rtol),
            AnyCase::Complex(case) => error(entry.name(), &case, entry.end(), rtol),
        };
        assert!(error < 300.0 * rtol, "{}: {error:e}", entry.name());
    }
}

#[test]
fn a_jacobian_from_within_a_jump_does_not_hide_the_next_one() {
    let entry = gallery::find("van-der-pol").unwrap();
    let AnyCase::Real(case) = entry.build(None).unwrap() else { unreachable!() };
    for name in ["bdf", "esdirk436", "tr-bdf2", "radau-iia-3"] {
        for tolerance in [3e-3, 1e-3, 3e-4] {
            let solver = Solver::new(&case.problem).method(name).rtol(tolerance).atol(tolerance);
            let y = solver.solve(&case.start, 0.0..entry.end()).unwrap().state()[0];
            assert!((y - 1.706).abs() < 0.1, "{name} at {tolerance}: {y}");
        }
    }
}
