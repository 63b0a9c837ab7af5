//! A serial decoder that finds most of its blocks already decoded.
//!
//! [`chunks`] reads and scans the input, [`window`] holds it, [`lookahead`] sends guesses to the pool,
//! and [`blocks`] follows the streams. This module hands out the contents.

pub mod blocks;
pub mod chunks;
pub mod lookahead;
mod window;

use std::io::{Read, Write};
use std::sync::Arc;

use super::engine::Engine;
use super::feed::Feed;
use super::summary::Summary;
use crate::block::plain::Cursor;
use crate::error::{Error, Result};
use crate::format::index::StreamEntry;
use crate::options::Options;
use crate::simd::Cpu;
use blocks::{Blocks, Step};
use chunks::ChunkReader;

/// Pieces smaller than this are gathered, so that tiny blocks do not cost a system call each.
const GATHER: usize = 32 << 10;

pub struct Decompressor<R: Read> {
    pub blocks: Blocks<R>,
    options: Options,
    cursor: Cursor,
    summary: Summary,
    ended: bool,
}

impl<R: Read> Decompressor<R> {
    pub fn new(engine: Arc<Engine>, feed: Feed<ChunkReader<R>>, options: &Options) -> Self {
        let mut blocks = Blocks::new(engine, feed);
        blocks.set_scrutiny(options.scrutiny);
        let summary = Summary::new(options);
        Self { blocks, options: options.clone(), cursor: Cursor::default(), summary, ended: false }
    }

    /// Counts all blocks that have been decoded, whether or not they have been read.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Makes sure that there is something to read, or that the input has ended. Unless `patient`, it
    /// returns false rather than wait for input.
    pub fn prepare(&mut self, patient: bool) -> Result<bool> {
        while self.cursor.is_done() && !self.ended {
            let step = if patient { Some(self.blocks.step()?) } else { self.blocks.try_step()? };
            let Some(step) = step else { return Ok(false) };
            let summary = &mut self.summary;
            summary.bytes_in = self.blocks.place().bit.div_ceil(8);
            match step {
                Step::StreamStart(_) | Step::Skimmed | Step::Beyond => continue,
                Step::Block(block) => {
                    let entry = block.entry(summary.bytes_out);
                    self.options.allow_output(entry.offset + entry.len)?;
                    summary.add_block(entry);
                    summary.bytes_out += entry.len;
                    self.cursor.reset(block.decoded.contents);
                }
                Step::StreamEnd(stream) => {
                    summary.add_stream(StreamEntry {
                        level: stream.level,
                        blocks: stream.blocks,
                        end: summary.bytes_in,
                    });
                }
                Step::End { trailing_data, tail } => {
                    summary.trailing_data = trailing_data;
                    summary.tail = tail;
                    self.ended = true;
                }
            }
            self.options.report(summary.bytes_in, summary.bytes_out);
        }
        Ok(true)
    }

    /// The next bytes of the current block.
    pub fn available(&mut self) -> &[u8] {
        self.blocks.store().map_or(&[], |store| self.cursor.fill(Cpu::best(), store))
    }

    /// Passes over up to `len` of the available bytes, and returns how many.
    pub fn consume(&mut self, len: usize) -> usize {
        self.cursor.consume(len)
    }

    /// Writes all the contents. Everything decoded is flushed before any wait for input, or any error.
    pub fn run(mut self, writer: &mut dyn Write) -> Result<Summary> {
        let mut send =
            |bytes: &[u8]| writer.write_all(bytes).and_then(|()| writer.flush()).map_err(Error::Write);
        let mut gathered = Vec::new();
        loop {
            let prepared = self.prepare(gathered.is_empty());
            let piece = if prepared.is_ok() { self.available() } else { &[] };
            let len = piece.len();
            if !gathered.is_empty() && (len == 0 || gathered.len() + len > GATHER) {
                send(&gathered)?;
                gathered.clear();
            }
            if len < GATHER {
                gathered.extend_from_slice(piece);
            } else {
                send(piece)?;
            }
            if prepared? && len == 0 {
                return Ok(self.summary);
            }
            self.consume(len);
        }
    }
}
