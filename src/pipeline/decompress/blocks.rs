//! Follows the streams of the input from block to block, as a serial decoder would.

use std::io::Read;
use std::sync::Arc;

use super::chunks::ChunkReader;
use super::lookahead::{Found, Lookahead};
use super::window::Window;
use crate::block::header::Fault;
use crate::block::plain::Store;
use crate::error::{Damage, Error, Result};
use crate::format::bit_reader::{BitReader, EndOfInput};
use crate::format::stream::{self, Header};
use crate::format::{BLOCK_MAGIC, END_MAGIC, block_limit, crc};
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::Feed;
use crate::pipeline::stash::Loan;
use crate::simd::Cpu;

/// What the decoder knows of the stream that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    pub level: u32,
    /// The CRC of its blocks so far, unless some were passed over.
    pub crc: Option<u32>,
    pub blocks: u64,
}

/// A place between two parts of the input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub bit: u64,
    pub stream: Option<Stream>,
}

pub enum Step {
    StreamStart,
    /// Its contents are in [`Blocks::store`] until the next step.
    Block(Found),
    StreamEnd {
        stream: Stream,
        stored_crc: u32,
    },
    /// No more streams follow.
    End {
        trailing_data: bool,
    },
}

pub struct Blocks<R: Read> {
    engine: Arc<Engine>,
    input: BitReader<Window<R>>,
    place: Place,
    lookahead: Lookahead,
    /// Holds the last block, if it was decoded on this thread.
    own_store: Option<Loan<Store>>,
}

impl<R: Read> Blocks<R> {
    /// Starts at `place`; `feed` starts at the byte that holds it.
    pub fn new(engine: Arc<Engine>, feed: Feed<ChunkReader<R>>, place: Place) -> Self {
        let input = BitReader::new(Window::new(feed, place.bit / 8), place.bit / 8);
        Self { input, place, lookahead: Lookahead::new(engine.clone()), engine, own_store: None }
    }

    pub fn feed(&self) -> &Feed<ChunkReader<R>> {
        &self.input.supply().feed
    }

    pub fn feed_mut(&mut self) -> &mut Feed<ChunkReader<R>> {
        &mut self.input.supply_mut().feed
    }

    pub fn into_feed(self) -> Feed<ChunkReader<R>> {
        self.input.into_supply().feed
    }

    /// Where the last successful step ended.
    pub fn place(&self) -> Place {
        self.place
    }

    /// Holds the contents of the last block.
    pub fn store(&self) -> Option<&Store> {
        self.own_store.as_deref().or(self.lookahead.store())
    }

    /// Reads the next part. Unless `patient`, it returns none rather than wait for input.
    pub fn step(&mut self, patient: bool) -> Result<Option<Step>> {
        let start = self.place.bit;
        self.own_store = None;
        self.input.supply_mut().release(start);
        self.input.supply_mut().patient = patient;
        let step = match self.go_to(start) {
            Ok(()) => self.read_part()?,
            Err(end) => Err(end.into()),
        };
        let (position, window) = (self.input.position(), self.input.supply_mut());
        match step {
            Ok(step) => Ok(Some(step)),
            Err(Fault::Damage(damage)) => {
                Err(Error::Damaged { damage, bit_offset: position, block_bit_offset: start })
            }
            Err(Fault::EndOfInput) if !window.has_ended() => Ok(None),
            Err(Fault::EndOfInput) => match window.take_failure() {
                Some(error) => Err(error),
                None if self.place.stream.is_none() && start > 0 && window.end() * 8 == start => {
                    Ok(Some(Step::End { trailing_data: false }))
                }
                None => Err(Error::Truncated { offset: window.end() }),
            },
        }
    }

    fn go_to(&mut self, bit: u64) -> Result<(), EndOfInput> {
        if bit < self.input.position() {
            let piece_start = self.input.supply_mut().go_to(bit);
            self.input.restart(piece_start);
        }
        self.input.skip_to(bit)
    }

    /// The outer error is fatal; the inner one concerns the input.
    fn read_part(&mut self) -> Result<Result<Step, Fault>> {
        let Some(stream) = self.place.stream else {
            return Ok(match stream::read_header(&mut self.input) {
                Ok(Header::Level(level)) => {
                    Ok(self.arrive(Some(Stream { level, crc: Some(0), blocks: 0 }), Step::StreamStart))
                }
                Ok(Header::Foreign) if self.place.bit == 0 => return Err(Error::NotBzip2),
                Ok(Header::Foreign) => Ok(Step::End { trailing_data: true }),
                Err(end) => Err(end.into()),
            });
        };
        Ok(match self.input.take_magic() {
            Ok(BLOCK_MAGIC) => {
                let ahead = self.lookahead.take(self.input.supply_mut(), self.place.bit)?;
                self.read_block(stream, ahead)
            }
            Ok(END_MAGIC) => self.read_trailer(stream),
            Ok(_) => Err(Damage::Magic.into()),
            Err(end) => Err(end.into()),
        })
    }

    fn read_block(&mut self, stream: Stream, ahead: Option<Found>) -> Result<Step, Fault> {
        let limit = block_limit(stream.level);
        let found = if let Some(found) = ahead.filter(|found| found.decoded.packed_len <= limit) {
            self.input.skip_to(found.end)?;
            found
        } else {
            let store = self.own_store.insert(self.engine.stores.lend());
            store.clear();
            let decoded = self.engine.decoders.lend().decode(
                Cpu::best(),
                &mut self.input,
                limit,
                store,
                &mut |_, _| {},
            )?;
            let found = Found { start: self.place.bit, end: self.input.position(), decoded };
            self.lookahead.missed(&found);
            found
        };
        let crc = stream.crc.map(|crc| crc::fold(crc, found.decoded.checksum.crc));
        Ok(self.arrive(Some(Stream { crc, blocks: stream.blocks + 1, ..stream }), Step::Block(found)))
    }

    fn read_trailer(&mut self, stream: Stream) -> Result<Step, Fault> {
        let stored = self.input.take(32)?;
        if let Some(computed) = stream.crc.filter(|&computed| computed != stored) {
            return Err(Damage::StreamCrc { stored, computed }.into());
        }
        self.input.skip_to(self.input.position().next_multiple_of(8))?;
        Ok(self.arrive(None, Step::StreamEnd { stream, stored_crc: stored }))
    }

    fn arrive(&mut self, stream: Option<Stream>, step: Step) -> Step {
        self.place = Place { bit: self.input.position(), stream };
        step
    }
}
