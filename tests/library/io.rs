//! Readers and writers that misbehave.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};

use fastrand::Rng;

/// Moves at most so many bytes at a time, and is often interrupted.
pub struct Fitful<T>(pub T, pub usize, pub Rng);

impl<T> Fitful<T> {
    pub fn new(inner: T, most: usize) -> Self {
        Self(inner, most, Rng::with_seed(most as u64))
    }

    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        if self.2.u8(..4) == 0 {
            Err(ErrorKind::Interrupted.into())
        } else {
            Ok(self.2.usize(1..=self.1).min(wanted))
        }
    }
}

impl<R: Read> Read for Fitful<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.allowance(buffer.len())?;
        self.0.read(&mut buffer[..len])
    }
}

impl<W: Write> Write for Fitful<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allowance(bytes.len())?;
        self.0.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Fails every read, and every write after so many bytes.
pub struct Broken(pub usize);

pub const BROKEN: ErrorKind = ErrorKind::ConnectionReset;

impl Read for Broken {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(BROKEN.into())
    }
}

impl Write for Broken {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(self.0);
        self.0 -= len;
        if len == 0 { Err(BROKEN.into()) } else { Ok(len) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A reader that blocks until its sender is dropped, and then ends.
pub struct Stalled(mpsc::Receiver<()>);

pub fn stalled() -> (mpsc::Sender<()>, Stalled) {
    let (sender, receiver) = mpsc::channel();
    (sender, Stalled(receiver))
}

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        let _ = self.0.recv();
        Ok(0)
    }
}

/// Counts the bytes that are read.
pub struct Counted<R>(pub R, pub Arc<AtomicU64>);

impl<R> Counted<R> {
    pub fn new(reader: R) -> (Self, Arc<AtomicU64>) {
        let count = Arc::new(AtomicU64::new(0));
        (Self(reader, count.clone()), count)
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| _ = self.1.fetch_add(len as u64, Relaxed))
    }
}

impl<R: Seek> Seek for Counted<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Shows each write to a function.
pub struct Watched<F>(pub F);

impl<F: FnMut(&[u8])> Write for Watched<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Fails with this kind of error before every third call or so, and otherwise moves a few kilobytes.
pub struct Flaky<T>(pub T, pub ErrorKind, Rng);

impl<T> Flaky<T> {
    pub fn new(inner: T, kind: ErrorKind) -> Self {
        Self(inner, kind, Rng::with_seed(kind as u64))
    }

    fn allowance(&mut self, wanted: usize) -> io::Result<usize> {
        match self.2.u8(..3) {
            0 => Err(self.1.into()),
            1 => Ok(wanted),
            _ => Ok(self.2.usize(1..5000).min(wanted)),
        }
    }
}

impl<R: Read> Read for Flaky<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.allowance(buffer.len())?;
        self.0.read(&mut buffer[..len])
    }
}

impl<R: Seek> Seek for Flaky<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.allowance(0)?;
        self.0.seek(to)
    }
}

impl<W: Write> Write for Flaky<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.allowance(bytes.len())?;
        self.0.write(&bytes[..len])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance(0).map(drop)
    }
}
