//! Published methods, by name.
//!
//! Besides the [`names`], [`get`] knows these families:
//!
//! | Name | Is |
//! |---|---|
//! | `gauss-S`, `radau-iia-S`, `lobatto-iiic-S` | the method of S stages |
//! | `exp-gauss-S`, `exp-radau-S` | exponential collocation on S such nodes |
//! | `two-stage-C` | [`two_stage`] with the second node C |
//! | `lawson-NAME` | the Lawson method of the explicit method NAME |

mod additive;
mod entry;
mod explicit;
mod exponential;
mod families;
mod implicit;
mod kennedy_carpenter;
mod rosenbrock;

use entry::Entry;
pub use families::{imex_gamma, two_stage};

use crate::Record;

fn entries() -> impl Iterator<Item = &'static Entry> {
    [
        explicit::ENTRIES,
        implicit::ENTRIES,
        additive::ENTRIES,
        kennedy_carpenter::ENTRIES,
        exponential::ENTRIES,
        rosenbrock::ENTRIES,
    ]
    .into_iter()
    .flatten()
}

/// The names of all methods, with a few members of each family.
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().map(|entry| entry.name).chain(families::EXAMPLES)
}

/// The method of this name.
pub fn get(name: &str) -> Option<Record> {
    let listed = |name: &str| entries().find(|entry| entry.name == name).and_then(Entry::record);
    listed(name).or_else(|| families::member(name, &listed))
}
