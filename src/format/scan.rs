//! Finds a magic at any bit offset. A hit is only a guess: blocks may contain the magic.
//!
//! At any alignment the magic covers five whole bytes, and so one pair of bytes that starts at a
//! multiple of four. One table lookup per four bytes therefore rules out nearly all the input, on any
//! processor.

use super::{BLOCK_MAGIC, MAGIC_BITS};

/// The most bytes of one magic that can lie on either side of a cut.
const SEAM: usize = 6;

/// Scans input that arrives in pieces.
#[derive(Debug)]
pub struct Scanner<const MAGIC: u64 = BLOCK_MAGIC> {
    /// The last few bytes seen.
    seam: Vec<u8>,
    /// The offset of the next piece in the whole input.
    offset: u64,
}

impl<const MAGIC: u64> Scanner<MAGIC> {
    /// The pair of bytes that lies each number of bits into the magic. These are 32 starts in a row, so
    /// each magic meets exactly one sampled pair. No two of them are equal.
    const PAIR_AT: [u16; 32] = {
        let mut pairs = [0; 32];
        let mut bits = 0;
        while bits < 32 {
            pairs[bits] = ((MAGIC >> (32 - bits)) as u16).swap_bytes();
            bits += 1;
        }
        pairs
    };

    /// The same pairs, as a set of bits.
    const PAIRS: &[u32; 1 << 11] = &{
        let mut set = [0; 1 << 11];
        let mut i = 0;
        while i < 32 {
            let (word, bit) = (Self::PAIR_AT[i] as usize / 32, 1 << (Self::PAIR_AT[i] % 32));
            assert!(set[word] & bit == 0);
            set[word] |= bit;
            i += 1;
        }
        set
    };

    /// A scanner whose first piece starts at the byte `offset` of the input.
    pub fn new(offset: u64) -> Self {
        Self { seam: Vec::with_capacity(2 * SEAM), offset }
    }

    /// Reports, in order, the bit offset of each magic that ends in `piece`.
    pub fn scan(&mut self, piece: &[u8], mut found: impl FnMut(u64)) {
        let (start, before) = (self.offset * 8, self.seam.len() * 8);
        self.seam.extend(piece.iter().take(SEAM));
        Self::find(&self.seam, |bit| {
            if bit < before && bit + MAGIC_BITS as usize > before {
                found(start - (before - bit) as u64);
            }
        });
        Self::find(piece, |bit| found(start + bit as u64));

        self.seam.truncate(before / 8);
        self.seam.extend(&piece[piece.len().saturating_sub(SEAM)..]);
        self.seam.drain(..self.seam.len().saturating_sub(SEAM));
        self.offset += piece.len() as u64;
    }

    /// Reports each magic that lies wholly within `bytes`.
    fn find(bytes: &[u8], mut found: impl FnMut(usize)) {
        let suspect = |pair: &[u8]| {
            let pair = usize::from(u16::from_le_bytes([pair[0], pair[1]]));
            Self::PAIRS[pair / 32] >> (pair % 32) & 1 != 0
        };
        let (strides, rest) = bytes.as_chunks::<32>();
        let mut examine = |start: usize, stride: &[u8]| {
            for at in (0..stride.len().saturating_sub(1)).step_by(4).filter(|&at| suspect(&stride[at..])) {
                Self::confirm(bytes, start + at).into_iter().for_each(&mut found);
            }
        };
        for (i, stride) in strides.iter().enumerate() {
            if stride.chunks_exact(4).any(suspect) {
                examine(i * 32, stride);
            }
        }
        examine(strides.len() * 32, rest);
    }

    /// The start of the magic that covers the suspect pair at `bytes[at]`, if it really is one.
    fn confirm(bytes: &[u8], at: usize) -> Option<usize> {
        let pair = u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let into: u16 =
            (0..).zip(Self::PAIR_AT).map(|(bits, other)| if other == pair { bits } else { 0 }).sum();
        let start = (at * 8).checked_sub(into.into())?;
        let end = start + MAGIC_BITS as usize;
        let bits =
            bytes.get(start / 8..end.div_ceil(8))?.iter().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
        (bits >> (end.wrapping_neg() % 8) & ((1 << MAGIC_BITS) - 1) == MAGIC).then_some(start)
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
            let (mut scanner, mut found) = (<Scanner>::new(5), Vec::new());
            bits.bytes().chunks(size).for_each(|piece| scanner.scan(piece, |bit| found.push(bit)));
            assert_eq!(found, planted, "pieces of {size}");
        }
    }
}
