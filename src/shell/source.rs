//! Where compressed input comes from, and what is known of whether a read will block.

use std::io::{self, Read};
use std::task::Waker;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::reader_thread::{Message, Producer, ReaderThread};
use super::uninterrupted;
use crate::error::{Error, Result};
use crate::options::Options;

/// A reader thread that has nothing for so long has stalled, and is not merely short of a processor.
const STALL: Duration = Duration::from_millis(50);
/// A reader thread that keeps up needs no longer for its next piece.
const MOMENT: Duration = Duration::from_millis(1);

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

    /// Frees the last piece, which was too large to keep for a job that may now lie idle.
    fn free_buffer(&mut self) {}

    fn outlook(&self) -> Outlook;

    /// Whether the next read seems about to take long.
    fn stalls(&mut self) -> bool;

    /// Whether it is certain that nothing comes within this time.
    fn stays_silent_for(&mut self, _time: Duration) -> bool {
        false
    }

    /// Whether it is certain that a read would return, after waiting a moment for that.
    fn is_about_to_give(&mut self) -> bool {
        false
    }

    /// Returns whether a piece has come. Otherwise, if it can tell, it wakes `waker` when one does.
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

    fn free_buffer(&mut self) {
        self.buffer = Vec::new();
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

/// A buffer, and how much of it was read.
#[derive(Default)]
pub struct Piece {
    buffer: Vec<u8>,
    len: usize,
}

/// What a reader thread runs.
struct PieceReader {
    reader: Box<dyn Read + Send>,
    used_buffers: Receiver<Vec<u8>>,
}

impl PieceReader {
    /// Large enough to make handing a piece over cheap.
    const PIECE: usize = 128 << 10;
}

impl Producer for PieceReader {
    type Item = Piece;
    /// Together about the most that a block takes.
    const AHEAD: usize = 6;

    fn produce(&mut self) -> Message<Piece> {
        let mut buffer = self.used_buffers.try_recv().unwrap_or_default();
        buffer.resize(Self::PIECE, 0);
        let len = uninterrupted(|| self.reader.read(&mut buffer)).map_err(Error::Read)?;
        Ok((len > 0).then_some(Piece { buffer, len }))
    }
}

/// A reader that we own, and so can move to a thread.
pub enum Owned {
    Inline(Inline<Box<dyn Read + Send>>),
    Thread { thread: ReaderThread<Piece>, current: Piece, used_buffers: Sender<Vec<u8>> },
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
        let reader = std::mem::replace(&mut inline.reader, Box::new(io::empty()));
        let (used_buffers, receiver) = crossbeam_channel::unbounded();
        match ReaderThread::spawn(PieceReader { reader, used_buffers: receiver }) {
            Ok(thread) => *self = Self::Thread { thread, current: Piece::default(), used_buffers },
            Err(unused) => inline.reader = unused.reader,
        }
    }

    fn thread(&mut self) -> Option<&mut ReaderThread<Piece>> {
        let Self::Thread { thread, .. } = self else { return None };
        Some(thread)
    }
}

impl Source for Owned {
    fn read(&mut self, len: usize) -> Result<&[u8]> {
        match self {
            Self::Inline(inline) => inline.read(len),
            Self::Thread { thread, current, used_buffers } => {
                let _ = used_buffers.send(std::mem::take(current).buffer);
                *current = thread.receive()?.unwrap_or_default();
                Ok(&current.buffer[..current.len])
            }
        }
    }

    fn outlook(&self) -> Outlook {
        match self {
            Self::Inline(inline) => inline.outlook(),
            Self::Thread { thread, .. } if thread.has_message() => Outlook::Ready,
            Self::Thread { .. } => Outlook::Doubtful,
        }
    }

    fn stalls(&mut self) -> bool {
        match self {
            Self::Inline(inline) => inline.stalls(),
            Self::Thread { thread, .. } => !thread.has_message_within(STALL),
        }
    }

    fn stays_silent_for(&mut self, time: Duration) -> bool {
        self.start_thread();
        self.thread().is_some_and(|thread| !thread.has_message_within(time))
    }

    fn is_about_to_give(&mut self) -> bool {
        self.thread().is_some_and(|thread| thread.has_message_within(MOMENT))
    }

    fn watch(&mut self, waker: &Waker) -> bool {
        self.thread().is_some_and(|thread| thread.watch(waker))
    }
}
