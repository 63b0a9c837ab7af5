//! Compresses one block.

use super::plain;
use crate::format::bit_writer::BitWriter;
use crate::format::{BLOCK_MAGIC, MAGIC_BITS};
use crate::simd::{Cpu, dispatch};
use crate::stage::bwt::{Method, Sorter, Transformed};
use crate::stage::huffman::{self, search::Plan};
use crate::stage::mtf;

/// A block that has been written.
#[derive(Clone, Copy, Debug)]
pub struct Written {
    pub checksum: plain::Checksum,
    pub bits: u64,
}

/// The buffers of one compressing thread.
#[derive(Default)]
pub struct BlockEncoder {
    sorter: Sorter,
    ranks: Vec<u8>,
    plan: Plan,
}

impl BlockEncoder {
    /// Appends the block whose bytes after RLE1 are `packed`.
    pub fn encode(&mut self, cpu: Cpu, packed: &[u8], out: &mut BitWriter) -> Written {
        let start = out.bit_len();
        let checksum = plain::checksum(cpu, packed).expect("the packer completes its runs");
        let Transformed { runs, origin, used, spare } = self.sorter.transform(cpu, packed, Method::Auto);
        let symbols = mtf::encode(cpu, runs, &used, &mut self.ranks, bytemuck::cast_slice_mut(spare));
        dispatch!(cpu, |_kernels| self.plan.search(symbols, used.alphabet_len()));

        out.put(MAGIC_BITS, BLOCK_MAGIC);
        out.put(32, checksum.crc.into());
        out.put(1, 0); // Not randomised.
        out.put(24, origin.into());
        used.write(out);
        dispatch!(cpu, |_kernels| huffman::encode::write(&self.plan, symbols, out));
        Written { checksum, bits: out.bit_len() - start }
    }
}
