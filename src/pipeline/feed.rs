//! Input, read either on the calling thread or ahead of time on a thread of its own.

use std::io::{self, BufRead, Read};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use crate::error::{Error, Result};

/// Turns what a reader gives into items.
pub trait Producer {
    type Item: Send + 'static;

    /// How many items a reader thread may be ahead.
    const BACKLOG: usize;

    /// The next item, or none at the end.
    fn produce(&mut self) -> Result<Option<Self::Item>>;

    /// Whether the source seems to have nothing more for now, so that `produce` might wait for long.
    fn seems_idle(&self) -> bool;
}

pub type Message<T> = Result<Option<T>>;

pub enum Feed<P: Producer> {
    Inline(P),
    Thread(Receiver<Message<P::Item>>),
}

impl<P: Producer + Send + 'static> Feed<P> {
    /// Moves `producer` to a thread, unless none can be started. Nothing ever waits for that thread to
    /// end, since it may be stuck in a read; it ends at its next item once the feed is gone.
    pub fn spawn(producer: P) -> Self {
        let (hand_over, handed) = crossbeam_channel::bounded::<P>(1);
        let (sender, receiver) = crossbeam_channel::bounded(P::BACKLOG);
        let thread = std::thread::Builder::new().name("pibz-reader".into()).spawn(move || {
            let Ok(mut producer) = handed.recv() else { return };
            loop {
                let message = producer.produce();
                let is_last = !matches!(message, Ok(Some(_)));
                if sender.send(message).is_err() || is_last {
                    return;
                }
            }
        });
        match thread {
            Ok(_) => hand_over
                .send(producer)
                .map_or_else(|unsent| Self::Inline(unsent.0), |()| Self::Thread(receiver)),
            Err(_) => Self::Inline(producer),
        }
    }
}

impl<P: Producer> Feed<P> {
    /// Waits for the next item. It must not be called again after the end or an error.
    pub fn next(&mut self) -> Message<P::Item> {
        match self {
            Self::Inline(producer) => producer.produce(),
            Self::Thread(receiver) => receiver.recv().unwrap_or_else(|_| Err(reader_panicked())),
        }
    }

    /// Like [`Self::next`], unless that would take longer than `patience`. Without a thread this is a guess.
    pub fn poll(&mut self, patience: Duration) -> Option<Message<P::Item>> {
        match self {
            Self::Inline(producer) => (!producer.seems_idle()).then(|| producer.produce()),
            Self::Thread(receiver) => match receiver.recv_timeout(patience) {
                Err(RecvTimeoutError::Timeout) => None,
                message => Some(message.unwrap_or_else(|_| Err(reader_panicked()))),
            },
        }
    }

    /// The producer of a feed that was not spawned.
    pub fn inline(&self) -> &P {
        let Self::Inline(producer) = self else { unreachable!("the feed was not spawned") };
        producer
    }

    pub fn inline_mut(&mut self) -> &mut P {
        let Self::Inline(producer) = self else { unreachable!("the feed was not spawned") };
        producer
    }

    pub fn into_inline(self) -> P {
        let Self::Inline(producer) = self else { unreachable!("the feed was not spawned") };
        producer
    }

    pub fn receiver(&self) -> Option<&Receiver<Message<P::Item>>> {
        match self {
            Self::Inline(_) => None,
            Self::Thread(receiver) => Some(receiver),
        }
    }
}

fn reader_panicked() -> Error {
    Error::Internal("the reader panicked".into())
}

/// One successful read, however often it is interrupted.
pub fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Error::Read),
        }
    }
}

/// [`Read::read`] by way of [`BufRead`]. An empty buffer causes no work, and so no error.
pub fn read_buffered(reader: &mut impl BufRead, buffer: &mut [u8]) -> io::Result<usize> {
    if buffer.is_empty() {
        return Ok(0);
    }
    let len = reader.fill_buf()?.read(buffer)?;
    reader.consume(len);
    Ok(len)
}
