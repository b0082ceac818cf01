//! Named test problems, built with the public interfaces of the other crates.
//!
//! ```
//! use gallery::AnyCase;
//! use integrators::Solver;
//!
//! let AnyCase::Real(case) = gallery::find("kuramoto-sivashinsky")?.build(Some(128))? else { unreachable!() };
//! let solution = Solver::new(&case.problem).solve(&case.start, 0.0..1.0)?;
//! assert_eq!(solution.state().len(), 128);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// An `entry` names a problem and builds it, as a `case`, at some `resolution`. The problems are grouped by their
// discretisation, in `fourier`, `differences`, `galerkin`, `small` and `test_set`. To add one, write its function in one of those
// files and list it in that file's `ENTRIES`.

mod case;
mod dae;
mod differences;
mod entry;
mod fourier;
mod galerkin;
mod resolution;
mod small;
mod test_set;

pub use case::{AnyCase, Axis, Case, Layout};
pub use entry::Entry;
use linops::UnknownName;

/// All problems.
pub fn all() -> impl Iterator<Item = &'static Entry> {
    let groups: [&[Entry]; _] = [
        &fourier::ENTRIES,
        &differences::ENTRIES,
        &galerkin::ENTRIES,
        &small::ENTRIES,
        &test_set::ENTRIES,
        &dae::ENTRIES,
    ];
    groups.into_iter().flatten()
}

/// The problem of this name.
pub fn find(name: &str) -> Result<&'static Entry, UnknownName> {
    all()
        .find(|entry| entry.name == name)
        .ok_or_else(|| UnknownName::new("problem", name, all().map(Entry::name)))
}
