//! The little linear algebra that tableaus need.

use num_complex::ComplexFloat;

pub(crate) fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub(crate) fn times(a: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    a.iter().map(|row| dot(row, x)).collect()
}

pub(crate) fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// Turns the rows of [A, B] into those of [I, A⁻¹B], by Gauss–Jordan elimination with partial pivoting. A
/// singular A leaves entries that are not finite.
pub(crate) fn solve<S: ComplexFloat<Real = f64>>(rows: &mut [Vec<S>]) {
    let triangular =
        rows.iter().enumerate().all(|(i, row)| row[i + 1..rows.len()].iter().all(|entry| entry.is_zero()));
    for k in 0..rows.len() {
        // Forward substitution keeps the zeros and the accuracy that exchanges would spoil.
        let pivot = if triangular {
            k
        } else {
            (k..rows.len()).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs())).unwrap_or(k)
        };
        rows.swap(k, pivot);
        let mut row = std::mem::take(&mut rows[k]);
        let inverse = row[k].recip();
        row.iter_mut().for_each(|entry| *entry = *entry * inverse);
        for other in rows.iter_mut().filter(|other| other.get(k).is_some_and(|entry| !entry.is_zero())) {
            let factor = other[k];
            other.iter_mut().zip(&row).skip(k).for_each(|(entry, &x)| *entry = *entry - factor * x);
        }
        rows[k] = row;
    }
}

/// The coefficients of det(I - zA), by reduction to Hessenberg form and La Budde's recurrence.
pub(crate) fn determinant_polynomial(mut a: Vec<Vec<f64>>) -> Vec<f64> {
    let n = a.len();
    for k in 1..n {
        for i in k + 1..n {
            let length = a[k][k - 1].hypot(a[i][k - 1]);
            if length > 0.0 {
                let (cos, sin) = (a[k][k - 1] / length, a[i][k - 1] / length);
                let turn = |x: f64, y: f64| (cos * x + sin * y, cos * y - sin * x);
                (0..n).for_each(|j| (a[k][j], a[i][j]) = turn(a[k][j], a[i][j]));
                a.iter_mut().for_each(|row| (row[k], row[i]) = turn(row[k], row[i]));
            }
        }
    }
    let mut minors = vec![vec![1.0]];
    for k in 0..n {
        let (mut next, mut chain) = ([&minors[k][..], &[0.0]].concat(), 1.0);
        for i in (0..=k).rev() {
            next[k - i + 1..]
                .iter_mut()
                .zip(&minors[i])
                .for_each(|(sum, minor)| *sum -= chain * a[i][k] * minor);
            chain *= if i > 0 { a[i][i - 1] } else { 0.0 };
        }
        minors.push(next);
    }
    minors.swap_remove(n)
}
