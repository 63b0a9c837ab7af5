//! The worker threads and their buffers. No I/O, and nothing about the order of a stream.
//!
//! A *job* is one run of compressing or decompressing, and a *task* is what it gives to a worker: a block, or
//! a few small ones. An [`engine`] has the workers and the buffers, and [`sharing`] decides which jobs use the
//! same one. Each job has a [`queue`] of tasks, whose length follows from the engine's [`capacity`].

pub mod capacity;
pub mod codec;
pub mod engine;
mod fork;
pub mod queue;
pub mod sharing;
mod slot;
pub mod stash;
pub mod wait;
mod workers;
