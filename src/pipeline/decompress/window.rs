//! The stretch of input that is in memory: from the block being decoded to as far as has been read.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use super::chunks::{Chunk, ChunkReader, Scanned};
use crate::error::{Error, Result};
use crate::format::bit_reader::{EndOfInput, Supply};
use crate::format::{END_MAGIC, LONGEST_BLOCK};
use crate::pipeline::feed::{Feed, Message};

/// What a chunk costs beyond its bytes, so that a flood of tiny reads is bounded too.
const CHUNK_OVERHEAD: u64 = 128;

pub struct Window<R: Read> {
    pub feed: Feed<ChunkReader<R>>,
    /// Never empty.
    chunks: VecDeque<Arc<Chunk>>,
    /// The one that the bit reader is in.
    current: usize,
    /// The bit offsets of the magics that have not been passed.
    pub magics: VecDeque<u64>,
    /// What comes before this bit may be gone.
    released: u64,
    /// How the input ended. An error waits here until the decoder has caught up with it.
    ending: Option<Result<()>>,
    /// Whether running out of input means waiting for more.
    pub patient: bool,
}

impl<R: Read> Window<R> {
    pub fn new(feed: Feed<ChunkReader<R>>) -> Self {
        let chunks = VecDeque::from([Arc::new(Chunk::empty(0))]);
        Self { feed, chunks, current: 0, magics: VecDeque::new(), released: 0, ending: None, patient: true }
    }

    /// Starts again, with the reader at the byte `offset`.
    pub fn restart(&mut self, offset: u64) {
        self.feed.inline_mut().restart(offset);
        self.chunks = VecDeque::from([Arc::new(Chunk::empty(offset))]);
        self.magics.clear();
        (self.current, self.released, self.ending) = (0, offset * 8, None);
    }

    /// Whether reading can go on from `bit`.
    pub fn covers(&self, bit: u64) -> bool {
        (self.released..=self.end() * 8).contains(&bit)
    }

    /// How many bytes have been read.
    pub fn end(&self) -> u64 {
        self.chunks[self.chunks.len() - 1].end()
    }

    pub fn has_ended(&self) -> bool {
        self.ending.is_some()
    }

    /// The error that ended the input, if one did.
    pub fn failure(&self) -> Option<Error> {
        self.ending.as_ref()?.as_ref().err().map(Error::duplicate)
    }

    /// Takes the error that ended the input, as the reader gave it, and keeps a copy.
    pub fn take_failure(&mut self) -> Option<Error> {
        let copy = self.failure()?;
        self.ending.replace(Err(copy))?.err()
    }

    /// About how much memory the chunks from the one at `index` on take.
    fn weight_from(&self, index: usize) -> u64 {
        self.end() - self.chunks[index].start + (self.chunks.len() - index) as u64 * CHUNK_OVERHEAD
    }

    /// About how much memory the input ahead of the bit reader takes.
    pub fn weight_ahead(&self) -> u64 {
        self.weight_from(self.current)
    }

    /// Reads one more chunk, unless that would take longer than `patience`. Says whether anything changed.
    pub fn poll(&mut self, patience: Duration) -> bool {
        !self.has_ended() && self.feed.poll(patience).map(|message| self.accept(message)).is_some()
    }

    fn accept(&mut self, message: Message<Scanned>) {
        match message {
            Ok(Some(Scanned { chunk, magics })) => {
                self.chunks.push_back(Arc::new(chunk));
                self.magics.extend(magics);
            }
            ending => self.ending = Some(ending.map(drop)),
        }
    }

    /// Whether the input so far ends as a stream does: the magic, a CRC, and up to seven bits.
    pub fn ends_in_trailer(&self) -> bool {
        let last_bytes = self.chunks.iter().rev().flat_map(|chunk| chunk.bytes().iter().rev()).take(11);
        let bits = (0..).zip(last_bytes).fold(0, |bits, (i, &byte)| bits | u128::from(byte) << (8 * i));
        (0..8).any(|padding| (bits >> (32 + padding)) as u64 & (u64::MAX >> 16) == END_MAGIC)
    }

    fn index_of(&self, bit: u64) -> usize {
        self.chunks.partition_point(|chunk| chunk.start <= bit / 8).saturating_sub(1)
    }

    /// The chunks that hold these bits.
    pub fn share(&self, first_bit: u64, last_bit: u64) -> Vec<Arc<Chunk>> {
        self.chunks.range(self.index_of(first_bit)..=self.index_of(last_bit)).cloned().collect()
    }

    /// Forgets what comes before `bit`.
    pub fn release(&mut self, bit: u64) {
        self.released = self.released.max(bit);
        while self.current > 0 && self.chunks[0].end() <= bit / 8 {
            self.chunks.pop_front();
            self.current -= 1;
        }
        while self.magics.pop_front_if(|magic| *magic < bit).is_some() {}
    }

    /// Makes the chunk with `bit` the current one, or else the nearest, and returns its offset.
    pub fn go_to(&mut self, bit: u64) -> u64 {
        self.current = self.index_of(bit);
        self.chunks[self.current].start
    }
}

impl<R: Read> Supply for Window<R> {
    fn piece(&self) -> &[u8] {
        self.chunks[self.current].bytes()
    }

    fn advance(&mut self) -> Result<(), EndOfInput> {
        if self.current + 1 == self.chunks.len() && self.patient && !self.has_ended() {
            let message = self.feed.next();
            self.accept(message);
        }
        if self.current + 1 == self.chunks.len() {
            return Err(EndOfInput);
        }
        self.current += 1;
        // Tiny chunks are joined once they are passed, so that their overhead does not crowd out the bytes.
        if let Some(before) = self.current.checked_sub(2)
            && self.chunks[before + 1].end() - self.chunks[before].start <= 4 * CHUNK_OVERHEAD
        {
            self.chunks[before] = Arc::new(self.chunks[before].joined(&self.chunks[before + 1]));
            self.chunks.remove(before + 1);
            self.current -= 1;
        }
        // Chunks are kept so that recovery can go back to the start of a damaged block, but not without bound.
        while self.patient
            && self.current > 1
            && self.weight_from(0) - self.weight_ahead() > 2 * LONGEST_BLOCK
        {
            self.release(self.chunks[0].end() * 8);
        }
        Ok(())
    }
}
