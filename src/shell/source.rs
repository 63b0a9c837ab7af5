//! Where input comes from, and what is known of whether a read will block.

use std::io::{self, Read};
use std::task::Waker;
use std::time::Duration;

use super::reader_thread::ReaderThread;
use super::uninterrupted;
use crate::error::{Error, Result};
use crate::options::Options;

/// A reader thread that has nothing for so long has stalled, and is not merely short of a processor.
const STALL: Duration = Duration::from_millis(50);

/// What to expect of the next read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    /// It will not block, or the caller has said that it may.
    Ready,
    /// The last one came back full, so there is probably more.
    Likely,
    /// It is made only when nothing else is left to do.
    Doubtful,
}

pub trait Source {
    /// The next piece, of about `len` bytes at most. It is empty at the end. After a passing error it may be
    /// called again.
    fn read(&mut self, len: usize) -> Result<&[u8]>;

    fn outlook(&self) -> Outlook;

    /// Whether the next read seems about to take long.
    fn stalls(&mut self) -> bool;

    /// Whether it is certain that nothing comes within this time.
    fn stays_silent_for(&mut self, _time: Duration) -> bool {
        false
    }

    /// Whether it can tell when input comes.
    fn can_wake(&self) -> bool {
        false
    }

    /// Returns whether a piece has come. Otherwise, if it can, it wakes `waker` when one does.
    fn watch(&mut self, _waker: &Waker) -> bool {
        false
    }
}

/// When a reader on the calling thread may be read before its input is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReadAhead {
    Never,
    WhileFull,
    Always,
}

impl ReadAhead {
    /// Always if the options ask for that, and otherwise `self`.
    pub fn unless_asked(self, options: &Options) -> Self {
        if options.read_ahead { Self::Always } else { self }
    }
}

/// A reader that is used on the calling thread.
pub struct Inline<R> {
    pub reader: R,
    read_ahead: ReadAhead,
    buffer: Vec<u8>,
    was_full: bool,
}

impl<R> Inline<R> {
    pub fn new(reader: R, read_ahead: ReadAhead) -> Self {
        Self { reader, read_ahead, buffer: Vec::new(), was_full: false }
    }
}

impl<R: Read> Source for Inline<R> {
    fn read(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() != len {
            self.buffer = vec![0; len];
        }
        let read = uninterrupted(|| self.reader.read(&mut self.buffer));
        self.was_full = read.as_ref().is_ok_and(|&read| read == len);
        Ok(&self.buffer[..read.map_err(Error::Read)?])
    }

    fn outlook(&self) -> Outlook {
        match self.read_ahead {
            ReadAhead::Always => Outlook::Ready,
            ReadAhead::WhileFull if self.was_full => Outlook::Likely,
            ReadAhead::WhileFull | ReadAhead::Never => Outlook::Doubtful,
        }
    }

    fn stalls(&mut self) -> bool {
        !self.was_full && self.read_ahead != ReadAhead::Always
    }
}

/// A reader that we own, and so can move to a thread.
pub enum Owned {
    Inline(Inline<Box<dyn Read + Send>>),
    Thread(ReaderThread),
}

impl Owned {
    /// It gets its thread at once if the job is parallel.
    pub fn new(reader: impl Read + Send + 'static, is_parallel: bool, options: &Options) -> Self {
        let mut source = Self::Inline(Inline::new(Box::new(reader), ReadAhead::Never.unless_asked(options)));
        if is_parallel {
            source.start_thread();
        }
        source
    }

    /// If no thread can start, it stays as it is.
    fn start_thread(&mut self) {
        let Self::Inline(inline) = self else { return };
        match ReaderThread::spawn(std::mem::replace(&mut inline.reader, Box::new(io::empty()))) {
            Ok(thread) => *self = Self::Thread(thread),
            Err(reader) => inline.reader = reader,
        }
    }
}

impl Source for Owned {
    fn read(&mut self, len: usize) -> Result<&[u8]> {
        match self {
            Self::Inline(inline) => inline.read(len),
            Self::Thread(thread) => thread.read(),
        }
    }

    fn outlook(&self) -> Outlook {
        match self {
            Self::Inline(inline) => inline.outlook(),
            Self::Thread(thread) if thread.has_piece() => Outlook::Ready,
            Self::Thread(_) => Outlook::Doubtful,
        }
    }

    fn stalls(&mut self) -> bool {
        match self {
            Self::Inline(inline) => inline.stalls(),
            Self::Thread(thread) => !thread.gets_piece_within(STALL),
        }
    }

    fn stays_silent_for(&mut self, time: Duration) -> bool {
        self.start_thread();
        let Self::Thread(thread) = self else { return false };
        !thread.gets_piece_within(time)
    }

    fn watch(&mut self, waker: &Waker) -> bool {
        let Self::Thread(thread) = self else { return false };
        thread.watch(waker)
    }

    fn can_wake(&self) -> bool {
        matches!(self, Self::Thread(_))
    }
}
