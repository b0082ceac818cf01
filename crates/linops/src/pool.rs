//! Scratch memory for objects that are shared between threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Workspaces that are lent out and taken back. A warm call allocates nothing, and concurrent or nested
/// calls each get their own, so none waits for another.
#[derive(Debug, Default)]
pub struct Pool<W> {
    idle: Mutex<Vec<W>>,
}

impl<W: Default> Pool<W> {
    /// Lends a workspace to `work`. It holds whatever an earlier borrower left there.
    pub fn with<R>(&self, work: impl FnOnce(&mut W) -> R) -> R {
        let mut workspace = self.idle().pop().unwrap_or_default();
        let result = work(&mut workspace);
        self.idle().push(workspace);
        result
    }

    fn idle(&self) -> MutexGuard<'_, Vec<W>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
