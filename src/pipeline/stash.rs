//! Buffers that are lent out and come back, so that memory is allocated per worker and not per block.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, PoisonError};

/// Holds as many items as were ever on loan at once.
pub struct Stash<T>(Arc<Mutex<Vec<T>>>);

impl<T> Default for Stash<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for Stash<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Default> Stash<T> {
    /// The item that came back last, as it was left, or a new one.
    pub fn lend(&self) -> Loan<T> {
        let item = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop();
        Loan { item: Some(item.unwrap_or_default()), home: self.clone() }
    }
}

/// Returns its item when dropped, unless a panic may have left the item in a bad state.
pub struct Loan<T> {
    item: Option<T>,
    home: Stash<T>,
}

impl<T> Deref for Loan<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.item.as_ref().expect("only `drop` takes the item")
    }
}

impl<T> DerefMut for Loan<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.item.as_mut().expect("only `drop` takes the item")
    }
}

impl<T> Drop for Loan<T> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.home.0.lock().unwrap_or_else(PoisonError::into_inner).extend(self.item.take());
        }
    }
}
