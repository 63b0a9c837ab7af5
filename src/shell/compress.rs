//! Moves input into a compressor, and its output to a writer. After a passing error, each of these can be
//! called again.

use std::io::{self, Write};

use super::source::{Outlook, Source};
use super::{flush, uninterrupted};
use crate::error::{Error, Result};
use crate::pool::wait;
use crate::push::Status;
use crate::push::compress::Core;

/// As much as a pipe holds, and little enough to be sliced while it is in the cache.
const READ: usize = 64 << 10;
/// Reads start at this size and grow, since a tiny input costs mostly the pages that it touches.
const FIRST_READ: usize = 4 << 10;

/// Compresses all of `source`, and ends the stream.
pub fn run(core: &mut Core, source: &mut dyn Source, writer: &mut dyn Write) -> Result<()> {
    let mut read_len = FIRST_READ;
    loop {
        let mut piece = source.read(read_len)?;
        if piece.is_empty() {
            core.finish();
            return drain(core, writer);
        }
        if piece.len() == read_len {
            read_len = READ.min(4 * read_len);
        }
        push_all(core, &mut piece, writer)?;
        // A source that can tell when it has input need not hold back output, or an error.
        while source.can_wake() && source.outlook() != Outlook::Ready && write_ready(core, writer)? {
            wait::until(|waker| core.tasks().watch(waker) || source.watch(waker));
        }
    }
}

/// Takes bytes from the front of `input` until none are left, and writes what is ready meanwhile.
pub fn push_all(core: &mut Core, input: &mut &[u8], writer: &mut dyn Write) -> Result<()> {
    loop {
        *input = &input[core.push(input)..];
        let is_working = write_ready(core, writer)?;
        if input.is_empty() {
            return Ok(());
        }
        if is_working && core.is_full() {
            core.tasks().wait();
        }
    }
}

/// Waits for all blocks, writes them, and flushes the writer.
pub fn drain(core: &mut Core, writer: &mut dyn Write) -> Result<()> {
    while write_ready(core, writer)? {
        core.tasks().wait();
    }
    flush(writer)
}

/// Writes what is ready, and returns whether blocks are still in flight.
fn write_ready(core: &mut Core, writer: &mut dyn Write) -> Result<bool> {
    loop {
        match core.advance()? {
            Status::Output(_) => match uninterrupted(|| writer.write(core.output())).map_err(Error::Write)? {
                0 => return Err(Error::Write(io::ErrorKind::WriteZero.into())),
                len => core.consume(len),
            },
            Status::Working => return Ok(true),
            Status::NeedsInput | Status::StreamEnd(_) | Status::Ended => return Ok(false),
        }
    }
}
