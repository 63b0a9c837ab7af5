//! A reader with a thread of its own, so that no read ever holds up anything else.

use std::io::Read;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Waker;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

use super::uninterrupted;
use crate::error::{Error, Result};

/// Large enough to make handing a piece over cheap, and small enough to stay in the cache.
const PIECE: usize = 128 << 10;
/// How many pieces the thread may be ahead. Together they are about the most that a block takes.
const AHEAD: usize = 6;

/// A buffer, and how much of it was read.
#[derive(Default)]
struct Piece {
    buffer: Vec<u8>,
    len: usize,
}

/// Nothing ever waits for the thread to end, since it may be stuck in a read. It ends after its next read
/// once this is gone.
pub struct ReaderThread {
    pieces: Receiver<Result<Piece>>,
    /// Taken from `pieces` to see whether there is one.
    next: Option<Result<Piece>>,
    current: Piece,
    used_buffers: Sender<Vec<u8>>,
    /// After an error the thread reads again only when it is told to, or it would spin.
    resume: Sender<()>,
    has_failed: bool,
    bell: Arc<Bell>,
}

/// The thread's ends of the channels.
struct Reading {
    pieces: Sender<Result<Piece>>,
    used_buffers: Receiver<Vec<u8>>,
    resume: Receiver<()>,
    /// Last, so that it rings when the others have been dropped, even by a panic.
    bell: RingsAtEnd,
}

/// Wakes whoever waits for a piece.
#[derive(Default)]
struct Bell(Mutex<Option<Waker>>);

impl Bell {
    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), waker)
    }

    fn ring(&self) {
        self.replace(None).into_iter().for_each(Waker::wake);
    }
}

struct RingsAtEnd(Arc<Bell>);

impl Drop for RingsAtEnd {
    fn drop(&mut self) {
        self.0.ring();
    }
}

impl Reading {
    fn run(self, mut reader: impl Read) {
        loop {
            let mut buffer = self.used_buffers.try_recv().unwrap_or_default();
            buffer.resize(PIECE, 0);
            let read = uninterrupted(|| reader.read(&mut buffer));
            let (has_ended, has_failed) = (matches!(read, Ok(0)), read.is_err());
            let is_wanted =
                self.pieces.send(read.map(|len| Piece { buffer, len }).map_err(Error::Read)).is_ok();
            self.bell.0.ring();
            if !is_wanted || has_ended || has_failed && self.resume.recv().is_err() {
                return;
            }
        }
    }
}

impl ReaderThread {
    /// Gives the reader back if no thread can start.
    pub fn spawn<R: Read + Send + 'static>(reader: R) -> Result<Self, R> {
        let (hand_over, handed) = crossbeam_channel::bounded::<R>(1);
        let (pieces_in, pieces) = crossbeam_channel::bounded(AHEAD);
        let (used_buffers, used_buffers_out) = crossbeam_channel::unbounded();
        let (resume, resume_out) = crossbeam_channel::unbounded();
        let bell = Arc::<Bell>::default();
        let reading = Reading {
            pieces: pieces_in,
            used_buffers: used_buffers_out,
            resume: resume_out,
            bell: RingsAtEnd(bell.clone()),
        };
        let run = move || handed.recv().map(|reader| reading.run(reader)).is_ok();
        if std::thread::Builder::new().name("pibz-reader".into()).spawn(run).is_err() {
            return Err(reader);
        }
        hand_over.send(reader).map_err(|unsent| unsent.0)?;
        Ok(Self {
            pieces,
            next: None,
            current: Piece::default(),
            used_buffers,
            resume,
            has_failed: false,
            bell,
        })
    }

    /// Waits for the next piece, which is empty at the end.
    pub fn read(&mut self) -> Result<&[u8]> {
        self.resume_after_error();
        let _ = self.used_buffers.send(std::mem::take(&mut self.current).buffer);
        let piece =
            self.next.take().unwrap_or_else(|| self.pieces.recv().unwrap_or_else(|_| reader_panicked()));
        self.has_failed = piece.is_err();
        self.current = piece?;
        Ok(&self.current.buffer[..self.current.len])
    }

    pub fn has_piece(&self) -> bool {
        self.next.is_some() || !self.pieces.is_empty()
    }

    /// Whether the next piece comes within this time.
    pub fn gets_piece_within(&mut self, patience: Duration) -> bool {
        self.resume_after_error();
        self.next = self.next.take().or_else(|| match self.pieces.recv_timeout(patience) {
            Ok(piece) => Some(piece),
            Err(RecvTimeoutError::Disconnected) => Some(reader_panicked()),
            Err(RecvTimeoutError::Timeout) => None,
        });
        self.next.is_some()
    }

    /// Returns whether the next piece is there. Otherwise `waker` is woken when it is.
    pub fn watch(&mut self, waker: &Waker) -> bool {
        self.bell.replace(Some(waker.clone()));
        self.next = self.next.take().or_else(|| match self.pieces.try_recv() {
            Ok(piece) => Some(piece),
            Err(TryRecvError::Disconnected) => Some(reader_panicked()),
            Err(TryRecvError::Empty) => None,
        });
        self.next.is_some()
    }

    fn resume_after_error(&mut self) {
        if std::mem::take(&mut self.has_failed) {
            let _ = self.resume.send(());
        }
    }
}

fn reader_panicked() -> Result<Piece> {
    Err(Error::Internal("the reader panicked".into()))
}
