//! Runs one job's tasks on the workers, and hands their results back in order. Only [`Tasks::wait`] waits.
//!
//! A queue's length is held to two things. Its *share* is an equal part of the engine's capacity among the
//! jobs that are busy, so idle ones take nothing from it. Its *window* starts at what no other job is using,
//! and doubles whenever the job has to wait, so a job that is seldom read holds little.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};
use std::task::Waker;

use super::capacity::Busy;
use super::engine::Engine;
use super::slot::Slot;
use super::wait;
use crate::error::{Error, Result};

/// How many times the engine's capacity may lie finished and unclaimed. Two jobs that take turns fit.
const SHELF_FACTOR: usize = 2;

type Task<T> = Box<dyn FnOnce(&Engine) -> T + Send + Sync>;

enum Ticket<T> {
    /// A job's only task is not worth waking a thread for, if its caller is about to wait anyway.
    Unstarted(Task<T>),
    /// Dropping the slot cancels the task, unless that has begun.
    Given(Arc<Slot<Result<T>>>),
    /// None if it was lost.
    Finished(Option<Result<T>>),
}

/// What became of the oldest task.
pub enum Popped<T> {
    Finished(T),
    /// It stays in the queue.
    Unfinished,
    /// Its result was discarded while the job was idle, or its worker was lost in a `fork`.
    Lost,
}

/// Whether the engine may discard results that have waited long, to make room for other jobs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Results {
    Kept,
    Discardable,
}

/// Dropping a queue waits for no task.
pub struct Queue<T> {
    engine: Arc<Engine>,
    results: Results,
    /// Whether its tasks count against the engine's capacity.
    is_counted: bool,
    tickets: VecDeque<Ticket<T>>,
    /// Set when it first matters.
    window: Option<usize>,
    has_waited: bool,
    has_used_workers: bool,
    busy: Weak<Busy>,
}

impl<T: Send + 'static> Queue<T> {
    pub fn new(engine: Arc<Engine>, results: Results) -> Self {
        Self {
            engine,
            results,
            is_counted: true,
            tickets: VecDeque::new(),
            window: None,
            has_waited: false,
            has_used_workers: false,
            busy: Weak::new(),
        }
    }

    /// A queue for short tasks that prepare those of another queue. It takes nothing from any job's share, so its
    /// owner must keep it short.
    pub fn for_errands(engine: Arc<Engine>) -> Self {
        let mut queue = Self::new(engine, Results::Kept);
        queue.is_counted = false;
        queue
    }

    pub fn len(&self) -> usize {
        self.tickets.len()
    }

    pub fn engine(&self) -> &Arc<Engine> {
        &self.engine
    }

    pub fn is_empty(&self) -> bool {
        self.tickets.is_empty()
    }

    /// How many tasks it may hold at present: at least one, so that jobs cannot block each other.
    pub fn allowance(&mut self) -> usize {
        let capacity = &self.engine.capacity;
        let window = *self.window.get_or_insert_with(|| capacity.unused_tasks() + self.tickets.len());
        window.min(capacity.fair_share(self.busy.strong_count() > 0)).max(1)
    }

    pub fn has_room(&mut self) -> bool {
        self.is_empty() || self.tickets.len() < self.allowance()
    }

    /// Queues a task. It is the `last` if no other is in sight.
    pub fn submit(&mut self, last: bool, task: impl FnOnce(&Engine) -> T + Send + Sync + 'static) {
        self.start();
        if self.is_counted {
            self.engine.capacity.note_queued();
        }
        let is_alone = last && self.is_empty() && !self.has_used_workers;
        let ticket =
            if is_alone { Ticket::Unstarted(Box::new(task)) } else { self.give_away(Box::new(task)) };
        self.tickets.push_back(ticket);
        self.mark_next();
    }

    /// Takes the oldest task's result, if it is there. The queue must not be empty.
    pub fn pop(&mut self) -> Result<Popped<T>> {
        if matches!(&self.tickets[0], Ticket::Given(slot) if slot.is_finished()) {
            self.notice_fork();
        }
        let result = match &mut self.tickets[0] {
            Ticket::Finished(result) => result.take(),
            Ticket::Given(slot) if slot.is_finished() => slot.take(),
            Ticket::Given(_) | Ticket::Unstarted(_) => {
                self.has_waited = true;
                return Ok(Popped::Unfinished);
            }
        };
        self.skip();
        if result.is_none() {
            self.window = Some(1);
        } else if std::mem::take(&mut self.has_waited) {
            self.window = self.window.map(|window| window.max(1).saturating_mul(2));
        }
        result.map_or(Ok(Popped::Lost), |result| result.map(Popped::Finished))
    }

    /// Cancels the oldest task.
    pub fn skip(&mut self) {
        if self.tickets.pop_front().is_some() && self.is_counted {
            self.engine.capacity.note_dequeued();
        }
        self.mark_next();
    }

    fn take_unstarted(&mut self) -> Option<Task<T>> {
        let front = self.tickets.front_mut()?;
        match std::mem::replace(front, Ticket::Finished(None)) {
            Ticket::Unstarted(task) => Some(task),
            other => {
                *front = other;
                None
            }
        }
    }

    fn give_away(&mut self, task: Task<T>) -> Ticket<T> {
        let Some(workers) = self.engine.workers() else {
            return Ticket::Finished(Some(run(task, &self.engine)));
        };
        let busy = self.busy.upgrade().or_else(|| self.is_counted.then(|| Busy::new(&self.engine.capacity)));
        self.busy = busy.as_ref().map_or_else(Weak::new, Arc::downgrade);
        self.has_used_workers = true;

        let slot = Arc::new(Slot::new());
        let (wanted, engine, results) = (Arc::downgrade(&slot), Arc::downgrade(&self.engine), self.results);
        workers.spawn(move || {
            let Some(engine) = engine.upgrade().filter(|_| wanted.strong_count() > 0) else { return };
            let result = run(task, &engine);
            if results == Results::Discardable {
                engine.shelf.add(wanted.clone(), SHELF_FACTOR * engine.capacity.tasks());
            }
            // Before the job can end, so that it is the last to hold the engine, and sees the workers out.
            drop((busy, engine));
            if let Some(slot) = wanted.upgrade() {
                slot.fill(result);
            }
        });
        Ticket::Given(slot)
    }

    fn mark_next(&self) {
        if let Some(Ticket::Given(slot)) = self.tickets.front() {
            slot.mark_as_next();
        }
    }

    /// In a child, no worker will finish a task, nor let go of its slot.
    fn notice_fork(&mut self) {
        if self.has_used_workers && self.engine.is_inherited() {
            for ticket in self.tickets.iter_mut().filter(|ticket| matches!(ticket, Ticket::Given(_))) {
                *ticket = Ticket::Finished(None);
            }
        }
    }
}

/// The ways to see a queue's oldest task through, whatever its type.
pub trait Tasks {
    /// Gives a task that was left for the caller to the workers after all.
    fn start(&mut self);

    /// Runs a task that was left for the caller, and returns whether there was one.
    fn help(&mut self) -> bool;

    /// Returns whether there is nothing to wait for. Otherwise `waker` is woken when that changes.
    fn watch(&mut self, waker: &Waker) -> bool;

    fn wait(&mut self) {
        if !self.help() {
            wait::until(|waker| self.watch(waker));
        }
    }
}

impl<T: Send + 'static> Tasks for Queue<T> {
    fn start(&mut self) {
        self.notice_fork();
        if let Some(task) = self.take_unstarted() {
            self.tickets[0] = self.give_away(task);
            self.mark_next();
        }
    }

    fn help(&mut self) -> bool {
        let Some(task) = self.take_unstarted() else { return false };
        self.tickets[0] = Ticket::Finished(Some(run(task, &self.engine)));
        true
    }

    fn watch(&mut self, waker: &Waker) -> bool {
        self.start();
        match self.tickets.front() {
            Some(Ticket::Given(slot)) => slot.watch(waker),
            _ => true,
        }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        if self.is_counted {
            self.tickets.iter().for_each(|_| self.engine.capacity.note_dequeued());
        }
    }
}

fn run<T>(task: Task<T>, engine: &Engine) -> Result<T> {
    catch_unwind(AssertUnwindSafe(|| task(engine))).map_err(|panic| panic_error(&*panic))
}

fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let message =
        panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
    Error::Internal(format!("a worker panicked: {}", message.unwrap_or("no message")))
}

#[cfg(test)]
mod tests;
