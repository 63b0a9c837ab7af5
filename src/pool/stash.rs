//! Buffers that are lent out and come back, so that memory is allocated per worker and not per block.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use super::capacity::Capacity;
use super::fork::lock_briefly;

/// So many items are kept without asking how many threads there are.
const ALWAYS_KEPT: usize = 2;

/// The items of one kind that are not on loan.
pub struct Stash<T> {
    items: Mutex<Vec<T>>,
    capacity: Arc<Capacity>,
    kept_per_thread: usize,
}

impl<T: Default> Stash<T> {
    /// What comes back beyond `kept_per_thread` is freed, so that a burst of jobs leaves nothing behind.
    pub fn new(capacity: &Arc<Capacity>, kept_per_thread: usize) -> Arc<Self> {
        Arc::new(Self { items: Mutex::default(), capacity: capacity.clone(), kept_per_thread })
    }

    /// The item that came back last, as it was left, or a new one.
    pub fn lend(self: &Arc<Self>) -> Loan<T> {
        let item = lock_briefly(&self.items).and_then(|mut items| items.pop());
        Loan { item: Some(item.unwrap_or_default()), home: self.clone() }
    }
}

impl<T> Stash<T> {
    fn keeps_more_than(&self, count: usize) -> bool {
        count < ALWAYS_KEPT || count < ALWAYS_KEPT + self.kept_per_thread * self.capacity.threads()
    }
}

/// Returns its item when dropped, unless a panic may have left the item in a bad state.
pub struct Loan<T> {
    item: Option<T>,
    home: Arc<Stash<T>>,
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
        if !std::thread::panicking()
            && let Some(mut items) = lock_briefly(&self.home.items)
            && self.home.keeps_more_than(items.len())
        {
            items.extend(self.item.take());
        }
    }
}
