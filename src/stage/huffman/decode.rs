//! Looks symbols up by their codes.
//!
//! Any lengths make a table, as they do in bzip2. If they promise too many codes, the last ones can
//! never occur; if too few, some bit patterns are no code.

use crate::format::bit_reader::{AnyBits, BitBuffer, EndOfInput};
use crate::format::{MAX_ALPHABET, MAX_CODE_LEN};

/// Codes up to this long take one lookup. Six such tables fill 12 kB of the first-level cache.
pub const QUICK_BITS: u32 = 10;
const MAX_BITS: u32 = MAX_CODE_LEN as u32;

/// A symbol above the length of its code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Code(u16);

impl Code {
    const NONE: Self = Self(0);

    #[inline(always)]
    fn new(symbol: u16, bits: u32) -> Self {
        Self(symbol << 6 | bits as u16)
    }

    #[inline(always)]
    pub fn symbol(self) -> u32 {
        u32::from(self.0) >> 6
    }

    #[inline(always)]
    pub fn bits(self) -> u32 {
        u32::from(self.0) & 63
    }
}

#[derive(Clone)]
pub struct Table {
    quick: [Code; 1 << QUICK_BITS],
    /// For each length, the first pattern of [`MAX_BITS`] bits that starts with no code as short as that.
    ends: [u32; MAX_BITS as usize + 1],
    /// For each length, how many codes are no longer.
    counts: [u16; MAX_BITS as usize + 1],
    /// The symbols in the order of their codes.
    symbols: [u16; MAX_ALPHABET],
}

impl Default for Table {
    fn default() -> Self {
        Self { quick: [Code::NONE; _], ends: [0; _], counts: [0; _], symbols: [0; _] }
    }
}

impl Table {
    /// Takes lengths of 1 to [`MAX_CODE_LEN`].
    #[inline(always)]
    pub fn build(&mut self, lengths: &[u8]) {
        let mut next = [0_u16; MAX_BITS as usize + 1];
        lengths.iter().for_each(|&length| next[usize::from(length)] += 1);
        for bits in 1..next.len() {
            self.ends[bits] = self.ends[bits - 1] + (u32::from(next[bits]) << (MAX_BITS as usize - bits));
            self.counts[bits] = self.counts[bits - 1] + next[bits];
            next[bits] = self.counts[bits - 1];
        }
        for (symbol, &length) in (0..).zip(lengths) {
            self.symbols[usize::from(next[usize::from(length)])] = symbol;
            next[usize::from(length)] += 1;
        }

        let mut rest = &mut self.quick[..];
        for &symbol in &self.symbols[..self.counts[QUICK_BITS as usize].into()] {
            let bits = u32::from(lengths[usize::from(symbol)]);
            let Some(patterns) = rest.split_off_mut(..1 << (QUICK_BITS - bits)) else { break };
            let is_last = usize::from(symbol) + 1 == lengths.len();
            patterns.fill(if is_last { Code::NONE } else { Code::new(symbol, bits) });
        }
        rest.fill(Code::NONE);
    }

    /// The next code, if it is short. The last symbol of the alphabet never is, so that a loop over these
    /// need not look out for the end of the block.
    #[inline(always)]
    pub fn quick(&self, buffer: BitBuffer) -> Option<Code> {
        Some(self.quick[buffer.peek(QUICK_BITS) as usize]).filter(|&code| code != Code::NONE)
    }

    /// The next code, if there is one.
    #[inline(always)]
    pub fn search(&self, buffer: BitBuffer) -> Option<Code> {
        let pattern = buffer.peek(MAX_BITS);
        let bits = 1 + self.ends[1..].iter().map(|&end| u32::from(end <= pattern)).sum::<u32>();
        let shorter = bits as usize - 1;
        let index = (pattern - self.ends[shorter]) >> MAX_BITS.checked_sub(bits)?;
        Some(Code::new(self.symbols[usize::from(self.counts[shorter]) + index as usize], bits))
    }

    /// Reads a symbol, waiting for no more input than its code needs. Missing bits read as zeros, which
    /// give the first code that can follow; so if that is none, no further input would make it one.
    #[inline(always)]
    pub fn read(&self, input: &mut AnyBits) -> Result<Option<u32>, EndOfInput> {
        loop {
            let mut buffer = input.buffer();
            let Some(code) = self.quick(buffer).or_else(|| self.search(buffer)) else { return Ok(None) };
            if code.bits() <= buffer.count() {
                buffer.skip(code.bits());
                input.resume(buffer, 0);
                return Ok(Some(code.symbol()));
            }
            input.fetch()?;
        }
    }
}
