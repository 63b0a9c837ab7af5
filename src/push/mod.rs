//! Compressing and decompressing for callers that push bytes: event loops, async code, other languages.
//!
//! A [`Compressor`] or [`Decompressor`] never reads, writes or waits unasked. It is handed input with `push`,
//! runs blocks on the pool, and hands out output with `pull`, whose [`Status`] says what to do next.
//! Everything else in this crate is a shell around these two.
//!
//! ```
//! use pibz::push::{Decompressor, Status};
//!
//! let options = pibz::Options::new();
//! let packed = pibz::compress(b"hello", &options)?;
//!
//! let mut decompressor = Decompressor::new(&options)?;
//! let (mut input, mut contents, mut buffer) = (&packed[..], Vec::new(), [0; 4096]);
//! loop {
//!     input = &input[decompressor.push(input)?..];
//!     if input.is_empty() {
//!         decompressor.finish();
//!     }
//!     match decompressor.pull(&mut buffer)? {
//!         Status::Output(len) => contents.extend_from_slice(&buffer[..len]),
//!         Status::Working => decompressor.wait(),
//!         Status::NeedsInput | Status::StreamEnd(_) => {}
//!         Status::Ended => break,
//!     }
//! }
//! assert_eq!(contents, b"hello");
//! # Ok::<(), pibz::Error>(())
//! ```
//!
//! Blocks run in parallel only as far as their input has been pushed, so push what you have before you pull
//! or wait. Async code uses `poll_ready` in place of `wait`, as `examples/tokio.rs` shows. With only one
//! thread there is no pool, and the calls themselves do the work.

pub(crate) mod compress;
pub(crate) mod decompress;

pub use compress::Compressor;
pub use decompress::Decompressor;

/// What a `pull` did, or why it could not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It wrote so many bytes to the start of the buffer: at least one, unless that is empty.
    Output(usize),
    /// All that the input so far can give has been pulled. The next `push` takes at least one byte.
    NeedsInput,
    /// Blocks are in flight. Push more if there is any, and then call `wait` or `poll_ready`.
    Working,
    /// All of a stream's output has been pulled. The stream ends before this offset of the compressed data.
    StreamEnd(u64),
    /// There will be no more output.
    Ended,
}

/// Copies as much as fits, and returns how much that is.
fn copy_start(from: &[u8], to: &mut [u8]) -> usize {
    let len = from.len().min(to.len());
    to[..len].copy_from_slice(&from[..len]);
    len
}
