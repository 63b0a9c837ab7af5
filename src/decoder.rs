//! The decompressing reader.

use std::fmt;
use std::io::{self, BufRead, Read};

use crate::error::{Failure, Result};
use crate::options::Options;
use crate::pipeline::decompress::Decompressor;
use crate::pipeline::decompress::chunks::ChunkReader;
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::{self, Feed};
use crate::pipeline::summary::Summary;

/// Decompresses what it reads, in parallel: every stream, up to the end or to data that is not bzip2.
///
/// No byte is handed out before its block has passed its CRC check. After an error every call fails.
///
/// The inner reader is used only on the calling thread, so it may borrow and need not be [`Send`]. The
/// decoder reads ahead while reads come back full; after one that falls short, it hands out all it has
/// before it reads again. For a source that trickles or pauses, [`decompress_pipe`](crate::decompress_pipe)
/// is faster and never holds data back.
///
/// ```
/// use std::io::BufRead;
///
/// let packed = pibz::compress(b"one\ntwo\n", &pibz::Options::new())?;
/// let lines: Vec<String> = pibz::Decoder::new(&packed[..]).lines().collect::<Result<_, _>>()?;
/// assert_eq!(lines, ["one", "two"]);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R: Read> {
    decompressor: Decompressor<R>,
    total_out: u64,
    failure: Failure,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &Options::new()).expect("the default options are valid")
    }

    /// A decoder with these options. It fails if the memory limit is too low.
    pub fn with_options(reader: R, options: &Options) -> Result<Self> {
        let engine = Engine::for_options(options)?;
        let feed = Feed::Inline(ChunkReader::new(reader, &engine));
        Ok(Self {
            decompressor: Decompressor::new(engine, feed, options),
            total_out: 0,
            failure: Failure::default(),
        })
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        self.decompressor.blocks.reader()
    }

    /// The inner reader. Reading from it before the data has ended corrupts the data.
    pub fn get_mut(&mut self) -> &mut R {
        self.decompressor.blocks.reader_mut()
    }

    /// The inner reader, which may have been read further than [`total_in`](Self::total_in).
    pub fn into_inner(self) -> R {
        self.decompressor.blocks.into_reader()
    }

    /// How many bytes of input have been decoded. At the end, that is how many were bzip2 data.
    ///
    /// ```
    /// let mut container = pibz::compress(b"hello", &pibz::Options::new())?;
    /// let len = container.len() as u64;
    /// container.extend(b"something else");
    ///
    /// let mut decoder = pibz::Decoder::new(&container[..]);
    /// std::io::copy(&mut decoder, &mut std::io::sink())?;
    /// assert_eq!(decoder.total_in(), len);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn total_in(&self) -> u64 {
        self.summary().bytes_in
    }

    /// How many bytes have been read from the decoder.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// What has been decoded so far. It is complete once a read has found the end.
    pub fn summary(&self) -> &Summary {
        self.decompressor.summary()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.failure.guard(|| self.decompressor.prepare(true))?;
        Ok(self.decompressor.available())
    }

    fn consume(&mut self, len: usize) {
        self.total_out += self.decompressor.consume(len) as u64;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        feed::read_buffered(self, buffer)
    }
}

impl<R: Read> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("total_in", &self.total_in())
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
