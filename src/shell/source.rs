//! Where compressed input comes from, and what is known of whether a read will block.

use std::io::{self, Read};

use crossbeam_channel::{Receiver, Sender};

use super::reader_thread::{Message, Producer, ReaderThread};
use super::uninterrupted;
use crate::error::{Error, Result};

/// What to expect of the next read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    /// It will not block, or the caller has said that it may.
    Ready,
    /// The last one came back full, so there is probably more.
    Likely,
    /// It may well block.
    Doubtful,
}

pub trait Source {
    /// The next piece, of about `len` bytes at most. It is empty at the end. After a passing error it may be
    /// called again.
    fn read(&mut self, len: usize) -> Result<&[u8]>;

    /// Frees the last piece, which was too large to keep for a job that may now lie idle.
    fn free_buffer(&mut self) {}

    fn outlook(&self) -> Outlook;

    /// The thread that reads it, if any. Only that can tell for certain when input comes.
    fn thread(&mut self) -> Option<&mut ReaderThread<Piece>> {
        None
    }

    /// Moves the reader to a thread, if it is ours to move and one can start.
    fn start_thread(&mut self) {}
}

/// A reader that is used on the calling thread.
pub struct Inline<R> {
    pub reader: R,
    /// Whether the caller has said that a read may block.
    may_block: bool,
    buffer: Vec<u8>,
    was_full: bool,
}

impl<R> Inline<R> {
    pub fn new(reader: R, may_block: bool) -> Self {
        Self { reader, may_block, buffer: Vec::new(), was_full: false }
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
        match (self.may_block, self.was_full) {
            (true, _) => Outlook::Ready,
            (false, true) => Outlook::Likely,
            (false, false) => Outlook::Doubtful,
        }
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
    /// `may_block` matters only until it has a thread.
    pub fn new(reader: impl Read + Send + 'static, may_block: bool) -> Self {
        Self::Inline(Inline::new(Box::new(reader), may_block))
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
