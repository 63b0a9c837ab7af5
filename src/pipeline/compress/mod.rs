//! Slices go to the pool, and their blocks are stitched into one stream in order.

pub mod slicer;
mod worker;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use super::engine::Engine;
use super::feed::{Feed, Producer};
use super::queue::Queue;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::format::bit_writer::BitWriter;
use crate::format::index::{BlockEntry, StreamEntry};
use crate::format::{END_MAGIC, MAGIC_BITS, MAX_LEVEL, crc, stream};
use crate::options::Options;
use slicer::Slice;
use worker::Compressed;

/// Writes one stream. If it is dropped unfinished, what it wrote is recognisably cut off.
pub struct Compressor {
    engine: Arc<Engine>,
    options: Options,
    queue: Queue<Result<Compressed>>,
    /// What is not written yet: between calls only the header, or the bits that do not fill a byte.
    bits: BitWriter,
    stream_crc: u32,
    summary: Summary,
}

impl Compressor {
    pub fn new(options: &Options) -> Result<Self> {
        if !(1..=MAX_LEVEL).contains(&options.level) {
            return Err(Error::InvalidInput(format!(
                "level {} is not between 1 and {MAX_LEVEL}",
                options.level
            )));
        }
        let engine = Engine::for_options(options)?;
        let mut bits = BitWriter::default();
        stream::write_header(options.level, &mut bits);
        let (queue, summary) = (Queue::new(engine.clone()), Summary::new(options));
        Ok(Self { engine, options: options.clone(), queue, bits, stream_crc: 0, summary })
    }

    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Compresses all that `feed` gives, and ends the stream.
    pub fn run(
        mut self,
        mut feed: Feed<impl Producer<Item = Slice>>,
        writer: &mut dyn Write,
    ) -> Result<Summary> {
        loop {
            match feed.poll(Duration::ZERO).transpose()? {
                Some(Some(slice)) => self.submit(slice, writer)?,
                Some(None) => break,
                None => {
                    self.queue.wait_or(feed.receiver().expect("only a reader thread keeps us waiting"));
                    self.write_ready(writer)?;
                }
            }
        }
        self.finish(writer)?;
        Ok(self.summary)
    }

    /// Queues a slice, waiting for room first, and writes whatever is ready.
    pub fn submit(&mut self, slice: Slice, writer: &mut dyn Write) -> Result<()> {
        while !self.queue.has_room() {
            self.write_next(writer)?;
        }
        let (engine, extreme) = (self.engine.clone(), self.options.extreme);
        self.queue.submit(slice.last, move || worker::compress(&engine, slice, extreme));
        self.write_ready(writer)
    }

    /// Waits for all slices, and writes every byte that is complete.
    pub fn flush(&mut self, writer: &mut dyn Write) -> Result<()> {
        self.write_all(writer)?;
        writer.flush().map_err(Error::Write)
    }

    /// Ends the stream. It must be called only once.
    pub fn finish(&mut self, writer: &mut dyn Write) -> Result<()> {
        self.write_all(writer)?;
        self.bits.put(MAGIC_BITS, END_MAGIC);
        self.bits.put(32, self.stream_crc.into());
        self.bits.pad();
        self.write_bytes(writer)?;
        let Summary { blocks, bytes_out: end, .. } = self.summary;
        self.summary.add_stream(StreamEntry { level: self.options.level, blocks, end });
        writer.flush().map_err(Error::Write)
    }

    fn write_all(&mut self, writer: &mut dyn Write) -> Result<()> {
        while !self.queue.is_empty() {
            self.write_next(writer)?;
        }
        Ok(())
    }

    fn write_ready(&mut self, writer: &mut dyn Write) -> Result<()> {
        while self.queue.is_ready() {
            self.write_next(writer)?;
        }
        Ok(())
    }

    fn write_next(&mut self, writer: &mut dyn Write) -> Result<()> {
        let Some(compressed) = self.queue.pop()?.transpose()? else { return Ok(()) };
        let mut bit_offset = self.summary.bytes_out * 8 + self.bits.bit_len();
        for block in compressed.blocks {
            let (crc, len) = (block.checksum.crc, block.checksum.len.into());
            self.stream_crc = crc::fold(self.stream_crc, crc);
            self.summary.add_block(BlockEntry {
                bit_offset,
                bit_len: block.bits,
                offset: self.summary.bytes_in,
                len,
                crc,
            });
            self.summary.bytes_in += len;
            bit_offset += block.bits;
        }
        self.bits.append(&compressed.bits);
        self.write_bytes(writer)
    }

    fn write_bytes(&mut self, writer: &mut dyn Write) -> Result<()> {
        writer.write_all(self.bits.bytes()).map_err(Error::Write)?;
        self.summary.bytes_out += self.bits.bytes().len() as u64;
        self.bits.discard_bytes();
        self.options.report(self.summary.bytes_in, self.summary.bytes_out);
        Ok(())
    }
}
