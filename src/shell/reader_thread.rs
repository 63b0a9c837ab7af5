//! Reads on a thread of its own, so that no read ever holds up anything else.

use std::sync::{Arc, Mutex, PoisonError};
use std::task::Waker;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

use crate::error::{Error, Result};

/// Turns what a reader gives into items.
pub trait Producer {
    type Item: Send + 'static;

    /// How many items a thread may be ahead.
    const AHEAD: usize;

    /// The next item, or none at the end. After a passing error it may be called again.
    fn produce(&mut self) -> Message<Self::Item>;
}

pub type Message<T> = Result<Option<T>>;

/// Nothing ever waits for the thread to end, since it may be stuck in a read. It ends at its next item once
/// this is gone.
pub struct ReaderThread<T> {
    messages: Receiver<Message<T>>,
    /// Taken from `messages` to see whether there is one.
    peeked: Option<Message<T>>,
    /// After an error the thread reads again only when it is told to, or it would spin.
    resume: Sender<()>,
    has_failed: bool,
    bell: Arc<Bell>,
}

/// The thread's side of the above.
struct Reading<T> {
    messages: Sender<Message<T>>,
    resume: Receiver<()>,
    /// Last, so that it rings when the others have been dropped, even by a panic.
    bell: RingsAtEnd,
}

/// Wakes whoever waits for a message.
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

impl<T> Reading<T> {
    fn run(self, mut producer: impl Producer<Item = T>) {
        loop {
            let message = producer.produce();
            let (has_ended, has_failed) = (matches!(message, Ok(None)), message.is_err());
            let is_wanted = self.messages.send(message).is_ok();
            self.bell.0.ring();
            if !is_wanted || has_ended || has_failed && self.resume.recv().is_err() {
                return;
            }
        }
    }
}

impl<T: Send + 'static> ReaderThread<T> {
    /// Gives the producer back if no thread can start.
    pub fn spawn<P: Producer<Item = T> + Send + 'static>(producer: P) -> Result<Self, P> {
        let (hand_over, handed) = crossbeam_channel::bounded::<P>(1);
        let (sender, messages) = crossbeam_channel::bounded(P::AHEAD);
        let (resume, resumed) = crossbeam_channel::unbounded();
        let bell = Arc::<Bell>::default();
        let reading = Reading { messages: sender, resume: resumed, bell: RingsAtEnd(bell.clone()) };
        let run = move || handed.recv().map(|producer| reading.run(producer)).is_ok();
        if std::thread::Builder::new().name("pibz-reader".into()).spawn(run).is_err() {
            return Err(producer);
        }
        hand_over.send(producer).map_err(|unsent| unsent.0)?;
        Ok(Self { messages, peeked: None, resume, has_failed: false, bell })
    }

    /// Waits for the next message.
    pub fn receive(&mut self) -> Message<T> {
        self.resume_after_error();
        let message =
            self.peeked.take().unwrap_or_else(|| self.messages.recv().unwrap_or_else(|_| panicked()));
        self.has_failed = message.is_err();
        message
    }

    pub fn has_message(&self) -> bool {
        self.peeked.is_some() || !self.messages.is_empty()
    }

    /// Whether the next message comes within this time.
    pub fn has_message_within(&mut self, patience: Duration) -> bool {
        self.resume_after_error();
        self.peeked = self.peeked.take().or_else(|| match self.messages.recv_timeout(patience) {
            Ok(message) => Some(message),
            Err(RecvTimeoutError::Disconnected) => Some(panicked()),
            Err(RecvTimeoutError::Timeout) => None,
        });
        self.peeked.is_some()
    }

    /// Returns whether the next message is there. Otherwise `waker` is woken when it is.
    pub fn watch(&mut self, waker: &Waker) -> bool {
        self.bell.replace(Some(waker.clone()));
        self.peeked = self.peeked.take().or_else(|| match self.messages.try_recv() {
            Ok(message) => Some(message),
            Err(TryRecvError::Disconnected) => Some(panicked()),
            Err(TryRecvError::Empty) => None,
        });
        self.peeked.is_some()
    }

    fn resume_after_error(&mut self) {
        if std::mem::take(&mut self.has_failed) {
            let _ = self.resume.send(());
        }
    }
}

fn panicked<T>() -> Message<T> {
    Err(Error::Internal("the reader panicked".into()))
}
