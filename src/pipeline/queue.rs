//! Runs jobs on the pool and hands their results back in order.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::{Receiver, Select};

use super::engine::Engine;
use crate::error::{Error, Result};

/// A claim on one job's result. Dropping it cancels the job, unless that has begun.
struct Ticket<T> {
    result: Receiver<std::thread::Result<T>>,
    engine: Arc<Engine>,
    /// The job holds a weak reference to this, to see whether it is still wanted.
    interest: Arc<()>,
}

impl<T> Drop for Ticket<T> {
    fn drop(&mut self) {
        self.engine.in_flight.fetch_sub(1, Relaxed);
    }
}

/// Dropping a queue waits for nothing.
pub struct Queue<T> {
    engine: Arc<Engine>,
    tickets: VecDeque<Ticket<T>>,
}

impl<T: Send + 'static> Queue<T> {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self { engine, tickets: VecDeque::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.tickets.is_empty()
    }

    /// An empty queue always has room, so that queues which share an engine cannot block each other.
    pub fn has_room(&self) -> bool {
        self.is_empty() || self.engine.in_flight.load(Relaxed) < self.engine.slots()
    }

    /// Queues a job. If it is the `last` and also the only one, it is not worth waking a thread for.
    pub fn submit(&mut self, last: bool, job: impl FnOnce() -> T + Send + 'static) {
        let (sender, result) = crossbeam_channel::bounded(1);
        self.engine.in_flight.fetch_add(1, Relaxed);
        let ticket = Ticket { result, engine: self.engine.clone(), interest: Arc::default() };
        let wanted = Arc::downgrade(&ticket.interest);
        let run = move || {
            if wanted.strong_count() > 0 {
                // The ticket may be dropped meanwhile, and then the result is of no use.
                let _ = sender.send(catch_unwind(AssertUnwindSafe(job)));
            }
        };
        match (!(last && self.is_empty())).then(|| self.engine.pool()).flatten() {
            Some(pool) => pool.spawn_fifo(run),
            None => run(),
        }
        self.tickets.push_back(ticket);
    }

    /// Whether [`Self::pop`] would return a result at once.
    pub fn is_ready(&self) -> bool {
        self.tickets.front().is_some_and(|ticket| !ticket.result.is_empty())
    }

    /// Waits until the next result is ready or `other` has news, but possibly not that long.
    pub fn wait_or<U>(&self, other: &Receiver<U>) {
        let mut select = Select::new();
        select.recv(other);
        if let Some(ticket) = self.tickets.front() {
            select.recv(&ticket.result);
        }
        select.ready();
    }

    /// Waits for the oldest job, if there is any.
    pub fn pop(&mut self) -> Result<Option<T>> {
        let Some(ticket) = self.tickets.pop_front() else { return Ok(None) };
        let result = ticket.result.recv().map_err(|_| Error::Internal("a worker vanished".into()))?;
        result.map(Some).map_err(|panic| panic_error(&*panic))
    }

    /// Cancels the oldest job.
    pub fn skip(&mut self) {
        self.tickets.pop_front();
    }
}

fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let message =
        panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    Error::Internal(format!("a worker panicked: {}", message.unwrap_or("no message")))
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn runs_jobs_together_and_returns_them_in_order() {
        let (mut queue, all_running) = (Queue::new(Engine::new(8)), Arc::new(Barrier::new(8)));
        let mut submitted = 0;
        while queue.has_room() {
            let all_running = all_running.clone();
            queue.submit(false, move || (all_running.wait(), submitted).1);
            submitted += 1;
        }
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| queue.pop().unwrap())), Vec::from_iter(0..16));
    }

    #[test]
    fn a_panic_becomes_an_error_in_its_turn() {
        for threads in [1, 3] {
            let mut queue = Queue::new(Engine::new(threads));
            queue.submit(false, || 1);
            queue.submit(false, || panic!("boom"));
            assert_eq!(queue.pop().unwrap(), Some(1));
            assert!(matches!(queue.pop(), Err(Error::Internal(message)) if message.contains("boom")));
        }
    }

    #[test]
    fn dropping_waits_for_no_job_and_frees_the_slots() {
        let (engine, (release, held)) = (Engine::new(2), crossbeam_channel::bounded::<()>(0));
        let mut queue = Queue::new(engine.clone());
        queue.submit(false, move || held.recv().is_err());
        drop(queue);
        assert_eq!(engine.in_flight.load(Relaxed), 0);
        drop(release);
    }
}
