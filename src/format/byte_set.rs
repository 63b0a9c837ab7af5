//! The set of byte values that a block uses, stored as a map of 16 rows of 16 bits.

use super::bit_reader::{AnyBits, EndOfInput};
use super::bit_writer::BitWriter;

/// A set of bytes, in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ByteSet {
    bytes: [u8; 256],
    len: usize,
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut present = [false; 256];
        bytes.into_iter().for_each(|byte| present[usize::from(byte)] = true);
        let mut set = Self::EMPTY;
        (0..=255).filter(|&byte| present[usize::from(byte)]).for_each(|byte| set.push(byte));
        set
    }
}

impl ByteSet {
    pub const EMPTY: Self = Self { bytes: [0; 256], len: 0 };

    fn push(&mut self, byte: u8) {
        self.bytes[self.len] = byte;
        self.len += 1;
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// The members, followed by zeros.
    pub fn padded(&self) -> &[u8; 256] {
        &self.bytes
    }

    /// How many Huffman symbols a block with these bytes has: rank 0 gives way to two run digits, and
    /// one more symbol ends the block.
    pub fn alphabet_len(&self) -> usize {
        self.len + 2
    }

    pub fn write(&self, out: &mut BitWriter) {
        let mut rows = [0_u16; 16];
        for &byte in self.as_slice() {
            rows[usize::from(byte / 16)] |= 0x8000 >> (byte % 16);
        }
        rows.iter().for_each(|&row| out.put(1, u64::from(row != 0)));
        rows.iter().filter(|&&row| row != 0).for_each(|&row| out.put(16, row.into()));
    }

    pub fn read(input: &mut AnyBits) -> Result<Self, EndOfInput> {
        let mut set = Self::EMPTY;
        for row in members(input.take(16)?) {
            members(input.take(16)?).for_each(|column| set.push(row * 16 + column));
        }
        Ok(set)
    }
}

/// The places of the bits that are set in a map of 16, highest first.
fn members(map: u32) -> impl Iterator<Item = u8> {
    let mut map = map as u16;
    std::iter::from_fn(move || {
        let bit = map.checked_ilog2()?;
        map ^= 1 << bit;
        Some(15 - bit as u8)
    })
}
