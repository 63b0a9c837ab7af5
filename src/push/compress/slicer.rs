//! Cuts the input into blocks. This is the serial stage, so it does no more than RLE1.

use std::sync::Arc;

use crate::format::block_capacity;
use crate::format::crc::BlockCrc;
use crate::options::Options;
use crate::pool::engine::Engine;
use crate::pool::stash::{Loan, Stash};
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
    buffers: Arc<Stash<Vec<u8>>>,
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
