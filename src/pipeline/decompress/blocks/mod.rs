//! Follows the streams of the input from block to block, as a serial decoder would.

use std::io::{Read, Write};
use std::sync::Arc;

use super::chunks::ChunkReader;
use super::lookahead::{Found, Lookahead};
use super::window::Window;
use crate::block::header::{Fault, Observer, Part};
use crate::block::plain::Store;
use crate::error::{Damage, Error, Result};
use crate::format::bit_reader::{BitReader, EndOfInput, Supply};
use crate::format::stream::{self, Header};
use crate::format::tail::{Examiner, Scrutiny, Tail};
use crate::format::{BLOCK_MAGIC, END_MAGIC, MAX_LEVEL, block_limit, crc};
use crate::options::Options;
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::Feed;
use crate::pipeline::stash::Loan;
use crate::simd::Cpu;

mod navigate;

/// What the decoder knows of the stream that it is in.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    pub level: u32,
    /// The CRC of its blocks so far, unless some were passed over.
    pub crc: Option<u32>,
    pub blocks: u64,
}

/// A place between two parts of the input. The default is its start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub bit: u64,
    pub stream: Option<Stream>,
}

impl Place {
    /// The start of a block in a stream of which nothing is known.
    pub fn block_at(bit: u64) -> Self {
        Self { bit, stream: Some(Stream { level: MAX_LEVEL, crc: None, blocks: 0 }) }
    }

    /// The same place, with blocks of any size allowed.
    pub fn at_any_level(self) -> Self {
        Self { stream: self.stream.map(|stream| Stream { level: MAX_LEVEL, ..stream }), ..self }
    }
}

pub enum Step {
    /// A header, with this level.
    StreamStart(u32),
    /// Its contents are in [`Blocks::store`] until the next step.
    Block(Found),
    /// A block that [`Blocks::skim`] passed over.
    Skimmed,
    /// The next part is a block at or after [`Blocks::stop_at`]. It has not been read.
    Beyond,
    StreamEnd(Stream),
    /// No more streams follow.
    End {
        trailing_data: bool,
        tail: Option<Tail>,
    },
}

/// What ends a step.
enum Halt {
    Fault(Fault),
    Error(Error),
}

impl<T: Into<Fault>> From<T> for Halt {
    fn from(fault: T) -> Self {
        Self::Fault(fault.into())
    }
}

pub struct Blocks<R: Read> {
    engine: Arc<Engine>,
    input: BitReader<Window<R>>,
    place: Place,
    stop: u64,
    scrutiny: Scrutiny,
    lookahead: Lookahead,
    /// Holds the last block, if it was decoded on this thread.
    own_store: Option<Loan<Store>>,
    /// Whether the reader may be elsewhere than at the end of the window.
    displaced: bool,
}

impl<R: Read> Blocks<R> {
    pub fn new(engine: Arc<Engine>, feed: Feed<ChunkReader<R>>) -> Self {
        let (input, lookahead) = (BitReader::new(Window::new(feed), 0), Lookahead::new(engine.clone()));
        Self {
            engine,
            input,
            place: Place::default(),
            stop: u64::MAX,
            scrutiny: Scrutiny::default(),
            lookahead,
            own_store: None,
            displaced: false,
        }
    }

    /// Sets how closely to look at what follows the last stream.
    pub fn set_scrutiny(&mut self, scrutiny: Scrutiny) {
        self.scrutiny = scrutiny;
    }

    /// The reader, which must not have been given a thread.
    pub fn reader(&self) -> &R {
        &self.input.supply().feed.inline().reader
    }

    pub fn reader_mut(&mut self) -> &mut R {
        &mut self.input.supply_mut().feed.inline_mut().reader
    }

    pub fn into_reader(self) -> R {
        self.input.into_supply().feed.into_inline().reader
    }

    /// Where the last successful step ended.
    pub fn place(&self) -> Place {
        self.place
    }

    /// Holds the contents of the last block.
    pub fn store(&self) -> Option<&Store> {
        self.own_store.as_deref().or(self.lookahead.store())
    }

    /// Writes the last block as the contents from `offset` on, and returns its length.
    pub fn write_block(
        &self,
        block: &Found,
        offset: u64,
        writer: &mut dyn Write,
        options: &Options,
    ) -> Result<u64> {
        let len = u64::from(block.decoded.checksum.len);
        options.allow_output(offset + len)?;
        let store = self.store().expect("a block was just decoded");
        store
            .try_for_each_piece(Cpu::best(), block.decoded.contents, |piece| writer.write_all(piece))
            .map_err(Error::Write)?;
        options.report(block.end / 8, offset + len);
        Ok(len)
    }

    /// Reads the next part.
    pub fn step(&mut self) -> Result<Step> {
        self.step_observed(&mut |_, _| {})
    }

    /// Reads the next part, and tells `observe` of the fields of a block that is decoded on this thread.
    pub fn step_observed(&mut self, observe: Observer) -> Result<Step> {
        self.step_patiently(|blocks, stream| blocks.read_block(stream, observe))
    }

    /// Reads the next part, unless that would mean waiting for input.
    pub fn try_step(&mut self) -> Result<Option<Step>> {
        self.take_step(false, |blocks, stream| blocks.read_block(stream, &mut |_, _| {}))
    }

    fn step_patiently(
        &mut self,
        block: impl FnOnce(&mut Self, Stream) -> Result<Step, Halt>,
    ) -> Result<Step> {
        self.take_step(true, block).map(|step| step.expect("patience runs out only at the end of the input"))
    }

    fn take_step(
        &mut self,
        patient: bool,
        block: impl FnOnce(&mut Self, Stream) -> Result<Step, Halt>,
    ) -> Result<Option<Step>> {
        let start = self.place.bit;
        self.own_store = None;
        self.input.supply_mut().release(start);
        self.input.supply_mut().patient = patient;
        let step = self.read_part(block);
        let (position, window) = (self.input.position(), self.input.supply_mut());
        match step {
            Ok(Step::End { .. }) if patient => {
                self.examine_tail().map(|tail| Some(Step::End { trailing_data: true, tail }))
            }
            Ok(Step::End { .. }) => Ok(None),
            Ok(step) => Ok(Some(step)),
            Err(Halt::Error(error)) => Err(error),
            Err(Halt::Fault(Fault::Damage(damage))) => {
                Err(Error::Damaged { damage, bit_offset: position, block_bit_offset: start })
            }
            Err(Halt::Fault(Fault::EndOfInput)) if !window.has_ended() => Ok(None),
            Err(Halt::Fault(Fault::EndOfInput)) => match window.take_failure() {
                Some(error) => {
                    self.displaced = true;
                    Err(error)
                }
                None if self.place.stream.is_none() && start > 0 && window.end() * 8 == start => {
                    Ok(Some(Step::End { trailing_data: false, tail: None }))
                }
                None => Err(Error::Truncated { offset: window.end() }),
            },
        }
    }

    fn examine_tail(&mut self) -> Result<Option<Tail>> {
        let mut examiner = Examiner::new(self.place.bit / 8, self.scrutiny);
        let window = self.input.supply_mut();
        let mut passed = self.place.bit / 8 - window.go_to(self.place.bit);
        loop {
            examiner.show(&window.piece()[std::mem::take(&mut passed) as usize..]);
            if examiner.has_seen_enough() || window.advance().is_err() {
                break;
            }
        }
        let failure = window.failure().filter(|_| !examiner.has_seen_enough());
        let piece_start = window.go_to(self.place.bit);
        self.input.restart(piece_start);
        self.displaced |= failure.is_some();
        failure.map_or_else(|| examiner.verdict(), Err)
    }

    fn go_to(&mut self, bit: u64) -> Result<(), EndOfInput> {
        if bit != self.input.position() {
            let piece_start = self.input.supply_mut().go_to(bit);
            self.input.restart(piece_start);
        }
        self.input.skip_to(bit)
    }

    fn read_part(
        &mut self,
        block: impl FnOnce(&mut Self, Stream) -> Result<Step, Halt>,
    ) -> Result<Step, Halt> {
        self.go_to(self.place.bit)?;
        let Some(stream) = self.place.stream else {
            return match stream::read_header(&mut self.input)? {
                Header::Level(level) => {
                    Ok(self.arrive(Some(Stream { level, crc: Some(0), blocks: 0 }), Step::StreamStart(level)))
                }
                Header::Foreign if self.place.bit == 0 => Err(Halt::Error(Error::NotBzip2)),
                Header::Foreign => Ok(Step::End { trailing_data: true, tail: None }),
            };
        };
        match self.input.take_magic()? {
            BLOCK_MAGIC if self.place.bit >= self.stop => Ok(Step::Beyond),
            BLOCK_MAGIC => block(self, stream),
            END_MAGIC => self.read_trailer(stream),
            _ => Err(Damage::Magic.into()),
        }
    }

    fn read_block(&mut self, stream: Stream, observe: Observer) -> Result<Step, Halt> {
        let limit = block_limit(stream.level);
        let ahead = self.lookahead.take(self.input.supply_mut(), self.place.bit).map_err(Halt::Error)?;
        let found = if let Some(found) = ahead.filter(|found| found.decoded.packed_len <= limit) {
            self.input.skip_to(found.end)?;
            found
        } else {
            observe(Part::Magic, self.input.position());
            let store = self.own_store.insert(self.engine.stores.lend());
            store.clear();
            let decoded =
                self.engine.decoders.lend().decode(Cpu::best(), &mut self.input, limit, store, observe)?;
            let found = Found { start: self.place.bit, end: self.input.position(), decoded };
            self.lookahead.missed(&found);
            found
        };
        let crc = stream.crc.map(|crc| crc::fold(crc, found.decoded.checksum.crc));
        Ok(self.arrive(Some(Stream { crc, blocks: stream.blocks + 1, ..stream }), Step::Block(found)))
    }

    fn read_trailer(&mut self, stream: Stream) -> Result<Step, Halt> {
        let stored = self.input.take(32)?;
        if let Some(computed) = stream.crc.filter(|&computed| computed != stored) {
            return Err(Damage::StreamCrc { stored, computed }.into());
        }
        self.input.skip_to(self.input.position().next_multiple_of(8))?;
        Ok(self.arrive(None, Step::StreamEnd(stream)))
    }

    fn arrive(&mut self, stream: Option<Stream>, step: Step) -> Step {
        self.place = Place { bit: self.input.position(), stream };
        step
    }
}
