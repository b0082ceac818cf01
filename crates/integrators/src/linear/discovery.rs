//! When the pattern of a Jacobian is looked for, and whether it is used.
//!
//! Factors are used from the start if they cost as little as a few Krylov iterations. Otherwise, as on a large grid of several
//! axes, a run starts on products and counts what they cost beyond factors. Once that excess would have paid for finding the
//! pattern, it changes over. So it pays at most about twice what the better way costs, at any size.

use std::sync::Arc;

use linops::Scalar;
use linops::internal::elimination::{Analysis, Costs, Pattern, Sparsity};

use super::costs::CLOSURE_PER_UNKNOWN;
use super::stored::check_entry_count;
use crate::jacobian::{self, MAX_DIM_BY_COLUMNS, Setback};
use crate::settings::require;
use crate::system::{Findings, KnownPattern, System};
use crate::{Error, Problem};

/// Krylov methods take at least about this many iterations in a solve, if their further Newton iterations are counted too.
const FEW_ITERATIONS: f64 = 8.0;

/// From this many iterations in a solve, entries are worth having even if their factors are too dear, since they precondition.
const MANY_ITERATIONS: f64 = 60.0;

/// The nominal nanoseconds for each real unknown to find and analyse the pattern of a grid.
const DISCOVERY_COST: f64 = 600.0;

/// An irregular pattern is found at once up to this many unknowns, since nothing less tells what its factors cost.
const MAX_DIM_FOUND_AT_ONCE: usize = 2000;

/// A pattern is given up once it has needed more than this many repairs, and one for every so many Jacobians.
const MAX_EARLY_REPAIRS: u64 = 12;
const MIN_CHECKS_PER_REPAIR: u64 = 4;

/// What is known of a Jacobian's pattern for the time being.
pub(super) enum Outlook {
    /// The entries are to be found on this pattern.
    Pattern(Arc<Sparsity>),
    /// The run starts on products.
    Postponed(Postponement),
    /// There is no pattern to use.
    Unknown,
}

/// The account of a run on products that could have factors.
#[derive(Clone, Copy)]
pub(super) struct Postponement {
    /// What the factors would cost.
    pub estimate: Costs,
    /// What a solve on products may cost before entries are better.
    break_even: f64,
    /// The excess at which the run changes over.
    max_excess: f64,
    /// The least that all solves together have so far cost beyond `break_even`. The excess is counted from there.
    least_balance: f64,
}

impl Postponement {
    /// Whether entries are due, now that the run has made this many `solves` on products at this `cost` in all.
    pub fn are_entries_due(&mut self, solves: f64, cost: f64) -> bool {
        let balance = cost - solves * self.break_even;
        // What cheap solves have saved in the past says nothing of the next ones.
        self.least_balance = self.least_balance.min(balance);
        balance - self.least_balance > self.max_excess
    }

    /// Makes entries due at the next Jacobian.
    pub fn end(&mut self) {
        self.max_excess = f64::NEG_INFINITY;
    }

    /// Whether factors are within reach at all.
    pub fn are_factors_affordable(&self) -> bool {
        self.estimate.per_solve() <= self.break_even
    }
}

/// The pattern that the user has declared for `problem`, if any.
pub(super) fn declared_pattern<T: Scalar>(
    system: &System<'_, T>,
    problem: &Problem<'_, T>,
) -> Result<Option<Arc<Sparsity>>, Error> {
    let Some(list) = &problem.sparsity else { return Ok(None) };
    let mut findings = system.findings(problem);
    if let KnownPattern::Known(sparsity) = &findings.pattern {
        return Ok(Some(sparsity.clone()));
    }
    let dim = problem.dim();
    let places = list();
    check_entry_count(places.len().saturating_mul(T::WORDS * T::WORDS))?;
    for &(i, j) in &places {
        require(i < dim && j < dim, || {
            format!("the sparsity pattern holds ({i}, {j}), but the Jacobian has {dim} rows and columns")
        })?;
    }
    let sparsity = Arc::new(Sparsity::new(Pattern::from_entries(dim, places.iter().copied())));
    findings.pattern = KnownPattern::Known(sparsity.clone());
    Ok(Some(sparsity))
}

/// Finds out as much of the pattern of `problem` near the time and the state `at` as is worth knowing, and adds its
/// `evaluations` of f. If the run `needs_entries`, products are no alternative.
pub(super) fn examine<'a, T: Scalar>(
    system: &System<'a, T>,
    problem: &'a Problem<'a, T>,
    at: (f64, &[T]),
    needs_entries: bool,
    evaluations: &mut u64,
) -> Outlook {
    let findings = &mut *system.findings(problem);
    findings.needs_entries |= needs_entries;
    let dim = problem.dim();
    let real_dim = dim * T::WORDS;
    let iteration = Costs::krylov(real_dim).solve + CLOSURE_PER_UNKNOWN * real_dim as f64;

    if matches!(findings.pattern, KnownPattern::Unexamined) {
        let offsets = if dim <= MAX_DIM_BY_COLUMNS {
            Ok(Vec::new())
        } else {
            jacobian::probe_near(system, problem, at, evaluations, jacobian::sample_diagonals)
        };
        if let (Ok(offsets), false) = (&offsets, findings.needs_entries) {
            findings.estimate = estimate_from_samples::<T>(dim, offsets);
        }
        findings.pattern = offsets.map_or(KnownPattern::Unusable, KnownPattern::Sampled);
    }
    let is_dear = |costs: &Costs| costs.per_solve() > FEW_ITERATIONS * iteration;
    if let KnownPattern::Sampled(offsets) = &findings.pattern
        && (findings.needs_entries || !findings.estimate.as_ref().is_some_and(is_dear))
    {
        let pattern = jacobian::probe_near(system, problem, at, evaluations, |probe| {
            jacobian::find_pattern(probe, offsets)
        });
        let sparsity = pattern.map(|pattern| Arc::new(Sparsity::new(pattern)));
        if let (Ok(sparsity), None, false) = (&sparsity, findings.estimate, findings.needs_entries) {
            findings.estimate = Some(estimate_from_pattern::<T>(findings, sparsity));
        }
        findings.pattern = sparsity.map_or(KnownPattern::Unusable, KnownPattern::Known);
    }

    match (&findings.pattern, findings.estimate.filter(|costs| !findings.needs_entries && is_dear(costs))) {
        (KnownPattern::Unusable, _) => Outlook::Unknown,
        (_, Some(estimate)) => Outlook::Postponed(Postponement {
            estimate,
            break_even: estimate.per_solve().min(MANY_ITERATIONS * iteration),
            max_excess: DISCOVERY_COST * real_dim as f64,
            least_balance: 0.0,
        }),
        (KnownPattern::Known(sparsity), None) => Outlook::Pattern(sparsity.clone()),
        (_, None) => Outlook::Unknown,
    }
}

/// What factors would cost for `dim` unknowns on the diagonals with these `offsets`. It is None if the pattern must tell.
fn estimate_from_samples<T: Scalar>(dim: usize, offsets: &[isize]) -> Option<Costs> {
    match offsets {
        // An irregular pattern is taken for that of a planar mesh.
        [] => (dim > MAX_DIM_FOUND_AT_ONCE).then(|| Costs::estimate(dim * T::WORDS, dim.isqrt() * T::WORDS)),
        _ => Some(Costs::estimate(dim * T::WORDS, Pattern::separator_of_diagonals(dim, offsets) * T::WORDS)),
    }
}

/// What factors on `sparsity` cost, with the evaluations for their Jacobian. The analysis is kept among the `findings`.
fn estimate_from_pattern<T: Scalar>(findings: &mut Findings, sparsity: &Sparsity) -> Costs {
    let analysis = Analysis::new(real_pattern::<T>(sparsity));
    let mut costs = analysis.costs();
    costs.setup += (T::WORDS * sparsity.groups.dim() * analysis.pattern().dim()) as f64 * CLOSURE_PER_UNKNOWN;
    findings.analysis = Some(Arc::new(analysis));
    costs
}

/// The pattern of I - γJ on the real unknowns.
pub(super) fn real_pattern<T: Scalar>(sparsity: &Sparsity) -> Arc<Pattern> {
    let mut pattern = sparsity.rows.clone();
    if !(0..pattern.dim()).all(|i| pattern.row(i).contains(&(i as u32))) {
        pattern = Arc::new(pattern.union(&Pattern::from_diagonals(pattern.dim(), &[0])));
    }
    if T::COMPLEX { Arc::new(pattern.in_blocks(T::WORDS)) } else { pattern }
}

/// Records what a check of the `known` pattern of `problem` has found `missing`, and returns whether the pattern has changed.
pub(super) fn record_check<T: Scalar>(
    system: &System<'_, T>,
    problem: &Problem<'_, T>,
    known: &Sparsity,
    missing: Result<Option<Pattern>, Setback>,
) -> bool {
    let mut findings = system.findings(problem);
    findings.checks += 1;
    let repaired = match missing {
        // The next check comes at another state.
        Ok(None) | Err(Setback::OutOfDomain) => return false,
        Err(Setback::TooDense) => None,
        Ok(Some(found)) => match jacobian::repaired(&known.rows, &found, findings.repairs > 0) {
            None => return false,
            repaired => repaired,
        },
    };
    findings.repairs += 1;
    let is_settling = findings.repairs <= MAX_EARLY_REPAIRS + findings.checks / MIN_CHECKS_PER_REPAIR;
    findings.pattern = match repaired.filter(|_| is_settling) {
        Some(pattern) => KnownPattern::Known(Arc::new(Sparsity::new(pattern))),
        None => KnownPattern::Unusable,
    };
    true
}
