//! Order conditions, generated from trees.

mod classical;
mod formula;
mod report;
mod stiff;

pub use report::{Condition, OrderReport};
