//! Reader, pool, ordered writer: everything that has to do with threads and I/O.
//!
//! An [`engine`] owns the threads and buffers, a [`feed`] brings the input, and a [`queue`] keeps the
//! results in order. [`compress`] and [`decompress`] both build on these.

pub mod codec;
pub mod compress;
pub mod decompress;
pub mod engine;
pub mod feed;
pub mod queue;
pub mod stash;
pub mod summary;
