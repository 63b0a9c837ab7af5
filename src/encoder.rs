//! The compressing writer.

use std::fmt;
use std::io::{self, Write};

use crate::error::{Error, Failure, Result};
use crate::options::Options;
use crate::pipeline::compress::Compressor;
use crate::pipeline::compress::slicer::Slicer;
use crate::pipeline::summary::Summary;

/// Compresses what is written to it, in parallel, into one bzip2 stream.
///
/// The inner writer is used only on the calling thread, so it may borrow and need not be [`Send`].
/// Call [`finish`](Self::finish) at the end: dropping the encoder also ends the stream, but cannot report
/// an error. After an error the stream is left cut off, and every call fails.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = pibz::Encoder::new(Vec::new());
/// encoder.write_all(b"hello")?;
/// let packed = encoder.finish()?;
/// assert_eq!(pibz::decompress(&packed, &pibz::Options::new())?, b"hello");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Encoder<W: Write> {
    /// Only `finish` takes it.
    writer: Option<W>,
    slicer: Slicer,
    compressor: Compressor,
    total_in: u64,
    finished: bool,
    failure: Failure,
}

const HAS_WRITER: &str = "the writer is there until the encoder is consumed";

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::with_options(writer, &Options::new()).expect("the default options are valid")
    }

    /// An encoder with these options. It fails if the level or the memory limit is out of range.
    pub fn with_options(writer: W, options: &Options) -> Result<Self> {
        let compressor = Compressor::new(options)?;
        let slicer = Slicer::new(compressor.engine(), options);
        Ok(Self {
            writer: Some(writer),
            slicer,
            compressor,
            total_in: 0,
            finished: false,
            failure: Failure::default(),
        })
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        self.writer.as_ref().expect(HAS_WRITER)
    }

    /// The inner writer. Writing to it before the stream has ended corrupts the stream.
    pub fn get_mut(&mut self) -> &mut W {
        self.writer.as_mut().expect(HAS_WRITER)
    }

    /// How many bytes have been written to the encoder.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How many bytes have been written to the inner writer.
    pub fn total_out(&self) -> u64 {
        self.summary().bytes_out
    }

    /// What has been written so far. It is complete after [`try_finish`](Self::try_finish).
    pub fn summary(&self) -> &Summary {
        self.compressor.summary()
    }

    /// Ends the stream and flushes the inner writer. Further calls do nothing, and further writes fail.
    pub fn try_finish(&mut self) -> io::Result<()> {
        if self.finished {
            return Ok(());
        }
        self.end_block(Compressor::finish)?;
        self.finished = true;
        Ok(())
    }

    /// Ends the stream, and returns the inner writer, flushed.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.writer.take().expect(HAS_WRITER))
    }

    fn end_block(&mut self, then: fn(&mut Compressor, &mut dyn Write) -> Result<()>) -> io::Result<()> {
        let writer = self.writer.as_mut().expect(HAS_WRITER);
        Ok(self.failure.guard(|| {
            self.slicer.cut().map_or(Ok(()), |slice| self.compressor.submit(slice, writer))?;
            then(&mut self.compressor, writer)
        })?)
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.finished {
            return Err(Error::InvalidInput("the stream has been finished".into()).into());
        }
        let (writer, mut rest) = (self.writer.as_mut().expect(HAS_WRITER), bytes);
        self.failure.guard(|| {
            while let Some(slice) = self.slicer.push(&mut rest) {
                self.compressor.submit(slice, writer)?;
            }
            Ok(())
        })?;
        self.total_in += bytes.len() as u64;
        Ok(bytes.len())
    }

    /// Ends the current block early, waits for all blocks and flushes the inner writer.
    ///
    /// Blocks do not end on byte boundaries, so up to seven bits stay behind until the next block or the
    /// end of the stream. Short blocks compress worse.
    fn flush(&mut self) -> io::Result<()> {
        self.end_block(Compressor::flush)
    }
}

impl<W: Write> Drop for Encoder<W> {
    fn drop(&mut self) {
        // After a panic the data is incomplete, and should not look otherwise.
        if !std::thread::panicking() {
            let _ = self.try_finish();
        }
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("total_in", &self.total_in)
            .field("total_out", &self.total_out())
            .finish_non_exhaustive()
    }
}
