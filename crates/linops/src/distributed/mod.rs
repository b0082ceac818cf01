//! Vectors and operators that are spread over several processes, each of which holds a slice.
//!
//! Whatever takes or holds [`Ranks`] is collective: all processes must make the same calls in the same order.

mod halo;
mod ranks;
mod sparse;

pub use halo::Halo;
pub use ranks::{Communicator, Ranks, Traffic};
pub use sparse::DistributedSparse;
