//! What it takes to survive a `fork`, whose child has the parent's memory but none of its other threads.

use std::sync::{Mutex, MutexGuard, TryLockError};

/// The process in which something was made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Process(u32);

impl Process {
    pub fn current() -> Self {
        Self(if cfg!(unix) { std::process::id() } else { 0 })
    }

    pub fn is_current(self) -> bool {
        self == Self::current()
    }
}

/// Locks a mutex that is only ever held for a moment. Gives up if it stays locked, as it does for ever in a
/// child whose parent was using it at the fork.
pub fn lock_briefly<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    const TRIES: usize = 1000;
    (0..TRIES).find_map(|_| match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => {
            std::thread::yield_now();
            None
        }
    })
}
