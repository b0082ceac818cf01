//! What a run has found out about the structure of its Jacobian.

/// The findings that outlast a stepper, so that a restart or another method need not repeat them.
#[derive(Default)]
pub(crate) struct KnownStructure {}
