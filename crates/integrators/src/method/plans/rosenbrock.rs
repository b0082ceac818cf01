//! Rosenbrock tableaus, in the form that needs no product with the Jacobian.

use tableau::RosenbrockTableau;

use super::dense_output::{Condition, Continuation, worst_fractions};
use super::{dot, matrix_times};
use crate::method::NODE_ROUNDING;

/// The highest order of a dense output that is derived for a tableau that brings none. Beyond it, the conditions for stiff
/// components would involve more than the powers of t.
const MAX_DERIVED_DENSE_ORDER: usize = 3;

/// A Rosenbrock method of the form of Rodas. Its stages solve
/// (M/γh - J) kᵢ = f(t + cᵢh, u + Σ aᵢⱼkⱼ) + M Σ (couplingᵢⱼ/h) kⱼ + h dᵢ ∂f/∂t.
///
/// From the last row of `a` on, each stage's state is that of the one before plus its k. So is the result, and
/// the last k estimates its error.
#[derive(Debug)]
pub(crate) struct RosenbrockPlan {
    pub gamma: f64,
    /// The first rows of A, each up to the diagonal.
    pub a: Vec<Vec<f64>>,
    /// All rows of the coupling, each up to the diagonal.
    pub coupling: Vec<Vec<f64>>,
    pub c: Vec<f64>,
    pub d: Vec<f64>,
    /// For each stage, its weights of θ(1 - θ), θ²(1 - θ), … in the dense output's departure from a straight line. The
    /// stages after the last that has such a weight are left out.
    dense: Vec<Vec<f64>>,
    /// An early and a late fraction of a step at which the dense output of a stiff component is worst.
    pub worst_fractions: [f64; 2],
    pub is_stiffly_accurate: bool,
    pub stiff_order: usize,
}

impl RosenbrockPlan {
    /// The form for stepping of a `tableau` of this `order` and `stiff_order`, or the reason why the stepper cannot run it.
    pub fn new(tableau: &RosenbrockTableau, order: usize, stiff_order: usize) -> Result<Self, &'static str> {
        check_form(tableau)?;
        let up_to_diagonal = |rows: &[Vec<f64>]| -> Vec<Vec<f64>> {
            rows.iter().enumerate().map(|(i, row)| row[..i].to_vec()).collect()
        };
        let mut a = up_to_diagonal(tableau.a());
        while let [.., before, last] = &a[..]
            && last.split_last() == Some((&1.0, &before[..]))
        {
            a.pop();
        }

        let increments = Increments::new(tableau);
        let mut dense = tableau.dense_output().to_vec();
        if dense.is_empty() {
            dense = increments.derive_dense_output(order);
        }
        Ok(Self {
            gamma: tableau.gamma(),
            a,
            coupling: up_to_diagonal(tableau.coupling()),
            c: tableau.c().to_vec(),
            d: tableau.d().to_vec(),
            worst_fractions: worst_fractions(|power| increments.algebraic_output(&dense, power)),
            dense: used_columns(&dense),
            is_stiffly_accurate: tableau.is_stiffly_accurate(),
            stiff_order,
        })
    }

    /// The weight of each stage in the dense output's departure from a straight line, at the fraction `theta` of the step.
    #[inline]
    pub fn dense_weights(&self, theta: f64) -> impl Iterator<Item = f64> {
        self.dense.iter().map(move |polynomial| {
            let (value, _) = value_and_derivative(polynomial, theta);
            theta * (1.0 - theta) * value
        })
    }

    /// The derivatives of the [`dense_weights`](Self::dense_weights) by `theta`.
    #[inline]
    pub fn dense_weight_derivatives(&self, theta: f64) -> impl Iterator<Item = f64> {
        self.dense.iter().map(move |polynomial| {
            let (value, derivative) = value_and_derivative(polynomial, theta);
            (1.0 - 2.0 * theta) * value + theta * (1.0 - theta) * derivative
        })
    }
}

/// Evaluates a polynomial and its derivative by Horner's rule. The `coefficients` start with the constant.
#[inline]
fn value_and_derivative(coefficients: &[f64], x: f64) -> (f64, f64) {
    let mut value = 0.0;
    let mut derivative = 0.0;
    for coefficient in coefficients.iter().rev() {
        derivative = derivative * x + value;
        value = value * x + coefficient;
    }
    (value, derivative)
}

/// Checks that a `tableau` has the form of Rodas, which is the one that the stepper runs.
fn check_form(tableau: &RosenbrockTableau) -> Result<(), &'static str> {
    if tableau.c()[0].abs() > NODE_ROUNDING {
        return Err("must have its first stage at the start of the step");
    }
    let agree = |x: &[f64], y: &[f64]| x.iter().zip(y).all(|(x, y)| (x - y).abs() <= tableau.tolerance());
    let last = tableau.stages() - 1;
    let last_stage = &tableau.a()[last];
    let mut last_stage_and_its_increment = last_stage.clone();
    last_stage_and_its_increment[last] = 1.0;
    if !agree(tableau.m(), &last_stage_and_its_increment) {
        return Err(
            "is not stiffly accurate, and so can be analysed, but not run; the last row of alpha + gamma must be b",
        );
    }
    if let Some(embedded) = tableau.m_embedded()
        && embedded != tableau.m()
        && !agree(embedded, last_stage)
    {
        return Err(
            "has an embedded result that is not the state of its last stage; without one, it adapts by step doubling",
        );
    }
    Ok(())
}

/// The columns of `rows`, without those at the end that hold only zeros, each of which would cost a pass over a stage.
fn used_columns(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let used_len = |row: &Vec<f64>| row.iter().rposition(|&entry| entry != 0.0).map_or(0, |last| last + 1);
    let len = rows.iter().map(used_len).max().unwrap_or(0);
    (0..len).map(|j| rows.iter().map(|row| row[j]).collect()).collect()
}

/// The increments kᵢ of the transformed form on simple problems, which decide what a dense output must do.
struct Increments<'a> {
    tableau: &'a RosenbrockTableau,
    /// Γ, which turns the increments of the classical form into those of the transformed one.
    gamma_matrix: Vec<Vec<f64>>,
    /// B = α + Γ.
    beta: Vec<Vec<f64>>,
}

impl<'a> Increments<'a> {
    fn new(tableau: &'a RosenbrockTableau) -> Self {
        Self { tableau, gamma_matrix: tableau.gamma_matrix(), beta: tableau.linear_equivalent().a().to_vec() }
    }

    /// The increments of the algebraic unknown in 0 = tᵖ - u over a step from 0 to 1, for the `power` p.
    fn algebraic(&self, power: i32) -> Vec<f64> {
        // The classical increments solve B k = cᵖ, and for p = 1 the derivative by time adds d to the right side.
        let mut classical: Vec<f64> = Vec::new();
        for (i, row) in self.beta.iter().enumerate() {
            let mut right_side = self.tableau.c()[i].powi(power);
            if power == 1 {
                right_side += self.tableau.d()[i];
            }
            classical.push((right_side - dot(row, &classical)) / row[i]);
        }
        matrix_times(&self.gamma_matrix, &classical)
    }

    /// What the output with the weights `dense` gives at each θ for the algebraic unknown t^`power`.
    fn algebraic_output(&self, dense: &[Vec<f64>], power: i32) -> impl Fn(f64) -> f64 + use<> {
        let increments = self.algebraic(power);
        let result = dot(self.tableau.m(), &increments);
        let departure = matrix_times(dense, &increments);
        move |theta| theta * (result + (1.0 - theta) * value_and_derivative(&departure, theta).0)
    }

    /// The conditions of an `order` from 1 to 3 on a dense output: those of the rooted trees, and that for an algebraic unknown.
    fn dense_conditions(&self, order: usize) -> Vec<Condition> {
        let of_tree = |classical: &[f64], density: f64| Condition {
            weights: matrix_times(&self.gamma_matrix, classical),
            density,
        };
        let algebraic = |power: i32| Condition { weights: self.algebraic(power), density: 1.0 };
        let ones = vec![1.0; self.tableau.stages()];
        let beta_sums = matrix_times(&self.beta, &ones);
        match order {
            1 => vec![of_tree(&ones, 1.0)],
            2 => vec![of_tree(&beta_sums, 2.0), algebraic(2)],
            _ => {
                let squares: Vec<f64> = self.tableau.c().iter().map(|c| c * c).collect();
                vec![
                    of_tree(&squares, 3.0),
                    of_tree(&matrix_times(&self.beta, &beta_sums), 6.0),
                    algebraic(3),
                ]
            }
        }
    }

    /// The weights of θ(1 - θ), θ²(1 - θ), … in the best dense output that the stages of a method of this `order` allow.
    fn derive_dense_output(&self, order: usize) -> Vec<Vec<f64>> {
        let m = self.tableau.m();
        let max_order = order.min(MAX_DERIVED_DENSE_ORDER);
        let output = Continuation::from_conditions(|order| self.dense_conditions(order), m, max_order);
        // Dividing the departure from the straight line by 1 - θ leaves the partial sums of its coefficients.
        let mut partial_sums: Vec<f64> = m.iter().map(|weight| -weight).collect();
        let mut rows = Vec::new();
        for power in 1..output.order {
            for (sum, coefficient) in partial_sums.iter_mut().zip(output.coefficients(power)) {
                *sum += coefficient;
            }
            rows.push(partial_sums.clone());
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use tableau::{Tableau, catalogue};

    use super::*;

    fn built_in(name: &str) -> RosenbrockPlan {
        let Tableau::Rosenbrock(tableau) = catalogue::get(name).unwrap().tableau else {
            panic!("{name} is of another kind")
        };
        RosenbrockPlan::new(&tableau, tableau.order(), tableau.stiff_order()).unwrap()
    }

    #[test]
    fn the_rodas_methods_keep_their_short_form_and_their_probes() {
        let rodas4 = built_in("rodas4");
        assert_eq!((rodas4.a.len(), rodas4.dense.len(), rodas4.worst_fractions), (5, 5, [0.2, 0.8]));
        let rodas5p = built_in("rodas5p");
        assert_eq!((rodas5p.a.len(), rodas5p.dense.len(), rodas5p.worst_fractions), (6, 8, [0.45, 0.85]));
    }
}
