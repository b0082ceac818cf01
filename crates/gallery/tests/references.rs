//! Each problem against its independent reference solution.

use std::f64::consts::TAU;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use gallery::{AnyCase, Case};
use integrators::{Scalar, Solver};

/// The numbers of a little-endian `.npy` file of version 1, which follow its header.
fn reference<T: Scalar>(name: &str) -> Vec<T> {
    let bytes = std::fs::read(format!("{}/tests/data/{name}.npy", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let header_len = usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    bytes[10 + header_len..].chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
}

/// The largest error of a solve to the time `end`, relative to the largest value of the reference.
fn error<T: Scalar>(name: &str, case: &Case<T>, end: f64, rtol: f64) -> f64 {
    let reference = reference::<T>(name);
    assert_eq!(case.layout.shape().iter().product::<usize>(), case.start.len());
    let solution = Solver::new(&case.problem).rtol(rtol).solve(&case.start, 0.0..end).unwrap();
    // The reference of a large problem holds only evenly spaced entries.
    let stored = solution.state().iter().step_by(case.start.len().div_ceil(reference.len()));
    let largest = stored.zip(&reference).map(|(&u, &exact)| (u - exact).modulus()).fold(0.0, f64::max);
    largest / reference.iter().map(|u| u.modulus()).fold(0.0, f64::max)
}

/// A problem in two dimensions whose PDE has a solution in closed form.
struct ClosedForm {
    name: &'static str,
    /// The solution at the end time, as a function of x and y.
    exact: fn(f64, f64) -> f64,
    /// A bound on the error in space of the standard grid.
    max_error: f64,
}

const CLOSED_FORMS: [ClosedForm; 2] = [
    ClosedForm {
        name: "dg-advection-diffusion",
        exact: |x, y| (-0.02 * TAU * TAU).exp() * (TAU * x).sin() * (TAU * y).cos(),
        max_error: 5e-5,
    },
    ClosedForm {
        name: "fe-fisher",
        exact: |x, y| (1.0 + ((x * 0.75f64.sqrt() + y / 2.0) / 6f64.sqrt() - 10.0 / 3.0).exp()).powi(-2),
        max_error: 5e-3,
    },
];

#[test]
fn the_galerkin_problems_reach_their_closed_forms() {
    for ClosedForm { name, exact, max_error } in CLOSED_FORMS {
        let entry = gallery::find(name).unwrap();
        let AnyCase::Real(case) = entry.build(None).unwrap() else { unreachable!() };
        let solution = Solver::new(&case.problem).solve(&case.start, 0.0..entry.end()).unwrap();
        let line = &case.layout.axes[0].coordinates;
        let exact: Vec<f64> = line.iter().flat_map(|&x| line.iter().map(move |&y| exact(x, y))).collect();
        assert!(abs_diff_eq!(solution.state(), &exact[..], epsilon = max_error), "{name}");
    }
}

#[test]
fn the_cube_gives_one_result_by_transform_and_by_newton_krylov() {
    let AnyCase::Real(case) = gallery::find("allen-cahn-3d").unwrap().build(Some(20)).unwrap() else {
        unreachable!()
    };
    let solve = |method: &str| {
        Solver::new(&case.problem).method(method).rtol(1e-7).solve(&case.start, 0.0..3.0).unwrap()
    };
    let by_transform = solve("exp-adams");
    let by_newton = solve("bdf");
    assert!(by_newton.statistics().products > 0);
    assert_abs_diff_eq!(by_transform.state(), by_newton.state(), epsilon = 1e-4);
}

#[test]
fn each_species_of_e5_reaches_its_own_reference() {
    let AnyCase::Real(case) = gallery::find("e5").unwrap().build(None).unwrap() else { unreachable!() };
    let times: Vec<f64> = (0..7).map(|k| 10.0 * 100f64.powi(k)).collect();
    let rtol = 1e-7;
    let solver = Solver::new(&case.problem).rtol(rtol).atol(1e-24).output_times(times);
    let states = solver.solve(&case.start, 0.0..1e13).unwrap().states().concat();
    for (found, exact) in states.iter().zip(reference::<f64>("e5")) {
        assert_abs_diff_eq!(*found, exact, epsilon = 300.0 * rtol * (exact.abs() + 1e-17));
    }
}

/// Whether a file holds the problem's end state, and the default `atol` resolves that.
fn has_reference(name: &str) -> bool {
    !["allen-cahn-3d", "e5"].contains(&name) && CLOSED_FORMS.iter().all(|known| known.name != name)
}

#[test]
fn every_problem_reaches_its_reference() {
    for entry in gallery::all().filter(|entry| has_reference(entry.name())) {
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
            assert!(abs_diff_eq!(y, 1.706, epsilon = 0.1), "{name} at {tolerance}: {y}");
        }
    }
}
