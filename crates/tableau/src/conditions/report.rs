//! The outcome of checking order conditions.

use std::fmt;

use crate::trees::Tree;

/// Residuals below both these bounds, absolute and relative to the condition's right-hand side, look like
/// those of coefficients typed with few digits.
const ROUNDED: (f64, f64) = (1e-4, 1e-3);

/// An order condition that fails.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(super) tree: Tree,
    pub(super) formula: String,
    pub(super) residual: f64,
}

impl Condition {
    /// The tree that it belongs to.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The equation, in the textbook's notation.
    pub fn formula(&self) -> &str {
        &self.formula
    }

    /// Its left side less its right; for a stiff condition, the norm of that.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} for {}, off by {:.1e}", self.formula, self.tree, self.residual)
    }
}

/// The conditions of one order.
#[derive(Default)]
pub(super) struct Level {
    pub largest: f64,
    largest_relative: f64,
    pub failures: Vec<Condition>,
}

impl Level {
    /// Adds a condition whose right-hand side is about `natural` in size, and which fails if it has a `name`.
    pub fn add(&mut self, residual: f64, natural: f64, name: Option<(Tree, String)>) {
        self.largest = self.largest.max(residual.abs());
        self.largest_relative = self.largest_relative.max(residual.abs() / natural);
        self.failures.extend(name.map(|(tree, formula)| Condition { tree, formula, residual }));
    }
}

/// The order that a family of conditions gives a method, and what stops it there.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderReport {
    pub(super) order: usize,
    residual: f64,
    next_residual: Option<f64>,
    pub(super) failures: Vec<Condition>,
    looser: Option<(usize, f64)>,
}

impl OrderReport {
    /// From the `levels` of order 1, 2, …, of which only as many are computed as needed.
    pub(super) fn new(levels: impl Iterator<Item = Level>) -> Self {
        let mut report =
            Self { order: 0, residual: 0.0, next_residual: None, failures: Vec::new(), looser: None };
        for (order, level) in (1..).zip(levels) {
            if report.failures.is_empty() {
                if level.failures.is_empty() {
                    (report.order, report.residual) = (order, report.residual.max(level.largest));
                    continue;
                }
                (report.next_residual, report.failures) = (Some(level.largest), level.failures);
            }
            if level.largest > ROUNDED.0 || level.largest_relative > ROUNDED.1 {
                break;
            }
            report.looser =
                Some((order, report.looser.map_or(level.largest, |(_, needed)| needed.max(level.largest))));
        }
        report
    }

    /// The largest order up to which all conditions hold.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Whether the order may be higher, as no condition that was checked fails.
    pub fn is_lower_bound(&self) -> bool {
        self.failures.is_empty()
    }

    /// The largest residual up to that order.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The largest residual at the next order.
    pub fn next_residual(&self) -> Option<f64> {
        self.next_residual
    }

    /// The conditions of the next order that fail.
    pub fn failures(&self) -> &[Condition] {
        &self.failures
    }

    /// If the failures are so small that rounded coefficients explain them: the order that a looser tolerance
    /// would give, and the largest residual that it must admit.
    pub fn limited_by_tolerance(&self) -> Option<(usize, f64)> {
        self.looser
    }
}
