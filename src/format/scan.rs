//! Finds the block magic at any bit offset. A hit is only a guess: blocks may contain the magic.
//!
//! At any alignment the magic covers five whole bytes, and so one pair of bytes that starts at a
//! multiple of four. One table lookup per four bytes therefore rules out nearly all the input, faster
//! than vector compares against the eight alignments would.

use super::{BLOCK_MAGIC, MAGIC_BITS};

/// A bit for each pair of bytes that the magic can cover.
static PAIRS: [u32; 1 << 11] = {
    let mut set = [0; 1 << 11];
    let mut shift = 1; // 32 starts in a row, so that each magic meets exactly one sampled pair.
    while shift <= 32 {
        let pair = ((BLOCK_MAGIC >> shift) as u16).swap_bytes() as usize;
        set[pair / 32] |= 1 << (pair % 32);
        shift += 1;
    }
    set
};

/// The most bytes of one magic that can lie on either side of a cut.
const SEAM: usize = 6;

/// Scans input that arrives in pieces.
#[derive(Debug)]
pub struct Scanner {
    /// The last few bytes seen.
    seam: Vec<u8>,
    /// The offset of the next piece in the whole input.
    offset: u64,
}

impl Scanner {
    /// A scanner whose first piece starts at the byte `offset` of the input.
    pub fn new(offset: u64) -> Self {
        Self { seam: Vec::with_capacity(2 * SEAM), offset }
    }

    /// Reports, in order, the bit offset of each magic that ends in `piece`.
    pub fn scan(&mut self, piece: &[u8], mut found: impl FnMut(u64)) {
        let (start, before) = (self.offset * 8, self.seam.len() * 8);
        self.seam.extend(piece.iter().take(SEAM));
        find(&self.seam, |bit| {
            if bit < before && bit + MAGIC_BITS as usize > before {
                found(start - (before - bit) as u64);
            }
        });
        find(piece, |bit| found(start + bit as u64));

        self.seam.truncate(before / 8);
        self.seam.extend(&piece[piece.len().saturating_sub(SEAM)..]);
        self.seam.drain(..self.seam.len().saturating_sub(SEAM));
        self.offset += piece.len() as u64;
    }
}

/// Reports each magic that lies wholly within `bytes`.
fn find(bytes: &[u8], mut found: impl FnMut(usize)) {
    let suspect = |pair: &[u8]| {
        let pair = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
        PAIRS[pair / 32] >> (pair % 32) & 1 != 0
    };
    let (strides, rest) = bytes.as_chunks::<32>();
    let mut examine = |start: usize, stride: &[u8]| {
        for at in (0..stride.len().saturating_sub(1)).step_by(4).filter(|&at| suspect(&stride[at..])) {
            confirm(bytes, start + at, &mut found);
        }
    };
    for (i, stride) in strides.iter().enumerate() {
        if stride.chunks_exact(4).any(suspect) {
            examine(i * 32, stride);
        }
    }
    examine(strides.len() * 32, rest);
}

/// Tries the magics that start in the 32 bits up to and including the first bit of `bytes[pair]`.
#[cold]
fn confirm(bytes: &[u8], pair: usize, found: &mut impl FnMut(usize)) {
    let first = pair.saturating_sub(4);
    let near = &bytes[first..bytes.len().min(pair + 6)];
    let bits = near.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
    for bit in (pair * 8).saturating_sub(31)..=pair * 8 {
        let after = ((first + near.len()) * 8).checked_sub(bit + MAGIC_BITS as usize);
        if after.is_some_and(|after| (bits >> after) as u64 & ((1 << MAGIC_BITS) - 1) == BLOCK_MAGIC) {
            found(bit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::bit_writer::BitWriter;

    #[test]
    fn finds_every_magic_once_in_pieces_of_any_size() {
        let mut rng = fastrand::Rng::with_seed(3);
        for size in (1..80).chain([10_000]) {
            let (mut bits, mut planted) = (BitWriter::default(), Vec::new());
            for _ in 0..200 {
                let width = rng.u32(0..50);
                bits.put(width, rng.u64(..1 << width));
                if rng.bool() {
                    planted.push(40 + bits.bit_len());
                    bits.put(MAGIC_BITS, BLOCK_MAGIC);
                } else {
                    bits.put(MAGIC_BITS, BLOCK_MAGIC ^ 1 << rng.u32(8..40));
                }
            }
            bits.pad();
            let (mut scanner, mut found) = (Scanner::new(5), Vec::new());
            bits.bytes().chunks(size).for_each(|piece| scanner.scan(piece, |bit| found.push(bit)));
            assert_eq!(found, planted, "pieces of {size}");
        }
    }
}
