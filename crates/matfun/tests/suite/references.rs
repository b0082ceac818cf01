//! Small hard matrices against values computed at high precision.

use linops::market::Contents;
use linops::{Complex64, Dense, Operator, Scalar};
use matfun::{Backend, Plan, phi_matrices};
use serde_json::Value;

use crate::{distance, error, norm};

fn numbers<T: Scalar>(list: &Value) -> Vec<T> {
    let number =
        |x: &Value| T::from_parts(x.as_f64().or(x[0].as_f64()).unwrap(), x[1].as_f64().unwrap_or(0.0));
    list.as_array().unwrap().iter().map(number).collect()
}

fn check<T: Scalar>(name: &str, case: &Value, faults: &mut Vec<String>) {
    let read = |key: &str| Contents::parse(case[key].as_str().unwrap().as_bytes()).unwrap();
    let (a, v, t) = (
        read("A").to_dense::<T>().unwrap(),
        read("v").to_vector::<T>().unwrap(),
        case["t"].as_f64().unwrap(),
    );
    let limit = |normwise: &Value, entrywise: &Value| {
        1e-14 * normwise.as_f64().unwrap_or(0.0).min(100.0 * entrywise.as_f64().unwrap_or(0.0)).max(10.0)
    };
    let mut hold = |what: String, error: f64, limit: f64| {
        faults.extend(
            (error.is_nan() || error > limit).then(|| format!("{name}, {what}: {error:.1e} > {limit:.1e}")),
        )
    };

    let scaled = Dense::from_fn(a.dim(), |i, j| a[(i, j)] * t).unwrap();
    let matrices = phi_matrices(3, &scaled).unwrap();
    if let Some(rows) = case["exp"].as_array() {
        let expected: Vec<T> = rows.iter().flat_map(numbers).collect();
        for exponential in [&matfun::expm(&scaled).unwrap(), &matrices[0]] {
            let found: Vec<T> =
                (0..expected.len()).map(|place| exponential[(place / a.dim(), place % a.dim())]).collect();
            hold(
                "exp".into(),
                error(&found, &expected),
                limit(&case["cond_exp"], &case["entrywise_cond_exp"]),
            );
        }
    }
    for (k, matrix) in matrices.iter().enumerate() {
        let (expected, condition) =
            (numbers::<T>(&case["phi_v"][k]), case["cond_phi_v"][k].as_f64().unwrap_or(0.0));
        let mut product = v.clone();
        matrix.apply(&v, &mut product);
        for found in [Plan::new(&a).phi(k, t, &v).unwrap(), product] {
            hold(
                format!("phi {k}"),
                error(&found, &expected),
                limit(&case["cond_phi_v"][k], &case["entrywise_cond_phi_v"][k]),
            );
        }
        for backend in [Backend::Krylov, Backend::Leja, Backend::Rational, Backend::Chebyshev] {
            for tolerance in [1e-6, 1e-10, 0.0] {
                let what = format!("phi {k} by {backend} at {tolerance:e}");
                match Plan::new(&a).with_backend(backend).with_tolerance(tolerance).phi(k, t, &v) {
                    Ok(found) => {
                        let limit = (10.0 * tolerance).max(1e-14 * condition.clamp(100.0, 1e8));
                        hold(
                            what,
                            distance(&found, &expected) / norm(&expected).max(norm(&v)).max(1e-300),
                            limit,
                        );
                    }
                    Err(matfun::Error::Unsupported { .. }) if backend == Backend::Chebyshev => {}
                    Err(refusal) => hold(
                        format!("{what}: {refusal}"),
                        condition,
                        if condition > 1e12 { f64::INFINITY } else { -1.0 },
                    ),
                }
            }
        }
    }
}

#[test]
fn the_default_is_accurate_and_no_back_end_is_silently_wrong() {
    let cases: serde_json::Map<String, Value> =
        serde_json::from_str(include_str!("../data/matrices.json")).unwrap();
    let mut faults = Vec::new();
    for (name, case) in &cases {
        if case["A"].as_str().unwrap().contains("complex") {
            check::<Complex64>(name, case, &mut faults);
        } else {
            check::<f64>(name, case, &mut faults);
        }
    }
    assert!(cases.len() == 25 && faults.is_empty(), "{}", faults.join("\n"));
}
