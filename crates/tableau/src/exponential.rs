//! Tableaus of exponential Runge–Kutta methods.

use std::sync::OnceLock;

use crate::{Error, PhiSum, order};

/// The most stages that a tableau may have.
pub(crate) const MAX_STAGES: usize = 64;

/// An exponential Runge–Kutta method for u' = L u + N(t, u).
///
/// With Nⱼ = N(t + cⱼh, Uⱼ), the stages are Uᵢ = exp(cᵢhL) u + h Σ aᵢⱼ(hL) Nⱼ and the result is
/// exp(hL) u + h Σ bᵢ(hL) Nᵢ.
#[derive(Clone, Debug)]
pub struct ExponentialTableau {
    c: Vec<f64>,
    a: Vec<Vec<PhiSum>>,
    b: Vec<PhiSum>,
    embedded: Option<Vec<PhiSum>>,
    orders: OnceLock<(usize, Option<usize>)>,
}

impl ExponentialTableau {
    /// The method with nodes `c`, coefficients `a` by rows, and weights `b`. A row may leave out the zeros at
    /// its end.
    pub fn new(
        c: impl Into<Vec<f64>>,
        a: impl Into<Vec<Vec<PhiSum>>>,
        b: impl Into<Vec<PhiSum>>,
    ) -> Result<Self, Error> {
        let (c, mut a, b) = (c.into(), a.into(), b.into());
        let stages = c.len();
        if !(1..=MAX_STAGES).contains(&stages) {
            return Err(Error::Shape(format!("a tableau has 1 to {MAX_STAGES} stages, not {stages}")));
        }
        if let Some(i) = c.iter().position(|c| !c.is_finite()) {
            return Err(Error::Coefficient(format!("entry {} of c is infinite or NaN", i + 1)));
        }
        if a.len() != stages {
            return Err(Error::Shape(format!("A has {} rows, but c has {stages} entries", a.len())));
        }
        for (i, row) in a.iter_mut().enumerate() {
            row.resize(row.len().max(stages), PhiSum::default());
            check_row(&format!("row {} of A", i + 1), row, stages)?;
        }
        check_row("b", &b, stages)?;
        Ok(Self { c, a, b, embedded: None, orders: OnceLock::new() })
    }

    /// Adds the weights of a second result, whose difference from the first estimates the error.
    pub fn with_embedded(self, weights: impl Into<Vec<PhiSum>>) -> Result<Self, Error> {
        let weights = weights.into();
        check_row("the embedded b", &weights, self.stages())?;
        if weights == self.b {
            return Err(Error::Coefficient("the embedded b equals b, so it would estimate no error".into()));
        }
        Ok(Self { embedded: Some(weights), orders: OnceLock::new(), ..self })
    }

    /// The number of stages.
    pub fn stages(&self) -> usize {
        self.c.len()
    }

    /// The nodes.
    pub fn c(&self) -> &[f64] {
        &self.c
    }

    /// The coefficients, as full rows.
    pub fn a(&self) -> &[Vec<PhiSum>] {
        &self.a
    }

    /// The weights.
    pub fn b(&self) -> &[PhiSum] {
        &self.b
    }

    /// The embedded weights.
    pub fn b_embedded(&self) -> Option<&[PhiSum]> {
        self.embedded.as_deref()
    }

    /// Whether each stage needs only those before it.
    pub fn is_explicit(&self) -> bool {
        self.a.iter().enumerate().all(|(i, row)| row[i..].iter().all(PhiSum::is_zero))
    }

    /// The classical order: that on non-stiff problems. Conditions are checked up to order 6.
    pub fn order(&self) -> usize {
        self.orders().0
    }

    /// The classical order of the embedded result.
    pub fn embedded_order(&self) -> Option<usize> {
        self.orders().1
    }

    fn orders(&self) -> (usize, Option<usize>) {
        let order = |b: &[PhiSum]| order::classical(&self.c, &self.a, b);
        *self.orders.get_or_init(|| (order(&self.b), self.b_embedded().map(order)))
    }
}

fn check_row(name: &str, row: &[PhiSum], stages: usize) -> Result<(), Error> {
    if row.len() != stages {
        return Err(Error::Shape(format!("{name} has {} entries, but there are {stages} stages", row.len())));
    }
    match row.iter().position(|entry| !entry.is_finite()) {
        Some(j) => Err(Error::Coefficient(format!("entry {} of {name} is infinite or NaN", j + 1))),
        None => Ok(()),
    }
}
