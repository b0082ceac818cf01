//! What a run has found out about the structure of its Jacobian.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use linops::internal::elimination::{Analysis, Costs, Sparsity};

use super::System;
use crate::Problem;

/// The findings that outlast a stepper, so that a restart or another method need not repeat them.
#[derive(Default)]
pub(crate) struct KnownStructure {
    whole: Mutex<Findings>,
    /// Those for the implicit part of a split problem.
    implicit_part: Mutex<Findings>,
}

/// What is known of one Jacobian.
#[derive(Default)]
pub(crate) struct Findings {
    pub pattern: KnownPattern,
    /// What factors would cost, while it is open whether they beat a Krylov method on products.
    pub estimate: Option<Costs>,
    /// Whether it is settled that the entries are worth finding.
    pub needs_entries: bool,
    /// The last analysis of the pattern of M - γJ.
    pub analysis: Option<Arc<Analysis>>,
    /// How often the pattern was checked, and how often it lacked entries.
    pub checks: u64,
    pub repairs: u64,
}

/// How much is known of a Jacobian's pattern.
#[derive(Default)]
pub(crate) enum KnownPattern {
    #[default]
    Unexamined,
    /// A few columns were sampled. They suggest the diagonals with these offsets, or none if they are irregular.
    Sampled(Vec<isize>),
    /// It was declared or detected.
    Known(Arc<Sparsity>),
    /// The Jacobian is dense, or its pattern cannot be found or keeps changing.
    Unusable,
}

impl<T> System<'_, T> {
    /// What is known of the Jacobian of `problem`, which is this system's or the implicit part of it.
    pub fn findings(&self, problem: &Problem<'_, T>) -> MutexGuard<'_, Findings> {
        let is_whole = std::ptr::addr_eq(problem, self.problem);
        let findings = if is_whole { &self.structure.whole } else { &self.structure.implicit_part };
        findings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
