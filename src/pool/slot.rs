//! Where a task's result waits for its job, and how an idle job's results are taken back.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Mutex, MutexGuard, PoisonError, Weak};
use std::task::Waker;

pub struct Slot<T> {
    contents: Mutex<Contents<T>>,
    is_finished: AtomicBool,
    /// Whether the job will want this result next.
    is_next: AtomicBool,
}

struct Contents<T> {
    result: Option<T>,
    waker: Option<Waker>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Slot<T> {
    pub fn new() -> Self {
        let contents = Mutex::new(Contents { result: None, waker: None });
        Self { contents, is_finished: false.into(), is_next: false.into() }
    }

    pub fn fill(&self, result: T) {
        let mut contents = lock(&self.contents);
        contents.result = Some(result);
        self.is_finished.store(true, Release);
        let waker = contents.waker.take();
        drop(contents);
        waker.into_iter().for_each(Waker::wake);
    }

    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Acquire)
    }

    /// Returns whether it is finished. If not, `waker` is woken when it is.
    pub fn watch(&self, waker: &Waker) -> bool {
        let mut contents = lock(&self.contents);
        contents.waker = (!self.is_finished()).then(|| waker.clone());
        self.is_finished()
    }

    /// The result of a finished task, unless it has been discarded.
    pub fn take(&self) -> Option<T> {
        lock(&self.contents).result.take()
    }

    pub fn mark_as_next(&self) {
        self.is_next.store(true, Relaxed);
    }
}

/// A slot whose result could be worked out again.
pub trait Spare: Send + Sync {
    fn is_next(&self) -> bool;
    fn discard(&self);
}

impl<T: Send> Spare for Slot<T> {
    fn is_next(&self) -> bool {
        self.is_next.load(Relaxed)
    }

    fn discard(&self) {
        self.take();
    }
}

/// The spare results of all jobs, oldest first. Only a job that has gone idle leaves them here for long.
#[derive(Default)]
pub struct Shelf(Mutex<VecDeque<Weak<dyn Spare>>>);

impl Shelf {
    /// Adds a result, and discards the oldest beyond `room`. A job keeps the one it wants next in any case.
    pub fn add(&self, spare: Weak<dyn Spare>, room: usize) {
        let mut spares = lock(&self.0);
        spares.push_back(spare);
        if spares.len() > room {
            spares.retain(|spare| spare.upgrade().is_some_and(|spare| !spare.is_next()));
        }
        let excess = spares.len().saturating_sub(room);
        spares.drain(..excess).filter_map(|spare| spare.upgrade()).for_each(|spare| spare.discard());
    }
}
