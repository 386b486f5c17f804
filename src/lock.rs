//! Locking for every thread but the audio thread.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Takes the lock even after a holder has panicked, so that one fault does not spread.
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
