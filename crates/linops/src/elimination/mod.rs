//! Gaussian elimination for one matrix after another on the same sparsity pattern, as an implicit method needs it.
//!
//! An [`Analysis`] of the [`Pattern`] chooses an [`ordering`] and a form of the factors by their counted [`Costs`].
//! [`PatternLu`] then factorises in that form without allocating: within a [`narrow_band`], or on the entries that
//! fill in for a [`kept_order`] of pivots. The last two search for no pivots, so they check their [`stability`].

mod analysis;
mod colouring;
mod costs;
mod factors;
mod kept_order;
mod narrow_band;
mod ordering;
mod pair;
mod pattern;
mod pivot_order;
mod stability;

pub use analysis::Analysis;
pub use colouring::{Sparsity, colour};
pub use costs::Costs;
pub use factors::{Breakdown, PatternLu};
pub use pattern::Pattern;
