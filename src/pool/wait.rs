//! Puts a thread to sleep until a [`Waker`] wakes it.

use std::sync::Arc;
use std::task::{Wake, Waker};
use std::thread::{self, Thread};

struct Sleeper(Thread);

impl Wake for Sleeper {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Returns once `is_ready` does. Whenever that says no, it must see to it that the waker is used later.
pub fn until(mut is_ready: impl FnMut(&Waker) -> bool) {
    let waker = Waker::from(Arc::new(Sleeper(thread::current())));
    while !is_ready(&waker) {
        thread::park();
    }
}
