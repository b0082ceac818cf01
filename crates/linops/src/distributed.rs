//! Vectors and operators that are spread over several processes, each of which holds a slice.
//!
//! Whatever takes or holds [`Ranks`] is collective: all processes must make the same calls in the same order.

pub use crate::operators::DistributedSparse;
pub use crate::ranks::{Communicator, Halo, Ranks, Traffic};
