//! Reader, pool, ordered writer: everything that has to do with threads and I/O.
//!
//! [`engine`], [`queue`] and [`feed`] know nothing of bzip2. [`compress`] and [`decompress`] build on them.

pub mod compress;
pub mod decompress;
pub mod engine;
pub mod feed;
pub mod queue;
pub mod stash;
pub mod summary;
