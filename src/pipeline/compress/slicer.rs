//! Cuts the input into blocks. This is the serial stage, so it does no more than RLE1.

use std::io::Read;
use std::ops::Range;

use crate::error::Result;
use crate::format::block_capacity;
use crate::format::crc::BlockCrc;
use crate::options::Options;
use crate::pipeline::engine::Engine;
use crate::pipeline::feed::{Producer, read_some};
use crate::pipeline::stash::{Loan, Stash};
use crate::simd::Cpu;
use crate::stage::rle1::Packer;

/// The input of one block.
pub struct Slice {
    /// Its bytes after RLE1.
    pub packed: Loan<Vec<u8>>,
    /// Its CRC as it came in, if the block is to be verified.
    pub crc: Option<Box<BlockCrc>>,
    /// Whether nothing follows for now.
    pub last: bool,
}

pub struct Slicer {
    capacity: usize,
    verify: bool,
    buffers: Stash<Vec<u8>>,
    open: Option<(Packer, Slice)>,
}

impl Slicer {
    pub fn new(engine: &Engine, options: &Options) -> Self {
        Self {
            capacity: block_capacity(options.level),
            verify: options.resources.verify,
            buffers: engine.slices.clone(),
            open: None,
        }
    }

    /// Takes bytes from the front of `input`. Returns a slice if it filled up before they ran out.
    pub fn push(&mut self, input: &mut &[u8]) -> Option<Slice> {
        if input.is_empty() {
            return None;
        }
        let (packer, slice) = self.open.get_or_insert_with(|| {
            let mut packed = self.buffers.lend();
            packed.clear();
            packed.reserve_exact(self.capacity);
            (Packer::default(), Slice { packed, crc: self.verify.then(Box::default), last: false })
        });
        let (taken, rest) = input.split_at(packer.pack(Cpu::best(), input, &mut slice.packed, self.capacity));
        if let Some(crc) = &mut slice.crc {
            crc.update(Cpu::best(), taken);
        }
        *input = rest;
        self.open.take_if(|_| !rest.is_empty()).map(|(_, slice)| slice)
    }

    /// Ends the slice that is being filled, if any.
    pub fn cut(&mut self) -> Option<Slice> {
        self.open.take().map(|(_, slice)| Slice { last: true, ..slice })
    }
}

/// Slices everything that a reader gives.
pub struct SliceReader<R> {
    reader: R,
    slicer: Slicer,
    buffer: Loan<Vec<u8>>,
    unsliced: Range<usize>,
    ended: bool,
}

impl<R> SliceReader<R> {
    /// As much as a pipe holds, and little enough to be sliced while it is in the cache.
    const READ: usize = 64 << 10;
    const FIRST_READ: usize = 4 << 10;

    pub fn new(reader: R, engine: &Engine, options: &Options) -> Self {
        Self {
            reader,
            slicer: Slicer::new(engine, options),
            buffer: engine.chunks.lend(),
            unsliced: 0..0,
            ended: false,
        }
    }
}

impl<R: Read> Producer for SliceReader<R> {
    type Item = Slice;
    const BACKLOG: usize = 1;

    fn produce(&mut self) -> Result<Option<Slice>> {
        while !self.ended {
            let mut input = &self.buffer[self.unsliced.clone()];
            let slice = self.slicer.push(&mut input);
            self.unsliced.start = self.unsliced.end - input.len();
            if slice.is_some() {
                return Ok(slice);
            }
            // The buffer grows as reads fill it, since a tiny input costs mostly the pages that it touches.
            if self.unsliced.end == self.buffer.len() {
                self.buffer.resize((4 * self.unsliced.end).clamp(Self::FIRST_READ, Self::READ), 0);
            }
            self.unsliced = 0..read_some(&mut self.reader, &mut self.buffer)?;
            self.ended = self.unsliced.is_empty();
        }
        Ok(self.slicer.cut())
    }

    /// Waiting for input only delays compressed blocks, which no one can use before the next one anyway.
    fn seems_idle(&self) -> bool {
        false
    }
}
