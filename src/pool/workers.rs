//! The threads of an engine.
//!
//! A Rust thread holds a process-wide lock for a moment as it starts and as it ends. After a `fork` at such a
//! moment, no thread of the child can start. So both are waited for here, and are over when a call returns.

use std::convert::Infallible;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

/// Threads that have not started by then never will.
const START: Duration = Duration::from_secs(10);
/// A thread that has not ended by then is held up in a waker, perhaps by the very thread that waits.
const STOP: Duration = Duration::from_millis(100);

pub struct Workers {
    /// A pool of our own: a caller on one of rayon's threads may wait for it without starving it.
    pool: ThreadPool,
    threads: Vec<JoinHandle<()>>,
    /// Each thread holds a sender until it ends.
    running: Receiver<Infallible>,
}

impl Workers {
    /// None if the system refuses.
    pub fn start(count: usize) -> Option<Self> {
        let (starting_token, starting) = crossbeam_channel::bounded(0);
        let (running_token, running) = crossbeam_channel::bounded(0);
        let mut threads = Vec::new();
        let spawn = |worker: ThreadBuilder| {
            let (starting_token, running_token) = (starting_token.clone(), running_token.clone());
            threads.push(thread::Builder::new().name(format!("pibz-{}", worker.index())).spawn(
                move || {
                    drop(starting_token);
                    worker.run();
                    drop(running_token);
                },
            )?);
            Ok(())
        };
        // Tasks catch their own panics, so any other is a waker's. Rayon would abort.
        let pool = ThreadPoolBuilder::new()
            .num_threads(count)
            .panic_handler(drop)
            .spawn_handler(spawn)
            .build()
            .ok()?;
        drop(starting_token);
        are_all_dropped(&starting, START).then_some(Self { pool, threads, running })
    }

    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) {
        self.pool.spawn_fifo(task);
    }

    /// No task may be running, unless it is the one that calls this.
    pub fn stop(self) {
        let is_worker = self.pool.current_thread_index().is_some();
        drop(self.pool);
        if !is_worker && are_all_dropped(&self.running, STOP) {
            self.threads.into_iter().for_each(|thread| _ = thread.join());
        }
    }
}

fn are_all_dropped(tokens: &Receiver<Infallible>, patience: Duration) -> bool {
    tokens.recv_timeout(patience) == Err(RecvTimeoutError::Disconnected)
}
